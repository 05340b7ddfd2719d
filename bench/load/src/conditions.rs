//! What is recorded beside every result: the version, the host, the layout and the settings.

use std::fmt;

use serde::Serialize;
use uncross_config::Config;
use uncross_tuning::Host;

use crate::layout::Layout;
use crate::run::{Folder, SNAPSHOTS_NEVER};

pub(crate) const MEBIBYTE: f64 = (1 << 20) as f64;

/// The conditions of a run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Conditions {
    /// Of uncross.
    pub version: &'static str,
    /// Whether it was built with debug assertions, so that its figures mean little.
    pub debug_build: bool,
    /// The transport that the venue used.
    pub transport: String,
    /// How it used AF_XDP, if it did. That is on veth, which shows nothing of a real card.
    pub xdp: Option<uncross_venue::XdpStatus>,
    /// What each answer waited for.
    pub durability: &'static str,
    /// Whether the feed was sent.
    pub feed: bool,
    /// Whether trades were held to price ranges.
    pub price_ranges: bool,
    /// Whether orders were held to their member's limits.
    pub member_limits: bool,
    /// Whether snapshots were taken as they fell due.
    pub snapshots: bool,
    /// The type of file system that held the journal.
    pub file_system: Option<String>,
    /// The venue's threads.
    pub layout: Vec<String>,
    /// The core that the client was pinned to.
    pub client_core: Option<usize>,
    /// The core that the venue's background threads started on.
    pub background_core: Option<usize>,
    /// That of the venue's process, at the end of the run.
    pub memory: Memory,
    /// The host.
    pub host: Host,
}

/// A process's memory. What the kernel does not say is zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Memory {
    /// The most that was resident at once.
    pub peak_bytes: u64,
    /// What is resident now.
    pub resident_bytes: u64,
    /// The part of that which is locked.
    pub locked_bytes: u64,
    /// The part which is on huge pages.
    pub huge_page_bytes: u64,
}

impl Memory {
    pub(crate) fn of(process: u32) -> Memory {
        Memory::parse(&(read(process, "status") + &read(process, "smaps_rollup")))
    }

    /// Unlike the rest, this is read without a walk over all of the process's pages.
    pub(crate) fn peak_bytes_of(process: u32) -> u64 {
        Memory::parse(&read(process, "status")).peak_bytes
    }

    fn parse(text: &str) -> Memory {
        let bytes = |name: &str| {
            let value = text.lines().find_map(|line| line.strip_prefix(name)?.strip_suffix(" kB"));
            value.and_then(|it| it.trim().parse::<u64>().ok()).unwrap_or(0) * 1024
        };
        let reserved_bytes = bytes("HugetlbPages:");
        Memory {
            peak_bytes: bytes("VmHWM:") + reserved_bytes,
            resident_bytes: bytes("VmRSS:") + reserved_bytes,
            locked_bytes: bytes("Locked:") + reserved_bytes,
            huge_page_bytes: bytes("AnonHugePages:") + reserved_bytes,
        }
    }
}

fn read(process: u32, name: &str) -> String {
    std::fs::read_to_string(format!("/proc/{process}/{name}")).unwrap_or_default()
}

impl Conditions {
    /// For a venue that runs in this process, with a client that is not pinned.
    pub(crate) fn of(venue: &uncross_venue::Venue, setup: (&Config, &Layout, &Folder)) -> Self {
        let mut conditions = Conditions::new(venue.transport().name(), std::process::id(), setup);
        conditions.xdp = venue.xdp().cloned();
        conditions.layout = venue.layout().iter().map(ToString::to_string).collect();
        conditions
    }

    /// For a venue in any process, with the layout that was asked for.
    pub(crate) fn new(
        transport: &str,
        process: u32,
        (config, layout, folder): (&Config, &Layout, &Folder),
    ) -> Conditions {
        Conditions {
            version: env!("CARGO_PKG_VERSION"),
            debug_build: cfg!(debug_assertions),
            transport: transport.to_owned(),
            xdp: None,
            durability: config.durability.name(),
            feed: config.feed.enabled,
            price_ranges: config.instruments.iter().all(|it| it.instrument.dynamic_range.is_some()),
            member_limits: config.members.iter().all(|it| it.message_rate_max.is_some()),
            snapshots: config.snapshots.commands < SNAPSHOTS_NEVER.0,
            file_system: folder.file_system(),
            layout: layout.describe(),
            client_core: None,
            background_core: layout.background_core,
            memory: Memory::of(process),
            host: Host::local(),
        }
    }

    /// The main settings, in a line.
    pub(crate) fn summary(&self) -> String {
        let feed = if self.feed { "on" } else { "off" };
        format!("{}, durability {}, feed {feed}", self.transport, self.durability)
    }
}

impl fmt::Display for Conditions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let switch = |on| if on { "on" } else { "off" };
        let place = |core: Option<usize>| core.map_or("unpinned".into(), |it| format!("core {it}"));
        writeln!(f, "host        {}", self.host)?;
        write!(f, "venue       {} over {}", self.version, self.summary())?;
        write!(f, ", ranges {}, limits {}", switch(self.price_ranges), switch(self.member_limits))?;
        write!(f, ", snapshots {}", switch(self.snapshots))?;
        self.file_system.iter().try_for_each(|kind| write!(f, ", journal on {kind}"))?;
        let (rest, client) = (place(self.background_core), place(self.client_core));
        writeln!(
            f,
            "\nthreads     {}, background ({rest}), client ({client})",
            self.layout.join(", ")
        )?;
        if let Some(xdp) = &self.xdp {
            writeln!(f, "af-xdp      {xdp}; veth shows correctness, not what a real card gives")?;
        }
        let Memory { resident_bytes, locked_bytes, huge_page_bytes, .. } = self.memory;
        let [resident, locked, huge] =
            [resident_bytes, locked_bytes, huge_page_bytes].map(|bytes| bytes as f64 / MEBIBYTE);
        writeln!(f, "memory      {resident:.0} MiB: {locked:.0} locked, {huge:.0} on huge pages")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reserved_huge_pages_count_although_the_kernel_lists_them_apart() {
        let text = "VmLck:\t 900 kB\nVmHWM:\t 40 kB\nVmRSS:\t 30 kB\nHugetlbPages:\t 2 kB\n\
                    AnonHugePages:   10 kB\nLocked:    20 kB\n";
        let Memory { peak_bytes, resident_bytes, locked_bytes, huge_page_bytes } =
            Memory::parse(text);
        let bytes = [peak_bytes, resident_bytes, locked_bytes, huge_page_bytes];
        assert_eq!(bytes, [42, 32, 22, 12].map(|it| it * 1024));
        assert_eq!(Memory::parse(""), Memory::default());
    }
}
