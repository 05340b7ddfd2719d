//! The statements that check something.

use uncross_core::{Phase, Price, Side};

use super::names::{Cast, Label};
use super::options::Options;
use super::value::{self, Read, Words, quoted};
use crate::play::record::EVENTS;

/// What `expect order` can check beyond an order's terms.
pub(crate) const ORDER_FACTS: [&str; 5] = ["number", "open", "executed", "shown", "last-day"];

pub(crate) enum Expectation {
    Trades(Vec<Execution>),
    Fills(Vec<(Label, u64, Price)>),
    Book(Side, Vec<Resting>),
    Indicative(Option<Indicative>),
    Price(PriceKind, Option<Price>),
    Phase(Phase),
    /// With the rule's id, if one is named.
    Rejected(Option<String>),
    /// `None` if the order is to be gone.
    Order(Label, Option<(Options, Fields)>),
    Event {
        happened: bool,
        name: &'static str,
        fields: Fields,
    },
}

/// Keys, each with its value as it was written.
pub(crate) type Fields = Vec<(String, String)>;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Execution {
    pub buy: Label,
    pub sell: Label,
    pub quantity: u64,
    pub price: Price,
}

pub(crate) struct Resting {
    pub label: Label,
    pub open: u64,
    pub shown: Option<u64>,
    pub limit: Option<Price>,
}

pub(crate) struct Indicative {
    pub price: Price,
    pub volume: u64,
    pub surplus: Option<(Side, u64)>,
}

#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum PriceKind {
    Reference,
    StaticReference,
    Opening,
    Close,
}

pub(crate) fn read(words: &mut Words, cast: &mut Cast) -> Read<Expectation> {
    let keyword = words.keyword("what to expect")?;
    Ok(match keyword.as_str() {
        "trades" => Expectation::Trades(words.map(|word| trade(word, cast)).collect::<Read<_>>()?),
        "fills" => Expectation::Fills(words.map(|word| fill(word, cast)).collect::<Read<_>>()?),
        "bids" | "asks" => {
            let side = if keyword == "bids" { Side::Buy } else { Side::Sell };
            Expectation::Book(side, words.map(|word| resting(word, cast)).collect::<Read<_>>()?)
        }
        "indicative" if words.accept("none") => Expectation::Indicative(None),
        "indicative" => Expectation::Indicative(Some(indicative(words)?)),
        "opening" | "close" if words.accept("none") => {
            Expectation::Price(value::named(&keyword)?, None)
        }
        "reference" | "static-reference" | "opening" | "close" => {
            let price = value::price(words.need("the price")?)?;
            Expectation::Price(value::named(&keyword)?, Some(price))
        }
        "phase" => Expectation::Phase(value::named(words.need("the phase")?)?),
        "rejected" => Expectation::Rejected(words.next().map(rule_id).transpose()?),
        "order" => order(words, cast)?,
        "no-order" => Expectation::Order(cast.label(words.need("the ID")?)?, None),
        "event" | "no-event" => event(keyword == "event", words)?,
        _ => {
            return Err(format!(
                "{} cannot be expected: write trades, fills, bids, asks, indicative, reference, \
                 static-reference, opening, close, phase, rejected, order, no-order, event or \
                 no-event",
                quoted(&keyword)
            ));
        }
    })
}

/// The three parts of `WHO:HOW-MUCH@PRICE`.
fn parts<'a>(word: &'a str, form: &str) -> Read<(&'a str, &'a str, &'a str)> {
    let parts = word.split_once(':').and_then(|(who, rest)| Some((who, rest.split_once('@')?)));
    let parts = parts.map(|(who, (quantity, price))| (who, quantity, price));
    parts.ok_or_else(|| format!("{} is not of the form {form}", quoted(word)))
}

fn trade(word: &str, cast: &mut Cast) -> Read<Execution> {
    let (pair, quantity, price) = parts(word, "BUY/SELL:QTY@PRICE")?;
    let (buy, sell) = value::split(pair, "/", "BUY/SELL")?;
    let (buy, sell) = (cast.label(buy)?, cast.label(sell)?);
    Ok(Execution { buy, sell, quantity: value::whole(quantity)?, price: value::price(price)? })
}

fn fill(word: &str, cast: &mut Cast) -> Read<(Label, u64, Price)> {
    let (id, quantity, price) = parts(word, "ID:QTY@PRICE")?;
    Ok((cast.label(id)?, value::whole(quantity)?, value::price(price)?))
}

fn resting(word: &str, cast: &mut Cast) -> Read<Resting> {
    let (id, quantity, price) = parts(word, "ID:QTY@PRICE or ID:QTY(SHOWN)@PRICE")?;
    let (open, shown) = match quantity.strip_suffix(')').and_then(|both| both.split_once('(')) {
        Some((open, shown)) => (open, Some(value::whole(shown)?)),
        None => (quantity, None),
    };
    let limit = (!price.eq_ignore_ascii_case("market")).then(|| value::price(price)).transpose()?;
    Ok(Resting { label: cast.label(id)?, open: value::whole(open)?, shown, limit })
}

fn indicative(words: &mut Words) -> Read<Indicative> {
    let price = value::price(words.need("the price, or `none`,")?)?;
    let volume = value::whole(words.need("the volume")?)?;
    let surplus = match words.next() {
        Some(side) => Some((value::named(side)?, value::whole(words.need("the surplus")?)?)),
        None => None,
    };
    Ok(Indicative { price, volume, surplus })
}

fn rule_id(word: &str) -> Read<String> {
    let is_id = word.split_once('-').is_some_and(|(group, number)| {
        group.bytes().all(|byte| byte.is_ascii_alphabetic()) && value::whole::<u8>(number).is_ok()
    });
    let id = is_id.then(|| word.to_ascii_uppercase());
    id.ok_or_else(|| format!("{} is not a rule's id, like ORD-6", quoted(word)))
}

fn order(words: &mut Words, cast: &mut Cast) -> Read<Expectation> {
    let label = cast.label(words.need("the ID")?)?;
    let (mut options, mut facts) = (Options::default(), Fields::new());
    words.settings(|setting| {
        let fact = match setting.key.as_str() {
            "last-day" => setting.read(value::date)?.to_string(),
            key if ORDER_FACTS.contains(&key) => setting.read(value::whole::<u64>)?.to_string(),
            _ => return options.take_new_terms(setting, cast),
        };
        facts.push((setting.key.clone(), fact));
        Ok(true)
    })?;
    Ok(Expectation::Order(label, Some((options, facts))))
}

fn event(happened: bool, words: &mut Words) -> Read<Expectation> {
    let word = words.keyword("the event")?;
    let Some(&(name, keys)) = EVENTS.iter().find(|(name, _)| *name == word) else {
        let names = EVENTS.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
        return Err(format!("{} is not an event: write one of {names}", quoted(&word)));
    };
    let mut fields = Fields::new();
    words.settings(|setting| {
        if !keys.contains(&setting.key.as_str()) {
            return Err(format!("the fields of `{name}` are {}", keys.join(", ")));
        }
        fields.push((setting.key.clone(), setting.value()?.to_owned()));
        Ok(true)
    })?;
    Ok(Expectation::Event { happened, name, fields })
}
