//! What a trade settles for (SET-1, BND-3). Confirmations and reports both take it from here.

use jiff::civil::Date;

use super::bond::rounded;
use crate::{Accrual, Instrument, Percent, Price};

const CENT_RAW: i128 = Price::SCALE as i128 / 100;

/// A trade's money, in cents of its currency. Each sum is exact until it is rounded half up, once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settlement {
    /// The quantity at the price.
    pub value_cents: i128,
    /// The accrued interest that the buyer also pays.
    pub interest_cents: i128,
    /// How that came about. `None` if there is none to pay (BND-2, BND-6).
    pub accrual: Option<Accrual>,
}

impl Settlement {
    /// What the buyer pays.
    pub fn amount_cents(&self) -> i128 {
        self.value_cents + self.interest_cents
    }
}

impl Instrument {
    /// What a trade settles for on a date. `None` for a bond that has no terms, and for a sum far
    /// above any real one.
    pub fn settlement(&self, quantity: u64, price: Price, on: Date) -> Option<Settlement> {
        let (quantity, price) = (i128::from(quantity), i128::from(price.0.max(0)));
        let Some(principal) = self.outstanding(Some(on)) else {
            let value_cents = rounded(quantity * price, CENT_RAW);
            return Some(Settlement { value_cents, interest_cents: 0, accrual: None });
        };
        let bond = self.bond.as_ref()?;
        let cents = |(over, under): (i128, i128)| {
            let over = (quantity * i128::from(principal.0)).checked_mul(over)?;
            Some(rounded(over, under.checked_mul(CENT_RAW * i128::from(self.lot.max(1)))?))
        };
        let pays = !bond.is_zero_coupon() && bond.missed_coupon.is_none();
        let accrual = bond.accrual(on).filter(|_| pays);
        Some(Settlement {
            value_cents: cents((price, Percent::HUNDRED.0.into()))?,
            interest_cents: accrual.map_or(Some(0), |it| cents(it.share))?,
            accrual,
        })
    }
}
