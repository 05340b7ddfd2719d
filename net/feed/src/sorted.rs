//! An ordered map in short runs. It allocates only when it needs more runs than ever before.

const RUN_MAX: usize = 32;

/// A key that it lacks has the default value, and a key that is given that value goes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sorted<K, V> {
    /// None is empty.
    runs: Vec<Run<K, V>>,
    spare: Vec<Vec<(K, V)>>,
    len: usize,
}

#[derive(Clone, Debug)]
struct Run<K, V> {
    /// Above all keys of the run before, and above none of its own. The first run's means nothing.
    from: K,
    entries: Vec<(K, V)>,
}

impl<K: Copy + Ord, V: Copy + Default + PartialEq> Sorted<K, V> {
    /// With runs for about so many entries.
    pub(crate) fn with_room(entries: usize) -> Self {
        let runs = entries.div_ceil(RUN_MAX / 2);
        let spare = (0..runs).map(|_| Vec::with_capacity(RUN_MAX)).collect();
        Sorted { runs: Vec::with_capacity(runs), spare, len: 0 }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (K, V)> {
        self.runs.iter().flat_map(|run| run.entries.iter().copied())
    }

    /// The run that a key belongs in, and its place there.
    #[inline]
    fn locate(&self, key: K) -> Option<(usize, Result<usize, usize>)> {
        let run = self.runs.split_first()?.1.partition_point(|run| run.from <= key);
        Some((run, self.runs[run].entries.binary_search_by_key(&key, |entry| entry.0)))
    }

    #[inline]
    pub(crate) fn get(&self, key: K) -> V {
        match self.locate(key) {
            Some((run, Ok(place))) => self.runs[run].entries[place].1,
            _ => V::default(),
        }
    }

    /// The first entry after a key, or with `None` the first of all.
    pub(crate) fn after(&self, key: Option<K>) -> Option<(K, V)> {
        let Some(key) = key else { return self.iter().next() };
        let (run, place) = self.locate(key)?;
        let place = place.map_or_else(|place| place, |place| place + 1);
        let next_run = || self.runs.get(run + 1)?.entries.first();
        self.runs[run].entries.get(place).or_else(next_run).copied()
    }

    /// Changes a value, and gives it before and after.
    #[inline]
    pub(crate) fn change(&mut self, key: K, change: impl FnOnce(V) -> V) -> [V; 2] {
        let (run, place) = self.locate(key).unwrap_or((0, Err(0)));
        let was = place.map_or(V::default(), |place| self.runs[run].entries[place].1);
        let now = change(was);
        match (place, now == V::default()) {
            (Ok(place), true) => self.remove(run, place),
            (Ok(place), false) => self.runs[run].entries[place].1 = now,
            (Err(_), true) => {}
            (Err(place), false) => self.insert(run, place, (key, now)),
        }
        [was, now]
    }

    fn insert(&mut self, mut run: usize, mut place: usize, entry: (K, V)) {
        if self.runs.is_empty() {
            let entries = self.new_run();
            self.runs.push(Run { from: entry.0, entries });
        } else if self.runs[run].entries.len() == RUN_MAX {
            let mut entries = self.new_run();
            entries.extend(self.runs[run].entries.drain(RUN_MAX / 2..));
            self.runs.insert(run + 1, Run { from: entries[0].0, entries });
            if place > RUN_MAX / 2 {
                (run, place) = (run + 1, place - RUN_MAX / 2);
            }
        }
        self.runs[run].entries.insert(place, entry);
        self.len += 1;
    }

    fn new_run(&mut self) -> Vec<(K, V)> {
        self.spare.pop().unwrap_or_else(|| {
            self.spare.reserve(self.runs.len() + 1);
            Vec::with_capacity(RUN_MAX)
        })
    }

    fn remove(&mut self, run: usize, place: usize) {
        let entries = &mut self.runs[run].entries;
        entries.remove(place);
        self.len -= 1;
        if entries.is_empty() {
            return self.spare.push(self.runs.remove(run).entries);
        }
        // Without this, a book could come to hold a whole run for each order.
        for lower in [run, run.wrapping_sub(1)] {
            if let Some([one, other, ..]) = self.runs.get_mut(lower..)
                && one.entries.len() + other.entries.len() <= RUN_MAX * 3 / 4
            {
                one.entries.append(&mut other.entries);
                self.spare.push(self.runs.remove(lower + 1).entries);
            }
        }
    }

    pub(crate) fn clear(&mut self) {
        self.runs.iter_mut().for_each(|run| run.entries.clear());
        self.spare.extend(self.runs.drain(..).map(|run| run.entries));
        self.len = 0;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn it_agrees_with_a_map_as_it_grows_and_shrinks() {
        let mut random = fastrand::Rng::with_seed(5);
        let (mut sorted, mut map) = (Sorted::<u16, u8>::default(), BTreeMap::new());
        for step in 0..40_000 {
            let fills = random.u8(..10) < [9, 0][step / 5_000 % 2];
            let (key, value) = (random.u16(..600), if fills { random.u8(1..) } else { 0 });
            let was = if fills { map.insert(key, value) } else { map.remove(&key) };
            assert_eq!(sorted.change(key, |_| value), [was.unwrap_or(0), value]);
            let next = map.range(key + 1..).next().map(|(key, value)| (*key, *value));
            assert_eq!((sorted.after(Some(key)), sorted.get(key)), (next, value));
            assert!(step % 500 != 0 || sorted.iter().eq(map.clone()));
        }
    }
}
