//! The end of a call: its trades and its leftovers (AUC-11 to AUC-14, SUP-13).

use std::cmp::Reverse;

use crate::agenda::{Chore, Step};
use crate::market::Market;
use crate::store::Store;
use crate::store::order::Place;
use crate::store::sets::Own;
use crate::store::table::{NIL, Slot};
use crate::{
    AuctionPrice, CancelReason, Event, OrderKind, Phase, Price, SECOND_NS, Side, TradeKind,
};

/// An auction, part of the way through its trades.
#[derive(Clone, Copy)]
pub(crate) struct Uncrossing {
    price: Price,
    /// What is left of the last trade's orders: a peak is renewed only at the end (D8).
    partly_filled: [Slot; 2],
}

impl Market<'_> {
    /// Ends a call with this price, or none.
    pub(super) fn execute_call(&mut self, result: Option<AuctionPrice>) {
        self.emit(Event::Auction(self.book.id, result));
        self.then(Step::LeaveCall(result));
        self.then(Step::LimitLeftovers(result.map(|result| result.price)));
        let Some(result) = result else { return };
        self.then(Step::Execute(result));
        // ORD-15
        let book = &*self.book;
        self.store.for_each(Chore::Cancel(CancelReason::Expired), |store, batch| {
            for side in Side::BOTH {
                let rank = book.rank(side, Some(result.price));
                let barred = book.set(side, Own::Strikes).up_to(&store.sets, 0, rank - 1);
                let booked = barred.filter(|&slot| store.orders[slot].place == Place::Booked);
                batch.extend(booked.map(|slot| store.by_number(slot)));
            }
        });
    }

    pub(crate) fn execute_auction(&mut self, result: AuctionPrice) {
        let price = result.price;
        // REF-1, REF-4
        (self.book.state.reference, self.book.state.static_reference) = (price, price);
        match result.surplus {
            Some((Side::Buy, surplus))
                if self.book.instrument.largest_remainder
                    && self.book.scheduled_auction() == Some(Phase::Ipo) =>
            {
                self.apportion(price, result.volume, result.volume + surplus);
            }
            _ => self.uncross(Uncrossing { price, partly_filled: [NIL; 2] }),
        }
    }

    /// AUC-11
    pub(crate) fn uncross(&mut self, Uncrossing { price, mut partly_filled }: Uncrossing) {
        while let [Some(buy), Some(sell)] =
            Side::BOTH.map(|side| self.book.head(self.store, side, price))
        {
            if self.store.agenda.slice_is_over() {
                return self.then(Step::Uncross(Uncrossing { price, partly_filled }));
            }
            let quantity = self.store.active(buy).min(self.store.active(sell));
            self.trade([buy, sell], (price, quantity), TradeKind::Auction, None);
            partly_filled = [buy, sell].map(|slot| self.remove_if_used_up(slot));
        }
        partly_filled
            .into_iter()
            .filter(|&slot| slot != NIL)
            .for_each(|slot| self.after_trade(slot));
    }

    /// Returns the order if it can go on trading.
    fn remove_if_used_up(&mut self, slot: Slot) -> Slot {
        if self.store.active(slot) > 0 {
            return slot;
        }
        self.after_trade(slot);
        NIL
    }

    /// SUP-13: makes each buyer's share the batch.
    fn apportion(&mut self, price: Price, offered: u64, demanded: u64) {
        let (book, lot) = (&*self.book, self.book.lot());
        let (offered, demanded) = (offered / lot, u128::from(demanded / lot));
        let claim =
            |store: &Store, slot| u128::from(store.active(slot) / lot) * u128::from(offered);
        let shares = |store: &Store, batch: &mut Vec<(u64, Slot)>| {
            let buys = book.side(store, Side::Buy).take_while(|&slot| store.allows(slot, price));
            batch.extend(buys.map(|slot| ((claim(store, slot) / demanded) as u64, slot)));
            batch.sort_unstable_by_key(|&(_, slot)| {
                (Reverse(claim(store, slot) % demanded), store.details[slot].priority_ns)
            });
            let spare = offered - batch.iter().map(|(lots, _)| lots).sum::<u64>();
            for (place, (share, _)) in batch.iter_mut().enumerate() {
                *share = (*share + u64::from((place as u64) < spare)) * lot;
            }
            batch.retain(|&(share, _)| share > 0);
        };
        self.store.gather(shares, |store, (_, slot)| store.details[slot].priority_ns);
        self.then(Step::Apportion(price));
    }

    pub(crate) fn trade_apportionment(&mut self, price: Price) {
        let Some((share, buy)) = self.store.agenda.batch.pop() else { return };
        let sell = self.book.head(self.store, Side::Sell, price).expect("the volume is on offer");
        let quantity = share.min(self.store.active(sell));
        self.trade([buy, sell], (price, quantity), TradeKind::Auction, None);
        self.remove_if_used_up(sell);
        if quantity < share {
            self.store.agenda.batch.push((share - quantity, buy));
        } else {
            self.after_trade(buy);
        }
        self.then(Step::Apportion(price));
    }

    /// AUC-13
    pub(crate) fn limit_leftovers(&mut self, price: Option<Price>) {
        let book = &*self.book;
        if !book.mixed || !book.rules.xetra_order_types {
            return;
        }
        let leftovers = |store: &Store, batch: &mut Vec<(u64, Slot)>| {
            let queues =
                Side::BOTH.map(|side| store.levels[book.ladder(side).market()].value.queue);
            let orders = queues.into_iter().flat_map(|queue| queue.iter(&store.orders));
            let leftovers = orders.filter(|&slot| store.kind(slot) == OrderKind::MarketToLimit);
            batch.extend((0..).zip(leftovers));
        };
        let chore = price.map_or(Chore::Cancel(CancelReason::NoAuctionPrice), Chore::Limit);
        self.store.for_each(chore, leftovers);
    }

    pub(crate) fn limit_leftover(&mut self, slot: Slot, price: Price) {
        self.detach(slot);
        self.make_plain(slot, Some(price));
        self.book_with_old_time(slot);
    }

    /// Goes on to balancing, or the phase that is due.
    pub(crate) fn leave_call(&mut self, result: Option<AuctionPrice>) {
        let auction = self.book.scheduled_auction();
        if let Some(result) = result {
            self.note_stress(result);
            // SUP-12
            self.book.state.suspended |=
                auction == Some(Phase::Ipo) && self.book.rules.exchange_sells_ipo;
        }
        if matches!(auction, Some(Phase::ClosingAuction | Phase::IntradayClosingAuction)) {
            self.set_close(result.map(|result| result.price));
        }
        // AUC-14
        let balances =
            self.book.instrument.balancing && auction.is_some() && !self.book.is_offering();
        let has_surplus = result.is_some_and(|result| result.surplus.is_some());
        if balances && has_surplus && self.book.state.due != Phase::Closed {
            self.announce(Phase::Balancing, true);
        } else {
            self.leave_auction();
        }
    }

    /// MM-8
    fn note_stress(&mut self, result: AuctionPrice) {
        let book = &mut *self.book;
        let value = book.value(result.volume, result.price);
        let large = |average: Price| value > 2 * i128::from(average.raw());
        if book.rules.registered_market_makers
            && book.state.phase == Phase::ExtendedVolatilityInterruption
            && book.instrument.average_value.is_some_and(large)
        {
            let from_ns = book.state.stressed_until_ns.max(self.store.now_ns);
            let until_ns = from_ns.saturating_add(3600 * SECOND_NS);
            book.state.stressed_until_ns = until_ns;
            self.emit(Event::Stressed(self.book.id, until_ns));
        }
    }
}
