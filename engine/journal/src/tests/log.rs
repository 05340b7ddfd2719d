//! The journal as a replicated log.

use tempfile::TempDir;

use super::*;
use crate::log::{Commit, Entries, EntryId, Log, note};

type Entry = (EntryId, Vec<u8>);

fn open(venue: &Path) -> Log {
    Log::open(venue, &options(Durability::Disk)).unwrap()
}

fn entries(mut entries: Entries) -> Vec<Entry> {
    std::iter::from_fn(|| entries.next(|id, bytes| (id, bytes.to_vec())).unwrap()).collect()
}

fn commands(venue: &Path) -> usize {
    let records = Reader::open(venue, 0).unwrap().map(Result::unwrap);
    records.filter(|it| matches!(it, Record::Command { .. })).count()
}

/// Whatever is appended, taken back, committed and reopened, it has what a list would.
#[test]
fn it_is_a_list_of_entries_and_readers_see_only_those_that_are_committed() {
    for seed in 0..8 {
        let (venue, random) = (TempDir::new().unwrap(), &mut Rng::with_seed(seed));
        let (venue, mut log) = (venue.path(), open(venue.path()));
        // Each entry with its count of commands.
        let (mut model, mut committed) = (Vec::<(Entry, usize)>::new(), 0);
        for term in 1..40 {
            match random.u8(..8) {
                0 => {
                    model.truncate(random.usize(committed..=model.len()));
                    log = log.truncate(model.len() as u64).unwrap();
                }
                1 if !model.is_empty() => {
                    committed = random.usize(committed.max(1)..=model.len());
                    Commit::open(venue, 0).unwrap().advance(model[committed - 1].0.0).unwrap();
                }
                2 => log = (drop(log), open(venue)).1,
                kind => {
                    let (id, count) =
                        (EntryId { term, index: model.len() as u64 }, random.usize(1..40));
                    let entry = match kind {
                        3 => ((id, note(&[&vec![7; random.usize(..200_000)]])), 0),
                        4 => ((id, crate::log::segment(capacity())), 0),
                        _ => ((id, encode(&records(random, 0..count as u64))), count),
                    };
                    log.append(std::slice::from_ref(&entry.0)).unwrap();
                    model.push(entry);
                }
            }
            let all = Vec::from_iter(model.iter().map(|it| it.0.clone()));
            let from = random.usize(..=committed);
            assert_eq!(log.last(), all.last().map(|it| it.0), "seed {seed}");
            assert!(entries(Entries::written(venue, 0, from as u64).unwrap()) == all[from..]);
            let sure = entries(Entries::committed(venue, 0, from as u64).unwrap());
            assert!(sure == all[from..committed], "seed {seed}");
            assert_eq!(commands(venue), model[..committed].iter().map(|it| it.1).sum::<usize>());
        }
    }
}

#[test]
fn an_entry_out_of_turn_is_refused_and_a_lost_commit_is_damage() {
    let (venue, id) = (TempDir::new().unwrap(), |index| EntryId { term: 1, index });
    let mut log = open(venue.path());
    log.append(&[(id(0), note(&[b"a"]))]).unwrap();
    for faulty in [(id(0), note(&[b"b"])), (id(1), vec![9, 0, 0]), (id(1), vec![])] {
        assert!(matches!(log.append(&[faulty]), Err(Error::Refused { .. })));
    }
    drop(log);
    Commit::open(venue.path(), 0).unwrap().advance(id(1)).unwrap();
    let error = Log::open(venue.path(), &options(Durability::Disk)).err().unwrap();
    assert!(error.to_string().contains("it ends before what was committed"), "{error}");
}
