//! Starting a venue's threads, and the handle that stops them.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::Serialize;
use uncross_config::{Config, Idle, Transport};
use uncross_core::Command;
use uncross_feed::Addresses;
use uncross_journal::{Record, Totals};
use uncross_os::thread::JoinHandle;
use uncross_runtime::{self as runtime, Clock, Running, Waker};

use crate::control::Control;
use crate::link::Ending;
use crate::notice::Log;
use crate::probe::Probe;
use crate::snapshots::{Snapshots, Snapshotter, Snapshotting};
use crate::wiring::{Plan, Threads, Wired};
use crate::{Error, Metrics, Notice, Notify, Placement, SubmitError};

/// Sees each durable record of this run, with its partition. It is called on the out-of-band
/// thread, and the venue waits for it.
pub type Observer = Box<dyn FnMut(u16, &Record) + Send>;

/// How to start a venue, beyond its configuration.
#[derive(Default)]
#[non_exhaustive]
pub struct Options {
    /// Whether the configuration's instruments and members replace the journal's.
    pub reload: bool,
    /// The time. By default it is the host's.
    pub clock: Clock,
    /// Setting this stops the venue, as [`Venue::stop`] does. A signal handler may.
    pub stop: Arc<AtomicBool>,
    /// Is told what an operator should know.
    pub notify: Option<Notify>,
    /// Sees the durable records.
    pub observer: Option<Observer>,
    /// Watches its threads for a benchmark.
    pub probe: Option<Probe>,
}

/// How a venue stood when it stopped. A replay of its journal gives the same.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// All that has happened since its first start.
    #[serde(flatten)]
    pub totals: Totals,
    /// The hash of the live state, as 16 hex digits.
    pub state_hash: String,
}

/// What a console needs of a venue, or of a cluster's node.
#[derive(Clone)]
#[non_exhaustive]
pub struct Handles {
    /// Its figures.
    pub metrics: Metrics,
    /// What supervises it.
    pub control: Control,
    /// For each of its agents' threads, the core that it is pinned to.
    pub cores: Vec<Option<usize>>,
}

impl From<&Venue> for Handles {
    fn from(venue: &Venue) -> Handles {
        let cores = venue.layout.iter().map(|thread| thread.core).collect();
        Handles { metrics: venue.metrics.clone(), control: venue.control.clone(), cores }
    }
}

/// A running venue. Dropping it stops it.
pub struct Venue {
    address: SocketAddr,
    feed: Option<Addresses>,
    fix_address: Option<SocketAddr>,
    transport: Transport,
    xdp: Option<crate::XdpStatus>,
    layout: Vec<Placement>,
    threads: Vec<Running>,
    /// It ends after the network.
    log: Option<JoinHandle<()>>,
    /// The network's and the out-of-band agent's.
    wakers: [Waker; 2],
    control: Control,
    metrics: Metrics,
    snapshots: Snapshots,
    snapshotting: Option<Snapshotting>,
    ending: Arc<Ending>,
}

impl Venue {
    /// Locks the journal in `folder`, recovers from it, catches up with the schedule, and serves.
    /// It reads none of the folder's other files.
    pub fn start(folder: &Path, config: &Config, options: Options) -> Result<Venue, Error> {
        let Options { reload, clock, stop, notify, observer, probe } = options;
        let mut notify = notify.unwrap_or_else(|| Box::new(drop));
        let (ending, (log, read_log)) = (Ending::new(stop), Log::new());
        let plan = Plan { folder, config, clock, reload, observer, log, ending: ending.clone() };
        let mut venue =
            Venue::launch(plan.wire(None, &mut notify)?, (ending, clock), probe, &mut notify)?;
        venue.log = Some(read_log(notify).map_err(Error::host("start a thread"))?);
        if venue.ending.has_failed() {
            venue.join()?;
        }
        Ok(venue)
    }

    /// Starts the threads of what is wired.
    pub(crate) fn launch(
        wired: Wired,
        (ending, clock): (Arc<Ending>, Clock),
        probe: Option<Probe>,
        notify: &mut dyn FnMut(Notice),
    ) -> Result<Venue, Error> {
        let Wired {
            address,
            feed,
            transport,
            xdp,
            threads,
            wakers,
            control,
            metrics,
            snapshots,
            snapshotter,
            fix,
        } = wired;
        if let Err(cause) = runtime::lock_memory() {
            notify(Notice::MemoryNotLocked(cause));
        }
        let (layout, running, log) = Default::default();
        let mut venue = Venue {
            address,
            feed,
            fix_address: fix.as_ref().map(|fix| fix.0),
            transport,
            xdp,
            layout,
            threads: running,
            log,
            wakers,
            control,
            metrics,
            snapshots,
            snapshotting: None,
            ending,
        };
        match fix.map(|(_, thread)| thread.start(clock)).transpose() {
            Ok(running) => venue.threads.extend(running),
            Err(cause) => return Err(Error::host("start a thread")(cause)),
        }
        venue.run(threads, clock, probe, notify);
        venue.snapshotting = snapshotter.map(Snapshotter::start).transpose()?;
        Ok(venue)
    }

    fn run(
        &mut self,
        threads: Threads,
        clock: Clock,
        probe: Option<Probe>,
        notify: &mut dyn FnMut(Notice),
    ) {
        let mut refused = Vec::new();
        for (planned, (mut thread, crew)) in threads.plan.into_iter().zip(threads.threads) {
            let idle = if thread.idle() == runtime::Idle::Spin { Idle::Spin } else { Idle::Park };
            match &probe {
                Some(probe) => thread.add(probe.watch(crew)),
                None => thread.add(crew),
            }
            let running = match thread.start(clock) {
                Ok(running) => running,
                Err(cause) => return self.ending.fail(Error::host("start a thread")(cause)),
            };
            refused.extend(running.refused_core());
            let core = planned.core.filter(|_| running.refused_core().is_none());
            self.layout.push(Placement { agents: planned.agents, core, idle });
            self.threads.push(running);
        }
        if !refused.is_empty() {
            notify(Notice::CoresRefused(refused));
        }
    }

    /// Where ETI listens, with the real port.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Where the feed goes, with the real port, unless it is off.
    pub fn feed(&self) -> Option<Addresses> {
        self.feed
    }

    /// Where FIX listens, with the real port, if any member has a FIX session.
    pub fn fix_address(&self) -> Option<SocketAddr> {
        self.fix_address
    }

    /// The transport in use.
    pub fn transport(&self) -> Transport {
        self.transport
    }

    /// How AF_XDP is in use, if that is the transport.
    pub fn xdp(&self) -> Option<&crate::XdpStatus> {
        self.xdp.as_ref()
    }

    /// The threads that the agents run on.
    pub fn layout(&self) -> &[Placement] {
        &self.layout
    }

    /// Whether it has neither been told to stop nor failed.
    pub fn is_running(&self) -> bool {
        !self.ending.is_stopping()
    }

    /// Its counters, sessions and answer times.
    pub fn metrics(&self) -> &Metrics {
        &self.metrics
    }

    /// What supervises and operates it.
    pub fn control(&self) -> &Control {
        &self.control
    }

    /// What takes a snapshot on request.
    pub fn snapshots(&self) -> &Snapshots {
        &self.snapshots
    }

    /// Queues a command for a partition, as supervision does; an [`Observer`] sees what comes of
    /// it. An instrument's id is its place in the partition. This waits while the queue is full.
    pub fn submit(&self, partition: u16, command: Command) -> Result<(), SubmitError> {
        self.control.submit(partition, command)
    }

    /// Reads no more, answers and journals all that it has read, logs the members out, takes a
    /// snapshot, and ends.
    pub fn stop(self) -> Result<Summary, Error> {
        self.signal_stop();
        self.wait()
    }

    /// The same, with the last command of its one partition and the hash of that one's state.
    pub(crate) fn stop_one(mut self) -> Result<(u64, u64), Error> {
        self.signal_stop();
        self.threads.drain(..).for_each(Running::join);
        let outcome = std::mem::take(&mut *self.ending.outcome());
        outcome.failure.map_or_else(|| Ok((outcome.totals.commands, outcome.hashes[0].1)), Err)
    }

    /// Waits until [`Options::stop`] is set and the venue has drained, or until it fails.
    pub fn wait(mut self) -> Result<Summary, Error> {
        self.join()
    }

    fn signal_stop(&self) {
        self.ending.stop();
        self.wakers.iter().for_each(Waker::wake);
    }

    fn join(&mut self) -> Result<Summary, Error> {
        self.threads.drain(..).for_each(Running::join);
        self.snapshotting.take().into_iter().for_each(Snapshotting::finish);
        // If the caller's `notify` has panicked, that has been printed, and trading went on.
        let _ = self.log.take().map(JoinHandle::join);
        let mut outcome = std::mem::take(&mut *self.ending.outcome());
        outcome.hashes.sort_unstable();
        let state_hash = uncross_journal::state_hash(outcome.hashes.iter().map(|(_, hash)| *hash));
        outcome.failure.map_or(Ok(Summary { totals: outcome.totals, state_hash }), Err)
    }
}

impl Drop for Venue {
    fn drop(&mut self) {
        if !self.threads.is_empty() {
            self.signal_stop();
            let _ = self.join();
        }
    }
}
