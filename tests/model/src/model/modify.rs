//! Modification and cancellation (MOD-3 to MOD-8).

use uncross_core::{
    CancelOrder, CancelReason, InstrumentId, MemberId, ModifyOrder, OrderKind, OrderRef, Phase,
    Reject, SessionId, Side, Terms, Validity,
};

use super::order::{Order, Place, beats, is_immediate};
use super::{Model, Reasons, Verdict};
use crate::event::{Event, Modified};

impl Model {
    /// A request reaches only its member's orders.
    fn named(
        &self,
        member: MemberId,
        owner: SessionId,
        id: InstrumentId,
        name: OrderRef,
    ) -> Option<Order> {
        let order = match name {
            OrderRef::Order(number) => self.live(number),
            OrderRef::Client(code) => self.find(owner, id, code),
        };
        order.filter(|order| order.member == member && order.instrument == id).copied()
    }

    /// MOD-8
    pub(super) fn cancel_for_member(&mut self, request: &CancelOrder) -> Verdict {
        let member = self.sender(request.origin, request.instrument)?;
        let order = self.named(member, request.owner, request.instrument, request.order);
        let mut reasons = Reasons::default();
        reasons.when(order.is_none(), Reject::UnknownOrder);
        reasons.when(order.is_some_and(|order| order.quote.is_some()), Reject::QuoteSide);
        reasons.when(self.market(request.instrument).phase == Phase::Balancing, Reject::Balancing);
        reasons.verdict()?;
        self.cancel(order.expect("checked").id, CancelReason::Member);
        self.settle(request.instrument);
        Ok(())
    }

    pub(super) fn mass_cancel(&mut self, request: &uncross_core::CancelAll) -> Verdict {
        let members = [request.origin.session, request.owner].map(|it| self.member_of(it).ok());
        let mut reasons = Reasons::default();
        reasons.unless(members[0].is_some() && members[0] == members[1], Reject::UnknownSession);
        let is_known = request.instrument.is_none_or(|id| self.known(id).is_ok());
        reasons.unless(is_known, Reject::UnknownInstrument);
        let mut going = self.orders.clone();
        going.retain(|order| {
            let product = self.market(order.instrument).instrument.product_id;
            order.session == request.owner
                && [None, Some(order.instrument)].contains(&request.instrument)
                && [None, Some(product)].contains(&request.product)
        });
        going.retain(|order| match order.quote {
            Some(_) => request.quotes,
            None => {
                request.orders
                    && [None, Some(order.side)].contains(&request.side)
                    && [None, order.terms.limit].contains(&request.limit)
                    && [None, Some(order.user)].contains(&request.user)
            }
        });
        let frozen = going.iter().any(|it| self.market(it.instrument).phase == Phase::Balancing);
        reasons.when(frozen, Reject::Balancing);
        reasons.verdict()?;
        let goes = |order: &Order| going.iter().any(|it| it.id == order.id);
        let touched = self.cancel_all(CancelReason::Member, goes);
        self.settle_each(touched);
        Ok(())
    }

    pub(super) fn modify(&mut self, change: &ModifyOrder) -> Verdict {
        let (id, session) = (change.instrument, change.origin.session);
        let member = self.sender(change.origin, id)?;
        let market = self.market(id);
        let mut reasons = Reasons::default();
        market.check_open(&mut reasons);
        reasons.when(market.phase == Phase::Balancing, Reject::Balancing);
        let old = self.named(member, session, id, change.order);
        let Some(old) = old.filter(|old| old.session == session) else {
            reasons.0.push(Reject::UnknownOrder);
            return Err(reasons);
        };
        reasons.when(old.quote.is_some(), Reject::QuoteSide);
        reasons.when(old.side != change.side, Reject::SideChanged);
        if change.terms.quantity <= old.executed {
            // D6
            reasons.verdict()?;
            self.cancel(old.id, CancelReason::Member);
        } else {
            self.replace(&old, change, reasons)?;
        }
        self.settle(id);
        Ok(())
    }

    /// MOD-7
    fn replace(&mut self, old: &Order, change: &ModifyOrder, mut reasons: Reasons) -> Verdict {
        let market = self.market(old.instrument);
        let mut new = Order { terms: change.terms, user: change.origin.user, ..*old };
        if change.keeps_trade_at_close {
            new.terms.trade_at_close = old.terms.trade_at_close;
        }
        new.client_order_id = change.client_order_id.or(old.client_order_id);
        if new.terms.validity != old.terms.validity {
            let for_today = new.terms.validity == Validity::Day;
            let from = if for_today { market.entry_date() } else { old.entry_date };
            new.last_day = market.last_valid_day(from, new.terms.validity);
        }
        let kept_time = keeps_time(old.side, &old.terms, &new.terms);
        reasons.0.extend(self.check(&new, Some(old)).0);
        if !kept_time {
            self.check_passive(&new, &mut reasons);
            self.check_cross(&new, &mut reasons);
        }
        let turns_special = new.is_special() && !old.is_special() && !is_immediate(&new.terms);
        reasons.when(self.lacks_room(0, turns_special.into()), Reject::Full);
        reasons.verdict()?;
        self.check_reasonability(&new, Some(old))?;

        if kept_time {
            self.amend(old, new);
            return Ok(());
        }
        new.terms = self.completed_terms(&new);
        (new.place, new.priority_ns) = (Place::Entering, self.stamp());
        // MOD-5
        if !self.market(old.instrument).is_bse() {
            new.id = self.next_number();
        }
        self.store(old, new, false);
        self.place(new.id);
        Ok(())
    }

    /// Changes an order that keeps its time.
    pub(super) fn amend(&mut self, old: &Order, mut new: Order) {
        if let Some(((old_peak, _), (peak, _))) = old.terms.kind.peaks().zip(new.terms.kind.peaks())
            && peak < old_peak
        {
            new.peak_left = new.peak_left.min(peak);
        }
        if new.place == Place::Book {
            self.market(old.instrument).fit(&mut new);
        }
        self.store(old, new, true);
        if new.place == Place::Book && new.active() == 0 {
            self.unbook(new.id);
        }
    }

    fn store(&mut self, old: &Order, new: Order, kept_time: bool) {
        *self.order_mut(old.id) = new;
        self.orders.sort_by_key(|order| order.id);
        self.emit(Event::Modified(Modified {
            order: new.state(),
            previous_id: old.id,
            previous_client_order_id: old.client_order_id,
            limit: new.terms.limit,
            priority_ns: new.priority_ns,
            kept_time,
            shown: new.shown(),
        }));
    }
}

/// MOD-3, MOD-4
fn keeps_time(side: Side, old: &Terms, new: &Terms) -> bool {
    new.limit == old.limit
        && new.only == old.only
        && new.quantity <= old.quantity
        && !is_immediate(new)
        && (old.trade_at_close || !new.trade_at_close)
        && kind_keeps_time(side, old.kind, new.kind)
}

fn kind_keeps_time(side: Side, old: OrderKind, new: OrderKind) -> bool {
    use OrderKind::*;
    match (old, new) {
        // MOD-6
        (Stop { .. } | TrailingStop { .. } | OnEvent { .. }, _) => false,
        // VDO-9
        (Iceberg { .. } | VolumeDiscovery { .. }, Iceberg { .. }) => no_peak_grows(old, new),
        (VolumeDiscovery { second_limit: was, .. }, VolumeDiscovery { second_limit, .. }) => {
            no_peak_grows(old, new) && !beats(side, second_limit, was)
        }
        (Midpoint { quantity_min: was }, Midpoint { quantity_min }) => quantity_min >= was,
        (StrikeMatch { .. }, StrikeMatch { .. }) => true,
        _ => old == new,
    }
}

/// D6
fn no_peak_grows(old: OrderKind, new: OrderKind) -> bool {
    let ((old_peak, old_range), (peak, range)) = old.peaks().zip(new.peaks()).expect("icebergs");
    let within = |(least, most)| old_range.is_some_and(|old| least <= old.0 && most <= old.1);
    peak <= old_peak && range.is_none_or(within)
}
