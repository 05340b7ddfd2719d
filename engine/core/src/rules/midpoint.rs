//! The midpoint, and midpoint orders (VDO-1, VDO-2, VDO-10 to VDO-12).

use crate::agenda::Step;
use crate::market::Market;
use crate::store::order::Place;
use crate::store::sets::Own;
use crate::store::table::Slot;
use crate::{CancelReason, Condition, OrderKind, Phase, Price, Side, TradeKind};

impl Market<'_> {
    /// VDO-1. Ticks have a decimal to spare, so it is exact.
    pub(super) fn midpoint(&self) -> Option<Price> {
        let [bid, ask] = Side::BOTH.map(|side| self.book.best_visible(self.store, side));
        Some(Price::from_raw(bid?.raw().midpoint(ask?.raw())))
    }

    /// VDO-2
    fn tradable_midpoint(&self) -> Option<Price> {
        let continuous = self.book.state.phase == Phase::Continuous;
        self.midpoint().filter(|&price| continuous && self.book.inside_ranges(price))
    }

    pub(super) fn enter_midpoint_order(&mut self, slot: Slot) {
        self.then(Step::Conclude(slot));
        if let Some(price) = self.tradable_midpoint() {
            self.allot(slot, price, Some(self.store.orders[slot].side));
        }
    }

    pub(crate) fn conclude_midpoint_entry(&mut self, slot: Slot) {
        match self.store.details[slot].condition {
            _ if self.store.orders[slot].open == 0 => self.release(slot),
            Some(Condition::Fok) => self.cancel_detached(slot, CancelReason::Fok),
            Some(_) => self.cancel_detached(slot, CancelReason::Ioc),
            None => self.idle(slot, Place::Waiting),
        }
    }

    /// Starts the next matching among resting midpoint orders or reserves, if there is one.
    pub(super) fn match_at_midpoint(&mut self) -> bool {
        let on_both_sides =
            |set| Side::BOTH.iter().all(|&side| !self.book.set(side, set).is_empty());
        if !on_both_sides(Own::Midpoint) && !on_both_sides(Own::Discovery) {
            return false;
        }
        let untried = |price: &Price| Some(*price) != self.book.barren_midpoint;
        let Some(price) = self.tradable_midpoint().filter(untried) else {
            return false;
        };
        let found = self.match_midpoint_orders(price) || self.match_reserves(price);
        self.book.barren_midpoint = (!found).then_some(price);
        found
    }

    fn willing(&self, side: Side, price: Price) -> impl Iterator<Item = Slot> {
        let orders = self.book.set(side, Own::Midpoint).orders(&self.store.sets);
        orders.filter(move |&slot| self.store.allows(slot, price))
    }

    fn match_midpoint_orders(&mut self, price: Price) -> bool {
        if Side::BOTH.iter().any(|&side| self.willing(side, price).next().is_none()) {
            return false;
        }
        let mut scratch = std::mem::take(&mut self.store.agenda.batch);
        let first = (Side::BOTH.iter().flat_map(|&side| self.willing(side, price)))
            .find(|&slot| self.work_out_allotments(slot, price, &mut scratch));
        scratch.clear();
        self.store.agenda.batch = scratch;
        first.inspect(|&slot| self.allot(slot, price, None)).is_some()
    }

    /// Plans an order's trades, if it can have any.
    fn allot(&mut self, order: Slot, price: Price, aggressor: Option<Side>) {
        let mut allotments = std::mem::take(&mut self.store.agenda.batch);
        let trades = self.store.allows(order, price)
            && self.work_out_allotments(order, price, &mut allotments);
        allotments.retain(|&(quantity, _)| trades && quantity > 0);
        allotments.reverse();
        self.store.agenda.batch = allotments;
        if trades {
            self.then(Step::Allot { order, price, aggressor });
        }
    }

    /// VDO-12: the least that one matching must give an order.
    fn minimum(&self, slot: Slot) -> u64 {
        let open = self.store.orders[slot].open;
        match (self.store.details[slot].condition, self.store.kind(slot)) {
            (Some(Condition::Fok), _) => open,
            (_, OrderKind::Midpoint { quantity_min }) => {
                quantity_min.min(open).next_multiple_of(self.book.lot())
            }
            _ => 0,
        }
    }

    /// D12. Tells whether the allotments may trade.
    fn work_out_allotments(&self, slot: Slot, price: Price, served: &mut Vec<(u64, Slot)>) -> bool {
        served.clear();
        let order = &self.store.orders[slot];
        // What those already served have above their own minimums.
        let (mut left, mut spare) = (order.open, 0);
        for other in self.willing(order.side.opposite(), price) {
            let minimum = self.minimum(other);
            if left == 0 {
                break;
            }
            if minimum > left + spare {
                continue;
            }
            let mut shortfall = minimum.saturating_sub(left);
            for (quantity, earlier) in served.iter_mut().rev() {
                if shortfall == 0 {
                    break;
                }
                let taken = shortfall.min(*quantity - self.minimum(*earlier));
                (*quantity, shortfall) = (*quantity - taken, shortfall - taken);
            }
            let quantity = left.clamp(minimum, self.store.orders[other].open);
            served.push((quantity, other));
            (left, spare) = (left.saturating_sub(quantity), spare + quantity - minimum);
        }
        order.open - left >= self.minimum(slot).max(1)
    }

    pub(crate) fn trade_allotment(&mut self, order: Slot, price: Price, aggressor: Option<Side>) {
        if let Some((quantity, other)) = self.store.agenda.batch.pop() {
            self.trade([order, other], (price, quantity), TradeKind::Midpoint, aggressor);
            self.after_trade(other);
            self.book.barren_midpoint = None;
            self.then(Step::Allot { order, price, aggressor });
        } else if aggressor.is_none() {
            self.after_trade(order);
        }
    }
}
