//! Short ways for a test's member to trade.

use uncross_client::{Client, OrderReport, Report, Security};
use uncross_core::{Price, Side, Terms};

use crate::PATIENCE;

/// A persistent day order at a whole price.
pub fn limit(quantity: u64, price: i32) -> Terms {
    Terms::new(quantity, Some(Price::whole(price)))
}

/// What a test does with a [`Client`].
pub trait Trader {
    /// Enters an order that must be accepted, and gives the response.
    fn place(&mut self, security: Security, side: Side, terms: &Terms) -> OrderReport;

    /// The next report, which must be about an order.
    fn next_order(&mut self) -> OrderReport;
}

impl Trader for Client {
    #[track_caller]
    fn place(&mut self, security: Security, side: Side, terms: &Terms) -> OrderReport {
        let request = self.enter(security, None, side, terms).unwrap();
        order(Some(self.answer(request).unwrap()))
    }

    #[track_caller]
    fn next_order(&mut self) -> OrderReport {
        order(self.wait(PATIENCE).unwrap())
    }
}

#[track_caller]
fn order(report: Option<Report>) -> OrderReport {
    match report {
        Some(Report::Order(order)) => order,
        other => panic!("expected a report about an order, and got {other:?}"),
    }
}
