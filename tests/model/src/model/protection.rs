//! A member's limits and its kill switch (PRO).

use uncross_core::{CancelReason, MemberId, OrderKind, Reject, Side};

use super::{Model, Order, Reasons, Verdict, require};

impl Model {
    /// PRO-4
    pub(super) fn check_not_stopped(&self, member: MemberId, reasons: &mut Reasons) {
        reasons.when(self.stopped.contains(&member), Reject::MemberStopped);
    }

    /// PRO-1, PRO-2
    pub(super) fn check_limits(&self, order: &Order, reasons: &mut Reasons) {
        let (market, terms) = (self.market(order.instrument), &order.terms);
        let limits = self.members[order.member.0 as usize].limits;
        self.check_not_stopped(order.member, reasons);
        let too_many = limits.quantity.is_some_and(|most| terms.quantity > most);
        reasons.when(too_many, Reject::OverQuantityLimit);
        let mut prices = vec![terms.limit.unwrap_or(market.reference)];
        prices.extend((order.side == Side::Sell).then_some(market.reference));
        match terms.kind {
            OrderKind::Stop { stop } => prices.push(stop),
            OrderKind::TrailingStop { stop, .. } => prices.extend(stop),
            OrderKind::OneCancelsOther { stop, stop_limit } => {
                prices.extend([stop, stop_limit.unwrap_or(market.reference)]);
            }
            OrderKind::VolumeDiscovery { second_limit, .. } => prices.push(second_limit),
            _ => {}
        }
        for price in prices {
            let value = market.instrument.value(terms.quantity, price, None);
            let too_much = limits.value.is_some_and(|most| value > most.raw().into());
            reasons.when(too_much, Reject::OverValueLimit);
        }
    }

    /// PRO-3
    pub(super) fn check_open_orders(&self, member: MemberId, more: usize, reasons: &mut Reasons) {
        let here = self.orders.iter().filter(|order| order.member == member).count();
        let elsewhere = self.orders_elsewhere.get(&member.0).map_or(0, |count| *count as usize);
        let most = self.members[member.0 as usize].limits.open_orders;
        let over = most.is_some_and(|most| here + elsewhere + more > most as usize);
        reasons.when(more > 0 && over, Reject::OverOpenOrdersLimit);
    }

    pub(super) fn note_orders_elsewhere(&mut self, member: MemberId, count: u32) -> Verdict {
        require((member.0 as usize) < self.members.len(), Reject::UnknownMember)?;
        self.orders_elsewhere.insert(member.0, count);
        Ok(())
    }

    /// PRO-4
    pub(super) fn stop_member(&mut self, member: MemberId, stopped: bool) -> Verdict {
        require((member.0 as usize) < self.members.len(), Reject::UnknownMember)?;
        self.stopped.retain(|other| *other != member);
        if stopped {
            self.stopped.push(member);
            let touched = self.cancel_all(CancelReason::MemberStopped, |it| it.member == member);
            self.settle_each(touched);
        }
        Ok(())
    }
}
