//! A leader's right to add entries.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use openraft::Instant;
use openraft::async_runtime::WatchReceiver;
use openraft::impls::ProgressResponder;
use tokio::runtime::Handle;
use tokio::time::{sleep, timeout};
use uncross_journal::log::{ENTRY_BYTES_MAX, EntryId, note};

use crate::Key;
use crate::entry::{self, BLANK, DECREE, Data, RECORD};
use crate::group::Raft;

/// How often one that waits for a commit looks whether it still may.
const LOOK: Duration = Duration::from_millis(10);

/// Lasts while this node leads in one term, and a majority answers it. Once it has lapsed, it and
/// all of its clones stay so. It must not outlive its [`Group`](crate::Group).
#[derive(Clone)]
pub struct Mandate {
    pub(crate) raft: Raft,
    pub(crate) runtime: Handle,
    pub(crate) key: Key,
    pub(crate) term: u64,
    /// After so long without a majority, another may have been elected.
    pub(crate) patience: Duration,
    pub(crate) has_lapsed: Arc<AtomicBool>,
}

impl Mandate {
    /// Whether it has not lapsed. That is no ground for releasing anything.
    pub fn holds(&self) -> bool {
        let metrics = self.raft.metrics();
        let metrics = metrics.borrow_watched();
        // A sole voter sends no heartbeats, so nothing renews that time while it is idle.
        let is_heard = metrics.last_quorum_acked.is_some_and(|at| at.elapsed() < self.patience)
            || metrics.membership_config.voter_ids().eq([metrics.id]);
        let leads = metrics.state.is_leader() && metrics.current_term == self.term;
        if !(leads && is_heard && metrics.running_state.is_ok()) {
            self.give_up();
        }
        !self.has_lapsed.load(Relaxed)
    }

    /// Makes it lapse.
    pub fn give_up(&self) {
        self.has_lapsed.store(true, Relaxed);
    }

    /// Appends an entry of the journal's, and waits until a majority has it on disk, and the
    /// journal's readers can see it. Gives its index. After `None` the mandate has lapsed, and the
    /// entry may or may not be committed.
    pub fn commit(&self, entry: Vec<u8>) -> Option<u64> {
        let fits = entry.len() <= ENTRY_BYTES_MAX;
        let index = fits.then(|| self.runtime.block_on(self.propose(Data(entry.into())))).flatten();
        index.or_else(|| {
            self.give_up();
            None
        })
    }

    async fn propose(&self, data: Data) -> Option<u64> {
        let leader = entry::log_id(EntryId { term: self.term, index: 0 }).leader_id;
        while self.holds() {
            let (responder, mut outcome) = ProgressResponder::complete_only();
            self.raft.write(data.clone()).with_leader(leader).responder(responder).await.ok()?;
            let outcome = loop {
                match timeout(LOOK, &mut outcome).await {
                    Ok(outcome) => break outcome.ok()?,
                    Err(_) if self.holds() => {}
                    Err(_) => return None,
                }
            };
            match outcome {
                Ok(response) => return Some(response.log_id.index),
                // In its own term a leader takes nothing back, so this was never appended: its
                // lease had run out. In any later term the next attempt is refused too.
                Err(_) => sleep(LOOK).await,
            }
        }
        None
    }

    /// Commits an entry with nothing in it. All before it is then committed too.
    pub(crate) fn barrier(&self) -> Option<u64> {
        self.commit(note(&[&[BLANK]]))
    }

    /// Commits bytes that mean nothing to the journal. [`recorded`](crate::recorded) finds them.
    pub fn record(&self, bytes: &[u8]) -> Option<u64> {
        self.commit(note(&[&[RECORD], bytes]))
    }

    /// Commits a decree, sealed, which each node's [`Host`](crate::Host) enacts: this one's before
    /// it returns.
    pub fn enact(&self, decree: &[u8]) -> Option<u64> {
        self.commit(note(&[&[DECREE], &self.key.seal(decree).ok()?]))
    }
}
