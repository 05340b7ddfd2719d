//! Reads the store's batches, and tells the sound ones.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use uncross_fix::Entry;
use uncross_os::fs::File;

use super::{BATCH_HEADER_BYTES, LENGTH_BYTES, SEALED_BYTES, invalid};

pub(super) fn seal(salt: [u8; 8], offset: u64, header: &[u8]) -> [u8; 4] {
    let parts = [&salt, &offset.to_le_bytes(), &header[..SEALED_BYTES]];
    parts.into_iter().fold(0, crc32c::crc32c_append).to_le_bytes()
}

fn stamp(header: &[u8; BATCH_HEADER_BYTES]) -> u64 {
    u64::from_le_bytes(header[12..SEALED_BYTES].try_into().expect("8 bytes"))
}

/// The first entry, and how many bytes it takes.
pub(super) fn split(bytes: &[u8]) -> io::Result<(Entry, usize)> {
    let entry = bytes.split_first_chunk::<LENGTH_BYTES>().and_then(|(length, rest)| {
        let body = rest.get(..u32::from_le_bytes(*length) as usize)?;
        Some((postcard::from_bytes(body).ok()?, LENGTH_BYTES + body.len()))
    });
    entry.ok_or_else(|| invalid("it has an entry that this version cannot read"))
}

pub(in crate::fix) struct Batches {
    pub(super) reader: BufReader<File>,
    pub(super) salt: [u8; 8],
    /// Where the sound batches so far end.
    pub(super) offset: u64,
    pub(super) end: u64,
    pub(super) stamp: u64,
}

/// Shows each entry of a batch that ends at this offset, with its place.
pub(super) fn for_each_in(
    mut rest: &[u8],
    end: u64,
    take: &mut impl FnMut(u64, Entry),
) -> io::Result<()> {
    while !rest.is_empty() {
        let (entry, bytes) = split(rest)?;
        take(end - rest.len() as u64, entry);
        rest = &rest[bytes..];
    }
    Ok(())
}

impl Batches {
    /// Shows each entry with its place.
    pub(in crate::fix) fn for_each_entry(
        mut self,
        mut take: impl FnMut(u64, Entry),
    ) -> io::Result<()> {
        while let Some(entries) = self.next()? {
            for_each_in(&entries, self.offset, &mut take)?;
        }
        match self.offset == self.end {
            true => Ok(()),
            false => Err(invalid(format!("it is damaged at offset {}", self.offset))),
        }
    }

    /// The next batch's entries, if it is sound.
    pub(super) fn next(&mut self) -> io::Result<Option<Vec<u8>>> {
        let mut header = [0; BATCH_HEADER_BYTES];
        let Some(room) = (self.end - self.offset).checked_sub(BATCH_HEADER_BYTES as u64) else {
            return Ok(None);
        };
        self.reader.read_exact(&mut header)?;
        let length = u64::from_le_bytes(header[..8].try_into().expect("8 bytes"));
        if seal(self.salt, self.offset, &header) != header[SEALED_BYTES..] || length > room {
            return Ok(None);
        }
        let mut entries = vec![0; length as usize];
        self.reader.read_exact(&mut entries)?;
        if crc32c::crc32c(&entries).to_le_bytes() != header[8..12] {
            return Ok(None);
        }
        self.offset += BATCH_HEADER_BYTES as u64 + length;
        self.stamp = stamp(&header);
        Ok(Some(entries))
    }

    /// The stamp of any batch that starts after the one that is not sound. That one was then complete.
    pub(super) fn following_stamp(mut self) -> io::Result<Option<u64>> {
        let (start, mut window) = (self.offset + 1, [0; BATCH_HEADER_BYTES]);
        self.reader.seek(SeekFrom::Start(start))?;
        for (count, byte) in (1..).zip(self.reader.bytes()) {
            window.rotate_left(1);
            window[BATCH_HEADER_BYTES - 1] = byte?;
            let skipped = u64::checked_sub(count, BATCH_HEADER_BYTES as u64);
            if skipped
                .is_some_and(|it| seal(self.salt, start + it, &window) == window[SEALED_BYTES..])
            {
                return Ok(Some(stamp(&window)));
            }
        }
        Ok(None)
    }
}
