//! The midpoint, and midpoint orders (VDO-1, VDO-2, VDO-10 to VDO-12).

use std::mem::take;

use crate::agenda::Step;
use crate::market::Market;
use crate::store::order::Place;
use crate::store::sets::Own;
use crate::store::table::Slot;
use crate::{CancelReason, Condition, OrderKind, Phase, Price, Side, TradeKind};

/// The least and the most that one matching may give a midpoint order (VDO-12).
#[derive(Clone, Copy, Default)]
pub(crate) struct Claim {
    minimum: u64,
    open: u64,
    slot: Slot,
}

/// One side's claims, in priority order. Every order of the other side may have to go through
/// them, so each is fetched from the pool only once.
struct Claims<'a, I> {
    read: &'a mut Vec<Claim>,
    unread: I,
}

impl<I: Iterator<Item = Claim>> Claims<'_, I> {
    /// The first place from this one on whose minimum is at most `quantity`.
    fn next_within(&mut self, from: usize, quantity: u64) -> Option<usize> {
        let fits = |claim: &Claim| claim.minimum <= quantity;
        if let Some(skipped) = self.read[from..].iter().position(fits) {
            return Some(from + skipped);
        }
        self.unread.by_ref().inspect(|&claim| self.read.push(claim)).find(fits)?;
        Some(self.read.len() - 1)
    }

    /// D12: shares out `quantity`, lists each share with its claim's place, and gives their sum.
    fn share(&mut self, quantity: u64, served: &mut Vec<(u64, u32)>) -> u64 {
        served.clear();
        // `spare` is what those already served have above their own minimums.
        let (mut left, mut spare, mut from) = (quantity, 0, 0);
        while left > 0
            && let Some(place) = self.next_within(from, left + spare)
        {
            let Claim { minimum, open, .. } = self.read[place];
            let mut shortfall = minimum.saturating_sub(left);
            for (share, earlier) in served.iter_mut().rev() {
                if shortfall == 0 {
                    break;
                }
                let taken = shortfall.min(*share - self.read[*earlier as usize].minimum);
                (*share, shortfall) = (*share - taken, shortfall - taken);
            }
            let share = left.clamp(minimum, open);
            served.push((share, place as u32));
            (left, spare, from) = (left.saturating_sub(share), spare + share - minimum, place + 1);
        }
        quantity - left
    }
}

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
            self.allot(self.store.orders[slot].side, Some(slot), price);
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
        Side::BOTH.iter().all(|&side| self.willing(side, price).next().is_some())
            && Side::BOTH.into_iter().any(|side| self.allot(side, None, price))
    }

    /// Plans the trades of the incoming order, or with none of the side's first that can have any.
    fn allot(&mut self, side: Side, incoming: Option<Slot>, price: Price) -> bool {
        let agenda = &mut self.store.agenda;
        let (mut read, mut batch) = (take(&mut agenda.claims), take(&mut agenda.batch));
        let found = {
            let unread = self.willing(side.opposite(), price).map(|slot| self.claim(slot));
            let mut others = Claims { read: &mut read, unread };
            let mut tried = None;
            let trades = |&slot: &Slot| {
                let Claim { minimum, open, .. } = self.claim(slot);
                let same_as_last = tried.replace((minimum, open)) == Some((minimum, open));
                !same_as_last && others.share(open, &mut batch) >= minimum.max(1)
            };
            match incoming {
                Some(_) => incoming.filter(|&slot| self.store.allows(slot, price)).filter(trades),
                None => self.willing(side, price).find(trades),
            }
        };
        batch.retain(|&(quantity, _)| found.is_some() && quantity > 0);
        batch.iter_mut().for_each(|(_, place)| *place = read[*place as usize].slot);
        batch.reverse();
        read.clear();
        (self.store.agenda.claims, self.store.agenda.batch) = (read, batch);
        let aggressor = incoming.map(|_| side);
        found.map(|order| self.then(Step::Allot { order, price, aggressor })).is_some()
    }

    fn claim(&self, slot: Slot) -> Claim {
        let open = self.store.orders[slot].open;
        let minimum = match (self.store.details[slot].condition, self.store.kind(slot)) {
            (Some(Condition::Fok), _) => open,
            (_, OrderKind::Midpoint { quantity_min }) => {
                quantity_min.min(open).next_multiple_of(self.book.lot())
            }
            _ => 0,
        };
        Claim { minimum, open, slot }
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
