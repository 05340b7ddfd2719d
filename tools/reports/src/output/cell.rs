//! Values as the cells of a CSV file that a spreadsheet reads rightly.

use std::fmt::{self, Write};

use arrayvec::ArrayString;
use jiff::Timestamp;
use jiff::civil::Date;
use serde::Serialize;
use uncross_core::{Code, Price};

use crate::money::{Money, rounded};

/// Excel rounds a number that has more.
const DIGITS_MAX: usize = 15;

pub(crate) trait Cell {
    /// Adds itself to an empty text, with this decimal mark.
    fn write(&self, text: &mut String, mark: char);
}

/// A row's cells.
pub(crate) type Cells<'a> = &'a [&'a dyn Cell];

/// `units` over ten to the `decimals`, shown with at least `shown` of them.
#[derive(Clone, Copy)]
pub(crate) struct Fixed {
    units: i128,
    decimals: u32,
    shown: u32,
}

impl Fixed {
    /// A quotient of numbers that are not negative, rounded half up. `None` over zero.
    pub(crate) fn ratio(
        over: impl TryInto<i128>,
        under: impl TryInto<i128>,
        decimals: u32,
    ) -> Option<Fixed> {
        let (over, under) = (over.try_into().ok()?, under.try_into().ok().filter(|it| *it > 0)?);
        let units = rounded(over.checked_mul(10_i128.pow(decimals))?, under);
        Some(Fixed { units, decimals, shown: decimals })
    }

    pub(crate) fn trimmed(self) -> Fixed {
        Fixed { shown: 0, ..self }
    }

    pub(crate) fn less_one(self) -> Fixed {
        Fixed { units: self.units - 10_i128.pow(self.decimals), ..self }
    }
}

impl std::ops::Neg for Fixed {
    type Output = Fixed;

    fn neg(self) -> Fixed {
        Fixed { units: -self.units, ..self }
    }
}

impl From<Price> for Fixed {
    fn from(price: Price) -> Fixed {
        Fixed { units: price.raw().into(), decimals: 8, shown: 0 }
    }
}

impl From<Money> for Fixed {
    fn from(money: Money) -> Fixed {
        Fixed { units: money.0, decimals: 2, shown: 2 }
    }
}

impl Cell for Fixed {
    fn write(&self, text: &mut String, mark: char) {
        let (digits, decimals) = (self.decimals as usize + 1, self.decimals as usize);
        let sign = if self.units < 0 { "-" } else { "" };
        let _ = write!(text, "{sign}{:0digits$}", self.units.unsigned_abs());
        let point = text.len() - decimals;
        text.truncate(text.trim_end_matches('0').len().max(point + self.shown as usize));
        if text.len() > point {
            text.insert(point, mark);
        }
    }
}

impl fmt::Display for Fixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        self.write(&mut text, '.');
        f.write_str(&text)
    }
}

/// A time in UTC, to the nanosecond.
pub(crate) struct Time(pub u64);

impl Time {
    pub(crate) fn instant(&self) -> Timestamp {
        Timestamp::from_nanosecond(self.0.into()).unwrap_or(Timestamp::MAX)
    }
}

impl Cell for Time {
    fn write(&self, text: &mut String, _: char) {
        let _ = write!(text, "{:.9}", self.instant());
    }
}

/// The name of an enum's variant.
pub(crate) fn name(variant: &impl Serialize) -> &'static str {
    serde_variant::to_variant_name(variant).unwrap_or_default()
}

/// Text stays text: an apostrophe keeps it from being a formula, or a number that is rounded.
impl Cell for str {
    fn write(&self, text: &mut String, _: char) {
        let is_long_number = self.len() > DIGITS_MAX && self.bytes().all(|it| it.is_ascii_digit());
        if is_long_number || self.trim_start().starts_with(['=', '+', '-', '@']) {
            text.push('\'');
        }
        text.extend(self.chars().map(|it| if it.is_control() { ' ' } else { it }));
    }
}

impl Cell for u64 {
    fn write(&self, text: &mut String, _: char) {
        let guard = if *self >= 10_u64.pow(DIGITS_MAX as u32) { "'" } else { "" };
        let _ = write!(text, "{guard}{self}");
    }
}

impl Cell for Date {
    fn write(&self, text: &mut String, _: char) {
        let _ = write!(text, "{self}");
    }
}

impl<T: Cell> Cell for Option<T> {
    fn write(&self, text: &mut String, mark: char) {
        self.iter().for_each(|it| it.write(text, mark));
    }
}

impl<T: Cell + ?Sized> Cell for &T {
    fn write(&self, text: &mut String, mark: char) {
        (**self).write(text, mark);
    }
}

impl<const LENGTH: usize> Cell for ArrayString<LENGTH> {
    fn write(&self, text: &mut String, mark: char) {
        self.as_str().write(text, mark);
    }
}

macro_rules! cells_by {
    ($($type:ty: |$it:ident| $other:expr;)*) => {$(
        impl Cell for $type {
            fn write(&self, text: &mut String, mark: char) {
                let $it = self;
                $other.write(text, mark);
            }
        }
    )*};
}

cells_by! {
    String: |it| it.as_str();
    bool: |it| (if *it { "yes" } else { "no" });
    u32: |it| u64::from(*it);
    Code: |it| it.get();
    Price: |it| Fixed::from(*it);
    Money: |it| Fixed::from(*it);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(cell: impl Cell) -> String {
        let mut text = String::new();
        cell.write(&mut text, ',');
        text
    }

    #[test]
    fn numbers_are_exact_and_text_stays_text() {
        assert_eq!([Money(0), Money(-5), Money(120_000)].map(shown), ["0,00", "-0,05", "1200,00"]);
        assert_eq!([Price::whole(100), Price::from_raw(10)].map(shown), ["100", "0,0000001"]);
        assert_eq!(shown(Fixed::ratio(2, 3, 4).map(Fixed::less_one)), "-0,3333");
        assert_eq!(
            [999_999_999_999_999_u64, 10_u64.pow(15)].map(shown),
            ["999999999999999", "'1000000000000000"]
        );
        assert_eq!(
            ["=1+1", " @a", "a\r\n=b", "Роза"].map(shown),
            ["'=1+1", "' @a", "a  =b", "Роза"]
        );
    }
}
