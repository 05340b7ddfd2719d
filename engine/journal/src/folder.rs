//! The files of a partition: `journal/partition-0/00000001.journal` and so on.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::error::{Context, Error};

const JOURNAL: &str = "journal";
/// Holds the number of the newest segment, whose loss nothing else would show.
const NEWEST: &str = "newest";
/// The same for the count of partitions.
const PARTITIONS: &str = "partitions";

/// How many partitions have a journal in this venue's folder: 0 before its first start.
pub fn partitions(venue: &Path) -> Result<u16, Error> {
    let partition = |name: &str| name.strip_prefix("partition-")?.parse::<u16>().ok();
    let noted = noted(&venue.join(JOURNAL).join(PARTITIONS));
    let found = numbered(&venue.join(JOURNAL), partition)?;
    let whole =
        (0..u16::MAX).zip(&found).take_while(|(expected, found)| expected == *found).count();
    if whole < found.len() || (whole as u64) < noted {
        return Err(Error::Missing(Folder::new(venue, whole as u16).path));
    }
    Ok(whole as u16)
}

/// The count in a file, or 0. A starting venue notes a count after making what it counts, so read
/// this before listing the folder.
fn noted(file: &Path) -> u64 {
    fs::read_to_string(file).unwrap_or_default().trim().parse().unwrap_or(0)
}

/// The numbers in the names of a folder's entries, in order. An absent folder has none.
fn numbered<T: Ord>(folder: &Path, number: impl Fn(&str) -> Option<T>) -> Result<Vec<T>, Error> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.to("list", folder)?,
    };
    let mut numbers = Vec::new();
    for entry in entries {
        numbers.extend(entry.to("list", folder)?.file_name().to_str().and_then(&number));
    }
    numbers.sort();
    numbers.dedup();
    Ok(numbers)
}

#[derive(Clone, Debug)]
pub(crate) struct Folder {
    path: PathBuf,
    partition: u16,
}

/// The sole right to write a folder. The kernel takes it back when the process ends.
#[derive(Debug)]
pub(crate) struct Lock(File);

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing is not enough while a child between fork and exec shares the descriptor.
        let _ = self.0.unlock();
    }
}

impl Folder {
    pub(crate) fn new(venue: &Path, partition: u16) -> Folder {
        Folder { path: venue.join(JOURNAL).join(format!("partition-{partition}")), partition }
    }

    pub(crate) fn segment(&self, number: u64) -> PathBuf {
        self.path.join(format!("{number:08}.journal"))
    }

    /// Makes the folder if need be, and locks it.
    pub(crate) fn lock(&self) -> Result<Lock, Error> {
        fs::create_dir_all(&self.path).to("create", &self.path)?;
        for parent in self.path.ancestors().skip(1).take(2) {
            sync(&parent.join("."))?;
        }
        let folder = File::open(&self.path).to("open", &self.path)?;
        match folder.try_lock() {
            Ok(()) => Ok(Lock(folder)),
            Err(TryLockError::WouldBlock) => Err(Error::Locked(self.path.clone())),
            Err(TryLockError::Error(error)) => Err(error).to("lock", &self.path),
        }
    }

    /// How many segments there are. None may be missing.
    pub(crate) fn segments(&self) -> Result<u64, Error> {
        let newest = noted(&self.path.join(NEWEST)).max(self.is_counted().into());
        let found =
            numbered(&self.path, |name| name.strip_suffix(".journal")?.parse::<u64>().ok())?;
        let whole = (1..).zip(&found).take_while(|(expected, found)| expected == *found).count();
        if whole < found.len() || (whole as u64) < newest {
            return Err(Error::Missing(self.segment(whole as u64 + 1)));
        }
        Ok(whole as u64)
    }

    /// Adds the next segment, which holds only its header.
    pub(crate) fn add_segment(&self, number: u64, header: &[u8]) -> Result<File, Error> {
        let file = self.put(&self.segment(number), header)?;
        self.put(&self.path.join(NEWEST), format!("{number}\n").as_bytes())?;
        if !self.is_counted() {
            let count = format!("{}\n", u32::from(self.partition) + 1);
            self.put(&self.path.with_file_name(PARTITIONS), count.as_bytes())?;
        }
        Ok(file)
    }

    /// Whether this partition is known to have had a segment.
    fn is_counted(&self) -> bool {
        noted(&self.path.with_file_name(PARTITIONS)) > u64::from(self.partition)
    }

    /// Writes a file that a crash leaves whole or absent.
    pub(crate) fn put(&self, path: &Path, mut content: impl Read) -> Result<File, Error> {
        let unfinished = self.path.join("unfinished");
        let mut file = File::create(&unfinished).to("create", &unfinished)?;
        io::copy(&mut content, &mut file).and_then(|_| file.sync_all()).to("write", path)?;
        fs::rename(&unfinished, path).to("create", path)?;
        sync(path.parent().unwrap_or(&self.path))?;
        Ok(file)
    }
}

fn sync(folder: &Path) -> Result<(), Error> {
    File::open(folder).and_then(|folder| folder.sync_all()).to("sync", folder)
}
