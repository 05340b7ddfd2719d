//! A mass quote is one command for each entry, and one response once all have ended.

use std::collections::VecDeque;

use arrayvec::ArrayVec;
use uncross_core::{Parties, Price, Quote, Side};
use zerocopy::{FromBytes, IntoBytes};

use super::*;
use crate::wire::values::{
    quote_entry_reject_reason as refusal, quote_entry_status, quote_size_type, quote_type,
    trading_capacity,
};

/// A connection's mass quotes that have no response yet.
#[derive(Debug, Default)]
pub(super) struct Unanswered {
    /// The next entry of the message at the front of the input.
    cursor: usize,
    requests: VecDeque<Request>,
    /// The request, the instrument and the reason of each refused entry.
    refused: Vec<(u32, I64, u32)>,
}

#[derive(Debug)]
struct Request {
    origin: Origin,
    quote_id: u64,
    product_id: I32,
    entries_left: usize,
}

impl Unanswered {
    pub(super) fn is_part_read(&self) -> bool {
        self.cursor > 0
    }

    /// An entry has been accepted, or refused for this instrument and reason.
    pub(super) fn settle(
        &mut self,
        request: u32,
        refused: Option<(I64, u32)>,
        [time_ns, now_ns]: [u64; 2],
        outbox: &mut Vec<u8>,
    ) {
        let Some(index) = self.requests.iter().position(|it| it.origin.request == request) else {
            return;
        };
        self.refused.extend(refused.map(|(security_id, reason)| (request, security_id, reason)));
        let waiting = &mut self.requests[index];
        waiting.entries_left -= 1;
        if waiting.entries_left > 0 {
            return;
        }
        let mut sides = ArrayVec::<_, { 2 * GROUP_MAX }>::new();
        for (_, security_id, reason) in self.refused.extract_if(.., |entry| entry.0 == request) {
            sides.extend(Side::BOTH.map(|which| QuoteEntryAck {
                security_id,
                quote_entry_reject_reason: reason.into(),
                quote_entry_status: quote_entry_status::REJECTED.into(),
                side: side(which),
                ..Layout::EMPTY
            }));
        }
        let response = MassQuoteResponse {
            header: stream::lean_header(waiting.origin, time_ns, now_ns),
            quote_id: waiting.quote_id.into(),
            quote_response_id: time_ns.into(),
            market_segment_id: waiting.product_id,
            no_quote_side_entries: (sides.len() as u8).into(),
            ..Layout::EMPTY
        };
        response.write_with(sides.as_bytes(), outbox);
        self.requests.remove(index);
    }
}

impl Gateway {
    /// Handles the next entry of a mass quote.
    pub(super) fn quote(
        &mut self,
        connection: usize,
        bytes: &[u8],
        origin: Origin,
        out: &mut impl Outboxes,
    ) -> Result<Step, Fault> {
        let (request, entries) = split(bytes)?;
        let link = &mut self.links[connection];
        orders::Sender { directory: &self.directory, link, origin }.check_user()?;
        let (quote_id, parties) = check(request)?;
        let quotes = &mut link.quotes;
        if quotes.cursor == 0 {
            let (product_id, entries_left) = (request.market_segment_id, entries.len());
            quotes.requests.push_back(Request { origin, quote_id, product_id, entries_left });
        }
        let entry = &entries[quotes.cursor];
        quotes.cursor = (quotes.cursor + 1) % entries.len();
        let route = entry.security_id.get().and_then(|id| self.directory.find_instrument(id));
        let route = route.filter(|route| route.product_id == request.market_segment_id);
        match (route.ok_or(refusal::UNKNOWN_SECURITY), sides(entry)) {
            (Ok(route), Ok(sides)) => {
                let mut quote = Quote::new(origin, route.instrument, sides);
                (quote.quote_id, quote.parties) = (quote_id, parties);
                Ok(Step::Submit(route.partition, Command::Quote(quote)))
            }
            (Err(reason), _) | (_, Err(reason)) => {
                let (refused, times) = (Some((entry.security_id, reason)), [origin.received_ns; 2]);
                quotes.settle(origin.request, refused, times, out.outbox(connection));
                Ok(Step::Continue)
            }
        }
    }
}

fn split(bytes: &[u8]) -> Result<(&MassQuoteRequest, &[QuoteEntry]), Fault> {
    let (request, tail) = MassQuoteRequest::read(bytes).ok_or_else(|| wrong_length(bytes))?;
    let count = request.no_quote_entries.get().unwrap_or(u8::MAX);
    let fault = |problem| {
        Fault::value("NoQuoteEntries", count, problem).because(reason::INCORRECT_NUMINGROUP_COUNT)
    };
    let entries = <[QuoteEntry]>::ref_from_bytes_with_elems(tail, count.into())
        .map_err(|_| fault("does not agree with BodyLen").fatal())?;
    if !(1..=GROUP_MAX).contains(&entries.len()) {
        return Err(fault("must be from 1 to 100"));
    }
    if entries.iter().any(|entry| entry.security_id.get().is_none()) {
        return Err(Fault::missing("SecurityID"));
    }
    Ok((request, entries))
}

fn check(request: &MassQuoteRequest) -> Result<(u64, Parties), Fault> {
    request.market_segment_id.get().ok_or_else(|| Fault::missing("MarketSegmentID"))?;
    if request.quote_type != quote_type::TRADEABLE.into() {
        return Err(Fault::unserved("QuoteType", request.quote_type.get()));
    }
    if request.quote_size_type != quote_size_type::OPENSIZE.into() {
        return Err(Fault::unserved("QuoteSizeType", request.quote_size_type.get()));
    }
    let capacity = request.trading_capacity.get();
    if !matches!(capacity, Some(trading_capacity::MARKET_MAKER | trading_capacity::BROKER_DEALER)) {
        return Err(Fault::unserved("TradingCapacity", capacity));
    }
    orders::absent("MatchInstCrossID", request.match_inst_cross_id)?;
    orders::absent("EnrichmentRuleID", request.enrichment_rule_id)?;
    request.fields().check_checks()?;
    let quote_id = request.quote_id.get().ok_or_else(|| Fault::missing("QuoteID"))?;
    Ok((quote_id, request.fields().parties()?))
}

/// The bid and the ask, or `None` to withdraw them; else the reason to refuse the entry.
fn sides(entry: &QuoteEntry) -> Result<Option<[(Price, u64); 2]>, u32> {
    let side = |price: I64, size: I64| match (price.price(), size.units("")) {
        (_, Ok(Some(0))) | (None, Ok(None)) => Ok(None),
        (Some(price), Ok(Some(size))) => Ok(Some((price, size))),
        (None, Ok(Some(_))) => Err(refusal::INVALID_PRICE),
        _ => Err(refusal::INVALID_SIZE),
    };
    match (side(entry.bid_px, entry.bid_size)?, side(entry.offer_px, entry.offer_size)?) {
        (Some(bid), Some(ask)) => Ok(Some([bid, ask])),
        (None, None) => Ok(None),
        _ => Err(refusal::NO_SINGLE_SIDED_QUOTES),
    }
}
