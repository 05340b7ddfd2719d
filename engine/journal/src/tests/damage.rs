//! What a reader makes of files that have been harmed.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;

use tempfile::TempDir;

use super::*;
use crate::Place;

/// Two segments, and each one's records.
fn two_segments(mode: Durability) -> (TempDir, [Vec<Record>; 2]) {
    let (venue, mut random) = (TempDir::new().unwrap(), Rng::with_seed(7));
    let records = [records(&mut random, 1..6), records(&mut random, 6..12)];
    write_segment(venue.path(), first_header(), mode, &records[0]);
    write_segment(venue.path(), second_header(venue.path()), mode, &records[1]);
    (venue, records)
}

fn second_header(venue: &Path) -> SegmentHeader {
    let mut header = SegmentHeader::first(0, capacity(), 99);
    (header.number, header.epoch, header.first_sequence) = (2.into(), 2.into(), 6.into());
    header.previous_salt = first_header().salt;
    header.previous_bytes = fs::metadata(segment_path(venue, 1)).unwrap().len().into();
    header
}

/// All around the start of each group, and a seeded sample of the rest.
fn offsets(groups: &[Range<u64>]) -> Vec<u64> {
    let (end, mut random) = (groups.last().unwrap().end, Rng::with_seed(3));
    let edges = groups.iter().flat_map(|group| group.start - 2..(group.start + 64).min(end));
    edges.chain(0..100).chain((0..300).map(|_| random.u64(..end))).collect()
}

fn damage(venue: &Path) -> Place {
    match read(venue) {
        Err(Error::Damaged { place, .. }) => place,
        other => panic!("no damage: {other:?}"),
    }
}

#[test]
fn a_flipped_bit_is_fatal_unless_it_is_in_the_last_voucher() {
    for (mode, number) in [(Durability::Disk, 1), (Durability::Disk, 2), (Durability::Os, 2)] {
        let (venue, records) = two_segments(mode);
        let path = segment_path(venue.path(), number);
        let (groups, bytes) = (groups(&path), fs::read(&path).unwrap());
        let file = File::options().write(true).open(&path).unwrap();
        for offset in offsets(&groups) {
            let byte = bytes[offset as usize];
            file.write_all_at(&[byte ^ 1 << (offset % 8)], offset).unwrap();
            let group = groups.iter().find(|group| group.contains(&offset));
            let place = Place { file: path.clone(), offset: group.map_or(0, |group| group.start) };
            if number == 2 && group == groups.last() {
                let (found, torn) = read(venue.path()).unwrap();
                assert_eq!((found, torn.unwrap().place), (records.concat(), place));
            } else {
                assert_eq!(damage(venue.path()), place, "{mode:?}, offset {offset}");
            }
            file.write_all_at(&[byte], offset).unwrap();
        }
    }
}

#[test]
fn a_cut_is_a_torn_tail_in_the_last_segment_and_fatal_before_it() {
    for (mode, number) in [(Durability::Disk, 1), (Durability::Disk, 2), (Durability::Os, 2)] {
        let (venue, [first, second]) = two_segments(mode);
        let path = segment_path(venue.path(), number);
        let (groups, bytes) = (groups(&path), fs::read(&path).unwrap());
        let file = File::options().write(true).open(&path).unwrap();
        for cut in offsets(&groups) {
            file.set_len(cut).unwrap();
            let whole = groups.iter().take_while(|group| group.end <= cut).count();
            let place = Place { file: path.clone(), offset: groups[whole].start.min(cut) };
            if number == 1 || cut < BLOCK_BYTES as u64 {
                assert_eq!(damage(venue.path()), place, "{mode:?}, cut at {cut}");
            } else {
                let (found, torn) = read(venue.path()).unwrap();
                assert_eq!(found, [&first, &second[..second.len().min(whole * 5)]].concat());
                assert_eq!(torn.map(|torn| torn.place), (cut > place.offset).then_some(place));
            }
            file.write_all_at(&bytes, 0).unwrap();
        }
    }
}

#[test]
fn a_lost_block_is_damage_and_not_the_end() {
    let (venue, _) = two_segments(Durability::Disk);
    let path = segment_path(venue.path(), 2);
    File::options().write(true).open(&path).unwrap().write_all_at(&[0; 4096], 8192).unwrap();
    assert_eq!(damage(venue.path()), Place { file: path, offset: 8192 });
}

#[test]
fn a_group_counts_only_in_its_own_place() {
    let (venue, records) = two_segments(Durability::Disk);
    let path = segment_path(venue.path(), 2);
    let bytes = fs::read(&path).unwrap();
    let voucher = groups(&path).pop().unwrap();
    fs::write(&path, [&bytes, &bytes[voucher.start as usize..]].concat()).unwrap();
    let (found, torn) = read(venue.path()).unwrap();
    assert_eq!((found, torn.unwrap().place.offset), (records.concat(), voucher.end));
}

#[test]
fn a_missing_segment_is_named_even_if_it_is_the_last() {
    for lost in [&[1][..], &[2], &[1, 2]] {
        let (venue, _) = two_segments(Durability::Os);
        lost.iter().for_each(|lost| fs::remove_file(segment_path(venue.path(), *lost)).unwrap());
        let error = read(venue.path()).unwrap_err();
        let expected = segment_path(venue.path(), lost[0]);
        assert!(matches!(&error, Error::Missing(file) if *file == expected), "{error}");
    }
}

#[test]
fn a_missing_partition_is_named() {
    let venue = TempDir::new().unwrap();
    assert_eq!(crate::partitions(venue.path()).unwrap(), 0);
    Folder::new(venue.path(), 1).lock().unwrap();
    let error = crate::partitions(venue.path()).unwrap_err().to_string();
    assert!(error.ends_with("partition-0 is missing"), "{error}");
    Folder::new(venue.path(), 0).lock().unwrap();
    assert_eq!(crate::partitions(venue.path()).unwrap(), 2);
}

#[test]
fn the_last_partition_cannot_vanish_or_be_emptied_unseen() {
    let venue = TempDir::new().unwrap();
    let folders = [0, 1].map(|partition| Folder::new(venue.path(), partition));
    for (partition, folder) in (0..).zip(&folders) {
        let _lock = folder.lock().unwrap();
        folder.add_segment(1, &SegmentHeader::first(partition, capacity(), 1).encode()).unwrap();
    }
    let segment = folders[1].segment(1);
    fs::remove_dir_all(segment.parent().unwrap()).unwrap();
    let error = crate::partitions(venue.path()).unwrap_err().to_string();
    assert!(error.ends_with("partition-1 is missing"), "{error}");
    folders[1].lock().unwrap();
    assert!(matches!(Reader::open(venue.path(), 1), Err(Error::Missing(file)) if file == segment));
}

#[test]
fn a_segment_that_does_not_belong_is_damage() {
    let changes: [fn(&mut SegmentHeader); 4] = [
        |header| header.previous_salt += 1,
        |header| header.first_sequence += 1,
        |header| header.partition += 1,
        |header| header.number += 1,
    ];
    for change in changes {
        let (venue, _) = two_segments(Durability::Os);
        let (mut header, file) = (second_header(venue.path()), segment_path(venue.path(), 2));
        change(&mut header);
        fs::write(&file, header.encode()).unwrap();
        assert_eq!(damage(venue.path()), Place { file, offset: 0 });
    }
}

#[test]
fn a_newer_format_is_refused_as_such() {
    let (venue, mut header) = (TempDir::new().unwrap(), first_header());
    header.format_version += 1;
    write_segment(venue.path(), header, Durability::Os, &[]);
    let error = read(venue.path()).unwrap_err();
    assert!(matches!(error, Error::NewerFormat { version: 2, .. }) && !error.is_damage());
}

#[test]
fn an_unknown_kind_of_record_is_not_skipped() {
    let venue = TempDir::new().unwrap();
    writer(venue.path(), first_header(), Durability::Os).write(&[&[1, 0, 77]]).unwrap();
    let error = read(venue.path()).unwrap_err();
    assert!(matches!(error, Error::UnknownRecord(Place { offset: 4152, .. })), "{error}");
}
