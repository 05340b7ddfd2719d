//! Numbers as people write them. One that can be read in two ways is refused.

use std::fmt::Display;
use std::ops::RangeInclusive;

use rust_decimal::Decimal;
use uncross_core::{Percent, Price};

use crate::report::quoted;
use crate::value::month;

/// The decimal mark of a file, where it has a clear one. It settles `1.250` and `1,250`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Notation {
    mark: Option<char>,
    /// Whether a number of the file surely groups its digits with the other mark.
    groups: bool,
}

impl Notation {
    /// The decimal point.
    pub const POINT: Notation = Notation { mark: Some('.'), groups: false };
    const UNKNOWN: Notation = Notation { mark: None, groups: false };

    /// What the numbers among these cells show. Commas between cells count for the point.
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>, delimiter: u8) -> Notation {
        // Excel keeps a percentage or a tick table with points as text, so plain numbers count first.
        let mut seen = [(delimiter == b',', false), (false, false)];
        let mut groups = false;
        for cell in cells.filter(|cell| is_numeric(cell)) {
            let (point, comma) = &mut seen[usize::from(cell.contains(['%', ':']))];
            for word in cell.split([' ', ':']) {
                let Ok((_, Some(mark))) = split(word.trim_end_matches('%'), Notation::UNKNOWN)
                else {
                    continue;
                };
                *(if mark == '.' { &mut *point } else { &mut *comma }) = true;
                groups |= word.contains('.') && word.contains(',');
            }
        }
        let (point, comma) = seen[usize::from(seen[0] == (false, false))];
        let mark = (point != comma).then_some(if point { '.' } else { ',' });
        Notation { mark, groups: groups && mark.is_some() }
    }

    /// Whether the mark is the comma.
    pub fn is_comma(self) -> bool {
        self.mark == Some(',')
    }

    pub(crate) fn price(self, text: &str) -> Result<Price, String> {
        self.hundred_millionths(text).map(Price::from_raw)
    }

    pub(crate) fn percent(self, text: &str) -> Result<Percent, String> {
        let number = text.strip_suffix('%');
        let percent = Percent::from_raw(self.hundred_millionths(number.unwrap_or(text).trim())?);
        if number.is_none() && percent.raw() > 0 && percent < Percent::whole(1) {
            let share = Percent::from_raw(percent.raw() * 100);
            return Err(format!("{} could be {percent} or {share}; add the % sign", quoted(text)));
        }
        Ok(percent)
    }

    pub(crate) fn whole<T>(self, text: &str, range: RangeInclusive<T>) -> Result<T, String>
    where
        T: TryFrom<i128> + PartialOrd + Display,
    {
        let groups = text.split_once(['.', ',']).filter(|(lead, _)| leads(lead));
        if self.mark.is_some_and(|mark| text.contains(mark))
            && let Some((lead, "000")) = groups
        {
            return Err(format!("{} could be {lead} or {lead}000; write it so", quoted(text)));
        }
        // Here the mark that is not the file's decimal mark can only group digits.
        let grouped = self.mark.and_then(|mark| self.decimal(&format!("{text}{mark}0")).ok());
        let number =
            grouped.filter(|_| text.contains(['.', ','])).map_or_else(|| self.decimal(text), Ok)?;
        let whole = T::try_from(number.mantissa()).ok().filter(|_| number.scale() == 0);
        whole.filter(|whole| range.contains(whole)).ok_or_else(|| {
            let (first, last) = (range.start(), range.end());
            format!("{} is not a whole number from {first} to {last}", quoted(text))
        })
    }

    fn hundred_millionths(self, text: &str) -> Result<i64, String> {
        let number = self.decimal(text)?;
        let Some(missing) = 8_u32.checked_sub(number.scale()) else {
            return Err(format!("{} has more than 8 decimals", quoted(text)));
        };
        // A mantissa has 96 bits, so this fits.
        let raw = number.mantissa() * 10_i128.pow(missing);
        raw.try_into().map_err(|_| format!("{} is too large", quoted(text)))
    }

    /// A number of either notation, with any grouping, unless it is negative or has two readings.
    pub fn decimal(self, text: &str) -> Result<Decimal, String> {
        let unsigned = &text.strip_prefix('+').unwrap_or(text).replace(char::is_whitespace, " ");
        let number = match unsigned.split_once(['e', 'E']) {
            None => split(unsigned, self).map(|(plain, _)| Decimal::from_str_exact(&plain).ok()),
            Some((digits, power)) => scientific(digits, power),
        };
        let number = number.and_then(|number| number.ok_or(Unreadable::TooLong));
        number.map(|number| number.normalize()).map_err(|cause| {
            let (shown, [whole, point]) = (quoted(text), ["", "."].map(|to| with_mark(text, to)));
            match cause {
                Unreadable::Malformed
                    if text.starts_with(['-', '\u{2212}']) && text.contains(char::is_numeric) =>
                {
                    format!("{shown} cannot be negative")
                }
                Unreadable::Malformed if is_date_of_excel(text) => {
                    format!("{shown} is what Excel makes of a number with a point; use a comma")
                }
                Unreadable::Malformed => format!("{shown} is not a number"),
                Unreadable::TooLong => format!("{shown} has too many digits"),
                Unreadable::Rounded => format!("{shown} may have lost digits; write it in full"),
                Unreadable::Ambiguous => format!(
                    "{shown} could be {whole} or {point} in this file; write {whole} or {point}0"
                ),
            }
        })
    }
}

enum Unreadable {
    Malformed,
    Ambiguous,
    TooLong,
    Rounded,
}

fn with_mark(text: &str, mark: &str) -> String {
    text.replace(['.', ','], mark)
}

/// In Bulgarian it reads `24.5` as a day and a month, and shows `24.май`.
fn is_date_of_excel(text: &str) -> bool {
    text.split_once('.').is_some_and(|(first, second)| {
        [(first, second), (second, first)].iter().any(|(a, b)| digits(a) && month(b).is_some())
    })
}

fn digits(part: &str) -> bool {
    !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a grouped number can start so.
fn leads(part: &str) -> bool {
    digits(part) && part.len() <= 3 && !part.starts_with('0')
}

pub(crate) fn is_numeric(cell: &str) -> bool {
    cell.chars().all(|c| c.is_ascii_digit() || ".,:% ".contains(c))
}

/// Spreadsheets write a small tick as `1E-04`, exactly, but round what they write as `2.5E+11`.
fn scientific(digits: &str, power: &str) -> Result<Option<Decimal>, Unreadable> {
    let (plain, _) = split(&with_mark(digits, "."), Notation::POINT)?;
    let decimals = digits.split_once(['.', ',']).map_or(0, |(_, fraction)| fraction.len());
    match power.parse::<i8>() {
        Ok(power) if isize::from(power) <= decimals as isize => {
            Ok(Decimal::from_scientific(&format!("{plain}e{power}")).ok())
        }
        Ok(_) => Err(Unreadable::Rounded),
        Err(_) => Err(Unreadable::Malformed),
    }
}

/// The number with a decimal point and no grouping, and the decimal mark that it had.
fn split(text: &str, notation: Notation) -> Result<(String, Option<char>), Unreadable> {
    let last_mark = text.chars().rfind(|c| matches!(c, '.' | ','));
    let mark = last_mark.filter(|mark| text.matches(*mark).count() == 1);
    let (whole, fraction) = mark.and_then(|mark| text.split_once(mark)).unwrap_or((text, "0"));
    if mark.is_some()
        && mark != notation.mark
        && leads(whole)
        && digits(fraction)
        && fraction.len() == 3
    {
        let grouped = notation.groups.then(|| (format!("{whole}{fraction}.0"), None));
        return grouped.ok_or(Unreadable::Ambiguous);
    }
    let whole = if whole.is_empty() && mark.is_some() { "0" } else { whole };
    let grouped = |separator: char| {
        let mut groups = whole.split(separator);
        groups.next().is_some_and(leads) && groups.all(|group| digits(group) && group.len() == 3)
    };
    if !digits(fraction) || !(digits(whole) || " .,'\u{2019}_".chars().any(grouped)) {
        return Err(Unreadable::Malformed);
    }
    Ok((format!("{}.{fraction}", whole.replace(|c: char| !c.is_ascii_digit(), "")), mark))
}

#[cfg(test)]
mod tests {
    use super::*;

    const UNKNOWN: Notation = Notation::UNKNOWN;

    #[test]
    fn a_number_with_one_reading_needs_no_notation() {
        for (text, expected) in [
            ("12,5", "12.5"),
            ("0,125", "0.125"),
            ("1234,567", "1234.567"),
            ("1.234,5", "1234.5"),
            ("1,234.500", "1234.5"),
            ("1 234,567", "1234.567"),
            ("1.000.000", "1000000"),
            ("1'000", "1000"),
            (".5", "0.5"),
            ("+7", "7"),
            ("1E-04", "0.0001"),
            ("5,00E-04", "0.0005"),
            ("1.2245E+03", "1224.5"),
            ("3.0000000000", "3"),
        ] {
            assert_eq!(UNKNOWN.price(text).unwrap().to_string(), expected, "{text}");
        }
    }

    #[test]
    fn any_other_is_refused_with_its_cause() {
        for (text, cause) in [
            ("1,250", "could be 1250 or 1.250"),
            ("1.250", "write 1250 or 1.2500"),
            ("1,25,0", "not a number"),
            ("1.2.3", "not a number"),
            ("12 50", "not a number"),
            ("", "not a number"),
            ("NaN", "not a number"),
            ("24.май", "what Excel makes"),
            ("-1", "negative"),
            ("2.5E+11", "lost digits"),
            ("0.000000001", "8 decimals"),
            ("99999999999999", "too large"),
            ("1E-100", "too many digits"),
            ("999999999999999999999999999999999", "too many digits"),
        ] {
            let error = UNKNOWN.price(text).unwrap_err();
            assert!(error.contains(cause), "{text}: {error}");
        }
        assert!(UNKNOWN.percent("0.05").unwrap_err().contains("0.05% or 5%"));
        assert!(UNKNOWN.whole("1.5", 0..=9_u8).is_err());
    }

    #[test]
    fn in_a_whole_number_the_other_mark_groups_digits() {
        let whole = |mark, text| Notation { mark, groups: false }.whole(text, 0..=u32::MAX).ok();
        assert_eq!(whole(Some('.'), "1,000"), Some(1000));
        assert_eq!(whole(Some(','), "1.000"), Some(1000));
        assert_eq!(whole(Some(','), "1,00"), Some(1));
        assert_eq!((whole(Some(','), "1,000"), whole(Some('.'), "250.000")), (None, None));
        for (mark, text) in [(None, "1,000"), (Some('.'), "1,5"), (Some('.'), ""), (Some('.'), "+")]
        {
            assert_eq!(whole(mark, text), None, "{text}");
        }
    }

    #[test]
    fn a_file_s_other_numbers_settle_its_decimal_mark() {
        let read = |cells: &[&str], delimiter, text| {
            let notation = Notation::of(cells.iter().copied(), delimiter);
            notation.price(text).ok().map(|price| price.to_string())
        };
        assert_eq!(read(&["2,5%"], b';', "1,250").as_deref(), Some("1.25"));
        assert_eq!(read(&[], b',', "1.250").as_deref(), Some("1.25"));
        assert_eq!(read(&["2,5", "2.5%", "0:0.01"], b';', "1,250").as_deref(), Some("1.25"));
        assert_eq!(read(&["1.002,5"], b';', "1.250").as_deref(), Some("1250"));
        assert_eq!(read(&["1,002.5"], b',', "1,250").as_deref(), Some("1250"));
        assert_eq!(read(&["2,5"], b';', "1.250"), None);
        assert_eq!(read(&["2,5"], b',', "1.250"), None);
        assert_eq!(read(&["2,5", "0.1"], b';', "1,250"), None);
        assert_eq!(read(&["Version 2,5"], b';', "1,250"), None);
    }
}
