//! What passes between the agents.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use uncross_core::{Command, Engine, Event, OrderId, OrderView, SessionId};
use uncross_eti::Ticket;
use uncross_journal::{Record, Totals};
use uncross_ringbuf::{Consumer, MarkReader, Producer, ring};

use crate::Error;

/// The most that one step of a matcher writes to a ring: a slice, its start and its end, and
/// the start and end of what the [`Ledger`](crate::guard::Ledger) puts before it.
pub(crate) const STEP_SLOTS: usize = Engine::SLICE_EVENTS_MAX + 4;

/// From the network to a matcher.
#[allow(clippy::large_enum_variant, reason = "a box would allocate for each order")]
pub(crate) enum Request {
    Command(Command),
    /// Asks for a page of a session's orders.
    Restate(Page),
}

/// Where a restatement stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Page {
    pub ticket: Ticket,
    pub session: SessionId,
    pub after: Option<OrderId>,
}

/// From a matcher to the network, in the order that things happened.
pub(crate) enum Answer {
    /// Nothing from here on leaves before `sequence` is durable.
    Begin {
        sequence: u64,
        time_ns: u64,
        command: Command,
    },
    Event(Event),
    End,
    Restated(Ticket, OrderView),
    /// The next page to ask for. Its `after` is `None` when there is none.
    PageEnd(Page),
}

/// A partition's rings, as the network holds them.
pub(crate) struct NetworkEnd {
    pub requests: Producer<Request>,
    pub answers: Consumer<Answer>,
}

/// The same for its matcher.
pub(crate) struct MatcherEnd {
    pub requests: Consumer<Request>,
    pub control: Consumer<Command>,
    pub answers: Producer<Answer>,
    pub records: Producer<Record>,
}

/// The same for the out-of-band agent.
pub(crate) struct OutOfBandEnd {
    pub control: Producer<Command>,
    pub records: Consumer<Record>,
}

/// Makes a partition's four rings. Those that leave the matcher hold at least two steps: with one,
/// each command would wait for the sync of the one before.
pub(crate) fn rings(slots: usize) -> (NetworkEnd, MatcherEnd, OutOfBandEnd) {
    let (requests, answers) = (ring(slots.max(1)), ring(slots.max(2 * STEP_SLOTS)));
    let (control, records) = (ring(slots.clamp(1, 1024)), ring(slots.max(2 * STEP_SLOTS)));
    let matcher = MatcherEnd {
        requests: requests.1,
        control: control.1,
        answers: answers.0,
        records: records.0,
    };
    let network = NetworkEnd { requests: requests.0, answers: answers.1 };
    (network, matcher, OutOfBandEnd { control: control.0, records: records.1 })
}

/// Says whether a command's results may leave. Without a mark, nothing waits.
#[derive(Clone)]
pub(crate) struct Gate {
    mark: Option<MarkReader>,
    /// The last sight of the mark.
    durable: u64,
}

impl Gate {
    pub(crate) fn new(mark: Option<MarkReader>) -> Gate {
        Gate { durable: if mark.is_some() { 0 } else { u64::MAX }, mark }
    }

    #[inline]
    pub(crate) fn passes(&mut self, sequence: u64) -> bool {
        if sequence > self.durable
            && let Some(mark) = &self.mark
        {
            self.durable = mark.get();
        }
        sequence <= self.durable
    }
}

/// How a venue is told to end, and what its agents leave behind.
pub(crate) struct Ending {
    stop: Arc<AtomicBool>,
    failed: AtomicBool,
    /// Until when a cluster's leader may be taken for the only one.
    lease_ns: AtomicU64,
    outcome: Mutex<Outcome>,
}

#[derive(Default)]
pub(crate) struct Outcome {
    pub failure: Option<Error>,
    pub totals: Totals,
    /// Each partition and its state's hash.
    pub hashes: Vec<(u16, u64)>,
}

impl Ending {
    pub(crate) fn new(stop: Arc<AtomicBool>) -> Arc<Ending> {
        let (failed, outcome) = Default::default();
        Arc::new(Ending { stop, failed, lease_ns: u64::MAX.into(), outcome })
    }

    pub(crate) fn lease(&self, until_ns: u64) {
        self.lease_ns.store(until_ns, Relaxed);
    }

    /// Whether the feed may say that its books are the present ones, as heartbeats and snapshots
    /// do. A leader that wakes from a pause must not, over its successor's.
    #[inline]
    pub(crate) fn is_current(&self, now_ns: u64) -> bool {
        now_ns <= self.lease_ns.load(Relaxed) && !self.has_failed()
    }

    /// Takes no more input, and ends once all that was taken is answered and journaled.
    pub(crate) fn stop(&self) {
        self.stop.store(true, Relaxed);
    }

    #[inline]
    pub(crate) fn is_stopping(&self) -> bool {
        self.stop.load(Relaxed) || self.has_failed()
    }

    /// Ends without waiting for anything to become durable.
    #[cold]
    pub(crate) fn fail(&self, error: Error) {
        self.outcome().failure.get_or_insert(error);
        self.failed.store(true, Relaxed);
    }

    #[inline]
    pub(crate) fn has_failed(&self) -> bool {
        self.failed.load(Relaxed)
    }

    pub(crate) fn outcome(&self) -> MutexGuard<'_, Outcome> {
        self.outcome.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
