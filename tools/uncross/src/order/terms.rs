//! An order's terms as options, and back.

use std::str::FromStr;

use anyhow::{Context, ensure};
use clap::{ArgGroup, ValueEnum};
use jiff::civil::Date;
use rust_decimal::Decimal;
use uncross_core::{
    Code, Condition, Direction, Distance, OrderKind, Percent, Price, QUANTITY_MAX, Restriction,
    SelfMatch, SelfMatchAction, Terms, TradingCapacity, Validity,
};

const ICEBERG: [&str; 3] = ["peak", "peak_range", "discovery"];
const STOPS: [&str; 3] = ["stop", "trail", "oco_stop"];

#[derive(clap::Args)]
#[command(next_help_heading = "Terms")]
#[command(group = ArgGroup::new("type").conflicts_with_all(ICEBERG).conflicts_with_all(STOPS))]
pub(super) struct Options {
    /// Immediate or cancel
    #[arg(long, group = "condition", conflicts_with = "validity")]
    ioc: bool,
    /// Fill or kill
    #[arg(long, group = "condition", conflicts_with = "validity")]
    fok: bool,
    /// Book or cancel
    #[arg(long, group = "condition")]
    boc: bool,
    /// Only if the limit beats the best visible one
    #[arg(long, group = "condition")]
    top: bool,
    /// Only if little is visible at this limit or better
    #[arg(long, group = "condition")]
    top_plus: bool,
    /// Valid for the day, as a new order is by default
    #[arg(long, group = "validity")]
    day: bool,
    /// Good till cancelled
    #[arg(long, group = "validity")]
    gtc: bool,
    /// Good through this date
    #[arg(long, group = "validity", value_name = "YYYY-MM-DD")]
    gtd: Option<Date>,
    /// Take part only in these auctions or phases
    #[arg(long, value_name = "WHEN", ignore_case = true)]
    only: Option<Only>,
    /// Show only this much at a time
    #[arg(long, value_name = "N", value_parser = quantity)]
    peak: Option<u64>,
    /// Draw each later peak from this range
    #[arg(long, value_name = "MIN..MAX", value_parser = range)]
    peak_range: Option<(u64, u64)>,
    /// The second limit of a volume discovery order
    #[arg(long, value_name = "PRICE", value_parser = price)]
    discovery: Option<Price>,
    /// Have any call delete the volume discovery order
    #[arg(long)]
    cancel_on_auction: bool,
    /// Show nothing
    #[arg(long, group = "type")]
    hidden: bool,
    /// Make the price of a market order's first execution its limit
    #[arg(long, group = "type")]
    market_to_limit: bool,
    /// Trade unseen at the midpoint, within the limit if there is one
    #[arg(long, group = "type")]
    midpoint: bool,
    /// The least that one matching must give a midpoint order
    #[arg(long, value_name = "N", value_parser = quantity)]
    min_qty: Option<u64>,
    /// Wait for a price elsewhere, as in '2504978>=150.50' or '2504978<=140', by security id
    #[arg(long, group = "type", value_name = "EVENT", value_parser = event)]
    on: Option<OrderKind>,
    /// Take part in the closing auction, between this price and the limit
    #[arg(long, group = "type", value_name = "PRICE", value_parser = price)]
    strike: Option<Price>,
    /// Take an auction's surplus during balancing; needs --ioc or --fok
    #[arg(long, group = "type")]
    accept_surplus: bool,
    /// Wait for a trade at or through this price
    #[arg(long, value_name = "PRICE", value_parser = price, conflicts_with_all = ICEBERG)]
    stop: Option<Price>,
    /// Keep a market order's stop this far behind the reference price, as in 0.50 or 2%
    #[arg(long, value_name = "DISTANCE", value_parser = distance, conflicts_with_all = ICEBERG)]
    trail: Option<Distance>,
    /// Make --stop a trailing stop, at its present distance from the reference price
    #[arg(long, requires = "stop", conflicts_with = "trail")]
    trailing: bool,
    /// Turn a limit order into a market order at this price
    #[arg(long, value_name = "PRICE", value_parser = price)]
    #[arg(conflicts_with_all = ICEBERG, conflicts_with_all = ["stop", "trail"])]
    oco_stop: Option<Price>,
    /// Turn it into an order with this limit instead
    #[arg(long, value_name = "PRICE", value_parser = price)]
    oco_limit: Option<Price>,
    /// It is a cross or pre-arranged trade, for which `request-cross` was sent
    #[arg(long)]
    cross: bool,
    /// What to cancel before it would trade with one of the member's; by default the incoming order
    #[arg(long, value_name = "ACTION", ignore_case = true)]
    self_match_action: Option<Action>,
    /// Prevent self-matches, with the member's orders of this group only
    #[arg(long, value_name = "GROUP")]
    self_match: Option<u32>,
    /// Your own id for the order
    #[arg(long, value_name = "N")]
    pub(super) id: Option<u64>,
    /// Trade as an agent, for the client with this code
    #[arg(long, value_name = "CODE", value_parser = code)]
    client: Option<Code>,
    /// The code of whoever made the investment decision
    #[arg(long, value_name = "CODE", value_parser = code)]
    decision_maker: Option<Code>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Only {
    Opening,
    Intraday,
    Closing,
    Auctions,
    MainPhase,
    MainPhaseAuctions,
    EndOfDay,
}

#[derive(Clone, Copy, ValueEnum)]
enum Action {
    #[value(name = "cancel-incoming")]
    Incoming,
    #[value(name = "cancel-resting")]
    Resting,
    #[value(name = "cancel-both")]
    Both,
}

/// In the order of [`Action`].
const ACTIONS: [(SelfMatchAction, &str); 3] = [
    (SelfMatchAction::CancelIncoming, "cancel-incoming"),
    (SelfMatchAction::CancelResting, "cancel-resting"),
    (SelfMatchAction::CancelBoth, "cancel-both"),
];

/// In the order of [`Only`].
const RESTRICTIONS: [(Restriction, &str); 7] = [
    (Restriction::Opening, "opening"),
    (Restriction::Intraday, "intraday"),
    (Restriction::Closing, "closing"),
    (Restriction::Auctions, "auctions"),
    (Restriction::MainPhase, "main-phase"),
    (Restriction::MainPhaseAuctions, "main-phase-auctions"),
    (Restriction::EndOfDay, "end-of-day"),
];

impl Options {
    /// Sets what is named, and the trader as the executor.
    pub(super) fn apply(&self, terms: &mut Terms, user: u32) -> anyhow::Result<()> {
        terms.kind = self.refine(self.kind(terms.kind)?)?;
        terms.cross |= self.cross;
        let conditions = [
            (self.ioc, Condition::Ioc),
            (self.fok, Condition::Fok),
            (self.boc, Condition::Boc),
            (self.top, Condition::Top),
            (self.top_plus, Condition::TopPlus),
        ];
        terms.condition = chosen(conditions).or(terms.condition);
        // An order that never rests has no other validity.
        let validities =
            [(self.day || self.ioc || self.fok, Validity::Day), (self.gtc, Validity::Gtc)];
        let validity = self.gtd.map(Validity::Gtd).or(chosen(validities));
        terms.validity = validity.unwrap_or(terms.validity);
        terms.only = self.only.map(|only| RESTRICTIONS[only as usize].0).or(terms.only);
        if self.self_match.is_some() || self.self_match_action.is_some() {
            let (action, group) = terms.self_match.map(|old| (old.action, old.group)).unzip();
            let action = self.self_match_action.map(|it| ACTIONS[it as usize].0).or(action);
            let action = action.unwrap_or(SelfMatchAction::CancelIncoming);
            terms.self_match =
                Some(SelfMatch { action, group: self.self_match.or(group.flatten()) });
        }
        if self.client.is_some() && terms.parties.capacity != TradingCapacity::RisklessPrincipal {
            terms.parties.capacity = TradingCapacity::Agent;
        }
        terms.parties.client = self.client;
        terms.parties.decision_maker = self.decision_maker;
        terms.parties.executor = Code::new(user.into());
        check(terms)
    }

    fn kind(&self, old: OrderKind) -> anyhow::Result<OrderKind> {
        use OrderKind::*;
        let flags = [
            (self.hidden, Hidden),
            (self.market_to_limit, MarketToLimit),
            (self.accept_surplus, AcceptSurplus),
            (self.midpoint && !matches!(old, Midpoint { .. }), Midpoint { quantity_min: 0 }),
        ];
        if let Some(kind) =
            chosen(flags).or(self.on).or(self.strike.map(|strike| StrikeMatch { strike }))
        {
            return Ok(kind);
        }
        Ok(match (old, self.stop, self.oco_stop) {
            (_, stop, _) if self.trail.is_some() || self.trailing => {
                TrailingStop { stop, distance: self.trail }
            }
            (TrailingStop { distance, .. }, stop @ Some(_), _) => TrailingStop { stop, distance },
            (OneCancelsOther { stop_limit, .. }, Some(stop), _)
            | (OneCancelsOther { stop_limit, .. }, _, Some(stop)) => {
                OneCancelsOther { stop, stop_limit }
            }
            (_, _, Some(stop)) => OneCancelsOther { stop, stop_limit: None },
            (_, Some(stop), _) => Stop { stop },
            _ if self.peak.is_none() && self.peak_range.is_none() && self.discovery.is_none() => {
                old
            }
            _ => self.iceberg(old)?,
        })
    }

    /// Applies the options that belong to one type of order.
    fn refine(&self, mut kind: OrderKind) -> anyhow::Result<OrderKind> {
        match &mut kind {
            OrderKind::Midpoint { quantity_min } => {
                *quantity_min = self.min_qty.unwrap_or(*quantity_min)
            }
            _ => ensure!(self.min_qty.is_none(), "--min-qty needs --midpoint"),
        }
        match &mut kind {
            OrderKind::OneCancelsOther { stop_limit, .. } => {
                *stop_limit = self.oco_limit.or(*stop_limit)
            }
            _ => ensure!(self.oco_limit.is_none(), "--oco-limit needs --oco-stop"),
        }
        match &mut kind {
            OrderKind::VolumeDiscovery { cancel_on_auction, .. } => {
                *cancel_on_auction |= self.cancel_on_auction
            }
            _ => ensure!(!self.cancel_on_auction, "--cancel-on-auction needs --discovery"),
        }
        Ok(kind)
    }

    fn iceberg(&self, old: OrderKind) -> anyhow::Result<OrderKind> {
        let (peak, peak_range) = old.peaks().unzip();
        let peak = self.peak.or(peak).context("--peak-range and --discovery need --peak")?;
        let peak_range = self.peak_range.or(peak_range.flatten());
        let (second_limit, cancel_on_auction) = match old {
            OrderKind::VolumeDiscovery { second_limit, cancel_on_auction, .. } => {
                (self.discovery.or(Some(second_limit)), cancel_on_auction)
            }
            _ => (self.discovery, false),
        };
        Ok(second_limit.map_or(OrderKind::Iceberg { peak, peak_range }, |second_limit| {
            OrderKind::VolumeDiscovery { peak, peak_range, second_limit, cancel_on_auction }
        }))
    }
}

/// Finds the terms that ETI has no way to say, and names them by their options.
fn check(terms: &Terms) -> anyhow::Result<()> {
    match terms.kind {
        OrderKind::TrailingStop { .. } => {
            ensure!(terms.limit.is_none(), "--trail needs the price `market`");
        }
        OrderKind::MarketToLimit => {
            ensure!(terms.limit.is_none(), "--market-to-limit needs the price `market`");
        }
        OrderKind::OneCancelsOther { .. } => {
            ensure!(terms.limit.is_some(), "--oco-stop needs a limit");
        }
        _ => {}
    }
    Ok(())
}

fn chosen<T, const N: usize>(choices: [(bool, T); N]) -> Option<T> {
    choices.into_iter().find_map(|(is_set, choice)| is_set.then_some(choice))
}

/// What an order is beyond a day order with this limit, in the words of its options.
pub(crate) fn words(terms: &Terms) -> Vec<String> {
    let mut words = Vec::new();
    if let Some((peak, range)) = terms.kind.peaks() {
        words.push(format!("peak={peak}"));
        words.extend(range.map(|(low, high)| format!("peak-range={low}..{high}")));
    }
    match terms.kind {
        OrderKind::VolumeDiscovery { second_limit, cancel_on_auction, .. } => {
            words.push(format!("discovery={second_limit}"));
            words.extend(cancel_on_auction.then(|| "cancel-on-auction".into()));
        }
        OrderKind::MarketToLimit => words.push("market-to-limit".into()),
        OrderKind::AcceptSurplus => words.push("accept-surplus".into()),
        OrderKind::StrikeMatch { strike } => words.push(format!("strike={strike}")),
        OrderKind::Midpoint { quantity_min } => {
            words.push("midpoint".into());
            words.extend((quantity_min > 0).then(|| format!("min-qty={quantity_min}")));
        }
        OrderKind::OnEvent { source, direction, level } => {
            let sign = if direction == Direction::Above { ">=" } else { "<=" };
            words.push(format!("on={source}{sign}{level}"));
        }
        OrderKind::Hidden => words.push("hidden".into()),
        OrderKind::OneCancelsOther { stop, stop_limit } => {
            words.push(format!("oco-stop={stop}"));
            words.extend(stop_limit.map(|limit| format!("oco-limit={limit}")));
        }
        kind => words.extend(kind.stop().map(|stop| format!("stop={stop}"))),
    }
    if let OrderKind::TrailingStop { distance: Some(distance), .. } = terms.kind {
        words.push(match distance {
            Distance::Absolute(distance) => format!("trail={distance}"),
            Distance::Relative(distance) => format!("trail={distance}"),
        });
    }
    words.extend(
        terms
            .condition
            .map(|condition| format!("{condition:?}").to_lowercase().replace("plus", "+")),
    );
    match terms.validity {
        Validity::Gtc => words.push("gtc".into()),
        Validity::Gtd(date) => words.push(format!("gtd={date}")),
        _ => {}
    }
    let only = RESTRICTIONS.iter().find(|(only, _)| terms.only == Some(*only));
    words.extend(only.map(|(_, name)| format!("only={name}")));
    words.extend(terms.trade_at_close.then(|| "trade-at-close".into()));
    words.extend(terms.self_match.and_then(|it| it.group).map(|it| format!("self-match={it}")));
    let by_default = |it: &SelfMatch| it.action == ACTIONS[0].0 && it.group.is_some();
    let action = terms.self_match.filter(|it| !by_default(it)).map(|it| it.action);
    let action = ACTIONS.iter().find(|(it, _)| Some(*it) == action);
    words.extend(action.map(|(_, name)| format!("self-match-action={name}")));
    words.extend(terms.cross.then(|| "cross".into()));
    words
}

/// A price, or `None` for a market order.
#[derive(Clone, Copy)]
pub(super) struct Limit(pub(super) Option<Price>);

impl FromStr for Limit {
    type Err = String;

    fn from_str(text: &str) -> Result<Limit, String> {
        if text.trim().eq_ignore_ascii_case("market") {
            return Ok(Limit(None));
        }
        price(text).map(|price| Limit(Some(price))).map_err(|why| why + ", or `market`")
    }
}

/// Takes no comma: in `1,250` it could group digits or mark decimals.
pub(crate) fn price(text: &str) -> Result<Price, String> {
    let raw = |number: Decimal| {
        let scaled = number.checked_mul(Price::SCALE.into()).filter(Decimal::is_integer)?;
        i64::try_from(scaled).ok().filter(|raw| (1..=Price::MAX.raw()).contains(raw))
    };
    (Decimal::from_str_exact(text.trim()).ok().and_then(raw).map(Price::from_raw)).ok_or_else(
        || format!("write a positive number like 12.50, up to {} with 8 decimals", Price::MAX),
    )
}

fn distance(text: &str) -> Result<Distance, String> {
    match text.trim().strip_suffix('%') {
        Some(share) => match price(share).map(Price::raw) {
            Ok(raw) if raw % 10_000 == 0 => Ok(Distance::Relative(Percent::from_raw(raw))),
            _ => Err("write a positive percentage like 2.5%, with up to 4 decimals".into()),
        },
        None => price(text).map(Distance::Absolute),
    }
}

pub(super) fn quantity(text: &str) -> Result<u64, String> {
    (text.trim().parse().ok().filter(|quantity| (1..=QUANTITY_MAX).contains(quantity)))
        .ok_or_else(|| format!("write a whole number from 1 to {QUANTITY_MAX}, in digits only"))
}

fn event(text: &str) -> Result<OrderKind, String> {
    let form =
        || "write a security id, >= or <=, and a price, in quotes: '2504978>=150.50'".to_owned();
    let split = |sign, direction| text.split_once(sign).map(|parts| (parts, direction));
    let ((source, level), direction) =
        split(">=", Direction::Above).or(split("<=", Direction::Below)).ok_or_else(form)?;
    let source = source.trim().parse().map_err(|_| form())?;
    Ok(OrderKind::OnEvent { source, direction, level: price(level)? })
}

fn range(text: &str) -> Result<(u64, u64), String> {
    let (low, high) = text.split_once("..").ok_or("write a range like 100..500")?;
    Ok((quantity(low)?, quantity(high)?))
}

pub(crate) fn code(text: &str) -> Result<Code, String> {
    let code = text.trim().parse().ok().and_then(Code::new);
    code.ok_or_else(|| format!("write a whole number below {}", u64::MAX))
}
