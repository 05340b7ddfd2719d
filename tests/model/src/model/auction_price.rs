//! An auction's price (AUC-2 to AUC-10), found by trying every candidate.

use std::cmp::Reverse;

use uncross_core::{InstrumentId, OrderKind, Price, PriceRule, Side};

use super::Model;
use super::order::{Order, Place, allows};
use crate::event::AuctionPrice;

/// B and S at one price.
#[derive(Clone, Copy)]
struct Row {
    price: Price,
    demand: u64,
    supply: u64,
}

impl Row {
    fn at(price: Price, book: &[Order]) -> Row {
        let mut row = Row { price, demand: 0, supply: 0 };
        for order in book.iter().filter(|order| counts_at(order, price)) {
            match order.side {
                Side::Buy => row.demand += order.active(),
                Side::Sell => row.supply += order.active(),
            }
        }
        row
    }

    fn volume(&self) -> u64 {
        self.demand.min(self.supply)
    }

    fn surplus(&self) -> Option<(Side, u64)> {
        let side = if self.demand > self.supply { Side::Buy } else { Side::Sell };
        Some((side, self.demand.abs_diff(self.supply))).filter(|(_, surplus)| *surplus > 0)
    }

    fn has_surplus_on(&self, side: Side) -> bool {
        self.surplus().is_some_and(|(larger, _)| larger == side)
    }

    /// AUC-4: the higher the better.
    fn merit(&self) -> (u64, Reverse<u64>) {
        (self.volume(), Reverse(self.demand.abs_diff(self.supply)))
    }
}

/// ORD-3, ORD-15
pub(super) fn counts_at(order: &Order, price: Price) -> bool {
    match order.terms.kind {
        OrderKind::StrikeMatch { strike } => {
            order.allows(price) && allows(order.side.opposite(), Some(strike), price)
        }
        _ => order.allows(price),
    }
}

impl Model {
    /// B and S at one price.
    pub(crate) fn demand_and_supply(&self, id: InstrumentId, price: Price) -> (u64, u64) {
        let row = Row::at(price, &self.select(id, |order| order.place == Place::Book));
        (row.demand, row.supply)
    }

    /// What the call would execute now.
    pub(crate) fn auction_price(&self, id: InstrumentId) -> Option<AuctionPrice> {
        let market = self.market(id);
        let book = self.select(id, |order| order.place == Place::Book);
        let limits: Vec<Price> = book.iter().filter_map(|order| order.terms.limit).collect();
        let range = market.instrument.offer_range.filter(|_| market.is_offering());
        let (price, rule) = if limits.is_empty() {
            // AUC-9
            let within = |(low, high)| market.reference.clamp(low, high);
            (range.map_or(market.reference, within), PriceRule::MarketOrdersOnly)
        } else {
            let candidates = self.candidates(id, limits, range);
            let mut rows: Vec<Row> = candidates.iter().map(|&p| Row::at(p, &book)).collect();
            let best = rows.iter().map(Row::merit).max()?;
            rows.retain(|row| row.merit() == best);
            self.choose(id, &rows)
        };
        let row = Row::at(price, &book);
        // AUC-10
        let volume = Some(row.volume()).filter(|volume| *volume > 0)?;
        Some(AuctionPrice { price, volume, surplus: row.surplus(), rule })
    }

    /// AUC-3, SUP-11; lowest first. B and S change only at a limit, so the ticks at and beside
    /// each limit and the ends of the grid stand for all ticks.
    fn candidates(
        &self,
        id: InstrumentId,
        mut prices: Vec<Price>,
        range: Option<(Price, Price)>,
    ) -> Vec<Price> {
        let market = self.market(id);
        let ticks = &market.instrument.ticks;
        if market.is_bse() {
            let below = |price: &Price| ticks.round_down(Price::from_raw(price.raw() - 1));
            let above = |price: &Price| ticks.round_up(Price::from_raw(price.raw() + 1));
            let mut more: Vec<_> = prices.iter().flat_map(|p| [below(p), above(p)]).collect();
            more.extend([ticks.round_up(Price::from_raw(1)), ticks.round_down(Price::MAX)]);
            prices.extend(more.into_iter().flatten());
        }
        if let Some((low, high)) = range {
            prices.extend([low, high]);
            prices.retain(|price| (low..=high).contains(price));
        }
        prices.sort();
        prices.dedup();
        prices
    }

    /// AUC-4 to AUC-8
    fn choose(&self, id: InstrumentId, survivors: &[Row]) -> (Price, PriceRule) {
        let market = self.market(id);
        let reference = market.reference;
        let (lowest, highest) = (survivors[0].price, survivors[survivors.len() - 1].price);
        if survivors.len() == 1 {
            return (lowest, PriceRule::SoleSurvivor);
        }
        for (side, last) in [(Side::Buy, highest), (Side::Sell, lowest)] {
            if !survivors.iter().all(|row| row.has_surplus_on(side)) {
                continue;
            }
            if market.is_bse() && self.market_quantity(id, side) > survivors[0].volume() {
                return (reference.clamp(lowest, highest), PriceRule::MarketSurplus);
            }
            return (last, PriceRule::Surplus);
        }
        let with_surplus =
            |side| survivors.iter().filter(move |row| row.has_surplus_on(side)).map(|r| r.price);
        let low = with_surplus(Side::Buy).max().unwrap_or(lowest);
        let high = with_surplus(Side::Sell).min().unwrap_or(highest);
        if market.is_bse() {
            return (reference.clamp(low, high), PriceRule::ReferenceClamped);
        }
        let distance = |price: Price| price.raw().abs_diff(reference.raw());
        (if distance(low) < distance(high) { low } else { high }, PriceRule::NearestLimit)
    }
}
