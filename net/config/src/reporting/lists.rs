//! Reads exchange rates, market makers' notices, and the depository's confirmations.

use std::collections::HashMap;
use std::path::Path;

use arrayvec::ArrayString;
use jiff::civil::Date;
use serde::Serialize;
use uncross_core::Price;

use super::{Layout, Rows, read, read_in};
use crate::report::{quoted, suggestion};
use crate::{Config, members, value};

/// The code of a member of the venue.
pub(super) fn member(text: &str, config: &Config) -> Result<ArrayString<5>, String> {
    let codes = || config.members.iter().map(|member| member.firm.code.as_str());
    match members::code(text)? {
        code if codes().any(|known| known == code.as_str()) => Ok(code),
        code => Err(format!("{code} is no member; {}", suggestion(text, codes()))),
    }
}

/// What one unit of a currency is worth in the reporting currency, for the trades of one date.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is a column of the file")]
pub struct Rate {
    pub date: Date,
    pub currency: ArrayString<3>,
    pub rate: Price,
}

impl Rate {
    /// Their file in a venue's folder.
    pub const FILE: &str = "rates.csv";

    /// A venue's rates.
    pub fn read(venue: &Path) -> Rows<Rate> {
        const LAYOUT: Layout =
            Layout::new(&[&["date", "дата"], &["currency", "валута"], &["rate", "курс"]], 3);
        let mut lines = HashMap::new();
        read_in(venue, Rate::FILE, LAYOUT, |row| {
            row.refuse_split_number("rate");
            let rate = row.need("rate", |text| match row.table.notation.price(text)? {
                rate if rate.raw() > 0 && rate <= Price::whole(1_000_000) => Ok(rate),
                _ => Err("must be above zero and at most 1000000".to_owned()),
            });
            let currency = row.need("currency", value::currency);
            let (date, currency) = row.need("date", value::date).zip(currency)?;
            row.claim("currency", (date, currency), &mut lines);
            Some(Rate { date, currency, rate: rate? })
        })
    }
}

/// A market maker has given notice that it cannot quote on a day (MM-5).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Notice {
    /// The day.
    pub date: Date,
    /// The market maker.
    pub member: ArrayString<5>,
    /// The instrument's security id; `None` for all.
    pub instrument: Option<u64>,
}

impl Notice {
    /// Their file in a venue's folder.
    pub const FILE: &str = "market-maker-notices.csv";

    /// A venue's notices. One may name a member or a security id that has since gone.
    pub fn read(venue: &Path, config: &Config) -> Rows<Notice> {
        const LAYOUT: Layout = Layout::new(&[&["date"], &["member"], &["instrument", "symbol"]], 2);
        let listed = || config.instruments.iter().map(|listing| &listing.instrument);
        read_in(venue, Notice::FILE, LAYOUT, |row| {
            let instrument = row.get("instrument", |text| {
                let named = listed().find(|it| it.symbol.eq_ignore_ascii_case(text));
                named.map(|it| it.security_id).or(text.parse().ok()).ok_or_else(|| {
                    let hint = suggestion(text, listed().map(|it| it.symbol.as_str()));
                    format!("{} is no symbol or security id; {hint}", quoted(text))
                })
            });
            let member = row.need("member", members::code);
            Some(Notice { date: row.need("date", value::date)?, member: member?, instrument })
        })
    }
}

/// The depository says that a trade has settled (SET-8).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Confirmation {
    /// The trade's code, in capitals.
    pub trade_code: String,
    /// When it settled.
    pub settled_on: Date,
    /// Its line in the file.
    pub line: usize,
}

impl Confirmation {
    /// Reads such a file. It may have any other columns, as when it is the report sent back.
    pub fn read(path: &Path) -> Rows<Confirmation> {
        const LAYOUT: Layout =
            Layout::new(&[&["trade_code", "trade"], &["settled_on", "settled"]], 2);
        read(path, Layout { takes_others: true, ..LAYOUT }, |row| {
            let code = row.need("trade_code", |text| value::code(text, 52, ""));
            // An empty date is a trade that has not settled yet.
            let settled_on = row.get("settled_on", value::date)?;
            Some(Confirmation {
                trade_code: code?.to_ascii_uppercase(),
                settled_on,
                line: row.line(),
            })
        })
    }
}
