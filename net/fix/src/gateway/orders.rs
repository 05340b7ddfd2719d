//! The orders that FIX sessions hear of, as the journal's records leave them.

use std::collections::{HashMap, VecDeque};

use serde::{Deserialize, Serialize};
use uncross_core::{Code, OrderId, OrderRef, OrderState, Price, SessionId, Terms};

use super::directory::Place;

/// So many of the venue's ended orders can still be asked about.
const ENDED_MAX: usize = 1 << 16;

/// OrdStatus
pub(super) mod status {
    pub(in crate::gateway) const NEW: char = '0';
    pub(in crate::gateway) const PARTLY_FILLED: char = '1';
    pub(in crate::gateway) const FILLED: char = '2';
    pub(in crate::gateway) const CANCELLED: char = '4';
    pub(in crate::gateway) const REJECTED: char = '8';
    pub(in crate::gateway) const PENDING_NEW: char = 'A';
    pub(in crate::gateway) const EXPIRED: char = 'C';
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Order {
    pub state: OrderState,
    pub partition: u16,
    pub terms: Terms,
    /// Its ClOrdID; for a side of a quote, the QuoteID. It is empty if the order has none.
    pub name: String,
    /// The ClOrdID of the request that cancelled it.
    pub last_name: String,
    pub account: Option<String>,
    /// The sum of its fills' prices times their quantities, in hundred-millionths.
    pub turnover: i128,
    /// Its status, once it has ended with quantity left.
    pub end: Option<char>,
}

impl Order {
    pub(super) fn place(&self) -> Place {
        Place { partition: self.partition, instrument: self.state.instrument }
    }

    pub(super) fn open(&self) -> u64 {
        if self.end.is_some() { 0 } else { self.state.open }
    }

    pub(super) fn status(&self) -> char {
        self.end.unwrap_or(match (self.state.open, self.state.executed) {
            (0, _) => status::FILLED,
            (_, 0) => status::NEW,
            _ => status::PARTLY_FILLED,
        })
    }

    /// To the nearest hundred-millionth.
    pub(super) fn average_price(&self) -> Price {
        let executed = i128::from(self.state.executed.max(1));
        Price::from_raw(((self.turnover + executed / 2) / executed) as i64)
    }

    /// How a command names it. The client's id stays when a modification renumbers it (MOD-5).
    pub(super) fn reference(&self) -> OrderRef {
        self.state.client_order_id.map_or(OrderRef::Order(self.state.id), OrderRef::Client)
    }
}

/// The live orders, and the last that ended.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Orders {
    by_id: HashMap<OrderId, Order>,
    by_name: HashMap<(SessionId, String), OrderId>,
    by_code: HashMap<(SessionId, Code), OrderId>,
    ended: VecDeque<OrderId>,
}

impl Orders {
    pub(super) fn insert(&mut self, order: Order) {
        let OrderState { id, session, client_order_id, quote, .. } = order.state;
        for name in [&order.name, &order.last_name] {
            if !name.is_empty() && !quote {
                self.by_name.insert((session, name.clone()), id);
            }
        }
        self.by_code.extend(client_order_id.map(|code| ((session, code), id)));
        if order.open() == 0 {
            self.ended.push_back(id);
        }
        self.by_id.insert(id, order);
        if self.ended.len() > ENDED_MAX {
            self.ended.pop_front().and_then(|oldest| self.take(oldest));
        }
    }

    /// Takes an order out, to be changed and inserted again.
    pub(super) fn take(&mut self, id: OrderId) -> Option<Order> {
        let order = self.by_id.remove(&id)?;
        let session = order.state.session;
        // A later order may have taken the name or the code.
        for key in [&order.name, &order.last_name].map(|name| (session, name.clone())) {
            if self.by_name.get(&key) == Some(&id) {
                self.by_name.remove(&key);
            }
        }
        let code = order.state.client_order_id.map(|code| (session, code));
        if let Some(key) = code.filter(|key| self.by_code.get(key) == Some(&id)) {
            self.by_code.remove(&key);
        }
        Some(order)
    }

    pub(super) fn retain(&mut self, keeps: impl Fn(&Order) -> bool) {
        let others = self.by_id.values().filter(|order| !keeps(order)).map(|order| order.state.id);
        others.collect::<Vec<_>>().into_iter().for_each(|id| drop(self.take(id)));
    }

    pub(super) fn has(&self, id: OrderId) -> bool {
        self.by_id.contains_key(&id)
    }

    pub(super) fn set_limit(&mut self, id: OrderId, limit: Option<Price>) {
        self.by_id.get_mut(&id).into_iter().for_each(|order| order.terms.limit = limit);
    }

    pub(super) fn named(&self, session: SessionId, name: &str) -> Option<&Order> {
        self.by_id.get(self.by_name.get(&(session, name.to_owned()))?)
    }

    pub(super) fn find(&self, session: SessionId, order: OrderRef) -> Option<&Order> {
        let id = match order {
            OrderRef::Order(id) => id,
            OrderRef::Client(code) => *self.by_code.get(&(session, code))?,
        };
        self.by_id.get(&id).filter(|order| order.state.session == session)
    }

    /// A session's live orders and sides of quotes, by number.
    pub(super) fn live(&self, session: SessionId) -> Vec<&Order> {
        let live = |order: &&Order| order.state.session == session && order.open() > 0;
        let mut orders: Vec<_> = self.by_id.values().filter(live).collect();
        orders.sort_unstable_by_key(|order| order.state.id);
        orders
    }
}
