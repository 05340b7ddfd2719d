//! An order as the language spells it: independent options, which make the core's [`Terms`] only
//! if they go together.

use std::fmt::Display;

use uncross_core::{
    Condition, Direction, Distance, OrderKind, OrderView, Price, Reject, SelfMatch,
    SelfMatchAction, Terms, TradingCapacity, Validity,
};

use crate::read::names::Cast;
use crate::read::value::spelling;

/// What stands in the place of an order's price.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Pricing {
    Limit(Price),
    #[default]
    Market,
    MarketToLimit,
    Midpoint,
}

/// The options that decide an order's type.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Shape {
    pub pricing: Pricing,
    pub midpoint_limit: Option<Price>,
    pub quantity_min: Option<u64>,
    pub peak: Option<u64>,
    pub peak_range: Option<(u64, u64)>,
    pub discovery: Option<Price>,
    pub cancel_on_auction: bool,
    pub stop: Option<Price>,
    pub trailing: bool,
    pub trail: Option<Distance>,
    pub oco_stop: Option<Price>,
    pub oco_limit: Option<Price>,
    pub on: Option<(u64, Direction, Price)>,
    pub hidden: bool,
    pub strike: Option<Price>,
    pub accept_surplus: bool,
}

impl Shape {
    fn of(kind: OrderKind, limit: Option<Price>) -> Shape {
        let pricing = limit.map_or(Pricing::Market, Pricing::Limit);
        let plain = Shape { pricing, ..Shape::default() };
        match kind {
            OrderKind::Iceberg { peak, peak_range } => {
                Shape { peak: Some(peak), peak_range, ..plain }
            }
            OrderKind::VolumeDiscovery { peak, peak_range, second_limit, cancel_on_auction } => {
                let discovery = Some(second_limit);
                Shape { peak: Some(peak), peak_range, discovery, cancel_on_auction, ..plain }
            }
            OrderKind::Stop { stop } => Shape { stop: Some(stop), ..plain },
            OrderKind::TrailingStop { stop, distance } => {
                Shape { stop, trailing: true, trail: distance, ..plain }
            }
            OrderKind::OneCancelsOther { stop, stop_limit } => {
                Shape { oco_stop: Some(stop), oco_limit: stop_limit, ..plain }
            }
            OrderKind::OnEvent { source, direction, level } => {
                Shape { on: Some((source, direction, level)), ..plain }
            }
            OrderKind::Hidden => Shape { hidden: true, ..plain },
            OrderKind::MarketToLimit => Shape { pricing: Pricing::MarketToLimit, ..plain },
            OrderKind::Midpoint { quantity_min } => Shape {
                pricing: Pricing::Midpoint,
                midpoint_limit: limit,
                quantity_min: Some(quantity_min).filter(|&least| least > 0),
                ..plain
            },
            OrderKind::StrikeMatch { strike } => Shape { strike: Some(strike), ..plain },
            OrderKind::AcceptSurplus => Shape { accept_surplus: true, ..plain },
            _ => plain,
        }
    }

    /// The one type that accounts for every option given. With none, ORD-11 refuses the order.
    fn resolve(mut self) -> Option<(OrderKind, Option<Price>)> {
        self.peak = self.peak.or(self.peak_range.map(|(least, _)| least));
        let limit = match self.pricing {
            Pricing::Limit(limit) => Some(limit),
            _ => self.midpoint_limit,
        };
        let kind = self.first_kind();
        (Shape::of(kind, limit) == self).then_some((kind, limit))
    }

    fn first_kind(self) -> OrderKind {
        let Shape { peak_range, cancel_on_auction, .. } = self;
        match self {
            Shape { pricing: Pricing::MarketToLimit, .. } => OrderKind::MarketToLimit,
            Shape { pricing: Pricing::Midpoint, quantity_min, .. } => {
                OrderKind::Midpoint { quantity_min: quantity_min.unwrap_or(0) }
            }
            Shape { peak: Some(peak), discovery: Some(second_limit), .. } => {
                OrderKind::VolumeDiscovery { peak, peak_range, second_limit, cancel_on_auction }
            }
            Shape { peak: Some(peak), .. } => OrderKind::Iceberg { peak, peak_range },
            Shape { trailing: true, stop, trail, .. } => {
                OrderKind::TrailingStop { stop, distance: trail }
            }
            Shape { stop: Some(stop), .. } => OrderKind::Stop { stop },
            Shape { oco_stop: Some(stop), oco_limit, .. } => {
                OrderKind::OneCancelsOther { stop, stop_limit: oco_limit }
            }
            Shape { on: Some((source, direction, level)), .. } => {
                OrderKind::OnEvent { source, direction, level }
            }
            Shape { strike: Some(strike), .. } => OrderKind::StrikeMatch { strike },
            Shape { hidden: true, .. } => OrderKind::Hidden,
            Shape { accept_surplus: true, .. } => OrderKind::AcceptSurplus,
            _ => OrderKind::Plain,
        }
    }
}

/// An order that options can be applied to, one by one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Draft {
    /// All but the type, the limit and self-match prevention, which the other fields give.
    pub terms: Terms,
    pub shape: Shape,
    pub self_match: Option<SelfMatchAction>,
    pub self_match_group: Option<u32>,
    pub trader: u32,
}

impl Draft {
    pub(crate) fn new(quantity: u64, pricing: Pricing) -> Draft {
        Draft {
            terms: Terms::new(quantity, None),
            shape: Shape { pricing, ..Shape::default() },
            self_match: None,
            self_match_group: None,
            trader: 0,
        }
    }

    /// A live order as it stands.
    pub(crate) fn of(view: &OrderView) -> Draft {
        let terms = view.terms;
        Draft {
            terms,
            shape: Shape::of(terms.kind, terms.limit),
            self_match: terms.self_match.map(|prevention| prevention.action),
            self_match_group: terms.self_match.and_then(|prevention| prevention.group),
            trader: view.user,
        }
    }

    pub(crate) fn finish(&self) -> Result<Terms, Reject> {
        let mut terms = self.terms;
        (terms.kind, terms.limit) = self.shape.resolve().ok_or(Reject::BadCombination)?;
        let group = self.self_match_group;
        if group.is_some() && self.self_match.is_none() {
            return Err(Reject::BadCombination);
        }
        terms.self_match = self.self_match.map(|action| SelfMatch { action, group });
        Ok(terms)
    }

    /// The price, as `buy` takes it.
    pub(crate) fn price(&self) -> String {
        match self.shape.pricing {
            Pricing::Limit(limit) => limit.to_string(),
            Pricing::Market => "market".into(),
            Pricing::MarketToLimit => "market-to-limit".into(),
            Pricing::Midpoint => "midpoint".into(),
        }
    }

    /// Every option that is not at its default, as `buy` takes it.
    pub(crate) fn options(&self, cast: &Cast) -> Vec<String> {
        let mut words = Words::default();
        words.shape(&self.shape, cast);
        let Draft { terms, .. } = self;
        words.0.extend(terms.condition.map(|condition| match condition {
            Condition::TopPlus => "top+".into(),
            other => spelling(other),
        }));
        words.flag("gtc", terms.validity == Validity::Gtc);
        if let Validity::Gtd(date) = terms.validity {
            words.value("gtd", Some(date));
        }
        words.value("only", terms.only.map(spelling));
        words.flag("trade-at-close", terms.trade_at_close);
        words.flag("non-persistent", !terms.persistent);
        words.flag("cross", terms.cross);
        words.value("self-match", self.self_match.map(spelling));
        words.value("self-match-group", self.self_match_group);
        words.value("trader", Some(self.trader).filter(|&trader| trader > 0));
        let parties = terms.parties;
        let capacity = Some(parties.capacity).filter(|&of| of != TradingCapacity::default());
        words.value("capacity", capacity.map(spelling));
        words.value("client", parties.client.map(|code| code.get()));
        let key =
            ["decision-maker", "decision-algorithm"][usize::from(parties.decided_by_algorithm)];
        words.value(key, parties.decision_maker.map(|code| code.get()));
        let key = ["executor", "execution-algorithm"][usize::from(parties.executed_by_algorithm)];
        words.value(key, parties.executor.map(|code| code.get()));
        words.flag("direct-access", parties.direct_access);
        words.flag("liquidity-provision", parties.liquidity_provision);
        words.0
    }
}

#[derive(Default)]
struct Words(Vec<String>);

impl Words {
    fn flag(&mut self, key: &str, on: bool) {
        self.0.extend(on.then(|| key.to_owned()));
    }

    fn value(&mut self, key: &str, value: Option<impl Display>) {
        self.0.extend(value.map(|value| format!("{key}={value}")));
    }

    fn shape(&mut self, shape: &Shape, cast: &Cast) {
        self.value("limit", shape.midpoint_limit);
        self.value("min-qty", shape.quantity_min);
        self.value("peak", shape.peak);
        self.value("peak-range", shape.peak_range.map(|(least, most)| format!("{least}..{most}")));
        self.value("discovery", shape.discovery);
        self.flag("cancel-on-auction", shape.cancel_on_auction);
        self.value("stop", shape.stop);
        let trail = shape.trail.map(|trail| match trail {
            Distance::Absolute(price) => price.to_string(),
            Distance::Relative(percent) => percent.to_string(),
        });
        self.value("trail", trail);
        self.value("oco-stop", shape.oco_stop);
        self.value("oco-limit", shape.oco_limit);
        let on = shape.on.map(|(source, direction, level)| {
            let sign = if direction == Direction::Above { ">=" } else { "<=" };
            format!("{}{sign}{level}", cast.source_name(source))
        });
        self.value("on", on);
        self.flag("hidden", shape.hidden);
        self.value("strike", shape.strike);
        self.flag("accept-surplus", shape.accept_surplus);
    }
}
