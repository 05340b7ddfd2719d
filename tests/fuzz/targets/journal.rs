//! A segment's groups and records, through the reader and a replay. The layout is that of
//! `docs/journal.md`.

#![no_main]

use std::fs;

use uncross_fuzz::{is_raw, pieces};
use uncross_journal::Reader;

const SALT: u64 = 1;

fn header() -> Vec<u8> {
    let mut block = b"uncross journal\n".to_vec();
    block.extend([0, 1, uncross_core::RULES_VERSION, 0].map(u32::to_le_bytes).concat());
    block.extend([1, 1, 1, SALT, 0, 0].map(u64::to_le_bytes).concat());
    block.extend([4, 4, 1, 2].map(u32::to_le_bytes).concat());
    block.resize(4096, 0);
    let checksum = crc32c::crc32c(&block[20..]);
    block[16..20].copy_from_slice(&checksum.to_le_bytes());
    block
}

/// A group of one record, which vouches for all before it.
fn group(offset: u64, sequence: u64, record: &[u8]) -> Vec<u8> {
    let payload = 2 + record.len() as u32;
    let padding = payload.next_multiple_of(8) - payload;
    let mut rest = [payload, padding].map(u32::to_le_bytes).concat();
    rest.extend([1, offset, sequence, 0, 0].map(u64::to_le_bytes).concat());
    rest.extend(
        [&(record.len() as u16).to_le_bytes(), record, &[0; 8][..padding as usize]].concat(),
    );
    let checksum =
        crc32c::crc32c(&[&SALT.to_le_bytes(), &offset.to_le_bytes(), &rest[..]].concat());
    [&(SALT as u32).to_le_bytes(), &checksum.to_le_bytes(), &rest[..]].concat()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (mut segment, mut sequence) = (header(), 1);
    for (options, piece) in pieces(input) {
        let offset = segment.len() as u64;
        segment.extend(if is_raw(options) {
            piece.to_vec()
        } else {
            group(offset, sequence, piece)
        });
        sequence += u64::from(!is_raw(options) && piece.first() == Some(&1));
    }
    let venue = tempfile::tempdir().unwrap();
    let partition = venue.path().join("journal/partition-0");
    fs::create_dir_all(&partition).unwrap();
    fs::write(partition.join("00000001.journal"), segment).unwrap();
    let is_read = Reader::open(venue.path(), 0).unwrap().all(|record| record.is_ok());
    assert!(uncross_journal::replay(venue.path(), 0).is_err() || is_read);
});
