//! A live order.

use jiff::civil::Date;
use uncross_core::{
    Code, Condition, InstrumentId, MemberId, OrderId, OrderKind, Price, SessionId, Side, Terms,
};

use crate::event::OrderState;

/// Where an order is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    /// Accepted, and about to enter.
    Entering,
    Book,
    /// Outside the book until a phase that it is meant for (ORD-9, INS-9).
    Inactive,
    /// A stop, trailing stop or on-event order (STP-1, STP-8).
    Untriggered,
    /// Triggered, and waiting for its turn (D9).
    Queued,
    /// VDO-10
    Midpoint,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Order {
    pub(crate) id: OrderId,
    pub(crate) instrument: InstrumentId,
    pub(crate) session: SessionId,
    pub(crate) member: MemberId,
    pub(crate) user: u32,
    pub(crate) client_order_id: Option<Code>,
    pub(crate) side: Side,
    pub(crate) terms: Terms,
    /// For a side of a quote, its trader group (MM-2).
    pub(crate) quote: Option<u32>,
    pub(crate) executed: u64,
    pub(crate) place: Place,
    /// In the book: the odd lot that is set aside (INS-9).
    pub(crate) set_aside: u64,
    /// What is left of an iceberg's peak.
    pub(crate) peak_left: u64,
    pub(crate) entered_ns: u64,
    pub(crate) priority_ns: u64,
    pub(crate) entry_date: Date,
    pub(crate) last_day: Date,
}

impl Order {
    pub(crate) fn open(&self) -> u64 {
        self.terms.quantity - self.executed
    }

    /// What can execute in the book.
    pub(crate) fn active(&self) -> u64 {
        if self.place == Place::Book { self.open() - self.set_aside } else { 0 }
    }

    /// What the market sees (ICE-1, ORD-14).
    pub(crate) fn shown(&self) -> u64 {
        match self.terms.kind {
            OrderKind::Hidden => 0,
            _ if self.is_iceberg() => self.peak_left.min(self.active()),
            _ => self.active(),
        }
    }

    pub(crate) fn is_iceberg(&self) -> bool {
        self.terms.kind.peaks().is_some()
    }

    pub(crate) fn is_hidden(&self) -> bool {
        matches!(self.terms.kind, OrderKind::Hidden)
    }

    /// ORD-3
    pub(crate) fn allows(&self, price: Price) -> bool {
        allows(self.side, self.terms.limit, price)
    }

    /// Whether it counts against [`Capacity::special_orders`](uncross_core::Capacity).
    pub(crate) fn is_special(&self) -> bool {
        self.quote.is_some() || is_special(&self.terms)
    }

    /// MOD-1, MOD-2: the lower rank executes first.
    pub(crate) fn rank(&self) -> (Option<i64>, bool, u64) {
        let sign = if self.side == Side::Buy { -1 } else { 1 };
        (self.terms.limit.map(|limit| sign * limit.raw()), self.is_hidden(), self.priority_ns)
    }

    pub(crate) fn state(&self) -> OrderState {
        OrderState {
            id: self.id,
            instrument: self.instrument,
            session: self.session,
            client_order_id: self.client_order_id,
            side: self.side,
            open: self.open(),
            executed: self.executed,
            lean: self.terms.lean,
            quote: self.quote.is_some(),
        }
    }
}

/// Whether a limit on this side allows a trade at `price` (ORD-3).
pub(crate) fn allows(side: Side, limit: Option<Price>, price: Price) -> bool {
    match (side, limit) {
        (_, None) => true,
        (Side::Buy, Some(limit)) => price <= limit,
        (Side::Sell, Some(limit)) => price >= limit,
    }
}

/// Whether `price` is higher for a buy, or lower for a sell.
pub(super) fn beats(side: Side, price: Price, other: Price) -> bool {
    !allows(side, Some(other), price)
}

/// `ioc` or `fok`
pub(super) fn is_immediate(terms: &Terms) -> bool {
    matches!(terms.condition, Some(Condition::Ioc | Condition::Fok))
}

/// `boc`, `top` or `top+`
pub(super) fn is_passive(terms: &Terms) -> bool {
    terms.condition.is_some() && !is_immediate(terms)
}

pub(super) fn is_special(terms: &Terms) -> bool {
    terms.kind != OrderKind::Plain
        || terms.only.is_some()
        || terms.trade_at_close
        || terms.self_match.is_some()
}
