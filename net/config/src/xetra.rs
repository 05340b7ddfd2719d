//! What is particular to Deutsche Börse's list of tradable instruments.

use uncross_core::{Price, TickTable};

use crate::report::{folded, quoted};
use crate::table::{Column, Row, Table};

pub(crate) fn recognises(table: &Table) -> bool {
    table.has("ticksize1")
}

/// Whether a heading is a slip for one of ours, among the list's many that are of no use here.
pub(crate) fn is_misspelt(heading: &str, columns: &[Column]) -> bool {
    let heading = folded(heading);
    let is_near = |column: &Column| {
        let slips_max = if column[0].len() > 8 { 2 } else { 1 };
        strsim::osa_distance(&heading, &folded(column[0])) <= slips_max
    };
    heading.len() <= 40
        && !["marketmaker", "partitionid"].contains(&heading.as_str())
        && columns.iter().any(is_near)
}

pub(crate) fn is_inactive(row: Row) -> bool {
    let inactive = |column| row.text(column).eq_ignore_ascii_case("inactive");
    ["instrumentstatus", "marketsegmentstatus", "productstatus"].into_iter().any(inactive)
}

/// Refuses a trading model whose hours the file does not give.
pub(crate) fn check_model(row: Row) {
    let model = row.text("tradingmodeltype");
    if !model.is_empty() && !model.eq_ignore_ascii_case("continuous") {
        let cause = format!("{} needs a segment; name one in a column segment", quoted(model));
        row.fault("tradingmodeltype", cause);
    }
}

/// The table in the row's pairs of a tick and the price below which it holds.
pub(crate) fn ticks(row: Row) -> Option<TickTable> {
    let price = |text: &str| row.table.notation.price(text);
    let (mut rows, mut from) = (Vec::new(), Price::from_raw(0));
    for pair in 1.. {
        let column = format!("ticksize{pair}");
        if row.text(&column).is_empty() || from > Price::MAX {
            break;
        }
        rows.push((from, row.get(&column, price)?));
        let limit = match format!("upperpricelimit{pair}") {
            name if pair == 1 && !row.table.has(&name) => "upperpricelimitmax".to_owned(),
            name => name,
        };
        from = row.need(&limit, price)?;
    }
    TickTable::new(&rows).map_err(|error| row.fault("ticksize1", error)).ok()
}
