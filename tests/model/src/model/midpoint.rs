//! The midpoint, and the orders that trade only there (VDO-1, VDO-2, VDO-10 to VDO-12).

use std::cmp::Reverse;

use uncross_core::{InstrumentId, OrderKind, Phase, Price, Side, TradeKind};

use super::Model;
use super::order::{Order, Place};

impl Model {
    /// VDO-1
    pub(super) fn midpoint(&self, id: InstrumentId) -> Option<Price> {
        let (bid, ask) = (self.best_visible(id, Side::Buy)?, self.best_visible(id, Side::Sell)?);
        Some(Price::from_raw((bid.raw() + ask.raw()) / 2))
    }

    /// VDO-2
    pub(super) fn tradable_midpoint(&self, id: InstrumentId) -> Option<Price> {
        let market = self.market(id);
        let midpoint = self.midpoint(id)?;
        (market.phase == Phase::Continuous && market.inside_ranges(midpoint)).then_some(midpoint)
    }

    /// VDO-11
    fn midpoint_orders(&self, id: InstrumentId, side: Side) -> Vec<Order> {
        let mut orders = self.select(id, |o| o.side == side && o.place == Place::Midpoint);
        orders.sort_by_key(|order| (Reverse(order.terms.quantity), order.priority_ns));
        orders
    }

    /// VDO-12
    fn minimum(&self, order: &Order) -> u64 {
        let OrderKind::Midpoint { quantity_min } = order.terms.kind else { return 0 };
        quantity_min.min(order.open()).next_multiple_of(self.market(order.instrument).lot())
    }

    /// Lets the first resting midpoint order that can allot do so. Tells whether one did.
    pub(super) fn match_midpoint_orders(&mut self, id: InstrumentId) -> bool {
        let orders = Side::BOTH.map(|side| self.midpoint_orders(id, side)).concat();
        orders.iter().any(|order| self.allot(order, None))
    }

    /// D12. Tells whether anything traded.
    pub(super) fn allot(&mut self, order: &Order, aggressor: Option<Side>) -> bool {
        let midpoint = self.tradable_midpoint(order.instrument);
        let Some(price) = midpoint.filter(|&price| order.allows(price)) else { return false };
        let mut others = self.midpoint_orders(order.instrument, order.side.opposite());
        others.retain(|other| other.allows(price));
        let shares = self.shares(order.open(), &others);
        let sum: u64 = shares.iter().sum();
        if sum == 0 || sum < self.minimum(order) {
            return false;
        }
        for (other, share) in others.iter().zip(shares).filter(|(_, share)| *share > 0) {
            self.trade([order.id, other.id], price, share, TradeKind::Midpoint, aggressor);
        }
        true
    }

    /// What each of `others` gets out of `quantity`.
    fn shares(&mut self, quantity: u64, others: &[Order]) -> Vec<u64> {
        let mut shares = vec![0; others.len()];
        for (place, other) in others.iter().enumerate() {
            let left = quantity - shares.iter().sum::<u64>();
            if left == 0 {
                break;
            }
            let mut shortfall = self.minimum(other).saturating_sub(left);
            let mut proposal = shares.clone();
            proposal[place] = other.open().min(left + shortfall);
            for served in (0..place).rev() {
                let spare = proposal[served].saturating_sub(self.minimum(&others[served]));
                let taken = spare.min(shortfall);
                proposal[served] -= taken;
                shortfall -= taken;
            }
            if shortfall == 0 {
                if proposal[place] > left {
                    self.note("shortfall taken back");
                }
                shares = proposal;
            }
        }
        shares
    }
}
