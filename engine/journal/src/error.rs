//! What can go wrong, and where.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use serde::Serialize;
use uncross_core::{CapacityError, Event, RULES_VERSION};

use crate::format::FORMAT_VERSION;

/// A position in the journal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Place {
    /// The segment.
    pub file: PathBuf,
    /// Bytes from its start.
    pub offset: u64,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at offset {}", self.file.display(), self.offset)
    }
}

/// Why the journal cannot be read or written. The message includes the cause.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum Error {
    #[error("cannot {action} {}: {cause}", path.display())]
    Io { action: &'static str, path: PathBuf, cause: Arc<io::Error> },
    #[error("{} is in use: another venue is running in this folder", .0.display())]
    Locked(PathBuf),
    #[error("{} has no journal: no venue has run in this folder", .0.display())]
    NoJournal(PathBuf),
    #[error("the journal is incomplete: {} is missing", .0.display())]
    Missing(PathBuf),
    #[error("{} is needed, and has been archived", .0.display())]
    Archived(PathBuf),
    #[error("{} {cause}", path.display())]
    CannotArchive { path: PathBuf, cause: &'static str },
    #[error("the journal is damaged in {place}: {cause}")]
    Damaged { place: Place, cause: &'static str },
    #[error("{} has format {version}, and this uncross reads up to {FORMAT_VERSION}", file.display())]
    NewerFormat { file: PathBuf, version: u32 },
    #[error("the record in {0} is intact but unknown: a newer uncross may have written it")]
    UnknownRecord(Place),
    #[error(
        "{} was written under rules version {version}, and this uncross has {RULES_VERSION}: \
         start the uncross that wrote it and stop it cleanly, which leaves a snapshot",
        file.display()
    )]
    OtherRules { file: PathBuf, version: u32 },
    #[error(
        "replay of command {sequence} departs from the record in {place}: recorded {}, replayed {}",
        describe(recorded),
        describe(replayed)
    )]
    Departure {
        place: Place,
        sequence: u64,
        recorded: Option<Box<Event>>,
        replayed: Option<Box<Event>>,
    },
    #[error("command {sequence} cannot be journaled: {cause}")]
    Refused { sequence: u64, cause: &'static str },
    #[error("the snapshot {} is damaged: {cause}", file.display())]
    BadSnapshot { file: PathBuf, cause: String },
    #[error("the snapshot {} was written by a newer uncross", .0.display())]
    NewerSnapshot(PathBuf),
    #[error("{}; and without it, {}", .0[0], .0[1])]
    NoFallback(Box<[Error; 2]>),
    #[error("{} is a cluster's log, which only its node can continue", .0.display())]
    Replicated(PathBuf),
    #[error("this node no longer reaches a majority as its leader")]
    NoQuorum,
    #[error(transparent)]
    Capacity(#[from] CapacityError),
}

impl Error {
    /// Whether the record itself is at fault, and not the host or the program's version.
    pub fn is_damage(&self) -> bool {
        match self {
            Error::NoFallback(errors) => errors.iter().any(Error::is_damage),
            Error::Missing(_) | Error::Damaged { .. } | Error::Departure { .. } => true,
            other => matches!(other, Error::BadSnapshot { .. }),
        }
    }

    /// The snapshot that cannot be used, if that is the fault.
    pub fn snapshot(&self) -> Option<&Path> {
        match self {
            Error::BadSnapshot { file, .. }
            | Error::NewerSnapshot(file)
            | Error::Io { path: file, .. } => {
                file.extension().is_some_and(|it| it == "snapshot").then_some(file)
            }
            _ => None,
        }
    }

    pub(crate) fn bad_snapshot(file: &Path, cause: impl fmt::Display) -> Error {
        Error::BadSnapshot { file: file.to_owned(), cause: cause.to_string() }
    }

    /// Where in a segment the fault is, if it is in one.
    pub fn place(&self) -> Option<&Place> {
        match self {
            Error::Damaged { place, .. }
            | Error::Departure { place, .. }
            | Error::UnknownRecord(place) => Some(place),
            _ => None,
        }
    }

    pub(crate) fn is_not_found(&self) -> bool {
        matches!(self, Error::Io { cause, .. } if cause.kind() == io::ErrorKind::NotFound)
    }

    pub(crate) fn damaged(file: &Path, offset: u64, cause: &'static str) -> Error {
        Error::Damaged { place: Place { file: file.to_owned(), offset }, cause }
    }
}

fn describe(event: &Option<Box<Event>>) -> String {
    event.as_ref().map_or_else(|| "no further event".to_owned(), |event| format!("{event:?}"))
}

/// Says what an I/O error happened to.
pub(crate) trait Context<T> {
    fn to(self, action: &'static str, path: &Path) -> Result<T, Error>;
}

impl<T> Context<T> for io::Result<T> {
    fn to(self, action: &'static str, path: &Path) -> Result<T, Error> {
        self.map_err(|cause| Error::Io { action, path: path.to_owned(), cause: Arc::new(cause) })
    }
}
