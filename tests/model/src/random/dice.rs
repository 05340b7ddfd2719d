//! Seeded choices.

use std::ops::RangeInclusive;

pub(super) struct Dice(fastrand::Rng);

impl Dice {
    pub(super) fn new(seed: u64) -> Dice {
        Dice(fastrand::Rng::with_seed(seed))
    }

    pub(super) fn percent(&mut self, chance: u64) -> bool {
        self.0.u64(..100) < chance
    }

    pub(super) fn within(&mut self, range: RangeInclusive<u64>) -> u64 {
        self.0.u64(range)
    }

    pub(super) fn signed(&mut self, range: RangeInclusive<i64>) -> i64 {
        self.0.i64(range)
    }

    pub(super) fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        self.any(items).expect("something to pick")
    }

    pub(super) fn any<T: Copy>(&mut self, items: &[T]) -> Option<T> {
        self.0.choice(items).copied()
    }

    /// With this chance in a hundred, one of the items.
    pub(super) fn maybe<T: Copy>(&mut self, chance: u64, items: &[T]) -> Option<T> {
        self.percent(chance).then(|| self.pick(items))
    }

    pub(super) fn weighted<T: Copy>(&mut self, items: &[(u64, T)]) -> T {
        let mut left = self.0.u64(..items.iter().map(|(weight, _)| weight).sum::<u64>());
        for &(weight, item) in items {
            match left.checked_sub(weight) {
                Some(rest) => left = rest,
                None => return item,
            }
        }
        unreachable!("the roll is below the sum")
    }

    /// Gives one seed a character: it leaves out some choices and dwells on others, which reaches
    /// states that an even mix never builds up. The first choice stays as it is.
    pub(super) fn bias<T>(&mut self, mut items: Vec<(u64, T)>) -> Vec<(u64, T)> {
        for (weight, _) in &mut items[1..] {
            *weight *= self.pick(&[0, 0, 1, 1, 1, 2, 6]);
        }
        items
    }
}
