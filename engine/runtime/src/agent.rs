//! A part of the venue that is polled.

use std::os::fd::BorrowedFd;
use std::time::Duration;

/// What one poll came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Progress {
    /// It did some work, and is polled again at once.
    Busy,
    /// It can do nothing until another agent acts, input comes or time passes. An agent that only
    /// waits for room in a ring is idle.
    Idle,
    /// It has ended. It is dropped at once, which closes its rings.
    Finished,
}

impl Progress {
    /// `Busy` if there was work, else `Idle`.
    #[inline]
    pub fn busy_if(worked: bool) -> Progress {
        if worked { Progress::Busy } else { Progress::Idle }
    }
}

/// A part of the venue that owns its state, and talks to the others through rings.
pub trait Agent: Send {
    /// Does a bounded amount of work, and never blocks. After giving another agent work or room,
    /// it calls that agent's [`Waker`](crate::Waker).
    fn poll(&mut self, now_ns: u64) -> Progress;

    /// For an agent with sockets: sleeps until it has input, `wake` is readable or `timeout` has
    /// passed, and returns true. It need not read `wake`. By default it returns false at once, and
    /// the thread sleeps by itself. At most one agent of a thread may do this.
    fn park(&mut self, wake: BorrowedFd<'_>, timeout: Duration) -> bool {
        let _ = (wake, timeout);
        false
    }
}
