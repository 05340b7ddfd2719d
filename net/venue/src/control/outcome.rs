//! What came of a request.

use std::fmt;

use serde::{Deserialize, Serialize};
use uncross_core::{Phase, Price, Reject};

/// What an act did. It is durable in every partition that it concerns.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The act, as the journal words it.
    pub what: String,
    /// Where the journal has it.
    pub journal: Vec<Position>,
    /// The instruments whose phase it changed.
    pub phases: Vec<NewPhase>,
    /// How many orders and quote sides it deleted.
    pub orders_cancelled: u64,
    /// How many trades followed from it.
    pub trades: u64,
    /// How the reference data changed.
    pub changes: Vec<String>,
    /// The snapshots that it wrote, by partition.
    pub snapshots: Vec<SnapshotFile>,
    /// What else its author should know.
    pub notes: Vec<String>,
}

/// A command in the journal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Position {
    /// Its partition.
    pub partition: u16,
    /// Its count there.
    pub sequence: u64,
}

/// A partition's snapshot.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SnapshotFile {
    /// Its path.
    pub file: String,
    /// Its size.
    pub bytes: u64,
    /// The last command that it has.
    pub sequence: u64,
}

/// The phase that an act left an instrument in.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NewPhase {
    /// Its symbol.
    pub instrument: String,
    /// Its phase.
    pub phase: Phase,
    /// The price of an auction that ended on the way.
    pub auction_price: Option<Price>,
}

/// Why a request was not done.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Refusal {
    /// Who refused it.
    pub kind: RefusalKind,
    /// The cause, in words.
    pub message: String,
}

/// See [`Refusal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RefusalKind {
    /// The request or a file is faulty. Nothing has changed, and nothing is journaled.
    Invalid,
    /// A rule of the market forbids it, and the message starts with its id. The journal has the
    /// attempt.
    Rule,
    /// The venue has stopped or failed. The journal says whether the act came before that.
    Ended,
    /// A file could not be written. Trading goes on as before.
    Failed,
}

impl Refusal {
    /// A refusal of a faulty request.
    pub fn invalid(cause: impl fmt::Display) -> Refusal {
        Refusal { kind: RefusalKind::Invalid, message: cause.to_string() }
    }

    pub(crate) fn failed(cause: impl fmt::Display) -> Refusal {
        Refusal { kind: RefusalKind::Failed, message: cause.to_string() }
    }

    pub(crate) fn ended() -> Refusal {
        let message = "the venue ended before it had answered".to_owned();
        Refusal { kind: RefusalKind::Ended, message }
    }
}

impl From<Reject> for Refusal {
    fn from(reject: Reject) -> Refusal {
        Refusal { kind: RefusalKind::Rule, message: reject.to_string() }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const PHASES_MAX: usize = 10;
        write!(f, "done: {}", self.what)?;
        for NewPhase { instrument, phase, auction_price } in self.phases.iter().take(PHASES_MAX) {
            write!(f, "\n  {instrument}: {phase}")?;
            auction_price
                .iter()
                .try_for_each(|price| write!(f, ", after an auction at {price}"))?;
        }
        if self.phases.len() > PHASES_MAX {
            write!(f, "\n  and {} more instruments", self.phases.len() - PHASES_MAX)?;
        }
        for (name, count) in [("orders cancelled", self.orders_cancelled), ("trades", self.trades)]
        {
            if count > 0 {
                write!(f, "\n  {name}: {count}")?;
            }
        }
        for SnapshotFile { file, bytes, sequence } in &self.snapshots {
            write!(f, "\n  {file}: up to sequence {sequence}, {bytes} bytes")?;
        }
        self.changes.iter().try_for_each(|change| write!(f, "\n  {change}"))?;
        self.notes.iter().try_for_each(|note| write!(f, "\nnote: {note}"))
    }
}
