//! Printing that survives a closed pipe, where `println!` and `eprintln!` would panic.

use std::fmt::{self, Display};
use std::io::{self, BufWriter, ErrorKind, Write};

use anyhow::Context;
use serde::Serialize;

/// The `--json` option. Put it in a command's arguments with `#[command(flatten)]`.
#[derive(Clone, Copy, clap::Args)]
pub(crate) struct Format {
    /// Print the result as JSON
    #[arg(long)]
    pub(crate) json: bool,
}

impl Format {
    /// Prints a command's result as JSON or as text. Either ends with one newline.
    pub(crate) fn print(self, result: &(impl Serialize + Display)) -> anyhow::Result<()> {
        let text =
            if self.json { serde_json::to_string_pretty(result)? } else { result.to_string() };
        stream(|out| Ok(writeln!(out, "{}", text.trim_end_matches('\n'))?))
    }
}

/// Lends a buffered standard output. A reader that has gone, as `head` does, is no error.
pub(crate) fn stream(
    write: impl FnOnce(&mut dyn Write) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    let written = write(&mut out);
    let flushed = out.flush().context("cannot write to standard output");
    match written.and(flushed) {
        Err(error) if error.chain().any(is_closed_pipe) => Ok(()),
        result => result,
    }
}

fn is_closed_pipe(error: &(dyn std::error::Error + 'static)) -> bool {
    let of_json = || error.downcast_ref::<serde_json::Error>()?.io_error_kind();
    error.downcast_ref().map(io::Error::kind).or_else(of_json) == Some(ErrorKind::BrokenPipe)
}

/// Writes rows in aligned columns, indented. `alignment` has `<` or `>` for each column.
pub(crate) fn table(
    f: &mut fmt::Formatter<'_>,
    alignment: &str,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> fmt::Result {
    let rows: Vec<Vec<String>> = rows.into_iter().collect();
    let width = |place| {
        let cells = rows.iter().filter_map(|row: &Vec<String>| row.get(place));
        cells.map(|cell: &String| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..alignment.len()).map(width).collect();
    for row in &rows {
        let mut line = String::new();
        for ((cell, side), &width) in row.iter().zip(alignment.chars()).zip(&widths) {
            line +=
                &if side == '>' { format!("  {cell:>width$}") } else { format!("  {cell:width$}") };
        }
        writeln!(f, "{}", line.trim_end())?;
    }
    Ok(())
}

/// Writes a line of progress or log to standard error.
pub(crate) fn note(line: impl Display) {
    // One write keeps the lines of several threads apart. If it fails, nobody is left to tell.
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}
