//! Random reference data, and prices that suit it.

use jiff::ToSpan;
use uncross_core::{
    Instrument, InstrumentId, InstrumentKind, MemberId, Percent, Price, Profile, TickTable,
};

use super::Source;
use crate::model::SECOND_NS;

const CENT: i64 = Price::SCALE / 100;

/// The price so many ticks away, or the last one before the grid ends.
pub(super) fn ticks_from(ticks: &TickTable, price: Price, count: i64) -> Price {
    (0..count.abs()).fold(ticks.round(price), |price, _| {
        let beside = Price::from_raw(price.raw() + count.signum());
        if count > 0 { ticks.round_up(beside) } else { ticks.round_down(beside) }.unwrap_or(price)
    })
}

impl Source {
    /// A tick table, and a price at which it is awkward: an edge of the grid or of a row.
    pub(super) fn grid(&mut self) -> (TickTable, Price) {
        let cents = |cents: i64| Price::from_raw(cents * CENT);
        let fixed = |tick| TickTable::fixed(tick).expect("a tick");
        let rows = [(0, 1), (990, 3), (1005, 5), (1050, 50)].map(|(p, t)| (cents(p), cents(t)));
        match self.dice.within(0..=11) {
            0 => (fixed(cents(1)), cents(8)),
            1 => (fixed(cents(100)), Price::whole(999_999_996)),
            2 => (fixed(Price::from_raw(10)), Price::from_raw(3000)),
            3 | 4 => (TickTable::new(&rows).expect("a table"), cents(999)),
            5..=7 => {
                let band = TickTable::for_liquidity_band(self.dice.pick(&[1, 3, 6]));
                (band.expect("a band"), cents(self.dice.pick(&[100, 2000, 5000])))
            }
            _ => (fixed(cents(self.dice.pick(&[1, 5, 25]))), cents(2000)),
        }
    }

    pub(super) fn instrument(&mut self, id: InstrumentId) -> Instrument {
        use InstrumentKind::*;
        let stranger = self.dice.maybe(if id.0 == 0 { 0 } else { 10 }, Profile::ALL);
        let (ticks, reference) = self.grid();
        let profile = stranger.unwrap_or(self.profile);
        let mut new = Instrument::new(u64::from(id.0) + 1, profile, ticks, reference);
        let kinds = [(12, Share), (2, Etf), (3, Right), (2, Bond), (1, Certificate), (1, Etp)];
        new.kind = self.dice.weighted(&kinds);
        new.lot = self.dice.pick(&[1, 1, 10, 25]);
        new.auctions_only = self.dice.percent(8);
        new.market_makers.extend([MemberId(1), MemberId(2)]);
        if new.kind == Bond {
            new.principal = Some(Price::whole(self.dice.pick(&[1000, 333])));
        }
        if new.kind == Right {
            let days = [0, 0, 1].map(|days| self.date + days.days());
            new.first_day = self.dice.maybe(80, &days);
            new.last_day = self.dice.maybe(80, &[1, 2, 2, 3].map(|days| self.date + days.days()));
        }
        if self.dice.percent(60) {
            let width = self.dice.pick(&[0, 0, 1, 3]);
            let [low, high] = [-width, width].map(|n| ticks_from(&new.ticks, reference, n));
            new.offer_range = Some((low, high));
            new.largest_remainder = profile == Profile::Beam && width == 0 && self.dice.percent(80);
        }
        self.set_parameters(&mut new);
        new
    }

    /// Safeguards and minimums, sized so that ordinary orders fall on both sides of them.
    pub(super) fn set_parameters(&mut self, new: &mut Instrument) {
        let (dice, lot) = (&mut self.dice, u64::from(new.lot));
        let (tick, reference) = (new.ticks.tick_at(new.reference).raw(), new.reference.raw());
        let range = |ticks: i64| {
            let share = i128::from(Percent::whole(100).raw()) * i128::from(ticks * tick);
            Percent::from_raw((share / i128::from(reference)).max(1) as i64)
        };
        new.dynamic_range = dice.maybe(60, &[1, 2, 4, 8].map(range));
        new.static_range = dice.maybe(50, &[2, 5, 10, 20].map(range));
        let xetra = new.profile == Profile::Xetra13;
        new.reasonability = !xetra && dice.percent(25);
        new.market_order_interruption = xetra && dice.percent(50);
        new.balancing = xetra && dice.percent(50);
        new.interruption_ns = dice.pick(&[1, 120]) * SECOND_NS;
        let worth = [3, 8, 20].map(|lots| new.value(lots * lot, new.reference, None));
        let worth = worth.map(|value| Price::from_raw(value.clamp(1, i64::MAX.into()) as i64));
        new.large_in_scale = dice.maybe(60, &worth[..2]);
        new.iceberg_value_min = dice.maybe(30, &worth[..2]);
        new.top_plus_value = dice.maybe(80, &worth);
        new.average_value = dice.maybe(70, &worth[..1]);
        new.quantity_min = dice.pick(&[0, 1, 1, 1, 2 * lot]);
        new.peak_min = dice.pick(&[0, 0, 2 * lot]);
        new.midpoint_quantity_min = dice.pick(&[0, 0, 3 * lot]);
    }
}
