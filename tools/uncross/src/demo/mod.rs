//! `uncross demo`: a whole trading day on a real venue, with simulated members.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, ensure};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use uncross_config::Transport;
use uncross_venue::{Clock, LocalNetwork, Record};

use self::feed::Audience;
use self::fix::FixMember;
use self::flow::Flow;
use self::host::{Host, Places};
use self::market::Market;
use self::members::Member;
use self::progress::Progress;
use self::replicas::{Replicas, Replicated};
use self::stage::{Setup, Stage, empty};
use self::summary::{Ports, Summary};
use self::tally::Tally;
use crate::output::{self, Format};

mod feed;
mod fix;
mod flow;
mod host;
mod market;
mod members;
mod paperwork;
mod progress;
mod replicas;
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
    /// Run a cluster of N processes on loopback
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=9))]
    replicas: Option<u8>,
    /// Kill its leader in the middle of the day, and start it again later
    #[arg(long, requires = "replicas")]
    kill_leader: bool,
    #[command(flatten)]
    format: Format,
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let interrupted = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register(signal, interrupted.clone())?;
    }
    let Args { transport, replicas, kill_leader: kills_leader, .. } = args;
    ensure!(
        !kills_leader || replicas >= Some(3),
        "--kill-leader needs at least 3 replicas, to leave a majority"
    );
    ensure!(
        replicas.is_none() || transport != Some(Transport::AfXdp),
        "--replicas runs on loopback, and af-xdp cannot"
    );
    let network = LocalNetwork::new(transport)?;
    let setup = Setup { transport, network: &network, replicas, kills_leader };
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
        let stage = Stage::set(folder, setup, length, &interrupted)?;
        let mut summary = play(stage, &network, &interrupted)?;
        if interrupted.load(Ordering::Relaxed) {
            output::note("interrupted; the venue has stopped");
            return Ok(ExitCode::from(INTERRUPTED));
        }
        let mut missing = summary.tally.missing();
        missing.extend((summary.fix_executions_received == 0).then_some("trade over FIX"));
        let cluster = summary.cluster.as_ref();
        missing.extend(
            (kills_leader && cluster.is_some_and(|it| it.failover_ms.is_none()))
                .then_some("failover"),
        );
        let has_lost = cluster.is_some_and(|it| it.acknowledged_lost > 0);
        if !missing.is_empty() {
            output::note(format_args!("the day had no {}", missing.join(", no ")));
        }
        if missing.is_empty() || has_lost || length >= SHORT_DAY {
            summary.folder = args.dir.as_ref().map(|dir| dir.display().to_string());
            args.format.print(&summary)?;
            return Ok(if missing.is_empty() && !has_lost {
                ExitCode::SUCCESS
            } else {
                ExitCode::FAILURE
            });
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
    let Stage { market, clock, members, mut fix_member, passwords, mut host, places } = stage;
    let Places { eti, fix, feed, console, transport, xdp } = places;
    let audience =
        network.as_member(|| Audience::join(feed))?.context("cannot listen to the feed")?;
    let mut flow = Flow::new(&market, members);
    let count = flow.members.len();
    let nodes = host.replicas().map(|it| it.nodes.cluster.nodes.clone()).unwrap_or_default();
    for node in &nodes {
        let role = if node.eti == eti { "leads" } else { "follows" };
        output::note(format_args!(
            "node {} {role}, with its console at http://{}/",
            node.id, node.console
        ));
    }
    output::note(format_args!("{count} simulated members are logged on over ETI at {eti}"));
    output::note(format_args!("{} also trades over FIX at {fix}", market.fix_login.member));
    let mut watch = format!("uncross book 1 --port {}", feed.port);
    if let Some(path) = network.members_namespace() {
        watch = format!("nsenter --net={} {watch} --interface {}", path.display(), feed.interface);
    }
    output::note(format_args!("to watch ROSE from another terminal: {watch}"));
    output::note(format_args!("\nthe console is at http://{console}/"));
    for (role, password) in passwords.iter().rev() {
        output::note(format_args!("  log in as {role:10} with password {}", password.as_str()));
    }
    output::note("");

    let mut day = Day {
        market: &market,
        tally: Tally::new(&market),
        progress: Progress::new(),
        failover: None,
    };
    let traded = day.trade(&mut flow, &mut fix_member, &mut host, clock, interrupted);
    let counts = traded.and_then(|()| {
        let (over_fix, mut over_eti, mut lost) = (fix_member.log_out()?, 0, 0);
        for member in flow.members {
            let (executions, missing) = member.log_out(!nodes.is_empty())?;
            (over_eti, lost) = (over_eti + executions, lost + missing);
        }
        Ok((over_fix, over_eti, lost))
    });
    let killed_node = host.replicas().and_then(|it| it.killed()).map(|it| it.0);
    // If the venue has failed, that is why the members did.
    let (stopped, rest) = host.stop()?;
    rest.iter().for_each(|record| day.count(record));
    let Day { tally, progress, failover, .. } = day;
    drop(progress);
    output::note("");
    let (over_fix, over_eti, acknowledged_lost) =
        counts.context("a simulated member has lost its session")?;
    let (replicas, failover_ms) = (nodes.len(), failover.map(|it| it.as_millis() as u64));
    Ok(Summary {
        date: market.date,
        seconds: market.length.as_secs(),
        ports: Ports { eti: eti.port(), fix: fix.port(), feed: feed.port, console: console.port() },
        transport,
        xdp,
        members: count,
        venue: stopped,
        executions_received: over_eti + over_fix,
        fix_executions_received: over_fix,
        feed: audience.leave().context("cannot read the feed")?,
        cluster: (replicas > 0).then_some(Replicated {
            replicas,
            killed_node,
            failover_ms,
            acknowledged_lost,
        }),
        tally,
        folder: None,
    })
}

struct Day<'a> {
    market: &'a Market,
    tally: Tally,
    progress: Progress,
    failover: Option<Duration>,
}

impl Day<'_> {
    fn trade(
        &mut self,
        flow: &mut Flow,
        fix_member: &mut FixMember,
        host: &mut Host,
        clock: Clock,
        interrupted: &AtomicBool,
    ) -> anyhow::Result<()> {
        let seconds_max = self.market.length.as_secs_f64() + OVERRUN_SECONDS_MAX;
        loop {
            while let Some(record) = host.next_record()? {
                self.count(&record);
            }
            let now_ns = clock.now_ns();
            let (seconds, share) = (self.market.seconds_at(now_ns), self.market.share_at(now_ns));
            let is_running = host.is_running() && !interrupted.load(Ordering::Relaxed);
            if self.tally.is_day_over() || seconds > seconds_max || !is_running {
                return Ok(());
            }
            if let Some(replicas) = host.replicas() {
                replicas.advance(share)?.iter().for_each(|line| self.progress.say(seconds, line));
                self.time_failover(replicas, &flow.members, seconds);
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

    fn time_failover(&mut self, replicas: &Replicas, members: &[Member], seconds: f64) {
        let Some((_, killed_at)) = replicas.killed().filter(|_| self.failover.is_none()) else {
            return;
        };
        let resumed =
            members.iter().filter_map(|it| it.accepted_at.filter(|at| *at > killed_at)).min();
        self.failover = resumed.map(|at| at - killed_at);
        if let Some(failover) = self.failover {
            let ms = failover.as_millis();
            self.progress.say(
                seconds,
                &format!("another node leads: the first order was accepted {ms} ms after the kill"),
            );
        }
    }

    fn count(&mut self, record: &Record) {
        if let Some(line) = self.tally.count(record, self.market) {
            self.progress.say(self.market.seconds_at(self.tally.time_ns), &line);
        }
    }
}
