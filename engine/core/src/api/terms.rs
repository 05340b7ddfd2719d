//! What an order asks for (ORD).

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::{Code, Percent, Price};

/// Buy or sell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Side {
    /// A bid.
    #[default]
    Buy,
    /// An ask.
    Sell,
}

impl Side {
    /// Buy, then sell.
    pub const BOTH: [Side; 2] = [Side::Buy, Side::Sell];

    /// The other side.
    #[inline]
    pub fn opposite(self) -> Side {
        match self {
            Side::Buy => Side::Sell,
            Side::Sell => Side::Buy,
        }
    }

    /// Turns a price so that lower is better on this side: one piece of code then serves both.
    #[inline]
    pub(crate) fn orient(self, value: i64) -> i64 {
        value * (2 * self as i64 - 1)
    }

    /// Whether an order on this side with this limit may execute at `price` (ORD-3).
    #[inline]
    pub(crate) fn allows(self, limit: Option<Price>, price: Price) -> bool {
        limit.is_none_or(|limit| self.orient(limit.0) <= self.orient(price.0))
    }
}

impl std::fmt::Display for Side {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(["buy", "sell"][*self as usize])
    }
}

/// All of an order that its owner chooses, but for its side and id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Terms {
    /// The total, any executed part included.
    pub quantity: u64,
    /// `None` for a market order.
    pub limit: Option<Price>,
    /// What it is beyond a limit or market order.
    pub kind: OrderKind,
    /// How it may execute on entry.
    pub condition: Option<Condition>,
    /// How long it lives.
    pub validity: Validity,
    /// The auctions or phases that it is restricted to (ORD-9).
    pub only: Option<Restriction>,
    /// Whether it takes part in trade-at-close (TAC-2).
    pub trade_at_close: bool,
    /// Whether it survives a restart, a halt and the loss of its session (ORD-16).
    pub persistent: bool,
    /// Whether its owner asked for ETI's short responses. The core only hands this back.
    pub lean: bool,
    /// Whether it is a cross or pre-arranged trade, which needs a cross request (CON-9).
    pub cross: bool,
    /// What to do when it meets an order of the same member (SMP).
    pub self_match: Option<SelfMatch>,
    /// Who is behind it (ORD-2).
    pub parties: Parties,
}

impl Terms {
    /// A persistent day order: a limit order, or with no limit a market order.
    #[inline]
    pub fn new(quantity: u64, limit: Option<Price>) -> Terms {
        Terms {
            quantity,
            limit,
            kind: OrderKind::Plain,
            condition: None,
            validity: Validity::Day,
            only: None,
            trade_at_close: false,
            persistent: true,
            lean: false,
            cross: false,
            self_match: None,
            parties: Parties::default(),
        }
    }

    /// Whether it counts against [`Capacity::special_orders`](crate::Capacity).
    #[inline(always)]
    pub(crate) fn is_special(&self) -> bool {
        !matches!(self.kind, OrderKind::Plain)
            | self.only.is_some()
            | self.trade_at_close
            | self.self_match.is_some()
    }

    /// `ioc` or `fok`
    #[inline(always)]
    pub(crate) fn is_immediate(&self) -> bool {
        self.condition.is_some_and(Condition::is_immediate)
    }

    /// `boc`, `top` or `top+`
    pub(crate) fn is_passive(&self) -> bool {
        self.condition.is_some() && !self.is_immediate()
    }
}

/// The order types. They exclude each other (ORD-11).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum OrderKind {
    /// A limit or market order.
    #[default]
    Plain,
    /// Shows only a peak (ICE).
    Iceberg {
        /// The peak; with `peak_range`, the first one.
        peak: u64,
        /// The least and the most that each later peak may be (ICE-10).
        peak_range: Option<(u64, u64)>,
    },
    /// An iceberg whose reserve also trades at the midpoint (VDO-3).
    VolumeDiscovery {
        /// As for an iceberg.
        peak: u64,
        /// As for an iceberg.
        peak_range: Option<(u64, u64)>,
        /// The limit of the reserve.
        second_limit: Price,
        /// Whether any call deletes it (VDO-8).
        cancel_on_auction: bool,
    },
    /// Waits outside the book for a trade at or through `stop` (STP-1).
    Stop {
        /// The stop price.
        stop: Price,
    },
    /// A stop-market order that follows the reference price (STP-3). It needs at least one of its
    /// two fields; the other is derived (D10).
    TrailingStop {
        /// The stop price.
        stop: Option<Price>,
        /// How far behind the reference the stop stays.
        distance: Option<Distance>,
    },
    /// A limit order with a stop leg (STP-5).
    OneCancelsOther {
        /// The stop price.
        stop: Price,
        /// The limit once triggered; `None` for a market order.
        stop_limit: Option<Price>,
    },
    /// Waits outside the book for a price elsewhere (STP-8).
    OnEvent {
        /// The security id of the instrument, index or future to watch.
        source: u64,
        /// Which way the price must go.
        direction: Direction,
        /// The level to reach.
        level: Price,
    },
    /// A limit order that never shows (ORD-14).
    Hidden,
    /// A market order that takes the price of its first execution as its limit (CON-6).
    MarketToLimit,
    /// Trades unseen at the midpoint (VDO-10).
    Midpoint {
        /// The least that one matching must give it; 0 for no minimum (VDO-12).
        quantity_min: u64,
    },
    /// Takes part in the closing auction, at prices between `strike` and its limit (ORD-15).
    StrikeMatch {
        /// The second bound.
        strike: Price,
    },
    /// Takes an auction's surplus during balancing (AUC-15).
    AcceptSurplus,
}

impl OrderKind {
    /// The peak and the range of later peaks, for both kinds of iceberg.
    pub fn peaks(&self) -> Option<(u64, Option<(u64, u64)>)> {
        match *self {
            OrderKind::Iceberg { peak, peak_range }
            | OrderKind::VolumeDiscovery { peak, peak_range, .. } => Some((peak, peak_range)),
            _ => None,
        }
    }

    /// The price that triggers a stop, trailing stop or OCO order.
    pub fn stop(&self) -> Option<Price> {
        match *self {
            OrderKind::Stop { stop } | OrderKind::OneCancelsOther { stop, .. } => Some(stop),
            OrderKind::TrailingStop { stop, .. } => stop,
            _ => None,
        }
    }
}

/// How far a trailing stop stays behind the reference price.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Distance {
    /// A price difference.
    Absolute(Price),
    /// A share of the reference price.
    Relative(Percent),
}

/// Which way a watched price must move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Direction {
    /// To the level or above it.
    Above,
    /// To the level or below it.
    Below,
}

/// Execution conditions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Condition {
    /// Immediate or cancel (ORD-4).
    Ioc,
    /// Fill or kill (ORD-5).
    Fok,
    /// Book or cancel (ORD-6).
    Boc,
    /// Top of the book (ORD-12).
    Top,
    /// Near the top of the book (ORD-13).
    TopPlus,
}

impl Condition {
    /// Whether the order never rests. With any other condition it must.
    #[inline]
    pub(crate) fn is_immediate(self) -> bool {
        matches!(self, Condition::Ioc | Condition::Fok)
    }
}

/// How long an order lives (ORD-8).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Validity {
    /// One trading day.
    #[default]
    Day,
    /// Until cancelled, or as long as the profile allows.
    Gtc,
    /// Through this date.
    Gtd(Date),
}

/// When a restricted order is active (ORD-9, ORD-10).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Restriction {
    /// The opening auction.
    Opening,
    /// Intraday auctions.
    Intraday,
    /// The closing auction, or the intraday closing auction.
    Closing,
    /// Every scheduled auction.
    Auctions,
    /// From the opening auction through the closing or intraday closing auction.
    MainPhase,
    /// The scheduled auctions of the main phase.
    MainPhaseAuctions,
    /// The end-of-day auction.
    EndOfDay,
}

/// Self-match prevention, as the incoming order asks for it (SMP).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SelfMatch {
    /// Which order goes.
    pub action: SelfMatchAction,
    /// With a group, only the member's orders of that group count as its own.
    pub group: Option<u32>,
}

/// Which order self-match prevention cancels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SelfMatchAction {
    /// What is left of the incoming order.
    CancelIncoming,
    /// The resting order; the incoming one goes on.
    CancelResting,
    /// Both.
    CancelBoth,
}

/// An order's regulatory ids (ORD-2), as the member's short codes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parties {
    /// For whose account (ORD-17).
    pub capacity: TradingCapacity,
    /// The client. An agent's order needs one.
    pub client: Option<Code>,
    /// Who made the investment decision, if that was within the member.
    pub decision_maker: Option<Code>,
    /// Whether `decision_maker` is an algorithm, not a person.
    pub decided_by_algorithm: bool,
    /// Who executes the order.
    pub executor: Option<Code>,
    /// Whether `executor` is an algorithm, not a person.
    pub executed_by_algorithm: bool,
    /// Whether a client sent it by direct electronic access.
    pub direct_access: bool,
    /// Whether it is part of a market-making strategy (MM-2).
    pub liquidity_provision: bool,
}

impl Parties {
    /// ORD-2
    #[inline(always)]
    pub(crate) fn are_complete(&self) -> bool {
        self.capacity != TradingCapacity::Agent || self.client.is_some()
    }
}

/// For whose account an order is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TradingCapacity {
    /// The member's own (P).
    #[default]
    Principal,
    /// A client's (A).
    Agent,
    /// A market maker's or designated sponsor's (D).
    MarketMaker,
    /// A liquidity provider's (Q).
    LiquidityProvider,
    /// The member's own, matched by a trade with a client.
    RisklessPrincipal,
}
