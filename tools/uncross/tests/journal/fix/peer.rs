//! A FIX initiator that keeps its numbers, and takes each message once and in its turn.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use uncross_config::FixLogin;
use uncross_fix::{Body, Dictionary, Frame, Header, Message, Time, tag};
use uncross_venue::Clock;

use crate::venue::PATIENCE;

pub(crate) struct Peer {
    login: FixLogin,
    stream: Option<TcpStream>,
    input: Vec<u8>,
    dictionary: Dictionary,
    /// All that it has sent. `None` is skipped in a resend.
    sent: Vec<Option<(Body, u64)>>,
    expected: u32,
    early: BTreeMap<u32, Message>,
}

pub(crate) fn order(id: impl std::fmt::Display, symbol: &str, side: u8, quantity: u64) -> Body {
    let body = Body::new("D").with(11, id).with(55, symbol).with(54, side).with(38, quantity);
    body.with(40, 2).with(44, 100).with(59, 1).with(60, Time(Clock::new().now_ns()))
}

impl Peer {
    pub(crate) fn new(login: &FixLogin) -> Peer {
        let (login, dictionary, (input, sent, early)) =
            (login.clone(), Dictionary::venue(), Default::default());
        Peer { login, stream: None, input, dictionary, sent, expected: 1, early }
    }

    /// Says whether the venue let it in. It then asks for what it has missed.
    pub(crate) fn log_on(&mut self, address: SocketAddr) -> bool {
        self.log_on_within(address, PATIENCE)
    }

    /// The same, and after so long without a word the connection counts as lost.
    pub(crate) fn log_on_within(&mut self, address: SocketAddr, patience: Duration) -> bool {
        let Ok(stream) = TcpStream::connect_timeout(&address, patience) else { return false };
        stream.set_read_timeout(Some(patience)).unwrap();
        stream.set_write_timeout(Some(patience)).unwrap();
        (self.stream, self.input, self.early) = (Some(stream), Vec::new(), BTreeMap::new());
        self.send_once(
            &Body::new("A").with(98, 0).with(108, 300).with(554, self.login.password.as_str()),
        );
        let Some(answer) = self.read().filter(|answer| answer.kind() == "A") else { return false };
        if answer.number(tag::MSG_SEQ_NUM) != Some(self.expected) {
            self.send_once(&Body::new("2").with(7, self.expected).with(16, 0));
        }
        self.early.insert(answer.number(tag::MSG_SEQ_NUM).unwrap(), answer);
        true
    }

    /// Has the next logon ask for all from the first message on.
    pub(super) fn forget_what_came(&mut self) {
        self.expected = 1;
    }

    pub(crate) fn send(&mut self, body: Body) {
        self.send_once(&body);
        *self.sent.last_mut().unwrap() = Some((body, Clock::new().now_ns()));
    }

    pub(crate) fn send_once(&mut self, body: &Body) {
        self.sent.push(None);
        self.write(body, self.sent.len() as u32, None);
    }

    fn write(&mut self, body: &Body, number: u32, original_ns: Option<u64>) {
        let (sender, target) = (&self.login.session.to_string(), &self.login.target_comp_id);
        let (time_ns, mut bytes) = (Clock::new().now_ns(), Vec::new());
        body.encode(&Header { sender, target, number, time_ns, original_ns }, &mut bytes);
        // A lost connection shows in the next read.
        let _ = self.stream.as_ref().unwrap().write_all(&bytes);
    }

    /// The next application message or Logout, or `None` at the connection's end.
    pub(crate) fn next(&mut self) -> Option<Message> {
        loop {
            if let Some(message) = self.early.remove(&self.expected) {
                self.expected = message.number(tag::NEW_SEQ_NO).unwrap_or(self.expected + 1);
                if !matches!(message.kind(), "0" | "2" | "4" | "A") {
                    return Some(message);
                }
                continue;
            }
            let message = self.read()?;
            let number = message.number(tag::MSG_SEQ_NUM).unwrap();
            assert!(number >= self.expected || message.flag(tag::POSS_DUP_FLAG), "{message:?}");
            let first = message.number(tag::BEGIN_SEQ_NO).unwrap_or(u32::MAX);
            for again in first..=self.sent.len() as u32 {
                let skip = (Body::new("4").with(123, 'Y').with(36, again + 1), 0);
                let (body, original_ns) = self.sent[again as usize - 1].clone().unwrap_or(skip);
                self.write(&body, again, Some(original_ns));
            }
            self.early.insert(number, message);
        }
    }

    /// The next message must have these fields.
    #[track_caller]
    pub(crate) fn expect(&mut self, fields: &[(i32, &str)]) -> Message {
        let message = self.next().expect("the connection has ended");
        assert!(fields.iter().all(|(tag, value)| message.get(*tag) == Some(value)), "{message:?}");
        message
    }

    fn read(&mut self) -> Option<Message> {
        let mut buffer = [0; 4096];
        loop {
            match Frame::first(&self.input) {
                Frame::Message(bytes, message) => {
                    self.input.drain(..bytes);
                    assert_eq!(self.dictionary.check(&message), Ok(()), "{message:?}");
                    return Some(message);
                }
                frame => assert_eq!(frame, Frame::Incomplete),
            }
            let bytes = self.stream.as_ref()?.read(&mut buffer).ok().filter(|bytes| *bytes > 0)?;
            self.input.extend(&buffer[..bytes]);
        }
    }
}
