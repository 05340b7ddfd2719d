//! The audit trail: a row for each step in an order's life (ORD-2).

use std::collections::BTreeSet;

use uncross_core::{CancelReason, Code, Command, Event, InstrumentId, OrderId, OrderRef, Parties};
use uncross_core::{Price, Reject, SessionId, Side, Terms, Validity};

use crate::deal::trade_code;
use crate::error::Result;
use crate::make::{Context, Observer};
use crate::market::{Market, Order};
use crate::output::{Output, Table, Time, name};
use crate::settlement::account;
use crate::{Kind, Member};

const TRAIL: Table = Table::new(
    Kind::Orders,
    "",
    &[
        "time partition sequence event order_id previous_order_id client_order_id symbol isin phase \
       member lei session user side type quote price quantity open executed peak stop condition \
       validity valid_until restriction persistent capacity account client decision_maker \
       decided_by_algorithm executor executed_by_algorithm direct_access liquidity_provision \
       trade_code trade_price trade_quantity reason",
    ],
);

/// One row. A refused request lacks what its order would have had.
#[derive(Default)]
struct Step {
    event: &'static str,
    instrument: InstrumentId,
    session: SessionId,
    user: u32,
    id: Option<OrderId>,
    previous_id: Option<OrderId>,
    client_order_id: Option<Code>,
    side: Option<Side>,
    is_quote: bool,
    terms: Option<Terms>,
    parties: Parties,
    /// What is open, and what is executed.
    quantities: Option<(u64, u64)>,
    trade: Option<(String, Price, u64)>,
    reason: Option<String>,
}

impl Step {
    fn of(event: &'static str, &Order { state, terms, user }: &Order) -> Step {
        Step {
            event,
            instrument: state.instrument,
            session: state.session,
            user,
            id: Some(state.id),
            client_order_id: state.client_order_id,
            side: Some(state.side),
            is_quote: state.quote,
            terms: Some(terms),
            parties: terms.parties,
            quantities: Some((state.open, state.executed)),
            ..Step::default()
        }
    }

    fn refused(market: &Market, reject: Reject) -> Option<Step> {
        let (command, parties) = (market.command.as_ref()?, market.holder().parties);
        let (origin, reason) = (command.origin()?, Some(reject.to_string()));
        let mut step =
            Step { session: origin.session, user: origin.user, parties, reason, ..Step::default() };
        let order = match *command {
            Command::Enter(it) => {
                (step.event, step.instrument) = ("entry-refused", it.instrument);
                (step.side, step.terms, step.client_order_id) =
                    (Some(it.side), Some(it.terms), it.client_order_id);
                None
            }
            Command::Modify(it) => {
                (step.event, step.instrument) = ("change-refused", it.instrument);
                (step.side, step.terms) = (Some(it.side), Some(it.terms));
                Some(it.order)
            }
            Command::Cancel(it) => {
                (step.event, step.instrument) = ("cancellation-refused", it.instrument);
                Some(it.order)
            }
            Command::Quote(it) => {
                (step.event, step.instrument, step.is_quote) =
                    ("entry-refused", it.instrument, true);
                None
            }
            _ => return None,
        };
        match order {
            Some(OrderRef::Order(id)) => step.id = Some(id),
            Some(OrderRef::Client(code)) => step.client_order_id = Some(code),
            None => {}
        }
        Some(step)
    }
}

pub(crate) struct Orders<'a> {
    context: &'a Context<'a>,
    /// Whether this partition's orders from earlier days have been listed.
    has_carried: bool,
}

impl<'a> Orders<'a> {
    pub(crate) fn new(context: &'a Context) -> Orders<'a> {
        Orders { context, has_carried: false }
    }

    fn write(&self, market: &Market, step: &Step, out: &mut Output) {
        let session = market.session(step.session);
        let member = session.map(|it| market.code(it.member)).unwrap_or_default();
        if !self.context.wants(member) {
            return;
        }
        let listed = market.instruments.get(step.instrument.0 as usize);
        let Step { terms, parties, trade, quantities, .. } = step;
        let (terms, trade) = (terms.as_ref(), trade.as_ref());
        let kind = terms.map(|it| match (name(&it.kind), it.limit) {
            ("plain", limit) => limit.map_or("market", |_| "limit"),
            (kind, _) => kind,
        });
        let until = terms
            .and_then(|it| if let Validity::Gtd(date) = it.validity { Some(date) } else { None });
        #[rustfmt::skip]
        out.row(TRAIL, self.context.member, &[&[
            &Time(market.time_ns), &u32::from(market.partition), &market.position.0, &step.event,
            &step.id.map(|it| it.0), &step.previous_id.map(|it| it.0), &step.client_order_id,
            &listed.map(|it| it.instrument.symbol), &listed.map(|it| it.instrument.isin),
            &listed.map(|it| it.phase.name()), &member,
            &self.context.members.get(&member).and_then(|it| it.lei), &session.map(|it| it.number),
            &step.user, &step.side.as_ref().map(name), &kind, &step.is_quote,
            &terms.and_then(|it| it.limit), &terms.map(|it| it.quantity),
            &quantities.map(|it| it.0), &quantities.map(|it| it.1),
            &terms.and_then(|it| Some(it.kind.peaks()?.0)), &terms.and_then(|it| it.kind.stop()),
            &terms.and_then(|it| it.condition.as_ref().map(name)), &terms.map(|it| name(&it.validity)),
            &until, &terms.and_then(|it| it.only.as_ref().map(name)), &terms.map(|it| it.persistent),
            &name(&parties.capacity), &account(parties), &parties.client, &parties.decision_maker,
            &parties.decision_maker.map(|_| parties.decided_by_algorithm), &parties.executor,
            &parties.executor.map(|_| parties.executed_by_algorithm), &parties.direct_access,
            &parties.liquidity_provision, &trade.map(|it| &it.0), &trade.map(|it| it.1),
            &trade.map(|it| it.2), &step.reason,
        ]]);
    }

    fn write_if_today(&self, market: &Market, step: Option<Step>, out: &mut Output) {
        let step = step.filter(|it| market.day_of(it.instrument) == Some(self.context.date));
        step.iter().for_each(|step| self.write(market, step, out));
    }
}

impl Observer for Orders<'_> {
    fn enter(&mut self, _: &Market) {
        self.has_carried = false;
    }

    fn event(&mut self, market: &Market, event: &Event, out: &mut Output) {
        let step = |what| market.after(event).map(|(_, order)| Step::of(what, &order));
        let step = match *event {
            Event::DayStarted(_, date, _) if date == self.context.date && !self.has_carried => {
                self.has_carried = true;
                let mut live: Vec<&Order> =
                    market.orders.iter().flat_map(|it| it.values()).collect();
                live.sort_unstable_by_key(|order| order.state.id);
                return live
                    .into_iter()
                    .for_each(|it| self.write(market, &Step::of("carried", it), out));
            }
            Event::Trade(ref trade) => {
                let listed = market.listed(trade.instrument());
                let code = listed.day.map(|day| trade_code(day.date, &listed.instrument, trade.id));
                return [trade.buy, trade.sell].into_iter().for_each(|state| {
                    let what = if state.open == 0 { "filled" } else { "partly-filled" };
                    let step =
                        market.order(state.id).map(|it| Step::of(what, &Order { state, ..*it }));
                    let trade = code.clone().map(|code| (code, trade.price, trade.quantity));
                    self.write_if_today(market, step.map(|it| Step { trade, ..it }), out);
                });
            }
            Event::Accepted(_) => step("entered"),
            Event::Modified(it) => step("changed").map(|step| Step {
                previous_id: Some(it.previous_id).filter(|id| *id != it.order.id),
                reason: (!it.kept_time).then(|| "it lost its time".to_owned()),
                ..step
            }),
            Event::Triggered(_) => step("triggered"),
            Event::StopMoved(..) => step("stop-moved"),
            Event::Cancelled(it) if it.reason == CancelReason::Expired => step("expired"),
            Event::Cancelled(it) => step("cancelled").map(|step| Step {
                user: market
                    .holder()
                    .user
                    .filter(|_| it.reason == CancelReason::Member)
                    .unwrap_or(step.user),
                reason: Some(name(&it.reason).to_owned()),
                ..step
            }),
            Event::Rejected(reject) => Step::refused(market, reject),
            _ => None,
        };
        self.write_if_today(market, step, out);
    }

    fn finish(&mut self, _: &BTreeSet<Member>, out: &mut Output) -> Result {
        out.row(TRAIL, self.context.member, &[]);
        Ok(())
    }
}
