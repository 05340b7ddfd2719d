//! How much of a partition there is to read.

use crate::Error;
use crate::folder::Folder;
use crate::log::commit;

#[derive(Clone)]
pub(crate) struct Extent {
    pub folder: Folder,
    pub segments: u64,
    /// How many of a replicated log's entries.
    pub committed: Option<u64>,
}

impl Extent {
    /// With the entries that can still be taken back.
    pub(crate) fn written(folder: Folder) -> Result<Extent, Error> {
        match folder.segments()? {
            0 => Err(Error::NoJournal(folder.store.venue().to_owned())),
            segments => Ok(Extent { folder, segments, committed: None }),
        }
    }

    pub(crate) fn committed(folder: Folder) -> Result<Extent, Error> {
        // In this order: what is committed now is on disk for good.
        let committed = commit::read(&folder)?;
        let written = Extent::written(folder)?;
        committed.into_iter().try_fold(written, |all, it| all.first(it.entries.get()))
    }

    /// Only so many entries, and the segments that stay if the rest are taken back.
    pub(crate) fn first(mut self, entries: u64) -> Result<Extent, Error> {
        while self.segments > 1 && self.folder.open(self.segments)?.header.last.entries > entries {
            self.segments -= 1;
        }
        Ok(Extent { committed: Some(entries), ..self })
    }
}
