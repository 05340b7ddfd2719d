//! What members send.

use jiff::ToSpan;
use uncross_core::{
    CancelOrder, Code, Command, MemberId, ModifyOrder, NewOrder, OrderId, OrderRef, Origin, OtcId,
    OtcTrade, Phase, Price, Quote, SessionId, Side, Terms,
};

use super::{Move, SESSIONS, Source};
use crate::model::{Market, Model, Order};

pub(super) const MOVES: &[(u64, Move)] = &[
    (1000, Source::enter),
    (200, Source::modify),
    (100, Source::cancel),
    (60, Source::quote),
    (25, |source, _, _| source.last_request.clone()),
    (1, Source::flood),
    (4, Source::request_quote),
    (10, Source::request_cross),
    (10, Source::enter_otc),
    (10, Source::answer_otc),
];

impl Source {
    pub(super) fn origin(&mut self) -> Origin {
        let session = self.dice.within(0..=SESSIONS.len() as u64 - 1);
        let mut origin = Origin::from(SessionId(session as u32));
        origin.user = self.dice.pick(&[1, 2]);
        origin
    }

    fn client_order_id(&mut self, chance: u64) -> Option<Code> {
        Code::new(self.dice.within(0..=60)).filter(|_| self.dice.percent(chance))
    }

    fn enter(&mut self, _: &Model, market: &Market) -> Option<Command> {
        let side = self.dice.pick(&Side::BOTH);
        let mut new = NewOrder::new(self.origin(), market.id, side, self.terms(market, side));
        new.client_order_id = self.client_order_id(60);
        if market.phase == Phase::Ipo && side == Side::Sell && self.dice.percent(40) {
            new.origin.session = SessionId(0);
        }
        Some(Command::Enter(new))
    }

    /// Many small orders, and one that can take them all: more than one slice of work.
    fn flood(&mut self, _: &Model, market: &Market) -> Option<Command> {
        let chance = if market.phase == Phase::Continuous { 60 } else { 25 };
        let side = self.dice.maybe(chance, &Side::BOTH)?;
        let (count, behind) = (self.dice.within(90..=120), self.dice.pick(&[0, 1, 3, 90]));
        for _ in 0..count {
            let plain = Terms::new(2 * market.lot(), Some(self.price(market, side, -behind..=0)));
            let terms = if self.dice.percent(15) { self.terms(market, side) } else { plain };
            let new = NewOrder::new(self.origin(), market.id, side, terms);
            self.queue.push_back(Command::Enter(new));
        }
        let mut terms = self.terms(market, side.opposite());
        if self.dice.percent(50) {
            terms = Terms::new(0, None);
        }
        terms.quantity = self.dice.within(3 * count / 2..=3 * count) * market.lot();
        terms.limit = terms.limit.map(|_| self.price(market, side, -behind..=-behind));
        let sweep = NewOrder::new(self.origin(), market.id, side.opposite(), terms);
        self.queue.push_back(Command::Enter(sweep));
        None
    }

    /// A live order, a name for it and a sender. Now and then the name or the sender is wrong.
    fn target(&mut self, model: &Model, market: &Market) -> Option<(Order, OrderRef, Origin)> {
        let mut orders = model.orders.clone();
        if self.dice.percent(97) {
            orders.retain(|order| order.instrument == market.id && order.quote.is_none());
        }
        let order = self.dice.any(&orders)?;
        let name = match order.client_order_id {
            Some(code) if self.dice.percent(50) => OrderRef::Client(code),
            _ => OrderRef::Order(OrderId(order.id.0 + self.dice.maybe(3, &[1, 1000]).unwrap_or(0))),
        };
        let mut origin = self.origin();
        if self.dice.percent(90) {
            origin.session = order.session;
        }
        Some((order, name, origin))
    }

    fn modify(&mut self, model: &Model, market: &Market) -> Option<Command> {
        let (order, name, origin) = self.target(model, market)?;
        let side = self.dice.maybe(2, &Side::BOTH).unwrap_or(order.side);
        let terms = self.changed_terms(market, &order);
        let mut change = ModifyOrder::new(origin, market.id, name, side, terms);
        change.client_order_id = self.client_order_id(30);
        change.keeps_trade_at_close = self.dice.percent(20);
        Some(Command::Modify(change))
    }

    fn cancel(&mut self, model: &Model, market: &Market) -> Option<Command> {
        let (order, name, origin) = self.target(model, market)?;
        let mut request = CancelOrder::new(origin, market.id, name);
        request.owner = order.session;
        request.client_order_id = self.client_order_id(30);
        Some(Command::Cancel(request))
    }

    fn quote(&mut self, model: &Model, market: &Market) -> Option<Command> {
        let mut origin = self.origin();
        origin.session =
            self.dice.maybe(90, &[1, 1, 2, 3].map(SessionId)).unwrap_or(origin.session);
        let sides = Side::BOTH.map(|side| {
            let mut standing = model.book(market.id, side);
            standing.retain(|order| order.quote.is_some() && order.session == origin.session);
            let kept = standing.first().and_then(|order| order.terms.limit);
            let kept = kept.filter(|_| self.dice.percent(50));
            (kept.unwrap_or_else(|| self.price(market, side, -5..=1)), self.quantity(market))
        });
        let mut quote = Quote::new(origin, market.id, self.dice.maybe(88, &[sides]));
        quote.group = self.dice.pick(&[0, 0, 1]);
        quote.parties = self.dice.maybe(80, &[quote.parties]).unwrap_or_else(|| self.parties());
        Some(Command::Quote(quote))
    }

    fn request_quote(&mut self, _: &Model, market: &Market) -> Option<Command> {
        let side = self.dice.maybe(85, &Side::BOTH);
        let quantity = Some(self.quantity(market)).filter(|_| self.dice.percent(85));
        Some(Command::RequestQuote { origin: self.origin(), instrument: market.id, side, quantity })
    }

    fn request_cross(&mut self, _: &Model, market: &Market) -> Option<Command> {
        let quantity = self.quantity(market) * 2;
        Some(Command::RequestCross { origin: self.origin(), instrument: market.id, quantity })
    }

    fn enter_otc(&mut self, _: &Model, market: &Market) -> Option<Command> {
        let side = self.dice.pick(&Side::BOTH);
        let other = MemberId(self.dice.within(0..=4) as u32);
        let price = Price::from_raw(market.reference.raw() + self.dice.signed(-2..=2));
        let quantity = self.quantity(market);
        let mut trade = OtcTrade::new(self.origin(), market.id, side, other, price, quantity);
        let today = market.day?.date;
        let dates = [-1, 0, 2].map(|days| today.saturating_add(days.days()));
        trade.settlement_date = self.dice.maybe(15, &dates);
        (trade.large_in_scale, trade.multilateral) = (self.dice.percent(5), self.dice.percent(5));
        trade.parties = self.parties();
        Some(Command::EnterOtc(trade))
    }

    fn answer_otc(&mut self, model: &Model, _: &Market) -> Option<Command> {
        let entry = self.dice.any(&model.otc_entries)?;
        let mut origin = self.origin();
        let session = SESSIONS.iter().position(|&member| member == entry.counterparty.0);
        if let Some(session) = session.filter(|_| self.dice.percent(70)) {
            origin.session = SessionId(session as u32);
        }
        let id = OtcId(entry.id.0 + u64::from(self.dice.percent(5)));
        Some(match self.dice.percent(70) {
            true => Command::ApproveOtc { origin, id, parties: self.parties() },
            false => Command::DeleteOtc { origin, id },
        })
    }
}
