//! The thread that takes records from the buffer to the writer.

use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::atomic::{AtomicBool, fence};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use core_affinity::CoreId;
use rtrb::Consumer;
use uncross_os::thread;
use uncross_os::time::Instant;

use crate::Error;
use crate::format::PAYLOAD_BYTES_MAX;
use crate::writer::Writer;

/// How long a journal is quiet before it syncs and vouches for what it has written.
pub(crate) const IDLE: Duration = Duration::from_millis(200);

/// What the appender asks for, beside its records.
#[derive(Default)]
pub(crate) struct Wishes {
    pub new_segment: AtomicBool,
    pub core: OnceLock<CoreId>,
}

/// Where records go: to this disk, or to a majority of a cluster's.
pub(crate) trait Sink: Send + 'static {
    /// Takes the whole records that these parts start with, and says how many bytes those are.
    fn write(&mut self, parts: &[&[u8]]) -> Result<usize, Error>;
    /// The last command that is as durable as was asked for.
    fn sequence(&self) -> u64;
    /// Asks for a new segment.
    fn roll(&mut self) -> Result<(), Error>;
    /// Is called while no record waits, and told whether that has lasted.
    fn rest(&mut self, is_idle: bool) -> Result<(), Error>;
    fn finish(&mut self) -> Result<(), Error>;
}

impl Sink for Writer {
    fn write(&mut self, parts: &[&[u8]]) -> Result<usize, Error> {
        Writer::write(self, parts)
    }

    fn sequence(&self) -> u64 {
        Writer::sequence(self)
    }

    fn roll(&mut self) -> Result<(), Error> {
        Writer::roll(self);
        Ok(())
    }

    fn rest(&mut self, is_idle: bool) -> Result<(), Error> {
        if is_idle {
            self.vouch()?;
        }
        self.tend(0)
    }

    fn finish(&mut self) -> Result<(), Error> {
        Writer::finish(self)
    }
}

pub(crate) struct Scribe<S> {
    pub writer: S,
    pub records: Consumer<u8>,
    pub wishes: Arc<Wishes>,
    /// How long it sleeps unless it is woken.
    pub pause: Duration,
}

impl<S: Sink> Scribe<S> {
    /// Writes until the buffer is closed or the disk fails.
    pub(crate) fn run(mut self, mut on_durable: impl FnMut(u64)) -> Result<(), Error> {
        let result = self.write_until_closed(&mut on_durable);
        // The appender sees the end by this, and may be asleep.
        drop(self.records);
        on_durable(self.writer.sequence());
        result
    }

    /// Each group takes all that arrived while the one before was being synced.
    fn write_until_closed(&mut self, on_durable: &mut impl FnMut(u64)) -> Result<(), Error> {
        let (mut written_at, mut placed) = (Instant::now(), false);
        loop {
            if !placed && let Some(core) = self.wishes.core.get() {
                core_affinity::set_for_current(*core);
                placed = true;
            }
            let closed = self.records.is_abandoned();
            // That alone does not order the appender's last records before it.
            fence(Acquire);
            if self.wishes.new_segment.swap(false, Relaxed) {
                self.writer.roll()?;
            }
            let waiting = self.records.slots().min(PAYLOAD_BYTES_MAX);
            if waiting > 0 {
                let chunk = self.records.read_chunk(waiting).expect("so many are waiting");
                let taken = self.writer.write(&<[_; 2]>::from(chunk.as_slices()))?;
                chunk.commit(taken);
                on_durable(self.writer.sequence());
                written_at = Instant::now();
            } else if closed {
                return self.writer.finish();
            } else {
                self.writer.rest(written_at.elapsed() >= IDLE)?;
            }
            // Without this wait an unhurried writer would chase the appender record by record.
            if !closed && waiting < PAYLOAD_BYTES_MAX {
                thread::park_timeout(self.pause);
            }
        }
    }
}
