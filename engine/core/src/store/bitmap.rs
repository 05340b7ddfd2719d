//! A set of small numbers that finds its lowest in three steps.

use crate::CapacityError;
use crate::capacity::filled;

/// Holds numbers below 2^17. A bit in an upper layer says that a word below it is not zero.
pub(crate) struct Bitmap {
    top: u64,
    words: Box<[u64]>,
    middle: [u64; 32],
}

impl Bitmap {
    pub(crate) fn new(count: u32) -> Result<Bitmap, CapacityError> {
        let words = filled(count as usize / 64 + 1, 0)?.into_boxed_slice();
        Ok(Bitmap { top: 0, words, middle: [0; 32] })
    }

    /// Tells whether the number is new.
    #[inline(always)]
    pub(crate) fn insert(&mut self, number: usize) -> bool {
        let (word, bit) = (&mut self.words[number / 64], 1 << (number % 64));
        let new = *word & bit == 0;
        *word |= bit;
        self.middle[number / 4096 % 32] |= 1 << (number / 64 % 64);
        self.top |= 1 << (number / 4096 % 32);
        new
    }

    /// Whether a word empties cannot be predicted, so this does not branch on it.
    #[inline(always)]
    pub(crate) fn remove(&mut self, number: usize) {
        let word = &mut self.words[number / 64];
        *word &= !(1 << (number % 64));
        let middle = &mut self.middle[number / 4096 % 32];
        *middle &= !(u64::from(*word == 0) << (number / 64 % 64));
        self.top &= !(u64::from(*middle == 0) << (number / 4096 % 32));
    }

    pub(crate) fn contains(&self, number: usize) -> bool {
        self.words[number / 64] >> (number % 64) & 1 != 0
    }

    #[inline(always)]
    pub(crate) fn first(&self) -> Option<usize> {
        self.first_under(self.top)
    }

    /// The lowest number above this one.
    pub(crate) fn next(&self, number: usize) -> Option<usize> {
        let above = |word: u64, bit: usize| word & (!1 << (bit % 64));
        let (word, middle) = (number / 64, number / 4096);
        match (above(self.words[word], number), above(self.middle[middle], word)) {
            (0, 0) => self.first_under(above(self.top, middle)),
            (0, bits) => Some(self.first_in(middle * 64 + bits.trailing_zeros() as usize)),
            (bits, _) => Some(word * 64 + bits.trailing_zeros() as usize),
        }
    }

    #[inline(always)]
    fn first_under(&self, top: u64) -> Option<usize> {
        let middle = (top != 0).then(|| top.trailing_zeros() as usize % 32)?;
        Some(self.first_in(middle * 64 + self.middle[middle].trailing_zeros() as usize))
    }

    #[inline(always)]
    fn first_in(&self, word: usize) -> usize {
        word * 64 + self.words[word].trailing_zeros() as usize
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn it_agrees_with_a_set_across_every_layer() {
        let mut random = fastrand::Rng::with_seed(2);
        let (mut bitmap, mut set) = (Bitmap::new(1 << 17).unwrap(), BTreeSet::new());
        for _ in 0..20_000 {
            let mut edge = |last| random.choice([0, 1, last]).unwrap();
            let number = edge(31) * 4096 + edge(63) * 64 + edge(63);
            if random.u8(..3) == 0 {
                assert_eq!(bitmap.insert(number), set.insert(number));
            } else {
                bitmap.remove(number);
                set.remove(&number);
            }
            assert_eq!(bitmap.first(), set.first().copied());
            assert_eq!(bitmap.next(number), set.range(number + 1..).next().copied());
        }
    }
}
