//! The values that the market may see. None has room for a member, a reserve or a stop (MKT-1).

use serde::{Deserialize, Serialize};
use uncross_core::{Price, Side};

/// A visible order. Its instrument, side and time name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Order {
    /// Buy or sell.
    pub side: Side,
    /// `None` for a market order.
    pub limit: Option<Price>,
    /// Its time (MOD-1).
    pub priority_ns: u64,
    /// What it shows.
    pub quantity: u64,
}

/// The visible orders at one price (MKT-3).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Level {
    /// `None` for the market orders (MKT-4).
    pub limit: Option<Price>,
    /// What they show together.
    pub quantity: u64,
    /// How many they are.
    pub orders: u32,
}

/// The first level of a side in an uncrossed call (MKT-6).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Best {
    /// `None` for the market orders (MKT-4).
    pub limit: Option<Price>,
    /// What it shows.
    pub quantity: u64,
}

/// What a crossed call would execute now (MKT-5).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Indicative {
    /// The price.
    pub price: Price,
    /// The quantity that would trade.
    pub volume: u64,
    /// The larger side at that price, and by how much.
    pub surplus: Option<(Side, u64)>,
}

/// What may be seen of a book in its phase. A pair is the buy side, then the sell side.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shown {
    /// Outside trading (MKT-2), in balancing, and in an IPO (SUP-10).
    #[default]
    Nothing,
    /// In continuous trading, the levels (MKT-3).
    Depth,
    /// In a crossed call (MKT-5).
    Indicative(Indicative),
    /// In an uncrossed call (MKT-6).
    Best([Option<Best>; 2]),
    /// In trade-at-close, the orders that take part, with the closing price as limit (MKT-7).
    AtClose([Level; 2]),
}

/// A price at which a quantity traded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Print {
    /// The price.
    pub price: Price,
    /// How much. For an auction, its whole volume.
    pub quantity: u64,
}

/// An instrument's day so far. Midpoint trades count apart (REF-3), and off-book trades not at
/// all. A cancelled trade leaves the volume, and no price is restored (D23).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The close that the day began from.
    pub previous_close: Option<Price>,
    /// The first price.
    pub open: Option<Price>,
    /// The highest.
    pub high: Option<Price>,
    /// The lowest.
    pub low: Option<Price>,
    /// The last trade.
    pub last: Option<Print>,
    /// The close, once it is set (REF-5).
    pub close: Option<Price>,
    /// The quantity traded.
    pub volume: u64,
    /// The last trade at the midpoint.
    pub midpoint_last: Option<Print>,
    /// The quantity traded at the midpoint.
    pub midpoint_volume: u64,
}

impl Statistics {
    pub(crate) fn starting_from(previous_close: Price) -> Statistics {
        Statistics { previous_close: Some(previous_close), ..Statistics::default() }
    }

    #[inline]
    pub(crate) fn add(&mut self, print: Print, midpoint: bool) {
        let Print { price, quantity } = print;
        if midpoint {
            self.midpoint_last = Some(print);
            self.midpoint_volume = self.midpoint_volume.saturating_add(quantity);
        } else {
            self.open.get_or_insert(price);
            self.high = self.high.max(Some(price));
            self.low = Some(self.low.map_or(price, |low| low.min(price)));
            self.last = Some(print);
            self.volume = self.volume.saturating_add(quantity);
        }
    }

    pub(crate) fn reverse(&mut self, quantity: u64, midpoint: bool) {
        let volume = if midpoint { &mut self.midpoint_volume } else { &mut self.volume };
        *volume = volume.saturating_sub(quantity);
    }
}
