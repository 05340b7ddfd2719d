//! `uncross serve`: runs a venue's folder until it is told to stop.

use std::fmt::Display;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Context;
use serde_json::json;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use tracing::{error, info, warn};
use uncross_config::{Config, Transport};
use uncross_console::Console;
use uncross_venue::cluster::Node;
use uncross_venue::{Options, Summary, Venue};

use crate::check;
use crate::log::{self, Log};
use crate::output::{self, Format};
use crate::report::Reporter;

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
    crate::cluster::one_node(&args.folder)?;
    crate::cluster::not_superseded(&args.folder)?;
    let mut config = Config::load(&args.folder)?;
    config.transport = args.transport.or(config.transport);
    if let Some(cause) = config.transport.and_then(|it| it.refuses(config.listen)) {
        anyhow::bail!(cause);
    }
    let log = Log::start(config.log_format).context("cannot start the log")?;
    Ok(serve(&args, &config, &log).unwrap_or_else(|error| {
        error!(event = "cannot-serve", message = format!("{error:#}"));
        ExitCode::from(2)
    }))
}

fn serve(args: &Args, config: &Config, log: &Log) -> anyhow::Result<ExitCode> {
    let mut options = Options::default();
    options.reload = args.reload;
    options.stop = stop_on_signals().context("cannot handle signals")?;
    options.notify = Some(Box::new(log::notice));
    let (profile, durability) = (config.profile.name(), config.durability.name());
    let (folder, version) = (args.folder.display(), env!("CARGO_PKG_VERSION"));
    info!(event = "starting", %folder, version, profile, durability);
    if config.cluster.is_some() {
        return serve_node(args, config, log, options);
    }
    let listener = uncross_console::Listener::bind(config)?;
    let venue = Venue::start(&args.folder, config, options)?;
    let console = listener.map(|it| it.serve(&args.folder, config, &venue)).transpose()?;
    let control = crate::ctl::Listener::start(&args.folder, venue.control().clone());
    if let Err(cause) = &control {
        let message = format!("`ctl` cannot reach this venue, as it has no socket: {cause}");
        warn!(event = "no-control-socket", message);
    }
    let reporter =
        Reporter::start(&args.folder, config, (&venue).into()).context("cannot start a thread")?;
    describe(&venue, console.as_ref(), config);
    log.flush();
    announce(&venue, console.as_ref(), config, args.format)?;
    crate::host::systemd::report_ready();
    let ended = venue.wait();
    reporter.finish();
    end(ended, args.format, log)
}

/// It is ready once it takes part, whatever its role. Members reach it only while it leads.
fn serve_node(
    args: &Args,
    config: &Config,
    log: &Log,
    options: Options,
) -> anyhow::Result<ExitCode> {
    let node = Node::start(&args.folder, config, options)?;
    let listener = uncross_console::Listener::bind(config)?;
    let console =
        listener.map(|it| it.serve(&args.folder, config, node.handles().clone())).transpose()?;
    let reporter = Reporter::start(&args.folder, config, node.handles().clone());
    let reporter = reporter.context("cannot start a thread")?;
    let (own, url) =
        (config.cluster.as_ref().expect("it is a node").own, console.as_ref().map(Console::url));
    info!(event = "node", id = own.id, partition = own.partition, peer = %own.peer, eti = %own.eti);
    url.iter().for_each(|url| info!(event = "console-listening", url));
    warn_of_other_hosts([
        Some(own.eti),
        config.fix_address(),
        console.as_ref().map(Console::address),
    ]);
    log.flush();
    let ports = json!({
        "eti": own.eti.port(),
        "fix": config.fix_address().map(|address| address.port()),
        "feed": config.feed_addresses().map(|feed| feed.port),
        "console": console.as_ref().map(|console| console.address().port()),
        "peer": own.peer.port(),
    });
    let ready = json!({
        "ready": true,
        "address": own.eti,
        "ports": ports,
        "console": url,
        "transport": config.transport.map_or("auto", Transport::name),
        "xdp": null,
        "durability": config.durability.name(),
        "partitions": config.partitions,
        "node": own.id,
        "partition": own.partition,
    });
    let (id, eti, url) =
        (own.id, own.eti, url.map(|it| format!(", console at {it}")).unwrap_or_default());
    line(
        args.format,
        &ready,
        format_args!("ready: node {id}, with ETI on {eti} while it leads{url} (Ctrl-C stops)"),
    )?;
    crate::host::systemd::report_ready();
    let ended = node.wait();
    reporter.finish();
    end(ended, args.format, log)
}

fn end(
    ended: Result<Summary, uncross_venue::Error>,
    format: Format,
    log: &Log,
) -> anyhow::Result<ExitCode> {
    match ended {
        Ok(summary) => {
            let Summary { totals, state_hash, .. } = &summary;
            info!(event = "stopped", orders = totals.orders, trades = totals.trades, state_hash);
            log.flush();
            conclude(&summary, format).map(|()| ExitCode::SUCCESS)
        }
        Err(error) => {
            error!(event = "failed", message = format!("the venue has stopped trading: {error}"));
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

/// Logs its threads, and where it listens.
fn describe(venue: &Venue, console: Option<&Console>, config: &Config) {
    venue.layout().iter().for_each(|thread| info!(event = "thread", %thread));
    let (eti, fix, web) = (venue.address(), venue.fix_address(), console.map(Console::address));
    info!(event = "eti-listening", address = %eti, transport = venue.transport().name());
    fix.inspect(|address| info!(event = "fix-listening", %address, comp_id = config.fix.comp_id));
    venue.feed().inspect(|feed| info!(event = "feed", message = check::feed::place(feed)));
    console.inspect(|console| info!(event = "console-listening", url = console.url()));
    warn_of_other_hosts([Some(eti), fix, web]);
}

fn warn_of_other_hosts(addresses: [Option<SocketAddr>; 3]) {
    for (service, address) in ["ETI", "FIX", "the console"].into_iter().zip(addresses) {
        if let Some(address) = address.filter(|address| !address.ip().is_loopback()) {
            let message = format!("other hosts can connect, and {service} is not encrypted");
            warn!(event = "not-encrypted", %address, message);
        }
    }
}

fn announce(
    venue: &Venue,
    console: Option<&Console>,
    config: &Config,
    format: Format,
) -> anyhow::Result<()> {
    let (address, transport, durability) = (venue.address(), venue.transport(), config.durability);
    let ports = json!({
        "eti": address.port(),
        "fix": venue.fix_address().map(|address| address.port()),
        "feed": venue.feed().map(|feed| feed.port),
        "console": console.map(|console| console.address().port()),
    });
    let ready = json!({
        "ready": true,
        "address": address,
        "ports": ports,
        "console": console.map(Console::url),
        "transport": transport.name(),
        "xdp": venue.xdp(),
        "durability": durability.name(),
        "partitions": config.partitions,
    });
    let console = console.map(|it| format!(", console at {}", it.url())).unwrap_or_default();
    let text = format_args!("ready: ETI on {address} over {transport}{console} (Ctrl-C stops)");
    line(format, &ready, text)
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
