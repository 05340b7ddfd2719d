//! The venue's FIX application.
//!
//! A request is stored before its commands leave, together with the sequence number that bore it.
//! So after a crash either its number is asked for again, or the request is known: then the journal
//! has its commands and they are reported, or it lacks them and the request is refused.

mod answers;
mod directory;
mod entry;
mod fields;
mod logins;
mod market;
mod memory;
mod orders;
mod picture;
mod reports;
mod request;
mod terms;

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};

use uncross_core::{Command, MemberId, SessionId};
use uncross_guard::Throttle;

pub use self::directory::{Directory, Login};
use self::fields::{Cause, Fields, Refusal};
use self::market::MarketData;
pub use self::memory::Memory;
use self::orders::Orders;
pub(crate) use self::reports::Position;
use self::reports::{Fill, Stream};
pub(crate) use self::request::Request;
use self::request::UsedIds;
pub use self::terms::with_terms;
use crate::store::Fact;
use crate::{Acceptor, Ended, Entry, Message, Step, Store, kind, tag};

/// A session is not read while so many of its commands wait for the journal.
const PENDING_MAX: u32 = 256;

/// What the caller of [`Gateway::read`] has to do.
#[derive(Debug, PartialEq, Eq)]
pub enum Turn {
    /// Read again once there is more input.
    Incomplete,
    /// Read again later, with or without more input.
    Held,
    /// Read on.
    Continue,
    /// Check this password of the login with this index, and call [`Gateway::authenticated`].
    CheckPassword(usize, String),
}

/// A FIX session, as the application knows it. It has the same index in the acceptor.
struct Desk {
    login: Login,
    /// The trader that its Logon named.
    user: Option<u32>,
    /// The tokens of its requests that wait for the journal, each with how many commands it has.
    pending: BTreeMap<u64, u32>,
    /// How many of its messages in a row were over the rate.
    throttled: u32,
    /// ClOrdIDs, and QuoteIDs.
    used: [UsedIds; 2],
}

impl Desk {
    fn trader(&self, fields: &mut Fields) -> Result<u32, Refusal> {
        let own = |text: &str| text.parse().ok().filter(|user| self.login.users.contains(user));
        let named = fields.parsed(tag::SENDER_SUB_ID, "is no trader of this member", own)?;
        Ok(named.or(self.user).unwrap_or_default())
    }
}

/// Orders, quotes, reports and market data over FIX.
///
/// To start: [`resume`](Self::resume) from a [`Memory`] if there is one, [`restore`](Self::restore)
/// each stored entry, give it the journal's records from there on,
/// [`recovered`](Self::recovered), and [`open_market`](Self::open_market) for each partition.
/// After that, output and commands may leave only after a [`checkpoint`](Self::checkpoint).
pub struct Gateway<S> {
    acceptor: Acceptor<S>,
    directory: Directory,
    desks: Vec<Desk>,
    desk_of: HashMap<SessionId, usize>,
    drop_copies: HashMap<MemberId, Vec<usize>>,
    /// The sessions whose orders FIX reports.
    served: HashSet<SessionId>,
    /// By connection: the trader that its Logon named, until the password is checked.
    claimed_users: HashMap<usize, Result<Option<u32>, &'static str>>,
    requests: BTreeMap<u64, Request>,
    last_token: u64,
    /// The stored requests up to this one were in the memory that it started from.
    resumed_token: u64,
    /// What to add to the host's time for the venue's, wrapping.
    clock_offset_ns: u64,
    commands: Vec<(u16, Command)>,
    orders: Orders,
    fills: VecDeque<Fill>,
    /// By partition.
    streams: Vec<Stream>,
    market: MarketData,
}

impl<S: Store> Gateway<S> {
    /// Serves `logins` through an acceptor that has no sessions yet. All times that it is given are
    /// the host's; a venue whose own clock differs says by how much, wrapping.
    pub fn new(
        acceptor: Acceptor<S>,
        directory: Directory,
        logins: Vec<Login>,
        clock_offset_ns: u64,
    ) -> Gateway<S> {
        let mut gateway = Gateway {
            acceptor,
            desks: Vec::new(),
            served: HashSet::new(),
            desk_of: HashMap::new(),
            drop_copies: HashMap::new(),
            claimed_users: HashMap::new(),
            requests: BTreeMap::new(),
            last_token: 0,
            resumed_token: 0,
            clock_offset_ns,
            commands: Vec::new(),
            orders: Orders::default(),
            fills: VecDeque::new(),
            streams: directory.instruments.iter().map(|_| Stream::default()).collect(),
            market: MarketData::new(directory.instruments.len()),
            directory,
        };
        gateway.seat(logins);
        gateway
    }

    /// Takes back an entry of an earlier run.
    pub fn restore(&mut self, place: u64, entry: Entry) {
        self.acceptor.restore(place, &entry);
        match entry.0 {
            Fact::Request(request) if request.token > self.resumed_token => {
                self.last_token = self.last_token.max(request.token);
                self.await_journal(request);
            }
            Fact::Lost(token) => _ = self.retire(token),
            Fact::Reported { partition, position } => {
                let stream = self.streams.get_mut(usize::from(partition));
                stream.into_iter().for_each(|stream| stream.reported = position);
            }
            _ => {}
        }
    }

    /// The journal has been given to its end. Refuses the requests that never reached it.
    pub fn recovered(&mut self, now_ns: u64) {
        let lost = Cause::Other.because("the venue restarted before it had done this request");
        for token in self.requests.keys().copied().collect::<Vec<_>>() {
            let Some(request) = self.retire(token) else { continue };
            self.acceptor.store().append(Entry(Fact::Lost(token)));
            if let Some(body) = self.conclusion(&request, Some(&lost)) {
                self.tell_owner(request.session, body, now_ns);
            }
        }
        // A journal that waits for no disk can end before what was reported.
        self.streams.iter_mut().for_each(|stream| stream.unsaved = true);
        self.checkpoint();
    }

    /// The session layer, for all that needs no application: opening and closing, time, output.
    pub fn acceptor(&mut self) -> &mut Acceptor<S> {
        &mut self.acceptor
    }

    /// Takes one message, and gives how many bytes of `input` that used.
    pub fn read(&mut self, connection: usize, input: &[u8], now_ns: u64) -> (usize, Turn) {
        let desk = self.acceptor.session_of(connection).map(|desk| &self.desks[desk]);
        if desk.is_some_and(|desk| desk.pending.values().sum::<u32>() >= PENDING_MAX) {
            self.acceptor.excuse(connection, now_ns);
            return (0, Turn::Held);
        }
        let (bytes, step) = self.acceptor.read(connection, input, now_ns);
        let turn = match step {
            Step::Wait => Turn::Incomplete,
            Step::Continue => Turn::Continue,
            Step::Authenticate(desk, logon) => {
                let users = &self.desks[desk].login.users;
                let user = match logon.get(tag::USERNAME).or(logon.get(tag::SENDER_SUB_ID)) {
                    None => Ok(users.first().copied()),
                    Some(name) => (name.parse().ok().filter(|user| users.contains(user)))
                        .map(Some)
                        .ok_or("its Username is no trader of the member"),
                };
                self.claimed_users.insert(connection, user);
                Turn::CheckPassword(desk, logon.get(tag::PASSWORD).unwrap_or_default().to_owned())
            }
            Step::Application(desk, message) => {
                self.last_token = self.venue_ns(now_ns).max(self.last_token + 1);
                if self.is_within_rate(connection, desk, &message, now_ns) {
                    self.serve(desk, &message, now_ns);
                }
                Turn::Continue
            }
        };
        (bytes, turn)
    }

    /// Gives the verdict on a [`Turn::CheckPassword`].
    pub fn authenticated(&mut self, connection: usize, verdict: Result<(), &str>, now_ns: u64) {
        let Some(user) = self.claimed_users.remove(&connection) else { return };
        self.acceptor.authenticated(connection, verdict.and(user.map(drop)), now_ns);
        if let Some(desk) = self.acceptor.session_of(connection) {
            self.desks[desk].user = user.unwrap_or_default();
        }
    }

    /// The session that is logged on through a connection.
    pub fn session_of(&self, connection: usize) -> Option<SessionId> {
        self.acceptor.session_of(connection).map(|desk| self.desks[desk].login.session)
    }

    /// Ends the quotes, non-persistent orders and subscriptions of the connections that have
    /// ended, and gives those. Call it before [`authenticated`](Self::authenticated) too.
    pub fn take_ended(&mut self) -> Vec<Ended> {
        let ended = self.acceptor.take_ended();
        for desk in ended.iter().filter_map(|ended| ended.session) {
            self.market.unsubscribe(desk, None);
            let Login { session, drop_copy, .. } = self.desks[desk].login;
            let partitions = (0..self.streams.len() as u16).filter(|_| !drop_copy);
            self.commands.extend(partitions.map(|it| (it, Command::EndSession(session))));
        }
        ended
    }

    /// Stores all that is unsaved. Once the store has made that durable, the acceptor's output and
    /// [`take_commands`](Self::take_commands) may leave.
    pub fn checkpoint(&mut self) {
        for (partition, stream) in (0..).zip(&mut self.streams) {
            if std::mem::take(&mut stream.unsaved) {
                stream.reported = stream.position;
                let fact = Fact::Reported { partition, position: stream.position };
                self.acceptor.store().append(Entry(fact));
            }
        }
        self.acceptor.checkpoint();
    }

    /// The last command of a partition that the store says is reported, and how many of its events.
    /// Records up to there make no entry, so a cluster's follower can be given them.
    pub fn reported(&self, partition: u16) -> (u64, u64) {
        let Position { sequence, event } = self.streams[usize::from(partition)].reported;
        (sequence, event)
    }

    /// Has the next checkpoint store each position that has moved by so many commands, though
    /// there was nothing to report.
    pub fn save_positions(&mut self, commands: u64) {
        for stream in &mut self.streams {
            stream.unsaved |= stream.position.sequence > stream.reported.sequence + commands;
        }
    }

    /// The commands for the matchers, in order, each with its partition.
    pub fn take_commands(&mut self) -> Vec<(u16, Command)> {
        std::mem::take(&mut self.commands)
    }

    /// The same, left where they are.
    pub fn commands(&self) -> &[(u16, Command)] {
        &self.commands
    }

    /// Whether any request waits for the journal.
    pub fn is_waiting(&self) -> bool {
        !self.requests.is_empty()
    }

    fn venue_ns(&self, now_ns: u64) -> u64 {
        now_ns.wrapping_add(self.clock_offset_ns)
    }

    /// Refuses a message that is over its member's rate.
    fn is_within_rate(
        &mut self,
        connection: usize,
        desk: usize,
        message: &Message,
        now_ns: u64,
    ) -> bool {
        const TEXT: &str = "the member is over its message rate";
        let within = self.desks[desk].login.throttle.take(self.venue_ns(now_ns));
        let Desk { throttled, login, .. } = &mut self.desks[desk];
        *throttled = if within { 0 } else { *throttled + 1 };
        let session = login.session;
        if within {
            return true;
        } else if entry::KINDS.contains(&message.kind()) {
            let refusal = Cause::OverLimit.because(TEXT);
            let answer = self.refusal_of(session, message, &refusal, self.last_token);
            self.acceptor.send(desk, answer, now_ns);
        } else {
            self.acceptor.refuse(desk, message, 0, TEXT, now_ns);
        }
        if self.desks[desk].throttled > Throttle::REFUSALS_MAX {
            self.desks[desk].throttled = 0;
            self.acceptor.expel(connection, TEXT, now_ns);
        }
        false
    }

    fn serve(&mut self, desk: usize, message: &Message, now_ns: u64) {
        let trades = !self.desks[desk].login.drop_copy;
        match message.kind() {
            // To refuse a refusal could go on for ever.
            kind::BUSINESS_MESSAGE_REJECT => {}
            kind::MARKET_DATA_REQUEST => self.subscribe(desk, message, now_ns),
            kind::SECURITY_LIST_REQUEST => {
                for fragment in self.directory.security_list(message, self.last_token) {
                    self.acceptor.send_once(desk, &fragment, now_ns);
                }
            }
            kind::ORDER_STATUS_REQUEST if trades => match self.order_status(desk, message) {
                Ok(status) => self.acceptor.send(desk, status, now_ns),
                Err(refusal) => {
                    let reason = if refusal.cause == Cause::UnknownInstrument { 2 } else { 0 };
                    let text = refusal.text(self.acceptor.dictionary());
                    self.acceptor.refuse(desk, message, reason, &text, now_ns);
                }
            },
            kind if trades && entry::KINDS.contains(&kind) => self.enter(desk, message, now_ns),
            _ => self.acceptor.refuse_kind(desk, message, now_ns),
        }
    }

    fn enter(&mut self, desk: usize, message: &Message, now_ns: u64) {
        let (own, token) = (&self.desks[desk], self.last_token);
        let awaited = || self.awaited(own, message.get(tag::CL_ORD_ID)?);
        let answer = match self.plan(own, message, token) {
            Ok((request, commands)) if commands.is_empty() => self.conclusion(&request, None),
            Ok((request, commands)) => {
                self.acceptor.store().append(Entry(Fact::Request(request.clone())));
                self.await_journal(request);
                self.commands.extend(commands);
                None
            }
            // The answer to its first sending is on the way.
            Err(_) if message.flag(tag::POSS_RESEND) && awaited().is_some() => None,
            Err(refusal) => Some(self.refusal_of(own.login.session, message, &refusal, token)),
        };
        answer.into_iter().for_each(|answer| self.acceptor.send(desk, answer, now_ns));
    }

    fn await_journal(&mut self, request: Request) {
        if let Some(desk) = self.desk_of(request.session) {
            self.desks[desk].used[usize::from(request.what.is_about_quotes())].note(&request);
            self.desks[desk].pending.insert(request.token, request.unanswered);
            self.acceptor.owe(desk, true);
        }
        if self.is_served(request.session) {
            self.requests.insert(request.token, request);
        }
    }

    fn retire(&mut self, token: u64) -> Option<Request> {
        let request = self.requests.remove(&token)?;
        if let Some(desk) = self.desk_of(request.session) {
            self.desks[desk].pending.remove(&token);
            self.acceptor.owe(desk, !self.desks[desk].pending.is_empty());
        }
        Some(request)
    }

    fn desk_of(&self, session: SessionId) -> Option<usize> {
        self.desk_of.get(&session).copied()
    }

    fn is_served(&self, session: SessionId) -> bool {
        self.served.contains(&session)
    }
}
