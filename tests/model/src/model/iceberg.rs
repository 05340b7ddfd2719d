//! Peaks (ICE) and the reserves of volume discovery orders (VDO-3 to VDO-7).

use uncross_core::{InstrumentId, OrderId, OrderKind, Price, Side, TradeKind};

use super::Model;
use super::order::{Order, Place, allows};
use crate::event::Event;

impl Model {
    /// What follows a trade for a resting order, if it has anything left.
    pub(super) fn after_execution(&mut self, id: OrderId) {
        let Some(&order) = self.live(id).filter(|order| order.place == Place::Book) else { return };
        if order.active() == 0 {
            // INS-9
            self.unbook(id);
        } else if order.is_iceberg() && order.peak_left == 0 {
            self.show_new_peak(&order);
        }
        self.demote_small_reserve(id);
    }

    /// ICE-5
    pub(super) fn show_new_peak(&mut self, order: &Order) {
        let peak = match order.terms.kind.peaks().expect("an iceberg") {
            (peak, None) => peak,
            (_, Some((least, most))) => {
                self.note("random peak");
                self.random_peak(order, least, most)
            }
        };
        let priority_ns = self.stamp();
        let renewed = self.order_mut(order.id);
        (renewed.peak_left, renewed.priority_ns) = (peak.min(order.open()), priority_ns);
        self.show(order.id);
    }

    /// ICE-10: the core's draw, forced into whole lots within the bounds. One that was not there
    /// already then shows as a difference.
    fn random_peak(&self, order: &Order, least: u64, most: u64) -> u64 {
        let drawn = match self.core_events.get(self.events.len()) {
            Some(Event::Booked(booked)) => booked.shown,
            _ => least,
        };
        (drawn - drawn % self.market(order.instrument).lot()).clamp(least, most)
    }

    /// VDO-7
    pub(super) fn demote_small_reserve(&mut self, id: OrderId) {
        let Some(order) = self.live(id) else { return };
        let market = self.market(order.instrument);
        if let OrderKind::VolumeDiscovery { peak, peak_range, .. } = order.terms.kind
            && let Some(limit) = order.terms.limit
            && !market.is_worth(reserve(order), limit, market.instrument.large_in_scale)
        {
            self.note("reserve too small");
            self.order_mut(id).terms.kind = OrderKind::Iceberg { peak, peak_range };
        }
    }

    /// VDO-4. Tells whether two reserves traded.
    pub(super) fn match_reserves(&mut self, id: InstrumentId) -> bool {
        let discovers =
            |order: &Order| matches!(order.terms.kind, OrderKind::VolumeDiscovery { .. });
        if self.select(id, discovers).is_empty() {
            return false;
        }
        let Some(price) = self.tradable_midpoint(id) else { return false };
        let [Some(buy), Some(sell)] = Side::BOTH.map(|side| self.first_reserve(id, side, price))
        else {
            return false;
        };
        let quantity = reserve(&buy).min(reserve(&sell));
        self.trade([buy.id, sell.id], price, quantity, TradeKind::VolumeDiscovery, None);
        self.demote_small_reserve(buy.id);
        self.demote_small_reserve(sell.id);
        true
    }

    /// VDO-5
    fn first_reserve(&self, id: InstrumentId, side: Side, price: Price) -> Option<Order> {
        let market = self.market(id);
        self.book(id, side).into_iter().find(|order| match order.terms.kind {
            OrderKind::VolumeDiscovery { second_limit, .. } => {
                allows(side, Some(second_limit), price)
                    && reserve(order) > 0
                    && market.is_worth(reserve(order), price, market.instrument.large_in_scale)
            }
            _ => false,
        })
    }
}

fn reserve(order: &Order) -> u64 {
    order.active() - order.shown()
}
