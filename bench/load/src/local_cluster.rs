//! A cluster on this host's loopback interface, each node an `uncross serve` of its own.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, TcpListener, UdpSocket};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::thread;
use std::time::{Duration, Instant};

use uncross_config::Config;
use uncross_config::cluster::{Cluster, Node};
use uncross_venue::cluster::{BEFORE, NodeStatus, found};
use uncross_venue::control::Control;

use crate::Error;
use crate::served::Served;

/// Below those that Linux gives out by itself: a follower's ETI port stays free until it leads.
const PORTS: std::ops::Range<u16> = 20_000..32_000;
const PATIENCE: Duration = Duration::from_secs(60);
const PAUSE: Duration = Duration::from_millis(20);
/// Nodes that together run for no more than a tick in this time have no work left.
const REST: Duration = Duration::from_millis(50);
/// Linux tells programs of 100 ticks a second.
const TICK_NS: u64 = 10_000_000;

/// One partition's nodes. Dropping it kills them.
pub struct LocalCluster {
    /// Their addresses.
    pub cluster: Cluster,
    program: PathBuf,
    folder: PathBuf,
    nodes: BTreeMap<u32, Served>,
    control: Control,
}

impl LocalCluster {
    /// Finds free ports for so many nodes, and has the configuration name the first one's.
    pub fn plan(config: &mut Config, replicas: u8) -> Result<Cluster, Error> {
        let take = |first: u16| {
            let ports = first..first + 4 * u16::from(replicas);
            let held = ports.map(|port| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).ok());
            held.collect::<Option<Vec<_>>>()
                .and(UdpSocket::bind((Ipv4Addr::UNSPECIFIED, first)).ok())
        };
        let first = (0..100).map(|_| fastrand::u16(PORTS)).find(|first| take(*first).is_some());
        let first = first.ok_or_else(|| Error::Settings("no ports are free".to_owned()))?;
        let node = |place: u16| {
            Node::at(u32::from(place) + 1, 0, (Ipv4Addr::LOCALHOST, first + 4 * place).into())
        };
        let mut cluster = Cluster::new((0..replicas.into()).map(node).collect());
        // Unoptimised nodes on a busy host stall for longer than the usual timeout.
        cluster.election_timeout *= if cfg!(debug_assertions) { 3 } else { 1 };
        (config.listen, config.feed.port) = (cluster.own.eti, Some(first));
        Ok(cluster)
    }

    /// Makes that cluster of the venue whose files are in `folder`, and waits until it trades.
    pub fn start(program: &Path, folder: &Path, cluster: Cluster) -> Result<LocalCluster, Error> {
        let control = Control::of_cluster(&found(folder, &cluster)?[0])?;
        std::fs::remove_dir_all(folder.join(BEFORE))
            .map_err(Error::host("tidy the cluster's folder"))?;
        let (program, folder, ids) = (program.to_owned(), folder.to_owned(), cluster.nodes.clone());
        let mut local = LocalCluster { cluster, program, folder, nodes: BTreeMap::new(), control };
        ids.iter().try_for_each(|node| local.restart(node.id))?;
        local.leader().map(|_| local)
    }

    /// A node's.
    pub fn folder(&self, id: u32) -> PathBuf {
        self.folder.join(format!("node-{id}"))
    }

    fn wait<T>(&self, what: &str, find: impl Fn(Vec<NodeStatus>) -> Option<T>) -> Result<T, Error> {
        let (remote, began) = (self.control.cluster().expect("it is a cluster's"), Instant::now());
        while began.elapsed() < PATIENCE {
            let mut nodes = remote.survey().map_err(|it| Error::Check(it.message))?;
            nodes.retain(|it| self.nodes.contains_key(&it.node.id));
            if let Some(found) = find(nodes) {
                return Ok(found);
            }
            thread::sleep(PAUSE);
        }
        Err(Error::Check(format!("the cluster has not {what} in {PATIENCE:?}")))
    }

    /// The node that trades, once there is one.
    pub fn leader(&self) -> Result<Node, Error> {
        self.wait("elected a leader", |nodes| Some(nodes.iter().find(|it| it.is_trading())?.node))
    }

    /// Waits until no running node's books are behind.
    pub fn level(&self) -> Result<(), Error> {
        self.wait("come level", |nodes| {
            nodes.iter().all(|it| it.lag == Some(0) && it.state != "warming").then_some(())
        })
    }

    /// The same, and until they have no other work left. Gives how long they had any.
    pub(crate) fn rest(&self) -> Result<Duration, Error> {
        let (began, ticks) =
            (Instant::now(), || self.nodes.values().map(Served::ticks).sum::<u64>());
        loop {
            let (before, busy) = (ticks(), began.elapsed());
            thread::sleep(REST);
            if ticks() <= before + 1 || busy > PATIENCE {
                return self.level().map(|()| busy);
            }
        }
    }

    /// How long the leader has run for, and the busiest of the others.
    pub(crate) fn cpu_ns(&self, leader: u32) -> [u64; 2] {
        let most = |leads| {
            let nodes = self.nodes.iter().filter(|it| (*it.0 == leader) == leads);
            nodes.map(|it| it.1.ticks() * TICK_NS).max().unwrap_or(0)
        };
        [true, false].map(most)
    }

    /// As `kill -9` does.
    pub fn kill(&mut self, id: u32) {
        self.nodes.remove(&id);
    }

    /// Starts a node that does not run.
    pub fn restart(&mut self, id: u32) -> Result<(), Error> {
        self.nodes.insert(id, Served::start(&self.program, &self.folder(id))?.0);
        Ok(())
    }

    /// Stops all cleanly, and fails unless they end with one state. Gives its hash.
    pub fn stop(mut self) -> Result<String, Error> {
        self.level()?;
        self.nodes.values_mut().for_each(Served::dismiss);
        let stopped = self.nodes.into_values().map(|it| Ok(it.stop(&AtomicBool::new(false))?.0));
        let stopped = stopped.collect::<Result<Vec<_>, Error>>()?;
        let mut states = Vec::from_iter(stopped.into_iter().map(|it| (it.commands, it.state_hash)));
        states.dedup();
        match <[_; 1]>::try_from(states) {
            Ok([(_, hash)]) => Ok(hash),
            Err(states) => {
                Err(Error::Check(format!("the nodes ended with the (commands, hash) {states:?}")))
            }
        }
    }
}
