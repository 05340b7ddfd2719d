//! A day's start and end: validity (ORD-8), the close (REF-5) and ex-dates (SUP-8).

use jiff::ToSpan;
use jiff::civil::Date;
use uncross_core::{
    CancelReason, CloseBasis, InstrumentId, InstrumentKind, Phase, Price, Profile, Reject,
    TradingDay, Validity,
};

use super::order::Place;
use super::{Market, Model, Reasons, Verdict};
use crate::event::Event;

impl Market {
    /// PHS-5
    pub(super) fn entry_date(&self) -> Date {
        let date = |day: TradingDay| match self.phase {
            Phase::PostTrading => day.next_date,
            _ => day.date,
        };
        self.day.map_or(Date::ZERO, date)
    }

    /// ORD-8
    pub(super) fn last_valid_day(&self, entry_date: Date, validity: Validity) -> Date {
        match validity {
            Validity::Gtd(date) => date,
            Validity::Gtc if self.is(Profile::Beam) => Date::MAX,
            Validity::Gtc => entry_date.saturating_add(359.days()),
            _ => entry_date,
        }
    }
}

impl Model {
    pub(super) fn start_day(&mut self, id: InstrumentId, day: TradingDay) -> Verdict {
        self.known(id)?;
        let market = self.market_mut(id);
        let mut reasons = Reasons::default();
        let later = market.day.is_none_or(|last| day.date > last.date) && day.next_date > day.date;
        reasons.unless(market.phase == Phase::Closed && later, Reject::BadDay);
        // RGT-1
        let (first, last) = (market.instrument.first_day, market.instrument.last_day);
        let admitted = first.unwrap_or(Date::MIN)..=last.unwrap_or(Date::MAX);
        reasons.unless(admitted.contains(&day.date), Reject::NotAdmitted);
        reasons.verdict()?;

        // REF-1, REF-4, REF-8
        let close = market.close.take();
        let previous = close.map_or(market.reference, |(price, _)| price);
        let previous = market.instrument.ticks.round(previous);
        (market.reference, market.static_reference) = (previous, previous);
        let without_turnover = matches!(close, Some((_, CloseBasis::Midpoint)));
        market.opening_price = without_turnover.then_some(previous);
        (market.day, market.due, market.traded_today) = (Some(day), Phase::PreTrading, false);
        market.trades.iter_mut().for_each(|trade| trade.age_days += 1);
        let action = market.corporate_action.take_if(|(ex_date, _)| *ex_date <= day.date);

        self.emit(Event::DayStarted(id, day.date, previous));
        self.cancel_all(CancelReason::Expired, |o| o.instrument == id && o.last_day < day.date);
        if let Some((_, ex_price)) = action {
            self.go_ex(id, ex_price);
        }
        self.start_due_phase(id);
        self.settle(id);
        Ok(())
    }

    /// SUP-8, SUP-9
    pub(super) fn go_ex(&mut self, id: InstrumentId, ex_price: Option<Price>) {
        self.cancel_all(CancelReason::CorporateAction, |order| order.instrument == id);
        if let Some(price) = ex_price {
            let market = self.market_mut(id);
            let price = market.instrument.ticks.round(price);
            (market.reference, market.static_reference) = (price, price);
            self.emit(Event::CloseAdjusted(id, price));
        }
    }

    /// REF-5. A day has one close.
    pub(super) fn set_close(&mut self, id: InstrumentId, auction_price: Option<Price>) {
        let market = self.market(id);
        if market.close.is_some() {
            return;
        }
        let (price, basis) = match (auction_price, self.price_without_turnover(id)) {
            (Some(price), _) => (price, CloseBasis::Auction),
            (_, Some(price)) => (price, CloseBasis::Midpoint),
            _ if market.traded_today => (market.reference, CloseBasis::Reference),
            _ => (market.reference, CloseBasis::PreviousClose),
        };
        self.market_mut(id).close = Some((price, basis));
        self.emit(Event::ClosingPrice(id, price, basis));
    }

    /// REF-6, REF-7, D16
    fn price_without_turnover(&self, id: InstrumentId) -> Option<Price> {
        let market = self.market(id);
        let price = market.instrument.ticks.round(self.midpoint(id)?);
        let quotes = self.select(id, |order| order.quote.is_some() && order.place == Place::Book);
        let applies = match market.instrument.kind {
            InstrumentKind::Share => market.inside_ranges(price),
            InstrumentKind::Etf | InstrumentKind::Etp => !quotes.is_empty(),
            _ => false,
        };
        (market.is(Profile::BseMtf) && applies).then_some(price)
    }

    pub(super) fn end_day(&mut self, id: InstrumentId) {
        self.set_close(id, None);
        self.market_mut(id).call = None;
        self.announce(id, Phase::Closed, false);

        let market = self.market(id);
        let day = market.day.expect("a day to end");
        // RGT-1, RGT-5
        let ending = market.instrument.last_day.is_some_and(|last| {
            day.next_date > last || (market.is_xetra_right() && day.next_date == last)
        });
        for order in self.select(id, |_| true) {
            if order.last_day < day.next_date {
                self.cancel(order.id, CancelReason::Expired);
            } else if ending {
                self.cancel(order.id, CancelReason::LastDay);
            }
        }
        self.delete_unapproved_otc(id);
        // SAF-10
        if std::mem::take(&mut self.market_mut(id).ranges_widened) {
            self.emit(Event::RangesWidened(id, false));
        }
    }
}
