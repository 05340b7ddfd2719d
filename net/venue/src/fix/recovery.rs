//! Brings the gateway to the journal's end: from its memory in a snapshot, where there is one.

use std::io;
use std::path::Path;

use uncross_fix::{Gateway, Memory, Sieve};
use uncross_journal::{Error as JournalError, Reader, Record};

use super::store::FileStore;
use super::{failure, show};
use crate::start::{Opened, Start};
use crate::{Error, Notice};

/// A reader at the first record that the memory lacks, or `None` if the journal does not have that.
fn after(folder: &Path, open: &Opened, memory: &Memory) -> Result<Option<Reader>, Error> {
    let (sequence, events) = memory.position(open.partition.number);
    let mut reader = match Reader::open_at(folder, open.partition.number, sequence) {
        Err(JournalError::Archived(_)) => return Ok(None),
        reader => reader?,
    };
    for _ in 0..u64::from(sequence > 0) + events {
        if reader.next().transpose()?.is_none() {
            return Ok(None);
        }
    }
    Ok(Some(reader))
}

/// A reader at the first command that the venue's folder is sure to have.
fn earliest(folder: &Path, open: &Opened) -> Result<Reader, Error> {
    let number = open.partition.number;
    let snapshots = uncross_journal::snapshots(folder, number)?;
    let first = snapshots.last().map_or(1, |newest| newest.first_needed);
    match (Reader::open_at(folder, number, first), snapshots.first()) {
        // A newer snapshot had given that up, and has been set aside.
        (Err(JournalError::Archived(_)), Some(it)) => {
            Ok(Reader::open_at(folder, number, it.sequence)?)
        }
        (reader, _) => Ok(reader?),
    }
}

/// Gives the venue's time up to which a stored memory knows the requests.
pub(super) fn recover(
    gateway: &mut Gateway<FileStore>,
    (start, partitions): (&mut Start, &mut [Opened]),
    (path, now_ns): (&Path, u64),
) -> Result<u64, Error> {
    let (folder, mut readers, mut remembered_ns) = (start.folder, None, 0);
    if let Some(memory) = partitions[0].fix.take() {
        let all = partitions.iter().map(|open| after(folder, open, &memory));
        readers = all.collect::<Result<Option<Vec<_>>, _>>()?;
        if readers.is_some() {
            remembered_ns = memory.requests_until_ns();
            gateway.resume(memory);
        } else {
            let text = "the journal does not continue its snapshot, so older orders have lost \
                their ClOrdIDs";
            (start.notify)(Notice::Fix(text.to_owned()));
        }
    }
    let batches = gateway.acceptor().store().batches();
    let restored = batches.and_then(|it| it.for_each_entry(|at, entry| gateway.restore(at, entry)));
    restored.map_err(failure(path))?;

    let resumed = readers.is_some();
    let earliest = || partitions.iter().map(|open| earliest(folder, open)).collect();
    let mut window_ns = 0;
    for (reader, open) in readers.map_or_else(earliest, Ok)?.into_iter().zip(&*partitions) {
        for (count, record) in reader.enumerate() {
            let record = record?;
            if let (0, false, &Record::Command { sequence: 2.., time_ns, .. }) =
                (count, resumed, &record)
            {
                window_ns = window_ns.max(time_ns);
            }
            show(gateway, open.partition.number, &record, now_ns);
        }
        gateway.adopt(open.partition.number, &open.partition.engine);
    }
    gateway.forget_requests_before(window_ns);
    gateway.recovered(now_ns);
    // The positions that it has stored must hold before the journal grows.
    gateway.acceptor().store().commit().map_err(failure(path))?;
    Ok(remembered_ns)
}

/// Rewrites the store without what is no longer needed, if that frees much of it. Nothing may be
/// uncommitted. After an error the old file is still in use, unless the store has failed.
pub(super) fn compact(
    gateway: &mut Gateway<FileStore>,
    path: &Path,
    mut sieve: Sieve,
) -> io::Result<()> {
    let store = gateway.acceptor().store();
    store.batches()?.for_each_entry(|place, entry| sieve.note(place, &entry))?;
    let (mut all, mut kept) = (0u64, 0);
    store.batches()?.for_each_entry(|place, entry| {
        (all, kept) = (all + 1, kept + u64::from(sieve.keeps(place, &entry)));
    })?;
    if kept < all - all / 4 {
        let moves = store.rewrite(path, |place, entry| sieve.keeps(place, entry))?;
        gateway.acceptor().entries_moved(&moves);
    }
    Ok(())
}
