//! What passes between the FIX agent and the others. None of it is on the way of an ETI order.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use uncross_core::Command;
use uncross_fix::Memory;
use uncross_journal::Record;
use uncross_os::mpsc::{self, Receiver, Sender};
use uncross_ringbuf::{Consumer, MarkReader, MarkWriter, Producer, durable_mark, ring};
use uncross_runtime::Waker;

use crate::Observer;
use crate::link::Ending;

/// The venue waits for FIX only once that is so many records behind.
const LAG_MAX: usize = 1 << 20;
/// FIX requests queue in their agent, and not in front of ETI's.
const SLOTS_MAX: usize = 256;

/// A matcher's end.
pub(crate) struct MatcherEnd {
    pub requests: Consumer<Command>,
    /// Whether FIX goes before ETI. They take turns.
    pub has_turn: bool,
    written: u64,
    /// How many records had been written when it last paused between two commands.
    whole: MarkWriter,
}

impl MatcherEnd {
    /// The matcher is about to publish so many records, the last of which may end a command.
    #[inline]
    pub(crate) fn note(&mut self, records: usize, between_commands: bool) {
        self.written += records as u64;
        if between_commands {
            self.whole.advance(self.written);
        }
    }
}

/// The FIX agent's end.
pub(super) struct Lane {
    requests: Producer<Command>,
    backlog: VecDeque<Command>,
    closed: bool,
    whole: MarkReader,
    /// How many of the matcher's records have come.
    pub received: u64,
    matcher: Waker,
}

pub(super) fn lane(slots: usize, matcher: Waker) -> (Lane, MatcherEnd) {
    let ((requests, taken), (mark, whole)) = (ring(slots.clamp(1, SLOTS_MAX)), durable_mark());
    let lane =
        Lane { requests, backlog: VecDeque::new(), closed: false, whole, received: 0, matcher };
    (lane, MatcherEnd { requests: taken, has_turn: false, written: 0, whole: mark })
}

impl Lane {
    /// After a stop, the next start does all that the end of a session would.
    pub(super) fn queue(&mut self, command: Command) {
        self.backlog.extend((!self.closed).then_some(command));
    }

    /// Sends what there is room for, and says whether it sent any.
    pub(super) fn send(&mut self, stopping: bool) -> bool {
        let waiting = self.backlog.len();
        while let Some(command) = self.backlog.pop_front_if(|_| self.requests.has_room(1)) {
            self.requests.write(command).expect("there is room");
        }
        let closes = stopping && self.backlog.is_empty() && !self.closed;
        let moved = closes || self.backlog.len() < waiting;
        if moved {
            self.requests.publish();
            if closes {
                self.closed = true;
                self.requests.close();
            }
            self.matcher.wake();
        }
        moved
    }

    /// Whether the last command's events have all come.
    pub(super) fn is_between_commands(&self) -> bool {
        self.whole.get() == self.received
    }
}

#[derive(Default)]
struct Demand {
    lag: AtomicUsize,
    /// Whether the agent waits for an answer. If not, no record is worth a system call to wake it.
    eager: AtomicBool,
}

/// The durable records, each with its partition. They end when the journal has closed.
pub(super) struct Records {
    pub receiver: Receiver<(u16, Record)>,
    demand: Arc<Demand>,
}

impl Records {
    /// `seen` says, by partition, how many of the first records the agent has already.
    pub(super) fn tap(
        mut seen: Vec<usize>,
        agent: Waker,
        ending: Arc<Ending>,
        mut other: Option<Observer>,
    ) -> (Records, Observer) {
        let ((sender, receiver), demand) = (mpsc::channel(), Arc::<Demand>::default());
        let records = Records { receiver, demand: demand.clone() };
        let observer = move |partition: u16, record: &Record| {
            other.iter_mut().for_each(|other| other(partition, record));
            let seen = &mut seen[usize::from(partition)];
            if *seen > 0 {
                *seen -= 1;
                return;
            }
            demand.lag.fetch_add(1, Relaxed);
            // It is gone only if the venue has failed.
            let _ = sender.send((partition, record.clone()));
            if demand.eager.load(Relaxed) {
                agent.wake();
            }
            while demand.lag.load(Relaxed) > LAG_MAX && !ending.has_failed() {
                uncross_os::thread::sleep(Duration::from_millis(1));
            }
        };
        (records, Box::new(observer))
    }

    pub(super) fn taken(&self, count: usize) {
        self.demand.lag.fetch_sub(count, Relaxed);
    }

    pub(super) fn set_eager(&self, eager: bool) {
        self.demand.eager.store(eager, Relaxed);
    }
}

/// How the thread that takes snapshots gets the gateway's memory.
pub(crate) struct Memories {
    /// Each says whether a day has ended.
    wishes: Sender<bool>,
    answers: Receiver<Memory>,
}

/// The agent's end.
pub(super) struct Memorist {
    pub wishes: Receiver<bool>,
    pub answers: Sender<Memory>,
    /// A wish that is not met yet. The end of a day, or of the run, also compacts the store.
    pub waiting: Option<bool>,
    /// The venue's time up to which the last memory knew the requests.
    pub remembered_ns: u64,
}

pub(super) fn memories(remembered_ns: u64) -> (Memories, Memorist) {
    let ((wish, wishes), (answer, answers)) = (mpsc::channel(), mpsc::channel());
    let memorist = Memorist { wishes, answers: answer, waiting: None, remembered_ns };
    (Memories { wishes: wish, answers }, memorist)
}

impl Memories {
    /// The memory as it is now, unless the agent has ended.
    pub(crate) fn ask(&self, day_has_ended: bool) -> Option<Memory> {
        self.wishes.send(day_has_ended).ok()?;
        self.answers.recv().ok()
    }

    /// The memory that the agent left when it ended.
    pub(crate) fn last(&self) -> Option<Memory> {
        self.answers.try_iter().last()
    }
}
