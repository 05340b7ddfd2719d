//! The session layer of a FIX 4.4 acceptor.
//!
//! ```text
//! open ─► Connected ─Logon─► Authenticating ─password─► Active ─Logout─► Leaving
//!             └────────────────────┴───── any end ────────┴────────────────┴─► Closed
//! ```

mod incoming;
mod logon;
mod outgoing;

use std::collections::{BTreeMap, HashMap};

use crate::store::{Fact, Numbers};
use crate::value::SECOND_NS;
use crate::{Body, Dictionary, Entry, Frame, Message, Store, kind, tag};

/// The most memory that one connection's messages take while they wait for a gap to be filled.
pub const EARLY_BYTES_MAX: usize = 1 << 20;
/// How long a Logout waits for a gap before it, for answers, and for a resend that has stalled.
const LEAVING_NS: u64 = 2 * SECOND_NS;
/// Most engines keep a sequence number in 31 bits.
const NUMBER_MAX: u32 = i32::MAX as u32;
const USED_UP: &str = "the sequence numbers are used up: log on with ResetSeqNumFlag";

/// What the caller of [`Acceptor::read`] has to do.
#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    /// Read again once there is more input, or the password has been checked.
    Wait,
    /// Read on.
    Continue,
    /// Check this Logon of a session, and call [`Acceptor::authenticated`].
    Authenticate(usize, Message),
    /// Act on this application message of a session. It is valid, and comes once and in its turn.
    Application(usize, Message),
}

/// A connection that has ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ended {
    /// Its index.
    pub connection: usize,
    /// Its session, if it had logged on.
    pub session: Option<usize>,
    /// What went wrong; `None` after a logout, or if the peer left. It has no text of the peer's.
    pub fault: Option<String>,
}

/// Every session of one listener. Sessions and connections go by their index.
pub struct Acceptor<S> {
    comp_id: String,
    dictionary: Dictionary,
    logon_timeout_ns: u64,
    sessions: Vec<Session>,
    by_comp_id: HashMap<String, usize>,
    links: Vec<Link>,
    ended: Vec<Ended>,
    store: S,
}

/// What outlasts a connection.
struct Session {
    comp_id: String,
    numbers: Numbers,
    /// What the store has.
    saved: Option<Numbers>,
    /// Whether answers are still to come, which a Logout waits for.
    owed: bool,
    /// The number and place in the store of each message that can be sent again, in order.
    sent: Vec<(u32, u64)>,
    connection: Option<usize>,
}

#[derive(Default)]
enum State {
    /// Waits for the Logon.
    Connected,
    Authenticating(Message),
    Active,
    /// The peer's Logout is answered once all before it has arrived, or at the deadline.
    Leaving {
        number: u32,
        deadline_ns: u64,
    },
    #[default]
    Closed,
}

/// One connection.
#[derive(Default)]
struct Link {
    state: State,
    /// From `Authenticating` on.
    session: usize,
    interval_ns: u64,
    /// When a message last came; before the logon, when the connection did.
    heard_ns: u64,
    spoke_ns: u64,
    /// Whether a TestRequest is unanswered.
    testing: bool,
    gap: Option<Gap>,
    /// Messages that came before their turn. `None` has been acted on, and only takes its number.
    early: BTreeMap<u32, Option<Message>>,
    early_bytes: usize,
    /// The first and last number that are still to be sent again.
    resending: Option<(u32, u32)>,
    output: Vec<u8>,
}

/// A ResendRequest of ours that has not been met.
#[derive(Clone, Copy)]
struct Gap {
    /// The number that showed it.
    before: u32,
    /// When it was asked for, or last shrank.
    since_ns: u64,
}

impl<S: Store> Acceptor<S> {
    /// An acceptor with this CompID, and no sessions.
    pub fn new(comp_id: &str, dictionary: Dictionary, logon_timeout_ns: u64, store: S) -> Self {
        Acceptor {
            comp_id: comp_id.to_owned(),
            dictionary,
            logon_timeout_ns,
            sessions: Vec::new(),
            by_comp_id: HashMap::new(),
            links: Vec::new(),
            ended: Vec::new(),
            store,
        }
    }

    /// Adds the session of the peer with this CompID, and gives its index: the first is 0.
    pub fn add_session(&mut self, comp_id: &str) -> usize {
        self.by_comp_id.insert(comp_id.to_owned(), self.sessions.len());
        self.sessions.push(Session {
            comp_id: comp_id.to_owned(),
            numbers: Numbers::FIRST,
            saved: None,
            owed: false,
            sent: Vec::new(),
            connection: None,
        });
        self.sessions.len() - 1
    }

    /// Takes back an entry of an earlier run. They come in order, before any connection.
    pub fn restore(&mut self, place: u64, entry: &Entry) {
        let (Fact::Sent { comp_id, .. } | Fact::Numbers { comp_id, .. } | Fact::Reset { comp_id }) =
            &entry.0
        else {
            return;
        };
        let Some(&session) = self.by_comp_id.get(comp_id) else { return };
        let session = &mut self.sessions[session];
        match entry.0 {
            Fact::Sent { number, .. } => session.sent.push((number, place)),
            Fact::Numbers { numbers, .. } => {
                (session.numbers, session.saved) = (numbers, Some(numbers))
            }
            _ => session.sent.clear(),
        }
    }

    /// The store has been rewritten. Each pair is an entry's old and new place, in order, and the
    /// other entries are gone.
    pub fn entries_moved(&mut self, moves: &[(u64, u64)]) {
        for session in &mut self.sessions {
            session.sent.retain_mut(|(_, place)| {
                let found = moves.binary_search_by_key(place, |(old, _)| *old);
                found.map(|at| *place = moves[at].1).is_ok()
            });
        }
    }

    /// A peer has connected. The index must not be that of an open connection.
    pub fn open(&mut self, connection: usize, now_ns: u64) {
        if self.links.len() <= connection {
            self.links.resize_with(connection + 1, Link::default);
        }
        self.links[connection] =
            Link { state: State::Connected, heard_ns: now_ns, ..Link::default() };
    }

    /// Takes one message, and gives how many bytes of `input` that used.
    pub fn read(&mut self, connection: usize, input: &[u8], now_ns: u64) -> (usize, Step) {
        let logged_on = match self.links[connection].state {
            State::Authenticating(_) | State::Closed => return (0, Step::Wait),
            State::Connected => false,
            State::Active | State::Leaving { .. } => true,
        };
        if logged_on && let Some(step) = self.take_turn(connection, now_ns) {
            return (0, step);
        }
        match Frame::first(input) {
            Frame::Incomplete => return (0, Step::Wait),
            Frame::Garbled(bytes) if logged_on => return (bytes, Step::Continue),
            Frame::Garbled(_) => self.close(connection, Some("its first bytes are no FIX message")),
            Frame::TooLong => self.expel(connection, "a message is over 8192 bytes", now_ns),
            Frame::Message(bytes, message) if logged_on => {
                self.excuse(connection, now_ns);
                return (bytes, self.receive(connection, message, now_ns));
            }
            Frame::Message(bytes, message) => {
                return (bytes, self.identify(connection, message, now_ns));
            }
        }
        (0, Step::Wait)
    }

    /// Counts a logged-on peer as heard from: for one whose input the caller leaves unread.
    pub fn excuse(&mut self, connection: usize, now_ns: u64) {
        if self.session_of(connection).is_some() {
            let link = &mut self.links[connection];
            (link.heard_ns, link.testing) = (now_ns, false);
        }
    }

    /// Sends heartbeats and test requests, and ends the connections whose time is up.
    pub fn tick(&mut self, now_ns: u64) {
        for connection in 0..self.links.len() {
            let link = &mut self.links[connection];
            let (silence_ns, session) = (now_ns.saturating_sub(link.heard_ns), link.session);
            // A fifth more, for the time on the way.
            let patience_ns = link.interval_ns / 5 * 6;
            match link.state {
                State::Connected | State::Authenticating(_)
                    if silence_ns > self.logon_timeout_ns =>
                {
                    self.close(connection, Some("it did not log on in time"));
                }
                State::Leaving { deadline_ns, .. } if now_ns >= deadline_ns => {
                    self.log_out(connection, "", now_ns);
                }
                State::Leaving { .. } => _ = self.finish_leaving(connection, now_ns),
                State::Active if silence_ns >= 2 * patience_ns => {
                    self.close(connection, Some("it did not answer a TestRequest"));
                }
                State::Active if self.sessions[session].numbers.outgoing > NUMBER_MAX => {
                    self.expel(connection, USED_UP, now_ns);
                }
                State::Active if link.testing => {}
                State::Active if silence_ns >= patience_ns => {
                    link.testing = true;
                    let test = Body::new(kind::TEST_REQUEST).with(tag::TEST_REQ_ID, "TEST");
                    self.send_once(session, &test, now_ns);
                }
                State::Active if now_ns.saturating_sub(link.spoke_ns) >= link.interval_ns => {
                    self.send_once(session, &Body::new(kind::HEARTBEAT), now_ns);
                }
                _ => {}
            }
        }
    }

    /// Ends a connection, with a Logout if it is logged on.
    pub fn log_out(&mut self, connection: usize, text: &str, now_ns: u64) {
        self.say_logout(connection, text, now_ns);
        self.close(connection, None);
    }

    /// The same for a fault of the peer's.
    pub(crate) fn expel(&mut self, connection: usize, fault: &str, now_ns: u64) {
        self.say_logout(connection, fault, now_ns);
        self.close(connection, Some(fault));
    }

    fn say_logout(&mut self, connection: usize, text: &str, now_ns: u64) {
        if let Some(session) = self.session_of(connection) {
            self.send_once(session, &Body::new(kind::LOGOUT).with(tag::TEXT, text), now_ns);
        }
    }

    /// Ends a connection without a word, as when it is lost. Its output can still be taken.
    pub fn close(&mut self, connection: usize, fault: Option<&str>) {
        let session = self.session_of(connection);
        let link = &mut self.links[connection];
        if matches!(link.state, State::Closed) {
            return;
        }
        *link = Link { output: std::mem::take(&mut link.output), ..Link::default() };
        session.into_iter().for_each(|session| self.sessions[session].connection = None);
        self.ended.push(Ended { connection, session, fault: fault.map(str::to_owned) });
    }

    /// The session that is logged on through a connection.
    pub fn session_of(&self, connection: usize) -> Option<usize> {
        let link = self.links.get(connection)?;
        matches!(link.state, State::Active | State::Leaving { .. }).then_some(link.session)
    }

    /// The connection of a session that is logged on.
    pub fn connection_of(&self, session: usize) -> Option<usize> {
        self.sessions[session].connection
    }

    /// Says whether answers to a session's requests are still to come. Its Logout waits for them.
    pub(crate) fn owe(&mut self, session: usize, owed: bool) {
        self.sessions[session].owed = owed;
    }

    /// Whether the store has ever heard of a session.
    pub(crate) fn is_stored(&self, session: usize) -> bool {
        self.sessions[session].saved.is_some()
    }

    /// The connections that have ended since the last call.
    pub fn take_ended(&mut self) -> Vec<Ended> {
        std::mem::take(&mut self.ended)
    }

    /// Stores the sequence numbers that have changed. Output may leave once that is durable.
    pub fn checkpoint(&mut self) {
        for session in self.sessions.iter_mut().filter(|it| Some(it.numbers) != it.saved) {
            session.saved = Some(session.numbers);
            let (comp_id, numbers) = (session.comp_id.clone(), session.numbers);
            self.store.append(Entry(Fact::Numbers { comp_id, numbers }));
        }
    }

    /// What is to be sent to a connection. The caller empties it.
    pub fn output(&mut self, connection: usize) -> &mut Vec<u8> {
        &mut self.links[connection].output
    }

    /// Where it remembers things.
    pub fn store(&mut self) -> &mut S {
        &mut self.store
    }

    /// What it checks messages against.
    pub fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }
}
