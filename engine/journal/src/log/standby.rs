//! A follower's engine, and how it becomes the leader's.

use std::ops::{Deref, DerefMut};

use uncross_core::Capacity;

use crate::origin::Search;
use crate::record::{self, in_batches};
use crate::scribe::Sink;
use crate::{Error, Journal, Options, Pause, Replayed, Replica, Store, Until};

/// A [`Replica`] of a replicated log with all the room of a venue's engine, ready to take over.
pub struct Standby(Replica);

impl Deref for Standby {
    type Target = Replica;

    fn deref(&self) -> &Replica {
        &self.0
    }
}

impl DerefMut for Standby {
    fn deref_mut(&mut self) -> &mut Replica {
        &mut self.0
    }
}

impl Standby {
    /// Starts at the newest good snapshot, with at least the capacity of the options.
    pub fn open(store: impl Into<Store>, options: &Options) -> Result<Standby, Error> {
        let store = store.into();
        let mut search: Search = Replica::search(&store, options.partition, Pause::default())?;
        (search.room.full, search.room.grows) = (options.capacity.union(search.room.full), false);
        Ok(Standby(Replica::new(search.newest(Until::End)?, &search)))
    }

    /// Gives the engine at least this capacity. That takes as long as a snapshot, if it has less.
    pub fn make_room(&mut self, capacity: Capacity) -> Result<(), Error> {
        self.0.replay.widen(capacity)
    }

    /// Takes over, once it has followed the log to its end and no other entry can come.
    ///
    /// `commit` appends an entry, and waits until a majority has it. After `false` the entry's fate
    /// is unknown, and the journal fails. `on_durable` is as in [`Recovery`](crate::Recovery).
    pub fn lead(
        self,
        options: &Options,
        commit: impl FnMut(Vec<u8>) -> bool + Send + 'static,
        on_durable: impl FnMut(u64) + Send + 'static,
    ) -> Result<(Journal, Replayed), Error> {
        let (mut replay, _, origin) = self.0.into_parts();
        let mut quorum = Quorum { commit, sequence: replay.sequence, capacity: replay.capacity };
        let lacking = replay.lacking();
        in_batches(replay.take_lacking(), |bytes| quorum.write(&[bytes]).map(drop))?;
        quorum.roll()?;
        let journal = Journal::start(quorum, None, options, on_durable)?;
        Ok((journal, Replayed::new(replay, lacking, origin)))
    }
}

/// One entry is on its way at a time, and the next takes all that has come meanwhile.
struct Quorum<F> {
    commit: F,
    sequence: u64,
    capacity: Capacity,
}

impl<F: FnMut(Vec<u8>) -> bool + Send + 'static> Sink for Quorum<F> {
    fn write(&mut self, parts: &[&[u8]]) -> Result<usize, Error> {
        let mut entry = parts.concat();
        let (taken, commands) = record::measure(&entry);
        entry.truncate(taken);
        (self.commit)(entry).then_some(()).ok_or(Error::NoQuorum)?;
        self.sequence += commands;
        Ok(taken)
    }

    fn sequence(&self) -> u64 {
        self.sequence
    }

    fn roll(&mut self) -> Result<(), Error> {
        (self.commit)(super::segment(self.capacity)).then_some(()).ok_or(Error::NoQuorum)
    }

    fn rest(&mut self, _: bool) -> Result<(), Error> {
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        Ok(())
    }
}
