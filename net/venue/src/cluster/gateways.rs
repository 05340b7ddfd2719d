//! Which gateway serves which instrument: what members need to know of a cluster.

use std::net::SocketAddr;
use std::path::Path;

use serde::Serialize;
use uncross_config::{Faults, Files};

/// Where each partition is served. It has nothing that is secret.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Gateways {
    /// In order.
    pub partitions: Vec<Gateway>,
}

/// One partition's. Of its addresses, only the leader's take a connection.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Gateway {
    /// Its number.
    pub partition: u16,
    /// Where each node listens for ETI.
    pub eti: Vec<SocketAddr>,
    /// And for FIX, if that runs.
    pub fix: Vec<SocketAddr>,
    /// The port of its feed, unless that is off.
    pub feed_port: Option<u16>,
    /// What it trades.
    pub instruments: Vec<Served>,
}

/// An instrument.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Served {
    /// Its number on the wire.
    pub security_id: u64,
    /// Its ticker.
    pub symbol: String,
    /// Its ISIN, if it has one.
    pub isin: String,
}

impl Gateways {
    /// As a venue's or a node's files give them. A single venue has the same for all partitions.
    pub fn of(folder: &Path) -> Result<Gateways, Faults> {
        let config = Files::find(folder)?.read()?.0;
        let gateway = |partition| {
            let nodes = config.cluster.iter().flat_map(|it| it.group(partition));
            let (mut eti, mut fix): (Vec<_>, Vec<_>) = nodes.map(|it| (it.eti, it.fix)).unzip();
            if config.cluster.is_none() || config.fix_address().is_none() {
                fix = Vec::from_iter(config.fix_address());
                eti.extend(config.cluster.is_none().then_some(config.listen));
            }
            let own = config.instruments.iter().filter(|it| it.partition == partition);
            let instruments = own.map(|it| &it.instrument).map(|it| Served {
                security_id: it.security_id,
                symbol: it.symbol.to_string(),
                isin: it.isin.to_string(),
            });
            let feed_port = config.feed_addresses_of(partition).map(|it| it.port);
            Gateway { partition, eti, fix, feed_port, instruments: instruments.collect() }
        };
        Ok(Gateways { partitions: (0..config.partitions).map(gateway).collect() })
    }
}
