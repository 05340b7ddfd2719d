//! Finds a live order by its number, by its owner's id for it, or by its session.

use super::order::{Details, Order};
use super::table::{NIL, Slot, Table, chain};
use super::{Store, mix};
use crate::{CapacityError, Code, InstrumentId, OrderId, SessionId};

/// Two chained hash tables, with their links in [`Details`].
pub(crate) struct Index {
    /// Numbers are consecutive, so their low bits are the best hash.
    by_id: Table<Slot>,
    id_mask: u32,
    /// Grows a bucket at a time (linear hashing), so it is as small in the cache as the book is.
    by_client: Table<Slot>,
    buckets: u32,
    buckets_max: u32,
    /// One less than the power of two at or above `buckets`.
    client_mask: u32,
    /// Members choose their ids, and must not be able to choose their buckets.
    keys: [u64; 2],
}

impl Index {
    /// Few enough orders to a bucket that the branch "is it empty?" is predictable.
    const BUCKETS_PER_ORDER: u32 = 8;

    pub(crate) fn new(orders: u32, seed: u64) -> Result<Index, CapacityError> {
        let size = orders.max(1).next_power_of_two();
        let buckets = size.min(1024);
        Ok(Index {
            by_id: Table::new(size, NIL)?,
            id_mask: size - 1,
            by_client: Table::new(2 * size, NIL)?,
            buckets,
            buckets_max: 2 * size,
            client_mask: buckets - 1,
            keys: [mix(seed), mix(!seed) | 1 << 63],
        })
    }

    #[inline(always)]
    fn id_bucket(&self, id: OrderId) -> Slot {
        (id.0 / OrderId::PARTITIONS) as u32 & self.id_mask
    }

    #[inline(always)]
    fn client_bucket(&self, session: SessionId, instrument: InstrumentId, code: Code) -> Slot {
        let owner = u64::from(session.0) << 32 | u64::from(instrument.0);
        let product = u128::from(code.get() ^ self.keys[0]) * u128::from(owner ^ self.keys[1]);
        // One multiplication spreads consecutive ids well under most keys, but not under all.
        let folded = (product >> 64) as u64 ^ product as u64;
        let bucket = (folded.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32 & self.client_mask;
        std::hint::select_unpredictable(
            bucket < self.buckets,
            bucket,
            bucket & self.client_mask >> 1,
        )
    }

    #[inline(always)]
    fn client_bucket_of(&self, order: &Order) -> Option<Slot> {
        Some(self.client_bucket(order.session, order.instrument, order.client_order_id?))
    }
}

impl Store {
    pub(crate) fn find_by_id(&self, id: OrderId) -> Option<Slot> {
        let first = self.index.by_id[self.index.id_bucket(id)];
        chain(first, |slot| self.details[slot].id_chain).find(|&slot| self.orders[slot].id == id)
    }

    #[inline(always)]
    pub(crate) fn find_by_client(
        &self,
        session: SessionId,
        instrument: InstrumentId,
        code: Code,
    ) -> Option<Slot> {
        let mut slot = self.index.by_client[self.index.client_bucket(session, instrument, code)];
        while slot != NIL {
            let order = &self.orders[slot];
            if order.client_order_id == Some(code)
                && (order.session, order.instrument) == (session, instrument)
            {
                return Some(slot);
            }
            slot = self.details[slot].client_chain;
        }
        None
    }

    /// A session's orders, by number.
    pub(crate) fn session_orders(&self, session: SessionId) -> impl Iterator<Item = Slot> {
        let first = self.sessions.get(session.0 as usize).map_or(NIL, |state| state.orders.head);
        self.session_orders_from(first)
    }

    pub(crate) fn session_orders_from(&self, first: Slot) -> impl Iterator<Item = Slot> {
        chain(first, |slot| self.details[slot].session_next)
    }

    /// Enters the order with the newest number into every index.
    #[inline(always)]
    pub(crate) fn register(&mut self, slot: Slot) {
        let order = &mut self.orders[slot];
        order.flags |= Order::INDEXED;
        let bucket = self.index.id_bucket(order.id);
        let own = &mut self.sessions[order.session.0 as usize].orders;
        let details = &mut self.details[slot];
        details.id_chain = std::mem::replace(&mut self.index.by_id[bucket], slot);
        (details.session_previous, details.session_next) = (own.tail, NIL);
        self.details[own.tail].session_next = slot;
        own.head = if own.tail == NIL { slot } else { own.head };
        own.tail = slot;
        self.register_client_id(slot);
    }

    #[inline(always)]
    pub(crate) fn unregister(&mut self, slot: Slot) {
        let order = &self.orders[slot];
        let bucket = self.index.id_bucket(order.id);
        let own = &mut self.sessions[order.session.0 as usize].orders;
        let Details { session_previous: previous, session_next: next, .. } = self.details[slot];
        self.details[previous].session_next = next;
        self.details[next].session_previous = previous;
        own.head = if previous == NIL { next } else { own.head };
        own.tail = if next == NIL { previous } else { own.tail };
        unchain(&mut self.index.by_id[bucket], &mut self.details, slot, |d| &mut d.id_chain);
        self.unregister_client_id(slot);
    }

    #[inline(always)]
    pub(crate) fn register_client_id(&mut self, slot: Slot) {
        if self.live * Index::BUCKETS_PER_ORDER > self.index.buckets
            && self.index.buckets < self.index.buckets_max
        {
            self.grow_client_index();
        }
        self.chain_client_id(slot);
    }

    #[inline(always)]
    fn chain_client_id(&mut self, slot: Slot) {
        if let Some(bucket) = self.index.client_bucket_of(&self.orders[slot]) {
            let first = std::mem::replace(&mut self.index.by_client[bucket], slot);
            self.details[slot].client_chain = first;
        }
    }

    #[inline(always)]
    pub(crate) fn unregister_client_id(&mut self, slot: Slot) {
        if let Some(bucket) = self.index.client_bucket_of(&self.orders[slot]) {
            let first = &mut self.index.by_client[bucket];
            unchain(first, &mut self.details, slot, |details| &mut details.client_chain);
        }
    }

    /// Each new bucket takes its share of one old one.
    #[inline(never)]
    fn grow_client_index(&mut self) {
        for _ in 0..Index::BUCKETS_PER_ORDER.min(self.index.buckets_max - self.index.buckets) {
            let (new, index) = (self.index.buckets, &mut self.index);
            index.buckets += 1;
            index.client_mask = index.buckets.next_power_of_two() - 1;
            let mut slot = std::mem::take(&mut index.by_client[new & index.client_mask >> 1]);
            while slot != NIL {
                let next = self.details[slot].client_chain;
                self.chain_client_id(slot);
                slot = next;
            }
        }
    }
}

#[inline(always)]
fn unchain(
    first: &mut Slot,
    details: &mut Table<Details>,
    slot: Slot,
    link: impl Fn(&mut Details) -> &mut Slot,
) {
    let next = *link(&mut details[slot]);
    if *first == slot {
        *first = next;
        return;
    }
    let mut before = *first;
    while *link(&mut details[before]) != slot {
        before = *link(&mut details[before]);
        assert_ne!(before, NIL, "an order is in its bucket");
    }
    *link(&mut details[before]) = next;
}
