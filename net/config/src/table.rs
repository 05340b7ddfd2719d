//! CSV files as people and spreadsheets save them, read by column name.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fmt::Display;
use std::hash::Hash;

use rust_decimal::Decimal;

use crate::number::{Notation, is_numeric};
use crate::report::{Report, WHOLE_FILE, folded, quoted, suggestion};

/// A column's name, then the other names that it goes by.
pub(crate) type Column = &'static [&'static str];

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// The header is among this many first lines, comments aside.
const TITLE_LINES_MAX: usize = 30;
const COLUMNS_MAX: usize = 1000;
/// The headings of columns that are for people.
const REMARKS: [&str; 9] = [
    "note",
    "comment",
    "remark",
    "бележка",
    "бележки",
    "забележка",
    "забележки",
    "коментар",
    "коментари",
];

pub(crate) struct Table<'a> {
    pub(crate) report: &'a Report,
    pub(crate) notation: Notation,
    delimiter: u8,
    header: Record,
    /// The place of each heading: by its name if it is known, and otherwise folded.
    places: HashMap<String, usize>,
    unknown: Vec<usize>,
    records: Vec<Record>,
}

struct Record {
    line: usize,
    cells: Vec<String>,
}

impl Record {
    /// Printed forms have such a row under their header.
    fn numbers_the_columns(&self) -> bool {
        let cells = || self.cells.iter().filter(|cell| !cell.is_empty());
        cells().count() > 3 && cells().zip(1..).all(|(cell, number)| cell.parse() == Ok(number))
    }
}

/// Removes the last row, if it is labelled as totals and each of its numbers is its column's sum.
fn take_totals(records: &mut Vec<Record>, notation: Notation) -> Option<Record> {
    let (last, rows) = records.split_last()?;
    let mut cells = last.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()).peekable();
    let label = folded(cells.next()?.1);
    let number = |row: &Record, place: usize| notation.decimal(row.cells.get(place)?).ok();
    let is_sum = |(place, _)| {
        let mut numbers = rows.iter().filter_map(|row| number(row, place));
        let sum = numbers.try_fold(Decimal::ZERO, Decimal::checked_add);
        sum.is_some() && sum == number(last, place)
    };
    let is_labelled =
        ["total", "totals", "sum", "общо", "всичко", "сума"].contains(&label.as_str());
    (is_labelled && cells.peek().is_some() && cells.all(is_sum)).then(|| records.pop())?
}

/// One row of a [`Table`].
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub(crate) table: &'a Table<'a>,
    record: &'a Record,
}

impl<'a> Table<'a> {
    /// Finds the header and the delimiter by the names of `columns`.
    pub(crate) fn parse(text: &str, columns: &[Column], report: &'a Report) -> Option<Table<'a>> {
        let names: HashMap<String, &str> = columns
            .iter()
            .flat_map(|column| column.iter().map(|alias| (folded(alias), column[0])))
            .collect();
        let Some((titles, delimiter)) = find_header(text, &names) else {
            let first = Vec::from_iter(columns.iter().take(3).map(|column| column[0]));
            let message = format!("has no header line, such as {}", first.join(","));
            report.fault(WHOLE_FILE, message);
            return None;
        };
        let mut records = records(text, titles, delimiter, report).into_iter();
        let header = records.next()?;
        let mut records: Vec<Record> = records.filter(|row| row.cells != header.cells).collect();
        if records.len() > 1 && records[0].numbers_the_columns() {
            report.note((Some(records.remove(0).line), None), "the columns' numbers are left out");
        }
        let cells = records.iter().flat_map(|record| &record.cells).map(String::as_str);
        let notation = Notation::of(cells, delimiter);
        if let Some(totals) = take_totals(&mut records, notation) {
            report.note((Some(totals.line), None), "the totals are left out");
        }
        let (places, unknown) = (HashMap::new(), Vec::new());
        let mut table = Table { report, notation, delimiter, header, places, unknown, records };
        table.place_columns(&names);
        table.refuse_lost_rows(text, titles);
        let skipped = text.lines().take(titles).filter(|line| !is_idle(line, delimiter)).count();
        if skipped > 0 {
            report.note((Some(table.header.line), None), "the header; lines above are left out");
        }
        if table.records.is_empty() {
            report.fault(WHOLE_FILE, "has no rows under its header");
        }
        Some(table)
    }

    fn place_columns(&mut self, names: &HashMap<String, &str>) {
        for (place, heading) in self.header.cells.iter().enumerate() {
            let folded = folded(heading);
            let remark = REMARKS.contains(&folded.trim_end_matches('s'));
            if heading.is_empty() || remark || heading.starts_with(['#', '№']) {
                continue;
            }
            let name = names.get(&folded).map(|name| name.to_string());
            if name.is_none() {
                self.unknown.push(place);
            }
            let first = *self.places.entry(name.unwrap_or(folded)).or_insert(place);
            if first != place && self.unknown.last() != Some(&place) {
                let message = format!("{} repeats column {}", quoted(heading), first + 1);
                self.report.fault((Some(self.header.line), Some(place + 1)), message);
            }
        }
    }

    /// Refuses what would pass for a title or a comment, and has the shape of a row: one that
    /// sorting has put above the header, or one whose name starts with `#`.
    fn refuse_lost_rows(&self, text: &str, titles: usize) {
        let Some(first) = self.records.first() else { return };
        let is_number = |cell: &String| !cell.is_empty() && is_numeric(cell);
        let numbered = |place: &usize| {
            self.records.iter().all(|record| record.cells.get(*place).is_some_and(is_number))
        };
        let numbered: Vec<usize> = (0..first.cells.len()).filter(numbered).collect();
        let starts_with_name = self.places.get("name") == Some(&0);
        for (index, line) in text.lines().enumerate() {
            let cause = match is_idle(line, self.delimiter) {
                false if index < titles => "this row is above the header; move the header up",
                true if starts_with_name && !line.starts_with("# ") => {
                    "this could be a row or a comment; start a comment with \"# \", and a name with '#"
                }
                _ => continue,
            };
            let Some(Ok(raw)) = reader(line, self.delimiter).into_records().next() else {
                continue;
            };
            let cells = cells(&raw, self.delimiter);
            let filled = || cells.iter().filter(|cell| !cell.is_empty());
            if !numbered.is_empty()
                && numbered.iter().all(|place| cells.get(*place).is_some_and(is_number))
                && filled().count() > 2
                && !filled().all(is_number)
            {
                self.report.fault((Some(index + 1), None), cause);
            }
        }
    }

    pub(crate) fn refuse_unknown(&self, columns: &[Column]) {
        self.refuse_unknown_if(columns, |_| true);
    }

    /// Likewise, for those of the unknown headings that are `suspect`.
    pub(crate) fn refuse_unknown_if(&self, columns: &[Column], suspect: impl Fn(&str) -> bool) {
        for &place in self.unknown.iter().filter(|place| suspect(&self.header.cells[**place])) {
            let heading = &self.header.cells[place];
            let hint = suggestion(heading, columns.iter().map(|column| column[0]));
            let message = format!(
                "unknown column {}; {hint} (a heading that starts with # is left out)",
                quoted(heading)
            );
            self.report.fault((Some(self.header.line), Some(place + 1)), message);
        }
    }

    /// The delimiter, and the header's line.
    pub(crate) fn layout(&self) -> (char, usize) {
        (self.delimiter as char, self.header.line)
    }

    pub(crate) fn place(&self, column: &str) -> Option<usize> {
        self.places.get(column).copied()
    }

    pub(crate) fn has(&self, column: &str) -> bool {
        self.places.contains_key(column)
    }

    pub(crate) fn require(&self, column: &str, purpose: &str) {
        if !self.has(column) {
            let message = format!("the column {column} is missing: {purpose}");
            self.report.fault((Some(self.header.line), None), message);
        }
    }

    /// The rows whose cells all stand under a heading. Any other is a fault.
    pub(crate) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let headed = |place| self.header.cells.get(place).is_some_and(|h: &String| !h.is_empty());
        let whole = move |record: &&Record| {
            let mut cells = record.cells.iter().enumerate();
            let Some((place, _)) = cells.find(|(at, cell)| !cell.is_empty() && !headed(*at)) else {
                return true;
            };
            let delimiter = self.delimiter as char;
            let message =
                format!("this cell has no heading; put a value that holds {delimiter:?} in quotes");
            self.report.fault((Some(record.line), Some(place + 1)), message);
            false
        };
        self.records.iter().filter(whole).map(|record| Row { table: self, record })
    }
}

impl<'a> Row<'a> {
    pub(crate) fn line(&self) -> usize {
        self.record.line
    }

    /// The cell, which is empty if the column is absent.
    pub(crate) fn text(&self, column: &str) -> &'a str {
        self.table.places.get(column).map_or("", |&place| self.cell(place))
    }

    /// `None` for an empty cell, and for a faulty one, which is reported.
    pub(crate) fn get<T>(
        &self,
        column: &str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        let text = Some(self.text(column)).filter(|text| !text.is_empty())?;
        parse(text).map_err(|cause| self.fault(column, cause)).ok()
    }

    /// Likewise, but an empty cell is a fault. An absent column is reported once, by the table.
    pub(crate) fn need<T>(
        &self,
        column: &str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        if self.table.has(column) && self.text(column).is_empty() {
            self.fault(column, "is empty");
        }
        self.get(column, parse)
    }

    /// Refuses what may be an unquoted decimal comma, which has moved the later cells along.
    pub(crate) fn refuse_split_number(&self, column: &str) {
        let Some(&place) = self.table.places.get(column) else { return };
        let (cells, headings) = (self.record.cells.len(), self.table.header.cells.len());
        let (whole, fraction) = (self.cell(place), self.cell(place + 1));
        let digits = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
        if self.table.delimiter == b','
            && cells != headings
            && digits(whole)
            && digits(fraction.trim_end_matches('%'))
        {
            let both = quoted(&format!("{whole},{fraction}"));
            let count = format!("the row has {cells} cells for {headings} headings");
            self.fault(column, format!("{count}, so {both} could be one number or two"));
        }
    }

    pub(crate) fn fault(&self, column: &str, cause: impl Display) {
        let place = self.table.places.get(column).copied();
        let heading = place.map_or(column, |place| &self.table.header.cells[place]);
        let message = format!("{}: {cause}", heading.escape_debug());
        self.table.report.fault((Some(self.line()), place.map(|place| place + 1)), message);
    }

    /// Records `key` as this row's, and reports it if an earlier row has it.
    pub(crate) fn claim<K: Hash + Eq>(&self, column: &str, key: K, lines: &mut HashMap<K, usize>) {
        match lines.entry(key) {
            Entry::Vacant(entry) => drop(entry.insert(self.line())),
            Entry::Occupied(entry) => {
                let (text, line) = (quoted(self.text(column)), entry.get());
                self.fault(column, format!("{text} is a duplicate of line {line}"));
            }
        }
    }

    fn cell(&self, place: usize) -> &'a str {
        self.record.cells.get(place).map_or("", String::as_str)
    }
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

/// Whether a line is blank or a comment.
fn is_idle(line: &str, delimiter: u8) -> bool {
    let rest = line.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
    // A spreadsheet's errors start with # too.
    let errors = ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!"];
    let is_blank = |text: &str, delimiters: &[u8]| {
        text.chars()
            .all(|c| c.is_whitespace() || c == '"' || delimiters.iter().any(|d| c == *d as char))
    };
    let Some(comment) = rest.strip_prefix('#') else { return is_blank(rest, &[delimiter]) };
    // A header may start with a column of the rows' numbers.
    let is_heading = comment.starts_with([',', ';']) && !is_blank(comment, &DELIMITERS);
    !is_heading && !errors.iter().any(|error| rest.starts_with(error))
}

/// The lines before the header, and the delimiter. Excel's `sep=` line is one more title.
fn find_header(text: &str, names: &HashMap<String, &str>) -> Option<(usize, u8)> {
    let is_filled = |line: &str| !DELIMITERS.iter().any(|delimiter| is_idle(line, *delimiter));
    let lines = text.lines().enumerate().filter(|(_, line)| is_filled(line));
    let candidates = lines.take(TITLE_LINES_MAX).flat_map(|(number, line)| {
        DELIMITERS.map(|delimiter| {
            let headings = line.split(delimiter as char).take(COLUMNS_MAX);
            let known = headings.filter(|heading| names.contains_key(&folded(heading))).count();
            (std::cmp::Reverse(known), number, delimiter)
        })
    });
    let (known, number, delimiter) = candidates.min()?;
    (known.0 >= 2).then_some((number, delimiter))
}

/// The header and the rows, with tidy cells.
fn records(text: &str, titles: usize, delimiter: u8, report: &Report) -> Vec<Record> {
    let lines = || text.lines().enumerate().skip(titles).filter(|l| !is_idle(l.1, delimiter));
    // A spreadsheet that expected another delimiter saves each line as one quoted cell.
    let only_cell = |line: &str| {
        let record = reader(line, delimiter).into_records().next()?.ok()?;
        (record.len() == 1).then(|| record[0].to_owned())
    };
    let wrapped = lines().next().is_some_and(|(_, header)| only_cell(header).is_some());
    let (mut body, mut starts) = (String::new(), Vec::new());
    for (index, line) in lines() {
        starts.push((body.len() as u64, index + 1));
        let unwrapped = wrapped.then(|| only_cell(line)).flatten();
        push_tight(&mut body, unwrapped.as_deref().unwrap_or(line), delimiter as char);
        body.push('\n');
    }
    let (mut reader, mut raw) = (reader(&body, delimiter), csv::StringRecord::new());
    let mut records = Vec::new();
    // Flexible records of text in memory cannot fail to be read.
    while reader.read_record(&mut raw).unwrap_or(false) {
        let byte = raw.position().map_or(0, csv::Position::byte);
        let line = starts[starts.partition_point(|start| start.0 <= byte) - 1].1;
        let runs_on = |cell: &str| {
            let rest = cell.split_once('\n').map(|(_, rest)| rest);
            rest.is_some_and(|rest| rest.matches(delimiter as char).count() > 1)
        };
        if let Some(place) = raw.iter().position(runs_on) {
            report.fault((Some(line), Some(place + 1)), "this cell's quote is not closed");
        } else if raw.len() > COLUMNS_MAX {
            report.fault((Some(line), None), format!("has over {COLUMNS_MAX} cells"));
        } else {
            records.push(Record { line, cells: cells(&raw, delimiter) });
            continue;
        }
        if records.is_empty() {
            break;
        }
    }
    records
}

/// Adds a line without the spaces before a quoted cell, which would make its quotes plain text.
fn push_tight(body: &mut String, mut line: &str, delimiter: char) {
    while let Some((before, (inside, after))) =
        line.split_once('"').and_then(|(before, rest)| Some((before, rest.split_once('"')?)))
    {
        let tight = before.trim_end_matches(' ');
        let is_cell = tight.ends_with(delimiter)
            && after.trim_start_matches(' ').chars().next().is_none_or(|next| next == delimiter);
        body.extend([if is_cell { tight } else { before }, "\"", inside, "\""]);
        line = after;
    }
    *body += line;
}

fn cells(raw: &csv::StringRecord, delimiter: u8) -> Vec<String> {
    let mut cells: Vec<String> = Vec::with_capacity(raw.len());
    for cell in raw.iter().map(tidy) {
        // A password hash holds commas, and people paste it without quotes.
        let continues = delimiter == b',' && (cell.starts_with("t=") || cell.starts_with("p="));
        match cells.last_mut() {
            Some(hash) if continues && hash.contains("$argon2") => *hash += &format!(",{cell}"),
            _ => cells.push(cell),
        }
    }
    cells
}

/// Drops invisible characters, extra spaces, and Excel's `="0123"`.
fn tidy(cell: &str) -> String {
    let cell = cell.replace(['\u{200b}', '\u{200e}', '\u{200f}', '\u{2060}', '\u{ad}'], "");
    let text = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).unwrap_or(&cell);
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
