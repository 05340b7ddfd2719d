//! One connection's socket and buffers.

use std::mem::{self, MaybeUninit};
use std::net::{Shutdown, TcpStream};
use std::os::fd::{AsRawFd, RawFd};
use std::time::{Duration, Instant};

use socket2::SockRef;

/// What each of a connection's two output buffers starts with, and shrinks back to.
const OUTPUT_BYTES: usize = 16 * 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    Free,
    /// The only state in which its id reaches it.
    Open,
    /// Sending the rest.
    Draining {
        deadline: Instant,
    },
    /// All is sent. To close with input unread would reset the connection, and could lose output.
    Lingering {
        deadline: Instant,
    },
    /// Shut down, until the kernel has let go of the buffers.
    Ending,
}

/// Where one direction of a connection stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Turn {
    Idle,
    /// In the table's queue, for the driver to start.
    Queued,
    /// The driver awaits the kernel, which may be using the buffer: it must not move or be freed.
    Kernel,
}

#[derive(Debug)]
pub(crate) struct Connection {
    pub(crate) state: State,
    pub(crate) generation: u32,
    /// With the kernel's TCP, `Some` unless the slot is free.
    pub(crate) stream: Option<TcpStream>,
    /// With TCP in user space: the stack still has the connection, so the slot stays taken.
    pub(crate) bypassed: bool,
    pub(crate) aborted: bool,
    pub(crate) receive: Turn,
    pub(crate) send: Turn,
    pub(crate) input_ended: bool,
    /// Sending failed, so output is dropped.
    pub(crate) output_ended: bool,
    /// Never reallocated. The kernel fills its spare capacity.
    inbox: Vec<u8>,
    consumed: usize,
    /// The caller appends here while the kernel reads `sending`; then the two swap.
    outbox: Vec<u8>,
    sending: Vec<u8>,
    sent: usize,
}

impl Connection {
    pub(crate) fn new(inbox_bytes: usize) -> Self {
        Self {
            state: State::Free,
            generation: 0,
            stream: None,
            bypassed: false,
            aborted: false,
            receive: Turn::Idle,
            send: Turn::Idle,
            input_ended: false,
            output_ended: false,
            inbox: Vec::with_capacity(inbox_bytes),
            consumed: 0,
            outbox: Vec::with_capacity(OUTPUT_BYTES),
            sending: Vec::with_capacity(OUTPUT_BYTES),
            sent: 0,
        }
    }

    pub(crate) fn descriptor(&self) -> RawFd {
        self.stream.as_ref().expect("a slot in use has a socket").as_raw_fd()
    }

    #[inline]
    pub(crate) fn buffers(&mut self) -> (&[u8], &mut Vec<u8>) {
        (&self.inbox[self.consumed..], &mut self.outbox)
    }

    #[inline]
    pub(crate) fn consume(&mut self, bytes: usize) {
        assert!(bytes <= self.inbox.len() - self.consumed, "consumed more than the inbox holds");
        self.consumed += bytes;
    }

    /// Where to receive, unless the inbox is full or the input has ended.
    pub(crate) fn input_room(&mut self) -> Option<&mut [MaybeUninit<u8>]> {
        assert_ne!(self.receive, Turn::Kernel);
        if self.state != State::Open || self.consumed == self.inbox.len() {
            self.inbox.clear();
            self.consumed = 0;
        } else if self.inbox.len() > self.inbox.capacity() / 2 {
            self.inbox.drain(..mem::take(&mut self.consumed));
        }
        Some(self.inbox.spare_capacity_mut()).filter(|room| !room.is_empty() && !self.input_ended)
    }

    /// # Safety
    /// The kernel must have written the first `bytes` of the last [`input_room`](Self::input_room).
    pub(crate) unsafe fn filled(&mut self, bytes: usize) {
        // SAFETY: by this function's contract.
        unsafe { self.inbox.set_len(self.inbox.len() + bytes) };
    }

    /// What to send next, if anything.
    pub(crate) fn output(&mut self) -> Option<&[u8]> {
        assert_ne!(self.send, Turn::Kernel);
        if self.output_ended {
            self.outbox.clear();
            self.sent = self.sending.len();
        }
        if self.sent == self.sending.len() {
            self.sending.clear();
            self.sent = 0;
            if !self.outbox.is_empty() {
                mem::swap(&mut self.sending, &mut self.outbox);
            }
        }
        Some(&self.sending[self.sent..]).filter(|output| !output.is_empty())
    }

    pub(crate) fn emptied(&mut self, bytes: usize) {
        self.sent += bytes;
    }

    #[inline]
    pub(crate) fn unsent(&self) -> usize {
        self.sending.len() - self.sent + self.outbox.len()
    }

    /// Takes a closing connection as far as it can go now. True once the slot can be freed.
    pub(crate) fn continue_closing(&mut self, now: Instant) -> bool {
        if let State::Draining { deadline } = self.state {
            if self.unsent() == 0 {
                self.shut_down(Shutdown::Write);
                self.state = State::Lingering { deadline };
            } else if now >= deadline {
                self.abort();
            }
        }
        if let State::Lingering { deadline } = self.state
            && (self.input_ended || now >= deadline)
        {
            self.end();
        }
        let lent = self.bypassed || self.receive != Turn::Idle || self.send != Turn::Idle;
        self.state == State::Ending && !lent
    }

    /// Ends the connection, and has the kernel drop what it still holds for the peer.
    pub(crate) fn abort(&mut self) {
        if let Some(stream) = &self.stream {
            // Without it the connection still closes, only later.
            let _ = SockRef::from(stream).set_linger(Some(Duration::ZERO));
        }
        self.aborted = true;
        self.end();
    }

    /// Shutting down completes whatever the kernel was waiting to do.
    pub(crate) fn end(&mut self) {
        self.shut_down(Shutdown::Both);
        (self.input_ended, self.output_ended) = (true, true);
        self.state = State::Ending;
    }

    pub(crate) fn shut_down(&self, how: Shutdown) {
        if let Some(stream) = &self.stream {
            // It fails only if the connection is already gone.
            let _ = stream.shutdown(how);
        }
    }

    pub(crate) fn free(&mut self) {
        assert_eq!((self.receive, self.send), (Turn::Idle, Turn::Idle));
        self.state = State::Free;
        self.generation = self.generation.wrapping_add(1);
        self.stream = None;
        (self.input_ended, self.output_ended, self.aborted) = (false, false, false);
        (self.consumed, self.sent) = (0, 0);
        self.inbox.clear();
        for buffer in [&mut self.outbox, &mut self.sending] {
            buffer.clear();
            buffer.shrink_to(OUTPUT_BYTES);
        }
    }

    /// Gives up for good the buffers that the kernel may still be using.
    pub(crate) fn leak_lent_buffers(&mut self) {
        if self.receive == Turn::Kernel {
            mem::forget(mem::take(&mut self.inbox));
        }
        if self.send == Turn::Kernel {
            mem::forget(mem::take(&mut self.sending));
        }
    }
}
