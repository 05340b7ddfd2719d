//! A day's start and end: validity (ORD-8), the close (REF-5) and ex-dates (SUP-8, SUP-9).

use jiff::Span;
use jiff::civil::Date;

use crate::agenda::{Chore, Step};
use crate::book::Book;
use crate::market::Market;
use crate::store::order::Place;
use crate::store::sets::Own;
use crate::store::table::Slot;
use crate::{
    CancelReason, CloseBasis, Event, InstrumentKind, Phase, Price, Reject, Side, TradingDay,
    require,
};

impl Book {
    /// ORD-8
    pub(crate) fn last_day_max_from(&self, entry_date: Date) -> Date {
        let capped = |days| entry_date.saturating_add(Span::new().days(days));
        self.rules.validity_days_max.map_or(Date::MAX, capped)
    }

    /// What `quantity` at `price` is worth today.
    #[inline]
    pub(crate) fn value(&self, quantity: u64, price: Price) -> i128 {
        self.instrument.value(quantity, price, self.state.day.map(|day| day.date))
    }

    /// Whether that is at least `threshold`, if there is one.
    pub(crate) fn reaches(&self, quantity: u64, price: Price, threshold: Option<Price>) -> bool {
        threshold.is_none_or(|threshold| self.value(quantity, price) >= threshold.raw().into())
    }

    fn today(&self) -> TradingDay {
        self.state.day.expect("a day has started")
    }
}

impl Market<'_> {
    pub(crate) fn start_day(&mut self, day: TradingDay) -> Result<(), Reject> {
        let (instrument, state) = (&self.book.instrument, &mut self.book.state);
        let later = state.day.is_none_or(|last| day.date > last.date) && day.next_date > day.date;
        require(state.phase == Phase::Closed && later, Reject::BadDay)?;
        // RGT-1
        let admitted =
            instrument.first_day.unwrap_or(Date::MIN)..=instrument.last_day.unwrap_or(Date::MAX);
        require(admitted.contains(&day.date), Reject::NotAdmitted)?;

        // REF-1, REF-4, REF-8
        let (close, basis) = state.close.take().unwrap_or((state.reference, CloseBasis::Reference));
        let close = instrument.ticks.round(close);
        (state.reference, state.static_reference) = (close, close);
        state.opening_price = (basis == CloseBasis::Midpoint).then_some(close);
        (state.day, state.due, state.traded_today) = (Some(day), Phase::PreTrading, false);
        state.trades_before = [state.trades, state.trades_before[0]];
        let action = state.corporate_action.take_if(|(ex_date, _)| *ex_date <= day.date);
        self.store.reviews.forget(self.book.id, state.trades_before[1]);

        self.emit(Event::DayStarted(self.book.id, day.date, close));
        self.then(Step::StartDuePhase);
        if let Some((_, ex_price)) = action {
            self.then(Step::GoEx(ex_price));
        }
        self.for_orders(Chore::Cancel(CancelReason::Expired), |last_day| last_day < day.date);
        Ok(())
    }

    /// Plans a chore for the orders that `wanted` picks by their last day.
    pub(super) fn for_orders(&mut self, chore: Chore, wanted: impl Fn(Date) -> bool) {
        let book = &*self.book;
        self.store.for_each(chore, |store, batch| {
            let picked = book.orders(store).filter(|&slot| wanted(store.details[slot].last_day));
            batch.extend(picked.map(|slot| store.by_number(slot)));
        });
    }

    /// SUP-8
    pub(crate) fn go_ex(&mut self, ex_price: Option<Price>) {
        if let Some(price) = ex_price {
            self.then(Step::AdjustClose(price));
        }
        self.for_orders(Chore::Cancel(CancelReason::CorporateAction), |_| true);
    }

    /// SUP-9
    pub(crate) fn adjust_close(&mut self, ex_price: Price) {
        let (price, state) = (self.book.instrument.ticks.round(ex_price), &mut self.book.state);
        (state.reference, state.static_reference) = (price, price);
        self.emit(Event::CloseAdjusted(self.book.id, price));
    }

    /// REF-5. A day has one close.
    pub(super) fn set_close(&mut self, auction_price: Option<Price>) {
        let state = &self.book.state;
        let (price, basis) = match (auction_price, self.price_without_turnover()) {
            _ if state.close.is_some() => return,
            (Some(price), _) => (price, CloseBasis::Auction),
            (_, Some(price)) => (price, CloseBasis::Midpoint),
            _ if state.traded_today => (state.reference, CloseBasis::Reference),
            _ => (state.reference, CloseBasis::PreviousClose),
        };
        self.book.state.close = Some((price, basis));
        self.emit(Event::ClosingPrice(self.book.id, price, basis));
    }

    /// REF-6, REF-7, D16
    fn price_without_turnover(&self) -> Option<Price> {
        let (book, store) = (&*self.book, &*self.store);
        let price = book.instrument.ticks.round(self.midpoint()?);
        let mut quotes =
            Side::BOTH.into_iter().flat_map(|side| book.set(side, Own::Quotes).orders(&store.sets));
        let applies = match book.instrument.kind {
            InstrumentKind::Share => book.inside_ranges(price),
            InstrumentKind::Etf | InstrumentKind::Etp => {
                quotes.any(|slot| store.orders[slot].place == Place::Booked)
            }
            _ => false,
        };
        (book.rules.close_without_turnover && applies).then_some(price)
    }

    pub(super) fn end_day(&mut self) {
        self.set_close(None);
        self.book.state.call = None;
        self.announce(Phase::Closed, false);
        // RGT-1, RGT-5
        let next_date = self.book.today().next_date;
        let ends = |last| next_date > last || next_date == last && self.book.opens_with_ipo();
        let all_go = self.book.instrument.last_day.is_some_and(ends);
        self.then(Step::FinishDay);
        self.for_orders(Chore::Expire, |last_day| all_go || last_day < next_date);
    }

    pub(crate) fn expire(&mut self, slot: Slot) {
        let expired = self.store.details[slot].last_day < self.book.today().next_date;
        self.cancel(slot, if expired { CancelReason::Expired } else { CancelReason::LastDay });
    }

    pub(crate) fn finish_day(&mut self) {
        // TES-3
        if let Some(entry) = self.store.otc.take_first_in(self.book.id) {
            self.emit(Event::OtcDeleted(entry));
            self.then(Step::FinishDay);
        } else if self.book.state.ranges_widened {
            // SAF-10
            self.set_ranges_widened(false);
        }
    }
}
