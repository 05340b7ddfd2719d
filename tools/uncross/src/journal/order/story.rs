//! One order's story, and the words for it.

use std::fmt;

use serde::Serialize;
use uncross_core::{CancelReason, Code, Command, Event, OrderId, Price, Side, Terms};
use uncross_core::{TradeAction, TradeKind};

use crate::order::terms::words;
use crate::output::table;

#[derive(Serialize)]
pub(super) struct Story {
    /// Each that it has had, in order. A refused order has none.
    pub order_ids: Vec<OrderId>,
    pub client_order_ids: Vec<Code>,
    pub partition: u16,
    pub symbol: String,
    pub member: String,
    pub session: u32,
    pub side: Side,
    pub status: Status,
    pub executed: u64,
    pub open: u64,
    /// Whether it starts with the order's entry.
    pub whole: bool,
    pub steps: Vec<Step>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Status {
    Live,
    Filled,
    Cancelled,
    Rejected,
}

#[derive(Serialize)]
pub(super) struct Step {
    pub sequence: u64,
    pub time: String,
    pub time_ns: u64,
    pub text: String,
    pub event: Event,
    /// What brought it about, which may be another member's order.
    pub command: Option<Command>,
}

impl Story {
    pub(super) fn first_time_ns(&self) -> u64 {
        self.steps.first().map_or(0, |step| step.time_ns)
    }
}

impl fmt::Display for Story {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Story { side, symbol, member, session, executed, open, partition, .. } = self;
        match self.order_ids.last() {
            Some(id) => write!(f, "Order {id}")?,
            None => write!(f, "An order")?,
        }
        write!(f, " to {side} {symbol}, of {member}, session {session}: ")?;
        match self.status {
            Status::Live => writeln!(f, "live, with {executed} executed and {open} open."),
            Status::Filled => writeln!(f, "filled, with {executed} executed."),
            Status::Cancelled => writeln!(f, "cancelled, with {executed} executed."),
            Status::Rejected => writeln!(f, "refused."),
        }?;
        if !self.whole {
            writeln!(f, "  Its entry is before the first record that was read.")?;
        }
        let row = |it: &Step| {
            vec![it.time.clone(), format!("{partition}:{}", it.sequence), it.text.clone()]
        };
        table(f, "<><", self.steps.iter().map(row))
    }
}

pub(super) fn price(limit: Option<Price>) -> String {
    limit.map_or("market".into(), |limit| limit.to_string())
}

/// As in `100 at 12.5 (gtc, id=7)`.
pub(super) fn terms(terms: &Terms, id: Option<Code>) -> String {
    let mut options = words(terms);
    options.extend(id.map(|id| format!("id={}", id.get())));
    let options =
        if options.is_empty() { String::new() } else { format!(" ({})", options.join(", ")) };
    format!("{} at {}{options}", terms.quantity, price(terms.limit))
}

pub(super) fn occasion(kind: TradeKind) -> &'static str {
    match kind {
        TradeKind::Continuous => "in continuous trading",
        TradeKind::Auction => "in an auction",
        TradeKind::Midpoint => "at the midpoint",
        TradeKind::VolumeDiscovery => "by volume discovery",
        TradeKind::TradeAtClose => "in trade-at-close",
        TradeKind::Balancing => "in balancing",
        _ => "on the book",
    }
}

pub(super) fn cause(reason: CancelReason) -> &'static str {
    match reason {
        CancelReason::Member => "its member asked",
        CancelReason::Ioc => "it was immediate-or-cancel",
        CancelReason::Fok => "it was fill-or-kill, and could not be filled",
        CancelReason::Expired => "its validity ended",
        CancelReason::AuctionStarted => "an auction started",
        CancelReason::NoAuctionPrice => "the auction found no price",
        CancelReason::SelfMatch => "it would have traded with its own member",
        CancelReason::SessionEnded => "it was not persistent, and its session ended",
        CancelReason::Restart => "it was not persistent, and the venue restarted",
        CancelReason::TradingStopped => "it was not persistent, and trading was stopped",
        CancelReason::Supervision => "supervision cancelled it",
        CancelReason::CorporateAction => "an ex-date began",
        CancelReason::InstrumentChanged => "its instrument's terms changed",
        CancelReason::LastDay => "its instrument's trading days were ending",
        CancelReason::MemberStopped => "its member was stopped",
        _ => "the rules required it",
    }
}

pub(super) fn review(action: TradeAction) -> &'static str {
    match action {
        TradeAction::RequestCancellation { .. } => "was disputed",
        TradeAction::GrantCancellation => "was cancelled on request",
        TradeAction::RefuseCancellation => "stands, as its cancellation was refused",
        TradeAction::CancelForFault => "was cancelled for a system fault",
        TradeAction::Correct { .. } => "had its parties corrected",
        _ => "was reviewed",
    }
}
