//! Quotes, requests for quote (MM) and cross requests (CON-9).

use uncross_core::{
    CancelReason, InstrumentId, MemberId, NewOrder, Origin, Phase, Price, Quote, Reject, Side,
    Terms,
};

use super::order::Order;
use super::{Model, Reasons, SECOND_NS, Verdict};
use crate::event::Event;

#[derive(Clone, Copy)]
pub(super) struct CrossRequest {
    member: MemberId,
    instrument: InstrumentId,
    quantity: u64,
    at_ns: u64,
}

impl Model {
    pub(super) fn quote(&mut self, quote: &Quote) -> Verdict {
        let id = quote.instrument;
        let member = self.sender(quote.origin, id)?;
        // MM-2
        let group = if self.market(id).is_bse() { 0 } else { quote.group };
        let mut old = self.select(id, |order| order.member == member && order.quote == Some(group));
        old.sort_by_key(|order| order.side == Side::Sell);
        let mut new = Vec::new();
        for (side, (price, quantity)) in
            Side::BOTH.into_iter().zip(quote.sides.into_iter().flatten())
        {
            new.push(Order {
                quote: Some(group),
                ..self.quote_side(quote, side, price, quantity)?
            });
        }
        self.check_quote(id, &old, &new)?;

        for old in &old {
            let stays = |new: &Order| {
                (new.side, new.session, new.terms.limit) == (old.side, old.session, old.terms.limit)
                    && new.open() <= old.open()
            };
            let Some(place) = new.iter().position(stays) else {
                self.cancel(old.id, CancelReason::Member);
                continue;
            };
            let Order { mut terms, user, .. } = new.remove(place);
            terms.quantity += old.executed;
            self.amend(old, Order { terms, user, ..*old });
        }
        let accepted: Vec<_> = new.into_iter().map(|order| self.accept(order)).collect();
        for order in accepted {
            self.place(order);
        }
        self.settle(id);
        Ok(())
    }

    /// MM-1
    fn quote_side(&self, quote: &Quote, side: Side, price: Price, quantity: u64) -> Verdict<Order> {
        let mut terms = Terms::new(quantity, Some(price));
        (terms.persistent, terms.parties) = (false, quote.parties);
        self.draft(&NewOrder::new(quote.origin, quote.instrument, side, terms))
    }

    fn check_quote(&self, id: InstrumentId, old: &[Order], new: &[Order]) -> Verdict {
        let market = self.market(id);
        let mut reasons = Reasons::default();
        reasons.when(market.phase == Phase::Balancing, Reject::Balancing);
        let [bid, ask] = new else {
            reasons.when(old.is_empty(), Reject::NoQuote);
            return reasons.verdict();
        };
        reasons.0.extend([self.check(bid, None).0, self.check(ask, None).0].concat());
        // D21
        reasons.unless(bid.terms.limit < ask.terms.limit, Reject::CrossedQuote);
        let registered = market.instrument.market_makers.contains(&bid.member);
        reasons.when(market.is_bse() && !registered, Reject::NotMarketMaker);
        reasons.when(self.lacks_room(2 - old.len(), 2 - old.len()), Reject::Full);
        self.check_open_orders(bid.member, 2 - old.len(), &mut reasons);
        reasons.verdict()
    }

    /// MM-6
    pub(super) fn request_quote(
        &mut self,
        origin: Origin,
        id: InstrumentId,
        side: Option<Side>,
        quantity: Option<u64>,
    ) -> Verdict {
        let member = self.sender(origin, id)?;
        let market = self.market(id);
        let mut reasons = Reasons::default();
        market.check_open(&mut reasons);
        self.check_not_stopped(member, &mut reasons);
        let complete = side.is_some() && quantity.is_some();
        reasons.when(market.is_bse() && !complete, Reject::IncompleteRequest);
        if let Some(quantity) = quantity {
            market.check_quantity(quantity, &mut reasons);
        }
        reasons.verdict()?;
        self.emit(Event::QuoteRequested(id, member, side, quantity));
        Ok(())
    }

    /// CON-9
    pub(super) fn request_cross(
        &mut self,
        origin: Origin,
        id: InstrumentId,
        quantity: u64,
    ) -> Verdict {
        let member = self.sender(origin, id)?;
        let market = self.market(id);
        let mut reasons = Reasons::default();
        market.check_open(&mut reasons);
        self.check_not_stopped(member, &mut reasons);
        market.check_quantity(quantity, &mut reasons);
        reasons.when(market.is_bse(), Reject::CrossNotOffered);
        reasons.verdict()?;
        let at_ns = self.now_ns;
        self.cross_requests.push(CrossRequest { member, instrument: id, quantity, at_ns });
        self.emit(Event::CrossRequested(id, quantity));
        Ok(())
    }

    /// CON-9
    pub(super) fn check_cross(&self, order: &Order, reasons: &mut Reasons) {
        if !order.terms.cross || self.market(order.instrument).phase != Phase::Continuous {
            return;
        }
        let own = self.cross_requests.iter().rev().filter(|request| request.member == order.member);
        let announced = own.take(8).any(|request| {
            request.instrument == order.instrument
                && request.quantity >= order.terms.quantity
                && (5 * SECOND_NS..=35 * SECOND_NS).contains(&(self.now_ns - request.at_ns))
        });
        reasons.unless(announced, Reject::NoCrossRequest);
    }
}
