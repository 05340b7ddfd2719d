//! Finds a live order by its number, by its owner's id for it, or by its session.

use super::order::{Details, Order};
use super::table::{NIL, Slot, Table, chain};
use super::{SessionState, Store, mix};
use crate::capacity::Pause;
use crate::{CapacityError, Code, InstrumentId, OrderId, Session, SessionId};

/// Leads to the rest of a bucket of client order ids. Most ids are new, and the marks tell that
/// without reading any order, so the table can be full enough to stay in the cache.
#[derive(Clone, Copy, Default)]
pub(crate) struct Link {
    slot: Slot,
    /// Has the [`mark`] of every order from `slot` on, and maybe of some that have gone.
    marks: u32,
}

/// Two bits that follow from the top of a hash, whose bottom picks the bucket.
#[inline(always)]
fn mark(hash: u32) -> u32 {
    1 << (hash >> 27) | 1_u32.wrapping_shl(hash >> 22)
}

/// Two chained hash tables, with their links in [`Details`].
pub(crate) struct Index {
    /// Numbers are consecutive, so their low bits are the best hash.
    by_id: Table<Slot>,
    id_mask: u32,
    /// Grows a bucket at a time (linear hashing), so it is as small in the cache as the book is.
    by_client: Table<Link>,
    buckets: u32,
    buckets_max: u32,
    /// One less than the power of two at or above `buckets`.
    client_mask: u32,
    /// Members choose their ids, and must not be able to choose their buckets.
    keys: [u64; 2],
    /// With more live orders than this, it grows.
    crowded_at: u32,
    first_anchor: Slot,
}

impl Index {
    /// Beyond one for each order. In a small book most buckets are then empty.
    const SPARE_BUCKETS: u32 = 4096;
    const BUCKETS_PER_STEP: u32 = 16;

    pub(crate) fn new(orders: u32, seed: u64, pause: Pause) -> Result<Index, CapacityError> {
        let size = (orders - 1).max(1).next_power_of_two();
        let buckets = size.min(Index::SPARE_BUCKETS);
        let buckets_max = orders + buckets;
        Ok(Index {
            by_id: Table::new(size, NIL, pause)?,
            id_mask: size - 1,
            by_client: Table::new(buckets_max, Link::default(), pause)?,
            buckets,
            buckets_max,
            client_mask: buckets - 1,
            keys: [mix(seed), mix(!seed) | 1 << 63],
            crowded_at: 0,
            first_anchor: orders + 1,
        })
    }

    #[inline(always)]
    fn chain_client_id(&mut self, slot: Slot, details: &mut Details, hash: u32) {
        let bucket = self.client_bucket(hash);
        let first = &mut self.by_client[bucket];
        (details.client_chain, details.client_hash) = (*first, hash);
        *first = Link { slot, marks: first.marks | mark(hash) };
    }

    #[inline(always)]
    fn id_bucket(&self, id: OrderId) -> Slot {
        id.serial() as u32 & self.id_mask
    }

    #[inline(always)]
    fn client_bucket(&self, hash: u32) -> Slot {
        let bucket = hash & self.client_mask;
        std::hint::select_unpredictable(bucket < self.buckets, bucket, hash & self.client_mask >> 1)
    }
}

/// An order's name among its owner's, with its hash.
#[derive(Clone, Copy)]
pub(crate) struct ClientKey {
    session: SessionId,
    instrument: InstrumentId,
    code: Code,
    hash: u32,
}

impl Store {
    #[inline(always)]
    pub(crate) fn client_key(
        &self,
        session: SessionId,
        instrument: InstrumentId,
        code: Code,
    ) -> ClientKey {
        let (keys, owner) = (self.index.keys, u64::from(session.0) << 32 | u64::from(instrument.0));
        let product = u128::from(code.get() ^ keys[0]) * u128::from(owner ^ keys[1]);
        // One multiplication spreads consecutive ids well under most keys, but not under all.
        let folded = (product >> 64) as u64 ^ product as u64;
        let hash = (folded.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32;
        ClientKey { session, instrument, code, hash }
    }

    #[inline(always)]
    pub(crate) fn client_key_of(&self, order: &Order) -> Option<ClientKey> {
        Some(self.client_key(order.session, order.instrument, order.client_order_id?))
    }

    #[inline(always)]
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
        self.find_by_key(self.client_key(session, instrument, code))
    }

    #[inline(always)]
    pub(crate) fn find_by_key(&self, key: ClientKey) -> Option<Slot> {
        let (mut link, mark) =
            (self.index.by_client[self.index.client_bucket(key.hash)], mark(key.hash));
        while link.marks & mark == mark {
            let (slot, order) = (link.slot, &self.orders[link.slot]);
            if order.client_order_id == Some(key.code)
                && (order.session, order.instrument) == (key.session, key.instrument)
            {
                return Some(slot);
            }
            link = self.details[slot].client_chain;
        }
        None
    }

    /// A session's orders form a ring through this slot of the details, which is no order's.
    #[inline(always)]
    fn anchor(&self, session: SessionId) -> Slot {
        self.index.first_anchor + session.0
    }

    pub(crate) fn add_session(&mut self, session: Session) {
        let anchor = self.anchor(SessionId(self.sessions.len() as u32));
        (self.details[anchor].session_previous, self.details[anchor].session_next) =
            (anchor, anchor);
        self.sessions.push(SessionState { session, ..SessionState::default() });
    }

    /// A session's orders by number, after this one of them if one is given.
    pub(crate) fn session_orders(
        &self,
        session: SessionId,
        after: Option<Slot>,
    ) -> impl Iterator<Item = Slot> {
        let start =
            self.check_session(session).map_or(NIL, |()| after.unwrap_or(self.anchor(session)));
        let ring = chain(start, |slot| self.details[slot].session_next);
        ring.skip(1).take_while(|&slot| slot < self.index.first_anchor)
    }

    /// Enters the order with the newest number into every index.
    #[inline(always)]
    pub(crate) fn register(&mut self, slot: Slot, order: &Order, key: Option<ClientKey>) {
        self.count_open(order.session, 1);
        let (anchor, bucket) = (self.anchor(order.session), self.index.id_bucket(order.id));
        let (index, details) = (&mut self.index, self.details.view());
        let id_chain = std::mem::replace(&mut index.by_id[bucket], slot);
        let last = std::mem::replace(&mut details[anchor as usize].session_previous, slot);
        details[last as usize].session_next = slot;
        let own = &mut details[slot as usize];
        (own.id_chain, own.session_previous, own.session_next) = (id_chain, last, anchor);
        if let Some(key) = key {
            index.chain_client_id(slot, own, key.hash);
        }
    }

    #[inline(always)]
    pub(crate) fn unregister(&mut self, slot: Slot, order: &Order) {
        self.count_open(order.session, -1);
        let (index, details) = (&mut self.index, self.details.view());
        let Details { session_previous, session_next, id_chain, client_chain, client_hash, .. } =
            details[slot as usize];
        let buckets = (index.id_bucket(order.id), index.client_bucket(client_hash));
        details[session_previous as usize].session_next = session_next;
        details[session_next as usize].session_previous = session_previous;
        unchain(&mut index.by_id[buckets.0], details, (slot, id_chain), |d| &mut d.id_chain);
        if order.client_order_id.is_some() {
            let first = &mut index.by_client[buckets.1];
            unchain(first, details, (slot, client_chain), |d| &mut d.client_chain);
        }
    }

    pub(crate) fn rename(&mut self, slot: Slot, code: Code) {
        let Details { client_chain, client_hash, .. } = self.details[slot];
        let Order { session, instrument, .. } = self.orders[slot];
        if self.orders[slot].client_order_id.replace(code).is_some() {
            let bucket = self.index.client_bucket(client_hash);
            let first = &mut self.index.by_client[bucket];
            unchain(first, self.details.view(), (slot, client_chain), |d| &mut d.client_chain);
        }
        let hash = self.client_key(session, instrument, code).hash;
        self.index.chain_client_id(slot, &mut self.details[slot], hash);
    }

    /// MOD-5
    pub(crate) fn renumber(&mut self, slot: Slot) {
        let old = self.orders[slot];
        self.unregister(slot, &old);
        let new = Order { id: self.next_id(), ..old };
        self.orders[slot] = new;
        self.register(slot, &new, self.client_key_of(&new));
    }

    /// Lets the table of client order ids keep up with the book.
    #[inline(always)]
    pub(crate) fn tend_index(&mut self) {
        if self.live > self.index.crowded_at {
            self.grow_client_index();
        }
    }

    /// Each new bucket takes its share of one old one.
    #[cold]
    fn grow_client_index(&mut self) {
        let index = &mut self.index;
        for _ in 0..Index::BUCKETS_PER_STEP.min(index.buckets_max - index.buckets) {
            let new = index.buckets;
            index.buckets += 1;
            index.client_mask = index.buckets.next_power_of_two() - 1;
            let mut slot = std::mem::take(&mut index.by_client[new & index.client_mask >> 1]).slot;
            while slot != NIL {
                let Details { client_chain: next, client_hash, .. } = self.details[slot];
                index.chain_client_id(slot, &mut self.details[slot], client_hash);
                slot = next.slot;
            }
        }
        let can_grow = index.buckets < index.buckets_max;
        index.crowded_at =
            if can_grow { index.buckets.saturating_sub(Index::SPARE_BUCKETS) } else { u32::MAX };
    }
}

impl From<Link> for Slot {
    #[inline(always)]
    fn from(link: Link) -> Slot {
        link.slot
    }
}

/// Takes `slot`, which `next` follows, out of the bucket that starts at `first`.
#[inline(always)]
fn unchain<L: Copy + Into<Slot>>(
    first: &mut L,
    details: &mut [Details],
    (slot, next): (Slot, L),
    link: impl Fn(&mut Details) -> &mut L,
) {
    let mut to_slot = first;
    while (*to_slot).into() != slot {
        let before: Slot = (*to_slot).into();
        assert_ne!(before, NIL, "an order is in its bucket");
        to_slot = link(&mut details[before as usize]);
    }
    *to_slot = next;
}
