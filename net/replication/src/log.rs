//! Raft's log store: the journal, a thread that writes it, and its last entries in memory.

use std::collections::VecDeque;
use std::fmt::Debug;
use std::io;
use std::ops::{Bound, Range, RangeBounds};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, RwLock};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use bytes::Bytes;
use openraft::storage::{IOFlushed, RaftLogStorage};
use openraft::type_config::alias::VoteOf;
use openraft::{LogState, RaftLogReader};
use tokio::sync::{oneshot, watch};
use uncross_journal::Options;
use uncross_journal::log::{Commit, Entries, EntryId, Log};

use crate::entry::{self, Entry, LogId, Types};
use crate::state::State;
use crate::{blocking, lock, other, transfer};

/// How much stays in memory once it is on disk, and how much goes to a node at a time.
const CACHE_BYTES: usize = 16 << 20;
const CACHE_ENTRIES: usize = 16 << 10;
pub(crate) const BATCH_BYTES: usize = 1 << 20;
const IDLE: Duration = Duration::from_millis(200);

pub(crate) type Stored = (EntryId, Bytes);
/// It is given the log, and leaves none if it fails.
type Chore = Box<dyn FnOnce(&mut Option<Log>) + Send>;

enum Job {
    Append(Vec<Stored>, IOFlushed<Types>),
    Chore(Chore),
}

#[derive(Default)]
struct Cache {
    /// The log's last entries, with all that are not on disk yet.
    entries: VecDeque<Stored>,
    bytes: usize,
    last: Option<EntryId>,
}

pub(crate) struct Shared {
    pub folder: PathBuf,
    pub options: Options,
    /// Only the writer's thread changes it.
    state: Mutex<State>,
    pub commit: Mutex<Commit>,
    cache: Mutex<Cache>,
    /// The indexes of the entries that are on their way to the disk.
    unsynced: watch::Sender<Range<u64>>,
    /// Is held to read the segments, and alone to take any back.
    segments: RwLock<()>,
}

#[derive(Clone)]
pub(crate) struct LogStore {
    pub shared: Arc<Shared>,
    jobs: mpsc::Sender<Job>,
}

/// The writer's thread, which ends with the last [`LogStore`].
pub(crate) type Writing = JoinHandle<()>;

impl LogStore {
    /// `tell` hears of a torn tail.
    pub(crate) fn open(
        folder: &Path,
        options: Options,
        tell: impl Fn(String),
    ) -> io::Result<(LogStore, Writing)> {
        transfer::finish(folder, options.partition)?;
        let log = Log::open(folder, &options).map_err(other)?;
        log.torn_tail().into_iter().for_each(|tail| tell(tail.to_string()));
        let shared = Arc::new(Shared {
            state: Mutex::new(State::read(folder, options.partition)?),
            commit: Mutex::new(Commit::open(folder, options.partition).map_err(other)?),
            cache: Mutex::new(Cache { last: log.last(), ..Cache::default() }),
            unsynced: watch::Sender::new(0..0),
            segments: RwLock::new(()),
            folder: folder.to_owned(),
            options,
        });
        let ((jobs, queue), writer) = (mpsc::channel(), shared.clone());
        let thread = thread::Builder::new().name("raft-log".to_owned());
        Ok((LogStore { shared, jobs }, thread.spawn(move || writer.write(log, &queue))?))
    }

    /// Runs on the writer's thread, behind all that was appended.
    async fn chore(
        &self,
        work: impl FnOnce(&Shared, Log) -> io::Result<Log> + Send + 'static,
    ) -> io::Result<()> {
        let ((done, outcome), shared) = (oneshot::channel(), self.shared.clone());
        let chore = move |log: &mut Option<Log>| {
            let worked = log.take().ok_or_else(failed).and_then(|log| work(&shared, log));
            let _ = done.send(worked.map(|worked| *log = Some(worked)));
        };
        self.jobs.send(Job::Chore(Box::new(chore))).map_err(|_| failed())?;
        outcome.await.map_err(|_| failed())?
    }

    /// Changes the state, durably. What it says of entries rests on the commit, so that goes first.
    pub(crate) async fn remember(
        &self,
        change: impl FnOnce(&mut State) + Send + 'static,
    ) -> io::Result<()> {
        let work = |shared: &Shared, log| {
            let (old, mut new) = (shared.state(), shared.state());
            change(&mut new);
            if new.released != old.released {
                lock(&shared.commit).sync().map_err(other)?;
            }
            new.write(&shared.folder, shared.options.partition)?;
            *lock(&shared.state) = new;
            Ok(log)
        };
        self.chore(work).await
    }

    /// Closes the log, has `swap` put another in its place, and opens that.
    pub(crate) async fn replace(
        &self,
        swap: impl FnOnce(&Shared) -> io::Result<()> + Send + 'static,
    ) -> io::Result<()> {
        let work = |shared: &Shared, log: Log| {
            let (_alone, Shared { folder, options, .. }) = (shared.segments.write(), shared);
            log.close().map_err(other).and_then(|()| swap(shared))?;
            let log = Log::open(folder, options).map_err(other)?;
            *lock(&shared.commit) = Commit::open(folder, options.partition).map_err(other)?;
            *lock(&shared.state) = State::read(folder, options.partition)?;
            *lock(&shared.cache) = Cache { last: log.last(), ..Cache::default() };
            Ok(log)
        };
        self.chore(work).await
    }

    /// Waits until this entry is not on its way to the disk.
    pub(crate) async fn synced(&self, index: u64) -> io::Result<()> {
        let mut unsynced = self.shared.unsynced.subscribe();
        unsynced.wait_for(|it| !it.contains(&index)).await.map(drop).map_err(other)
    }

    /// The first of these entries, up to about so many bytes.
    pub(crate) async fn read(
        &self,
        range: Range<u64>,
        bytes_max: usize,
    ) -> io::Result<Vec<Stored>> {
        let (cached, cached_from) = self.shared.cached(range.clone(), bytes_max);
        let older = range.start..range.end.min(cached_from);
        if older.is_empty() {
            return Ok(cached);
        }
        let shared = self.shared.clone();
        let mut all = blocking(move || shared.stored(older, bytes_max)).await?;
        if all.iter().map(|it| it.1.len()).sum::<usize>() < bytes_max {
            all.extend(cached);
        }
        Ok(all)
    }

    async fn entries(&self, range: Range<u64>, bytes_max: usize) -> io::Result<Vec<Entry>> {
        let first = lock(&self.shared.state).released.map_or(0, |it| it.index + 1);
        let stored = self.read(range.start.max(first)..range.end, bytes_max).await?;
        stored.into_iter().map(entry::decode).collect()
    }
}

fn failed() -> io::Error {
    other("the journal cannot be written")
}

/// Takes entries until they have so many bytes.
fn within(bytes_max: usize) -> impl FnMut(&Stored) -> bool {
    let mut bytes = 0;
    move |entry| {
        bytes += entry.1.len();
        bytes - entry.1.len() < bytes_max
    }
}

impl Shared {
    pub(crate) fn state(&self) -> State {
        lock(&self.state).clone()
    }

    pub(crate) fn committed(&self) -> Option<EntryId> {
        lock(&self.commit).last()
    }

    /// Those that are in memory, and the first index that is not on disk alone.
    fn cached(&self, range: Range<u64>, bytes_max: usize) -> (Vec<Stored>, u64) {
        let Cache { entries, last, .. } = &*lock(&self.cache);
        let wanted = entries.range(entries.partition_point(|it| it.0.index < range.start)..);
        let wanted = wanted.take_while(|it| it.0.index < range.end).cloned();
        let from = entries.front().map_or(last.map_or(0, |it| it.index + 1), |it| it.0.index);
        (wanted.take_while(within(bytes_max)).collect(), from)
    }

    fn stored(&self, range: Range<u64>, bytes_max: usize) -> io::Result<Vec<Stored>> {
        let _reading = self.segments.read();
        let entries = Entries::written(&self.folder, self.options.partition, range.start);
        let (mut entries, mut all, mut fits) =
            (entries.map_err(other)?, Vec::new(), within(bytes_max));
        while let Some(next) =
            entries.next(|id, it| (id, Bytes::copy_from_slice(it))).map_err(other)?
        {
            if next.0.index >= range.end || !fits(&next) {
                return Ok(all);
            }
            all.push(next);
        }
        // Only a truncation since the caller looked can have made the log this short.
        let wanted = lock(&self.cache).last.map_or(0, |it| it.index + 1).min(range.end);
        match all.last().map_or(range.start, |it| it.0.index + 1) {
            next if next < wanted => Err(other(format!("the journal's entry {next} is damaged"))),
            _ => Ok(all),
        }
    }

    /// Each sync takes all that has come during the one before.
    fn write(&self, log: Log, jobs: &Receiver<Job>) {
        let (mut log, mut next) = (Some(log), None);
        loop {
            match next.take().map_or_else(|| jobs.recv_timeout(IDLE), Ok) {
                Ok(Job::Append(mut entries, callback)) => {
                    let mut callbacks = vec![callback];
                    for job in jobs.try_iter() {
                        let Job::Append(more, callback) = job else {
                            next = Some(job);
                            break;
                        };
                        entries.extend(more);
                        callbacks.push(callback);
                    }
                    let outcome = self.append(&mut log, &entries).map_err(|it| it.to_string());
                    callbacks
                        .into_iter()
                        .for_each(|it| it.io_completed(outcome.clone().map_err(other)));
                }
                Ok(Job::Chore(chore)) => chore(&mut log),
                Err(RecvTimeoutError::Timeout) => drop(log.take_if(|log| log.rest().is_err())),
                // All is synced, so the next start needs nothing of this.
                Err(RecvTimeoutError::Disconnected) => return drop(log.map(Log::close)),
            }
        }
    }

    fn append(&self, slot: &mut Option<Log>, entries: &[Stored]) -> io::Result<()> {
        let mut log = slot.take().ok_or_else(failed)?;
        log.append(entries).map_err(other)?;
        let synced = log.last().map_or(0, |it| it.index + 1);
        *slot = Some(log);
        self.unsynced.send_modify(|it| it.start = synced.min(it.end));
        let Cache { entries, bytes, .. } = &mut *lock(&self.cache);
        while (*bytes > CACHE_BYTES || entries.len() > CACHE_ENTRIES)
            && let Some((_, old)) = entries.pop_front_if(|it| it.0.index < synced)
        {
            *bytes -= old.len();
        }
        Ok(())
    }
}

impl RaftLogReader<Types> for LogStore {
    async fn try_get_log_entries<R>(&mut self, range: R) -> io::Result<Vec<Entry>>
    where
        R: RangeBounds<u64> + Clone + Debug + Send,
    {
        let index = |bound: Bound<&u64>, is_end: bool| match bound {
            Bound::Included(index) => index.saturating_add(is_end.into()),
            Bound::Excluded(index) => index.saturating_add((!is_end).into()),
            Bound::Unbounded => u64::MAX * u64::from(is_end),
        };
        let range = index(range.start_bound(), false)..index(range.end_bound(), true);
        self.entries(range, usize::MAX).await
    }

    async fn limited_get_log_entries(&mut self, start: u64, end: u64) -> io::Result<Vec<Entry>> {
        self.entries(start..end, BATCH_BYTES).await
    }

    async fn read_vote(&mut self) -> io::Result<Option<VoteOf<Types>>> {
        Ok(lock(&self.shared.state).vote.map(Into::into))
    }
}

impl RaftLogStorage<Types> for LogStore {
    type LogReader = LogStore;

    async fn get_log_state(&mut self) -> io::Result<LogState<Types>> {
        let (released, last) = (self.shared.state().released, lock(&self.shared.cache).last);
        let last = [released, last].into_iter().flatten().max_by_key(|it| it.index);
        let [last_purged_log_id, last_log_id] = [released, last].map(|it| it.map(entry::log_id));
        Ok(LogState { last_purged_log_id, last_log_id })
    }

    async fn get_log_reader(&mut self) -> LogStore {
        self.clone()
    }

    async fn save_vote(&mut self, vote: &VoteOf<Types>) -> io::Result<()> {
        let vote = Some(vote.into());
        self.remember(move |state| state.vote = vote).await
    }

    async fn append<I>(&mut self, entries: I, callback: IOFlushed<Types>) -> io::Result<()>
    where
        I: IntoIterator<Item = Entry> + Send,
        I::IntoIter: Send,
    {
        let entries: Vec<_> = entries.into_iter().map(entry::encode).collect();
        if let Some((first, last)) = entries.first().zip(entries.last()) {
            let cache = &mut *lock(&self.shared.cache);
            cache.bytes += entries.iter().map(|it| it.1.len()).sum::<usize>();
            cache.entries.extend(entries.iter().cloned());
            cache.last = Some(last.0);
            self.shared.unsynced.send_modify(|it| {
                *it = if it.start == it.end { first.0.index } else { it.start }..last.0.index + 1;
            });
        }
        self.jobs.send(Job::Append(entries, callback)).map_err(|_| failed())
    }

    async fn truncate_after(&mut self, last: Option<LogId>) -> io::Result<()> {
        let kept = last.as_ref().map(entry::id).max(self.shared.state().released);
        let work = move |shared: &Shared, log: Log| {
            let (_alone, index) = (shared.segments.write(), kept.map_or(0, |it| it.index + 1));
            let log = log.truncate(index).map_err(other)?;
            let cache = &mut *lock(&shared.cache);
            while let Some((_, gone)) = cache.entries.pop_back_if(|it| it.0.index >= index) {
                cache.bytes -= gone.len();
            }
            cache.last = log.last();
            Ok(log)
        };
        self.chore(work).await
    }

    /// It deletes nothing: the journal is the venue's record, and only archiving moves that.
    async fn purge(&mut self, last: LogId) -> io::Result<()> {
        self.remember(move |state| state.released = Some(entry::id(&last))).await
    }
}
