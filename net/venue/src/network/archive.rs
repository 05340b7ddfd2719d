//! Answers retransmissions and subscriptions from the journal, on a thread of their own. Unless a
//! follower has started it, it reads nothing until the first member asks, and no further than members have been told.

use std::io::{self, Read, Seek, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use uncross_eti::{Archive, Delivery, Gateway, Query, Settings};
use uncross_journal::{Pause, Reader, Record};
use uncross_os::fs::File;
use uncross_os::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use uncross_os::time::Instant;
use uncross_runtime::{Clock, Waker};

use crate::link::Ending;
use crate::notice::Log;
use crate::snapshots::sections::{self, ETI};
use crate::{Error, Notice, lock};

/// How often subscribers get what is new, and a record that is not yet written is looked for.
const PAUSE: Duration = Duration::from_millis(2);
/// A record that members were told of is in the file by then, or the file is damaged.
const PATIENCE: Duration = Duration::from_secs(60);
/// How many pages may wait for the network.
const DELIVERIES_MAX: usize = 64;
const ALIVE: &str = "the archive's thread lives until the venue stops";

/// How often a follower's archive takes in what is new.
const STANDBY_PAUSE: Duration = Duration::from_millis(20);

/// What the thread is made from.
pub(crate) struct Source {
    pub folder: PathBuf,
    pub partitions: Range<u16>,
    pub clock: Clock,
    pub log: Log,
    pub ending: Arc<Ending>,
    pub kept: Kept,
}

/// An archive that passes from each of a node's threads to the next, as making it anew takes a time
/// that grows with the day. It has read only what is committed, so no election outdates it.
#[derive(Clone, Default)]
pub(crate) struct Kept(Arc<Mutex<Option<Opened>>>);

/// What the thread shares with its owner.
struct Shared {
    /// For each partition: how many commands and events members may know of.
    reached: Vec<AtomicU64>,
    /// How many of the first partition's it has taken in.
    taken: AtomicU64,
    /// There is none while a follower owns it.
    network: OnceLock<Waker>,
}

/// The network's end, or a follower's.
pub(crate) struct Archivist {
    /// A connection has one query at a time, so this is bounded.
    queries: Sender<Query>,
    deliveries: Receiver<Delivery>,
    shared: Arc<Shared>,
    /// Each partition, and the records in its journal before the network's first.
    records: Vec<(u16, u64)>,
    /// Whether any member has asked for anything.
    pub in_use: bool,
}

impl Archivist {
    /// With no `network` it keeps up by itself, so that no member waits for it after a failover.
    pub(crate) fn start(source: Source, network: Option<Waker>) -> Result<Archivist, Error> {
        let (queries, asked) = mpsc::channel();
        let (delivered, deliveries) = mpsc::sync_channel(DELIVERIES_MAX);
        let records: Vec<_> = source.partitions.clone().map(|partition| (partition, 0)).collect();
        let reached = records.iter().map(|_| AtomicU64::new(0)).collect();
        let network = network.map_or_else(OnceLock::new, Into::into);
        let shared = Arc::new(Shared { reached, taken: AtomicU64::new(0), network });
        let worker = Worker { source, shared: shared.clone(), delivered };
        let thread = uncross_os::thread::Builder::new().name("archive".to_owned());
        thread.spawn(move || worker.run(&asked)).map_err(Error::host("start a thread"))?;
        Ok(Archivist { queries, deliveries, shared, records, in_use: false })
    }

    /// A follower's one partition has so many records, the last of which ends a command.
    pub(crate) fn follow(&self, records: u64) {
        self.shared.reached[0].store(records, Relaxed);
    }

    /// How many of those it has yet to take in.
    pub(crate) fn backlog(&self) -> u64 {
        self.shared.reached[0].load(Relaxed).saturating_sub(self.shared.taken.load(Relaxed))
    }

    /// Hands it to a network that starts after so many records of each partition.
    pub(crate) fn attach(&mut self, records: impl Iterator<Item = u64>, network: Waker) {
        self.records.iter_mut().zip(records).for_each(|(own, records)| own.1 = records);
        let _ = self.shared.network.set(network);
    }

    /// Passes on the gateway's queries, and how far it has come.
    #[inline]
    pub(super) fn send(&mut self, gateway: &mut Gateway) {
        let mut query = gateway.next_query();
        self.in_use |= query.is_some();
        if self.in_use {
            for ((partition, before), reached) in self.records.iter().zip(&self.shared.reached) {
                reached.store(before + gateway.reported(*partition), Relaxed);
            }
        }
        while let Some(next) = query {
            self.queries.send(next).expect(ALIVE);
            query = gateway.next_query();
        }
    }

    pub(super) fn next_delivery(&self) -> Option<Delivery> {
        self.deliveries.try_recv().ok()
    }
}

/// Gives an archive a partition's next record.
pub(crate) fn show(
    archive: &mut Archive<impl Read + Write + Seek>,
    partition: u16,
    record: &Record,
) -> io::Result<()> {
    match record {
        Record::Command { sequence, time_ns, command } => {
            archive.begin(partition, (*sequence, *time_ns), command.clone())
        }
        Record::Event(event) => archive.event(partition, event),
        _ => unreachable!("a matcher writes commands and events"),
    }
}

struct Worker {
    source: Source,
    shared: Arc<Shared>,
    delivered: SyncSender<Delivery>,
}

/// The archive, and each partition's reader with its count of records.
struct Opened {
    archive: Archive<File>,
    readers: Vec<(Reader, u64)>,
}

impl Worker {
    fn run(&self, asked: &Receiver<Query>) {
        let (opened, mut has_failed) = (&mut *lock(&self.source.kept.0), false);
        // Their tickets are another gateway's, and would name other members' connections here.
        opened.iter_mut().for_each(|it| drop(it.archive.fail()));
        loop {
            let is_watched = opened.as_ref().is_some_and(|it| it.archive.has_subscribers());
            let stands_by = self.shared.network.get().is_none() && !has_failed;
            let pause = if stands_by { STANDBY_PAUSE } else { Duration::MAX };
            let query = match asked.recv_timeout(if is_watched { PAUSE } else { pause }) {
                Err(RecvTimeoutError::Disconnected) => return,
                query => query.ok(),
            };
            let mut served = self.serve(opened, query);
            let is_broken = |cause: &io::Error| cause.kind() != io::ErrorKind::Interrupted;
            // While nobody asked, the segments that it had come to may have been archived.
            if served.as_ref().is_err_and(is_broken) && !is_watched && opened.take().is_some() {
                served = self.serve(opened, query);
            }
            if let Err(cause) = served {
                has_failed = true;
                let why = "the venue cannot read its record now";
                let now_ns = self.source.clock.now_ns();
                let refusal = query.and_then(|query| Archive::<File>::refuse(query, why, now_ns));
                let failures = opened.iter_mut().flat_map(|it| it.archive.fail());
                refusal.into_iter().chain(failures).for_each(|it| self.deliver(it));
                // The next query then starts afresh.
                opened.take_if(|_| is_broken(&cause));
                if !self.source.ending.is_stopping() {
                    self.source.log.say(Notice::NoRetransmission(cause));
                }
            }
        }
    }

    fn deliver(&self, delivery: Delivery) {
        if self.delivered.send(delivery).is_ok() {
            self.shared.network.get().into_iter().for_each(Waker::wake);
        }
    }

    fn open(&self) -> io::Result<Opened> {
        let (folder, partitions) = (&self.source.folder, self.source.partitions.clone());
        let spool = uncross_os::unnamed_file(|| tempfile::tempfile_in(folder))?;
        let mut archive = Archive::new(spool, partitions.end, Settings::default());
        let readers = partitions.map(|partition| self.resume(&mut archive, partition));
        let readers = readers.collect::<Result<_, _>>().map_err(io::Error::other)?;
        Ok(Opened { archive, readers })
    }

    /// Takes up a partition as far back as the folder is sure to reach. Gives a reader there, and
    /// how many records came before.
    fn resume(&self, archive: &mut Archive<File>, partition: u16) -> Result<(Reader, u64), Error> {
        let folder = &self.source.folder;
        let snapshots = uncross_journal::snapshots(folder, partition)?;
        let whole = Reader::open(folder, partition);
        if whole.is_err() || snapshots.last().is_some_and(|newest| newest.first_needed > 1) {
            for snapshot in snapshots {
                let read =
                    snapshot.read().and_then(|it| Ok((it, snapshot.reader(folder, partition)?)));
                match read {
                    Ok(((engine, sections), reader)) => {
                        let memory = sections::read(&sections, ETI, &Pause::default())?;
                        archive.resume(partition, &engine, memory.unwrap_or_default());
                        return Ok((reader, snapshot.totals.commands + snapshot.totals.events));
                    }
                    Err(fault) if fault.is_damage() => {
                        self.source.log.say(Notice::NoRetransmission(io::Error::other(fault)));
                    }
                    // It has just been dropped for a newer one.
                    Err(_) => {}
                }
            }
        }
        Ok((whole?, 0))
    }

    fn serve(&self, opened: &mut Option<Opened>, query: Option<Query>) -> io::Result<()> {
        let Opened { archive, readers } = match opened {
            Some(opened) => opened,
            None => opened.insert(self.open()?),
        };
        let partitions = self.source.partitions.clone().zip(&self.shared.reached);
        for ((partition, reached), (reader, count)) in partitions.zip(&mut *readers) {
            let target = reached.load(Relaxed);
            while *count < target {
                show(archive, partition, &self.next_record(reader)?)?;
                *count += 1;
            }
            // The thread before may have come further, and stopped inside a command.
            if *count == target {
                archive.end(partition)?;
            }
        }
        self.shared.taken.store(readers[0].1, Relaxed);
        let now_ns = self.source.clock.now_ns();
        archive.publish(now_ns, |delivery| self.deliver(delivery))?;
        if let Some(query) = query {
            archive.answer(query, now_ns)?.into_iter().for_each(|it| self.deliver(it));
        }
        Ok(())
    }

    /// Events are not waited for before they are reported, nor is anything in durability `none`.
    fn next_record(&self, reader: &mut Reader) -> io::Result<Record> {
        let mut since = None;
        while !self.source.ending.is_stopping() {
            if let Some(record) = reader.next_written().map_err(io::Error::other)? {
                return Ok(record);
            }
            if since.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
                return Err(io::Error::other(format!("no record follows {}", reader.place())));
            }
            uncross_os::thread::sleep(PAUSE);
        }
        Err(io::ErrorKind::Interrupted.into())
    }
}
