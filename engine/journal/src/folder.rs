//! The files of a partition: `journal/partition-0/00000001.journal` and so on.

use std::fs::TryLockError;
use std::io;
use std::path::{Path, PathBuf};

use uncross_os::fs::{self, File};

use crate::error::{Context, Error};
use crate::file::{self, numbered, put};
use crate::format::{BLOCK_BYTES, GROUP_HEADER_BYTES, SegmentHeader};
use crate::log::commit;
use crate::segment::Segment;
use crate::store::Store;

/// Holds the number of the newest segment, whose loss nothing else would show.
pub(crate) const NEWEST: &str = "newest";
/// The same for the count of partitions.
const PARTITIONS: &str = "partitions";
/// Holds the number of the last segment that need not be here.
pub(crate) const ARCHIVED: &str = "archived";

/// How many partitions have a journal in this venue's folder: 0 before its first start.
pub fn partitions(store: impl Into<Store>) -> Result<u16, Error> {
    let store = store.into();
    if let Some(named) = store.named() {
        return Ok(named);
    }
    let count = store.partition_folder(0).with_file_name(PARTITIONS);
    let partition = |name: &str| name.strip_prefix("partition-")?.parse::<u16>().ok();
    let noted = noted(&count);
    let found = numbered(count.parent().expect("it was joined"), partition)?;
    let whole =
        (0..u16::MAX).zip(&found).take_while(|(expected, found)| expected == *found).count();
    if whole < found.len() || (whole as u64) < noted {
        return Err(Error::Missing(store.partition_folder(whole as u16)));
    }
    Ok(whole as u16)
}

/// The count in a file, or 0. A starting venue notes a count after making what it counts, so read
/// this before listing the folder.
fn noted(file: &Path) -> u64 {
    fs::read_to_string(file).unwrap_or_default().trim().parse().unwrap_or(0)
}

/// A number that no member can predict, for use in this folder.
pub(crate) fn random(folder: &Path) -> Result<u64, Error> {
    uncross_os::random().to("draw a random number for", folder)
}

#[derive(Clone, Debug)]
pub(crate) struct Folder {
    pub store: Store,
    pub path: PathBuf,
    pub partition: u16,
}

/// The sole right to write a folder. The kernel takes it back when the process ends.
#[derive(Debug)]
pub(crate) struct Lock(File);

impl Lock {
    pub(crate) fn take(path: &Path) -> Result<Lock, Error> {
        let folder = File::open(path).to("open", path)?;
        match folder.try_lock() {
            Ok(()) => Ok(Lock(folder)),
            Err(TryLockError::WouldBlock) => Err(Error::Locked(path.to_owned())),
            Err(TryLockError::Error(error)) => Err(error).to("lock", path),
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing is not enough while a child between fork and exec shares the descriptor.
        let _ = self.0.unlock();
    }
}

impl Folder {
    pub(crate) fn new(store: impl Into<Store>, partition: u16) -> Folder {
        let store = store.into();
        Folder { path: store.partition_folder(partition), store, partition }
    }

    pub(crate) fn segment(&self, number: u64) -> PathBuf {
        self.path.join(format!("{number:08}.journal"))
    }

    /// Where the next segment's file is until it is ready.
    pub(crate) fn spare(&self) -> PathBuf {
        self.path.join("spare.unfinished")
    }

    /// Makes the folder if need be, and locks it.
    pub(crate) fn lock(&self) -> Result<Lock, Error> {
        fs::create_dir_all(&self.path).to("create", &self.path)?;
        self.path.ancestors().skip(1).take(2).try_for_each(file::sync_folder)?;
        Lock::take(&self.path)
    }

    /// The number of the last segment that was archived, or 0.
    pub(crate) fn archived(&self) -> u64 {
        noted(&self.path.join(ARCHIVED))
    }

    /// The numbers of the segment files that are here.
    pub(crate) fn files(&self) -> Result<Vec<u64>, Error> {
        numbered(&self.path, |name| name.strip_suffix(".journal")?.parse::<u64>().ok())
    }

    /// How many segments there are. None may be missing, unless it was archived.
    pub(crate) fn segments(&self) -> Result<u64, Error> {
        let newest = noted(&self.path.join(NEWEST)).max(self.is_counted().into());
        let mut found = self.files()?;
        // This is noted before a segment goes, and the newest never does.
        let archived = self.archived();
        let newest = newest.max(archived.saturating_add((archived > 0).into()));
        if let Some(&last) = found.last()
            && last > newest
            && !self.is_begun(last)?
        {
            found.pop();
        }
        found.retain(|number| *number > archived);
        let whole = found.iter().zip(1..).take_while(|(found, n)| **found - archived == *n).count();
        let last = archived + whole as u64;
        if whole < found.len() || last < newest {
            return Err(Error::Missing(self.segment(last.saturating_add(1))));
        }
        Ok(last)
    }

    /// False for a file that is only room for the next segment. That gets its header before any
    /// group, so a header that was torn has nothing after it.
    pub(crate) fn is_begun(&self, number: u64) -> Result<bool, Error> {
        let path = self.segment(number);
        let file = match File::open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(false),
            file => file.to("open", &path)?,
        };
        // In this order, since a running venue may write both meanwhile.
        let (mut group, mut block) = ([0; GROUP_HEADER_BYTES], [0; BLOCK_BYTES]);
        file::read_at(&file, &mut group, BLOCK_BYTES as u64).to("read", &path)?;
        file::read_at(&file, &mut block, 0).to("read", &path)?;
        let header = SegmentHeader::decode(&block, &path);
        let begun = group != [0; GROUP_HEADER_BYTES] || !header.is_err_and(|it| it.is_damage());
        if !begun {
            file::evict(&file, 0);
        }
        Ok(begun)
    }

    /// Opens a segment to read it, here or in the archive.
    pub(crate) fn open(&self, number: u64) -> Result<Segment, Error> {
        let segment = match Segment::open(self.segment(number)) {
            Err(error) if error.is_not_found() && number <= self.archived() => {
                self.open_archived(number)?
            }
            segment => segment?,
        };
        if segment.header.number != number || segment.header.partition != u32::from(self.partition)
        {
            return Err(Error::damaged(&segment.path, 0, "the header names another segment"));
        }
        Ok(segment)
    }

    fn archives(&self) -> impl Iterator<Item = Folder> {
        self.store.archives().map(|archive| Folder::new(archive, self.partition))
    }

    fn open_archived(&self, number: u64) -> Result<Segment, Error> {
        let mut lack = Error::Archived(self.segment(number));
        for archive in self.archives() {
            match Segment::open(archive.segment(number)) {
                Err(error) if error.is_not_found() => {
                    let files = archive.files()?;
                    if files.first() < Some(&number) && files.last() > Some(&number) {
                        lack = Error::Missing(archive.segment(number));
                    }
                }
                segment => return segment,
            }
        }
        Err(lack)
    }

    /// The number of the oldest segment that is here or in an archive.
    pub(crate) fn earliest(&self) -> Result<u64, Error> {
        let mut earliest = self.archived().saturating_add(1);
        for folder in self.archives().chain([self.clone()]) {
            earliest = folder.files()?.into_iter().fold(earliest, u64::min);
        }
        Ok(earliest.max(1))
    }

    /// Adds the next segment, which holds only its header.
    pub(crate) fn add_segment(&self, number: u64, header: &[u8]) -> Result<File, Error> {
        let file = put(&self.segment(number), header)?;
        self.note_newest(number)?;
        // A node has only some partitions, so they are not counted.
        if !self.is_counted() && commit::read(self)?.is_none() {
            self.count()?;
        }
        Ok(file)
    }

    /// Notes that there are partitions up to this one.
    pub(crate) fn count(&self) -> Result<(), Error> {
        self.note(&self.path.with_file_name(PARTITIONS), u64::from(self.partition) + 1)
    }

    pub(crate) fn note_newest(&self, number: u64) -> Result<(), Error> {
        self.note(&self.path.join(NEWEST), number)
    }

    pub(crate) fn note_archived(&self, number: u64) -> Result<(), Error> {
        self.note(&self.path.join(ARCHIVED), number.max(self.archived()))
    }

    fn note(&self, file: &Path, count: u64) -> Result<(), Error> {
        put(file, format!("{count}\n").as_bytes()).map(drop)
    }

    /// Whether this partition is known to have had a segment.
    pub(crate) fn is_counted(&self) -> bool {
        noted(&self.path.with_file_name(PARTITIONS)) > u64::from(self.partition)
    }
}
