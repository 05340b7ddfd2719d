//! The requests that are not about one order or quote.

use jiff::civil::Date;
use uncross_core::{Parties, Price, Side};
use uncross_eti::wire::values::{rfq_publish_indicator, trade_report_type, trd_type};
use uncross_eti::wire::*;
use zerocopy::IntoBytes;

use crate::request::invalid;
use crate::{Client, Entry, Error, Security};

/// Which orders to cancel. A filter that is `None` lets everything through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MassCancel {
    /// The product. Only an instrument can do without it.
    pub product_id: Option<u32>,
    /// The instrument.
    pub security_id: Option<u64>,
    /// The side.
    pub side: Option<Side>,
    /// The limit.
    pub limit: Option<Price>,
    /// The trader who entered or last changed them.
    pub user: Option<u32>,
    /// Another session of the member, instead of this one.
    pub session: Option<u32>,
}

impl MassCancel {
    /// All of the session's orders in a product.
    pub fn product(product_id: u32) -> MassCancel {
        MassCancel { product_id: Some(product_id), ..MassCancel::default() }
    }

    /// All of them in an instrument.
    pub fn instrument(Security { security_id, product_id }: Security) -> MassCancel {
        MassCancel { product_id, security_id: Some(security_id), ..MassCancel::default() }
    }
}

/// An off-book trade to enter (TES-1).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OffBook {
    /// The instrument.
    pub security: Security,
    /// The codes of the buyer and the seller. One of them is the sender's member.
    pub members: [String; 2],
    /// The price.
    pub price: Price,
    /// How much.
    pub quantity: u64,
    /// The settlement date, where the parties may choose it (TES-4).
    pub settlement_date: Option<Date>,
    /// Whether it is large in scale (TES-5).
    pub large_in_scale: bool,
}

impl OffBook {
    /// An ordinary trade between a buyer and a seller.
    pub fn new(security: Security, members: [&str; 2], price: Price, quantity: u64) -> OffBook {
        let members = members.map(String::from);
        OffBook { security, members, price, quantity, settlement_date: None, large_in_scale: false }
    }
}

fn kind(large_in_scale: bool) -> U16 {
    if large_in_scale { trd_type::LIS } else { trd_type::OTC }.into()
}

fn firm(code: &str) -> Result<Text<5>, Error> {
    Some(Text::new(code))
        .filter(|field| !code.is_empty() && field.get() == code.as_bytes())
        .ok_or_else(|| invalid("a member's code has 1 to 5 characters"))
}

fn product(product_id: u32) -> Result<I32, Error> {
    Ok(Security::new(0, product_id).fields()?.1)
}

/// A request with nobody named behind it.
fn unattributed<M: OrderLayout>() -> M {
    M::with_fields(&OrderFields::encode_parties(&Parties::default()))
}

impl Client {
    /// Queues a mass cancel, which also catches the orders queued before it. The answer is
    /// [`Report::Cancelled`](crate::Report).
    pub fn cancel_orders(&mut self, which: &MassCancel) -> Result<u32, Error> {
        let security = Security::new(which.security_id.unwrap_or_default(), which.product_id);
        let (security_id, market_segment_id) = security.fields()?;
        self.send(|header| DeleteAllOrderRequest {
            header,
            security_id: which.security_id.map_or(I64::EMPTY, |_| security_id),
            market_segment_id,
            price: which.limit.into(),
            side: which.side.map_or(U8::EMPTY, U8::from),
            target_party_id_session_id: which.session.into(),
            target_party_id_executing_trader: which.user.into(),
            ..unattributed()
        })
    }

    /// Queues the withdrawal of all quotes in a product: this session's, or another's of the member.
    pub fn cancel_quotes(&mut self, product_id: u32, session: Option<u32>) -> Result<u32, Error> {
        let (market_segment_id, target_party_id_session_id) =
            (product(product_id)?, session.into());
        self.send(|header| DeleteAllQuoteRequest {
            header,
            market_segment_id,
            target_party_id_session_id,
            ..unattributed()
        })
    }

    /// Queues a request for quote. The instrument's market makers learn who asks (MM-6).
    pub fn request_quote(
        &mut self,
        security: Security,
        side: Option<Side>,
        quantity: Option<u64>,
    ) -> Result<u32, Error> {
        let (security_id, market_segment_id) = security.fields()?;
        self.send(|header| RfqRequest {
            header,
            security_id,
            market_segment_id,
            order_qty: quantity.map_or(I64::EMPTY, I64::from_units),
            side: side.map_or(U8::EMPTY, U8::from),
            rfq_publish_indicator: rfq_publish_indicator::MARKET_DATA_AND_DESIGNATED_SPONSOR.into(),
            rfq_requester_disclosure_instruction: 1.into(),
            ..Layout::EMPTY
        })
    }

    /// Queues a cross request. Its orders, with `cross` set, follow in 5 to 35 seconds (CON-9).
    pub fn request_cross(&mut self, security: Security, quantity: u64) -> Result<u32, Error> {
        let ((security_id, market_segment_id), order_qty) =
            (security.fields()?, I64::from_units(quantity));
        self.send(|header| CrossRequest {
            header,
            security_id,
            market_segment_id,
            order_qty,
            ..Layout::EMPTY
        })
    }

    /// Queues an off-book trade, for the other member to approve.
    pub fn enter_off_book(&mut self, trade: &OffBook) -> Result<u32, Error> {
        let (security_id, market_segment_id) = trade.security.fields()?;
        let firms = [firm(&trade.members[0])?, firm(&trade.members[1])?];
        let sides = Side::BOTH.map(|side| SideAlloc {
            alloc_qty: I64::from_units(trade.quantity),
            side: side.into(),
            party_executing_firm: firms[side as usize],
            party_executing_trader: self.trader_name(),
            ..Layout::EMPTY
        });
        self.queue(|header, out| {
            let request = EnterTesTradeRequest {
                header,
                security_id,
                market_segment_id,
                last_px: trade.price.into(),
                settl_date: trade.settlement_date.map_or(U32::EMPTY, U32::from),
                trd_type: kind(trade.large_in_scale),
                trade_report_type: trade_report_type::SUBMIT.into(),
                no_side_allocs: 2.into(),
                ..Layout::EMPTY
            };
            request.write_with(sides.as_bytes(), out);
            Ok(())
        })
    }

    /// Queues the approval of an entry, with who is behind this side (TES-2).
    pub fn approve_off_book(&mut self, entry: &Entry, parties: &Parties) -> Result<u32, Error> {
        let request = ApproveTesTradeRequest {
            alloc_qty: I64::from_units(entry.quantity),
            package_id: entry.id.into(),
            tes_exec_id: entry.id.into(),
            alloc_id: entry.approver.alloc_id.into(),
            market_segment_id: product(entry.product_id)?,
            trd_type: kind(entry.large_in_scale),
            trade_report_type: trade_report_type::ACCEPT.into(),
            side: entry.approver.side.into(),
            party_executing_firm: firm(&entry.approver.member)?,
            party_executing_trader: self.trader_name(),
            ..OrderLayout::with_fields(&OrderFields::encode_parties(parties))
        };
        self.send(|header| ApproveTesTradeRequest { header, ..request })
    }

    /// Queues the deletion of an entry that is not yet approved. Either party may.
    pub fn delete_off_book(&mut self, entry: &Entry) -> Result<u32, Error> {
        let market_segment_id = product(entry.product_id)?;
        self.send(|header| DeleteTesTradeRequest {
            header,
            package_id: entry.id.into(),
            tes_exec_id: entry.id.into(),
            market_segment_id,
            trd_type: kind(entry.large_in_scale),
            trade_report_type: trade_report_type::TRADE_REPORT_CANCEL.into(),
            ..Layout::EMPTY
        })
    }

    fn trader_name(&self) -> Text<6> {
        Text::new(&format!("{:06}", self.user % 1_000_000))
    }
}
