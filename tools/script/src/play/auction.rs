//! An auction's demand and supply, for explaining its price.
//!
//! The core can be read only between commands, and one command can change the book and then run an
//! auction. So the orders are copied before the command, and its events are applied to the copy.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;
use uncross_core::{
    AuctionPrice, Command, Event, OrderId, OrderKind, OrderState, Phase, Price, Profile, Side,
    TickTable, TradeKind,
};

use super::Player;
use crate::clock;

/// One auction, or a call as it stood at the end of a scenario.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Auction {
    /// The line of the statement that ended the call, or the last one.
    pub line: usize,
    /// The virtual date and time.
    pub time: String,
    /// The call's phase.
    pub phase: Phase,
    /// `false` for a call that is still open.
    pub ended: bool,
    /// The reference price before it.
    pub reference: Price,
    /// What the core found, if there is a price.
    pub result: Option<AuctionPrice>,
    #[serde(skip)]
    pub(crate) steps: Vec<Step>,
    /// The ticks, where every one is a candidate (AUC-3).
    #[serde(skip)]
    pub(crate) ticks: Option<TickTable>,
    #[serde(skip)]
    pub(crate) offer_range: Option<(Price, Price)>,
}

/// Demand and supply around a price at which one of them can change.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub price: Price,
    /// Whether a limit or an end of the offer range lies here, and not only a strike.
    pub is_limit: bool,
    pub below: [u64; 2],
    pub at: [u64; 2],
    pub above: [u64; 2],
}

impl Auction {
    /// Demand and supply at a price: the rulebook's B and S.
    pub fn demand_and_supply(&self, price: Price) -> [u64; 2] {
        match self.steps.get(self.steps.partition_point(|step| step.price < price)) {
            Some(step) if step.price == price => step.at,
            Some(step) => step.below,
            None => self.steps.last().map_or([0; 2], |step| step.above),
        }
    }
}

#[derive(Clone, Copy)]
struct Interest {
    side: Side,
    limit: Option<Price>,
    strike: Option<Price>,
    open: u64,
    /// What takes part: nothing outside the book.
    active: u64,
}

fn strike_of(kind: OrderKind) -> Option<Price> {
    if let OrderKind::StrikeMatch { strike } = kind { Some(strike) } else { None }
}

fn time(player: &Player) -> String {
    format!("{} {}", clock::day_of(player.now_ns), clock::time_of_day(player.now_ns))
}

/// The orders, and all else that an [`Auction`] is made from.
pub(super) struct Interests {
    orders: HashMap<OrderId, Interest>,
    /// Of the order that the command enters or changes.
    strike: Option<Price>,
    lot: u64,
    call: Auction,
}

impl Interests {
    pub(super) fn now(player: &Player) -> Interests {
        let (instrument, status) = (player.instrument(), player.status());
        let orders = player.engine.orders().into_iter().map(|view| {
            let OrderState { id, side, open, .. } = view.order;
            let (limit, strike) = (view.terms.limit, strike_of(view.terms.kind));
            let active = if view.booked { view.active } else { 0 };
            (id, Interest { side, limit, strike, open, active })
        });
        let call = Auction {
            line: player.line,
            time: time(player),
            phase: status.phase,
            ended: false,
            reference: status.reference,
            result: None,
            steps: Vec::new(),
            ticks: (instrument.profile != Profile::Xetra13).then(|| instrument.ticks.clone()),
            offer_range: instrument.offer_range,
        };
        Interests { orders: orders.collect(), strike: None, lot: instrument.lot.into(), call }
    }

    /// Makes the copy ready for a command's events.
    pub(super) fn before(mut self, player: &Player, command: &Command) -> Interests {
        self.strike = match command {
            Command::Enter(order) => strike_of(order.terms.kind),
            Command::Modify(order) => strike_of(order.terms.kind),
            _ => None,
        };
        (self.call.line, self.call.time) = (player.line, time(player));
        self
    }

    /// Applies an event, and gives the auction if it is one.
    pub(super) fn follow(&mut self, event: &Event) -> Option<Auction> {
        match *event {
            Event::Auction(_, result) => return Some(self.auction(result, true)),
            Event::PhaseChanged(change) => self.call.phase = change.phase,
            Event::Accepted(accepted) => self.put(&accepted.order, accepted.limit, false),
            Event::Modified(modified) => {
                let was_booked = self.orders.remove(&modified.previous_id)?.active > 0;
                self.put(&modified.order, modified.limit, was_booked && modified.kept_time);
            }
            Event::Booked(booked) => {
                let active = self.active(self.orders.get(&booked.id)?.open);
                let order = self.orders.get_mut(&booked.id)?;
                (order.limit, order.active) = (booked.limit, active);
            }
            Event::Unbooked(order) => self.orders.get_mut(&order.id)?.active = 0,
            Event::Triggered(triggered) => self.orders.get_mut(&triggered.order.id)?.active = 0,
            Event::Cancelled(cancelled) => drop(self.orders.remove(&cancelled.order.id)),
            Event::Trade(trade) => {
                for state in [trade.buy, trade.sell] {
                    let order = self.orders.get_mut(&state.id)?;
                    (order.open, order.active) =
                        (state.open, order.active.saturating_sub(trade.quantity));
                }
                if matches!(trade.kind, TradeKind::Auction | TradeKind::Continuous) {
                    self.call.reference = trade.price;
                }
            }
            _ => {}
        }
        None
    }

    /// Of the calls that can end in the command that books an order, only a market order
    /// interruption is part of a scheduled auction, and takes odd lots (INS-9).
    fn active(&self, open: u64) -> u64 {
        if self.call.phase == Phase::MarketOrderInterruption {
            open
        } else {
            open - open % self.lot
        }
    }

    fn put(&mut self, order: &OrderState, limit: Option<Price>, booked: bool) {
        let OrderState { id, side, open, .. } = *order;
        let active = if booked { self.active(open) } else { 0 };
        self.orders.insert(id, Interest { side, limit, strike: self.strike, open, active });
    }

    pub(super) fn auction(&self, result: Option<AuctionPrice>, ended: bool) -> Auction {
        let mut call = Auction { result, ended, ..self.call.clone() };
        call.offer_range.take_if(|_| !matches!(call.phase, Phase::Ipo | Phase::Privatisation));
        call.steps = self.steps(&call);
        call
    }

    /// An order counts from its lowest price through its highest; a sweep upwards sums them.
    fn steps(&self, call: &Auction) -> Vec<Step> {
        #[derive(Default)]
        struct Edge {
            is_limit: bool,
            starting: [u64; 2],
            ending: [u64; 2],
        }
        let mut edges = BTreeMap::<Price, Edge>::new();
        let mut running = [0; 2];
        for order in self.orders.values().filter(|order| order.active > 0) {
            let (side, lowest, highest) = match order.side {
                Side::Buy => (0, order.strike, order.limit),
                Side::Sell => (1, order.limit, order.strike),
            };
            match lowest {
                Some(price) => edges.entry(price).or_default().starting[side] += order.active,
                None => running[side] += order.active,
            }
            if let Some(price) = highest {
                edges.entry(price).or_default().ending[side] += order.active;
            }
            if let Some(limit) = order.limit {
                edges.entry(limit).or_default().is_limit = true;
            }
        }
        let range_ends = call.offer_range.into_iter().flat_map(|(low, high)| [low, high]);
        let price =
            call.result.map(|result| result.price).or(edges.is_empty().then_some(call.reference));
        for price in range_ends.chain(price) {
            edges.entry(price).or_default().is_limit = true;
        }
        let steps = edges.into_iter().map(|(price, edge)| {
            let below = running;
            let at = [0, 1].map(|side| below[side] + edge.starting[side]);
            running = [0, 1].map(|side| at[side] - edge.ending[side]);
            Step { price, is_limit: edge.is_limit, below, at, above: running }
        });
        steps.collect()
    }
}
