//! Segments that follow each other within one run.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::time::Duration;

use tempfile::TempDir;

use super::appending::append;
use super::*;
use crate::opening::Opening;
use crate::segments;

fn small(venue: &Path, mode: Durability) -> Writer {
    let folder = Folder::new(venue, 0);
    drop(folder.lock().unwrap());
    let options = Options { segment_bytes: 16 << 10, ..options(mode) };
    Writer::create(folder, first_header(), &options).unwrap()
}

fn wait_until(mut done: impl FnMut() -> bool) {
    let pause = || std::thread::sleep(Duration::from_millis(1));
    assert!((0..60_000).any(|_| done() || (pause(), false).1), "waited in vain");
}

fn count(venue: &Path) -> u64 {
    Folder::new(venue, 0).segments().unwrap()
}

pub(super) fn roll(writer: &mut Writer, venue: &Path) {
    let before = count(venue);
    writer.roll();
    wait_until(|| writer.tend(0).is_ok() && count(venue) > before);
}

#[test]
fn a_follower_and_a_later_reader_see_each_record_once_across_full_segments() {
    for mode in [Durability::Disk, Durability::Os] {
        let (venue, all) = (TempDir::new().unwrap(), records(&mut Rng::with_seed(1), 1..20_000));
        let mut writer = small(venue.path(), mode);
        let (mut follower, mut seen) = (Reader::open(venue.path(), 0).unwrap(), Vec::new());
        for group in all.chunks(7).take_while(|_| count(venue.path()) < 5) {
            writer.write(&[&encode(group)]).unwrap();
            seen.extend(std::iter::from_fn(|| follower.next_written().unwrap()));
            assert!(seen.ends_with(group), "{mode:?}");
        }
        writer.finish().unwrap();
        assert!(all.starts_with(&seen) && count(venue.path()) == 5);
        assert!(read(venue.path()).unwrap() == (seen, None));
        // No zeros and no spare file are left.
        assert_eq!(Folder::new(venue.path(), 0).files().unwrap(), [1, 2, 3, 4, 5]);
        for segment in segments(venue.path(), 0).unwrap() {
            let end = groups(&segment.file).pop().unwrap().end;
            assert_eq!((segment.bytes, segment.epoch), (end, 1));
        }
    }
}

#[test]
fn a_reader_opens_at_any_command() {
    for (mode, group) in [(Durability::Disk, 40), (Durability::Os, 3), (Durability::Os, 2_000)] {
        let (venue, all) = (TempDir::new().unwrap(), records(&mut Rng::with_seed(2), 1..4_000));
        let mut writer = writer(venue.path(), first_header(), mode);
        for (place, part) in all.chunks(8_000).enumerate() {
            part.chunks(group).for_each(|group| _ = writer.write(&[&encode(group)]).unwrap());
            if place == 0 {
                roll(&mut writer, venue.path());
            }
        }
        let second = segments(venue.path(), 0).unwrap().pop().unwrap().first_sequence;
        for first in (1..4_000).step_by(197).chain([second - 1, second, 3_999]) {
            let is_first =
                |it: &Record| matches!(it, Record::Command { sequence, .. } if *sequence == first);
            let expected = all.iter().skip_while(|it| !is_first(it)).take(9).cloned();
            let found = Reader::open_at(venue.path(), 0, first).unwrap().take(9);
            assert!(found.map(Result::unwrap).eq(expected), "{mode:?} at {first}");
        }
        let mut past = Reader::open_at(venue.path(), 0, 5_000).unwrap();
        assert!(past.next().is_none() && past.next_sequence() == 4_000);
    }
}

#[test]
fn a_crash_at_any_step_of_a_roll_leaves_the_record_whole() {
    let (venue, all) = (TempDir::new().unwrap(), records(&mut Rng::with_seed(3), 1..9));
    let mut writer = small(venue.path(), Durability::Disk);
    writer.write(&[&encode(&all)]).unwrap();
    let [first, second] = [1, 2].map(|number| segment_path(venue.path(), number));
    let with_zeros = fs::read(&first).unwrap();
    roll(&mut writer, venue.path());
    drop(writer);
    let header = fs::read(&second).unwrap();
    fs::write(&first, with_zeros).unwrap();
    Folder::new(venue.path(), 0).note_newest(1).unwrap();
    let torn = [&header[..50], &[7; 462], &header[512..]].concat();
    for (bytes, segments) in [(&[][..], 1), (&[0; 16 << 10], 1), (&torn, 1), (&header, 2)] {
        fs::write(&second, bytes).unwrap();
        assert_eq!(
            (read(venue.path()).unwrap(), count(venue.path())),
            ((all.clone(), None), segments)
        );
    }

    // With anything after it, or once it is noted, a bad header is no unfinished one.
    fs::write(&second, &torn).unwrap();
    File::options().write(true).open(&second).unwrap().write_all_at(&[1], 4_096).unwrap();
    assert!(read(venue.path()).unwrap_err().is_damage());
    fs::write(&second, &torn).unwrap();
    Folder::new(venue.path(), 0).note_newest(2).unwrap();
    assert!(read(venue.path()).unwrap_err().is_damage());
}

#[test]
fn without_a_next_file_the_record_goes_on_in_the_present_one() {
    let (venue, all) = (TempDir::new().unwrap(), records(&mut Rng::with_seed(4), 1..60));
    let mut writer = small(venue.path(), Durability::Disk);
    fs::create_dir(Folder::new(venue.path(), 0).spare()).unwrap();
    all.chunks(7).for_each(|group| _ = writer.write(&[&encode(group)]).unwrap());
    writer.finish().unwrap();
    assert_eq!((read(venue.path()).unwrap(), count(venue.path())), ((all, None), 1));
}

#[test]
fn a_day_begins_one_segment() {
    let (venue, all) = (TempDir::new().unwrap(), records(&mut Rng::with_seed(5), 1..9));
    let opening = Opening::lock(&venue.path().into(), &options(Durability::Os)).unwrap();
    let mut journal = opening.begin(None, None).unwrap().start(|_| {}).unwrap();
    for (place, part) in all.chunks(all.len().div_ceil(2)).enumerate() {
        part.iter().for_each(|record| append(&mut journal, record).unwrap());
        wait_until(|| read(venue.path()).unwrap().0.ends_with(part));
        journal.roll_for(jiff::civil::date(2027, 1, 4));
        wait_until(|| journal.flush().is_ok() && (place > 0 || count(venue.path()) == 2));
    }
    journal.close().unwrap();
    assert_eq!((read(venue.path()).unwrap(), count(venue.path())), ((all, None), 2));
}
