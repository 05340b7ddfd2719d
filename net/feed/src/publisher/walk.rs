//! A way through a book that can stop anywhere, and go on after the book has changed.

use uncross_core::Side;

use crate::depth::{Entry, Key};

/// T7's zig-zag: level by level from the best, with the sides taking turns.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Walk {
    /// The last key given, by side.
    passed: [Option<Key>; 2],
    /// The present level's rank, by side.
    level: [Option<i64>; 2],
    sells_next: bool,
}

impl Walk {
    #[inline]
    pub(super) fn has_passed(&self, side: Side, key: Key) -> bool {
        Some(key) <= self.passed[side as usize]
    }

    /// `after` gives a side's first entry after a key, and may move that key towards it.
    pub(super) fn next(
        &mut self,
        after: impl Fn(Side, &mut Option<Key>) -> Option<Entry>,
    ) -> Option<(Side, Entry)> {
        let heads = Side::BOTH.map(|side| after(side, &mut self.passed[side as usize]));
        let ranks = heads.map(|head| head.map(|Entry(key, _)| key.0));
        let due = |level: [Option<i64>; 2], side: usize| {
            ranks[side].is_some() && ranks[side] <= level[side]
        };
        if !due(self.level, 0) && !due(self.level, 1) {
            (self.level, self.sells_next) = (ranks, false);
        }
        let first = usize::from(self.sells_next);
        let side = if due(self.level, first) { first } else { 1 - first };
        let entry = heads[side]?;
        (self.passed[side], self.sells_next) = (Some(entry.0), side == 0);
        Some((Side::BOTH[side], entry))
    }
}
