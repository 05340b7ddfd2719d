//! A partition: takes a command, hands it to its rule, and works off what follows.

use crate::agenda::{Chore, SLICE_EVENTS, Step};
use crate::book::Book;
use crate::capacity::Pause;
use crate::market::{Market, Sink};
use crate::rules::stops::watch_rank;
use crate::store::table::Slot;
use crate::store::{MemberState, Store};
use crate::{
    Action, CancelOrder, CancelReason, Capacity, CapacityError, Command, Direction, Event,
    EventSink, Instrument, InstrumentId, Member, MemberId, NewOrder, OrderLimits, Origin, Price,
    Reject, Session, SessionId, require,
};

type Outcome = Result<Option<InstrumentId>, Reject>;

/// The books of one partition, and the rules that work on them.
pub struct Engine {
    pub(crate) store: Store,
    /// The instruments that are defined.
    pub(crate) books: Vec<Book>,
    /// Room for the others, the next one last.
    spare_books: Vec<Book>,
    /// The instrument that the agenda's steps are for. It settles when they are done.
    in_hand: Option<InstrumentId>,
    /// The instruments to take in hand after it, the next one last.
    unsettled: Vec<InstrumentId>,
    /// Whether a command has been begun and not finished.
    busy: bool,
}

impl Engine {
    /// The most events that one call of [`begin`](Self::begin) or [`resume`](Self::resume) gives.
    pub const SLICE_EVENTS_MAX: usize = SLICE_EVENTS as usize + 16;

    /// An engine with no instruments, members or sessions. It takes all of its memory now.
    pub fn new(capacity: Capacity, partition: u16) -> Result<Engine, CapacityError> {
        Engine::with_hash_seed(capacity, partition, 0)
    }

    /// The same, with a secret seed for the table of client order ids, so that no member can
    /// choose ids that collide. The seed never changes a result.
    pub fn with_hash_seed(
        capacity: Capacity,
        partition: u16,
        seed: u64,
    ) -> Result<Engine, CapacityError> {
        Engine::pausing(capacity, partition, seed, &mut || {})
    }

    pub(crate) fn pausing(
        capacity: Capacity,
        partition: u16,
        seed: u64,
        pause: Pause,
    ) -> Result<Engine, CapacityError> {
        capacity.check(partition)?;
        let count = capacity.instruments as usize;
        let (mut books, mut spare_books) = (Vec::new(), Vec::new());
        for list in [&mut books, &mut spare_books] {
            list.try_reserve_exact(count).map_err(|_| CapacityError::OutOfMemory)?;
        }
        for id in (0..capacity.instruments).rev() {
            spare_books.push(Book::new(InstrumentId(id), capacity.window())?);
            pause();
        }
        Ok(Engine {
            store: Store::new(capacity, partition, seed, pause)?,
            books,
            spare_books,
            in_hand: None,
            unsettled: Vec::with_capacity(count),
            busy: false,
        })
    }

    /// Applies a command at `time_ns`, in nanoseconds since 1970.
    ///
    /// # Panics
    /// If a command that was begun has not been finished.
    #[inline(always)]
    pub fn apply(&mut self, time_ns: u64, command: &Command, sink: &mut impl EventSink) {
        let mut finished = self.begin(time_ns, command, sink);
        while !finished {
            finished = self.resume(sink);
        }
    }

    /// Does the first slice of [`apply`](Self::apply), and tells whether that was all. If not,
    /// call [`resume`](Self::resume) until it is, and read nothing from the engine before then.
    ///
    /// # Panics
    /// If the command before has not been finished.
    #[inline(always)]
    #[must_use = "an unfinished command must be resumed"]
    pub fn begin(&mut self, time_ns: u64, command: &Command, sink: &mut impl EventSink) -> bool {
        assert!(!self.busy, "the command before is not finished");
        self.store.now_ns = self.store.now_ns.max(time_ns);
        self.store.agenda.emitted = 0;
        let outcome = match command {
            Command::Enter(new) => self.enter(new, sink),
            Command::Cancel(request) => self.cancel(request, sink),
            _ => return self.begin_other(command, sink),
        };
        match outcome {
            Ok(None) => true,
            Ok(in_hand) => {
                self.in_hand = in_hand;
                self.work(sink)
            }
            Err(reject) => {
                sink.emit(Event::Rejected(reject));
                true
            }
        }
    }

    /// Does the next slice of the command that was begun, and tells whether it is finished.
    #[must_use = "an unfinished command must be resumed"]
    pub fn resume(&mut self, sink: &mut impl EventSink) -> bool {
        self.store.agenda.emitted = 0;
        self.work(sink)
    }

    /// Returns the instrument if there is more to do in it, as does `cancel`.
    #[inline(always)]
    fn enter(&mut self, new: &NewOrder, sink: &mut impl EventSink) -> Outcome {
        let mut market = self.market_for(new.origin, new.instrument, sink)?;
        market.enter(new)?;
        Ok(market.left_to_do())
    }

    #[inline(always)]
    fn cancel(&mut self, request: &CancelOrder, sink: &mut impl EventSink) -> Outcome {
        let mut market = self.market_for(request.origin, request.instrument, sink)?;
        market.cancel_for_member(request)?;
        Ok(market.left_to_do())
    }

    #[inline(always)]
    fn market_for<'a, S: Sink + ?Sized>(
        &'a mut self,
        origin: Origin,
        id: InstrumentId,
        sink: &'a mut S,
    ) -> Result<Market<'a, S>, Reject> {
        self.store.check_session(origin.session)?;
        let book = self.books.get_mut(id.0 as usize).ok_or(Reject::UnknownInstrument)?;
        Ok(Market { book, store: &mut self.store, sink })
    }

    /// Takes an instrument in hand.
    fn market<'a>(
        &'a mut self,
        id: InstrumentId,
        sink: &'a mut dyn EventSink,
    ) -> Result<Market<'a>, Reject> {
        let book = self.books.get_mut(id.0 as usize).ok_or(Reject::UnknownInstrument)?;
        self.in_hand = Some(id);
        Ok(Market { book, store: &mut self.store, sink })
    }

    #[inline(never)]
    fn work(&mut self, sink: &mut dyn EventSink) -> bool {
        self.busy = true;
        while !self.store.agenda.slice_is_over() {
            let step = self.store.agenda.pop();
            let id = match (step, self.store.agenda.batch.last()) {
                (Some(Step::Each(_)), Some(&(_, slot))) => Some(self.store.orders[slot].instrument),
                (Some(Step::Each(_)), None) => continue,
                _ => self.in_hand,
            };
            let Some(id) = id.or_else(|| self.unsettled.pop()) else {
                self.busy = false;
                break;
            };
            let book = &mut self.books[id.0 as usize];
            let mut market = Market { book, store: &mut self.store, sink: sink.erased() };
            if let Some(step) = step {
                market.run(step);
            } else if self.in_hand.replace(id).is_none() {
                market.book.unsettled = false;
                market.stop_or_resume();
            } else if !market.settle() {
                self.in_hand = None;
            }
        }
        !self.busy
    }

    #[inline(never)]
    fn begin_other(&mut self, command: &Command, sink: &mut dyn EventSink) -> bool {
        match self.dispatch(command, sink) {
            Ok(()) => self.work(sink),
            Err(reject) => {
                self.in_hand = None;
                sink.emit(Event::Rejected(reject));
                true
            }
        }
    }

    fn dispatch(&mut self, command: &Command, sink: &mut dyn EventSink) -> Result<(), Reject> {
        if let Some(origin) = command.origin() {
            self.store.check_session(origin.session)?;
        }
        match *command {
            Command::Enter(_) | Command::Cancel(_) => unreachable!("`begin` applies these itself"),
            Command::Modify(ref change) => self.market(change.instrument, sink)?.modify(change),
            Command::CancelAll(ref request) => self.cancel_all(request),
            Command::Quote(ref quote) => self.market(quote.instrument, sink)?.quote(quote),
            Command::RequestQuote { origin, instrument, side, quantity } => {
                self.market(instrument, sink)?.request_quote(origin, side, quantity)
            }
            Command::RequestCross { origin, instrument, quantity } => {
                self.market(instrument, sink)?.request_cross(origin, quantity)
            }
            Command::EnterOtc(ref trade) => self.market(trade.instrument, sink)?.enter_otc(trade),
            Command::ApproveOtc { origin, id, ref parties } => {
                let entry = self.store.otc.entry(id)?;
                self.market(entry.instrument, sink)?.approve_otc(origin, entry, parties)
            }
            Command::DeleteOtc { origin, id } => {
                let entry = self.store.otc.entry(id)?;
                self.market(entry.instrument, sink)?.delete_otc(origin, entry)
            }
            Command::StartDay(id, day) => self.market(id, sink)?.start_day(day),
            Command::Schedule(id, phase) => self.market(id, sink)?.schedule(phase),
            Command::Timer { instrument, ends_ns } => {
                self.market(instrument, sink).map(|mut market| market.timer(ends_ns))
            }
            Command::Signal { source, price, at_ns } => {
                self.signal(source, price, at_ns);
                Ok(())
            }
            Command::EndSession(session) => self.end_session(session),
            Command::Restart { orders_max, special_orders_max } => {
                self.restart(orders_max, special_orders_max);
                Ok(())
            }
            Command::Reopen(id) => self.market(id, sink).map(|mut market| market.reopen()),
            Command::DefineInstrument(id, ref instrument) => {
                self.define_instrument(id, instrument, sink)
            }
            Command::DefineMember(id, member) => self.define_member(id, member),
            Command::DefineSession(id, session) => self.define_session(id, session),
            Command::Supervise(ref supervision) => self.supervise(supervision.action, sink),
            Command::OrdersElsewhere(id, count) => {
                self.store.member_mut(id).map(|member| member.orders_elsewhere = count)
            }
        }
    }

    fn supervise(&mut self, action: Action, sink: &mut dyn EventSink) -> Result<(), Reject> {
        match action {
            Action::Suspend(id) => self.market(id, sink)?.suspend(true),
            Action::Resume(id) => self.market(id, sink)?.suspend(false),
            Action::Halt => self.halt(true),
            Action::LiftHalt => self.halt(false),
            Action::EndInterruption(id) => self.market(id, sink)?.end_interruption(),
            Action::WidenRanges(id, widened) => self.market(id, sink)?.widen_ranges(widened),
            Action::CancelOrder(order) => {
                let slot = self.store.find_by_id(order).ok_or(Reject::UnknownOrder)?;
                let id = self.store.orders[slot].instrument;
                self.market(id, sink)
                    .map(|mut market| market.cancel(slot, CancelReason::Supervision))
            }
            Action::CorporateAction { instrument, ex_date, ex_price } => {
                self.market(instrument, sink)?.corporate_action(ex_date, ex_price)
            }
            Action::Trade(id, trade, action) => self.market(id, sink)?.review(trade, action),
            Action::StopMember(id) => self.stop_member(id),
            Action::ReleaseMember(id) => self.store.member_mut(id).map(|it| it.stopped = false),
            Action::Note => Ok(()),
            Action::CancelOrders(member, only) => self.cancel_orders_of(member, only),
            Action::Schedule(id, phase) => self.market(id, sink)?.schedule(phase),
            Action::CallAuction(id) => self.market(id, sink)?.call_auction(),
            Action::Signal(source, price) => {
                self.signal(source, price, u64::MAX);
                Ok(())
            }
        }
    }

    /// SUP-2
    fn halt(&mut self, halted: bool) -> Result<(), Reject> {
        let already = if halted { Reject::Halted } else { Reject::NotHalted };
        require(self.store.halted != halted, already)?;
        self.store.halted = halted;
        self.unsettled.extend(self.books.iter().rev().map(|book| book.id));
        Ok(())
    }

    /// PRO-4
    fn stop_member(&mut self, id: MemberId) -> Result<(), Reject> {
        self.store.member_mut(id)?.stopped = true;
        self.store.start_guarding();
        self.across_instruments(Chore::Cancel(CancelReason::MemberStopped), |store, batch| {
            let orders = store.sessions_of(id).flat_map(|it| store.session_orders(it, None));
            batch.extend(orders.map(|slot| store.by_number(slot)));
        });
        Ok(())
    }

    /// STP-8
    fn signal(&mut self, source: u64, price: Price, at_ns: u64) {
        self.across_instruments(Chore::Trigger, |store, batch| {
            for direction in [Direction::Above, Direction::Below] {
                let (watches, rank) =
                    (store.watches[direction as usize], watch_rank(direction, price));
                let reached =
                    watches.up_to(&store.sets, source, rank).map(|slot| store.by_time(slot));
                batch.extend(reached.filter(|&(time_ns, _)| time_ns <= at_ns));
            }
        });
    }

    /// ORD-16
    fn end_session(&mut self, session: SessionId) -> Result<(), Reject> {
        self.store.check_session(session)?;
        self.across_instruments(Chore::Cancel(CancelReason::SessionEnded), |store, batch| {
            batch.extend(not_persistent(store, session));
        });
        Ok(())
    }

    /// ORD-16
    fn restart(&mut self, orders_max: u32, special_orders_max: u32) {
        self.store.limit_orders(orders_max, special_orders_max);
        self.across_instruments(Chore::Cancel(CancelReason::Restart), |store, batch| {
            let sessions = (0..store.sessions.len() as u32).map(SessionId);
            batch.extend(sessions.flat_map(|session| not_persistent(store, session)));
        });
    }

    /// Plans a chore for orders of any instrument, after which those instruments settle.
    fn across_instruments(
        &mut self,
        chore: Chore,
        pick: impl FnOnce(&Store, &mut Vec<(u64, Slot)>),
    ) {
        self.store.for_each(chore, pick);
        self.unsettle_batch();
    }

    /// Has the instruments of the batch's orders settle after it.
    pub(crate) fn unsettle_batch(&mut self) {
        for &(_, slot) in &self.store.agenda.batch {
            let book = &mut self.books[self.store.orders[slot].instrument.0 as usize];
            if !std::mem::replace(&mut book.unsettled, true) {
                self.unsettled.push(book.id);
            }
        }
        self.unsettled.sort_unstable_by(|one, other| other.cmp(one));
    }

    fn define_instrument(
        &mut self,
        id: InstrumentId,
        instrument: &Instrument,
        sink: &mut dyn EventSink,
    ) -> Result<(), Reject> {
        let in_turn = id.0 as usize <= self.books.len();
        require(in_turn && instrument.faults().next().is_none(), Reject::BadDefinition)?;
        if let Ok(mut market) = self.market(id, sink) {
            return market.redefine(instrument);
        }
        let mut book = self.spare_books.pop().ok_or(Reject::Full)?;
        book.define(instrument);
        book.state.reference = instrument.reference;
        book.state.static_reference = instrument.reference;
        self.books.push(book);
        Ok(())
    }

    fn define_member(&mut self, id: MemberId, member: Member) -> Result<(), Reject> {
        let members = &mut self.store.members;
        require(id.0 as usize <= members.len(), Reject::BadDefinition)?;
        require(id.0 < self.store.capacity.sessions, Reject::Full)?;
        match members.get_mut(id.0 as usize) {
            Some(known) => known.member = member,
            None => members.push(MemberState { member, ..MemberState::default() }),
        }
        if member.limits != OrderLimits::default() {
            self.store.start_guarding();
        }
        Ok(())
    }

    fn define_session(&mut self, id: SessionId, session: Session) -> Result<(), Reject> {
        require(id.0 as usize == self.store.sessions.len(), Reject::BadDefinition)?;
        require(id.0 < self.store.capacity.sessions, Reject::Full)?;
        require((session.member.0 as usize) < self.store.members.len(), Reject::UnknownMember)?;
        self.store.add_session(session);
        Ok(())
    }
}

fn not_persistent(store: &Store, session: SessionId) -> impl Iterator<Item = (u64, Slot)> {
    let orders =
        store.session_orders(session, None).filter(|&slot| !store.details[slot].persistent);
    orders.map(|slot| store.by_number(slot))
}
