//! TOML files, read key by key so that every fault is found, with its place.

use std::collections::HashSet;
use std::fmt::Display;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::report::{Place, Report, folded, quoted, suggestion};
use crate::typed::Mended;

/// Where a group of keys stands, as a message says it, and the keys.
pub(crate) type Keys = (&'static str, &'static [&'static str]);

pub(crate) struct Document<'a> {
    report: &'a Report,
    text: &'a str,
    /// Where the quotes stand that the file does not have.
    added: &'a [usize],
    line_starts: Vec<usize>,
    /// Lines with a syntax error, whose values mean nothing.
    broken_lines: HashSet<Option<usize>>,
    all_keys: &'static [Keys],
    root: Spanned<DeValue<'a>>,
}

/// A value, and the key that it stands under.
#[derive(Clone, Copy)]
pub(crate) struct Item<'a> {
    document: &'a Document<'a>,
    pub(crate) key: &'a str,
    key_at: usize,
    value: &'a Spanned<DeValue<'a>>,
}

/// A table whose keys are known.
pub(crate) struct Section<'a>(Vec<Item<'a>>);

impl<'a> Document<'a> {
    pub(crate) fn parse(file: &'a Mended, all_keys: &'static [Keys], report: &'a Report) -> Self {
        let (text, added) = (file.text.as_str(), file.added.as_slice());
        let (table, errors) = DeTable::parse_recoverable(text);
        let root = Spanned::new(0..0, DeValue::Table(table.into_inner()));
        let later_lines = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = [0].into_iter().chain(later_lines).collect();
        let broken_lines = HashSet::new();
        let mut document =
            Document { report, text, added, line_starts, broken_lines, all_keys, root };
        for error in errors {
            let place = document.place(error.span().map_or(0, |span| span.start));
            if document.broken_lines.insert(place.0) {
                let line = text[document.line_starts[place.0.unwrap_or(1) - 1]..].lines().next();
                let hint = line.map_or("", syntax_hint);
                report.fault(place, format!("{}{hint}", error.message().replace('\n', "; ")));
            }
        }
        document
    }

    pub(crate) fn root(&'a self) -> Item<'a> {
        Item { document: self, key: "", key_at: 0, value: &self.root }
    }

    fn place(&self, at: usize) -> Place {
        let line = self.line_starts.partition_point(|start| *start <= at);
        let start = self.line_starts[line - 1];
        let before = self.text.get(start..at).unwrap_or("").chars().count();
        let added = |end| self.added.partition_point(|quote| *quote < end);
        (Some(line), Some(before.saturating_sub(added(at) - added(start)) + 1))
    }

    fn fault(&self, at: usize, message: impl Display) {
        let place = self.place(at);
        if !self.broken_lines.contains(&place.0) {
            self.report.fault(place, message);
        }
    }
}

/// What word processors and web pages put into pasted text.
fn syntax_hint(line: &str) -> &'static str {
    if line.contains(['“', '”', '„', '‘', '’']) {
        "; use straight quotes (\")"
    } else {
        ""
    }
}

impl<'a> Item<'a> {
    pub(crate) fn fault(&self, cause: impl Display) {
        let key: String = self.key.escape_debug().take(40).collect();
        self.document.fault(self.value.span().start, format!("{key}: {cause}"));
    }

    /// Reads a single value from its text, quoted or not. A fault is reported.
    pub(crate) fn parse<T>(&self, parse: impl FnOnce(&str) -> Result<T, String>) -> Option<T> {
        let parsed = match self.value.get_ref() {
            DeValue::String(text) => parse(text.trim()),
            DeValue::Array(_) | DeValue::Table(_) => Err("must be a single value".to_owned()),
            _ => parse(self.document.text.get(self.value.span()).unwrap_or("")),
        };
        parsed.map_err(|cause| self.fault(cause)).ok()
    }

    pub(crate) fn parse_key<T>(&self, parse: impl FnOnce(&str) -> Result<T, String>) -> Option<T> {
        parse(self.key.trim()).map_err(|cause| self.document.fault(self.key_at, cause)).ok()
    }

    pub(crate) fn is_list(&self) -> bool {
        self.value.get_ref().is_array()
    }

    /// The values of a list. A single value is a list of one.
    pub(crate) fn list(&self) -> Vec<Item<'a>> {
        match self.value.get_ref() {
            DeValue::Array(values) => values.iter().map(|value| Item { value, ..*self }).collect(),
            _ => vec![*self],
        }
    }

    /// The entries of a table, in the file's order.
    pub(crate) fn entries(&self) -> Vec<Item<'a>> {
        let Some(table) = self.value.get_ref().as_table() else {
            self.fault("must be a table of key = value lines");
            return Vec::new();
        };
        let document = self.document;
        let mut items: Vec<Item> = table
            .iter()
            .map(|(key, value)| Item {
                document,
                key: key.get_ref(),
                key_at: key.span().start,
                value,
            })
            .collect();
        items.sort_by_key(|item| item.key_at);
        items
    }

    /// A table with these keys. Any other is a fault.
    pub(crate) fn section(&self, (_, keys): Keys) -> Section<'a> {
        let mut known = Vec::new();
        for item in self.entries() {
            let find = |keys: &[&'static str]| {
                keys.iter().copied().find(|key| folded(key) == folded(item.key))
            };
            let home = self.document.all_keys.iter().find(|(_, keys)| find(keys).is_some());
            let message = match (find(keys), home) {
                (Some(key), _) if known.iter().any(|earlier: &Item| earlier.key == key) => {
                    format!("{key} is a duplicate key")
                }
                (Some(key), _) => {
                    known.push(Item { key, ..item });
                    continue;
                }
                (None, Some((home, _))) => format!("{} belongs {home}", quoted(item.key)),
                (None, None) => {
                    let hint = suggestion(item.key, keys.iter().copied());
                    format!("unknown key {}; {hint}", quoted(item.key))
                }
            };
            self.document.fault(item.key_at, message);
        }
        Section(known)
    }
}

impl<'a> Section<'a> {
    pub(crate) fn item(&self, key: &str) -> Option<Item<'a>> {
        self.0.iter().copied().find(|item| item.key == key)
    }

    pub(crate) fn get<T>(
        &self,
        key: &str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        self.item(key)?.parse(parse)
    }

    /// Replaces a default, if the key is there and its value is good.
    pub(crate) fn set<T>(
        &self,
        key: &str,
        setting: &mut T,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) {
        if let Some(value) = self.get(key, parse) {
            *setting = value;
        }
    }

    /// The table under `key`, which is empty if it is absent.
    pub(crate) fn section(&self, key: &str, keys: Keys) -> Section<'a> {
        self.item(key).map_or(Section(Vec::new()), |item| item.section(keys))
    }
}
