//! The data types of FIX.

use std::fmt;

use jiff::Timestamp;
use jiff::civil::{self, Date};
use jiff::tz::Offset;

use crate::frame::digits;

pub(crate) const SECOND_NS: u64 = 1_000_000_000;
const DECIMALS: usize = 8;

/// Nanoseconds since 1970. It prints as a UTCTimestamp, with milliseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Time(pub u64);

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = Timestamp::from_nanosecond(self.0.into()).expect("64 bits end before 2555");
        time.strftime("%Y%m%d-%H:%M:%S%.3f").fmt(f)
    }
}

/// `YYYYMMDD`
pub(crate) fn date(text: &str) -> Option<Date> {
    let number = digits(text.as_bytes()).filter(|_| text.len() == 8)?;
    Date::new((number / 10_000) as i16, (number / 100 % 100) as i8, (number % 100) as i8).ok()
}

/// A UTCTimestamp in nanoseconds since 1970. It may have up to nine decimals, as later FIX allows.
pub(crate) fn time_ns(text: &str) -> Option<i128> {
    let (day, clock) = text.split_once('-')?;
    let (clock, fraction) = clock.split_once('.').unwrap_or((clock, "0"));
    let mut parts = clock.split(':').map(|it| digits(it.as_bytes()).filter(|_| it.len() == 2));
    let (hour, minute, second) = (parts.next()??, parts.next()??, parts.next()??);
    if parts.next().is_some() || fraction.len() > 9 || second > 60 {
        return None;
    }
    let fraction_ns = digits(fraction.as_bytes())? * 10_usize.pow(9 - fraction.len() as u32);
    // 60 is a leap second.
    let clock =
        civil::Time::new(hour as i8, minute as i8, second.min(59) as i8, fraction_ns as i32);
    Some(Offset::UTC.to_timestamp(date(day)?.to_datetime(clock.ok()?)).ok()?.as_nanosecond())
}

pub(crate) fn is_decimal(text: &str) -> bool {
    let text = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    whole.len() + fraction.len() > 0
        && whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit())
}

/// In hundred-millionths. `None` if that would round or overflow.
pub(crate) fn decimal(text: &str) -> Option<i128> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let fraction = fraction.trim_end_matches('0');
    let exact = is_decimal(text) && fraction.len() <= DECIMALS;
    exact.then(|| format!("{whole}{fraction:0<DECIMALS$}").parse().ok()).flatten()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_exact_or_refused() {
        assert_eq!(decimal("002000.00"), Some(200_000_000_000));
        assert_eq!(decimal("-.5"), Some(-50_000_000));
        assert_eq!(decimal("1.000000010000"), Some(100_000_001));
        for text in ["", ".", "-", "+1", "1e3", "1,5", "1.2.3", "0.000000001", &"9".repeat(40)] {
            assert_eq!(decimal(text), None, "{text}");
        }
    }

    #[test]
    fn times_read_back() {
        assert_eq!(Time(1_700_000_000_123_999_999).to_string(), "20231114-22:13:20.123");
        assert_eq!(Time(0).to_string(), "19700101-00:00:00.000");
        assert_eq!(time_ns("20231114-22:13:20.123"), Some(1_700_000_000_123_000_000));
        assert_eq!(time_ns("20231114-22:13:20"), Some(1_700_000_000_000_000_000));
        for text in ["20231114", "20230230-00:00:00", "20231114-24:00:00", "20231114-22:13:20."] {
            assert_eq!(time_ns(text), None, "{text}");
        }
    }
}
