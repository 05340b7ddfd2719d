//! What a logged-on peer sends: its checks, its order, and the session's own messages.

use super::{Acceptor, EARLY_BYTES_MAX, Gap, LEAVING_NS, NUMBER_MAX, State, Step};
use crate::message::BEGIN_STRING;
use crate::value::{SECOND_NS, time_ns};
use crate::{Body, Fault, Message, Reason, Store, Tag, kind, tag};

const CLOCK_DIFFERENCE_NS_MAX: u128 = 120 * SECOND_NS as u128;
/// What an early message costs beyond its own memory.
const EARLY_ENTRY_BYTES: usize = 128;
/// An answer has each of these fields where the message had the other of its pair.
const ROUTES: [(Tag, Tag); 6] = [
    (tag::ON_BEHALF_OF_COMP_ID, tag::DELIVER_TO_COMP_ID),
    (tag::ON_BEHALF_OF_SUB_ID, tag::DELIVER_TO_SUB_ID),
    (tag::DELIVER_TO_COMP_ID, tag::ON_BEHALF_OF_COMP_ID),
    (tag::DELIVER_TO_SUB_ID, tag::ON_BEHALF_OF_SUB_ID),
    (tag::ON_BEHALF_OF_LOCATION_ID, tag::DELIVER_TO_LOCATION_ID),
    (tag::DELIVER_TO_LOCATION_ID, tag::ON_BEHALF_OF_LOCATION_ID),
];

pub(super) fn number(message: &Message) -> Option<u32> {
    message.number(tag::MSG_SEQ_NUM).filter(|number| *number <= NUMBER_MAX)
}

/// A SendingTime that cannot be read is left to the dictionary.
pub(super) fn is_timely(message: &Message, now_ns: u64) -> bool {
    let sent_ns = message.get(tag::SENDING_TIME).and_then(time_ns);
    sent_ns.is_none_or(|sent_ns| sent_ns.abs_diff(now_ns.into()) <= CLOCK_DIFFERENCE_NS_MAX)
}

pub(super) fn too_low(expected: u32, number: u32) -> String {
    format!("MsgSeqNum too low, expecting {expected} but received {number}")
}

fn early_bytes(message: &Option<Message>) -> usize {
    EARLY_ENTRY_BYTES + message.as_ref().map_or(0, Message::bytes)
}

/// The start of an answer that refuses `message`.
fn refusal(kind: &str, message: &Message) -> Body {
    let route = |body: Body, (own, theirs)| body.with_some(own, message.get(theirs));
    ROUTES.into_iter().fold(Body::new(kind), route).with_some(tag::REF_SEQ_NUM, number(message))
}

impl<S: Store> Acceptor<S> {
    pub(super) fn receive(&mut self, connection: usize, message: Message, now_ns: u64) -> Step {
        let Some(number) = self.admit(connection, &message, now_ns) else { return Step::Wait };
        let session = self.links[connection].session;
        let expected = self.sessions[session].numbers.incoming;
        let resent = message.flag(tag::POSS_DUP_FLAG);
        match message.kind() {
            kind::LOGON if message.flag(tag::RESET_SEQ_NUM_FLAG) && !resent => {
                self.log_on(connection, &message, now_ns);
            }
            // A reset, unlike a gap fill, holds whatever its own number is.
            kind::SEQUENCE_RESET if !message.flag(tag::GAP_FILL_FLAG) => {
                return self.act(connection, message, now_ns);
            }
            _ if number == expected => {
                self.expect(connection, number + 1, now_ns);
                return self.act(connection, message, now_ns);
            }
            _ if number < expected && resent => {
                if let Err(fault) = check_original_time(&message) {
                    self.reject(connection, &message, fault, now_ns);
                }
            }
            // These cannot wait for their turn: with a gap on each side, both would wait for ever.
            kind::RESEND_REQUEST | kind::LOGOUT => {
                self.act(connection, message, now_ns);
                if number > expected && self.session_of(connection).is_some() {
                    self.keep_for_later(connection, number, None, now_ns);
                }
            }
            _ if number < expected => self.expel(connection, &too_low(expected, number), now_ns),
            _ => self.keep_for_later(connection, number, Some(message), now_ns),
        }
        Step::Continue
    }

    /// Gives a message's number, or ends the session for a fault that leaves no trust in it.
    fn admit(&mut self, connection: usize, message: &Message, now_ns: u64) -> Option<u32> {
        if message.get(tag::BEGIN_STRING) != Some(BEGIN_STRING) {
            self.expel(connection, "BeginString must be FIX.4.4", now_ns);
            return None;
        }
        let Some(number) = number(message) else {
            self.expel(connection, "MsgSeqNum is missing or out of range", now_ns);
            return None;
        };
        let session = &self.sessions[self.links[connection].session];
        let differs =
            |tag, own: &str| message.get(tag).is_some_and(|id| !id.is_empty() && id != own);
        let reason = if differs(tag::SENDER_COMP_ID, &session.comp_id)
            || differs(tag::TARGET_COMP_ID, &self.comp_id)
        {
            Reason::CompId
        } else if !is_timely(message, now_ns) {
            Reason::SendingTime
        } else {
            return Some(number);
        };
        if number == session.numbers.incoming {
            self.expect(connection, number + 1, now_ns);
        }
        self.reject(connection, message, reason.into(), now_ns);
        None
    }

    pub(super) fn expect(&mut self, connection: usize, number: u32, now_ns: u64) {
        let link = &mut self.links[connection];
        self.sessions[link.session].numbers.incoming = number;
        link.gap =
            link.gap.filter(|gap| number < gap.before).map(|gap| Gap { since_ns: now_ns, ..gap });
    }

    /// Keeps a message that shows a gap, if there is room: all from the gap on is asked for anyway.
    pub(super) fn keep_for_later(
        &mut self,
        connection: usize,
        number: u32,
        message: Option<Message>,
        now_ns: u64,
    ) {
        let (link, bytes) = (&mut self.links[connection], early_bytes(&message));
        if link.early_bytes + bytes <= EARLY_BYTES_MAX && !link.early.contains_key(&number) {
            link.early_bytes += bytes;
            link.early.insert(number, message);
        }
        // Only time repeats a request, so that no two can answer each other for ever.
        if link.gap.is_none_or(|gap| now_ns.saturating_sub(gap.since_ns) > 2 * link.interval_ns) {
            link.gap = Some(Gap { before: number, since_ns: now_ns });
            let session = link.session;
            let request = Body::new(kind::RESEND_REQUEST)
                .with(tag::BEGIN_SEQ_NO, self.sessions[session].numbers.incoming)
                .with(tag::END_SEQ_NO, 0);
            self.send_once(session, &request, now_ns);
        }
    }

    /// Does what was waiting for the last message, if anything was.
    pub(super) fn take_turn(&mut self, connection: usize, now_ns: u64) -> Option<Step> {
        if self.finish_leaving(connection, now_ns) {
            return Some(Step::Wait);
        }
        let link = &mut self.links[connection];
        let expected = self.sessions[link.session].numbers.incoming;
        let (number, message) =
            link.early.first_entry().filter(|first| *first.key() <= expected)?.remove_entry();
        link.early_bytes -= early_bytes(&message);
        // A lower one is among those that the peer has since told us to skip.
        if number < expected {
            return Some(Step::Continue);
        }
        self.expect(connection, number + 1, now_ns);
        Some(message.map_or(Step::Continue, |message| self.act(connection, message, now_ns)))
    }

    /// Answers the peer's Logout if neither side is owed anything more, and says whether it did.
    pub(super) fn finish_leaving(&mut self, connection: usize, now_ns: u64) -> bool {
        let link = &self.links[connection];
        let State::Leaving { number, .. } = link.state else { return false };
        let session = &self.sessions[link.session];
        let done = number < session.numbers.incoming && !session.owed && link.resending.is_none();
        if done {
            self.log_out(connection, "", now_ns);
        }
        done
    }

    fn act(&mut self, connection: usize, message: Message, now_ns: u64) -> Step {
        let session = self.links[connection].session;
        let checked = self.dictionary.check(&message).and_then(|()| check_original_time(&message));
        match checked.and_then(|()| self.administer(connection, &message, now_ns)) {
            Ok(true) => {}
            Ok(false) => return Step::Application(session, message),
            Err(Fault { reason: Reason::MsgType, .. }) if kind::is_well_formed(message.kind()) => {
                self.refuse_kind(session, &message, now_ns);
            }
            Err(fault) => self.reject(connection, &message, fault, now_ns),
        }
        Step::Continue
    }

    /// Acts on a message of the session layer, and says whether it was one.
    fn administer(
        &mut self,
        connection: usize,
        message: &Message,
        now_ns: u64,
    ) -> Result<bool, Fault> {
        let session = self.links[connection].session;
        let numbers = self.sessions[session].numbers;
        let field = |tag| message.number::<u32>(tag).ok_or(Reason::Value.at(tag));
        match message.kind() {
            kind::HEARTBEAT | kind::REJECT => {}
            kind::TEST_REQUEST => {
                let id = message.get(tag::TEST_REQ_ID);
                let answer = Body::new(kind::HEARTBEAT).with_some(tag::TEST_REQ_ID, id);
                self.send_once(session, &answer, now_ns);
            }
            kind::RESEND_REQUEST => {
                let (first, last) = (field(tag::BEGIN_SEQ_NO)?, field(tag::END_SEQ_NO)?);
                if first == 0 || first >= numbers.outgoing || (1..first).contains(&last) {
                    return Err(Reason::Value.at(tag::BEGIN_SEQ_NO));
                }
                self.start_resending(connection, first, last, now_ns);
            }
            kind::SEQUENCE_RESET => {
                let next = field(tag::NEW_SEQ_NO)?;
                if !(numbers.incoming..=NUMBER_MAX).contains(&next) {
                    return Err(Reason::Value.into());
                }
                self.expect(connection, next, now_ns);
            }
            kind::LOGOUT => {
                let link = &mut self.links[connection];
                if let (State::Active, number) = (&link.state, field(tag::MSG_SEQ_NUM)?) {
                    link.state = State::Leaving { number, deadline_ns: now_ns + LEAVING_NS };
                }
                self.finish_leaving(connection, now_ns);
            }
            kind::LOGON if message.flag(tag::POSS_DUP_FLAG) => {}
            kind::LOGON => self.expel(connection, "the session is logged on already", now_ns),
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn reject(&mut self, connection: usize, message: &Message, fault: Fault, now_ns: u64) {
        let text = self.describe(fault);
        let reject = refusal(kind::REJECT, message)
            .with(tag::TEXT, &text)
            .with_some(tag::REF_TAG_ID, fault.tag)
            .with(tag::REF_MSG_TYPE, message.kind())
            .with(tag::SESSION_REJECT_REASON, fault.reason as u8);
        // It is the only answer to a request, so it is kept like any other.
        self.send(self.links[connection].session, reject, now_ns);
        if matches!(fault.reason, Reason::CompId | Reason::SendingTime) {
            self.expel(connection, &text, now_ns);
        }
    }

    pub(super) fn describe(&self, Fault { reason, tag }: Fault) -> String {
        tag.map_or(reason.to_string(), |tag| format!("{}: {reason}", self.dictionary.name(tag)))
    }

    /// Answers with a BusinessMessageReject that this type of message is not served.
    pub fn refuse_kind(&mut self, session: usize, message: &Message, now_ns: u64) {
        self.refuse(session, message, 3, "this MsgType is not served in this session", now_ns);
    }

    /// Answers with a BusinessMessageReject that has this BusinessRejectReason.
    pub fn refuse(
        &mut self,
        session: usize,
        message: &Message,
        reason: u8,
        text: &str,
        now_ns: u64,
    ) {
        let reject = refusal(kind::BUSINESS_MESSAGE_REJECT, message)
            .with(tag::TEXT, text)
            .with(tag::REF_MSG_TYPE, message.kind())
            .with(tag::BUSINESS_REJECT_REASON, reason);
        self.send(session, reject, now_ns);
    }
}

/// A message that is sent again says when it was first sent. A gap fill has no such time.
fn check_original_time(message: &Message) -> Result<(), Fault> {
    if !message.flag(tag::POSS_DUP_FLAG) || message.kind() == kind::SEQUENCE_RESET {
        return Ok(());
    }
    let time = |tag| {
        let text = message.get(tag).ok_or(Reason::Missing.at(tag))?;
        time_ns(text).ok_or(Reason::Format.at(tag))
    };
    let sound = time(tag::ORIG_SENDING_TIME)? <= time(tag::SENDING_TIME)?;
    if sound { Ok(()) } else { Err(Reason::SendingTime.into()) }
}
