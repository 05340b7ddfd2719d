//! What has been sent of one day's trades. A file that has been made never changes.
//!
//! The histories are in the order of the trades, so a run reads the old list beside the journal and
//! writes a new one, and holds neither in memory. Saving the state commits both and the new files.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Lines, Write};

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::answer::Answer;
use super::history::{History, Key};
use super::xml;
use crate::deal::date_of_code;
use crate::error::{At, Error, Result};
use crate::make::Context;
use crate::output::{Output, Spool, in_name};
use crate::{Kind, Member};

/// The most that an authority takes in one file.
const RECORDS_MAX: usize = 500_000;

/// A file. It prints as its name without an ending, which is its BizMsgIdr too.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FileId {
    pub member: Member,
    pub date: Date,
    pub number: u32,
}

impl FileId {
    pub(super) fn parse(name: &str) -> Option<FileId> {
        let (member, rest) =
            name.split('.').next()?.strip_prefix("transactions-")?.split_once('-')?;
        let (date, number) = rest.rsplit_once('-')?;
        Some(FileId {
            member: member.try_into().ok()?,
            date: date.parse().ok()?,
            number: number.parse().ok()?,
        })
    }

    /// Where it is kept.
    pub(super) fn kept_as(&self) -> String {
        format!("transactions/{}/{self}.xml", self.date)
    }
}

impl fmt::Display for FileId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "transactions-{}-{}-{:03}", in_name(self.member), self.date, self.number)
    }
}

#[derive(Default, Serialize, Deserialize)]
struct State {
    /// Names the list of histories. It is 0 while there is none.
    generation: u64,
    /// For each of a member's files, the day whose run made it.
    files: BTreeMap<Member, Vec<Date>>,
    /// The hashes of the answers that have been read in.
    answers: BTreeSet<String>,
}

/// A file that is being filled.
struct Filling {
    id: FileId,
    writer: BufWriter<Spool>,
    bytes: usize,
    records: usize,
}

pub(super) struct Ledger<'a> {
    context: &'a Context<'a>,
    date: Date,
    state: State,
    old: Option<Lines<BufReader<File>>>,
    /// The next of the old list.
    ahead: Option<History>,
    new: BufWriter<Spool>,
    has_changed: bool,
    /// One that is new to it, and those of its references that have met no history yet.
    answer: Option<(&'a Answer, BTreeSet<&'a str>)>,
    filling: BTreeMap<Member, Filling>,
    made: Vec<FileId>,
}

impl<'a> Ledger<'a> {
    pub(super) fn open(context: &'a Context, date: Date, answer: &'a Answer) -> Result<Ledger<'a>> {
        let mut state: State = context.workshop.load(&format!("transactions/{date}/state.json"))?;
        let list = context
            .workshop
            .kept(&format!("transactions/{date}/histories-{}.jsonl", state.generation));
        let old = (state.generation > 0).then(|| File::open(&list).at(&list)).transpose()?;
        let is_new =
            answer.dates().any(|it| it == date) && state.answers.insert(answer.hash.clone());
        let references = answer.records.keys().filter(|it| date_of_code(it) == Some(date));
        let mut ledger = Ledger {
            context,
            date,
            state,
            old: old.map(|file| BufReader::new(file).lines()),
            ahead: None,
            new: BufWriter::with_capacity(
                64 << 10,
                Spool(context.workshop.unfinished(&format!("histories-{date}"))),
            ),
            has_changed: is_new,
            answer: is_new.then(|| (answer, references.map(String::as_str).collect())),
            filling: BTreeMap::new(),
            made: Vec::new(),
        };
        ledger.advance().map(|_| ledger)
    }

    fn list(&self) -> String {
        format!("transactions/{}/histories-{}.jsonl", self.date, self.state.generation)
    }

    /// Gives the next of the old list, with what the answer says of it.
    fn advance(&mut self) -> Result<Option<History>> {
        let path = || self.context.workshop.kept(&self.list());
        let path = if self.old.is_some() { path() } else { return Ok(None) };
        let line = self.old.as_mut().and_then(Iterator::next).transpose().at(&path)?;
        let next = line.map(|line| serde_json::from_str::<History>(&line)).transpose();
        let mut next =
            next.map_err(|cause| Error::Invalid(path, format!("is damaged: {cause}")))?;
        if let Some((it, (answer, unmatched))) = next.as_mut().zip(self.answer.as_mut()) {
            unmatched.remove(it.reference.as_str());
            let (member, date) = (it.member, self.date);
            let named = answer.records.get(&it.reference).map_or(&[][..], Vec::as_slice);
            it.hear(named, |number| answer.files.get(&FileId { member, date, number }));
        }
        Ok(std::mem::replace(&mut self.ahead, next))
    }

    /// Takes out the history of a key, which must be after the last. [`put`](Self::put) it back.
    pub(super) fn take(&mut self, key: Key) -> Result<Option<History>> {
        while self.ahead.as_ref().is_some_and(|it| it.key <= key) {
            match self.advance()? {
                Some(passed) if passed.key < key => self.put(&passed)?,
                found => return Ok(found),
            }
        }
        Ok(None)
    }

    pub(super) fn put(&mut self, history: &History) -> Result {
        let written = serde_json::to_writer(&mut self.new, history).map_err(Into::into);
        written.and_then(|()| self.new.write_all(b"\n")).at(&self.new.get_ref().0)
    }

    /// Adds one or two records to a member's file, and gives its number. They are never split.
    pub(super) fn send(&mut self, member: Member, records: &str, submitter: &str) -> Result<u32> {
        let settings = &self.context.config.reporting.transactions;
        let is_full = |it: &Filling| {
            it.records + 2 > RECORDS_MAX
                || (it.bytes + records.len() + xml::END.len()) as u64 > settings.file_bytes
        };
        if self.filling.get(&member).is_some_and(is_full) {
            self.end_file(member)?;
        }
        let mut start = String::new();
        let file = self.filling.entry(member).or_insert_with(|| {
            let files = self.state.files.entry(member).or_default();
            files.push(self.context.date);
            let id = FileId { member, date: self.date, number: files.len() as u32 };
            start = xml::start(&id.to_string(), submitter, &settings.authority);
            let spool = Spool(self.context.workshop.unfinished(&format!("{id}.new")));
            Filling { id, writer: BufWriter::with_capacity(32 << 10, spool), bytes: 0, records: 0 }
        });
        for text in [&start, records] {
            file.writer.write_all(text.as_bytes()).at(&file.writer.get_ref().0)?;
            file.bytes += text.len();
        }
        (file.records, self.has_changed) = (file.records + records.lines().count(), true);
        Ok(file.id.number)
    }

    fn end_file(&mut self, member: Member) -> Result {
        let Some(Filling { id, mut writer, .. }) = self.filling.remove(&member) else {
            return Ok(());
        };
        self.made.push(id);
        writer.write_all(xml::END.as_bytes()).and_then(|()| writer.flush()).at(&writer.get_ref().0)
    }

    /// Commits it, and gives each file with the day whose run made it.
    pub(super) fn finish(mut self, out: &mut Output) -> Result<Vec<(FileId, Date)>> {
        self.take((u16::MAX, (u64::MAX, u64::MAX), u8::MAX))?;
        self.filling
            .keys()
            .copied()
            .collect::<Vec<_>>()
            .into_iter()
            .try_for_each(|it| self.end_file(it))?;
        let (workshop, date, list) =
            (self.context.workshop, self.date, self.new.get_ref().0.clone());
        self.new.flush().at(&list)?;
        if self.has_changed && list.exists() {
            let stale = workshop.kept(&self.list());
            self.state.generation += 1;
            self.made.iter().try_for_each(|id| {
                workshop.keep(&workshop.unfinished(&format!("{id}.new")), &id.kept_as())
            })?;
            workshop.keep(&list, &self.list())?;
            workshop.save(&format!("transactions/{date}/state.json"), &self.state)?;
            let _ = fs::remove_file(stale);
        }
        // Another day of the same run may open this ledger again.
        let _ = fs::remove_file(list);
        let files: Vec<_> = (self.state.files.iter())
            .flat_map(|(&member, days)| {
                (1..).zip(days).map(move |(number, day)| (FileId { member, date, number }, *day))
            })
            .collect();
        let unknown = self.answer.iter().flat_map(|(answer, references)| {
            let ids = answer
                .files
                .keys()
                .filter(|id| id.date == date && files.iter().all(|it| it.0 != **id));
            ids.map(FileId::to_string).chain(references.iter().map(|it| it.to_string()))
        });
        let cause = "the authority's answer names it, and the venue has not sent it";
        unknown.for_each(|id| out.problem(Kind::Transactions, &id, cause));
        Ok(files)
    }
}
