//! Quotes and requests for them (MM), and cross requests (CON-9).

use serde::{Deserialize, Serialize};

use super::validation::Draft;
use crate::agenda::Step;
use crate::market::Market;
use crate::store::order::Order;
use crate::store::sets::{Key, Own};
use crate::store::table::Slot;
use crate::{
    CancelReason, Event, InstrumentId, MemberId, NewOrder, Origin, Phase, Quote, Reject, SECOND_NS,
    Side, Terms, require,
};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct CrossRequest {
    instrument: InstrumentId,
    quantity: u64,
    pub at_ns: u64,
}

/// MM-2: whose quote it is.
pub(crate) fn quote_key(member: MemberId, group: u32) -> Key {
    (member.0.into(), group.into(), 0)
}

impl Market<'_> {
    /// MM-1
    pub(crate) fn quote(&mut self, quote: &Quote) -> Result<(), Reject> {
        let member = self.store.member_of(quote.origin.session);
        let group = if self.book.rules.registered_market_makers { 0 } else { quote.group };
        let old = Side::BOTH.map(|side| {
            let (sets, root) = (&self.store.sets, self.book.set(side, Own::Quotes).root);
            sets.find(root, quote_key(member, group)).map(|node| sets[node].value)
        });
        require(self.book.state.phase != Phase::Balancing, Reject::Balancing)?;
        let Some(sides) = quote.sides else {
            require(old != [None; 2], Reject::NoQuote)?;
            old.into_iter().flatten().for_each(|slot| self.cancel(slot, CancelReason::Member));
            return Ok(());
        };
        let new = Side::BOTH.map(|side| {
            let (price, quantity) = sides[side as usize];
            let plain = Terms::new(quantity, Some(price));
            let terms = Terms { persistent: false, parties: quote.parties, ..plain };
            NewOrder::new(quote.origin, quote.instrument, side, terms)
        });
        self.check_quote(member, &new, old)?;

        let stays = [0, 1].map(|side| old[side].is_some_and(|slot| self.requote(slot, &new[side])));
        let [bid, ask] =
            [0, 1].map(|side| (!stays[side]).then(|| self.accept_side(&new[side], group)));
        [ask, bid].into_iter().flatten().for_each(|slot| self.then(Step::Enter(slot)));
        Ok(())
    }

    fn check_quote(
        &self,
        member: MemberId,
        new: &[NewOrder; 2],
        old: [Option<Slot>; 2],
    ) -> Result<(), Reject> {
        let registered = self.book.instrument.market_makers.contains(&member);
        require(registered || !self.book.rules.registered_market_makers, Reject::NotMarketMaker)?;
        new.iter().try_for_each(|side| self.check(&Draft::new(side, self.book)))?;
        // D21
        require(new[0].terms.limit < new[1].terms.limit, Reject::CrossedQuote)?;
        let more = old.iter().filter(|side| side.is_none()).count() as u32;
        self.store.member(member)?.check_room(more)?;
        self.store.check_room(more, more)
    }

    /// Amends or cancels a side of the old quote, and tells whether it stays.
    fn requote(&mut self, slot: Slot, new: &NewOrder) -> bool {
        let (order, details) = (self.store.orders[slot], &mut self.store.details[slot]);
        let stays = (order.session, details.limit()) == (new.origin.session, new.terms.limit)
            && new.terms.quantity <= order.open;
        if stays {
            details.user = new.origin.user;
            let terms = Terms { quantity: new.terms.quantity + order.executed, ..new.terms };
            self.amend(slot, &terms, &order);
        } else {
            self.cancel(slot, CancelReason::Member);
        }
        stays
    }

    fn accept_side(&mut self, new: &NewOrder, group: u32) -> Slot {
        let slot = self.accept(new, &new.terms, Order::QUOTE);
        self.store.special_mut(slot).group = group;
        slot
    }

    /// MM-6
    pub(crate) fn request_quote(
        &mut self,
        origin: Origin,
        side: Option<Side>,
        quantity: Option<u64>,
    ) -> Result<(), Reject> {
        self.book.check_open()?;
        self.store.owner(origin.session).check_not_stopped()?;
        let complete = side.is_some() && quantity.is_some();
        require(complete || !self.book.rules.registered_market_makers, Reject::IncompleteRequest)?;
        quantity.map_or(Ok(()), |quantity| self.book.check_quantity(quantity))?;
        let member = self.store.member_of(origin.session);
        self.emit(Event::QuoteRequested(self.book.id, member, side, quantity));
        Ok(())
    }

    /// CON-9
    pub(crate) fn request_cross(&mut self, origin: Origin, quantity: u64) -> Result<(), Reject> {
        require(self.book.rules.cross_requests, Reject::CrossNotOffered)?;
        self.store.owner(origin.session).check_not_stopped()?;
        self.book.check_open()?;
        self.book.check_quantity(quantity)?;
        let (instrument, at_ns) = (self.book.id, self.store.now_ns);
        let member = self.store.member_of(origin.session);
        let requests = &mut self.store.members[member.0 as usize].cross_requests;
        if requests.is_full() {
            requests.remove(0);
        }
        requests.push(CrossRequest { instrument, quantity, at_ns });
        self.emit(Event::CrossRequested(instrument, quantity));
        Ok(())
    }

    /// CON-9
    pub(super) fn check_cross(&self, draft: &Draft) -> Result<(), Reject> {
        if !draft.terms.cross || self.book.state.phase != Phase::Continuous {
            return Ok(());
        }
        let member = &self.store.members[self.store.member_of(draft.session).0 as usize];
        let announced = member.cross_requests.iter().any(|request| {
            request.instrument == self.book.id
                && request.quantity >= draft.terms.quantity
                && (5 * SECOND_NS..=35 * SECOND_NS).contains(&(self.store.now_ns - request.at_ns))
        });
        require(announced, Reject::NoCrossRequest)
    }
}
