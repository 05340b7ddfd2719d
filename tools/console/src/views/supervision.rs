//! What waits for a decision, and what has been decided.

use std::cmp::Reverse;

use serde_json::{Value, json};
use uncross_core::Phase;

use super::{Listing, Market};
use crate::day::ACTS_MAX;

/// Each list has its first so many, and says how many there are.
const ROWS_MAX: usize = 100;

pub(crate) fn supervision(market: &Market) -> Value {
    let mut unusual: Vec<_> = (market.listings())
        .filter(|it| it.status.phase.is_interruption() || it.status.suspended)
        .collect();
    unusual.sort_by_key(|listing| listing.tape.phases.back().map(|(since_ns, _)| *since_ns));
    let list = |is_in: fn(&Listing) -> bool| {
        let listings = || unusual.iter().filter(|listing| is_in(listing));
        let rows: Vec<_> = listings().take(ROWS_MAX).map(Listing::row).collect();
        json!({ "count": listings().count(), "rows": rows })
    };
    let mut acts: Vec<_> = market.partitions.iter().flat_map(|it| it.1.acts.iter().rev()).collect();
    acts.sort_by_key(|act| Reverse(act.time_ms));
    acts.truncate(ACTS_MAX);
    json!({
        "waiting": list(is_waiting),
        "running": list(|it| it.status.phase.is_interruption() && !is_waiting(it)),
        "suspended": list(|it| it.status.suspended),
        "disputes": disputes(market),
        "acts": acts,
    })
}

fn is_waiting(listing: &Listing) -> bool {
    listing.status.phase == Phase::ExtendedVolatilityInterruption
}

/// A trade of the day before has only its number.
fn disputes(market: &Market) -> Vec<Value> {
    let disputes = market.partitions.iter().flat_map(|&(engine, day)| {
        engine.disputes().filter_map(move |(id, trade)| {
            let listing = market.listing(engine, day, id)?;
            let details = listing.tape.execution(trade).map(|it| listing.trade(it));
            Some(json!({ "label": listing.label(), "id": trade, "trade": details }))
        })
    });
    disputes.take(ROWS_MAX).collect()
}
