//! Sets of cores, in the kernel's two forms: the list `2,4-7` and the mask `000000f4`.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::{BitAnd, BitOr, Sub};
use std::str::FromStr;

use serde::Serialize;

/// No kernel numbers its cores this high, so a list that does is not believed.
const CORES_MAX: usize = 1 << 13;

/// A set of logical cores. It reads and prints as a list such as `2,4-7`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Cores(BTreeSet<usize>);

impl Cores {
    /// The cores, from the lowest.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = usize> + '_ {
        self.0.iter().copied()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn contains(&self, core: usize) -> bool {
        self.0.contains(&core)
    }

    pub(crate) fn meets(&self, other: &Cores) -> bool {
        !self.0.is_disjoint(&other.0)
    }

    /// A kernel that was given no `nohz_full` prints its list as `(null)`.
    pub(crate) fn from_list(list: &str) -> Option<Cores> {
        if ["", "(null)"].contains(&list) { Some(Cores::default()) } else { list.parse().ok() }
    }

    /// Hexadecimal words of 32 bits with commas between, the highest first.
    pub(crate) fn from_mask(mask: &str) -> Option<Cores> {
        let mut cores = BTreeSet::new();
        for (place, word) in mask.rsplit(',').enumerate() {
            let bits = u32::from_str_radix(word, 16).ok().filter(|_| place < CORES_MAX / 32)?;
            cores.extend((0..32).filter(|bit| bits >> bit & 1 == 1).map(|bit| place * 32 + bit));
        }
        Some(Cores(cores))
    }

    pub(crate) fn mask(&self) -> String {
        let mut words = vec![0_u32; self.0.last().map_or(1, |last| last / 32 + 1)];
        self.iter().for_each(|core| words[core / 32] |= 1 << (core % 32));
        let highest = format!("{:x}", words.pop().unwrap_or(0));
        words.iter().rev().fold(highest, |mask, word| format!("{mask},{word:08x}"))
    }

    /// `core 2` or `cores 2-3`.
    pub(crate) fn named(&self) -> String {
        format!("core{} {self}", if self.len() == 1 { "" } else { "s" })
    }
}

impl FromStr for Cores {
    type Err = String;

    fn from_str(list: &str) -> Result<Cores, String> {
        let number = |text: &str| text.trim().parse().ok().filter(|&core: &usize| core < CORES_MAX);
        let mut cores = BTreeSet::new();
        for (place, range) in list.split(',').enumerate() {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            match number(first).zip(number(last)) {
                Some((first, last)) if first <= last && place < CORES_MAX => {
                    cores.extend(first..=last);
                }
                _ => return Err(format!("write cores below {CORES_MAX} as a list, such as 2,4-7")),
            }
        }
        Ok(Cores(cores))
    }
}

impl fmt::Display for Cores {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cores: Vec<usize> = self.iter().collect();
        let ranges = cores.chunk_by(|low, high| low + 1 == *high).map(|run| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        });
        f.write_str(&ranges.collect::<Vec<_>>().join(","))
    }
}

impl FromIterator<usize> for Cores {
    fn from_iter<I: IntoIterator<Item = usize>>(cores: I) -> Cores {
        Cores(cores.into_iter().collect())
    }
}

impl BitOr for &Cores {
    type Output = Cores;

    fn bitor(self, other: &Cores) -> Cores {
        Cores(&self.0 | &other.0)
    }
}

impl BitAnd for &Cores {
    type Output = Cores;

    fn bitand(self, other: &Cores) -> Cores {
        Cores(&self.0 & &other.0)
    }
}

impl Sub for &Cores {
    type Output = Cores;

    fn sub(self, other: &Cores) -> Cores {
        Cores(&self.0 - &other.0)
    }
}

#[cfg(test)]
mod tests {
    use super::Cores;

    #[test]
    fn lists_and_masks_agree() {
        for (list, mask) in [("", "0"), ("2,4-7", "f4"), ("0-1,64", "1,00000000,00000003")] {
            let cores = Cores::from_list(list).unwrap();
            assert_eq!((cores.to_string(), cores.mask()), (list.to_owned(), mask.to_owned()));
            assert_eq!(Cores::from_mask(mask), Some(cores));
        }
        for list in ["", "3-1", "1-", "1,,2", "0-99999999", "two"] {
            assert!(list.parse::<Cores>().is_err(), "{list}");
        }
        assert_eq!(Cores::from_mask("1ffffffff"), None);
    }
}
