//! What the market may see of one instrument (MKT), as market data entries.

use uncross_core::{Phase, Price, Side};
use uncross_feed::{Level, Print, Shown, Statistics, View};

use crate::{Body, tag};

/// MKT-3
pub(super) const LEVELS_MAX: usize = 10;

/// MDEntryType of a bid and an offer.
const BOOK: [char; 2] = ['0', '1'];
const TRADE: char = '2';
const OPENING: char = '4';
const CLOSING: char = '5';
const HIGH: char = '7';
const LOW: char = '8';
const SURPLUS: char = 'A';
const VOLUME: char = 'B';
/// OpenCloseSettlFlag
const PREVIOUS_DAY: Option<char> = Some('4');
const INDICATIVE: Option<char> = Some('5');

/// One market data entry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Line {
    pub kind: char,
    price: Option<Price>,
    size: Option<u64>,
    flag: Option<char>,
    orders: Option<u32>,
    text: &'static str,
}

impl Line {
    fn level(side: Side, level: Level) -> Line {
        let (price, size, orders) = (level.limit, Some(level.quantity), Some(level.orders));
        Line { kind: BOOK[side as usize], price, size, orders, ..Line::default() }
    }

    pub(super) fn is_level(&self) -> bool {
        BOOK.contains(&self.kind)
    }

    /// Whether an update to `other` changes this entry, and does not add one.
    pub(super) fn is_same_entry(&self, other: &Line) -> bool {
        (self.kind, self.flag, self.text) == (other.kind, other.flag, other.text)
            && (!self.is_level() || self.price == other.price)
    }

    /// Adds its fields after MDEntryType, and after the instrument where an entry has that.
    pub(super) fn add_to(&self, body: Body, position: Option<usize>) -> Body {
        body.with_some(tag::MD_ENTRY_PX, self.price)
            .with_some(tag::MD_ENTRY_SIZE, self.size)
            .with_some(tag::OPEN_CLOSE_SETTL_FLAG, self.flag)
            .with_some(tag::NUMBER_OF_ORDERS, self.orders)
            .with_some(tag::MD_ENTRY_POSITION_NO, position)
            .with(tag::TEXT, self.text)
    }
}

/// The book as its phase shows it, bids first and best first, and then the day's statistics.
pub(super) fn lines(view: View<'_>, depth: usize) -> Vec<Line> {
    let mut lines = Vec::new();
    match view.shown() {
        Shown::Depth => {
            for side in Side::BOTH {
                lines.extend(view.levels(side).take(depth).map(|level| Line::level(side, level)));
            }
        }
        Shown::Indicative(call) => {
            let line = Line { price: Some(call.price), flag: INDICATIVE, ..Line::default() };
            lines.push(Line { kind: OPENING, size: Some(call.volume), ..line });
            lines.extend(call.surplus.map(|(side, size)| {
                let text = ["buy", "sell"][side as usize];
                Line { kind: SURPLUS, size: Some(size), text, ..line }
            }));
        }
        Shown::Best(sides) => {
            lines.extend(BOOK.into_iter().zip(sides).filter_map(|(kind, best)| {
                Some(Line {
                    kind,
                    price: best?.limit,
                    size: Some(best?.quantity),
                    ..Line::default()
                })
            }))
        }
        Shown::AtClose(sides) => {
            let sides = Side::BOTH.into_iter().zip(sides).filter(|(_, level)| level.orders > 0);
            lines.extend(sides.map(|(side, level)| Line::level(side, level)));
        }
        _ => {}
    }
    lines.extend(statistics(view.statistics()));
    lines
}

fn statistics(day: &Statistics) -> impl Iterator<Item = Line> {
    let price = |kind, price: Option<Price>, flag| {
        price.map(|_| Line { kind, price, flag, ..Line::default() })
    };
    let trade = |print: Option<Print>, text| {
        let (price, size) = (Some(print?.price), Some(print?.quantity));
        Some(Line { kind: TRADE, price, size, text, ..Line::default() })
    };
    let volume = |size, text| Line { kind: VOLUME, size: Some(size), text, ..Line::default() };
    let lines = [
        trade(day.last, ""),
        trade(day.midpoint_last, "midpoint"),
        price(OPENING, day.open, None),
        price(CLOSING, day.close, None),
        price(CLOSING, day.previous_close, PREVIOUS_DAY),
        price(HIGH, day.high, None),
        price(LOW, day.low, None),
        Some(volume(day.volume, "")),
        day.midpoint_last.map(|_| volume(day.midpoint_volume, "midpoint")),
    ];
    lines.into_iter().flatten()
}

/// Adds an instrument's phase to a SecurityStatus.
pub(super) fn with_status(body: Body, view: View<'_>) -> Body {
    let status = match view.phase() {
        Phase::Suspended | Phase::Halted => 2,
        Phase::Continuous | Phase::TradeAtClose | Phase::Balancing => 17,
        Phase::Closed => 18,
        _ => 21,
    };
    let (low, high) = view.offer_range().unzip();
    body.with(tag::TRADING_SESSION_SUB_ID, view.phase())
        .with_flag(tag::UNSOLICITED_INDICATOR, true)
        .with(tag::SECURITY_TRADING_STATUS, status)
        .with_some(tag::HIGH_PX, high)
        .with_some(tag::LOW_PX, low)
}
