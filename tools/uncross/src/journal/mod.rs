//! `uncross journal`: looks into a venue's record. Only `archive` changes anything.

mod archive;
mod backup;
mod book;
mod clock;
mod dump;
mod list;
mod order;
mod snapshot;
mod summary;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, anyhow, ensure};
use uncross_journal::{Error, Store};

use crate::output::Format;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Say what happened to an order
    Order(order::Args),
    /// Show an instrument's book as it was at a time
    Book(book::Args),
    /// List the segments and snapshots
    List(Target),
    /// Check every checksum, and that nothing is missing
    Verify(Target),
    /// Print each command and its events, one a line
    Dump(dump::Args),
    /// Match the commands again, compare each event with the record, and print the state's hash
    Replay(Target),
    /// Move the segments that the venue no longer needs to another folder
    Archive(archive::Args),
    /// Copy the venue's folder, even while it runs
    Backup(backup::Args),
    /// Show what a snapshot holds
    Snapshot(snapshot::Args),
}

#[derive(clap::Args)]
struct Target {
    /// The venue's folder
    dir: PathBuf,
    /// Also read what was archived to this folder; give it once for each archive
    #[arg(long, value_name = "FOLDER")]
    archive: Vec<PathBuf>,
    #[command(flatten)]
    format: Format,
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let done = |()| ExitCode::SUCCESS;
    let (result, format) = match &args.action {
        Action::Order(args) => (order::run(args), Some(args.target.format)),
        Action::Book(args) => (book::run(args).map(done), Some(args.target.format)),
        Action::List(target) => (list::run(target).map(done), Some(target.format)),
        Action::Verify(target) => (summary::verify(target).map(done), Some(target.format)),
        Action::Dump(args) => (dump::run(args).map(done), None),
        Action::Replay(target) => (summary::replay(target).map(done), Some(target.format)),
        Action::Archive(args) => (archive::run(args).map(done), Some(args.format)),
        Action::Backup(args) => (backup::run(args).map(done), Some(args.format)),
        Action::Snapshot(args) => (snapshot::run(args).map(done), Some(args.format)),
    };
    // Damage is a failed check. Any other error is the input's or the host's.
    let damage = match result.map_err(anyhow::Error::downcast::<Error>) {
        Ok(status) => return Ok(status),
        Err(Ok(error)) if error.is_damage() => error,
        Err(Ok(error @ Error::Archived(_))) => {
            return Err(anyhow!("{error}: name the folder that has it with --archive"));
        }
        Err(Ok(error)) => return Err(error.into()),
        Err(Err(error)) => return Err(error),
    };
    match format {
        Some(format) => format.print(&summary::Failure::new(&damage))?,
        None => crate::output::note(format_args!("error: {damage}")),
    }
    Ok(ExitCode::FAILURE)
}

impl Target {
    /// The record, and how many partitions it has.
    fn open(&self) -> anyhow::Result<(Store, u16)> {
        open(&self.dir, self.archive.as_slice())
    }
}

/// The same for a venue's folder and its archives.
pub(crate) fn open(dir: &Path, archives: &[PathBuf]) -> anyhow::Result<(Store, u16)> {
    let (mut store, count) = (Store::new(dir), partitions(dir)?);
    for archive in archives {
        ensure!(archive.join("journal").is_dir(), "{} is not an archive", archive.display());
        store = store.with_archive(archive);
    }
    Ok((store, count))
}

/// How many partitions the folder's journal has: at least one.
fn partitions(dir: &Path) -> anyhow::Result<u16> {
    dir.read_dir().with_context(|| format!("cannot open the venue's folder {}", dir.display()))?;
    match uncross_journal::partitions(dir)? {
        0 => Err(Error::NoJournal(dir.to_owned()).into()),
        count => Ok(count),
    }
}
