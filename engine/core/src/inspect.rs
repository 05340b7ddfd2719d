//! Reading an engine between commands. What returns a `Vec` allocates, and reads a whole book.

use std::collections::BTreeSet;

use serde::Serialize;
use xxhash_rust::xxh3::Xxh3;

use crate::book::Book;
use crate::store::order::Place;
use crate::store::sets::Own;
use crate::store::table::Slot;
use crate::{
    AuctionPrice, AuctionRow, Code, Engine, Instrument, InstrumentId, Member, MemberId,
    MemberStatus, OrderId, OrderKind, OrderView, Price, Session, SessionId, Side, Status,
};

impl Engine {
    #[inline]
    fn book_of(&self, id: InstrumentId) -> Option<&Book> {
        self.books.get(id.0 as usize)
    }

    /// What it has room for.
    pub fn capacity(&self) -> crate::Capacity {
        self.store.capacity
    }

    /// Every instrument.
    pub fn instruments(&self) -> impl Iterator<Item = (InstrumentId, &Instrument)> {
        self.books.iter().map(|book| (book.id, &book.instrument))
    }

    /// Every member.
    pub fn members(&self) -> impl Iterator<Item = (MemberId, &Member)> {
        (0..).map(MemberId).zip(self.store.members.iter().map(|state| &state.member))
    }

    /// Every session.
    pub fn sessions(&self) -> impl Iterator<Item = (SessionId, &Session)> {
        (0..).map(SessionId).zip(self.store.sessions.iter().map(|state| &state.session))
    }

    /// An instrument's definition.
    pub fn instrument(&self, id: InstrumentId) -> Option<&Instrument> {
        self.book_of(id).map(|book| &book.instrument)
    }

    /// A member's definition.
    pub fn member(&self, id: MemberId) -> Option<&Member> {
        self.store.members.get(id.0 as usize).map(|state| &state.member)
    }

    /// Where a member stands. Until some member has had a limit, this counts its orders one by one.
    pub fn member_status(&self, id: MemberId) -> Option<MemberStatus> {
        let (store, state) = (&self.store, self.store.member(id).ok()?);
        let counted =
            || store.sessions_of(id).flat_map(|it| store.session_orders(it, None)).count();
        Some(MemberStatus {
            stopped: state.stopped,
            open_orders: if store.guarding { state.open_orders } else { counted() as u32 },
            orders_elsewhere: state.orders_elsewhere,
        })
    }

    /// A session's definition.
    pub fn session(&self, id: SessionId) -> Option<&Session> {
        self.store.sessions.get(id.0 as usize).map(|state| &state.session)
    }

    /// Where an instrument stands.
    pub fn status(&self, id: InstrumentId) -> Option<Status> {
        let state = &self.book_of(id)?.state;
        Some(Status {
            phase: state.phase,
            due: state.due,
            ends_ns: state.ends_ns,
            day: state.day,
            reference: state.reference,
            static_reference: state.static_reference,
            opening_price: state.opening_price,
            closing_price: state.close.map(|(price, _)| price),
            stressed_until_ns: state.stressed_until_ns,
            trades: state.trades,
            suspended: state.suspended,
            ranges_widened: state.ranges_widened,
            corporate_action: state.corporate_action,
        })
    }

    pub(crate) fn view(&self, slot: Slot) -> OrderView {
        let (store, order, details) =
            (&self.store, &self.store.orders[slot], &self.store.details[slot]);
        let booked = order.place == Place::Booked;
        OrderView {
            order: order.state(),
            terms: store.terms(slot),
            booked,
            active: if booked { store.active(slot) } else { 0 },
            shown: store.visible(slot),
            user: details.user,
            entered_ns: details.entered_ns,
            priority_ns: details.priority_ns,
            entry_date: details.entry_date,
            last_day: details.last_day,
        }
    }

    /// A live order, by its number.
    pub fn order(&self, id: OrderId) -> Option<OrderView> {
        self.store.find_by_id(id).map(|slot| self.view(slot))
    }

    /// A live order, by its owner's id for it.
    pub fn find(
        &self,
        session: SessionId,
        instrument: InstrumentId,
        id: Code,
    ) -> Option<OrderView> {
        self.store.find_by_client(session, instrument, id).map(|slot| self.view(slot))
    }

    fn slots_by_number(&self) -> Vec<Slot> {
        let mut slots: Vec<_> =
            self.sessions().flat_map(|(id, _)| self.store.session_orders(id, None)).collect();
        slots.sort_by_cached_key(|&slot| self.store.orders[slot].id);
        slots
    }

    /// Every live order, by number.
    pub fn orders(&self) -> Vec<OrderView> {
        self.slots_by_number().into_iter().map(|slot| self.view(slot)).collect()
    }

    /// How many orders are live.
    pub fn live_orders(&self) -> usize {
        self.store.live as usize
    }

    /// How many of them count against [`Capacity::special_orders`](crate::Capacity).
    pub fn live_special_orders(&self) -> usize {
        self.store.live_special as usize
    }

    /// A session's live orders by number, from the first after `after`. To go on from an order
    /// that is still live takes constant time.
    pub fn session_orders(
        &self,
        session: SessionId,
        after: Option<OrderId>,
    ) -> impl Iterator<Item = OrderView> {
        let store = &self.store;
        let live = after.and_then(|id| store.find_by_id(id));
        let own = live.filter(|&slot| store.orders[slot].session == session);
        let later = store
            .session_orders(session, own)
            .skip_while(move |&s| Some(store.orders[s].id) <= after);
        later.map(|slot| self.view(slot))
    }

    /// One side of the book in priority order, hidden orders included.
    pub fn book(&self, id: InstrumentId, side: Side) -> Vec<OrderView> {
        let slots = self.book_of(id).into_iter().flat_map(|book| book.side(&self.store, side));
        slots.map(|slot| self.view(slot)).collect()
    }

    /// The best visible limit.
    #[inline]
    pub fn best(&self, id: InstrumentId, side: Side) -> Option<Price> {
        self.book_of(id)?.best_visible(&self.store, side)
    }

    /// The visible quantity at a limit.
    pub fn depth_at(&self, id: InstrumentId, side: Side, price: Price) -> u64 {
        let level = self.book_of(id).and_then(|book| {
            book.ladder(side)
                .find_visible(&self.store.levels, side.orient(book.grid.look_up(price)?))
        });
        level.map_or(0, |level| self.store.levels[level].value.shown)
    }

    /// What the call would execute now, if the instrument is in one (MKT-5).
    pub fn indicative(&self, id: InstrumentId) -> Option<AuctionPrice> {
        self.book_of(id).filter(|book| book.state.phase.is_call())?.auction_price(&self.store)
    }

    /// Demand and supply at each limit and strike in the book and at the ends of an offer's range,
    /// lowest price first.
    pub fn auction_table(&self, id: InstrumentId) -> Vec<AuctionRow> {
        let Some(book) = self.book_of(id) else {
            return Vec::new();
        };
        let store = &self.store;
        // Going from the best price to the worst, an order comes in at its limit and, with a
        // strike, drops out after that.
        let mut prices =
            BTreeSet::from_iter(book.offer_range().into_iter().flat_map(<[_; 2]>::from));
        let changes = Side::BOTH.map(|side| {
            let mut changes = Vec::new();
            for level in book.ladder(side).all(&store.levels).map(|level| &store.levels[level]) {
                let limit = Some(level.value.price).filter(|limit| *limit != Price::ZERO);
                prices.extend(limit);
                changes.push((limit.map(|limit| side.orient(limit.raw())), level.weight() as i64));
            }
            for slot in book.set(side, Own::Strikes).orders(&store.sets) {
                if let (OrderKind::StrikeMatch { strike }, Place::Booked) =
                    (store.kind(slot), store.orders[slot].place)
                {
                    prices.insert(strike);
                    changes
                        .push((Some(side.orient(strike.raw()) + 1), -(store.active(slot) as i64)));
                }
            }
            changes.sort_unstable();
            (1..changes.len()).for_each(|at| changes[at].1 += changes[at - 1].1);
            changes
        });
        let at = |side: Side, price: Price| {
            let sums = &changes[side as usize];
            let count = sums.partition_point(|(rank, _)| *rank <= Some(side.orient(price.raw())));
            sums[..count].last().map_or(0, |(_, sum)| *sum as u64)
        };
        let row = |price| AuctionRow {
            price,
            demand: at(Side::Buy, price),
            supply: at(Side::Sell, price),
        };
        prices.into_iter().map(row).collect()
    }

    /// A hash of all that can bear on a later event. It does not depend on the engine's capacity
    /// or hash seed, so a replay or a replica has the same.
    pub fn state_hash(&self) -> u64 {
        let store = &self.store;
        let mut hash = StateHash(Xxh3::new(), Vec::new());
        hash.add(&(store.last_stamp_ns, store.last_id, store.halted, &store.otc, &store.reviews));
        hash.add(&(store.members.len(), store.sessions.len(), self.books.len(), store.live));
        for state in &store.members {
            hash.add(&(state.member, &state.cross_requests, state.stopped, state.orders_elsewhere));
        }
        store.sessions.iter().for_each(|state| hash.add(&(state.session, &state.refusals)));
        for book in &self.books {
            let queue = book.triggered.iter(&store.orders).map(|slot| store.orders[slot].id);
            hash.add(&(&book.instrument, &book.state, queue.collect::<Vec<_>>()));
        }
        for slot in self.slots_by_number() {
            hash.add(&(self.view(slot), store.special(slot).group));
        }
        hash.0.digest()
    }
}

/// A hash, and a buffer to encode into.
struct StateHash(Xxh3, Vec<u8>);

impl StateHash {
    fn add(&mut self, value: &impl Serialize) {
        self.1.clear();
        self.1 = postcard::to_extend(value, std::mem::take(&mut self.1)).expect("a Vec has room");
        self.0.update(&self.1);
    }
}
