//! One instrument as the market sees it. Every rule about what a phase shows is here.

use uncross_core::{AuctionPrice, Instrument, Phase, Price, Side};

use super::history::Day;
use crate::depth::Depth;
use crate::{Best, Indicative, Level, Order, Shown, Statistics};

/// All that is known of an instrument, some of which its phase may hide.
#[derive(Default)]
pub(super) struct Known {
    pub security_id: u64,
    pub product_id: u32,
    pub offer_range: Option<(Price, Price)>,
    pub phase: Phase,
    pub stressed_until_ns: u64,
    pub indicative: Option<AuctionPrice>,
    pub depth: Depth,
    /// Meaningful in trade-at-close.
    pub at_close: [Level; 2],
    /// As the last command left it: in the middle of one, a call's book is ahead of its price.
    pub shown: Shown,
    /// Whether it is on the list for the end of this command.
    pub touched: bool,
    /// The last round of [`Frozen`](super::frozen::Frozen) in which it left continuous trading.
    pub closed_in_round: u64,
}

impl Known {
    pub(super) fn new(instrument: &Instrument) -> Known {
        let Instrument { security_id, product_id, offer_range, .. } = *instrument;
        Known {
            security_id,
            product_id,
            offer_range,
            depth: Depth::with_room(),
            ..Known::default()
        }
    }

    pub(super) fn to_show(&self) -> Shown {
        let best = |side| {
            let level = self.depth.levels(side).next();
            level.map(|Level { limit, quantity, .. }| Best { limit, quantity })
        };
        match (self.phase, self.indicative) {
            // MKT-3
            (Phase::Continuous, _) => Shown::Depth,
            // MKT-7
            (Phase::TradeAtClose, _) => Shown::AtClose(self.at_close),
            // MKT-2, SUP-10
            (phase, _) if phase == Phase::Ipo || !phase.is_call() => Shown::Nothing,
            // MKT-5
            (_, Some(AuctionPrice { price, volume, surplus, .. })) => {
                Shown::Indicative(Indicative { price, volume, surplus })
            }
            // MKT-6
            (_, None) => Shown::Best(Side::BOTH.map(best)),
        }
    }
}

/// What everyone may know of an instrument. Read it between commands.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub(super) known: &'a Known,
    pub(super) day: &'a Day,
}

impl<'a> View<'a> {
    /// Its number on the wire.
    pub fn security_id(self) -> u64 {
        self.known.security_id
    }

    /// Its product's.
    pub fn product_id(self) -> u32 {
        self.known.product_id
    }

    /// Its phase (MKT-8).
    pub fn phase(self) -> Phase {
        self.known.phase
    }

    /// In a call, the phase that it began as, before any extension.
    pub fn call(self) -> Option<Phase> {
        self.known.phase.is_call().then_some(self.day.call)
    }

    /// Whether supervision has widened its ranges (MKT-8).
    pub fn ranges_widened(self) -> bool {
        self.day.ranges_widened
    }

    /// When its stressed market ends or ended; 0 if it never had one (MM-8).
    pub fn stressed_until_ns(self) -> u64 {
        self.known.stressed_until_ns
    }

    /// In an IPO or privatisation, any lowest and highest price (SUP-10).
    pub fn offer_range(self) -> Option<(Price, Price)> {
        let offering = matches!(self.known.phase, Phase::Ipo | Phase::Privatisation);
        self.known.offer_range.filter(|_| offering)
    }

    /// Its day so far, with the last price.
    pub fn statistics(self) -> &'a Statistics {
        &self.day.statistics
    }

    /// What its phase shows of its book.
    pub fn shown(self) -> Shown {
        self.known.shown
    }

    /// A side's levels, best first. There are none outside continuous trading.
    pub fn levels(self, side: Side) -> impl Iterator<Item = Level> + 'a {
        self.depth().into_iter().flat_map(move |depth| depth.levels(side))
    }

    /// A side's visible orders, in priority order. There are none outside continuous trading.
    pub fn orders(self, side: Side) -> impl Iterator<Item = Order> + 'a {
        self.depth().into_iter().flat_map(move |depth| depth.orders(side))
    }

    pub(crate) fn depth(self) -> Option<&'a Depth> {
        (self.known.phase == Phase::Continuous).then_some(&self.known.depth)
    }
}
