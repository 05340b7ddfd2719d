//! The gateway in front of real matchers, with no sockets.

mod day;
mod errands;
mod mutation;
mod orders;
mod quotes;
mod recovery;
mod refusals;
mod rig;
mod seen;
mod session;
mod snapshots;
mod spec;
mod terms;

use uncross_core::{OrderKind, Price, Profile, Side, Terms};
use zerocopy::IntoBytes;

use crate::wire::*;
use rig::*;
use seen::Seen;

/// A field's name, offset and no-value marker.
type Field = (&'static str, usize, Vec<u8>);
pub(crate) type Describe = fn(&'static str, usize, &mut Vec<Field>);

fn fields(describe: Describe) -> Vec<Field> {
    let mut table = Vec::new();
    describe("", 0, &mut table);
    table
}

fn limit(quantity: u64, price: i32) -> Terms {
    Terms::new(quantity, Some(Price::whole(price)))
}

fn with(mut terms: Terms, change: impl FnOnce(&mut Terms)) -> Terms {
    change(&mut terms);
    terms
}

fn of_kind(terms: Terms, kind: OrderKind) -> Terms {
    with(terms, |terms| terms.kind = kind)
}

/// An order in instrument 1.
fn new(id: u64, side: Side, terms: Terms) -> NewOrderSingleRequest {
    NewOrderSingleRequest {
        cl_ord_id: id.into(),
        security_id: 1.into(),
        market_segment_id: PRODUCT.into(),
        ..OrderLayout::with_fields(&OrderFields::encode(side, &terms))
    }
}

fn new_short(id: u64, side: Side, terms: Terms) -> NewOrderSingleShortRequest {
    let request = OrderLayout::with_fields(&OrderFields::encode(side, &terms));
    NewOrderSingleShortRequest { cl_ord_id: id.into(), security_id: 1.into(), ..request }
}

fn replace(old_id: u64, id: u64, side: Side, terms: Terms) -> ModifyOrderSingleRequest {
    ModifyOrderSingleRequest {
        orig_cl_ord_id: old_id.into(),
        cl_ord_id: id.into(),
        security_id: 1.into(),
        market_segment_id: PRODUCT.into(),
        ownership_indicator: 0.into(),
        ..OrderLayout::with_fields(&OrderFields::encode(side, &terms))
    }
}

fn replace_short(old_id: u64, id: u64, side: Side, terms: Terms) -> ModifyOrderSingleShortRequest {
    ModifyOrderSingleShortRequest {
        orig_cl_ord_id: old_id.into(),
        cl_ord_id: id.into(),
        security_id: 1.into(),
        ..OrderLayout::with_fields(&OrderFields::encode(side, &terms))
    }
}

fn cancel(old_id: u64) -> DeleteOrderSingleRequest {
    DeleteOrderSingleRequest {
        orig_cl_ord_id: old_id.into(),
        security_id: 1.into(),
        market_segment_id: PRODUCT.into(),
        ..Layout::EMPTY
    }
}

fn quote_entry(security_id: i64, bid: i32, ask: i32, size: u64) -> QuoteEntry {
    let [bid_px, offer_px] = [bid, ask].map(|price| Price::whole(price).into());
    let size = I64::from_units(size);
    QuoteEntry {
        security_id: security_id.into(),
        bid_px,
        bid_size: size,
        offer_px,
        offer_size: size,
    }
}

fn mass_quote_with(entries: &[QuoteEntry], change: impl FnOnce(&mut MassQuoteRequest)) -> Vec<u8> {
    let mut request = MassQuoteRequest {
        market_segment_id: PRODUCT.into(),
        quote_size_type: values::quote_size_type::OPENSIZE.into(),
        quote_type: values::quote_type::TRADEABLE.into(),
        no_quote_entries: (entries.len() as u8).into(),
        trading_capacity: values::trading_capacity::MARKET_MAKER.into(),
        quote_id: 1.into(),
        ..OrderLayout::with_fields(&OrderFields::encode_parties(&Default::default()))
    };
    change(&mut request);
    let mut bytes = Vec::new();
    request.write_with(entries.as_bytes(), &mut bytes);
    bytes
}

fn mass_quote(id: u64, entries: &[QuoteEntry]) -> Vec<u8> {
    mass_quote_with(entries, |request| request.quote_id = id.into())
}

fn logon(session: u32, password: &str) -> LogonRequest {
    LogonRequest {
        heart_bt_int: 1000.into(),
        party_id_session_id: session.into(),
        default_cstm_appl_ver_id: Text::new(VERSION),
        password: Text::new(password),
        ..Layout::EMPTY
    }
}

fn user_logon(user: u32, password: &str) -> UserLoginRequest {
    UserLoginRequest { username: user.into(), password: Text::new(password), ..Layout::EMPTY }
}

/// ALPHA and BETA, logged on to a `bse-main` market.
fn two_members() -> (Rig, usize, usize) {
    let mut rig = Rig::new(Profile::BseMain);
    let (alpha, beta) = (rig.log_on(ALPHA), rig.log_on(BETA));
    (rig, alpha, beta)
}
