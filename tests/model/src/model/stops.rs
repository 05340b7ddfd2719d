//! Stop, trailing stop, OCO and on-event orders (STP).

use uncross_core::{Direction, Distance, InstrumentId, OrderKind, Percent, Phase, Price, Side};

use super::order::{Order, Place, beats};
use super::{Market, Model, Verdict};
use crate::event::{Event, Triggered};

impl Market {
    /// D10: a trailing stop's stop and distance, the missing one derived from the reference.
    pub(super) fn trail(
        &self,
        side: Side,
        stop: Option<Price>,
        distance: Option<Distance>,
    ) -> Option<(Price, Distance)> {
        let distance = distance.or_else(|| {
            let above = stop?.raw().checked_sub(self.reference.raw())?;
            let gap = if side == Side::Buy { above } else { above.checked_neg()? };
            Some(Distance::Absolute(Price::from_raw(gap)))
        })?;
        let sound = match distance {
            Distance::Absolute(gap) => gap.raw() > 0 && gap <= Price::MAX,
            Distance::Relative(share) => share.raw() > 0 && share < Percent::whole(100),
        };
        if !sound {
            return None;
        }
        Some((stop.or_else(|| self.stop_at(side, distance))?, distance))
    }

    /// The reference plus or minus the distance, rounded away from the reference (D10).
    fn stop_at(&self, side: Side, distance: Distance) -> Option<Price> {
        let reference = self.reference.raw();
        let gap = match distance {
            Distance::Absolute(gap) => gap.raw(),
            Distance::Relative(share) => (reference as u128 * share.raw() as u128)
                .div_ceil(Percent::whole(100).raw() as u128)
                as i64,
        };
        match side {
            Side::Buy => self.instrument.ticks.round_up(Price::from_raw(reference + gap)),
            Side::Sell => self.instrument.ticks.round_down(Price::from_raw(reference - gap)),
        }
    }
}

impl Model {
    /// STP-1, STP-4. Tells whether there was a trade to test the stops against.
    pub(super) fn test_stops(&mut self, id: InstrumentId) -> bool {
        let prices = std::mem::take(&mut self.market_mut(id).untested_prices);
        if prices.is_empty() {
            return false;
        }
        let reached = |order: &Order| {
            let stop = order.terms.kind.stop();
            stop.is_some_and(|stop| prices.iter().any(|&price| !beats(order.side, stop, price)))
        };
        self.trigger(self.select(id, reached));
        for order in self.select(id, |order| order.place == Place::Untriggered) {
            self.follow_reference(&order);
        }
        true
    }

    /// STP-4
    fn follow_reference(&mut self, order: &Order) {
        if let OrderKind::TrailingStop { stop: Some(old), distance: Some(distance) } =
            order.terms.kind
            && let Some(new) = self.market(order.instrument).stop_at(order.side, distance)
            && beats(order.side, old, new)
        {
            self.order_mut(order.id).terms.kind =
                OrderKind::TrailingStop { stop: Some(new), distance: Some(distance) };
            self.emit(Event::StopMoved(order.state(), new));
        }
    }

    /// STP-8
    pub(super) fn signal(&mut self, from: u64, price: Price, at_ns: u64) -> Verdict {
        let sees = |order: &&Order| match order.terms.kind {
            OrderKind::OnEvent { source, direction, level } => {
                let reached = match direction {
                    Direction::Above => price >= level,
                    Direction::Below => price <= level,
                };
                source == from && reached && order.priority_ns <= at_ns
            }
            _ => false,
        };
        let orders: Vec<Order> = self.orders.iter().filter(sees).copied().collect();
        let touched: Vec<_> = orders.iter().map(|order| order.instrument).collect();
        if !orders.is_empty() {
            self.note("signal seen");
        }
        self.trigger(orders);
        self.settle_each(touched);
        Ok(())
    }

    /// STP-2, STP-6, D9
    fn trigger(&mut self, mut orders: Vec<Order>) {
        orders.sort_by_key(|order| order.priority_ns);
        for order in orders {
            let (limit, one_cancels_other) = match order.terms.kind {
                OrderKind::OneCancelsOther { stop_limit, .. } => (stop_limit, true),
                _ => (order.terms.limit, false),
            };
            let plain = self.order_mut(order.id);
            (plain.terms.kind, plain.terms.limit) = (OrderKind::Plain, limit);
            plain.place = Place::Queued;
            self.market_mut(order.instrument).queue.push(order.id);
            self.emit(Event::Triggered(Triggered {
                order: order.state(),
                limit,
                entered_ns: order.entered_ns,
                user: order.user,
                capacity: order.terms.parties.capacity,
                one_cancels_other,
            }));
        }
    }

    /// Lets the head of the queue enter, with a new time. Tells whether it did.
    pub(super) fn release_triggered(&mut self, id: InstrumentId) -> bool {
        use Phase::*;
        let market = self.market_mut(id);
        if market.queue.is_empty()
            || matches!(market.phase, Balancing | Suspended | Halted | Closed)
        {
            return false;
        }
        let order = market.queue.remove(0);
        self.order_mut(order).priority_ns = self.stamp();
        self.place(order);
        true
    }
}
