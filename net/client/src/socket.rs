//! A non-blocking socket with a buffer in each direction.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::ops::Range;
use std::time::Duration;

use crate::Error;
use crate::stream::Stream;

const INBOX_BYTES: usize = 1 << 16;

pub(crate) struct Socket {
    pub(crate) stream: Stream,
    inbox: Box<[u8]>,
    unread: Range<usize>,
    pub(crate) outbox: Vec<u8>,
    /// How much of the outbox has left.
    sent: usize,
}

impl Socket {
    pub(crate) fn connect(address: SocketAddr, timeout: Duration) -> io::Result<Socket> {
        let stream = Stream::connect(address, timeout)?;
        let inbox = vec![0; INBOX_BYTES].into();
        Ok(Socket { stream, inbox, unread: 0..0, outbox: Vec::new(), sent: 0 })
    }

    #[inline]
    pub(crate) fn unsent_bytes(&self) -> usize {
        self.outbox.len() - self.sent
    }

    /// Writes what the socket takes now. After a failure nothing is left to send.
    pub(crate) fn send(&mut self) -> io::Result<()> {
        let mut result = Ok(());
        match self.stream.write(&self.outbox[self.sent..]) {
            Ok(count) => self.sent += count,
            Err(error) if is_transient(&error) => {}
            Err(error) => (self.sent, result) = (self.outbox.len(), Err(error)),
        }
        // Waiting until half has left keeps the cost of moving the rest in proportion.
        if self.sent >= self.outbox.len() / 2 {
            self.outbox.drain(..std::mem::take(&mut self.sent));
        }
        result
    }

    #[inline]
    pub(crate) fn unread(&self) -> &[u8] {
        &self.inbox[self.unread.clone()]
    }

    #[inline]
    pub(crate) fn consume(&mut self, count: usize) {
        self.unread.start += count;
    }

    /// Reads once, when no whole message is unread. Says whether anything came.
    pub(crate) fn receive(&mut self) -> Result<bool, Error> {
        self.inbox.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        match self.stream.read(&mut self.inbox[self.unread.end..]) {
            Ok(0) => Err(Error::Closed),
            Ok(count) => {
                self.unread.end += count;
                Ok(true)
            }
            Err(error) if is_transient(&error) => Ok(false),
            Err(error) if error.kind() == ErrorKind::ConnectionReset => Err(Error::Closed),
            Err(error) => Err(error.into()),
        }
    }

    /// Sleeps until there is something to read, or room for what is unsent, or a signal comes.
    pub(crate) fn sleep(&self, timeout: Duration) -> io::Result<()> {
        let waited = self.stream.wait(self.unsent_bytes() > 0, timeout);
        waited.or_else(|error| if is_transient(&error) { Ok(()) } else { Err(error) })
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
