//! The journal as a replicated log. An *entry* is one group, so there is no second log.
//!
//! This has no consensus: it stores what a [`Log`]'s owner gives it, and takes back what that says.

pub(crate) mod commit;
mod entries;
mod standby;

use uncross_core::{Capacity, RULES_VERSION};
use uncross_os::fs::{self, File};

pub use self::commit::{Commit, committed};
pub use self::entries::Entries;
pub use self::standby::Standby;
use crate::error::{Context, Error};
use crate::extent::Extent;
use crate::folder::{Folder, Lock};
pub use crate::format::ENTRY_BYTES_MAX;
use crate::format::Tally;
use crate::opening::{Begun, Opening};
use crate::record::{self, NOTE, SEGMENT};
use crate::scribe::Sink;
use crate::writer::Writer;
use crate::{Durability, Options, Reader, Store, TornTail};

/// An entry's name.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub struct EntryId {
    /// The term of the leader that made it.
    pub term: u64,
    /// Its place in the log, from 0.
    pub index: u64,
}

impl Tally {
    fn id(self) -> Option<EntryId> {
        Some(EntryId { term: self.term.get(), index: self.entries.get().checked_sub(1)? })
    }
}

impl From<EntryId> for Tally {
    fn from(id: EntryId) -> Tally {
        Tally { term: id.term.into(), entries: id.index.saturating_add(1).into() }
    }
}

/// An entry that readers of the journal pass over. It holds these parts, one after the other.
pub fn note(parts: &[&[u8]]) -> Vec<u8> {
    [&[&[1, 0, NOTE][..]], parts].concat().concat()
}

/// What a [`note`] holds, if the entry is one.
pub fn noted(entry: &[u8]) -> Option<&[u8]> {
    entry.strip_prefix(&[1, 0, NOTE])
}

/// An entry that starts a segment on every node, for records of this program's rules.
pub(crate) fn segment(capacity: Capacity) -> Vec<u8> {
    let Capacity { orders, special_orders, instruments, sessions, .. } = capacity;
    let numbers = [RULES_VERSION, orders, special_orders, instruments, sessions];
    [1, 0, SEGMENT].into_iter().chain(numbers.into_iter().flat_map(u32::to_le_bytes)).collect()
}

/// The rules and the capacity of a [`segment`].
fn segment_asked(entry: &[u8]) -> Option<(u32, Capacity)> {
    let numbers = entry.strip_prefix(&[1, 0, SEGMENT])?.as_chunks().0.first_chunk()?;
    let [rules, orders, special_orders, instruments, sessions] = numbers.map(u32::from_le_bytes);
    let mut capacity = Capacity::new(orders, instruments, sessions);
    capacity.special_orders = special_orders;
    Some((rules, capacity))
}

/// A partition's journal, locked, and open for entries. After an error it must be dropped.
pub struct Log {
    writer: Writer,
    lock: Lock,
    folder: Folder,
    options: Options,
    torn_tail: Option<TornTail>,
}

impl Log {
    /// Takes a journal up where it ends, or begins one. What it had from a single machine stays
    /// ahead of the entries.
    pub fn open(store: impl Into<Store>, options: &Options) -> Result<Log, Error> {
        let folder = Folder::new(store, options.partition);
        let lock = folder.lock()?;
        Commit::open(&folder.store, folder.partition)?;
        Log::begin(folder, lock, Options { durability: Durability::Disk, ..*options })
    }

    fn begin(folder: Folder, lock: Lock, options: Options) -> Result<Log, Error> {
        let opening = Opening::locked(folder.clone(), lock, &options)?;
        let mut reader = None;
        if !opening.is_first() {
            let extent = Extent::written(folder.clone())?;
            reader.insert(Reader::at_command(extent, u64::MAX)?).next().transpose()?;
        }
        let end = reader.as_ref().map_or(0, |reader| reader.last.entries.get());
        if commit::read(&folder)?.is_some_and(|committed| committed.entries > end) {
            return Err(Error::damaged(&folder.path, 0, "it ends before what was committed"));
        }
        let mut torn_tail = reader.as_ref().and_then(|reader| reader.torn_tail().cloned());
        let Begun { writer, lock, .. } = opening.begin(reader.as_ref(), torn_tail.as_mut())?;
        Ok(Log { writer, lock, folder, options, torn_tail })
    }

    /// What it has set aside when it was opened.
    pub fn torn_tail(&self) -> Option<&TornTail> {
        self.torn_tail.as_ref()
    }

    /// The last entry.
    pub fn last(&self) -> Option<EntryId> {
        self.writer.last().id()
    }

    /// Adds entries, and syncs them. Each is whole records, or a [`note`].
    pub fn append(&mut self, entries: &[(EntryId, impl AsRef<[u8]>)]) -> Result<(), Error> {
        for (place, (id, entry)) in (1..).zip(entries) {
            let entry = entry.as_ref();
            let is_whole = (1..=ENTRY_BYTES_MAX).contains(&entry.len())
                && record::measure(entry).0 == entry.len();
            if !is_whole || self.last().is_some_and(|last| last.index >= id.index) {
                let cause = "its entry is out of turn, or not whole";
                return Err(Error::Refused { sequence: self.writer.sequence() + 1, cause });
            }
            if let Some((rules, asked)) = segment_asked(entry) {
                let now =
                    (self.writer.segment().rules_version.get(), self.writer.segment().capacity());
                match (rules, now.1.union(asked)) {
                    same if same == now => self.writer.roll(),
                    other => self.writer.change(other, &self.options)?,
                }
            }
            self.writer.write_entry((*id).into(), entry, place == entries.len())?;
        }
        Ok(())
    }

    /// Takes back the entries from this index on, none of which may be committed. A crash in it
    /// leaves some of them, with no hole.
    pub fn truncate(mut self, index: u64) -> Result<Log, Error> {
        if self.last().is_none_or(|last| last.index < index) {
            return Ok(self);
        }
        self.writer.finish()?;
        let Log { folder, lock, options, .. } = self;
        let all = Extent::written(folder.clone())?;
        let (mut reader, segments) = (Reader::before_entry(all.clone(), index)?, all.segments);
        let offset = loop {
            match reader.next_entry()? {
                Some((tally, offset, _)) if tally.entries > index => break offset,
                Some(_) => {}
                None => return Err(Error::damaged(&folder.path, 0, "an entry cannot be read")),
            }
        };
        let kept = reader.header().number.get();
        folder.note_newest(kept)?;
        for path in (kept + 1..=segments).rev().map(|number| folder.segment(number)) {
            fs::remove_file(&path).to("remove", &path)?;
            crate::file::sync_folder(&folder.path)?;
        }
        let path = folder.segment(kept);
        let file = File::options().write(true).open(&path).to("open", &path)?;
        file.set_len(offset).and_then(|()| file.sync_all()).to("write", &path)?;
        Log::begin(folder, lock, options)
    }

    /// Call it when no entry has come for 200 ms. Damage to the last is then no torn tail.
    pub fn rest(&mut self) -> Result<(), Error> {
        self.writer.rest(true)
    }

    /// Gives back the room that it has taken ahead.
    pub fn close(mut self) -> Result<(), Error> {
        self.writer.finish()
    }
}
