//! `journal archive`: moves the segments that the venue no longer needs.

use std::fmt;
use std::path::PathBuf;

use indicatif::HumanBytes;
use serde::Serialize;
use uncross_journal::Archived;

use super::partitions;
use crate::output::Format;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The venue's folder
    dir: PathBuf,
    /// The archive's folder, which is made if need be
    #[arg(long, value_name = "FOLDER")]
    to: PathBuf,
    #[command(flatten)]
    pub(super) format: Format,
}

#[derive(Serialize)]
struct Outcome {
    ok: bool,
    partitions: Vec<Archived>,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let archive = |partition| uncross_journal::archive(&args.dir, partition, &args.to);
    let partitions = (0..partitions(&args.dir)?).map(archive).collect::<Result<_, _>>()?;
    args.format.print(&Outcome { ok: true, partitions })
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (partition, it) in self.partitions.iter().enumerate() {
            let (count, size) = (it.segments.len(), HumanBytes(it.bytes));
            write!(f, "Partition {partition}: moved {count} segment(s), {size}. ")?;
            writeln!(f, "The venue needs its record from command {} on.", it.first_needed)?;
        }
        Ok(())
    }
}
