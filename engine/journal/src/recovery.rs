//! Rebuilds an engine from the record, and takes the journal up where it ended.

use std::collections::VecDeque;

use uncross_core::{Capacity, Command, Engine, Event, RULES_VERSION};

use crate::error::Error;
use crate::folder::random;
use crate::opening::Opening;
use crate::{Journal, Options, Reader, Record, Store, TornTail, Totals};

/// A partition as its journal leaves it.
#[non_exhaustive]
pub struct Replayed {
    /// The state after the last command, all of it applied.
    pub engine: Engine,
    /// The last command's sequence; 0 if there is none.
    pub sequence: u64,
    /// The last command's time; 0 if there is none.
    pub time_ns: u64,
    /// All that happened since the first start.
    pub totals: Totals,
    /// How many of the last command's events the record lacked.
    pub completed_events: u64,
    /// What followed the last record.
    pub torn_tail: Option<TornTail>,
}

/// Applies a partition's commands to a new engine, and checks each event against the record. It
/// changes nothing on disk, and works beside a running venue.
pub fn replay(store: impl Into<Store>, partition: u16) -> Result<Replayed, Error> {
    let store = store.into();
    let mut reader = Reader::open(&store, partition)?;
    let mut replay =
        Replay::new(reader.last_header()?.capacity(), partition, random(store.venue())?)?;
    replay.follow(&mut reader, &mut |_| {})?;
    while replay.complete_event().is_some() {}
    Ok(replay.state)
}

impl Journal {
    /// Locks a partition's journal in a venue's folder, recovers it, and starts a new segment. It
    /// changes no record unless all of them replay, and a crash inside it loses nothing.
    ///
    /// `observe` sees every record in order, and then the events that recovery completes.
    ///
    /// `on_durable` gets the last durable command's sequence: once before this returns, then on the
    /// writer's thread whenever a group is written, which also makes room, and when the writer
    /// ends. It should advance the durable mark, and wake whoever waits for that or appends.
    pub fn open(
        store: impl Into<Store>,
        options: &Options,
        mut observe: impl FnMut(&Record),
        on_durable: impl FnMut(u64) + Send + 'static,
    ) -> Result<(Journal, Replayed), Error> {
        let store = store.into();
        let opening = Opening::lock(&store, options)?;
        let mut replay =
            Replay::new(opening.capacity(), options.partition, random(store.venue())?)?;
        let mut reader = opening.reader(1)?;
        if let Some(reader) = &mut reader {
            replay.follow(reader, &mut observe)?;
        }
        let mut begun = opening.begin(reader.as_ref(), replay.state.torn_tail.as_mut())?;
        let lacking = std::iter::from_fn(|| replay.complete_event());
        begun.complete(lacking.inspect(|event| observe(&Record::Event(*event))))?;
        Ok((begun.start(on_durable)?, replay.state))
    }
}

/// An engine that gives its events one at a time, so that a large sweep takes no more memory.
struct Replay {
    state: Replayed,
    events: VecDeque<Event>,
    /// Whether the engine has no more slices of the last command.
    applied: bool,
}

impl Replay {
    fn new(capacity: Capacity, partition: u16, hash_seed: u64) -> Result<Replay, Error> {
        let state = Replayed {
            engine: Engine::with_hash_seed(capacity, partition, hash_seed)?,
            sequence: 0,
            time_ns: 0,
            totals: Totals::default(),
            completed_events: 0,
            torn_tail: None,
        };
        Ok(Replay { state, events: VecDeque::new(), applied: true })
    }

    fn begin(&mut self, sequence: u64, time_ns: u64, command: &Command) {
        (self.state.sequence, self.state.time_ns) = (sequence, time_ns);
        let sink = &mut |event| self.events.push_back(event);
        self.applied = self.state.engine.begin(time_ns, command, sink);
    }

    fn next_event(&mut self) -> Option<Event> {
        while self.events.is_empty() && !self.applied {
            self.applied = self.state.engine.resume(&mut |event| self.events.push_back(event));
        }
        self.events.pop_front()
    }

    /// The next event past the end of the record.
    fn complete_event(&mut self) -> Option<Event> {
        let event = self.next_event()?;
        self.state.completed_events += 1;
        self.state.totals.count_event(&event);
        Some(event)
    }

    fn follow(
        &mut self,
        reader: &mut Reader,
        observe: &mut impl FnMut(&Record),
    ) -> Result<(), Error> {
        while let Some(record) = reader.next().transpose()? {
            let version = reader.header().rules_version.get();
            if version != RULES_VERSION {
                return Err(Error::OtherRules { file: reader.place().file, version });
            }
            let recorded = match &record {
                Record::Command { .. } => None,
                Record::Event(event) => Some(event),
            };
            let replayed = self.next_event();
            if recorded != replayed.as_ref() {
                return Err(Error::Departure {
                    place: reader.place(),
                    sequence: self.state.sequence,
                    recorded: recorded.copied().map(Box::new),
                    replayed: replayed.map(Box::new),
                });
            }
            if let Record::Command { sequence, time_ns, command } = &record {
                self.begin(*sequence, *time_ns, command);
            }
            self.state.totals.count(&record);
            observe(&record);
        }
        self.state.torn_tail = reader.torn_tail().cloned();
        Ok(())
    }
}
