//! What is left to do of a command. Long work waits here between slices, so nothing recurses.

use arrayvec::ArrayVec;

use crate::capacity::{FAULTED_MAX, Pause, fill, reserved, room_for};
use crate::market::Market;
use crate::rules::auction::Uncrossing;
use crate::rules::continuous::Taker;
use crate::rules::midpoint::Claim;
use crate::store::Store;
use crate::store::sets::SEARCHED_MAX;
use crate::store::table::{NIL, Slot};
use crate::{AuctionPrice, CancelReason, CapacityError, Phase, Price, Side};

/// A slice ends once it has given this many events. No step gives more than a few before it looks.
pub(crate) const SLICE_EVENTS: u32 = 64;

/// A piece of work on the instrument in hand.
#[derive(Clone, Copy)]
pub(crate) enum Step {
    /// Does this to the batch's next order, in that order's own instrument.
    Each(Chore),
    Enter(Slot),
    Match(Taker),
    MatchAtPrice(Taker),
    /// Trades the batch's allotments with this midpoint order.
    Allot {
        order: Slot,
        price: Price,
        aggressor: Option<Side>,
    },
    Conclude(Slot),
    Activate,
    OpenContinuous,
    Announce(Phase),
    StartDuePhase,
    EndCall,
    Execute(AuctionPrice),
    Uncross(Uncrossing),
    Apportion(Price),
    LimitLeftovers(Option<Price>),
    LeaveCall(Option<AuctionPrice>),
    GoEx(Option<Price>),
    AdjustClose(Price),
    FinishDay,
}

/// What can be done to each order of a batch.
#[derive(Clone, Copy)]
pub(crate) enum Chore {
    Cancel(CancelReason),
    Expire,
    Rearrange,
    Activate,
    Limit(Price),
    Trigger,
    Follow,
}

pub(crate) struct Agenda {
    /// The last is done first, so whoever starts long work first adds what is to follow it.
    steps: ArrayVec<Step, 16>,
    /// Orders, each with a sort key or a quantity, the next one last. One step uses it at a time.
    pub batch: Vec<(u64, Slot)>,
    /// Room to work out midpoint allotments in. It is empty between steps.
    pub claims: Vec<Claim>,
    /// The order of this batch that was last booked with its old time.
    pub cursor: Slot,
    /// Events in this slice.
    pub emitted: u32,
}

impl Agenda {
    pub(crate) fn new(orders: u32, pause: Pause) -> Result<Agenda, CapacityError> {
        let mut batch = reserved(orders as usize)?;
        fill(&mut batch, orders.min(FAULTED_MAX) as usize, pause, |_| (0, NIL));
        batch.clear();
        let claims = room_for(orders.min(SEARCHED_MAX) as usize, Claim::default())?;
        Ok(Agenda { steps: ArrayVec::new(), batch, claims, cursor: NIL, emitted: 0 })
    }

    pub(crate) fn push(&mut self, step: Step) {
        self.steps.push(step);
    }

    pub(crate) fn pop(&mut self) -> Option<Step> {
        self.steps.pop()
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    #[inline(always)]
    pub(crate) fn slice_is_over(&self) -> bool {
        self.emitted >= SLICE_EVENTS
    }
}

impl Store {
    /// Makes the orders that `pick` adds the batch, lowest key first.
    pub(crate) fn gather<K: Ord>(
        &mut self,
        pick: impl FnOnce(&Store, &mut Vec<(u64, Slot)>),
        key: impl Fn(&Store, (u64, Slot)) -> K,
    ) {
        let mut batch = std::mem::take(&mut self.agenda.batch);
        debug_assert!(batch.is_empty());
        pick(self, &mut batch);
        batch.sort_unstable_by_key(|&entry| std::cmp::Reverse(key(self, entry)));
        (self.agenda.batch, self.agenda.cursor) = (batch, NIL);
    }

    /// Plans a chore for the orders that `pick` adds, lowest number beside them first.
    pub(crate) fn for_each(
        &mut self,
        chore: Chore,
        pick: impl FnOnce(&Store, &mut Vec<(u64, Slot)>),
    ) {
        self.gather(pick, |_, (key, _)| key);
        self.agenda.push(Step::Each(chore));
    }

    pub(crate) fn by_number(&self, slot: Slot) -> (u64, Slot) {
        (self.orders[slot].id.0, slot)
    }

    pub(crate) fn by_time(&self, slot: Slot) -> (u64, Slot) {
        (self.details[slot].priority_ns, slot)
    }
}

impl Market<'_> {
    pub(crate) fn run(&mut self, step: Step) {
        match step {
            Step::Each(chore) => {
                if let Some((_, slot)) = self.store.agenda.batch.pop() {
                    self.then(step);
                    self.do_chore(chore, slot);
                }
            }
            Step::Enter(slot) => self.place(slot),
            Step::Match(taker) => self.match_continuously(taker),
            Step::MatchAtPrice(taker) => self.match_at_price(taker),
            Step::Allot { order, price, aggressor } => {
                self.trade_allotment(order, price, aggressor)
            }
            Step::Conclude(slot) => self.conclude_midpoint_entry(slot),
            Step::Activate => self.activate(),
            Step::OpenContinuous => self.open_continuous(),
            Step::Announce(phase) => self.announce(phase, false),
            Step::StartDuePhase => self.start_due_phase(),
            Step::EndCall => self.end_call(),
            Step::Execute(price) => self.execute_auction(price),
            Step::Uncross(uncrossing) => self.uncross(uncrossing),
            Step::Apportion(price) => self.trade_apportionment(price),
            Step::LimitLeftovers(price) => self.limit_leftovers(price),
            Step::LeaveCall(price) => self.leave_call(price),
            Step::GoEx(price) => self.go_ex(price),
            Step::AdjustClose(price) => self.adjust_close(price),
            Step::FinishDay => self.finish_day(),
        }
    }

    fn do_chore(&mut self, chore: Chore, slot: Slot) {
        match chore {
            Chore::Cancel(reason) => self.cancel(slot, reason),
            Chore::Expire => self.expire(slot),
            Chore::Rearrange => self.rearrange_order(slot),
            Chore::Activate => self.book_with_old_time(slot),
            Chore::Limit(price) => self.limit_leftover(slot, price),
            Chore::Trigger => self.trigger(slot),
            Chore::Follow => self.follow_reference(slot),
        }
    }
}
