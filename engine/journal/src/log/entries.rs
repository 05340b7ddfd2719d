//! Reads a replicated log's entries as they were appended.

use super::EntryId;
use crate::extent::Extent;
use crate::folder::Folder;
use crate::{Error, Reader, Store};

/// The entries from some index on. It works beside the [`Log`](super::Log).
#[derive(Debug)]
pub struct Entries {
    reader: Reader,
    next_index: u64,
}

impl Entries {
    /// Those that are committed, now or later.
    pub fn committed(
        store: impl Into<Store>,
        partition: u16,
        index: u64,
    ) -> Result<Entries, Error> {
        Entries::open(Extent::committed(Folder::new(store, partition))?, index)
    }

    /// All that are written. The log must not be truncated meanwhile.
    pub fn written(store: impl Into<Store>, partition: u16, index: u64) -> Result<Entries, Error> {
        Entries::open(Extent::written(Folder::new(store, partition))?, index)
    }

    fn open(extent: Extent, next_index: u64) -> Result<Entries, Error> {
        Ok(Entries { reader: Reader::before_entry(extent, next_index)?, next_index })
    }

    /// The index of the entry that has this committed command, or of the last if there is no such
    /// command yet. It is `None` for a command from before the first entry.
    pub fn index_of(
        store: impl Into<Store>,
        partition: u16,
        sequence: u64,
    ) -> Result<Option<u64>, Error> {
        let mut reader = Reader::open_at(store, partition, sequence)?;
        reader.next().transpose()?;
        Ok(reader.last.id().map(|id| id.index))
    }

    /// One more than the index of the last that it has shown, or where it was opened.
    pub fn next_index(&self) -> u64 {
        self.next_index
    }

    /// Shows the next entry, unless that is not there yet.
    pub fn next<T>(&mut self, take: impl FnOnce(EntryId, &[u8]) -> T) -> Result<Option<T>, Error> {
        while let Some((tally, _, entry)) = self.reader.next_entry()? {
            if let Some(id) = tally.id().filter(|id| id.index >= self.next_index) {
                self.next_index = id.index + 1;
                return Ok(Some(take(id, entry)));
            }
        }
        Ok(None)
    }
}
