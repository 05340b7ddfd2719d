//! `uncross bench`: measures a venue that it starts itself.

use std::num::NonZero;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use uncross_bench::{Error, Scale, Settings};
use uncross_config::{Durability, Transport};

use crate::output::{self, Format};
use crate::serve::stop_on_signals;

/// What only a run in which the venue and an echo take turns can do.
const TURN_OPTIONS: [&str; 4] = ["against", "stages", "histogram_log", "plot"];
const DEFAULT_P99: Duration = Duration::from_millis(1);

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("mode").args(["sessions", "sweep", "scale", "recovery", "snapshot", "replicas"]))]
#[command(after_help = "\
Examples:
  uncross bench --rate 20000 --durability none --stages --plot latency.svg
  uncross bench --against none
  uncross bench --replicas 3
  uncross bench --sweep --p99 500us --plot rates.svg
  uncross bench --scale --instruments 1000 --orders 1000000")]
pub(crate) struct Args {
    /// Play a LOBSTER message file once, plain or gzipped, instead of a generated flow
    #[arg(long, value_name = "FILE", conflicts_with = "mode")]
    lobster: Option<PathBuf>,
    /// Send N requests a second, and time each from when it was due [default: as fast as it can]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000_000))]
    rate: Option<u32>,
    /// Send to the venue for this long [default: 5; a whole file; 1 for each rate of a sweep]
    #[arg(long, value_name = "N", value_parser = seconds)]
    seconds: Option<Duration>,
    /// Hold N sessions, and time one member alone and while another floods [its --rate: 1000]
    #[arg(long, value_name = "N", conflicts_with_all = TURN_OPTIONS)]
    #[arg(value_parser = clap::value_parser!(u16).range(2..=10_000))]
    sessions: Option<u16>,
    /// Find the highest rate that holds a p99, starting from --rate [1000]
    #[arg(long, conflicts_with_all = ["against", "stages"])]
    sweep: bool,
    /// The p99 that a sweep must hold, such as 250us or 2ms [default: 1ms]
    #[arg(long, value_name = "TIME", value_parser = time, requires = "sweep")]
    #[arg(conflicts_with_all = ["sessions", "scale", "recovery", "snapshot", "replicas"])]
    p99: Option<Duration>,
    /// Measure a large venue's memory, and its cost for a message beside one a tenth of its size
    #[arg(long, conflicts_with = "rate", conflicts_with_all = TURN_OPTIONS)]
    scale: bool,
    #[command(flatten)]
    size: Size,
    /// Time a replay of the journal beside the trading that made it, and a restart at two ages
    #[arg(long, conflicts_with = "rate", conflicts_with_all = TURN_OPTIONS)]
    recovery: bool,
    /// Time requests with and without a snapshot of so many orders [200000] [its --rate: 20000]
    #[arg(long, value_name = "ORDERS", conflicts_with_all = TURN_OPTIONS)]
    #[arg(num_args = 0..=1, default_missing_value = "200000")]
    #[arg(value_parser = clap::value_parser!(u32).range(10..=10_000_000))]
    snapshot: Option<u32>,
    /// Measure a cluster of N processes on this host beside one venue with disk, and its failovers
    #[arg(long, value_name = "N", conflicts_with_all = TURN_OPTIONS)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=9))]
    replicas: Option<u8>,
    /// Use this transport, or fail [default: io-uring where the host allows it]
    #[arg(long, value_parser = one_of(Transport::ALL, Transport::name))]
    transport: Option<Transport>,
    /// What an answer waits for [default: disk]
    #[arg(long, value_name = "MODE", value_parser = one_of(Durability::ALL, Durability::name))]
    durability: Option<Durability>,
    /// Give a second venue with this durability the same requests, and compare their throughput
    #[arg(long, value_name = "MODE", value_parser = one_of(Durability::ALL, Durability::name))]
    against: Option<Durability>,
    /// Turn the feed off
    #[arg(long)]
    no_feed: bool,
    /// Turn the price ranges and the member's limits off
    #[arg(long)]
    no_limits: bool,
    /// Take no snapshots while it runs
    #[arg(long)]
    no_snapshots: bool,
    /// Time each request's stages in the venue: read, ring, match, journal and send
    #[arg(long)]
    stages: bool,
    /// Write every slice's times to this HdrHistogram log
    #[arg(long, value_name = "FILE")]
    histogram_log: Option<PathBuf>,
    /// Plot the percentiles, or a sweep's latency against rate, in this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Keep the venue and its journal in this new folder
    #[arg(long)]
    dir: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Args)]
#[group(requires = "scale", conflicts_with_all = ["sessions", "sweep", "recovery", "snapshot", "replicas", "lobster", "rate"])]
struct Size {
    /// The large venue's instruments [default: 10000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(10..=50_000))]
    instruments: Option<u16>,
    /// Its resting orders [default: 10000000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(10..=60_000_000))]
    orders: Option<u32>,
    /// Its room for icebergs, stops and the like [default: as much as for all orders]
    #[arg(long, value_name = "N")]
    special_orders: Option<u32>,
}

/// A time needs its unit, since both microseconds and milliseconds are likely.
fn time(text: &str) -> Result<Duration, &'static str> {
    let text = text.trim().to_lowercase();
    let units = [("ns", 1e-9), ("us", 1e-6), ("µs", 1e-6), ("μs", 1e-6), ("ms", 1e-3), ("s", 1.0)];
    let seconds = units.into_iter().find_map(|(name, unit)| {
        Some(text.strip_suffix(name)?.trim_end().parse::<f64>().ok()? * unit)
    });
    let seconds = seconds.filter(|seconds| (1e-9..=10.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("use a time of up to 10s, such as 250us or 1.5ms")
}

pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=86_400.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("use a number from 0.001 to 86400")
}

pub(crate) fn one_of<T: Copy + Send + Sync>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().map(|&value| name(value))).map(move |given| {
        *all.iter().find(|&&value| name(value) == given).expect("clap has checked the name")
    })
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut settings = Settings::default();
    settings.lobster = args.lobster;
    settings.rate = args.rate.and_then(NonZero::new);
    settings.duration = args.seconds;
    settings.transport = args.transport;
    settings.durability = args.durability;
    settings.against = args.against;
    (settings.no_feed, settings.no_limits) = (args.no_feed, args.no_limits);
    (settings.no_snapshots, settings.stages) = (args.no_snapshots, args.stages);
    (settings.histogram_log, settings.plot) = (args.histogram_log, args.plot);
    settings.folder = args.dir;
    settings.stop = stop_on_signals().context("cannot handle signals")?;
    if cfg!(debug_assertions) {
        output::note("this is a debug build, so its figures mean little: build with --release");
    }
    let note = &mut |note: &str| output::note(note);
    let program = || std::env::current_exe().context("cannot find this program");
    if args.replicas.is_some()
        || [args.durability, args.against].contains(&Some(Durability::Quorum))
    {
        let is_plain = args.sessions.is_none()
            && args.snapshot.is_none()
            && !(args.sweep || args.scale || args.recovery || args.stages);
        let has_files = settings.lobster.is_some()
            || settings.plot.is_some()
            || settings.histogram_log.is_some();
        let modes = [args.durability, args.against].into_iter().flatten();
        ensure!(
            is_plain
                && !has_files
                && args.transport != Some(Transport::AfXdp)
                && modes.into_iter().all(|it| matches!(it, Durability::Disk | Durability::Quorum)),
            "quorum is measured beside disk, on loopback and the generated flow: see --replicas"
        );
        conclude(
            uncross_bench::run_quorum(&settings, (&program()?, args.replicas.unwrap_or(3)), note),
            args.format,
        )
    } else if let Some(count) = args.sessions {
        conclude(uncross_bench::run_crowd(&settings, count.into(), note), args.format)
    } else if args.sweep {
        let swept = uncross_bench::sweep(&settings, args.p99.unwrap_or(DEFAULT_P99), note);
        let none_held = swept.as_ref().is_ok_and(|results| results.rate_max.is_none());
        conclude(swept, args.format).map(|it| if none_held { ExitCode::FAILURE } else { it })
    } else if args.recovery {
        conclude(uncross_bench::run_recovery(&settings, note), args.format)
    } else if let Some(orders) = args.snapshot {
        conclude(uncross_bench::run_snapshots(&settings, orders, note), args.format)
    } else if args.scale {
        let mut scale = Scale::new(program()?);
        scale.instruments = args.size.instruments.unwrap_or(scale.instruments);
        scale.orders = args.size.orders.unwrap_or(scale.orders);
        scale.special_orders = args.size.special_orders;
        conclude(scale.run(&settings, note), args.format)
    } else {
        conclude(uncross_bench::run(&settings, note), args.format)
    }
}

/// Prints the results. A run that went wrong is a failed check, and one that never began bad input.
pub(crate) fn conclude(
    outcome: Result<impl serde::Serialize + std::fmt::Display, Error>,
    format: Format,
) -> anyhow::Result<ExitCode> {
    match outcome {
        Ok(results) => format.print(&results).map(|()| ExitCode::SUCCESS),
        Err(error @ (Error::Check(_) | Error::Client(_) | Error::Interrupted)) => {
            output::note(format_args!("error: {error}"));
            Ok(ExitCode::FAILURE)
        }
        Err(error) => Err(error.into()),
    }
}
