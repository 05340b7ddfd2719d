//! Fixed-point prices and percentages.

use std::fmt;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The largest quantity of one order. With [`Capacity::ORDERS_MAX`](crate::Capacity::ORDERS_MAX)
/// it keeps the sum over a whole book inside 63 bits.
pub const QUANTITY_MAX: u64 = 99_999_999_999;

const SCALE: i64 = 100_000_000;

/// A price with eight decimals, as ETI carries it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Price(pub(crate) i64);

/// A sum of money, in the instrument's currency.
pub type Amount = Price;

impl Price {
    /// The raw value of a price of 1.
    pub const SCALE: i64 = SCALE;
    /// The highest price that an order may name.
    pub const MAX: Price = Price::whole(1_000_000_000);
    pub(crate) const ZERO: Price = Price(0);

    /// From hundred-millionths.
    pub const fn from_raw(raw: i64) -> Price {
        Price(raw)
    }

    /// A price with no decimals.
    pub const fn whole(units: i32) -> Price {
        Price(units as i64 * SCALE)
    }

    /// In hundred-millionths.
    pub const fn raw(self) -> i64 {
        self.0
    }
}

/// A percentage with eight decimals.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Percent(pub(crate) i64);

impl Percent {
    pub(crate) const HUNDRED: Percent = Percent::whole(100);

    /// From hundred-millionths of one percent.
    pub const fn from_raw(raw: i64) -> Percent {
        Percent(raw)
    }

    /// A percentage with no decimals.
    pub const fn whole(percent: i32) -> Percent {
        Percent(percent as i64 * SCALE)
    }

    /// In hundred-millionths of one percent.
    pub const fn raw(self) -> i64 {
        self.0
    }
}

macro_rules! decimal_text {
    ($type:ty, $suffix:literal) => {
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&(decimal(self.0) + $suffix))
            }
        }

        impl fmt::Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }

        /// Text formats get the exact decimal as a string, binary ones the raw integer.
        impl Serialize for $type {
            #[inline]
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                if serializer.is_human_readable() {
                    serializer.collect_str(self)
                } else {
                    serializer.serialize_i64(self.0)
                }
            }
        }

        impl<'de> Deserialize<'de> for $type {
            #[inline]
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                if !deserializer.is_human_readable() {
                    return i64::deserialize(deserializer).map(Self);
                }
                let text = String::deserialize(deserializer)?;
                let raw = text.strip_suffix($suffix).and_then(from_decimal);
                raw.map(Self).ok_or_else(|| D::Error::custom("not a number with up to 8 decimals"))
            }
        }
    };
}

decimal_text!(Price, "");
decimal_text!(Percent, "%");

fn decimal(raw: i64) -> String {
    let sign = if raw < 0 { "-" } else { "" };
    let (magnitude, scale) = (raw.unsigned_abs(), SCALE as u64);
    let text = format!("{sign}{}.{:08}", magnitude / scale, magnitude % scale);
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

fn from_decimal(text: &str) -> Option<i64> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let is_sound = whole.ends_with(|c: char| c.is_ascii_digit()) && fraction.len() <= 8;
    format!("{whole}{fraction:0<8}").parse().ok().filter(|_| is_sound)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_print_exactly_and_without_trailing_zeros() {
        assert_eq!(Price::whole(200).to_string(), "200");
        assert_eq!(Price::from_raw(0).to_string(), "0");
        assert_eq!(Price::from_raw(-1).to_string(), "-0.00000001");
        assert_eq!(Price::from_raw(i64::MIN).to_string(), "-92233720368.54775808");
        assert_eq!(Percent::from_raw(250_000_000).to_string(), "2.5%");
    }

    #[test]
    fn what_is_printed_reads_back() {
        for raw in [0, -1, 1_250_000_000, i64::MIN, i64::MAX] {
            assert_eq!(from_decimal(&decimal(raw)), Some(raw));
        }
        for text in ["", "-", ".5", "1,5", "1.-5", "1.2.3", "0.000000001", "92233720369"] {
            assert_eq!(from_decimal(text), None, "{text}");
        }
    }
}
