//! Price ranges, interruptions and price reasonability (SAF).

use jiff::civil::Date;
use uncross_core::{InstrumentId, OrderId, Percent, Phase, Price, Reject, SessionId, Side};

use super::order::Order;
use super::{Market, Model, Verdict};
use crate::event::AuctionPrice;

/// A refusal under SAF-11, which the same request may overrule.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Unreasonable {
    session: SessionId,
    date: Option<Date>,
    instrument: InstrumentId,
    side: Side,
    limit: Price,
    quantity: u64,
    modified: Option<OrderId>,
}

impl Market {
    /// SAF-1, with the range multiplied by `tenths` / 10, and by 1.3 if widened (SAF-10).
    fn inside(&self, price: Price, centre: Price, range: Option<Percent>, tenths: i128) -> bool {
        let hundredths = tenths * if self.ranges_widened { 13 } else { 10 };
        let distance = i128::from(price.raw().abs_diff(centre.raw()));
        range.is_none_or(|range| {
            distance * i128::from(Percent::whole(100).raw()) * 100
                <= i128::from(centre.raw()) * i128::from(range.raw()) * hundredths
        })
    }

    pub(super) fn inside_ranges(&self, price: Price) -> bool {
        self.inside(price, self.reference, self.instrument.dynamic_range, 10)
            && self.inside(price, self.static_reference, self.instrument.static_range, 10)
    }

    /// SAF-6, D19
    fn may_end_interruption(&self, price: Price) -> bool {
        let static_range = self.instrument.static_range.filter(|_| self.is_bse());
        self.inside(price, self.reference, self.instrument.dynamic_range, 25)
            && self.inside(price, self.static_reference, static_range, 25)
    }
}

impl Model {
    /// "A call ends", by the schedule or its timer.
    pub(super) fn end_call(&mut self, id: InstrumentId) {
        let result = self.auction_price(id);
        let unfilled = self.leaves_market_orders(id, result);
        let market = self.market(id);
        let mut call = market.call.expect("a call");
        let outside = result.is_some_and(|AuctionPrice { price, .. }| match call {
            _ if market.is_offering() => false,
            _ if call.had_volatility_interruption => !market.may_end_interruption(price),
            _ => !market.inside_ranges(price),
        });
        let waits_for_market_orders = market.instrument.market_order_interruption
            && call.kind.is_scheduled_call()
            && call.kind != Phase::Ipo
            && !call.had_market_order_interruption;

        let extension = if market.due == Phase::Closed {
            return self.uncross(id, result.filter(|_| !outside));
        } else if outside && call.had_volatility_interruption {
            // SAF-7
            Phase::ExtendedVolatilityInterruption
        } else if outside {
            // SAF-5
            call.had_volatility_interruption = true;
            Phase::VolatilityInterruption
        } else if unfilled && waits_for_market_orders {
            // SAF-12
            call.had_market_order_interruption = true;
            Phase::MarketOrderInterruption
        } else {
            return self.uncross(id, result);
        };
        self.market_mut(id).call = Some(call);
        self.announce(id, extension, extension != Phase::ExtendedVolatilityInterruption);
    }

    fn leaves_market_orders(&self, id: InstrumentId, result: Option<AuctionPrice>) -> bool {
        let volume = result.map_or(0, |result| result.volume);
        Side::BOTH.into_iter().any(|side| self.market_quantity(id, side) > volume)
    }

    /// SAF-8, SAF-13. Tells whether an interruption ended.
    pub(super) fn end_needless_interruption(&mut self, id: InstrumentId) -> bool {
        let market = self.market(id);
        match market.phase {
            Phase::ExtendedVolatilityInterruption
                if market.is_bse() && self.auction_price(id).is_none() =>
            {
                self.note("extension ends by itself");
                self.uncross(id, None);
            }
            Phase::MarketOrderInterruption
                if !self.leaves_market_orders(id, self.auction_price(id)) =>
            {
                self.note("market orders can fill");
                self.end_call(id);
            }
            _ => return false,
        }
        true
    }

    /// SAF-11
    pub(super) fn check_reasonability(&mut self, order: &Order, old: Option<&Order>) -> Verdict {
        let market = self.market(order.instrument);
        let Some(limit) = order.terms.limit else { return Ok(()) };
        let keeps_limit = old.is_some_and(|old| old.terms.limit == Some(limit));
        if !market.instrument.reasonability || keeps_limit || market.inside_ranges(limit) {
            return Ok(());
        }
        let request = Unreasonable {
            session: order.session,
            date: market.day.map(|day| day.date),
            instrument: order.instrument,
            side: order.side,
            limit,
            quantity: order.terms.quantity,
            modified: old.map(|old| old.id),
        };
        let refusals = &mut self.unreasonable;
        if refusals.contains(&request) {
            refusals.retain(|refusal| *refusal != request);
            self.note("limit confirmed");
            return Ok(());
        }
        refusals.push(request);
        let own = |refusal: &Unreasonable| refusal.session == order.session;
        if refusals.iter().filter(|refusal| own(refusal)).count() > 8 {
            refusals.remove(refusals.iter().position(own).expect("nine of them"));
        }
        Err(Reject::Unreasonable.into())
    }
}
