//! What the post-trade reports need beside the journal: settings, and files that may be absent.
//! A fault in one of these files never stops a venue.

mod clients;
mod fees;
mod lists;
mod settings;

use std::path::Path;

pub use self::clients::{Clients, Identity, Party, Person};
pub use self::fees::{Fee, FeeKind, Role};
pub use self::lists::{Confirmation, Notice, Rate};
pub(crate) use self::settings::{KEYS, read as read_settings};
pub use self::settings::{Mandate, OtrLimits, Settings, Sponsors, Transactions};
use crate::report::Report;
use crate::table::{Column, Row, Table};
use crate::text::{self, CSV};
use crate::{Faults, Remark, folder};

/// A file's rows, with notes on what was assumed; or every fault.
pub type Rows<T> = Result<(Vec<T>, Vec<Remark>), Faults>;

/// What a table's header has.
#[derive(Clone, Copy)]
struct Layout {
    columns: &'static [Column],
    /// How many of the first ones it must have.
    needed: usize,
    takes_others: bool,
}

impl Layout {
    const fn new(columns: &'static [Column], needed: usize) -> Layout {
        Layout { columns, needed, takes_others: false }
    }
}

/// Reads a file of the venue's folder. One that is not there has no rows.
fn read_in<T>(
    venue: &Path,
    name: &str,
    layout: Layout,
    row: impl FnMut(Row) -> Option<T>,
) -> Rows<T> {
    let path = folder::saved_as(venue, name);
    if path.exists() { read(&path, layout, row) } else { Ok(Default::default()) }
}

fn read<T>(path: &Path, layout: Layout, row: impl FnMut(Row) -> Option<T>) -> Rows<T> {
    let report = Report::new(path);
    let rows = text::read(path, CSV, &report).and_then(|text| parse(&text, layout, &report, row));
    match finish(report, rows.is_some()) {
        (faults, notes) if faults.is_empty() => Ok((rows.unwrap_or_default(), notes)),
        (faults, _) => Err(Faults(faults)),
    }
}

fn parse<T>(
    text: &str,
    Layout { columns, needed, takes_others }: Layout,
    report: &Report,
    row: impl FnMut(Row) -> Option<T>,
) -> Option<Vec<T>> {
    let table = Table::parse(text, columns, report)?;
    table.refuse_unknown_if(columns, |_| !takes_others);
    columns[..needed].iter().for_each(|column| table.require(column[0], "every row needs it"));
    Some(table.rows().filter_map(row).collect())
}

/// The faults and the notes. A header with no rows is no fault here.
fn finish(report: Report, has_header: bool) -> (Vec<Remark>, Vec<Remark>) {
    let (mut faults, notes) = report.finish();
    faults.retain(|fault| fault.line.is_some() || !has_header);
    (faults, notes)
}
