//! The venue's side of every connection.

mod activation;
mod archive;
mod errand;
mod mass_cancel;
mod notices;
mod off_book;
mod orders;
mod quotes;
mod recovery;
mod refusal;
mod response;
mod session;
mod stream;

use std::collections::VecDeque;
use std::fmt::{self, Write};

use arrayvec::ArrayString;
use rustc_hash::FxHashMap;
use uncross_core::{Command, InstrumentId, MemberId, Origin, Session, SessionId};
use uncross_guard::Throttle;

use crate::wire::values::{market_id, session_reject_reason as reason, session_status};
use crate::wire::*;
use crate::{Directory, Fault};
pub use archive::{Archive, ArchiveMemory};
pub use recovery::{Delivery, Query};
use refusal::write_reject;
use session::Check;
use stream::Stream;

/// Where the gateway appends what is to be sent.
pub trait Outboxes {
    /// The unsent bytes of a connection that is open.
    fn outbox(&mut self, connection: usize) -> &mut Vec<u8>;
}

impl Outboxes for Vec<Vec<u8>> {
    fn outbox(&mut self, connection: usize) -> &mut Vec<u8> {
        &mut self[connection]
    }
}

/// What the operator chooses.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// How long a connection may take to send its logon.
    pub logon_timeout_ns: u64,
    /// The MarketID of the logon response: 7 for Sofia, 3 for Xetra.
    pub market_id: u16,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { logon_timeout_ns: 10_000_000_000, market_id: market_id::XBUL }
    }
}

/// What the caller must do next for a connection.
#[derive(Debug)]
#[must_use]
#[allow(clippy::large_enum_variant, reason = "an order must not allocate")]
pub enum Step {
    /// Read on.
    Continue,
    /// No whole message is left: read again when more bytes have come.
    Incomplete,
    /// The next message must wait for answers, a password check or a restatement. Read again
    /// after [`Gateway::end`], [`Gateway::password_checked`] or [`Gateway::restated`].
    Wait,
    /// Send the command to this partition, and read on. It must come back through
    /// [`Gateway::begin`].
    Submit(u16, Command),
    /// Check this password, and then call [`Gateway::password_checked`].
    CheckPassword(PasswordCheck),
    /// Behind all that was sent to each partition, list the session's orders through
    /// [`Gateway::restate`], and after the last partition call [`Gateway::restated`].
    Restate(Ticket, SessionId),
    /// Send what is in the outbox, close the connection, and call [`Gateway::closed`] at once.
    Close,
}

/// Names a connection in work that ends later. It lapses when that connection closes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket {
    connection: usize,
    instance: u32,
}

impl Ticket {
    /// The connection.
    pub fn connection(self) -> usize {
        self.connection
    }
}

/// Something that has a password. The [`Directory`] knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Account {
    /// A session, by its number on the wire.
    Session(u32),
    /// A member's trader.
    User(MemberId, u32),
}

/// A password to check.
#[derive(Clone)]
pub struct PasswordCheck {
    /// For [`Gateway::password_checked`].
    pub ticket: Ticket,
    /// Whose it should be.
    pub account: Account,
    password: Text<32>,
}

impl PasswordCheck {
    /// The password as it was sent.
    pub fn password(&self) -> &[u8] {
        self.password.get()
    }
}

impl fmt::Debug for PasswordCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PasswordCheck").field("account", &self.account).finish_non_exhaustive()
    }
}

/// The sessions of all connections, which the caller numbers with small indices. A method that
/// takes a connection panics if it was never [opened](Gateway::open).
#[derive(Debug)]
pub struct Gateway {
    directory: Directory,
    settings: Settings,
    links: Vec<Link>,
    /// By session: the connection on which it is logged on.
    online: Vec<Option<usize>>,
    /// By partition.
    streams: Vec<Stream>,
    /// The QuoteID of each session's last quote in each partition's instruments.
    quote_ids: FxHashMap<(SessionId, u16, InstrumentId), u64>,
    /// Connections opened so far.
    instances: u32,
    /// For the archive, oldest first.
    queries: VecDeque<Query>,
    /// Takes the responses to connections that are gone.
    discarded: Vec<u8>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    Closed,
    Connected,
    Checking(Check),
    Restating,
    Active,
}

/// One connection.
#[derive(Debug, Default)]
struct Link {
    state: State,
    instance: u32,
    /// Whom the logon named; proven once `online` points here.
    id: SessionId,
    session: Session,
    users: Vec<u32>,
    user_failures: u8,
    /// The MsgSeqNum of the last request that was consumed.
    request: u32,
    /// Commands that were submitted and have not ended, and queries with no delivery yet.
    in_flight: u32,
    /// Whether the gateway has left a message unread, so that silence is not the member's fault.
    held: bool,
    heard_ns: u64,
    heartbeat_ms: u32,
    heartbeat_due_ns: u64,
    quotes: quotes::Unanswered,
    sweep: mass_cancel::Sweep,
    /// The TradeReportID of the off-book request that is in flight.
    trade_report_id: Option<Text<20>>,
    /// A bit for the ApplID of each stream that it has subscribed to.
    subscriptions: u16,
    pace: refusal::Pace,
}

impl Gateway {
    /// A gateway with no connections.
    pub fn new(directory: Directory, settings: Settings) -> Gateway {
        let (links, online, streams, quote_ids) = Default::default();
        let (instances, queries, discarded) = Default::default();
        Gateway {
            directory,
            settings,
            links,
            online,
            streams,
            quote_ids,
            instances,
            queries,
            discarded,
        }
    }

    /// For changes to reference data while the venue runs.
    pub fn directory_mut(&mut self) -> &mut Directory {
        &mut self.directory
    }

    /// A member has connected. An index may be used again after [`closed`](Self::closed).
    pub fn open(&mut self, connection: usize, now_ns: u64) {
        self.instances = (self.instances + 1) % u32::MAX;
        *slot(&mut self.links, connection) = Link {
            state: State::Connected,
            instance: self.instances,
            heard_ns: now_ns,
            ..Link::default()
        };
    }

    /// A connection is gone, for whatever cause. If a session was logged on, send
    /// [`Command::EndSession`] to every partition, ahead of any later [`Step::Restate`].
    pub fn closed(&mut self, connection: usize) -> Option<SessionId> {
        self.end_subscriptions(connection);
        let id = std::mem::take(&mut self.links[connection]).id;
        self.streams.iter_mut().for_each(|stream| stream.forget(connection));
        self.online.get_mut(id.0 as usize)?.take_if(|online| *online == connection).map(|_| id)
    }

    /// Handles at most one message of `input`, and gives the number of bytes to drop from its
    /// front. A message of several quotes is used up only with its last command.
    #[inline]
    pub fn read(
        &mut self,
        connection: usize,
        input: &[u8],
        now_ns: u64,
        out: &mut impl Outboxes,
    ) -> (usize, Step) {
        let link = &mut self.links[connection];
        if std::mem::take(&mut link.held) && link.state == State::Active {
            link.heard_ns = now_ns;
        }
        let (template, bytes) = match (link.state, frame(input)) {
            (State::Closed, _) => return (0, Step::Close),
            (_, Ok(None)) => return (0, Step::Incomplete),
            (State::Checking(_) | State::Restating, _) => return (0, self.hold(connection)),
            (_, Ok(Some(message))) => message,
            (_, Err(fault)) => return (0, self.end_after_answers(connection, fault, now_ns, out)),
        };
        let link = &mut self.links[connection];
        if link.state == State::Active {
            link.heard_ns = now_ns;
        }
        if template == Heartbeat::TEMPLATE && bytes.len() == size_of::<Heartbeat>() {
            return (bytes.len(), Step::Continue);
        }
        let Some(origin) = origin(link.id, template, bytes, now_ns) else {
            let fault = Fault::value("TemplateID", template, "has a wrong BodyLen or no MsgSeqNum");
            return (0, self.end_after_answers(connection, fault, now_ns, out));
        };
        let step = match self.dispatch(connection, template, bytes, origin, out) {
            Ok(step) => step,
            // Answers leave in the order of the requests.
            Err(_) if self.links[connection].in_flight > 0 => self.hold(connection),
            Err(fault) => self.refuse(connection, origin, fault, now_ns, out),
        };
        let link = &mut self.links[connection];
        link.in_flight += u32::from(matches!(step, Step::Submit(..)));
        if link.held || link.quotes.is_part_read() || link.sweep != mass_cancel::Sweep::None {
            return (0, step);
        }
        link.request = origin.request;
        (bytes.len(), step)
    }

    #[inline]
    fn dispatch(
        &mut self,
        connection: usize,
        template: u16,
        bytes: &[u8],
        origin: Origin,
        out: &mut impl Outboxes,
    ) -> Result<Step, Fault> {
        let link = &self.links[connection];
        if origin.request != link.request + 1 {
            let problem = "is out of turn: it starts at 1 and rises by 1";
            return Err(Fault::value("MsgSeqNum", origin.request, problem).fatal());
        }
        if link.state == State::Connected {
            return self.log_on(connection, template, bytes, origin).map_err(Fault::fatal);
        }
        self.links[connection].pace.admit(template, origin)?;
        let link = &self.links[connection];
        let sender = orders::Sender { directory: &self.directory, link, origin };
        match template {
            NewOrderSingleShortRequest::TEMPLATE => sender.enter_short(whole(bytes)?),
            NewOrderSingleRequest::TEMPLATE => sender.enter(whole(bytes)?),
            ModifyOrderSingleShortRequest::TEMPLATE => sender.modify_short(whole(bytes)?),
            ModifyOrderSingleRequest::TEMPLATE => sender.modify(whole(bytes)?),
            DeleteOrderSingleRequest::TEMPLATE => sender.cancel(whole(bytes)?),
            MassQuoteRequest::TEMPLATE => self.quote(connection, bytes, origin, out),
            _ => self.dispatch_other(connection, template, bytes, origin, out),
        }
    }

    #[cold]
    fn dispatch_other(
        &mut self,
        connection: usize,
        template: u16,
        bytes: &[u8],
        origin: Origin,
        out: &mut impl Outboxes,
    ) -> Result<Step, Fault> {
        let link = &self.links[connection];
        let sender = orders::Sender { directory: &self.directory, link, origin };
        match template {
            DeleteAllOrderRequest::TEMPLATE => {
                let scope = sender.cancel_orders(whole(bytes)?)?;
                self.sweep(connection, scope)
            }
            DeleteAllQuoteRequest::TEMPLATE => {
                let scope = sender.cancel_quotes(whole(bytes)?)?;
                self.sweep(connection, scope)
            }
            RfqRequest::TEMPLATE => sender.request_quote(whole(bytes)?),
            CrossRequest::TEMPLATE => sender.request_cross(whole(bytes)?),
            _ if link.in_flight > 0 => Ok(self.hold(connection)),
            EnterTesTradeRequest::TEMPLATE
            | ApproveTesTradeRequest::TEMPLATE
            | DeleteTesTradeRequest::TEMPLATE => self.off_book(connection, template, bytes, origin),
            SubscribeRequest::TEMPLATE
            | UnsubscribeRequest::TEMPLATE
            | RetransmitRequest::TEMPLATE
            | RetransmitMeMessageRequest::TEMPLATE => self.ask(connection, template, bytes, origin),
            UserLoginRequest::TEMPLATE => self.log_user_on(connection, whole(bytes)?, origin),
            UserLogoutRequest::TEMPLATE => {
                self.log_user_out(connection, whole(bytes)?, origin, out)
            }
            LogoutRequest::TEMPLATE => Ok(self.log_out(connection, whole(bytes)?, origin, out)),
            LogonRequest::TEMPLATE => {
                Err(Fault::new("the session", "is logged on already").because(reason::OTHER))
            }
            _ => Err(Fault::value("TemplateID", template, "is not served")
                .because(reason::INVALID_MSGID)),
        }
    }

    /// The member has sent its last byte, and [`read`](Self::read) has found the `unread` bytes
    /// incomplete. Gives [`Step::Wait`] until all is answered, and then [`Step::Close`].
    pub fn input_ended(
        &mut self,
        connection: usize,
        unread: usize,
        now_ns: u64,
        out: &mut impl Outboxes,
    ) -> Step {
        let link = &mut self.links[connection];
        if link.in_flight > 0 || matches!(link.state, State::Checking(_) | State::Restating) {
            return self.hold(connection);
        }
        if unread > 0 {
            self.force_out(connection, "the input ended inside a message", now_ns, out);
        }
        self.links[connection].state = State::Closed;
        Step::Close
    }

    /// Tells the member why the venue ends the connection. Do as for [`Step::Close`] next.
    pub fn force_out(
        &mut self,
        connection: usize,
        why: impl fmt::Display,
        now_ns: u64,
        out: &mut impl Outboxes,
    ) {
        if std::mem::take(&mut self.links[connection].state) != State::Closed {
            let text = text(why);
            let message = ForcedLogoutNotification {
                sending_time: now_ns.into(),
                var_text_len: (text.len() as u16).into(),
                ..Layout::EMPTY
            };
            message.write_with(text.as_bytes(), out.outbox(connection));
        }
    }

    fn hold(&mut self, connection: usize) -> Step {
        self.links[connection].held = true;
        Step::Wait
    }

    /// The connection on which a session can be told things.
    #[inline]
    fn connection_of(&self, session: SessionId) -> Option<usize> {
        let connection = (*self.online.get(session.0 as usize)?)?;
        (self.links[connection].state != State::Closed).then_some(connection)
    }
}

/// What a request's header says, if it has one.
#[inline]
fn origin(session: SessionId, template: u16, bytes: &[u8], now_ns: u64) -> Option<Origin> {
    let (header, _) = <RequestHeader as zerocopy::FromBytes>::ref_from_prefix(&bytes[6..]).ok()?;
    let mut origin = Origin::from(session);
    origin.request = header.msg_seq_num.get().filter(|_| template != Heartbeat::TEMPLATE)?;
    origin.user = header.sender_sub_id.get().unwrap_or(u32::MAX);
    origin.received_ns = now_ns;
    Some(origin)
}

/// Views `bytes` as a message that has only a fixed part.
#[inline]
fn whole<M: Message>(bytes: &[u8]) -> Result<&M, Fault> {
    M::ref_from_bytes(bytes).map_err(|_| wrong_length(bytes))
}

fn wrong_length(bytes: &[u8]) -> Fault {
    Fault::value("BodyLen", bytes.len() as u32, "is not the length of this template").fatal()
}

/// A VarText. What does not fit is left off.
fn text(why: impl fmt::Display) -> ArrayString<256> {
    let mut text = ArrayString::new();
    let _ = write!(text, "{why}");
    text
}

/// A trader has no name but its number.
fn trader_name(user: u32) -> Text<6> {
    Text::new(&text(format_args!("{:06}", user % 1_000_000)))
}

fn slot<T: Default>(table: &mut Vec<T>, index: usize) -> &mut T {
    if index >= table.len() {
        table.resize_with(index + 1, T::default);
    }
    &mut table[index]
}
