//! A thread that polls its agents in turn.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;
use std::{io, process};

use serde::{Deserialize, Serialize};
use uncross_os::mpsc;
use uncross_os::thread::{Builder, JoinHandle};

use crate::waker::Bell;
use crate::{Agent, Clock, Progress, Waker, host};

/// The longest that a parked thread sleeps, and so how late it can see that a time has come.
pub const TICK: Duration = Duration::from_millis(10);

/// How long a thread that parks looks for more work first: about what a wake-up would cost.
const SPIN_NS: u64 = 50_000;

/// What a thread does when its agents are idle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Idle {
    /// Keeps polling: the least latency, for a whole core.
    Spin,
    /// Keeps polling for 50 µs, and then sleeps.
    Park,
}

/// A thread that has not started. Its [`Waker`] exists before its agents do.
pub struct Thread {
    name: String,
    core: Option<usize>,
    waker: Waker,
    agents: Vec<Box<dyn Agent>>,
}

/// A started thread. Dropping this leaves it running.
#[derive(Debug)]
pub struct Running {
    handle: JoinHandle<()>,
    refused_core: Option<usize>,
}

impl Thread {
    /// A thread to be pinned to `core`, if one is given. Unless `idle` says otherwise, it spins on
    /// an isolated core and parks anywhere else. Linux shows the first 15 bytes of its name.
    pub fn new(name: &str, core: Option<usize>, idle: Option<Idle>) -> io::Result<Thread> {
        let isolated = || core.is_some_and(|core| host::isolated_cores().contains(&core));
        let spins =
            uncross_os::is_simulated() || idle.map_or_else(isolated, |idle| idle == Idle::Spin);
        let waker = Waker(if spins { None } else { Some(Arc::new(Bell::new()?)) });
        Ok(Thread { name: name.replace('\0', ""), core, waker, agents: Vec::new() })
    }

    /// How it will idle.
    pub fn idle(&self) -> Idle {
        if self.waker.0.is_some() { Idle::Park } else { Idle::Spin }
    }

    /// What wakes it.
    pub fn waker(&self) -> Waker {
        self.waker.clone()
    }

    /// Adds an agent. Each round polls them in the order that they were added.
    pub fn add(&mut self, agent: impl Agent + 'static) {
        self.agents.push(Box::new(agent));
    }

    /// Starts it. It ends when all of its agents have finished.
    pub fn start(mut self, clock: Clock) -> io::Result<Running> {
        let (report, pinning) = mpsc::sync_channel(1);
        let handle = Builder::new().name(self.name.clone()).spawn(move || {
            let _ = report.send(self.core.filter(|core| !host::pin(*core)));
            if uncross_os::is_simulated() {
                return self.run(clock);
            }
            // The other agents must not carry on without this one, whatever the Cargo profile.
            if catch_unwind(AssertUnwindSafe(|| self.run(clock))).is_err() {
                process::abort();
            }
        })?;
        Ok(Running { handle, refused_core: pinning.recv().map_err(io::Error::other)? })
    }

    fn run(&mut self, clock: Clock) {
        let bell = self.waker.0.clone();
        // When the present idleness began; a tick that finds no work does not end it.
        let mut idle_since_ns = None;
        while !self.agents.is_empty() {
            let now_ns = clock.now_ns();
            if self.round(now_ns) {
                idle_since_ns = None;
            } else if let Some(bell) = &bell
                && now_ns.wrapping_sub(*idle_since_ns.get_or_insert(now_ns)) >= SPIN_NS
            {
                bell.doorbell.prepare_to_sleep();
                if self.round(clock.now_ns()) {
                    bell.doorbell.woke();
                    idle_since_ns = None;
                } else {
                    self.sleep(bell);
                }
            } else {
                std::hint::spin_loop();
            }
        }
    }

    /// Polls each agent once, and says whether any got on.
    fn round(&mut self, now_ns: u64) -> bool {
        let mut busy = false;
        self.agents.retain_mut(|agent| {
            let progress = agent.poll(now_ns);
            busy |= progress != Progress::Idle;
            progress != Progress::Finished
        });
        uncross_os::end_round(busy);
        busy
    }

    fn sleep(&mut self, bell: &Bell) {
        if !self.agents.iter_mut().any(|agent| agent.park(bell.fd(), TICK)) {
            bell.wait(TICK);
        }
        bell.doorbell.woke();
        bell.silence();
    }
}

impl Running {
    /// The core that it was to be pinned to, if the host refused. It then runs unpinned.
    pub fn refused_core(&self) -> Option<usize> {
        self.refused_core
    }

    /// Whether all of its agents have finished.
    pub fn is_finished(&self) -> bool {
        self.handle.is_finished()
    }

    /// Waits until all of its agents have finished.
    pub fn join(self) {
        self.handle.join().expect("a panic ends the process");
    }
}
