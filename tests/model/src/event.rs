//! The core's events and views, field for field, in types that the model can build.

use jiff::civil::Date;
use uncross_core::{
    self as core, CancelReason, CloseBasis, Code, InstrumentId, MemberId, OrderId, OtcId, Phase,
    Price, PriceRule, Reject, SessionId, Side, Terms, TradeAction, TradeId, TradeKind,
    TradingCapacity, TradingDay,
};

/// Declares a struct, and how to copy it from the core's struct of the same name.
macro_rules! mirror {
    ($($name:ident { $($field:ident: $type:ty),* $(,)? })*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) struct $name {
            $(pub(crate) $field: $type,)*
        }

        impl From<core::$name> for $name {
            fn from(theirs: core::$name) -> $name {
                $name { $($field: theirs.$field.into(),)* }
            }
        }
    )*};
}

mirror! {
    OrderState {
        id: OrderId, instrument: InstrumentId, session: SessionId, client_order_id: Option<Code>,
        side: Side, open: u64, executed: u64, lean: bool, quote: bool,
    }
    Accepted { order: OrderState, limit: Option<Price>, entered_ns: u64 }
    Modified {
        order: OrderState, previous_id: OrderId, previous_client_order_id: Option<Code>,
        limit: Option<Price>, priority_ns: u64, kept_time: bool, shown: u64,
    }
    Booked {
        id: OrderId, instrument: InstrumentId, side: Side, limit: Option<Price>, shown: u64,
        priority_ns: u64,
    }
    Trade {
        id: TradeId, price: Price, quantity: u64, kind: TradeKind, aggressor: Option<Side>,
        buy: OrderState, sell: OrderState,
    }
    Cancelled { order: OrderState, limit: Option<Price>, reason: CancelReason }
    Triggered {
        order: OrderState, limit: Option<Price>, entered_ns: u64, user: u32,
        capacity: TradingCapacity, one_cancels_other: bool,
    }
    PhaseChange { instrument: InstrumentId, phase: Phase, ends_ns: Option<u64> }
    AuctionPrice { price: Price, volume: u64, surplus: Option<(Side, u64)>, rule: PriceRule }
    OtcEntry {
        id: OtcId, instrument: InstrumentId, initiator: MemberId, side: Side,
        counterparty: MemberId, price: Price, quantity: u64, settlement_date: Option<Date>,
    }
    OrderView {
        order: OrderState, terms: Terms, booked: bool, active: u64, shown: u64, user: u32,
        entered_ns: u64, priority_ns: u64, entry_date: Date, last_day: Date,
    }
    Status {
        phase: Phase, due: Phase, ends_ns: Option<u64>, day: Option<TradingDay>, reference: Price,
        static_reference: Price, opening_price: Option<Price>, closing_price: Option<Price>,
        stressed_until_ns: u64, trades: u64,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    Rejected(Reject),
    Accepted(Accepted),
    Modified(Modified),
    Booked(Booked),
    Unbooked(OrderState),
    Trade(Trade),
    Cancelled(Cancelled),
    Triggered(Triggered),
    StopMoved(OrderState, Price),
    PhaseChanged(PhaseChange),
    Indicative(InstrumentId, Option<AuctionPrice>),
    Auction(InstrumentId, Option<AuctionPrice>),
    DayStarted(InstrumentId, Date, Price),
    OpeningPrice(InstrumentId, Price),
    ClosingPrice(InstrumentId, Price, CloseBasis),
    CloseAdjusted(InstrumentId, Price),
    RangesWidened(InstrumentId, bool),
    Stressed(InstrumentId, u64),
    QuoteRequested(InstrumentId, MemberId, Option<Side>, Option<u64>),
    CrossRequested(InstrumentId, u64),
    OtcEntered(OtcEntry),
    OtcTraded(OtcEntry, TradeId),
    OtcDeleted(OtcEntry),
    TradeReviewed(InstrumentId, TradeId, TradeAction),
}

impl From<core::Event> for Event {
    fn from(theirs: core::Event) -> Event {
        use core::Event as Core;
        match theirs {
            Core::Rejected(reason) => Event::Rejected(reason),
            Core::Accepted(accepted) => Event::Accepted(accepted.into()),
            Core::Modified(modified) => Event::Modified(modified.into()),
            Core::Booked(booked) => Event::Booked(booked.into()),
            Core::Unbooked(order) => Event::Unbooked(order.into()),
            Core::Trade(trade) => Event::Trade(trade.into()),
            Core::Cancelled(cancelled) => Event::Cancelled(cancelled.into()),
            Core::Triggered(triggered) => Event::Triggered(triggered.into()),
            Core::StopMoved(order, stop) => Event::StopMoved(order.into(), stop),
            Core::PhaseChanged(change) => Event::PhaseChanged(change.into()),
            Core::Indicative(id, price) => Event::Indicative(id, price.map(Into::into)),
            Core::Auction(id, price) => Event::Auction(id, price.map(Into::into)),
            Core::DayStarted(id, date, close) => Event::DayStarted(id, date, close),
            Core::OpeningPrice(id, price) => Event::OpeningPrice(id, price),
            Core::ClosingPrice(id, price, basis) => Event::ClosingPrice(id, price, basis),
            Core::CloseAdjusted(id, price) => Event::CloseAdjusted(id, price),
            Core::RangesWidened(id, widened) => Event::RangesWidened(id, widened),
            Core::Stressed(id, until_ns) => Event::Stressed(id, until_ns),
            Core::QuoteRequested(id, member, side, quantity) => {
                Event::QuoteRequested(id, member, side, quantity)
            }
            Core::CrossRequested(id, quantity) => Event::CrossRequested(id, quantity),
            Core::OtcEntered(entry) => Event::OtcEntered(entry.into()),
            Core::OtcTraded(entry, trade) => Event::OtcTraded(entry.into(), trade),
            Core::OtcDeleted(entry) => Event::OtcDeleted(entry.into()),
            Core::TradeReviewed(id, trade, action) => Event::TradeReviewed(id, trade, action),
            unknown => panic!("the model has no event like {unknown:?}"),
        }
    }
}
