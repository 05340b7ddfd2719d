//! Every reason to refuse a new or modified order.

use jiff::civil::Date;

use crate::book::Book;
use crate::market::Market;
use crate::store::ladder::MARKET;
use crate::store::sets::{Own, SEARCHED_MAX};
use crate::store::table::{NIL, Slot};
use crate::{
    Code, Condition, NewOrder, OrderKind, Phase, Price, QUANTITY_MAX, Reject, Restriction,
    SessionId, Side, Terms, Validity, require,
};

/// An order as it would be.
pub(super) struct Draft {
    pub session: SessionId,
    pub client_order_id: Option<Code>,
    pub side: Side,
    pub terms: Terms,
    pub open: u64,
    pub entry_date: Date,
    /// The order that it is to replace.
    pub old: Option<Slot>,
}

impl Draft {
    pub(super) fn new(new: &NewOrder, book: &Book) -> Draft {
        Draft {
            session: new.origin.session,
            client_order_id: new.client_order_id,
            side: new.side,
            terms: new.terms,
            open: new.terms.quantity,
            entry_date: book.entry_date,
            old: None,
        }
    }
}

/// ORD-6, ORD-7, ORD-11, SMP-1
fn check_combination(terms: &Terms) -> Result<(), Reject> {
    use OrderKind::*;
    let unrestricted = terms.only.is_none() && !terms.trade_at_close;
    let fits = match terms.kind {
        Plain => true,
        MarketToLimit => unrestricted && !terms.is_passive() && terms.limit.is_none(),
        Midpoint { .. } | AcceptSurplus => unrestricted && !terms.is_passive(),
        OneCancelsOther { .. } => {
            unrestricted && terms.condition.is_none() && terms.limit.is_some()
        }
        _ => unrestricted && terms.condition.is_none(),
    };
    require(fits, Reject::BadCombination)?;
    if terms.is_passive() {
        require(terms.limit.is_some(), Reject::BocNeedsLimit)?;
        require(terms.only.is_none_or(|only| only == Restriction::MainPhase), Reject::BocInCall)?;
    }
    let unguarded = matches!(terms.kind, Midpoint { .. } | VolumeDiscovery { .. } | AcceptSurplus);
    require(!unguarded || terms.self_match.is_none(), Reject::BadSelfMatch)
}

impl Book {
    /// PHS-1, SUP-1, SUP-2
    pub(super) fn check_open(&self) -> Result<(), Reject> {
        match self.state.phase {
            Phase::Closed => Err(Reject::Closed),
            Phase::Suspended => Err(Reject::Suspended),
            Phase::Halted => Err(Reject::Halted),
            _ => Ok(()),
        }
    }

    /// INS-7, INS-8
    pub(super) fn check_quantity(&self, quantity: u64) -> Result<(), Reject> {
        require(quantity >= self.instrument.quantity_min.max(1), Reject::QuantityTooSmall)?;
        require(quantity <= QUANTITY_MAX, Reject::QuantityTooLarge)?;
        require(self.rules.odd_lots || quantity.is_multiple_of(self.lot()), Reject::NotWholeLots)
    }

    /// INS-3
    fn check_tick(&self, price: Option<Price>) -> Result<(), Reject> {
        require(price.is_none_or(|price| self.grid.look_up(price).is_some()), Reject::OffTick)
    }

    /// The rulebook's table of differences.
    fn check_offered(&self, terms: &Terms) -> Result<(), Reject> {
        use Restriction::*;
        let (rules, xetra) = (self.rules, self.rules.xetra_order_types);
        match terms.kind {
            OrderKind::MarketToLimit => require(xetra, Reject::MarketToLimitNotOffered),
            OrderKind::Hidden => require(xetra, Reject::HiddenNotOffered),
            OrderKind::Midpoint { .. } => require(xetra, Reject::MidpointNotOffered),
            OrderKind::StrikeMatch { .. } => require(xetra, Reject::StrikeMatchNotOffered),
            OrderKind::OnEvent { .. } => require(xetra, Reject::OnEventNotOffered),
            OrderKind::AcceptSurplus => require(xetra, Reject::AcceptSurplusNotOffered),
            OrderKind::OneCancelsOther { stop_limit: Some(_), .. } => {
                require(rules.oco_stop_limit, Reject::StopLimitNotOffered)
            }
            OrderKind::VolumeDiscovery { .. } => {
                require(self.offers_volume_discovery(), Reject::DiscoveryNotOffered)
            }
            _ => Ok(()),
        }?;
        match terms.condition {
            Some(Condition::Top) => require(xetra, Reject::TopNotOffered),
            Some(Condition::TopPlus) => require(xetra, Reject::TopPlusNotOffered),
            _ => Ok(()),
        }?;
        match terms.only {
            Some(Intraday) => require(rules.only_intraday, Reject::RestrictionNotOffered),
            Some(MainPhase | MainPhaseAuctions | EndOfDay) => {
                require(rules.end_of_day_auction, Reject::MainPhaseNotOffered)
            }
            _ => Ok(()),
        }?;
        require(!terms.cross || rules.cross_requests, Reject::CrossNotOffered)?;
        require(!terms.trade_at_close || rules.trade_at_close, Reject::TradeAtCloseNotOffered)
    }

    /// AUC-15, TAC-3, ORD-7, D5
    fn check_phase(&self, draft: &Draft) -> Result<(), Reject> {
        use Phase::*;
        let (terms, phase) = (&draft.terms, self.state.phase);
        if terms.kind == OrderKind::AcceptSurplus {
            require(phase == Balancing && terms.is_immediate(), Reject::NotBalancing)?;
        } else {
            require(phase != Balancing, Reject::Balancing)?;
        }
        if let (TradeAtClose, Some((close, _))) = (phase, self.state.close) {
            let flagged = terms.trade_at_close && terms.only.is_none() && !terms.is_passive();
            require(flagged && draft.side.allows(terms.limit, close), Reject::TradeAtCloseOnly)?;
        }
        if terms.is_immediate() {
            let executes = matches!(phase, Continuous | TradeAtClose | Balancing);
            require(executes && self.admits(terms.kind, terms.only), Reject::NothingCanExecute)?;
            require(draft.open > self.odd_lot(draft.open), Reject::OddLot)?;
        }
        require(!(terms.is_passive() && phase.is_call()), Reject::BocInCall)
    }

    /// ORD-8
    fn check_validity(&self, draft: &Draft) -> Result<(), Reject> {
        if let Validity::Gtd(date) = draft.terms.validity {
            let allowed = self.entry_date..=self.last_day_max_from(draft.entry_date);
            require(allowed.contains(&date), Reject::BadValidity)?;
        }
        let day_only = match draft.terms.kind {
            OrderKind::Iceberg { .. } => self.rules.day_icebergs_only,
            OrderKind::VolumeDiscovery { cancel_on_auction, .. } => cancel_on_auction,
            OrderKind::StrikeMatch { .. } => true,
            _ => false,
        };
        require(!day_only || draft.terms.validity == Validity::Day, Reject::DayOnly)
    }

    /// SUP-12: in an IPO, and before it in an instrument that is on offer and has never traded.
    pub(crate) fn only_exchange_sells(&self) -> bool {
        let awaits_ipo = self.instrument.offer_range.is_some() && self.state.trades == 0;
        self.rules.exchange_sells_ipo
            && (self.scheduled_auction() == Some(Phase::Ipo)
                || awaits_ipo && self.state.phase == Phase::PreTrading)
    }
}

impl Market<'_> {
    /// The checks that every new or modified order passes.
    pub(super) fn check(&self, draft: &Draft) -> Result<(), Reject> {
        let (book, store, terms) = (&*self.book, &*self.store, &draft.terms);
        book.check_open()?;
        book.check_offered(terms)?;
        check_combination(terms)?;
        book.check_quantity(terms.quantity)?;
        book.check_tick(terms.limit)?;
        book.check_tick(terms.kind.stop())?;
        self.check_limits(draft)?;
        book.check_iceberg(terms)?;
        book.check_phase(draft)?;
        self.check_kind(draft)?;
        book.check_validity(draft)?;
        require(terms.parties.are_complete(), Reject::NoClient)?;

        let holder =
            draft.client_order_id.and_then(|id| store.find_by_client(draft.session, book.id, id));
        require(holder.is_none() || holder == draft.old, Reject::DuplicateClientOrderId)?;
        let is_exchange = || store.owner(draft.session).member.exchange;
        let barred = draft.side == Side::Sell && book.only_exchange_sells() && !is_exchange();
        require(!barred, Reject::ExchangeSells)
    }

    fn check_kind(&self, draft: &Draft) -> Result<(), Reject> {
        let (book, side, Terms { limit, quantity, .. }) = (&*self.book, draft.side, draft.terms);
        let instrument = &book.instrument;
        match draft.terms.kind {
            OrderKind::VolumeDiscovery { second_limit, .. } => {
                book.check_tick(Some(second_limit))?;
                require(!side.allows(limit, second_limit), Reject::BadSecondLimit)?;
                let had_one = draft.old.is_none() || self.keeps_kind(draft);
                require(had_one, Reject::SecondLimitAdded)?;
                self.check_set_has_room(draft, Own::Discovery)
            }
            OrderKind::TrailingStop { stop, distance } => require(
                limit.is_none() && book.trail(side, stop, distance).is_some(),
                Reject::BadTrail,
            ),
            OrderKind::OneCancelsOther { stop, stop_limit } => {
                book.check_tick(stop_limit)?;
                let bounds = [limit, book.best_visible(self.store, side)];
                let beyond =
                    bounds.into_iter().flatten().all(|bound| !side.allows(Some(bound), stop));
                require(beyond || !book.rules.oco_stop_checked, Reject::BadOcoStop)
            }
            OrderKind::OnEvent { level, .. } => {
                require(level > Price::ZERO && level <= Price::MAX, Reject::OffTick)
            }
            OrderKind::Hidden => {
                let large = |limit| book.reaches(quantity, limit, instrument.large_in_scale);
                require(limit.is_some_and(large), Reject::HiddenTooSmall)
            }
            OrderKind::MarketToLimit => {
                require(!instrument.auctions_only, Reject::AuctionsOnly)?;
                let front = book.ladder(side.opposite()).front(&self.store.levels);
                let priced = front != NIL && self.store.levels[front].key != MARKET;
                require(priced || book.state.phase != Phase::Continuous, Reject::NoOppositeLimit)
            }
            OrderKind::Midpoint { .. } => {
                let whole = |quantity: u64| quantity.is_multiple_of(book.lot());
                require(whole(quantity) && whole(draft.open), Reject::OddLot)?;
                require(quantity >= instrument.midpoint_quantity_min, Reject::MidpointTooSmall)?;
                self.check_set_has_room(draft, Own::Midpoint)
            }
            OrderKind::StrikeMatch { strike } => {
                book.check_tick(Some(strike))?;
                require(limit.is_some() && side.allows(limit, strike), Reject::BadStrike)?;
                self.check_set_has_room(draft, Own::Strikes)
            }
            _ => Ok(()),
        }
    }

    fn keeps_kind(&self, draft: &Draft) -> bool {
        let kind = std::mem::discriminant(&draft.terms.kind);
        draft.old.is_some_and(|old| std::mem::discriminant(&self.store.kind(old)) == kind)
    }

    /// SYS-3
    fn check_set_has_room(&self, draft: &Draft, set: Own) -> Result<(), Reject> {
        let room = self.book.set(draft.side, set).count < SEARCHED_MAX;
        require(room || draft.terms.is_immediate() || self.keeps_kind(draft), Reject::Full)
    }

    /// The checks that an order which keeps its time is spared.
    pub(super) fn check_on_entry(&self, draft: &Draft) -> Result<(), Reject> {
        self.check_cross(draft)?;
        if !draft.terms.is_passive() {
            return Ok(());
        }
        let (book, levels) = (&*self.book, &self.store.levels);
        let rank = book.rank(draft.side, draft.terms.limit);
        // ORD-6
        let opposite = book.ladder(draft.side.opposite());
        let crosses = opposite.market() != NIL || opposite.best_visible_rank() <= -rank;
        require(!crosses, Reject::BocWouldExecute)?;
        // CON-7
        let mut left = draft.open - book.odd_lot(draft.open);
        for level in opposite.hidden(levels).map(|level| &levels[level]) {
            if left == 0 || level.key > -rank || book.state.phase != Phase::Continuous {
                break;
            }
            require(book.inside_ranges(level.value.price), Reject::BocWouldBreach)?;
            left = left.saturating_sub(level.weight());
        }
        // ORD-12, ORD-13
        let own = book.ladder(draft.side).visible(levels).map(|level| &levels[level]);
        let mut ahead = own.take_while(|level| level.key <= rank).map(|level| &level.value);
        match draft.terms.condition {
            Some(Condition::Top) => require(ahead.next().is_none(), Reject::NotTop),
            Some(Condition::TopPlus) => {
                let mut room = book.instrument.top_plus_value.map_or(0, |v| i128::from(v.raw()));
                let near = ahead.all(|level| {
                    room -= book.value(level.shown, level.price);
                    room > 0
                });
                require(near, Reject::NotNearTop)
            }
            _ => Ok(()),
        }
    }
}
