//! Answers retransmissions and subscriptions from the journal, on a thread of their own. It reads
//! nothing until the first member asks, and no further than members have been told.

use std::io::{self, Read, Seek, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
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
use crate::{Error, Notice};

/// How often subscribers get what is new, and a record that is not yet written is looked for.
const PAUSE: Duration = Duration::from_millis(2);
/// A record that members were told of is in the file by then, or the file is damaged.
const PATIENCE: Duration = Duration::from_secs(60);
/// How many pages may wait for the network.
const DELIVERIES_MAX: usize = 64;
const ALIVE: &str = "the archive's thread lives until the venue stops";

/// What the thread is made from.
pub(crate) struct Source {
    pub folder: PathBuf,
    /// By partition: the commands and events in the journal before the network's first.
    pub records: Vec<u64>,
    pub clock: Clock,
    pub network: Waker,
    pub log: Log,
    pub ending: Arc<Ending>,
}

/// The network's end.
pub(super) struct Archivist {
    /// A connection has one query at a time, so this is bounded.
    queries: Sender<Query>,
    deliveries: Receiver<Delivery>,
    /// By partition: see [`Gateway::reported`].
    reported: Arc<[AtomicU64]>,
    /// Whether any member has asked for anything.
    pub in_use: bool,
}

impl Archivist {
    pub(super) fn start(source: Source, settings: Settings) -> io::Result<Archivist> {
        let (queries, asked) = mpsc::channel();
        let (delivered, deliveries) = mpsc::sync_channel(DELIVERIES_MAX);
        let reported: Arc<[_]> = source.records.iter().map(|_| AtomicU64::new(0)).collect();
        let worker = Worker { source, settings, reported: reported.clone(), delivered };
        uncross_os::thread::Builder::new()
            .name("archive".to_owned())
            .spawn(move || worker.run(&asked))?;
        Ok(Archivist { queries, deliveries, reported, in_use: false })
    }

    /// Passes on the gateway's queries, and how far it has come.
    #[inline]
    pub(super) fn send(&mut self, gateway: &mut Gateway) {
        let mut query = gateway.next_query();
        self.in_use |= query.is_some();
        if self.in_use {
            (0..).zip(&*self.reported).for_each(|(at, it)| it.store(gateway.reported(at), Relaxed));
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
    settings: Settings,
    reported: Arc<[AtomicU64]>,
    delivered: SyncSender<Delivery>,
}

/// The archive, and each partition's reader with its count of records.
struct Opened {
    archive: Archive<File>,
    readers: Vec<(Reader, u64)>,
}

impl Worker {
    fn run(&self, asked: &Receiver<Query>) {
        let mut opened = None::<Opened>;
        loop {
            let is_watched = opened.as_ref().is_some_and(|it| it.archive.has_subscribers());
            let query = match asked.recv_timeout(if is_watched { PAUSE } else { Duration::MAX }) {
                Err(RecvTimeoutError::Disconnected) => return,
                query => query.ok(),
            };
            let mut served = self.serve(&mut opened, query);
            // While nobody asked, the segments that it had come to may have been archived.
            if served.is_err() && !is_watched && opened.take().is_some() {
                served = self.serve(&mut opened, query);
            }
            // After a failure the next query starts afresh.
            if let Err(cause) = served {
                let why = "the venue cannot read its record now";
                let now_ns = self.source.clock.now_ns();
                let refusal = query.and_then(|query| Archive::<File>::refuse(query, why, now_ns));
                let failures = opened.take().into_iter().flat_map(|it| it.archive.fail());
                refusal.into_iter().chain(failures).for_each(|it| self.deliver(it));
                if !self.source.ending.is_stopping() {
                    self.source.log.say(Notice::NoRetransmission(cause));
                }
            }
        }
    }

    fn deliver(&self, delivery: Delivery) {
        if self.delivered.send(delivery).is_ok() {
            self.source.network.wake();
        }
    }

    fn open(&self) -> io::Result<Opened> {
        let (folder, partitions) = (&self.source.folder, self.reported.len() as u16);
        let spool = uncross_os::unnamed_file(|| tempfile::tempfile_in(folder))?;
        let mut archive = Archive::new(spool, partitions, self.settings);
        let readers = (0..partitions).map(|partition| self.resume(&mut archive, partition));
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
        for (partition, (reader, count)) in (0..).zip(readers) {
            let index = usize::from(partition);
            let target = self.source.records[index] + self.reported[index].load(Relaxed);
            while *count < target {
                show(archive, partition, &self.next_record(reader)?)?;
                *count += 1;
            }
            archive.end(partition)?;
        }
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
