//! `uncross demo`: a whole trading day on a real venue, with simulated members.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Receiver;
use std::time::Duration;

use anyhow::{Context, ensure};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use uncross_config::{FixLogin, Transport};
use uncross_venue::{Clock, LocalNetwork, Record};

use self::feed::Audience;
use self::fix::FixMember;
use self::flow::Flow;
use self::market::Market;
use self::members::Member;
use self::progress::Progress;
use self::stage::{Stage, empty};
use self::summary::{Ports, Summary};
use self::tally::Tally;
use crate::output::{self, Format};

mod feed;
mod fix;
mod flow;
mod market;
mod members;
mod paperwork;
mod progress;
mod stage;
mod summary;
mod tally;

/// A busy host can miss a phase of a day that is shorter than this. It then gets a longer one.
const SHORT_DAY: Duration = Duration::from_secs(20);
/// How long after its end the day is given up.
const OVERRUN_SECONDS_MAX: f64 = 30.0;
/// What a shell reports for a program that Ctrl-C has ended.
const INTERRUPTED: u8 = 130;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// How long the day takes
    #[arg(long, value_name = "N", default_value_t = 60)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=3600))]
    seconds: u64,
    /// Keep the venue in this folder, which must be new or empty
    #[arg(long)]
    dir: Option<PathBuf>,
    /// Use this transport, or fail; af-xdp needs root, and makes a private veth pair
    #[arg(long, value_parser = crate::bench::one_of(Transport::ALL, Transport::name))]
    transport: Option<Transport>,
    #[command(flatten)]
    format: Format,
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let interrupted = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register(signal, interrupted.clone())?;
    }
    let network = LocalNetwork::new(args.transport)?;
    let temporary;
    let folder = if let Some(dir) = &args.dir {
        claim(dir).with_context(|| format!("cannot use {}", dir.display()))?;
        dir.as_path()
    } else {
        temporary = tempfile::TempDir::with_prefix("uncross-demo-")
            .context("cannot make a temporary folder; name one with --dir")?;
        temporary.path()
    };
    let mut length = Duration::from_secs(args.seconds);
    loop {
        let stage = Stage::set(folder, (args.transport, &network), length, &interrupted)?;
        let mut summary = play(stage, &network, &interrupted)?;
        if interrupted.load(Ordering::Relaxed) {
            output::note("interrupted; the venue has stopped");
            return Ok(ExitCode::from(INTERRUPTED));
        }
        let mut missing = summary.tally.missing();
        missing.extend((summary.fix_executions_received == 0).then_some("trade over FIX"));
        if !missing.is_empty() {
            output::note(format_args!("the day had no {}", missing.join(", no ")));
        }
        if missing.is_empty() || length >= SHORT_DAY {
            summary.folder = args.dir.as_ref().map(|dir| dir.display().to_string());
            args.format.print(&summary)?;
            return Ok(if missing.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE });
        }
        length *= 2;
        output::note(
            "this host may be too busy for so short a day, so here is one twice as long\n",
        );
        empty(folder)?;
    }
}

fn claim(folder: &Path) -> anyhow::Result<()> {
    ensure!(!folder.is_file(), "it is a file");
    fs::create_dir_all(folder)?;
    ensure!(fs::read_dir(folder)?.next().is_none(), "it is not empty");
    Ok(())
}

fn play(stage: Stage, network: &LocalNetwork, interrupted: &AtomicBool) -> anyhow::Result<Summary> {
    let Stage { market, clock, members, mut fix_member, console, passwords, venue, records } =
        stage;
    let (address, transport) = (venue.address(), venue.transport());
    let feed = network.feed(venue.feed().context("the demo's venue has no feed")?);
    let audience =
        network.as_member(|| Audience::join(feed))?.context("cannot listen to the feed")?;
    let xdp = venue.xdp().cloned();
    let mut flow = Flow::new(&market, members);
    let count = flow.members.len();
    output::note(format_args!("{count} simulated members are logged on over ETI at {address}"));
    let FixLogin { member, address: fix_address, .. } = &market.fix_login;
    output::note(format_args!("{member} also trades over FIX at {fix_address}"));
    let mut watch = format!("uncross book 1 --port {}", feed.port);
    if let Some(path) = network.members_namespace() {
        watch = format!("nsenter --net={} {watch} --interface {}", path.display(), feed.interface);
    }
    output::note(format_args!("to watch ROSE from another terminal: {watch}"));
    output::note(format_args!("\nthe console is at {}", console.url()));
    for (role, password) in passwords.iter().rev() {
        output::note(format_args!("  log in as {role:10} with password {}", password.as_str()));
    }
    output::note("");

    let mut day = Day { market: &market, tally: Tally::new(&market), progress: Progress::new() };
    let is_running = || venue.is_running() && !interrupted.load(Ordering::Relaxed);
    let traded = day.trade(&mut flow, &mut fix_member, &records, clock, is_running);
    let executions = traded.and_then(|()| {
        let over_fix = fix_member.log_out()?;
        Ok((over_fix, flow.members.into_iter().map(Member::log_out).sum::<Result<u64, _>>()?))
    });
    // If the venue has failed, that is why the members did.
    let stopped = venue.stop()?;
    day.follow(&records);
    let Day { tally, progress, .. } = day;
    drop(progress);
    output::note("");
    let (over_fix, over_eti) = executions.context("a simulated member has lost its session")?;
    Ok(Summary {
        date: market.date,
        seconds: market.length.as_secs(),
        ports: Ports {
            eti: address.port(),
            fix: fix_address.port(),
            feed: feed.port,
            console: console.address().port(),
        },
        transport: transport.name(),
        xdp,
        members: count,
        venue: stopped,
        executions_received: over_eti + over_fix,
        fix_executions_received: over_fix,
        feed: audience.leave().context("cannot read the feed")?,
        tally,
        folder: None,
    })
}

struct Day<'a> {
    market: &'a Market,
    tally: Tally,
    progress: Progress,
}

impl Day<'_> {
    fn trade(
        &mut self,
        flow: &mut Flow,
        fix_member: &mut FixMember,
        records: &Receiver<Record>,
        clock: Clock,
        is_running: impl Fn() -> bool,
    ) -> anyhow::Result<()> {
        let seconds_max = self.market.length.as_secs_f64() + OVERRUN_SECONDS_MAX;
        loop {
            self.follow(records);
            let now_ns = clock.now_ns();
            let (seconds, share) = (self.market.seconds_at(now_ns), self.market.share_at(now_ns));
            if self.tally.is_day_over() || seconds > seconds_max || !is_running() {
                return Ok(());
            }
            let phase_of = |place: usize| self.tally.instruments[place].phase.unwrap_or_default();
            if let Some(headline) = flow.advance(share, phase_of)? {
                self.progress.say(seconds, headline);
            }
            fix_member.poll()?;
            self.progress.show(seconds, share, &self.tally);
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    fn follow(&mut self, records: &Receiver<Record>) {
        for record in records.try_iter() {
            if let Some(line) = self.tally.count(&record, self.market) {
                self.progress.say(self.market.seconds_at(self.tally.time_ns), &line);
            }
        }
    }
}
