//! Builds an engine from a snapshot, and checks all that the rules take for granted.

use std::io::{self, Read};

use jiff::civil::Date;

use super::SnapshotError::{self, Invalid, NoRoom};
use super::{Counters, Day, LiveOrder, Part, Queue, VERSION};
use crate::book::{Book, State};
use crate::market::Market;
use crate::rules::off_book::ENTRIES_MAX;
use crate::rules::review::REVIEWS_MAX;
use crate::store::order::{Order, Place};
use crate::store::table::Slot;
use crate::{
    Capacity, Command, Engine, Event, InstrumentId, MemberId, NewOrder, OrderId, OrderKind, Origin,
    OtcEntry, Phase, Price, QUANTITY_MAX, Reject, SessionId, Side, Terms,
};

type Outcome<T = ()> = Result<T, SnapshotError>;

/// How many bytes of fields a part may lack at its end.
const MISSING_BYTES_MAX: usize = 64;
/// A counter above this could wrap.
const COUNT_MAX: u64 = 1 << 62;

fn sound(holds: bool, otherwise: &'static str) -> Outcome {
    if holds { Ok(()) } else { Err(Invalid(otherwise)) }
}

fn is_price(price: Price) -> bool {
    price > Price::ZERO && price <= Price::MAX
}

impl Engine {
    /// The engine that [`snapshot`](Self::snapshot) wrote, with any capacity that holds it and any
    /// hash seed. It admits no more orders than the last [`Command::Restart`] allowed.
    ///
    /// It makes many small reads, and none past the snapshot's end. While it takes its memory they
    /// are empty, so that the input can pace all of the work. It finds nonsense, but not every
    /// changed byte: store a checksum too.
    pub fn restore(
        capacity: Capacity,
        hash_seed: u64,
        input: &mut dyn Read,
    ) -> Result<Engine, SnapshotError> {
        let mut parts = Parts { input, buffer: Vec::new() };
        match parts.number()? {
            0 => return Err(Invalid("it does not start with a version")),
            1..=VERSION => {}
            version => return Err(SnapshotError::NewerVersion(version)),
        }
        let Part::Partition(counters) = parts.next()? else {
            return Err(Invalid("it does not start with the partition"));
        };
        let partition = (counters.last_order.0 % OrderId::PARTITIONS) as u16;
        let pause = &mut || drop(parts.input.read(&mut []));
        let engine = Engine::pausing(capacity, partition, hash_seed, pause)?;
        let mut restorer = Restorer { engine, counters, last_order: None, queued: 0 };
        while restorer.add(parts.next()?)? {}
        restorer.finish()
    }
}

struct Parts<'a> {
    input: &'a mut dyn Read,
    buffer: Vec<u8>,
}

impl Parts<'_> {
    fn fill(&mut self, count: usize) -> Outcome {
        self.buffer.clear();
        self.buffer.resize(count + MISSING_BYTES_MAX, 0);
        self.input.read_exact(&mut self.buffer[..count]).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Invalid("it is cut short"),
            _ => SnapshotError::Read(error),
        })
    }

    fn number(&mut self) -> Outcome<u16> {
        self.fill(2).map(|()| u16::from_le_bytes([self.buffer[0], self.buffer[1]]))
    }

    fn next(&mut self) -> Outcome<Part<'static>> {
        let length = self.number()?;
        self.fill(length.into())?;
        match postcard::take_from_bytes(&self.buffer) {
            Ok((part, rest)) if rest.iter().all(|byte| *byte == 0) => Ok(part),
            _ => Err(Invalid("it has a part that this version does not know")),
        }
    }
}

struct Restorer {
    engine: Engine,
    counters: Counters,
    last_order: Option<(SessionId, OrderId)>,
    queued: u32,
}

impl Restorer {
    /// Tells whether more parts follow.
    fn add(&mut self, part: Part) -> Outcome<bool> {
        let store = &mut self.engine.store;
        match part {
            Part::Partition(_) => return Err(Invalid("it has two partitions")),
            Part::Member { stopped, orders_elsewhere, cross_requests, member } => {
                let now_ns = self.counters.now_ns;
                let past = cross_requests.iter().all(|request| request.at_ns <= now_ns);
                sound(past, "a cross request is in the future")?;
                let id = store.members.len();
                self.define(Command::DefineMember(MemberId(id as u32), member), "members")?;
                let state = &mut self.engine.store.members[id];
                (state.stopped, state.orders_elsewhere) = (stopped, orders_elsewhere);
                state.cross_requests = cross_requests.into_owned();
                if stopped {
                    self.engine.store.start_guarding();
                }
            }
            Part::Session(refusals, session) => {
                let id = store.sessions.len();
                self.define(Command::DefineSession(SessionId(id as u32), session), "sessions")?;
                self.engine.store.sessions[id].refusals = refusals.into_owned();
            }
            Part::Instrument(instrument) => {
                let id = InstrumentId(self.engine.books.len() as u32);
                let instrument = Box::new(instrument.into_owned());
                self.define(Command::DefineInstrument(id, instrument), "instruments")?;
            }
            Part::State(state) => {
                let book = self.engine.books.last_mut().filter(|_| self.last_order.is_none());
                let book = book.ok_or(Invalid("an instrument's state is out of place"))?;
                sound(state_is_sound(&state), "an instrument's state contradicts itself")?;
                book.state = state.into_owned();
                book.refresh();
            }
            Part::Otc(entry) => self.add_otc(entry)?,
            Part::Review(review) => {
                sound(store.reviews.0.len() < REVIEWS_MAX, "too many trades are disputed")?;
                store.reviews.0.push(review);
            }
            Part::Order(order) => self.add_order(&order)?,
            Part::Queued(id, queue) => self.enqueue(id, queue)?,
            Part::End => return Ok(false),
        }
        Ok(true)
    }

    fn define(&mut self, command: Command, what: &'static str) -> Outcome {
        let mut outcome = Ok(());
        self.engine.apply(0, &command, &mut |event| match event {
            Event::Rejected(Reject::Full) => outcome = Err(NoRoom(what)),
            Event::Rejected(_) => outcome = Err(Invalid("a definition is faulty")),
            _ => {}
        });
        outcome
    }

    fn add_otc(&mut self, entry: OtcEntry) -> Outcome {
        let store = &mut self.engine.store;
        let known = [entry.initiator, entry.counterparty].map(|id| store.member(id).is_ok());
        let holds = known == [true; 2]
            && (entry.instrument.0 as usize) < self.engine.books.len()
            && store.otc.entries.last().is_none_or(|last| last.id < entry.id)
            && entry.id <= self.counters.last_otc
            && store.otc.entries.len() < ENTRIES_MAX;
        sound(holds, "an off-book entry is faulty")?;
        store.otc.entries.push(entry);
        Ok(())
    }

    fn check_order(&self, order: &LiveOrder) -> Outcome {
        let (store, last) = (&self.engine.store, self.counters.last_order);
        let book = self.engine.books.get(order.instrument.0 as usize);
        let book = book.filter(|_| store.check_session(order.session).is_ok());
        let book = book.ok_or(Invalid("an order's instrument or session is unknown"))?;
        let numbered = (OrderId::PARTITIONS..=last.0).contains(&order.id.0)
            && (last.0 - order.id.0).is_multiple_of(OrderId::PARTITIONS)
            && self.last_order < Some((order.session, order.id))
            && store.find_by_id(order.id).is_none();
        sound(numbered, "an order's number is out of turn")?;
        let holder = |code| store.find_by_client(order.session, order.instrument, code);
        sound(order.client_order_id.and_then(holder).is_none(), "a client order id is doubled")?;
        let terms = &order.terms;
        let holds = (order.executed.saturating_add(1)..=QUANTITY_MAX).contains(&terms.quantity)
            && !terms.is_immediate()
            && terms_are_sound(book, order.side, terms)
            && (order.quote_group.is_none() || terms.kind == OrderKind::Plain);
        sound(holds, "an order's terms are impossible")?;
        let special = terms.is_special() || order.quote_group.is_some();
        if store.live >= store.capacity.orders {
            Err(NoRoom("orders"))
        } else if special && store.live_special >= store.capacity.special_orders {
            Err(NoRoom("special orders"))
        } else {
            Ok(())
        }
    }

    /// Makes an order live as a new one would be, and then gives it its past.
    fn add_order(&mut self, order: &LiveOrder) -> Outcome {
        self.check_order(order)?;
        self.last_order = Some((order.session, order.id));
        let date = |(year, month, day): Day| {
            Date::new(year, month, day).map_err(|_| Invalid("an order has an impossible date"))
        };
        let mut origin = Origin::from(order.session);
        origin.user = order.user;
        let mut new = NewOrder::new(origin, order.instrument, order.side, order.terms);
        new.client_order_id = order.client_order_id;
        self.engine.store.last_id = OrderId(order.id.0 - OrderId::PARTITIONS);
        let flags = if order.quote_group.is_some() { Order::QUOTE } else { 0 };
        let slot = self.quietly(order.instrument, |it| it.accept(&new, &order.terms, flags));

        let store = &mut self.engine.store;
        let kept = &mut store.orders[slot];
        (kept.open, kept.executed) = (order.terms.quantity - order.executed, order.executed);
        kept.shown = order.peak_left.min(QUANTITY_MAX);
        let details = &mut store.details[slot];
        details.entered_ns = order.entered_ns;
        details.priority_ns = order.entered_ns.wrapping_add(order.priority_after_ns);
        (details.entry_date, details.last_day) = (date(order.entry_date)?, date(order.last_day)?);
        if let Some(group) = order.quote_group {
            store.special_mut(slot).group = group;
        }
        Ok(())
    }

    fn enqueue(&mut self, id: OrderId, queue: Queue) -> Outcome {
        use OrderKind::*;
        let store = &self.engine.store;
        let slot = store.find_by_id(id).filter(|&slot| store.orders[slot].place == Place::Nowhere);
        let slot = slot.ok_or(Invalid("a queue has an order that is unknown, or has it twice"))?;
        let (order, kind) = (store.orders[slot], store.kind(slot));
        let waits =
            matches!(kind, Stop { .. } | TrailingStop { .. } | OnEvent { .. } | Midpoint { .. });
        let fits = match queue {
            Queue::Book { odd_lot } => {
                let active = order.open.saturating_sub(odd_lot.into());
                let shown = if kind.peaks().is_some() { order.shown } else { active };
                !waits && (1..=active).contains(&shown)
            }
            Queue::Inactive => !waits,
            Queue::Waiting => waits,
            Queue::Triggered => kind == Plain,
        };
        sound(fits, "an order is in a queue that it cannot be in")?;
        self.queued += 1;
        self.quietly(order.instrument, |market| match queue {
            Queue::Book { odd_lot } => market.book_as_it_was(slot, odd_lot),
            Queue::Inactive => market.idle(slot, Place::Inactive),
            Queue::Waiting => market.idle(slot, Place::Waiting),
            Queue::Triggered => {
                market.store.orders[slot].place = Place::Triggered;
                market.book.triggered.push(&mut market.store.orders, slot);
            }
        });
        Ok(())
    }

    fn quietly<T>(&mut self, id: InstrumentId, work: impl FnOnce(&mut Market) -> T) -> T {
        let (book, store) = (&mut self.engine.books[id.0 as usize], &mut self.engine.store);
        work(&mut Market { book, store, sink: &mut |_| {} })
    }

    fn finish(self) -> Outcome<Engine> {
        let Restorer { mut engine, counters, queued, .. } = self;
        let store = &mut engine.store;
        sound(queued == store.live, "an order is in no queue")?;
        let counted = counters.last_order.0.max(counters.last_otc.0);
        sound(counted <= COUNT_MAX, "a counter is too large")?;
        (store.now_ns, store.last_stamp_ns) = (counters.now_ns, counters.last_stamp_ns);
        (store.last_id, store.otc.last_id) = (counters.last_order, counters.last_otc);
        store.halted = counters.halted;
        store.limit_orders(counters.orders_max, counters.special_orders_max);
        for book in engine.books.iter_mut().filter(|book| book.state.phase == Phase::Continuous) {
            book.ladders.iter_mut().for_each(|ladder| ladder.open_window(&mut store.levels));
        }
        Ok(engine)
    }
}

impl Market<'_> {
    /// The end of a day leaves odd lots and peaks as the last call had them, so the phase does
    /// not tell them.
    fn book_as_it_was(&mut self, slot: Slot, odd_lot: u32) {
        let Order { open, shown: peak_left, .. } = self.store.orders[slot];
        let active = open - u64::from(odd_lot);
        let shown = self.store.kind(slot).peaks().map_or(active, |_| peak_left);
        self.book_last(slot);
        if (self.store.active(slot), self.store.orders[slot].shown) != (active, shown) {
            self.count_in_level(slot, -1);
            self.store.orders[slot].set(Order::ODD_LOT, odd_lot > 0);
            (self.store.orders[slot].shown, self.store.details[slot].odd_lot) = (shown, odd_lot);
            self.count_in_level(slot, 1);
            self.relist(slot);
        }
    }
}

fn state_is_sound(state: &State) -> bool {
    let close = state.close.map(|(price, _)| price);
    let ex_price = state.corporate_action.and_then(|(_, price)| price);
    let prices = [Some(state.reference), Some(state.static_reference), close, ex_price];
    let closed = state.phase == Phase::Closed;
    prices.into_iter().flatten().all(is_price)
        && (state.day.is_some() || closed && state.due == Phase::Closed)
        && state.call.is_some() == (state.phase.is_call() || state.phase == Phase::Balancing)
        && (state.ends_ns.is_none() || state.call.is_some())
        && (state.phase != Phase::TradeAtClose || close.is_some())
        && state.trades <= COUNT_MAX
}

fn terms_are_sound(book: &Book, side: Side, terms: &Terms) -> bool {
    let on_tick = |price: Option<Price>| price.is_none_or(|it| book.grid.look_up(it).is_some());
    let peaks_hold = terms.kind.peaks().is_none_or(|(peak, range)| {
        let (least, most) = range.unwrap_or((peak, peak));
        let fits =
            |part: u64| (1..=QUANTITY_MAX).contains(&part) && part.is_multiple_of(book.lot());
        terms.limit.is_some() && fits(peak) && fits(least) && fits(most) && least <= most
    });
    let kind_holds = match terms.kind {
        OrderKind::TrailingStop { stop: stop @ Some(_), distance: distance @ Some(_) } => {
            book.trail(side, stop, distance).is_some()
        }
        OrderKind::TrailingStop { .. } | OrderKind::AcceptSurplus => false,
        OrderKind::VolumeDiscovery { second_limit: price, .. }
        | OrderKind::StrikeMatch { strike: price } => terms.limit.is_some() && on_tick(Some(price)),
        OrderKind::OneCancelsOther { stop_limit, .. } => on_tick(stop_limit),
        OrderKind::OnEvent { level, .. } => is_price(level),
        OrderKind::Hidden => terms.limit.is_some(),
        _ => true,
    };
    on_tick(terms.limit) && on_tick(terms.kind.stop()) && peaks_hold && kind_holds
}
