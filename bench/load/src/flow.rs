//! The requests that a run sends.

use uncross_core::{Percent, Price, Side};

/// The tick of every instrument in a run: 0.01.
pub const TICK: Price = Price::from_raw(Price::SCALE / 100);

/// What a [`Request`] asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// A limit order for the day.
    Enter,
    /// An `ioc` limit order.
    Take,
    /// A new limit or total.
    Replace,
    /// The end of an order.
    Cancel,
}

/// A request, with its order's terms from then on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// What it asks for.
    pub action: Action,
    /// Its instrument's place in the flow's list.
    pub instrument: u16,
    /// The client order id.
    pub order: u64,
    /// The order's side.
    pub side: Side,
    /// Its limit.
    pub limit: Price,
    /// The total, any executed part included.
    pub quantity: u64,
    /// The total, less what the sender knows to have traded.
    pub open: u64,
}

pub(crate) type Requests = Box<dyn Iterator<Item = Request> + Send>;

/// Requests, and what the venue needs in order to take them.
pub(crate) struct Flow {
    /// Each instrument's symbol and reference price.
    pub(crate) listings: Vec<(String, Price)>,
    /// A price range that none of its trades leaves.
    pub(crate) range: Option<Percent>,
    /// No more than this many rest at once.
    pub(crate) orders_max: u32,
    pub(crate) requests: Requests,
}
