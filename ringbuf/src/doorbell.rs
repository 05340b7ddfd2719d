//! Waking a sleeping thread, with no system call while it is awake.

use crossbeam_utils::CachePadded;

use crate::sync::atomic::Ordering::{Relaxed, SeqCst};
use crate::sync::atomic::{AtomicBool, fence};

/// Tells those who make work whether its one consumer must be woken. No wake-up is lost.
///
/// The sleeper calls [`prepare_to_sleep`](Self::prepare_to_sleep), looks for work once more,
/// sleeps only if there is none, and then calls [`woke`](Self::woke). A waker publishes its work,
/// and signals if [`needs_waking`](Self::needs_waking). The signal must keep until it is taken, as
/// an eventfd's or `Thread::unpark`'s does.
#[derive(Debug, Default)]
pub struct Doorbell {
    /// Only ever swapped: `loom` does not order a plain store with another thread's swap.
    sleeping: CachePadded<AtomicBool>,
}

impl Doorbell {
    /// A doorbell whose owner is awake.
    pub fn new() -> Self {
        Self::default()
    }

    /// Announces sleep. Work published from now on is either seen by the next look, or signalled.
    #[inline]
    pub fn prepare_to_sleep(&self) {
        self.sleeping.swap(true, Relaxed);
        // With the fence in `needs_waking`: at least one side sees the other's store.
        fence(SeqCst);
    }

    /// Withdraws the announcement, whether or not the thread slept.
    #[inline]
    pub fn woke(&self) {
        self.sleeping.swap(false, Relaxed);
    }

    /// Whether the caller, having published work, must signal. True at most once for each sleep.
    #[inline]
    #[must_use]
    pub fn needs_waking(&self) -> bool {
        fence(SeqCst);
        self.sleeping.load(Relaxed) && self.sleeping.swap(false, Relaxed)
    }
}
