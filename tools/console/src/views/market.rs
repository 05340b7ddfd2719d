//! The market at a glance. It is searched, sorted and cut here, so a page gets few rows of many.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeMap, HashMap};

use serde::Deserialize;
use serde_json::{Value, json};
use uncross_core::Phase;

use super::{Listing, Market};
use crate::day::LATEST_MAX;

const ROWS_MAX: usize = 50;
const CHARTS_MAX: usize = 4;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct MarketQuery {
    /// A part of a symbol, name or ISIN, or a whole security id.
    find: String,
    phase: Option<Phase>,
    sort: Sort,
    /// Turns the order round.
    reverse: bool,
    /// From 0.
    page: usize,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Sort {
    #[default]
    Symbol,
    Change,
    Trades,
    Volume,
    Turnover,
}

impl Sort {
    /// Symbols rise, and numbers fall.
    fn compare(self, one: &Listing, other: &Listing) -> Ordering {
        let volume = |it: &Listing| it.tape.whole.map(|day| day.volume);
        let change = |it: &Listing| it.change().unwrap_or(0.0);
        let order = match self {
            Sort::Symbol => Ordering::Equal,
            Sort::Change => change(other).total_cmp(&change(one)),
            Sort::Trades => other.tape.trades.cmp(&one.tape.trades),
            Sort::Volume => volume(other).cmp(&volume(one)),
            Sort::Turnover => other.turnover().cmp(&one.turnover()),
        };
        order.then_with(|| one.instrument.symbol.cmp(&other.instrument.symbol))
    }
}

pub(crate) fn summary(market: &Market) -> Value {
    let engines = || market.partitions.iter().map(|(engine, _)| engine);
    let phases = engines().flat_map(|it| it.instruments().filter_map(|(id, _)| it.status(id)));
    let waiting = phases.filter(|it| it.phase == Phase::ExtendedVolatilityInterruption).count();
    json!({
        "date": market.partitions.iter().filter_map(|(_, day)| day.date).max(),
        "lag_ms": market.lag_ms,
        "halted": engines().any(|engine| engine.is_halted()),
        "interruptions": waiting,
        "disputes": engines().map(|engine| engine.disputes().count()).sum::<usize>(),
    })
}

pub(crate) fn market(market: &Market, query: &MarketQuery) -> Value {
    let all: Vec<_> = market.listings().collect();
    let wanted = query.find.trim().to_lowercase();
    let is_wanted = |Listing { instrument, name, status, .. }: &&Listing| {
        let texts = [&instrument.symbol[..], name, &instrument.isin];
        query.phase.is_none_or(|phase| phase == status.phase)
            && (wanted.is_empty()
                || wanted.parse() == Ok(instrument.security_id)
                || texts.iter().any(|text| text.to_lowercase().contains(&wanted)))
    };
    let mut found: Vec<_> = all.iter().filter(is_wanted).collect();
    found.sort_by(|one, other| query.sort.compare(one, other));
    if query.reverse {
        found.reverse();
    }
    let pages = found.len().div_ceil(ROWS_MAX).max(1);
    let page = query.page.min(pages - 1);
    let rows = found.iter().skip(page * ROWS_MAX).take(ROWS_MAX).map(|listing| listing.row());
    json!({
        "totals": totals(market, &all),
        "found": found.len(),
        "page": page,
        "pages": pages,
        "rows": rows.collect::<Vec<_>>(),
        "most_traded": most_traded(&all),
        "trades": latest(market),
    })
}

fn totals(market: &Market, all: &[Listing]) -> Value {
    let (mut counts, mut turnover) = (HashMap::<_, u64>::new(), BTreeMap::<_, i128>::new());
    for listing in all {
        *counts.entry(listing.status.phase).or_default() += 1;
        *turnover.entry(listing.instrument.currency).or_default() += listing.turnover();
    }
    let mut turnover = Vec::from_iter(turnover);
    turnover.sort_by_key(|(_, amount)| Reverse(*amount));
    let turnover = turnover.iter().map(|(currency, amount)| (currency, amount.to_string()));
    let phases = Phase::ALL.iter().filter_map(|phase| Some((phase, counts.get(phase)?)));
    let moved = |way: f64| all.iter().filter(|it| it.change().unwrap_or(0.0) * way > 0.0).count();
    json!({
        "instruments": all.len(),
        "phases": phases.collect::<Vec<_>>(),
        "turnover": turnover.collect::<Vec<_>>(),
        "trades": all.iter().map(|listing| listing.tape.trades).sum::<u64>(),
        "live_orders": market.partitions.iter().map(|it| it.0.live_orders()).sum::<usize>(),
        "up": moved(1.0),
        "down": moved(-1.0),
    })
}

fn most_traded(all: &[Listing]) -> Vec<Value> {
    let mut traded: Vec<_> = all.iter().filter(|listing| listing.tape.trades > 0).collect();
    traded.sort_by_cached_key(|listing| Reverse(listing.turnover()));
    traded.truncate(CHARTS_MAX);
    // They keep their places while they overtake one another.
    traded.sort_by_key(|listing| listing.instrument.symbol);
    traded.iter().map(|it| json!({ "row": it.row(), "chart": it.chart() })).collect()
}

/// Newest first.
fn latest(market: &Market) -> Vec<Value> {
    let mut trades = Vec::new();
    for &(engine, day) in &market.partitions {
        trades.extend(day.latest.iter().rev().filter_map(|&(id, trade)| {
            Some((market.listing(engine, day, id)?, day.tape(id).execution(trade)?))
        }));
    }
    trades.sort_by_key(|(_, execution)| Reverse(execution.time_ns));
    trades.iter().take(LATEST_MAX).map(|(listing, execution)| listing.trade(execution)).collect()
}
