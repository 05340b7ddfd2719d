//! The start of a session. A peer that has not proved who it is gets no word, and changes nothing.

use std::ops::RangeInclusive;

use super::incoming::{is_timely, number};
use super::{Acceptor, NUMBER_MAX, State, Step, USED_UP};
use crate::message::BEGIN_STRING;
use crate::store::{Fact, Numbers};
use crate::value::SECOND_NS;
use crate::{Body, Entry, Message, Store, kind, tag};

const INTERVAL_SECONDS: RangeInclusive<u64> = 1..=300;

impl<S: Store> Acceptor<S> {
    /// Takes a connection's first message.
    pub(super) fn identify(&mut self, connection: usize, logon: Message, now_ns: u64) -> Step {
        match self.claimed_session(&logon, now_ns) {
            Ok(session) => {
                let link = &mut self.links[connection];
                (link.state, link.session) = (State::Authenticating(logon.clone()), session);
                Step::Authenticate(session, logon)
            }
            Err(fault) => {
                self.close(connection, Some(fault));
                Step::Wait
            }
        }
    }

    fn claimed_session(&self, logon: &Message, now_ns: u64) -> Result<usize, &'static str> {
        let sender = logon.get(tag::SENDER_COMP_ID).and_then(|id| self.by_comp_id.get(id));
        if logon.get(tag::BEGIN_STRING) != Some(BEGIN_STRING) {
            Err("its BeginString is not FIX.4.4")
        } else if logon.kind() != kind::LOGON {
            Err("its first message is no Logon")
        } else if logon.get(tag::TARGET_COMP_ID) != Some(&self.comp_id) {
            Err("its TargetCompID is not the venue's")
        } else if !is_timely(logon, now_ns) {
            Err("its SendingTime is over 2 minutes off")
        } else {
            sender.copied().ok_or("its SenderCompID is no FIX session")
        }
    }

    /// Gives the verdict on a [`Step::Authenticate`], and says whether the session is now logged on.
    pub fn authenticated(
        &mut self,
        connection: usize,
        verdict: Result<(), &str>,
        now_ns: u64,
    ) -> bool {
        let link = &mut self.links[connection];
        let State::Authenticating(logon) = &link.state else { return false };
        let (logon, session) = (logon.clone(), &mut self.sessions[link.session]);
        let taken = session.connection.map(|_| "its session is logged on already");
        if let Some(fault) = verdict.err().or(taken) {
            self.close(connection, Some(fault));
            return false;
        }
        (link.state, link.heard_ns, session.connection) = (State::Active, now_ns, Some(connection));
        self.log_on(connection, &logon, now_ns);
        self.session_of(connection).is_some()
    }

    /// Answers a Logon of a known peer: its first, or one that resets the numbers.
    pub(super) fn log_on(&mut self, connection: usize, logon: &Message, now_ns: u64) {
        let session = self.links[connection].session;
        let resets = logon.flag(tag::RESET_SEQ_NUM_FLAG);
        let (number, interval) = match self.check_logon(session, logon) {
            Ok(terms) => terms,
            Err(fault) => {
                // The member has still not been sent what it missed.
                let unsent = self.sessions[session].numbers.unsent;
                self.expel(connection, &fault, now_ns);
                self.sessions[session].numbers.unsent = unsent;
                return;
            }
        };
        let missed = if resets { self.reset(connection) } else { Vec::new() };
        self.links[connection].interval_ns = interval * SECOND_NS;
        let answer = Body::new(kind::LOGON)
            .with(tag::ENCRYPT_METHOD, 0)
            .with(tag::HEART_BT_INT, interval)
            .with_flag(tag::RESET_SEQ_NUM_FLAG, resets);
        self.send_once(session, &answer, now_ns);
        if number == self.sessions[session].numbers.incoming {
            self.expect(connection, number + 1, now_ns);
        } else {
            self.keep_for_later(connection, number, None, now_ns);
        }
        self.send_anew(connection, missed, now_ns);
    }

    /// Gives its number and its heartbeat interval in seconds.
    fn check_logon(&self, session: usize, logon: &Message) -> Result<(u32, u64), String> {
        self.dictionary.check(logon).map_err(|fault| self.describe(fault))?;
        let number = number(logon).ok_or("MsgSeqNum is out of range")?;
        let interval = logon.number(tag::HEART_BT_INT).filter(|it| INTERVAL_SECONDS.contains(it));
        let interval = interval.ok_or("HeartBtInt must be from 1 to 300")?;
        let expected = self.sessions[session].numbers.incoming;
        match logon.flag(tag::RESET_SEQ_NUM_FLAG) {
            true if number != 1 => Err("a Logon with ResetSeqNumFlag needs MsgSeqNum 1".to_owned()),
            false if self.sessions[session].numbers.outgoing > NUMBER_MAX => {
                Err(USED_UP.to_owned())
            }
            false if number < expected => Err(super::incoming::too_low(expected, number)),
            _ => Ok((number, interval)),
        }
    }

    /// Starts both numbers again. Gives the places of the messages that were made while the member
    /// was away: it could never ask for those.
    fn reset(&mut self, connection: usize) -> Vec<u64> {
        let link = &mut self.links[connection];
        (link.gap, link.resending, link.early_bytes) = (None, None, 0);
        link.early.clear();
        let session = &mut self.sessions[link.session];
        let unsent = std::mem::replace(&mut session.numbers, Numbers::FIRST).unsent;
        self.store.append(Entry(Fact::Reset { comp_id: session.comp_id.clone() }));
        let sent = std::mem::take(&mut session.sent).into_iter();
        sent.filter(|(number, _)| *number >= unsent).map(|(_, place)| place).collect()
    }
}
