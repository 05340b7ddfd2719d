//! Names, switches, dates and times as people write them.

use std::time::Duration;

use arrayvec::ArrayString;
use jiff::SignedDuration;
use jiff::civil::{Date, Time};

use crate::report::{folded, quoted, suggestion};

/// The one of `all` that has this name.
pub(crate) fn choice<T: Copy>(
    text: &str,
    all: &[T],
    name: impl Fn(T) -> &'static str,
) -> Result<T, String> {
    let wanted = folded(text);
    all.iter().copied().find(|item| folded(name(*item)) == wanted).ok_or_else(|| {
        let names = all.iter().map(|item| name(*item));
        format!("{} is unknown; {}", quoted(text), suggestion(text, names))
    })
}

/// `None` for the word that leaves a setting to the venue, or turns it off.
pub(crate) fn unless<T>(
    word: &str,
    text: &str,
    parse: impl FnOnce(&str) -> Result<T, String>,
) -> Result<Option<T>, String> {
    if text.eq_ignore_ascii_case(word) { Ok(None) } else { parse(text).map(Some) }
}

pub(crate) fn switch(text: &str) -> Result<bool, String> {
    match text.to_lowercase().as_str() {
        "yes" | "y" | "true" | "on" | "1" | "да" | "ja" | "wahr" => Ok(true),
        "no" | "n" | "false" | "off" | "0" | "не" | "nein" | "falsch" => Ok(false),
        _ => Err(format!("{} is neither yes nor no", quoted(text))),
    }
}

/// A code of ASCII letters and digits, with `signs` allowed after the first.
pub(crate) fn code(text: &str, length_max: usize, signs: &str) -> Result<String, String> {
    let fits = text.len() <= length_max
        && text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || signs.contains(c));
    fits.then(|| text.to_owned()).ok_or_else(|| {
        let signs = if signs.is_empty() { String::new() } else { format!(", or {signs} inside") };
        format!("{} must be 1 to {length_max} Latin letters or digits{signs}", quoted(text))
    })
}

/// So many Latin letters, in capitals, as in `example`.
fn letters<const LENGTH: usize>(text: &str, example: &str) -> Result<ArrayString<LENGTH>, String> {
    let fits = text.len() == LENGTH && text.bytes().all(|byte| byte.is_ascii_alphabetic());
    let capitals = ArrayString::from(&text.to_ascii_uppercase()).ok().filter(|_| fits);
    let count = if LENGTH == 2 { "two" } else { "three" };
    capitals.ok_or_else(|| format!("{} is not {count} letters, such as {example}", quoted(text)))
}

pub(crate) fn currency(text: &str) -> Result<ArrayString<3>, String> {
    letters(text, "EUR")
}

pub(crate) fn country(text: &str) -> Result<ArrayString<2>, String> {
    letters(text, "BG")
}

/// The characters that make a spreadsheet take a cell for a formula, or us a line for a comment.
pub(crate) const FORMULA_STARTS: [char; 5] = ['=', '+', '-', '@', '#'];

/// A name for people, without the apostrophe that kept it from being a formula.
pub(crate) fn name(text: &str) -> Result<String, String> {
    if text.chars().count() > 200 || text.contains(char::is_control) {
        return Err(format!("{} must be at most 200 printable characters", quoted(text)));
    }
    let guarded = text.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_STARTS));
    Ok(guarded.unwrap_or(text).to_owned())
}

/// An amount without the sign of its own currency, which Excel adds. With none named, that is EUR.
pub(crate) fn bare<'a>(amount: &'a str, currency: &str) -> &'a str {
    let signs: &[&str] = match currency.to_ascii_uppercase().as_str() {
        "" | "EUR" => &["€", "EUR"],
        "BGN" => &["лв.", "лв", "BGN"],
        "USD" => &["$", "USD"],
        _ => &[],
    };
    let without = |sign: &&str| amount.strip_suffix(sign).or_else(|| amount.strip_prefix(sign));
    signs.iter().find_map(without).map_or(amount, str::trim)
}

/// A date with its year in full. Dots put the day first; other marks must leave no doubt.
pub fn date(text: &str) -> Result<Date, String> {
    date_since(1970, text)
}

pub(crate) fn date_since(first_year: i16, text: &str) -> Result<Date, String> {
    let lower = text.to_lowercase();
    let bare = ["t00:00:00", "00:00:00", "0:00:00", "00:00", "0:00", "година", "год", "г", ""];
    let tidy = |c: char| c == '.' || c.is_whitespace();
    let bare = bare.iter().fold(lower.strip_suffix("ч.").unwrap_or(&lower), |text, suffix| {
        let text = text.trim_end_matches(tidy);
        text.strip_suffix(suffix).unwrap_or(text)
    });
    let parts = bare.split(|c| tidy(c) || "-/".contains(c)).filter(|part| !part.is_empty());
    let parts: Vec<&str> = parts.take(4).collect();
    let build = |year: &str, name: &str, day: &str| {
        let year = year.parse().ok().filter(|year| (first_year..=2500).contains(year))?;
        Date::new(year, name.parse().ok().or_else(|| month(name))?, day.parse().ok()?).ok()
    };
    let date = match parts[..] {
        [year, month, day] if year.len() == 4 => build(year, month, day),
        [day, month, year] if bare.contains('.') => build(year, month, day),
        [first, second, year] => match (build(year, second, first), build(year, first, second)) {
            (Some(one), Some(other)) if one != other => {
                return Err(format!("{} could be {one} or {other}; write it so", quoted(text)));
            }
            (one, other) => one.or(other),
        },
        [days] if days.len() == 5 && days.parse::<u16>().is_ok() => {
            return Err(format!(
                "{days} is Excel's count of days; give the column a date's format"
            ));
        }
        _ => None,
    };
    date.ok_or_else(|| format!("{} is not a date such as 2027-03-31", quoted(text)))
}

/// The number of a month, from three or more letters of its name in English or Bulgarian.
pub(crate) fn month(word: &str) -> Option<i8> {
    const NAMES: [&str; 2] = [
        "january february march april may june july august september october november december",
        "януари февруари март април май юни юли август септември октомври ноември декември",
    ];
    let word = Some(word.to_lowercase()).filter(|word| word.chars().count() >= 3)?;
    let mut months = NAMES.iter().flat_map(|names| names.split(' ').zip(1..));
    months.find(|(name, _)| name.starts_with(&word)).map(|(_, number)| number)
}

/// A time of day, with or without seconds and their fraction.
pub fn time(text: &str) -> Result<Time, String> {
    let text = text.strip_suffix("ч.").map_or(text, str::trim_end);
    let padded = if text.find(':') == Some(1) { format!("0{text}") } else { text.to_owned() };
    let plain = text.contains(':') && text.chars().all(|c| c.is_ascii_digit() || ":.".contains(c));
    let time = padded.parse().ok().filter(|_| plain);
    time.ok_or_else(|| format!("{} is not a time from 00:00 to 23:59:59", quoted(text)))
}

/// A length of time of at most a day, with its unit.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let signed: Option<SignedDuration> = text.to_lowercase().parse().ok();
    let within = signed.filter(|signed| *signed <= SignedDuration::from_hours(24));
    within.and_then(|signed| signed.try_into().ok()).ok_or_else(|| {
        format!("{} is not a length of time up to a day, such as 30s, 2m or 500ms", quoted(text))
    })
}

/// What [`duration`] reads back.
pub(crate) fn duration_text(duration: Duration) -> String {
    format!("{:#}", SignedDuration::try_from(duration).unwrap_or(SignedDuration::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_date_is_taken_only_where_it_has_one_reading() {
        for text in ["2027-03-14", "14.3.2027 г.", "14/03/2027", "3/14/2027", "2027/03/14 00:00"] {
            assert_eq!(date(text), Ok(jiff::civil::date(2027, 3, 14)), "{text}");
        }
        for text in [
            "21.12.2026г",
            "21.12.2026\u{a0}Г.",
            "21. 12. 2026 год.",
            "21.12.2026 г. 0:00",
            "21.12.2026 г. 00:00:00 ч.",
            "21 декември 2026 г.",
            "21-Dec-2026",
        ] {
            assert_eq!(date(text), Ok(jiff::civil::date(2026, 12, 21)), "{text}");
        }
        assert_eq!(date("01.02.2027"), Ok(jiff::civil::date(2027, 2, 1)));
        assert!(date("01/02/2027").unwrap_err().contains("2027-02-01 or 2027-01-02"));
        for text in ["2027-02-29", "14.03.27", "46460", "14.03.2027 10:00", "9999-12-31", ""] {
            assert!(date(text).is_err(), "{text}");
        }
    }

    #[test]
    fn times_and_lengths_need_their_marks_and_units() {
        assert_eq!(time("9:30"), Ok(jiff::civil::time(9, 30, 0, 0)));
        assert_eq!(duration("2 min"), Ok(Duration::from_secs(120)));
        for text in ["930", "9.30", "24:00", "09:30+02:00"] {
            assert!(time(text).is_err(), "{text}");
        }
        for text in ["30", "-1s", "25h"] {
            assert!(duration(text).is_err(), "{text}");
        }
    }
}
