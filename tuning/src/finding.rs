//! What a check has to say.

use std::fmt;

use serde::Serialize;

use crate::Change;

/// How a check came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// Nothing is to be done.
    Ok,
    /// It could be better.
    Warn,
    /// It costs latency, or makes time stamps wrong.
    Fail,
    /// The host does not tell.
    Unknown,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Status::Ok => "ok",
            Status::Warn => "warn",
            Status::Fail => "FAIL",
            Status::Unknown => "unknown",
        })
    }
}

/// One thing to do about a finding.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fix {
    /// What [`Machine::apply`](crate::Machine::apply) can do, and undo.
    Change(Change),
    /// A parameter for the kernel's command line.
    Boot(String),
    /// What is left to a person.
    Manual(String),
}

/// A line to act on.
impl fmt::Display for Fix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Fix::Change(change) => f.write_str(&change.command()),
            Fix::Boot(parameter) => write!(f, "boot with {parameter}"),
            Fix::Manual(advice) => f.write_str(advice),
        }
    }
}

impl Serialize for Fix {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (kind, action) = match self {
            Fix::Change(change) => ("tune", change.command()),
            Fix::Boot(parameter) => ("boot", parameter.clone()),
            Fix::Manual(advice) => ("manual", advice.clone()),
        };
        serializer.collect_map([("kind", kind), ("action", &action)])
    }
}

/// The result of one check.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The check's name, such as `governor`.
    pub check: &'static str,
    /// How it came out.
    pub status: Status,
    /// What was found, or why nothing was.
    pub found: String,
    /// All that is to be done. A warning or a failure has at least one.
    pub fixes: Vec<Fix>,
}

/// A finding that has no name yet.
pub(crate) struct Verdict(Status, String, Vec<Fix>);

impl Verdict {
    pub(crate) fn ok(found: impl Into<String>) -> Verdict {
        Verdict(Status::Ok, found.into(), Vec::new())
    }

    pub(crate) fn warn(found: impl Into<String>, fixes: impl IntoIterator<Item = Fix>) -> Verdict {
        Verdict(Status::Warn, found.into(), fixes.into_iter().collect())
    }

    pub(crate) fn fail(found: impl Into<String>, fixes: impl IntoIterator<Item = Fix>) -> Verdict {
        Verdict(Status::Fail, found.into(), fixes.into_iter().collect())
    }
}

impl Finding {
    pub(crate) fn new(check: &'static str, told: Result<Verdict, String>) -> Finding {
        let Verdict(status, found, fixes) =
            told.unwrap_or_else(|why| Verdict(Status::Unknown, why, Vec::new()));
        Finding { check, status, found, fixes }
    }
}

pub(crate) fn manual(advice: impl Into<String>) -> Fix {
    Fix::Manual(advice.into())
}

pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
