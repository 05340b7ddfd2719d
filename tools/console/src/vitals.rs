//! Reads the venue's figures once a second, for recent percentiles and for the health checks.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde::Serialize;
use serde_json::{Value, json};
use tokio::time::MissedTickBehavior;
use uncross_venue::{Latency, Metrics, PartitionFigures};

use crate::{lock, milliseconds};

const POINTS_MAX: usize = 300;
/// The seconds that the tables and the page's head look back.
const MINUTE: usize = 60;
const RECENT: usize = 10;
/// A thread or a journal that has stood still for this long makes the venue unready.
const STALL_UNREADY: Duration = Duration::from_secs(5);
/// A thread that has for this long is taken for dead.
const STALL_DEAD: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Serialize)]
struct Percentiles {
    time_ms: u64,
    count: u64,
    p50_ns: Option<u64>,
    p90_ns: Option<u64>,
    p99_ns: Option<u64>,
    p999_ns: Option<u64>,
    max_ns: Option<u64>,
}

impl Percentiles {
    fn of(latency: &Latency, time_ns: u64) -> Percentiles {
        let [p50_ns, p90_ns, p99_ns, p999_ns, max_ns] = [0.5, 0.9, 0.99, 0.999, 1.0]
            .map(|share| latency.quantile(share).map(|time| time.as_nanos() as u64));
        let (time_ms, count) = (milliseconds(time_ns), latency.count());
        Percentiles { time_ms, count, p50_ns, p90_ns, p99_ns, p999_ns, max_ns }
    }
}

/// One gateway's past, oldest first.
#[derive(Default)]
struct Trace {
    readings: VecDeque<Latency>,
    points: VecDeque<Percentiles>,
}

impl Trace {
    fn add(&mut self, reading: Latency, now_ns: u64) {
        self.readings.push_back(reading);
        self.points.push_back(Percentiles::of(&self.last(1), now_ns));
        self.readings.drain(..self.readings.len().saturating_sub(MINUTE + 1));
        self.points.drain(..self.points.len().saturating_sub(POINTS_MAX));
    }

    /// What came in so many last seconds.
    fn last(&self, seconds: usize) -> Latency {
        let Some(newest) = self.readings.back() else { return Latency::default() };
        let then = self.readings.iter().rev().nth(seconds);
        then.map_or_else(|| newest.clone(), |then| newest.since(then))
    }
}

#[derive(Default)]
struct Past {
    gateways: Vec<Trace>,
    /// By partition: the command that its journal had to reach next, and since when.
    awaited: Vec<Option<(u64, u64)>>,
    /// A node's figures begin anew with each role.
    started_ns: u64,
}

pub(crate) struct Vitals {
    pub metrics: Metrics,
    past: Mutex<Past>,
}

impl Vitals {
    pub(crate) fn new(metrics: Metrics) -> Vitals {
        Vitals { metrics, past: Mutex::default() }
    }

    pub(crate) async fn keep(self: Arc<Vitals>) {
        let mut seconds = tokio::time::interval(Duration::from_secs(1));
        seconds.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            seconds.tick().await;
            self.read();
        }
    }

    fn read(&self) {
        let (mut past, now_ns) = (lock(&self.past), self.metrics.now_ns());
        let (gateways, partitions) = (self.metrics.gateways(), self.metrics.partitions());
        if past.started_ns != self.metrics.started_ns() {
            *past = Past { started_ns: self.metrics.started_ns(), ..Past::default() };
        }
        past.gateways.resize_with(gateways.len(), Trace::default);
        for (trace, gateway) in past.gateways.iter_mut().zip(gateways) {
            trace.add(gateway.latency, now_ns);
        }
        past.awaited.resize(partitions.len(), None);
        for (awaited, partition) in past.awaited.iter_mut().zip(partitions) {
            let PartitionFigures { durable_sequence, commands, .. } = partition;
            let waiting = awaited.filter(|(sequence, _)| *sequence > durable_sequence);
            let next = (commands > durable_sequence).then_some((durable_sequence + 1, now_ns));
            *awaited = waiting.or(next);
        }
    }

    /// Why the process should be restarted, if it should.
    pub(crate) fn why_dead(&self) -> Option<&'static str> {
        if self.metrics.has_failed() {
            return Some("the venue has failed");
        }
        // A stopping venue's threads end one by one.
        let is_stuck = !self.metrics.is_stopping() && self.metrics.stall() > STALL_DEAD;
        is_stuck.then_some("a thread has stood still for 30 s")
    }

    /// Why an order would not be answered now, if it would not.
    pub(crate) fn why_unready(&self) -> Option<&'static str> {
        let since_ns = lock(&self.past).awaited.iter().flatten().map(|it| it.1).min();
        let waited_ns = since_ns.map_or(0, |it| self.metrics.now_ns().saturating_sub(it));
        let causes = [
            (self.metrics.is_stopping(), "the venue is stopping"),
            (
                self.metrics.group().first().is_some_and(|it| !it.is_trading()),
                "this node does not lead",
            ),
            (self.metrics.stall() > STALL_UNREADY, "a thread has stood still for 5 s"),
            (Duration::from_nanos(waited_ns) > STALL_UNREADY, "a journal has stood still for 5 s"),
        ];
        self.why_dead().or(causes.into_iter().find(|cause| cause.0).map(|cause| cause.1))
    }

    /// The first gateway's percentiles in the last ten seconds.
    pub(crate) fn recent(&self) -> Value {
        let latency = lock(&self.past).gateways.first().map(|trace| trace.last(RECENT));
        json!(Percentiles::of(&latency.unwrap_or_default(), self.metrics.now_ns()))
    }

    pub(crate) fn view(&self) -> Value {
        let (past, now_ns) = (lock(&self.past), self.metrics.now_ns());
        let gateways = self.metrics.gateways().into_iter().zip(&past.gateways);
        let gateways = gateways.map(|(gateway, trace)| {
            let minute = trace.last(MINUTE);
            let buckets = minute.buckets().map(|(top, count)| (top.as_nanos() as u64, count));
            json!({
                "protocol": gateway.protocol,
                "sessions": gateway.sessions,
                "recent": Percentiles::of(&trace.last(RECENT), now_ns),
                "minute": Percentiles::of(&minute, now_ns),
                "since_start": Percentiles::of(&gateway.latency, now_ns),
                "seconds": trace.points,
                "buckets": buckets.collect::<Vec<_>>(),
            })
        });
        json!({ "gateways": gateways.collect::<Vec<_>>(), "partitions": self.metrics.partitions() })
    }
}
