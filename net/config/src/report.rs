//! What reading a file has to say: faults, and notes on what was assumed.

use std::cell::RefCell;
use std::fmt;
use std::path::Path;

use serde::Serialize;

use crate::letters::twin_remark;

/// A fault or a note, with its place.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Remark {
    /// The file.
    pub file: String,
    /// The line, from 1, unless it is about the whole file.
    pub line: Option<usize>,
    /// From 1: the cell in a CSV file, the character in a TOML file.
    pub column: Option<usize>,
    /// What was found, and where possible what to write instead.
    pub message: String,
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        self.line.iter().chain(&self.column).try_for_each(|number| write!(f, ":{number}"))?;
        write!(f, ": {}", self.message)
    }
}

/// Every fault in what was read, by file and place. It prints one on each line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Faults(pub(crate) Vec<Remark>);

impl Faults {
    /// The faults: at least one.
    pub fn as_slice(&self) -> &[Remark] {
        &self.0
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let [fault] = self.as_slice() {
            return fault.fmt(f);
        }
        write!(f, "{} faults", self.0.len())?;
        self.0.iter().try_for_each(|fault| write!(f, "\n{fault}"))
    }
}

impl std::error::Error for Faults {}

/// A line and a column.
pub(crate) type Place = (Option<usize>, Option<usize>);
pub(crate) const WHOLE_FILE: Place = (None, None);

/// Collects the remarks on one file, so that reading can go on after a fault.
pub(crate) struct Report {
    file: String,
    faults: RefCell<Vec<Remark>>,
    notes: RefCell<Vec<Remark>>,
}

impl Report {
    pub(crate) fn new(file: &Path) -> Report {
        let file = file.display().to_string();
        Report { file, faults: RefCell::default(), notes: RefCell::default() }
    }

    pub(crate) fn fault(&self, place: Place, message: impl fmt::Display) {
        self.faults.borrow_mut().push(self.remark(place, message));
    }

    pub(crate) fn note(&self, place: Place, message: impl fmt::Display) {
        self.notes.borrow_mut().push(self.remark(place, message));
    }

    pub(crate) fn is_clean(&self) -> bool {
        self.faults.borrow().is_empty()
    }

    /// The faults and the notes. A place keeps its first fault, as later ones follow from that.
    pub(crate) fn finish(self) -> (Vec<Remark>, Vec<Remark>) {
        let mut faults = self.faults.into_inner();
        faults.sort_by_key(|fault| (fault.line, fault.column));
        faults.dedup_by(|a, b| a.column.is_some() && (a.line, a.column) == (b.line, b.column));
        (faults, self.notes.into_inner())
    }

    fn remark(&self, (line, column): Place, message: impl fmt::Display) -> Remark {
        Remark { file: self.file.clone(), line, column, message: message.to_string() }
    }
}

/// A user's text in a message: quoted, escaped and cut short.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}{}", twin_remark(text)),
    }
}

/// A name without its case, spaces and punctuation, which people vary.
pub(crate) fn folded(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The name that `wrong` was probably meant to be, or else the names to choose from.
pub(crate) fn suggestion<'a>(wrong: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    let wrong: String = folded(wrong).chars().take(40).collect();
    let names: Vec<&str> = names.into_iter().take(100).collect();
    let likeness = |name: &str| {
        let name = folded(name);
        let part = wrong.len() > 2 && (name.contains(&wrong) || wrong.contains(&name));
        strsim::normalized_damerau_levenshtein(&wrong, &name).max(if part { 0.65 } else { 0.0 })
    };
    let likenesses = names.iter().rev().map(|name| (likeness(name), name));
    match likenesses.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((likeness, name)) if likeness >= 0.6 => format!("did you mean {name}?"),
        Some(_) => format!("expected one of {}", names.join(", ")),
        None => "there are none".to_owned(),
    }
}
