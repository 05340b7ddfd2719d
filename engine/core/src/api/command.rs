//! Everything that can happen to a partition.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::{
    Code, Instrument, InstrumentId, Member, MemberId, OrderId, OtcId, Parties, Phase, Price,
    Session, SessionId, Side, Supervision, Terms,
};

/// The core's only input. A refused command changes nothing and gives one
/// [`Event::Rejected`](crate::Event::Rejected).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Command {
    /// A new order.
    Enter(NewOrder),
    /// New terms for a live order (MOD-3 to MOD-7).
    Modify(ModifyOrder),
    /// Removes a live order (MOD-8).
    Cancel(CancelOrder),
    /// Enters, replaces or withdraws a quote (MM-1).
    Quote(Quote),
    /// Asks the market makers for a quote (MM-6).
    RequestQuote {
        /// Who asks.
        origin: Origin,
        /// In what.
        instrument: InstrumentId,
        /// The side that the member would trade.
        side: Option<Side>,
        /// How much.
        quantity: Option<u64>,
    },
    /// Announces a cross or pre-arranged trade (CON-9).
    RequestCross {
        /// Who announces it.
        origin: Origin,
        /// In what.
        instrument: InstrumentId,
        /// How much.
        quantity: u64,
    },
    /// Enters an off-book trade, for the counterparty to approve (TES-1).
    EnterOtc(OtcTrade),
    /// The counterparty approves an off-book trade (TES-2).
    ApproveOtc {
        /// Who approves.
        origin: Origin,
        /// The entry.
        id: OtcId,
        /// Who is behind this side.
        parties: Parties,
    },
    /// Either party deletes an unapproved off-book trade.
    DeleteOtc {
        /// Who deletes it.
        origin: Origin,
        /// The entry.
        id: OtcId,
    },
    /// Starts a closed instrument's trading day, in pre-trading.
    StartDay(InstrumentId, TradingDay),
    /// The schedule's next phase is due. A safeguard or a suspension may hold it up.
    Schedule(InstrumentId, Phase),
    /// The time given by [`PhaseChange::ends_ns`](crate::PhaseChange::ends_ns) has passed, with
    /// any random end. Ignored unless `ends_ns` is still the instrument's timer.
    Timer {
        /// Whose timer.
        instrument: InstrumentId,
        /// The time that the core asked for.
        ends_ns: u64,
    },
    /// A price for on-event orders (STP-8). Only those entered or last changed by `at_ns` see it.
    Signal {
        /// The security id of the instrument, index or future.
        source: u64,
        /// Its price.
        price: Price,
        /// When it had that price.
        at_ns: u64,
    },
    /// A session was lost or logged out: its quotes and non-persistent orders go (ORD-16).
    EndSession(SessionId),
    /// The venue has started: all quotes and non-persistent orders go (ORD-16).
    Restart {
        /// The most live orders from now on, at most [`Capacity::orders`](crate::Capacity).
        orders_max: u32,
        /// The same for special orders.
        special_orders_max: u32,
    },
    /// Takes an instrument from continuous trading into a reopening auction; otherwise ignored.
    Reopen(InstrumentId),
    /// Adds the next instrument, or changes one. A new tick table, lot or profile deletes its
    /// orders (INS-6).
    DefineInstrument(InstrumentId, Box<Instrument>),
    /// Adds the next member, or changes one.
    DefineMember(MemberId, Member),
    /// Adds the next session.
    DefineSession(SessionId, Session),
    /// An act of market supervision (SUP).
    Supervise(Box<Supervision>),
    /// Removes all of a session's orders or quotes that match (MOD-8).
    CancelAll(CancelAll),
    /// From now on, so many of a member's open orders count as being in other partitions (PRO-3).
    OrdersElsewhere(MemberId, u32),
}

impl Command {
    /// The member's request that this is, if it is one.
    #[inline]
    pub fn origin(&self) -> Option<&Origin> {
        match self {
            Command::Enter(NewOrder { origin, .. })
            | Command::Modify(ModifyOrder { origin, .. })
            | Command::Cancel(CancelOrder { origin, .. })
            | Command::CancelAll(CancelAll { origin, .. })
            | Command::Quote(Quote { origin, .. })
            | Command::EnterOtc(OtcTrade { origin, .. })
            | Command::RequestQuote { origin, .. }
            | Command::RequestCross { origin, .. }
            | Command::ApproveOtc { origin, .. }
            | Command::DeleteOtc { origin, .. } => Some(origin),
            _ => None,
        }
    }
}

/// Where a member's request came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Origin {
    /// The session that sent it.
    pub session: SessionId,
    /// The trader.
    pub user: u32,
    /// Its sequence number in the session.
    pub request: u32,
    /// When the venue read it.
    pub received_ns: u64,
}

impl From<SessionId> for Origin {
    #[inline]
    fn from(session: SessionId) -> Origin {
        Origin { session, ..Origin::default() }
    }
}

/// How a request names a live order. Either way it reaches only orders of the sender's member.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum OrderRef {
    /// By the venue's number.
    Order(OrderId),
    /// By the id that its session gave it.
    Client(Code),
}

/// See [`Command::Enter`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NewOrder {
    /// Who sent it. That session owns the order.
    pub origin: Origin,
    /// In what.
    pub instrument: InstrumentId,
    /// Unique among the session's live orders in the instrument.
    pub client_order_id: Option<Code>,
    /// Buy or sell.
    pub side: Side,
    /// The rest.
    pub terms: Terms,
}

impl NewOrder {
    /// An order with no id of the member's.
    #[inline]
    pub fn new(origin: Origin, instrument: InstrumentId, side: Side, terms: Terms) -> NewOrder {
        NewOrder { origin, instrument, client_order_id: None, side, terms }
    }
}

/// See [`Command::Modify`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ModifyOrder {
    /// Who sent it: the session that owns the order.
    pub origin: Origin,
    /// In what.
    pub instrument: InstrumentId,
    /// Which order.
    pub order: OrderRef,
    /// Its new id; with `None` it keeps the one that it has.
    pub client_order_id: Option<Code>,
    /// Its side, which cannot change.
    pub side: Side,
    /// Leaves the order's trade-at-close flag as it is, for a protocol that cannot restate it.
    pub keeps_trade_at_close: bool,
    /// These replace all of its terms. A total at or below the executed part cancels it (D6).
    pub terms: Terms,
}

impl ModifyOrder {
    /// A modification that keeps the order's id.
    pub fn new(
        origin: Origin,
        instrument: InstrumentId,
        order: OrderRef,
        side: Side,
        terms: Terms,
    ) -> ModifyOrder {
        let (client_order_id, keeps_trade_at_close) = (None, false);
        ModifyOrder {
            origin,
            instrument,
            order,
            client_order_id,
            side,
            terms,
            keeps_trade_at_close,
        }
    }
}

/// See [`Command::Cancel`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CancelOrder {
    /// Who sent it.
    pub origin: Origin,
    /// In what.
    pub instrument: InstrumentId,
    /// The session that owns the order: the sender, or another of its member's.
    pub owner: SessionId,
    /// Which order.
    pub order: OrderRef,
    /// The request's own id, for the record and the answer.
    pub client_order_id: Option<Code>,
    /// Who is behind the request, for the record.
    pub parties: Parties,
}

impl CancelOrder {
    /// Cancels one of the sender's own orders.
    #[inline]
    pub fn new(origin: Origin, instrument: InstrumentId, order: OrderRef) -> CancelOrder {
        let (owner, parties) = (origin.session, Parties::default());
        CancelOrder { origin, instrument, owner, order, client_order_id: None, parties }
    }
}

/// See [`Command::CancelAll`]. A filter that is `None` lets everything through.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CancelAll {
    /// Who sent it.
    pub origin: Origin,
    /// The session that owns them: the sender, or another of its member's.
    pub owner: SessionId,
    /// Only in this product.
    pub product: Option<u32>,
    /// Only in this instrument.
    pub instrument: Option<InstrumentId>,
    /// Only orders on this side. A quote goes whole.
    pub side: Option<Side>,
    /// Only orders with this limit.
    pub limit: Option<Price>,
    /// Only orders that this trader entered or last changed.
    pub user: Option<u32>,
    /// Whether orders go.
    pub orders: bool,
    /// Whether quotes go.
    pub quotes: bool,
    /// Whether the request goes on in another partition, for the answer.
    pub more: bool,
    /// Who is behind the request, for the record.
    pub parties: Parties,
}

impl CancelAll {
    /// Cancels all of the sender's own orders, and leaves its quotes.
    pub fn new(origin: Origin) -> CancelAll {
        CancelAll {
            origin,
            owner: origin.session,
            product: None,
            instrument: None,
            side: None,
            limit: None,
            user: None,
            orders: true,
            quotes: false,
            more: false,
            parties: Parties::default(),
        }
    }
}

/// See [`Command::Quote`]. Each side becomes a non-persistent day order with no client order id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quote {
    /// Who sent it.
    pub origin: Origin,
    /// In what.
    pub instrument: InstrumentId,
    /// The member's id for it, for the record and the answer.
    pub quote_id: u64,
    /// The trader group, where each has a quote of its own (MM-2).
    pub group: u32,
    /// The bid and the ask, each a price and an open quantity; `None` withdraws the quote.
    pub sides: Option<[(Price, u64); 2]>,
    /// Who is behind it.
    pub parties: Parties,
}

impl Quote {
    /// A market maker's quote.
    pub fn new(
        origin: Origin,
        instrument: InstrumentId,
        sides: Option<[(Price, u64); 2]>,
    ) -> Quote {
        let parties =
            Parties { capacity: crate::TradingCapacity::MarketMaker, ..Parties::default() };
        Quote { origin, instrument, quote_id: 0, group: 0, sides, parties }
    }
}

/// See [`Command::EnterOtc`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OtcTrade {
    /// Who enters it.
    pub origin: Origin,
    /// In what.
    pub instrument: InstrumentId,
    /// The entering member's side.
    pub side: Side,
    /// The other member.
    pub counterparty: MemberId,
    /// Any positive price; ticks do not apply off the book.
    pub price: Price,
    /// How much.
    pub quantity: u64,
    /// The settlement date, where the parties may choose it (TES-4).
    pub settlement_date: Option<Date>,
    /// Whether it is entered as a large-in-scale trade (TES-5).
    pub large_in_scale: bool,
    /// Whether it is one leg of a trade between more than two members (TES-5).
    pub multilateral: bool,
    /// Who is behind the entering side.
    pub parties: Parties,
}

impl OtcTrade {
    /// An ordinary two-party trade.
    pub fn new(
        origin: Origin,
        instrument: InstrumentId,
        side: Side,
        counterparty: MemberId,
        price: Price,
        quantity: u64,
    ) -> OtcTrade {
        OtcTrade {
            origin,
            instrument,
            side,
            counterparty,
            price,
            quantity,
            settlement_date: None,
            large_in_scale: false,
            multilateral: false,
            parties: Parties::default(),
        }
    }
}

/// What the calendar says about a trading day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TradingDay {
    /// The day.
    pub date: Date,
    /// The trading day after it.
    pub next_date: Date,
    /// 12:00 in the venue's time zone. The rules' other times of day count from it, which holds
    /// on the day of a clock change too.
    pub noon_ns: u64,
    /// Seeds the day's random peaks (ICE-10).
    pub seed: u64,
    /// When the day's trades settle (SET-1), if the venue has said.
    pub settlement_date: Option<Date>,
}

impl TradingDay {
    /// A trading day.
    pub fn new(date: Date, next_date: Date, noon_ns: u64, seed: u64) -> TradingDay {
        TradingDay { date, next_date, noon_ns, seed, settlement_date: None }
    }
}
