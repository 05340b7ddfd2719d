//! The core's events under a scenario's names: as a sentence, and as fields.

use serde_json::{Value, json};
use uncross_core::{
    AuctionPrice, CancelReason, CloseBasis, Event, Modified, OtcEntry, Price, Side, Trade,
    TradeAction, TradeKind,
};

use super::Player;
use crate::clock;
use crate::read::expectation::Fields;
use crate::read::value::{self, spelling};

const AUCTION: &[&str] = &["price", "volume", "surplus-side", "surplus", "rule"];
const OTC: &[&str] = &["otc", "buyer", "seller", "qty", "price", "settlement", "trade"];

/// Each event's name and fields, as `expect event` and JSON have them.
pub(crate) const EVENTS: &[(&str, &[&str])] = &[
    ("rejected", &["rule", "cause"]),
    ("accepted", &["order", "number", "side", "qty", "price"]),
    ("modified", &["order", "number", "open", "price", "time"]),
    ("booked", &["order", "side", "price", "shown"]),
    ("unbooked", &["order", "open"]),
    ("trade", &["trade", "buy", "sell", "qty", "price", "kind", "aggressor"]),
    ("cancelled", &["order", "open", "reason"]),
    ("triggered", &["order", "price"]),
    ("stop-moved", &["order", "stop"]),
    ("phase", &["phase", "until"]),
    ("indicative", AUCTION),
    ("auction", AUCTION),
    ("day", &["date", "previous-close"]),
    ("opening-price", &["price"]),
    ("closing-price", &["price", "basis"]),
    ("close-adjusted", &["price"]),
    ("ranges", &["state"]),
    ("stressed", &["until"]),
    ("quote-requested", &["member", "side", "qty"]),
    ("cross-requested", &["qty"]),
    ("otc-entered", OTC),
    ("otc-traded", OTC),
    ("otc-deleted", OTC),
    ("trade-reviewed", &["trade", "action", "side", "capacity", "client"]),
    ("other", &[]),
];

/// One event.
pub(crate) struct Record {
    pub time_ns: u64,
    pub line: usize,
    pub name: &'static str,
    /// An array, in the order of [`EVENTS`].
    values: Value,
    pub text: String,
}

impl Record {
    pub(crate) fn fields(&self) -> impl Iterator<Item = (&'static str, &Value)> {
        let keys = EVENTS.iter().filter(|(name, _)| *name == self.name).flat_map(|(_, keys)| *keys);
        keys.copied().zip(self.values.as_array().into_iter().flatten())
    }

    pub(super) fn has(&self, wanted: &Fields) -> bool {
        let agrees = |key: &str, got: String, wanted: &str| match key {
            "order" | "buy" | "sell" | "otc" | "member" | "buyer" | "seller" => got == wanted,
            "until" if value::time_of_day(wanted).is_ok() => {
                value::time_of_day(&got) == value::time_of_day(wanted)
            }
            _ if value::price(wanted).is_ok() => value::price(&got) == value::price(wanted),
            _ => got.eq_ignore_ascii_case(wanted),
        };
        wanted.iter().all(|(key, wanted)| {
            self.fields().any(|(name, got)| name == key && agrees(key, word(got), wanted))
        })
    }

    pub(super) fn words(&self) -> String {
        let words = self.fields().map(|(key, value)| format!("{key}={}", word(value)));
        words.collect::<Vec<_>>().join(" ")
    }
}

fn word(value: &Value) -> String {
    if value.is_null() { "none".into() } else { spelling(value) }
}

/// An event's name, values and sentence.
type Told = (&'static str, Value, String);

fn limit(limit: Option<Price>) -> String {
    limit.map_or("with no limit".into(), |limit| format!("at {limit}"))
}

impl Player<'_> {
    pub(super) fn record(&self, event: Event) -> Record {
        let told = self.about_an_order(event).or_else(|| self.about_the_market(event));
        let (name, values, text) =
            told.unwrap_or_else(|| ("other", json!([]), format!("{event:?}")));
        Record { time_ns: self.now_ns, line: self.line, name, values, text }
    }

    fn about_an_order(&self, event: Event) -> Option<Told> {
        Some(match event {
            Event::Rejected(reject) => {
                ("rejected", json!([reject.rule(), reject.cause()]), format!("REFUSED by {reject}"))
            }
            Event::Accepted(accepted) => {
                let (order, id) = (accepted.order, self.name(accepted.order.id));
                let what = format!("{} {} {}", order.side, order.open, limit(accepted.limit));
                let values = json!([id, order.id, order.side, order.open, accepted.limit]);
                ("accepted", values, format!("{id} is accepted as order {}: {what}", order.id))
            }
            Event::Modified(modified) => self.modified(modified),
            Event::Booked(booked) => {
                let id = self.name(booked.id);
                let text = format!("{id} rests {}, showing {}", limit(booked.limit), booked.shown);
                ("booked", json!([id, booked.side, booked.limit, booked.shown]), text)
            }
            Event::Unbooked(order) => {
                let id = self.name(order.id);
                let text = format!("{id} waits outside the book with {}", order.open);
                ("unbooked", json!([id, order.open]), text)
            }
            Event::Trade(trade) => self.trade(trade),
            Event::Cancelled(cancelled) => {
                let (id, open) = (self.name(cancelled.order.id), cancelled.order.open);
                let text = format!("{id} ends with {open} left: {}", why(cancelled.reason));
                ("cancelled", json!([id, open, cancelled.reason]), text)
            }
            Event::Triggered(triggered) => {
                let id = self.name(triggered.order.id);
                let text = format!("{id} is triggered, to enter {}", limit(triggered.limit));
                ("triggered", json!([id, triggered.limit]), text)
            }
            Event::StopMoved(order, stop) => {
                let id = self.name(order.id);
                ("stop-moved", json!([id, stop]), format!("{id} trails to a stop of {stop}"))
            }
            Event::OtcEntered(entry) => self.otc("otc-entered", entry, None, "awaits approval"),
            Event::OtcTraded(entry, id) => {
                self.otc("otc-traded", entry, Some(id.0), &format!("stands as trade {id}"))
            }
            Event::OtcDeleted(entry) => self.otc("otc-deleted", entry, None, "is deleted"),
            Event::TradeReviewed(_, id, action) => review(id.0, action),
            _ => return None,
        })
    }

    fn about_the_market(&self, event: Event) -> Option<Told> {
        Some(match event {
            Event::PhaseChanged(change) => {
                let until = self.timer.and_then(|timer| timer.due_ns).map(clock::time_of_day);
                let end = until.as_ref().map_or(String::new(), |until| format!(", until {until}"));
                ("phase", json!([change.phase, until]), format!("PHASE {}{end}", change.phase))
            }
            Event::Indicative(_, price) => auction("indicative", "the call would give", price),
            Event::Auction(_, price) => auction("auction", "AUCTION gives", price),
            Event::DayStarted(_, date, close) => {
                ("day", json!([date, close]), format!("DAY {date}, previous close {close}"))
            }
            Event::OpeningPrice(_, price) => {
                ("opening-price", json!([price]), format!("the opening price is {price}"))
            }
            Event::ClosingPrice(_, price, basis) => {
                let text = format!("the close is {price}, {}", close_basis(basis));
                ("closing-price", json!([price, basis]), text)
            }
            Event::CloseAdjusted(_, price) => {
                ("close-adjusted", json!([price]), format!("the previous close becomes {price}"))
            }
            Event::RangesWidened(_, widened) => {
                let state = if widened { "widened" } else { "restored" };
                ("ranges", json!([state]), format!("the price ranges are {state}"))
            }
            Event::Stressed(_, until_ns) => {
                let until = clock::time_of_day(until_ns);
                ("stressed", json!([until]), format!("the market is stressed until {until}"))
            }
            Event::QuoteRequested(_, member, side, quantity) => {
                let member = self.scenario.cast.member_name(member.0);
                let to = side.map_or(String::new(), |side| format!(" to {side}"));
                let of = quantity.map_or(String::new(), |quantity| format!(", for {quantity}"));
                let text = format!("{member} asks for a quote{to}{of}");
                ("quote-requested", json!([member, side, quantity]), text)
            }
            Event::CrossRequested(_, quantity) => {
                let text = format!("a cross of {quantity} may follow in 5 to 35 seconds");
                ("cross-requested", json!([quantity]), text)
            }
            _ => return None,
        })
    }

    fn modified(&self, modified: Modified) -> Told {
        let (order, id) = (modified.order, self.name(modified.order.id));
        let (time, priority) = match modified.kept_time {
            true => ("kept", "keeps its time".into()),
            false if order.id == modified.previous_id => ("new", "gets a new time".into()),
            false => ("new", format!("gets a new time, as order {}", order.id)),
        };
        let text =
            format!("{id} now has {} left {}, and {priority}", order.open, limit(modified.limit));
        ("modified", json!([id, order.id, order.open, modified.limit, time]), text)
    }

    fn trade(&self, trade: Trade) -> Told {
        let Trade { id, quantity, price, kind, aggressor, .. } = trade;
        let (buy, sell) = (self.name(trade.buy.id), self.name(trade.sell.id));
        let how = match kind {
            TradeKind::Continuous => String::new(),
            kind => format!(" ({})", spelling(kind)),
        };
        let text = format!("TRADE {id}: {buy} buys {quantity} from {sell} at {price}{how}");
        ("trade", json!([id, buy, sell, quantity, price, kind, aggressor]), text)
    }

    fn otc(&self, name: &'static str, entry: OtcEntry, trade: Option<u64>, fate: &str) -> Told {
        let cast = &self.scenario.cast;
        let id = cast.name(self.otc_labels[&entry.id]);
        let mut members = [entry.initiator, entry.counterparty].map(|of| cast.member_name(of.0));
        if entry.side == Side::Sell {
            members.reverse();
        }
        let ([buyer, seller], OtcEntry { quantity, price, settlement_date, .. }) = (members, entry);
        let text =
            format!("off-book {id}, {buyer} buys {quantity} from {seller} at {price}, {fate}");
        (name, json!([id, buyer, seller, quantity, price, settlement_date, trade]), text)
    }
}

fn auction(name: &'static str, lead: &str, price: Option<AuctionPrice>) -> Told {
    let Some(AuctionPrice { price, volume, surplus, rule, .. }) = price else {
        return (name, json!([null, 0, null, 0, null]), format!("{lead} no price"));
    };
    let left =
        surplus.map_or("no surplus".into(), |(side, size)| format!("a {side} surplus of {size}"));
    let (side, size) = surplus.unzip();
    let values = json!([price, volume, side, size.unwrap_or(0), rule]);
    (name, values, format!("{lead} {volume} at {price}, with {left}"))
}

fn review(trade: u64, action: TradeAction) -> Told {
    let (name, fate) = match action {
        TradeAction::RequestCancellation { .. } => {
            ("request-cancellation", "a member asks for its cancellation")
        }
        TradeAction::GrantCancellation => ("grant-cancellation", "it is cancelled as asked"),
        TradeAction::RefuseCancellation => ("refuse-cancellation", "its cancellation is refused"),
        TradeAction::CancelForFault => ("cancel-for-fault", "it is cancelled for a system fault"),
        TradeAction::Correct { side, parties } => {
            let values = json!([trade, "correct", side, parties.capacity, parties.client]);
            return (
                "trade-reviewed",
                values,
                format!("trade {trade}: its {side} side is corrected"),
            );
        }
        _ => ("other", "supervision has dealt with it"),
    };
    ("trade-reviewed", json!([trade, name, null, null, null]), format!("trade {trade}: {fate}"))
}

fn close_basis(basis: CloseBasis) -> &'static str {
    match basis {
        CloseBasis::Auction => "by the closing auction",
        CloseBasis::Midpoint => "the midpoint of the best bid and ask, without turnover",
        CloseBasis::Reference => "the day's last price",
        _ => "as on the day before",
    }
}

fn why(reason: CancelReason) -> String {
    match reason {
        CancelReason::Member => "its member cancelled it (MOD-8)",
        CancelReason::Ioc => "the rest of an ioc is cancelled (ORD-4)",
        CancelReason::Fok => "a fok that cannot fill is cancelled (ORD-5)",
        CancelReason::Expired => "its validity ended (ORD-8, ORD-15)",
        CancelReason::AuctionStarted => "it cannot stay in a call (ORD-7, VDO-8)",
        CancelReason::NoAuctionPrice => "its auction found no price (AUC-13)",
        CancelReason::SelfMatch => "self-match prevention (SMP-2)",
        CancelReason::SessionEnded => "it is not persistent, and its session ended (ORD-16)",
        CancelReason::Restart => "it is not persistent, and the venue restarted (ORD-16)",
        CancelReason::TradingStopped => "it is not persistent, and trading stopped (ORD-16)",
        CancelReason::Supervision => "supervision cancelled it (MOD-8)",
        CancelReason::CorporateAction => "an ex-date began (SUP-8)",
        CancelReason::InstrumentChanged => "the tick, lot or profile changed (INS-6)",
        CancelReason::LastDay => "the instrument's trading days are ending (RGT-1, RGT-5)",
        other => return spelling(other),
    }
    .into()
}
