//! The visible orders of one instrument, and their levels.

use uncross_core::{Price, Side};

use crate::sorted::Sorted;
use crate::{Level, Order};

/// A limit, turned so that lower is better, and then a time (MOD-1).
pub(crate) type Key = (i64, u64);

/// What an order or a level shows. The default is nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sum {
    pub quantity: u64,
    pub orders: u32,
}

impl Sum {
    #[inline]
    pub(crate) fn of_order(quantity: u64) -> Sum {
        Sum { quantity, orders: u32::from(quantity > 0) }
    }
}

/// An order, or a level with a time of 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entry(pub Key, pub Sum);

/// Market orders rank first (MOD-1).
const MARKET: i64 = i64::MIN;

/// Turns a price so that lower is better on this side, or turns it back.
#[inline]
fn orient(side: Side, value: i64) -> i64 {
    if side == Side::Buy { value.wrapping_neg() } else { value }
}

#[inline]
pub(crate) fn key(side: Side, limit: Option<Price>, priority_ns: u64) -> Key {
    (limit.map_or(MARKET, |limit| orient(side, limit.raw())), priority_ns)
}

impl Entry {
    #[inline]
    pub(crate) fn level(self, side: Side) -> Level {
        let Entry((rank, _), Sum { quantity, orders }) = self;
        let limit = (rank != MARKET).then(|| Price::from_raw(orient(side, rank)));
        Level { limit, quantity, orders }
    }

    #[inline]
    pub(crate) fn order(self, side: Side) -> Order {
        let (Level { limit, quantity, .. }, Entry((_, priority_ns), _)) = (self.level(side), self);
        Order { side, limit, priority_ns, quantity }
    }
}

/// Both are by side.
#[derive(Clone, Debug, Default)]
pub(crate) struct Depth {
    pub orders: [Sorted<Key, u64>; 2],
    pub levels: [Sorted<i64, Sum>; 2],
}

impl Depth {
    /// So that a small book never allocates.
    pub(crate) fn with_room() -> Depth {
        let orders = Side::BOTH.map(|_| Sorted::with_room(1));
        Depth { orders, levels: Side::BOTH.map(|_| Sorted::with_room(1)) }
    }

    /// Changes what an order shows, where 0 is no order. Gives its quantity before and after, and
    /// its level's.
    #[inline]
    pub(crate) fn show(
        &mut self,
        side: Side,
        key: Key,
        new: impl FnOnce(u64) -> u64,
    ) -> ([u64; 2], [Sum; 2]) {
        let quantities = self.orders[side as usize].change(key, new);
        let [was, now] = quantities.map(Sum::of_order);
        // Wrapping, because a listener's numbers are anybody's.
        let level = self.levels[side as usize].change(key.0, |level| Sum {
            quantity: level.quantity.wrapping_sub(was.quantity).wrapping_add(now.quantity),
            orders: level.orders.wrapping_sub(was.orders).wrapping_add(now.orders),
        });
        (quantities, level)
    }

    /// The first order after a key, or without `single_orders` the first level.
    pub(crate) fn after(&self, single_orders: bool, side: Side, key: Option<Key>) -> Option<Entry> {
        if single_orders {
            let (key, quantity) = self.orders[side as usize].after(key)?;
            return Some(Entry(key, Sum::of_order(quantity)));
        }
        let (rank, sum) = self.levels[side as usize].after(key.map(|key| key.0))?;
        Some(Entry((rank, 0), sum))
    }

    #[inline]
    pub(crate) fn order_count(&self) -> usize {
        self.orders[0].len() + self.orders[1].len()
    }

    pub(crate) fn clear(&mut self) {
        self.orders.iter_mut().for_each(Sorted::clear);
        self.levels.iter_mut().for_each(Sorted::clear);
    }

    pub(crate) fn orders(&self, side: Side) -> impl Iterator<Item = Order> {
        let orders = self.orders[side as usize].iter();
        orders.map(move |(key, quantity)| Entry(key, Sum::of_order(quantity)).order(side))
    }

    pub(crate) fn levels(&self, side: Side) -> impl Iterator<Item = Level> {
        self.levels[side as usize].iter().map(move |(rank, sum)| Entry((rank, 0), sum).level(side))
    }
}
