//! Tells when an order that is restricted to auctions enters the book, and leaves it (ORD-9).

use serde::{Deserialize, Serialize};
use uncross_core::{Event, OrderId, OrderState, OrderView, Restriction, Terms};

use super::*;
use crate::wire::values::{exec_restatement_reason as why, exec_type, ord_status, triggered};

/// A partition's restricted orders. The events about them lack most of what a notice holds.
#[derive(Debug, Default)]
pub(super) struct Restricted {
    pub(super) orders: RestrictedOrders,
    /// The restricted terms that the command in hand gives, and its trader.
    asked: Option<(Terms, u32)>,
    /// The order that has got them. Its response says whether it is active.
    entering: Option<OrderId>,
}

pub(super) type RestrictedOrders = FxHashMap<OrderId, Order>;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Order {
    state: OrderState,
    terms: Terms,
    user: u32,
    entered_ns: u64,
    priority_ns: u64,
    active: bool,
}

impl Restricted {
    #[inline]
    pub(super) fn begin(&mut self, command: &Command) {
        self.entering = None;
        self.asked = match command {
            Command::Enter(it) if it.terms.only.is_some() => Some((it.terms, it.origin.user)),
            Command::Modify(it) if it.terms.only.is_some() => Some((it.terms, it.origin.user)),
            _ => None,
        };
    }

    #[inline]
    pub(super) fn is_in_use(&self) -> bool {
        self.asked.is_some() || !self.orders.is_empty()
    }

    fn add(&mut self, state: OrderState, [entered_ns, priority_ns]: [u64; 2], active: bool) {
        if let Some((terms, user)) = self.asked {
            let order = Order { state, terms, user, entered_ns, priority_ns, active };
            self.orders.insert(state.id, order);
            self.entering = Some(state.id);
        }
    }

    /// Gives the order that the event has activated or inactivated.
    fn follow(&mut self, event: &Event) -> Option<Order> {
        match event {
            Event::Accepted(new) => self.add(new.order, [new.entered_ns; 2], false),
            Event::Modified(new) => {
                let old = self.orders.remove(&new.previous_id);
                let entered_ns = old.map_or(new.priority_ns, |old| old.entered_ns);
                self.add(new.order, [entered_ns, new.priority_ns], new.shown > 0);
            }
            Event::Cancelled(old) => drop(self.orders.remove(&old.order.id)),
            Event::Trade(trade) => {
                for state in [trade.buy, trade.sell] {
                    match self.orders.get_mut(&state.id) {
                        Some(order) if state.open > 0 => order.state = state,
                        _ => drop(self.orders.remove(&state.id)),
                    }
                }
            }
            Event::Booked(booked) => return self.turn(booked.id, true),
            Event::Unbooked(state) => return self.turn(state.id, false),
            _ => {}
        }
        None
    }

    fn turn(&mut self, id: OrderId, active: bool) -> Option<Order> {
        let order = self.orders.get_mut(&id)?;
        let is_news = std::mem::replace(&mut order.active, active) != active;
        (is_news && self.entering.take_if(|entering| *entering == id).is_none()).then_some(*order)
    }
}

impl Gateway {
    /// An order that was live before the partition's first [`begin`](Self::begin).
    pub fn recall(&mut self, partition: u16, view: &OrderView) {
        let restricted = &mut slot(&mut self.streams, partition.into()).restricted;
        restricted.asked = view.terms.only.map(|_| (view.terms, view.user));
        restricted.add(view.order, [view.entered_ns, view.priority_ns], view.booked);
    }

    pub(super) fn follow_restricted(
        &mut self,
        partition: u16,
        event: &Event,
        out: &mut impl Outboxes,
    ) {
        let Some(order) = self.streams[usize::from(partition)].restricted.follow(event) else {
            return;
        };
        let Some((connection, listing)) = self.address(partition, &order.state) else { return };
        let reasons = match order.terms.only {
            Some(Restriction::Opening) => [why::OAO_ORDER_INACTIVATED, why::OAO_ORDER_ACTIVATED],
            Some(Restriction::Intraday) => [why::IAO_ORDER_INACTIVATED, why::IAO_ORDER_ACTIVATED],
            Some(Restriction::Closing) => [why::CAO_ORDER_INACTIVATED, why::CAO_ORDER_ACTIVATED],
            _ => [why::AAO_ORDER_INACTIVATED, why::AAO_ORDER_ACTIVATED],
        };
        let report = self.order_report(listing, &order.state, &order.terms, order.user);
        let (ord_status, exec_type) = match order.active {
            true => (report.ord_status, exec_type::RESTATED.into()),
            false => (ord_status::SUSPENDED.into(), exec_type::SUSPENDED.into()),
        };
        let stamp = &self.streams[usize::from(partition)].stamp;
        let notice = OrderExecReportBroadcast {
            header: stamp.broadcast_header(),
            exec_id: stamp.time_ns.into(),
            trd_reg_ts_entry_time: order.entered_ns.into(),
            trd_reg_ts_time_priority: order.priority_ns.into(),
            exec_restatement_reason: reasons[usize::from(order.active)].into(),
            ord_status,
            exec_type,
            triggered: triggered::NOT_TRIGGERED.into(),
            ..report
        };
        notice.write(out.outbox(connection));
    }
}
