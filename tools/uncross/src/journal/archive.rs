//! `journal archive`: moves the segments that the venue no longer needs.

use std::fmt;
use std::path::PathBuf;

use indicatif::HumanBytes;
use serde::Serialize;
use uncross_core::Capacity;
use uncross_journal::{Archived, Store};
use uncross_venue::cluster::{MIRRORS, released};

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
    partitions: Vec<Partition>,
}

#[derive(Serialize)]
struct Partition {
    partition: u16,
    #[serde(flatten)]
    archived: Archived,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    crate::cluster::one_node(&args.dir)?;
    let (own, mirrors) = (super::local(&args.dir)?.1, args.dir.join(MIRRORS));
    let is_mirrored = |partition: &u16| Store::new(&mirrors).partition_folder(*partition).exists();
    let others = (0..Capacity::PARTITIONS_MAX).filter(is_mirrored).map(|it| (it, &mirrors));
    let archive = |(partition, folder): (u16, &PathBuf)| {
        let archived =
            uncross_journal::archive(folder, partition, &args.to, released(folder, partition)?)?;
        anyhow::Ok(Partition { partition, archived })
    };
    let partitions =
        own.map(|it| (it, &args.dir)).chain(others).map(archive).collect::<Result<_, _>>()?;
    args.format.print(&Outcome { ok: true, partitions })
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Partition { partition, archived: it } in &self.partitions {
            let (count, size) = (it.segments.len(), HumanBytes(it.bytes));
            write!(f, "Partition {partition}: moved {count} segment(s), {size}. ")?;
            writeln!(f, "The venue needs its record from command {} on.", it.first_needed)?;
        }
        Ok(())
    }
}
