//! The end of a call: its trades, its leftovers and balancing (AUC-11 to AUC-15, SUP-13).

use std::cmp::Reverse;

use uncross_core::{
    CancelReason, InstrumentId, OrderId, OrderKind, Phase, Price, Profile, Side, TradeKind,
};

use super::auction_price::counts_at;
use super::order::{Order, Place};
use super::{Model, SECOND_NS};
use crate::event::{AuctionPrice, Event};

impl Model {
    /// Executes the call at this price, and goes on to balancing or the phase that is due.
    pub(super) fn uncross(&mut self, id: InstrumentId, result: Option<AuctionPrice>) {
        self.emit(Event::Auction(id, result));
        if let Some(result) = result {
            self.execute_auction(id, result);
        }
        self.limit_market_to_limit_orders(id, result.map(|result| result.price));
        if let Some(result) = result {
            self.note_stress(id, result);
        }
        let market = self.market_mut(id);
        let auction = market.scheduled_auction();
        // SUP-12
        if auction == Some(Phase::Ipo) && market.is(Profile::Beam) && result.is_some() {
            market.suspended = true;
        }
        if matches!(auction, Some(Phase::ClosingAuction | Phase::IntradayClosingAuction)) {
            self.set_close(id, result.map(|result| result.price));
        }
        // AUC-14
        let market = self.market(id);
        let balances = market.instrument.balancing && auction.is_some() && !market.is_offering();
        let has_surplus = result.is_some_and(|result| result.surplus.is_some());
        if balances && has_surplus && market.due != Phase::Closed {
            self.announce(id, Phase::Balancing, true);
        } else {
            self.leave_auction(id);
        }
    }

    fn execute_auction(&mut self, id: InstrumentId, result: AuctionPrice) {
        let price = result.price;
        // ORD-15
        let barred = self.cancel_all(CancelReason::Expired, |order| match order.terms.kind {
            OrderKind::StrikeMatch { strike } if order.instrument == id => {
                order.place == Place::Book
                    && !super::allows(order.side.opposite(), Some(strike), price)
            }
            _ => false,
        });
        if !barred.is_empty() {
            self.note("barred by a strike");
        }
        let market = self.market_mut(id);
        // REF-1, REF-4
        (market.reference, market.static_reference) = (price, price);
        let oversubscribed = matches!(result.surplus, Some((Side::Buy, _)));
        let is_ipo = market.scheduled_auction() == Some(Phase::Ipo);
        if is_ipo && oversubscribed && market.instrument.largest_remainder {
            return self.allot_by_largest_remainder(id, result);
        }
        // AUC-11
        let mut traded = Vec::new();
        while let [Some(buy), Some(sell)] = Side::BOTH.map(|side| self.head(id, side, price)) {
            let quantity = buy.active().min(sell.active());
            self.trade([buy.id, sell.id], price, quantity, TradeKind::Auction, None);
            traded = vec![buy.id, sell.id];
            // INS-9
            for order in &traded {
                if self.live(*order).is_some_and(|order| order.active() == 0) {
                    self.unbook(*order);
                }
            }
        }
        for order in traded {
            self.after_execution(order);
        }
    }

    /// The first order on a side that can execute at this price.
    fn head(&self, id: InstrumentId, side: Side, price: Price) -> Option<Order> {
        let can_execute = |order: &Order| order.active() > 0 && counts_at(order, price);
        self.book(id, side).into_iter().find(can_execute)
    }

    /// SUP-13
    fn allot_by_largest_remainder(&mut self, id: InstrumentId, result: AuctionPrice) {
        self.note("largest remainder");
        let (price, lot) = (result.price, self.market(id).lot());
        let mut buys = self.book(id, Side::Buy);
        buys.retain(|order| order.allows(price));
        buys.sort_by_key(|order| order.priority_ns);
        let offered = u128::from(result.volume / lot);
        let demanded: u128 = buys.iter().map(|order| u128::from(order.active() / lot)).sum();
        let claim = |order: &Order| u128::from(order.active() / lot) * offered;
        let spare = offered - buys.iter().map(|order| claim(order) / demanded).sum::<u128>();
        let mut by_fraction = buys.clone();
        by_fraction.sort_by_key(|order| Reverse(claim(order) % demanded));
        let favoured: Vec<OrderId> = by_fraction[..spare as usize].iter().map(|o| o.id).collect();

        for buy in &buys {
            let lots = (claim(buy) / demanded) as u64 + u64::from(favoured.contains(&buy.id));
            let mut left = lots * lot;
            while left > 0 {
                let sell = self.head(id, Side::Sell, price).expect("the volume is on offer");
                let quantity = left.min(sell.active());
                self.trade([buy.id, sell.id], price, quantity, TradeKind::Auction, None);
                left -= quantity;
            }
            if lots > 0 {
                self.after_execution(buy.id);
            }
        }
    }

    /// AUC-13
    pub(super) fn limit_market_to_limit_orders(&mut self, id: InstrumentId, price: Option<Price>) {
        let mut orders = self.select(id, |order| order.terms.kind == OrderKind::MarketToLimit);
        orders.sort_by_key(|order| (order.side == Side::Sell, order.priority_ns));
        for order in orders.iter().filter(|order| order.place == Place::Book) {
            if price.is_none() {
                self.cancel(order.id, CancelReason::NoAuctionPrice);
                continue;
            }
            self.note("limit from an auction");
            let terms = &mut self.order_mut(order.id).terms;
            (terms.kind, terms.limit) = (OrderKind::Plain, price);
            self.show(order.id);
        }
    }

    /// MM-8
    fn note_stress(&mut self, id: InstrumentId, result: AuctionPrice) {
        let now_ns = self.now_ns;
        let market = self.market_mut(id);
        let value = market.instrument.value(result.volume, result.price, None);
        let average = market.instrument.average_value;
        let large = average.is_some_and(|average| value > 2 * i128::from(average.raw()));
        if large && market.is_bse() && market.phase == Phase::ExtendedVolatilityInterruption {
            let until_ns = market.stressed_until_ns.max(now_ns) + 3600 * SECOND_NS;
            market.stressed_until_ns = until_ns;
            self.emit(Event::Stressed(id, until_ns));
        }
    }

    /// AUC-15. After the auction, only the surplus can still execute at its price.
    pub(super) fn take_surplus(&mut self, order: &Order) {
        let price = self.market(order.instrument).reference;
        while let Some(left) = self.live(order.id).filter(|order| order.allows(price))
            && let Some(resting) = self.head(order.instrument, order.side.opposite(), price)
        {
            let (quantity, kind) = (left.open().min(resting.active()), TradeKind::Balancing);
            self.trade([order.id, resting.id], price, quantity, kind, Some(order.side));
            self.after_execution(resting.id);
        }
    }
}
