//! Numbers what is sent, and sends it again when asked.

use super::{Acceptor, LEAVING_NS, State};
use crate::store::Fact;
use crate::{Body, Entry, Header, Store, kind, tag};

/// A resend goes on only while a connection has less output than this.
const RESEND_BYTES: usize = 64 * 1024;

impl<S: Store> Acceptor<S> {
    /// Sends a message, and keeps it. A session that is away finds the gap at its next logon.
    pub fn send(&mut self, session: usize, body: Body, now_ns: u64) {
        let number = self.sessions[session].numbers.outgoing;
        self.send_once(session, &body, now_ns);
        self.keep(session, number, body, now_ns);
    }

    /// Gives the messages at these places new numbers. Many go as a resend does, at the peer's pace.
    pub(super) fn send_anew(&mut self, connection: usize, places: Vec<u64>, now_ns: u64) {
        let session = self.links[connection].session;
        for place in places {
            let Some(Entry(Fact::Sent { body, .. })) = self.store.read(place) else { return };
            let (link, number) =
                (&mut self.links[connection], self.sessions[session].numbers.outgoing);
            if link.output.len() < RESEND_BYTES {
                self.send(session, body, now_ns);
            } else {
                link.resending = Some((link.resending.map_or(number, |range| range.0), number));
                self.keep(session, number, body, now_ns);
            }
        }
    }

    fn keep(&mut self, session: usize, number: u32, body: Body, now_ns: u64) {
        let session = &mut self.sessions[session];
        session.numbers.outgoing = number + 1;
        let fact = Fact::Sent { comp_id: session.comp_id.clone(), number, time_ns: now_ns, body };
        session.sent.push((number, self.store.append(Entry(fact))));
    }

    /// Sends a message that a resend skips, if the session is logged on, and says whether it is.
    pub fn send_once(&mut self, session: usize, body: &Body, now_ns: u64) -> bool {
        let session = &mut self.sessions[session];
        let (Some(connection), number) = (session.connection, session.numbers.outgoing) else {
            return false;
        };
        (session.numbers.outgoing, session.numbers.unsent) = (number + 1, number + 1);
        self.write(connection, body, number, None, now_ns);
        true
    }

    fn write(
        &mut self,
        connection: usize,
        body: &Body,
        number: u32,
        original_ns: Option<u64>,
        time_ns: u64,
    ) {
        let link = &mut self.links[connection];
        let (sender, target) = (&self.comp_id, &self.sessions[link.session].comp_id);
        body.encode(&Header { sender, target, number, time_ns, original_ns }, &mut link.output);
        link.spoke_ns = time_ns;
    }

    /// A `last` of 0 means all.
    pub(super) fn start_resending(
        &mut self,
        connection: usize,
        first: u32,
        last: u32,
        now_ns: u64,
    ) {
        let link = &mut self.links[connection];
        let newest = self.sessions[link.session].numbers.outgoing - 1;
        let last = if last == 0 { newest } else { last.min(newest) };
        let (next, end) = link.resending.unwrap_or((first, last));
        link.resending = Some((first.min(next), last.max(end)));
        self.resend(connection, now_ns);
    }

    /// Goes on with a connection's resend, by up to 64 KiB, and says whether it had one. Call it
    /// whenever the peer has read most of its output.
    pub fn resend(&mut self, connection: usize, now_ns: u64) -> bool {
        let Some((mut next, last)) = self.links[connection].resending else { return false };
        while next <= last && self.links[connection].output.len() < RESEND_BYTES {
            let sent = &self.sessions[self.links[connection].session].sent;
            let kept = sent.get(sent.partition_point(|(number, _)| *number < next));
            if let Some(&(_, place)) = kept.filter(|(number, _)| *number == next) {
                let Some(Entry(Fact::Sent { time_ns, body, .. })) = self.store.read(place) else {
                    self.close(connection, Some("a stored message cannot be read"));
                    return true;
                };
                // The host's clock may have been set back since.
                self.write(connection, &body, next, Some(time_ns.min(now_ns)), now_ns);
                next += 1;
            } else {
                let after = kept.map_or(last + 1, |(number, _)| (last + 1).min(*number));
                let fill = Body::new(kind::SEQUENCE_RESET).with(tag::NEW_SEQ_NO, after);
                let fill = fill.with_flag(tag::GAP_FILL_FLAG, true);
                self.write(connection, &fill, next, Some(now_ns), now_ns);
                next = after;
            }
        }
        let link = &mut self.links[connection];
        link.resending = (next <= last).then_some((next, last));
        if let State::Leaving { deadline_ns, .. } = &mut link.state {
            *deadline_ns = now_ns + LEAVING_NS;
        }
        self.finish_leaving(connection, now_ns);
        true
    }
}
