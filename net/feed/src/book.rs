//! Books as the messages build them. A listener holds these.

use std::collections::BTreeMap;

use uncross_core::{Phase, Price, Side};

use crate::depth::{Depth, Sum, key};
use crate::wire::values::security_trading_status::{MARKET_IMBALANCE_BUY, MARKET_IMBALANCE_SELL};
use crate::wire::values::{fast_market_indicator, market_condition, match_type, md_entry_type};
use crate::wire::values::{ord_type, trade_condition};
use crate::wire::{self, I64, Layout, Message, OrderDetails, U8, U16, price_in, side_in, units};
use crate::{Best, Indicative, Level, Order, Print, Shown, State, Statistics, state};

const CONTINUOUS: State = State::In(Phase::Continuous);

/// An instrument, as the feed has told it.
#[derive(Clone, Debug)]
pub struct Book {
    state: State,
    status: wire::InstrumentStateChange,
    statistics: Statistics,
    shown: Shown,
    depth: Depth,
}

impl Book {
    fn new() -> Book {
        let (state, status) = (State::In(Phase::Closed), Layout::EMPTY);
        let (statistics, shown, depth) = Default::default();
        Book { state, status, statistics, shown, depth }
    }

    /// Its state.
    pub fn state(&self) -> State {
        self.state
    }

    /// Whether supervision has widened its ranges (MKT-8).
    pub fn ranges_widened(&self) -> bool {
        self.status.fast_market_indicator.get() == Some(fast_market_indicator::YES)
    }

    /// Whether its market is stressed (MM-8).
    pub fn stressed(&self) -> bool {
        self.status.market_condition.get() == Some(market_condition::STRESSED)
    }

    /// In an IPO or privatisation, any lowest and highest price (SUP-10).
    pub fn offer_range(&self) -> Option<(Price, Price)> {
        price_in(self.status.low_px).zip(price_in(self.status.high_px))
    }

    /// Its day so far.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// What its state shows of the book.
    pub fn shown(&self) -> Shown {
        self.shown
    }

    /// A side's levels, best first.
    pub fn levels(&self, side: Side) -> impl Iterator<Item = Level> {
        self.depth.levels(side)
    }

    /// A side's orders in priority order, if the venue publishes single orders.
    pub fn orders(&self, side: Side) -> impl Iterator<Item = Order> {
        self.depth.orders(side)
    }

    fn entries(&self) -> usize {
        1 + self.depth.order_count() + self.depth.levels[0].len() + self.depth.levels[1].len()
    }

    /// `None` if the message cannot be true of this book, which is then of no more use.
    #[inline]
    fn apply(&mut self, message: Message) -> Option<()> {
        match message {
            Message::OrderAdd(it) => self.replace(&it.order_details, 0)?,
            Message::SnapshotOrder(it) => self.replace(&it.order_details, 0)?,
            Message::OrderModifySamePrio(it) => {
                self.replace(&it.order_details, units(it.prev_display_qty)?)?;
            }
            Message::OrderModify(it) => {
                let before = OrderDetails {
                    trd_reg_ts_time_priority: it.trd_reg_ts_prev_time_priority,
                    display_qty: it.prev_display_qty,
                    price: it.prev_price,
                    ..it.order_details
                };
                self.take(&before)?;
                self.replace(&it.order_details, 0)?;
            }
            Message::OrderDelete(it) => self.take(&it.order_details)?,
            Message::OrderMassDelete(_) => self.depth.clear(),
            Message::FullOrderExecution(it) => self.execute(zerocopy::transmute_ref!(it))?,
            Message::PartialOrderExecution(it) => self.execute(it)?,
            Message::TradeReport(it) => self.report(it)?,
            Message::TradeReversal(it) if it.no_md_entries.get() > Some(0) => {
                self.statistics.reverse(units(it.last_qty)?, at_midpoint(it.trade_condition));
            }
            Message::InstrumentStateChange(it) => self.enter(it)?,
            Message::InstrumentSummary(it) => self.summarise(it)?,
            Message::AuctionBbo(it) => {
                let bid = best(it.bid_px, it.bid_ord_type, it.bid_size);
                self.shown =
                    Shown::Best([bid, best(it.offer_px, it.offer_ord_type, it.offer_size)]);
            }
            Message::AuctionClearingPrice(it) => self.shown = Shown::Indicative(indicative(it)?),
            Message::TopOfBook(it) => self.top(it),
            _ => {}
        }
        Some(())
    }

    /// Gives an order a new quantity, if it shows `before`.
    #[inline]
    fn replace(&mut self, order: &OrderDetails, before: u64) -> Option<()> {
        let quantity = units(order.display_qty)?;
        (self.show(order, |_| quantity)? == before).then_some(())
    }

    /// Takes this quantity from an order, if it shows that much.
    #[inline]
    fn take(&mut self, order: &OrderDetails) -> Option<()> {
        let quantity = units(order.display_qty)?;
        (self.show(order, |was| was.saturating_sub(quantity))? >= quantity).then_some(())
    }

    #[inline]
    fn show(&mut self, order: &OrderDetails, new: impl FnOnce(u64) -> u64) -> Option<u64> {
        let side = side_in(order.side)?;
        let key = key(side, price_in(order.price), order.trd_reg_ts_time_priority.get()?);
        Some(self.depth.show(side, key, new).0[0])
    }

    #[inline]
    fn execute(&mut self, it: &wire::PartialOrderExecution) -> Option<()> {
        let print = Print { price: price_in(it.last_px)?, quantity: units(it.last_qty)? };
        self.statistics.add(print, false);
        let wire::PartialOrderExecution { trd_reg_ts_time_priority, side, price, .. } = *it;
        let display_qty = it.last_qty;
        self.take(&OrderDetails {
            trd_reg_ts_time_priority,
            display_qty,
            side,
            price,
            ..Layout::EMPTY
        })
    }

    fn report(&mut self, it: &wire::TradeReport) -> Option<()> {
        let price = price_in(it.last_px)?;
        match (units(it.last_qty)?, it.match_type.get()) {
            (0, Some(match_type::CALL_AUCTION)) => self.statistics.close = Some(price),
            (0, _) => self.statistics = Statistics::starting_from(price),
            (quantity, _) => {
                self.statistics.add(Print { price, quantity }, at_midpoint(it.trade_condition));
            }
        }
        Some(())
    }

    fn enter(&mut self, status: &wire::InstrumentStateChange) -> Option<()> {
        let state = state::decode(status)?;
        if state != self.state {
            self.shown = if state == CONTINUOUS { Shown::Depth } else { Shown::Nothing };
        }
        (self.state, self.status) = (state, *status);
        Some(())
    }

    fn summarise(&mut self, it: &wire::InstrumentSummary) -> Option<()> {
        self.enter(&wire::InstrumentStateChange {
            security_status: it.security_status,
            security_trading_status: it.security_trading_status,
            market_condition: it.market_condition,
            fast_market_indicator: it.fast_market_indicator,
            security_trading_event: it.security_trading_event,
            high_px: it.high_px,
            low_px: it.low_px,
            ..Layout::EMPTY
        })?;
        let day = &mut self.statistics;
        for entry in it.entries.0.get(..usize::from(it.no_md_entries.get()?))? {
            let (price, size) = (price_in(entry.md_entry_px), units(entry.md_entry_size));
            let print = price.zip(size).map(|(price, quantity)| Print { price, quantity });
            match (entry.md_entry_type.get()?, at_midpoint(entry.trade_condition)) {
                (md_entry_type::TRADE, true) => day.midpoint_last = print,
                (md_entry_type::TRADE, false) => day.last = print,
                (md_entry_type::TRADE_VOLUME, true) => day.midpoint_volume = size?,
                (md_entry_type::TRADE_VOLUME, false) => day.volume = size?,
                (md_entry_type::OPENING_PRICE, _) => day.open = price,
                (md_entry_type::CLOSING_PRICE, _) => day.close = price,
                (md_entry_type::HIGH_PRICE, _) => day.high = price,
                (md_entry_type::LOW_PRICE, _) => day.low = price,
                (md_entry_type::PREVIOUS_CLOSING_PRICE, _) => day.previous_close = price,
                _ => {}
            }
        }
        Some(())
    }

    fn top(&mut self, it: &wire::TopOfBook) {
        let level = |price, size, orders: U16| {
            Some(Level {
                limit: price_in(price),
                quantity: units(size)?,
                orders: orders.get()?.into(),
            })
        };
        let bid = level(it.bid_px, it.bid_size, it.number_of_buy_orders);
        let sides = [bid, level(it.offer_px, it.offer_size, it.number_of_sell_orders)];
        if self.state != CONTINUOUS {
            self.shown = Shown::AtClose(sides.map(Option::unwrap_or_default));
            return;
        }
        for (side, level) in Side::BOTH.into_iter().zip(sides) {
            if let Some(Level { limit, quantity, orders }) = level {
                let sum = if orders == 0 { Sum::default() } else { Sum { quantity, orders } };
                self.depth.levels[side as usize].change(key(side, limit, 0).0, |_| sum);
            }
        }
    }
}

fn at_midpoint(condition: U16) -> bool {
    condition.get() == Some(trade_condition::MIDPOINT_PRICE)
}

fn best(price: I64, kind: U8, size: I64) -> Option<Best> {
    let exists = price.get().is_some() || kind.get() == Some(ord_type::MARKET);
    Some(Best { limit: price_in(price), quantity: units(size).filter(|_| exists)? })
}

fn indicative(it: &wire::AuctionClearingPrice) -> Option<Indicative> {
    let side = match it.security_trading_status.get() {
        Some(MARKET_IMBALANCE_BUY) => Some(Side::Buy),
        Some(MARKET_IMBALANCE_SELL) => Some(Side::Sell),
        _ => None,
    };
    let surplus = side.zip(units(it.imbalance_qty));
    Some(Indicative { price: price_in(it.last_px)?, volume: units(it.last_qty)?, surplus })
}

/// The instruments of one product.
#[derive(Debug, Default)]
pub(crate) struct Books {
    pub books: BTreeMap<u64, Book>,
    /// The MsgSeqNum of the last message in them.
    pub sequence: u32,
    /// How many instruments, orders and levels they hold.
    pub entries: usize,
    /// The instrument that a snapshot's orders are for.
    summarised: Option<i64>,
}

impl Books {
    pub(crate) fn at(sequence: u32) -> Books {
        Books { sequence, ..Books::default() }
    }

    /// `None` if the message cannot be true of these books.
    #[inline]
    pub(crate) fn apply(&mut self, message: Message) -> Option<()> {
        let security_id = match message {
            Message::OrderAdd(it) => it.security_id,
            Message::OrderModify(it) => it.security_id,
            Message::OrderModifySamePrio(it) => it.security_id,
            Message::OrderDelete(it) => it.security_id,
            Message::OrderMassDelete(it) => it.security_id,
            Message::FullOrderExecution(it) => it.security_id,
            Message::PartialOrderExecution(it) => it.security_id,
            Message::TradeReport(it) => it.security_id,
            Message::TradeReversal(it) => it.security_id,
            Message::InstrumentStateChange(it) => it.security_id,
            Message::AuctionBbo(it) => it.security_id,
            Message::AuctionClearingPrice(it) => it.security_id,
            Message::TopOfBook(it) => it.security_id,
            Message::SnapshotOrder(_) => self.summarised.into(),
            Message::InstrumentSummary(it) => {
                self.summarised = it.security_id.get();
                it.security_id
            }
            _ => return Some(()),
        };
        let book = self.books.entry(security_id.get()? as u64).or_insert_with(|| {
            self.entries += 1;
            Book::new()
        });
        let before = book.entries();
        let applied = book.apply(message);
        self.entries = self.entries + book.entries() - before;
        applied
    }
}
