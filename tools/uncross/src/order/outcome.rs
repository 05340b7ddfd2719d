//! What the terminal prints.

use std::collections::HashMap;
use std::fmt;

use serde::{Serialize, Serializer};
use uncross_client::{Fill, LiveOrder, OrderReport, Rejection, Report, Status};
use uncross_core::{OrderId, OrderKind, Reject, Side, Terms};

use super::login::Instruments;
use super::terms::words;
use crate::output::table;

const HEADINGS: &str = "order instrument side quantity price executed open status options";

/// The orders that a command was about, as they now stand, and the requests that were refused.
#[derive(Default, Serialize)]
pub(super) struct Outcome {
    pub(super) orders: Vec<Order>,
    pub(super) rejected: Vec<Refusal>,
    #[serde(skip)]
    pub(super) cross_requested: bool,
}

#[derive(Serialize)]
pub(super) struct Order {
    /// `None` until the venue has accepted it.
    pub(super) order_id: Option<OrderId>,
    pub(super) client_order_id: Option<u64>,
    security_id: u64,
    symbol: Option<String>,
    pub(super) side: Side,
    #[serde(flatten, serialize_with = "terms")]
    pub(super) terms: Terms,
    status: Status,
    executed: u64,
    open: u64,
    fills: Vec<Fill>,
    /// The time of the last report about it.
    #[serde(skip)]
    time_ns: u64,
}

#[derive(Serialize)]
pub(super) struct Refusal {
    order_id: Option<OrderId>,
    rule: Option<String>,
    text: String,
}

fn terms<S: Serializer>(terms: &Terms, serializer: S) -> Result<S::Ok, S::Error> {
    let (quantity, price, options) = (terms.quantity, terms.limit, words(terms));
    serde_json::json!({ "quantity": quantity, "price": price, "options": options })
        .serialize(serializer)
}

impl Order {
    pub(super) fn new(security_id: u64, id: Option<u64>, side: Side, terms: Terms) -> Order {
        Order {
            order_id: None,
            client_order_id: id,
            security_id,
            symbol: None,
            side,
            terms,
            status: Status::New,
            executed: 0,
            open: terms.quantity,
            fills: Vec::new(),
            time_ns: 0,
        }
    }

    pub(super) fn update(&mut self, report: &OrderReport) {
        (self.order_id, self.client_order_id) = (Some(report.order_id), report.client_order_id);
        (self.status, self.executed, self.open) = (report.status, report.executed, report.open);
        self.fills.extend(&report.fills);
        self.time_ns = report.time_ns;
        if let OrderKind::TrailingStop { stop, .. } = &mut self.terms.kind {
            *stop = report.stop.or(*stop);
        }
    }

    fn cells(&self) -> Vec<String> {
        let mut options = words(&self.terms);
        options.extend(self.client_order_id.map(|id| format!("id={id}")));
        vec![
            self.order_id.unwrap_or_default().to_string(),
            self.symbol.clone().unwrap_or_else(|| self.security_id.to_string()),
            self.side.to_string(),
            self.terms.quantity.to_string(),
            self.terms.limit.map_or("market".into(), |limit| limit.to_string()),
            self.executed.to_string(),
            self.open.to_string(),
            self.status.to_string(),
            options.join(" "),
        ]
    }
}

impl From<&LiveOrder> for Order {
    fn from(live: &LiveOrder) -> Order {
        Order {
            order_id: Some(live.order_id),
            status: live.status,
            executed: live.executed,
            open: live.open,
            ..Order::new(live.security_id, live.client_order_id, live.side, live.terms)
        }
    }
}

impl Outcome {
    pub(super) fn refused(&mut self, order_id: Option<OrderId>, rejection: &Rejection) {
        let (rule, text) = (rejection.rule().map(str::to_owned), rejection.text.clone());
        self.rejected.push(Refusal { order_id, rule, text });
    }

    pub(super) fn not_live(&mut self, order_id: OrderId) {
        let rule = Some(Reject::UnknownOrder.rule().to_owned());
        let text = format!("{} in this session", Reject::UnknownOrder);
        self.rejected.push(Refusal { order_id: Some(order_id), rule, text });
    }

    /// Takes in the notices that are no older than what is known of their orders.
    pub(super) fn follow(&mut self, reports: &[Report]) {
        let mut orders: HashMap<_, _> =
            self.orders.iter_mut().map(|it| (it.order_id, it)).collect();
        for report in reports {
            if let Report::Order(report) = report
                && let Some(order) = orders.get_mut(&Some(report.order_id))
                && report.time_ns >= order.time_ns
            {
                order.update(report);
            }
        }
    }

    pub(super) fn name(&mut self, instruments: &Instruments) {
        let symbols: HashMap<_, _> = instruments.symbols().collect();
        for order in &mut self.orders {
            order.symbol = symbols.get(&order.security_id).map(|&symbol| symbol.to_owned());
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.orders.is_empty() {
            let headings = HEADINGS.split(' ').map(str::to_owned).collect();
            let rows = std::iter::once(headings).chain(self.orders.iter().map(Order::cells));
            table(f, "><<>>>><<", rows)?;
        } else if self.cross_requested {
            writeln!(f, "the cross is announced: its orders can follow in 5 to 35 seconds")?;
        } else if self.rejected.is_empty() {
            writeln!(f, "no live orders")?;
        }
        for order in &self.orders {
            for Fill { match_id, quantity, price, .. } in &order.fills {
                let number = order.order_id.unwrap_or_default();
                writeln!(f, "trade {match_id}: {quantity} at {price} for order {number}")?;
            }
        }
        for refusal in &self.rejected {
            let order = refusal.order_id.map(|id| format!(" for order {id}")).unwrap_or_default();
            writeln!(f, "refused{order}: {}", refusal.text)?;
        }
        Ok(())
    }
}
