//! Words, and the numbers, dates and names in them.

use std::str::{FromStr, SplitWhitespace};

use jiff::civil::Date;
use rust_decimal::Decimal;
use serde::Serialize;
use serde::de::{DeserializeOwned, IntoDeserializer};
use uncross_config::saved::twin_remark;
use uncross_core::{Percent, Price};

use crate::clock::SECOND_NS;

/// A value, or the cause that a [`ReadError`](super::ReadError) gives.
pub(crate) type Read<T> = Result<T, String>;

/// A word of the user's for a message, cut short if it is long.
pub(crate) fn quoted(word: &str) -> String {
    match word.char_indices().nth(60) {
        Some((end, _)) => format!("`{}...`", &word[..end]),
        None => format!("`{word}`{}", twin_remark(word)),
    }
}

/// What is left of a statement.
#[derive(Clone)]
pub(crate) struct Words<'a>(SplitWhitespace<'a>);

impl<'a> Iterator for Words<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        self.0.next()
    }
}

impl<'a> Words<'a> {
    pub(crate) fn new(statement: &'a str) -> Words<'a> {
        Words(statement.split_whitespace())
    }

    pub(crate) fn need(&mut self, what: &str) -> Read<&'a str> {
        self.next().ok_or_else(|| format!("{what} is missing"))
    }

    pub(crate) fn keyword(&mut self, what: &str) -> Read<String> {
        self.need(what).map(str::to_ascii_lowercase)
    }

    /// Takes the next word if it is this keyword.
    pub(crate) fn accept(&mut self, keyword: &str) -> bool {
        let found = self.clone().next().is_some_and(|word| word.eq_ignore_ascii_case(keyword));
        found && self.next().is_some()
    }

    pub(crate) fn end(&mut self) -> Read<()> {
        self.next().map_or(Ok(()), |word| Err(format!("{} is one word too many", quoted(word))))
    }

    /// Hands each remaining `KEY` or `KEY=VALUE` to `take`, which says whether it knows the key.
    pub(crate) fn settings(
        &mut self,
        mut take: impl FnMut(&Setting<'a>) -> Read<bool>,
    ) -> Read<()> {
        if self.clone().any(|word| word.starts_with('=')) {
            return Err("write KEY=VALUE with no blank before or after the `=`".into());
        }
        let mut seen = Vec::new();
        for word in self {
            let (key, value) = word.split_once('=').map_or((word, None), |(k, v)| (k, Some(v)));
            let setting = Setting { key: key.to_ascii_lowercase(), value };
            if seen.contains(&setting.key) {
                return Err(format!("{} is given twice", quoted(key)));
            }
            if !take(&setting).map_err(|cause| format!("{}: {cause}", setting.key))? {
                return Err(format!("{} is not an option of this statement", quoted(key)));
            }
            seen.push(setting.key);
        }
        Ok(())
    }
}

/// `KEY` or `KEY=VALUE`.
pub(crate) struct Setting<'a> {
    /// In lower case.
    pub key: String,
    value: Option<&'a str>,
}

impl<'a> Setting<'a> {
    pub(crate) fn value(&self) -> Read<&'a str> {
        let value = self.value.filter(|value| !value.is_empty());
        value.ok_or_else(|| format!("the value is missing: write {}=VALUE", self.key))
    }

    pub(crate) fn read<T>(&self, read: impl FnOnce(&str) -> Read<T>) -> Read<T> {
        read(self.value()?)
    }

    /// The value, or nothing for `none` or `off`.
    pub(crate) fn optional<T>(&self, read: impl FnOnce(&str) -> Read<T>) -> Read<Option<T>> {
        let value = self.value()?;
        let absent = value.eq_ignore_ascii_case("none") || value.eq_ignore_ascii_case("off");
        if absent { Ok(None) } else { read(value).map(Some) }
    }

    /// A key alone is on.
    pub(crate) fn switch(&self) -> Read<bool> {
        match self.value.map(str::to_ascii_lowercase).as_deref() {
            None | Some("on") => Ok(true),
            Some("off") => Ok(false),
            Some(other) => Err(format!("{} is neither `on` nor `off`", quoted(other))),
        }
    }
}

fn digits(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

pub(crate) fn whole<T: FromStr>(word: &str) -> Read<T> {
    if !digits(word) {
        return Err(format!("{} is not a whole number: write digits only", quoted(word)));
    }
    word.parse().map_err(|_| format!("{} is too large", quoted(word)))
}

/// In hundred-millionths. The sign is kept: whether a price may be negative is the core's to say.
fn decimal(word: &str) -> Read<i64> {
    let unsigned = word.strip_prefix('-').unwrap_or(word);
    let (units, decimals) = unsigned.split_once('.').unwrap_or((unsigned, "0"));
    if !digits(units) || !digits(decimals) {
        let form = "write it like 1234.5";
        return Err(format!("{} is not a number: {form}", quoted(word)));
    }
    if decimals.trim_end_matches('0').len() > 8 {
        return Err(format!("{} has more than 8 decimals", quoted(word)));
    }
    let number = Decimal::from_str(word).ok();
    let raw = number.and_then(|number| number.checked_mul(Price::SCALE.into())?.try_into().ok());
    raw.ok_or_else(|| format!("{} is too large", quoted(word)))
}

pub(crate) fn price(word: &str) -> Read<Price> {
    decimal(word).map(Price::from_raw)
}

pub(crate) fn percent(word: &str) -> Read<Percent> {
    let number = word.strip_suffix('%');
    let number = number.ok_or_else(|| format!("{} is not a percentage like 2.5%", quoted(word)))?;
    decimal(number).map(Percent::from_raw)
}

/// `LOW..HIGH`
pub(crate) fn range<T>(word: &str, read: impl Fn(&str) -> Read<T>) -> Read<(T, T)> {
    let (low, high) = split(word, "..", "LOW..HIGH")?;
    Ok((read(low)?, read(high)?))
}

/// The two parts of a word that is meant to look like `form`.
pub(crate) fn split<'a>(word: &'a str, at: &str, form: &str) -> Read<(&'a str, &'a str)> {
    word.split_once(at).ok_or_else(|| format!("{} is not of the form {form}", quoted(word)))
}

pub(crate) fn date(word: &str) -> Read<Date> {
    let shaped = word.split('-').map(str::len).eq([4, 2, 2]);
    let date = word.parse().ok().filter(|_| shaped);
    date.ok_or_else(|| format!("{} is not a date: write YYYY-MM-DD", quoted(word)))
}

/// Nanoseconds since midnight.
pub(crate) fn time_of_day(word: &str) -> Read<u64> {
    let part = |text: &str, widths: [usize; 2], end: u64| {
        whole(text).ok().filter(|&number: &u64| widths.contains(&text.len()) && number < end)
    };
    let mut parts = word.splitn(3, ':');
    let hours = parts.next().and_then(|text| part(text, [1, 2], 24));
    let minutes = parts.next().and_then(|text| part(text, [2, 2], 60));
    let seconds = parts.next().map_or(Some(0), |text| part(text, [2, 2], 60));
    match (hours, minutes, seconds) {
        (Some(hours), Some(minutes), Some(seconds)) => {
            Ok((hours * 3600 + minutes * 60 + seconds) * SECOND_NS)
        }
        _ => {
            Err(format!("{} is not a time: write HH:MM or HH:MM:SS, up to 23:59:59", quoted(word)))
        }
    }
}

/// Whole seconds, up to a day, as nanoseconds.
pub(crate) fn seconds(word: &str) -> Read<u64> {
    match whole(word)? {
        seconds @ 0..=86_400_u64 => Ok(seconds * SECOND_NS),
        _ => Err(format!("{} seconds is more than a day", quoted(word))),
    }
}

/// A variant of one of the core's enums, by the name that it has in every text format.
pub(crate) fn named<T: DeserializeOwned>(word: &str) -> Read<T> {
    T::deserialize(word.to_ascii_lowercase().into_deserializer()).map_err(
        |error: serde::de::value::Error| match error.to_string().rsplit_once(", expected ") {
            Some((_, names)) => format!("{} is not known here: write {names}", quoted(word)),
            None => error.to_string(),
        },
    )
}

/// The word that [`named`] reads.
pub(crate) fn spelling(value: impl Serialize) -> String {
    match serde_json::json!(value) {
        serde_json::Value::String(name) => name,
        other => other.to_string(),
    }
}
