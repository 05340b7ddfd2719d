//! Stop, trailing stop, OCO and on-event orders (STP).

use crate::agenda::Chore;
use crate::book::Book;
use crate::market::Market;
use crate::store::order::Place;
use crate::store::sets::Own;
use crate::store::table::{NIL, Slot};
use crate::{Direction, Distance, Event, OrderKind, Percent, Phase, Price, Side, Triggered};

const HUNDRED: u128 = Percent::HUNDRED.raw() as u128;

/// A trade triggers the stops whose rank is at most its own (STP-1).
pub(crate) fn stop_rank(side: Side, price: Price) -> i64 {
    side.opposite().orient(price.raw())
}

/// The same for on-event orders (STP-8).
pub(crate) fn watch_rank(direction: Direction, price: Price) -> i64 {
    match direction {
        Direction::Above => price.raw(),
        Direction::Below => price.raw().saturating_neg(),
    }
}

impl Book {
    /// A trailing stop's stop and distance, from either or both (STP-3, D10).
    pub(crate) fn trail(
        &self,
        side: Side,
        stop: Option<Price>,
        distance: Option<Distance>,
    ) -> Option<(Price, Distance)> {
        let behind = |stop| stop_rank(side, stop) - stop_rank(side, self.state.reference);
        let distance =
            distance.or_else(|| Some(Distance::Absolute(Price::from_raw(behind(stop?)))))?;
        let sound = match distance {
            Distance::Absolute(distance) => distance > Price::ZERO && distance <= Price::MAX,
            Distance::Relative(share) => share.raw() > 0 && share < Percent::HUNDRED,
        };
        sound.then(|| stop.or_else(|| self.stop_at(side, distance)))?.map(|stop| (stop, distance))
    }

    /// The stop at this distance from the reference, rounded away from it.
    fn stop_at(&self, side: Side, distance: Distance) -> Option<Price> {
        let reference = self.state.reference.raw();
        let distance = match distance {
            Distance::Absolute(distance) => distance.raw(),
            Distance::Relative(share) => {
                (reference as u128 * share.raw() as u128).div_ceil(HUNDRED) as i64
            }
        };
        match side {
            Side::Buy => self.instrument.ticks.round_up(Price::from_raw(reference + distance)),
            Side::Sell => self.instrument.ticks.round_down(Price::from_raw(reference - distance)),
        }
    }

    /// The stop moves once the reference, turned by [`Side::orient`], is at least this: the inverse
    /// of `stop_at` for the next tick.
    pub(crate) fn trailing_rank(&self, side: Side, stop: Price, distance: Distance) -> i64 {
        let ticks = &self.instrument.ticks;
        let next = match side {
            Side::Buy => ticks.round_down(Price::from_raw(stop.raw() - 1)),
            Side::Sell => ticks.round_up(Price::from_raw(stop.raw() + 1)),
        };
        let Some(next) = next.map(Price::raw) else {
            return i64::MAX;
        };
        match distance {
            Distance::Absolute(distance) => side.orient(next) + distance.raw(),
            Distance::Relative(share) => {
                let (scaled, share) = (next as u128 * HUNDRED, share.raw() as u128);
                let reference = match side {
                    Side::Buy => scaled / (HUNDRED + share),
                    Side::Sell => scaled.div_ceil(HUNDRED - share),
                };
                side.orient(i64::try_from(reference).unwrap_or(i64::MAX))
            }
        }
    }
}

impl Market<'_> {
    /// Plans the triggers and then the moves that the latest trades cause (D9, STP-4).
    pub(super) fn test_stops(&mut self) -> bool {
        let book = &mut *self.book;
        let any =
            |set| Side::BOTH.iter().any(|&side| !book.sets[side as usize][set as usize].is_empty());
        let (stops, trailing) = (any(Own::Stops), any(Own::Trailing));
        if let Some((low, high)) = book.untested.take().filter(|_| stops) {
            book.trailing_is_due = trailing;
            self.store.for_each(Chore::Trigger, |store, batch| {
                for (side, price) in [(Side::Buy, high), (Side::Sell, low)] {
                    let reached =
                        book.set(side, Own::Stops).up_to(&store.sets, 0, stop_rank(side, price));
                    batch.extend(reached.map(|slot| store.by_time(slot)));
                }
            });
            return true;
        }
        if !std::mem::take(&mut book.trailing_is_due) {
            return false;
        }
        self.store.for_each(Chore::Follow, |store, batch| {
            for side in Side::BOTH {
                let rank = side.orient(book.state.reference.raw());
                let behind = book.set(side, Own::Trailing).up_to(&store.sets, 0, rank);
                batch.extend(behind.map(|slot| store.by_number(slot)));
            }
        });
        true
    }

    /// STP-6
    pub(crate) fn trigger(&mut self, slot: Slot) {
        let details = self.store.details[slot];
        let (limit, one_cancels_other) = match self.store.kind(slot) {
            OrderKind::OneCancelsOther { stop_limit, .. } => (stop_limit, true),
            _ => (details.limit(), false),
        };
        self.detach(slot);
        self.make_plain(slot, limit);
        self.store.orders[slot].place = Place::Triggered;
        self.book.triggered.push(&mut self.store.orders, slot);
        self.book.quiet = false;
        self.emit(Event::Triggered(Triggered {
            order: self.store.orders[slot].state(),
            limit,
            entered_ns: details.entered_ns,
            user: details.user,
            capacity: details.parties.capacity,
            one_cancels_other,
        }));
    }

    /// STP-4
    pub(crate) fn follow_reference(&mut self, slot: Slot) {
        let OrderKind::TrailingStop { distance: Some(distance), .. } = self.store.kind(slot) else {
            unreachable!("the set holds trailing stops");
        };
        let stop = self.book.stop_at(self.store.orders[slot].side, distance);
        self.store.special_mut(slot).kind =
            OrderKind::TrailingStop { stop, distance: Some(distance) };
        self.relist(slot);
        let stop = stop.expect("it is nearer than the stop before");
        self.emit(Event::StopMoved(self.store.orders[slot].state(), stop));
    }

    /// STP-2. Tells whether an order entered.
    pub(super) fn release_triggered(&mut self) -> bool {
        use Phase::*;
        let slot = self.book.triggered.head;
        if slot == NIL || matches!(self.book.state.phase, Balancing | Suspended | Halted | Closed) {
            return false;
        }
        self.detach(slot);
        self.store.details[slot].priority_ns = self.store.stamp();
        self.place(slot);
        true
    }
}
