//! The `[feed]` table.

use std::net::Ipv4Addr;
use std::time::Duration;

use uncross_feed::{Addresses, Settings};

use crate::Config;
use crate::document::{Item, Keys, Section};
use crate::number::Notation;
use crate::render::{or, string, strings};
use crate::report::quoted;
use crate::value::{self, duration_text, unless};

pub(crate) const KEYS: Keys = (
    "under [feed]",
    &[
        "enabled",
        "single_orders",
        "interface",
        "ttl",
        "port",
        "incremental",
        "snapshot",
        "heartbeat",
        "snapshot_pause",
    ],
);

/// The EOBI feed. By default it is on, and stays on this host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Feed {
    /// Whether it is published.
    pub enabled: bool,
    /// What it tells, and how often.
    pub settings: Settings,
    /// The address of the interface that it leaves by.
    pub interface: Ipv4Addr,
    /// How many routers it may cross, plus 1. With 0 it stays on this host.
    pub ttl: u8,
    /// 0 takes a free one. `None` is 59001, or a free one if ETI takes a free one.
    pub port: Option<u16>,
    /// The groups of the incremental channel's services, A and B.
    pub incremental: [Ipv4Addr; 2],
    /// Those of the snapshot channel.
    pub snapshot: [Ipv4Addr; 2],
}

impl Default for Feed {
    fn default() -> Feed {
        let Addresses { incremental, snapshot, interface, .. } = Addresses::default();
        let settings = Settings::default();
        Feed { enabled: true, settings, interface, ttl: 0, port: None, incremental, snapshot }
    }
}

impl Config {
    /// Where the feed goes, if it is published. Port 0 stands for a free one.
    pub fn feed_addresses(&self) -> Option<Addresses> {
        self.feed_addresses_of(self.hosted().start)
    }

    /// The same for one partition. In a cluster each has a port of its own.
    pub fn feed_addresses_of(&self, partition: u16) -> Option<Addresses> {
        let (feed, mut to) = (&self.feed, Addresses::default());
        (to.incremental, to.snapshot, to.interface) =
            (feed.incremental, feed.snapshot, feed.interface);
        to.port = feed.port.unwrap_or(if self.listen.port() == 0 { 0 } else { to.port });
        if self.cluster.is_some() {
            let first = if to.port == 0 { Addresses::default().port } else { to.port };
            to.port = first.saturating_add(partition);
        }
        feed.enabled.then_some(to)
    }
}

pub(crate) fn read(top: &Section) -> Feed {
    let (section, mut feed) = (top.section("feed", KEYS), Feed::default());
    section.set("enabled", &mut feed.enabled, value::switch);
    section.set("single_orders", &mut feed.settings.single_orders, value::switch);
    section.set("heartbeat", &mut feed.settings.heartbeat, interval);
    section.set("snapshot_pause", &mut feed.settings.snapshot_pause, interval);
    section.set("interface", &mut feed.interface, interface);
    section.set("ttl", &mut feed.ttl, |text| Notation::POINT.whole(text, 0..=u8::MAX));
    section.set("port", &mut feed.port, |text| {
        unless("auto", text, |text| Notation::POINT.whole(text, 0..=u16::MAX))
    });
    let lists = ["incremental", "snapshot"].map(|key| section.item(key));
    feed.incremental = lists[0].and_then(groups).unwrap_or(feed.incremental);
    feed.snapshot = lists[1].and_then(groups).unwrap_or(feed.snapshot);
    let all = [feed.incremental, feed.snapshot].concat();
    let twice = (1..all.len()).find(|&place| all[..place].contains(&all[place]));
    if let Some(place) = twice
        && let Some(list) = lists[place / 2].or(lists[0])
    {
        list.fault(format!("{} is used twice; the feed needs four groups", all[place]));
    }
    feed
}

fn interval(text: &str) -> Result<Duration, String> {
    let long_enough = |interval: &Duration| *interval >= Duration::from_millis(1);
    Some(value::duration(text)?).filter(long_enough).ok_or("must be at least 1ms".to_owned())
}

pub(crate) fn interface(text: &str) -> Result<Ipv4Addr, String> {
    let own = |it: &Ipv4Addr| !(it.is_multicast() || it.is_unspecified() || it.is_broadcast());
    text.parse().ok().filter(own).ok_or_else(|| {
        format!("{} is not the IPv4 address of one interface, such as \"127.0.0.1\"", quoted(text))
    })
}

fn groups(list: Item) -> Option<[Ipv4Addr; 2]> {
    let group = |text: &str| {
        text.parse().ok().filter(Ipv4Addr::is_multicast).ok_or_else(|| {
            format!("{} is not a multicast group, such as \"239.195.0.1\"", quoted(text))
        })
    };
    let Ok(items) = <[Item; 2]>::try_from(list.list()) else {
        list.fault("needs two groups: service A's and service B's");
        return None;
    };
    let [a, b] = items.map(|item| item.parse(group));
    Some([a?, b?])
}

pub(crate) fn render(feed: &Feed) -> String {
    let lines = [
        format!("\n[feed]\nenabled = {}", feed.enabled),
        format!("single_orders = {}", feed.settings.single_orders),
        format!("interface = {}", string(feed.interface)),
        format!("ttl = {}", feed.ttl),
        format!("port = {}", or(feed.port, "\"auto\"")),
        format!("incremental = {}", strings(feed.incremental)),
        format!("snapshot = {}", strings(feed.snapshot)),
        format!("heartbeat = {}", string(duration_text(feed.settings.heartbeat))),
        format!("snapshot_pause = {}", string(duration_text(feed.settings.snapshot_pause))),
    ];
    lines.join("\n")
}
