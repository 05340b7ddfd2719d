//! Reads a partition's records, through all of its segments.

use std::ops::Range;
use std::path::PathBuf;

use serde::Serialize;

use crate::Store;
use crate::error::{Error, Place};
use crate::extent::Extent;
use crate::folder::Folder;
use crate::format::{BLOCK_BYTES, GROUP_HEADER_BYTES, GroupHeader, SegmentHeader, Tally};
use crate::log::commit;
use crate::record::{self, Record};
use crate::segment::{Group, Segment, Tail};

/// A group's name in a replicated log, where it starts, and what it holds.
type Entry<'a> = (Tally, u64, &'a [u8]);

/// Writes at the end of the journal that were cut short, or on a running venue are under way.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TornTail {
    /// Where the intact record ends.
    #[serde(flatten)]
    pub place: Place,
    /// How much follows.
    pub bytes: u64,
    /// The file that recovery has moved it to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub set_aside: Option<PathBuf>,
}

impl std::fmt::Display for TornTail {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "a torn tail of {} bytes in {}", self.bytes, self.place)?;
        self.set_aside.iter().try_for_each(|file| write!(f, ", set aside as {}", file.display()))
    }
}

/// A partition's records, in order. It gives a record only once its whole group is checked, and
/// ends after the first error. Of a replicated log it gives only what is committed.
#[derive(Debug)]
pub struct Reader {
    folder: Folder,
    segments: u64,
    segment: Segment,
    /// The segment after this one, whose header says where this one ends.
    following: Option<Segment>,
    /// The unread records of the present group, and the start of the next group.
    payload: Range<u64>,
    group_offset: u64,
    /// How far the groups so far say that this segment was synced.
    pub(crate) vouched_offset: u64,
    /// The start of the record that was given last.
    record_offset: u64,
    next_sequence: u64,
    /// The command before which all is passed over, until it is reached.
    skips_to: Option<u64>,
    torn_tail: Option<TornTail>,
    ended: bool,
    /// Whether the newest segment is still being written, so that it has no tail to judge.
    follows: bool,
    /// A replicated log's last entry that it has come to.
    pub(crate) last: Tally,
    /// How many entries it may read. Later ones can still be taken back.
    committed: Option<u64>,
    /// Is called while it passes over records.
    pub(crate) pause: crate::Pause,
}

impl Reader {
    /// Opens one partition's journal in a venue's folder, at its first record.
    pub fn open(store: impl Into<Store>, partition: u16) -> Result<Reader, Error> {
        Reader::open_segment(store, partition, 1)
    }

    /// Opens it at the oldest segment that is in the venue's folder or the store's archives.
    pub fn open_earliest(store: impl Into<Store>, partition: u16) -> Result<Reader, Error> {
        let folder = Folder::new(store, partition);
        Reader::open_segment(&folder.store, partition, folder.earliest()?)
    }

    /// Opens it at the start of a segment, which may be inside a command's events.
    pub fn open_segment(
        store: impl Into<Store>,
        partition: u16,
        number: u64,
    ) -> Result<Reader, Error> {
        let extent = Extent::committed(Folder::new(store, partition))?;
        let segment = extent.folder.open(number)?;
        Reader::new(extent, segment)
    }

    /// Opens it at a command, and reads little of what is before that. If the record ends
    /// sooner the reader gives nothing: see [`Reader::next_sequence`].
    pub fn open_at(
        store: impl Into<Store>,
        partition: u16,
        sequence: u64,
    ) -> Result<Reader, Error> {
        Reader::at_command(Extent::committed(Folder::new(store, partition))?, sequence)
    }

    pub(crate) fn at_command(extent: Extent, sequence: u64) -> Result<Reader, Error> {
        let mut reader = Reader::in_last(extent, |it| it.first_sequence <= sequence)?;
        if sequence > 1 {
            reader.skips_to = Some(sequence);
            reader.seek(|it| it.first_sequence <= sequence)?;
        }
        Ok(reader)
    }

    /// Shortly before an entry of a replicated log, for [`Reader::next_entry`].
    pub(crate) fn before_entry(extent: Extent, index: u64) -> Result<Reader, Error> {
        let mut reader = Reader::in_last(extent, |it| it.last.entries <= index)?;
        reader.follows = true;
        reader.seek(|it| it.last.entries <= index).map(|()| reader)
    }

    /// At the start of the last segment that is early enough, or else of the first.
    fn in_last(extent: Extent, is_early: impl Fn(&SegmentHeader) -> bool) -> Result<Reader, Error> {
        let mut segment = extent.folder.open(extent.segments)?;
        while !is_early(&segment.header) && segment.header.number > 1 {
            segment = extent.folder.open(segment.header.number.get() - 1)?;
        }
        Reader::new(extent, segment)
    }

    fn seek(&mut self, is_early: impl Fn(&GroupHeader) -> bool) -> Result<(), Error> {
        let committed = self.committed.unwrap_or(u64::MAX);
        let is_early = |it: &GroupHeader| it.last.entries <= committed && is_early(it);
        (self.group_offset, self.next_sequence) = self.segment.seek(is_early)?;
        Ok(())
    }

    pub(crate) fn new(extent: Extent, segment: Segment) -> Result<Reader, Error> {
        let Extent { folder, segments, committed } = extent;
        let (start, header) = (BLOCK_BYTES as u64, segment.header);
        let mut reader = Reader {
            last: header.last,
            committed,
            segment,
            folder,
            segments,
            following: None,
            payload: start..start,
            group_offset: start,
            vouched_offset: 0,
            record_offset: start,
            next_sequence: if header.number == 1 { 1 } else { header.first_sequence.get() },
            skips_to: None,
            torn_tail: None,
            ended: false,
            follows: false,
            pause: crate::Pause::default(),
        };
        reader.enter_segment()?;
        Ok(reader)
    }

    /// One more than the sequence of the last command that it has given or passed over.
    pub fn next_sequence(&self) -> u64 {
        self.next_sequence
    }

    /// The next record of a journal that is open for appending, or `None` if it is not written
    /// yet; then ask again later. Damage in the newest segment looks the same.
    pub fn next_written(&mut self) -> Result<Option<Record>, Error> {
        self.follows = true;
        self.read()
    }

    /// How many segments the partition has.
    pub fn segments(&self) -> u64 {
        self.segments
    }

    /// Where the record that was given last starts.
    pub fn place(&self) -> Place {
        Place { file: self.segment.path.clone(), offset: self.record_offset }
    }

    /// What followed the last record, once the reader has ended.
    pub fn torn_tail(&self) -> Option<&TornTail> {
        self.torn_tail.as_ref()
    }

    /// The header of the segment that is being read.
    pub(crate) fn header(&self) -> &SegmentHeader {
        &self.segment.header
    }

    pub(crate) fn last_header(&self) -> Result<SegmentHeader, Error> {
        Ok(self.folder.open(self.segments)?.header)
    }

    /// Where the intact record ends, once the reader has.
    pub(crate) fn end(&self) -> Place {
        Place { file: self.segment.path.clone(), offset: self.group_offset }
    }

    fn damaged(&self, offset: u64, cause: &'static str) -> Error {
        Error::damaged(&self.segment.path, offset, cause)
    }

    fn enter_segment(&mut self) -> Result<(), Error> {
        let header = self.segment.header;
        if header.first_sequence != self.next_sequence {
            return Err(self.damaged(0, "the segment does not start with the next command"));
        }
        (self.group_offset, self.vouched_offset) = (BLOCK_BYTES as u64, 0);
        if header.number.get() < self.segments { self.open_following() } else { Ok(()) }
    }

    fn open_following(&mut self) -> Result<(), Error> {
        let following = self.folder.open(self.segment.header.number.get() + 1)?;
        if following.header.previous_salt != self.segment.header.salt {
            let cause = "this segment and the one before are from different journals";
            return Err(Error::damaged(&following.path, 0, cause));
        }
        self.following = Some(following);
        Ok(())
    }

    #[inline]
    fn read(&mut self) -> Result<Option<Record>, Error> {
        loop {
            if self.payload.is_empty() && !self.enter_group()? {
                return Ok(None);
            }
            let Range { start, end } = self.payload;
            self.record_offset = start;
            let payload = self.segment.bytes(start, (end - start) as usize)?;
            let Some((body, rest)) = record::split(payload) else {
                return Err(self.damaged(start, "a record runs past the end of its group"));
            };
            if record::takes_the_group(body) {
                self.payload.start = end;
                continue;
            }
            self.payload.start = end - rest.len() as u64;
            let (sequence, is_command) = (self.next_sequence, record::is_command(body));
            self.next_sequence = sequence.saturating_add(is_command.into());
            if self.skips_to.is_some_and(|first| sequence < first || !is_command) {
                self.pause.now();
                continue;
            }
            self.skips_to = None;
            return match record::decode(body, sequence) {
                None => Err(Error::UnknownRecord(self.place())),
                record => Ok(record),
            };
        }
    }

    /// Goes to the next group that has records, if there is one.
    fn enter_group(&mut self) -> Result<bool, Error> {
        while self.payload.is_empty() {
            let Some(group) = self.next_committed()? else {
                return Ok(false);
            };
            if group.header.first_sequence != self.next_sequence {
                return Err(self.damaged(self.group_offset, "a group is out of sequence"));
            }
            let start = self.group_offset + GROUP_HEADER_BYTES as u64;
            self.payload = start..start + u64::from(group.header.payload_bytes.get());
            self.group_offset = group.end_offset;
            (self.vouched_offset, self.last) =
                (group.header.synced_offset.get(), group.header.last);
        }
        Ok(true)
    }

    /// The next group that has anything. Use it in place of the records.
    pub(crate) fn next_entry(&mut self) -> Result<Option<Entry<'_>>, Error> {
        if !self.enter_group()? {
            return Ok(None);
        }
        let Range { start, end } = std::mem::take(&mut self.payload);
        let payload = self.segment.bytes(start, (end - start) as usize)?;
        self.next_sequence += record::measure(payload).1;
        Ok(Some((self.last, start - GROUP_HEADER_BYTES as u64, payload)))
    }

    #[inline]
    fn next_committed(&mut self) -> Result<Option<Group>, Error> {
        while let Some(committed) = self.committed {
            if self.last.entries < committed
                && let Some(group) = self.next_group()?
                && group.header.last.entries <= committed
            {
                return Ok(Some(group));
            }
            let now = if self.follows { commit::read(&self.folder)? } else { None };
            let Some(now) = now.filter(|now| now.entries > committed) else { return Ok(None) };
            // What it has read ahead was not committed, and may have been replaced.
            self.committed = Some(now.entries.get());
            self.segment.forget();
        }
        self.next_group()
    }

    /// Looks whether the venue has begun another segment, and so finished this one.
    fn has_rolled(&mut self) -> Result<bool, Error> {
        let next = self.segments + 1;
        if next > self.folder.archived() && !self.folder.is_begun(next)? {
            return Ok(false);
        }
        self.segments = next;
        self.segment.measure()?;
        self.open_following().map(|()| true)
    }

    fn next_group(&mut self) -> Result<Option<Group>, Error> {
        while let Some(following) =
            self.following.take_if(|following| following.header.previous_bytes == self.group_offset)
        {
            self.segment = following;
            self.enter_segment()?;
        }
        let offset = self.group_offset;
        if self.follows && self.following.is_none() {
            if let Some(group) = self.segment.group(offset)? {
                return Ok(Some(group));
            }
            self.segment.forget();
            let group = self.segment.group(offset)?;
            if group.is_some() || !self.has_rolled()? {
                return Ok(group);
            }
            return self.next_group();
        }
        if offset >= self.segment.file_bytes {
            let cut = self.following.is_some();
            return if cut { Err(self.damaged(offset, "the file is cut short")) } else { Ok(None) };
        }
        if let Some(group) = self.segment.group(offset)? {
            return Ok(Some(group));
        }
        let tail =
            if self.following.is_some() { Tail::Vouched } else { self.segment.tail(offset)? };
        // A running venue may have finished this group while we looked past it.
        self.segment.forget();
        match (self.segment.group(offset)?, tail) {
            (Some(group), _) => Ok(Some(group)),
            (None, Tail::Empty) => Ok(None),
            (None, Tail::Torn(end)) => {
                let bytes = end - offset;
                self.torn_tail = Some(TornTail { place: self.end(), bytes, set_aside: None });
                Ok(None)
            }
            (None, Tail::Vouched) => {
                Err(self.damaged(offset, "a group that had been synced fails its checksum"))
            }
        }
    }
}

impl Iterator for Reader {
    type Item = Result<Record, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        let item = self.read().transpose();
        self.ended = !matches!(item, Some(Ok(_)));
        item
    }
}
