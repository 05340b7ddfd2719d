//! Waking a parked thread.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd};
use std::sync::Arc;
use std::time::Duration;

use uncross_ringbuf::Doorbell;

/// Wakes one [`Thread`](crate::Thread), from any other.
#[derive(Clone, Debug)]
pub struct Waker(
    /// `None` for a thread that never parks.
    pub(crate) Option<Arc<Bell>>,
);

impl Waker {
    /// Has the thread poll its agents again; call it after publishing. It costs nothing if the
    /// thread spins, a fence while it is awake, and one system call for each sleep.
    #[inline]
    pub fn wake(&self) {
        if let Some(bell) = &self.0
            && bell.doorbell.needs_waking()
        {
            // It fails only if the count is full, and then the thread is woken anyway.
            let _ = (&bell.eventfd).write(&1_u64.to_ne_bytes());
        }
    }
}

#[derive(Debug)]
pub(crate) struct Bell {
    pub doorbell: Doorbell,
    eventfd: File,
}

impl Bell {
    pub(crate) fn new() -> io::Result<Bell> {
        // SAFETY: it takes no pointer.
        let fd = unsafe { libc::eventfd(0, libc::EFD_CLOEXEC | libc::EFD_NONBLOCK) };
        if fd < 0 {
            return Err(io::Error::last_os_error());
        }
        // SAFETY: the descriptor is open, and nothing else owns it.
        Ok(Bell { doorbell: Doorbell::new(), eventfd: unsafe { File::from_raw_fd(fd) } })
    }

    pub(crate) fn fd(&self) -> BorrowedFd<'_> {
        self.eventfd.as_fd()
    }

    /// Sleeps until it rings or the time has passed. A signal may end that early.
    pub(crate) fn wait(&self, timeout: Duration) {
        let mut fd = libc::pollfd { fd: self.fd().as_raw_fd(), events: libc::POLLIN, revents: 0 };
        // SAFETY: `fd` is one valid `pollfd`.
        unsafe { libc::poll(&mut fd, 1, timeout.as_millis() as libc::c_int) };
    }

    /// Takes the signal, if there is one.
    pub(crate) fn silence(&self) {
        let _ = (&self.eventfd).read(&mut [0; 8]);
    }
}
