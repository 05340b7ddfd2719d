//! Compares an expectation with what the venue did. What it did is given in the expectation's own
//! words, so that it can be pasted into the scenario.

use std::collections::BTreeMap;

use uncross_core::{OrderView, Price, Side};

use super::Player;
use crate::INSTRUMENT;
use crate::draft::Draft;
use crate::read::expectation::{
    Execution, Expectation, Fields, Indicative, ORDER_FACTS, PriceKind, Resting,
};
use crate::read::names::Label;
use crate::read::options::Options;
use crate::read::value::spelling;

/// The most items that a message lists.
const ITEMS_MAX: usize = 200;

/// `None` if the expectation holds; otherwise what there was instead.
type Contradiction = Option<String>;

/// The words after `expect`, with an empty list spelled out.
pub(super) fn wanted(expectation: &Expectation, words: &str) -> String {
    match expectation {
        Expectation::Trades(_) | Expectation::Fills(_) | Expectation::Book(..)
            if !words.contains(' ') =>
        {
            format!("no {words}")
        }
        _ => words.to_owned(),
    }
}

fn list(noun: &str, items: impl ExactSizeIterator<Item = String>) -> String {
    let count = items.len();
    let shown = items.take(ITEMS_MAX).collect::<Vec<_>>().join(" ");
    match count {
        0 => format!("no {noun}"),
        1..=ITEMS_MAX => format!("{noun} {shown}"),
        _ => format!("{noun} {shown} and {} more", count - ITEMS_MAX),
    }
}

fn summed(fills: impl Iterator<Item = (Label, u64, Price)>) -> BTreeMap<(Label, Price), u128> {
    let mut sums = BTreeMap::new();
    for (label, quantity, price) in fills {
        *sums.entry((label, price)).or_default() += u128::from(quantity);
    }
    sums
}

/// An iceberg's shown part, where that is not all that remains.
fn peak_of(view: &OrderView) -> Option<u64> {
    (view.terms.kind.peaks().is_some() && view.shown != view.order.open).then_some(view.shown)
}

impl Player<'_> {
    pub(super) fn contradiction(&mut self, expectation: &Expectation) -> Contradiction {
        match expectation {
            Expectation::Trades(wanted) => self.trades(wanted),
            Expectation::Fills(wanted) => self.fills(wanted),
            Expectation::Book(side, wanted) => self.book(*side, wanted),
            Expectation::Indicative(wanted) => self.indicative(wanted.as_ref()),
            Expectation::Price(kind, wanted) => self.price(*kind, *wanted),
            Expectation::Phase(wanted) => {
                let got = self.status().phase;
                (got != *wanted).then(|| format!("phase {got}"))
            }
            Expectation::Rejected(rule) => match self.refusal {
                Some(got) if rule.as_ref().is_none_or(|rule| rule == got.rule()) => None,
                Some(got) => Some(format!("rejected {got}")),
                None => Some("no refusal of the statement just before".into()),
            },
            Expectation::Order(label, wanted) => self.order(*label, wanted.as_ref()),
            Expectation::Event { happened, name, fields } => self.event(*happened, name, fields),
        }
    }

    fn trades(&mut self, wanted: &[Execution]) -> Contradiction {
        let (got, cast) = (std::mem::take(&mut self.executions), &self.scenario.cast);
        let words = got.iter().map(|&Execution { buy, sell, quantity, price }| {
            format!("{}/{}:{quantity}@{price}", cast.name(buy), cast.name(sell))
        });
        (got != wanted).then(|| list("trades", words))
    }

    fn fills(&mut self, wanted: &[(Label, u64, Price)]) -> Contradiction {
        let got = summed(self.executions.drain(..).flat_map(|trade| {
            [trade.buy, trade.sell].map(|label| (label, trade.quantity, trade.price))
        }));
        let words = got.iter().map(|(&(label, price), quantity)| {
            format!("{}:{quantity}@{price}", self.scenario.cast.name(label))
        });
        (got != summed(wanted.iter().copied())).then(|| list("fills", words))
    }

    fn book(&self, side: Side, wanted: &[Resting]) -> Contradiction {
        let got = self.engine.book(INSTRUMENT, side);
        let agrees = |(view, wanted): (&OrderView, &Resting)| {
            self.labels[&view.order.id] == wanted.label
                && (view.order.open, view.terms.limit) == (wanted.open, wanted.limit)
                && wanted.shown.map_or(peak_of(view).is_none(), |shown| shown == view.shown)
        };
        let holds = got.len() == wanted.len() && got.iter().zip(wanted).all(agrees);
        let words = got.iter().map(|view| {
            let shown = peak_of(view).map_or(String::new(), |shown| format!("({shown})"));
            let price = view.terms.limit.map_or("market".into(), |limit| limit.to_string());
            format!("{}:{}{shown}@{price}", self.name(view.order.id), view.order.open)
        });
        (!holds).then(|| list(if side == Side::Buy { "bids" } else { "asks" }, words))
    }

    fn indicative(&self, wanted: Option<&Indicative>) -> Contradiction {
        let Some(got) = self.engine.indicative(INSTRUMENT) else {
            return wanted.map(|_| "indicative none".into());
        };
        let holds = wanted.is_some_and(|wanted| {
            let surplus = |(side, size)| got.surplus == (size > 0).then_some((side, size));
            (wanted.price, wanted.volume) == (got.price, got.volume)
                && wanted.surplus.is_none_or(surplus)
        });
        let surplus = got.surplus.map(|(side, size)| format!("{side} {size}"));
        let surplus = surplus.unwrap_or_else(|| "with no surplus".into());
        (!holds).then(|| format!("indicative {} {} {surplus}", got.price, got.volume))
    }

    fn price(&self, kind: PriceKind, wanted: Option<Price>) -> Contradiction {
        let status = self.status();
        let got = match kind {
            PriceKind::Reference => Some(status.reference),
            PriceKind::StaticReference => Some(status.static_reference),
            PriceKind::Opening => status.opening_price,
            PriceKind::Close => status.closing_price,
        };
        let word = got.map_or("none".into(), |price| price.to_string());
        (got != wanted).then(|| format!("{} {word}", spelling(kind)))
    }

    fn order(&self, label: Label, wanted: Option<&(Options, Fields)>) -> Contradiction {
        let cast = &self.scenario.cast;
        let Some(view) = self.live(label).next() else {
            return wanted.map(|_| format!("no-order {}", cast.name(label)));
        };
        let (order, draft) = (view.order, Draft::of(&view));
        let numbers = [order.id.0, order.open, order.executed, view.shown].map(|n| n.to_string());
        let values = numbers.into_iter().chain([view.last_day.to_string()]);
        let facts: Fields = ORDER_FACTS.map(String::from).into_iter().zip(values).collect();
        // An order has the terms that a statement names if naming them changes nothing.
        let holds = wanted.is_some_and(|(options, wanted)| {
            options.apply(draft) == Ok(draft)
                && options.member.is_none_or(|member| member == order.session)
                && wanted.iter().all(|fact| facts.contains(fact))
        });
        let mut words = vec![format!("qty={} price={}", draft.terms.quantity, draft.price())];
        words.extend(draft.options(cast));
        words.extend(facts.iter().map(|(key, value)| format!("{key}={value}")));
        let member = cast.member_name(order.session.0);
        (!holds).then(|| format!("order {} {}, of {member}", cast.name(label), words.join(" ")))
    }

    fn event(&self, happened: bool, name: &str, fields: &Fields) -> Contradiction {
        let named = self.records.iter().flatten().filter(|record| record.name == name);
        let found = named.clone().any(|record| record.has(fields));
        let words: Vec<_> = named.map(|record| format!("[{}]", record.words())).collect();
        (found != happened).then(|| list(&format!("event {name}"), words.into_iter()))
    }
}
