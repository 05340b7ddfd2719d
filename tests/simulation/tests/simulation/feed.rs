//! Holds every datagram that the venue has ever sent against the journal.

use std::collections::BTreeSet;

use uncross_core::{Phase, Side};
use uncross_feed::wire::{Datagram, Message};
use uncross_feed::{Channel, Listener};

use crate::judge::Truth;
use crate::run::Run;
use crate::verdict::Violation;

/// EOBI's quantities have 4 decimals.
const UNIT: i64 = 10_000;

pub(crate) fn judge(run: &Run, truth: &Truth) {
    let (groups, mut listener) = (&run.plan.config.feed, Listener::default());
    let mut trades = BTreeSet::new();
    for (sent_ns, to, bytes) in run.world.take_datagrams() {
        // Service B has the same.
        let channel = match to.ip() {
            group if group == groups.incremental[0] => Channel::Incremental,
            group if group == groups.snapshot[0] => Channel::Snapshot,
            _ => continue,
        };
        listener.receive(channel, &bytes, sent_ns).expect("the feed is EOBI");
        for message in Datagram::parse(&bytes).expect("the feed is EOBI").messages() {
            match is_recorded(&message, truth) {
                (false, _) => run.world.violate(Violation::FeedTakenBack, format!("{message:?}")),
                (_, Some(trade)) if !trades.insert(trade) => {
                    run.world.violate(Violation::ToldTwice, format_args!("{message:?}"));
                }
                _ => {}
            }
        }
    }
    compare_books(run, truth, &listener);
}

/// Whether the journal has the order or trade that a message tells of; and which trade that is.
fn is_recorded(message: &Message, truth: &Truth) -> (bool, Option<(u64, u64, bool)>) {
    macro_rules! order {
        ($it:ident) => {{
            let time_ns = $it.order_details.trd_reg_ts_time_priority.get().unwrap();
            (truth.booked.contains(&($it.security_id.get().unwrap() as u64, time_ns)), None)
        }};
    }
    macro_rules! trade {
        ($it:ident, $is_whole:expr) => {{
            let Some(number) = $it.trd_match_id.get() else { return (true, None) };
            let key = ($it.security_id.get().unwrap() as u64, u64::from(number));
            let is_there = truth.trades.get(&key).is_some_and(|(price, quantity)| {
                let is_all = $it.last_qty.get() == Some(*quantity as i64 * UNIT);
                $it.last_px.get() == Some(price.raw()) && (is_all || !$is_whole)
            });
            (is_there, Some((key.0, key.1, $is_whole)))
        }};
    }
    match message {
        Message::OrderAdd(it) => order!(it),
        Message::OrderModify(it) => order!(it),
        Message::FullOrderExecution(it) => trade!(it, true),
        Message::PartialOrderExecution(it) => trade!(it, true),
        // An auction's has the volume of all of its trades.
        Message::TradeReport(it) => trade!(it, false),
        _ => (true, None),
    }
}

/// A listener that has heard all, through every restart, ends with the venue's books.
fn compare_books(run: &Run, truth: &Truth, listener: &Listener) {
    for engine in &truth.engines {
        for (id, instrument) in engine.instruments() {
            let is_open = engine.status(id).is_some_and(|it| it.phase == Phase::Continuous);
            let Some(book) = listener.book(instrument.security_id).filter(|_| is_open) else {
                continue;
            };
            run.world.note("a book that is built from the feed");
            for side in Side::BOTH {
                let heard = book.orders(side).map(|it| (it.priority_ns, it.limit, it.quantity));
                let real = engine.book(id, side).into_iter().filter(|it| it.shown > 0);
                let real = real.map(|it| (it.priority_ns, it.terms.limit, it.shown));
                let (heard, real) = (Vec::from_iter(heard), Vec::from_iter(real));
                if heard != real {
                    run.world.violate(Violation::StateDiffers, format!("{heard:?} is {real:?}"));
                }
            }
        }
    }
}
