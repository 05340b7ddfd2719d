//! `uncross bench`: measures a venue that it starts itself.

use std::num::NonZero;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Context;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use uncross_bench::{Error, Settings};
use uncross_config::{Durability, Transport};

use crate::output::{self, Format};
use crate::serve::stop_on_signals;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Play a LOBSTER message file once, plain or gzipped, instead of a generated flow
    #[arg(long, value_name = "FILE")]
    lobster: Option<PathBuf>,
    /// Send N requests a second, and time each from when it was due [default: as fast as it can]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000_000))]
    rate: Option<u32>,
    /// Send for this long [default: 5, or to the end of a file]
    #[arg(long, value_name = "N", value_parser = seconds)]
    seconds: Option<Duration>,
    /// Hold N sessions, and time one member alone and while another floods [its --rate: 1000]
    #[arg(long, value_name = "N", conflicts_with = "lobster")]
    #[arg(value_parser = clap::value_parser!(u16).range(2..=10_000))]
    sessions: Option<u16>,
    /// Use this transport, or fail [default: io-uring where the host allows it]
    #[arg(long, value_parser = one_of(Transport::ALL, Transport::name))]
    transport: Option<Transport>,
    /// What an answer waits for [default: disk]
    #[arg(long, value_name = "MODE", value_parser = one_of(Durability::ALL, Durability::name))]
    durability: Option<Durability>,
    /// Keep the venue and its journal in this new folder
    #[arg(long)]
    dir: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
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
    settings.folder = args.dir;
    settings.stop = stop_on_signals().context("cannot handle signals")?;
    if cfg!(debug_assertions) {
        output::note("this is a debug build, so its figures mean little: build with --release");
    }
    let note = &mut |note: &str| output::note(note);
    match args.sessions {
        None => conclude(uncross_bench::run(&settings, note), args.format),
        Some(count) => {
            conclude(uncross_bench::run_crowd(&settings, count.into(), note), args.format)
        }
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
