//! The price of an auction (AUC-2 to AUC-10).
//!
//! Demand falls with the price and supply rises, each in steps. So the best candidates lie on the
//! two flat stretches where the curves cross, and a few descents of the level trees find them.
//! Strike match orders spoil that order at their strikes, so the search runs once between each two.

use std::cmp::{Ordering, Reverse};

use crate::book::Book;
use crate::market::Market;
use crate::store::Store;
use crate::store::sets::Own;
use crate::store::table::NIL;
use crate::{AuctionPrice, Phase, Price, PriceRule, Side};

/// The ticks from the first to the second.
type Span = (i64, i64);

/// Ticks over which neither demand nor supply changes.
#[derive(Clone, Copy)]
struct Stretch {
    span: Span,
    demand: u64,
    supply: u64,
    /// Whether an ask has its lowest tick as limit, and a bid its highest. No other can be one.
    limits: (bool, bool),
}

/// The candidates of greatest volume and then least surplus (AUC-4).
#[derive(Default)]
struct Survivors {
    volume: u64,
    surplus: u64,
    /// The lowest and highest with a buy surplus or none, and with a sell surplus.
    spans: [Option<Span>; 2],
}

impl Survivors {
    fn consider(&mut self, stretch: &Stretch, (low, high): Span) {
        let Stretch { demand, supply, .. } = *stretch;
        let (volume, surplus) = (demand.min(supply), demand.abs_diff(supply));
        match (volume, Reverse(surplus)).cmp(&(self.volume, Reverse(self.surplus))) {
            Ordering::Less => return,
            Ordering::Equal => {}
            Ordering::Greater => *self = Survivors { volume, surplus, spans: [None; 2] },
        }
        let span = &mut self.spans[usize::from(demand < supply)];
        *span = Some(span.map_or((low, high), |known| (known.0.min(low), known.1.max(high))));
    }
}

struct Curves<'a> {
    book: &'a Book,
    store: &'a Store,
    /// SUP-11
    offer: Option<Span>,
}

impl Curves<'_> {
    /// The ticks at which both sides have something.
    fn crossed(&self) -> Option<Span> {
        let (book, levels) = (self.book, &self.store.levels);
        let [bid, ask] = Side::BOTH.map(|side| book.ladder(side).front(levels));
        let (lowest, highest) = self.offer.unwrap_or((1, book.grid.last()));
        let span = (levels[ask].key.max(lowest), (-levels[bid].key).min(highest));
        (bid != NIL && ask != NIL && span.0 <= span.1).then_some(span)
    }

    /// The ticks from `low` on that bar the same strike match orders (ORD-15).
    fn until_strike(&self, (low, mut high): Span) -> Span {
        let sets = &self.store.sets;
        let [buys, sells] = Side::BOTH.map(|side| self.book.set(side, Own::Strikes).root);
        if sets.total(buys) + sets.total(sells) > 0 {
            let buy = sets.split(buys, (0, -low, 0)).last;
            let sell = sets.split(sells, (0, low, 0)).next;
            high = if buy == NIL { high } else { high.min(-sets[buy].key.1 - 1) };
            high = if sell == NIL { high } else { high.min(sets[sell].key.1) };
        }
        (low, high)
    }

    /// What a side would execute at a tick, the ranks over which that stays so, and whether the
    /// first of them is a limit.
    fn side_at(&self, side: Side, tick: i64, mut ranks: Span) -> (u64, Span, bool) {
        let (levels, rank) = (&self.store.levels, side.orient(tick));
        let mut quantity = self.book.market_quantity(self.store, side);
        let mut is_limit = false;
        for root in self.book.ladder(side).trees().into_iter().filter(|&root| root != NIL) {
            let split = levels.split(root, rank);
            quantity += split.sum;
            if split.last != NIL && levels[split.last].key >= ranks.0 {
                (ranks.0, is_limit) = (levels[split.last].key, true);
            }
            if split.next != NIL {
                ranks.1 = ranks.1.min(levels[split.next].key - 1);
            }
        }
        let barred =
            self.store.sets.split(self.book.set(side, Own::Strikes).root, (0, rank, 0)).sum;
        (quantity - barred, ranks, is_limit)
    }

    fn stretch_at(&self, tick: i64, (low, high): Span) -> Stretch {
        let (demand, bids, bid) = self.side_at(Side::Buy, tick, (-high, -low));
        let (supply, asks, ask) = self.side_at(Side::Sell, tick, (low, high));
        let span = (asks.0.max(-bids.1), asks.1.min(-bids.0));
        Stretch {
            span,
            demand,
            supply,
            limits: (ask && span.0 == asks.0, bid && span.1 == -bids.0),
        }
    }

    /// The last stretch whose demand covers its supply, and the one after it. The search gallops
    /// from the last price, which is usually on one of them.
    fn crossing(&self, within: Span) -> [Option<Stretch>; 2] {
        let (mut below, mut above, mut unknown) = (None, None, within);
        let (mut tick, mut stride) = (self.book.auction_hint.clamp(within.0, within.1), 0);
        loop {
            let stretch = self.stretch_at(tick, within);
            if stretch.demand >= stretch.supply {
                (below, unknown.0) = (Some(stretch), stretch.span.1 + 1);
            } else {
                (above, unknown.1) = (Some(stretch), stretch.span.0 - 1);
            }
            tick = match (below.is_some(), above.is_some()) {
                _ if unknown.0 > unknown.1 => return [below, above],
                (true, true) => unknown.0.midpoint(unknown.1),
                (true, false) => (unknown.0 + stride).min(unknown.1),
                (false, _) => (unknown.1 - stride).max(unknown.0),
            };
            stride = (2 * stride + 1).min(within.1);
        }
    }

    /// AUC-3: the lowest and highest candidate on a stretch.
    fn candidates(&self, stretch: &Stretch) -> Option<Span> {
        let (low, high) = stretch.span;
        let every_tick = self.book.rules.every_tick_is_candidate;
        let low_is =
            every_tick || stretch.limits.0 || self.offer.is_some_and(|offer| offer.0 == low);
        let high_is =
            every_tick || stretch.limits.1 || self.offer.is_some_and(|offer| offer.1 == high);
        (low_is || high_is)
            .then_some((if low_is { low } else { high }, if high_is { high } else { low }))
    }

    fn survivors(&self, (mut low, high): Span) -> Survivors {
        let mut survivors = Survivors::default();
        while low <= high {
            let within = self.until_strike((low, high));
            for (found, upward) in self.crossing(within).into_iter().zip([false, true]) {
                let Some(mut stretch) = found else { continue };
                // Between two limits there may be no candidate; then the next stretch has one.
                let beyond = if upward { stretch.span.1 + 1 } else { stretch.span.0 - 1 };
                if self.candidates(&stretch).is_none() && (within.0..=within.1).contains(&beyond) {
                    stretch = self.stretch_at(beyond, within);
                }
                if let Some(span) = self.candidates(&stretch) {
                    survivors.consider(&stretch, span);
                }
            }
            low = within.1 + 1;
        }
        survivors
    }

    /// AUC-4 to AUC-8
    fn choose(&self, survivors: &Survivors) -> Option<(i64, Side, PriceRule)> {
        let (book, every_tick) = (self.book, self.book.rules.every_tick_is_candidate);
        let reference = || book.rank(Side::Sell, Some(book.state.reference));
        let (side, (low, high)) = match survivors.spans {
            [Some(buy), Some(sell)] => {
                let (tick, rule) = self.between(buy.1, sell.0);
                return Some((tick, if tick == buy.1 { Side::Buy } else { Side::Sell }, rule));
            }
            [Some(span), None] => (Side::Buy, span),
            [None, span] => (Side::Sell, span?),
        };
        let (tick, rule) = if low == high {
            (low, PriceRule::SoleSurvivor)
        } else if survivors.surplus == 0 {
            self.between(low, high)
        } else if every_tick && book.market_quantity(self.store, side) > survivors.volume {
            (reference().clamp(low, high), PriceRule::MarketSurplus)
        } else {
            (if side == Side::Buy { high } else { low }, PriceRule::Surplus)
        };
        Some((tick, side, rule))
    }

    /// AUC-7, AUC-8
    fn between(&self, low: i64, high: i64) -> (i64, PriceRule) {
        let reference = self.book.state.reference;
        if self.book.rules.every_tick_is_candidate {
            let tick = self.book.rank(Side::Sell, Some(reference));
            return (tick.max(low).min(high), PriceRule::ReferenceClamped);
        }
        let distance = |tick| self.price(tick).raw().abs_diff(reference.raw());
        (if distance(low) < distance(high) { low } else { high }, PriceRule::NearestLimit)
    }

    fn price(&self, tick: i64) -> Price {
        self.book.grid.price(&self.book.instrument.ticks, tick)
    }

    /// AUC-9
    fn market_orders_only(&self, (low, high): Span) -> Option<AuctionPrice> {
        let book = self.book;
        if Side::BOTH.iter().any(|&side| book.ladder(side).trees() != [NIL; 2]) {
            return None;
        }
        let [demand, supply] = Side::BOTH.map(|side| book.market_quantity(self.store, side));
        let side = if demand > supply { Side::Buy } else { Side::Sell };
        Some(AuctionPrice {
            price: book.state.reference.clamp(self.price(low), self.price(high)),
            volume: demand.min(supply),
            surplus: (demand != supply).then(|| (side, demand.abs_diff(supply))),
            rule: PriceRule::MarketOrdersOnly,
        })
    }
}

impl Book {
    /// SUP-10
    pub(crate) fn is_offering(&self) -> bool {
        matches!(self.scheduled_auction(), Some(Phase::Ipo | Phase::Privatisation))
    }

    /// SUP-11
    pub(crate) fn offer_range(&self) -> Option<(Price, Price)> {
        self.instrument.offer_range.filter(|_| self.is_offering())
    }

    pub(crate) fn market_quantity(&self, store: &Store, side: Side) -> u64 {
        store.levels[self.ladder(side).market()].weight()
    }

    /// What a call would execute now. The windows must be shut.
    pub(crate) fn auction_price(&self, store: &Store) -> Option<AuctionPrice> {
        let tick = |price| self.rank(Side::Sell, Some(price));
        let offer = self.offer_range().map(|(low, high)| (tick(low), tick(high)));
        let curves = Curves { book: self, store, offer };
        let crossed = curves.crossed()?;
        if let Some(result) = curves.market_orders_only(crossed) {
            return Some(result);
        }
        let survivors @ Survivors { volume, surplus, .. } = curves.survivors(crossed);
        let (tick, side, rule) = curves.choose(&survivors).filter(|_| volume > 0)?;
        let surplus = (surplus > 0).then_some((side, surplus));
        Some(AuctionPrice { price: curves.price(tick), volume, surplus, rule })
    }
}

impl Market<'_> {
    /// The same, and the next search starts there.
    pub(super) fn price_auction(&mut self) -> Option<AuctionPrice> {
        let result = self.book.auction_price(self.store)?;
        self.book.auction_hint = self.book.grid.number(result.price).expect("on a tick");
        Some(result)
    }
}
