//! An engine that is given a record, and checks each event against it.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use uncross_core::{Capacity, Command, Engine, Event, RULES_VERSION};

use crate::error::Error;
use crate::snapshot::SnapshotHeader;
use crate::{Pause, Reader, Record, Totals};

/// The most orders that one command adds: the sides of a quote.
const ORDERS_PER_COMMAND: u32 = 2;
/// Narrow windows make a replica small, and change no result.
const WINDOW_TICKS: u32 = 512;

/// How much memory an engine takes.
#[derive(Clone, Copy)]
pub(crate) struct Room {
    /// The journal's capacity.
    pub full: Capacity,
    /// Whether it starts with what its orders need, and is rebuilt whenever they need more.
    pub grows: bool,
    pub hash_seed: u64,
}

impl Room {
    /// For so many orders and special ones, and `1 / share` as many again.
    pub(crate) fn capacity(&self, (orders, special): (u32, u32), share: u32) -> Capacity {
        let more = |count: u32, most: u32| count.saturating_add(count / share + 256).min(most);
        let mut capacity = self.full;
        if self.grows {
            capacity.orders = more(orders, capacity.orders);
            capacity.special_orders = more(special, capacity.special_orders);
            capacity.window_ticks = Some(WINDOW_TICKS);
        }
        capacity
    }
}

pub(crate) struct Replay {
    pub engine: Engine,
    pub sequence: u64,
    pub time_ns: u64,
    pub totals: Totals,
    /// How many events the last command has given.
    pub events: u64,
    /// Events that the record has not had yet. They come a slice at a time, so that a large sweep
    /// takes no more memory.
    unrecorded: VecDeque<Event>,
    /// How many of those have been counted and shown, by [`Replay::complete`].
    shown: usize,
    /// Whether the engine has no more slices of the last command.
    applied: bool,
    room: Room,
    pub capacity: Capacity,
    /// The segment of the last command.
    segment: u64,
    pub pause: Pause,
}

impl Replay {
    /// Before the first command.
    pub(crate) fn new(partition: u16, room: Room, pause: Pause) -> Result<Replay, Error> {
        let capacity = room.capacity((0, 0), 1);
        let mut engine = Engine::with_hash_seed(capacity, partition, room.hash_seed)?;
        // It admits what the journal's engine did, however little room it has yet.
        let Capacity { orders: orders_max, special_orders: special_orders_max, .. } = room.full;
        engine.apply(0, &Command::Restart { orders_max, special_orders_max }, &mut |_| {});
        Ok(Replay::around(engine, capacity, room, pause))
    }

    pub(crate) fn around(engine: Engine, capacity: Capacity, room: Room, pause: Pause) -> Replay {
        let (sequence, time_ns, totals, events, unrecorded, shown) = Default::default();
        let applied = true;
        Replay {
            engine,
            sequence,
            time_ns,
            totals,
            events,
            unrecorded,
            shown,
            applied,
            room,
            capacity,
            segment: 0,
            pause,
        }
    }

    pub(crate) fn at(self, header: &SnapshotHeader) -> Replay {
        let SnapshotHeader { sequence, time_ns, totals, events, .. } = *header;
        Replay { sequence, time_ns, totals, events, ..self }
    }

    /// Takes the record that `reader` gave last, and shows it unless it has been shown.
    #[inline]
    pub(crate) fn take(
        &mut self,
        record: &Record,
        reader: &Reader,
        observe: &mut impl FnMut(&Record),
    ) -> Result<(), Error> {
        self.pause.now();
        let recorded = match record {
            Record::Command { .. } => None,
            Record::Event(event) => Some(event),
        };
        self.work();
        if recorded != self.unrecorded.front() {
            return Err(self.departure(recorded, reader));
        }
        if let Record::Command { sequence, time_ns, command } = record {
            let version = reader.header().rules_version.get();
            if version != RULES_VERSION {
                return Err(Error::OtherRules { file: reader.place().file, version });
            }
            if self.segment != reader.header().number.get() {
                self.segment = reader.header().number.get();
                self.widen(reader.header().capacity())?;
            }
            if self.room.grows {
                self.make_room()?;
            }
            (self.sequence, self.time_ns, self.events) = (*sequence, *time_ns, 0);
            let sink = &mut |event| self.unrecorded.push_back(event);
            self.applied = self.engine.begin(*time_ns, command, sink);
        } else {
            self.unrecorded.pop_front();
            if self.shown > 0 {
                self.shown -= 1;
                return Ok(());
            }
            self.events += 1;
        }
        self.totals.count(record);
        observe(record);
        Ok(())
    }

    #[cold]
    fn departure(&self, recorded: Option<&Event>, reader: &Reader) -> Error {
        Error::Departure {
            place: reader.place(),
            sequence: self.sequence,
            recorded: recorded.copied().map(Box::new),
            replayed: self.unrecorded.front().copied().map(Box::new),
        }
    }

    /// Has an event ready that was not shown, unless the last command has no more.
    #[inline]
    fn work(&mut self) {
        while self.unrecorded.len() == self.shown && !self.applied {
            self.applied = self.engine.resume(&mut |event| self.unrecorded.push_back(event));
        }
    }

    /// Finishes the last command ahead of the record, which can still catch up.
    pub(crate) fn complete(&mut self, observe: &mut impl FnMut(&Record)) {
        self.work();
        while let Some(&event) = self.unrecorded.get(self.shown) {
            (self.shown, self.events) = (self.shown + 1, self.events + 1);
            self.totals.count_event(&event);
            observe(&Record::Event(event));
            self.work();
        }
    }

    /// The last command's next event, where the record has ended for good.
    pub(crate) fn next_lacking(&mut self) -> Option<Event> {
        self.work();
        self.unrecorded.pop_front().inspect(|event| self.totals.count_event(event))
    }

    /// How many events [`Replay::complete`] is ahead of the record.
    pub(crate) fn lacking(&self) -> u64 {
        self.shown as u64
    }

    /// Whether the record has had all events of the last command.
    pub(crate) fn is_recorded(&mut self) -> bool {
        self.work();
        self.unrecorded.is_empty()
    }

    /// Takes a larger capacity, as a cluster's next leader may have. No command may be under way.
    #[cold]
    pub(crate) fn widen(&mut self, capacity: Capacity) -> Result<(), Error> {
        self.room.full = self.room.full.union(capacity);
        let needed = self.room.capacity((0, 0), 1);
        let needed = needed.union(self.capacity);
        if needed == self.capacity { Ok(()) } else { self.grow(needed) }
    }

    /// The events that [`Replay::complete`] is ahead of the record, which is now to get them.
    pub(crate) fn take_lacking(&mut self) -> impl Iterator<Item = Event> {
        self.unrecorded.drain(..std::mem::take(&mut self.shown))
    }

    #[inline]
    fn make_room(&mut self) -> Result<(), Error> {
        let live = (self.engine.live_orders() as u32, self.engine.live_special_orders() as u32);
        let (now, full) = (&self.capacity, &self.room.full);
        let is_short = |live, now, full| live + ORDERS_PER_COMMAND > now && now < full;
        if is_short(live.0, now.orders, full.orders)
            || is_short(live.1, now.special_orders, full.special_orders)
        {
            self.grow(self.room.capacity(live, 1).union(*now))?;
        }
        Ok(())
    }

    #[cold]
    fn grow(&mut self, capacity: Capacity) -> Result<(), Error> {
        let mut state = Paced(VecDeque::new(), &self.pause);
        self.engine.snapshot(&mut state).expect("memory takes any write");
        self.engine = match Engine::restore(capacity, self.room.hash_seed, &mut state) {
            Err(uncross_core::SnapshotError::Capacity(error)) => return Err(error.into()),
            engine => engine.expect("an engine restores from its own snapshot"),
        };
        self.capacity = capacity;
        Ok(())
    }
}

struct Paced<'a>(VecDeque<u8>, &'a Pause);

impl Write for Paced<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.now();
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for Paced<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.now();
        self.0.read(buffer)
    }
}
