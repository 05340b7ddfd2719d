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

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, anyhow, ensure};
use uncross_config::Config;
use uncross_config::cluster::Cluster;
use uncross_journal::{Error, Store};
use uncross_venue::cluster::{gather, side_by_side};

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
    /// The record that is in the folder, and its partitions.
    fn open(&self) -> anyhow::Result<(Store, Range<u16>)> {
        let (store, partitions) = local(&self.dir)?;
        Ok((with_archives(store, &self.archive)?, partitions))
    }

    fn open_whole(&self) -> anyhow::Result<(Store, Range<u16>)> {
        open_whole(&self.dir, &self.archive)
    }
}

/// The same for the whole venue, which a cluster's node asks the other groups for.
pub(crate) fn open_whole(dir: &Path, archives: &[PathBuf]) -> anyhow::Result<(Store, Range<u16>)> {
    let node = crate::cluster::reports_node(dir);
    let (store, partitions) = if Cluster::load(&node)?.is_some() {
        let config = Config::load(&node)?;
        let note = &mut |note| crate::output::note(format_args!("note: {note}"));
        (gather(&node, &config, note)?, 0..config.partitions)
    } else {
        local(dir)?
    };
    Ok((with_archives(store, archives)?, partitions))
}

fn with_archives(store: Store, archives: &[PathBuf]) -> anyhow::Result<Store> {
    archives.iter().try_fold(store, |store, archive| {
        ensure!(archive.join("journal").is_dir(), "{} is not an archive", archive.display());
        Ok(store.with_archive(archive))
    })
}

/// A venue's partitions, a node's one, or those of the nodes in a cluster's folder: at least one.
fn local(dir: &Path) -> anyhow::Result<(Store, Range<u16>)> {
    dir.read_dir().with_context(|| format!("cannot open the venue's folder {}", dir.display()))?;
    if let Some(Cluster { own, .. }) = Cluster::load(dir)? {
        return Ok((Store::new(dir), own.partition..own.partition + 1));
    }
    let store = side_by_side(dir)?.unwrap_or_else(|| Store::new(dir));
    match uncross_journal::partitions(&store)? {
        0 => Err(Error::NoJournal(dir.to_owned()).into()),
        count => Ok((store, 0..count)),
    }
}
