//! The requests that a run sends.

use uncross_core::{Price, Side};

/// The tick of every instrument in a run: 0.01.
pub(crate) const TICK: Price = Price::from_raw(Price::SCALE / 100);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// A limit order for the day.
    Enter,
    /// An `ioc` limit order.
    Take,
    /// A new limit or total.
    Replace,
    Cancel,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Request {
    pub(crate) action: Action,
    /// Its place in [`Flow::listings`].
    pub(crate) instrument: u16,
    /// The client order id.
    pub(crate) order: u64,
    pub(crate) side: Side,
    pub(crate) limit: Price,
    /// The total, any executed part included.
    pub(crate) quantity: u64,
}

/// Requests, and what the venue needs in order to take them.
pub(crate) struct Flow {
    /// Each instrument's symbol and reference price.
    pub(crate) listings: Vec<(String, Price)>,
    /// No more than this many rest at once.
    pub(crate) orders_max: u32,
    pub(crate) requests: Box<dyn Iterator<Item = Request> + Send>,
}
