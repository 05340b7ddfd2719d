//! A new order, from its checks to its place (ORD).

use uncross_core::{
    CancelReason, Code, Condition, InstrumentId, NewOrder, OrderId, OrderKind, Phase, Reject,
    SessionId, Terms,
};

use super::continuous::Halt;
use super::order::{Order, Place, is_immediate, is_special};
use super::{Model, Verdict};
use crate::event::{Accepted, Event};

impl Model {
    pub(super) fn enter(&mut self, new: &NewOrder) -> Verdict {
        let mut order = self.draft(new)?;
        let mut reasons = self.check(&order, None);
        self.check_passive(&order, &mut reasons);
        self.check_cross(&order, &mut reasons);
        let full = self.lacks_room(1, is_special(&order.terms).into());
        reasons.when(full && !is_immediate(&order.terms), Reject::Full);
        self.check_open_orders(order.member, (!is_immediate(&order.terms)).into(), &mut reasons);
        reasons.verdict()?;
        self.check_reasonability(&order, None)?;

        order.terms = self.completed_terms(&order);
        let id = self.accept(order);
        self.place(id);
        self.settle(new.instrument);
        Ok(())
    }

    /// The order as it would be, but for its number and times.
    pub(super) fn draft(&self, new: &NewOrder) -> Verdict<Order> {
        let member = self.sender(new.origin, new.instrument)?;
        let market = self.market(new.instrument);
        let entry_date = market.entry_date();
        Ok(Order {
            id: OrderId(0),
            instrument: new.instrument,
            session: new.origin.session,
            member,
            user: new.origin.user,
            client_order_id: new.client_order_id,
            side: new.side,
            terms: new.terms,
            quote: None,
            executed: 0,
            place: Place::Entering,
            set_aside: 0,
            peak_left: 0,
            entered_ns: 0,
            priority_ns: 0,
            entry_date,
            last_day: market.last_valid_day(entry_date, new.terms.validity),
        })
    }

    pub(super) fn lacks_room(&self, orders: usize, special_orders: usize) -> bool {
        let special = self.orders.iter().filter(|order| order.is_special()).count();
        (orders > 0 && self.orders.len() + orders > self.orders_max as usize)
            || (special_orders > 0 && special + special_orders > self.special_orders_max as usize)
    }

    pub(super) fn find(&self, session: SessionId, id: InstrumentId, code: Code) -> Option<&Order> {
        self.orders.iter().find(|order| {
            order.client_order_id == Some(code)
                && (order.session, order.instrument) == (session, id)
        })
    }

    /// The terms with what the venue derives (CON-6, D10).
    pub(super) fn completed_terms(&self, order: &Order) -> Terms {
        let market = self.market(order.instrument);
        let mut terms = order.terms;
        match terms.kind {
            OrderKind::MarketToLimit if market.phase == Phase::Continuous => {
                terms.kind = OrderKind::Plain;
                terms.limit = self.best_limit(order.instrument, order.side.opposite());
            }
            OrderKind::TrailingStop { stop, distance } => {
                let (stop, distance) = market.trail(order.side, stop, distance).expect("checked");
                terms.kind = OrderKind::TrailingStop { stop: Some(stop), distance: Some(distance) };
            }
            _ => {}
        }
        terms
    }

    /// ORD-1
    pub(super) fn accept(&mut self, mut order: Order) -> OrderId {
        order.id = self.next_number();
        order.entered_ns = self.stamp();
        order.priority_ns = order.entered_ns;
        self.orders.push(order);
        let (limit, entered_ns) = (order.terms.limit, order.entered_ns);
        self.emit(Event::Accepted(Accepted { order: order.state(), limit, entered_ns }));
        order.id
    }

    /// "An order enters": it is new, has lost its time, or was triggered.
    pub(super) fn place(&mut self, id: OrderId) {
        self.order_mut(id).place = Place::Entering;
        let order = self.order(id);
        if let OrderKind::Stop { .. } | OrderKind::TrailingStop { .. } | OrderKind::OnEvent { .. } =
            order.terms.kind
        {
            self.order_mut(id).place = Place::Untriggered;
            return;
        }
        let before = (order.terms.condition == Some(Condition::Fok)).then(|| self.clone());
        let halt = self.execute(&order);
        // ORD-5, SAF-3: what a `fok` did counts only if it filled.
        if let Some(before) = before
            && self.live(id).is_some()
        {
            *self = before;
            return self.cancel(id, CancelReason::Fok);
        }
        match self.live(id) {
            None => {}
            Some(_) if halt == Some(Halt::SelfMatch) => self.cancel(id, CancelReason::SelfMatch),
            Some(_) if is_immediate(&order.terms) => self.cancel(id, CancelReason::Ioc),
            Some(left) => self.rest(id, left.executed - order.executed),
        }
        // SAF-2
        if halt == Some(Halt::Range) {
            self.start_timed_call(order.instrument, Phase::VolatilityInterruption);
        }
    }

    fn execute(&mut self, order: &Order) -> Option<Halt> {
        let market = self.market(order.instrument);
        match (order.terms.kind, market.phase) {
            _ if !market.admits(&order.terms) => {}
            (OrderKind::Midpoint { .. }, _) => _ = self.allot(order, Some(order.side)),
            (OrderKind::AcceptSurplus, _) => self.take_surplus(order),
            (_, Phase::Continuous) => return self.match_continuously(order.id),
            (_, Phase::TradeAtClose) => return self.match_at_close(order.id),
            _ => {}
        }
        None
    }

    fn rest(&mut self, id: OrderId, executed_on_entry: u64) {
        let order = self.order(id);
        if matches!(order.terms.kind, OrderKind::Midpoint { .. }) {
            self.order_mut(id).place = Place::Midpoint;
            return;
        }
        // ICE-8
        if let Some((peak, _)) = order.terms.kind.peaks() {
            self.order_mut(id).peak_left = (peak - executed_on_entry % peak).min(order.open());
        }
        if !self.is_active(&order) {
            self.order_mut(id).place = Place::Inactive;
            return;
        }
        self.show(id);
        if executed_on_entry > 0 {
            self.demote_small_reserve(id);
        }
    }
}
