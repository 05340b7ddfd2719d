//! The limit on guessing passwords.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::server::Source;

/// How long attempts count, from the first.
const WINDOW: Duration = Duration::from_secs(60);
/// A source may fail so many times as often over all names as for one.
const NAMES_OF_A_SOURCE: u32 = 5;
/// The most counts that are kept. With no room, a new source waits.
const COUNTS_MAX: usize = 16_384;

/// An attempt counts before it is checked, so that many at once gain nothing. No source can lock a
/// name for another.
pub(crate) struct Guesses {
    failures_max: u32,
    /// How many, and since when: of a source for one name, and for all.
    counts: HashMap<(Source, Option<String>), (u32, Instant)>,
}

impl Guesses {
    pub(crate) fn new(failures_max: u32) -> Guesses {
        Guesses { failures_max, counts: HashMap::new() }
    }

    /// Counts an attempt, or says how long to wait.
    pub(crate) fn attempt(
        &mut self,
        from: Source,
        name: &str,
        now: Instant,
    ) -> Result<(), Duration> {
        self.counts.retain(|_, (count, since)| *count > 0 && now - *since < WINDOW);
        let limits = [self.failures_max.saturating_mul(NAMES_OF_A_SOURCE), self.failures_max];
        for (key, limit) in keys(from, name).iter().zip(limits) {
            match self.counts.get(key) {
                Some((count, since)) if *count >= limit => return Err(WINDOW - (now - *since)),
                None if self.counts.len() >= COUNTS_MAX => return Err(WINDOW),
                _ => {}
            }
        }
        for key in keys(from, name) {
            self.counts.entry(key).or_insert((0, now)).0 += 1;
        }
        Ok(())
    }

    /// Takes back an attempt whose password was right.
    pub(crate) fn forgive(&mut self, from: Source, name: &str) {
        for key in keys(from, name) {
            self.counts.entry(key).and_modify(|(count, _)| *count = count.saturating_sub(1));
        }
    }
}

fn keys(from: Source, name: &str) -> [(Source, Option<String>); 2] {
    [(from, None), (from, Some(name.to_lowercase()))]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failures_lock_a_name_and_then_their_source_for_a_minute() {
        let (mut guesses, start) = (Guesses::new(2), Instant::now());
        let [one, other] = [1, 2].map(|host| Source([192, 0, 2, host].into()));
        for _ in 0..20 {
            guesses.attempt(one, "vera", start).unwrap();
            guesses.forgive(one, "Vera");
        }
        let mut wait = |from, name, seconds| {
            let refused = guesses.attempt(from, name, start + Duration::from_secs(seconds)).err();
            refused.map_or(0, |wait| wait.as_secs())
        };
        assert_eq!(["vera", "VERA", "Vera"].map(|name| wait(one, name, 0)), [0, 0, 60]);
        assert_eq!((wait(one, "vera", 45), wait(other, "vera", 45)), (15, 0));
        let names = ["a", "b", "c", "d", "e", "f", "g", "h", "i"];
        assert_eq!(names.map(|name| wait(one, name, 50)), [0, 0, 0, 0, 0, 0, 0, 0, 10]);
        assert_eq!(wait(one, "vera", 60), 0);
    }
}
