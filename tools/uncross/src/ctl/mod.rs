//! `uncross ctl`: supervises and operates the venue that runs in a folder.

mod accounts;
mod acts;
mod cluster;
mod log;
mod peer;
mod socket;
mod status;

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use uncross_config::cluster::Cluster;
use uncross_venue::cluster::Gateways;
use uncross_venue::control::{Act, Control, MemberStatus, Outcome, Refusal, RefusalKind};

use self::accounts::{MadeUp, Operation};
use self::acts::OnMarket;
pub(crate) use self::socket::Listener;
use self::socket::Question;
use self::status::{Differences, Instruments, Members, Overview};
use crate::output::Format;

const NO_REASON: &str = "say why with --reason TEXT, which goes into the journal";

#[derive(clap::Args)]
#[command(after_help = "An INSTRUMENT is a symbol, an ISIN or a security id.")]
pub(crate) struct Args {
    /// The folder of a venue that `serve` runs, or of a cluster or any of its nodes
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(subcommand)]
    command: Command,
    /// Why, for the journal. Every act needs it
    #[arg(long, global = true, value_name = "TEXT", value_parser = remark::<200>)]
    #[arg(display_order = 100)]
    reason: Option<String>,
    /// Your name, for the journal, which records your user on this host in any case
    #[arg(long, global = true, value_name = "NAME", value_parser = remark::<100>)]
    #[arg(env = "SUDO_USER", display_order = 100)]
    by: Option<String>,
    /// Print the result as JSON
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Show what waits for a decision, the instruments, the members and the journal's position
    Status,
    /// List the instruments, with their phases and prices
    Instruments {
        /// Only these
        #[arg(value_name = "INSTRUMENT")]
        names: Vec<String>,
    },
    /// List the members, with their limits and sessions
    Members,
    /// List who did what, and why. It reads the journal, so the venue need not run
    Log(log::Args),
    #[command(flatten)]
    OnMarket(OnMarket),
    #[command(flatten)]
    Operation(Operation),
    /// Apply the instruments, members, calendar and segments of the venue's files
    Reload {
        /// Only list what would change
        #[arg(long)]
        dry_run: bool,
    },
    /// Write a snapshot of each partition, while trading goes on
    Snapshot,
    /// Show a cluster's nodes, with their roles and lag. It fails if a partition does not trade
    Cluster,
    /// List which addresses serve which instruments, for members. The venue need not run
    Gateways,
    #[command(flatten)]
    Nodes(cluster::Change),
}

fn remark<const CHARS_MAX: usize>(text: &str) -> Result<String, String> {
    let fits = text.chars().count() <= CHARS_MAX && !text.contains(char::is_control);
    let text = (fits && !text.trim().is_empty()).then(|| text.trim().to_owned());
    text.ok_or(format!("use 1 to {CHARS_MAX} printable characters"))
}

/// What an act did.
#[derive(Serialize, Deserialize)]
struct Done {
    #[serde(flatten)]
    outcome: Outcome,
    /// The member that it was about, as that stands now.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    members: Vec<MemberStatus>,
    /// These never leave `ctl`, other than on its output.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    passwords: Vec<MadeUp>,
}

#[derive(Serialize)]
struct Refused {
    refused: Refusal,
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let format = Format { json: args.json };
    match perform(args, format).map_err(anyhow::Error::downcast::<Refusal>) {
        Ok(status) => Ok(status),
        Err(Ok(refusal)) if refusal.kind == RefusalKind::Invalid => Err(refusal.into()),
        Err(Ok(refused)) => format.print(&Refused { refused }).map(|()| ExitCode::FAILURE),
        Err(Err(error)) => Err(error),
    }
}

fn perform(args: Args, format: Format) -> anyhow::Result<ExitCode> {
    // Each node has its own files, and only whoever has edited them knows which.
    if matches!(args.command, Command::Reload { .. }) {
        crate::cluster::one_node(&args.folder)?;
    }
    let folder = crate::cluster::any_node(&args.folder);
    let (needs_cluster, reason) = (
        "this is no cluster's folder; `uncross init --replicas 3` makes one",
        args.reason.context(NO_REASON),
    );
    match args.command {
        Command::Cluster => {
            let control = of_cluster(&folder)?.context(needs_cluster)?;
            let nodes = cluster::Nodes::of(control.cluster().context(needs_cluster)?.survey()?);
            format.print(&nodes)?;
            return Ok(if nodes.ok { ExitCode::SUCCESS } else { ExitCode::FAILURE });
        }
        Command::Nodes(change) => {
            let control = of_cluster(&folder)?.context(needs_cluster)?;
            let who = (&*socket::by(&peer::own_user(), args.by), &*reason?);
            let remote = control.cluster().context(needs_cluster)?;
            format.print(&change.make(remote, &folder.join(".."), who)?)
        }
        Command::Gateways => format.print(&cluster::Served(Gateways::of(&folder)?)),
        command => on_venue(command, folder, (args.by, reason), format),
    }?;
    Ok(ExitCode::SUCCESS)
}

fn of_cluster(folder: &Path) -> anyhow::Result<Option<Control>> {
    Ok(Cluster::load(folder)?.map(|_| Control::of_cluster(folder)).transpose()?)
}

fn on_venue(
    command: Command,
    folder: PathBuf,
    (by, reason): (Option<String>, anyhow::Result<String>),
    format: Format,
) -> anyhow::Result<()> {
    let (reason, (act, passwords)) = match command {
        Command::Status => return format.print(&ask::<Overview>(&folder, Question::Status)?),
        Command::Members => return format.print(&ask::<Members>(&folder, Question::Members)?),
        Command::Instruments { names } => {
            let all = ask::<Instruments>(&folder, Question::Instruments)?;
            return format.print(&all.only(&names)?);
        }
        Command::Log(args) => return format.print(&log::read(&folder, &args)?),
        Command::Reload { dry_run: true } => {
            return format.print(&ask::<Differences>(&folder, Question::Differences)?);
        }
        Command::Reload { dry_run: false } => (reason?, (Act::Reload, Vec::new())),
        Command::Snapshot => (reason?, (Act::Snapshot, Vec::new())),
        Command::OnMarket(command) => (reason?, (command.into(), Vec::new())),
        Command::Operation(operation) => (reason?, operation.into_act()?),
        Command::Cluster | Command::Gateways | Command::Nodes(_) => unreachable!("they are done"),
    };
    let done = ask::<Done>(&folder, Question::Act { name: by, reason, act })?;
    format.print(&Done { passwords, ..done })
}

fn ask<T: DeserializeOwned>(folder: &Path, question: Question) -> anyhow::Result<T> {
    if let Some(control) = of_cluster(folder)? {
        let answer = socket::answer(question, &control, &peer::own_user())?;
        return Ok(serde_json::from_slice::<Result<T, Refusal>>(&answer)??);
    }
    Ok(socket::ask(folder, &question)??)
}

impl fmt::Display for Done {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.outcome)?;
        self.passwords.iter().try_for_each(|password| writeln!(f, "{password}"))
    }
}

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "refused: {}", self.refused)
    }
}
