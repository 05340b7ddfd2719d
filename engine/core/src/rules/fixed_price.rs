//! Trading at an auction's price after it: trade-at-close (TAC) and balancing (AUC-15).

use super::continuous::{End, Taker};
use super::self_match::Prevented;
use crate::agenda::Step;
use crate::market::Market;
use crate::store::sets::Own;
use crate::store::table::Slot;
use crate::{CancelReason, Phase, Price, Side, TradeKind};

impl Market<'_> {
    fn is_balancing(&self) -> bool {
        self.book.state.phase == Phase::Balancing
    }

    fn fixed_price(&self) -> Price {
        let state = &self.book.state;
        state.close.filter(|_| !self.is_balancing()).map_or(state.reference, |(price, _)| price)
    }

    /// TAC-2
    pub(crate) fn trades_at_close(&self, slot: Slot) -> bool {
        self.store.special(slot).trade_at_close && self.store.allows(slot, self.fixed_price())
    }

    /// The resting orders of a side that take part, in their order (TAC-5). After an auction, only
    /// the surplus can still execute at its price.
    fn takers_at_price(&self, side: Side) -> impl Iterator<Item = Slot> {
        let (store, price) = (&*self.store, self.fixed_price());
        let surplus = self.is_balancing().then(|| self.book.side(store, side));
        let surplus = surplus.into_iter().flatten().take_while(move |&s| store.allows(s, price));
        surplus.chain(self.book.set(side, Own::AtClose).orders(&store.sets))
    }

    pub(super) fn enter_at_price(&mut self, taker: Taker, fok: bool) {
        let slot = taker.slot;
        let takes_part = match self.is_balancing() {
            true => self.store.allows(slot, self.fixed_price()),
            false => self.trades_at_close(slot),
        };
        if fok && !(takes_part && self.offered_at_price(&taker) >= taker.left) {
            self.cancel_detached(slot, CancelReason::Fok);
        } else if takes_part {
            self.match_at_price(taker);
        } else {
            self.finish_matching(&taker, End::Exhausted);
        }
    }

    /// Counted only as far as the order needs.
    fn offered_at_price(&self, taker: &Taker) -> u64 {
        let mut resting = self.takers_at_price(self.store.orders[taker.slot].side.opposite());
        if let Some(prevention) = taker.self_match {
            return self.offered_to(taker.slot, prevention, resting, taker.left).0;
        }
        let mut offered = 0;
        while offered < taker.left
            && let Some(slot) = resting.next()
        {
            offered += self.store.active(slot);
        }
        offered
    }

    /// TAC-4, AUC-15
    pub(crate) fn match_at_price(&mut self, mut taker: Taker) {
        let (side, price) = (self.store.orders[taker.slot].side, self.fixed_price());
        let kind = if self.is_balancing() { TradeKind::Balancing } else { TradeKind::TradeAtClose };
        let next = self.takers_at_price(side.opposite()).next();
        let Some(resting) = next.filter(|_| taker.left > 0) else {
            return self.finish_matching(&taker, End::Exhausted);
        };
        let prevent = |prevention| self.prevent_self_match(taker.slot, resting, prevention);
        match taker.self_match.map_or(Prevented::Nothing, prevent) {
            Prevented::Incoming => return self.finish_matching(&taker, End::SelfMatch),
            Prevented::Resting => {}
            Prevented::Nothing => {
                let quantity = taker.left.min(self.store.active(resting));
                self.trade([taker.slot, resting], (price, quantity), kind, Some(side));
                self.after_trade(resting);
                taker.took(price, quantity);
            }
        }
        self.then(Step::MatchAtPrice(taker));
    }
}
