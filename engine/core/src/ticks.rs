//! Tick tables (INS-3 to INS-5), and the numbering of the prices that they allow.

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};

use crate::Price;

const ROWS_MAX: usize = 24;
type Rows = ArrayVec<(Price, Price), ROWS_MAX>;

/// The prices that an instrument can have: from each row's price up, the multiples of its tick.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Rows")]
pub struct TickTable(Rows);

/// Why rows make no tick table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TickError {
    /// No rows, or too many.
    #[error("a tick table has 1 to {ROWS_MAX} rows")]
    Rows,
    /// The eighth decimal is kept for the midpoint between two ticks.
    #[error("the tick {0} must be above zero, at most 1,000,000,000, with at most 7 decimals")]
    Tick(Price),
    /// A row starts in the wrong place.
    #[error(
        "the limit {0} must be above the one before, and a multiple of the ticks on both sides"
    )]
    Limit(Price),
}

impl TickTable {
    /// One tick for all prices.
    pub fn fixed(tick: Price) -> Result<TickTable, TickError> {
        TickTable::new(&[(Price::ZERO, tick)])
    }

    /// From rows of the lowest price and its tick. The first starts at zero.
    pub fn new(rows: &[(Price, Price)]) -> Result<TickTable, TickError> {
        Rows::try_from(rows).map_err(|_| TickError::Rows)?.try_into()
    }

    /// The table of Regulation (EU) 2017/588 for a liquidity band from 1 to 6 (INS-4).
    pub fn for_liquidity_band(band: u8) -> Option<TickTable> {
        // The Annex's prices and ticks both run through 1, 2, 5, 10, ..., and each band is one
        // step finer than the last, down to 0.0001.
        let step = |n: u32| Price(10_000 * [1, 2, 5][n as usize % 3] * 10_i64.pow(n / 3));
        let row = |row: u32| {
            let from = if row == 0 { Price::ZERO } else { step(row + 8) };
            (from, step((row + 3).saturating_sub(band.into())))
        };
        (1..=6).contains(&band).then(|| TickTable((0..19).map(row).collect()))
    }

    /// Each row's lowest price and tick.
    pub fn rows(&self) -> &[(Price, Price)] {
        &self.0
    }

    /// The tick at this price.
    pub fn tick_at(&self, price: Price) -> Price {
        self.0[self.0.partition_point(|row| row.0 <= price).saturating_sub(1)].1
    }

    /// Whether an order may name this price.
    pub fn contains(&self, price: Price) -> bool {
        price.0 > 0 && price <= Price::MAX && price.0 % self.tick_at(price).0 == 0
    }

    /// The highest allowed price at or below this one.
    pub fn round_down(&self, price: Price) -> Option<Price> {
        let price = price.min(Price::MAX);
        Some(Price(price.0 - price.0 % self.tick_at(price).0)).filter(|price| price.0 > 0)
    }

    /// The lowest allowed price at or above this one.
    pub fn round_up(&self, price: Price) -> Option<Price> {
        let below = Price(price.0.clamp(1, Price::MAX.0 + 1) - 1);
        let tick = self.tick_at(below).0;
        Some(Price(below.0 - below.0 % tick + tick)).filter(|price| *price <= Price::MAX)
    }

    /// The nearest allowed price, halves up (D16).
    pub fn round(&self, price: Price) -> Price {
        match (self.round_down(price), self.round_up(price)) {
            (Some(down), Some(up)) if price.0 - down.0 < up.0 - price.0 => down,
            (down, up) => up.or(down).unwrap_or(self.0[0].1),
        }
    }
}

impl TryFrom<Rows> for TickTable {
    type Error = TickError;

    fn try_from(rows: Rows) -> Result<TickTable, TickError> {
        let mut before: Option<(Price, Price)> = None;
        for &(from, tick) in &rows {
            if tick.0 <= 0 || tick > Price::MAX || tick.0 % 10 != 0 {
                return Err(TickError::Tick(tick));
            }
            let follows = before.map_or(from.0 == 0, |(last_from, last_tick)| {
                from > last_from && from.0 % last_tick.0 == 0
            });
            if !follows || from > Price::MAX || from.0 % tick.0 != 0 {
                return Err(TickError::Limit(from));
            }
            before = Some((from, tick));
        }
        before.map(|_| TickTable(rows)).ok_or(TickError::Rows)
    }
}

/// An arithmetic progression that can number its members without dividing.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Progression {
    first: u64,
    count: u64,
    /// The inverse of the step's odd part, modulo 2^64.
    inverse: u64,
    /// The step's trailing zero bits.
    shift: u32,
}

impl Progression {
    /// `first`, `first + step`, ... up to `last`, which is below 2^63.
    pub(crate) fn new(first: u64, step: u64, last: u64) -> Progression {
        let shift = step.trailing_zeros();
        let odd = step >> shift;
        // Newton's method doubles the correct low bits each round, from three.
        let inverse =
            (0..5).fold(odd, |x, _| x.wrapping_mul(2_u64.wrapping_sub(odd.wrapping_mul(x))));
        let count = last.checked_sub(first).map_or(0, |span| span / step + 1);
        Progression { first, count, inverse, shift }
    }

    /// The place of `value`, from 0. Multiplying by the inverse maps the step's multiples onto
    /// their quotients and everything else above them, so one comparison checks step and bounds.
    #[inline]
    pub(crate) fn place(&self, value: u64) -> Option<u64> {
        let offset = value.wrapping_sub(self.first);
        let place = offset.wrapping_mul(self.inverse).rotate_right(self.shift);
        (place < self.count).then_some(place)
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Band {
    prices: Progression,
    /// The tick number of the band's first price.
    number: i64,
}

/// Numbers the prices of a tick table 1, 2, 3, ...
#[derive(Debug, Default)]
pub(crate) struct Grid {
    /// The band last used: the market is usually still in it.
    recent: Band,
    bands: ArrayVec<Band, ROWS_MAX>,
}

impl Grid {
    pub(crate) fn new(table: &TickTable) -> Grid {
        let mut bands = ArrayVec::new();
        let mut number = 1;
        for (row, &(from, tick)) in table.0.iter().enumerate() {
            let first = if row == 0 { tick } else { from };
            let last = table.0.get(row + 1).map_or(Price::MAX.0, |next| next.0.0 - 1);
            let prices = Progression::new(first.0 as u64, tick.0 as u64, last as u64);
            bands.push(Band { prices, number });
            number += prices.count as i64;
        }
        Grid { recent: bands[0], bands }
    }

    /// The tick number of an allowed price.
    #[inline(always)]
    pub(crate) fn number(&mut self, price: Price) -> Option<i64> {
        if let Some(place) = self.recent.prices.place(price.0 as u64) {
            return Some(self.recent.number + place as i64);
        }
        self.change_band(price)
    }

    #[cold]
    fn change_band(&mut self, price: Price) -> Option<i64> {
        let (band, number) = self.search(price)?;
        self.recent = band;
        Some(number)
    }

    /// The same, for readers.
    pub(crate) fn look_up(&self, price: Price) -> Option<i64> {
        let recent =
            self.recent.prices.place(price.0 as u64).map(|at| self.recent.number + at as i64);
        recent.or_else(|| self.search(price).map(|(_, number)| number))
    }

    #[inline(never)]
    fn search(&self, price: Price) -> Option<(Band, i64)> {
        let after = self.bands.partition_point(|band| band.prices.first <= price.0 as u64);
        let band = self.bands[after.checked_sub(1)?];
        Some((band, band.number + band.prices.place(price.0 as u64)? as i64))
    }

    /// The price with this tick number.
    pub(crate) fn price(&self, table: &TickTable, number: i64) -> Price {
        let row = self.bands.partition_point(|band| band.number <= number) - 1;
        let band = &self.bands[row];
        Price(band.prices.first as i64 + (number - band.number) * table.0[row].1.0)
    }

    /// The highest tick number.
    pub(crate) fn last(&self) -> i64 {
        self.bands.last().map_or(0, |band| band.number + band.prices.count as i64 - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ins_3_numbers_run_without_a_gap_across_bands() {
        let table = TickTable::for_liquidity_band(1).unwrap();
        let mut grid = Grid::new(&table);
        let mut price = Price::ZERO;
        for number in 1..3000 {
            price = table.round_up(Price(price.0 + 1)).unwrap();
            assert_eq!(grid.number(price), Some(number));
            assert_eq!(grid.price(&table, number), price);
            assert_eq!(grid.number(Price(price.0 + 10)), None);
            assert_eq!(table.round_down(Price(price.0 + 10)), Some(price));
        }
        assert_eq!(grid.price(&table, grid.last()), Price::MAX);
        for raw in [0, -50_000, i64::MIN, i64::MAX, Price::MAX.0 + Price::whole(500).0] {
            assert_eq!(grid.number(Price(raw)), None, "{raw}");
            assert!(table.contains(table.round(Price(raw))), "{raw}");
        }
    }

    #[test]
    fn ins_4_the_regulation_s_table_has_its_corners() {
        let tick = |band, raw| TickTable::for_liquidity_band(band).unwrap().tick_at(Price(raw));
        assert_eq!(tick(1, 9_000_000).to_string(), "0.0005");
        assert_eq!(tick(1, 10_000_000).to_string(), "0.001");
        assert_eq!(tick(6, Price::whole(1).0).to_string(), "0.0002");
        assert_eq!(tick(3, Price::whole(49).0).to_string(), "0.05");
        assert_eq!(tick(1, Price::whole(50_000).0).to_string(), "500");
        assert_eq!(tick(6, Price::whole(50_000).0).to_string(), "10");
        assert_eq!(TickTable::for_liquidity_band(7), None);
    }

    #[test]
    fn faulty_rows_are_refused() {
        let (zero, one, three) = (Price::ZERO, Price::whole(1), Price::whole(3));
        assert_eq!(TickTable::new(&[]), Err(TickError::Rows));
        assert_eq!(TickTable::fixed(zero), Err(TickError::Tick(zero)));
        assert_eq!(TickTable::fixed(Price(1)), Err(TickError::Tick(Price(1))));
        assert_eq!(TickTable::new(&[(one, one)]), Err(TickError::Limit(one)));
        assert_eq!(TickTable::new(&[(zero, three), (one, one)]), Err(TickError::Limit(one)));
    }
}
