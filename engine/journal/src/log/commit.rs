//! The file `committed`, which says how much of a replicated log is there for good.
//!
//! It is written in place and seldom synced, so after a loss of power it can be behind. It is never
//! ahead, as it names only entries that this disk has.

use std::io::ErrorKind;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use uncross_os::fs::{self, File};
use zerocopy::{FromBytes, IntoBytes};

use super::EntryId;
use crate::Store;
use crate::error::{Context, Error};
use crate::file::put;
use crate::folder::Folder;
use crate::format::Tally;

/// A read can meet a write halfway.
const READS_MAX: usize = 1000;

fn path(folder: &Folder) -> PathBuf {
    folder.path.join("committed")
}

fn encode(tally: Tally) -> Vec<u8> {
    [tally.as_bytes(), &crc32c::crc32c(tally.as_bytes()).to_le_bytes()].concat()
}

/// `None` if the journal is no replicated log.
pub(crate) fn read(folder: &Folder) -> Result<Option<Tally>, Error> {
    let path = path(folder);
    for _ in 0..READS_MAX {
        let bytes = match fs::read(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(None),
            bytes => bytes.to("read", &path)?,
        };
        let tally = Tally::read_from_prefix(&bytes).ok().map(|(tally, _)| tally);
        if let Some(tally) = tally.filter(|tally| encode(*tally) == bytes) {
            return Ok(Some(tally));
        }
    }
    Err(Error::damaged(&path, 0, "its checksum is wrong"))
}

/// Makes what it says now last, if there is one.
pub(crate) fn sync(folder: &Folder) -> Result<(), Error> {
    let path = path(folder);
    match File::open(&path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
        file => file.and_then(|file| file.sync_data()).to("sync", &path),
    }
}

/// The last entry that is committed in a partition's replicated log, if it has any.
pub fn committed(store: impl Into<Store>, partition: u16) -> Result<Option<EntryId>, Error> {
    Ok(read(&Folder::new(store, partition))?.and_then(Tally::id))
}

/// The writer's end. Readers of the journal go as far as it says.
#[derive(Debug)]
pub struct Commit {
    file: File,
    path: PathBuf,
    last: Option<EntryId>,
}

impl Commit {
    /// Opens a partition's. If it has none, this makes its journal a replicated log.
    pub fn open(store: impl Into<Store>, partition: u16) -> Result<Commit, Error> {
        let folder = Folder::new(store, partition);
        let (path, tally) = (path(&folder), read(&folder)?);
        if tally.is_none() {
            fs::create_dir_all(&folder.path).to("create", &folder.path)?;
            put(&path, &encode(Tally::default())[..])?;
        }
        let file = File::options().write(true).open(&path).to("open", &path)?;
        Ok(Commit { file, path, last: tally.and_then(Tally::id) })
    }

    /// The last entry that is committed.
    pub fn last(&self) -> Option<EntryId> {
        self.last
    }

    /// Says that all up to this entry is committed. The log must have synced it.
    pub fn advance(&mut self, last: EntryId) -> Result<(), Error> {
        self.last = Some(last);
        self.file.write_all_at(&encode(last.into()), 0).to("write", &self.path)
    }

    /// Makes that survive a loss of power.
    pub fn sync(&self) -> Result<(), Error> {
        self.file.sync_data().to("sync", &self.path)
    }
}
