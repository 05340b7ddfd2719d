//! One side's price levels.
//!
//! A level's key is its *rank*: its tick number, turned so that lower is better on this side. In
//! continuous trading the visible levels near the market are found by rank in an array, the window.
//! All other limit levels are in trees, whose sums give an auction its curves.

use super::bitmap::Bitmap;
use super::forest::Forest;
use super::order::Queue;
use super::table::{NIL, Slot, chain};
use crate::capacity::filled;
use crate::{CapacityError, Price};

/// The rank of market orders.
pub(crate) const MARKET: i64 = 1 - i64::MAX;
/// The rank of no level: worse than any limit, and out of even a market order's reach.
pub(crate) const NO_RANK: i64 = i64::MAX;

/// The orders at one price. The node's weight is all that they can execute.
#[derive(Clone, Copy, Default)]
pub(crate) struct Level {
    pub queue: Queue,
    /// Zero for market orders.
    pub price: Price,
    /// The sum of their [`shown`](super::order::Order::shown).
    pub shown: u64,
}

pub(crate) type Levels = Forest<i64, Level>;

pub(crate) struct Ladder {
    /// Of the best visible limit.
    best_rank: i64,
    market: Slot,
    /// The root of the hidden orders' levels (MOD-2).
    hidden: Slot,
    /// The root of the visible levels outside the window.
    far: Slot,
    far_best: Slot,
    far_best_rank: i64,
    /// The window is `span` ranks from `base`. It is shut, with a span of 0, or as wide as `slots`.
    base: i64,
    span: u64,
    /// How many levels it holds.
    near: u32,
    /// How many levels were opened outside it since it last had the chance to move.
    misses: u32,
    /// Meaningful only where `occupied` says so, so an empty place is never read.
    slots: Box<[Slot]>,
    occupied: Bitmap,
}

impl Ladder {
    pub(crate) fn new(window_ticks: u32) -> Result<Ladder, CapacityError> {
        Ok(Ladder {
            best_rank: NO_RANK,
            market: NIL,
            hidden: NIL,
            far: NIL,
            far_best: NIL,
            far_best_rank: NO_RANK,
            base: 0,
            span: 0,
            near: 0,
            misses: 0,
            slots: filled(window_ticks as usize, NIL)?.into_boxed_slice(),
            occupied: Bitmap::new(window_ticks)?,
        })
    }

    #[inline(always)]
    fn place(&self, rank: i64) -> Option<usize> {
        let place = rank.wrapping_sub(self.base) as u64;
        (place < self.span).then_some(place as usize)
    }

    /// The visible or market level of this rank, and whether it is new and already equal to `first`.
    /// Otherwise only the price of `first` was used.
    #[inline(always)]
    pub(crate) fn level(&mut self, levels: &mut Levels, rank: i64, first: Level) -> (Slot, bool) {
        let Some(place) = self.place(rank) else {
            return (self.far_level(levels, rank, first.price), false);
        };
        if !self.occupied.insert(place) {
            return (self.slots[place], false);
        }
        self.near += 1;
        self.best_rank = self.best_rank.min(rank);
        let level = levels.create(rank, first, first.shown);
        self.slots[place] = level;
        (level, true)
    }

    #[cold]
    fn far_level(&mut self, levels: &mut Levels, rank: i64, price: Price) -> Slot {
        if rank == MARKET {
            if self.market == NIL {
                self.market = levels.create(rank, Level::default(), 0);
            }
            return self.market;
        }
        let (level, opened) = find_or_open(levels, &mut self.far, rank, price);
        if rank < self.far_best_rank {
            (self.far_best, self.far_best_rank) = (level, rank);
            self.best_rank = self.best_rank.min(rank);
        }
        // A move costs as much as the levels that it puts out, so it waits for as many misses.
        self.misses += u32::from(opened && self.span > 0);
        if self.misses > self.near {
            self.misses = 0;
            let middle = self.span / 4..self.span - self.span / 4;
            if !self.place(self.best_rank).is_some_and(|place| middle.contains(&(place as u64))) {
                self.open_window(levels);
            }
        }
        level
    }

    pub(crate) fn hidden_level(&mut self, levels: &mut Levels, rank: i64, price: Price) -> Slot {
        find_or_open(levels, &mut self.hidden, rank, price).0
    }

    /// Frees a level whose last order has gone.
    #[inline(always)]
    pub(crate) fn close(&mut self, levels: &mut Levels, level: Slot) {
        let node = &levels[level];
        match self.place(node.key) {
            Some(place) if !node.is_in_tree() => {
                levels.destroy(level);
                self.near -= 1;
                self.occupied.remove(place);
            }
            _ => self.close_far(levels, level),
        }
        let near = self.occupied.first().map_or(NO_RANK, |place| self.base + place as i64);
        self.best_rank = near.min(self.far_best_rank);
    }

    #[cold]
    fn close_far(&mut self, levels: &mut Levels, level: Slot) {
        if level == self.market {
            self.market = NIL;
        } else if self.hidden != NIL && levels.root_of(level) == self.hidden {
            levels.remove(&mut self.hidden, level);
        } else {
            levels.remove(&mut self.far, level);
            if level == self.far_best {
                self.find_far_best(levels);
            }
        }
        levels.destroy(level);
    }

    fn find_far_best(&mut self, levels: &Levels) {
        self.far_best = levels.first(self.far);
        self.far_best_rank = if self.far == NIL { NO_RANK } else { levels[self.far_best].key };
    }

    /// Centres the window on the best limit.
    pub(crate) fn open_window(&mut self, levels: &mut Levels) {
        self.shut_window(levels);
        self.span = self.slots.len() as u64;
        self.base = if self.far == NIL { 0 } else { self.best_rank - self.span as i64 / 2 };
        while self.far != NIL
            && let Some(place) = self.place(self.far_best_rank)
        {
            levels.remove(&mut self.far, self.far_best);
            self.occupied.insert(place);
            self.slots[place] = self.far_best;
            self.near += 1;
            self.find_far_best(levels);
        }
    }

    /// Puts all levels into the tree.
    pub(crate) fn shut_window(&mut self, levels: &mut Levels) {
        while let Some(place) = self.occupied.first() {
            self.occupied.remove(place);
            levels.insert(&mut self.far, self.slots[place]);
        }
        (self.span, self.near, self.misses) = (0, 0, 0);
        self.find_far_best(levels);
    }

    /// Whether an order might find anything here at this rank or a better one.
    #[inline(always)]
    pub(crate) fn may_reach(&self, rank: i64) -> bool {
        self.best_rank <= rank || self.market | self.hidden != NIL
    }

    /// The level that executes first (MOD-1, MOD-2).
    #[inline(always)]
    pub(crate) fn front(&self, levels: &Levels) -> Slot {
        match (self.market, self.hidden) {
            (NIL, NIL) => self.best_visible(),
            (NIL, _) => self.best_limit(levels),
            (market, _) => market,
        }
    }

    #[inline(always)]
    pub(crate) fn best_visible(&self) -> Slot {
        self.place(self.best_rank).map_or(self.far_best, |place| self.slots[place])
    }

    #[inline]
    pub(crate) fn best_visible_rank(&self) -> i64 {
        self.best_rank
    }

    /// The best limit level, hidden or not.
    #[inline(never)]
    pub(crate) fn best_limit(&self, levels: &Levels) -> Slot {
        match levels.first(self.hidden) {
            hidden if hidden != NIL && levels[hidden].key < self.best_rank => hidden,
            _ => self.best_visible(),
        }
    }

    pub(crate) fn market(&self) -> Slot {
        self.market
    }

    /// The roots of all limit levels, while the window is shut.
    pub(crate) fn trees(&self) -> [Slot; 2] {
        debug_assert_eq!(self.near, 0);
        [self.far, self.hidden]
    }

    pub(crate) fn find_visible(&self, levels: &Levels, rank: i64) -> Option<Slot> {
        match self.place(rank) {
            Some(place) => self.occupied.contains(place).then(|| self.slots[place]),
            None => levels.find(self.far, rank),
        }
    }

    /// The visible limit levels, best first.
    pub(crate) fn visible(&self, levels: &Levels) -> impl Iterator<Item = Slot> {
        let places = std::iter::successors(self.occupied.first(), |&at| self.occupied.next(at));
        merge(levels, places.map(|place| self.slots[place]), levels.onward(self.far_best))
    }

    /// The hidden levels, best first.
    pub(crate) fn hidden<'a>(&self, levels: &'a Levels) -> impl Iterator<Item = Slot> + use<'a> {
        levels.onward(levels.first(self.hidden))
    }

    /// Every level, in the order in which they execute.
    pub(crate) fn all(&self, levels: &Levels) -> impl Iterator<Item = Slot> {
        chain(self.market, |_| NIL).chain(merge(levels, self.visible(levels), self.hidden(levels)))
    }
}

/// Also tells whether the level is new.
fn find_or_open(levels: &mut Levels, root: &mut Slot, rank: i64, price: Price) -> (Slot, bool) {
    if let Some(level) = levels.find(*root, rank) {
        return (level, false);
    }
    let level = levels.create(rank, Level { price, ..Level::default() }, 0);
    levels.insert(root, level);
    (level, true)
}

/// Two runs of levels as one; the first wins a tie.
fn merge(
    levels: &Levels,
    first: impl Iterator<Item = Slot>,
    second: impl Iterator<Item = Slot>,
) -> impl Iterator<Item = Slot> {
    let (mut first, mut second) = (first.peekable(), second.peekable());
    std::iter::from_fn(move || match (first.peek(), second.peek()) {
        (Some(&one), Some(&other)) if levels[other].key < levels[one].key => second.next(),
        (Some(_), _) => first.next(),
        (None, _) => second.next(),
    })
}
