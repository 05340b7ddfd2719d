//! The network's way to one matcher and back.

use std::collections::VecDeque;

use uncross_ringbuf::{Consumer, Full, Producer};
use uncross_runtime::Waker;

use crate::link::{Answer, Gate, NetworkEnd, Request};

/// Room for this many blocked connections is taken at the start.
const BACKLOG_RESERVED: usize = 256;

pub(crate) struct Link {
    requests: Producer<Request>,
    /// What found the ring full, in order, each with the connection that is not read until it has
    /// gone. So this holds at most a command, a page and a session's end for each connection.
    backlog: VecDeque<(Request, Option<usize>)>,
    closed: bool,
    pub(super) answers: Consumer<Answer>,
    pub(super) gate: Gate,
    pub(super) matcher: Waker,
}

impl Link {
    pub(crate) fn new(rings: NetworkEnd, gate: Gate, matcher: Waker) -> Link {
        let NetworkEnd { requests, answers } = rings;
        let backlog = VecDeque::with_capacity(BACKLOG_RESERVED);
        Link { requests, backlog, closed: false, answers, gate, matcher }
    }

    /// Says whether the request went straight into the ring. If not, its sender must wait.
    #[inline(always)]
    #[allow(clippy::result_large_err, reason = "the request comes back to be kept")]
    pub(super) fn send(&mut self, request: Request, sender: Option<usize>) -> bool {
        let written =
            if self.backlog.is_empty() { self.requests.write(request) } else { Err(Full(request)) };
        written.map_err(|Full(request)| self.keep(request, sender)).is_ok()
    }

    #[cold]
    fn keep(&mut self, request: Request, sender: Option<usize>) {
        uncross_os::reach("a full ring to a matcher");
        // After a stop, the next start does all that the end of a session would.
        if !self.closed {
            self.backlog.push_back((request, sender));
        }
    }

    /// Moves the backlog into the ring as far as there is room, and says whether any moved.
    #[inline]
    pub(super) fn catch_up(&mut self, mut release: impl FnMut(usize)) -> bool {
        let mut moved = false;
        while let Some((request, sender)) = self.backlog.pop_front_if(|_| self.requests.has_room(1))
        {
            self.requests.write(request).expect("there is room");
            sender.into_iter().for_each(&mut release);
            moved = true;
        }
        moved
    }

    #[inline]
    pub(super) fn publish(&mut self) {
        if self.requests.unpublished() > 0 {
            self.requests.publish();
            self.matcher.wake();
        }
    }

    /// Tells the matcher that nothing more will come, once the backlog has gone.
    pub(super) fn close(&mut self) {
        if !self.closed && self.backlog.is_empty() {
            self.closed = true;
            self.requests.close();
            self.matcher.wake();
        }
    }
}
