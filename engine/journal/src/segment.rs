//! Reads one segment's groups, and tells a torn tail from damage.

use std::io;
use std::path::PathBuf;

use uncross_os::fs::File;
use zerocopy::{FromBytes, IntoBytes};

use crate::error::{Context, Error};
use crate::file;
use crate::format::{
    BLOCK_BYTES, GROUP_ALIGNMENT, GROUP_HEADER_BYTES, GroupHeader, PAYLOAD_BYTES_MAX, SegmentHeader,
};

const READ_BYTES: usize = 256 << 10;

#[derive(Debug)]
pub(crate) struct Segment {
    pub path: PathBuf,
    pub header: SegmentHeader,
    /// The file's size when it was opened, so that a reader does not chase a running venue.
    pub file_bytes: u64,
    file: File,
    /// A copy of the file from `window_offset` on.
    window: Vec<u8>,
    window_offset: u64,
}

/// An intact group.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Group {
    pub header: GroupHeader,
    pub end_offset: u64,
}

/// What lies at and after an offset that holds no intact group.
#[derive(Debug)]
pub(crate) enum Tail {
    /// Nothing, or the zeros that the writer put ahead of itself.
    Empty,
    /// Writes that were never known to be synced, up to this offset.
    Torn(u64),
    /// A later group says that the offset had been synced.
    Vouched,
}

impl Segment {
    pub(crate) fn open(path: PathBuf) -> Result<Segment, Error> {
        let file = File::open(&path).to("open", &path)?;
        let file_bytes = file.metadata().to("read", &path)?.len();
        let mut block = [0; BLOCK_BYTES];
        let read = file::read_at(&file, &mut block, 0).to("read", &path)?;
        if read < BLOCK_BYTES {
            return Err(Error::damaged(&path, read as u64, "the file ends inside its header"));
        }
        let header = SegmentHeader::decode(&block, &path)?;
        Ok(Segment { path, header, file_bytes, file, window: Vec::new(), window_offset: 0 })
    }

    /// Up to `count` bytes; fewer only where the file ends.
    #[inline]
    pub(crate) fn bytes(&mut self, offset: u64, count: usize) -> Result<&[u8], Error> {
        let window_end = self.window_offset + self.window.len() as u64;
        if offset < self.window_offset || offset + count as u64 > window_end {
            self.load(offset, count).to("read", &self.path)?;
        }
        let bytes = &self.window[(offset - self.window_offset) as usize..];
        Ok(&bytes[..count.min(bytes.len())])
    }

    /// Reads ahead by more each time, so that one who waits at the end reads little.
    #[cold]
    fn load(&mut self, offset: u64, count: usize) -> io::Result<()> {
        let ahead = (2 * self.window.len()).clamp(2 * BLOCK_BYTES, READ_BYTES);
        self.window.resize(count.max(ahead), 0);
        self.window_offset = offset;
        let read = file::read_at(&self.file, &mut self.window, offset);
        self.window.truncate(*read.as_ref().unwrap_or(&0));
        // No group has so many zeros. A direct write must first drop its place from the cache.
        if self.window.last_chunk::<BLOCK_BYTES>().is_some_and(|last| is_zero(last)) {
            file::evict(&self.file, offset);
        }
        read.map(drop)
    }

    /// Makes the next read look at the file again, which a running venue may have written since.
    pub(crate) fn forget(&mut self) {
        self.window.clear();
    }

    /// Takes in all that a running venue has added.
    pub(crate) fn measure(&mut self) -> Result<(), Error> {
        self.forget();
        self.file_bytes = self.file.metadata().to("read", &self.path)?.len();
        Ok(())
    }

    /// The group at this offset, if it is intact. Its bytes then stay in the window.
    pub(crate) fn group(&mut self, offset: u64) -> Result<Option<Group>, Error> {
        let segment = self.header;
        let header = GroupHeader::read_from_bytes(self.bytes(offset, GROUP_HEADER_BYTES)?).ok();
        let header = header.filter(|h| h.marker == segment.marker() && h.epoch == segment.epoch);
        let Some((header, size)) = header.zip(header.and_then(|header| header.group_bytes()))
        else {
            return Ok(None);
        };
        // A damaged length is not to cost that much memory.
        if size > PAYLOAD_BYTES_MAX {
            self.measure()?;
            if offset + size as u64 > self.file_bytes {
                return Ok(None);
            }
        }
        let bytes = self.bytes(offset, size)?;
        let intact = bytes.len() == size
            && bytes.starts_with(header.as_bytes())
            && header.checksum == segment.group_checksum(offset, bytes);
        Ok(intact.then_some(Group { header, end_offset: offset + size as u64 }))
    }

    /// The offset and first sequence of one of the last groups that are early enough, by bisection.
    pub(crate) fn seek(
        &mut self,
        is_early: impl Fn(&GroupHeader) -> bool,
    ) -> Result<(u64, u64), Error> {
        let mut before = (BLOCK_BYTES as u64, self.header.first_sequence.get());
        let mut after = self.file_bytes;
        while after.saturating_sub(before.0) > READ_BYTES as u64 {
            let middle = before.0.midpoint(after).next_multiple_of(BLOCK_BYTES as u64);
            self.forget();
            match self.first_group(middle, after)? {
                Some((offset, it)) if is_early(&it) => before = (offset, it.first_sequence.get()),
                _ => after = middle,
            }
        }
        Ok(before)
    }

    /// The offset and header of the first intact group in a range, before any zero block.
    fn first_group(&mut self, start: u64, end: u64) -> Result<Option<(u64, GroupHeader)>, Error> {
        let marker = self.header.marker();
        for block in (start..end).step_by(BLOCK_BYTES) {
            let bytes = self.bytes(block, BLOCK_BYTES)?;
            if is_zero(bytes) {
                break;
            }
            let place =
                bytes.chunks(GROUP_ALIGNMENT).position(|it| it.starts_with(marker.as_bytes()));
            if let Some(offset) = place.map(|place| block + (place * GROUP_ALIGNMENT) as u64)
                && let Some(group) = self.group(offset)?
            {
                return Ok(Some((offset, group.header)));
            }
        }
        Ok(None)
    }

    /// Searches the rest of the file. Sectors of unsynced writes land in any order, so intact
    /// groups after a hole prove nothing unless one of them vouches for the hole.
    pub(crate) fn tail(&mut self, start: u64) -> Result<Tail, Error> {
        let marker = self.header.marker();
        let (mut offset, mut tail) = (start, Tail::Empty);
        while offset < self.file_bytes {
            if offset.is_multiple_of(BLOCK_BYTES as u64)
                && is_zero(self.bytes(offset, BLOCK_BYTES)?)
            {
                offset += BLOCK_BYTES as u64;
                continue;
            }
            let word = self.bytes(offset, GROUP_ALIGNMENT)?;
            if word.is_empty() {
                break;
            }
            let (mut end, marked) =
                (offset + word.len() as u64, word.starts_with(marker.as_bytes()));
            if word.iter().any(|byte| *byte != 0) {
                if marked && let Some(group) = self.group(offset)? {
                    if group.header.synced_offset.get() > start {
                        return Ok(Tail::Vouched);
                    }
                    end = group.end_offset;
                }
                tail = Tail::Torn(end);
            }
            offset = end;
        }
        Ok(tail)
    }
}

/// For at most a block.
fn is_zero(bytes: &[u8]) -> bool {
    static ZEROS: [u8; BLOCK_BYTES] = [0; BLOCK_BYTES];
    bytes == &ZEROS[..bytes.len()]
}
