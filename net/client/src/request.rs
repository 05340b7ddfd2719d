//! From requests to messages. A function that fails has written nothing.

use uncross_core::{
    Instrument, OrderKind, OrderRef, Parties, Price, Side, Terms, TradingCapacity, Validity,
};
use uncross_eti::wire::values::{
    appl_usage_orders, order_routing_indicator, quote_size_type, quote_type,
};
use uncross_eti::wire::*;
use zerocopy::IntoBytes;

use crate::{Error, Logon};

/// An instrument, as ETI names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Security {
    /// Its SecurityID.
    pub security_id: u64,
    /// Its product's MarketSegmentID. ETI requires it, but an uncross venue does so only in quotes.
    pub product_id: Option<u32>,
}

impl Security {
    /// An instrument of this product.
    pub fn new(security_id: u64, product_id: impl Into<Option<u32>>) -> Security {
        Security { security_id, product_id: product_id.into() }
    }

    #[inline]
    pub(crate) fn fields(self) -> Result<(I64, I32), Error> {
        let product_id = self.product_id.map(i32::try_from).transpose();
        match (i64::try_from(self.security_id), product_id) {
            (Ok(security_id), Ok(product_id)) => Ok((security_id.into(), product_id.into())),
            _ => Err(invalid("a security id has at most 63 bits, and a product id 31")),
        }
    }
}

impl From<&Instrument> for Security {
    fn from(instrument: &Instrument) -> Security {
        Security::new(instrument.security_id, instrument.product_id)
    }
}

/// A market maker's quote in one instrument. It replaces the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quote {
    /// The instrument.
    pub security: Security,
    /// The bid and the ask, each a price and a quantity; `None` withdraws the quote.
    pub sides: Option<[(Price, u64); 2]>,
}

impl Quote {
    /// A bid and an ask, each a price and a quantity.
    pub fn new(security: Security, bid: (Price, u64), ask: (Price, u64)) -> Quote {
        Quote { security, sides: Some([bid, ask]) }
    }

    /// Withdraws the quote in this instrument.
    pub fn withdrawn(security: Security) -> Quote {
        Quote { security, sides: None }
    }
}

pub(crate) fn session_logon(header: RequestHeader, logon: &Logon) -> Result<LogonRequest, Error> {
    Ok(LogonRequest {
        header,
        heart_bt_int: u32::try_from(logon.heartbeat.as_millis()).unwrap_or(u32::MAX - 1).into(),
        party_id_session_id: logon.session.into(),
        default_cstm_appl_ver_id: Text::new(VERSION),
        password: password(&logon.session_password)?,
        appl_usage_orders: appl_usage_orders::AUTOMATED.into(),
        appl_usage_quotes: appl_usage_orders::AUTOMATED.into(),
        order_routing_indicator: order_routing_indicator::NO.into(),
        application_system_name: Text::new(env!("CARGO_PKG_NAME")),
        application_system_version: Text::new(env!("CARGO_PKG_VERSION")),
        application_system_vendor: Text::new("uncross"),
        ..Layout::EMPTY
    })
}

pub(crate) fn user_logon(header: RequestHeader, logon: &Logon) -> Result<UserLoginRequest, Error> {
    let (username, password) = (logon.user.into(), password(&logon.user_password)?);
    Ok(UserLoginRequest { header, username, password, ..Layout::EMPTY })
}

fn password(text: &str) -> Result<Text<32>, Error> {
    Some(Text::new(text))
        .filter(|field| !text.is_empty() && field.get() == text.as_bytes())
        .ok_or_else(|| invalid("a password has 1 to 32 characters"))
}

#[inline]
pub(crate) fn enter(
    header: RequestHeader,
    security: Security,
    id: Option<u64>,
    (side, terms): (Side, &Terms),
    out: &mut Vec<u8>,
) -> Result<(), Error> {
    let (security_id, market_segment_id) = security.fields()?;
    let (cl_ord_id, fields) = (order_id(id)?, fields(side, terms)?);
    if id.is_some() && fits_short(terms) && !fields.has_words() {
        let request = OrderLayout::with_fields(&fields);
        NewOrderSingleShortRequest { header, security_id, cl_ord_id, ..request }.write(out);
    } else {
        let request = OrderLayout::with_fields(&fields);
        NewOrderSingleRequest { header, security_id, market_segment_id, cl_ord_id, ..request }
            .write(out);
    }
    Ok(())
}

#[inline]
pub(crate) fn replace(
    header: RequestHeader,
    security: Security,
    (order, id): (OrderRef, Option<u64>),
    (side, terms): (Side, &Terms),
    out: &mut Vec<u8>,
) -> Result<(), Error> {
    let (security_id, market_segment_id) = security.fields()?;
    let (cl_ord_id, fields) = (order_id(id)?, fields(side, terms)?);
    let (order_id, orig_cl_ord_id) = reference(order);
    if matches!(order, OrderRef::Client(_)) && fits_short(terms) && !fields.has_words() {
        let request = OrderLayout::with_fields(&fields);
        ModifyOrderSingleShortRequest { header, security_id, cl_ord_id, orig_cl_ord_id, ..request }
            .write(out);
        return Ok(());
    }
    let request = ModifyOrderSingleRequest {
        header,
        order_id,
        cl_ord_id,
        orig_cl_ord_id,
        security_id,
        market_segment_id,
        ownership_indicator: 0.into(),
        ..OrderLayout::with_fields(&fields)
    };
    request.write(out);
    Ok(())
}

#[inline]
pub(crate) fn cancel(
    header: RequestHeader,
    security: Security,
    order: OrderRef,
    out: &mut Vec<u8>,
) -> Result<(), Error> {
    let (security_id, market_segment_id) = security.fields()?;
    let (order_id, orig_cl_ord_id) = reference(order);
    let request = DeleteOrderSingleRequest {
        header,
        order_id,
        orig_cl_ord_id,
        security_id,
        market_segment_id,
        ..Layout::EMPTY
    };
    request.write(out);
    Ok(())
}

pub(crate) fn quote(
    header: RequestHeader,
    quote_id: u64,
    quotes: &[Quote],
    out: &mut Vec<u8>,
) -> Result<(), Error> {
    let product_id = quotes.first().and_then(|quote| quote.security.product_id);
    let one_product = quotes.iter().all(|quote| quote.security.product_id == product_id);
    if product_id.is_none() || !one_product || quotes.len() > GROUP_MAX {
        return Err(invalid("a request has 1 to 100 quotes, all with the same product id"));
    }
    let entry = |quote: &Quote| {
        let none = [(I64::EMPTY, I64::from_units(0)); 2];
        let [(bid_px, bid_size), (offer_px, offer_size)] = quote.sides.map_or(none, |sides| {
            sides.map(|(price, quantity)| (price.into(), I64::from_units(quantity)))
        });
        let (security_id, _) = quote.security.fields()?;
        Ok(QuoteEntry { security_id, bid_px, bid_size, offer_px, offer_size })
    };
    let entries = quotes.iter().map(entry).collect::<Result<Vec<_>, Error>>()?;
    let mut parties = Parties::default();
    parties.capacity = TradingCapacity::MarketMaker;
    let request = MassQuoteRequest {
        header,
        quote_id: quote_id.into(),
        market_segment_id: quotes[0].security.fields()?.1,
        quote_size_type: quote_size_type::OPENSIZE.into(),
        quote_type: quote_type::TRADEABLE.into(),
        no_quote_entries: (entries.len() as u8).into(),
        ..OrderLayout::with_fields(&OrderFields::encode_parties(&parties))
    };
    request.write_with(entries.as_bytes(), out);
    Ok(())
}

/// The fields, if the venue will read exactly these terms from them.
#[inline]
fn fields(side: Side, terms: &Terms) -> Result<OrderFields, Error> {
    let fields = OrderFields::encode(side, terms);
    match fields.decode() {
        Ok((_, read)) if read == *terms => Ok(fields),
        Ok((_, read)) => Err(not_carried(terms, &read)),
        Err(fault) => Err(Error::Invalid(format!("ETI cannot carry this order: {fault}"))),
    }
}

#[cold]
fn not_carried(terms: &Terms, read: &Terms) -> Error {
    let parts = [
        (read.quantity != terms.quantity, "a quantity this large"),
        (read.kind != terms.kind, "this type of order"),
        (read.validity != terms.validity, "this validity together with these terms"),
    ];
    let part = parts.iter().find(|(differs, _)| *differs).map_or("these terms", |(_, name)| name);
    Error::Invalid(format!("ETI cannot carry {part}"))
}

#[inline]
fn fits_short(terms: &Terms) -> bool {
    matches!(terms.kind, OrderKind::Plain)
        && terms.limit.is_some()
        && !matches!(terms.validity, Validity::Gtd(_))
        && terms.only.is_none()
        && !terms.trade_at_close
}

#[inline]
fn order_id(id: Option<u64>) -> Result<U64, Error> {
    match id {
        Some(u64::MAX) => Err(invalid("a client order id is below 18446744073709551615")),
        id => Ok(id.into()),
    }
}

/// OrderID and OrigClOrdID.
#[inline]
fn reference(order: OrderRef) -> (U64, U64) {
    match order {
        OrderRef::Order(id) => (id.0.into(), U64::EMPTY),
        OrderRef::Client(id) => (U64::EMPTY, id.get().into()),
    }
}

#[cold]
pub(crate) fn invalid(why: &str) -> Error {
    Error::Invalid(why.to_owned())
}
