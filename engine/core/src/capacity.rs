//! How much an engine can hold. It takes all of its memory when it is made.

use serde::{Deserialize, Serialize};

/// The size of an [`Engine`](crate::Engine).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Capacity {
    /// Live orders and quote sides.
    pub orders: u32,
    /// How many of those can be special: a quote side, or an order with a kind, a restriction,
    /// the trade-at-close flag or self-match prevention.
    pub special_orders: u32,
    /// Instruments.
    pub instruments: u32,
    /// Sessions, and also members.
    pub sessions: u32,
    /// The ticks around the market that each side indexes directly; levels outside go into a
    /// tree. It changes speed and memory, never a result. With `None`, all instruments share 32 MiB.
    pub window_ticks: Option<u32>,
}

/// Why an engine cannot be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CapacityError {
    /// A number is past its limit.
    #[error("{0} can be at most {1}")]
    TooLarge(&'static str, u32),
    /// The allocator refused.
    #[error("there is not enough memory for this many orders and instruments")]
    OutOfMemory,
}

impl Capacity {
    /// The most orders in one partition.
    pub const ORDERS_MAX: u32 = 1 << 26;
    /// The most instruments, or sessions, in one partition.
    pub const DEFINITIONS_MAX: u32 = 100_000;
    /// The most partitions.
    pub const PARTITIONS_MAX: u16 = 999;

    const WINDOW_TICKS_MAX: u32 = 1 << 17;

    /// Room for so many, with every order free to be special.
    pub fn new(orders: u32, instruments: u32, sessions: u32) -> Capacity {
        Capacity { orders, special_orders: orders, instruments, sessions, window_ticks: None }
    }

    /// The larger of the two in each respect.
    pub fn union(self, other: Capacity) -> Capacity {
        Capacity {
            orders: self.orders.max(other.orders),
            special_orders: self.special_orders.max(other.special_orders),
            instruments: self.instruments.max(other.instruments),
            sessions: self.sessions.max(other.sessions),
            window_ticks: self.window_ticks,
        }
    }

    pub(crate) fn check(&self, partition: u16) -> Result<(), CapacityError> {
        let limits = [
            ("orders", self.orders, Capacity::ORDERS_MAX),
            ("special orders", self.special_orders, Capacity::ORDERS_MAX),
            ("instruments", self.instruments, Capacity::DEFINITIONS_MAX),
            ("sessions", self.sessions, Capacity::DEFINITIONS_MAX),
            ("window ticks", self.window_ticks.unwrap_or(0), Capacity::WINDOW_TICKS_MAX),
            ("the partition", partition.into(), Capacity::PARTITIONS_MAX.into()),
        ];
        match limits.into_iter().find(|(_, value, limit)| value > limit) {
            Some((name, _, limit)) => Err(CapacityError::TooLarge(name, limit)),
            None => Ok(()),
        }
    }

    pub(crate) fn window(&self) -> u32 {
        let share = || ((1 << 21) / self.instruments.max(1)).clamp(512, Capacity::WINDOW_TICKS_MAX);
        self.window_ticks.unwrap_or_else(share)
    }
}

/// How much of a pool for the worst case is faulted in at the start: each order could have a level
/// of its own, be special, and be in one batch. Unit tests reach past it.
pub(crate) const FAULTED_MAX: u32 = if cfg!(test) { 4 } else { 1 << 20 };

/// An empty list with room for `count`, which is not touched.
pub(crate) fn reserved<T>(count: usize) -> Result<Vec<T>, CapacityError> {
    let mut items = Vec::new();
    items.try_reserve_exact(count).map_err(|_| CapacityError::OutOfMemory)?;
    Ok(items)
}

/// `count` copies of `value`, with every page touched so that matching never faults one in.
pub(crate) fn filled<T: Clone>(count: usize, value: T) -> Result<Vec<T>, CapacityError> {
    let mut items = reserved(count)?;
    items.resize(count, value);
    Ok(items)
}

/// Is called between the pieces of a large pool, for a caller that must not hold its core so long.
pub(crate) type Pause<'a> = &'a mut dyn FnMut();

/// Fills a list up to `count` with what `item` makes of each place, a page or so at a time.
pub(crate) fn fill<T>(items: &mut Vec<T>, count: usize, pause: Pause, item: impl Fn(usize) -> T) {
    while items.len() < count {
        items.extend((items.len()..count.min(items.len() + 64)).map(&item));
        pause();
    }
}

/// An empty list with room for `count`, which is touched up to [`FAULTED_MAX`].
pub(crate) fn room_for<T: Clone>(count: usize, value: T) -> Result<Vec<T>, CapacityError> {
    let mut items = reserved(count)?;
    items.resize(count.min(FAULTED_MAX as usize), value);
    items.clear();
    Ok(items)
}
