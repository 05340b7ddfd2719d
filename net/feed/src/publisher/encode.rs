//! Public values as messages. An optional time that could tell a new order from a new peak or a
//! triggered stop is left out.

use uncross_core::{Phase, Price, Side, TradeId, TradeKind};

use super::snapshot::Heading;
use crate::view::at_midpoint;
use crate::wire::values::security_trading_status::{MARKET_IMBALANCE_BUY, MARKET_IMBALANCE_SELL};
use crate::wire::values::{cross_request_type, match_sub_type, match_type, md_entry_type};
use crate::wire::values::{ord_type, product_complex, trade_condition};
use crate::wire::*;
use crate::{Best, Indicative, Level, Order, Print, PublicTrade, State, Statistics};

/// The instrument and the time that a message is about.
#[derive(Clone, Copy)]
pub(super) struct About {
    pub security_id: I64,
    pub time: U64,
}

fn kind_of(limit: Option<Price>) -> U8 {
    limit.is_none().then_some(ord_type::MARKET).into()
}

#[inline]
pub(super) fn details(order: Order) -> OrderDetails {
    OrderDetails {
        trd_reg_ts_time_priority: order.priority_ns.into(),
        display_qty: quantity(order.quantity),
        side: side(order.side),
        ord_type: kind_of(order.limit),
        price: price(order.limit),
        ..Layout::EMPTY
    }
}

/// As ETI's FillMatchID.
#[inline]
fn match_id(id: TradeId) -> U32 {
    ((id.0 % u64::from(u32::MAX)) as u32).into()
}

fn condition(kind: TradeKind) -> U16 {
    let at_close = (kind == TradeKind::TradeAtClose).then_some(trade_condition::TRADE_AT_CLOSE);
    at_midpoint(kind).then_some(trade_condition::MIDPOINT_PRICE).or(at_close).into()
}

impl About {
    #[inline]
    pub(super) fn new(security_id: u64, time_ns: u64) -> About {
        About { security_id: (security_id as i64).into(), time: time_ns.into() }
    }

    #[inline]
    pub(super) fn add(self, order: Order) -> OrderAdd {
        OrderAdd { security_id: self.security_id, order_details: details(order), ..Layout::EMPTY }
    }

    pub(super) fn modify(self, was: Order, order: Order) -> OrderModify {
        OrderModify {
            trd_reg_ts_time_in: self.time,
            trd_reg_ts_prev_time_priority: was.priority_ns.into(),
            prev_price: price(was.limit),
            prev_display_qty: quantity(was.quantity),
            security_id: self.security_id,
            order_details: details(order),
            ..Layout::EMPTY
        }
    }

    pub(super) fn resize(self, order: Order, was: u64) -> OrderModifySamePrio {
        OrderModifySamePrio {
            trd_reg_ts_time_in: self.time,
            transact_time: self.time,
            prev_display_qty: quantity(was),
            security_id: self.security_id,
            order_details: details(order),
            ..Layout::EMPTY
        }
    }

    #[inline]
    pub(super) fn delete(self, order: Order) -> OrderDelete {
        let About { security_id, time: transact_time } = self;
        OrderDelete { transact_time, security_id, order_details: details(order), ..Layout::EMPTY }
    }

    pub(super) fn mass_delete(self) -> OrderMassDelete {
        OrderMassDelete { security_id: self.security_id, transact_time: self.time, ..Layout::EMPTY }
    }

    /// Still without a quantity or price. It covers only visible orders, so none of it is hidden.
    pub(super) fn summary(self, aggressor: Side) -> ExecutionSummary {
        ExecutionSummary {
            security_id: self.security_id,
            aggressor_time: self.time,
            exec_id: self.time,
            aggressor_side: side(aggressor),
            resting_hidden_qty: quantity(0),
            resting_cxl_qty: quantity(0),
            ..Layout::EMPTY
        }
    }

    /// A full execution differs only in its template.
    #[inline]
    pub(super) fn execution(self, trade: &PublicTrade, left: Order) -> PartialOrderExecution {
        let templates =
            [PartialOrderExecution::EMPTY.template_id, FullOrderExecution::EMPTY.template_id];
        PartialOrderExecution {
            template_id: templates[usize::from(left.quantity == 0)],
            side: side(left.side),
            ord_type: kind_of(left.limit),
            trd_match_id: match_id(trade.id),
            price: price(left.limit),
            trd_reg_ts_time_priority: left.priority_ns.into(),
            security_id: self.security_id,
            last_qty: quantity(trade.print.quantity),
            last_px: price(trade.print.price),
            ..Layout::EMPTY
        }
    }

    /// A price without turnover: as it stands, a reference price.
    pub(super) fn reference(self, last: Price) -> TradeReport {
        TradeReport {
            security_id: self.security_id,
            transact_time: self.time,
            last_qty: quantity(0),
            last_px: price(last),
            ..Layout::EMPTY
        }
    }

    pub(super) fn close(self, close: Price) -> TradeReport {
        TradeReport {
            match_type: match_type::CALL_AUCTION.into(),
            match_sub_type: match_sub_type::CLOSING_AUCTION.into(),
            ..self.reference(close)
        }
    }

    pub(super) fn report(self, trade: &PublicTrade, call: Option<Phase>) -> TradeReport {
        let auction = matches!(trade.kind, TradeKind::Auction | TradeKind::Balancing);
        let which = call.map(|call| match call.into() {
            State::In(Phase::OpeningAuction) => match_sub_type::OPENING_AUCTION,
            State::In(Phase::ClosingAuction) => match_sub_type::CLOSING_AUCTION,
            State::In(Phase::VolatilityInterruption) => match_sub_type::CIRCUIT_BREAKER_AUCTION,
            State::In(Phase::Ipo) => match_sub_type::IPO_AUCTION,
            _ => match_sub_type::INTRADAY_AUCTION,
        });
        TradeReport {
            last_qty: quantity(trade.print.quantity),
            trd_match_id: match_id(trade.id),
            match_type: auction.then_some(match_type::CALL_AUCTION).into(),
            match_sub_type: which.into(),
            trade_condition: condition(trade.kind),
            ..self.reference(trade.print.price)
        }
    }

    /// With `today`'s statistics it restates the last price, which says that it bears on them.
    pub(super) fn reversal(
        self,
        id: TradeId,
        trade: Option<(Print, TradeKind)>,
        today: Option<&Statistics>,
    ) -> TradeReversal {
        let unknown = (Print { price: Price::default(), quantity: 0 }, TradeKind::Continuous);
        let (print, kind) = trade.unwrap_or(unknown);
        let last =
            today.and_then(|day| if at_midpoint(kind) { day.midpoint_last } else { day.last });
        let mut message = TradeReversal {
            security_id: self.security_id,
            transact_time: self.time,
            last_qty: quantity(print.quantity),
            last_px: price(print.price),
            trd_match_id: match_id(id),
            trade_condition: condition(kind),
            no_md_entries: u8::from(last.is_some()).into(),
            ..Layout::EMPTY
        };
        if let Some(last) = last {
            message.entries.0[0] = TradeEntry {
                md_entry_px: price(last.price),
                md_entry_size: quantity(last.quantity),
                md_entry_type: md_entry_type::TRADE.into(),
                ..Layout::EMPTY
            };
        }
        message
    }

    /// MM-6: the side and quantity are for market makers only.
    pub(super) fn quote_request(self) -> QuoteRequest {
        QuoteRequest { security_id: self.security_id, transact_time: self.time, ..Layout::EMPTY }
    }

    pub(super) fn cross_request(self, size: u64) -> CrossRequest {
        CrossRequest {
            security_id: self.security_id,
            last_qty: quantity(size),
            cross_request_type: cross_request_type::CROSS_ANNOUNCEMENT.into(),
            transact_time: self.time,
            ..Layout::EMPTY
        }
    }

    pub(super) fn clearing_price(self, it: Indicative) -> AuctionClearingPrice {
        let imbalance = |(side, _)| [MARKET_IMBALANCE_BUY, MARKET_IMBALANCE_SELL][side as usize];
        AuctionClearingPrice {
            transact_time: self.time,
            security_id: self.security_id,
            last_px: price(it.price),
            last_qty: quantity(it.volume),
            imbalance_qty: it.surplus.map_or(I64::EMPTY, |(_, surplus)| quantity(surplus)),
            security_trading_status: it.surplus.map::<u8, _>(imbalance).into(),
            ..Layout::EMPTY
        }
    }

    pub(super) fn best(self, sides: [Option<Best>; 2]) -> AuctionBbo {
        let [(bid_px, bid_size, bid_ord_type), (offer_px, offer_size, offer_ord_type)] =
            sides.map(|best| match best {
                Some(best) => (price(best.limit), quantity(best.quantity), kind_of(best.limit)),
                None => (I64::EMPTY, I64::EMPTY, U8::EMPTY),
            });
        let About { security_id, time: transact_time } = self;
        AuctionBbo {
            transact_time,
            security_id,
            bid_px,
            offer_px,
            bid_size,
            offer_size,
            bid_ord_type,
            offer_ord_type,
            ..Layout::EMPTY
        }
    }

    pub(super) fn top(self, sides: [Option<Level>; 2]) -> TopOfBook {
        let [
            (bid_px, bid_size, number_of_buy_orders),
            (offer_px, offer_size, number_of_sell_orders),
        ] = sides.map(|level| match level {
            Some(it) => (price(it.limit), quantity(it.quantity), count(it.orders as usize)),
            None => (I64::EMPTY, I64::EMPTY, U16::EMPTY),
        });
        let About { security_id, time: transact_time } = self;
        TopOfBook {
            transact_time,
            security_id,
            bid_px,
            offer_px,
            bid_size,
            offer_size,
            number_of_buy_orders,
            number_of_sell_orders,
            ..Layout::EMPTY
        }
    }

    pub(super) fn level(self, side: Side, level: Level) -> TopOfBook {
        self.top(Side::BOTH.map(|it| (it == side).then_some(level)))
    }

    pub(super) fn instrument(self, heading: &Heading) -> InstrumentSummary {
        let status = &heading.status;
        let mut summary = InstrumentSummary {
            security_id: self.security_id,
            last_update_time: self.time,
            tot_no_orders: count(heading.orders),
            security_status: status.security_status,
            security_trading_status: status.security_trading_status,
            market_condition: status.market_condition,
            fast_market_indicator: status.fast_market_indicator,
            security_trading_event: status.security_trading_event,
            high_px: status.high_px,
            low_px: status.low_px,
            product_complex: product_complex::SIMPLE_INSTRUMENT.into(),
            ..Layout::EMPTY
        };
        let places = summary.entries.0.iter_mut().zip(entries(&heading.statistics));
        summary.no_md_entries = (places.map(|(place, entry)| *place = entry).count() as u8).into();
        summary
    }
}

fn entries(day: &Statistics) -> impl Iterator<Item = InstrumentEntry> {
    use md_entry_type::*;
    let entry = |kind: u8, at: Option<Price>, size: Option<u64>, midpoint: bool| InstrumentEntry {
        md_entry_px: price(at),
        md_entry_size: size.map_or(I64::EMPTY, quantity),
        md_entry_type: kind.into(),
        trade_condition: midpoint.then_some(trade_condition::MIDPOINT_PRICE).into(),
        ..Layout::EMPTY
    };
    let prices = [
        (OPENING_PRICE, day.open),
        (CLOSING_PRICE, day.close),
        (HIGH_PRICE, day.high),
        (LOW_PRICE, day.low),
        (PREVIOUS_CLOSING_PRICE, day.previous_close),
    ];
    let prices = prices.map(|(kind, price)| price.map(|_| entry(kind, price, None, false)));
    let trades = [(day.last, day.volume, false), (day.midpoint_last, day.midpoint_volume, true)];
    let trades = trades.map(|(last, volume, midpoint)| {
        let last =
            last.map(|last| entry(TRADE, Some(last.price), Some(last.quantity), midpoint))?;
        Some([last, entry(TRADE_VOLUME, None, Some(volume), midpoint)])
    });
    trades.into_iter().flatten().flatten().chain(prices.into_iter().flatten())
}
