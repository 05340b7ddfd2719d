//! Appending, and the thread that writes behind it.

use std::path::Path;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer, RingBuffer};
use serde::{Deserialize, Serialize};
use uncross_core::{Capacity, Command, Event};

use crate::error::{Context, Error};
use crate::folder::Lock;
use crate::format::PAYLOAD_BYTES_MAX;
use crate::record::{Encoder, RECORD_BYTES_MAX};
use crate::writer::{Medium, Writer};

/// How long a journal is quiet before it syncs and vouches for what it has written.
const IDLE: Duration = Duration::from_millis(200);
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
    /// How much may wait for the disk before appending pushes back. It is raised to hold the
    /// largest record, 64 KiB.
    pub buffer_bytes: usize,
}

impl Options {
    /// With [`Durability::Disk`] and a buffer of 8 MiB.
    pub fn new(partition: u16, capacity: Capacity) -> Options {
        Options { partition, capacity, durability: Durability::Disk, buffer_bytes: 8 << 20 }
    }
}

/// The record was not taken. Call [`Journal::flush`], and offer it again later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the journal's buffer is full")]
pub struct Full;

/// A partition's journal, open for appending. Dropping it closes it.
pub struct Journal {
    encoder: Encoder,
    /// Holds whole records only. `None` once closed.
    buffer: Option<Producer<u8>>,
    thread: Option<JoinHandle<Result<(), Error>>>,
    /// The last command that was appended.
    sequence: u64,
    /// Appended since the writer was last woken, and how much of that makes a flush wake it.
    unflushed_bytes: usize,
    wake_bytes: usize,
    failure: Option<Error>,
    _lock: Lock,
}

impl Journal {
    pub(crate) fn start<M: Medium + Send + 'static>(
        mut writer: Writer<M>,
        path: &Path,
        lock: Lock,
        options: &Options,
        mut on_durable: impl FnMut(u64) + Send + 'static,
    ) -> Result<Journal, Error> {
        let buffer_bytes = options.buffer_bytes.max(RECORD_BYTES_MAX);
        let (mut buffer, records) = RingBuffer::new(buffer_bytes);
        // Touches every page, so that appending never faults one in.
        let mut room = buffer.write_chunk_uninit(buffer_bytes).expect("it is empty");
        for page in room.as_mut_slices().0.chunks_mut(PAGE_BYTES) {
            page[page.len() - 1].write(0);
        }

        let unhurried = options.durability == Durability::None;
        let (sequence, file) = (writer.sequence(), path.to_owned());
        on_durable(sequence);
        let write = move || {
            let pause = if unhurried { UNHURRIED } else { IDLE };
            let result = write_until_closed(&mut writer, records, pause, &mut on_durable);
            on_durable(writer.sequence());
            result.to("write", &file)
        };
        let thread = thread::Builder::new().name(format!("journal-{}", options.partition));
        Ok(Journal {
            encoder: Encoder::new(),
            buffer: Some(buffer),
            thread: Some(thread.spawn(write).to("start the writer of", path)?),
            sequence,
            unflushed_bytes: 0,
            wake_bytes: if unhurried { buffer_bytes / 8 } else { 1 },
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
        let Some(bytes) = self.encoder.command(time_ns, command) else {
            return self.refuse(sequence, "it is larger than 64 KiB");
        };
        push(&mut self.buffer, &mut self.unflushed_bytes, bytes)?;
        self.sequence = sequence;
        Ok(())
    }

    /// Appends the last command's next event.
    #[inline]
    pub fn append_event(&mut self, event: &Event) -> Result<(), Full> {
        push(&mut self.buffer, &mut self.unflushed_bytes, self.encoder.event(event))
    }

    #[cold]
    fn refuse(&mut self, sequence: u64, cause: &'static str) -> Result<(), Full> {
        self.failure.get_or_insert(Error::Refused { sequence, cause });
        self.buffer = None;
        Err(Full)
    }

    /// Has what was appended written; call it on every poll. It does not wait for the disk, and
    /// its only system call wakes a sleeping writer.
    ///
    /// # Errors
    ///
    /// A write or sync has failed. No later command will ever be reported durable.
    #[inline]
    pub fn flush(&mut self) -> Result<(), Error> {
        if self.buffer.as_ref().is_none_or(Producer::is_abandoned) {
            return self.stop();
        }
        if self.unflushed_bytes >= self.wake_bytes {
            self.unflushed_bytes = 0;
            self.thread.iter().for_each(|writer| writer.thread().unpark());
        }
        Ok(())
    }

    /// Waits until all that was appended is synced, in any durability, and releases the folder.
    pub fn close(mut self) -> Result<(), Error> {
        self.stop()
    }

    #[cold]
    fn stop(&mut self) -> Result<(), Error> {
        self.buffer = None;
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

#[inline]
fn push(
    buffer: &mut Option<Producer<u8>>,
    unflushed: &mut usize,
    bytes: &[u8],
) -> Result<(), Full> {
    if buffer.as_mut().is_some_and(|buffer| buffer.push_entire_slice(bytes).is_ok()) {
        *unflushed += bytes.len();
        Ok(())
    } else {
        // The next flush must wake the writer, however unhurried.
        *unflushed = usize::MAX / 2;
        Err(Full)
    }
}

/// Each group takes all that arrived while the one before was being synced.
fn write_until_closed<M: Medium>(
    writer: &mut Writer<M>,
    mut records: Consumer<u8>,
    pause: Duration,
    on_durable: &mut impl FnMut(u64),
) -> std::io::Result<()> {
    let mut written_at = Instant::now();
    loop {
        let closed = records.is_abandoned();
        let waiting = records.slots().min(PAYLOAD_BYTES_MAX);
        if waiting > 0 {
            let chunk = records.read_chunk(waiting).expect("so many are waiting");
            let taken = writer.write(&<[_; 2]>::from(chunk.as_slices()))?;
            chunk.commit(taken);
            on_durable(writer.sequence());
            written_at = Instant::now();
        } else if closed {
            return writer.finish();
        } else if written_at.elapsed() >= IDLE {
            writer.vouch()?;
        }
        // Without this wait an unhurried writer would chase the appender record by record.
        if !closed && waiting < PAYLOAD_BYTES_MAX {
            thread::park_timeout(pause);
        }
    }
}
