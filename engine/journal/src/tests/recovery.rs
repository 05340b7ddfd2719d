//! Recovery, with the real engine.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::sync::mpsc;

use jiff::civil::date;
use tempfile::TempDir;
use uncross_core::{
    Engine, Instrument, Member, MemberId, NewOrder, Phase, Price, Profile, Session, SessionId,
    Side, Terms, TickTable, TradingDay,
};

use super::appending::append;
use super::*;
use crate::{Journal, Replayed, Totals, replay};

const SHARE: InstrumentId = InstrumentId(0);

pub(super) fn order(side: Side, quantity: u64, limit: i32) -> Command {
    let terms = Terms::new(quantity, Some(Price::whole(limit)));
    Command::Enter(NewOrder::new(SessionId(0).into(), SHARE, side, terms))
}

/// The records of a day with these orders, and the state's hash after each command.
pub(super) fn day(orders: impl Iterator<Item = Command>) -> (Vec<Record>, Vec<u64>) {
    let ticks = TickTable::fixed(Price::whole(1)).unwrap();
    let share = Instrument::new(1, Profile::BseMain, ticks, Price::whole(100));
    let opening = [
        Command::Restart { orders_max: capacity().orders, special_orders_max: 0 },
        Command::DefineMember(MemberId(0), Member::default()),
        Command::DefineSession(SessionId(0), Session::new(MemberId(0), 1)),
        Command::DefineInstrument(SHARE, share.into()),
        Command::StartDay(SHARE, TradingDay::new(date(2027, 1, 4), date(2027, 1, 5), 1 << 50, 1)),
        Command::Schedule(SHARE, Phase::Continuous),
    ];
    let mut engine = Engine::new(capacity(), 0).unwrap();
    let (mut records, mut hashes) = (Vec::new(), vec![engine.state_hash()]);
    for (sequence, command) in (1..).zip(opening.into_iter().chain(orders)) {
        let time_ns = sequence * 1_000;
        records.push(Record::Command { sequence, time_ns, command: command.clone() });
        engine.apply(time_ns, &command, &mut |event| records.push(Record::Event(event)));
        hashes.push(engine.state_hash());
    }
    (records, hashes)
}

pub(super) fn random_day(random: &mut Rng, orders: usize) -> (Vec<Record>, Vec<u64>) {
    let side = |random: &mut Rng| if random.bool() { Side::Buy } else { Side::Sell };
    day((0..orders).map(|_| order(side(random), random.u64(1..50), random.i32(98..103))))
}

/// Also gives what recovery showed to its observer.
pub(super) fn open(venue: &Path) -> Result<(Journal, Replayed, Vec<Record>), Error> {
    let (options, mut seen) = (Options::new(0, capacity()), Vec::new());
    let (report, durable) = mpsc::channel();
    let on_durable = move |sequence| _ = report.send(sequence);
    let (journal, state) = Journal::open(venue, &options, |r| seen.push(r.clone()), on_durable)?;
    assert_eq!(durable.try_recv(), Ok(state.sequence));
    Ok((journal, state, seen))
}

/// All the records of the first so many commands.
pub(super) fn through(records: &[Record], last: u64) -> &[Record] {
    let later = |r: &Record| matches!(r, Record::Command { sequence, .. } if *sequence > last);
    &records[..records.iter().position(later).unwrap_or(records.len())]
}

fn files(venue: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let entries = fs::read_dir(segment_path(venue, 1).parent().unwrap()).unwrap();
    entries.map(|entry| entry.unwrap().path()).map(|p| (p.clone(), fs::read(p).unwrap())).collect()
}

fn cut(path: &Path, bytes: u64) {
    File::options().write(true).open(path).unwrap().set_len(bytes).unwrap();
}

#[test]
fn a_day_with_many_crashes_ends_with_the_record_of_one_without() {
    let (mut torn_tails, mut completions) = (0, 0);
    for seed in 0..8 {
        let (venue, mut random) = (TempDir::new().unwrap(), Rng::with_seed(seed));
        let (all, hashes) = random_day(&mut random, 60);
        for number in 1.. {
            let (mut journal, state, seen) = open(venue.path()).unwrap();
            assert_eq!(seen, through(&all, state.sequence), "seed {seed}");
            assert_eq!(state.engine.state_hash(), hashes[state.sequence as usize]);
            torn_tails += u32::from(state.torn_tail.is_some());
            completions += u32::from(state.completed_events > 0);
            if seen == all {
                break;
            }
            for record in all[seen.len()..].iter().take(random.usize(1..70)) {
                append(&mut journal, record).unwrap();
            }
            journal.close().unwrap();
            if random.bool() {
                let path = segment_path(venue.path(), number);
                cut(&path, random.u64(BLOCK_BYTES as u64..fs::metadata(&path).unwrap().len()));
            }
        }
        let mut totals = Totals::default();
        all.iter().for_each(|record| totals.count(record));
        assert!(totals.trades > 10);
        assert_eq!(replay(venue.path(), 0).unwrap().totals, totals);
        assert_eq!(read(venue.path()).unwrap(), (all, None));
    }
    assert!(torn_tails > 5 && completions > 5, "{torn_tails} torn, {completions} completed");
}

#[test]
fn a_sweep_of_many_slices_is_completed_from_wherever_it_was_cut() {
    let resting = Engine::SLICE_EVENTS_MAX * 3;
    let sells = (0..resting).map(|_| order(Side::Sell, 1, 100));
    let (all, hashes) = day(sells.chain([order(Side::Buy, resting as u64, 100)]));
    for lacking in [0, 1, Engine::SLICE_EVENTS_MAX, resting, resting + 2] {
        let venue = TempDir::new().unwrap();
        write_segment(venue.path(), first_header(), Durability::Os, &all[..all.len() - lacking]);
        let before = files(venue.path());
        let replayed = replay(venue.path(), 0).unwrap();
        assert_eq!(files(venue.path()), before);
        for state in [replayed, open(venue.path()).unwrap().1] {
            assert_eq!(state.completed_events, lacking as u64);
            assert_eq!(state.totals.trades, resting as u64);
            assert_eq!(Some(&state.engine.state_hash()), hashes.last());
        }
        assert!(read(venue.path()).unwrap().0 == all);
    }
}

#[test]
fn a_crash_at_any_step_of_recovery_is_recovered_from() {
    let sells = (0..10).map(|_| order(Side::Sell, 1, 100));
    let (all, _) = day(sells.chain([order(Side::Buy, 10, 100)]));
    let venue = TempDir::new().unwrap();
    let [first, second] = [1, 2].map(|number| segment_path(venue.path(), number));
    write_segment(venue.path(), first_header(), Durability::Os, &all[..all.len() - 3]);
    let last = groups(&first).into_iter().nth_back(2).unwrap();
    cut(&first, last.end - 9);

    let mut step = files(venue.path());
    let aside = open(venue.path()).unwrap().1.torn_tail.unwrap().set_aside.unwrap();
    let done = files(venue.path());
    assert_eq!(done[&aside], step[&first][last.start as usize..]);

    // The files as recovery changes them, one by one.
    let [unfinished, newest] = ["unfinished", "newest"].map(|name| first.with_file_name(name));
    let changes = [
        (&unfinished, &done[&aside][..5]),
        (&aside, &done[&aside]),
        (&first, &done[&first]),
        (&unfinished, &done[&second][..100]),
        (&second, &done[&second][..BLOCK_BYTES]),
        (&newest, &done[&newest]),
        (&second, &done[&second][..BLOCK_BYTES + 70]),
        (&second, &done[&second][..groups(&second)[0].end as usize]),
    ];
    for (path, bytes) in changes {
        step.insert(path.clone(), bytes.to_vec());
        files(venue.path()).keys().for_each(|path| fs::remove_file(path).unwrap());
        step.iter().for_each(|(path, bytes)| fs::write(path, bytes).unwrap());
        assert_eq!(open(venue.path()).unwrap().2, all, "after {}", path.display());
        assert_eq!(read(venue.path()).unwrap(), (all.clone(), None));
        assert_eq!(fs::read(&aside).unwrap(), done[&aside]);
    }
}

#[test]
fn a_record_that_departs_from_replay_stops_the_start_and_is_left_alone() {
    let orders = [order(Side::Sell, 5, 100), order(Side::Buy, 5, 100), order(Side::Buy, 1, 99)];
    let (all, _) = day(orders.into_iter());
    let end = through(&all, 8).len();
    let stray = Record::Event(Event::Stressed(SHARE, 1));
    // Another event, one too few, and one too many.
    for (range, events) in [(end - 1..end, 1), (end - 1..end, 0), (end..end, 1)] {
        let (venue, mut records) = (TempDir::new().unwrap(), all.clone());
        records.splice(range.clone(), vec![stray.clone(); events]);
        write_segment(venue.path(), first_header(), Durability::Os, &records);
        let mut reader = Reader::open(venue.path(), 0).unwrap();
        reader.nth(range.start);
        let before = files(venue.path());
        for error in [open(venue.path()).err(), replay(venue.path(), 0).err()] {
            let error = error.unwrap();
            assert!(matches!(error, Error::Departure { sequence: 8, .. }), "{error}");
            assert_eq!(error.place(), Some(&reader.place()));
        }
        assert_eq!(files(venue.path()), before);
    }
}

#[test]
fn other_rules_can_be_read_but_not_replayed() {
    let (venue, mut header, (all, _)) =
        (TempDir::new().unwrap(), first_header(), day([].into_iter()));
    header.rules_version += 1;
    write_segment(venue.path(), header, Durability::Os, &all);
    assert_eq!(read(venue.path()).unwrap().0, all);
    assert!(matches!(open(venue.path()).err(), Some(Error::OtherRules { .. })));
}

#[test]
fn a_smaller_capacity_still_recovers_all() {
    let (venue, (all, hashes)) = (TempDir::new().unwrap(), random_day(&mut Rng::with_seed(1), 40));
    write_segment(venue.path(), first_header(), Durability::Os, &all);
    for _ in 0..2 {
        let options = Options::new(0, Capacity::new(1, 0, 0));
        let (_, state) = Journal::open(venue.path(), &options, |_| {}, |_| {}).unwrap();
        assert_eq!(Some(&state.engine.state_hash()), hashes.last());
    }
}

#[test]
fn a_folder_has_one_writer_and_any_number_of_readers() {
    let venue = TempDir::new().unwrap();
    assert!(matches!(replay(venue.path(), 0).err(), Some(Error::NoJournal(_))));
    let (journal, ..) = open(venue.path()).unwrap();
    let before = files(venue.path());
    assert!(matches!(open(venue.path()).err(), Some(Error::Locked(_))));
    assert_eq!(replay(venue.path(), 0).unwrap().sequence, 0);
    assert_eq!(files(venue.path()), before);
    drop(journal);
    assert!(open(venue.path()).is_ok());
}

/// A copy of a journal that format 1 wrote: a start in `disk` that crashed inside a sweep, and
/// one in `os` that stopped cleanly.
pub(super) fn format_1() -> TempDir {
    let venue = TempDir::new().unwrap();
    drop(Folder::new(venue.path(), 0).lock().unwrap());
    let segments: [&[u8]; 2] = [
        include_bytes!("../../tests/format-1/00000001.journal"),
        include_bytes!("../../tests/format-1/00000002.journal"),
    ];
    for (number, bytes) in (1..).zip(segments) {
        fs::write(segment_path(venue.path(), number), bytes).unwrap();
    }
    venue
}

pub(super) fn format_1_day() -> (Vec<Record>, Vec<u64>) {
    let sells = (100..103).map(|price| order(Side::Sell, 10, price));
    day(sells.chain([order(Side::Buy, 25, 102), order(Side::Buy, 7, 99)]))
}

#[test]
fn a_journal_of_format_1_opens() {
    let (venue, (all, hashes)) = (format_1(), format_1_day());
    let (_, state, seen) = open(venue.path()).unwrap();
    assert_eq!(seen, all);
    assert_eq!(
        (state.totals.orders, state.totals.trades, state.totals.traded_quantity),
        (5, 3, 25)
    );
    assert_eq!((state.engine.live_orders(), state.torn_tail), (2, None));
    assert_eq!(Some(&state.engine.state_hash()), hashes.last());
}
