//! A product's books as they stood when its snapshot began. Trading goes on, and only what it has
//! changed since is kept.

use uncross_core::{InstrumentId, Phase, Side};

use super::instrument::Known;
use crate::depth::{Depth, Entry, Key, Sum};
use crate::sorted::Sorted;

/// An instrument's side, and a place in it.
type Place = (u64, Key);

pub(crate) struct Frozen {
    /// Counts the products that have been frozen.
    pub round: u64,
    product: Option<u32>,
    /// The instruments below this security id have been sent.
    pub security_id_min: u64,
    single_orders: bool,
    /// What each order, or without single orders each level, was, if it is something else now.
    before: Sorted<Place, Option<Sum>>,
}

fn book_side(id: InstrumentId, side: Side) -> u64 {
    2 * u64::from(id.0) + side as u64
}

impl Frozen {
    /// With more changes than this, a snapshot should hurry.
    const CHANGES_MANY: usize = 4096;

    pub(super) fn new() -> Frozen {
        let before = Sorted::default();
        Frozen { round: 0, product: None, security_id_min: 0, single_orders: true, before }
    }

    /// Takes the room that a paced snapshot needs.
    pub(crate) fn prepare(&mut self, single_orders: bool) {
        (self.single_orders, self.before) = (single_orders, Sorted::with_room(Self::CHANGES_MANY));
    }

    pub(crate) fn begin(&mut self, product: u32) {
        (self.round, self.product, self.security_id_min) = (self.round + 1, Some(product), 0);
    }

    pub(crate) fn end(&mut self) {
        self.product = None;
        self.before.clear();
    }

    pub(crate) fn has_many_changes(&self) -> bool {
        self.before.len() > Self::CHANGES_MANY
    }

    /// Whether this book may have been open at the start, and is still to be sent.
    #[inline]
    pub(super) fn covers(&self, known: &Known) -> bool {
        self.product == Some(known.product_id)
            && known.security_id >= self.security_id_min
            && (known.phase == Phase::Continuous || known.closed_in_round == self.round)
    }

    /// Takes note of what [`Depth::show`] did.
    pub(super) fn note(
        &mut self,
        (id, side, key): (InstrumentId, Side, Key),
        (order, level): ([u64; 2], [Sum; 2]),
    ) {
        let (key, [was, now]) =
            if self.single_orders { (key, order.map(Sum::of_order)) } else { ((key.0, 0), level) };
        let keep = |first: Option<Sum>| first.or(Some(was)).filter(|first| *first != now);
        self.before.change((book_side(id, side), key), keep);
    }

    /// The first order or level after `passed`, which moves over what was not there yet.
    pub(super) fn after(
        &self,
        (id, depth): (InstrumentId, &Depth),
        side: Side,
        passed: &mut Option<Key>,
    ) -> Option<Entry> {
        let own = book_side(id, side);
        loop {
            let live = depth.after(self.single_orders, side, *passed);
            let start = || own.checked_sub(1).map(|before| (before, (i64::MAX, u64::MAX)));
            let changed = self.before.after(passed.map(|key| (own, key)).or_else(start));
            match changed {
                Some(((of, key), Some(was))) if of == own && live.is_none_or(|it| key <= it.0) => {
                    if was != Sum::default() {
                        return Some(Entry(key, was));
                    }
                    *passed = Some(key);
                }
                _ => return live,
            }
        }
    }
}
