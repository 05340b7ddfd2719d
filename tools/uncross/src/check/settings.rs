//! What `venue.toml` says, defaults included, as `check` shows it.

use std::collections::BTreeMap;
use std::fmt;
use std::net::SocketAddr;

use jiff::SignedDuration;
use jiff::civil::{Date, Time};
use serde::Serialize;
use uncross_config::{Config, Schedule};
use uncross_core::{Capacity, Phase, Profile};

use super::feed::Feed;
use super::{counted, listed, or};
use crate::output::table;

#[derive(Serialize)]
pub(super) struct Settings {
    profile: Profile,
    time_zone: String,
    weekend: Vec<String>,
    holidays: Vec<Date>,
    settlement_days: u8,
    settlement_holidays: Vec<Date>,
    reporting: uncross_config::reporting::Settings,
    listen: SocketAddr,
    feed: Option<Feed>,
    fix_listen: Option<SocketAddr>,
    fix_comp_id: String,
    console_listen: Option<SocketAddr>,
    console_urls: Vec<String>,
    console_login_lifetime_ns: u128,
    log_format: String,
    transport: String,
    xdp: Option<Xdp>,
    durability: String,
    journal_segment_bytes: u64,
    journal_buffer_bytes: usize,
    snapshots_commands: u64,
    snapshots_interval_ns: u128,
    snapshots_keep: usize,
    snapshots_days: usize,
    idle: String,
    partitions: u16,
    capacity: Capacity,
    ring_slots: usize,
    connections: usize,
    unsent_bytes: usize,
    logon_timeout_ns: u128,
    logon_failures: u32,
    threads: Vec<Thread>,
    segments: Vec<Segment>,
    cluster: Option<Cluster>,
}

#[derive(Serialize)]
struct Cluster {
    node: u32,
    election_timeout_ms: u128,
    reports: u32,
    nodes: Vec<uncross_config::cluster::Node>,
}

impl fmt::Display for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Cluster { node, election_timeout_ms, reports, nodes } = self;
        writeln!(
            f,
            "\ncluster: this is node {node}; election timeout {election_timeout_ms}ms; node {reports} writes the reports"
        )?;
        let rows = nodes.iter().map(|it| {
            let addresses = [it.eti, it.fix, it.peer, it.console].map(|it| it.to_string());
            let feed = or(it.feed_interface, "-");
            [it.id.to_string(), it.partition.to_string()]
                .into_iter()
                .chain(addresses)
                .chain([feed])
                .collect()
        });
        let header =
            ["node", "partition", "ETI", "FIX", "peer", "console", "feed"].map(str::to_owned);
        table(f, ">><<<<<", [header.into()].into_iter().chain(rows))
    }
}

#[derive(Serialize)]
struct Xdp {
    interface: String,
    queues: Vec<u32>,
    mode: String,
    namespace: Option<std::path::PathBuf>,
}

impl fmt::Display for Xdp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let queues = if self.queues.is_empty() { "all".to_owned() } else { listed(&self.queues) };
        write!(f, "af-xdp (interface {}; queues {queues}; mode {}", self.interface, self.mode)?;
        self.namespace.iter().try_for_each(|path| write!(f, "; namespace {}", path.display()))?;
        f.write_str(")")
    }
}

#[derive(Serialize)]
struct Thread {
    agents: Vec<String>,
    core: Option<usize>,
}

#[derive(Serialize)]
struct Segment {
    name: String,
    profile: Profile,
    model: String,
    instruments: usize,
    random_end_ns: u64,
    schedule: BTreeMap<Time, Phase>,
    dates: BTreeMap<Date, BTreeMap<Time, Phase>>,
}

impl Settings {
    pub(super) fn of(config: &Config) -> Settings {
        let Config { calendar, limits, .. } = config;
        let threads = config.threads.iter().map(|thread| Thread {
            agents: thread.agents.iter().map(ToString::to_string).collect(),
            core: thread.core,
        });
        Settings {
            profile: config.profile,
            time_zone: or(calendar.time_zone.iana_name(), "unnamed"),
            weekend: calendar.weekend.iter().map(|day| format!("{day:?}").to_lowercase()).collect(),
            holidays: calendar.holidays.iter().copied().collect(),
            settlement_days: calendar.settlement_days,
            settlement_holidays: calendar.settlement_holidays.iter().copied().collect(),
            reporting: config.reporting.clone(),
            listen: config.listen,
            feed: Feed::of(config),
            fix_listen: config.fix_address(),
            fix_comp_id: config.fix.comp_id.clone(),
            console_listen: config.console_address(),
            console_urls: config.console.urls.clone(),
            console_login_lifetime_ns: config.console.login_lifetime.as_nanos(),
            log_format: config.log_format.to_string(),
            transport: or(config.transport, "auto"),
            xdp: (config.transport == Some(uncross_config::Transport::AfXdp)).then(|| Xdp {
                interface: or(config.xdp.interface.as_ref(), "auto"),
                queues: config.xdp.queues.clone(),
                mode: or(config.xdp.mode, "auto"),
                namespace: config.xdp.namespace.clone(),
            }),
            durability: config.durability.to_string(),
            journal_segment_bytes: config.journal.segment_bytes,
            journal_buffer_bytes: config.journal.buffer_bytes,
            snapshots_commands: config.snapshots.commands,
            snapshots_interval_ns: config.snapshots.interval.as_nanos(),
            snapshots_keep: config.snapshots.keep,
            snapshots_days: config.snapshots.days,
            idle: or(config.idle, "auto"),
            partitions: config.partitions,
            capacity: config.capacity,
            ring_slots: config.ring_slots,
            connections: limits.connections_max,
            unsent_bytes: limits.unsent_bytes_max,
            logon_timeout_ns: limits.logon_timeout.as_nanos(),
            logon_failures: limits.logon_failures_max,
            threads: threads.collect(),
            cluster: config.cluster.as_ref().map(|it| Cluster {
                node: it.own.id,
                election_timeout_ms: it.election_timeout.as_millis(),
                reports: it.reports,
                nodes: it.nodes.clone(),
            }),
            segments: config.segments.iter().map(|segment| Segment::of(segment, config)).collect(),
        }
    }
}

impl Segment {
    fn of(segment: &uncross_config::Segment, config: &Config) -> Segment {
        let by_time = |schedule: &Schedule| schedule.iter().copied().collect();
        let names = config.instruments.iter().map(|listing| listing.instrument.segment);
        Segment {
            name: segment.name.clone(),
            profile: segment.profile,
            model: segment.model.to_string(),
            instruments: names.filter(|name| name.as_str() == segment.name).count(),
            random_end_ns: segment.random_end_ns(),
            schedule: by_time(&segment.schedule),
            dates: segment.dates.iter().map(|(date, day)| (*date, by_time(day))).collect(),
        }
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let threads = self.threads.iter().map(|thread| {
            format!(
                "{} on {}",
                thread.agents.join("+"),
                or(thread.core.map(|core| format!("core {core}")), "any core")
            )
        });
        let threads = if self.threads.is_empty() { "auto".to_owned() } else { listed(threads) };
        let rows = [
            ("profile", self.profile.to_string()),
            ("time zone", self.time_zone.clone()),
            ("weekend", listed(&self.weekend)),
            ("holidays", listed(&self.holidays)),
            (
                "settlement",
                format!("T+{}, reported in {}", self.settlement_days, self.reporting.currency),
            ),
            (
                "ETI",
                format!("{}, at most {}", self.listen, counted(self.connections, "connection")),
            ),
            ("feed", or(self.feed.as_ref(), "off")),
            (
                "FIX",
                or(
                    self.fix_listen.map(|at| format!("{at}, as {}", self.fix_comp_id)),
                    "no sessions",
                ),
            ),
            ("console", or(self.console_listen, "off")),
            ("log", self.log_format.clone()),
            ("transport", or(self.xdp.as_ref(), &self.transport)),
            ("durability", self.durability.clone()),
            (
                "partitions",
                format!("{}, each for {} orders", self.partitions, self.capacity.orders),
            ),
            ("threads", threads),
            ("idle", self.idle.clone()),
        ];
        writeln!(f, "venue")?;
        table(f, "<<", rows.map(|(name, value)| vec![name.to_owned(), value]))?;
        self.cluster.iter().try_for_each(|cluster| cluster.fmt(f))?;
        let mut used = self.segments.iter().filter(|segment| segment.instruments > 0);
        used.try_for_each(|segment| write!(f, "\n{segment}"))?;
        let unused = self.segments.iter().filter(|segment| segment.instruments == 0);
        writeln!(f, "\nsegments without instruments: {}", listed(unused.map(|it| &it.name)))
    }
}

impl fmt::Display for Segment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Segment { name, profile, model, .. } = self;
        let random_end = SignedDuration::from_nanos_i128(self.random_end_ns.into());
        writeln!(f, "segment {name}: {profile}, {model}, random end up to {random_end:#}")?;
        for (at, phase) in &self.schedule {
            writeln!(f, "  {at}  {phase}")?;
        }
        for (date, day) in &self.dates {
            let phases = day.iter().map(|(at, phase)| format!("{at} {phase}"));
            writeln!(
                f,
                "  on {date}: {}",
                if day.is_empty() { "closed".into() } else { listed(phases) }
            )?;
        }
        Ok(())
    }
}
