//! The durable mark: how far the journal has come.

use crossbeam_utils::CachePadded;

use crate::sync::Arc;
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Release};

/// Makes a number that starts at zero and only rises, with one writer and any number of readers.
/// A reader that sees a value also sees all that the writer did before it set that value.
pub fn durable_mark() -> (MarkWriter, MarkReader) {
    let shared = Arc::new(CachePadded::new(AtomicU64::new(0)));
    (MarkWriter { sequence: 0, shared: shared.clone() }, MarkReader { shared })
}

/// The one writer of a [`durable_mark`].
#[derive(Debug)]
pub struct MarkWriter {
    sequence: u64,
    shared: Arc<CachePadded<AtomicU64>>,
}

impl MarkWriter {
    /// Says that everything up to and including `sequence` is durable. A lower value than before
    /// changes nothing.
    #[inline]
    pub fn advance(&mut self, sequence: u64) {
        if sequence > self.sequence {
            self.sequence = sequence;
            self.shared.store(sequence, Release);
        }
    }
}

/// A reader of a [`durable_mark`].
#[derive(Clone, Debug)]
pub struct MarkReader {
    shared: Arc<CachePadded<AtomicU64>>,
}

impl MarkReader {
    /// The highest sequence number that is durable.
    #[inline]
    pub fn get(&self) -> u64 {
        self.shared.load(Acquire)
    }
}
