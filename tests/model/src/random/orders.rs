//! Random terms for new and modified orders.

use std::ops::RangeInclusive;

use jiff::ToSpan;
use uncross_core::{
    Code, Condition, Direction, Distance, OrderKind, Parties, Percent, Phase, Price, Profile,
    Restriction, SelfMatch, SelfMatchAction, Side, Terms, TradingCapacity, Validity,
};

use super::Source;
use super::dice::Dice;
use super::instruments::ticks_from;
use crate::model::{Market, Order};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Limit,
    Market,
    Iceberg,
    Discovery,
    Stop,
    Trailing,
    OneCancelsOther,
    OnEvent,
    Hidden,
    MarketToLimit,
    Midpoint,
    StrikeMatch,
    AcceptSurplus,
}

/// How one seed's members trade. Chances are in a hundred.
pub(super) struct Style {
    kinds: Vec<(u64, Kind)>,
    /// How many ticks a limit may lie behind the reference, and beyond it.
    reach_ticks: (i64, i64),
    lots_max: u64,
    far_chance: u64,
    condition_chance: u64,
    restriction_chance: u64,
    self_match_chance: u64,
    odd_lot_chance: u64,
    lasting_chance: u64,
}

impl Style {
    pub(super) fn new(dice: &mut Dice, profile: Profile) -> Style {
        use Kind::*;
        let xetra = if profile == Profile::Xetra13 { 30 } else { 1 };
        let discovery = if matches!(profile, Profile::BseMain | Profile::Beam) { 60 } else { 1 };
        let mut kinds = vec![(300, Limit), (30, Market), (50, Iceberg), (discovery, Discovery)];
        kinds.extend([(30, Stop), (20, Trailing), (25, OneCancelsOther), (2 * xetra, Midpoint)]);
        kinds.extend([OnEvent, Hidden, MarketToLimit, StrikeMatch].map(|kind| (xetra, kind)));
        kinds.push((1, AcceptSurplus));
        let mut kinds = dice.bias(kinds);
        // Some orders need many of their own kind to meet.
        kinds.extend(dice.maybe(
            25,
            &[(8 * xetra, Midpoint), (8 * xetra, StrikeMatch), (4 * discovery, Discovery)],
        ));
        Style {
            kinds,
            reach_ticks: dice.pick(&[(2, 1), (5, 2), (5, 2), (8, 6), (12, 2), (70, 20)]),
            lots_max: dice.pick(&[3, 12, 12, 40]),
            far_chance: dice.pick(&[0, 1, 3, 12]),
            condition_chance: dice.pick(&[3, 15, 40]),
            restriction_chance: dice.pick(&[0, 8, 25]),
            self_match_chance: dice.pick(&[0, 8, 50]),
            odd_lot_chance: dice.pick(&[0, 15, 50]),
            lasting_chance: dice.pick(&[5, 30]),
        }
    }
}

impl Source {
    /// A price some ticks from the reference; more ticks are more generous on this side.
    pub(super) fn price(&mut self, market: &Market, side: Side, by: RangeInclusive<i64>) -> Price {
        self.beyond(market, side, market.reference, by)
    }

    fn beyond(
        &mut self,
        market: &Market,
        side: Side,
        from: Price,
        by: RangeInclusive<i64>,
    ) -> Price {
        let count = self.dice.signed(by) * if side == Side::Buy { 1 } else { -1 };
        ticks_from(&market.instrument.ticks, from, count)
    }

    fn limit(&mut self, market: &Market, side: Side) -> Price {
        let (behind, ahead) = self.style.reach_ticks;
        let near = self.price(market, side, -behind..=ahead);
        if !self.dice.percent(self.style.far_chance) {
            return Price::from_raw(near.raw() + i64::from(self.dice.within(0..=300) == 0));
        }
        let ticks = &market.instrument.ticks;
        let hop = ticks.tick_at(near).raw() * self.dice.pick(&[64, 128, 4096, 1_000_000]);
        let lower = (side == Side::Buy) == self.dice.percent(85);
        let (down, up) = ([1, near.raw() / 2, near.raw() - hop], [i64::MAX, near.raw() + hop]);
        ticks.round(Price::from_raw(self.dice.pick(if lower { &down } else { &up })))
    }

    pub(super) fn quantity(&mut self, market: &Market) -> u64 {
        let whole = self.dice.within(1..=self.style.lots_max) * market.lot();
        let odd = self.dice.percent(if market.is_bse() { 1 } else { self.style.odd_lot_chance });
        whole - if odd { self.dice.within(0..=market.lot() - 1) } else { 0 }
    }

    pub(super) fn parties(&mut self) -> Parties {
        let mut parties = Parties::default();
        if self.dice.percent(10) {
            parties.capacity = TradingCapacity::Agent;
            parties.client = self.dice.maybe(90, &[0, 7]).and_then(Code::new);
            parties.executor = self.dice.maybe(50, &[8]).and_then(Code::new);
            parties.decision_maker = self.dice.maybe(50, &[9]).and_then(Code::new);
            parties.direct_access = self.dice.percent(50);
            parties.executed_by_algorithm = self.dice.percent(50);
        }
        parties
    }

    pub(super) fn terms(&mut self, market: &Market, side: Side) -> Terms {
        let kind = match market.phase {
            Phase::Balancing if self.dice.percent(80) => Kind::AcceptSurplus,
            Phase::TradeAtClose if self.dice.percent(80) => {
                self.dice.pick(&[Kind::Limit, Kind::Market])
            }
            _ => self.dice.weighted(&self.style.kinds),
        };
        let unlimited = match kind {
            Kind::Market | Kind::Trailing | Kind::MarketToLimit => 99,
            Kind::Stop | Kind::OnEvent | Kind::Midpoint | Kind::AcceptSurplus => 50,
            _ => 1,
        };
        let limit = self.limit(market, side);
        let mut terms = Terms::new(self.quantity(market), Some(limit));
        terms.limit.take_if(|_| self.dice.percent(unlimited));
        if matches!(kind, Kind::Iceberg | Kind::Discovery) {
            terms.quantity *= self.dice.within(1..=4);
        }
        terms.kind = self.kind(market, side, kind, &terms);
        self.add_options(market, &mut terms);
        terms
    }

    fn kind(&mut self, market: &Market, side: Side, kind: Kind, terms: &Terms) -> OrderKind {
        let limit = terms.limit.unwrap_or(market.reference);
        let stop = self.price(market, side, -1..=4);
        let (peak, peak_range) = self.peaks(market, terms.quantity);
        match kind {
            Kind::Limit | Kind::Market => OrderKind::Plain,
            Kind::Iceberg => OrderKind::Iceberg { peak, peak_range },
            Kind::Discovery => {
                let second_limit = self.beyond(market, side, limit, 0..=8);
                let cancel_on_auction = self.dice.percent(20);
                OrderKind::VolumeDiscovery { peak, peak_range, second_limit, cancel_on_auction }
            }
            Kind::Stop => OrderKind::Stop { stop },
            Kind::Trailing => {
                let gap = Price::from_raw(stop.raw().abs_diff(market.reference.raw()) as i64);
                let share = Percent::from_raw(self.dice.signed(0..=Percent::whole(2).raw()));
                let distances = [Distance::Absolute(gap), Distance::Relative(share)];
                let distance = self.dice.maybe(75, &distances);
                OrderKind::TrailingStop { stop: self.dice.maybe(60, &[stop]), distance }
            }
            Kind::OneCancelsOther => {
                let stop_limit = [self.limit(market, side)];
                let stop_limit = self.dice.maybe(if market.is_bse() { 2 } else { 50 }, &stop_limit);
                OrderKind::OneCancelsOther { stop, stop_limit }
            }
            Kind::OnEvent => {
                let direction = self.dice.pick(&[Direction::Above, Direction::Below]);
                OrderKind::OnEvent { source: self.dice.within(1..=2), direction, level: stop }
            }
            Kind::Hidden => OrderKind::Hidden,
            Kind::MarketToLimit => OrderKind::MarketToLimit,
            Kind::Midpoint => {
                let least = self.dice.within(0..=terms.quantity.saturating_add(1));
                OrderKind::Midpoint { quantity_min: self.dice.pick(&[0, least, least]) }
            }
            Kind::StrikeMatch => {
                OrderKind::StrikeMatch { strike: self.beyond(market, side, limit, -6..=1) }
            }
            Kind::AcceptSurplus => OrderKind::AcceptSurplus,
        }
    }

    fn peaks(&mut self, market: &Market, total: u64) -> (u64, Option<(u64, u64)>) {
        let lots = total / market.lot();
        let mut peaks = [(); 3].map(|()| {
            let most = self.dice.pick(&[lots / 6, lots / 4, lots / 2, lots]);
            let peak = self.dice.within(1 + most / 4..=most + 1) * market.lot();
            peak - u64::from(self.dice.percent(1))
        });
        if self.dice.percent(95) {
            peaks[1..].sort_unstable();
        }
        let chance = if market.is(Profile::Beam) { 50 } else { 1 };
        (peaks[0], self.dice.maybe(chance, &[(peaks[1], peaks[2])]))
    }

    fn add_options(&mut self, market: &Market, terms: &mut Terms) {
        use Condition::*;
        use Restriction::*;
        use SelfMatchAction::*;
        terms.parties = self.parties();
        let (dice, style) = (&mut self.dice, &self.style);
        let plain = terms.kind == OrderKind::Plain;
        let (bse, any) = (market.is_bse(), dice.percent(3));
        terms.condition = match terms.kind {
            OrderKind::AcceptSurplus => dice.maybe(95, &[Ioc, Fok]),
            OrderKind::Midpoint { .. } | OrderKind::MarketToLimit if !any => {
                dice.maybe(25, &[Ioc, Fok])
            }
            _ if !plain && !any => None,
            _ if bse && !any => dice.maybe(style.condition_chance, &[Ioc, Fok, Fok, Boc]),
            _ => dice.maybe(style.condition_chance, &[Ioc, Fok, Fok, Boc, Top, TopPlus]),
        };
        let all = [Intraday, Opening, Closing, Auctions, MainPhase, MainPhaseAuctions, EndOfDay];
        let offered = if any {
            &all[..]
        } else if bse {
            &all[..4]
        } else {
            &all[1..]
        };
        terms.only = dice.maybe(style.restriction_chance, offered).filter(|_| plain || any);
        let at_close = if market.phase == Phase::TradeAtClose { 92 } else { 25 };
        let may_at_close = any || (plain && market.has_trade_at_close());
        terms.trade_at_close = may_at_close && dice.percent(at_close);
        let unseen = matches!(
            terms.kind,
            OrderKind::Midpoint { .. }
                | OrderKind::VolumeDiscovery { .. }
                | OrderKind::AcceptSurplus
        );
        let prevention = if unseen && !any { 0 } else { style.self_match_chance };
        let action = dice.maybe(prevention, &[CancelIncoming, CancelResting, CancelBoth]);
        terms.self_match =
            action.map(|action| SelfMatch { action, group: dice.maybe(30, &[0, 1]) });
        terms.cross = (any || !bse) && dice.percent(3);
        (terms.persistent, terms.lean) = (dice.percent(80), dice.percent(10));
        if let Some(day) = market.day.filter(|_| dice.percent(style.lasting_chance)) {
            let date = day.date.saturating_add(dice.pick(&[-1, 0, 1, 1, 2, 359, 360]).days());
            terms.validity = dice.pick(&[Validity::Gtc, Validity::Gtd(date)]);
        }
    }

    /// An order's terms with one or two things changed, or all of them.
    pub(super) fn changed_terms(&mut self, market: &Market, order: &Order) -> Terms {
        let (mut terms, other) = (order.terms, self.terms(market, order.side));
        for _ in 0..self.dice.within(1..=2) {
            match self.dice.within(0..=15) {
                0 => terms = other,
                1..=3 => terms.limit = terms.limit.map(|_| self.limit(market, order.side)),
                4..=6 => {
                    terms.quantity = terms
                        .quantity
                        .saturating_sub(self.quantity(market))
                        .max(order.executed + market.lot())
                }
                7 => terms.quantity = other.quantity,
                8 => terms.quantity += market.lot(),
                9 => (terms.validity, terms.persistent) = (other.validity, other.persistent),
                10 => (terms.condition, terms.cross) = (other.condition, other.cross),
                11 => (terms.only, terms.trade_at_close) = (other.only, other.trade_at_close),
                12 => (terms.self_match, terms.parties) = (other.self_match, other.parties),
                _ => terms.kind = self.changed_kind(market, order.side, &terms),
            }
        }
        terms
    }

    fn changed_kind(&mut self, market: &Market, side: Side, terms: &Terms) -> OrderKind {
        let kind = match terms.kind {
            OrderKind::VolumeDiscovery { peak, peak_range, .. } if self.dice.percent(30) => {
                return OrderKind::Iceberg { peak, peak_range };
            }
            OrderKind::VolumeDiscovery { .. } => Kind::Discovery,
            OrderKind::Iceberg { .. } => {
                self.dice.weighted(&[(9, Kind::Iceberg), (1, Kind::Discovery)])
            }
            OrderKind::Midpoint { .. } => Kind::Midpoint,
            OrderKind::StrikeMatch { .. } => Kind::StrikeMatch,
            OrderKind::OneCancelsOther { .. } => Kind::OneCancelsOther,
            _ => self.dice.weighted(&self.style.kinds),
        };
        self.kind(market, side, kind, terms)
    }
}
