//! Reads `fees.csv`: the fee schedule (SET-6).

use std::path::Path;

use arrayvec::ArrayString;
use jiff::civil::Date;
use serde::{Serialize, Serializer};
use uncross_core::{Amount, InstrumentKind, Percent};

use super::{Layout, Rows, read_in};
use crate::report::{quoted, suggestion};
use crate::settings::named;
use crate::table::Row;
use crate::value::{self, choice};
use crate::{Config, instruments};

const LAYOUT: Layout = Layout::new(
    &[
        &["fee"],
        &["percent", "rate"],
        &["fixed"],
        &["minimum", "min"],
        &["maximum", "max"],
        &["member"],
        &["segment"],
        &["kind", "instrument type"],
        &["role"],
        &["from"],
        &["until"],
    ],
    1,
);

named! {
    /// What a fee is for.
    #[non_exhaustive]
    FeeKind {
        /// A side of a trade.
        Trade = "trade",
        /// A cancellation that was granted (SUP-4).
        Cancellation = "cancellation",
    }
}

named! {
    /// How one side came to trade.
    #[non_exhaustive]
    Role {
        /// By a market maker's quote.
        Quote = "quote",
        /// By an order in an auction, or that met another resting one.
        Auction = "auction",
        /// By an incoming order.
        Aggressive = "aggressive",
        /// By a resting order.
        Passive = "passive",
        /// Off the book.
        OffBook = "off-book",
    }
}

/// A row of the schedule. It holds for a side that meets each condition that is not `None`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is a column of the file")]
pub struct Fee {
    #[serde(serialize_with = "shown")]
    pub fee: FeeKind,
    pub percent: Percent,
    pub fixed: Amount,
    pub minimum: Option<Amount>,
    pub maximum: Option<Amount>,
    pub member: Option<ArrayString<5>>,
    pub segment: Option<String>,
    pub kind: Option<InstrumentKind>,
    #[serde(serialize_with = "shown_if_any")]
    pub role: Option<Role>,
    pub from: Option<Date>,
    pub until: Option<Date>,
}

fn shown<S: Serializer>(kind: &FeeKind, serializer: S) -> Result<S::Ok, S::Error> {
    kind.name().serialize(serializer)
}

fn shown_if_any<S: Serializer>(role: &Option<Role>, serializer: S) -> Result<S::Ok, S::Error> {
    role.map(Role::name).serialize(serializer)
}

impl Fee {
    /// Its file in a venue's folder.
    pub const FILE: &str = "fees.csv";

    /// A venue's schedule, in order.
    pub fn read(venue: &Path, config: &Config) -> Rows<Fee> {
        read_in(venue, Fee::FILE, LAYOUT, |row| Fee::of(row, config))
    }

    fn of(row: Row, config: &Config) -> Option<Fee> {
        let (number, currency) = (row.table.notation, config.reporting.currency);
        let amount = |column| {
            row.refuse_split_number(column);
            row.get(column, |text| match number.price(value::bare(text, &currency))? {
                amount if amount.raw() % (Amount::SCALE / 100) == 0 => Ok(amount),
                _ => Err(format!("{} has more than 2 decimals", quoted(text))),
            })
        };
        row.refuse_split_number("percent");
        let percent = row.get("percent", |text| match number.percent(text)? {
            percent if percent <= Percent::whole(100) => Ok(percent),
            _ => Err("must be at most 100%".to_owned()),
        });
        let (minimum, maximum) = (amount("minimum"), amount("maximum"));
        if minimum.zip(maximum).is_some_and(|(least, most)| least > most) {
            row.fault("maximum", "is below the minimum");
        }
        let (from, until) = (row.get("from", value::date), row.get("until", value::date));
        if from.zip(until).is_some_and(|(from, until)| from > until) {
            row.fault("until", "is before the first date");
        }
        let segment = row.get("segment", |text| {
            let names = || config.segments.iter().map(|segment| segment.name.as_str());
            let found = names().find(|name| name.eq_ignore_ascii_case(text)).map(str::to_owned);
            let hint = || suggestion(text, names());
            found.ok_or_else(|| format!("{} is not in venue.toml; {}", quoted(text), hint()))
        });
        Some(Fee {
            percent: percent.unwrap_or(Percent::whole(0)),
            fixed: amount("fixed").unwrap_or_default(),
            minimum,
            maximum,
            member: row.get("member", |text| super::lists::member(text, config)),
            segment,
            kind: row.get("kind", instruments::kind),
            role: row.get("role", |text| choice(text, Role::ALL, Role::name)),
            from,
            until,
            fee: row.need("fee", |text| choice(text, FeeKind::ALL, FeeKind::name))?,
        })
    }
}
