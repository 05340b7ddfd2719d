//! A member with a FIX engine: it keeps its sequence numbers, and takes each message in its turn.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{ErrorKind, Read, Write};
use std::time::Duration;

use uncross_config::FixLogin;
use uncross_core::{OrderId, Price, Reject};
use uncross_fix::{Body, Frame, Header, Message, Time, tag};
use uncross_os::simulation::{Host, Socket};
use uncross_os::time::Instant;

use crate::facts::{Fact, Facts};
use crate::run::{Run, Stage};
use crate::verdict::Violation;

struct Connection {
    socket: Socket,
    input: Vec<u8>,
    output: Vec<u8>,
    is_logged_on: bool,
    /// Those that have come before their turn.
    early: BTreeMap<u32, Message>,
}

struct Member<'a> {
    run: &'a Run,
    login: FixLogin,
    connection: Option<Connection>,
    /// All that it has sent, with its time. `None` is skipped in a resend.
    sent: Vec<Option<(Body, u64)>>,
    expected: u32,
    facts: Facts,
    /// The ClOrdIDs of new orders that have had no answer.
    unanswered: BTreeSet<usize>,
    traded: BTreeSet<usize>,
    /// Those that were refused as their instrument was closed.
    shut_out: BTreeSet<usize>,
}

pub(crate) fn trade(run: &Run, login: FixLogin) {
    let (world, (connection, sent, facts, unanswered, traded, shut_out)) =
        (&run.world, Default::default());
    let mut member =
        Member { run, login, connection, sent, expected: 1, facts, unanswered, traded, shut_out };
    while !world.calm.get() {
        member.listen(world.draw(..16));
        for _ in 0..world.magnitude(1) * u64::from(member.is_logged_on()) {
            let place = world.draw(..run.plan.securities.len() as u64) as usize;
            let terms = (world.draw(1..=2), world.draw(1..40), world.draw(98..=102));
            member.enter(place, terms, world.one_in(6));
        }
    }
    member.listen_until(|member| run.stage.get() >= Stage::Open && member.is_logged_on());
    let orders = [(1, 1, 110), (2, 1, 90)];
    let mut ids = orders.map(|terms| member.enter(0, terms, false));
    while !member.unanswered.is_empty() || !ids.iter().any(|id| member.traded.contains(id)) {
        member.listen(20);
        // Even this instrument closes for a moment at midnight.
        for (id, terms) in ids.iter_mut().zip(orders) {
            if member.is_logged_on() && member.shut_out.remove(id) {
                *id = member.enter(0, terms, false);
            }
        }
    }
    world.note("a trade over FIX");
    run.finish_stage(&member.login.member);
    member.listen_until(|_| run.stage.get() == Stage::Closing);
    member.connection = None;
    member.listen_until(Member::is_logged_on);
    member.listen(100);
    run.told.borrow_mut().insert(member.login.session, member.facts);
    run.finish_stage(&member.login.member);
}

impl Member<'_> {
    fn is_logged_on(&self) -> bool {
        self.connection.as_ref().is_some_and(|connection| connection.is_logged_on)
    }

    fn listen_until(&mut self, done: impl Fn(&Self) -> bool) {
        while !done(self) {
            self.listen(20);
        }
    }

    /// Logs on if need be, and takes messages for a while.
    fn listen(&mut self, duration_ms: u64) {
        if self.connection.is_none() {
            self.run.world.sleep_ms(2..8);
            let Ok(socket) = Socket::connect(self.login.address) else { return };
            let (input, output, is_logged_on, early) = Default::default();
            self.connection = Some(Connection { socket, input, output, is_logged_on, early });
            let logon = Body::new("A").with(98, 0).with(108, 300);
            self.send(logon.with(554, self.login.password.as_str()), false);
        }
        let until = Instant::now() + Duration::from_millis(duration_ms);
        while let Some(Connection { socket, input, output, .. }) = &mut self.connection {
            if let Frame::Message(bytes, message) = Frame::first(input) {
                input.drain(..bytes);
                self.receive(message);
                continue;
            }
            // A lost connection shows in the read.
            output.drain(..socket.write(output).unwrap_or(0));
            let mut buffer = [0; 2048];
            match socket.read(&mut buffer) {
                Ok(count @ 1..) => input.extend_from_slice(&buffer[..count]),
                Err(error) if error.kind() == ErrorKind::WouldBlock => match Instant::now() {
                    now if now >= until => return,
                    now => socket.wait(!output.is_empty(), until - now),
                },
                _ => self.connection = None,
            }
        }
    }

    fn receive(&mut self, message: Message) {
        let number = message.number(tag::MSG_SEQ_NUM).expect("every message has a number");
        if number < self.expected && !message.flag(tag::POSS_DUP_FLAG) {
            let detail = format!("expected {}, and got {message:?}", self.expected);
            return self.run.world.give_up(Violation::AnswerTakenBack, detail);
        }
        if message.kind() != "8" {
            let (kind, expected) = (message.kind(), self.expected);
            let details = [tag::BEGIN_SEQ_NO, tag::NEW_SEQ_NO, tag::TEXT].map(|it| message.get(it));
            let details = Vec::from_iter(details.into_iter().flatten());
            self.run.world.tell(format!("FIX {kind} {details:?} is {number}, {expected} is due"));
        }
        if message.kind() == "A" && number > self.expected {
            self.run.world.note("a FIX resend by the venue");
            self.send(Body::new("2").with(7, self.expected).with(16, 0), false);
        }
        for again in message.number(tag::BEGIN_SEQ_NO).unwrap_or(u32::MAX)..=self.sent.len() as u32
        {
            self.run.world.note("a FIX resend by the member");
            let skip =
                || (Body::new("4").with(123, 'Y').with(36, again + 1), self.run.world.now_ns());
            let (body, original_ns) = self.sent[again as usize - 1].clone().unwrap_or_else(skip);
            self.write(&body, again, Some(original_ns));
        }
        let connection = self.connection.as_mut().expect("it came from there");
        connection.is_logged_on |= message.kind() == "A";
        connection.early.insert(number, message);
        while let Some(next) =
            self.connection.as_mut().and_then(|it| it.early.remove(&self.expected))
        {
            self.expected = next.number(tag::NEW_SEQ_NO).unwrap_or(self.expected + 1);
            match next.kind() {
                "8" => self.note(&next).expect("an execution report has its fields"),
                "0" | "2" | "4" | "5" | "A" => {}
                _ => self.run.world.violate(Violation::Protocol, format_args!("{next:?}")),
            }
        }
    }

    fn note(&mut self, report: &Message) -> Option<()> {
        let (id, kind) = (report.number(11)?, report.get(150)?);
        if matches!(kind, "0" | "8") && !self.unanswered.remove(&id) {
            self.run.world.violate(Violation::Doubled, format_args!("answered again: {report:?}"));
        }
        let order = || report.number(37).map(OrderId);
        match kind {
            "0" => self.facts.add(Fact::Order(order()?, None)),
            "4" | "C" => self.facts.add(Fact::Cancelled(order()?)),
            "F" => {
                let (trade, price) = (report.number(527)?, Price::whole(report.number(31)?));
                self.facts.add(Fact::Filled(order()?, trade, price, report.number(32)?));
                self.traded.insert(id);
            }
            "8" if report.get(tag::TEXT)?.contains(Reject::Closed.rule()) => {
                self.shut_out.insert(id);
            }
            _ => {}
        }
        Some(())
    }

    /// Gives its ClOrdID.
    fn enter(&mut self, place: usize, terms: (u64, u64, u64), is_fleeting: bool) -> usize {
        let ((side, quantity, price), id) = (terms, self.sent.len());
        let order = Body::new("D").with(11, id).with(55, self.run.plan.symbol(place));
        let order = order.with(54, side).with(38, quantity).with(40, 2).with(44, price).with(59, 1);
        let order = order.with(60, Time(self.run.world.now_ns()));
        self.send(order.with_some(18, is_fleeting.then_some('Q')), true);
        self.unanswered.insert(id);
        id
    }

    fn send(&mut self, body: Body, is_resent: bool) {
        self.write(&body, self.sent.len() as u32 + 1, None);
        self.sent.push(is_resent.then(|| (body, self.run.world.now_ns())));
    }

    fn write(&mut self, body: &Body, number: u32, original_ns: Option<u64>) {
        let (sender, target) = (&self.login.session.to_string(), &self.login.target_comp_id);
        let (time_ns, connection) = (self.run.world.now_ns(), self.connection.as_mut());
        let output = &mut connection.expect("it is connected").output;
        body.encode(&Header { sender, target, number, time_ns, original_ns }, output);
    }
}
