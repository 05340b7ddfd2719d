//! The connections and their lives: all that the drivers have in common.

use std::collections::VecDeque;
use std::io;
use std::net::TcpStream;
use std::time::{Duration, Instant};

use crate::connection::{Connection, State, Turn};
use crate::datagrams::Datagrams;
use crate::{CLOSE_TIMEOUT, ConnectionId, Limits, Notice, Shortage};

/// How long accepting rests after a failure. The cause would otherwise come straight back.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// The longest sleep while a pause or a closing connection has a deadline.
const DEADLINE_TICK: Duration = Duration::from_millis(10);
const REFUSAL_NOTICE_INTERVAL: Duration = Duration::from_secs(10);

pub(crate) struct Table {
    pub(crate) connections: Box<[Connection]>,
    /// The slots whose `receive` is `Queued`.
    pub(crate) to_receive: VecDeque<usize>,
    /// The slots whose `send` is `Queued`.
    pub(crate) to_send: VecDeque<usize>,
    pub(crate) datagrams: Option<Datagrams>,
    free: Vec<usize>,
    /// The slots that are neither free nor open.
    pub(crate) closing: Vec<usize>,
    notices: Vec<Notice>,
    accept_paused_until: Option<Instant>,
    last_refusal_notice: Option<Instant>,
    /// The outbox of every connection that is no longer open.
    nowhere: Vec<u8>,
}

impl Table {
    pub(crate) fn new(limits: Limits) -> Self {
        let count = limits.connections_max;
        Self {
            connections: (0..count).map(|_| Connection::new(limits.inbox_bytes)).collect(),
            to_receive: VecDeque::with_capacity(count),
            to_send: VecDeque::with_capacity(count),
            datagrams: None,
            free: (0..count).rev().collect(),
            closing: Vec::with_capacity(count),
            notices: Vec::with_capacity(2 * count),
            accept_paused_until: None,
            last_refusal_notice: None,
            nowhere: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn get(&self, id: ConnectionId) -> Option<&Connection> {
        let connection = self.connections.get(id.index())?;
        (connection.generation == id.generation && connection.state == State::Open)
            .then_some(connection)
    }

    pub(crate) fn taken(&self) -> usize {
        self.connections.len() - self.free.len()
    }

    #[inline]
    pub(crate) fn buffers(&mut self, id: ConnectionId) -> (&[u8], &mut Vec<u8>) {
        if self.get(id).is_none() {
            self.nowhere.clear();
            return (&[], &mut self.nowhere);
        }
        self.queue_send(id.index());
        self.connections[id.index()].buffers()
    }

    #[inline]
    pub(crate) fn consume(&mut self, id: ConnectionId, bytes: usize) {
        if self.get(id).is_some() && bytes > 0 {
            self.connections[id.index()].consume(bytes);
            self.queue_receive(id.index());
        }
    }

    pub(crate) fn close(&mut self, id: ConnectionId) {
        if self.get(id).is_some() {
            let deadline = Instant::now() + CLOSE_TIMEOUT;
            self.connections[id.index()].state = State::Draining { deadline };
            self.closing.push(id.index());
            self.queue_receive(id.index());
        }
    }

    pub(crate) fn abort(&mut self, id: ConnectionId) {
        if self.get(id).is_some() {
            self.connections[id.index()].abort();
            self.closing.push(id.index());
        }
    }

    #[inline]
    pub(crate) fn queue_receive(&mut self, index: usize) {
        let connection = &mut self.connections[index];
        if connection.receive == Turn::Idle && !connection.input_ended {
            connection.receive = Turn::Queued;
            self.to_receive.push_back(index);
        }
    }

    #[inline]
    pub(crate) fn queue_send(&mut self, index: usize) {
        let connection = &mut self.connections[index];
        if connection.send == Turn::Idle {
            connection.send = Turn::Queued;
            self.to_send.push_back(index);
        }
    }

    /// Gives a newcomer a slot, once `prepare` has succeeded for that slot; or else closes it.
    pub(crate) fn admit(
        &mut self,
        stream: TcpStream,
        prepare: impl FnOnce(&TcpStream, usize) -> io::Result<()>,
    ) {
        let Some(&index) = self.free.last() else {
            return self.refusing(Shortage::Slots);
        };
        if let Err(error) = stream.set_nodelay(true).and_then(|()| prepare(&stream, index)) {
            return self.accept_failed(&error);
        }
        self.connections[index].stream = Some(stream);
        self.open(index);
    }

    /// Gives a slot to a newcomer that has no socket, if one is free.
    pub(crate) fn admit_bypassed(&mut self) -> Option<usize> {
        let Some(&index) = self.free.last() else {
            self.refusing(Shortage::Slots);
            return None;
        };
        self.connections[index].bypassed = true;
        self.open(index);
        Some(index)
    }

    /// `index` is the last free slot.
    fn open(&mut self, index: usize) {
        self.free.pop();
        self.connections[index].state = State::Open;
        self.notices.push(Notice::Opened(self.id(index)));
        self.queue_receive(index);
    }

    pub(crate) fn accept_failed(&mut self, error: &io::Error) {
        // A newcomer that has already left says nothing about the next.
        if !is_transient(error) && error.kind() != io::ErrorKind::ConnectionAborted {
            self.accept_paused_until = Some(Instant::now() + ACCEPT_PAUSE);
            self.refusing(Shortage::System(error.raw_os_error().unwrap_or(libc::EIO)));
        }
    }

    pub(crate) fn may_accept(&self) -> bool {
        self.accept_paused_until.is_none()
    }

    pub(crate) fn refusing(&mut self, shortage: Shortage) {
        if self.last_refusal_notice.is_none_or(|last| last.elapsed() >= REFUSAL_NOTICE_INTERVAL) {
            self.last_refusal_notice = Some(Instant::now());
            self.notices.push(Notice::Refusing(shortage));
        }
    }

    fn id(&self, index: usize) -> ConnectionId {
        ConnectionId { index: index as u32, generation: self.connections[index].generation }
    }

    /// Records the end of a receive.
    ///
    /// # Safety
    /// The kernel must have written as many bytes as `result` says into the last `input_room`.
    pub(crate) unsafe fn received(&mut self, index: usize, result: io::Result<usize>) {
        let connection = &mut self.connections[index];
        connection.receive = Turn::Idle;
        match result {
            Err(error) if is_transient(&error) => return self.queue_receive(index),
            Ok(0) | Err(_) => connection.input_ended = true,
            // SAFETY: by this function's contract.
            Ok(bytes) => unsafe { connection.filled(bytes) },
        }
        self.notices.push(Notice::Readable(self.id(index)));
    }

    /// Records the end of a send.
    pub(crate) fn sent(&mut self, index: usize, result: io::Result<usize>) {
        let connection = &mut self.connections[index];
        connection.send = Turn::Idle;
        match result {
            Ok(bytes) => connection.emptied(bytes),
            Err(error) if is_transient(&error) => {}
            Err(_) => {
                // Receiving then gives what had arrived, and after that the end of the input.
                connection.output_ended = true;
                connection.shut_down(std::net::Shutdown::Both);
            }
        }
        if connection.unsent() > 0 {
            self.queue_send(index);
        }
    }

    /// Does what the clock decides. It reads the clock only if something has a deadline.
    #[inline]
    pub(crate) fn tend(&mut self) {
        if !self.has_deadlines() {
            return;
        }
        let now = Instant::now();
        self.accept_paused_until.take_if(|until| now >= *until);
        self.closing.retain(|&index| {
            let done = self.connections[index].continue_closing(now);
            if done {
                self.connections[index].free();
                self.free.push(index);
            }
            !done
        });
    }

    fn has_deadlines(&self) -> bool {
        !self.closing.is_empty() || self.accept_paused_until.is_some()
    }

    /// How much of `timeout` may be slept.
    pub(crate) fn sleep_allowed(&self, timeout: Duration) -> Duration {
        if !(self.notices.is_empty() && self.to_receive.is_empty() && self.to_send.is_empty()) {
            Duration::ZERO
        } else if self.has_deadlines() {
            timeout.min(DEADLINE_TICK)
        } else {
            // So that it fits any `time_t`.
            timeout.min(Duration::from_secs(3600))
        }
    }

    #[inline]
    pub(crate) fn deliver(&mut self, notices: &mut Vec<Notice>) {
        notices.extend(self.notices.iter().filter(|notice| match notice {
            Notice::Readable(id) => self.get(*id).is_some(),
            _ => true,
        }));
        self.notices.clear();
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::Interrupted | io::ErrorKind::WouldBlock)
}
