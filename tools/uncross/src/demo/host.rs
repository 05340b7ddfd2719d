//! What the demo's members trade at: a venue in this process, or a cluster.

use std::net::SocketAddr;
use std::sync::mpsc::Receiver;

use uncross_console::Console;
use uncross_feed::Addresses;
use uncross_venue::{Record, Summary, Venue, XdpStatus};

use super::replicas::Replicas;

pub(super) enum Host {
    /// With its durable records. The members send nothing while those are not read, which bounds them.
    Single(Box<(Console, Venue)>, Receiver<Record>),
    Cluster(Box<Replicas>),
}

/// Where it listens. A cluster's are those of its first leader.
pub(super) struct Places {
    pub(super) eti: SocketAddr,
    pub(super) fix: SocketAddr,
    pub(super) feed: Addresses,
    pub(super) console: SocketAddr,
    pub(super) transport: &'static str,
    pub(super) xdp: Option<XdpStatus>,
}

impl Host {
    pub(super) fn next_record(&mut self) -> anyhow::Result<Option<Record>> {
        match self {
            Host::Single(_, records) => Ok(records.try_recv().ok()),
            Host::Cluster(replicas) => replicas.next_record(),
        }
    }

    pub(super) fn is_running(&self) -> bool {
        if let Host::Single(single, _) = self { single.1.is_running() } else { true }
    }

    pub(super) fn replicas(&mut self) -> Option<&mut Replicas> {
        if let Host::Cluster(replicas) = self { Some(replicas) } else { None }
    }

    /// Also gives the records that were not yet read.
    pub(super) fn stop(self) -> anyhow::Result<(Summary, Vec<Record>)> {
        match self {
            Host::Single(single, records) => Ok((single.1.stop()?, records.try_iter().collect())),
            Host::Cluster(replicas) => replicas.stop(),
        }
    }
}
