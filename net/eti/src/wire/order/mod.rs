//! An order's terms as ETI's fields, and back. `docs/eti.md` has the table.

use jiff::civil::Date;
use uncross_core::{
    Code, Condition, Distance, OrderKind, Parties, Percent, Price, Restriction, SelfMatch,
    SelfMatchAction, Side, Terms, TradingCapacity, Validity,
};

use super::values::{
    exec_inst, executing_trader_qualifier as qualifier, ord_type, order_origination, time_in_force,
    trading_capacity, trading_session_sub_id as auction,
};
use super::*;

/// The value on the wire of a quantity of 1.
pub const QUANTITY_SCALE: i64 = 10_000;
/// The core's percentages have four more decimals than ETI's.
const PERCENT_FACTOR: i64 = 10_000;
const DIRECT_ACCESS: u8 = order_origination::DIRECT_ACCESS_OR_SPONSORED_ACCESS_CUSTOMER;

const SIDES: [(u8, Side); 2] = [(values::side::BUY, Side::Buy), (values::side::SELL, Side::Sell)];
const FLAGS: [(u8, bool); 2] = [(0, false), (1, true)];
const BY_ALGORITHM: [(u8, bool); 2] = [(qualifier::ALGO, true), (qualifier::HUMAN, false)];
/// Whether the order is persistent, and whether it is book-or-cancel.
const INSTRUCTIONS: [(u8, (bool, bool)); 4] = [
    (exec_inst::H, (true, false)),
    (exec_inst::Q, (false, false)),
    (exec_inst::H_6, (true, true)),
    (exec_inst::Q_6, (false, true)),
];
const RESTRICTIONS: [(u8, Restriction); 4] = [
    (auction::OPENING_AUCTION, Restriction::Opening),
    (auction::CLOSING_AUCTION, Restriction::Closing),
    (auction::INTRADAY_AUCTION, Restriction::Intraday),
    (auction::ANY_AUCTION, Restriction::Auctions),
];
const CAPACITIES: [(u8, TradingCapacity); 5] = [
    (trading_capacity::PRINCIPAL, TradingCapacity::Principal),
    (trading_capacity::CUSTOMER, TradingCapacity::Agent),
    (trading_capacity::MARKET_MAKER, TradingCapacity::MarketMaker),
    (trading_capacity::BROKER_DEALER, TradingCapacity::LiquidityProvider),
    (trading_capacity::RISKLESS_PRINCIPAL, TradingCapacity::RisklessPrincipal),
];

layouts! {
    /// The fields that describe an order, whichever message they are in.
    OrderFields {
        price: I64, order_qty: I64, display_qty: I64, display_low_qty: I64, display_high_qty: I64,
        stop_px: I64, volume_discovery_price: I64, peg_offset_value_abs: I64,
        peg_offset_value_pct: I64, party_id_client_id: U64, party_id_investment_decision_maker: U64,
        executing_trader: U64, expire_date: U32, match_inst_cross_id: U32, appl_seq_indicator: U8,
        side: U8, ord_type: U8, time_in_force: U8, exec_inst: U8, trading_session_sub_id: U8,
        trade_at_close_opt_in: U8, trading_capacity: U8, order_origination: U8,
        party_id_investment_decision_maker_qualifier: U8, executing_trader_qualifier: U8,
        order_attribute_liquidity_provision: U8, price_validity_check_type: U8,
        value_check_type_value: U8, value_check_type_quantity: U8, free_text1: Text<12>,
        free_text2: Text<12>, free_text4: Text<16>,
    }
}

/// A message that has some of the [`OrderFields`].
pub trait OrderLayout: Message {
    /// Those that it has. Without OrdType it is about a limit order.
    fn fields(&self) -> OrderFields;
    /// A message with those of `fields` that it has a place for, and no others.
    fn with_fields(fields: &OrderFields) -> Self;
}

macro_rules! order_layouts {
    ($($message:ident: $($field:ident)*;)*) => {$(
        impl OrderLayout for $message {
            #[inline(always)]
            fn fields(&self) -> OrderFields {
                let mut fields = OrderFields { ord_type: ord_type::LIMIT.into(), ..Layout::EMPTY };
                $(fields.$field = self.$field;)*
                fields
            }

            #[inline(always)]
            fn with_fields(fields: &OrderFields) -> Self {
                Self { $($field: fields.$field,)* ..Self::EMPTY }
            }
        }
    )*};
    // Adds the fields in brackets to each of the messages.
    (@add [] $($done:tt)*) => { order_layouts! { $($done)* } };
    (@add [$first:ident $($rest:ident)*] $($message:ident: $($field:ident)*;)*) => {
        order_layouts! { @add [$($rest)*] $($message: $first $($field)*;)* }
    };
}

order_layouts! {
    @add [
        party_id_investment_decision_maker party_id_investment_decision_maker_qualifier
        executing_trader executing_trader_qualifier trading_capacity match_inst_cross_id
        order_attribute_liquidity_provision price_validity_check_type value_check_type_value
        value_check_type_quantity
    ]
    MassQuoteRequest: ;
    NewOrderSingleShortRequest:
        price order_qty side appl_seq_indicator time_in_force exec_inst party_id_client_id
        order_origination;
    ModifyOrderSingleShortRequest:
        price order_qty side appl_seq_indicator time_in_force exec_inst party_id_client_id
        order_origination;
    NewOrderSingleRequest:
        price order_qty side appl_seq_indicator time_in_force exec_inst party_id_client_id
        order_origination ord_type display_qty display_low_qty display_high_qty stop_px
        volume_discovery_price peg_offset_value_abs peg_offset_value_pct expire_date
        trading_session_sub_id trade_at_close_opt_in free_text1 free_text2 free_text4;
    ModifyOrderSingleRequest:
        price order_qty side appl_seq_indicator time_in_force exec_inst party_id_client_id
        order_origination ord_type display_qty display_low_qty display_high_qty stop_px
        volume_discovery_price peg_offset_value_abs peg_offset_value_pct expire_date
        trading_session_sub_id free_text1 free_text2 free_text4;
}

order_layouts! {
    DeleteOrderSingleRequest:
        party_id_investment_decision_maker party_id_investment_decision_maker_qualifier
        executing_trader executing_trader_qualifier order_origination;
    OrderExecReportBroadcast:
        price order_qty side appl_seq_indicator time_in_force exec_inst ord_type display_qty
        display_low_qty display_high_qty stop_px volume_discovery_price peg_offset_value_abs
        peg_offset_value_pct expire_date trading_session_sub_id trade_at_close_opt_in
        trading_capacity match_inst_cross_id free_text1 free_text2 free_text4;
    DeleteAllOrderRequest:
        party_id_investment_decision_maker party_id_investment_decision_maker_qualifier
        executing_trader executing_trader_qualifier order_origination;
    DeleteAllQuoteRequest:
        party_id_investment_decision_maker party_id_investment_decision_maker_qualifier
        executing_trader executing_trader_qualifier;
    ApproveTesTradeRequest:
        party_id_investment_decision_maker party_id_investment_decision_maker_qualifier
        executing_trader executing_trader_qualifier order_origination party_id_client_id
        trading_capacity order_attribute_liquidity_provision value_check_type_value
        value_check_type_quantity;
}

#[inline]
fn optional<T: Copy>(name: &'static str, field: U8, table: &[(u8, T)]) -> Result<Option<T>, Fault> {
    field.get().map(|_| required(name, field, table)).transpose()
}

#[inline]
fn required<T: Copy>(name: &'static str, field: U8, table: &[(u8, T)]) -> Result<T, Fault> {
    let found = table.iter().find(|(value, _)| field == U8::new(*value));
    found.map(|(_, meaning)| *meaning).ok_or_else(|| Fault::unserved(name, field.get()))
}

#[inline]
fn encode<T: PartialEq>(meaning: T, table: &[(u8, T)]) -> U8 {
    table.iter().find(|(_, other)| *other == meaning).map(|(value, _)| *value).into()
}

#[inline]
pub(crate) fn side(side: Side) -> U8 {
    encode(side, &SIDES)
}

#[inline]
pub(crate) fn code(code: Option<Code>) -> U64 {
    code.map(Code::get).into()
}

/// Saturates far above the largest quantity that the core takes.
#[inline]
pub(crate) fn quantity(units: u64) -> I64 {
    (units.min((i64::MAX / QUANTITY_SCALE) as u64) as i64 * QUANTITY_SCALE).into()
}

impl From<Price> for I64 {
    #[inline]
    fn from(price: Price) -> I64 {
        price.raw().into()
    }
}

impl From<Option<Price>> for I64 {
    #[inline]
    fn from(price: Option<Price>) -> I64 {
        price.map(Price::raw).into()
    }
}

impl I64 {
    /// The field as a price.
    #[inline]
    pub fn price(self) -> Option<Price> {
        self.get().map(Price::from_raw)
    }

    /// A quantity of `units`. One too large for the field stays too large for any order.
    #[inline]
    pub fn from_units(units: u64) -> I64 {
        quantity(units)
    }

    /// The field as a quantity.
    ///
    /// # Errors
    /// If it is negative or a fraction. The fault has `name` for the field.
    #[inline]
    pub fn units(self, name: &'static str) -> Result<Option<u64>, Fault> {
        match self.get() {
            Some(raw) if raw < 0 || raw % QUANTITY_SCALE != 0 => {
                Err(Fault::value(name, raw, "must be whole units, each 10000, and not negative"))
            }
            raw => Ok(raw.map(|raw| (raw / QUANTITY_SCALE) as u64)),
        }
    }
}

impl From<Date> for U32 {
    fn from(date: Date) -> U32 {
        let [year, month, day] = [date.year(), date.month().into(), date.day().into()];
        u32::try_from(i32::from(year) * 10_000 + i32::from(month * 100 + day)).ok().into()
    }
}

impl U32 {
    /// The field as a date.
    ///
    /// # Errors
    /// If it is none. The fault has `name` for the field.
    pub fn date(self, name: &'static str) -> Result<Option<Date>, Fault> {
        let Some(digits) = self.get() else { return Ok(None) };
        let date = |year| Date::new(year, (digits / 100 % 100) as i8, (digits % 100) as i8).ok();
        (i16::try_from(digits / 10_000).ok().and_then(date).map(Some))
            .ok_or_else(|| Fault::value(name, digits, "is not a date as YYYYMMDD"))
    }
}

impl From<Side> for U8 {
    fn from(which: Side) -> U8 {
        side(which)
    }
}

impl U8 {
    /// The field as a side.
    ///
    /// # Errors
    /// If it is neither buy nor sell.
    pub fn side(self) -> Result<Option<Side>, Fault> {
        optional("Side", self, &SIDES)
    }
}

mod decode;
mod encode;
mod words;
