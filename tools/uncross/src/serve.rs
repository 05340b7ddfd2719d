//! `uncross serve`: runs a venue's folder until it is told to stop.

use std::fmt::Display;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Context;
use serde_json::json;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use uncross_config::{Config, Transport};
use uncross_venue::{Options, Summary, Venue};

use crate::check;
use crate::output::{self, Format};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The venue's folder, as `uncross init` makes it
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Apply the instruments and members of the files, where they differ from the journal's
    #[arg(long)]
    reload: bool,
    /// Use this transport, whichever venue.toml names
    #[arg(long, value_parser = crate::bench::one_of(Transport::ALL, Transport::name))]
    transport: Option<Transport>,
    #[command(flatten)]
    format: Format,
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut config = Config::load(&args.folder)?;
    config.transport = args.transport.or(config.transport);
    if let Some(cause) = config.transport.and_then(|it| it.refuses(config.listen)) {
        anyhow::bail!(cause);
    }
    let mut options = Options::default();
    options.reload = args.reload;
    options.stop = stop_on_signals().context("cannot handle signals")?;
    options.notify = Some(Box::new(|notice| output::note(format_args!("note: {notice}"))));
    output::note(format_args!("starting {}", args.folder.display()));
    let venue = Venue::start(&args.folder, &config, options)?;
    let control = crate::ctl::Listener::start(&args.folder, venue.control().clone());
    if let Err(cause) = &control {
        output::note(format_args!(
            "note: `ctl` cannot reach this venue, as it has no socket: {cause}"
        ));
    }
    announce(&venue, &config, args.format)?;
    match venue.wait() {
        Ok(summary) => conclude(&summary, args.format).map(|()| ExitCode::SUCCESS),
        Err(error) => {
            output::note(format_args!("error: the venue has stopped trading: {error}"));
            Ok(ExitCode::FAILURE)
        }
    }
}

/// The first signal sets the flag. A second ends the process at once, which the journal survives.
pub(crate) fn stop_on_signals() -> std::io::Result<Arc<AtomicBool>> {
    let stop = Arc::default();
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_default(signal, Arc::clone(&stop))?;
        flag::register(signal, Arc::clone(&stop))?;
    }
    Ok(stop)
}

fn announce(venue: &Venue, config: &Config, format: Format) -> anyhow::Result<()> {
    let (address, transport, durability) = (venue.address(), venue.transport(), config.durability);
    output::note(format_args!("profile {}, durability {durability}", config.profile));
    venue.layout().iter().for_each(|thread| output::note(format_args!("thread: {thread}")));
    if !address.ip().is_loopback() {
        output::note("note: other hosts can connect, and ETI is not encrypted");
    }
    let fix = venue.fix_address();
    if let Some(address) = fix {
        let open =
            if address.ip().is_loopback() { "" } else { ", open to other hosts and not encrypted" };
        output::note(format_args!("FIX on {address} as {}{open}", config.fix.comp_id));
    }
    if let Some(feed) = venue.feed() {
        output::note(format_args!("feed: {}", check::feed::place(&feed)));
    }
    let ready = json!({
        "ready": true,
        "address": address,
        "ports": { "eti": address.port(), "fix": fix.map(|address| address.port()), "feed": venue.feed().map(|feed| feed.port) },
        "transport": transport.name(),
        "xdp": venue.xdp(),
        "durability": durability.name(),
        "partitions": config.partitions,
    });
    line(format, &ready, format_args!("ready: ETI on {address} over {transport}; Ctrl-C stops"))
}

fn conclude(summary: &Summary, format: Format) -> anyhow::Result<()> {
    #[derive(serde::Serialize)]
    struct Stopped<'a> {
        stopped: bool,
        #[serde(flatten)]
        summary: &'a Summary,
    }
    let Summary { totals, state_hash, .. } = summary;
    let text = format_args!(
        "stopped: orders {}, trades {} since the first start; state hash {state_hash}",
        totals.orders, totals.trades
    );
    line(format, &Stopped { stopped: true, summary }, text)
}

/// Each result is one line, so that a script can read the first while the venue runs.
fn line(format: Format, json: &impl serde::Serialize, text: impl Display) -> anyhow::Result<()> {
    let line = if format.json { serde_json::to_string(json)? } else { text.to_string() };
    output::stream(|out| Ok(writeln!(out, "{line}")?))
}
