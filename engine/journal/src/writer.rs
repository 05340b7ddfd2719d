//! Puts records into groups and groups into a segment. It has no thread or clock of its own.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use zerocopy::{FromZeros, IntoBytes};

use crate::format::{
    BLOCK_BYTES, GROUP_ALIGNMENT, GROUP_HEADER_BYTES, GroupHeader, PAYLOAD_BYTES_MAX, SegmentHeader,
};
use crate::{Durability, record};

/// A sync into blocks that exist already need not change the file's size, and takes half as long.
const FILL_BYTES: usize = 1 << 20;

/// All that the writer asks of a disk.
pub(crate) trait Medium {
    fn write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    fn sync(&mut self) -> io::Result<()>;
    fn truncate(&mut self, bytes: u64) -> io::Result<()>;
}

impl Medium for File {
    fn write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.sync_data()
    }

    fn truncate(&mut self, bytes: u64) -> io::Result<()> {
        self.set_len(bytes)
    }
}

/// After an error it must not be used again: a second sync may succeed with the data lost.
pub(crate) struct Writer<M> {
    medium: M,
    segment: SegmentHeader,
    durability: Durability,
    group: Vec<u8>,
    /// The end of the last group.
    offset: u64,
    /// A block boundary, before which nothing is written again.
    synced_offset: u64,
    /// The end of the file.
    filled_offset: u64,
    /// The last command that is as durable as was asked for.
    sequence: u64,
    /// Whether there are records that no group vouches for yet.
    unvouched: bool,
}

impl<M: Medium> Writer<M> {
    /// For a segment that holds its synced header and nothing else.
    pub(crate) fn new(medium: M, segment: SegmentHeader, durability: Durability) -> Writer<M> {
        let offset = BLOCK_BYTES as u64;
        Writer {
            medium,
            segment,
            durability,
            group: Vec::with_capacity(GROUP_HEADER_BYTES + PAYLOAD_BYTES_MAX + BLOCK_BYTES),
            offset,
            synced_offset: offset,
            filled_offset: offset,
            sequence: segment.first_sequence.get() - 1,
            unvouched: false,
        }
    }

    pub(crate) fn sequence(&self) -> u64 {
        self.sequence
    }

    /// Writes one group of the whole records that these parts start with, and says how many bytes
    /// it took. Together the parts are at most [`PAYLOAD_BYTES_MAX`].
    pub(crate) fn write(&mut self, parts: &[&[u8]]) -> io::Result<usize> {
        self.group.resize(GROUP_HEADER_BYTES, 0);
        parts.iter().for_each(|part| self.group.extend_from_slice(part));
        let (taken, commands) = record::measure(&self.group[GROUP_HEADER_BYTES..]);
        // Nobody waits for events alone, since recovery can complete them.
        self.put_group(taken, self.durability == Durability::Disk && commands > 0)?;
        self.sequence += commands;
        self.unvouched = true;
        Ok(taken)
    }

    /// Syncs all records and says so in an empty group: damage to them is then no torn tail.
    pub(crate) fn vouch(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.unvouched) {
            if self.synced_offset < self.offset {
                self.put_group(0, true)?;
            }
            self.put_group(0, false)?;
        }
        Ok(())
    }

    pub(crate) fn finish(&mut self) -> io::Result<()> {
        self.vouch()?;
        self.medium.truncate(self.offset)?;
        self.medium.sync()
    }

    fn put_group(&mut self, payload_bytes: usize, sync: bool) -> io::Result<()> {
        let used = GROUP_HEADER_BYTES + payload_bytes;
        let alignment = if sync { BLOCK_BYTES } else { GROUP_ALIGNMENT };
        let end = (self.offset + used as u64).next_multiple_of(alignment as u64);
        self.group.resize(used, 0);
        self.group.resize((end - self.offset) as usize, 0);
        let mut header = GroupHeader {
            marker: self.segment.marker(),
            payload_bytes: (payload_bytes as u32).into(),
            padding_bytes: ((self.group.len() - used) as u32).into(),
            epoch: self.segment.epoch,
            synced_offset: self.synced_offset.into(),
            first_sequence: (self.sequence + 1).into(),
            ..GroupHeader::new_zeroed()
        };
        self.group[..GROUP_HEADER_BYTES].copy_from_slice(header.as_bytes());
        header.checksum = self.segment.group_checksum(self.offset, &self.group).into();
        self.group[..GROUP_HEADER_BYTES].copy_from_slice(header.as_bytes());

        if let Err(error) = self.store(end, sync) {
            // What a failed sync leaves in the page cache would look intact to the next start.
            let _ = self.medium.truncate(self.offset);
            return Err(error);
        }
        self.offset = end;
        if sync {
            self.synced_offset = end;
        }
        Ok(())
    }

    fn store(&mut self, end: u64, sync: bool) -> io::Result<()> {
        // Large groups would pass the zeros at once, and only write everything twice.
        let small = self.group.len() < FILL_BYTES / 8;
        if self.durability == Durability::Disk && end > self.filled_offset && small {
            self.group.resize(self.group.len() + FILL_BYTES, 0);
        }
        self.medium.write(self.offset, &self.group)?;
        self.filled_offset = self.filled_offset.max(self.offset + self.group.len() as u64);
        if sync { self.medium.sync() } else { Ok(()) }
    }
}
