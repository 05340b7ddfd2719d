//! A copy of a partition's engine, made from a snapshot and the record after it.

use std::fmt;
use std::sync::Arc;

use uncross_core::{Capacity, Engine, RULES_VERSION};
use uncross_os::fs::File;

use crate::error::{Context, Error};
use crate::folder::{Folder, random};
use crate::log::commit;
use crate::origin::{Origin, Search, Start};
use crate::replay::{Replay, Room};
use crate::snapshot::{self, SnapshotHeader};
use crate::{Reader, Record, Sections, Snapshot, Store, TornTail, Totals};

/// A point in a partition's record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Until {
    /// Its end.
    End,
    /// After this command.
    Sequence(u64),
    /// After the last command at or before this time, in nanoseconds since 1970.
    Time(u64),
}

impl Until {
    pub(crate) fn is_before(self, sequence: u64, time_ns: u64) -> bool {
        match self {
            Until::End => false,
            Until::Sequence(last) => last < sequence,
            Until::Time(last_ns) => last_ns < time_ns,
        }
    }
}

/// Is called after each record or order of long work, so that a thread which shares its core can
/// step aside. The default does nothing.
#[derive(Clone, Default)]
pub struct Pause(Option<Arc<dyn Fn() + Send + Sync>>);

impl Pause {
    /// One that calls `pause`, which should mostly return at once.
    pub fn new(pause: impl Fn() + Send + Sync + 'static) -> Pause {
        Pause(Some(Arc::new(pause)))
    }

    /// Calls it.
    #[inline]
    pub fn now(&self) {
        self.0.iter().for_each(|pause| pause());
    }
}

impl fmt::Debug for Pause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pause").finish_non_exhaustive()
    }
}

/// A partition's engine as its record leaves it, at any point. It checks each event against the
/// record, works beside a running venue, and takes memory for the live orders, whatever the
/// capacity. After an error, drop it.
pub struct Replica {
    pub(crate) replay: Replay,
    reader: Reader,
    origin: Origin,
    /// A command that was read, and lay past the point that was asked for.
    next: Option<Record>,
    store: Store,
    partition: u16,
}

impl Replica {
    /// Starts at the newest good snapshot, or with none before the first command.
    pub fn open(store: impl Into<Store>, partition: u16) -> Result<Replica, Error> {
        Replica::open_before(store, partition, Until::End, Pause::default())
    }

    /// The same, but not past `until`.
    pub fn open_before(
        store: impl Into<Store>,
        partition: u16,
        until: Until,
        pause: Pause,
    ) -> Result<Replica, Error> {
        let store = store.into();
        let search = Replica::search(&store, partition, pause)?;
        Ok(Replica::new(search.newest(until)?, &search))
    }

    pub(crate) fn search(store: &Store, partition: u16, pause: Pause) -> Result<Search<'_>, Error> {
        let full = Reader::open_at(store, partition, u64::MAX)?.last_header()?.capacity();
        let room = Room { full, grows: true, hash_seed: random(store.venue())? };
        Ok(Search { store, partition, room, pause })
    }

    pub(crate) fn new((replay, reader, origin): Start, search: &Search) -> Replica {
        let (store, partition) = (search.store.clone(), search.partition);
        Replica { replay, reader, origin, next: None, store, partition }
    }

    /// Applies commands up to a point, or to the end of the record as it was at the opening, and
    /// shows each record. Events that the record lacks at its end are made and shown too.
    pub fn advance(&mut self, until: Until, observe: impl FnMut(&Record)) -> Result<(), Error> {
        self.run(until, observe, |reader| reader.next().transpose())
    }

    /// The same beside a running venue, as far as it has written. Call it again and again with the
    /// venue's durable sequence, or with a lower one for a bounded step.
    pub fn follow(&mut self, sequence: u64, observe: impl FnMut(&Record)) -> Result<(), Error> {
        self.run(Until::Sequence(sequence), observe, Reader::next_written)
    }

    #[inline]
    fn run(
        &mut self,
        until: Until,
        mut observe: impl FnMut(&Record),
        read: impl Fn(&mut Reader) -> Result<Option<Record>, Error>,
    ) -> Result<(), Error> {
        let mut next =
            self.next.take().map_or_else(|| read(&mut self.reader), |it| Ok(Some(it)))?;
        while let Some(record) = &next {
            if matches!(*record, Record::Command { sequence, time_ns, .. } if until.is_before(sequence, time_ns))
            {
                break;
            }
            self.replay.take(record, &self.reader, &mut observe)?;
            next = read(&mut self.reader)?;
        }
        self.next = next;
        self.replay.complete(&mut observe);
        Ok(())
    }

    /// The state after the last command, all of it applied.
    pub fn engine(&self) -> &Engine {
        &self.replay.engine
    }

    /// The last command's sequence; 0 if there is none.
    pub fn sequence(&self) -> u64 {
        self.replay.sequence
    }

    /// The last command's time; 0 if there is none.
    pub fn time_ns(&self) -> u64 {
        self.replay.time_ns
    }

    /// All that has happened since the first start.
    pub fn totals(&self) -> Totals {
        self.replay.totals
    }

    /// What it started from.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// What followed the last record, once [`advance`](Self::advance) has come to the end.
    pub fn torn_tail(&self) -> Option<&TornTail> {
        self.reader.torn_tail()
    }

    /// Whether the record has had all of the last command's events.
    pub fn is_recorded(&mut self) -> bool {
        self.replay.is_recorded()
    }

    /// The header that a snapshot would have now, which needs the whole record.
    pub fn header(&self) -> SnapshotHeader {
        let Replay { engine, sequence, time_ns, totals, events, .. } = &self.replay;
        let days = engine.instruments().filter_map(|(id, _)| Some(engine.status(id)?.day?.date));
        let sessions = engine.sessions().count().max(engine.members().count()) as u32;
        let instruments = engine.instruments().count() as u32;
        let mut holds = Capacity::new(engine.live_orders() as u32, instruments, sessions);
        (holds.special_orders, holds.window_ticks) = (engine.live_special_orders() as u32, Some(0));
        SnapshotHeader {
            rules_version: RULES_VERSION,
            partition: self.partition,
            sequence: *sequence,
            time_ns: *time_ns,
            events: *events,
            day: days.max(),
            first_needed: 1,
            totals: *totals,
            holds,
        }
    }

    /// Syncs the record up to here, and writes a snapshot, whole or not at all. One writer at a
    /// time may do so for a partition. It sets aside the damaged snapshots that it passed over.
    ///
    /// # Panics
    ///
    /// If it has no command, or is not [recorded](Self::is_recorded).
    pub fn write(&mut self, first_needed: u64, sections: &Sections) -> Result<Snapshot, Error> {
        assert!(self.sequence() > 0 && self.is_recorded(), "a snapshot follows whole commands");
        // Each segment before this one was synced before the next had a group.
        let segment = self.reader.place().file;
        File::open(&segment).and_then(|file| file.sync_data()).to("sync", &segment)?;
        commit::sync(&Folder::new(&self.store, self.partition))?;
        self.origin.set_damaged_aside()?;
        let header = SnapshotHeader { first_needed, ..self.header() };
        let path = snapshot::path(&self.store, self.partition, header.sequence);
        snapshot::file::write(&path, &header, (self.engine(), sections), &self.replay.pause)?;
        Snapshot::open(&path)
    }

    pub(crate) fn into_parts(self) -> (Replay, Reader, Origin) {
        (self.replay, self.reader, self.origin)
    }
}
