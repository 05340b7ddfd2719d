//! Public market data: what the rules let everyone see.

mod depth;
mod public;
mod sorted;
mod view;

pub use public::{Best, Indicative, Level, Order, Print, Shown, Statistics};
pub use view::{Change, History, PublicMarket, PublicTrade, View};
