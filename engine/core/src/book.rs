//! One instrument's state.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::profile::Rules;
use crate::rules::safeguards::Ranges;
use crate::store::Store;
use crate::store::ladder::{Ladder, MARKET};
use crate::store::order::Queue;
use crate::store::sets::{Own, Set};
use crate::store::table::{NIL, Slot};
use crate::ticks::{Grid, Progression};
use crate::{
    AuctionPrice, CapacityError, CloseBasis, Instrument, InstrumentId, Phase, Price, Profile,
    QUANTITY_MAX, Side, TickTable, TradingDay,
};

/// An auction, from the start of its call through any extension and balancing.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Call {
    /// The phase that it began as.
    pub kind: Phase,
    pub had_volatility_interruption: bool,
    pub had_market_order_interruption: bool,
    /// The last one given (MKT-5).
    pub indicative: Option<AuctionPrice>,
}

/// What the rules remember of an instrument, but for its orders. Snapshots store it as it is.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct State {
    pub phase: Phase,
    pub due: Phase,
    pub ends_ns: Option<u64>,
    pub call: Option<Call>,
    pub suspended: bool,
    pub day: Option<TradingDay>,
    pub reference: Price,
    pub static_reference: Price,
    pub ranges_widened: bool,
    pub opening_price: Option<Price>,
    /// In an auction or in continuous trading.
    pub traded_today: bool,
    pub close: Option<(Price, CloseBasis)>,
    pub trades: u64,
    /// What `trades` was when today began, and when the trading day before it did.
    pub trades_before: [u64; 2],
    pub stressed_until_ns: u64,
    /// The ex-date and ex-price to come (SUP-8).
    pub corporate_action: Option<(Date, Option<Price>)>,
}

pub(crate) struct Book {
    pub id: InstrumentId,
    pub instrument: Instrument,
    pub state: State,
    pub ladders: [Ladder; 2],
    /// Live orders outside the book.
    pub idle: Queue,
    pub triggered: Queue,
    pub sets: [[Set; Own::COUNT]; 2],

    // These follow from the above, and save work.
    pub rules: &'static Rules,
    pub grid: Grid,
    /// The quantities that any plain order may have.
    pub quantities: Progression,
    pub ranges: Ranges,
    /// The day that an order entered now is for (PHS-5).
    pub entry_date: Date,
    /// The last day that it can be valid (ORD-8).
    pub last_day_max: Date,
    /// Whether a plain limit order needs only the checks of `Market::routine_rank`.
    pub routine: bool,
    /// Whether nothing here can follow from a plain order, so that it need not settle.
    pub quiet: bool,
    /// Whether an order may have something other than a limit, that a change of phase affects.
    pub mixed: bool,
    /// The lowest and highest trade since the stops were tested.
    pub untested: Option<(Price, Price)>,
    pub trailing_is_due: bool,
    /// A midpoint at which the midpoint and volume discovery orders, as they are, cannot trade.
    pub barren_midpoint: Option<Price>,
    /// The tick at which the search for an auction price starts.
    pub auction_hint: i64,
    /// Whether it is on the engine's list of instruments to settle.
    pub unsettled: bool,
}

impl Book {
    /// Room for an instrument that is yet to be defined.
    pub(crate) fn new(id: InstrumentId, window_ticks: u32) -> Result<Book, CapacityError> {
        let one = Price::whole(1);
        let ticks = TickTable::fixed(one).expect("a valid tick");
        Ok(Book {
            id,
            instrument: Instrument::new(0, Profile::default(), ticks, one),
            state: State::default(),
            ladders: [Ladder::new(window_ticks)?, Ladder::new(window_ticks)?],
            idle: Queue::default(),
            triggered: Queue::default(),
            sets: Default::default(),
            rules: Profile::default().rules(),
            grid: Grid::default(),
            quantities: Progression::default(),
            ranges: Ranges::default(),
            entry_date: Date::ZERO,
            last_day_max: Date::ZERO,
            routine: false,
            quiet: false,
            mixed: false,
            untested: None,
            trailing_is_due: false,
            barren_midpoint: None,
            auction_hint: 1,
            unsettled: false,
        })
    }

    pub(crate) fn define(&mut self, instrument: &Instrument) {
        self.instrument.clone_from(instrument);
        self.rules = instrument.profile.rules();
        self.grid = Grid::new(&instrument.ticks);
        let smallest = instrument.quantity_min.max(1).next_multiple_of(self.lot());
        self.quantities = Progression::new(smallest, self.lot(), QUANTITY_MAX);
        self.barren_midpoint = None;
        self.refresh();
    }

    /// Renews what follows from the instrument, its day and its phase.
    pub(crate) fn refresh(&mut self) {
        self.ranges = Ranges::new(&self.instrument, self.state.ranges_widened);
        if let Some(day) = self.state.day {
            let after_close = self.state.phase == Phase::PostTrading;
            self.entry_date = if after_close { day.next_date } else { day.date };
            self.last_day_max = self.last_day_max_from(self.entry_date);
        }
        self.routine = self.state.phase == Phase::Continuous && !self.only_exchange_sells();
        self.quiet = false;
    }

    #[inline(always)]
    pub(crate) fn ladder(&self, side: Side) -> &Ladder {
        &self.ladders[side as usize]
    }

    pub(crate) fn set(&self, side: Side, set: Own) -> Set {
        self.sets[side as usize][set as usize]
    }

    pub(crate) fn lot(&self) -> u64 {
        self.instrument.lot.into()
    }

    /// Only for a limit that has passed INS-3.
    pub(crate) fn rank(&self, side: Side, limit: Option<Price>) -> i64 {
        limit.map_or(MARKET, |limit| side.orient(self.grid.look_up(limit).expect("on a tick")))
    }

    /// The scheduled auction that is running, extensions and balancing included.
    pub(crate) fn scheduled_auction(&self) -> Option<Phase> {
        self.state.call.map(|call| call.kind).filter(|kind| kind.is_scheduled_call())
    }

    /// The part of `open` that cannot trade now (INS-9).
    pub(crate) fn odd_lot(&self, open: u64) -> u64 {
        if self.lot() == 1 || self.scheduled_auction().is_some() { 0 } else { open % self.lot() }
    }

    pub(crate) fn best_visible(&self, store: &Store, side: Side) -> Option<Price> {
        let level = self.ladder(side).best_visible();
        (level != NIL).then(|| store.levels[level].value.price)
    }

    /// Hidden or not.
    pub(crate) fn best_limit(&self, store: &Store, side: Side) -> Option<Price> {
        let level = self.ladder(side).best_limit(&store.levels);
        (level != NIL).then(|| store.levels[level].value.price)
    }

    /// The first order on a side, if it may execute at this price.
    pub(crate) fn head(&self, store: &Store, side: Side, price: Price) -> Option<Slot> {
        let level = self.ladder(side).front(&store.levels);
        let Queue { head, .. } = store.levels[level].value.queue;
        let limit = Some(store.levels[level].value.price).filter(|limit| *limit != Price::ZERO);
        (level != NIL && side.allows(limit, price)).then_some(head)
    }

    /// One side of the book, in priority order.
    pub(crate) fn side(&self, store: &Store, side: Side) -> impl Iterator<Item = Slot> {
        let levels = self.ladder(side).all(&store.levels);
        levels.flat_map(|level| store.levels[level].value.queue.iter(&store.orders))
    }

    /// Every live order but one that is entering.
    pub(crate) fn orders(&self, store: &Store) -> impl Iterator<Item = Slot> {
        let booked = Side::BOTH.into_iter().flat_map(|side| self.side(store, side));
        booked.chain(self.idle.iter(&store.orders)).chain(self.triggered.iter(&store.orders))
    }
}
