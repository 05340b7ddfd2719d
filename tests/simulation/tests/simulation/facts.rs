//! What a session knows, in a form that both its own record and the journal can be put in.

use std::collections::BTreeMap;

use uncross_core::{OrderId, Price};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fact {
    /// It has an order of this number, under this id of its own. FIX's ids are not in the journal.
    Order(OrderId, Option<u64>),
    Replaced(OrderId),
    Cancelled(OrderId),
    /// With the trade's number, its price and its quantity.
    Filled(OrderId, u64, Price, u64),
    /// The same from the member's stream of trades.
    Confirmed(OrderId, u64, Price, u64),
}

/// How often each has been heard of.
#[derive(Debug, Default)]
pub(crate) struct Facts(pub BTreeMap<Fact, u32>);

impl Facts {
    pub(crate) fn add(&mut self, fact: Fact) {
        let count = self.0.entry(fact).or_default();
        // Every report names its order.
        *count = if matches!(fact, Fact::Order(..)) { 1 } else { *count + 1 };
    }

    pub(crate) fn count(&self, fact: &Fact) -> u32 {
        self.0.get(fact).copied().unwrap_or(0)
    }
}
