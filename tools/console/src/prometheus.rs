//! `/metrics`. It needs no login, so it names no member and no price.

use std::fmt;
use std::sync::Arc;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric, NoLabelSet};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::ConstCounter as Counter;
use prometheus_client::metrics::gauge::ConstGauge as Gauge;
use prometheus_client::metrics::info::Info;
use prometheus_client::registry::Registry;
use uncross_venue::cluster::NodeStatus;
use uncross_venue::{GatewayFigures, Latency, PartitionFigures};

use crate::vitals::Vitals;

pub(crate) const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
/// The histogram's bounds are these powers of two of nanoseconds: about 1 µs to 17 s.
const BOUNDS: std::ops::RangeInclusive<u32> = 10..=34;

struct Venue(Arc<Vitals>);

impl fmt::Debug for Venue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Venue")
    }
}

pub(crate) fn registry(vitals: Arc<Vitals>) -> Registry {
    let mut registry = Registry::default();
    let build = Info::new([("version", env!("CARGO_PKG_VERSION"))]);
    registry.register("uncross_build", "The program's version", build);
    registry.register_collector(Box::new(Venue(vitals)));
    registry
}

impl Collector for Venue {
    fn encode(&self, mut out: DescriptorEncoder) -> fmt::Result {
        let (out, metrics) = (&mut out, &self.0.metrics);
        let ready = f64::from(self.0.why_unready().is_none());
        let started = (metrics.started_ns() / 1_000_000_000) as f64;
        let stall = metrics.stall().as_secs_f64();
        for (name, help, value) in [
            ("uncross_ready", "Whether /health/ready passes.", ready),
            ("uncross_start_time_seconds", "When the venue began to serve.", started),
            ("uncross_stall_seconds", "Since the slowest thread began a round.", stall),
        ] {
            Gauge::new(value).encode(out.encode_descriptor(
                name,
                help,
                None,
                MetricType::Gauge,
            )?)?;
        }
        partitions(out, &metrics.partitions())?;
        nodes(out, &metrics.group())?;
        gateways(out, &metrics.gateways())
    }
}

/// A cluster's node tells of each node of its group, itself included.
fn nodes(out: &mut DescriptorEncoder, all: &[NodeStatus]) -> fmt::Result {
    type Read = fn(&NodeStatus) -> Option<u64>;
    let gauges: [(_, Read); 6] = [
        (("uncross_node_up", "Whether it answers."), |it| Some(it.report.is_some().into())),
        (("uncross_node_leader", "Whether members can trade at it."), |it| {
            Some(it.is_trading().into())
        }),
        (("uncross_node_voter", "Whether it has a vote."), |it| {
            it.report.as_ref().map(|_| it.votes().into())
        }),
        (("uncross_node_term", "Counts its group's elections."), |it| {
            Some(it.report.as_ref()?.term)
        }),
        (("uncross_node_lag_commands", "How far its books are behind."), |it| it.lag),
        (("uncross_node_state_differs", "Whether another has had another hash."), |it| {
            Some(it.report.as_ref()?.differs.into())
        }),
    ];
    gauges.into_iter().try_for_each(|(name, read)| {
        let values = all
            .iter()
            .filter_map(|it| Some((it.node.id.to_string(), Gauge::new(read(it)? as i64))));
        family(out, name, "node", values)
    })
}

/// One metric, with a value for each of a label's.
fn family<M: EncodeMetric>(
    out: &mut DescriptorEncoder,
    (name, help): (&str, &str),
    label: &str,
    values: impl Iterator<Item = (String, M)>,
) -> fmt::Result {
    let values: Vec<_> = values.collect();
    let Some((_, first)) = values.first() else { return Ok(()) };
    let mut family = out.encode_descriptor(name, help, None, first.metric_type())?;
    values.iter().try_for_each(|(key, it)| it.encode(family.encode_family(&[(label, &key[..])])?))
}

fn partitions(out: &mut DescriptorEncoder, all: &[PartitionFigures]) -> fmt::Result {
    type Read = fn(&PartitionFigures) -> u64;
    let each = |read: Read| all.iter().map(move |it| (it.partition.to_string(), read(it)));
    let counters: [(_, Read); 4] = [
        (("uncross_commands", "Commands, refused ones included."), |it| it.commands),
        (("uncross_events", "Events."), |it| it.events),
        (("uncross_orders", "Orders and quote sides accepted."), |it| it.orders),
        (("uncross_trades", "Trades on the book."), |it| it.trades),
    ];
    for (name, read) in counters {
        family(out, name, "partition", each(read).map(|(at, it)| (at, Counter::new(it))))?;
    }
    let gauges: [(_, Read); 2] = [
        (("uncross_durable_sequence", "The last durable command."), |it| it.durable_sequence),
        (("uncross_journal_backlog", "Commands that wait for the disk."), |it| {
            it.commands - it.durable_sequence
        }),
    ];
    gauges.into_iter().try_for_each(|(name, read)| {
        family(out, name, "partition", each(read).map(|(at, it)| (at, Gauge::new(it as i64))))
    })
}

fn gateways(out: &mut DescriptorEncoder, all: &[GatewayFigures]) -> fmt::Result {
    let each = || all.iter().map(|it| (it.protocol.name().to_owned(), it));
    let sessions = each().map(|(name, it)| (name, Gauge::new(it.sessions as i64)));
    family(out, ("uncross_sessions", "Sessions that are logged on."), "protocol", sessions)?;
    let logons = each().map(|(name, it)| (name, Counter::new(it.logons)));
    family(out, ("uncross_logons", "Logons that succeeded."), "protocol", logons)?;
    let latency = ("uncross_answer_seconds", "From reading a request to sending its answer.");
    family(out, latency, "protocol", each().map(|(name, it)| (name, Histogram(&it.latency))))
}

struct Histogram<'a>(&'a Latency);

impl EncodeMetric for Histogram<'_> {
    fn encode(&self, mut out: prometheus_client::encoding::MetricEncoder) -> fmt::Result {
        let bounds = BOUNDS.map(|power| (1_u64 << power) as f64 / 1e9).chain([f64::MAX]);
        let mut buckets: Vec<_> = bounds.map(|bound| (bound, 0)).collect();
        for (top, count) in self.0.buckets() {
            let place = buckets.partition_point(|(bound, _)| *bound < top.as_secs_f64());
            buckets[place].1 += count;
        }
        let (sum, count) = (self.0.sum().as_secs_f64(), self.0.count());
        out.encode_histogram::<NoLabelSet>(sum, count, &buckets, None)
    }

    fn metric_type(&self) -> MetricType {
        MetricType::Histogram
    }
}
