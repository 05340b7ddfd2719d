//! Clusters of real processes.

mod af_xdp;
mod failover;
mod faults;
mod format;
mod members;
mod membership;
mod network;
mod nodes;
mod partitions;

use std::net::{Ipv4Addr, TcpListener};
use std::process::Command;
use std::time::Duration;

use serde_json::{Value, json};
use uncross_client::{Client, Progress, Report, Session};
use uncross_config::cluster::{Cluster, Node};
use uncross_config::{Config, Durability};
use uncross_core::Side;
use uncross_venue::cluster::found;

use self::nodes::Nodes;
use crate::ctl::{bid, enter, limit};
use crate::venue::{PATIENCE, Venue};

/// On a busy host, a shorter one would bring elections that a test has not asked for.
const ELECTION_TIMEOUT: Duration = Duration::from_secs(1);

/// A node on a loopback address of its own, which keeps its ports apart from other tests'.
fn node(id: u32, partition: u16) -> Node {
    let draw = || (Ipv4Addr::new(127, fastrand::u8(1..), fastrand::u8(..), id as u8), 29000);
    let eti = (0..100).map(|_| draw()).find(|it| TcpListener::bind(it).is_ok()).unwrap();
    let mut node = Node::at(id, partition, eti.into());
    node.console.set_ip(eti.0.into());
    node
}

impl Venue {
    /// Makes a cluster of it, with so many nodes for each partition.
    fn replicate(&self, replicas: u32) -> Nodes<'_> {
        let partitions = u32::from(Config::load(self.folder.path()).unwrap().partitions);
        let nodes = (0..replicas * partitions).map(|it| node(it + 1, (it / replicas) as u16));
        let mut cluster = Cluster::new(nodes.collect());
        cluster.election_timeout = ELECTION_TIMEOUT;
        found(self.folder.path(), &cluster).unwrap();
        Nodes::start(self, None)
    }

    /// At a partition's leader, once it has one.
    fn client(&self, nodes: &mut Nodes, partition: u16, member: usize) -> Client {
        nodes.leader(partition);
        Client::connect_any(&nodes.gateways(partition.into()), &self.logon(member)).unwrap()
    }
}

fn program(words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_uncross"));
    command.args(words.split(' '));
    command
}

/// All that it prints. It must end with this status.
#[track_caller]
fn said(command: &mut Command, expected: i32) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(expected), "{text}");
    text
}

/// With one partition.
fn single() -> Venue {
    Venue::of(1, Durability::Disk, |_| {}).0
}
