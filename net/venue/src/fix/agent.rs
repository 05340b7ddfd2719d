//! The agent that serves FIX, on a thread of its own.
//!
//! A round reads sockets and records, stores what came of them in one batch, and only then lets
//! messages and commands leave. It waits for that write itself: each message that it could send
//! meanwhile has a sequence number, and so would wait too.

use std::collections::BTreeSet;
use std::io;
use std::os::fd::BorrowedFd;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use uncross_config::Limits;
use uncross_eti::Account;
use uncross_fix::{Ended, Gateway, Turn};
use uncross_guard::Shares;
use uncross_journal::Record;
use uncross_os::mpsc::TryRecvError;
use uncross_runtime::{self as runtime, Clock, Progress};
use uncross_transport::{ConnectionId, Notice as Change, Transport};

use super::link::{Lane, Memorist, Records};
use super::store::FileStore;
use crate::guard::Door;
use crate::link::Ending;
use crate::metrics::GatewayMeter;
use crate::notice::Log;
use crate::roster::Watch;
use crate::tcp::Tcp;
use crate::{Error, Notice};

const RECORDS_MAX: usize = 4096;
/// Followers read only as far as is stored as reported, and a new leader must read the rest.
const UNSAVED_COMMANDS_MAX: u64 = 20_000;
const TICK_NS: u64 = 10_000_000;
/// While anyone is connected, it looks for records this often.
const NAP: Duration = Duration::from_millis(2);
/// With more than this left to read, a member gets no resend or market data.
const UNSENT_BYTES: usize = 256 * 1024;
/// The log hears of a connection that never logged on at most this often.
const QUIET_NS: u64 = 1_000_000_000;

pub(super) struct Parts {
    pub tcp: Tcp,
    pub gateway: Gateway<FileStore>,
    pub watch: Watch,
    pub path: PathBuf,
    /// Members compare SendingTime with their own clocks, whatever time the venue keeps.
    pub host: Clock,
    /// One for each partition that is matched here, from this one on.
    pub lanes: Vec<Lane>,
    pub first: u16,
    pub records: Records,
    pub door: Door<usize>,
    pub shares: Shares,
    pub memorist: Memorist,
    pub meter: GatewayMeter,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Serving,
    /// Reads no more, and reports until the journal has closed.
    Draining,
    /// Waits for the last bytes to leave.
    Closing,
}

pub(super) struct Agent {
    parts: Parts,
    limits: Limits,
    stage: Stage,
    /// By connection.
    slots: Vec<Option<ConnectionId>>,
    /// Those that may have a message to read.
    ready: BTreeSet<usize>,
    /// Those that end once this round's output is theirs.
    ended: Vec<Ended>,
    tick_due_ns: u64,
    quiet_until_ns: u64,
    log: Log,
    ending: Arc<Ending>,
}

impl runtime::Agent for Agent {
    fn poll(&mut self, venue_ns: u64) -> Progress {
        self.round(venue_ns).unwrap_or_else(|error| {
            self.ending.fail(error);
            Progress::Finished
        })
    }

    fn park(&mut self, wake: BorrowedFd<'_>, timeout: Duration) -> bool {
        let tcp = &mut self.parts.tcp;
        let timeout = if tcp.open_connections() > 0 { NAP.min(timeout) } else { timeout };
        tcp.wait(Some(wake), timeout).unwrap_or_else(|cause| self.ending.fail(broken(cause)));
        true
    }
}

fn broken(cause: io::Error) -> Error {
    Error::host("serve the FIX sockets")(cause)
}

impl Agent {
    pub(super) fn new(parts: Parts, limits: Limits, log: Log, ending: Arc<Ending>) -> Agent {
        Agent {
            parts,
            limits,
            stage: Stage::Serving,
            slots: Vec::new(),
            ready: BTreeSet::new(),
            ended: Vec::new(),
            tick_due_ns: 0,
            quiet_until_ns: 0,
            log,
            ending,
        }
    }

    fn round(&mut self, venue_ns: u64) -> Result<Progress, Error> {
        if self.stage == Stage::Serving && self.ending.is_stopping() {
            self.stage = Stage::Draining;
        }
        let now_ns = self.parts.host.now_ns();
        let mut busy = self.poll_sockets(now_ns)?;
        if self.stage == Stage::Closing {
            let sent = self.parts.tcp.open_connections() == 0;
            if sent && !self.ending.has_failed() {
                self.parts.memorist.waiting = Some(true);
                self.remember(now_ns)?;
            }
            return Ok(if sent { Progress::Finished } else { Progress::busy_if(busy) });
        }
        let (reported, journal_closed) = self.report(now_ns);
        if self.stage == Stage::Serving {
            busy |= self.serve(venue_ns, now_ns);
        } else if journal_closed || self.ending.has_failed() {
            let why = if self.ending.has_failed() {
                "the venue has failed"
            } else {
                "the venue is stopping"
            };
            for (connection, _) in self.connections() {
                self.parts.gateway.acceptor().log_out(connection, why, now_ns);
            }
            self.stage = Stage::Closing;
        }
        busy |= self.commit(now_ns)?;
        self.remember(now_ns)?;
        Ok(Progress::busy_if(reported | busy))
    }

    fn remember(&mut self, now_ns: u64) -> Result<(), Error> {
        let Parts { gateway, memorist, path, .. } = &mut self.parts;
        super::recovery::remember(gateway, memorist, (path, now_ns), |notice| self.log.say(notice))
    }

    fn connections(&self) -> Vec<(usize, ConnectionId)> {
        self.slots.iter().flatten().map(|id| (id.index(), *id)).collect()
    }

    fn poll_sockets(&mut self, now_ns: u64) -> Result<bool, Error> {
        let mut changes = Vec::new();
        self.parts.tcp.poll(&mut changes).map_err(broken)?;
        for change in &changes {
            match *change {
                Change::Opened(id) => self.open(id, now_ns),
                Change::Readable(id) => _ = self.ready.insert(id.index()),
                Change::Refusing(shortage) => self.log.say(Notice::Refusing(shortage.to_string())),
                _ => {}
            }
        }
        Ok(!changes.is_empty())
    }

    fn open(&mut self, id: ConnectionId, now_ns: u64) {
        let (Parts { tcp, door, gateway, .. }, connection) = (&mut self.parts, id.index());
        if self.stage != Stage::Serving || !door.open(connection, tcp.peer(id)) {
            return tcp.abort(id);
        }
        self.slots.resize(self.slots.len().max(connection + 1), None);
        self.slots[connection] = Some(id);
        gateway.acceptor().open(connection, now_ns);
        if let Some(silent) = door.crowded_out(tcp.open_connections(), connection) {
            gateway.acceptor().close(silent, None);
            self.abort(silent);
        }
    }

    /// Frees the slot of a connection that the acceptor has closed, and drops its output.
    fn abort(&mut self, connection: usize) {
        self.slots[connection].take().into_iter().for_each(|id| self.parts.tcp.abort(id));
        self.parts.door.closed(connection);
        self.parts.meter.closed(connection);
        // A newcomer in this slot must not be taken for it.
        let others = self.parts.gateway.take_ended().into_iter();
        self.ended.extend(others.filter(|ended| ended.connection != connection));
    }

    /// Takes durable records. Says whether there were any, and whether the last has come.
    fn report(&mut self, now_ns: u64) -> (bool, bool) {
        let Parts { tcp, gateway, lanes, first, records, shares, meter, watch, .. } =
            &mut self.parts;
        let has_room = |at: usize| self.slots[at].is_some_and(|id| tcp.unsent(id) < UNSENT_BYTES);
        let (mut count, mut closed) = (0, false);
        while count < RECORDS_MAX {
            let next = records.receiver.try_recv();
            // After the record has come, as it may be about something new.
            if let Some(edition) = watch.news() {
                let (directory, logins) = super::served(&edition);
                gateway.redefine(directory, logins);
                shares.follow(&edition.roster.owners());
            }
            let (partition, record) = match next {
                Ok(next) => next,
                Err(error) => {
                    closed = error == TryRecvError::Disconnected;
                    break;
                }
            };
            if let Record::Command { command, .. } = &record {
                gateway.settle(partition, now_ns, has_room);
                if let Some(origin) = command.origin() {
                    shares.answered(origin.session);
                    meter.answering(origin);
                }
            }
            super::show(gateway, partition, &record, now_ns);
            lanes[usize::from(partition - *first)].received += 1;
            count += 1;
        }
        records.taken(count);
        for (partition, _) in (*first..).zip(lanes).filter(|(_, lane)| lane.is_between_commands()) {
            gateway.settle(partition, now_ns, has_room);
        }
        (count > 0, closed)
    }

    /// Logons, input, resends and timers. Says whether it got on.
    fn serve(&mut self, venue_ns: u64, now_ns: u64) -> bool {
        let mut busy = false;
        while let Some((connection, admitted)) = self.parts.door.next_result() {
            let verdict = admitted.then_some(()).ok_or("its password or address is not accepted");
            self.ended.extend(self.parts.gateway.take_ended());
            self.parts.gateway.authenticated(connection, verdict, now_ns);
            if let Some(session) = self.parts.gateway.session_of(connection) {
                let peer = self.slots[connection].and_then(|id| self.parts.tcp.peer(id));
                self.parts.meter.logged_on(connection, session, peer);
            }
            self.ready.insert(connection);
        }
        busy |= self.parts.shares.release(venue_ns, |connection| _ = self.ready.insert(connection));
        for connection in std::mem::take(&mut self.ready) {
            if let Some(&Some(id)) = self.slots.get(connection) {
                busy |= self.read(id, venue_ns, now_ns);
            }
        }
        for (connection, id) in self.connections() {
            let has_room = self.parts.tcp.unsent(id) < UNSENT_BYTES;
            busy |= has_room && self.parts.gateway.acceptor().resend(connection, now_ns);
        }
        if now_ns >= self.tick_due_ns {
            self.tick_due_ns = now_ns + TICK_NS;
            self.parts.gateway.acceptor().tick(now_ns);
        }
        busy
    }

    /// Reads a connection's share of this round, and says whether it read anything.
    fn read(&mut self, id: ConnectionId, venue_ns: u64, now_ns: u64) -> bool {
        let Parts { tcp, gateway, door, shares, .. } = &mut self.parts;
        let (connection, unsent, input_ended) = (id.index(), tcp.unsent(id), tcp.input_ended(id));
        let member = door.member(connection);
        let room = member.map_or(Shares::BATCH, |member| shares.room(member, venue_ns));
        let (input, earlier) = (tcp.buffers(id).0, gateway.commands().len());
        let (mut used, mut messages, mut turn) = (0, 0, Turn::Continue);
        while messages < room && turn == Turn::Continue {
            let bytes;
            // Its own requests are not to get it cut off.
            let unsent = unsent + gateway.acceptor().output(connection).len();
            (bytes, turn) = if unsent < self.limits.unsent_bytes_max / 2 {
                gateway.read(connection, &input[used..], now_ns)
            } else {
                (0, Turn::Held)
            };
            (used, messages) = (used + bytes, messages + usize::from(turn == Turn::Continue));
        }
        tcp.consume(id, used);
        let origins = gateway.commands()[earlier..].iter().filter_map(|(_, it)| it.origin());
        origins.for_each(|origin| shares.sent(origin.session));
        member.into_iter().for_each(|member| shares.read(member, messages, venue_ns));
        match (turn, member) {
            (Turn::Incomplete, _) if input_ended => gateway.acceptor().close(connection, None),
            (Turn::Incomplete, _) => {}
            (Turn::CheckPassword(login, password), _) => {
                let account = Account::Session(gateway.session_number(login));
                door.check(connection, account, password.as_bytes(), connection);
            }
            (Turn::Continue, Some(member)) => {
                gateway.acceptor().excuse(connection, now_ns);
                shares.wait(member, connection, messages);
            }
            (Turn::Held | Turn::Continue, _) => _ = self.ready.insert(connection),
        }
        messages > 0 || used > 0
    }

    /// Stores this round, and then lets its commands and messages leave. Says whether any did.
    fn commit(&mut self, now_ns: u64) -> Result<bool, Error> {
        let Parts { gateway, lanes, first, records, path, .. } = &mut self.parts;
        self.ended.extend(gateway.take_ended());
        if gateway.acceptor().store().mandate.is_some() {
            gateway.save_positions(UNSAVED_COMMANDS_MAX);
        }
        gateway.checkpoint();
        let (store, closing) = (gateway.acceptor().store(), self.stage == Stage::Closing);
        let stored = store.commit().and_then(|()| if closing { store.sync() } else { Ok(()) });
        stored.map_err(super::failure(path))?;

        records.set_eager(gateway.is_waiting());
        for (partition, command) in gateway.take_commands() {
            // The end of a session goes to every partition, and the earlier ones are other nodes'.
            if let Some(place) = partition.checked_sub(*first) {
                lanes[usize::from(place)].queue(command);
            }
        }
        let stopping = self.stage != Stage::Serving;
        let mut busy = lanes.iter_mut().fold(false, |busy, lane| lane.send(stopping) | busy);
        for (connection, id) in self.connections() {
            let output = std::mem::take(self.parts.gateway.acceptor().output(connection));
            if !output.is_empty() {
                self.parts.tcp.outbox(id).extend(output);
                busy = true;
            }
        }
        for ended in std::mem::take(&mut self.ended) {
            self.close(ended, now_ns);
            busy = true;
        }
        self.parts.tcp.flush().map_err(broken)?;
        self.parts.meter.sent();
        for (connection, id) in self.connections() {
            let (peer, unsent_bytes) = (self.parts.tcp.peer(id), self.parts.tcp.unsent(id));
            if unsent_bytes > self.limits.unsent_bytes_max {
                self.log.say(Notice::CutOff { peer, unsent_bytes });
                self.parts.gateway.acceptor().close(connection, None);
                self.abort(connection);
            }
        }
        Ok(busy)
    }

    fn close(&mut self, Ended { connection, session, fault, .. }: Ended, now_ns: u64) {
        let Some(id) = self.slots[connection].take() else { return };
        if let Some(fault) = fault.filter(|_| session.is_some() || now_ns >= self.quiet_until_ns) {
            self.quiet_until_ns = now_ns + QUIET_NS;
            let peer = self.parts.tcp.peer(id).map_or("a peer".to_owned(), |it| it.to_string());
            let who = session.map_or(peer, |login| {
                format!("session {}", self.parts.gateway.session_number(login))
            });
            self.log.say(Notice::Fix(format!("{who} was disconnected: {fault}")));
        }
        self.parts.tcp.close(id);
        self.parts.meter.closed(connection);
        self.parts.door.closed(connection);
    }
}
