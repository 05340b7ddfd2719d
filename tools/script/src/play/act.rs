//! Turns each action into the core's commands.

use uncross_core::{
    self as core, CancelOrder, Code, Command, Event, ModifyOrder, NewOrder, OrderRef, OrderView,
    OtcId, Phase, Quote, Reject, SessionId, TradingDay,
};

use super::Player;
use crate::INSTRUMENT;
use crate::clock::{self, DAY_NS, MILLISECOND_NS};
use crate::draft::Draft;
use crate::read::names::Label;
use crate::read::options::Options;
use crate::read::statement::{Action, Entry, origin, supervise};

impl Player<'_> {
    pub(super) fn act(&mut self, action: &Action) {
        self.refusal = None;
        if let Err(reject) = self.attempt(action) {
            self.observe(Event::Rejected(reject));
        }
    }

    /// Refuses here only what no command can express; the core judges the rest.
    fn attempt(&mut self, action: &Action) -> Result<(), Reject> {
        let command = match *action {
            Action::FirstDay(day) => self.start(day),
            Action::NextDay(day) => {
                self.advance(self.now_ns - self.now_ns % DAY_NS + DAY_NS - MILLISECOND_NS);
                if self.status().phase != Phase::Closed {
                    self.send(&Command::Schedule(INSTRUMENT, Phase::Closed));
                }
                self.start(day)
            }
            Action::At(time_ns) => {
                self.advance(time_ns);
                return Ok(());
            }
            Action::Phase(phase) => Command::Schedule(INSTRUMENT, phase),
            Action::Enter(ref entry) => self.enter(entry)?,
            Action::Modify(label, ref options) => self.modify(label, options)?,
            Action::Cancel(label, sender) => self.cancel(label, sender)?,
            Action::Delete(label) => {
                supervise(core::Action::CancelOrder(self.find(label)?.order.id))
            }
            Action::Quote(label, ref quote) => self.quote(label, **quote)?,
            Action::EnterOtc(label, ref trade) => {
                self.subject = label;
                Command::EnterOtc(**trade)
            }
            Action::ApproveOtc(label, origin, parties) => {
                Command::ApproveOtc { origin, id: self.find_otc(label)?, parties }
            }
            Action::DeleteOtc(label, origin) => {
                Command::DeleteOtc { origin, id: self.find_otc(label)? }
            }
            // Orders of this same instant are stamped nanoseconds later, and must see the signal.
            Action::Signal(source, price) => Command::Signal { source, price, at_ns: u64::MAX },
            Action::Restart => {
                let orders_max = self.orders_max;
                self.send(&Command::Restart { orders_max, special_orders_max: orders_max });
                Command::Reopen(INSTRUMENT)
            }
            Action::Send(ref command) => (**command).clone(),
        };
        self.send(&command);
        Ok(())
    }

    fn start(&mut self, day: TradingDay) -> Command {
        self.now_ns = clock::midnight_ns(day.date);
        Command::StartDay(INSTRUMENT, day)
    }

    /// The live order with this `ID`, which becomes the statement's subject.
    fn find(&mut self, label: Label) -> Result<OrderView, Reject> {
        self.subject = label;
        self.live(label).next().ok_or(Reject::UnknownOrder)
    }

    fn find_otc(&self, label: Label) -> Result<OtcId, Reject> {
        self.otc_ids.get(&label).copied().ok_or(Reject::UnknownOtc)
    }

    fn enter(&mut self, entry: &Entry) -> Result<Command, Reject> {
        let Entry { label, session, side, quantity, pricing, ref options } = *entry;
        // The core keeps ids apart within a session; a scenario's are one set for all members.
        if self.find(label).is_ok_and(|live| live.order.session != session || live.order.quote) {
            return Err(Reject::DuplicateClientOrderId);
        }
        let draft = options.apply(Draft::new(quantity, pricing))?;
        let mut order =
            NewOrder::new(origin(session, draft.trader), INSTRUMENT, side, draft.finish()?);
        order.client_order_id = Code::new(label as u64);
        Ok(Command::Enter(order))
    }

    fn modify(&mut self, label: Label, options: &Options) -> Result<Command, Reject> {
        let live = self.find(label)?;
        let draft = options.apply(Draft::of(&live))?;
        let origin = origin(options.member.unwrap_or(live.order.session), draft.trader);
        let (order, side) = (OrderRef::Order(live.order.id), live.order.side);
        Ok(Command::Modify(ModifyOrder::new(origin, INSTRUMENT, order, side, draft.finish()?)))
    }

    fn cancel(&mut self, label: Label, sender: Option<SessionId>) -> Result<Command, Reject> {
        let OrderView { order, user, .. } = self.find(label)?;
        let origin = origin(sender.unwrap_or(order.session), user);
        if !order.quote {
            return Ok(Command::Cancel(CancelOrder::new(
                origin,
                INSTRUMENT,
                OrderRef::Order(order.id),
            )));
        }
        let (session, group) = self.quotes[&label];
        if session != origin.session {
            return Err(Reject::UnknownOrder);
        }
        let mut withdrawal = Quote::new(origin, INSTRUMENT, None);
        withdrawal.group = group;
        Ok(Command::Quote(withdrawal))
    }

    fn quote(&mut self, label: Label, quote: Quote) -> Result<Command, Reject> {
        let owner = (quote.origin.session, quote.group);
        if self.find(label).is_ok_and(|live| !live.order.quote || self.quotes[&label] != owner) {
            return Err(Reject::DuplicateClientOrderId);
        }
        self.quotes.insert(label, owner);
        Ok(Command::Quote(quote))
    }
}
