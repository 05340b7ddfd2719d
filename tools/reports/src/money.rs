//! Exact money, and its worth in the reporting currency.

use std::collections::HashMap;
use std::ops::{AddAssign, Neg};

use arrayvec::ArrayString;
use jiff::civil::Date;
use uncross_config::reporting::Rate;
use uncross_core::{Amount, Percent, Price};

const SCALE: i128 = Price::SCALE as i128;
/// The leva that one euro replaced (D27).
const BGN_PER_EUR: Exchange = Exchange { over: 195_583, under: 100_000 };

/// A quotient of numbers that are not negative, rounded half up.
pub(crate) fn rounded(over: i128, under: i128) -> i128 {
    over / under + i128::from(over % under >= under - over % under)
}

/// In cents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Money(pub i128);

impl Money {
    /// From a value in hundred-millionths.
    pub(crate) fn from_raw(raw: i128) -> Money {
        Money(rounded(raw, SCALE / 100))
    }

    pub(crate) fn share(self, percent: Percent) -> Money {
        Money(rounded(self.0.saturating_mul(percent.raw().into()), 100 * SCALE))
    }
}

impl From<Amount> for Money {
    fn from(amount: Amount) -> Money {
        Money::from_raw(amount.raw().into())
    }
}

impl AddAssign for Money {
    fn add_assign(&mut self, other: Money) {
        self.0 = self.0.saturating_add(other.0);
    }
}

impl Neg for Money {
    type Output = Money;

    fn neg(self) -> Money {
        Money(-self.0)
    }
}

/// A rate of exchange: this over that.
#[derive(Clone, Copy)]
pub(crate) struct Exchange {
    pub over: i128,
    pub under: i128,
}

impl Exchange {
    /// A trade's sums are below 10^23 cents and a rate's `over` below 10^15, so this is exact.
    pub(crate) fn convert(self, money: Money) -> Money {
        Money(rounded(money.0.saturating_mul(self.over), self.under))
    }
}

pub(crate) struct Rates {
    pub currency: ArrayString<3>,
    listed: HashMap<(Date, ArrayString<3>), Price>,
}

impl Rates {
    pub(crate) fn new(currency: ArrayString<3>, rates: &[Rate]) -> Rates {
        Rates {
            currency,
            listed: rates.iter().map(|it| ((it.date, it.currency), it.rate)).collect(),
        }
    }

    /// From a currency into the reporting one, or why that is not known.
    pub(crate) fn of(&self, currency: &str, date: Date) -> Result<Exchange, String> {
        match (currency, self.currency.as_str()) {
            (from, to) if from == to => Ok(Exchange { over: 1, under: 1 }),
            ("EUR", "BGN") => Ok(BGN_PER_EUR),
            // The law has leva divided by the rate: its inverse would be rounded.
            ("BGN", "EUR") => Ok(Exchange { over: BGN_PER_EUR.under, under: BGN_PER_EUR.over }),
            _ => (ArrayString::from(currency).ok().and_then(|it| self.listed.get(&(date, it))))
                .map(|rate| Exchange { over: rate.raw().into(), under: SCALE })
                .ok_or_else(|| format!("{} has no rate of {currency} on {date}", Rate::FILE)),
        }
    }
}
