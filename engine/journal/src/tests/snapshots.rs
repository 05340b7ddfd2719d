//! Replicas, and the snapshots that they write.

use std::fs;

use tempfile::TempDir;
use uncross_core::Side;

use super::recovery::{day, format_1, format_1_day, open, order, random_day, through};
use super::*;
use crate::{
    Pause, Recovery, Replica, Sections, Snapshot, Totals, Until, first_needed, replay, snapshots,
};

fn venue_with(records: &[Record]) -> TempDir {
    let venue = TempDir::new().unwrap();
    write_segment(venue.path(), first_header(), Durability::Os, records);
    venue
}

fn sections() -> Sections {
    Sections::from([("empty".to_owned(), Vec::new()), ("word".to_owned(), b"kept".to_vec())])
}

fn snapshot_at(venue: &Path, sequence: u64) -> Snapshot {
    let until = Until::Sequence(sequence);
    let mut replica = Replica::open_before(venue, 0, until, Pause::default()).unwrap();
    replica.advance(until, |_| {}).unwrap();
    replica.write(sequence / 2, &sections()).unwrap()
}

fn totals(records: &[Record]) -> Totals {
    let mut totals = Totals::default();
    records.iter().for_each(|record| totals.count(record));
    totals
}

#[test]
fn a_replica_stops_at_any_command_or_time() {
    let (all, hashes) = random_day(&mut Rng::with_seed(1), 60);
    let venue = venue_with(&all);
    snapshot_at(venue.path(), 20);
    snapshot_at(venue.path(), 40);
    for (last, from) in [(0, 0), (19, 0), (20, 20), (39, 20), (66, 40)] {
        for until in [Until::Sequence(last), Until::Time(last * 1_000 + 999)] {
            let mut replica =
                Replica::open_before(venue.path(), 0, until, Pause::default()).unwrap();
            assert_eq!(replica.sequence(), from);
            let mut seen = through(&all, from).to_vec();
            replica.advance(until, |record| seen.push(record.clone())).unwrap();
            assert_eq!((&seen[..], replica.totals()), (through(&all, last), totals(&seen)));
            assert_eq!(replica.engine().state_hash(), hashes[last as usize]);
        }
    }
}

#[test]
fn a_replica_follows_a_journal_that_is_written_record_by_record() {
    let (venue, (all, hashes)) = (TempDir::new().unwrap(), random_day(&mut Rng::with_seed(2), 40));
    let mut writer = writer(venue.path(), first_header(), Durability::Os);
    let (mut replica, mut seen) = (Replica::open(venue.path(), 0).unwrap(), Vec::new());
    for count in 1..=all.len() {
        writer.write(&[&encode(&all[count - 1..count])]).unwrap();
        replica.follow(u64::MAX, |record| seen.push(record.clone())).unwrap();
        let last = last_sequence(&all[..count]);
        assert_eq!((&seen[..], replica.totals()), (through(&all, last), totals(&seen)));
        assert_eq!(replica.engine().state_hash(), hashes[last as usize]);
        assert_eq!(replica.is_recorded(), seen.len() == count);
    }
}

#[test]
fn a_replica_grows_to_the_journal_s_capacity_and_no_further() {
    let (all, hashes) = day((0..capacity().orders + 9).map(|_| order(Side::Buy, 1, 99)));
    let venue = venue_with(&all);
    snapshot_at(venue.path(), 100);
    let mut replica = Replica::open(venue.path(), 0).unwrap();
    replica.advance(Until::End, |_| {}).unwrap();
    assert_eq!(replica.engine().live_orders(), capacity().orders as usize);
    assert_eq!(Some(&replica.engine().state_hash()), hashes.last());
}

#[test]
fn a_start_takes_the_newest_snapshot_and_replays_only_the_rest() {
    let (all, hashes) = random_day(&mut Rng::with_seed(3), 60);
    let venue = venue_with(&all);
    assert_eq!(first_needed(venue.path(), 0).unwrap(), 1);
    let written = [20, 40].map(|sequence| snapshot_at(venue.path(), sequence));
    assert_eq!(snapshots(venue.path(), 0).unwrap(), written);
    assert_eq!(first_needed(venue.path(), 0).unwrap(), 20);
    assert_eq!(replay(venue.path(), 0).unwrap().confirmed, written);

    let recovery = Recovery::lock(venue.path(), &options(Durability::Os)).unwrap();
    assert_eq!(recovery.origin().sections, sections());
    let mut seen = through(&all, 40).to_vec();
    let (_, state) = recovery.finish(|record| seen.push(record.clone()), |_| {}).unwrap();
    assert_eq!((state.totals, seen), (totals(&all), all));
    assert_eq!(Some(&state.engine.state_hash()), hashes.last());
}

#[test]
fn any_changed_or_missing_byte_is_found_and_the_snapshot_before_is_used() {
    let (all, hashes) = random_day(&mut Rng::with_seed(4), 12);
    let venue = venue_with(&all);
    let [_, newest] = [8, 16].map(|sequence| snapshot_at(venue.path(), sequence).file);
    let sound = fs::read(&newest).unwrap();
    let flipped = (0..sound.len()).map(|at| {
        let mut bytes = sound.clone();
        bytes[at] ^= 1 << (at % 8);
        bytes
    });
    let cut = (0..sound.len()).step_by(7).map(|at| sound[..at].to_vec());
    for bytes in flipped.chain(cut).chain([[&sound[..], &[0]].concat()]) {
        fs::write(&newest, bytes).unwrap();
        let replica = Replica::open(venue.path(), 0).unwrap();
        let [fault] = &replica.origin().passed_over[..] else { panic!("it was not noticed") };
        assert!(fault.is_damage() && fault.snapshot() == Some(&newest), "{fault}");
        assert_eq!(replica.sequence(), 8);
    }
    assert!(replay(venue.path(), 0).is_err_and(|error| error.snapshot() == Some(&newest)));
    assert_eq!(Some(&open(venue.path()).unwrap().1.engine.state_hash()), hashes.last());
    assert!(!newest.exists() && newest.with_extension("damaged").exists());
}

#[test]
fn a_snapshot_of_another_or_a_longer_journal_is_not_used() {
    let (all, hashes) = random_day(&mut Rng::with_seed(5), 30);
    let later = all.iter().cloned().map(|mut record| {
        if let Record::Command { time_ns, .. } = &mut record {
            *time_ns += 1;
        }
        record
    });
    let longer = venue_with(&all);
    let stranger = snapshot_at(longer.path(), 30).file;
    let other = venue_with(&later.take(3).collect::<Vec<_>>());
    let strangers =
        [(stranger, "the journal ends"), (snapshot_at(other.path(), 2).file, "another")];
    for (stranger, cause) in strangers {
        let venue = venue_with(through(&all, 29));
        let place = snapshot_at(venue.path(), 1).file.with_file_name(stranger.file_name().unwrap());
        fs::copy(stranger, place).unwrap();
        let recovery = Recovery::lock(venue.path(), &options(Durability::Os)).unwrap();
        assert!(recovery.origin().passed_over[0].to_string().contains(cause));
        assert_eq!(recovery.finish(|_| {}, |_| {}).unwrap().1.engine.state_hash(), hashes[29]);
    }
}

#[test]
fn snapshots_without_their_journal_stop_the_start() {
    let venue = venue_with(&day([].into_iter()).0);
    snapshot_at(venue.path(), 3);
    fs::remove_dir_all(venue.path().join("journal")).unwrap();
    assert!(matches!(open(venue.path()).err(), Some(Error::Missing(_))));
}

#[test]
fn state_crosses_a_change_of_rules_by_a_snapshot_of_the_last_command() {
    let (all, hashes) = random_day(&mut Rng::with_seed(6), 30);
    let venue = venue_with(&all);
    let [_, last] = [20, 36].map(|sequence| snapshot_at(venue.path(), sequence));
    let mut header = first_header();
    header.rules_version -= 1;
    fs::remove_dir_all(venue.path().join("journal")).unwrap();
    write_segment(venue.path(), header, Durability::Os, &all);
    let replayed = replay(venue.path(), 0).unwrap();
    assert_eq!((replayed.from.as_ref(), replayed.engine.state_hash()), (Some(&last), hashes[36]));
    assert_eq!(open(venue.path()).unwrap().1.engine.state_hash(), hashes[36]);
    last.remove().unwrap();
    assert!(matches!(open(venue.path()).err(), Some(Error::OtherRules { .. })));
}

#[test]
fn a_replay_finds_a_snapshot_that_holds_another_state() {
    let venues =
        [7, 8].map(|quantity| venue_with(&day([order(Side::Buy, quantity, 99)].into_iter()).0));
    let [own, other] = venues.each_ref().map(|venue| snapshot_at(venue.path(), 7).file);
    fs::copy(other, own).unwrap();
    let error = replay(venues[0].path(), 0).err().unwrap();
    assert!(error.is_damage() && error.to_string().contains("another state"), "{error}");
}

#[test]
fn a_snapshot_of_format_1_opens() {
    let (venue, (_, hashes)) = (format_1(), format_1_day());
    let stored = include_bytes!("../../tests/format-1/00000000000000000010.snapshot");
    let file = snapshot_at(venue.path(), 10).file;
    fs::write(&file, stored).unwrap();
    let (engine, kept) = Snapshot::open(&file).unwrap().read().unwrap();
    assert_eq!((engine.state_hash(), kept), (hashes[10], sections()));
    assert_eq!(open(venue.path()).unwrap().1.from.unwrap().sequence, 10);
}
