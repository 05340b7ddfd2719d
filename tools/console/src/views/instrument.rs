//! One instrument: its book, its curves, its chart and its trades.

use serde_json::{Value, json};
use uncross_core::{OrderView, Side, TradeId};

use super::{Listing, Market};
use crate::milliseconds;

const LEVELS_MAX: usize = 20;
const TRADES_MAX: usize = 50;
/// The curves have so many prices on each side of where they cross.
const CURVE_ROWS_MAX: usize = 60;

/// Its trades are the last ones with a number below `before`.
pub(crate) fn instrument(market: &Market, security_id: u64, before: Option<u64>) -> Option<Value> {
    let listing = market.listings().find(|it| it.instrument.security_id == security_id)?;
    let Listing { instrument, status, tape, .. } = &listing;
    let end = before.map_or(tape.executions.len(), |id| tape.place_of(TradeId(id)));
    let start = end.saturating_sub(TRADES_MAX);
    let trades = tape.executions.range(start..end).rev().map(|it| listing.trade(it));
    let last_auction = tape
        .last_auction
        .map(|(time_ns, auction)| json!({ "time_ms": milliseconds(time_ns), "auction": auction }));
    Some(json!({
        "row": listing.row(),
        "isin": instrument.isin,
        "segment": instrument.segment,
        "static_reference": status.static_reference,
        "dynamic_range": instrument.dynamic_range,
        "static_range": instrument.static_range,
        "ranges_widened": status.ranges_widened,
        "closing_price": status.closing_price,
        "bids": levels(&listing, Side::Buy),
        "asks": levels(&listing, Side::Sell),
        "curves": curves(&listing),
        "last_auction": last_auction,
        "chart": listing.chart(),
        "trades": trades.collect::<Vec<_>>(),
        "has_earlier_trades": start > 0,
    }))
}

/// Best first. Market orders are a level with no price.
fn levels(listing: &Listing, side: Side) -> Vec<Value> {
    let orders = listing.engine.book(listing.id, side);
    let level = |orders: &[OrderView]| {
        json!({
            "price": orders[0].terms.limit,
            "orders": orders.len(),
            "shown": orders.iter().map(|order| order.shown).sum::<u64>(),
            "quantity": orders.iter().map(|order| order.active).sum::<u64>(),
        })
    };
    let levels = orders.chunk_by(|one, other| one.terms.limit == other.terms.limit);
    levels.take(LEVELS_MAX).map(level).collect()
}

fn curves(listing: &Listing) -> Value {
    let rows = listing.engine.auction_table(listing.id);
    let middle = match listing.engine.indicative(listing.id) {
        Some(auction) => rows.partition_point(|row| row.price < auction.price),
        None => rows.iter().take_while(|row| row.demand > row.supply).count(),
    };
    json!(rows[middle.saturating_sub(CURVE_ROWS_MAX)..rows.len().min(middle + CURVE_ROWS_MAX)])
}
