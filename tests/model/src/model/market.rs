//! Where one instrument stands.

use jiff::civil::Date;
use uncross_core::{
    Amount, CloseBasis, Instrument, InstrumentId, OrderId, OrderKind, Phase, Price, Profile,
    Restriction, Terms, TradingDay,
};

use super::order::Order;
use super::review::TradeRecord;
use crate::event::{AuctionPrice, Status};

/// An auction, from the start of its call through any extension and balancing.
#[derive(Clone, Copy, Debug)]
pub(super) struct Call {
    /// The phase that it began as.
    pub(super) kind: Phase,
    pub(super) had_volatility_interruption: bool,
    pub(super) had_market_order_interruption: bool,
    /// The last indicative price given (MKT-5).
    pub(super) indicative: Option<AuctionPrice>,
}

#[derive(Clone, Debug)]
pub(crate) struct Market {
    pub(crate) id: InstrumentId,
    pub(crate) instrument: Instrument,
    pub(crate) phase: Phase,
    pub(crate) due: Phase,
    pub(crate) ends_ns: Option<u64>,
    pub(crate) day: Option<TradingDay>,
    pub(crate) suspended: bool,
    pub(super) call: Option<Call>,
    pub(crate) reference: Price,
    pub(super) static_reference: Price,
    pub(super) ranges_widened: bool,
    pub(super) opening_price: Option<Price>,
    pub(super) traded_today: bool,
    pub(super) close: Option<(Price, CloseBasis)>,
    pub(crate) trades: Vec<TradeRecord>,
    /// The prices traded since the stops were last tested (D9).
    pub(super) untested_prices: Vec<Price>,
    /// Triggered orders, in the order in which they will enter.
    pub(super) queue: Vec<OrderId>,
    pub(super) stressed_until_ns: u64,
    /// The ex-date and ex-price to come (SUP-8).
    pub(super) corporate_action: Option<(Date, Option<Price>)>,
}

impl Market {
    pub(super) fn new(id: InstrumentId, instrument: Instrument) -> Market {
        Market {
            id,
            phase: Phase::Closed,
            due: Phase::Closed,
            ends_ns: None,
            day: None,
            suspended: false,
            call: None,
            reference: instrument.reference,
            static_reference: instrument.reference,
            ranges_widened: false,
            opening_price: None,
            traded_today: false,
            close: None,
            trades: Vec::new(),
            untested_prices: Vec::new(),
            queue: Vec::new(),
            stressed_until_ns: 0,
            corporate_action: None,
            instrument,
        }
    }

    pub(crate) fn is(&self, profile: Profile) -> bool {
        self.instrument.profile == profile
    }

    /// The rulebook's "[BSE]".
    pub(crate) fn is_bse(&self) -> bool {
        !self.is(Profile::Xetra13)
    }

    pub(crate) fn lot(&self) -> u64 {
        self.instrument.lot.into()
    }

    /// Whether `quantity` at `price` reaches a minimum value, if there is one.
    pub(super) fn is_worth(&self, quantity: u64, price: Price, least: Option<Amount>) -> bool {
        least.is_none_or(|least| self.instrument.value(quantity, price, None) >= least.raw().into())
    }

    /// The scheduled auction that is running, extensions and balancing included.
    pub(super) fn scheduled_auction(&self) -> Option<Phase> {
        self.call.map(|call| call.kind).filter(|kind| kind.is_scheduled_call())
    }

    /// SUP-10, SUP-11
    pub(super) fn is_offering(&self) -> bool {
        matches!(self.scheduled_auction(), Some(Phase::Ipo | Phase::Privatisation))
    }

    /// ORD-10
    fn is_main_phase(&self) -> bool {
        use Phase::*;
        let trading = self.call.is_some() || matches!(self.phase, Continuous | BetweenAuctions);
        trading && self.close.is_none() && self.scheduled_auction() != Some(EndOfDayAuction)
    }

    /// Whether an order's restriction lets it into the book now (ORD-9, ORD-10, ORD-15, D5).
    pub(super) fn admits(&self, terms: &Terms) -> bool {
        use Phase::*;
        let auction = self.scheduled_auction();
        let is_strike_match = matches!(terms.kind, OrderKind::StrikeMatch { .. });
        match if is_strike_match { Some(Restriction::Closing) } else { terms.only } {
            None => true,
            Some(Restriction::Opening) => auction == Some(OpeningAuction),
            Some(Restriction::Intraday) => auction == Some(IntradayAuction),
            Some(Restriction::Closing) => {
                matches!(auction, Some(ClosingAuction | IntradayClosingAuction))
            }
            Some(Restriction::Auctions) => auction.is_some(),
            Some(Restriction::MainPhase) => self.is_main_phase(),
            Some(Restriction::MainPhaseAuctions) => self.is_main_phase() && auction.is_some(),
            Some(Restriction::EndOfDay) => auction == Some(EndOfDayAuction),
            Some(unknown) => panic!("the model has no restriction like {unknown:?}"),
        }
    }

    /// The part of `open` that cannot trade now (INS-9).
    pub(super) fn odd_lot(&self, open: u64) -> u64 {
        if self.scheduled_auction().is_some() { 0 } else { open % self.lot() }
    }

    /// Sets an order's odd lot aside, or brings it back. A peak is then whole lots too.
    pub(super) fn fit(&self, order: &mut Order) {
        order.set_aside = self.odd_lot(order.open());
        if self.odd_lot(order.peak_left) > 0 {
            order.peak_left = order.peak_left.next_multiple_of(self.lot());
        }
        order.peak_left = order.peak_left.min(order.open() - order.set_aside);
    }

    pub(crate) fn status(&self) -> Status {
        Status {
            phase: self.phase,
            due: self.due,
            ends_ns: self.ends_ns,
            day: self.day,
            reference: self.reference,
            static_reference: self.static_reference,
            opening_price: self.opening_price,
            closing_price: self.close.map(|(price, _)| price),
            stressed_until_ns: self.stressed_until_ns,
            trades: self.trades.len() as u64,
        }
    }
}
