//! The open journal, on real files.

use std::time::Duration;
use std::{fs, thread};

use tempfile::TempDir;
use uncross_core::{NewOrder, Origin, Side, Terms, Validity};

use super::*;
use crate::opening::Opening;
use crate::{Full, Journal};

pub(super) fn offer(journal: &mut Journal, record: &Record) -> Result<(), Full> {
    match record {
        Record::Command { sequence, time_ns, command } => {
            journal.append_command(*sequence, *time_ns, command)
        }
        Record::Event(event) => journal.append_event(event),
    }
}

/// Offers a record until it is taken or the journal fails.
pub(super) fn append(journal: &mut Journal, record: &Record) -> Result<(), Error> {
    while offer(journal, record).is_err() {
        journal.flush()?;
        thread::sleep(Duration::from_millis(1));
    }
    journal.flush()
}

fn open(venue: &Path, durability: Durability, buffer_bytes: usize) -> Journal {
    let options = Options { durability, buffer_bytes, ..Options::new(0, capacity()) };
    Opening::lock(&venue.into(), &options)
        .unwrap()
        .begin(None, None)
        .unwrap()
        .start(|_| {})
        .unwrap()
}

#[test]
fn a_reader_beside_the_writer_sees_a_growing_prefix() {
    for mode in [Durability::Disk, Durability::Os, Durability::None] {
        let (venue, all) = (TempDir::new().unwrap(), records(&mut Rng::with_seed(4), 1..3_000));
        let mut journal = open(venue.path(), mode, 0);
        thread::scope(|scope| {
            let writer = scope.spawn(|| {
                all.iter().for_each(|record| append(&mut journal, record).unwrap());
                journal.close().unwrap();
            });
            let mut seen = 0;
            while !writer.is_finished() {
                let (found, _) = read(venue.path()).unwrap();
                assert!(all.starts_with(&found) && found.len() >= seen);
                seen = found.len();
            }
        });
        assert_eq!(read(venue.path()).unwrap(), (all, None));
        let last = Reader::open(venue.path(), 0).unwrap().segments();
        let path = segment_path(venue.path(), last);
        assert_eq!(fs::metadata(&path).unwrap().len(), groups(&path).pop().unwrap().end);
    }
}

#[test]
fn a_reader_that_overtook_the_writer_does_not_see_damage() {
    let (venue, all) = (TempDir::new().unwrap(), records(&mut Rng::with_seed(5), 1..1_500));
    let mut writer = writer(venue.path(), first_header(), Durability::Disk);
    writer.write(&[&encode(&all[..1])]).unwrap();

    // The reader now holds zeros for places that the writer goes on to fill and vouch for.
    let mut reader = Reader::open(venue.path(), 0).unwrap();
    reader.next().unwrap().unwrap();
    all[1..].chunks(500).for_each(|group| _ = writer.write(&[&encode(group)]).unwrap());
    assert_eq!(reader.collect::<Result<Vec<_>, _>>().unwrap(), all[1..]);
}

#[test]
fn more_than_a_group_holds_is_split_between_records() {
    let venue = TempDir::new().unwrap();
    let mut supervision = Supervision::from(Action::Halt);
    supervision.reason = "x".repeat(60_001);
    let command = Command::Supervise(Box::new(supervision));
    let record = |sequence| Record::Command { sequence, time_ns: 0, command: command.clone() };
    let all: Vec<_> = (1..200).map(record).collect();
    let mut journal = open(venue.path(), Durability::Os, 16 << 20);
    all.iter().for_each(|record| offer(&mut journal, record).unwrap());
    journal.close().unwrap();
    assert!(read(venue.path()).unwrap() == (all, None));
}

#[test]
fn a_command_that_cannot_be_recorded_ends_the_journal() {
    let mut long = Supervision::from(Action::Halt);
    long.reason = "x".repeat(70_000);
    let reopen = Command::Reopen(InstrumentId(0));
    for (sequence, command, message) in [
        (3, reopen.clone(), "command 3 cannot be journaled: it is out of sequence"),
        (2, Command::Supervise(long.into()), "command 2 cannot be journaled: it is larger than"),
    ] {
        let venue = TempDir::new().unwrap();
        let mut journal = open(venue.path(), Durability::Disk, 0);
        journal.append_command(1, 0, &reopen).unwrap();
        assert_eq!(journal.append_command(sequence, 0, &command), Err(Full));
        assert_eq!(journal.append_command(2, 0, &reopen), Err(Full));
        assert!(journal.flush().unwrap_err().to_string().starts_with(message));
        assert_eq!(read(venue.path()).unwrap().0.len(), 1);
    }
}

#[test]
fn appending_allocates_nothing() {
    let venue = TempDir::new().unwrap();
    let mut journal = open(venue.path(), Durability::Disk, 1 << 20);
    let mut terms = Terms::new(5, None);
    terms.validity = Validity::Gtd(jiff::civil::date(2027, 1, 4));
    let order = Command::Enter(NewOrder::new(Origin::default(), InstrumentId(0), Side::Buy, terms));
    let counted = allocation_counter::measure(|| {
        for sequence in 1..2_000 {
            journal.append_command(sequence, sequence, &order).unwrap();
            journal.append_event(&Event::Stressed(InstrumentId(0), sequence)).unwrap();
            journal.flush().unwrap();
        }
    });
    assert_eq!(counted.count_total, 0);
}
