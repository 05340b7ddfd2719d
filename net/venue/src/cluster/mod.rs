//! A venue on several machines. Each process is a [`Node`] of one partition's group.
//!
//! - A node follows: it keeps its engine, FIX's state and the retransmissions level with the
//!   committed log. Once it is elected, those become a [`Venue`](crate::Venue).
//! - That venue releases nothing before a majority has it on disk. When it loses the majority it is
//!   thrown away, with all that it had matched ahead, and the node follows again from its snapshot.
//! - [`Control::of_cluster`] reaches the leaders from any node's folder, and [`gather`] their records.

mod decree;
mod follower;
mod found;
mod gateways;
mod gather;
mod gossip;
mod hub;
mod leader;
mod membership;
mod question;
mod remote;
mod status;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use uncross_config::Config;
use uncross_replication::Mandate;
use uncross_runtime::Background;

pub(crate) use self::decree::Decree;
use self::follower::{Follower, Progress};
pub(crate) use self::follower::{Heir, Succession};
pub use self::found::{BEFORE, found};
pub use self::gateways::{Gateway, Gateways, Served};
pub use self::gather::{MIRRORS, gather, side_by_side};
use self::hub::Hub;
pub use self::remote::Remote;
pub use self::status::{Check, NodeStatus, Report};
pub use uncross_replication::{Role, released};

use crate::control::Control;
use crate::notice::Log;
use crate::{Error, Handles, Notice, Options, Summary, fix, lock, network, wiring};

/// How often an idle node looks at its log and its role.
const TICK: Duration = Duration::from_millis(4);
/// A follower that has not been level for so long would be slow to take over.
const WARM_LAG_MAX: Duration = Duration::from_millis(200);
/// How long a follower that is told to stop waits for a leader that is stopping too.
const LAST_WORDS: Duration = Duration::from_secs(5);

/// A running node. Dropping it stops it.
pub struct Node {
    hub: Arc<Hub>,
    handles: Handles,
    thread: Option<JoinHandle<Result<Summary, Error>>>,
    log: Option<uncross_os::thread::JoinHandle<()>>,
}

impl Node {
    /// Locks the journal in a node's folder, and joins its group. `config` is that folder's. Of the
    /// options it takes the clock, `stop` and `notify`.
    pub fn start(folder: &Path, config: &Config, options: Options) -> Result<Node, Error> {
        if options.reload {
            return Err(Error::Cluster(
                "a cluster takes changed files from `ctl reload`".to_owned(),
            ));
        }
        let (log, read_log) = Log::new();
        let reading = read_log(options.notify.unwrap_or_else(|| Box::new(drop)));
        let reading = reading.map_err(Error::host("start a thread"))?;
        let (control, cores) = (Control::of_cluster(folder)?, wiring::cores(config));
        let hub = Hub::new(folder, config, (options.clock, options.stop), log)?;
        let (own, background) = (hub.clone(), Background::beside(&cores));
        // Raft's threads inherit the cores of this one. The agents' threads pin themselves.
        let started = thread::scope(|scope| {
            let start = || {
                background.step_aside();
                hub.join_group()?;
                let thread = thread::Builder::new().name("node".to_owned());
                let spawn =
                    |()| thread.spawn(move || run(&own)).map_err(Error::host("start a thread"));
                try_network(config).and_then(spawn).inspect_err(|_| hub.leave_group())
            };
            scope.spawn(start).join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        let handles = Handles { metrics: hub.metrics.clone(), control, cores };
        Ok(Node { hub, handles, thread: Some(started?), log: Some(reading) })
    }

    /// Its figures, and the control of the whole cluster.
    pub fn handles(&self) -> &Handles {
        &self.handles
    }

    /// Hands over if it leads, takes a snapshot, and ends.
    pub fn stop(self) -> Result<Summary, Error> {
        self.hub.ending.stop();
        self.wait()
    }

    /// Waits until [`Options::stop`] is set and it has done that, or until it fails. The summary is
    /// of what it knew to be committed.
    pub fn wait(mut self) -> Result<Summary, Error> {
        self.join().expect("it is joined once")
    }

    fn join(&mut self) -> Option<Result<Summary, Error>> {
        let ended = self.thread.take()?.join();
        lock(&self.hub.log).take();
        let _ = self.log.take().map(|it| it.join());
        Some(ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.hub.ending.stop();
        self.join();
    }
}

/// Opens and closes what a leader opens. A port that is taken, an address that is not this host's
/// or a missing privilege would otherwise show only at a failover.
fn try_network(config: &Config) -> Result<(), Error> {
    let (mut tcp, ..) = network::listen(config, &mut drop)?;
    network::feed::open(config, &mut tcp)?;
    config.fix_address().map_or(Ok(()), |_| fix::listen(config).map(drop))
}

/// Ends the process if its thread unwinds: a node that only votes would be elected, and not trade.
struct AbortOnPanic;

impl Drop for AbortOnPanic {
    fn drop(&mut self) {
        if thread::panicking() {
            std::process::abort();
        }
    }
}

fn run(hub: &Arc<Hub>) -> Result<Summary, Error> {
    thread::scope(|scope| {
        let _abort = AbortOnPanic;
        let gossip = thread::Builder::new().name("gossip".to_owned());
        let gossip = gossip.spawn_scoped(scope, || gossip::run(hub));
        let ended = gossip.map_err(Error::host("start a thread")).and_then(|_| take_turns(hub));
        if ended.is_err() {
            hub.ending.fail(Error::Stopping);
        }
        hub.leave_group();
        ended
    })
}

/// What ends a time as a follower.
enum Turn {
    Lead(Mandate),
    /// Its files or its settings change under it.
    Again,
    Stop,
}

fn take_turns(hub: &Arc<Hub>) -> Result<Summary, Error> {
    loop {
        while hub.is_vacating.load(Relaxed) || hub.standing()?.committed.is_none() {
            if hub.ending.is_stopping() {
                return Ok(Summary::default());
            }
            thread::sleep(TICK);
        }
        let _files = lock(&hub.files);
        hub.set_warm(false);
        let mut follower = Follower::open(hub)?;
        match follow(hub, &mut follower)? {
            Turn::Lead(mandate) => leader::lead(hub, follower, &mandate)?,
            Turn::Again => {}
            Turn::Stop => {
                hub.leave_group();
                return follower.finish();
            }
        }
    }
}

fn follow(hub: &Hub, follower: &mut Follower) -> Result<Turn, Error> {
    let (mut mandate, mut stopping_since, mut level_at) = (None::<Mandate>, None, None);
    loop {
        let standing = hub.standing()?;
        if hub.is_vacating.load(Relaxed) {
            return Ok(Turn::Again);
        }
        let progress = follower.poll(standing.committed.unwrap_or(0))?;
        if matches!(progress, Progress::Level) {
            level_at = Some(Instant::now());
        }
        hub.set_warm(follower.is_warm() && level_at.is_some_and(|at| at.elapsed() < WARM_LAG_MAX));
        match progress {
            Progress::Outdated => return Ok(Turn::Again),
            Progress::Behind => continue,
            Progress::Level => {}
        }
        if let Some(mandate) = mandate.take() {
            return Ok(Turn::Lead(mandate));
        } else if hub.ending.is_stopping() {
            let waited = stopping_since.get_or_insert_with(Instant::now).elapsed();
            // If all are told to stop at once, the leader still needs them for what it has read.
            let is_needed = waited < gossip::PAUSE * 3 || hub.has_stopping_leader();
            if !is_needed || waited > LAST_WORDS {
                return Ok(Turn::Stop);
            }
        } else if standing.role == Role::Leader {
            // It goes round once more, for all that this has shown to be committed.
            mandate = hub.with_group(|group| group.lead()).flatten();
        }
        if mandate.is_none() {
            thread::sleep(TICK);
        }
    }
}

fn say(hub: &Hub, text: impl ToString) {
    hub.say(Notice::Replication(text.to_string()));
}
