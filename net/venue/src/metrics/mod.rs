//! What a running venue shows of itself.
//!
//! Each figure has one writer, an agent, which uses plain relaxed stores. A reader takes no lock
//! that an agent could wait for, and may see two figures from slightly different moments.

mod gateway;
mod latency;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crossbeam_utils::CachePadded;
use serde::Serialize;
use uncross_journal::Totals;
use uncross_ringbuf::MarkReader;
use uncross_runtime::Clock;

use self::gateway::Board;
pub(crate) use self::gateway::GatewayMeter;
pub use self::gateway::{Connection, GatewayFigures, Protocol};
pub use self::latency::Latency;
use crate::link::Ending;

/// A number with one writer.
#[derive(Default)]
struct Figure(AtomicU64);

impl Figure {
    #[inline]
    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    #[inline]
    fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }

    #[inline]
    fn add(&self, amount: u64) {
        self.set(self.get().wrapping_add(amount));
    }
}

/// Where a partition stands. The counts are of all that its journal has recorded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PartitionFigures {
    /// The last command that is written, and as durable as the configuration asks.
    pub durable_sequence: u64,
    /// Commands, refused ones included. This is the last one's sequence.
    pub commands: u64,
    /// Events.
    pub events: u64,
    /// Orders and quote sides that were accepted.
    pub orders: u64,
    /// Trades on the book.
    pub trades: u64,
    /// The last command since this start that ended an instrument's day or reviewed a trade, or 0.
    pub reportable_sequence: u64,
}

/// The out-of-band agent's end of a partition's figures.
#[derive(Clone, Default)]
pub(crate) struct PartitionMeter(Arc<CachePadded<[Figure; 5]>>);

impl PartitionMeter {
    #[inline]
    pub(crate) fn show(&self, totals: &Totals) {
        let values = [totals.commands, totals.events, totals.orders, totals.trades];
        self.0.iter().zip(values).for_each(|(figure, value)| figure.set(value));
    }

    pub(crate) fn note_reportable(&self, sequence: u64) {
        self.0[4].set(sequence);
    }
}

/// When a thread last began a round.
#[derive(Clone, Default)]
pub(crate) struct Pulse(Arc<CachePadded<Figure>>);

impl Pulse {
    #[inline]
    pub(crate) fn beat(&self, now_ns: u64) {
        self.0.set(now_ns);
    }
}

/// Hands the agents their meters while a venue is wired.
#[derive(Default)]
pub(crate) struct Meters {
    partitions: Vec<(PartitionMeter, MarkReader)>,
    gateways: Vec<Arc<Board>>,
    pulses: Vec<Pulse>,
}

impl Meters {
    /// The next partition's.
    pub(crate) fn partition(&mut self, totals: &Totals, durable: MarkReader) -> PartitionMeter {
        let meter = PartitionMeter::default();
        meter.show(totals);
        self.partitions.push((meter.clone(), durable));
        meter
    }

    pub(crate) fn gateway(
        &mut self,
        protocol: Protocol,
        connections_max: usize,
        clock: &Clock,
    ) -> GatewayMeter {
        let board = Arc::new(Board::new(protocol, connections_max));
        self.gateways.push(board.clone());
        GatewayMeter::new(board, clock.to_owned())
    }

    pub(crate) fn pulse(&mut self) -> Pulse {
        self.pulses.push_mut(Pulse::default()).clone()
    }

    pub(crate) fn finish(self, clock: &Clock, ending: Arc<Ending>) -> Metrics {
        let (clock, started_ns) = (clock.to_owned(), clock.now_ns());
        self.pulses.iter().for_each(|pulse| pulse.beat(started_ns));
        Metrics(Arc::new(Shared { meters: self, clock, started_ns, ending }))
    }
}

struct Shared {
    meters: Meters,
    clock: Clock,
    started_ns: u64,
    ending: Arc<Ending>,
}

/// A running venue's figures. Clones read the same ones, from any thread, and outlive the venue.
#[derive(Clone)]
pub struct Metrics(Arc<Shared>);

impl Metrics {
    /// The venue's time.
    pub fn now_ns(&self) -> u64 {
        self.0.clock.now_ns()
    }

    /// The venue's time when it had recovered, and began to serve.
    pub fn started_ns(&self) -> u64 {
        self.0.started_ns
    }

    /// Whether the venue has been told to stop, or has failed.
    pub fn is_stopping(&self) -> bool {
        self.0.ending.is_stopping()
    }

    /// Whether the venue has failed, and acknowledges nothing more.
    pub fn has_failed(&self) -> bool {
        self.0.ending.has_failed()
    }

    /// How long ago the slowest thread of the layout began a round. An idle one begins one every
    /// [`TICK`](uncross_runtime::TICK).
    pub fn stall(&self) -> Duration {
        let oldest_ns = self.0.meters.pulses.iter().map(|pulse| pulse.0.get()).min();
        Duration::from_nanos(oldest_ns.map_or(0, |it| self.now_ns().saturating_sub(it)))
    }

    /// By partition.
    pub fn partitions(&self) -> Vec<PartitionFigures> {
        let read = |(meter, durable): &(PartitionMeter, MarkReader)| {
            let durable_sequence = durable.get();
            let [commands, events, orders, trades, reportable_sequence] =
                meter.0.each_ref().map(Figure::get);
            let commands = commands.max(durable_sequence);
            PartitionFigures {
                durable_sequence,
                commands,
                events,
                orders,
                trades,
                reportable_sequence,
            }
        };
        self.0.meters.partitions.iter().map(read).collect()
    }

    /// One for each protocol that is served.
    pub fn gateways(&self) -> Vec<GatewayFigures> {
        self.0.meters.gateways.iter().map(|board| board.figures()).collect()
    }

    /// The sessions that are logged on, over any protocol.
    pub fn connections(&self) -> Vec<Connection> {
        self.0.meters.gateways.iter().flat_map(|board| board.connections()).collect()
    }
}
