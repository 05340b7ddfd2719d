//! The options of orders.

use uncross_core::{Code, Condition, Direction, Distance, Parties, Reject, SessionId, Validity};

use super::names::Cast;
use super::value::{self, Read, Setting, Words, quoted};
use crate::draft::{Draft, Pricing};

type Change = Box<dyn Fn(&mut Draft)>;

/// Keys of which a statement can hold one: the order has a single place for them all.
const RIVALS: [&[&str]; 4] = [
    &["ioc", "fok", "boc", "top", "top+"],
    &["day", "gtc", "gtd"],
    &["decision-maker", "decision-algorithm"],
    &["executor", "execution-algorithm"],
];

/// What a statement says about an order. What it does not name stays as it is.
#[derive(Default)]
pub(crate) struct Options {
    changes: Vec<Change>,
    rivals: [u8; RIVALS.len()],
    pub member: Option<SessionId>,
    pub prevents_self_match: bool,
}

macro_rules! set {
    ($($field:ident).+ = $value:expr) => {{
        let value = $value;
        Box::new(move |draft: &mut Draft| draft.$($field).+ = value)
    }};
}

impl Options {
    /// The options of `buy` and `sell`.
    pub(crate) fn read(words: &mut Words, cast: &mut Cast) -> Read<Options> {
        let mut options = Options::default();
        words.settings(|setting| options.take(setting, cast))?;
        Ok(options)
    }

    /// Takes any option of an order.
    pub(crate) fn take(&mut self, setting: &Setting, cast: &mut Cast) -> Read<bool> {
        let change = match type_option(setting, cast)? {
            Some(change) => Some(change),
            None => handling_option(setting)?,
        };
        self.prevents_self_match |= setting.key == "self-match";
        Ok(self.add(setting, change) || self.take_sender(setting, cast)?)
    }

    /// Takes any option of an order, or a new `qty` or `price`.
    pub(crate) fn take_new_terms(&mut self, setting: &Setting, cast: &mut Cast) -> Read<bool> {
        let change: Change = match setting.key.as_str() {
            "qty" => set!(terms.quantity = setting.read(value::whole)?),
            "price" => {
                let new = setting.read(pricing)?;
                Box::new(move |Draft { shape, .. }| match (shape.pricing, new) {
                    // A new price must not turn an unseen order into one that shows.
                    (Pricing::Midpoint, Pricing::Limit(limit)) => {
                        shape.midpoint_limit = Some(limit)
                    }
                    _ => shape.pricing = new,
                })
            }
            _ => return self.take(setting, cast),
        };
        Ok(self.add(setting, Some(change)))
    }

    /// Takes the member or one of the regulatory ids.
    pub(crate) fn take_sender(&mut self, setting: &Setting, cast: &mut Cast) -> Read<bool> {
        if setting.key == "member" {
            self.member = Some(cast.member(setting.value()?)?);
            return Ok(true);
        }
        self.take_party(setting)
    }

    /// Takes one of the regulatory ids.
    pub(crate) fn take_party(&mut self, setting: &Setting) -> Read<bool> {
        Ok(self.add(setting, party_option(setting)?))
    }

    fn add(&mut self, setting: &Setting, change: Option<Change>) -> bool {
        let Some(change) = change else { return false };
        self.changes.push(change);
        let is_on = setting.switch() != Ok(false);
        for (keys, count) in RIVALS.iter().zip(&mut self.rivals) {
            *count += u8::from(is_on && keys.contains(&setting.key.as_str()));
        }
        true
    }

    pub(crate) fn apply(&self, mut draft: Draft) -> Result<Draft, Reject> {
        if self.rivals.iter().any(|&count| count > 1) {
            return Err(Reject::BadCombination);
        }
        self.changes.iter().for_each(|change| change(&mut draft));
        Ok(draft)
    }

    /// The regulatory ids and the trader of something other than an order.
    pub(crate) fn parties(&self, defaults: Parties) -> Read<(Parties, u32)> {
        let mut draft = Draft::new(0, Pricing::Market);
        draft.terms.parties = defaults;
        let draft = self.apply(draft).map_err(|_| "name a person or an algorithm, not both")?;
        Ok((draft.terms.parties, draft.trader))
    }
}

pub(crate) fn pricing(word: &str) -> Read<Pricing> {
    match word.to_ascii_lowercase().as_str() {
        "market" => Ok(Pricing::Market),
        "market-to-limit" => Ok(Pricing::MarketToLimit),
        "midpoint" => Ok(Pricing::Midpoint),
        _ if word.starts_with(char::is_alphabetic) => Err(format!(
            "{} is not a price: write a number, `market`, `market-to-limit` or `midpoint`",
            quoted(word)
        )),
        _ => value::price(word).map(Pricing::Limit),
    }
}

fn type_option(setting: &Setting, cast: &mut Cast) -> Read<Option<Change>> {
    let price = || setting.optional(value::price);
    Ok(Some(match setting.key.as_str() {
        "limit" => set!(shape.midpoint_limit = price()?),
        "min-qty" => set!(shape.quantity_min = setting.optional(value::whole)?.filter(|&n| n > 0)),
        "peak" => set!(shape.peak = setting.optional(value::whole)?),
        "peak-range" => {
            set!(shape.peak_range = setting.optional(|word| value::range(word, value::whole))?)
        }
        "discovery" => match price()? {
            // VDO-9: the mark goes with the second limit.
            None => Box::new(|Draft { shape, .. }| {
                (shape.discovery, shape.cancel_on_auction) = (None, false);
            }),
            limit => set!(shape.discovery = limit),
        },
        "cancel-on-auction" => set!(shape.cancel_on_auction = setting.switch()?),
        "stop" => set!(shape.stop = price()?),
        "trailing" => set!(shape.trailing = setting.switch()?),
        "trail" => {
            let trail = setting.optional(distance)?;
            Box::new(move |Draft { shape, .. }| {
                (shape.trail, shape.trailing) = (trail, trail.is_some());
            })
        }
        "oco-stop" => set!(shape.oco_stop = price()?),
        "oco-limit" => set!(shape.oco_limit = price()?),
        "on" => set!(shape.on = setting.optional(|word| trigger(word, cast))?),
        "hidden" => set!(shape.hidden = setting.switch()?),
        "strike" => set!(shape.strike = price()?),
        "accept-surplus" => set!(shape.accept_surplus = setting.switch()?),
        _ => return Ok(None),
    }))
}

fn handling_option(setting: &Setting) -> Read<Option<Change>> {
    let condition = |condition| -> Read<Change> {
        if setting.switch()? {
            return Ok(set!(terms.condition = Some(condition)));
        }
        Ok(Box::new(move |Draft { terms, .. }| {
            terms.condition.take_if(|held| *held == condition);
        }))
    };
    Ok(Some(match setting.key.as_str() {
        "ioc" => condition(Condition::Ioc)?,
        "fok" => condition(Condition::Fok)?,
        "boc" => condition(Condition::Boc)?,
        "top" => condition(Condition::Top)?,
        "top+" => condition(Condition::TopPlus)?,
        "day" | "gtc" if !setting.switch()? => return Err("name another validity instead".into()),
        "day" => set!(terms.validity = Validity::Day),
        "gtc" => set!(terms.validity = Validity::Gtc),
        "gtd" => set!(terms.validity = Validity::Gtd(setting.read(value::date)?)),
        "only" => set!(terms.only = setting.optional(value::named)?),
        "trade-at-close" => set!(terms.trade_at_close = setting.switch()?),
        "non-persistent" => set!(terms.persistent = !setting.switch()?),
        "cross" => set!(terms.cross = setting.switch()?),
        "self-match" => set!(self_match = setting.optional(value::named)?),
        "self-match-group" => set!(self_match_group = setting.optional(value::whole)?),
        _ => return Ok(None),
    }))
}

fn party_option(setting: &Setting) -> Read<Option<Change>> {
    let code = || {
        let too_large = |word: &str| format!("{} is too large", quoted(word));
        setting.optional(|word| Code::new(value::whole(word)?).ok_or_else(|| too_large(word)))
    };
    let by_algorithm = setting.key.ends_with("-algorithm");
    Ok(Some(match setting.key.as_str() {
        "trader" => set!(trader = setting.read(value::whole)?),
        "capacity" => set!(terms.parties.capacity = setting.read(value::named)?),
        "client" => set!(terms.parties.client = code()?),
        "decision-maker" | "decision-algorithm" => {
            let code = code()?;
            Box::new(move |Draft { terms, .. }| {
                terms.parties.decision_maker = code;
                terms.parties.decided_by_algorithm = by_algorithm && code.is_some();
            })
        }
        "executor" | "execution-algorithm" => {
            let code = code()?;
            Box::new(move |Draft { terms, .. }| {
                terms.parties.executor = code;
                terms.parties.executed_by_algorithm = by_algorithm && code.is_some();
            })
        }
        "direct-access" => set!(terms.parties.direct_access = setting.switch()?),
        "liquidity-provision" => set!(terms.parties.liquidity_provision = setting.switch()?),
        _ => return Ok(None),
    }))
}

fn distance(word: &str) -> Read<Distance> {
    if word.ends_with('%') {
        value::percent(word).map(Distance::Relative)
    } else {
        value::price(word).map(Distance::Absolute)
    }
}

fn trigger(word: &str, cast: &mut Cast) -> Read<(u64, Direction, uncross_core::Price)> {
    let (sign, direction) =
        if word.contains(">=") { (">=", Direction::Above) } else { ("<=", Direction::Below) };
    let (source, level) = value::split(word, sign, "NAME>=LEVEL or NAME<=LEVEL")?;
    Ok((cast.source(source)?, direction, value::price(level)?))
}
