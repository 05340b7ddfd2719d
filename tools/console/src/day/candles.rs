//! A day's prices in a bounded number of candles, which widen as the day goes on.

use serde::Serialize;
use uncross_core::Price;

/// Each divides the next, so that candles merge whole.
const WIDTHS_MS: [u64; 11] =
    [250, 500, 1000, 3000, 15_000, 30_000, 60_000, 300_000, 900_000, 1_800_000, 3_600_000];
/// The most widths from the first trade to the last.
const SPAN_MAX: u64 = 150;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Candle {
    pub time_ms: u64,
    pub open: Price,
    pub high: Price,
    pub low: Price,
    pub close: Price,
    pub volume: u64,
}

impl Candle {
    pub(super) fn of(time_ms: u64, price: Price, volume: u64) -> Candle {
        Candle { time_ms, open: price, high: price, low: price, close: price, volume }
    }

    /// This and a later one together.
    pub(super) fn then(self, later: Candle) -> Candle {
        let (high, low) = (self.high.max(later.high), self.low.min(later.low));
        let volume = self.volume.saturating_add(later.volume);
        Candle { high, low, close: later.close, volume, ..self }
    }
}

/// Only those with a trade are kept, oldest first.
#[derive(Default)]
pub(crate) struct Candles {
    pub list: Vec<Candle>,
    width: usize,
}

impl Candles {
    pub(crate) fn width_ms(&self) -> u64 {
        WIDTHS_MS[self.width]
    }

    pub(super) fn add(&mut self, candle: Candle) {
        let span_ms = self.list.first().map_or(0, |it| candle.time_ms.saturating_sub(it.time_ms));
        while span_ms / self.width_ms() >= SPAN_MAX && self.width + 1 < WIDTHS_MS.len() {
            self.width += 1;
            std::mem::take(&mut self.list).into_iter().for_each(|narrow| self.merge(narrow));
        }
        self.merge(candle);
    }

    fn merge(&mut self, candle: Candle) {
        let time_ms = candle.time_ms - candle.time_ms % self.width_ms();
        match self.list.last_mut() {
            Some(last) if last.time_ms == time_ms => *last = last.then(candle),
            _ => self.list.push(Candle { time_ms, ..candle }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_day_has_few_candles_and_each_has_the_trades_of_its_time() {
        let trade = |second: u64| {
            Candle::of(second * 1000 + 7, Price::whole((second * 37 % 101) as i32), second % 5)
        };
        let mut candles = Candles::default();
        (0..8 * 3600).for_each(|second| candles.add(trade(second)));
        assert_eq!((candles.width_ms(), candles.list.len()), (300_000, 96));
        for (first, candle) in (0..).step_by(300).zip(&candles.list) {
            let expected = (first..first + 300).map(trade).reduce(Candle::then).unwrap();
            assert_eq!(*candle, Candle { time_ms: first * 1000, ..expected });
        }
    }
}
