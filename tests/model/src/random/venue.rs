//! What supervision and operations may do at any time.

use jiff::ToSpan;
use uncross_core::{
    Action, CancelAll, Command, InstrumentId, MemberId, Phase, Price, Profile, Session, SessionId,
    Side, TradeAction, TradeId,
};

use super::{Move, Source};
use crate::model::{Market, Model};

pub(super) const MOVES: &[(u64, Move)] = &[
    (3, |_, _, market| supervise(Action::Suspend(market.id))),
    (1, |_, _, _| supervise(Action::Halt)),
    (1, |s, _, market| supervise(s.dice.pick(&[Action::Resume(market.id), Action::LiftHalt]))),
    (5, |_, _, market| supervise(Action::EndInterruption(market.id))),
    (3, |s, _, market| supervise(Action::WidenRanges(market.id, s.dice.percent(70)))),
    (5, |s, model, _| supervise(Action::CancelOrder(s.dice.any(&model.orders)?.id))),
    (3, Source::corporate_action),
    (15, Source::review),
    (15, Source::signal),
    (4, |s, _, _| Some(Command::EndSession(s.origin().session))),
    (4, Source::mass_cancel),
    (2, Source::restart),
    (2, |_, _, market| Some(Command::Reopen(market.id))),
    (3, Source::redefine),
    (2, Source::define),
    (4, Source::protect),
    (2, |s, _, market| Some(Command::Schedule(market.id, s.dice.pick(Phase::ALL)))),
    (1, |s, _, market| Some(Command::Timer { instrument: market.id, ends_ns: s.now_ns })),
    (1, |_, _, market| Some(Command::StartDay(market.id, market.day?))),
];

pub(super) fn supervise(action: Action) -> Option<Command> {
    Some(Command::Supervise(Box::new(action.into())))
}

impl Source {
    fn mass_cancel(&mut self, model: &Model, market: &Market) -> Option<Command> {
        let (mut request, like) = (CancelAll::new(self.origin()), self.dice.any(&model.orders)?);
        request.owner = self.dice.pick(&[request.owner, like.session]);
        request.instrument = self.dice.maybe(50, &[market.id]);
        request.product = self.dice.maybe(50, &[market.instrument.product_id, 77]);
        request.side = self.dice.maybe(50, &Side::BOTH);
        request.limit = self.dice.maybe(30, &[like.terms.limit]).flatten();
        request.user = self.dice.maybe(30, &[like.user]);
        (request.orders, request.quotes) = (self.dice.percent(80), self.dice.percent(50));
        Some(Command::CancelAll(request))
    }

    fn corporate_action(&mut self, _: &Model, market: &Market) -> Option<Command> {
        let ex_date = market.day?.date.saturating_add(self.dice.pick(&[-1, 0, 1, 1, 1, 2]).days());
        let adjusts = market.is(Profile::BseMain) || market.is(Profile::BseMtf);
        let ex_price = self.dice.maybe(
            if adjusts { 60 } else { 10 },
            &[Price::from_raw(market.reference.raw() / 100 * 97)],
        );
        supervise(Action::CorporateAction { instrument: market.id, ex_date, ex_price })
    }

    fn review(&mut self, _: &Model, market: &Market) -> Option<Command> {
        let last = market.trades.len() as u64;
        let trade = match self.dice.percent(60) {
            true => last - last % 4,
            false => self.dice.within(0..=last + 1),
        };
        let actions = [
            (
                3,
                TradeAction::RequestCancellation {
                    consent: self.dice.percent(90),
                    requester: None,
                },
            ),
            (2, TradeAction::GrantCancellation),
            (2, TradeAction::RefuseCancellation),
            (1, TradeAction::CancelForFault),
            (
                2,
                TradeAction::Correct { side: self.dice.pick(&Side::BOTH), parties: self.parties() },
            ),
        ];
        let act = |action| supervise(Action::Trade(market.id, TradeId(trade), action));
        self.queue.extend(act(self.dice.weighted(&actions)));
        act(self.dice.weighted(&actions))
    }

    fn signal(&mut self, _: &Model, market: &Market) -> Option<Command> {
        let (source, price) = (self.dice.within(1..=2), self.price(market, Side::Buy, -5..=5));
        let at_ns = self.now_ns.saturating_sub(self.dice.pick(&[0, 0, 1, 9_000_000_000]));
        Some(Command::Signal { source, price, at_ns })
    }

    fn protect(&mut self, _: &Model, market: &Market) -> Option<Command> {
        let member = MemberId(self.dice.within(0..=4) as u32);
        if self.dice.percent(10) {
            let sweep = Action::CancelOrders(member, self.dice.maybe(50, &[market.id]));
            return supervise(self.dice.pick(&[sweep, Action::CallAuction(market.id)]));
        }
        if self.dice.percent(25) {
            return Some(Command::OrdersElsewhere(member, self.dice.pick(&[0, 3, u32::MAX])));
        }
        let stops = self.dice.percent(15);
        supervise(if stops { Action::StopMember(member) } else { Action::ReleaseMember(member) })
    }

    fn restart(&mut self, model: &Model, _: &Market) -> Option<Command> {
        self.queue.extend(model.instruments().into_iter().map(Command::Reopen));
        let [orders_max, special_orders_max] =
            [20, 5].map(|few| self.dice.maybe(15, &[few]).unwrap_or(u32::MAX));
        Some(Command::Restart { orders_max, special_orders_max })
    }

    fn redefine(&mut self, _: &Model, market: &Market) -> Option<Command> {
        let mut new = market.instrument.clone();
        match self.dice.within(0..=9) {
            0 => new = self.instrument(market.id),
            1 => new.lot = self.dice.pick(&[0, 1, 5]),
            2 => new.profile = self.dice.pick(Profile::ALL),
            3 => ((new.ticks, new.reference), new.offer_range) = (self.grid(), None),
            _ => {}
        }
        self.set_parameters(&mut new);
        Some(Command::DefineInstrument(market.id, Box::new(new)))
    }

    fn define(&mut self, model: &Model, _: &Market) -> Option<Command> {
        let member = MemberId(self.dice.within(0..=5) as u32);
        let skipped = u32::from(self.dice.percent(20));
        Some(match self.dice.within(0..=2) {
            0 => Command::DefineMember(member, self.member(member)),
            1 => {
                let id = model.sessions.len() as u32 + skipped;
                Command::DefineSession(SessionId(id), Session::new(member, 100 + id))
            }
            _ => {
                let id = InstrumentId(model.markets.len() as u32 + skipped);
                Command::DefineInstrument(id, Box::new(self.instrument(id)))
            }
        })
    }
}
