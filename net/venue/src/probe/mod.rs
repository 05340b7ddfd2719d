//! What a benchmark needs from inside a venue: to pause its threads while another server has their
//! cores, to learn which datagrams it sent, and to time each request's stages.
//!
//! It is made for one partition and one session at a time. Without a [`Probe`], each point on the
//! order path tests one thread-local byte.

mod echo;
mod tap;

use std::os::fd::BorrowedFd;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use uncross_feed::Channel;
use uncross_runtime::{Agent, Progress};

pub use self::echo::Echo;
use self::tap::{Level, Mark};
pub(crate) use self::tap::{Point, datagram, mark, reached};

/// A round of a polling loop that takes longer than this is a stall.
pub const STALL: Duration = Duration::from_micros(250);

/// The stages of a request, in order.
pub const STAGES: [&str; 5] = ["read", "ring", "match", "journal", "send"];

/// Watches one server's threads. Give a clone to [`Options::probe`](crate::Options::probe).
#[derive(Clone)]
pub struct Probe(Arc<Shared>);

struct Shared {
    level: Level,
    /// It changes only under the lock.
    paused: AtomicBool,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// The threads that neither rest nor have finished.
    running: usize,
    marks: Vec<Mark>,
    trace: Trace,
}

/// The threads rest until this is dropped. They cannot stop before that.
pub struct Pause(Probe);

/// What the threads did between two pauses.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Trace {
    /// The feed's, in order. Each went out on both services.
    pub datagrams: Vec<Datagram>,
    /// The nanoseconds that each request spent in each of the [`STAGES`], if they were asked for.
    pub stages: Vec<[u64; STAGES.len()]>,
    /// The time in rounds that were longer than [`STALL`].
    pub stalled: Duration,
    /// The time for which other threads had their cores.
    pub waited: Duration,
}

/// One of the feed's datagrams, and when it left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Datagram {
    /// How many requests had been answered.
    answered: u64,
    /// From the round that answered the last of them.
    delay_ns: u64,
    channel: Channel,
    bytes: usize,
}

impl Datagram {
    /// Its length.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

/// How long the calling thread has been ready to run while another had its core. It is zero where
/// the kernel does not say.
pub fn waited_for_core() -> Duration {
    let text = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    Duration::from_nanos(text.split(' ').nth(1).and_then(|it| it.parse().ok()).unwrap_or(0))
}

impl Probe {
    /// Timing the `stages` reads the clock five more times for each request.
    pub fn new(stages: bool) -> Probe {
        let level = if stages { Level::Stages } else { Level::Feed };
        let (paused, state, changed) = Default::default();
        Probe(Arc::new(Shared { level, paused, state, changed }))
    }

    /// Watches an agent that has a thread to itself.
    pub fn watch<A: Agent>(&self, agent: A) -> impl Agent + use<A> {
        self.state().running += 1;
        Watched { agent, probe: self.clone(), waited: None, round_ns: None, stalled_ns: 0 }
    }

    /// Waits until every thread rests between two rounds, and says what they did.
    pub fn pause(&self) -> (Pause, Trace) {
        let state = self.state();
        self.0.paused.store(true, Relaxed);
        let mut state = self.wait_while(state, |state| state.running > 0);
        let mut trace = std::mem::take(&mut state.trace);
        trace.stages = tap::stages(&std::mem::take(&mut state.marks));
        (Pause(self.clone()), trace)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_while<'a>(
        &self,
        state: MutexGuard<'a, State>,
        condition: impl FnMut(&mut State) -> bool,
    ) -> MutexGuard<'a, State> {
        self.0.changed.wait_while(state, condition).unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Pause {
    fn drop(&mut self) {
        let _state = self.0.state();
        self.0.0.paused.store(false, Relaxed);
        self.0.0.changed.notify_all();
    }
}

struct Watched<A> {
    agent: A,
    probe: Probe,
    /// The thread's wait for its core up to the last pause. `None` before the first round.
    waited: Option<Duration>,
    /// When the last round began, unless the thread has slept since.
    round_ns: Option<u64>,
    stalled_ns: u64,
}

impl<A> Watched<A> {
    #[cold]
    fn rest(&mut self, waited: Duration) {
        let (mut state, shared) = (self.probe.state(), &self.probe.0);
        let State { marks, trace, running } = &mut *state;
        tap::hand_over(marks, &mut trace.datagrams);
        trace.stalled += Duration::from_nanos(std::mem::take(&mut self.stalled_ns));
        trace.waited += waited_for_core().saturating_sub(waited);
        *running -= 1;
        shared.changed.notify_all();
        self.probe.wait_while(state, |_| shared.paused.load(Relaxed)).running += 1;
    }
}

impl<A: Agent> Agent for Watched<A> {
    #[inline]
    fn poll(&mut self, now_ns: u64) -> Progress {
        match self.waited {
            None => tap::switch_on(self.probe.0.level),
            Some(waited) if self.probe.0.paused.load(Relaxed) => self.rest(waited),
            Some(_) => {
                let last_ns = self.round_ns.replace(now_ns).unwrap_or(now_ns);
                let round_ns = now_ns.saturating_sub(last_ns);
                self.stalled_ns += if round_ns > STALL.as_nanos() as u64 { round_ns } else { 0 };
                tap::begin_round(now_ns);
                return self.agent.poll(now_ns);
            }
        }
        // `now_ns` is stale by now, so the agent waits for the next round.
        (self.waited, self.round_ns) = (Some(waited_for_core()), None);
        Progress::Busy
    }

    fn park(&mut self, wake: BorrowedFd<'_>, timeout: Duration) -> bool {
        self.round_ns = None;
        self.agent.park(wake, timeout)
    }
}

impl<A> Drop for Watched<A> {
    fn drop(&mut self) {
        self.probe.state().running -= 1;
        self.probe.0.changed.notify_all();
    }
}
