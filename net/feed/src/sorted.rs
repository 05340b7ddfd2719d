//! An ordered list in short runs. It allocates only when it needs more runs than ever before.

const RUN_MAX: usize = 32;

/// A limit, turned so that lower is better, and then a time (MOD-1).
pub(crate) type Key = (i64, u64);

/// An order, or a level with a time of 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub key: Key,
    pub quantity: u64,
    pub orders: u32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Sorted {
    /// None is empty.
    runs: Vec<Vec<Entry>>,
    spare: Vec<Vec<Entry>>,
    len: usize,
}

impl Sorted {
    /// With its first run, so that a small book never allocates.
    pub(crate) fn with_room() -> Sorted {
        Sorted { runs: Vec::with_capacity(1), spare: vec![Vec::with_capacity(RUN_MAX)], len: 0 }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.runs.iter().flatten()
    }

    /// The run that a key belongs in, and its place there.
    #[inline]
    fn locate(&self, key: Key) -> Option<(usize, Result<usize, usize>)> {
        let (_, earlier) = self.runs.split_last()?;
        let run = earlier.partition_point(|run| run[run.len() - 1].key < key);
        Some((run, self.runs[run].binary_search_by_key(&key, |entry| entry.key)))
    }

    #[inline]
    pub(crate) fn get(&self, key: Key) -> Option<Entry> {
        let (run, place) = self.locate(key)?;
        Some(self.runs[run][place.ok()?])
    }

    /// The first entry after a key, or with `None` the first of all.
    pub(crate) fn after(&self, key: Option<Key>) -> Option<Entry> {
        let Some(key) = key else { return self.iter().next().copied() };
        let (run, place) = self.locate(key)?;
        let place = place.map_or_else(|place| place, |place| place + 1);
        self.runs[run].get(place).or_else(|| self.runs.get(run + 1)?.first()).copied()
    }

    /// Changes an entry, and gives what it was. One that is not there is all zero, and one that is
    /// left with no orders goes.
    #[inline]
    pub(crate) fn change(&mut self, key: Key, change: impl FnOnce(&mut Entry)) -> Entry {
        let (run, place) = self.locate(key).unwrap_or((0, Err(0)));
        let was = place.map_or(Entry { key, quantity: 0, orders: 0 }, |at| self.runs[run][at]);
        let mut entry = was;
        change(&mut entry);
        match (place, entry.orders) {
            (Ok(place), 0) => self.remove(run, place),
            (Ok(place), _) => self.runs[run][place] = entry,
            (Err(_), 0) => {}
            (Err(place), _) => self.insert(run, place, entry),
        }
        was
    }

    fn insert(&mut self, mut run: usize, mut place: usize, entry: Entry) {
        if self.runs.is_empty() {
            let first = self.new_run();
            self.runs.push(first);
        } else if self.runs[run].len() == RUN_MAX {
            let mut upper = self.new_run();
            upper.extend(self.runs[run].drain(RUN_MAX / 2..));
            self.runs.insert(run + 1, upper);
            if place > RUN_MAX / 2 {
                (run, place) = (run + 1, place - RUN_MAX / 2);
            }
        }
        self.runs[run].insert(place, entry);
        self.len += 1;
    }

    fn new_run(&mut self) -> Vec<Entry> {
        self.spare.pop().unwrap_or_else(|| {
            self.spare.reserve(self.runs.len() + 1);
            Vec::with_capacity(RUN_MAX)
        })
    }

    fn remove(&mut self, run: usize, place: usize) {
        self.runs[run].remove(place);
        self.len -= 1;
        if self.runs[run].is_empty() {
            return self.spare.push(self.runs.remove(run));
        }
        // Without this, a book could come to hold a whole run for each order.
        for lower in [run, run.wrapping_sub(1)] {
            if let Some([one, other, ..]) = self.runs.get_mut(lower..)
                && one.len() + other.len() <= RUN_MAX / 2
            {
                one.append(other);
                self.spare.push(self.runs.remove(lower + 1));
            }
        }
    }

    pub(crate) fn clear(&mut self) {
        self.runs.iter_mut().for_each(Vec::clear);
        self.spare.append(&mut self.runs);
        self.len = 0;
    }
}
