//! Tests that span the modules. They are inside the crate so that they can write what a journal
//! never would, and put a simulated disk under the writer.

mod appending;
mod archiving;
mod damage;
mod disk;
mod encoding;
mod log;
mod recovery;
mod rolling;
mod snapshots;

use std::ops::Range;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use uncross_core::{Action, Capacity, Command, Event, InstrumentId, Supervision};

use crate::folder::Folder;
use crate::format::{BLOCK_BYTES, SegmentHeader};
use crate::record::Batch;
use crate::segment::Segment;
use crate::writer::Writer;
use crate::{Durability, Error, Options, Reader, Record, TornTail};

fn capacity() -> Capacity {
    let mut capacity = Capacity::new(2_000, 1, 1);
    capacity.window_ticks = Some(512);
    capacity
}

fn first_header() -> SegmentHeader {
    SegmentHeader::first(0, capacity(), 0x5a17_5a17_5a17_5a17)
}

fn segment_path(venue: &Path, number: u64) -> PathBuf {
    Folder::new(venue, 0).segment(number)
}

/// Commands of many sizes with some events each. They read back, and do not replay.
fn records(random: &mut Rng, sequences: Range<u64>) -> Vec<Record> {
    let mut records = Vec::new();
    for sequence in sequences {
        let mut supervision = Supervision::from(Action::Halt);
        supervision.reason = (0..random.usize(..400)).map(|_| random.alphabetic()).collect();
        let command = Command::Supervise(Box::new(supervision));
        records.push(Record::Command { sequence, time_ns: random.u64(..), command });
        for _ in 0..random.u8(..4) {
            records.push(Record::Event(Event::CrossRequested(InstrumentId(1), random.u64(..))));
        }
    }
    records
}

fn encode(records: &[Record]) -> Vec<u8> {
    let (mut batch, mut bytes) = (Batch::new(), Vec::new());
    for record in records {
        match record {
            Record::Command { time_ns, command, .. } => assert!(batch.command(*time_ns, command)),
            Record::Event(event) => batch.event(event),
        }
        bytes.extend_from_slice(batch.bytes());
        batch.clear();
    }
    bytes
}

fn options(durability: Durability) -> Options {
    Options { durability, segment_bytes: 1 << 20, ..Options::new(0, capacity()) }
}

fn writer(venue: &Path, header: SegmentHeader, mode: Durability) -> Writer {
    let folder = Folder::new(venue, 0);
    drop(folder.lock().unwrap());
    Writer::create(folder, header, &options(mode)).unwrap()
}

/// Writes a segment in groups of five records, as a clean stop leaves it.
fn write_segment(venue: &Path, header: SegmentHeader, mode: Durability, records: &[Record]) {
    let mut writer = writer(venue, header, mode);
    for group in records.chunks(5) {
        writer.write(&[&encode(group)]).unwrap();
    }
    writer.finish().unwrap();
}

/// Where each group of a segment lies.
fn groups(path: &Path) -> Vec<Range<u64>> {
    let mut segment = Segment::open(path.to_owned()).unwrap();
    let (mut groups, mut offset) = (Vec::new(), BLOCK_BYTES as u64);
    while let Some(group) = segment.group(offset).unwrap() {
        groups.push(offset..group.end_offset);
        offset = group.end_offset;
    }
    groups
}

fn read(venue: &Path) -> Result<(Vec<Record>, Option<TornTail>), Error> {
    let mut reader = Reader::open(venue, 0)?;
    Ok((reader.by_ref().collect::<Result<_, _>>()?, reader.torn_tail().cloned()))
}

fn last_sequence(records: &[Record]) -> u64 {
    records.iter().filter(|record| matches!(record, Record::Command { .. })).count() as u64
}
