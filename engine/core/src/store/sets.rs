//! Ordered sets of the orders that a rule must find without reading the whole book.

use super::forest::Forest;
use super::table::{NIL, Slot};
use crate::Direction;

/// A group, a rank within it, and a number that makes the key unique.
pub(crate) type Key = (u64, i64, u64);

/// The nodes of all sets. Each holds an order's slot.
pub(crate) type Sets = Forest<Key, Slot>;

/// The most midpoint, volume discovery or strike match orders on one side of an instrument.
pub(crate) const SEARCHED_MAX: u32 = 4096;

/// The sets that each side of an instrument has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Own {
    /// By stop price, the first to trigger first.
    Stops,
    /// By the reference price at which the stop next moves.
    Trailing,
    /// In priority order (VDO-11).
    Midpoint,
    /// In priority order (VDO-5).
    Discovery,
    /// By strike, weighted by what each has in the book.
    Strikes,
    /// The orders that take part in trade-at-close, by time (TAC-5).
    AtClose,
    /// By member and trader group.
    Quotes,
}

impl Own {
    pub(crate) const COUNT: usize = Own::Quotes as usize + 1;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SetName {
    Own(Own),
    /// The partition's on-event orders, by source and level.
    Watches(Direction),
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Set {
    pub root: Slot,
    pub count: u32,
}

impl Set {
    pub(crate) fn is_empty(self) -> bool {
        self.root == NIL
    }

    /// Its orders, by key.
    pub(crate) fn orders(self, sets: &Sets) -> impl Iterator<Item = Slot> {
        sets.onward(sets.first(self.root)).map(|node| sets[node].value)
    }

    /// The orders of a group whose rank is at most `rank`.
    pub(crate) fn up_to(self, sets: &Sets, group: u64, rank: i64) -> impl Iterator<Item = Slot> {
        let nodes = sets.onward(sets.split(self.root, (group, i64::MIN, 0)).next);
        let reached = nodes.take_while(move |&node| sets[node].key <= (group, rank, u64::MAX));
        reached.map(|node| sets[node].value)
    }
}
