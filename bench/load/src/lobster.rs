//! A LOBSTER message file as requests. `docs/bench.md` has the rules.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::RangeInclusive;
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;
use uncross_core::{Price, QUANTITY_MAX, Side};

use crate::flow::{Action, Flow, Request, TICK};
use crate::{Error, Rows};

/// The whole file is read before the run starts, so that reading it is not measured.
const LINES_MAX: u64 = 50_000_000;
const LINE_BYTES_MAX: usize = 4096;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
/// The file's prices have four decimals.
const PRICE_FACTOR: i64 = Price::SCALE / 10_000;
const COLUMNS: &str = "time, type, order id, size, price and direction";
/// For each column, what its name in a header may contain.
const NAMES: [&[&str]; 6] = [
    &["time", "sec"],
    &["type", "event"],
    &["id", "order", "ref"],
    &["size", "volume", "quantity", "qty", "shares"],
    &["price", "px"],
    &["dir", "side", "sign"],
];

pub(crate) fn read(path: &Path) -> Result<(Flow, Rows), Error> {
    let of_file = |cause: String| Error::File { path: path.to_owned(), cause };
    let input = open(path).map_err(|error| of_file(error.to_string()))?;
    let mut script = Script::default();
    let mut lines = Lines { input, line: Vec::new(), after_return: false };
    for line in 1.. {
        let of_row = |cause| Error::Row { path: path.to_owned(), line, cause };
        let Some(text) = lines.next().map_err(of_row)? else { break };
        if line > LINES_MAX {
            return Err(of_row(format!("a file can have at most {LINES_MAX} lines")));
        }
        script.add(line, text).map_err(of_row)?;
    }
    let Script { requests, rows, orders_max, .. } = script;
    let first = requests.first().ok_or_else(|| of_file("has no order (type 1) to play".into()))?;
    let reference = Price::from_raw((first.limit.raw() / TICK.raw()).max(1) * TICK.raw());
    let listings = vec![("LOBSTER".to_owned(), reference)];
    Ok((Flow { listings, orders_max, requests: Box::new(requests.into_iter()) }, rows))
}

/// The file as UTF-8, unpacked and decoded as its first bytes say.
fn open(path: &Path) -> io::Result<impl BufRead> {
    let mut file = BufReader::new(File::open(path)?);
    let gzipped = file.fill_buf()?.starts_with(&GZIP_MAGIC);
    let bytes: Box<dyn Read> =
        if gzipped { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
    Ok(BufReader::new(DecodeReaderBytesBuilder::new().strip_bom(true).build(bytes)))
}

/// Lines of bounded length, that end in any of the three ways.
struct Lines<R> {
    input: R,
    line: Vec<u8>,
    after_return: bool,
}

impl<R: BufRead> Lines<R> {
    fn next(&mut self) -> Result<Option<&str>, String> {
        self.line.clear();
        let mut ended = false;
        for byte in (&mut self.input).bytes() {
            let byte = byte.map_err(|error| format!("cannot be read: {error}"))?;
            match (byte, std::mem::replace(&mut self.after_return, byte == b'\r')) {
                (b'\n', true) => {}
                (b'\n' | b'\r', _) => {
                    ended = true;
                    break;
                }
                _ if self.line.len() < LINE_BYTES_MAX => self.line.push(byte),
                _ => return Err(format!("the line is longer than {LINE_BYTES_MAX} bytes")),
            }
        }
        let text = str::from_utf8(&self.line).ok().filter(|text| !text.contains('\0'));
        let text = text.ok_or("this is not text in UTF-8, nor UTF-16 with a byte-order mark")?;
        Ok((ended || !text.is_empty()).then_some(text))
    }
}

#[derive(Default)]
struct Script {
    requests: Vec<Request>,
    rows: Rows,
    /// By the file's id: the latest type 1 row, with the total that the order has now.
    orders: HashMap<i64, Request>,
    /// The orders that no row has cancelled. Those that trade away are among them.
    uncancelled: u32,
    orders_max: u32,
}

impl Script {
    fn add(&mut self, line: u64, text: &str) -> Result<(), String> {
        let Some(cells) = cells(text)? else { return Ok(()) };
        if self.rows.read == 0 && cells.iter().all(|cell| cell.starts_with(char::is_alphabetic)) {
            return check_header(cells);
        }
        let [time, kind, id, size, price, direction] = cells;
        if !time.bytes().any(|byte| byte.is_ascii_digit()) {
            return Err(format!("the time {time:?} is not a number of seconds"));
        }
        self.rows.read += 1;
        let kind = whole("type", kind, 0..=255)?;
        if !(1..=4).contains(&kind) {
            self.rows.other_types += 1;
            return Ok(());
        }
        let id = whole("order id", id, i64::MIN..=i64::MAX)?;
        let quantity = whole("size", size, i64::from(kind != 3)..=QUANTITY_MAX as i64)? as u64;
        let limit = whole("price", price, 1..=Price::MAX.raw() / PRICE_FACTOR)
            .map(|price| Price::from_raw(price * PRICE_FACTOR))
            .map_err(|cause| cause + " (dollars times 10000)")?;
        let side = match whole("direction", direction, -1..=1) {
            Ok(1) => Side::Buy,
            Ok(-1) => Side::Sell,
            _ => return Err(format!("the direction {direction:?} is not 1 (buy) or -1 (sell)")),
        };
        // The line is the client order id: a file may use an id again, or one that ETI cannot carry.
        let action = Action::Enter;
        self.play(kind, id, Request { action, instrument: 0, order: line, side, limit, quantity });
        Ok(())
    }

    fn play(&mut self, kind: i64, id: i64, row: Request) {
        let request = match (kind, self.orders.get_mut(&id)) {
            (1, _) => {
                self.orders.insert(id, row);
                self.uncancelled += 1;
                self.orders_max = self.orders_max.max(self.uncancelled);
                row
            }
            (_, None) => return self.rows.unknown_orders += 1,
            (4, _) => Request { action: Action::Take, side: row.side.opposite(), ..row },
            (2, Some(order)) if row.quantity < order.quantity => {
                order.quantity -= row.quantity;
                Request { action: Action::Replace, ..*order }
            }
            (_, Some(order)) => {
                self.uncancelled -= u32::from(std::mem::take(&mut order.quantity) > 0);
                Request { action: Action::Cancel, ..*order }
            }
        };
        self.requests.push(request);
    }
}

/// A row's six cells, or `None` if it is blank. Some files have a seventh, for the participant.
fn cells(text: &str) -> Result<Option<[&str; 6]>, String> {
    // With any other delimiter, a comma is a decimal mark.
    let delimiter = [';', '\t', '|'].into_iter().find(|&it| text.trim().contains(it));
    let padding = |it: char| it.is_whitespace() || matches!(it, '"' | '\u{feff}' | '\u{1a}');
    let mut cells: Vec<_> =
        text.split(delimiter.unwrap_or(',')).map(|cell| cell.trim_matches(padding)).collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    match cells.len() {
        0 => Ok(None),
        6 | 7 => Ok(cells.first_chunk().copied()),
        count => Err(format!("a message file's row has 6 columns ({COLUMNS}), not {count}")),
    }
}

/// LOBSTER's files have no header, but people add one.
fn check_header(cells: [&str; 6]) -> Result<(), String> {
    let fits = |cell: &str, names: &[&str]| names.iter().any(|it| cell.to_lowercase().contains(it));
    match cells.into_iter().zip(NAMES).find(|(cell, names)| !fits(cell, names)) {
        Some((cell, _)) => Err(format!("the header has {cell:?} out of place: use {COLUMNS}")),
        None => Ok(()),
    }
}

/// A whole number. It may end in `.0`, as a data frame writes it. It may not end in `.000`, which
/// could be thousands.
fn whole(name: &str, text: &str, range: RangeInclusive<i64>) -> Result<i64, String> {
    let digits = text.strip_suffix(".0").or_else(|| text.strip_suffix(",0")).unwrap_or(text);
    digits.parse().ok().filter(|number| range.contains(number)).ok_or_else(|| {
        let (low, high) = range.into_inner();
        let bounds = if low == i64::MIN { String::new() } else { format!(" from {low} to {high}") };
        format!("the {name} {text:?} is not a whole number{bounds}")
    })
}

#[cfg(test)]
mod tests;
