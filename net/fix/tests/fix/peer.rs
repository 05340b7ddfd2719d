//! Messages as text, and an acceptor with an application that echoes.

use std::collections::HashSet;

use uncross_fix::{Acceptor, Body, Dictionary, Entry, Frame, Message, Step, Time, tag};

pub(crate) const SECOND_NS: u64 = 1_000_000_000;
pub(crate) const START_NS: u64 = 1_800_000_000 * SECOND_NS;

/// Adds BodyLength and CheckSum to fields that end in `|`, where they are missing.
pub(crate) fn complete(text: &str) -> Vec<u8> {
    let mut text = text.replace('|', "\x01");
    if text.starts_with("8=") && !text.contains("\x019=") {
        let start = text.find('\x01').unwrap() + 1;
        let end = text.find("\x0110=").map_or(text.len(), |end| end + 1);
        text.insert_str(start, &format!("9={}\x01", end - start));
    }
    if !text.contains("\x0110=") {
        let sum = text.bytes().map(usize::from).sum::<usize>() % 256;
        text += &format!("10={sum:03}\x01");
    }
    text.into_bytes()
}

/// A message from `35=D|11=a`, with a standard header.
pub(crate) fn framed(ids: [&str; 2], number: u32, now_ns: u64, text: &str) -> Vec<u8> {
    let ([sender, target], text, now) = (ids, format!("{text}|"), Time(now_ns));
    let (kind, rest) = text.split_once('|').unwrap();
    let rest = rest.replace("<NOW>", &now.to_string());
    complete(&format!("8=FIX.4.4|{kind}|34={number}|49={sender}|52={now}|56={target}|{rest}"))
}

/// Takes all messages out of an acceptor's output.
pub(crate) fn messages(output: &mut Vec<u8>) -> Vec<Message> {
    let (bytes, mut used, mut messages) = (std::mem::take(output), 0, Vec::new());
    while used < bytes.len() {
        let Frame::Message(length, message) = Frame::first(&bytes[used..]) else {
            panic!("garbled output: {}", bytes[used..].escape_ascii());
        };
        used += length;
        messages.push(message);
    }
    messages
}

/// Asserts that there is a message for each pattern, with its fields. `58=` is an absent one.
#[track_caller]
pub(crate) fn expect(messages: &[Message], patterns: &[&str]) {
    let matches = |(message, pattern): (&Message, &&str)| {
        pattern
            .split('|')
            .map(|field| field.split_once('=').unwrap())
            .all(|(tag, value)| message.get(tag.parse().unwrap()).unwrap_or("") == value)
    };
    let right = messages.len() == patterns.len() && messages.iter().zip(patterns).all(matches);
    assert!(right, "expected {patterns:#?}\ngot {messages:#?}");
}

/// The acceptor ISLD with the session TW44. It echoes orders and security definitions.
pub(crate) struct Echo {
    pub acceptor: Acceptor<Vec<Entry>>,
    pub now_ns: u64,
    pub inboxes: [Vec<u8>; 3],
    pub closed: [bool; 3],
    /// The ClOrdIDs that the application was given, in order.
    pub delivered: Vec<String>,
    seen: HashSet<String>,
}

impl Echo {
    pub(crate) fn new(dictionary: &Dictionary) -> Echo {
        let mut acceptor = Acceptor::new("ISLD", dictionary.clone(), 10 * SECOND_NS, Vec::new());
        acceptor.add_session("TW44");
        let (inboxes, closed, delivered, seen) = Default::default();
        Echo { acceptor, now_ns: START_NS, inboxes, closed, delivered, seen }
    }

    pub(crate) fn connect(&mut self, connection: usize) {
        self.acceptor.open(connection, self.now_ns);
        (self.inboxes[connection], self.closed[connection]) = (Vec::new(), false);
    }

    pub(crate) fn feed(&mut self, connection: usize, bytes: &[u8]) {
        self.inboxes[connection].extend(bytes);
        loop {
            let (used, step) =
                self.acceptor.read(connection, &self.inboxes[connection], self.now_ns);
            self.inboxes[connection].drain(..used);
            match step {
                Step::Wait => return self.note_ends(),
                Step::Continue => {}
                Step::Authenticate(..) => {
                    _ = self.acceptor.authenticated(connection, Ok(()), self.now_ns)
                }
                Step::Application(session, message) => self.echo(session, &message),
            }
        }
    }

    pub(crate) fn wait(&mut self, duration_ns: u64) {
        self.now_ns += duration_ns;
        self.acceptor.tick(self.now_ns);
        self.note_ends();
    }

    fn note_ends(&mut self) {
        self.acceptor.take_ended().iter().for_each(|ended| self.closed[ended.connection] = true);
    }

    fn echo(&mut self, session: usize, message: &Message) {
        if !matches!(message.kind(), "D" | "d") {
            return self.acceptor.refuse_kind(session, message, self.now_ns);
        }
        let id = message.get(tag::CL_ORD_ID).unwrap_or_default();
        self.delivered.push(id.to_owned());
        if !self.seen.insert(id.to_owned()) && message.flag(tag::POSS_RESEND) {
            return;
        }
        let header = [8, 9, 10, 34, 35, 43, 49, 52, 56, 122];
        let mut fields: Vec<_> =
            message.fields().filter(|(tag, _)| !header.contains(tag)).collect();
        fields.sort_by_key(|(tag, _)| (*tag != tag::POSS_RESEND, *tag));
        let add = |body: Body, (tag, value)| body.with(tag, value);
        let body = fields.into_iter().fold(Body::new(message.kind()), add);
        self.acceptor.send(session, body, self.now_ns);
    }
}
