//! A run's files. They are made in the workshop, and delivered once all are whole.

mod cell;
mod workshop;

use std::collections::BTreeSet;
use std::fmt::Display;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use jiff::civil::Date;
use rustc_hash::FxHashMap;
use uncross_config::Config;

pub(crate) use self::cell::{Cell, Cells, Fixed, Time, name};
pub(crate) use self::workshop::{Spool, Workshop};
use crate::error::{At, Error, Result};
use crate::{Kind, Member, Outcome, Problem};

/// A sheet of Excel's holds little more. The rest goes into further files.
const ROWS_MAX: u32 = 1_000_000;
const PROBLEMS_SHOWN_MAX: usize = 100;

/// A kind of CSV file.
#[derive(Clone, Copy)]
pub(crate) struct Table {
    kind: Kind,
    /// What follows the kind's name in the file's.
    suffix: &'static str,
    /// Each has names with spaces between.
    headings: &'static [&'static str],
    is_monthly: bool,
}

impl Table {
    pub(crate) const fn new(
        kind: Kind,
        suffix: &'static str,
        headings: &'static [&'static str],
    ) -> Table {
        Table { kind, suffix, headings, is_monthly: false }
    }

    pub(crate) const fn monthly(self) -> Table {
        Table { suffix: "-month", is_monthly: true, ..self }
    }

    fn problems(kind: Kind) -> Table {
        Table::new(kind, "-problems", &["subject cause"])
    }
}

struct Sheet {
    writer: csv::Writer<Spool>,
    name: String,
    rows: u32,
    part: u32,
}

pub(crate) struct Output<'a> {
    workshop: &'a Workshop,
    date: Date,
    /// The only member whose files are asked for.
    member: Option<Member>,
    semicolons: bool,
    sheets: FxHashMap<(Kind, &'static str, Option<Member>), Sheet>,
    names: BTreeSet<String>,
    text: String,
    /// The first thing that went wrong. Rows are written without asking.
    failure: Option<Error>,
    outcome: &'a mut Outcome,
}

/// A member's code as a part of a file's name.
pub(crate) fn in_name(member: Member) -> String {
    member.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_")
}

impl<'a> Output<'a> {
    pub(crate) fn new(
        workshop: &'a Workshop,
        config: &Config,
        (date, member): (Date, Option<Member>),
        outcome: &'a mut Outcome,
    ) -> Output<'a> {
        let (semicolons, (sheets, names, text, failure)) =
            (config.reporting.semicolons, Default::default());
        Output { workshop, date, member, semicolons, sheets, names, text, failure, outcome }
    }

    fn file_name(&self, table: Table, owner: Option<Member>, part: u32) -> String {
        let owner = owner.map(|code| format!("-{}", in_name(code))).unwrap_or_default();
        let period = self.date.strftime(if table.is_monthly { "%Y-%m" } else { "%Y-%m-%d" });
        let part = if part > 1 { format!("-part-{part}") } else { String::new() };
        format!("{}{}{owner}-{period}{part}.csv", table.kind.name(), table.suffix)
    }

    /// Adds a file to those that are delivered, and gives where to write it.
    pub(crate) fn file(&mut self, name: String) -> PathBuf {
        let path = self.workshop.unfinished(&name);
        self.names.insert(name);
        path
    }

    fn begin(&mut self, table: Table, owner: Option<Member>, part: u32) -> Result<Sheet> {
        let name = self.file_name(table, owner, part);
        let path = self.file(name.clone());
        // Excel takes a file for UTF-8 only if it has the mark.
        Spool(path.clone()).write_all("\u{feff}".as_bytes()).at(&path)?;
        let mut builder = csv::WriterBuilder::new();
        builder.delimiter(if self.semicolons { b';' } else { b',' }).buffer_capacity(32 << 10);
        let mut writer = builder.terminator(csv::Terminator::CRLF).from_writer(Spool(path.clone()));
        writer
            .write_record(table.headings.iter().flat_map(|it| it.split_whitespace()))
            .at(&path)?;
        Ok(Sheet { writer, name, rows: 0, part })
    }

    fn write(&mut self, table: Table, owner: Option<Member>, row: &[Cells]) -> Result {
        let key = (table.kind, table.suffix, owner);
        let next_part = match self.sheets.get_mut(&key) {
            Some(sheet) if sheet.rows < ROWS_MAX || row.is_empty() => None,
            Some(full) => {
                Some(full.writer.flush().at(Path::new(&full.name)).map(|()| full.part + 1)?)
            }
            None => Some(1),
        };
        if let Some(part) = next_part {
            let sheet = self.begin(table, owner, part)?;
            self.sheets.insert(key, sheet);
        }
        let Some(sheet) = self.sheets.get_mut(&key).filter(|_| !row.is_empty()) else {
            return Ok(());
        };
        let written = row.iter().copied().flatten().try_for_each(|cell| {
            self.text.clear();
            cell.write(&mut self.text, if self.semicolons { ',' } else { '.' });
            sheet.writer.write_field(&self.text)
        });
        sheet.rows += 1;
        let ended = written.and_then(|()| sheet.writer.write_record(None::<&[u8]>));
        ended.map_err(|cause| Error::Io(self.workshop.unfinished(&sheet.name), cause.into()))
    }

    /// Adds a row, given in runs of cells, to a member's file or the exchange's. With no runs it
    /// only makes the file.
    pub(crate) fn row(&mut self, table: Table, owner: Option<Member>, row: &[Cells]) {
        let written = self.write(table, owner, row);
        self.fail(written);
    }

    /// Adds a row to a member's file, and unless only that is asked for to the exchange's too.
    pub(crate) fn rows(&mut self, table: Table, member: Member, row: &[Cells]) {
        if self.member.is_none_or(|only| only == member) {
            self.row(table, Some(member), row);
        }
        if self.member.is_none() {
            self.row(table, None, row);
        }
    }

    pub(crate) fn fail(&mut self, result: Result) {
        self.failure = self.failure.take().or(result.err());
    }

    pub(crate) fn check(&mut self) -> Result {
        self.failure.take().map_or(Ok(()), Err)
    }

    pub(crate) fn problem(&mut self, kind: Kind, subject: &str, cause: &str) {
        self.row(Table::problems(kind), self.member, &[&[&subject, &cause]]);
        self.count(Problem { kind, subject: subject.to_owned(), cause: cause.to_owned() });
    }

    fn count(&mut self, problem: Problem) {
        self.outcome.problem_count += 1;
        if self.outcome.problems.len() < PROBLEMS_SHOWN_MAX {
            self.outcome.problems.push(problem);
        }
    }

    /// Gives up the day, and leaves no file of it.
    pub(crate) fn fail_day(mut self, kind: Kind, cause: &str) {
        self.count(Problem { kind, subject: self.date.to_string(), cause: cause.to_owned() });
    }

    pub(crate) fn note(&mut self, note: impl Display) {
        let note = note.to_string();
        if !self.outcome.notes.contains(&note) {
            self.outcome.notes.push(note);
        }
    }

    pub(crate) fn note_completeness(&mut self, is_complete: bool) {
        self.outcome.complete &= is_complete;
        if !is_complete {
            self.note(format!(
                "{} has not ended in every instrument, so this is the day so far",
                self.date
            ));
        }
    }

    pub(crate) fn deliver(mut self, folder: &Path, kinds: &[Kind]) -> Result {
        self.check()?;
        for sheet in self.sheets.values_mut() {
            sheet.writer.flush().at(&self.workshop.unfinished(&sheet.name))?;
        }
        workshop::make_folder(folder)?;
        // The problems of an earlier run may have been mended.
        for kind in kinds {
            let names = (1..).map(|part| self.file_name(Table::problems(*kind), self.member, part));
            let stale = names.filter(|name| !self.names.contains(name));
            stale.take_while(|name| fs::remove_file(folder.join(name)).is_ok()).for_each(drop);
        }
        for name in &self.names {
            workshop::place(&self.workshop.unfinished(name), &folder.join(name))?;
            self.outcome.files.push(folder.join(name));
        }
        self.outcome.dates.push(self.date);
        workshop::sync(folder)
    }
}
