//! `uncross journal`: looks into a venue's record. It changes nothing, and takes no lock.

mod dump;
mod summary;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use uncross_journal::Error;

use crate::output::Format;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Check every checksum, and that nothing is missing
    Verify(Target),
    /// Print each command and its events, one a line
    Dump(dump::Args),
    /// Match the commands again, compare each event with the record, and print the state's hash
    Replay(Target),
}

#[derive(clap::Args)]
struct Target {
    /// The venue's folder
    dir: PathBuf,
    #[command(flatten)]
    format: Format,
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let result = match &args.action {
        Action::Verify(target) => summary::verify(target),
        Action::Dump(args) => dump::run(args),
        Action::Replay(target) => summary::replay(target),
    };
    // Damage is a failed check. Any other error is the input's or the host's.
    let damage = match result.map_err(anyhow::Error::downcast::<Error>) {
        Ok(()) => return Ok(ExitCode::SUCCESS),
        Err(Ok(error)) if error.is_damage() => error,
        Err(Ok(error)) => return Err(error.into()),
        Err(Err(error)) => return Err(error),
    };
    match args.action {
        Action::Verify(target) | Action::Replay(target) => {
            target.format.print(&summary::Failure::new(&damage))?;
        }
        Action::Dump(_) => crate::output::note(format_args!("error: {damage}")),
    }
    Ok(ExitCode::FAILURE)
}

/// How many partitions the folder's journal has: at least one.
fn partitions(dir: &Path) -> anyhow::Result<u16> {
    dir.read_dir().with_context(|| format!("cannot open the venue's folder {}", dir.display()))?;
    match uncross_journal::partitions(dir)? {
        0 => Err(Error::NoJournal(dir.to_owned()).into()),
        count => Ok(count),
    }
}
