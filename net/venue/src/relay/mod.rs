//! Carries durable trade prices to the on-event orders of every partition (STP-8).

mod abroad;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};
use uncross_core::{Command, Event, Instrument, InstrumentId, OrderKind, Price, Trade, TradeKind};
use uncross_journal::Record;

pub(crate) use self::abroad::{Abroad, Cursor};
use crate::link::Gate;
use crate::reference::Reference;

/// With more signals than this waiting for one partition, members' requests wait in all of them.
const SIGNALS_MAX: usize = 4096;

/// The sources that a partition's on-event orders have ever named, and perhaps some others.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sources([u64; 32]);

impl Sources {
    #[inline]
    fn named(command: &Command) -> Option<u64> {
        let kind = match command {
            Command::Enter(order) => &order.terms.kind,
            Command::Modify(order) => &order.terms.kind,
            _ => return None,
        };
        if let &OrderKind::OnEvent { source, .. } = kind { Some(source) } else { None }
    }

    /// Says whether the command names one.
    #[inline]
    pub(crate) fn note(&mut self, command: &Command) -> bool {
        let Some(source) = Sources::named(command) else { return false };
        self.0[Sources::word(source)] |= 1 << (source % 64);
        true
    }

    #[inline]
    pub(crate) fn may_hold(&self, source: u64) -> bool {
        self.0[Sources::word(source)] >> (source % 64) & 1 == 1
    }

    fn word(source: u64) -> usize {
        (source / 64 % 32) as usize
    }
}

/// On while trades make signals faster than some partition takes them. Holding back the requests
/// bounds the queues, and cannot deadlock as holding back the records would.
#[derive(Clone, Default)]
pub(crate) struct Congestion(Arc<AtomicBool>);

impl Congestion {
    #[inline]
    pub(crate) fn is_on(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// The trade of an event, if on-event orders see it: like stops, they see no midpoint (REF-3).
#[inline]
fn seen_trade(record: &Record) -> Option<&Trade> {
    let Record::Event(Event::Trade(trade)) = record else { return None };
    (!matches!(trade.kind, TradeKind::Midpoint | TradeKind::VolumeDiscovery)).then_some(trade)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Signal {
    at_ns: u64,
    source: u64,
    price: Price,
}

/// The prices at which one command traded an instrument. Only the two ends can trigger anything.
struct Sweep {
    sequence: u64,
    at_ns: u64,
    source: u64,
    low: Price,
    high: Price,
}

#[derive(Default)]
struct Lane {
    security_ids: Vec<u64>,
    /// The sequence and time of the command whose events are passing.
    command: (u64, u64),
    /// This partition's trades that are not yet durable. The answer ring bounds them.
    sweeps: VecDeque<Sweep>,
    /// What this partition is yet to be sent. Its matcher takes these before any order.
    signals: VecDeque<Signal>,
}

#[derive(Default)]
pub(crate) struct Relay {
    lanes: Vec<Lane>,
    /// The partitions that can hold on-event orders.
    targets: Vec<usize>,
    pub congestion: Congestion,
    /// In a cluster of several partitions, with the sources that it has been told of.
    abroad: Option<(Arc<Abroad>, Sources)>,
}

impl Relay {
    /// Starts with the prices that a crash or a stop may have kept from a partition.
    pub(crate) fn new(reference: &Reference, histories: &[&History]) -> Relay {
        let mut relay = Relay::default();
        for (partition, instruments) in reference.hosted().iter().enumerate() {
            let security_ids =
                instruments.iter().map(|instrument| instrument.security_id).collect();
            relay.lanes.push(Lane { security_ids, ..Lane::default() });
            if instruments.iter().any(|instrument| instrument.profile.has_on_event_orders()) {
                relay.targets.push(partition);
            }
        }
        for &target in &relay.targets {
            let sources = histories.iter().zip(&relay.lanes);
            let prices = sources.flat_map(|(history, lane)| history.prices(&lane.security_ids));
            let mut missed: Vec<_> =
                prices.filter(|signal| histories[target].may_have_missed(signal)).collect();
            missed.sort_unstable();
            missed.dedup();
            relay.lanes[target].signals = missed.into();
        }
        relay
    }

    /// Has it trade prices with other groups too. `history` is that of its one partition.
    pub(crate) fn reach(&mut self, abroad: Arc<Abroad>, history: &History) {
        abroad.begin(history, history.prices(&self.lanes[0].security_ids));
        self.abroad = Some((abroad, history.watched));
    }

    /// Here and below, partitions count from the first that is matched here.
    #[inline]
    pub(crate) fn observe(&mut self, partition: usize, record: &Record) {
        if let Record::Command { command: Command::DefineInstrument(id, new), .. } = record {
            self.define(partition, *id, new);
        }
        if self.targets.is_empty() && self.abroad.is_none() {
            return;
        }
        let lane = &mut self.lanes[partition];
        if let Record::Command { sequence, time_ns, command } = record {
            lane.command = (*sequence, *time_ns);
            if let Some((abroad, watched)) = &mut self.abroad {
                abroad.note(watched, command);
            }
        } else if let Some(trade) = seen_trade(record) {
            let ((sequence, at_ns), price) = (lane.command, trade.price);
            let source = lane.security_ids[trade.instrument().0 as usize];
            match lane.sweeps.back_mut() {
                Some(sweep) if (sweep.sequence, sweep.source) == (sequence, source) => {
                    (sweep.low, sweep.high) = (sweep.low.min(price), sweep.high.max(price));
                }
                _ => lane.sweeps.push_back(Sweep {
                    sequence,
                    at_ns,
                    source,
                    low: price,
                    high: price,
                }),
            }
        }
    }

    #[cold]
    fn define(&mut self, partition: usize, id: InstrumentId, new: &Instrument) {
        let security_ids = &mut self.lanes[partition].security_ids;
        security_ids.extend((id.0 as usize == security_ids.len()).then_some(new.security_id));
        if new.profile.has_on_event_orders() && !self.targets.contains(&partition) {
            self.targets.push(partition);
        }
    }

    /// Sets the congestion, and says whether it has just ended. A venue that stops has none.
    #[inline]
    pub(crate) fn regulate(&mut self, stopping: bool) -> bool {
        let behind = |&target: &usize| self.lanes[target].signals.len() > SIGNALS_MAX;
        let (was, is) = (self.congestion.is_on(), !stopping && self.targets.iter().any(behind));
        if was != is {
            self.congestion.0.store(is, Relaxed);
        }
        was && !is
    }

    /// Passes on the partition's trades that have become durable, and says whether there were any.
    pub(crate) fn release(&mut self, partition: usize, gate: &mut Gate) -> bool {
        let mut released = false;
        let mut ticker = match &self.abroad {
            _ if self.lanes[partition].sweeps.is_empty() => return false,
            // If another group is reading it, the trades wait for the next round.
            Some((abroad, _)) => match abroad.ticker.try_lock() {
                Ok(ticker) => Some(ticker),
                Err(_) => return true,
            },
            None => None,
        };
        while let Some(Sweep { at_ns, source, low, high, .. }) =
            self.lanes[partition].sweeps.pop_front_if(|sweep| gate.passes(sweep.sequence))
        {
            for &target in &self.targets {
                let prices = [low, high].into_iter().take(if low == high { 1 } else { 2 });
                let signals = prices.map(|price| Signal { at_ns, source, price });
                self.lanes[target].signals.extend(signals);
            }
            if let Some(ticker) = &mut ticker {
                [low, high]
                    .into_iter()
                    .for_each(|price| ticker.add(Signal { at_ns, source, price }));
            }
            released = true;
        }
        released
    }

    /// The next signal for a partition.
    pub(crate) fn next(&mut self, partition: usize) -> Option<Command> {
        self.lanes[partition].signals.pop_front().map(Command::from)
    }
}

impl From<Signal> for Command {
    fn from(Signal { at_ns, source, price }: Signal) -> Command {
        Command::Signal { source, price, at_ns }
    }
}

/// What a partition's journal says about prices that were traded, and that were passed on.
/// Snapshots store it as it is.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct History {
    time_ns: u64,
    pub watched: Sources,
    /// When it was first sent an on-event order.
    watching_since_ns: Option<u64>,
    /// For each source, the time of the last price that it got.
    signalled_ns: BTreeMap<u64, u64>,
    /// For each instrument, the trades that no later one was as high as, and as low as. An order
    /// that any other trade would trigger is triggered by one of these.
    extremes: BTreeMap<InstrumentId, [Vec<(Price, u64)>; 2]>,
}

impl History {
    pub(crate) fn observe(&mut self, record: &Record) {
        if let Record::Command { time_ns, command, .. } = record {
            self.time_ns = *time_ns;
            if let Command::Signal { source, at_ns, .. } = command {
                self.signalled_ns.insert(*source, *at_ns);
            } else if self.watched.note(command) {
                self.watching_since_ns.get_or_insert(*time_ns);
            }
        } else if let Some(trade) = seen_trade(record) {
            let [highs, lows] = self.extremes.entry(trade.instrument()).or_default();
            while highs.pop_if(|(price, _)| *price <= trade.price).is_some() {}
            while lows.pop_if(|(price, _)| *price >= trade.price).is_some() {}
            highs.push((trade.price, self.time_ns));
            lows.push((trade.price, self.time_ns));
        }
    }

    fn prices<'a>(&'a self, security_ids: &'a [u64]) -> impl Iterator<Item = Signal> + 'a {
        self.extremes.iter().flat_map(|(instrument, extremes)| {
            let source = security_ids[instrument.0 as usize];
            extremes.iter().flatten().map(move |&(price, at_ns)| Signal { at_ns, source, price })
        })
    }

    /// A signal that comes twice does no harm: it reaches only orders that are older than it.
    fn may_have_missed(&self, signal: &Signal) -> bool {
        let last_ns = self.signalled_ns.get(&signal.source).copied().unwrap_or(0);
        self.watching_since_ns.is_some_and(|since_ns| signal.at_ns >= since_ns.max(last_ns))
    }
}

#[cfg(test)]
mod tests;
