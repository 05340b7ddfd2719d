//! The `mio` driver, for hosts that refuse io_uring.
//!
//! Readiness comes in edges. Here a direction is in the kernel's turn from when the socket has
//! nothing to give, or no room, until its next edge.

use std::io;
use std::net::TcpListener;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};
use socket2::SockRef;

use crate::connection::Turn;
use crate::datagrams::Datagrams;
use crate::table::Table;

const LISTENER: Token = Token(usize::MAX);
const EVENTS_PER_POLL_MAX: usize = 256;
const ACCEPTS_PER_POLL_MAX: usize = 32;

pub(crate) struct Epoll {
    poll: Poll,
    events: Events,
    listener: TcpListener,
    /// Newcomers may be waiting.
    acceptable: bool,
    /// By slot: the last edge has come, so a short read does not mean "wait for the next".
    hung_up: Box<[bool]>,
}

impl Epoll {
    pub(crate) fn new(listener: TcpListener, connections_max: usize) -> io::Result<Self> {
        listener.set_nonblocking(true)?;
        let poll = Poll::new()?;
        let source = &mut SourceFd(&listener.as_raw_fd());
        poll.registry().register(source, LISTENER, Interest::READABLE)?;
        Ok(Self {
            poll,
            events: Events::with_capacity(EVENTS_PER_POLL_MAX),
            listener,
            acceptable: false,
            hung_up: vec![false; connections_max].into(),
        })
    }

    pub(crate) fn poll(&mut self, table: &mut Table) -> io::Result<()> {
        match self.poll.poll(&mut self.events, Some(Duration::ZERO)) {
            Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
            _ => {}
        }
        for event in &self.events {
            let Token(index) = event.token();
            let Some(connection) = table.connections.get_mut(index) else {
                self.acceptable = true;
                continue;
            };
            let hung_up = event.is_read_closed() || event.is_error();
            self.hung_up[index] |= hung_up;
            if connection.send == Turn::Kernel && (event.is_writable() || hung_up) {
                table.sent(index, Ok(0));
            }
            let connection = &mut table.connections[index];
            if connection.receive == Turn::Kernel && (event.is_readable() || hung_up) {
                connection.receive = Turn::Idle;
                table.queue_receive(index);
            }
        }
        self.accept(table);
        self.receive(table);
        Self::flush(table);
        Ok(())
    }

    fn accept(&mut self, table: &mut Table) {
        for _ in 0..ACCEPTS_PER_POLL_MAX {
            if !self.acceptable || !table.may_accept() {
                return;
            }
            match self.listener.accept() {
                Ok((stream, _)) => table.admit(stream, |stream, index| {
                    self.hung_up[index] = false;
                    stream.set_nonblocking(true)?;
                    let source = &mut SourceFd(&stream.as_raw_fd());
                    let interest = Interest::READABLE | Interest::WRITABLE;
                    self.poll.registry().register(source, Token(index), interest)
                }),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => self.acceptable = false,
                Err(error) => table.accept_failed(&error),
            }
        }
    }

    fn receive(&mut self, table: &mut Table) {
        for _ in 0..table.to_receive.len() {
            let Some(index) = table.to_receive.pop_front() else { break };
            let connection = &mut table.connections[index];
            connection.receive = Turn::Idle;
            let socket = connection.descriptor();
            let Some(room) = connection.input_room() else { continue };
            // SAFETY: the connection keeps its socket open.
            let result = SockRef::from(&unsafe { BorrowedFd::borrow_raw(socket) }).recv(room);
            let drained = match &result {
                Ok(bytes) => (1..room.len()).contains(bytes) && !self.hung_up[index],
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    connection.receive = Turn::Kernel;
                    continue;
                }
                Err(_) => false,
            };
            // SAFETY: this is the result of the receive into the connection's room.
            unsafe { table.received(index, result) };
            if drained {
                table.connections[index].receive = Turn::Kernel;
            } else {
                table.queue_receive(index);
            }
        }
    }

    pub(crate) fn flush(table: &mut Table) {
        for _ in 0..table.to_send.len() {
            let Some(index) = table.to_send.pop_front() else { break };
            let connection = &mut table.connections[index];
            connection.send = Turn::Idle;
            // SAFETY: the connection keeps its socket open.
            let socket = unsafe { BorrowedFd::borrow_raw(connection.descriptor()) };
            let Some(output) = connection.output() else { continue };
            match SockRef::from(&socket).send_with_flags(output, libc::MSG_NOSIGNAL) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    connection.send = Turn::Kernel;
                }
                result => table.sent(index, result),
            }
        }
        table.datagrams.iter_mut().for_each(Datagrams::send);
    }

    pub(crate) fn wait(
        &mut self,
        table: &mut Table,
        wake: Option<BorrowedFd<'_>>,
        timeout: Duration,
    ) -> io::Result<()> {
        Self::flush(table);
        let timeout = table.sleep_allowed(timeout);
        if timeout.is_zero() || (self.acceptable && table.may_accept()) {
            return Ok(());
        }
        // Watching the epoll descriptor leaves its edges for `poll`, and times to the nanosecond.
        let mut watched = [self.poll.as_raw_fd(), wake.map_or(-1, |wake| wake.as_raw_fd())]
            .map(|fd| libc::pollfd { fd, events: libc::POLLIN, revents: 0 });
        sleep(&mut watched, timeout)
    }
}

/// Until one of `watched` is ready, a signal comes, or the time has passed.
pub(crate) fn sleep(watched: &mut [libc::pollfd], timeout: Duration) -> io::Result<()> {
    let timeout =
        libc::timespec { tv_sec: timeout.as_secs() as _, tv_nsec: timeout.subsec_nanos() as _ };
    let count = watched.len() as libc::nfds_t;
    // SAFETY: the slice has that many entries, and it and the timeout outlive the call.
    if unsafe { libc::ppoll(watched.as_mut_ptr(), count, &timeout, std::ptr::null()) } < 0 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    Ok(())
}
