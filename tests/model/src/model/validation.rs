//! Every reason to refuse a new or modified order.

use uncross_core::{
    Condition, InstrumentKind, OrderKind, Parties, Phase, Price, Profile, QUANTITY_MAX, Reject,
    Restriction, Terms, TradingCapacity, Validity,
};

use super::order::{Order, allows, beats, is_immediate, is_passive};
use super::{Market, Model, Reasons};

/// ORD-2
pub(super) fn check_parties(parties: &Parties, reasons: &mut Reasons) {
    let agent = parties.capacity == TradingCapacity::Agent;
    reasons.when(agent && parties.client.is_none(), Reject::NoClient);
}

/// ORD-6, ORD-11
fn check_combination(terms: &Terms, reasons: &mut Reasons) {
    use OrderKind::*;
    let fits = match terms.kind {
        Plain => true,
        MarketToLimit | Midpoint { .. } | AcceptSurplus => {
            !is_passive(terms) && terms.only.is_none() && !terms.trade_at_close
        }
        _ => terms.condition.is_none() && terms.only.is_none() && !terms.trade_at_close,
    };
    reasons.unless(fits, Reject::BadCombination);
    reasons.when(is_passive(terms) && terms.limit.is_none(), Reject::BocNeedsLimit);
    let for_auctions = terms.only.is_some_and(|only| only != Restriction::MainPhase);
    reasons.when(is_passive(terms) && for_auctions, Reject::BocInCall);
    let no_prevention =
        matches!(terms.kind, Midpoint { .. } | VolumeDiscovery { .. } | AcceptSurplus);
    reasons.when(no_prevention && terms.self_match.is_some(), Reject::BadSelfMatch);
}

impl Market {
    /// PHS-1, SUP-1, SUP-2
    pub(super) fn check_open(&self, reasons: &mut Reasons) {
        reasons.when(self.phase == Phase::Closed, Reject::Closed);
        reasons.when(self.phase == Phase::Suspended, Reject::Suspended);
        reasons.when(self.phase == Phase::Halted, Reject::Halted);
    }

    /// INS-7, INS-8
    pub(super) fn check_quantity(&self, quantity: u64, reasons: &mut Reasons) {
        reasons.when(quantity < self.instrument.quantity_min.max(1), Reject::QuantityTooSmall);
        reasons.when(quantity > QUANTITY_MAX, Reject::QuantityTooLarge);
        reasons.when(self.is_bse() && !self.is_whole_lots(quantity), Reject::NotWholeLots);
    }

    fn is_whole_lots(&self, quantity: u64) -> bool {
        quantity.is_multiple_of(self.lot())
    }

    /// INS-3
    fn check_tick(&self, price: Option<Price>, reasons: &mut Reasons) {
        reasons.unless(price.is_none_or(|p| self.instrument.ticks.contains(p)), Reject::OffTick);
    }

    /// The rulebook's table of differences.
    fn check_offered(&self, terms: &Terms, reasons: &mut Reasons) {
        use Restriction::*;
        let xetra_kind = match terms.kind {
            OrderKind::MarketToLimit => Some(Reject::MarketToLimitNotOffered),
            OrderKind::Hidden => Some(Reject::HiddenNotOffered),
            OrderKind::Midpoint { .. } => Some(Reject::MidpointNotOffered),
            OrderKind::StrikeMatch { .. } => Some(Reject::StrikeMatchNotOffered),
            OrderKind::OnEvent { .. } => Some(Reject::OnEventNotOffered),
            OrderKind::AcceptSurplus => Some(Reject::AcceptSurplusNotOffered),
            OrderKind::OneCancelsOther { stop_limit: Some(_), .. } => {
                Some(Reject::StopLimitNotOffered)
            }
            _ => None,
        };
        if self.is_bse() {
            reasons.0.extend(xetra_kind);
            reasons.when(terms.condition == Some(Condition::Top), Reject::TopNotOffered);
            reasons.when(terms.condition == Some(Condition::TopPlus), Reject::TopPlusNotOffered);
            let main_phase = matches!(terms.only, Some(MainPhase | MainPhaseAuctions | EndOfDay));
            reasons.when(main_phase, Reject::MainPhaseNotOffered);
            reasons.when(terms.cross, Reject::CrossNotOffered);
        } else {
            reasons.when(terms.only == Some(Intraday), Reject::RestrictionNotOffered);
        }
        let at_close = terms.trade_at_close;
        reasons.when(at_close && !self.has_trade_at_close(), Reject::TradeAtCloseNotOffered);
    }

    /// What the phase takes.
    fn check_phase(&self, order: &Order, reasons: &mut Reasons) {
        let terms = &order.terms;
        self.check_open(reasons);
        // AUC-15
        let (balancing, takes_surplus) =
            (self.phase == Phase::Balancing, terms.kind == OrderKind::AcceptSurplus);
        reasons.when(balancing && !takes_surplus, Reject::Balancing);
        reasons.when(takes_surplus && !(balancing && is_immediate(terms)), Reject::NotBalancing);
        // D5
        let executes = balancing || matches!(self.phase, Phase::Continuous | Phase::TradeAtClose);
        if is_immediate(terms) {
            reasons.unless(executes && self.admits(terms), Reject::NothingCanExecute);
            reasons.when(order.open() == self.odd_lot(order.open()), Reject::OddLot);
        }
        // ORD-7
        reasons.when(is_passive(terms) && self.phase.is_call(), Reject::BocInCall);
        // TAC-3
        if let (Phase::TradeAtClose, Some((close, _))) = (self.phase, self.close) {
            let takes_part = terms.trade_at_close && order.allows(close);
            let plain = terms.only.is_none() && !is_passive(terms);
            reasons.unless(takes_part && plain, Reject::TradeAtCloseOnly);
        }
    }

    /// ORD-8
    fn check_validity(&self, order: &Order, reasons: &mut Reasons) {
        let valid = self.entry_date()..=self.last_valid_day(order.entry_date, Validity::Gtc);
        let dated = matches!(order.terms.validity, Validity::Gtd(_));
        reasons.when(dated && !valid.contains(&order.last_day), Reject::BadValidity);
        let day_only = match order.terms.kind {
            OrderKind::Iceberg { .. } => !self.is_bse(),
            OrderKind::VolumeDiscovery { cancel_on_auction, .. } => cancel_on_auction,
            OrderKind::StrikeMatch { .. } => true,
            _ => false,
        };
        reasons.when(day_only && order.terms.validity != Validity::Day, Reject::DayOnly);
    }

    /// ICE-1 to ICE-4, ICE-10, PHS-7, RGT-3
    fn check_iceberg(&self, terms: &Terms, reasons: &mut Reasons) {
        let Some((peak, range)) = terms.kind.peaks() else { return };
        let (instrument, total) = (&self.instrument, terms.quantity);
        let no_bonds = self.is(Profile::BseMain) || self.is(Profile::Beam);
        reasons
            .when(no_bonds && instrument.kind == InstrumentKind::Bond, Reject::IcebergNotOffered);
        reasons.when(instrument.auctions_only, Reject::AuctionsOnly);
        let sound = |peak: u64| (1..=total).contains(&peak) && self.is_whole_lots(peak);
        reasons.unless(terms.limit.is_some() && sound(total) && sound(peak), Reject::BadPeak);
        if let Some((least, most)) = range {
            reasons.unless(self.is(Profile::Beam), Reject::RandomPeakNotOffered);
            reasons.unless(sound(least) && sound(most) && least <= most, Reject::BadPeakRange);
        }
        let smallest = range.map_or(peak, |(least, _)| least.min(peak));
        reasons.when(total > smallest.saturating_mul(10_000_000), Reject::TooManyPeaks);
        let least_value = instrument.iceberg_value_min;
        let worth = terms.limit.is_none_or(|limit| self.is_worth(total, limit, least_value));
        if self.is_bse() {
            reasons.unless(worth, Reject::IcebergValueTooSmall);
            reasons.when(smallest.saturating_mul(20) < total, Reject::PeakUnderShare);
        } else {
            let right_min = if self.is_xetra_right() { instrument.quantity_min } else { 0 };
            let large = smallest >= instrument.peak_min.max(right_min);
            reasons.unless(worth && large, Reject::IcebergTooSmall);
        }
    }

    /// VDO-3
    fn offers_volume_discovery(&self) -> bool {
        use InstrumentKind::*;
        (self.is(Profile::BseMain) || self.is(Profile::Beam))
            && matches!(self.instrument.kind, Share | DepositaryReceipt | Certificate)
    }
}

impl Model {
    /// The checks that every new or modified order passes.
    pub(super) fn check(&self, order: &Order, old: Option<&Order>) -> Reasons {
        let (market, terms) = (self.market(order.instrument), &order.terms);
        let mut reasons = Reasons::default();
        check_parties(&terms.parties, &mut reasons);
        check_combination(terms, &mut reasons);
        market.check_quantity(terms.quantity, &mut reasons);
        market.check_tick(terms.limit, &mut reasons);
        market.check_tick(terms.kind.stop(), &mut reasons);
        market.check_offered(terms, &mut reasons);
        market.check_phase(order, &mut reasons);
        market.check_validity(order, &mut reasons);
        market.check_iceberg(terms, &mut reasons);
        self.check_kind(order, old, &mut reasons);
        self.check_limits(order, &mut reasons);

        let holder =
            order.client_order_id.and_then(|c| self.find(order.session, order.instrument, c));
        reasons.when(holder.is_some_and(|o| o.id != order.id), Reject::DuplicateClientOrderId);
        // SUP-12
        let on_offer = market.instrument.offer_range.is_some() && market.trades.is_empty();
        let ipo = market.scheduled_auction() == Some(Phase::Ipo);
        let offering =
            market.is(Profile::Beam) && (ipo || (on_offer && market.phase == Phase::PreTrading));
        let outsider = !self.members[order.member.0 as usize].exchange;
        let sells = order.side == uncross_core::Side::Sell;
        reasons.when(offering && outsider && sells, Reject::ExchangeSells);
        reasons
    }

    fn check_kind(&self, order: &Order, old: Option<&Order>, reasons: &mut Reasons) {
        let (id, side, Terms { limit, quantity, .. }) = (order.instrument, order.side, order.terms);
        let market = self.market(id);
        match order.terms.kind {
            OrderKind::VolumeDiscovery { second_limit, .. } => {
                reasons.unless(market.offers_volume_discovery(), Reject::DiscoveryNotOffered);
                market.check_tick(Some(second_limit), reasons);
                reasons.when(allows(side, limit, second_limit), Reject::BadSecondLimit);
                let had_none =
                    |o: &Order| !matches!(o.terms.kind, OrderKind::VolumeDiscovery { .. });
                reasons.when(old.is_some_and(had_none), Reject::SecondLimitAdded);
            }
            OrderKind::TrailingStop { stop, distance } => {
                let sound = limit.is_none() && market.trail(side, stop, distance).is_some();
                reasons.unless(sound, Reject::BadTrail);
            }
            OrderKind::OneCancelsOther { stop, stop_limit } => {
                market.check_tick(stop_limit, reasons);
                reasons.when(limit.is_none(), Reject::BadCombination);
                let bounds = [limit, self.best_visible(id, side)];
                let beyond = bounds.into_iter().flatten().all(|bound| beats(side, stop, bound));
                reasons.when(market.is_bse() && !beyond, Reject::BadOcoStop);
            }
            OrderKind::OnEvent { level, .. } => {
                reasons.unless(level.raw() > 0 && level <= Price::MAX, Reject::OffTick);
            }
            OrderKind::Hidden => {
                let least = market.instrument.large_in_scale;
                let large = limit.is_some_and(|limit| market.is_worth(quantity, limit, least));
                reasons.unless(large, Reject::HiddenTooSmall);
            }
            OrderKind::MarketToLimit => {
                reasons.when(limit.is_some(), Reject::BadCombination);
                reasons.when(market.instrument.auctions_only, Reject::AuctionsOnly);
                let best = self.book(id, side.opposite()).first().and_then(|o| o.terms.limit);
                let continuous = market.phase == Phase::Continuous;
                reasons.when(continuous && best.is_none(), Reject::NoOppositeLimit);
            }
            OrderKind::Midpoint { .. } => {
                let whole = market.is_whole_lots(quantity) && market.is_whole_lots(order.open());
                reasons.unless(whole, Reject::OddLot);
                let least = market.instrument.midpoint_quantity_min;
                reasons.when(quantity < least, Reject::MidpointTooSmall);
            }
            OrderKind::StrikeMatch { strike } => {
                market.check_tick(Some(strike), reasons);
                reasons.unless(limit.is_some() && allows(side, limit, strike), Reject::BadStrike);
            }
            _ => {}
        }
    }

    /// ORD-6, ORD-12, ORD-13, CON-7
    pub(super) fn check_passive(&self, order: &Order, reasons: &mut Reasons) {
        let (id, side) = (order.instrument, order.side);
        let market = self.market(id);
        let Some(limit) = order.terms.limit.filter(|_| is_passive(&order.terms)) else { return };
        let mut reached = self.book(id, side.opposite());
        reached.retain(|resting| resting.allows(limit));
        reasons.when(reached.iter().any(|resting| !resting.is_hidden()), Reject::BocWouldExecute);
        let mut left = order.open() - market.odd_lot(order.open());
        for resting in reached.iter().filter(|_| market.phase == Phase::Continuous) {
            let outside = !market.inside_ranges(self.price_between(order, resting));
            reasons.when(left > 0 && outside, Reject::BocWouldBreach);
            left = left.saturating_sub(resting.active());
        }

        let ahead = self.book(id, side).into_iter().filter(|own| !own.is_hidden());
        let ahead: Vec<(u64, Price)> = ahead
            .filter_map(|own| Some((own.shown(), own.terms.limit?)))
            .filter(|&(_, price)| !beats(side, limit, price))
            .collect();
        let worth = |level: &[(u64, Price)]| {
            market.instrument.value(level.iter().map(|(shown, _)| shown).sum(), level[0].1, None)
        };
        let value: i128 = ahead.chunk_by(|one, other| one.1 == other.1).map(worth).sum();
        let threshold = market.instrument.top_plus_value.map_or(0, Price::raw);
        let near = ahead.is_empty() || value < threshold.into();
        match order.terms.condition {
            Some(Condition::Top) => reasons.unless(ahead.is_empty(), Reject::NotTop),
            Some(Condition::TopPlus) => reasons.unless(near, Reject::NotNearTop),
            _ => {}
        }
    }
}
