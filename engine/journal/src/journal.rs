//! Appending to a partition's journal.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use jiff::civil::Date;
use rtrb::{Producer, RingBuffer};
use serde::{Deserialize, Serialize};
use uncross_core::{Capacity, Command, Event};
use uncross_os::thread::{self, JoinHandle};

use crate::error::{Context, Error};
use crate::folder::Lock;
use crate::record::{BATCH_BYTES, Batch, RECORD_BYTES_MAX};
use crate::scribe::{IDLE, Scribe, Sink, Wishes};

/// How often the writer looks for records when nobody waits for them.
const UNHURRIED: Duration = Duration::from_millis(10);
/// The smallest page that Linux has.
const PAGE_BYTES: usize = 4096;

/// When a command counts as durable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Durability {
    /// Once it is synced: it survives a loss of power.
    #[default]
    Disk,
    /// Once the kernel has it: it survives the process.
    Os,
    /// The caller waits for nothing. Records are written, and reported, within some milliseconds.
    None,
}

/// How to open a partition's journal.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Which partition.
    pub partition: u16,
    /// The least capacity of its engine. It gets more if an earlier start had more.
    pub capacity: Capacity,
    /// When a command counts as durable.
    pub durability: Durability,
    /// How much may wait for the disk before appending pushes back. It is raised to 72 KiB,
    /// which holds the largest record.
    pub buffer_bytes: usize,
    /// The size at which a segment is followed by the next.
    pub segment_bytes: u64,
}

impl Options {
    /// With [`Durability::Disk`], a buffer of 8 MiB and segments of 256 MiB.
    pub fn new(partition: u16, capacity: Capacity) -> Options {
        let (buffer_bytes, segment_bytes) = (8 << 20, 256 << 20);
        Options { partition, capacity, durability: Durability::Disk, buffer_bytes, segment_bytes }
    }

    pub(crate) fn buffer_bytes(&self) -> usize {
        self.buffer_bytes.max(BATCH_BYTES + RECORD_BYTES_MAX)
    }
}

/// The record was not taken. Call [`Journal::flush`], and offer it again later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the journal's buffer is full")]
pub struct Full;

/// A partition's journal, open for appending. Dropping it closes it.
pub struct Journal {
    /// Records that the buffer does not have yet, and how much of them is too much: 0 once closed.
    batch: Batch,
    batch_bytes_max: usize,
    /// Holds whole records only. `None` once closed.
    buffer: Option<Producer<u8>>,
    thread: Option<JoinHandle<Result<(), Error>>>,
    /// The last command that was appended.
    sequence: u64,
    /// Appended since the writer was last woken, and how much of that makes a flush wake it.
    unflushed_bytes: usize,
    wake_bytes: usize,
    /// Whether the writer runs on the core of the thread that polls; `None` until the first poll.
    shares_core: Option<bool>,
    wishes: Arc<Wishes>,
    /// The last day that a segment was begun for.
    day: Option<Date>,
    failure: Option<Error>,
    /// A replicated log has the lock itself.
    _lock: Option<Lock>,
}

impl Journal {
    pub(crate) fn start(
        writer: impl Sink,
        lock: Option<Lock>,
        options: &Options,
        mut on_durable: impl FnMut(u64) + Send + 'static,
    ) -> Result<Journal, Error> {
        let buffer_bytes = options.buffer_bytes();
        let (mut buffer, records) = RingBuffer::new(buffer_bytes);
        // Touches every page, so that appending never faults one in.
        let mut room = buffer.write_chunk_uninit(buffer_bytes).expect("it is empty");
        for page in room.as_mut_slices().0.chunks_mut(PAGE_BYTES) {
            page[page.len() - 1].write(0);
        }

        let unhurried = options.durability == Durability::None;
        let sequence = writer.sequence();
        on_durable(sequence);
        let (wishes, pause) = (Arc::<Wishes>::default(), if unhurried { UNHURRIED } else { IDLE });
        let scribe = Scribe { writer, records, wishes: wishes.clone(), pause };
        let thread = thread::Builder::new().name(format!("journal-{}", options.partition));
        let thread = thread.spawn(move || scribe.run(on_durable));
        Ok(Journal {
            batch: Batch::new(),
            batch_bytes_max: BATCH_BYTES,
            buffer: Some(buffer),
            thread: Some(thread.to("start the writer of", "the journal".as_ref())?),
            sequence,
            unflushed_bytes: 0,
            wake_bytes: if unhurried { buffer_bytes / 8 } else { 1 },
            shares_core: (unhurried || lock.is_none() || uncross_os::is_simulated())
                .then_some(false),
            wishes,
            day: None,
            failure: None,
            _lock: lock,
        })
    }

    /// Appends the next command. One that is out of sequence, or that [`fits`](crate::fits)
    /// refuses, fails the journal: it takes nothing more, and [`Journal::flush`] says why.
    #[inline]
    pub fn append_command(
        &mut self,
        sequence: u64,
        time_ns: u64,
        command: &Command,
    ) -> Result<(), Full> {
        if sequence != self.sequence + 1 {
            return self.refuse(sequence, "it is out of sequence");
        }
        self.make_room()?;
        if !self.batch.command(time_ns, command) {
            return self.refuse(sequence, "it is larger than 64 KiB");
        }
        self.sequence = sequence;
        Ok(())
    }

    /// Appends the last command's next event.
    #[inline]
    pub fn append_event(&mut self, event: &Event) -> Result<(), Full> {
        self.make_room().map(|()| self.batch.event(event))
    }

    #[inline]
    fn make_room(&mut self) -> Result<(), Full> {
        if self.batch.len() < self.batch_bytes_max { Ok(()) } else { self.hand_over() }
    }

    /// Moves the batch to the buffer, whole or not at all.
    fn hand_over(&mut self) -> Result<(), Full> {
        let bytes = self.batch.bytes();
        if self.buffer.as_mut().is_some_and(|buffer| buffer.push_entire_slice(bytes).is_ok()) {
            self.unflushed_bytes += bytes.len();
            self.batch.clear();
            Ok(())
        } else {
            // The next flush must wake the writer, however unhurried.
            self.unflushed_bytes = usize::MAX / 2;
            Err(Full)
        }
    }

    #[cold]
    fn refuse(&mut self, sequence: u64, cause: &'static str) -> Result<(), Full> {
        self.failure.get_or_insert(Error::Refused { sequence, cause });
        let _ = self.stop();
        Err(Full)
    }

    /// Has what was appended written. It does not wait for the writer's thread, and its only
    /// system call wakes that.
    ///
    /// # Errors
    ///
    /// A write or sync has failed. No later command will ever be reported durable.
    #[inline]
    pub fn flush(&mut self) -> Result<(), Error> {
        if self.buffer.as_ref().is_none_or(Producer::is_abandoned) {
            return self.stop();
        }
        if self.batch.len() > 0 {
            // If there is no room, the writer reports when it has made some.
            let _ = self.hand_over();
        }
        if self.unflushed_bytes >= self.wake_bytes {
            self.unflushed_bytes = 0;
            self.thread.iter().for_each(|writer| writer.thread().unpark());
        }
        Ok(())
    }

    /// As [`Journal::flush`], for a thread that polls without a pause.
    ///
    /// If that thread is pinned, the writer joins it on its core, and each poll yields while
    /// records wait for the disk. A sync wakes the writer several times for some microseconds, and
    /// among cores that all spin it would wait for the scheduler's tick each time.
    #[inline]
    pub fn poll(&mut self) -> Result<(), Error> {
        self.flush()?;
        if *self.shares_core.get_or_insert_with(|| share_core(&self.wishes))
            && self.buffer.as_ref().is_some_and(|it| it.slots() < it.buffer().capacity())
        {
            thread::yield_now();
        }
        Ok(())
    }

    /// Asks for a new segment. It begins once its file is ready, and records do not wait for that.
    pub fn roll(&mut self) {
        self.wishes.new_segment.store(true, Relaxed);
        self.unflushed_bytes = usize::MAX / 2;
    }

    /// The same, unless it was last asked for this day or a later one.
    pub fn roll_for(&mut self, day: Date) {
        if self.day < Some(day) {
            self.day = Some(day);
            self.roll();
        }
    }

    /// Waits until all that was appended is synced, in any durability, and releases the folder.
    pub fn close(mut self) -> Result<(), Error> {
        self.stop()
    }

    #[cold]
    fn stop(&mut self) -> Result<(), Error> {
        while self.hand_over().is_err() && self.buffer.as_ref().is_some_and(|it| !it.is_abandoned())
        {
            self.thread.iter().for_each(|writer| writer.thread().unpark());
            thread::sleep(Duration::from_millis(1));
        }
        (self.buffer, self.batch_bytes_max) = (None, 0);
        if let Some(writer) = self.thread.take() {
            writer.thread().unpark();
            let result = writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            self.failure = self.failure.take().or(result.err());
        }
        self.failure.clone().map_or(Ok(()), Err)
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        let _ = self.stop();
    }
}

/// If the calling thread is pinned to one core, asks the writer to join it there.
#[cold]
fn share_core(wishes: &Wishes) -> bool {
    match core_affinity::get_core_ids().as_deref() {
        Some(&[core]) => wishes.core.set(core).is_ok(),
        _ => false,
    }
}
