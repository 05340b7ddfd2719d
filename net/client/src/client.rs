//! The session.

use std::collections::VecDeque;
use std::fmt;
use std::net::SocketAddr;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use uncross_core::{OrderRef, Side, Terms};
use uncross_eti::wire::{self, Heartbeat, Layout, LogoutRequest, Message, RequestHeader};
use uncross_os::time::Instant;

use crate::decode::{self, Control};
use crate::recovery::{Recovery, Verdict};
use crate::session::first_of;
use crate::socket::Socket;
use crate::{Error, LiveOrder, Quote, Report, Security, request};

const UNSENT_BYTES_MAX: usize = 16 << 20;
const HEARTBEATS_MISSED_MAX: u32 = 3;

/// Who logs on, and the session's timers.
#[derive(Clone)]
#[non_exhaustive]
pub struct Logon {
    /// The session's number.
    pub session: u32,
    /// Its password.
    pub session_password: String,
    /// The trader's number.
    pub user: u32,
    /// The trader's password.
    pub user_password: String,
    /// The heartbeat interval to ask for; 30 s by default. Poll at least this often.
    pub heartbeat: Duration,
    /// How long to wait for the connection, and for an answer; 30 s by default.
    pub timeout: Duration,
}

impl Logon {
    /// A logon with the default timers.
    pub fn new(session: u32, session_password: &str, user: u32, user_password: &str) -> Logon {
        Logon {
            session,
            session_password: session_password.to_owned(),
            user,
            user_password: user_password.to_owned(),
            heartbeat: Duration::from_secs(30),
            timeout: Duration::from_secs(30),
        }
    }
}

impl fmt::Debug for Logon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut logon = f.debug_struct("Logon");
        logon.field("session", &self.session).field("user", &self.user).finish_non_exhaustive()
    }
}

/// A session that is logged on. Dropping it closes the connection, and what is unsent is lost.
pub struct Client {
    socket: Socket,
    pub(crate) user: u32,
    /// The number of the last request that was queued.
    request: u32,
    /// Those that were read and not yet handed out.
    pub(crate) reports: VecDeque<Report>,
    pub(crate) recovery: Recovery,
    rate: Option<u32>,
    restated: Vec<LiveOrder>,
    /// Logons, logouts and restatements that have ended.
    steps_done: u32,
    heartbeat: Duration,
    pub(crate) timeout: Duration,
    spoke: Instant,
    heard: Instant,
}

impl Client {
    /// Connects, logs the session on, takes in its live orders, and logs the trader on.
    pub fn connect(address: SocketAddr, logon: &Logon) -> Result<Client, Error> {
        Client::log_on((address, [logon.timeout; 2]), logon, Recovery::default())
    }

    /// The same at whichever of a partition's nodes leads. It waits a few seconds for an election.
    pub fn connect_any(nodes: &[SocketAddr], logon: &Logon) -> Result<Client, Error> {
        first_of(nodes, logon, |address, patience| {
            Client::log_on((address, patience), logon, Recovery::default())
        })
    }

    /// `patience` is for the connection, and for the first answer.
    pub(crate) fn log_on(
        (address, patience): (SocketAddr, [Duration; 2]),
        logon: &Logon,
        recovery: Recovery,
    ) -> Result<Client, Error> {
        let header = |request: u32| RequestHeader { msg_seq_num: request.into(), ..Layout::EMPTY };
        let session = request::session_logon(header(1), logon)?;
        let user = request::user_logon(header(2), logon)?;
        let mut client = Client {
            socket: Socket::connect(address, patience[0])?,
            user: logon.user,
            request: 2,
            reports: VecDeque::new(),
            recovery,
            rate: None,
            restated: Vec::new(),
            steps_done: 0,
            // Until the venue has named the interval.
            heartbeat: Duration::MAX,
            timeout: patience[1],
            spoke: Instant::now(),
            heard: Instant::now(),
        };
        session.write(&mut client.socket.outbox);
        client.finish_steps(1)?;
        client.timeout = logon.timeout;
        client.finish_steps(2)?;
        user.write(&mut client.socket.outbox);
        client.finish_steps(3)?;
        Ok(client)
    }

    /// The session's live orders as the venue restated them at logon. A fill that came during the
    /// logon is also a report, so go by `executed` rather than adding up fills.
    pub fn restated(&self) -> &[LiveOrder] {
        &self.restated
    }

    /// The most requests a second that the venue takes from all of the member's sessions together.
    pub fn rate_limit(&self) -> Option<u32> {
        self.rate
    }

    /// Queues a new order, and gives the request's number. Numbers rise by 1.
    #[inline]
    pub fn enter(
        &mut self,
        security: Security,
        client_order_id: Option<u64>,
        side: Side,
        terms: &Terms,
    ) -> Result<u32, Error> {
        self.queue_with_id(client_order_id, |header, out| {
            request::enter(header, security, client_order_id, (side, terms), out)
        })
    }

    /// Queues new terms for an order. Without a `client_order_id` it keeps the one that it has. It
    /// always keeps its `trade_at_close` flag, for which ETI's replace has no field.
    #[inline]
    pub fn replace(
        &mut self,
        security: Security,
        order: OrderRef,
        client_order_id: Option<u64>,
        side: Side,
        terms: &Terms,
    ) -> Result<u32, Error> {
        self.queue_with_id(client_order_id, |header, out| {
            request::replace(header, security, (order, client_order_id), (side, terms), out)
        })
    }

    /// Queues the cancel of one of the session's orders.
    #[inline]
    pub fn cancel(&mut self, security: Security, order: OrderRef) -> Result<u32, Error> {
        self.queue(|header, out| request::cancel(header, security, order, out))
    }

    /// Queues a market maker's quotes, in up to 100 instruments of one product.
    pub fn quote(&mut self, quote_id: u64, quotes: &[Quote]) -> Result<u32, Error> {
        self.queue(|header, out| request::quote(header, quote_id, quotes, out))
    }

    /// How many bytes of requests the socket has not taken yet.
    #[inline]
    pub fn unsent_bytes(&self) -> usize {
        self.socket.unsent_bytes()
    }

    /// Sends as much of the queue as the socket takes now, or a heartbeat if one is due.
    pub fn flush(&mut self) -> Result<(), Error> {
        let now = Instant::now();
        if self.unsent_bytes() == 0 {
            if now - self.spoke < self.heartbeat {
                return Ok(());
            }
            Heartbeat::EMPTY.write(&mut self.socket.outbox);
        }
        self.spoke = now;
        Ok(self.socket.send()?)
    }

    /// The next report, if one is there. Once it has handed out all that it has read, it flushes
    /// and reads the socket. It never blocks.
    #[inline]
    pub fn poll(&mut self) -> Result<Option<Report>, Error> {
        while self.reports.is_empty() && self.advance()? {}
        Ok(self.reports.pop_front())
    }

    /// Like [`poll`](Self::poll), but sleeps for up to `timeout` until a report comes.
    pub fn wait(&mut self, timeout: Duration) -> Result<Option<Report>, Error> {
        self.until(timeout, |client| client.reports.pop_front())
    }

    /// Waits for the whole answer to a request, with all its fills or orders in one report. Other reports
    /// are kept for [`poll`](Self::poll).
    pub fn answer(&mut self, request: u32) -> Result<Report, Error> {
        let mut seen = 0;
        let find = |client: &mut Client| client.take_answer(request, &mut seen);
        let mut answer = self.until(self.timeout, find)?.ok_or(Error::TimedOut(self.timeout))?;
        if let Report::Order(last) = &mut answer {
            let mut fills = Vec::new();
            self.reports.retain_mut(|report| match report {
                Report::Order(part) if part.request == Some(request) => {
                    fills.append(&mut part.fills);
                    false
                }
                _ => true,
            });
            last.fills.splice(..0, fills);
        } else if let Report::Cancelled(last) = &mut answer {
            let mut orders = Vec::new();
            self.reports.retain_mut(|report| match report {
                Report::Cancelled(part) if part.request == Some(request) => {
                    orders.append(&mut part.orders);
                    false
                }
                _ => true,
            });
            last.orders.splice(..0, orders);
        }
        Ok(answer)
    }

    /// Logs out once every request is answered, and gives the reports that were not yet handed
    /// out. The venue then deletes the session's quotes and non-persistent orders.
    pub fn log_out(mut self) -> Result<Vec<Report>, Error> {
        self.request += 1;
        let header = RequestHeader { msg_seq_num: self.request.into(), ..Layout::EMPTY };
        LogoutRequest { header, ..Layout::EMPTY }.write(&mut self.socket.outbox);
        self.finish_steps(self.steps_done + 1)?;
        Ok(self.reports.into())
    }

    #[inline]
    pub(crate) fn queue(
        &mut self,
        write: impl FnOnce(RequestHeader, &mut Vec<u8>) -> Result<(), Error>,
    ) -> Result<u32, Error> {
        self.queue_with_id(None, write)
    }

    #[inline]
    pub(crate) fn queue_with_id(
        &mut self,
        client_order_id: Option<u64>,
        write: impl FnOnce(RequestHeader, &mut Vec<u8>) -> Result<(), Error>,
    ) -> Result<u32, Error> {
        if self.unsent_bytes() >= UNSENT_BYTES_MAX {
            return Err(Error::Full);
        }
        // One number is kept for the logout, and the last one means "absent".
        if self.request >= u32::MAX - 2 {
            return Err(Error::Invalid("the request numbers are used up: log on again".into()));
        }
        let (msg_seq_num, sender_sub_id) = ((self.request + 1).into(), self.user.into());
        let header = RequestHeader { msg_seq_num, sender_sub_id, ..Layout::EMPTY };
        let start = self.socket.outbox.len();
        write(header, &mut self.socket.outbox)?;
        self.request += 1;
        if self.recovery.progress.is_some() {
            self.recovery.flights.depart(
                self.request,
                client_order_id,
                &self.socket.outbox[start..],
            );
        }
        Ok(self.request)
    }

    pub(crate) fn send<M: Message>(
        &mut self,
        make: impl FnOnce(RequestHeader) -> M,
    ) -> Result<u32, Error> {
        self.queue(|header, out| {
            make(header).write(out);
            Ok(())
        })
    }

    /// Takes out the report that completes an answer, if it is past the `seen` first ones.
    pub(crate) fn take_answer(&mut self, request: u32, seen: &mut usize) -> Option<Report> {
        let from = std::mem::replace(seen, self.reports.len());
        let index = self.reports.range(from..).position(|it| it.answers() == Some(request))?;
        self.reports.remove(from + index)
    }

    /// Waits for the last request, a logon or logout. A long restatement does not time out.
    fn finish_steps(&mut self, steps: u32) -> Result<(), Error> {
        while self.steps_done < steps {
            let before = (self.steps_done, self.restated.len(), self.reports.len());
            let moved = |it: &mut Client| {
                ((it.steps_done, it.restated.len(), it.reports.len()) != before).then_some(())
            };
            self.until(self.timeout, moved)?.ok_or(Error::TimedOut(self.timeout))?;
            if let Some(Report::Rejected(rejection)) = self.reports.back()
                && rejection.request == self.request
            {
                return Err(Error::Refused(rejection.clone()));
            }
        }
        Ok(())
    }

    pub(crate) fn until<T>(
        &mut self,
        timeout: Duration,
        mut ready: impl FnMut(&mut Client) -> Option<T>,
    ) -> Result<Option<T>, Error> {
        let (start, mut overdue) = (Instant::now(), false);
        loop {
            if let Some(result) = ready(self) {
                return Ok(Some(result));
            }
            if self.take_message()? {
                continue;
            }
            if overdue {
                return Ok(None);
            }
            // The socket is read once more after the deadline, in case this thread was held up.
            let left = timeout.saturating_sub(start.elapsed());
            overdue = left.is_zero();
            if !self.exchange()? && !overdue {
                self.socket.sleep(left.min(self.heartbeat.saturating_sub(self.spoke.elapsed())))?;
            }
        }
    }

    #[inline]
    fn advance(&mut self) -> Result<bool, Error> {
        Ok(self.take_message()? || self.exchange()?)
    }

    /// Writes and reads the socket. Says whether anything came.
    fn exchange(&mut self) -> Result<bool, Error> {
        // If the venue has hung up, what is still to be read says why.
        let _ = self.flush();
        let patience = self.heartbeat.saturating_mul(HEARTBEATS_MISSED_MAX).max(self.timeout);
        if self.socket.receive()? {
            self.heard = Instant::now();
            return Ok(true);
        }
        if self.heard.elapsed() > patience { Err(Error::TimedOut(patience)) } else { Ok(false) }
    }

    /// Handles the next message, if all of it has come. One that ends the session stays in
    /// place, so every later call gives the same error.
    #[inline]
    fn take_message(&mut self) -> Result<bool, Error> {
        let frame = wire::frame(self.socket.unread());
        let Some((template, bytes)) = frame.map_err(|it| Error::Malformed(it.to_string()))? else {
            return Ok(false);
        };
        match take_in(template, bytes, &mut self.recovery, &mut self.reports)? {
            None => {}
            Some(Control::Page { count, newest }) => self.recovery.begin_page(count, newest),
            Some(Control::Done { heartbeat_ms, rate }) => {
                (self.steps_done, self.rate) = (self.steps_done + 1, self.rate.or(rate));
                if let Some(interval_ms) = heartbeat_ms.filter(|&interval_ms| interval_ms > 0) {
                    self.heartbeat = Duration::from_millis(interval_ms.into());
                }
            }
            Some(Control::RestatementEnded) => self.steps_done += 1,
            Some(Control::Restated(order)) => self.restated.push(*order),
            Some(Control::Refused(rejection)) => return Err(Error::Refused(rejection)),
            Some(Control::LoggedOut(why)) => return Err(Error::LoggedOut(why)),
        }
        self.socket.consume(bytes.len());
        Ok(true)
    }
}

/// Adds a message's reports, unless it is known already or must wait.
#[inline]
pub(crate) fn take_in(
    template: u16,
    bytes: &[u8],
    recovery: &mut Recovery,
    reports: &mut VecDeque<Report>,
) -> Result<Option<Control>, Error> {
    let (verdict, before) = (recovery.judge(bytes)?, reports.len());
    if verdict == Verdict::Skip {
        return Ok(None);
    }
    let malformed = || Error::Malformed(format!("template {template} has a faulty field"));
    let control = decode::message(template, bytes, reports).ok_or_else(malformed)?;
    if verdict == Verdict::Recovered {
        // Its request was one of an earlier connection, whose numbers are in use again.
        let (request, client_order_id) = match reports.get_mut(before) {
            Some(Report::Order(it)) => (it.request.take(), it.client_order_id),
            Some(Report::Cancelled(it)) => (it.request.take(), None),
            _ => (None, None),
        };
        request.into_iter().for_each(|request| recovery.lost.recover(request, client_order_id));
    } else if recovery.progress.is_some() {
        reports.range(before..).for_each(|report| recovery.flights.land(report));
    }
    Ok(control)
}

/// For sleeping on many clients at once. Call [`Client::poll`] until it gives `None` first.
impl AsFd for Client {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.stream.as_fd()
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut client = f.debug_struct("Client");
        client.field("user", &self.user).field("request", &self.request).finish_non_exhaustive()
    }
}
