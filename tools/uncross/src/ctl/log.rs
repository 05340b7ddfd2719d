//! `ctl log`: the acts that the journal records.

use std::fmt;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::Serialize;
use uncross_config::cluster::Cluster;
use uncross_core::{Action, Command, Event};
use uncross_journal::{Reader, Record};

use crate::{journal, output};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Only the last so many
    #[arg(long, value_name = "N")]
    last: Option<usize>,
    /// Read the segments that `journal archive` has moved to this folder too
    #[arg(long, value_name = "FOLDER")]
    archive: Option<PathBuf>,
}

#[derive(Serialize)]
pub(super) struct Log {
    acts: Vec<Entry>,
    /// Whether the partitions are a cluster's groups.
    #[serde(skip)]
    are_apart: bool,
}

#[derive(Serialize)]
struct Entry {
    time: Timestamp,
    partition: u16,
    sequence: u64,
    by: String,
    reason: String,
    what: String,
    /// The same in the core's ids, with a correction's details.
    action: Action,
    refused: Option<String>,
}

pub(super) fn read(folder: &Path, args: &Args) -> anyhow::Result<Log> {
    let mut acts = Vec::<Entry>::new();
    let (store, partitions) = journal::open_whole(folder, args.archive.as_slice())?;
    let are_apart = partitions.len() > 1 && Cluster::load(folder)?.is_some();
    for partition in partitions {
        let (reader, mut is_listed) = (Reader::open_earliest(&store, partition)?, false);
        if let first @ 2.. = reader.next_sequence() {
            output::note(format_args!("partition {partition} is archived before command {first}"));
        }
        for record in reader {
            match record? {
                // The first partition has each act that concerns them all, unless it can be down alone.
                Record::Command { sequence, time_ns, command: Command::Supervise(it) }
                    if partition == 0 || are_apart || !it.action.is_venue_wide() =>
                {
                    let time = Timestamp::from_nanosecond(time_ns.into())?;
                    let (by, reason, what, action) = (it.by, it.reason, it.what, it.action);
                    let refused = None;
                    acts.push(Entry {
                        time,
                        partition,
                        sequence,
                        by,
                        reason,
                        what,
                        action,
                        refused,
                    });
                    is_listed = true;
                }
                Record::Event(Event::Rejected(reject)) if is_listed => {
                    acts.last_mut().expect("it is listed").refused = Some(reject.to_string());
                }
                _ => is_listed = false,
            }
        }
    }
    acts.sort_by_key(|act| act.time);
    acts.drain(..acts.len().saturating_sub(args.last.unwrap_or(usize::MAX)));
    Ok(Log { acts, are_apart })
}

impl fmt::Display for Log {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.acts.is_empty() {
            return f.write_str("the journal records no act");
        }
        for Entry { time, partition, by, reason, what, action, refused, .. } in &self.acts {
            let what = if what.is_empty() { format!("{action:?}") } else { what.clone() };
            let what = what.replace(char::is_control, " ");
            let place = if self.are_apart { &format!("partition {partition}  ") } else { "" };
            write!(f, "{time:.3}  {place}{what}  by {by:?} for {reason:?}")?;
            refused.iter().try_for_each(|cause| write!(f, "  refused: {cause}"))?;
            writeln!(f)?;
        }
        Ok(())
    }
}
