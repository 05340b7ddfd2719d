//! The folder `reporting`: what the reports keep between runs, and files that are being made.

use std::fs::{self, DirBuilder, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Progress;
use crate::error::{At, Error, Result};

/// The version of all that is kept.
const VERSION: u32 = 1;

/// One run at a time has it.
pub(crate) struct Workshop {
    folder: PathBuf,
    lock: File,
}

#[derive(Serialize, Deserialize)]
struct Kept<T> {
    version: u32,
    content: T,
}

/// Makes a folder that only its owner can open, unless there is one.
pub(crate) fn make_folder(path: &Path) -> Result {
    DirBuilder::new().recursive(true).mode(0o700).create(path).at(path)
}

/// Opens a file that only its owner can read, to add to it.
fn append(path: &Path) -> io::Result<File> {
    OpenOptions::new().create(true).append(true).mode(0o600).open(path)
}

/// A file that is open only during each write, as a run can have thousands. Buffer it.
pub(crate) struct Spool(pub PathBuf);

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        append(&self.0)?.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Moves a finished file into a folder, where it appears whole. Then [`sync`] the folder.
pub(crate) fn place(from: &Path, to: &Path) -> Result {
    sync(from)?;
    match fs::rename(from, to) {
        Err(cause) if cause.kind() == ErrorKind::CrossesDevices => {
            let beside = to.with_file_name(".unfinished");
            fs::copy(from, &beside).at(&beside)?;
            place(&beside, to).and_then(|()| fs::remove_file(from).at(from))
        }
        moved => moved.at(to),
    }
}

pub(crate) fn sync(path: &Path) -> Result {
    File::open(path).and_then(|file| file.sync_all()).at(path)
}

impl Workshop {
    pub(crate) fn open(venue: &Path, progress: Progress) -> Result<Workshop> {
        let folder = venue.join("reporting");
        make_folder(&folder)?;
        let path = folder.join("lock");
        let lock = append(&path).at(&path)?;
        while let Err(error) = lock.try_lock() {
            match error {
                TryLockError::WouldBlock if progress(0.0) => {
                    std::thread::sleep(Duration::from_millis(50))
                }
                TryLockError::WouldBlock => return Err(Error::Stopped),
                TryLockError::Error(cause) => return Err(Error::Io(path, cause)),
            }
        }
        let workshop = Workshop { folder, lock };
        workshop.clear().map(|()| workshop)
    }

    /// Removes the files that are being made.
    pub(crate) fn clear(&self) -> Result {
        let bench = self.unfinished("");
        match fs::remove_dir_all(&bench) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => Err(Error::Io(bench, cause)),
            _ => make_folder(&bench),
        }
    }

    /// Where a file of this name is made.
    pub(crate) fn unfinished(&self, name: &str) -> PathBuf {
        self.folder.join("unfinished").join(name)
    }

    /// Where a file of this name is kept.
    pub(crate) fn kept(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// What was saved under a name, or the default.
    pub(crate) fn load<T: DeserializeOwned + Default>(&self, name: &str) -> Result<T> {
        let path = self.kept(name);
        let bytes = match fs::read(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(T::default()),
            read => read.at(&path)?,
        };
        let invalid = |cause| Error::Invalid(path.clone(), format!("is damaged: {cause}"));
        match serde_json::from_slice::<Kept<serde::de::IgnoredAny>>(&bytes)
            .map_err(invalid)?
            .version
        {
            VERSION => Ok(serde_json::from_slice::<Kept<T>>(&bytes).map_err(invalid)?.content),
            _ => Err(Error::Invalid(path, "is of a newer version of uncross".to_owned())),
        }
    }

    /// Replaces it, whole and durably.
    pub(crate) fn save(&self, name: &str, content: &impl Serialize) -> Result {
        let made = self.unfinished("kept.json");
        let bytes = serde_json::to_vec(&Kept { version: VERSION, content }).at(&made)?;
        Spool(made.clone()).write_all(&bytes).at(&made)?;
        self.keep(&made, name)
    }

    /// Moves a finished file to its name, durably.
    pub(crate) fn keep(&self, made: &Path, name: &str) -> Result {
        let path = self.kept(name);
        make_folder(path.parent().unwrap_or(&self.folder))?;
        place(made, &path)?;
        path.ancestors().skip(1).take_while(|it| it.starts_with(&self.folder)).try_for_each(sync)
    }
}

impl Drop for Workshop {
    fn drop(&mut self) {
        // The next run clears up in any case.
        let _ = self.clear();
        // Closing is not enough while a child between fork and exec shares the descriptor.
        let _ = self.lock.unlock();
    }
}
