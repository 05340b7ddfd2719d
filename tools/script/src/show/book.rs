//! The book at the end of a scenario.

use std::collections::HashSet;

use serde::Serialize;
use uncross_core::{OrderId, OrderView, Phase, Price, Side};

use crate::INSTRUMENT;
use crate::draft::Draft;
use crate::play::Player;

#[derive(Serialize)]
pub(super) struct Book<'a> {
    phase: Phase,
    reference: Price,
    bids: Vec<Order<'a>>,
    asks: Vec<Order<'a>>,
    /// Stops, on-event, midpoint and inactive orders.
    waiting: Vec<Order<'a>>,
}

#[derive(Serialize)]
struct Order<'a> {
    order: &'a str,
    number: OrderId,
    side: Side,
    open: u64,
    shown: u64,
    executed: u64,
    price: String,
    member: Option<&'a str>,
    options: Vec<String>,
}

impl<'a> Book<'a> {
    pub(super) fn of(player: &Player<'a>) -> Book<'a> {
        let cast = &player.scenario.cast;
        let order = |view: &OrderView| {
            let (state, draft) = (view.order, Draft::of(view));
            let mut options = draft.options(cast);
            options.extend(state.quote.then(|| "(a quote)".into()));
            Order {
                order: player.name(state.id),
                number: state.id,
                side: state.side,
                open: state.open,
                shown: view.shown,
                executed: state.executed,
                price: draft.price(),
                member: cast.given_member_name(state.session.0),
                options,
            }
        };
        let sides = Side::BOTH.map(|side| player.engine.book(INSTRUMENT, side));
        let booked: HashSet<_> = sides.iter().flatten().map(|view| view.order.id).collect();
        let orders = player.engine.orders();
        let waiting = orders.iter().filter(|view| !booked.contains(&view.order.id));
        let [bids, asks] = sides.map(|side| side.iter().map(order).collect());
        let (status, waiting) = (player.status(), waiting.map(order).collect());
        Book { phase: status.phase, reference: status.reference, bids, asks, waiting }
    }

    pub(super) fn text(&self) -> String {
        let title = format!("Final book: {}, reference {}", self.phase, self.reference);
        let header = ["", "order", "member", "price", "open", "shown", "options"];
        let mut rows = vec![header.map(String::from).to_vec()];
        for (place, orders) in [("bid", &self.bids), ("ask", &self.asks), ("", &self.waiting)] {
            rows.extend(orders.iter().map(|order| {
                vec![
                    if place.is_empty() { format!("waiting {}", order.side) } else { place.into() },
                    order.order.into(),
                    order.member.unwrap_or("-").into(),
                    order.price.clone(),
                    order.open.to_string(),
                    order.shown.to_string(),
                    order.options.join(" "),
                ]
            }));
        }
        match rows.len() {
            1 => format!("{title}, no orders\n"),
            _ => format!("{title}\n{}", super::table("  ", 3..6, &rows)),
        }
    }
}
