//! What the venue tells a member.

use std::fmt;

use serde::Serialize;
use uncross_core::{OrderId, Price, Side, Terms};

use crate::{EntryNotice, InFlight, TradeNotice};

/// A message from the venue.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Report {
    /// A response or a notice about an order.
    Order(OrderReport),
    /// A request was refused.
    Rejected(Rejection),
    /// The response to quotes.
    Quoted(QuoteAnswer),
    /// A side of a quote has traded or was removed.
    Quote(QuoteNotice),
    /// The response to a mass cancel of orders.
    Cancelled(Cancellations),
    /// This request has been carried out, and there is no more to say.
    Done(u32),
    /// An off-book trade is entered, approved or deleted.
    OffBook {
        /// The request.
        request: u32,
        /// The entry's number.
        entry_id: u32,
    },
    /// A member asks the instrument's market makers for a quote.
    QuoteRequested(QuoteRequest),
    /// From [`Stream::Trades`](crate::Stream) or [`Stream::OffBookTrades`](crate::Stream).
    Trade(Box<TradeNotice>),
    /// From [`Stream::OffBookEntries`](crate::Stream).
    Entry(EntryNotice),
    /// What has become of a request that a [`Session`](crate::Session)'s lost connection left
    /// unanswered. There is one for each, just before [`Report::Reconnected`].
    InFlight(Box<InFlight>),
    /// A [`Session`](crate::Session) has logged on again, and the reports before this one hold
    /// all that it had missed.
    Reconnected,
}

impl Report {
    /// The request whose answer this completes. Each request has exactly one such report.
    #[inline]
    pub fn answers(&self) -> Option<u32> {
        match self {
            Report::Order(order) => order.request.filter(|_| order.last),
            Report::Rejected(rejection) => Some(rejection.request),
            Report::Quoted(answer) => Some(answer.request),
            Report::Cancelled(answer) => answer.request.filter(|_| answer.last),
            Report::Done(request) | Report::OffBook { request, .. } => Some(*request),
            _ => None,
        }
    }

    /// The executions of the session's orders and quotes that it tells of.
    #[inline]
    pub fn fills(&self) -> &[Fill] {
        match self {
            Report::Order(order) => &order.fills,
            Report::Quote(notice) => notice.fill.as_slice(),
            _ => &[],
        }
    }
}

/// A response or a notice about an order.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct OrderReport {
    /// The request that it responds to; `None` in a notice, and if it was recovered.
    #[serde(skip)]
    pub request: Option<u32>,
    /// False if the response goes on in another report, as it does after 100 fills.
    #[serde(skip)]
    pub last: bool,
    /// What happened.
    pub change: Change,
    /// How that leaves the order.
    pub status: Status,
    /// The venue's number for it, which a replace may change (MOD-5).
    pub order_id: OrderId,
    /// The member's id for it.
    pub client_order_id: Option<u64>,
    /// Its instrument.
    pub security_id: u64,
    /// Its side, except in a response without fills.
    pub side: Option<Side>,
    /// What can still trade.
    pub open: u64,
    /// All that has traded.
    pub executed: u64,
    /// What was cancelled.
    pub cancelled: u64,
    /// Its stop price, in the response to a replace and when a trailing stop moves.
    pub stop: Option<Price>,
    /// The new executions.
    pub fills: Vec<Fill>,
    /// ETI's ExecRestatementReason.
    pub reason: u16,
    /// When it happened, in nanoseconds since 1970.
    pub time_ns: u64,
}

/// What happened to an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Change {
    /// It was accepted, and may have traded at once.
    Entered,
    /// It has new terms, and may have traded at once.
    Replaced,
    /// It was cancelled, on request or by the venue.
    Cancelled,
    /// It traded while it rested, or after its trigger.
    Traded,
    /// Its stop price was reached.
    Triggered,
    /// Its trailing stop has moved.
    StopMoved,
    /// The auction or phase that it is restricted to has begun.
    Activated,
    /// That has ended.
    Inactivated,
}

/// Where an order stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// Live, with nothing traded.
    New,
    /// Live, with some traded.
    PartlyFilled,
    /// All has traded.
    Filled,
    /// It ended with quantity left.
    Cancelled,
    /// Live, and waiting for the auction that it is restricted to.
    Inactive,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["new", "partly filled", "filled", "cancelled", "inactive"][*self as usize])
    }
}

/// One execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Fill {
    /// The price.
    pub price: Price,
    /// How much.
    pub quantity: u64,
    /// The trade's number in its instrument. Both sides get the same.
    pub match_id: u32,
}

/// Why a request was refused.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Rejection {
    /// The request.
    #[serde(skip)]
    pub request: u32,
    /// ETI's SessionRejectReason.
    pub reason: u32,
    /// The cause, in printable ASCII. If a market rule refused it, this starts with the rule's id.
    pub text: String,
}

impl Rejection {
    /// The id of the rule that refused the request, such as `INS-3`.
    pub fn rule(&self) -> Option<&str> {
        let (rule, _) = self.text.split_once(": ")?;
        rule.split_once('-').and_then(|(_, number)| number.parse::<u16>().ok()).map(|_| rule)
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// The response to quotes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct QuoteAnswer {
    /// The request.
    pub request: u32,
    /// The id that it gave the quotes.
    pub quote_id: u64,
    /// The security id and ETI's QuoteEntryRejectReason of each quote that was refused.
    pub refused: Vec<(u64, u32)>,
}

/// A side of a quote has traded or was removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct QuoteNotice {
    /// Its instrument.
    pub security_id: u64,
    /// The id that it was entered with.
    pub quote_id: u64,
    /// The side.
    pub side: Side,
    /// The execution; `None` if the side was removed.
    pub fill: Option<Fill>,
    /// Whether nothing is left of the side.
    pub ended: bool,
}

/// The response to a mass cancel of orders.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cancellations {
    /// The request; `None` if the response was recovered.
    pub request: Option<u32>,
    /// False if the response goes on in another report.
    pub last: bool,
    /// The number and the member's id of each order that is gone.
    pub orders: Vec<(OrderId, Option<u64>)>,
}

/// A request for quote, as a market maker sees it (MM-6).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct QuoteRequest {
    /// The instrument.
    pub security_id: u64,
    /// The code of the member that asks.
    pub member: String,
    /// The side that it would trade.
    pub side: Option<Side>,
    /// How much.
    pub quantity: Option<u64>,
}

/// An order that was live at logon.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LiveOrder {
    /// The venue's number for it.
    pub order_id: OrderId,
    /// The member's id for it.
    pub client_order_id: Option<u64>,
    /// Its instrument.
    pub security_id: u64,
    /// The instrument's product.
    pub product_id: u32,
    /// Its side.
    pub side: Side,
    /// Where it stands.
    pub status: Status,
    /// What can still trade.
    pub open: u64,
    /// All that has traded.
    pub executed: u64,
    /// Its terms. Of its parties, ETI restates only the capacity.
    pub terms: Terms,
    /// When it was entered, in nanoseconds since 1970.
    pub entered_ns: u64,
}
