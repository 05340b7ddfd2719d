//! What the gateway has learnt from the journal so far, so that a start need not read it again.

use std::collections::{HashMap, VecDeque};

use serde::{Deserialize, Serialize};
use uncross_core::{Engine, OrderId, OrderView, SessionId};

use super::Gateway;
use super::orders::{Order, Orders};
use super::reports::{Fill, Position, Stream};
use super::request::{Request, UsedIds};
use crate::Store;

/// A gateway's orders and requests at a point of each partition's record. It is opaque, and stored
/// through serde. It holds only with a journal and a store that have come at least as far.
#[derive(Clone, Serialize, Deserialize)]
pub struct Memory {
    last_token: u64,
    /// By partition.
    streams: Vec<Stream>,
    requests: Vec<Request>,
    used: Vec<(SessionId, [UsedIds; 2])>,
    orders: Orders,
    fills: VecDeque<Fill>,
}

impl Memory {
    /// The last command of a partition that it has taken, and how many of that one's events.
    pub fn position(&self, partition: u16) -> (u64, u64) {
        let stream = self.streams.get(usize::from(partition));
        let Position { sequence, event } = stream.map(|it| it.position).unwrap_or_default();
        (sequence, event)
    }

    /// Forgets the orders of all other partitions, for a gateway that now serves only these.
    pub fn keep(&mut self, partitions: std::ops::Range<u16>) {
        self.orders.retain(|order| partitions.contains(&order.partition));
        self.fills.retain(|fill| partitions.contains(&fill.order.partition));
    }

    /// It knows every request up to this time of the venue's.
    pub fn requests_until_ns(&self) -> u64 {
        self.last_token
    }
}

impl<S: Store> Gateway<S> {
    /// Call it after a [`checkpoint`](Self::checkpoint). It is `None` for the moment in which a
    /// mass cancellation has failed in one partition and waits for another.
    pub fn memory(&self) -> Option<Memory> {
        self.requests.values().all(|request| request.failure.is_none()).then(|| Memory {
            last_token: self.last_token,
            streams: self.streams.clone(),
            requests: self.requests.values().cloned().collect(),
            used: self.desks.iter().map(|desk| (desk.login.session, desk.used.clone())).collect(),
            orders: self.orders.clone(),
            fills: self.fills.clone(),
        })
    }

    /// Starts a new gateway from a memory, before any [`restore`](Self::restore). It then needs
    /// only the records after the memory's [`position`](Memory::position).
    pub fn resume(&mut self, memory: Memory) {
        let Memory { last_token, streams, requests, used, orders, fills } = memory;
        (self.last_token, self.resumed_token) = (last_token, last_token);
        (self.orders, self.fills) = (orders, fills);
        self.streams.iter_mut().zip(streams).for_each(|(own, stream)| *own = stream);
        requests.into_iter().for_each(|request| self.await_journal(request));
        for (session, used) in used {
            self.desk_of(session).into_iter().for_each(|it| self.desks[it].used = used.clone());
        }
    }

    /// Drops the requests from before this time of the venue's, without a word: for a recovery
    /// that has neither a memory nor the journal of that time.
    pub fn forget_requests_before(&mut self, time_ns: u64) {
        let tokens = self.requests.keys().copied().filter(|token| *token < time_ns);
        tokens.collect::<Vec<_>>().into_iter().for_each(|token| _ = self.retire(token));
    }

    /// Adds the live orders of served sessions that the records it was given do not tell of. They
    /// have no name but their number, and their fills so far count as at their limit.
    pub fn adopt(&mut self, partition: u16, engine: &Engine) {
        let date = |(id, _)| Some((id, engine.status(id)?.day?.settlement_date?));
        let dates = engine.instruments().filter_map(date);
        self.streams[usize::from(partition)].settlement_dates.extend(dates);
        let served = engine.sessions().map(|(id, _)| id).filter(|id| self.is_served(*id));
        let live = served.flat_map(|session| engine.session_orders(session, None));
        let unknown = live.filter(|view| !self.orders.has(view.order.id));
        let unknown: HashMap<OrderId, OrderView> = unknown.map(|it| (it.order.id, it)).collect();
        for OrderView { order: state, terms, .. } in unknown.into_values() {
            let price = terms.limit.or(engine.status(state.instrument).map(|it| it.reference));
            self.orders.insert(Order {
                state,
                partition,
                terms,
                name: state.client_order_id.map(|it| it.get().to_string()).unwrap_or_default(),
                last_name: String::new(),
                account: None,
                turnover: i128::from(price.unwrap_or_default().raw()) * i128::from(state.executed),
                end: None,
            });
        }
    }
}
