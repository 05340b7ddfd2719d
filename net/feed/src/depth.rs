//! The visible orders of one instrument, and their levels.

use uncross_core::{Price, Side};

use crate::sorted::{Entry, Key, Sorted};
use crate::{Level, Order};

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
    pub(crate) fn level(&self, side: Side) -> Level {
        let limit = (self.key.0 != MARKET).then(|| Price::from_raw(orient(side, self.key.0)));
        Level { limit, quantity: self.quantity, orders: self.orders }
    }

    #[inline]
    pub(crate) fn order(&self, side: Side) -> Order {
        let Level { limit, quantity, .. } = self.level(side);
        Order { side, limit, priority_ns: self.key.1, quantity }
    }
}

/// Both are by side.
#[derive(Clone, Debug, Default)]
pub(crate) struct Depth {
    pub orders: [Sorted; 2],
    pub levels: [Sorted; 2],
}

impl Depth {
    pub(crate) fn with_room() -> Depth {
        let sides = || Side::BOTH.map(|_| Sorted::with_room());
        Depth { orders: sides(), levels: sides() }
    }

    /// Changes what an order shows, where 0 is no order. Gives the quantity before and after.
    #[inline]
    pub(crate) fn show(&mut self, side: Side, key: Key, new: impl FnOnce(u64) -> u64) -> [u64; 2] {
        let mut now = 0;
        let was = self.orders[side as usize].change(key, |order| {
            now = new(order.quantity);
            (order.quantity, order.orders) = (now, u32::from(now > 0));
        });
        // Wrapping, because a listener's numbers are anybody's.
        self.levels[side as usize].change((key.0, 0), |level| {
            level.quantity = level.quantity.wrapping_sub(was.quantity).wrapping_add(now);
            level.orders = level.orders.wrapping_sub(was.orders).wrapping_add(u32::from(now > 0));
        });
        [was.quantity, now]
    }

    pub(crate) fn orders(&self, side: Side) -> impl Iterator<Item = Order> {
        self.orders[side as usize].iter().map(move |entry| entry.order(side))
    }

    pub(crate) fn levels(&self, side: Side) -> impl Iterator<Item = Level> {
        self.levels[side as usize].iter().map(move |entry| entry.level(side))
    }
}
