//! `journal verify` and `journal replay`: read all of the record, and sum it up.

use std::fmt;

use serde::Serialize;
use uncross_journal::{Error, Place, Reader, Store, TornTail, Totals};

use super::Target;

#[derive(Serialize)]
struct Summary {
    ok: bool,
    #[serde(flatten)]
    totals: Totals,
    #[serde(skip_serializing_if = "Option::is_none")]
    state_hash: Option<String>,
    partitions: Vec<Partition>,
}

#[derive(Serialize)]
struct Partition {
    partition: u16,
    /// Above 1 if the commands before it were not checked.
    first_sequence: u64,
    #[serde(flatten)]
    totals: Totals,
    #[serde(flatten)]
    state: Option<State>,
    /// How many snapshots were checked.
    snapshots: usize,
    torn_tail: Option<TornTail>,
}

/// What only a replay can tell.
#[derive(Serialize)]
struct State {
    live_orders: usize,
    completed_events: u64,
    #[serde(skip)]
    hash: u64,
}

/// The result when the record is at fault.
#[derive(Serialize)]
pub(super) struct Failure<'a> {
    ok: bool,
    error: String,
    #[serde(flatten)]
    place: Option<&'a Place>,
}

pub(super) fn verify(target: &Target) -> anyhow::Result<()> {
    summarise(target, |store, partition| {
        let mut reader = Reader::open_earliest(store, partition)?;
        let (first_sequence, mut totals) = (reader.next_sequence(), Totals::default());
        for record in &mut reader {
            totals.count(&record?);
        }
        Ok(Partition {
            partition,
            first_sequence,
            totals,
            state: None,
            snapshots: super::snapshot::verify(store, partition)?,
            torn_tail: reader.torn_tail().cloned(),
        })
    })
}

pub(super) fn replay(target: &Target) -> anyhow::Result<()> {
    summarise(target, |store, partition| {
        let replayed = uncross_journal::replay(store, partition)?;
        let first_sequence = replayed.from.as_ref().map_or(1, |from| from.sequence + 1);
        let state = Some(State {
            live_orders: replayed.engine.live_orders(),
            completed_events: replayed.completed_events,
            hash: replayed.engine.state_hash(),
        });
        Ok(Partition {
            partition,
            first_sequence,
            totals: replayed.totals,
            state,
            snapshots: replayed.from.iter().count() + replayed.confirmed.len(),
            torn_tail: replayed.torn_tail,
        })
    })
}

fn summarise(
    target: &Target,
    read: impl Fn(&Store, u16) -> Result<Partition, Error>,
) -> anyhow::Result<()> {
    let (store, partitions) = target.open()?;
    let partitions =
        partitions.map(|partition| read(&store, partition)).collect::<Result<Vec<_>, _>>()?;
    let mut totals = Totals::default();
    partitions.iter().for_each(|partition| totals += partition.totals);
    let hashes: Option<Vec<u64>> =
        partitions.iter().map(|partition| Some(partition.state.as_ref()?.hash)).collect();
    let state_hash = hashes.map(uncross_journal::state_hash);
    target.format.print(&Summary { ok: true, totals, state_hash, partitions })
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Totals { commands, events, orders, trades, traded_quantity, .. } = self.totals;
        let replayed = self.state_hash.is_some();
        let verdict = if replayed { "replays as it was recorded" } else { "is intact" };
        writeln!(f, "The journal {verdict}.")?;
        writeln!(f, "partitions       {}", self.partitions.len())?;
        let snapshots: usize = self.partitions.iter().map(|partition| partition.snapshots).sum();
        writeln!(f, "snapshots        {snapshots}")?;
        writeln!(f, "commands         {commands}")?;
        writeln!(f, "events           {events}")?;
        writeln!(f, "orders           {orders}")?;
        writeln!(f, "trades           {trades}")?;
        writeln!(f, "traded quantity  {traded_quantity}")?;
        if let Some(hash) = &self.state_hash {
            let states = self.partitions.iter().flat_map(|partition| &partition.state);
            let live_orders: usize = states.map(|state| state.live_orders).sum();
            writeln!(f, "live orders      {live_orders}\nstate hash       {hash}")?;
        }
        self.partitions.iter().try_for_each(|partition| partition.write_notes(f))
    }
}

impl Partition {
    fn write_notes(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = self.partition;
        if let first @ 2.. = self.first_sequence {
            write!(f, "Partition {number} was checked from command {first} on. ")?;
            writeln!(f, "If earlier ones are archived, name their folder with --archive.")?;
        }
        if let Some(torn) = &self.torn_tail {
            writeln!(f, "Partition {number} ends in {torn}.")?;
            writeln!(f, "That write is under way or was cut short; a start sets it aside.")?;
        }
        match self.state.as_ref().map_or(0, |state| state.completed_events) {
            0 => Ok(()),
            count => writeln!(f, "Partition {number}: replay completed the last {count} event(s)."),
        }
    }
}

impl Failure<'_> {
    pub(super) fn new(error: &Error) -> Failure<'_> {
        Failure { ok: false, error: error.to_string(), place: error.place() }
    }
}

impl fmt::Display for Failure<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Failed: {}.", self.error)
    }
}
