//! Puts records into groups and groups into segments. It has no thread or clock of its own.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

use uncross_core::Capacity;
use uncross_os::fs::{self, File};
use zerocopy::{FromZeros, IntoBytes};

use crate::error::{Context, Error};
use crate::file::{self, Medium};
use crate::folder::{Folder, random};
use crate::format::{
    BLOCK_BYTES, Blocks, GROUP_ALIGNMENT, GROUP_HEADER_BYTES, GroupHeader, PAYLOAD_BYTES_MAX,
    SegmentHeader, Tally,
};
use crate::spare::{self, Spares};
use crate::{Durability, Options, record};

const BLOCK: u64 = BLOCK_BYTES as u64;
/// A start waits for the zeros of its segment, so that is small. Each that fills up is followed by
/// one of twice the size.
const FIRST_FILL_BYTES: u64 = 4 << 20;

/// The next segment's file.
enum Spare {
    /// It is asked for once the present segment reaches this offset.
    Due(u64),
    Asked,
    Ready(File),
}

/// After an error it must not be used again: a second sync may succeed with the data lost.
pub(crate) struct Writer {
    folder: Folder,
    pub(crate) file: Box<dyn Medium>,
    segment: SegmentHeader,
    pub(crate) durability: Durability,
    group: Blocks,
    /// The end of the last group.
    offset: u64,
    /// A block boundary, before which nothing is written again.
    synced_offset: u64,
    /// Where this segment should end. It goes on past that while the next is not ready.
    limit_offset: u64,
    /// The same for the next one, once that is asked for.
    next_limit_offset: u64,
    segment_bytes: u64,
    spares: Spares,
    spare: Spare,
    /// Whether a new segment was asked for.
    rolls: bool,
    /// The last command that is as durable as was asked for.
    sequence: u64,
    /// Whether there are records that no group vouches for yet.
    unvouched: bool,
    /// A replicated log's last entry.
    last: Tally,
}

impl Writer {
    /// Adds a segment with this header.
    pub(crate) fn create(
        folder: Folder,
        segment: SegmentHeader,
        options: &Options,
    ) -> Result<Writer, Error> {
        let file = folder.add_segment(segment.number.get(), &segment.encode())?;
        let segment_bytes = (options.segment_bytes / BLOCK).max(2) * BLOCK;
        let mut limit_offset = segment_bytes;
        if options.durability == Durability::Disk {
            limit_offset = limit_offset.min(FIRST_FILL_BYTES);
            file::set_direct(&file, true);
            // The zeros only save time. Without room for them, records take what there is.
            if spare::fill(&file, BLOCK, limit_offset, &AtomicBool::new(false)).is_err() {
                let cut = file.truncate(BLOCK).and_then(|()| file.sync());
                cut.to("write", &folder.segment(segment.number.get()))?;
            }
        }
        let payload_bytes = options.buffer_bytes().min(PAYLOAD_BYTES_MAX);
        let mut writer = Writer {
            spares: Spares::new(&folder).to("start a thread for", &folder.path)?,
            folder,
            file: Box::new(file),
            segment,
            durability: options.durability,
            group: Blocks::new(GROUP_HEADER_BYTES + payload_bytes + BLOCK_BYTES),
            offset: BLOCK,
            synced_offset: BLOCK,
            limit_offset,
            next_limit_offset: limit_offset,
            segment_bytes,
            spare: Spare::Asked,
            rolls: false,
            sequence: segment.first_sequence.get() - 1,
            unvouched: false,
            last: segment.last,
        };
        writer.spare = writer.spare_due();
        Ok(writer)
    }

    pub(crate) fn sequence(&self) -> u64 {
        self.sequence
    }

    pub(crate) fn segment(&self) -> &SegmentHeader {
        &self.segment
    }

    pub(crate) fn last(&self) -> Tally {
        self.last
    }

    fn path(&self) -> PathBuf {
        self.folder.segment(self.segment.number.get())
    }

    /// Writes one group of the whole records that these parts start with, and says how many bytes
    /// it took. Together the parts are at most the buffer's size and [`PAYLOAD_BYTES_MAX`].
    pub(crate) fn write(&mut self, parts: &[&[u8]]) -> Result<usize, Error> {
        let bytes: usize = parts.iter().map(|part| part.len()).sum();
        self.tend((GROUP_HEADER_BYTES + bytes) as u64)?;
        let mut end = GROUP_HEADER_BYTES;
        for part in parts {
            self.group[end..end + part.len()].copy_from_slice(part);
            end += part.len();
        }
        let (taken, commands) = record::measure(&self.group[GROUP_HEADER_BYTES..end]);
        // Nobody waits for events alone, since recovery can complete them.
        self.put_group(taken, self.durability == Durability::Disk && commands > 0)?;
        self.sequence += commands;
        self.unvouched = true;
        Ok(taken)
    }

    /// Writes a replicated log's entry as one group.
    pub(crate) fn write_entry(
        &mut self,
        id: Tally,
        payload: &[u8],
        sync: bool,
    ) -> Result<(), Error> {
        let end = GROUP_HEADER_BYTES + payload.len();
        self.tend(end as u64)?;
        if self.group.len() < end + BLOCK_BYTES {
            self.group = Blocks::new(end + BLOCK_BYTES);
        }
        self.group[GROUP_HEADER_BYTES..end].copy_from_slice(payload);
        self.last = id;
        self.put_group(payload.len(), sync)?;
        self.sequence += record::measure(payload).1;
        self.unvouched = true;
        Ok(())
    }

    /// Goes on in a new segment at once, for records of these rules and this capacity.
    pub(crate) fn change(
        &mut self,
        rules: (u32, Capacity),
        options: &Options,
    ) -> Result<(), Error> {
        self.finish()?;
        let mut header = self.following()?;
        header.rules_version = rules.0.into();
        header.set_capacity(rules.1);
        *self = Writer::create(self.folder.clone(), header, options)?;
        Ok(())
    }

    fn following(&self) -> Result<SegmentHeader, Error> {
        let salt = random(&self.folder.path)?;
        let mut header = self.segment.following(self.offset, self.sequence + 1, salt);
        header.last = self.last;
        Ok(header)
    }

    /// Syncs all records and says so in an empty group: damage to them is then no torn tail.
    pub(crate) fn vouch(&mut self) -> Result<(), Error> {
        if std::mem::take(&mut self.unvouched) {
            self.sync()?;
            self.put_group(0, false)?;
        }
        Ok(())
    }

    fn sync(&mut self) -> Result<(), Error> {
        if self.synced_offset < self.offset { self.put_group(0, true) } else { Ok(()) }
    }

    pub(crate) fn finish(&mut self) -> Result<(), Error> {
        self.spares.close();
        let _ = fs::remove_file(self.folder.segment(self.next_number()));
        self.vouch()?;
        self.file.truncate(self.offset).and_then(|()| self.file.sync()).to("write", &self.path())
    }

    /// Asks for a new segment, unless nothing is in this one.
    pub(crate) fn roll(&mut self) {
        self.rolls = self.offset > BLOCK;
    }

    /// Gets the next segment ready in time, and goes on to it if so many more bytes do not belong
    /// in this one.
    pub(crate) fn tend(&mut self, bytes: u64) -> Result<(), Error> {
        let end = self.offset + bytes;
        if matches!(self.spare, Spare::Due(offset) if self.rolls || end > offset) {
            let fills = self.durability == Durability::Disk;
            if fills {
                let bytes = self.limit_offset.min(2 * end).next_multiple_of(BLOCK) * 2;
                self.next_limit_offset = bytes.max(FIRST_FILL_BYTES).min(self.segment_bytes);
            }
            self.spares.prepare(self.next_number(), if fills { self.next_limit_offset } else { 0 });
            self.spare = Spare::Asked;
        }
        if matches!(self.spare, Spare::Asked) {
            match self.spares.prepared() {
                Some(Ok(file)) => self.spare = Spare::Ready(file),
                // The record goes on here for as long as it can.
                Some(Err(_)) => {
                    (self.spare, self.rolls) = (Spare::Due(end + self.limit_offset / 2), false);
                }
                None => {}
            }
        }
        let is_due = self.offset > BLOCK && (self.rolls || end > self.limit_offset);
        match std::mem::replace(&mut self.spare, Spare::Asked) {
            Spare::Ready(file) if is_due => return self.switch(file),
            spare => self.spare = spare,
        }
        Ok(())
    }

    fn next_number(&self) -> u64 {
        self.segment.number.get() + 1
    }

    /// Zeros take time to write. Without them the file is made at the last moment, with a sync of
    /// this one.
    fn spare_due(&self) -> Spare {
        Spare::Due(self.limit_offset / if self.durability == Durability::Disk { 2 } else { 1 })
    }

    /// The new header vouches for all of this segment, and is synced before any group follows it.
    #[cold]
    fn switch(&mut self, file: File) -> Result<(), Error> {
        self.sync()?;
        let header = self.following()?;
        self.group[..BLOCK_BYTES].copy_from_slice(&header.encode());
        let written = file.store(0, &self.group[..BLOCK_BYTES]).and_then(|()| file.sync());
        if written.is_err() {
            let _ = file.truncate(0);
        }
        written.to("write", &self.folder.segment(header.number.get()))?;
        let previous = std::mem::replace(&mut self.file, Box::new(file));
        self.spares.retire(header.number.get(), previous, self.offset);
        (self.segment, self.offset, self.synced_offset) = (header, BLOCK, BLOCK);
        (self.limit_offset, self.rolls, self.unvouched) = (self.next_limit_offset, false, false);
        self.spare = self.spare_due();
        Ok(())
    }

    fn put_group(&mut self, payload_bytes: usize, sync: bool) -> Result<(), Error> {
        let used = GROUP_HEADER_BYTES + payload_bytes;
        let whole_blocks = sync || self.durability == Durability::Disk;
        let alignment = if whole_blocks { BLOCK_BYTES } else { GROUP_ALIGNMENT };
        let end = (self.offset + used as u64).next_multiple_of(alignment as u64);
        let group = &mut self.group[..(end - self.offset) as usize];
        group[used..].fill(0);
        let mut header = GroupHeader {
            marker: self.segment.marker(),
            payload_bytes: (payload_bytes as u32).into(),
            padding_bytes: ((group.len() - used) as u32).into(),
            epoch: self.segment.epoch,
            synced_offset: self.synced_offset.into(),
            first_sequence: (self.sequence + 1).into(),
            last: self.last,
            ..GroupHeader::new_zeroed()
        };
        group[..GROUP_HEADER_BYTES].copy_from_slice(header.as_bytes());
        header.checksum = self.segment.group_checksum(self.offset, group).into();
        group[..GROUP_HEADER_BYTES].copy_from_slice(header.as_bytes());

        let written = self.file.store(self.offset, group);
        if let Err(error) = written.and_then(|()| if sync { self.file.sync() } else { Ok(()) }) {
            return self.fail(error);
        }
        self.offset = end;
        if sync {
            self.synced_offset = end;
        }
        Ok(())
    }

    #[cold]
    fn fail(&mut self, error: io::Error) -> Result<(), Error> {
        // What a failed sync leaves in the page cache would look intact to the next start.
        let _ = self.file.truncate(self.offset);
        Err(error).to("write", &self.path())
    }
}
