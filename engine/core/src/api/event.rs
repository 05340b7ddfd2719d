//! Everything that the core reports.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::{
    Code, InstrumentId, MemberId, OrderId, OtcId, Phase, Price, Reject, SessionId, Side,
    TradeAction, TradeId, TradingCapacity,
};

/// Takes the core's events, in order.
pub trait EventSink {
    /// Takes one.
    fn emit(&mut self, event: Event);
}

impl EventSink for Vec<Event> {
    #[inline]
    fn emit(&mut self, event: Event) {
        self.push(event);
    }
}

impl<F: FnMut(Event)> EventSink for F {
    #[inline]
    fn emit(&mut self, event: Event) {
        self(event);
    }
}

/// The core's only output. `docs/core.md` gives the order in which events come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Event {
    /// The command was refused.
    Rejected(Reject),
    /// A new order or quote side is live (ORD-1). Its trades and its `Booked` follow.
    Accepted(Accepted),
    /// An order has new terms. If it lost its time, it has left the book and enters like a new one.
    Modified(Modified),
    /// An order has taken its place in the book, or shows a new quantity other than by a trade.
    Booked(Booked),
    /// A live order has left the book until a phase that it is meant for (ORD-9, INS-9).
    Unbooked(OrderState),
    /// An execution (CON-10).
    Trade(Trade),
    /// An order has ended with quantity left. `open` is what was left.
    Cancelled(Cancelled),
    /// A stop, OCO or on-event order was triggered; an OCO's limit leg has left the book. It
    /// enters as a plain order when its turn comes (STP-2, D9).
    Triggered(Triggered),
    /// A trailing stop has a new stop price (STP-4).
    StopMoved(OrderState, Price),
    /// An instrument is in a new phase (MKT-8).
    PhaseChanged(PhaseChange),
    /// What the call would execute now has changed (MKT-5). A call starts at `None`. An IPO
    /// shows nothing (SUP-10).
    Indicative(InstrumentId, Option<AuctionPrice>),
    /// A call has ended with this price, or none (AUC-10). Its trades follow.
    Auction(InstrumentId, Option<AuctionPrice>),
    /// A trading day has begun, with this previous close.
    DayStarted(InstrumentId, Date, Price),
    /// The day's first trade set the opening price (REF-8).
    OpeningPrice(InstrumentId, Price),
    /// The close is set (REF-5).
    ClosingPrice(InstrumentId, Price, CloseBasis),
    /// The previous close has become the ex-price (SUP-9).
    CloseAdjusted(InstrumentId, Price),
    /// The ranges were widened, or restored (SAF-10).
    RangesWidened(InstrumentId, bool),
    /// The market in this instrument is stressed until this time (MM-8).
    Stressed(InstrumentId, u64),
    /// A request for quote stands (MM-6). Only market makers may see who sent it, and for what.
    QuoteRequested(InstrumentId, MemberId, Option<Side>, Option<u64>),
    /// A cross of this quantity may follow in 5 to 35 seconds (CON-9).
    CrossRequested(InstrumentId, u64),
    /// An off-book trade waits for approval (TES-1).
    OtcEntered(OtcEntry),
    /// An off-book trade stands, under this trade id (TES-2).
    OtcTraded(OtcEntry, TradeId),
    /// An unapproved off-book trade is gone (TES-3).
    OtcDeleted(OtcEntry),
    /// Supervision did this about a trade (SUP-3 to SUP-7).
    TradeReviewed(InstrumentId, TradeId, TradeAction),
}

/// An order as an event leaves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OrderState {
    /// Its number.
    pub id: OrderId,
    /// In what.
    pub instrument: InstrumentId,
    /// Who owns it.
    pub session: SessionId,
    /// Its owner's id for it.
    pub client_order_id: Option<Code>,
    /// Buy or sell.
    pub side: Side,
    /// All that remains, reserve and odd lot included.
    pub open: u64,
    /// All that has traded.
    pub executed: u64,
    /// See [`Terms::lean`](crate::Terms::lean).
    pub lean: bool,
    /// Whether it is a side of a quote.
    pub quote: bool,
}

/// See [`Event::Accepted`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Accepted {
    /// The order.
    pub order: OrderState,
    /// Its limit.
    pub limit: Option<Price>,
    /// Its entry time, and its first priority. No two in a partition are the same.
    pub entered_ns: u64,
}

/// See [`Event::Modified`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Modified {
    /// The order.
    pub order: OrderState,
    /// Its number before (MOD-5).
    pub previous_id: OrderId,
    /// Its owner's id before.
    pub previous_client_order_id: Option<Code>,
    /// Its limit.
    pub limit: Option<Price>,
    /// Its time.
    pub priority_ns: u64,
    /// Whether it kept its time and place (MOD-4).
    pub kept_time: bool,
    /// What it shows in the book if it kept its place there, else 0.
    pub shown: u64,
}

/// See [`Event::Booked`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Booked {
    /// Its number.
    pub id: OrderId,
    /// In what.
    pub instrument: InstrumentId,
    /// Buy or sell.
    pub side: Side,
    /// Its limit.
    pub limit: Option<Price>,
    /// What the market may see of it: 0 for a hidden order.
    pub shown: u64,
    /// Its time.
    pub priority_ns: u64,
}

/// See [`Event::Trade`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trade {
    /// Its number in the instrument.
    pub id: TradeId,
    /// The price.
    pub price: Price,
    /// How much.
    pub quantity: u64,
    /// How it came about.
    pub kind: TradeKind,
    /// The side of the incoming order; `None` between two resting ones.
    pub aggressor: Option<Side>,
    /// The buyer's order.
    pub buy: OrderState,
    /// The seller's order.
    pub sell: OrderState,
}

impl Trade {
    /// In what.
    pub fn instrument(&self) -> InstrumentId {
        self.buy.instrument
    }

    /// The order on one side.
    #[inline]
    pub fn order(&self, side: Side) -> &OrderState {
        match side {
            Side::Buy => &self.buy,
            Side::Sell => &self.sell,
        }
    }
}

/// How a trade came about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TradeKind {
    /// In continuous trading.
    Continuous,
    /// In an auction.
    Auction,
    /// Between two midpoint orders.
    Midpoint,
    /// Between two reserves; no peak was touched.
    VolumeDiscovery,
    /// At the closing price.
    TradeAtClose,
    /// Out of an auction's surplus.
    Balancing,
}

/// See [`Event::Cancelled`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cancelled {
    /// The order.
    pub order: OrderState,
    /// Its limit.
    pub limit: Option<Price>,
    /// Why.
    pub reason: CancelReason,
}

/// Why an order ended with quantity left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CancelReason {
    /// Its member cancelled it, withdrew or replaced the quote, or left it nothing to execute.
    Member,
    /// The rest of an `ioc` (ORD-4).
    Ioc,
    /// A `fok` that could not fill (ORD-5).
    Fok,
    /// Its validity ended (ORD-8, ORD-15).
    Expired,
    /// A call started (ORD-7, VDO-8).
    AuctionStarted,
    /// A market-to-limit order's auction found no price (AUC-13).
    NoAuctionPrice,
    /// Self-match prevention (SMP).
    SelfMatch,
    /// It was not persistent, and its session ended (ORD-16).
    SessionEnded,
    /// It was not persistent, and the venue restarted (ORD-16).
    Restart,
    /// It was not persistent, and trading was suspended or halted (ORD-16).
    TradingStopped,
    /// Supervision cancelled it (MOD-8).
    Supervision,
    /// An ex-date began (SUP-8).
    CorporateAction,
    /// The tick table, lot or profile changed (INS-6).
    InstrumentChanged,
    /// The instrument's trading days are ending (RGT-1, RGT-5).
    LastDay,
    /// Its member was stopped (PRO-4).
    MemberStopped,
}

/// See [`Event::Triggered`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Triggered {
    /// The order.
    pub order: OrderState,
    /// The limit that it will enter with.
    pub limit: Option<Price>,
    /// When it was first entered.
    pub entered_ns: u64,
    /// Its trader.
    pub user: u32,
    /// For whose account it is.
    pub capacity: TradingCapacity,
    /// Whether it was an OCO order.
    pub one_cancels_other: bool,
}

/// See [`Event::PhaseChanged`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PhaseChange {
    /// Whose phase.
    pub instrument: InstrumentId,
    /// The new one.
    pub phase: Phase,
    /// If no schedule ends it: the earliest time for its [`Command::Timer`](crate::Command::Timer).
    pub ends_ns: Option<u64>,
}

/// What an auction executes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AuctionPrice {
    /// The price.
    pub price: Price,
    /// The quantity that trades.
    pub volume: u64,
    /// The larger side at that price, and by how much.
    pub surplus: Option<(Side, u64)>,
    /// The rule that chose the price.
    pub rule: PriceRule,
}

/// The rule that chose an auction's price.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PriceRule {
    /// AUC-4: one candidate has the greatest volume and then the least surplus.
    SoleSurvivor,
    /// AUC-5: all survivors have a surplus on one side, which takes its last.
    Surplus,
    /// AUC-5: that side's market orders exceed the volume, so the reference is clamped.
    MarketSurplus,
    /// AUC-7: the reference, clamped.
    ReferenceClamped,
    /// AUC-8: the limit nearer the reference.
    NearestLimit,
    /// AUC-9: only market orders, at the reference.
    MarketOrdersOnly,
}

/// How a close was set (REF-5).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CloseBasis {
    /// By the closing auction.
    Auction,
    /// By the best bid and ask: a price without turnover (REF-6, REF-7).
    Midpoint,
    /// By the day's last trade.
    Reference,
    /// Nothing traded.
    PreviousClose,
}

/// An off-book trade.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OtcEntry {
    /// Its number.
    pub id: OtcId,
    /// In what.
    pub instrument: InstrumentId,
    /// The member that entered it.
    pub initiator: MemberId,
    /// That member's side.
    pub side: Side,
    /// The member that must approve it.
    pub counterparty: MemberId,
    /// The price.
    pub price: Price,
    /// How much.
    pub quantity: u64,
    /// The settlement date, if the parties chose one.
    pub settlement_date: Option<Date>,
}
