//! Measures the market makers (MM-3 to MM-12).

mod maker;
mod measures;
mod month;

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashMap;
use uncross_core::{
    CancelReason, Command, Event, InstrumentId, MemberId, OrderState, Phase, Profile,
};

use self::maker::{Duty, Maker, Quote, Stretch};
use self::measures::Line;
pub(crate) use self::month::Month;
use crate::Member;
use crate::error::Result;
use crate::make::{Context, Observer};
use crate::market::{Listed, Market};
use crate::money::Money;
use crate::output::Output;

/// An instrument's market makers.
#[derive(Default)]
struct Desk {
    makers: Vec<Maker>,
    /// They have been measured up to then.
    measured_ns: u64,
    /// When the present call began.
    call_ns: Option<u64>,
}

impl Desk {
    fn maker(&mut self, id: MemberId) -> &mut Maker {
        let place = self.makers.iter().position(|maker| maker.id == id);
        let place = place.unwrap_or_else(|| {
            self.makers.push(Maker::new(id));
            self.makers.len() - 1
        });
        &mut self.makers[place]
    }

    fn registered(&mut self) -> impl Iterator<Item = &mut Maker> {
        self.makers.iter_mut().filter(|maker| maker.is_registered)
    }

    fn register(&mut self, listed: &Listed) {
        let makers = &listed.instrument.market_makers;
        makers.iter().for_each(|id| _ = self.maker(*id));
        self.makers.iter_mut().for_each(|maker| maker.is_registered = makers.contains(&maker.id));
    }
}

pub(crate) struct MarketMaking<'a> {
    context: &'a Context<'a>,
    month: Month,
    /// MM-5, in order.
    lapses: Vec<Range<u64>>,
    is_complete: bool,
    desks: FxHashMap<InstrumentId, Desk>,
    /// The instruments whose quotes the command in hand has touched.
    touched: Vec<InstrumentId>,
    lines: Vec<Line>,
}

impl<'a> MarketMaking<'a> {
    pub(crate) fn new(
        context: &'a Context,
        month: Month,
        lapses: Vec<Range<u64>>,
        is_complete: bool,
    ) -> Self {
        let (desks, touched, lines) = Default::default();
        MarketMaking { context, month, lapses, is_complete, desks, touched, lines }
    }

    fn duty(&self, listed: &Listed) -> Duty {
        Duty::of(&listed.instrument, self.context.config.reporting.sponsors)
    }

    /// An instrument's desk, measured up to now.
    fn desk(&mut self, market: &Market, id: InstrumentId) -> &mut Desk {
        let (listed, now_ns) = (market.listed(id), market.time_ns);
        let (duty, phase, desk) =
            (self.duty(listed), listed.phase, self.desks.entry(id).or_default());
        let from_ns = std::mem::replace(&mut desk.measured_ns, now_ns).min(now_ns);
        let is_trading = phase.is_call()
            || matches!(phase, Phase::Continuous | Phase::BetweenAuctions | Phase::Balancing);
        if is_trading && from_ns < now_ns {
            let overlap =
                |it: &Range<u64>| it.end.min(now_ns).saturating_sub(it.start.max(from_ns));
            let later = &self.lapses[self.lapses.partition_point(|it| it.end <= from_ns)..];
            let lapses = later.iter().take_while(|it| it.start < now_ns && duty.sponsors.is_none());
            let continuous_ns = if phase == Phase::Continuous { now_ns - from_ns } else { 0 };
            let stretch = Stretch {
                continuous_ns,
                duty_ns: continuous_ns.saturating_sub(lapses.map(overlap).sum()),
                all_day_ns: now_ns - from_ns,
                stress_ns: overlap(&(0..listed.stressed_until_ns)),
            };
            desk.registered().for_each(|maker| maker.pass(stretch, duty));
        }
        desk
    }

    fn owner(&mut self, market: &Market, side: &OrderState) -> &mut Maker {
        if self.touched.last() != Some(&side.instrument) {
            self.touched.push(side.instrument);
        }
        self.desk(market, side.instrument).maker(market.owner(side))
    }

    fn enter_side(
        &mut self,
        market: &Market,
        side: OrderState,
        limit: Option<uncross_core::Price>,
    ) {
        let Some(Command::Quote(quote)) = &market.command else { return };
        let has_groups = market.listed(side.instrument).instrument.profile == Profile::Xetra13;
        let maker = self.owner(market, &side);
        maker.touch.changed |=
            maker.put(if has_groups { quote.group } else { 0 }, side, limit.unwrap_or_default());
        maker.touch.entered = quote.sides;
    }
}

/// MM-10: whether a side is below the least value. `None` if that needs a rate that is not known.
fn is_small(context: &Context, listed: &Listed, quote: Quote) -> Option<bool> {
    let (it, date) = (&listed.instrument, listed.day?.date);
    let (currency, least) =
        if it.profile == Profile::Beam { ("BGN", Money(250_000)) } else { ("EUR", Money(500_000)) };
    let smaller = quote
        .map(|(price, size)| Money::from_raw(it.value(size, price, Some(date))))
        .into_iter()
        .min()?;
    if it.currency.as_str() == currency {
        return Some(smaller < least);
    }
    let reported = |currency, money| Some(context.rates.of(currency, date).ok()?.convert(money));
    Some(reported(&it.currency, smaller)? < reported(currency, least)?)
}

impl Observer for MarketMaking<'_> {
    fn enter(&mut self, market: &Market) {
        self.desks.clear();
        // Quotes that were entered after a close are the next day's (PHS-5).
        for order in market.orders.iter().flat_map(|it| it.values()).filter(|it| it.state.quote) {
            self.owner(market, &order.state).put(
                0,
                order.state,
                order.terms.limit.unwrap_or_default(),
            );
        }
        self.end_command(market);
    }

    fn event(&mut self, market: &Market, event: &Event, _: &mut Output) {
        let now_ns = market.time_ns;
        match *event {
            Event::Accepted(it) if it.order.quote => self.enter_side(market, it.order, it.limit),
            Event::Modified(it) if it.order.quote => self.enter_side(market, it.order, it.limit),
            Event::Cancelled(it) if it.order.quote => {
                use CancelReason::{Member, MemberStopped, SessionEnded};
                let (maker, is_own) = (
                    self.owner(market, &it.order),
                    matches!(it.reason, Member | SessionEnded | MemberStopped),
                );
                maker.remove(&it.order);
                maker.touch.changed |= is_own;
                maker.touch.ended |= is_own;
            }
            Event::Trade(ref it) => {
                [it.buy, it.sell].into_iter().filter(|it| it.quote).for_each(|side| {
                    let is_beam =
                        market.listed(side.instrument).instrument.profile == Profile::Beam;
                    let maker = self.owner(market, &side);
                    maker.fill(side);
                    maker.touch.ended |= side.open == 0 && !is_beam;
                })
            }
            Event::DayStarted(id, ..) => self.desk(market, id).register(market.listed(id)),
            Event::Stressed(id, _) => _ = self.desk(market, id),
            Event::QuoteRequested(id, member, ..) => {
                let duty = self.duty(market.listed(id));
                let others = self.desk(market, id).registered().filter(|maker| maker.id != member);
                others.for_each(|maker| maker.ask(now_ns, duty));
            }
            Event::PhaseChanged(it) => {
                // An interruption of a call only extends it.
                let desk = self.desk(market, it.instrument);
                let extended = desk.call_ns.filter(|_| it.phase.is_interruption());
                desk.call_ns = extended.or(it.phase.is_call().then_some(now_ns));
            }
            Event::Auction(id, _) => {
                let desk = self.desk(market, id);
                if let Some(began_ns) = desk.call_ns.take().filter(|began_ns| *began_ns < now_ns) {
                    desk.registered().for_each(|maker| maker.price_call(began_ns));
                }
            }
            _ => {}
        }
    }

    fn end_command(&mut self, market: &Market) {
        if let Some(Command::DefineInstrument(id, _)) = market.command
            && self.desks.contains_key(&id)
        {
            self.desk(market, id).register(market.listed(id));
            self.touched.push(id);
        }
        while let Some(id) = self.touched.pop() {
            let (context, listed) = (self.context, market.listed(id));
            let duty = self.duty(listed);
            for maker in &mut self.desk(market, id).makers {
                let Some(quote) = maker.settle(market.time_ns, duty) else { continue };
                let is_small =
                    duty.sponsors.map_or_else(|| is_small(context, listed, quote), |_| Some(false));
                maker.measures.quotes += 1;
                maker.measures.small_quotes += u128::from(is_small == Some(true));
                maker.measures.unvalued_quotes += u128::from(is_small.is_none());
            }
        }
    }

    fn close(&mut self, market: &Market, id: InstrumentId, _: &mut Output) {
        let (listed, dates) = (market.listed(id), self.month.first_to_read..=self.context.date);
        let (duty, date) =
            (self.duty(listed), listed.day.map(|day| day.date).filter(|it| dates.contains(it)));
        let uncross_core::Instrument { security_id, symbol, .. } = listed.instrument;
        let lines = self.desk(market, id).makers.iter_mut().filter_map(|maker| {
            let (measures, member) = (maker.close(market.time_ns, duty), market.code(maker.id));
            let date = date.filter(|_| maker.is_registered || measures.all_day_ns > 0)?;
            Some(Line {
                date,
                member,
                security_id,
                symbol,
                is_sponsor: duty.sponsors.is_some(),
                measures,
            })
        });
        let lines: Vec<Line> = lines.collect();
        self.lines.extend(lines);
    }

    fn finish(&mut self, _: &BTreeSet<Member>, out: &mut Output) -> Result {
        self.month.finish(self.context, std::mem::take(&mut self.lines), self.is_complete, out)
    }
}
