//! Makes one ordered stream of a channel's two services.

use std::collections::BTreeMap;

use crate::wire;

/// How long a missing datagram is waited for, and how many later ones are held meanwhile.
const PATIENCE_NS: u64 = 20_000_000;
const HELD_MAX: usize = 4096;
/// An old number that comes this long after the last new one is no copy: the sender has started
/// again with its clock set back.
const COPY_DELAY_MAX_NS: u64 = 2_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// It is the next in the stream.
    Next,
    /// It is early, and is kept.
    Held,
    Duplicate,
    /// It starts a new stream.
    Restart,
}

#[derive(Debug, Default)]
pub(super) struct Arbiter {
    next: u32,
    /// The highest ApplSeqNum, and its TransactTime.
    newest: Option<(u32, u64)>,
    /// When the last new datagram came.
    heard_ns: u64,
    /// With when each came.
    held: BTreeMap<u32, (u64, Vec<u8>)>,
}

impl Arbiter {
    /// In one run of a venue, a higher number never has an earlier time. That finds a restart even
    /// if every datagram that was marked as one is lost.
    pub(super) fn offer(
        &mut self,
        (sequence, time_ns): (u32, u64),
        bytes: &[u8],
        now_ns: u64,
    ) -> Verdict {
        let seen = sequence < self.next || self.held.contains_key(&sequence);
        let restart = self.newest.is_some_and(|(highest, then_ns)| match sequence > highest {
            true => time_ns < then_ns,
            false => {
                time_ns > then_ns
                    || seen && now_ns.saturating_sub(self.heard_ns) > COPY_DELAY_MAX_NS
            }
        });
        if restart || self.newest.is_none() {
            *self = Arbiter { next: sequence, ..Arbiter::default() };
        } else if seen {
            return Verdict::Duplicate;
        }
        (self.newest, self.heard_ns) = (self.newest.max(Some((sequence, time_ns))), now_ns);
        if sequence > self.next {
            self.held.insert(sequence, (now_ns, bytes.to_vec()));
            return Verdict::Held;
        }
        self.next = wire::after(sequence);
        if restart { Verdict::Restart } else { Verdict::Next }
    }

    /// A held datagram whose turn has come, and whether any before it are lost.
    pub(super) fn release(&mut self, now_ns: u64) -> Option<(Vec<u8>, bool)> {
        let full = self.held.len() > HELD_MAX;
        let first = self.held.first_entry()?;
        let gap = *first.key() != self.next;
        if gap && !full && now_ns.saturating_sub(first.get().0) < PATIENCE_NS {
            return None;
        }
        self.next = wire::after(*first.key());
        Some((first.remove().1, gap))
    }
}
