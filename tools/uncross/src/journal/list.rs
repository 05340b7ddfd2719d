//! `journal list`: the segments and snapshots of each partition.

use std::fmt;
use std::path::{Path, PathBuf};

use indicatif::HumanBytes;
use serde::Serialize;
use uncross_journal::{SegmentInfo, Snapshot, segments, snapshot_files};

use super::Target;
use super::clock::Zone;
use crate::output::table;

#[derive(Serialize)]
struct Listing {
    partitions: Vec<Partition>,
    #[serde(skip)]
    zone: Zone,
}

#[derive(Serialize)]
struct Partition {
    partition: u16,
    /// How many segments are in archives that were not named.
    archived_segments: u64,
    segments: Vec<SegmentInfo>,
    snapshots: Vec<Snapshot>,
    unreadable_snapshots: Vec<PathBuf>,
}

pub(super) fn run(target: &Target) -> anyhow::Result<()> {
    let (store, numbers) = target.open()?;
    let mut partitions = Vec::new();
    for partition in numbers {
        let segments = segments(&store, partition)?;
        let archived_segments = segments.first().map_or(0, |first| first.number - 1);
        let (mut snapshots, mut unreadable_snapshots) = (Vec::new(), Vec::new());
        for file in snapshot_files(&store, partition)? {
            match Snapshot::open(&file) {
                Ok(snapshot) => snapshots.push(snapshot),
                Err(_) => unreadable_snapshots.push(file),
            }
        }
        partitions.push(Partition {
            partition,
            archived_segments,
            segments,
            snapshots,
            unreadable_snapshots,
        });
    }
    target.format.print(&Listing { partitions, zone: Zone::of(&target.dir)? })
}

impl Listing {
    fn row(&self, sequence: u64, time_ns: Option<u64>, bytes: u64, file: &Path) -> Vec<String> {
        let time = time_ns.map(|it| self.zone.at(it).strftime("%F %T").to_string());
        let (bytes, file) = (HumanBytes(bytes).to_string(), file.display().to_string());
        vec![sequence.to_string(), time.unwrap_or_default(), bytes, file]
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heading = |first, last| [first, "time", "size", last].map(String::from).to_vec();
        for it in &self.partitions {
            writeln!(f, "Partition {}", it.partition)?;
            let mut rows = vec![heading("from command", "segment")];
            for SegmentInfo { first_sequence, first_time_ns, bytes, file, .. } in &it.segments {
                rows.push(self.row(*first_sequence, *first_time_ns, *bytes, file));
            }
            rows.extend(it.snapshots.first().map(|_| heading("after command", "snapshot")));
            for it in &it.snapshots {
                rows.push(self.row(it.sequence, Some(it.time_ns), it.bytes, &it.file));
            }
            table(f, "><><", rows)?;
            if it.archived_segments > 0 {
                writeln!(f, "  The first {} segment(s) are archived.", it.archived_segments)?;
            }
            for file in &it.unreadable_snapshots {
                writeln!(f, "  {} cannot be read.", file.display())?;
            }
        }
        Ok(())
    }
}
