//! Moving old segments away, and reading them there.

use std::fs;

use tempfile::TempDir;

use super::recovery::{open, random_day, through};
use super::rolling::roll;
use super::*;
use crate::{Pause, Replica, Sections, Store, Until, archive, replay};

/// Four segments that start at commands 1, 21, 41 and 61, and snapshots after these commands.
fn venue(snapshots: &[u64]) -> (TempDir, Vec<Record>) {
    let (venue, (all, _)) = (TempDir::new().unwrap(), random_day(&mut Rng::with_seed(1), 70));
    let mut header = first_header();
    header.salt = fastrand::u64(..).into();
    let (mut writer, mut written) = (writer(venue.path(), header, Durability::Os), 0);
    for last in [20, 40, 60, 80] {
        if written > 0 {
            roll(&mut writer, venue.path());
        }
        writer.write(&[&encode(&through(&all, last)[written..])]).unwrap();
        written = through(&all, last).len();
    }
    writer.finish().unwrap();
    for &sequence in snapshots {
        let until = Until::Sequence(sequence);
        let mut replica = Replica::open_before(venue.path(), 0, until, Pause::default()).unwrap();
        replica.advance(until, |_| {}).unwrap();
        replica.write(sequence, &Sections::new()).unwrap();
    }
    (venue, all)
}

fn files(venue: &Path) -> Vec<u64> {
    Folder::new(venue, 0).files().unwrap()
}

fn read_with(venue: &Path, archive: &Path) -> Result<Vec<Record>, Error> {
    Reader::open(Store::new(venue).with_archive(archive), 0)?.collect()
}

fn flip(file: &Path, offset: usize) {
    let mut bytes = fs::read(file).unwrap();
    bytes[offset] ^= 1;
    fs::write(file, bytes).unwrap();
}

#[test]
fn only_what_no_snapshot_needs_is_moved() {
    let cases: [(&[u64], &[u64]); 5] =
        [(&[], &[]), (&[20, 70], &[]), (&[21, 70], &[1]), (&[50], &[1, 2]), (&[76], &[1, 2, 3])];
    for (snapshots, moved) in cases {
        let ((venue, all), to) = (venue(snapshots), TempDir::new().unwrap());
        let hash = replay(venue.path(), 0).unwrap().engine.state_hash();
        let done = archive(venue.path(), 0, to.path(), None).unwrap();
        assert_eq!((files(to.path()), done.segments.len()), (moved.to_vec(), moved.len()));
        assert_eq!(files(venue.path())[0], moved.len() as u64 + 1);
        assert_eq!(done.snapshot.is_some(), !moved.is_empty());
        assert_eq!(matches!(read(venue.path()), Err(Error::Archived(_))), !moved.is_empty());
        assert!(read_with(venue.path(), to.path()).unwrap() == all);
        assert_eq!(open(venue.path()).unwrap().1.engine.state_hash(), hash);
    }
}

#[test]
fn a_damaged_snapshot_frees_nothing() {
    let ((venue, _), to) = (venue(&[50]), TempDir::new().unwrap());
    let snapshot = crate::snapshots(venue.path(), 0).unwrap().remove(0);
    flip(&snapshot.file, snapshot.bytes as usize - 20);
    assert!(archive(venue.path(), 0, to.path(), None).unwrap().segments.is_empty());
}

#[test]
fn a_damaged_segment_stays_where_it_is() {
    let ((venue, _), to) = (venue(&[70]), TempDir::new().unwrap());
    flip(&segment_path(venue.path(), 2), 4_200);
    let error = archive(venue.path(), 0, to.path(), None).unwrap_err();
    assert_eq!(error.place().unwrap().file, segment_path(venue.path(), 2));
    assert_eq!((files(to.path()), files(venue.path())), (vec![1], vec![2, 3, 4]));
}

#[test]
fn an_interrupted_move_is_finished_by_the_next() {
    for step in 0..3 {
        let ((venue, all), to) = (venue(&[50]), TempDir::new().unwrap());
        let (source, target) = (segment_path(venue.path(), 1), segment_path(to.path(), 1));
        fs::create_dir_all(target.parent().unwrap()).unwrap();
        fs::write(source.with_extension("8192.torn"), "torn").unwrap();
        let copy =
            if step == 0 { target.with_added_extension("unfinished") } else { target.clone() };
        fs::copy(&source, copy).unwrap();
        if step == 2 {
            Folder::new(venue.path(), 0).note_archived(1).unwrap();
        }
        assert!(read(venue.path()).unwrap().0 == all);
        archive(venue.path(), 0, to.path(), None).unwrap();
        assert_eq!((files(to.path()), files(venue.path())), (vec![1, 2], vec![3, 4]));
        assert_eq!(fs::read(target.with_extension("8192.torn")).unwrap(), b"torn");
        assert!(read_with(venue.path(), to.path()).unwrap() == all);
    }
}

#[test]
fn no_venue_and_no_other_venue_s_archive_is_overwritten() {
    let ((one, all), (other, _), to) = (venue(&[70]), venue(&[70]), TempDir::new().unwrap());
    archive(one.path(), 0, to.path(), None).unwrap();
    for folder in [&to, &one, &other] {
        let error = archive(other.path(), 0, folder.path(), None).unwrap_err();
        assert!(matches!(error, Error::CannotArchive { .. }), "{error}");
    }
    assert_eq!(files(other.path()), [1, 2, 3, 4]);
    assert!(read_with(one.path(), to.path()).unwrap() == all);
}

#[test]
fn a_loss_from_the_archive_or_after_it_is_named() {
    let ((venue, _), to) = (venue(&[70]), TempDir::new().unwrap());
    archive(venue.path(), 0, to.path(), None).unwrap();
    for lost in [segment_path(to.path(), 2), segment_path(venue.path(), 4)] {
        fs::remove_file(&lost).unwrap();
        let error = read_with(venue.path(), to.path()).unwrap_err();
        assert!(matches!(&error, Error::Missing(file) if *file == lost), "{error}");
    }
}
