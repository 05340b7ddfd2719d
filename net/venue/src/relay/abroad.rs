//! The same between the groups of a cluster. A leader with on-event orders asks the others.

use std::collections::BTreeMap;
use std::sync::Mutex;

use serde::{Deserialize, Serialize};
use uncross_core::Command;

use super::{History, Signal, Sources};
use crate::lock;

/// What one leader shares between its relay and the threads that talk to other groups.
#[derive(Default)]
pub(crate) struct Abroad {
    pub(super) ticker: Mutex<Ticker>,
    watch: Mutex<Watch>,
}

/// The durable trades that could still trigger an order: for each source, those that no later one
/// was as high as, and as low as. Each has its count.
#[derive(Default)]
pub(super) struct Ticker {
    extremes: BTreeMap<u64, [Vec<(Signal, u64)>; 2]>,
    count: u64,
}

#[derive(Default)]
struct Watch {
    sources: Sources,
    /// For each source, the time of the last price that the partition got.
    signalled_ns: BTreeMap<u64, u64>,
}

/// How far an asker has read a ticker, and for which sources.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Cursor {
    /// Names the ticker. Each leadership has its own.
    ticker: u64,
    count: u64,
    sources: Sources,
}

/// What another group has answered.
#[derive(Serialize, Deserialize)]
pub(crate) struct Inbound(Cursor, Vec<Signal>);

impl Ticker {
    pub(super) fn add(&mut self, signal: Signal) {
        let [highs, lows] = self.extremes.entry(signal.source).or_default();
        while highs.pop_if(|(old, _)| old.price <= signal.price).is_some() {}
        while lows.pop_if(|(old, _)| old.price >= signal.price).is_some() {}
        self.count += 1;
        highs.push((signal, self.count));
        lows.push((signal, self.count));
    }
}

impl Abroad {
    pub(super) fn begin(&self, history: &History, prices: impl Iterator<Item = Signal>) {
        let mut prices: Vec<_> = prices.collect();
        prices.sort_unstable();
        prices.into_iter().for_each(|signal| lock(&self.ticker).add(signal));
        *lock(&self.watch) =
            Watch { sources: history.watched, signalled_ns: history.signalled_ns.clone() };
    }

    /// It takes a lock only for a source that is new.
    #[inline]
    pub(super) fn note(&self, known: &mut Sources, command: &Command) {
        if Sources::named(command).is_some_and(|source| !known.may_hold(source)) {
            known.note(command);
            lock(&self.watch).sources = *known;
        }
    }

    /// What to ask another group for, if anything.
    pub(crate) fn wish(&self, last: Cursor) -> Option<Cursor> {
        let sources = lock(&self.watch).sources;
        let cursor =
            if sources == last.sources { last } else { Cursor { sources, ..Cursor::default() } };
        (sources != Sources::default()).then_some(cursor)
    }

    /// Answers that. `name` is that of this leadership.
    pub(crate) fn offer(&self, name: u64, asked: Cursor) -> Inbound {
        let (ticker, mut signals) = (lock(&self.ticker), Vec::new());
        let seen = if asked.ticker == name { asked.count } else { 0 };
        for (_, extremes) in ticker.extremes.iter().filter(|it| asked.sources.may_hold(*it.0)) {
            let new = extremes.iter().flat_map(|it| it.iter().rev().take_while(|it| it.1 > seen));
            signals.extend(new.map(|it| it.0));
        }
        Inbound(Cursor { ticker: name, count: ticker.count, ..asked }, signals)
    }

    /// The commands for what has come, and how far that reaches.
    pub(crate) fn take(&self, Inbound(cursor, mut signals): Inbound) -> (Cursor, Vec<Command>) {
        signals.sort_unstable();
        signals.dedup();
        let signalled_ns = &mut lock(&self.watch).signalled_ns;
        signals.retain(|signal| {
            let last_ns = signalled_ns.entry(signal.source).or_default();
            *last_ns = signal.at_ns.max(*last_ns);
            *last_ns == signal.at_ns
        });
        (cursor, signals.into_iter().map(Command::from).collect())
    }
}
