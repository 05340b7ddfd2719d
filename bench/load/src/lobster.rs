//! A LOBSTER message file as requests. `docs/bench.md` has the rules.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::RangeInclusive;
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;
use uncross_core::{Percent, Price, QUANTITY_MAX, Side};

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
/// The widest price range that an instrument can have.
const RANGE_PERCENT_MAX: i64 = 1000;

/// A LOBSTER message file, as the requests of one member.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lobster {
    /// In the file's order.
    pub requests: Vec<Request>,
    /// What became of its rows.
    pub rows: Rows,
    orders_max: u32,
}

/// Which ids a file's orders get. They keep their order, and each is unique: an `ioc` has none in
/// the file, and follows the last order before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ids {
    /// The file's own. One that is taken or below 1 becomes the next that is free.
    File,
    /// The same, drawn closer so that they are below this, or as close as they can be.
    Below(u64),
}

impl Lobster {
    /// Reads a whole file, plain or gzipped.
    pub fn read(path: &Path, ids: Ids) -> Result<Lobster, Error> {
        let Script { mut requests, rows, orders_max, file_ids, .. } = read(path)?;
        let ids = number(file_ids, ids);
        requests.iter_mut().for_each(|request| request.order = ids[&request.order]);
        Ok(Lobster { requests, rows, orders_max })
    }

    /// Its price range is one that no trade can leave, if an instrument can have that.
    pub(crate) fn into_flow(self) -> Flow {
        let Lobster { requests, orders_max, .. } = self;
        let reference = (requests[0].limit.raw() / TICK.raw()).max(1) * TICK.raw();
        let limits = requests.iter().map(|request| request.limit.raw());
        let (low, high) = limits.fold((reference, reference), |(a, b), it| (a.min(it), b.max(it)));
        let percent = i128::from(high - low) * 100 / i128::from(low) + 1;
        let range = (percent <= RANGE_PERCENT_MAX.into()).then(|| Percent::whole(percent as i32));
        let listings = vec![("LOBSTER".to_owned(), Price::from_raw(reference))];
        Flow { listings, range, orders_max, requests: Box::new(requests.into_iter()) }
    }
}

/// From each order's id in the file and its line, to its new id by its line.
fn number(mut orders: Vec<(i64, u64)>, ids: Ids) -> HashMap<u64, u64> {
    orders.sort_unstable();
    let highest = orders.last().map_or(1, |(id, _)| (*id).max(1)) as u128;
    let room = match ids {
        Ids::File => highest,
        // Each order may be pushed one further by those before it.
        Ids::Below(bound) => highest.min(bound.saturating_sub(orders.len() as u64 + 1).into()),
    };
    let mut last = 0;
    let next = |(id, line): (i64, u64)| {
        last = ((id.max(0) as u128 * room / highest) as u64).max(last + 1);
        (line, last)
    };
    orders.into_iter().map(next).collect()
}

fn read(path: &Path) -> Result<Script, Error> {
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
    if script.requests.is_empty() {
        return Err(of_file("has no order (type 1) to play".into()));
    }
    Ok(script)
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
    /// Each order's id in the file, and its line.
    file_ids: Vec<(i64, u64)>,
    last_id: i64,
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
        // The line stands for the order until all are read: a file may use an id again.
        let (action, order, open) = (Action::Enter, line, quantity);
        self.play(kind, id, Request { action, instrument: 0, order, side, limit, quantity, open });
        Ok(())
    }

    fn play(&mut self, kind: i64, id: i64, row: Request) {
        let request = match (kind, self.orders.get_mut(&id)) {
            (1, _) => {
                self.orders.insert(id, row);
                self.file_ids.push((id, row.order));
                self.last_id = id;
                self.uncancelled += 1;
                self.orders_max = self.orders_max.max(self.uncancelled);
                row
            }
            (_, None) => return self.rows.unknown_orders += 1,
            (4, Some(order)) => {
                order.open = order.open.saturating_sub(row.quantity);
                self.file_ids.push((self.last_id, row.order));
                Request { action: Action::Take, side: row.side.opposite(), ..row }
            }
            (2, Some(order)) if row.quantity < order.quantity => {
                order.quantity -= row.quantity;
                order.open = order.open.saturating_sub(row.quantity);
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
