//! Continuous matching (CON).

use super::self_match::Prevented;
use crate::agenda::Step;
use crate::market::{Market, Sink};
use crate::store::ladder::MARKET;
use crate::store::order::Order;
use crate::store::table::{NIL, Slot};
use crate::{CancelReason, Condition, Phase, Price, SelfMatch, SelfMatchAction, TradeKind};

/// An incoming order, part of the way through its matching.
#[derive(Clone, Copy)]
pub(crate) struct Taker {
    pub slot: Slot,
    /// Of its limit, on its own side. It reaches opposite ranks up to the negative of this.
    pub rank: i64,
    /// What it can still execute.
    pub left: u64,
    pub traded: u64,
    last_price: Price,
    pub self_match: Option<SelfMatch>,
}

impl Taker {
    #[inline(always)]
    pub(crate) fn new(slot: Slot, rank: i64, left: u64) -> Taker {
        Taker { slot, rank, left, traded: 0, last_price: Price::ZERO, self_match: None }
    }

    #[inline(always)]
    pub(crate) fn took(&mut self, price: Price, quantity: u64) {
        self.left -= quantity;
        self.traded += quantity;
        self.last_price = price;
    }
}

/// Why an order's matching ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    /// It, or all within its limit, is used up.
    Exhausted,
    /// SAF-2
    Range,
    SelfMatch,
}

impl<S: Sink + ?Sized> Market<'_, S> {
    /// CON-1
    #[inline(never)]
    pub(crate) fn match_continuously(&mut self, mut taker: Taker) {
        let side = self.store.orders[taker.slot].side;
        let end = loop {
            let front = self.book.ladder(side.opposite()).front(&self.store.levels);
            let level = &self.store.levels[front];
            if taker.left == 0 || front == NIL || level.key > -taker.rank {
                break End::Exhausted;
            }
            if self.store.agenda.slice_is_over() {
                return self.then(Step::Match(taker));
            }
            let (resting, mut price) = (level.value.queue.head, level.value.price);
            if level.key == MARKET {
                price = self.general().price_with_market_order(taker.slot);
            }
            if let Some(prevention) = taker.self_match {
                match self.general().prevent_self_match(taker.slot, resting, prevention) {
                    Prevented::Nothing => {}
                    Prevented::Resting => continue,
                    Prevented::Incoming => break End::SelfMatch,
                }
            }
            if !self.book.inside_ranges(price) {
                break End::Range;
            }
            // ICE-7
            let quantity = taker.left.min(self.store.orders[resting].shown);
            self.trade([taker.slot, resting], (price, quantity), TradeKind::Continuous, Some(side));
            self.after_trade(resting);
            taker.took(price, quantity);
        };
        // REF-2
        if taker.traded > 0 {
            self.book.state.reference = taker.last_price;
        }
        self.finish_matching(&taker, end);
    }

    /// Deals with what is left of an incoming order.
    #[inline(always)]
    pub(super) fn finish_matching(&mut self, taker: &Taker, end: End) {
        let (slot, order) = (taker.slot, self.store.orders[taker.slot]);
        let details = &self.store.details[slot];
        let plain = !order.has(Order::SPECIAL) && order.open == taker.left && taker.rank != MARKET;
        if order.open == 0 {
            self.release(slot);
        } else if end == End::SelfMatch {
            self.cancel_detached(slot, CancelReason::SelfMatch);
        } else if details.condition.is_some_and(Condition::is_immediate) {
            self.cancel_detached(slot, CancelReason::Ioc);
        } else if plain {
            self.book_plain(slot, &order, taker.rank, details.limit, details.priority_ns);
        } else {
            self.general().rest(slot, taker.traded);
        }
        if end == End::Range {
            self.general().start(Phase::VolatilityInterruption, true);
        }
    }
}

impl Market<'_> {
    /// CON-3, CON-4
    #[inline(never)]
    fn price_with_market_order(&self, incoming: Slot) -> Price {
        let resting_side = self.store.orders[incoming].side.opposite();
        let limits =
            [self.book.best_limit(self.store, resting_side), self.store.details[incoming].limit()];
        let prices = limits.into_iter().flatten().chain([self.book.state.reference]);
        prices.min_by_key(|price| resting_side.orient(price.raw())).expect("the reference")
    }

    /// Whether matching would use up a `fok` (ORD-5, SAF-3).
    pub(super) fn can_fill(&self, taker: &Taker) -> bool {
        let store = &*self.store;
        let side = store.orders[taker.slot].side;
        let levels = self.book.ladder(side.opposite()).all(&store.levels);
        let mut left = taker.left;
        for level in levels.map(|at| &store.levels[at]).take_while(|level| level.key <= -taker.rank)
        {
            let (offered, blocked) = match taker.self_match {
                None => (level.weight(), false),
                Some(prevention) => {
                    let resting = level.value.queue.iter(&store.orders);
                    self.offered_to(taker.slot, prevention, resting, left)
                }
            };
            let price = match level.key {
                MARKET => self.price_with_market_order(taker.slot),
                _ => level.value.price,
            };
            if offered > 0 && !self.book.inside_ranges(price) {
                return false;
            }
            if offered >= left || blocked {
                return offered >= left;
            }
            left -= offered;
        }
        false
    }

    /// What a queue gives an order that prevents self-matches, counted until `wanted` is sure, and
    /// whether an own order then ends its matching.
    pub(super) fn offered_to(
        &self,
        incoming: Slot,
        prevention: SelfMatch,
        queue: impl Iterator<Item = Slot>,
        wanted: u64,
    ) -> (u64, bool) {
        let (mut shown, mut active) = (0, 0);
        for resting in queue {
            if !self.is_self_match(incoming, resting, prevention) {
                shown += self.store.orders[resting].shown;
                active += self.store.active(resting);
            } else if prevention.action != SelfMatchAction::CancelResting {
                // New peaks would queue behind the own order, so reserves do not count.
                return (shown, true);
            }
            if shown >= wanted {
                break;
            }
        }
        (active, false)
    }
}
