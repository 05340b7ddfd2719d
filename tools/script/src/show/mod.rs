//! What people and programs read.

mod book;
mod explain;
pub(crate) mod plot;
pub(crate) mod report;

use std::fmt::Write;

/// Rows of cells as aligned lines, with the columns in `numbers` set to the right.
fn table(indent: &str, numbers: std::ops::Range<usize>, rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).filter_map(width).collect();
    let mut text = String::new();
    for row in rows {
        let mut line = String::new();
        for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
            let padding = " ".repeat(width - cell.chars().count());
            let (left, right) =
                if numbers.contains(&column) { (&padding, cell) } else { (cell, &padding) };
            line.extend([left, right, "  "]);
        }
        let _ = writeln!(text, "{indent}{}", line.trim_end());
    }
    text
}

/// A file's name with nothing in it that a terminal or XML would act on.
fn printable(name: &str) -> String {
    name.replace(char::is_control, "\u{fffd}")
}
