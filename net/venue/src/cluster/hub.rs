//! What a node's threads share, and what replication needs of it.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::time::Instant;

use uncross_config::Config;
use uncross_config::cluster::{Cluster, ClusterKey, Node};
use uncross_replication::{Group, Host, Key, Mandate, NodeId, Settings, Standing};
use uncross_runtime::Clock;

use super::{Check, Decree, NodeStatus, Report, question};
use crate::control::Local;
use crate::link::Ending;
use crate::metrics::{Meters, Metrics};
use crate::network::Kept;
use crate::notice::Log;
use crate::relay::Abroad;
use crate::start::journal_options;
use crate::{Error, Notice, lock};

const CHECKS_MAX: usize = 8;
/// After so many election timeouts without trading, any leader is better than none.
const COLD_TIMEOUTS: u32 = 3;

/// A node's venue, while it trades.
#[derive(Clone)]
pub(super) struct Office {
    pub control: Local,
    pub mandate: Mandate,
    pub abroad: Option<Arc<Abroad>>,
    /// No two have the same.
    pub name: u64,
}

/// What a node knows of itself and of its group.
#[derive(Default)]
pub(super) struct Knowledge {
    pub office: Option<Office>,
    /// To whom it has been asked to hand over.
    pub successor: Option<NodeId>,
    /// When any leader of the group was last known to trade.
    pub traded_at: Option<Instant>,
    pub checks: VecDeque<Check>,
    pub differs: bool,
    pub is_warm: bool,
    /// Why it must end.
    pub failure: Option<String>,
    /// The others' last answers.
    pub peers: BTreeMap<u32, Result<Report, String>>,
}

pub(super) struct Hub {
    pub folder: PathBuf,
    pub own: Node,
    pub key: Key,
    pub clock: Clock,
    /// The node's own. Each of its venues has another.
    pub ending: Arc<Ending>,
    pub metrics: Metrics,
    /// `None` once it has ended.
    pub log: Mutex<Option<Log>>,
    pub cluster: Mutex<Cluster>,
    /// With the count of decrees that it was read after.
    config: Mutex<(Arc<Config>, u64)>,
    decrees: AtomicU64,
    group: RwLock<Option<Group>>,
    pub knowledge: Mutex<Knowledge>,
    /// Is held by whoever reads the journal, and given up while `is_vacating`.
    pub files: Mutex<()>,
    pub is_vacating: AtomicBool,
    pub archive: Mutex<Kept>,
}

impl Hub {
    pub(super) fn new(
        folder: &Path,
        config: &Config,
        (clock, stop): (Clock, Arc<AtomicBool>),
        log: Log,
    ) -> Result<Arc<Hub>, Error> {
        let (cluster, ending) =
            (config.cluster.clone().ok_or(Error::NoCluster)?, Ending::new(stop));
        let key = ClusterKey::load(folder)?.0.into();
        Ok(Arc::new_cyclic(|hub: &std::sync::Weak<Hub>| {
            let hub = hub.clone();
            let group =
                Box::new(move || hub.upgrade().map(|it| it.group_status()).unwrap_or_default());
            Hub {
                folder: folder.to_owned(),
                own: cluster.own,
                key,
                clock,
                metrics: Meters::default().finish(&clock, ending.clone(), Some(group)),
                ending,
                log: Mutex::new(Some(log)),
                cluster: Mutex::new(cluster),
                config: Mutex::new((config.clone().into(), 0)),
                decrees: AtomicU64::new(0),
                group: RwLock::new(None),
                knowledge: Mutex::default(),
                files: Mutex::default(),
                is_vacating: AtomicBool::new(false),
                archive: Mutex::default(),
            }
        }))
    }

    pub(super) fn join_group(self: &Arc<Hub>) -> Result<(), Error> {
        let settings = Settings {
            folder: self.folder.clone(),
            id: self.own.id.into(),
            listen: self.own.peer,
            key: self.key.clone(),
            election_timeout: lock(&self.cluster).election_timeout,
            journal: journal_options(&self.config().0, self.own.partition),
        };
        let group =
            Group::start(settings, self.clone()).map_err(|it| Error::Cluster(it.to_string()))?;
        *self.group.write().unwrap_or_else(PoisonError::into_inner) = Some(group);
        Ok(())
    }

    pub(super) fn leave_group(&self) {
        let group = self.group.write().unwrap_or_else(PoisonError::into_inner).take();
        drop(group);
    }

    /// `None` unless it is in its group.
    pub(super) fn with_group<T>(&self, work: impl FnOnce(&Group) -> T) -> Option<T> {
        self.group.read().unwrap_or_else(PoisonError::into_inner).as_ref().map(work)
    }

    /// An error if the node must end.
    pub(super) fn standing(&self) -> Result<Standing, Error> {
        let standing = self.with_group(Group::standing).ok_or(Error::Stopping)?;
        let failure =
            standing.failure.as_ref().map(|cause| format!("replication has failed: {cause}"));
        failure
            .or_else(|| lock(&self.knowledge).failure.clone())
            .map_or(Ok(standing), |it| Err(Error::Cluster(it)))
    }

    /// The last that was read, and whether no decree has come since.
    pub(super) fn config(&self) -> (Arc<Config>, bool) {
        let (config, decrees) = lock(&self.config).clone();
        (config, decrees == self.decrees.load(Acquire))
    }

    pub(super) fn read_config(&self) -> Result<(), Error> {
        let decrees = self.decrees.load(Acquire);
        let mut config = Config::load(&self.folder)?;
        // A running node keeps its place, and `serve` may have named the transport.
        let old = self.config().0;
        if config.hosted() != old.hosted() {
            return Err(Error::Cluster("its files now give it another partition".to_owned()));
        }
        config.transport = old.transport;
        *lock(&self.config) = (config.into(), decrees);
        Ok(())
    }

    pub(super) fn log(&self) -> Log {
        lock(&self.log).clone().expect("it is there until the node's thread has ended")
    }

    pub(super) fn say(&self, notice: Notice) {
        if let Some(log) = &*lock(&self.log) {
            log.say(notice);
        }
    }

    pub(super) fn office(&self) -> Option<Office> {
        lock(&self.knowledge).office.clone()
    }

    /// Notes the engine's hash after a committed command.
    pub(super) fn check(&self, sequence: u64, hash: u64) {
        let (checks, hash) =
            (&mut lock(&self.knowledge).checks, uncross_journal::state_hash([hash]));
        if checks.back().is_none_or(|last| last.sequence < sequence) {
            checks.push_back(Check { sequence, hash });
            checks.drain(..checks.len().saturating_sub(CHECKS_MAX));
        }
    }

    pub(super) fn report(&self) -> Option<Report> {
        let (standing, figures) =
            (self.with_group(Group::standing)?, self.metrics.partitions().pop());
        let knowledge = lock(&self.knowledge);
        Some(Report {
            role: standing.role,
            trading: knowledge.office.as_ref().is_some_and(|it| it.mandate.holds()),
            stopping: self.ending.is_stopping(),
            term: standing.term,
            voters: standing.voters,
            committed: standing.committed,
            sequence: figures.map_or(0, |it| it.durable_sequence),
            reportable_sequence: figures.map_or(0, |it| it.reportable_sequence),
            traded_ms_ago: knowledge.traded_at.map(|at| at.elapsed().as_millis() as u64),
            checks: knowledge.checks.iter().cloned().collect(),
            differs: knowledge.differs,
            warm: knowledge.is_warm,
            version: env!("CARGO_PKG_VERSION").to_owned(),
        })
    }

    /// Its own group, itself first, as it has last heard.
    pub(super) fn group_status(&self) -> Vec<NodeStatus> {
        let (cluster, peers) = (lock(&self.cluster).clone(), lock(&self.knowledge).peers.clone());
        let own = (self.own, self.report().ok_or_else(|| "it is stopping".to_owned()));
        let others =
            peers.into_iter().filter_map(|(id, answer)| Some((*cluster.node(id)?, answer)));
        NodeStatus::all([own].into_iter().chain(others).collect())
    }

    /// A node that would be slow to take over lets the others stand for election first.
    pub(super) fn set_warm(&self, is_warm: bool) {
        let patience = lock(&self.cluster).election_timeout * COLD_TIMEOUTS;
        let is_needed = {
            let mut knowledge = lock(&self.knowledge);
            knowledge.is_warm = is_warm;
            knowledge.traded_at.is_none_or(|at| at.elapsed() > patience)
        };
        self.with_group(|group| group.stand((is_warm || is_needed) && !self.ending.is_stopping()));
    }

    pub(super) fn has_stopping_leader(&self) -> bool {
        let is_stopping = |it: &Report| it.stopping && it.trading;
        lock(&self.knowledge).peers.values().flatten().any(is_stopping)
    }
}

impl Host for Hub {
    fn address(&self, node: NodeId) -> Option<SocketAddr> {
        let cluster = lock(&self.cluster);
        cluster.group(self.own.partition).find(|it| u64::from(it.id) == node).map(|it| it.peer)
    }

    fn enact(&self, decree: &[u8]) -> io::Result<()> {
        let decree = Decree::decode(decree)?;
        decree.write(&self.folder)?;
        if decree.cluster.is_some() {
            match Cluster::load(&self.folder) {
                Ok(cluster) => cluster.into_iter().for_each(|it| *lock(&self.cluster) = it),
                Err(faults) => {
                    super::say(self, format_args!("its list of nodes stays as it was: {faults}"))
                }
            }
        }
        let changed = [decree.venue, decree.instruments, decree.members];
        self.decrees.fetch_add(changed.iter().any(Option::is_some).into(), Release);
        Ok(())
    }

    fn decree(&self) -> io::Result<Vec<u8>> {
        Decree::read(&self.folder).map(|it| it.encode())
    }

    fn vacate(&self, replace: &mut dyn FnMut()) {
        self.is_vacating.store(true, Relaxed);
        let _alone = lock(&self.files);
        *lock(&self.archive) = Kept::default();
        replace();
        self.is_vacating.store(false, Relaxed);
    }

    fn answer(&self, question: &[u8]) -> Vec<u8> {
        question::answer(self, question)
    }

    fn tell(&self, text: String) {
        super::say(self, text);
    }
}
