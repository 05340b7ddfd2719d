//! The agent that serves the sockets: requests go to the matchers, durable answers come back.

mod archive;
pub(crate) mod feed;
mod link;
mod sockets;

use std::os::fd::BorrowedFd;
use std::sync::Arc;
use std::time::Duration;

use uncross_config::{Config, Limits};
use uncross_core::{Command, OrderView};
use uncross_eti::{Gateway, Settings, Step, Ticket};
use uncross_guard::Shares;
use uncross_runtime::{Progress, Waker};
use uncross_transport::{ConnectionId, Notice as Change, Transport};

pub(crate) use self::archive::{Archivist, Kept, Source, show};
use self::feed::Feed;
pub(crate) use self::link::Link;
pub(crate) use self::sockets::listen;
use self::sockets::{Own, Sockets};
use crate::guard::{Door, Guard};
use crate::link::{Answer, Ending, Page, Request};
use crate::metrics::GatewayMeter;
use crate::notice::Log;
use crate::probe::{self, Point};
use crate::roster::{Edition, Watch};
use crate::tcp::Tcp;
use crate::{Error, Notice};

/// The most messages of a connection that has not logged on, and answers of a partition, in a round.
const STRANGER_MESSAGES_MAX: usize = 4;
const ANSWERS_MAX: usize = 2048;
/// How often heartbeats and timeouts are looked at.
const TICK_NS: u64 = 20_000_000;
/// A restatement goes on only while the member has less than this left to read.
const PAGE_UNSENT_BYTES_MAX: usize = 64 * 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Serving,
    /// Reads no more, and answers what it has read.
    Draining,
    /// Has logged everyone out, and waits for the last bytes to leave.
    Closing,
}

pub(crate) struct Network {
    sockets: Sockets,
    gateway: Gateway,
    watch: Watch,
    pub feed: Option<Feed>,
    /// One for each partition that is matched here, from this one on.
    links: Vec<Link>,
    first: u16,
    door: Door<Ticket>,
    shares: Shares,
    meter: GatewayMeter,
    archivist: Archivist,
    /// The restatements that wait for their members to read: partition, next page, since when.
    pages: Vec<(usize, Page, u64)>,
    limits: Limits,
    stage: Stage,
    tick_due_ns: u64,
    changes: Vec<Change>,
    log: Log,
    ending: Arc<Ending>,
}

impl Network {
    pub(crate) fn new(
        tcp: Tcp,
        links: Vec<Link>,
        (config, guard): (&Config, &Guard),
        (archivist, waker): (Archivist, Waker),
        (log, ending): (Log, Arc<Ending>),
        meter: GatewayMeter,
    ) -> Network {
        let (limits, mut watch) = (config.limits, guard.board.watch());
        let directory = watch.news().and_then(|it| it.take_directory()).unwrap_or_default();
        let mut settings = Settings::default();
        settings.logon_timeout_ns = nanoseconds(limits.logon_timeout);
        Network {
            archivist,
            first: config.hosted().start,
            sockets: Sockets::new(tcp, &limits),
            gateway: Gateway::new(directory, settings),
            watch,
            feed: None,
            links,
            door: guard.door(waker, limits.connections_max),
            shares: guard.shares(),
            meter,
            pages: Vec::new(),
            limits,
            stage: Stage::Serving,
            tick_due_ns: 0,
            changes: Vec::with_capacity(2 * limits.connections_max),
            log,
            ending,
        }
    }

    /// Takes note of a partition's orders from before the start.
    pub(crate) fn recall(&mut self, partition: u16, orders: &[OrderView]) {
        orders.iter().for_each(|order| self.gateway.recall(partition, order));
    }

    /// The first half of a round: from the sockets to the matchers. Says whether it got on.
    #[inline]
    pub(crate) fn receive(&mut self, now_ns: u64) -> bool {
        if self.stage == Stage::Serving && self.ending.is_stopping() {
            self.stage = Stage::Draining;
        }
        let polled = self.sockets.tcp.poll(&mut self.changes);
        self.check(polled);
        // After the poll, so that what a member sends once a change is confirmed meets it.
        if let Some(edition) = self.watch.news() {
            self.redefine(&edition);
        }
        let mut busy = !self.changes.is_empty();
        for place in 0..self.changes.len() {
            match self.changes[place] {
                Change::Readable(id) => self.sockets.wake(id.index()),
                Change::Opened(id) => self.open(id, now_ns),
                Change::Refusing(shortage) => self.log.say(Notice::Refusing(shortage.to_string())),
                _ => {}
            }
        }
        self.changes.clear();
        for link in &mut self.links {
            busy |= link.catch_up(|connection| self.sockets.release(connection));
        }
        if self.stage == Stage::Serving {
            busy |= self.shares.release(now_ns, |connection| self.sockets.release(connection));
            for _ in 0..self.sockets.ready() {
                if let Some((connection, id)) = self.sockets.next_ready() {
                    self.read(connection, id, now_ns);
                }
                busy = true;
            }
        }
        self.links.iter_mut().for_each(Link::publish);
        busy
    }

    /// The second half: from the matchers to the sockets.
    #[inline]
    pub(crate) fn answer(&mut self, now_ns: u64) -> Progress {
        let mut busy = false;
        for partition in 0..self.links.len() {
            busy |= self.report(partition, now_ns);
        }
        if busy && let Some(feed) = &mut self.feed {
            feed.send(now_ns, &mut self.sockets.tcp);
        }
        let mut flushed = self.sockets.tcp.flush();
        probe::reached(Point::Sent);
        self.meter.sent();
        if let Some(feed) = self.feed.as_mut().filter(|_| self.ending.is_current(now_ns)) {
            busy |= feed.tend(now_ns, &mut self.sockets.tcp, &self.log);
            flushed = flushed.and_then(|()| self.sockets.tcp.flush());
        }
        self.check(flushed);
        // The rest comes after the answers have left, and what it writes leaves next round.
        while let Some(connection) = self.sockets.next_overflowing() {
            self.cut_off(connection);
            busy = true;
        }
        while let Some((ticket, correct)) = self.door.next_result() {
            let step = self.gateway.password_checked(ticket, correct, now_ns, &mut self.sockets);
            step.into_iter().for_each(|step| self.follow(ticket.connection(), step));
            busy = true;
        }
        if !self.pages.is_empty() {
            busy |= self.turn_pages(now_ns);
        }
        if now_ns >= self.tick_due_ns {
            busy |= self.tick(now_ns);
        }
        self.archivist.send(&mut self.gateway);
        if self.archivist.in_use
            && let Some(delivery) = self.archivist.next_delivery()
        {
            let next = self.gateway.deliver(delivery, now_ns, &mut self.sockets);
            next.into_iter().for_each(|(connection, step)| self.follow(connection, step));
            busy = true;
        }
        if self.stage == Stage::Serving { Progress::busy_if(busy) } else { self.end(busy, now_ns) }
    }

    pub(crate) fn park(&mut self, wake: BorrowedFd<'_>, timeout: Duration) {
        let timeout = self.feed.as_ref().map_or(timeout, |feed| timeout.min(feed.park_max()));
        let waited = self.sockets.tcp.wait(Some(wake), timeout);
        self.check(waited);
    }

    #[cold]
    fn redefine(&mut self, edition: &Edition) {
        self.shares.follow(&edition.roster.owners());
        edition.take_directory().into_iter().for_each(|it| *self.gateway.directory_mut() = it);
    }

    /// Reads one connection's share of this round.
    #[inline]
    fn read(&mut self, connection: usize, id: ConnectionId, now_ns: u64) {
        let member = self.door.member(connection);
        let room = member.map_or(STRANGER_MESSAGES_MAX, |member| self.shares.room(member, now_ns));
        let ended = self.sockets.tcp.input_ended(id);
        let (input, outbox) = self.sockets.tcp.buffers(id);
        let (mut out, mut used, mut messages) = (Own(outbox), 0, 0);
        let mut last = Some(Step::Continue);
        while messages < room {
            let (bytes, step) = self.gateway.read(connection, &input[used..], now_ns, &mut out);
            used += bytes;
            messages += usize::from(matches!(step, Step::Continue | Step::Submit(..)));
            match step {
                Step::Continue => continue,
                Step::Submit(partition, command) => {
                    probe::mark(Point::Read, &command);
                    command.origin().into_iter().for_each(|it| self.shares.sent(it.session));
                    let link = &mut self.links[usize::from(partition - self.first)];
                    if link.send(Request::Command(command), Some(connection)) {
                        continue;
                    }
                    last = None;
                }
                Step::Incomplete if ended => {
                    let unread = input.len() - used;
                    last = Some(self.gateway.input_ended(connection, unread, now_ns, &mut out));
                }
                step => last = Some(step),
            }
            break;
        }
        self.sockets.tcp.consume(id, used);
        self.sockets.watch(connection, id);
        if let Some(member) = member {
            self.shares.read(member, messages, now_ns);
            if let Some(Step::Continue) = last {
                self.shares.wait(member, connection, messages);
                last = None;
            }
        }
        match last {
            Some(Step::Incomplete) => {}
            Some(step) => self.follow(connection, step),
            None => {
                self.gateway.pause(connection);
                self.sockets.hold(connection);
            }
        }
    }

    /// Does what the gateway asks for, other than sending a command.
    fn follow(&mut self, connection: usize, step: Step) {
        match step {
            Step::Incomplete | Step::Wait => {}
            Step::Continue => self.sockets.wake(connection),
            Step::Submit(..) => unreachable!("only reading a message gives a command"),
            Step::CheckPassword(check) => {
                self.door.check(connection, check.account, check.password(), check.ticket);
            }
            Step::Restate(ticket, session) => {
                self.meter.logged_on(connection, session, self.sockets.peer(connection));
                let page = Page { ticket, session, after: None };
                self.links[0].send(Request::Restate(page), None);
            }
            Step::Close => {
                // A close keeps its slot until the peer hangs up, which a stranger need never do.
                let crowded = self.door.is_crowded(self.sockets.tcp.open_connections());
                if crowded && self.door.member(connection).is_none() {
                    let flushed = self.sockets.tcp.flush();
                    self.check(flushed);
                    self.sockets.abort(connection);
                }
                self.sockets.close(connection);
                self.closed(connection);
            }
        }
    }

    /// Tells the members what a partition has done, as far as that is durable.
    #[inline]
    fn report(&mut self, partition: usize, now_ns: u64) -> bool {
        let Network { gateway, sockets, shares, meter, .. } = self;
        let (Link { answers, gate, matcher, .. }, number) =
            (&mut self.links[partition], self.first + partition as u16);
        let mut count = 0;
        while count < ANSWERS_MAX
            && let Some(answer) = answers.peek()
        {
            match answer {
                Answer::Begin { sequence, time_ns, command } => {
                    if !gate.passes(*sequence) {
                        break;
                    }
                    probe::mark(Point::Released, command);
                    if let Some(origin) = command.origin() {
                        shares.answered(origin.session);
                        meter.answering(origin);
                    }
                    // The matcher may have read the clock after this round did.
                    gateway.begin(number, *sequence, *time_ns, command, now_ns.max(*time_ns));
                }
                Answer::Event(event) => gateway.event(number, event, sockets),
                Answer::End => {
                    if let Some(connection) = gateway.end(number, sockets) {
                        sockets.wake(connection);
                    }
                }
                Answer::Restated(ticket, view) => {
                    gateway.restate(*ticket, number, view, now_ns, sockets);
                }
                Answer::PageEnd(page) => self.pages.push((partition, *page, now_ns)),
            }
            if let Some(feed) = &mut self.feed {
                feed.take(partition as u16, answer);
            }
            answers.advance();
            count += 1;
        }
        if count > 0 {
            matcher.wake();
        }
        count > 0
    }

    /// Asks for the next page of each restatement whose member has kept up.
    #[cold]
    fn turn_pages(&mut self, now_ns: u64) -> bool {
        let unsent_max = PAGE_UNSENT_BYTES_MAX.min(self.limits.unsent_bytes_max / 2);
        let (pages, patience_ns) =
            (std::mem::take(&mut self.pages), nanoseconds(self.limits.logon_timeout));
        let before = pages.len();
        for (partition, page, since_ns) in pages {
            let (ticket, connection) = (page.ticket, page.ticket.connection());
            let next = partition + usize::from(page.after.is_none());
            if !self.gateway.is_current(ticket) {
                continue;
            } else if next == self.links.len() {
                self.gateway.restated(
                    ticket,
                    self.first + partition as u16,
                    now_ns,
                    &mut self.sockets,
                );
                self.sockets.wake(connection);
            } else if self.sockets.unsent(connection) <= unsent_max {
                self.links[next].send(Request::Restate(page), None);
            } else if now_ns.saturating_sub(since_ns) > patience_ns {
                self.cut_off(connection);
            } else {
                self.pages.push((partition, page, since_ns));
            }
        }
        self.pages.len() < before
    }

    #[cold]
    fn open(&mut self, id: ConnectionId, now_ns: u64) {
        if self.stage != Stage::Serving || !self.door.open(id.index(), self.sockets.tcp.peer(id)) {
            return self.sockets.tcp.abort(id);
        }
        self.sockets.open(id);
        self.gateway.open(id.index(), now_ns);
        if let Some(silent) = self.door.crowded_out(self.sockets.tcp.open_connections(), id.index())
        {
            self.sockets.abort(silent);
            self.closed(silent);
        }
    }

    /// Ends the connection of a member that does not read.
    #[cold]
    fn cut_off(&mut self, connection: usize) {
        let (peer, unsent_bytes) = (self.sockets.peer(connection), self.sockets.unsent(connection));
        self.log.say(Notice::CutOff { peer, unsent_bytes });
        self.sockets.abort(connection);
        self.closed(connection);
    }

    #[cold]
    fn closed(&mut self, connection: usize) {
        self.door.closed(connection);
        self.meter.closed(connection);
        if let Some(session) = self.gateway.closed(connection) {
            for link in &mut self.links {
                link.send(Request::Command(Command::EndSession(session)), None);
            }
        }
    }

    /// Says whether it ended any connection.
    #[cold]
    fn tick(&mut self, now_ns: u64) -> bool {
        self.tick_due_ns = now_ns.saturating_add(TICK_NS);
        let mut silent = Vec::new();
        // While it drains it reads no heartbeats, so it can miss none.
        if self.stage == Stage::Serving {
            self.gateway.tick(now_ns, &mut self.sockets, &mut silent);
        }
        silent.iter().for_each(|&connection| self.follow(connection, Step::Close));
        !silent.is_empty()
    }

    #[cold]
    fn end(&mut self, busy: bool, now_ns: u64) -> Progress {
        let failed = self.ending.has_failed();
        self.links.iter_mut().for_each(Link::close);
        let answered = self.links.iter_mut().all(|link| link.answers.is_finished());
        if self.stage == Stage::Draining && (answered || failed) {
            let why = if failed { "the venue has failed" } else { "the venue is stopping" };
            for connection in self.sockets.open_connections() {
                self.gateway.force_out(connection, why, now_ns, &mut self.sockets);
                self.follow(connection, Step::Close);
            }
            self.stage = Stage::Closing;
            return Progress::Busy;
        }
        let sent = self.sockets.tcp.open_connections() == 0 || self.sockets.broken;
        if self.stage == Stage::Closing && sent {
            Progress::Finished
        } else {
            Progress::busy_if(busy)
        }
    }

    #[inline]
    fn check(&mut self, result: std::io::Result<()>) {
        if let Err(cause) = result {
            self.sockets.broken = true;
            self.ending.fail(Error::host("serve the sockets")(cause));
        }
    }
}

fn nanoseconds(duration: Duration) -> u64 {
    u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX)
}
