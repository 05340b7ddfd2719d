//! One side of a trade as its member's message. The book's and the off-book one share most fields.

use jiff::civil::{Date, Weekday};
use serde::{Deserialize, Serialize};
use uncross_core::{Instrument, Parties, Price, Side, TradeId, TradingCapacity, TradingDay};

use super::*;
use crate::wire::values::{delivery_type, trade_report_type, transfer_reason};

/// The layouts require settlement details, which the venue does not have.
const KV_NUMBER: &str = "0000";
const SETTLEMENT_LOCATION: &str = "INT";

/// Who is behind an order, or one side of an off-book trade.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Holder {
    /// `None` where the member approves without being asked.
    pub(super) session: Option<SessionId>,
    pub(super) user: u32,
    pub(super) parties: Parties,
}

pub(super) struct Confirmation<'a> {
    pub(super) directory: &'a Directory,
    pub(super) instrument: &'a Instrument,
    pub(super) market_id: u16,
    pub(super) time_ns: u64,
    pub(super) settlement_date: Date,
    pub(super) id: TradeId,
    pub(super) price: Price,
    pub(super) quantity: u64,
    /// The buyer and the seller.
    pub(super) members: [MemberId; 2],
}

/// SET-1. For a day that names none, it is the weekday after the next trading day.
pub(super) fn settlement_date(&TradingDay { next_date, settlement_date, .. }: &TradingDay) -> Date {
    let is_weekday = |date: &Date| !matches!(date.weekday(), Weekday::Saturday | Weekday::Sunday);
    let later = || next_date.series(jiff::Span::new().days(1)).skip(1).find(is_weekday);
    settlement_date.or_else(later).unwrap_or(next_date)
}

/// An amount with 8 decimals. One that the field cannot hold is absent.
fn amount(cents: Option<i128>) -> I64 {
    cents.and_then(|cents| i64::try_from(cents.checked_mul(1_000_000)?).ok()).into()
}

/// What both messages can do.
pub(super) trait Confirms: Message {
    fn of(trade: &Confirmation<'_>, side: Side, holder: &Holder) -> Self;
    fn set_parties(&mut self, parties: &Parties);
    /// Makes it say that the trade is cancelled, or with `parties` that this side is corrected.
    fn revise(&mut self, time_ns: u64, parties: Option<&Parties>);
}

macro_rules! confirms {
    ($($message:ident: $capacity:expr;)*) => {$(
        impl Confirms for $message {
            fn of(trade: &Confirmation<'_>, side: Side, holder: &Holder) -> Self {
                let members = [side, side.opposite()].map(|side| trade.members[side as usize]);
                let [firm, other] = members.map(|member| trade.directory.member_code(member));
                let [unit, other_unit] = members.map(|member| U32::new(member.0 + 1));
                let account = |code: Text<5>| Text::new(&String::from_utf8_lossy(code.get()));
                let (units, on) = (trade.quantity, trade.settlement_date);
                let money = trade.instrument.settlement(units, trade.price, on);
                // The field is required, so a bond with no terms gets its value alone.
                let clean = || trade.instrument.value(units, trade.price, Some(on)) / 1_000_000;
                let total = amount(Some(money.map_or_else(clean, |it| it.amount_cents())));
                let bond = trade.instrument.bond.as_ref();
                let interest = money.filter(|_| bond.is_some());
                let (trade_id, side_trade_id) = stream::trade_ids(trade.id, side);
                let currency = Some(&*trade.instrument.currency).filter(|it| !it.is_empty());
                let session = holder.session.map(|id| trade.directory.session(id).number);
                let mut message = $message {
                    security_id: i64::try_from(trade.instrument.security_id).ok().into(),
                    market_segment_id: i32::try_from(trade.instrument.product_id).ok().into(),
                    last_px: trade.price.into(),
                    last_qty: quantity(trade.quantity),
                    settl_curr_amt: total.get().unwrap_or(i64::MAX).into(),
                    accrued_interes_amt: amount(interest.map(|it| it.interest_cents)),
                    num_days_interest: interest.map(|it| it.accrual.map_or(0, |it| it.days)).into(),
                    // It has 7 decimals.
                    coupon_rate: bond.map(|it| (it.coupon.raw() + 5) / 10).into(),
                    settl_currency: Text::new(currency.unwrap_or("XXX")),
                    settl_date: trade.settlement_date.into(),
                    transact_time: trade.time_ns.into(),
                    trade_id: trade_id.into(),
                    side_trade_id: side_trade_id.into(),
                    last_mkt: trade.market_id.into(),
                    side: side.into(),
                    trade_report_type: trade_report_type::SUBMIT.into(),
                    transfer_reason: transfer_reason::OWNER.into(),
                    delivery_type: delivery_type::GS.into(),
                    root_party_id_session_id: session.into(),
                    root_party_id_executing_trader: holder.user.into(),
                    root_party_executing_trader: trader_name(holder.user),
                    root_party_id_executing_unit: unit,
                    root_party_id_settlement_unit: unit,
                    root_party_id_clearing_unit: unit,
                    root_party_id_contra_unit: other_unit,
                    root_party_executing_firm: firm,
                    root_party_clearing_firm: firm,
                    root_party_settlement_firm: firm,
                    root_party_contra_firm: other,
                    root_party_executing_firm_kv_number: Text::new(KV_NUMBER),
                    root_party_contra_firm_kv_number: Text::new(KV_NUMBER),
                    root_party_settlement_account: account(firm),
                    root_party_contra_settlement_account: account(other),
                    root_party_settlement_location: Text::new(SETTLEMENT_LOCATION),
                    ..Layout::EMPTY
                };
                message.set_parties(&holder.parties);
                message
            }

            fn set_parties(&mut self, parties: &Parties) {
                let (mut parties, capacity) = (*parties, $capacity);
                parties.capacity = capacity(parties.capacity);
                let it = OrderFields::encode_parties(&parties);
                self.trading_capacity = it.trading_capacity;
                self.root_party_id_client_id = it.party_id_client_id;
                self.root_party_id_investment_decision_maker = it.party_id_investment_decision_maker;
                self.root_party_id_investment_decision_maker_qualifier =
                    it.party_id_investment_decision_maker_qualifier;
                self.executing_trader = it.executing_trader;
                self.executing_trader_qualifier = it.executing_trader_qualifier;
                self.order_origination = it.order_origination;
                self.order_attribute_liquidity_provision = it.order_attribute_liquidity_provision;
            }

            fn revise(&mut self, time_ns: u64, parties: Option<&Parties>) {
                use trade_report_type::{NO_WAS_REPLACED, TRADE_BREAK};
                (self.transact_time, self.orig_trade_id) = (time_ns.into(), self.trade_id);
                self.trade_report_type = parties.map_or(TRADE_BREAK, |_| NO_WAS_REPLACED).into();
                parties.into_iter().for_each(|parties| self.set_parties(parties));
            }
        }
    )*};
}

confirms! {
    TradeBroadcast: |capacity| capacity;
    TesTradeBroadcast: |capacity| match capacity {
        TradingCapacity::LiquidityProvider => TradingCapacity::MarketMaker,
        other => other,
    };
}
