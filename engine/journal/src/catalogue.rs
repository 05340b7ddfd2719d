//! What segments there are, and what is in each.

use std::path::PathBuf;

use serde::Serialize;

use crate::extent::Extent;
use crate::folder::Folder;
use crate::{Error, Reader, Record, Store};

/// A segment, as its header and first command describe it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SegmentInfo {
    /// Its count in the partition, from 1.
    pub number: u64,
    /// Where it is.
    pub file: PathBuf,
    /// Its size. That of one which is being written includes the zeros after the record.
    pub bytes: u64,
    /// Which of the venue's starts wrote it.
    pub epoch: u64,
    /// The rules that it was written under.
    pub rules_version: u32,
    /// The sequence of the first command from here on.
    pub first_sequence: u64,
    /// That command's time, if it is in this segment and intact.
    pub first_time_ns: Option<u64>,
}

/// A partition's segments that are in the venue's folder or the store's archives, oldest first.
pub fn segments(store: impl Into<Store>, partition: u16) -> Result<Vec<SegmentInfo>, Error> {
    let folder = Folder::new(store, partition);
    let extent = match Extent::committed(folder.clone()) {
        Err(Error::NoJournal(_)) => return Ok(Vec::new()),
        extent => extent?,
    };
    let describe = |number| {
        let segment = folder.open(number)?;
        let (header, file, bytes) = (segment.header, segment.path.clone(), segment.file_bytes);
        // To this reader it is the last, so it stays inside it.
        let mut records = Reader::new(Extent { segments: number, ..extent.clone() }, segment)?;
        let mut first_time_ns = None;
        while first_time_ns.is_none()
            && let Some(Ok(record)) = records.next()
        {
            if let Record::Command { time_ns, .. } = record {
                first_time_ns = Some(time_ns);
            }
        }
        let (epoch, rules_version) = (header.epoch.get(), header.rules_version.get());
        let first_sequence = header.first_sequence.get();
        Ok(SegmentInfo { number, file, bytes, epoch, rules_version, first_sequence, first_time_ns })
    };
    (folder.earliest()?..=extent.segments).map(describe).collect()
}
