//! Changes members in `members.csv`, and keeps the rest as its author saved it: the encoding, the
//! line ends, the delimiter, the comments and every other cell.

use std::ops::Range;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::members::{self, COLUMNS};
use crate::protection::{self, Protection};
use crate::report::{Report, WHOLE_FILE, quoted};
use crate::table::{Row, Table};
use crate::{Credential, Faults, FixRole, Member, render, text, value};

impl Member {
    /// The columns of `members.csv` that [`Member::set_limit`] takes.
    pub const LIMITS: [&str; 5] = [
        "order_quantity_max",
        "order_value_max",
        "open_orders_max",
        "message_rate_max",
        "addresses",
    ];

    /// A member with no accounts and no limits, or why a file could not have this code or name.
    pub fn new(code: &str, name: &str) -> Result<Member, String> {
        let name = value::name(&name.split_whitespace().collect::<Vec<_>>().join(" "))?;
        let mut member = Member { name, ..Member::default() };
        member.firm.code = members::code(code.trim())?;
        Ok(member)
    }

    /// Sets a limit from the text that its cell would have, or says what is wrong with that.
    pub fn set_limit(&mut self, column: &str, text: &str) -> Result<(), String> {
        if !Member::LIMITS.contains(&column) {
            return Err(format!("{} is none of {}", quoted(column), Member::LIMITS.join(", ")));
        } else if text.trim().is_empty() || text.contains(char::is_control) {
            return Err(format!("{column}: {} is no limit", quoted(text)));
        }
        let cell =
            |(name, old): (&str, String)| quote(if name == column { text } else { &old }, ',');
        let cells = protection::cells(self).map(cell).join(",");
        let file = format!("member,{}\nA,{cells}\n", Member::LIMITS.join(","));
        let (report, mut read) = (Report::new(Path::new("")), Protection::default());
        if let Some(table) = Table::parse(&file, COLUMNS, &report) {
            table.rows().for_each(|row| read.read(row));
        }
        if let Some(fault) = report.finish().0.into_iter().next() {
            return Err(fault.message);
        }
        read.apply_to(self);
        Ok(())
    }
}

/// A `members.csv` without faults.
pub struct MembersFile {
    path: Box<Path>,
    bytes: Vec<u8>,
    text: String,
    members: Vec<Member>,
}

impl MembersFile {
    /// Reads it.
    pub fn read(path: &Path) -> Result<MembersFile, Faults> {
        let report = Report::new(path);
        let bytes = text::read_bytes(path, text::CSV, &report);
        let file = bytes.and_then(|bytes| MembersFile::parse(path, bytes, &report));
        file.ok_or_else(|| Faults(report.finish().0))
    }

    fn parse(path: &Path, bytes: Vec<u8>, report: &Report) -> Option<MembersFile> {
        let text = text::CSV.decode(&bytes, report)?;
        let members = members::parse(&text, report).filter(|_| report.is_clean())?;
        Some(MembersFile { path: path.into(), bytes, text, members })
    }

    /// What it says.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The bytes of a file that says `wanted` instead, which may have other limits and passwords,
    /// and after the present ones more accounts and members. They are read back to make sure.
    pub fn amended(&self, wanted: &[Member]) -> Result<Vec<u8>, Faults> {
        let attempts = [(false, false), (false, true), (true, false), (true, true)];
        let amended = attempts.into_iter().find_map(|(unicode, other_mark)| {
            let bytes = self.encode(&self.amended_text(wanted, other_mark)?, unicode);
            let file = MembersFile::parse(&self.path, bytes, &Report::new(&self.path))?;
            (file.members == wanted).then_some(file.bytes)
        });
        amended.ok_or_else(|| {
            let report = Report::new(&self.path);
            let cause = "cannot take this change as it is laid out; edit it, and then reload";
            report.fault(WHOLE_FILE, cause);
            Faults(report.finish().0)
        })
    }

    fn amended_text(&self, wanted: &[Member], other_mark: bool) -> Option<String> {
        let report = Report::new(&self.path);
        let table = Table::parse(&self.text, COLUMNS, &report)?;
        let mut sheet = Sheet::new(&self.text, &table, other_mark);
        for (place, new) in wanted.iter().enumerate() {
            match self.members.get(place) {
                Some(old) if old == new => {}
                Some(old) => sheet.change(old, new),
                None => sheet.add(new),
            }
        }
        Some(sheet.finish())
    }

    /// As the file was saved. With `unicode`, in UTF-8: a code page may lack a new name's letters.
    fn encode(&self, text: &str, unicode: bool) -> Vec<u8> {
        let marked = Encoding::for_bom(&self.bytes).map(|(encoding, _)| encoding);
        let saved = marked.unwrap_or_else(|| crate::encoding::detect(&self.bytes));
        let before = saved.decode(&self.bytes).0;
        let line_end = ["\r\n", "\r"].into_iter().find(|end| before.contains(end)).unwrap_or("\n");
        let encoding = if unicode { UTF_8 } else { saved };
        // Excel takes a file for UTF-8 only if it has the mark.
        let needs_mark = unicode || (before.is_ascii() && !text.is_ascii());
        let mark = if marked.is_some() || needs_mark { "\u{feff}" } else { "" };
        let text = format!("{mark}{}", text.replace('\n', line_end));
        match encoding {
            it if it == UTF_16LE => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            it if it == UTF_16BE => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            it => it.encode(&text).0.into_owned(),
        }
    }
}

/// The header and the rows, each cell as it was typed.
struct Sheet<'a> {
    text: &'a str,
    table: &'a Table<'a>,
    delimiter: char,
    decimal_mark: &'static str,
    /// The header first. Each has its place in the text, and the table's row.
    lines: Vec<(Range<usize>, Option<Row<'a>>, Vec<String>)>,
    /// The columns that the file lacked, with their places.
    added: Vec<(&'static str, usize)>,
}

impl<'a> Sheet<'a> {
    fn new(text: &'a str, table: &'a Table<'a>, other_mark: bool) -> Sheet<'a> {
        let (delimiter, header) = table.layout();
        let after_ends = text.match_indices('\n').map(|(at, _)| at + 1);
        let starts: Vec<_> = [0].into_iter().chain(after_ends).collect();
        let rows = table.rows().map(|row| (row.line(), Some(row)));
        let lines = [(header, None)].into_iter().chain(rows).map(|(line, row)| {
            let start = starts[line - 1];
            let (length, cells) = split(&text[start..], delimiter);
            (start..start + length, row, cells)
        });
        let decimal_mark = if (delimiter == ';') != other_mark { "," } else { "." };
        Sheet { text, table, delimiter, decimal_mark, lines: lines.collect(), added: Vec::new() }
    }

    fn change(&mut self, old: &Member, new: &Member) {
        let is_its = |row: &Row| members::code(row.text("member")) == Ok(new.firm.code);
        let rows = self.lines.iter().enumerate().filter_map(|(at, line)| Some((at, line.1?)));
        let rows: Vec<_> = rows.filter(|(_, row)| is_its(row)).collect();
        for (before, (column, cell)) in protection::cells(old).iter().zip(protection::cells(new)) {
            for (place, (at, row)) in rows.iter().enumerate().filter(|_| before.1 != cell) {
                let is_unsaid = rows.iter().all(|(_, row)| row.text(column).is_empty());
                if !row.text(column).is_empty() || (is_unsaid && place == 0) {
                    self.set(*at, column, &cell);
                }
            }
        }
        let lists = [(false, &old.sessions, &new.sessions), (true, &old.users, &new.users)];
        for (are_users, before, after) in lists {
            // A member's accounts are in the order of their rows.
            let of_kind = rows.iter().filter(|(_, row)| {
                let is_user = value::choice(row.text("kind"), &["user"], |it| it).is_ok();
                !row.text("kind").is_empty() && is_user == are_users
            });
            for ((at, _), (old, new)) in of_kind.zip(before.iter().zip(after)) {
                if old != new {
                    self.set(*at, "password_hash", &new.password_hash.to_string());
                }
            }
            for account in after.iter().skip(before.len()) {
                self.add_row(new, Some((are_users, account)));
            }
        }
    }

    fn add(&mut self, member: &Member) {
        let first = self.lines.len();
        member.sessions.iter().for_each(|it| self.add_row(member, Some((false, it))));
        member.users.iter().for_each(|it| self.add_row(member, Some((true, it))));
        if self.lines.len() == first {
            self.add_row(member, None);
        }
        for (column, cell) in protection::cells(member) {
            self.set(first, column, &cell);
        }
    }

    fn add_row(&mut self, member: &Member, account: Option<(bool, &Credential)>) {
        let (at, end) = (self.lines.len(), self.text.len());
        self.lines.push((end..end, None, Vec::new()));
        self.set(at, "member", &member.firm.code);
        self.set(at, "name", &render::name(&member.name));
        if let Some((is_user, account)) = account {
            let kind = if is_user { "user" } else { account.fix.map_or("session", FixRole::name) };
            self.set(at, "kind", kind);
            self.set(at, "id", &account.id.to_string());
            self.set(at, "password_hash", &account.password_hash.to_string());
        }
    }

    /// An empty cell needs no column. Any other adds the one that is missing.
    fn set(&mut self, line: usize, column: &'static str, cell: &str) {
        let added = self.added.iter().find(|it| it.0 == column).map(|it| it.1);
        let place = match self.table.place(column).or(added) {
            Some(place) => place,
            None if cell.is_empty() => return,
            None => {
                let place = self.lines[0].2.len();
                self.lines[0].2.push(column.to_owned());
                self.lines.iter_mut().for_each(|(.., cells)| widen(cells, place + 1));
                self.added.push((column, place));
                place
            }
        };
        let cell = match cell.split_once('.').filter(|_| column == "order_value_max") {
            // Three decimals could be a group of thousands.
            Some((whole, part)) if part.len() == 3 => {
                format!("{whole}{}{part}0", self.decimal_mark)
            }
            Some((whole, part)) => format!("{whole}{}{part}", self.decimal_mark),
            None => cell.to_owned(),
        };
        let width = self.lines[0].2.len();
        let cells = &mut self.lines[line].2;
        widen(cells, width.max(place + 1));
        cells[place] = quote(&cell, self.delimiter);
    }

    fn finish(self) -> String {
        let (mut text, mut done) = (String::new(), 0);
        for (range, _, cells) in self.lines {
            text += &self.text[done.min(range.start)..range.start];
            let is_new = range.is_empty();
            text.extend((is_new && !text.ends_with('\n')).then_some('\n'));
            text += &cells.join(self.delimiter.encode_utf8(&mut [0; 4]));
            text.extend(is_new.then_some('\n'));
            done = range.end;
        }
        text + &self.text[done..]
    }
}

fn widen(cells: &mut Vec<String>, width: usize) {
    cells.resize(cells.len().max(width), String::new());
}

fn quote(cell: &str, delimiter: char) -> String {
    match cell.contains([delimiter, '"']) {
        true => format!("\"{}\"", cell.replace('"', "\"\"")),
        false => cell.to_owned(),
    }
}

/// The length of the first record, and its cells with their quotes and spaces.
fn split(text: &str, delimiter: char) -> (usize, Vec<String>) {
    let (mut cells, mut start, mut is_quoted) = (Vec::<String>::new(), 0, false);
    for (at, next) in text.char_indices().chain([(text.len(), '\n')]) {
        is_quoted =
            (is_quoted != (next == '"' && text[start..].starts_with('"'))) && at < text.len();
        if is_quoted || (next != delimiter && next != '\n') {
            continue;
        }
        let cell = &text[start..at];
        // A hash that was pasted without quotes is one cell, in spite of its commas.
        let continues = delimiter == ',' && (cell.starts_with("t=") || cell.starts_with("p="));
        match cells.last_mut() {
            Some(hash) if continues && hash.contains("$argon2") => *hash += &format!(",{cell}"),
            _ => cells.push(cell.to_owned()),
        }
        if next == '\n' {
            return (at, cells);
        }
        start = at + 1;
    }
    (text.len(), cells)
}
