//! What a run found. `text.rs` prints it.

use std::collections::BTreeMap;
use std::num::NonZero;

use hdrhistogram::Histogram;
use serde::Serialize;
use uncross_venue::probe::STAGES;

use crate::drive::Measurement;
use crate::member::Tally;
use crate::rota::{End, Turns};
use crate::series::Series;
use crate::{Conditions, Settings, Stalls};

/// What a member sent, and what came of it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Requests: new orders, replaces and cancels.
    pub sent: u64,
    /// Those that got their answer, rejects included.
    pub answered: u64,
    /// Those that the venue refused.
    pub rejected: u64,
    /// The same, by the reason given.
    pub rejections: BTreeMap<String, u64>,
    /// The trades that its requests made at once.
    pub trades: u64,
    /// Their quantity.
    pub traded_quantity: u128,
    /// From the first request to the last answer, summed over the slices.
    pub seconds: f64,
    /// Answers a second.
    pub orders_per_second: u64,
    /// The requests a second that were asked for.
    pub rate: Option<u32>,
    /// Whether the run gave up on requests that were due, because the rate was too high.
    pub fell_behind: bool,
    /// From when a request was due until its whole answer was read.
    pub latency_ns: Percentiles,
}

/// What a run found, and where.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// The venue's own figures.
    #[serde(flatten)]
    pub outcome: Outcome,
    /// The rows of a LOBSTER file that gave no request.
    pub skipped: u64,
    /// What became of a LOBSTER file's rows.
    pub rows: Option<Rows>,
    /// The times of the echo.
    pub echo_ns: Percentiles,
    /// Its answers a second.
    pub echoes_per_second: u64,
    /// The times of a plain spinning socket's echo, which sends no datagrams.
    pub plain_echo_ns: Percentiles,
    /// Its answers a second.
    pub plain_echoes_per_second: u64,
    /// With `disk`, the times of a bare sync in the venue's folder.
    pub sync_ns: Option<Percentiles>,
    /// The venue's times over the others'.
    pub ratios: Ratios,
    /// The same figures from the medians of the slices.
    pub slices: Slices,
    /// The second venue, if there was one.
    pub against: Option<Against>,
    /// The stages inside the venue, if they were timed.
    pub stages: Vec<Stage>,
    /// The time that the slices of `venue`, `echo` and `plain_echo` lost.
    pub stalls: BTreeMap<&'static str, Stalls>,
    /// The venue's datagrams, each of which went out on both services.
    pub datagrams: u64,
    /// The echo's.
    pub echo_datagrams: u64,
    /// The hash of the venue's state at the end. A replay of its journal gives the same.
    pub state_hash: String,
    /// Where, and with which settings.
    #[serde(flatten)]
    pub conditions: Conditions,
}

/// The venue's times over those of its floors.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Ratios {
    /// Its p50 over the echo's.
    pub p50_to_echo: f64,
    /// Its p99 over the echo's.
    pub p99_to_echo: f64,
    /// Its p50 over the echo's plus a bare sync's.
    pub p50_to_echo_and_one_sync: Option<f64>,
    /// Its p50 over the echo's plus twice a bare sync's.
    pub p50_to_echo_and_two_syncs: Option<f64>,
}

/// For each percentile, its median over the slices. A stall spoils a slice, and not these.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Slices {
    /// How many each had.
    pub count: usize,
    /// The venue's.
    pub latency_ns: Percentiles,
    /// The echo's.
    pub echo_ns: Percentiles,
    /// The plain echo's.
    pub plain_echo_ns: Percentiles,
    /// A bare sync's.
    pub sync_ns: Option<Percentiles>,
    /// Their ratios.
    pub ratios: Ratios,
}

/// A second venue that took the same requests with another durability.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Against {
    /// What its answers waited for.
    pub durability: &'static str,
    /// Its answers a second.
    pub orders_per_second: u64,
    /// Its times.
    pub latency_ns: Percentiles,
    /// The first venue's answers a second over its own.
    pub throughput_ratio: f64,
}

/// A part of a request's time inside the venue.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Stage {
    /// `read`, `ring`, `match`, `journal` or `send`.
    pub name: &'static str,
    /// How many requests were timed.
    pub requests: u64,
    /// Their times.
    pub latency_ns: Percentiles,
}

/// What became of a LOBSTER file's rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Rows {
    /// All but blank ones and a header.
    pub read: u64,
    /// Skipped for a type other than 1 to 4.
    pub other_types: u64,
    /// Skipped for an order id with no type 1 row before.
    pub unknown_orders: u64,
}

/// Times in nanoseconds, rounded up by at most a thousandth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it")]
pub struct Percentiles {
    pub p50: u64,
    pub p90: u64,
    pub p99: u64,
    pub p999: u64,
    pub max: u64,
}

impl Percentiles {
    pub(crate) fn of(histogram: &Histogram<u64>) -> Percentiles {
        let [p50, p90, p99, p999] =
            [0.5, 0.9, 0.99, 0.999].map(|it| histogram.value_at_quantile(it));
        Percentiles { p50, p90, p99, p999, max: histogram.max() }
    }
}

pub(crate) fn ratio(value: u64, floor: u64) -> f64 {
    value as f64 / floor as f64
}

impl Ratios {
    fn of(venue: Percentiles, echo: Percentiles, sync: Option<Percentiles>) -> Ratios {
        let with_syncs = |count: u64| sync.map(|it| ratio(venue.p50, echo.p50 + count * it.p50));
        Ratios {
            p50_to_echo: ratio(venue.p50, echo.p50),
            p99_to_echo: ratio(venue.p99, echo.p99),
            p50_to_echo_and_one_sync: with_syncs(1),
            p50_to_echo_and_two_syncs: with_syncs(2),
        }
    }
}

impl Outcome {
    pub(crate) fn of(measured: &Measurement, tally: Tally, rate: Option<NonZero<u32>>) -> Outcome {
        Outcome {
            sent: measured.sent,
            answered: measured.answered,
            rejected: tally.rejections.values().sum(),
            rejections: tally.rejections,
            trades: tally.trades,
            traded_quantity: tally.traded_quantity,
            seconds: measured.elapsed.as_secs_f64(),
            orders_per_second: measured.per_second(),
            rate: rate.map(NonZero::get),
            fell_behind: measured.fell_behind,
            latency_ns: Percentiles::of(&measured.latency_ns),
        }
    }
}

impl Results {
    pub(crate) fn of(turns: &Turns, end: End, settings: &Settings, rows: Option<Rows>) -> Results {
        let Turns { venue, against, echo, plain, sync, datagrams, stages } = turns;
        let sync = Some(sync).filter(|sync| !sync.slices.is_empty());
        let (sync_ns, typical_sync_ns) = (sync.map(Series::overall), sync.map(Series::typical));
        let stage = |(name, times): (&'static str, &Histogram<u64>)| Stage {
            name,
            requests: times.len(),
            latency_ns: Percentiles::of(times),
        };
        let stalls = [("venue", venue), ("echo", echo), ("plain_echo", plain)];
        Results {
            outcome: Outcome::of(&venue.total, end.tally, settings.rate),
            skipped: rows.map_or(0, |rows| rows.other_types + rows.unknown_orders),
            rows,
            echo_ns: echo.overall(),
            echoes_per_second: echo.total.per_second(),
            plain_echo_ns: plain.overall(),
            plain_echoes_per_second: plain.total.per_second(),
            sync_ns,
            ratios: Ratios::of(venue.overall(), echo.overall(), sync_ns),
            slices: Slices {
                count: venue.slices.len(),
                latency_ns: venue.typical(),
                echo_ns: echo.typical(),
                plain_echo_ns: plain.typical(),
                sync_ns: typical_sync_ns,
                ratios: Ratios::of(venue.typical(), echo.typical(), typical_sync_ns),
            },
            against: settings.against.map(|durability| Against {
                durability: durability.name(),
                orders_per_second: against.total.per_second(),
                latency_ns: against.overall(),
                throughput_ratio: ratio(venue.total.per_second(), against.total.per_second()),
            }),
            stages: STAGES.into_iter().zip(stages).map(stage).collect(),
            stalls: stalls.map(|(name, series)| (name, series.stalls)).into(),
            datagrams: datagrams[0],
            echo_datagrams: datagrams[1],
            state_hash: end.state_hash,
            conditions: end.conditions,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ratios_are_to_the_echo_and_to_the_echo_with_its_syncs() {
        let times = |p50, p99| Percentiles { p50, p90: 0, p99, p999: 0, max: 0 };
        let ratios = Ratios::of(times(300, 900), times(50, 100), Some(times(100, 7)));
        assert_eq!((ratios.p50_to_echo, ratios.p99_to_echo), (6.0, 9.0));
        let with_syncs = (ratios.p50_to_echo_and_one_sync, ratios.p50_to_echo_and_two_syncs);
        assert_eq!(with_syncs, (Some(2.0), Some(1.2)));
    }
}
