//! What can be planted in a run, and what a run can find.

use std::collections::BTreeSet;
use std::fmt;

/// A fault that the simulation must catch. None of them is in the venue's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Plant {
    /// The venue promises `disk`, and lets things out once they are written.
    SentBeforeSync,
    /// The venue promises `disk`, and lets things out once they are matched.
    SentBeforeWrite,
    /// One sync in four does nothing.
    SyncSkipped,
    /// No folder is synced.
    FolderNotSynced,
    /// A snapshot gets its name without being synced.
    SnapshotNotSynced,
    /// A sync that fails is taken for a success.
    FailedSyncIgnored,
    /// A member sends again what had no answer when its connection ended, whatever it recovers.
    ResentWithoutRecovery,
    /// A member forgets how far it has read.
    ProgressForgotten,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Violation {
    /// A member or supervisor was told of something that the journal does not have.
    AnswerTakenBack,
    /// The same for the feed.
    FeedTakenBack,
    /// The same for the records that the venue shows as durable.
    RecordTakenBack,
    /// A member has recovered, and lacks something of its own that the journal has.
    NeverTold,
    /// A member or the feed was told of something twice.
    ToldTwice,
    /// An order or an act has taken effect twice.
    Doubled,
    /// A persistent order went with its session or a restart.
    OrderLost,
    /// A replay of the journal does not give the venue's state, or the feed's books.
    StateDiffers,
    /// A start has met damage, which no crash may cause.
    Damage,
    /// The venue has failed with no fault of the disk.
    Failed,
    /// The venue has broken a protocol.
    Protocol,
    /// Something has not come to its end, although the faults have.
    Stuck,
    Panic,
}

/// How a run went.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Report {
    pub seed: u64,
    /// Of every turn, and of all that the venue has sent or journaled.
    pub digest: u32,
    pub reached: BTreeSet<&'static str>,
    pub story: Vec<String>,
    pub violations: Vec<(Violation, String)>,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.story.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        for (violation, detail) in self.violations.iter().take(10) {
            writeln!(f, "{violation:?}: {detail}")?;
        }
        let seed = self.seed;
        writeln!(f, "This was seed {seed}, with digest {:08x}. To run it again:", self.digest)?;
        write!(f, "UNCROSS_FIRST_SEED={seed} UNCROSS_SEEDS=1 ")?;
        write!(f, "cargo test -p uncross-simulation-tests every_seed -- --nocapture")
    }
}
