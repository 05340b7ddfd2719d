//! What a partition's instruments share: the pools, the indexes, members and counters.

mod bitmap;
mod forest;
pub(crate) mod index;
pub(crate) mod ladder;
pub(crate) mod order;
pub(crate) mod sets;
pub(crate) mod table;

use arrayvec::ArrayVec;

use self::index::Index;
use self::ladder::Levels;
use self::order::{Details, Order, Special};
use self::sets::{Set, Sets};
use self::table::{NIL, Slot, Table};
use crate::agenda::Agenda;
use crate::capacity::{Pause, room_for};
use crate::rules::off_book::OtcDesk;
use crate::rules::quotes::CrossRequest;
use crate::rules::review::Reviews;
use crate::rules::safeguards::Refusal;
use crate::{
    Capacity, CapacityError, Member, MemberId, OrderId, OrderKind, Price, Reject, Session,
    SessionId, Terms,
};

/// How many of a session's unreasonable limits, or a member's cross requests, are remembered.
pub(crate) const REMEMBERED: usize = 8;

#[derive(Clone, Default)]
pub(crate) struct SessionState {
    pub session: Session,
    pub refusals: ArrayVec<Refusal, REMEMBERED>,
}

#[derive(Clone, Default)]
pub(crate) struct MemberState {
    pub member: Member,
    pub cross_requests: ArrayVec<CrossRequest, REMEMBERED>,
    pub stopped: bool,
    /// Zero until [`Store::guarding`].
    pub open_orders: u32,
    pub orders_elsewhere: u32,
}

pub(crate) struct Store {
    pub capacity: Capacity,
    pub now_ns: u64,
    pub last_stamp_ns: u64,
    pub last_id: OrderId,
    pub halted: bool,
    /// Whether any member has had a limit, or been stopped.
    pub guarding: bool,
    pub orders: Table<Order>,
    pub details: Table<Details>,
    /// The slot last freed is the next used, as it is still in the cache.
    free: Slot,
    pub live: u32,
    pub live_max: u32,
    pub specials: Table<Special>,
    free_special: Slot,
    pub live_special: u32,
    pub live_special_max: u32,
    /// What those two limits would be with capacity enough.
    pub limits_asked: [u32; 2],
    index: Index,
    pub levels: Levels,
    pub sets: Sets,
    /// By [`Direction`](crate::Direction).
    pub watches: [Set; 2],
    pub sessions: Vec<SessionState>,
    pub members: Vec<MemberState>,
    pub otc: OtcDesk,
    pub reviews: Reviews,
    pub agenda: Agenda,
}

impl Store {
    pub(crate) fn new(
        capacity: Capacity,
        partition: u16,
        seed: u64,
        pause: Pause,
    ) -> Result<Store, CapacityError> {
        // The spare slot is for an `ioc` or `fok`, which is taken even when the pool is full.
        let orders = capacity.orders + 1;
        let specials = capacity.special_orders.min(capacity.orders) + 1;
        let sessions = capacity.sessions as usize;
        Ok(Store {
            capacity,
            now_ns: 0,
            last_stamp_ns: 0,
            last_id: OrderId(partition.into()),
            halted: false,
            guarding: false,
            orders: Table::chained((orders, orders), Order::default(), |it| &mut it.next, pause)?,
            details: Table::new(orders + capacity.sessions, Details::default(), pause)?,
            free: 1,
            live: 0,
            live_max: capacity.orders,
            specials: Table::chained_for_worst_case(
                specials,
                Special::default(),
                |it| &mut it.next_free,
                pause,
            )?,
            free_special: 1,
            live_special: 0,
            live_special_max: capacity.special_orders,
            limits_asked: [capacity.orders, capacity.special_orders],
            index: Index::new(orders, seed, pause)?,
            levels: Levels::new(orders, pause)?,
            sets: Sets::new(2 * specials, pause)?,
            watches: [Set::default(); 2],
            sessions: room_for(sessions, SessionState::default())?,
            members: room_for(sessions, MemberState::default())?,
            otc: OtcDesk::new()?,
            reviews: Reviews::new()?,
            agenda: Agenda::new(orders, pause)?,
        })
    }

    /// A time that no other order has.
    #[inline(always)]
    pub(crate) fn stamp(&mut self) -> u64 {
        self.last_stamp_ns = self.now_ns.max(self.last_stamp_ns.saturating_add(1));
        self.last_stamp_ns
    }

    #[inline(always)]
    pub(crate) fn next_id(&mut self) -> OrderId {
        self.last_id.0 += OrderId::PARTITIONS;
        self.last_id
    }

    /// Only for a session that is known to exist.
    #[inline(always)]
    pub(crate) fn member_of(&self, session: SessionId) -> MemberId {
        self.sessions[session.0 as usize].session.member
    }

    #[inline(always)]
    pub(crate) fn check_session(&self, session: SessionId) -> Result<(), Reject> {
        crate::require((session.0 as usize) < self.sessions.len(), Reject::UnknownSession)
    }

    pub(crate) fn limit_orders(&mut self, orders_max: u32, special_orders_max: u32) {
        self.limits_asked = [orders_max, special_orders_max];
        self.live_max = orders_max.min(self.capacity.orders);
        self.live_special_max = special_orders_max.min(self.capacity.special_orders);
    }

    /// SYS-3
    pub(crate) fn check_room(&self, orders: u32, special: u32) -> Result<(), Reject> {
        let fits = orders <= self.live_max.saturating_sub(self.live)
            && special <= self.live_special_max.saturating_sub(self.live_special);
        crate::require(fits, Reject::Full)
    }

    #[inline(always)]
    pub(crate) fn take_slot(&mut self) -> Slot {
        let slot = self.free;
        debug_assert_ne!(slot, NIL);
        self.free = self.orders[slot].next;
        self.live += 1;
        slot
    }

    #[inline(always)]
    pub(crate) fn free_slot(&mut self, slot: Slot) {
        self.orders[slot].next = self.free;
        self.free = slot;
        self.live -= 1;
    }

    /// For an order that has none, the default.
    #[inline(always)]
    pub(crate) fn special(&self, slot: Slot) -> &Special {
        let has_one = self.orders[slot].has(Order::SPECIAL);
        &self.specials[if has_one { self.details[slot].special } else { NIL }]
    }

    pub(crate) fn special_mut(&mut self, slot: Slot) -> &mut Special {
        assert!(self.orders[slot].has(Order::SPECIAL));
        &mut self.specials[self.details[slot].special]
    }

    pub(crate) fn kind(&self, slot: Slot) -> OrderKind {
        self.special(slot).kind
    }

    /// Gives an order that is in no set a [`Special`], or takes it away.
    pub(crate) fn make_special(&mut self, slot: Slot, special: bool) {
        if special == self.orders[slot].has(Order::SPECIAL) {
            return;
        }
        self.orders[slot].set(Order::SPECIAL, special);
        let own = &mut self.details[slot].special;
        if special {
            *own = self.free_special;
            if *own == NIL {
                *own = self.specials.extend(Special::default());
            }
            self.free_special = self.specials[*own].next_free;
            self.live_special += 1;
        } else {
            self.specials[*own] = Special { next_free: self.free_special, ..Special::default() };
            self.free_special = *own;
            self.live_special -= 1;
        }
    }

    /// All that a booked order can execute.
    #[inline(always)]
    pub(crate) fn active(&self, slot: Slot) -> u64 {
        let order = &self.orders[slot];
        let set_aside = if order.has(Order::ODD_LOT) { self.details[slot].odd_lot } else { 0 };
        order.open - u64::from(set_aside)
    }

    /// What the market sees of an order.
    pub(crate) fn visible(&self, slot: Slot) -> u64 {
        let order = &self.orders[slot];
        let seen = order.place == order::Place::Booked && self.kind(slot) != OrderKind::Hidden;
        if seen { order.shown } else { 0 }
    }

    /// ORD-3
    pub(crate) fn allows(&self, slot: Slot, price: Price) -> bool {
        self.orders[slot].side.allows(self.details[slot].limit(), price)
    }

    pub(crate) fn terms(&self, slot: Slot) -> Terms {
        let (order, details, special) =
            (&self.orders[slot], &self.details[slot], self.special(slot));
        Terms {
            quantity: order.open + order.executed,
            limit: details.limit(),
            kind: special.kind,
            condition: details.condition,
            validity: details.validity,
            only: special.only,
            trade_at_close: special.trade_at_close,
            persistent: details.persistent,
            lean: order.lean,
            cross: details.cross,
            self_match: special.self_match,
            parties: details.parties,
        }
    }
}

/// SplitMix64's step: every bit of the input reaches every bit of the output.
pub(crate) fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}
