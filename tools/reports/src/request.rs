//! What is asked for, and what comes of it.

use std::fmt;
use std::path::{Path, PathBuf};

use jiff::civil::Date;
use serde::Serialize;
use uncross_journal::Store;

/// A kind of report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Kind {
    /// What the depository is to settle, and what it has (SET-2, SET-3, SET-7, SET-8).
    Depository,
    /// Each member's trades (SET-4).
    Member,
    /// Each member's fees (SET-6).
    Fees,
    /// The day's prices and volumes, for the public.
    Bulletin,
    /// Accrued interest (BND).
    Bonds,
    /// How the market makers quoted (MM-11).
    MarketMaking,
    /// Order-to-trade ratios (OTR-4).
    Otr,
    /// The audit trail (ORD-2).
    Orders,
    /// Transaction reports, for the regulator (TXR).
    Transactions,
}

impl Kind {
    /// Every kind.
    pub const ALL: &[Kind] = {
        use Kind::*;
        &[Depository, Member, Fees, Bulletin, Bonds, MarketMaking, Otr, Orders, Transactions]
    };

    /// Its name in commands, which the names of its files start with.
    pub fn name(self) -> &'static str {
        serde_variant::to_variant_name(&self).unwrap_or_default()
    }

    /// The kind that writes a file of this name.
    pub fn of_file(name: &str) -> Option<Kind> {
        let starts =
            |kind: &Kind| name.strip_prefix(kind.name()).is_some_and(|it| it.starts_with('-'));
        Kind::ALL.iter().copied().find(starts)
    }
}

/// Where a venue's reports go by default, each day's in a folder named by its date.
pub fn folder(venue: &Path) -> PathBuf {
    venue.join("reports")
}

/// Which reports to make. [`make`](Request::make) makes them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Request {
    /// The venue's folder, and any archives.
    pub store: Store,
    /// They share one reading of the journal.
    pub kinds: Vec<Kind>,
    /// By default the last trading day, or the days that a file below is about.
    pub date: Option<Date>,
    /// Only this member's files.
    pub member: Option<String>,
    /// By default, the day's own in [`folder`].
    pub out: Option<PathBuf>,
    /// The depository's confirmations, to be read in and kept (SET-8).
    pub confirmations: Option<PathBuf>,
    /// The authority's answer, to be read in and kept (TXR-4).
    pub answer: Option<PathBuf>,
    /// Whether rejected transaction reports go again although nothing in them has changed.
    pub resend: bool,
    /// Whether transaction reports are zipped, whatever the configuration says.
    pub zip: bool,
}

impl Request {
    /// These kinds for the last day.
    pub fn new(store: impl Into<Store>, kinds: &[Kind]) -> Request {
        let (date, member, out, confirmations, answer, resend, zip) = Default::default();
        let (store, kinds) = (store.into(), kinds.to_vec());
        Request { store, kinds, date, member, out, confirmations, answer, resend, zip }
    }
}

/// What was written.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The days.
    pub dates: Vec<Date>,
    /// Whether every instrument has ended them.
    pub complete: bool,
    /// The files.
    pub files: Vec<PathBuf>,
    /// How many problems there are. Each kind's are all in a file `KIND-problems-DATE.csv`.
    pub problem_count: u64,
    /// The first hundred.
    pub problems: Vec<Problem>,
    /// What was assumed or left out.
    pub notes: Vec<String>,
}

/// Something that is missing from a report. Its cause may quote the authority.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Problem {
    /// The report.
    pub kind: Kind,
    /// A trade's code, a transaction's reference, or a symbol.
    pub subject: String,
    /// Why.
    pub cause: String,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = format!("{}: {}: {}", self.kind.name(), self.subject, self.cause);
        f.write_str(&text.replace(char::is_control, " "))
    }
}
