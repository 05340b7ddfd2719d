//! What a running venue shows of itself.
//!
//! Each figure has one writer, an agent, which uses plain relaxed stores. A reader takes no lock
//! that an agent could wait for, and may see two figures from slightly different moments.

mod gateway;
mod latency;

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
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
use crate::cluster::NodeStatus;
use crate::link::Ending;
use crate::lock;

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
    /// Which.
    pub partition: u16,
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
    partitions: Vec<(u16, PartitionMeter, MarkReader)>,
    gateways: Vec<Arc<Board>>,
    pulses: Vec<Pulse>,
    started_ns: u64,
}

impl Meters {
    pub(crate) fn partition(
        &mut self,
        number: u16,
        totals: &Totals,
        durable: MarkReader,
    ) -> PartitionMeter {
        let meter = PartitionMeter::default();
        meter.show(totals);
        self.partitions.push((number, meter.clone(), durable));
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

    pub(crate) fn finish(
        self,
        clock: &Clock,
        ending: Arc<Ending>,
        group: Option<Group>,
    ) -> Metrics {
        let (clock, started_ns) = (clock.to_owned(), clock.now_ns());
        self.pulses.iter().for_each(|pulse| pulse.beat(started_ns));
        let meters = Mutex::new(Arc::new(Meters { started_ns, ..self }));
        Metrics(Arc::new(Shared { meters, clock, ending, group }))
    }
}

struct Shared {
    /// A cluster's node swaps them when its role changes.
    meters: Mutex<Arc<Meters>>,
    clock: Clock,
    ending: Arc<Ending>,
    group: Option<Group>,
}

type Group = Box<dyn Fn() -> Vec<NodeStatus> + Send + Sync>;

/// A running venue's figures. Clones read the same ones, from any thread, and outlive the venue.
#[derive(Clone)]
pub struct Metrics(Arc<Shared>);

impl Metrics {
    fn meters(&self) -> Arc<Meters> {
        lock(&self.0.meters).clone()
    }

    /// Has it show another's figures from now on.
    pub(crate) fn show(&self, other: &Metrics) {
        *lock(&self.0.meters) = other.meters();
    }

    /// The venue's time.
    pub fn now_ns(&self) -> u64 {
        self.0.clock.now_ns()
    }

    /// The venue's time when it had recovered, and began to serve. A cluster's node begins
    /// anew with each role.
    pub fn started_ns(&self) -> u64 {
        self.meters().started_ns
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
        let oldest_ns = self.meters().pulses.iter().map(|pulse| pulse.0.get()).min();
        Duration::from_nanos(oldest_ns.map_or(0, |it| self.now_ns().saturating_sub(it)))
    }

    /// One for each partition that is matched here.
    pub fn partitions(&self) -> Vec<PartitionFigures> {
        let read = |(partition, meter, durable): &(u16, PartitionMeter, MarkReader)| {
            let durable_sequence = durable.get();
            let [commands, events, orders, trades, reportable_sequence] =
                meter.0.each_ref().map(Figure::get);
            let commands = commands.max(durable_sequence);
            PartitionFigures {
                partition: *partition,
                durable_sequence,
                commands,
                events,
                orders,
                trades,
                reportable_sequence,
            }
        };
        self.meters().partitions.iter().map(read).collect()
    }

    /// At a cluster's node: itself, and then the others of its group as it has last heard of them.
    pub fn group(&self) -> Vec<NodeStatus> {
        self.0.group.as_ref().map_or_else(Vec::new, |group| group())
    }

    /// One for each protocol that is served.
    pub fn gateways(&self) -> Vec<GatewayFigures> {
        self.meters().gateways.iter().map(|board| board.figures()).collect()
    }

    /// The sessions that are logged on, over any protocol.
    pub fn connections(&self) -> Vec<Connection> {
        self.meters().gateways.iter().flat_map(|board| board.connections()).collect()
    }
}
