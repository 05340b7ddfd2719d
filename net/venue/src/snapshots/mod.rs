//! Snapshots while the venue trades. They are made from the journal on a thread of their own, so
//! no agent of the order path does anything for them.

mod keeper;
mod retention;
pub(crate) mod sections;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use uncross_config::Config;
use uncross_journal::Snapshot;
use uncross_os::fs::{File, TryLockError};
use uncross_os::mpsc::{self, Receiver, Sender};
use uncross_os::thread::{self, JoinHandle};
use uncross_os::time::Instant;
use uncross_runtime::Background;

pub(crate) use self::keeper::Partition;
use self::keeper::{Keeper, Occasion};
use crate::Error;
use crate::fix::Memories;
use crate::link::Ending;
use crate::notice::Log;

/// How often the thread looks whether a snapshot is due.
const TICK: Duration = Duration::from_millis(100);

enum Wish {
    Snapshot(Sender<Result<Vec<Snapshot>, Error>>),
    End,
}

/// Asks a venue for snapshots. Clones can go to other threads, and may outlive the venue.
#[derive(Clone)]
pub struct Snapshots(Sender<Wish>);

impl Snapshots {
    /// Takes a snapshot of each partition, with at least all that is durable now, and waits until
    /// they are on disk. Trading goes on.
    pub fn take(&self) -> Result<Vec<Snapshot>, Error> {
        let (reply, outcome) = mpsc::channel();
        let _ = self.0.send(Wish::Snapshot(reply));
        outcome.recv().unwrap_or(Err(Error::Stopping))
    }
}

/// The last command that ended an instrument's day in a partition.
#[derive(Clone, Default)]
pub(crate) struct DayEnd(Arc<AtomicU64>);

impl DayEnd {
    pub(crate) fn note(&self, sequence: u64) {
        self.0.store(sequence, Relaxed);
    }
}

/// Keeps other venues out of the folder until the last snapshot is written, which is after the
/// journals have closed.
pub(crate) struct Lock(File);

impl Lock {
    pub(crate) fn take(venue: &Path) -> Result<Lock, Error> {
        let path = venue.join("journal");
        let folder = File::open(&path).map_err(Error::host("open the journal's folder"))?;
        folder.try_lock().map(|()| Lock(folder)).map_err(|error| match error {
            TryLockError::WouldBlock => uncross_journal::Error::Locked(path).into(),
            TryLockError::Error(cause) => Error::host("lock the journal's folder")(cause),
        })
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Closing is not enough while a child between fork and exec shares the descriptor.
        let _ = self.0.unlock();
    }
}

/// Decides when snapshots are taken.
pub(crate) struct Snapshotter {
    keeper: Keeper,
    /// What each partition's end of day said at the last look.
    day_ends: Vec<u64>,
    handle: Snapshots,
    wishes: Receiver<Wish>,
    lock: Lock,
}

/// Its thread.
pub(crate) struct Snapshotting {
    handle: Snapshots,
    thread: JoinHandle<(Keeper, Lock)>,
}

impl Snapshotter {
    /// `cores` has the core of each of the venue's threads, if it is pinned.
    pub(crate) fn new(
        (folder, config): (&Path, &Config),
        partitions: Vec<Partition>,
        cores: &[Option<usize>],
        (log, ending): (&Log, &Arc<Ending>),
    ) -> Result<Snapshotter, Error> {
        let (lock, day_ends) = (Lock::take(folder)?, vec![0; partitions.len()]);
        let keeper = Keeper {
            folder: folder.to_owned(),
            settings: config.snapshots,
            partitions,
            fix: None,
            background: Arc::new(Background::beside(cores)),
            log: log.clone(),
            ending: ending.clone(),
        };
        let (handle, wishes) = mpsc::channel();
        Ok(Snapshotter { keeper, day_ends, handle: Snapshots(handle), wishes, lock })
    }

    pub(crate) fn handle(&self) -> Snapshots {
        self.handle.clone()
    }

    pub(crate) fn include_fix(&mut self, memories: Option<Memories>) {
        self.keeper.fix = memories;
    }

    pub(crate) fn start(self) -> Result<Snapshotting, Error> {
        let (handle, builder) = (self.handle(), thread::Builder::new().name("snapshots".into()));
        let thread = builder.spawn(|| self.run()).map_err(Error::host("start a thread"))?;
        Ok(Snapshotting { handle, thread })
    }

    fn run(mut self) -> (Keeper, Lock) {
        self.keeper.background.enter();
        let mut taken_at = Instant::now();
        loop {
            let (occasion, reply) = match self.wishes.recv_timeout(self.tick()) {
                Ok(Wish::End) => return (self.keeper, self.lock),
                Ok(Wish::Snapshot(reply)) => (Some(Occasion::Routine), Some(reply)),
                Err(_) => (self.due(taken_at.elapsed()), None),
            };
            if let Some(occasion) = occasion.filter(|_| !self.keeper.ending.is_stopping()) {
                let outcome = self.keeper.take_all(occasion);
                let _ = reply.map(|reply| reply.send(outcome));
                taken_at = Instant::now();
            }
        }
    }

    fn tick(&self) -> Duration {
        TICK.min(self.keeper.settings.interval).max(Duration::from_millis(1))
    }

    fn due(&mut self, since_last: Duration) -> Option<Occasion> {
        let mut day_has_ended = false;
        for (seen, partition) in self.day_ends.iter_mut().zip(&self.keeper.partitions) {
            // A segment's instruments close one after the other: wait for the last.
            let sequence = partition.day_end.0.load(Relaxed);
            let settled = std::mem::replace(seen, sequence) == sequence;
            day_has_ended |=
                settled && sequence > partition.covered && sequence <= partition.durable.get();
        }
        let (backlog, settings) = (self.keeper.backlog(), &self.keeper.settings);
        let routine =
            backlog > 0 && (backlog >= settings.commands || since_last >= settings.interval);
        day_has_ended.then_some(Occasion::EndOfDay).or(routine.then_some(Occasion::Routine))
    }
}

impl Snapshotting {
    /// Once the agents have ended: writes the last snapshots, unless the venue has failed.
    pub(crate) fn finish(self) {
        let _ = self.handle.0.send(Wish::End);
        // If it has panicked, that has been printed, and the next start has the journal.
        if let Ok((mut keeper, _lock)) = self.thread.join()
            && !keeper.ending.has_failed()
        {
            // The log has heard of any failure.
            let _ = keeper.take_all(Occasion::Stop);
        }
    }
}
