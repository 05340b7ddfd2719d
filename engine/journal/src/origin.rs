//! Where a replay starts: at the newest snapshot that is good, or else at the first command.

use std::path::Path;

use crate::error::Error;
use crate::replay::{Replay, Room};
use crate::snapshot::file::Opened;
use crate::snapshot::{path, set_aside};
use crate::{Pause, Reader, Record, Sections, Snapshot, Store, Until, snapshot_files};

/// What a replay has started from.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Origin {
    /// `None` for the first command.
    pub snapshot: Option<Snapshot>,
    /// That snapshot's sections.
    pub sections: Sections,
    /// Why each newer snapshot was of no use.
    pub passed_over: Vec<Error>,
}

/// An engine, and a reader at the next command.
pub(crate) type Start = (Replay, Reader, Origin);

pub(crate) struct Search<'a> {
    pub store: &'a Store,
    pub partition: u16,
    pub room: Room,
    pub pause: Pause,
}

impl Search<'_> {
    pub(crate) fn newest(&self, until: Until) -> Result<Start, Error> {
        let mut passed_over = Vec::new();
        let mut files = snapshot_files(self.store, self.partition)?;
        let start = loop {
            let Some(file) = files.pop() else { break self.first_command() };
            match self.snapshot(&file, until) {
                Ok(None) => {}
                Ok(Some(start)) => break Ok(start),
                // A running venue has just dropped it, and so has written a newer one.
                Err(error) if error.snapshot() == Some(&file) && error.is_not_found() => {}
                Err(error) if error.snapshot() == Some(&file) => passed_over.push(error),
                Err(error) => break Err(error),
            }
        };
        match (start, passed_over.first()) {
            (Ok((replay, reader, origin)), _) => {
                Ok((replay, reader, Origin { passed_over, ..origin }))
            }
            (Err(error), None) => Err(error),
            (Err(error), Some(first)) => Err(Error::NoFallback(Box::new([first.clone(), error]))),
        }
    }

    pub(crate) fn first_command(&self) -> Result<Start, Error> {
        let reader = Reader::open(self.store, self.partition)?;
        let replay = Replay::new(self.partition, self.room, self.pause.clone())?;
        Ok((replay, reader, Origin::default()))
    }

    /// `None` if it is past `until`.
    pub(crate) fn snapshot(&self, file: &Path, until: Until) -> Result<Option<Start>, Error> {
        let opened = Opened::open(file, &self.pause)?;
        let snapshot = opened.snapshot.clone();
        if until.is_before(snapshot.sequence, snapshot.time_ns) {
            return Ok(None);
        }
        let reader = snapshot.reader_pausing(self.store, self.partition, &self.pause)?;
        let held = (snapshot.holds.orders, snapshot.holds.special_orders);
        let capacity = self.room.capacity(held, 4);
        let (engine, sections) = opened.restore(capacity, self.room.hash_seed)?;
        let replay = Replay::around(engine, capacity, self.room, self.pause.clone()).at(&snapshot);
        let origin = Origin { snapshot: Some(snapshot), sections, passed_over: Vec::new() };
        Ok(Some((replay, reader, origin)))
    }
}

impl Snapshot {
    /// The partition's record from the command after the snapshot's last. It is an error if the
    /// snapshot is not of this record.
    pub fn reader(&self, store: impl Into<Store>, partition: u16) -> Result<Reader, Error> {
        self.reader_pausing(&store.into(), partition, &Pause::default())
    }

    fn reader_pausing(
        &self,
        store: &Store,
        partition: u16,
        pause: &Pause,
    ) -> Result<Reader, Error> {
        let refuse = |cause| Err(Error::bad_snapshot(&self.file, cause));
        if self.partition != partition
            || self.file.file_name() != path(store, 0, self.sequence).file_name()
        {
            return refuse("its header names another snapshot");
        }
        let mut reader = Reader::open_at(store, partition, self.sequence)?;
        reader.pause = pause.clone();
        let mut recorded = 0;
        while recorded <= self.events {
            match reader.next().transpose()? {
                Some(Record::Command { sequence, time_ns, .. })
                    if (sequence, time_ns) == (self.sequence, self.time_ns) => {}
                Some(Record::Event(_)) => {}
                Some(_) => return refuse("it is of another journal"),
                None => return refuse("the journal ends before its last command does"),
            }
            recorded += 1;
        }
        Ok(reader)
    }
}

impl Origin {
    pub(crate) fn set_damaged_aside(&self) -> Result<(), Error> {
        let damaged = self.passed_over.iter().filter(|error| error.is_damage());
        damaged.filter_map(Error::snapshot).try_for_each(|file| match set_aside(file) {
            Err(error) if error.is_not_found() => Ok(()),
            result => result,
        })
    }
}
