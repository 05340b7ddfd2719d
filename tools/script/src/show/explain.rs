//! Why an auction had its price: the table of candidates, and the rule that chose among them.

use std::cmp::Reverse;

use serde::Serialize;
use serde_json::{Value, json};
use uncross_core::{Price, PriceRule, Side};

use crate::Auction;

/// A run of prices with one demand and one supply.
#[derive(Serialize)]
struct Row {
    lowest: Price,
    highest: Price,
    demand: u64,
    supply: u64,
    /// Whether the price may be here (AUC-3, SUP-11).
    candidate: bool,
    /// Whether it has the greatest volume, and of those the least surplus (AUC-4).
    survivor: bool,
}

impl Row {
    fn volume(&self) -> u64 {
        self.demand.min(self.supply)
    }

    fn merit(&self) -> (u64, Reverse<u64>) {
        (self.volume(), Reverse(self.demand.abs_diff(self.supply)))
    }
}

impl Auction {
    /// Highest price first.
    fn rows(&self) -> Vec<Row> {
        let mut rows = Vec::new();
        let mut add = |lowest, highest, [demand, supply]: [u64; 2], candidate: bool| {
            let offered =
                self.offer_range.is_none_or(|(low, high)| low <= lowest && highest <= high);
            let candidate = candidate && offered;
            rows.push(Row { lowest, highest, demand, supply, candidate, survivor: false });
        };
        let ticks_between = |low: Price, high: Price| {
            let ticks = self.ticks.as_ref()?;
            let lowest = ticks.round_up(Price::from_raw(low.raw() + 1))?;
            let highest = ticks.round_down(Price::from_raw(high.raw() - 1))?;
            (lowest <= highest).then_some((lowest, highest))
        };
        // Beyond the last limits only market orders can make a volume.
        let trades = |[demand, supply]: [u64; 2]| demand.min(supply) > 0;
        let mut before = Price::from_raw(0);
        for (index, step) in self.steps.iter().enumerate() {
            if let Some((lowest, highest)) = ticks_between(before, step.price)
                && (index > 0 || trades(step.below))
            {
                add(lowest, highest, step.below, true);
            }
            add(step.price, step.price, step.at, step.is_limit);
            before = step.price;
        }
        if let Some(last) = self.steps.last().filter(|last| trades(last.above))
            && let Some((lowest, highest)) = ticks_between(before, Price::from_raw(i64::MAX))
        {
            add(lowest, highest, last.above, true);
        }
        let best =
            rows.iter().filter(|row| row.candidate && row.volume() > 0).map(Row::merit).max();
        rows.iter_mut().for_each(|row| row.survivor = row.candidate && Some(row.merit()) == best);
        rows.reverse();
        rows
    }

    /// The id of the rule that chose the price, and what it says here.
    pub(crate) fn rule(&self) -> (&'static str, String) {
        let Some(result) = self.result else {
            return ("AUC-10", "no candidate has any volume, so there is no price".into());
        };
        let (price, reference) = (result.price, self.reference);
        let tied = "several candidates have the greatest volume and the least surplus";
        let (side, end) = match result.surplus {
            Some((Side::Buy, _)) => ("buy", "highest"),
            _ => ("sell", "lowest"),
        };
        let nearest = format!("{price} is nearest to the reference of {reference}");
        match result.rule {
            PriceRule::SoleSurvivor => (
                "AUC-4",
                format!("{price} has the greatest volume and, of any that tie, the least surplus"),
            ),
            PriceRule::Surplus => (
                "AUC-5",
                format!("{tied}; all have a {side} surplus, so the {end} is the price: {price}"),
            ),
            PriceRule::MarketSurplus => (
                "AUC-5",
                format!("{tied}; market {side} orders alone exceed the volume, and {nearest}"),
            ),
            PriceRule::ReferenceClamped => (
                "AUC-7",
                format!("{tied}, on no one side; of the prices that AUC-6 leaves, {nearest}"),
            ),
            PriceRule::NearestLimit => (
                "AUC-8",
                format!(
                    "{tied}, on no one side; of the two limits that AUC-6 leaves, {nearest} \
                     (the higher wins a tie)"
                ),
            ),
            _ => (
                "AUC-9",
                format!("there are only market orders, so the reference is the price: {price}"),
            ),
        }
    }

    pub(crate) fn title(&self) -> String {
        let open = if self.ended { "" } else { ", still open" };
        format!("{} at {}{open}", self.phase, self.time)
    }

    pub(crate) fn explanation(&self, indent: &str) -> String {
        let rows = self.rows();
        let greatest = rows.iter().find(|row| row.survivor).map(Row::volume);
        let header = ["price", "demand", "supply", "volume", "surplus", ""];
        let mut cells = vec![header.map(String::from).to_vec()];
        cells.extend(rows.iter().map(|row| self.cells(row, greatest)));
        let table = super::table(&format!("{indent}  "), 0..5, &cells);
        let (id, reason) = self.rule();
        let title =
            format!("Demand and supply in the {}; reference {}", self.title(), self.reference);
        let reason = reason.replace("; ", &format!(";\n{indent}  "));
        format!("{indent}{title}\n{table}{indent}{id}: {reason}.\n")
    }

    fn cells(&self, row: &Row, greatest: Option<u64>) -> Vec<String> {
        let Row { lowest, highest, demand, supply, .. } = *row;
        let prices = match (lowest, highest) {
            _ if lowest == highest => lowest.to_string(),
            _ if self.steps.last().is_some_and(|last| last.price < lowest) => {
                format!("from {lowest}")
            }
            _ if self.steps.first().is_some_and(|first| first.price > highest) => {
                format!("up to {highest}")
            }
            _ => format!("{lowest} to {highest}"),
        };
        let surplus = match demand.abs_diff(supply) {
            0 => "0".into(),
            size => format!("{} {size}", if demand > supply { "buy" } else { "sell" }),
        };
        let remark = match row {
            _ if self.result.is_some_and(|result| result.price == lowest) => "<- the price",
            Row { survivor: true, .. } => "greatest volume, least surplus",
            Row { candidate: false, .. } => "not a candidate",
            _ if Some(row.volume()) == greatest => "greatest volume",
            _ => "",
        };
        let numbers = [demand, supply, row.volume()].map(|number| number.to_string());
        [prices].into_iter().chain(numbers).chain([surplus, remark.into()]).collect()
    }

    pub(crate) fn json(&self) -> Value {
        let (mut value, (id, reason)) = (json!(self), self.rule());
        (value["rule"], value["reason"]) = (id.into(), reason.into());
        value["table"] = json!(self.rows());
        value
    }
}
