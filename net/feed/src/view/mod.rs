//! From the core's events, which are private, to what the market may see of them (MKT).

mod frozen;
mod history;
mod instrument;
mod places;

use rustc_hash::FxHashSet;
use uncross_core::{
    Booked, Command, Engine, Event, InstrumentId, Modified, OrderId, OrderState, Phase, Price,
    Side, Trade, TradeId, TradeKind,
};

use self::frozen::Frozen;
pub use self::history::History;
pub(crate) use self::history::at_midpoint;
use self::instrument::Known;
pub use self::instrument::View;
use self::places::Places;
use crate::depth::{Entry, Key, Sum, key};
use crate::{Level, Order, Print, Shown};

/// What everyone may know of an event. Orders appear only in continuous trading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// An order, or a new peak, has come into view.
    Added(Order),
    /// An order kept its place, and showed this quantity before.
    Resized(Order, u64),
    /// An order has left the book.
    Removed(Order),
    /// A trade, or all those of an auction as one.
    Traded(PublicTrade),
    /// Supervision cancelled a trade (MKT-8).
    Reversed {
        /// Which.
        id: TradeId,
        /// What it was, if it is among the last [`History::TRADES_MAX`].
        trade: Option<(Print, TradeKind)>,
        /// Whether it was of the present trading day.
        today: bool,
    },
    /// The instrument is in a new phase (MKT-8).
    Phase,
    /// Its ranges were widened or restored, or its market is stressed (MKT-8, MM-8).
    Condition,
    /// A day starts from this price, and its statistics from nothing.
    PreviousClose(Price),
    /// The close is set.
    Close(Price),
    /// Somebody wants a quote (MM-6).
    QuoteRequested,
    /// A cross of this quantity may follow (CON-9).
    CrossRequested(u64),
}

/// See [`Change::Traded`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PublicTrade {
    /// Its number; for an auction, that of the first trade.
    pub id: TradeId,
    /// The price and quantity.
    pub print: Print,
    /// How it came about.
    pub kind: TradeKind,
    /// The visible order that it took from, as that is left.
    pub resting: Option<Order>,
}

/// An order's number, instrument and side.
type Place = (OrderId, InstrumentId, Side);
type Told = Option<(InstrumentId, Change)>;

/// The public side of one partition. Give it each command with [`begin`](Self::begin), then that
/// command's events, then [`end`](Self::end).
pub struct PublicMarket {
    instruments: Vec<Known>,
    history: History,
    /// The place of each booked order that shows a quantity.
    places: Places,
    pub(crate) frozen: Frozen,
    /// The live orders that are flagged for trade-at-close. Only their commands say so.
    at_close: FxHashSet<OrderId>,
    /// The times of those that are booked.
    flagged_times: FxHashSet<u64>,
    /// The flag that this command gives its order; `None` leaves it.
    flag: Option<bool>,
    /// What this command defines, unless it is refused.
    definition: Option<(InstrumentId, Box<Known>)>,
    touched: Vec<InstrumentId>,
}

impl PublicMarket {
    /// The market as `engine` stands between commands, with room for so many orders.
    pub fn new(engine: &Engine, mut history: History, orders: usize) -> PublicMarket {
        history.trades.reserve_exact(History::TRADES_MAX - history.trades.len());
        let mut market = PublicMarket {
            instruments: Vec::new(),
            history,
            places: Places::new(orders),
            frozen: Frozen::new(),
            at_close: FxHashSet::default(),
            flagged_times: FxHashSet::default(),
            flag: None,
            definition: None,
            touched: Vec::with_capacity(engine.instruments().count()),
        };
        for (id, instrument) in engine.instruments() {
            let status = engine.status(id).expect("it is defined");
            market.history.day_mut(id).last_trade = TradeId(status.trades);
            market.instruments.push(Known {
                stressed_until_ns: status.stressed_until_ns,
                indicative: engine.indicative(id),
                ..Known::new(instrument)
            });
        }
        for view in engine.orders() {
            let OrderState { id, instrument, side, .. } = view.order;
            market.at_close.extend(view.terms.trade_at_close.then_some(id));
            if view.booked && view.shown > 0 {
                let key = key(side, view.terms.limit, view.priority_ns);
                market.show((id, instrument, side), key, |_| view.shown);
            }
        }
        for (id, _) in engine.instruments() {
            market.enter(id, engine.status(id).expect("it is defined").phase);
        }
        market.end();
        market
    }

    /// An instrument, if it is defined.
    pub fn view(&self, id: InstrumentId) -> Option<View<'_>> {
        let known = self.instruments.get(id.0 as usize)?;
        Some(View { known, day: self.history.day(id) })
    }

    /// The next order or level of a book as it was frozen.
    pub(crate) fn frozen_after(
        &self,
        id: InstrumentId,
        side: Side,
        passed: &mut Option<Key>,
    ) -> Option<Entry> {
        self.frozen.after((id, &self.instruments[id.0 as usize].depth), side, passed)
    }

    /// A command starts.
    #[inline]
    pub fn begin(&mut self, command: &Command) {
        self.touched.clear();
        self.flag = match command {
            Command::Enter(new) => Some(new.terms.trade_at_close),
            Command::Modify(change) if !change.keeps_trade_at_close => {
                Some(change.terms.trade_at_close)
            }
            Command::DefineInstrument(id, instrument) => {
                self.definition = Some((*id, Box::new(Known::new(instrument))));
                None
            }
            _ => None,
        };
    }

    /// Takes the command's next event, and gives what is public of it.
    #[inline]
    pub fn event(&mut self, event: &Event) -> Option<(InstrumentId, Change)> {
        self.history.observe(event);
        match event {
            Event::Accepted(accepted) => {
                if self.flag == Some(true) {
                    self.at_close.insert(accepted.order.id);
                }
                None
            }
            Event::Booked(booked) => self.book(booked),
            Event::Modified(modified) => self.modify(modified),
            Event::Trade(trade) => self.trade(trade),
            Event::Cancelled(cancelled) => {
                let change = self.remove(&cancelled.order);
                self.at_close.remove(&cancelled.order.id);
                change
            }
            Event::Unbooked(order) => self.remove(order),
            Event::Triggered(triggered) => self.remove(&triggered.order),
            other => self.announce(other),
        }
    }

    /// The command has ended. Gives the instruments whose [`View::shown`] has changed with it,
    /// or is to be told again after a new phase, and any that it defined.
    #[inline]
    pub fn end(&mut self) -> &[InstrumentId] {
        self.touched.retain(|id| {
            let known = &mut self.instruments[id.0 as usize];
            let shown = known.to_show();
            known.touched = false;
            std::mem::replace(&mut known.shown, shown) != shown
        });
        if let Some((id, new)) = self.definition.take() {
            match self.instruments.get_mut(id.0 as usize) {
                Some(known) => known.offer_range = new.offer_range,
                None => {
                    self.history.day_mut(id);
                    self.instruments.push(*new);
                }
            }
            self.touched.clear();
            self.touched.push(id);
        }
        &self.touched
    }

    /// The events that are about no order.
    fn announce(&mut self, event: &Event) -> Told {
        let heard = |id: InstrumentId| self.instruments[id.0 as usize].phase != Phase::Ipo;
        match *event {
            Event::Rejected(_) => self.definition.take().and(None),
            Event::PhaseChanged(change) => {
                let known = self.known(change.instrument);
                // An extension keeps the indicative price.
                known.indicative = known.indicative.filter(|_| change.phase.is_interruption());
                self.enter(change.instrument, change.phase);
                Some((change.instrument, Change::Phase))
            }
            Event::Indicative(id, price) => {
                self.touch(id).indicative = price;
                None
            }
            Event::Auction(id, result) => {
                self.touch(id).indicative = None;
                let print = result.map(|it| Print { price: it.price, quantity: it.volume })?;
                let (first, kind) = (self.history.day(id).last_trade.0 + 1, TradeKind::Auction);
                let trade = PublicTrade { id: TradeId(first), print, kind, resting: None };
                Some((id, Change::Traded(trade)))
            }
            Event::DayStarted(id, _, price) | Event::CloseAdjusted(id, price) => {
                Some((id, Change::PreviousClose(price)))
            }
            Event::ClosingPrice(id, price, _) => Some((id, Change::Close(price))),
            Event::RangesWidened(id, _) => Some((id, Change::Condition)),
            Event::Stressed(id, until_ns) => {
                self.known(id).stressed_until_ns = until_ns;
                Some((id, Change::Condition))
            }
            Event::QuoteRequested(id, ..) if heard(id) => Some((id, Change::QuoteRequested)),
            Event::CrossRequested(id, quantity) if heard(id) => {
                Some((id, Change::CrossRequested(quantity)))
            }
            Event::TradeReviewed(id, trade, action) => {
                self.history.reversal(id, trade, action).map(|change| (id, change))
            }
            _ => None,
        }
    }

    #[inline]
    fn known(&mut self, id: InstrumentId) -> &mut Known {
        &mut self.instruments[id.0 as usize]
    }

    fn touch(&mut self, id: InstrumentId) -> &mut Known {
        if !std::mem::replace(&mut self.known(id).touched, true) {
            self.touched.push(id);
        }
        self.known(id)
    }

    fn enter(&mut self, id: InstrumentId, phase: Phase) {
        let close = self.history.day(id).statistics.close;
        let round = self.frozen.round;
        let known = self.touch(id);
        if known.phase == Phase::Continuous {
            known.closed_in_round = round;
        }
        (known.phase, known.shown) = (phase, Shown::Nothing);
        if phase != Phase::TradeAtClose {
            return;
        }
        let known = &mut self.instruments[id.0 as usize];
        known.at_close =
            Side::BOTH.map(|side| {
                let allows = |(at, _): &(Key, u64)| at.0 <= key(side, close, 0).0;
                let surplus = known.depth.orders[side as usize].iter().take_while(allows);
                let flagged = surplus.filter(|(at, _)| self.flagged_times.contains(&at.1));
                flagged.fold(Level { limit: close, ..Level::default() }, |sum, (_, quantity)| {
                    Level { quantity: sum.quantity + quantity, orders: sum.orders + 1, ..sum }
                })
            });
    }

    /// Changes what an order shows, in every phase. Gives it as it was, and its new quantity.
    #[inline]
    fn show(&mut self, at: Place, key: Key, new: impl FnOnce(u64) -> u64) -> (Order, u64) {
        let (id, instrument, side) = at;
        let known = &mut self.instruments[instrument.0 as usize];
        let change @ ([was, now], _) = known.depth.show(side, key, new);
        if self.frozen.covers(known) {
            self.frozen.note((instrument, side, key), change);
        }
        if now == 0 {
            self.places.remove(id);
        } else if was == 0 {
            self.places.insert(id, key);
        }
        if self.at_close.contains(&id) {
            self.count_at_close(at, key, [was, now]);
        }
        if self.known(instrument).phase != Phase::Continuous {
            self.touch(instrument);
        }
        (Entry(key, Sum::of_order(was)).order(side), now)
    }

    /// TAC-2
    fn count_at_close(&mut self, (_, instrument, side): Place, at: Key, [was, now]: [u64; 2]) {
        match now {
            0 => self.flagged_times.remove(&at.1),
            _ => self.flagged_times.insert(at.1),
        };
        let known = self.known(instrument);
        let sum = &mut known.at_close[side as usize];
        if known.phase == Phase::TradeAtClose && at.0 <= key(side, sum.limit, 0).0 {
            sum.quantity = sum.quantity + now - was;
            sum.orders = sum.orders + u32::from(now > 0) - u32::from(was > 0);
        }
    }

    /// What is public of a new quantity.
    #[inline]
    fn tell(&mut self, id: InstrumentId, (was, now): (Order, u64)) -> Told {
        let change = match (was.quantity, now) {
            (was, now) if was == now => return None,
            (0, _) => Change::Added(Order { quantity: now, ..was }),
            (_, 0) => Change::Removed(was),
            _ => Change::Resized(Order { quantity: now, ..was }, was.quantity),
        };
        (self.known(id).phase == Phase::Continuous).then_some((id, change))
    }

    #[inline]
    fn book(&mut self, booked: &Booked) -> Told {
        let at = (booked.id, booked.instrument, booked.side);
        let new = key(booked.side, booked.limit, booked.priority_ns);
        // AUC-13 moves an order, but only while the book is closed.
        if let Some(old) = self.places.get(booked.id).filter(|old| *old != new) {
            self.show(at, old, |_| 0);
        }
        let shown = self.show(at, new, |_| booked.shown);
        self.tell(booked.instrument, shown)
    }

    #[inline]
    fn remove(&mut self, order: &OrderState) -> Told {
        let shown = self.show(place(order), self.places.get(order.id)?, |_| 0);
        self.tell(order.instrument, shown)
    }

    fn modify(&mut self, modified: &Modified) -> Told {
        let (order, old_id) = (&modified.order, modified.previous_id);
        let old = self.places.get(old_id);
        let was = old.map(|key| self.show((old_id, order.instrument, order.side), key, |_| 0).0);
        let was_flagged = self.at_close.remove(&old_id);
        if self.flag.unwrap_or(was_flagged) {
            self.at_close.insert(order.id);
        }
        let now = if modified.kept_time { modified.shown } else { 0 };
        self.show(place(order), old?, |_| now);
        self.tell(order.instrument, (was?, now))
    }

    #[inline]
    fn trade(&mut self, trade: &Trade) -> Told {
        let Trade { id, price, quantity, kind, .. } = *trade;
        let mut resting = None;
        for order in [&trade.buy, &trade.sell] {
            // VDO-4: no peak is touched.
            if trade.aggressor != Some(order.side)
                && kind != TradeKind::VolumeDiscovery
                && let Some(key) = self.places.get(order.id)
            {
                let (was, now) = self.show(place(order), key, |was| was.saturating_sub(quantity));
                resting = (kind == TradeKind::Continuous).then_some(Order { quantity: now, ..was });
            }
            if order.open == 0 {
                self.at_close.remove(&order.id);
            }
        }
        // One by one, an auction's trades would give the size of each reserve.
        let told = PublicTrade { id, print: Print { price, quantity }, kind, resting };
        (kind != TradeKind::Auction).then_some((trade.instrument(), Change::Traded(told)))
    }
}

#[inline]
fn place(order: &OrderState) -> Place {
    (order.id, order.instrument, order.side)
}
