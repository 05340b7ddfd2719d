//! Does what a venue does around the gateway.

use std::collections::VecDeque;
use std::io::Cursor;

use jiff::civil::date;
use uncross_core::{
    Capacity, Command, Engine, Event, Instrument, InstrumentId, Member, MemberId, Percent, Phase,
    Session, SessionId, TickTable, TradingDay,
};

use super::*;
use crate::{Archive, Directory, Gateway, Settings, Step, Ticket};

/// Session numbers. The tens are the member, whose one trader has that number plus 100.
pub(super) const ALPHA: u32 = 10;
pub(super) const ALPHA_OTHER: u32 = 11;
pub(super) const BETA: u32 = 20;
pub(super) const SESSIONS: [u32; 3] = [ALPHA, ALPHA_OTHER, BETA];
pub(super) const PASSWORD: &str = "secret";
pub(super) const PRODUCT: i32 = 5;
pub(super) const SECOND_NS: u64 = 1_000_000_000;
/// On 5 January 2026.
const NOON_NS: u64 = 1_767_607_200 * SECOND_NS;

pub(super) fn user_of(session: u32) -> u32 {
    session / 10 + 100
}

/// Two partitions in continuous trading, with security ids 1 and 2: tick 1, reference 100, ALPHA
/// as market maker. Instrument 2 has ranges of 10%, and SAF-11 where the profile has it.
pub(super) struct Rig {
    pub(super) gateway: Gateway,
    pub(super) engines: Vec<Engine>,
    pub(super) now_ns: u64,
    /// While true, the matchers do nothing.
    pub(super) stalled: bool,
    pub(super) lines: Vec<Line>,
    /// All that the gateway has sent and a test has taken.
    pub(super) transcript: Vec<Seen>,
    pub(super) archive: Archive<Cursor<Vec<u8>>>,
    pub(super) record: Vec<Applied>,
    outboxes: Vec<Vec<u8>>,
    work: VecDeque<Work>,
    sequences: [u64; 2],
}

/// A partition, a sequence and a time, a command and its events.
pub(super) type Applied = (u16, (u64, u64), Command, Vec<Event>);

#[derive(Default)]
pub(super) struct Line {
    pub(super) open: bool,
    pub(super) request: u32,
    pub(super) user: u32,
    inbox: Vec<u8>,
}

#[allow(clippy::large_enum_variant)]
enum Work {
    Command(u16, Command),
    Restate(Ticket, SessionId),
}

impl Rig {
    pub(super) fn new(profile: Profile) -> Rig {
        let engine = |partition| Engine::new(Capacity::new(1000, 1, 3), partition).unwrap();
        let mut rig = Rig {
            gateway: Gateway::new(Directory::default(), Settings::default()),
            engines: vec![engine(0), engine(1)],
            now_ns: NOON_NS,
            stalled: false,
            lines: Vec::new(),
            transcript: Vec::new(),
            archive: Archive::new(Cursor::default(), 2, Settings::default()),
            record: Vec::new(),
            outboxes: Vec::new(),
            work: VecDeque::new(),
            sequences: [0; 2],
        };
        for partition in 0..2 {
            rig.define_members(partition);
            rig.open_instrument(partition, profile);
        }
        rig
    }

    fn define_members(&mut self, partition: u16) {
        for (index, code) in ["ALPHA", "BETA"].into_iter().enumerate() {
            let (id, mut member) = (MemberId(index as u32), Member::default());
            member.code = code.parse().unwrap();
            self.gateway.directory_mut().define_member(id, &member);
            self.gateway.directory_mut().define_user(id, 101 + id.0);
            self.set_up(partition, Command::DefineMember(id, member));
        }
        for (index, number) in SESSIONS.into_iter().enumerate() {
            let (id, session) =
                (SessionId(index as u32), Session::new(MemberId(number / 20), number));
            self.gateway.directory_mut().define_session(id, &session);
            self.set_up(partition, Command::DefineSession(id, session));
        }
    }

    fn open_instrument(&mut self, partition: u16, profile: Profile) {
        let (id, ticks) = (InstrumentId(0), TickTable::fixed(Price::whole(1)).unwrap());
        let mut it = Instrument::new(u64::from(partition) + 1, profile, ticks, Price::whole(100));
        it.product_id = PRODUCT as u32;
        it.market_makers.push(MemberId(0));
        if partition == 1 {
            [it.dynamic_range, it.static_range] = [Some(Percent::whole(10)); 2];
            it.reasonability = profile != Profile::Xetra13;
        }
        self.gateway.directory_mut().define_instrument(partition, id, &it);
        self.set_up(partition, Command::DefineInstrument(id, Box::new(it)));
        let day = TradingDay::new(date(2026, 1, 5), date(2026, 1, 6), NOON_NS, 1);
        self.set_up(partition, Command::StartDay(id, day));
        self.set_up(partition, Command::Schedule(id, Phase::Continuous));
    }

    fn set_up(&mut self, partition: u16, command: Command) {
        let events = self.apply(partition, &command);
        assert!(!matches!(events[..], [Event::Rejected(_)]), "{command:?}: {events:?}");
    }

    /// Applies a command, and reports it to the gateway.
    pub(super) fn apply(&mut self, partition: u16, command: &Command) -> Vec<Event> {
        let (index, mut events) = (usize::from(partition), Vec::new());
        self.now_ns += 1000;
        self.sequences[index] += 1;
        self.engines[index].apply(self.now_ns, command, &mut events);
        self.gateway.begin(partition, self.sequences[index], self.now_ns, command, self.now_ns);
        events.iter().for_each(|event| self.gateway.event(partition, event, &mut self.outboxes));
        self.gateway.end(partition, &mut self.outboxes);
        self.archive
            .begin(partition, (self.sequences[index], self.now_ns), command.clone())
            .unwrap();
        events.iter().for_each(|event| self.archive.event(partition, event).unwrap());
        self.archive.end(partition).unwrap();
        let deliver = |it| drop(self.gateway.deliver(it, self.now_ns, &mut self.outboxes));
        self.archive.publish(self.now_ns, deliver).unwrap();
        let stamp = (self.sequences[index], self.now_ns);
        self.record.push((partition, stamp, command.clone(), events.clone()));
        events
    }

    pub(super) fn schedule(&mut self, partition: u16, phase: Phase) {
        self.apply(partition, &Command::Schedule(InstrumentId(0), phase));
    }

    /// Takes the first free index, as a transport does.
    pub(super) fn connect(&mut self) -> usize {
        let free = self.lines.iter().position(|line| !line.open);
        let connection = free.unwrap_or_else(|| {
            self.lines.push(Line::default());
            self.outboxes.push(Vec::new());
            self.lines.len() - 1
        });
        self.lines[connection] = Line { open: true, ..Line::default() };
        self.outboxes[connection].clear();
        self.gateway.open(connection, self.now_ns);
        connection
    }

    /// Logs a session and its trader on, and drops the answers.
    pub(super) fn log_on(&mut self, session: u32) -> usize {
        let connection = self.connect();
        self.log_on_at(connection, session);
        assert_eq!(self.take(connection).last().unwrap().name, "UserLoginResponse");
        connection
    }

    pub(super) fn log_on_at(&mut self, connection: usize, session: u32) {
        self.lines[connection].user = user_of(session);
        self.send(connection, logon(session, PASSWORD));
        self.send(connection, user_logon(user_of(session), PASSWORD));
    }

    /// Gives a request the connection's next MsgSeqNum, and its trader.
    pub(super) fn number(&mut self, connection: usize, request: &[u8]) -> Vec<u8> {
        let (line, mut bytes) = (&mut self.lines[connection], request.to_vec());
        line.request += 1;
        bytes[16..20].copy_from_slice(&line.request.to_le_bytes());
        bytes[20..24].copy_from_slice(&line.user.to_le_bytes());
        bytes
    }

    pub(super) fn send(&mut self, connection: usize, request: impl Message) {
        self.send_bytes(connection, request.as_bytes());
    }

    pub(super) fn send_bytes(&mut self, connection: usize, request: &[u8]) {
        let bytes = self.number(connection, request);
        self.feed(connection, &bytes);
    }

    pub(super) fn feed(&mut self, connection: usize, bytes: &[u8]) {
        self.lines[connection].inbox.extend_from_slice(bytes);
        self.run();
    }

    /// Works until nothing more can be done.
    pub(super) fn run(&mut self) {
        loop {
            (0..self.lines.len()).for_each(|connection| self.read(connection));
            if self.stalled {
                return;
            }
            if let Some(query) = self.gateway.next_query() {
                let delivery = self.archive.answer(query, self.now_ns).unwrap();
                delivery.and_then(|it| self.gateway.deliver(it, self.now_ns, &mut self.outboxes));
                continue;
            }
            match self.work.pop_front() {
                Some(Work::Command(partition, command)) => drop(self.apply(partition, &command)),
                Some(Work::Restate(ticket, session)) => self.restate(ticket, session),
                None => return,
            }
        }
    }

    fn read(&mut self, connection: usize) {
        while self.lines[connection].open {
            let inbox = &mut self.lines[connection].inbox;
            let (used, step) =
                self.gateway.read(connection, inbox, self.now_ns, &mut self.outboxes);
            inbox.drain(..used);
            if !self.follow(connection, step) {
                return;
            }
        }
    }

    /// Says whether to read on.
    fn follow(&mut self, connection: usize, step: Step) -> bool {
        match step {
            Step::Continue => {}
            Step::Incomplete | Step::Wait => return false,
            Step::Submit(partition, it) => self.work.push_back(Work::Command(partition, it)),
            Step::Restate(ticket, session) => self.work.push_back(Work::Restate(ticket, session)),
            Step::Close => self.hang_up(connection),
            Step::CheckPassword(check) => {
                let (correct, out) = (check.password() == PASSWORD.as_bytes(), &mut self.outboxes);
                let step = self.gateway.password_checked(check.ticket, correct, self.now_ns, out);
                return self.follow(connection, step.unwrap());
            }
        }
        true
    }

    fn restate(&mut self, ticket: Ticket, session: SessionId) {
        for (partition, engine) in (0..).zip(&self.engines) {
            for view in engine.session_orders(session, None) {
                self.gateway.restate(ticket, partition, &view, self.now_ns, &mut self.outboxes);
            }
        }
        self.gateway.restated(ticket, 1, self.now_ns, &mut self.outboxes);
    }

    pub(super) fn hang_up(&mut self, connection: usize) {
        self.lines[connection].open = false;
        if let Some(session) = self.gateway.closed(connection) {
            self.work.extend((0..2).map(|it| Work::Command(it, Command::EndSession(session))));
        }
    }

    /// The member has shut down its sending half.
    pub(super) fn end_input(&mut self, connection: usize) {
        let unread = self.lines[connection].inbox.len();
        let step = self.gateway.input_ended(connection, unread, self.now_ns, &mut self.outboxes);
        self.follow(connection, step);
    }

    pub(super) fn pass(&mut self, duration_ns: u64) {
        let mut closing = Vec::new();
        self.now_ns += duration_ns;
        self.gateway.tick(self.now_ns, &mut self.outboxes, &mut closing);
        closing.into_iter().for_each(|connection| self.hang_up(connection));
    }

    /// All that was sent to a connection since the last call.
    pub(super) fn take(&mut self, connection: usize) -> Vec<Seen> {
        let seen = Seen::all(&std::mem::take(&mut self.outboxes[connection]));
        self.transcript.extend(seen.iter().cloned());
        seen
    }

    /// Checks that exactly these messages were sent; see [`Seen::check`].
    #[track_caller]
    pub(super) fn expect(&mut self, connection: usize, expected: &[&str]) {
        let seen = self.take(connection);
        assert_eq!(seen.len(), expected.len(), "{seen:#?}");
        for (seen, expected) in seen.iter().zip(expected) {
            seen.check(expected);
        }
    }
}
