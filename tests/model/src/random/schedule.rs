//! What a venue does by the clock: days, phases and timers.

use std::collections::VecDeque;

use jiff::ToSpan;
use jiff::tz::TimeZone;
use uncross_core::{Action, Command, Phase, Profile, TradingDay};

use super::Source;
use super::venue::supervise;
use crate::model::{Market, Model, SECOND_NS};

const MINUTE_NS: u64 = 60 * SECOND_NS;

impl Source {
    pub(super) fn plan_day(&mut self, model: &Model) {
        let gap = self.dice.weighted(&[(20, 1), (2, 3), (1, 359), (1, 360)]);
        let (date, next_date) = (self.date, self.date + gap.days());
        let noon = TimeZone::UTC.to_timestamp(date.at(12, 0, 0, 0)).expect("a time");
        let noon_ns = noon.as_nanosecond() as u64;
        (self.date, self.now_ns) = (next_date, self.now_ns.max(noon_ns - 150 * MINUTE_NS));
        let day = TradingDay::new(date, next_date, noon_ns, self.dice.within(0..=u64::MAX));
        self.queue.extend(model.instruments().into_iter().map(|id| Command::StartDay(id, day)));
        self.plans = model.markets.iter().map(|market| self.plan(market)).collect();
    }

    fn plan(&mut self, market: &Market) -> VecDeque<(u64, Phase)> {
        use Phase::*;
        let between = if market.instrument.auctions_only { BetweenAuctions } else { Continuous };
        let mut phases = match self.dice.within(0..=9) {
            0 | 1 if market.instrument.offer_range.is_some() => vec![Ipo, between],
            2..=6 if market.instrument.largest_remainder => vec![Ipo, between],
            2 if market.is(Profile::BseMain) => vec![Privatisation, between],
            3 => vec![between],
            _ => vec![OpeningAuction, between],
        };
        if self.dice.percent(40) {
            phases.extend([IntradayAuction, between]);
        }
        if !market.is_bse() && self.dice.percent(40) {
            phases.extend([IntradayClosingAuction, between, EndOfDayAuction]);
        } else if self.dice.percent(85) {
            phases.push(ClosingAuction);
        }
        phases.extend(market.has_trade_at_close().then_some(TradeAtClose));
        phases.extend(self.dice.maybe(90, &[PostTrading]));
        phases.push(Closed);
        let mut before = PreTrading;
        let with_commands = |phase| {
            let most = match std::mem::replace(&mut before, phase) {
                Continuous => 160,
                PreTrading | PostTrading | BetweenAuctions => 12,
                _ => 40,
            };
            (self.dice.within(0..=most / u64::from(self.instruments)), phase)
        };
        phases.into_iter().map(with_commands).collect()
    }

    /// The next phase once its turn has come, and in time the end of whatever holds up trading.
    pub(super) fn operate(&mut self, model: &Model, market: &Market) -> Option<Command> {
        let id = market.id;
        let plan = self.plans.get_mut(id.0 as usize)?;
        let (commands, phase) = plan.front_mut()?;
        if *commands == 0 {
            let phase = *phase;
            plan.pop_front();
            self.now_ns += self.dice.within(0..=150) * MINUTE_NS / u64::from(self.instruments);
            return Some(Command::Schedule(id, phase));
        }
        *commands -= 1;
        if !self.dice.percent(18) {
            return None;
        }
        match (market.phase, market.ends_ns) {
            (_, Some(ends_ns)) => {
                self.now_ns = self.now_ns.max(ends_ns);
                Some(Command::Timer { instrument: id, ends_ns })
            }
            (Phase::ExtendedVolatilityInterruption, _) => supervise(Action::EndInterruption(id)),
            _ if market.suspended => supervise(Action::Resume(id)),
            _ if model.halted => supervise(Action::LiftHalt),
            _ => None,
        }
    }
}
