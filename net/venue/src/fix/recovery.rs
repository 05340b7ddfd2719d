//! Brings the gateway to the journal's end: from its memory in a snapshot, where there is one.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use uncross_config::Config;
use uncross_core::Engine;
use uncross_fix::{Acceptor, Dictionary, Gateway, Memory, Sieve};
use uncross_journal::log::Entries;
use uncross_journal::{Error as JournalError, Reader, Record};
use uncross_replication::{Mandate, recorded};
use uncross_runtime::Clock;

use super::link::{self, Memories, Memorist};
use super::store::{self, FileStore};
use super::{failure, served, show};
use crate::roster::Edition;
use crate::{Error, Notice};

/// A reader at the first record that the memory lacks, or `None` if the journal does not have that.
fn after(folder: &Path, partition: u16, memory: &Memory) -> Result<Option<Source>, Error> {
    let position @ (sequence, events) = memory.position(partition);
    let mut reader = match Reader::open_at(folder, partition, sequence) {
        Err(JournalError::Archived(_)) => return Ok(None),
        reader => reader?,
    };
    for _ in 0..u64::from(sequence > 0) + events {
        if reader.next().transpose()?.is_none() {
            return Ok(None);
        }
    }
    Ok(Some(Source { partition, reader, position: Some(position) }))
}

/// A reader at the first command that the venue's folder is sure to have.
fn earliest(folder: &Path, partition: u16) -> Result<Source, Error> {
    let snapshots = uncross_journal::snapshots(folder, partition)?;
    let first = snapshots.last().map_or(1, |newest| newest.first_needed);
    let reader = match (Reader::open_at(folder, partition, first), snapshots.first()) {
        // A newer snapshot had given that up, and has been set aside.
        (Err(JournalError::Archived(_)), Some(it)) => {
            Reader::open_at(folder, partition, it.sequence)
        }
        (reader, _) => reader,
    };
    Ok(Source { partition, reader: reader?, position: None })
}

struct Source {
    partition: u16,
    reader: Reader,
    /// The last command that the gateway has had, and how many of its events.
    position: Option<(u64, u64)>,
}

/// A gateway that has its store, and has yet to be given the journal. It sends nothing.
pub(crate) struct Recovering {
    pub(super) gateway: Gateway<FileStore>,
    pub(super) path: PathBuf,
    pub(super) host: Clock,
    pub(super) memorist: Memorist,
    sources: Vec<Source>,
    /// A follower's reader of the leader's batches, from its first look on.
    batches: Option<Entries>,
    logins: usize,
}

impl Recovering {
    /// Also gives the way to its memory, for the thread that takes snapshots.
    pub(crate) fn open(
        (folder, config): (&Path, &Config),
        clock: Clock,
        edition: &Edition,
        mut memory: Option<Memory>,
        notify: &mut dyn FnMut(Notice),
    ) -> Result<(Recovering, Memories), Error> {
        let (host, path) = (Clock::new(), store::path(folder));
        let (store, cut) = FileStore::open(&path, config.durability).map_err(failure(&path))?;
        if cut > 0 {
            let text = format!("{} ended in {cut} bytes of an unfinished write", path.display());
            notify(Notice::Fix(text));
        }
        let published = path.with_file_name("uncross-fix44.xml");
        uncross_os::fs::write(&published, uncross_fix::DICTIONARY).map_err(failure(&published))?;
        let timeout_ns = config.limits.logon_timeout.as_nanos().try_into().unwrap_or(u64::MAX);
        let acceptor = Acceptor::new(&config.fix.comp_id, Dictionary::venue(), timeout_ns, store);
        let ((directory, logins), offset_ns) =
            (served(edition), clock.now_ns().wrapping_sub(host.now_ns()));
        let count = logins.len();
        let mut gateway = Gateway::new(acceptor, directory, logins, offset_ns);
        memory.iter_mut().for_each(|memory| memory.keep(config.hosted()));
        let (sources, remembered_ns) =
            resume(&mut gateway, (folder, config.hosted()), memory, notify)?;
        let batches = gateway.acceptor().store().batches();
        let restored =
            batches.and_then(|it| it.for_each_entry(|at, entry| gateway.restore(at, entry)));
        restored.map_err(failure(&path))?;
        let (memories, memorist) = link::memories(remembered_ns);
        Ok((
            Recovering { gateway, path, host, memorist, sources, batches: None, logins: count },
            memories,
        ))
    }

    /// Gives it the records up to these positions, or as far as they are there.
    fn advance(&mut self, last: (u64, u64), is_following: bool) -> Result<(), Error> {
        let (now_ns, mut window_ns) = (self.host.now_ns(), 0);
        for Source { partition, reader, position } in &mut self.sources {
            while position.unwrap_or((reader.next_sequence() - 1, 0)) < last {
                let record =
                    if is_following { reader.next_written() } else { reader.next().transpose() };
                let Some(record) = record? else { break };
                if let (None, &Record::Command { sequence: 2.., time_ns, .. }) =
                    (*position, &record)
                {
                    window_ns = window_ns.max(time_ns);
                }
                *position = match record {
                    Record::Command { sequence, .. } => Some((sequence, 0)),
                    _ => position.map(|(sequence, events)| (sequence, events + 1)),
                };
                show(&mut self.gateway, *partition, &record, now_ns);
            }
        }
        self.gateway.forget_requests_before(window_ns);
        Ok(())
    }

    /// Takes a changed roster. After `false` it cannot, and must be opened anew.
    pub(crate) fn redefine(&mut self, edition: &Edition) -> bool {
        let (directory, logins) = served(edition);
        let is_known = |login: &uncross_fix::Login| self.gateway.has_login(login.session);
        let fits = logins.len() == self.logins && logins.iter().all(is_known);
        fits.then(|| self.gateway.redefine(directory, logins)).is_some()
    }

    /// On a follower: takes the leader's batches up to the entry `last`, and the records that those
    /// have reported, but none after the command `sequence`.
    pub(crate) fn follow(&mut self, folder: &Path, last: u64, sequence: u64) -> Result<(), Error> {
        let (partition, gateway) = (self.sources[0].partition, &mut self.gateway);
        let batches = match &mut self.batches {
            Some(batches) => batches,
            None => self.batches.insert(batches_after(
                folder,
                partition,
                gateway.acceptor().store().stamp,
            )?),
        };
        while batches.next_index() <= last {
            let store = gateway.acceptor().store();
            let take = |id: uncross_journal::log::EntryId, entry: &[u8]| {
                recorded(entry).map_or(Ok(Vec::new()), |batch| store.follow(id.index, batch))
            };
            let Some(entries) = batches.next(take)? else { break };
            let entries = entries.map_err(failure(&self.path))?;
            entries.into_iter().for_each(|(place, entry)| gateway.restore(place, entry));
        }
        self.advance(self.gateway.reported(partition).min((sequence, 0)), true)
    }

    /// Gives a snapshot the gateway's memory, if one waits for it.
    pub(crate) fn remember(&mut self, notify: impl FnOnce(Notice)) -> Result<(), Error> {
        remember(&mut self.gateway, &mut self.memorist, (&self.path, self.host.now_ns()), notify)
    }

    /// The same at a stop.
    pub(crate) fn leave(mut self, notify: impl FnOnce(Notice)) -> Result<(), Error> {
        self.memorist.waiting = Some(true);
        self.remember(notify)
    }

    /// Gives it the rest of the journal, which is locked and has no new command yet.
    pub(super) fn finish(
        &mut self,
        engines: &[&Engine],
        mandate: Option<Mandate>,
    ) -> Result<(), Error> {
        self.advance((u64::MAX, 0), mandate.is_some())?;
        for (source, engine) in self.sources.iter().zip(engines) {
            self.gateway.adopt(source.partition, engine);
        }
        self.gateway.recovered(self.host.now_ns());
        let store = self.gateway.acceptor().store();
        (store.stamp, store.mandate) = (0, mandate);
        // The positions that it has stored must hold before the journal grows.
        store.commit().map_err(failure(&self.path))
    }
}

/// Gives each partition's reader, and the venue's time up to which the memory knows the requests.
fn resume(
    gateway: &mut Gateway<FileStore>,
    (folder, partitions): (&Path, Range<u16>),
    memory: Option<Memory>,
    notify: &mut dyn FnMut(Notice),
) -> Result<(Vec<Source>, u64), Error> {
    if let Some(memory) = memory {
        let all = partitions.clone().map(|partition| after(folder, partition, &memory));
        if let Some(sources) = all.collect::<Result<Option<Vec<_>>, _>>()? {
            let remembered_ns = memory.requests_until_ns();
            gateway.resume(memory);
            return Ok((sources, remembered_ns));
        }
        let text =
            "the journal does not continue its snapshot, so older orders have lost their ClOrdIDs";
        notify(Notice::Fix(text.to_owned()));
    }
    Ok((partitions.map(|partition| earliest(folder, partition)).collect::<Result<_, _>>()?, 0))
}

/// A leader stamps the store every so often, so only one that was off for days is behind the log.
fn batches_after(folder: &Path, partition: u16, stamp: u64) -> Result<Entries, Error> {
    match Entries::committed(folder, partition, stamp + 1) {
        Err(JournalError::Archived(_)) => {
            let first = uncross_journal::first_needed(folder, partition)?;
            let index = Entries::index_of(folder, partition, first)?.unwrap_or(0);
            Ok(Entries::committed(folder, partition, index)?)
        }
        entries => Ok(entries?),
    }
}

/// Gives a snapshot the gateway's memory, if one waits for it. All must be committed.
pub(super) fn remember(
    gateway: &mut Gateway<FileStore>,
    memorist: &mut Memorist,
    (path, now_ns): (&Path, u64),
    notify: impl FnOnce(Notice),
) -> Result<(), Error> {
    memorist.waiting = memorist.waiting.or_else(|| memorist.wishes.try_recv().ok());
    let Some(memory) = memorist.waiting.and_then(|_| gateway.memory()) else { return Ok(()) };
    // A start from it makes none of the reports up to here again.
    gateway.acceptor().store().sync().map_err(failure(path))?;
    let before_ns = std::mem::replace(&mut memorist.remembered_ns, memory.requests_until_ns());
    let _ = memorist.answers.send(memory);
    if memorist.waiting.take() == Some(true)
        && let Err(cause) = compact(gateway, path, Sieve::new(now_ns, before_ns))
    {
        notify(Notice::Fix(format!("{} was not compacted: {cause}", path.display())));
    }
    Ok(())
}

/// Rewrites the store without what is no longer needed, if that frees much of it. Nothing may be
/// uncommitted. After an error the old file is still in use, unless the store has failed.
fn compact(gateway: &mut Gateway<FileStore>, path: &Path, mut sieve: Sieve) -> io::Result<()> {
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
