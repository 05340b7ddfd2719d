//! Price ranges, interruptions and price reasonability (SAF).

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::validation::Draft;
use crate::book::Book;
use crate::market::Market;
use crate::{
    AuctionPrice, Event, Instrument, InstrumentId, OrderId, Percent, Phase, Price, Reject, Side,
    require,
};

/// An instrument's two ranges, in thousandths of [`Percent`]'s unit so that × 1.3 and × 2.5 are
/// exact. Zero is off.
#[derive(Clone, Copy, Default)]
pub(crate) struct Ranges {
    dynamic: u64,
    fixed: u64,
}

impl Ranges {
    const HUNDRED: u64 = Percent::HUNDRED.raw() as u64 * 1000;

    /// SAF-10, D17
    pub(crate) fn new(instrument: &Instrument, widened: bool) -> Ranges {
        let factor = if widened { 1300 } else { 1000 };
        let scale = |range: Option<Percent>| range.map_or(0, |range| range.raw() as u64 * factor);
        Ranges { dynamic: scale(instrument.dynamic_range), fixed: scale(instrument.static_range) }
    }

    /// SAF-1
    #[inline(always)]
    fn hold(self, price: Price, book: &Book) -> bool {
        let inside = |centre: Price, range: u64| {
            let distance = u128::from(price.raw().abs_diff(centre.raw()));
            range == 0
                || distance * u128::from(Ranges::HUNDRED)
                    <= u128::from(centre.raw() as u64) * u128::from(range)
        };
        inside(book.state.reference, self.dynamic)
            && inside(book.state.static_reference, self.fixed)
    }
}

/// A refusal under SAF-11, which the same request may overrule.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Refusal {
    date: Option<Date>,
    instrument: InstrumentId,
    side: Side,
    limit: Price,
    quantity: u64,
    modified: Option<OrderId>,
}

impl Book {
    #[inline(always)]
    pub(crate) fn inside_ranges(&self, price: Price) -> bool {
        self.ranges.hold(price, self)
    }

    /// SAF-6, D19
    fn may_end_interruption(&self, price: Price) -> bool {
        let fixed = if self.rules.static_range_ends_interruption { self.ranges.fixed } else { 0 };
        Ranges { dynamic: self.ranges.dynamic * 5 / 2, fixed: fixed * 5 / 2 }.hold(price, self)
    }
}

impl Market<'_> {
    /// Ends a call whose time is up, or extends it.
    pub(crate) fn end_call(&mut self) {
        let result = self.price_auction();
        let (book, mut call) = (&*self.book, self.book.state.call.expect("a call"));
        let outside = result.is_some_and(|result| match call.had_volatility_interruption {
            _ if book.is_offering() => false,
            true => !book.may_end_interruption(result.price),
            false => !book.inside_ranges(result.price),
        });
        let waits_for_market_orders = book.instrument.market_order_interruption
            && book.scheduled_auction().is_some_and(|auction| auction != Phase::Ipo)
            && !call.had_market_order_interruption;

        let extension = if book.state.due == Phase::Closed {
            return self.execute_call(result.filter(|_| !outside));
        } else if outside && call.had_volatility_interruption {
            // SAF-7
            Phase::ExtendedVolatilityInterruption
        } else if outside {
            // SAF-5
            call.had_volatility_interruption = true;
            Phase::VolatilityInterruption
        } else if waits_for_market_orders && self.leaves_market_orders(result) {
            // SAF-12
            call.had_market_order_interruption = true;
            Phase::MarketOrderInterruption
        } else {
            return self.execute_call(result);
        };
        self.book.state.call = Some(call);
        self.announce(extension, extension != Phase::ExtendedVolatilityInterruption);
    }

    fn leaves_market_orders(&self, result: Option<AuctionPrice>) -> bool {
        let volume = result.map_or(0, |result| result.volume);
        Side::BOTH.iter().any(|&side| self.book.market_quantity(self.store, side) > volume)
    }

    /// SAF-8, SAF-13. Tells whether an interruption ends.
    pub(super) fn end_needless_interruption(&mut self, result: Option<AuctionPrice>) -> bool {
        match self.book.state.phase {
            Phase::ExtendedVolatilityInterruption
                if self.book.rules.extension_ends_by_itself && result.is_none() =>
            {
                self.execute_call(None);
            }
            Phase::MarketOrderInterruption if !self.leaves_market_orders(result) => self.end_call(),
            _ => return false,
        }
        true
    }

    /// SAF-7
    pub(crate) fn end_interruption(&mut self) -> Result<(), Reject> {
        require(self.book.state.phase.is_interruption(), Reject::NotInterrupted)?;
        let result = self.price_auction();
        self.execute_call(result);
        Ok(())
    }

    /// SAF-10
    pub(crate) fn widen_ranges(&mut self, widened: bool) -> Result<(), Reject> {
        require(self.book.rules.ranges_widen, Reject::WideningNotOffered)?;
        require(self.book.state.phase != Phase::Closed, Reject::Closed)?;
        self.set_ranges_widened(widened);
        Ok(())
    }

    pub(super) fn set_ranges_widened(&mut self, widened: bool) {
        self.book.state.ranges_widened = widened;
        self.book.refresh();
        self.emit(Event::RangesWidened(self.book.id, widened));
    }

    /// SAF-11. It comes after all other checks, as it remembers what it is asked.
    pub(super) fn check_reasonability(&mut self, draft: &Draft) -> Result<(), Reject> {
        let (book, store) = (&*self.book, &mut *self.store);
        let Some(limit) = draft.terms.limit.filter(|_| book.instrument.reasonability) else {
            return Ok(());
        };
        if book.inside_ranges(limit)
            || draft.old.is_some_and(|old| store.details[old].limit == limit)
        {
            return Ok(());
        }
        let request = Refusal {
            date: book.state.day.map(|day| day.date),
            instrument: book.id,
            side: draft.side,
            limit,
            quantity: draft.terms.quantity,
            modified: draft.old.map(|old| store.orders[old].id),
        };
        let refusals = &mut store.sessions[draft.session.0 as usize].refusals;
        if let Some(place) = refusals.iter().position(|refusal| *refusal == request) {
            refusals.remove(place);
            return Ok(());
        }
        if refusals.is_full() {
            refusals.remove(0);
        }
        refusals.push(request);
        Err(Reject::Unreasonable)
    }
}
