//! The feed's settings, as `check` shows them.

use std::fmt;
use std::net::Ipv4Addr;

use serde::Serialize;
use uncross_config::Config;
use uncross_feed::Addresses;

#[derive(Serialize)]
pub(super) struct Feed {
    single_orders: bool,
    interface: Ipv4Addr,
    ttl: u8,
    port: u16,
    incremental: [Ipv4Addr; 2],
    snapshot: [Ipv4Addr; 2],
    heartbeat_ns: u128,
    snapshot_pause_ns: u128,
    #[serde(skip)]
    addresses: Addresses,
}

impl Feed {
    pub(super) fn of(config: &Config) -> Option<Feed> {
        let (addresses, settings) = (config.feed_addresses()?, config.feed.settings);
        Some(Feed {
            single_orders: settings.single_orders,
            interface: addresses.interface,
            ttl: config.feed.ttl,
            port: addresses.port,
            incremental: addresses.incremental,
            snapshot: addresses.snapshot,
            heartbeat_ns: settings.heartbeat.as_nanos(),
            snapshot_pause_ns: settings.snapshot_pause.as_nanos(),
            addresses,
        })
    }
}

impl fmt::Display for Feed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shows = if self.single_orders { "single orders" } else { "levels" };
        write!(f, "{}, ttl {}, {shows}", place(&self.addresses), self.ttl)
    }
}

/// Where a feed goes, for people.
pub(crate) fn place(addresses: &Addresses) -> String {
    let Addresses { incremental: [group, _], port, interface, .. } = addresses;
    format!("EOBI from {interface} to port {port} of {group} and three more groups")
}
