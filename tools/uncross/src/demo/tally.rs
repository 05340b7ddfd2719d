//! Counts what happened, from the records that the venue has made durable.

use std::collections::HashMap;

use serde::Serialize;
use uncross_core::{AuctionPrice, Command, Event, InstrumentId, OrderId, OrderKind};
use uncross_core::{Phase, PhaseChange, Price, Trade};
use uncross_venue::{Record, Totals};

use super::market::Market;
use super::summary::{grouped, money};

/// The parts of the day in which a share's last price is kept, for its chart.
const CHART_POINTS: usize = 24;

#[derive(Default, Serialize)]
pub(super) struct Tally {
    #[serde(skip)]
    pub(super) totals: Totals,
    /// Requests that came too late, such as the cancel of an order that had just filled.
    pub(super) refused: u64,
    pub(super) icebergs: Icebergs,
    pub(super) stops: Stops,
    pub(super) quotes: Quotes,
    pub(super) volatility_interruptions: u64,
    /// Those that traded.
    pub(super) auctions: Vec<Auction>,
    pub(super) instruments: Vec<Share>,
    /// When the last command was applied.
    #[serde(skip)]
    pub(super) time_ns: u64,
    /// The kind of order that the last command entered.
    #[serde(skip)]
    entering: OrderKind,
    /// The live icebergs, and whether each has shown its first peak.
    #[serde(skip)]
    live_icebergs: HashMap<OrderId, bool>,
}

#[derive(Default, Serialize)]
pub(super) struct Icebergs {
    pub(super) orders: u64,
    pub(super) trades: u64,
    pub(super) new_peaks: u64,
}

#[derive(Default, Serialize)]
pub(super) struct Stops {
    pub(super) orders: u64,
    pub(super) triggered: u64,
}

#[derive(Default, Serialize)]
pub(super) struct Quotes {
    pub(super) sent: u64,
    pub(super) trades: u64,
}

#[derive(Serialize)]
pub(super) struct Auction {
    pub(super) symbol: String,
    pub(super) phase: Phase,
    pub(super) price: Price,
    pub(super) volume: u64,
}

#[derive(Default, Serialize)]
pub(super) struct Share {
    pub(super) symbol: String,
    pub(super) previous_close: Price,
    pub(super) open: Option<Price>,
    pub(super) high: Option<Price>,
    pub(super) low: Option<Price>,
    pub(super) close: Option<Price>,
    pub(super) trades: u64,
    pub(super) volume: u64,
    #[serde(skip)]
    pub(super) last: Price,
    #[serde(skip)]
    pub(super) chart: [Option<Price>; CHART_POINTS],
    /// `None` until its day has started.
    #[serde(skip)]
    pub(super) phase: Option<Phase>,
}

impl Tally {
    pub(super) fn new(market: &Market) -> Tally {
        let instruments = market.config.instruments.iter().map(|listing| Share {
            symbol: listing.instrument.symbol.to_string(),
            previous_close: listing.instrument.reference,
            last: listing.instrument.reference,
            ..Share::default()
        });
        Tally { instruments: instruments.collect(), ..Tally::default() }
    }

    pub(super) fn is_day_over(&self) -> bool {
        self.instruments.iter().all(|share| share.phase == Some(Phase::Closed))
    }

    /// What the demo sets out to show, and this day did not.
    pub(super) fn missing(&self) -> Vec<&'static str> {
        let traded = |phase| self.auctions.iter().any(|auction| auction.phase == phase);
        let shown = [
            ("opening auction", traded(Phase::OpeningAuction)),
            ("iceberg's new peak", self.icebergs.new_peaks > 0),
            ("triggered stop", self.stops.triggered > 0),
            ("trade with a quote", self.quotes.trades > 0),
            ("volatility interruption", traded(Phase::VolatilityInterruption)),
            ("closing auction", traded(Phase::ClosingAuction)),
            ("end", self.is_day_over()),
        ];
        shown.into_iter().filter(|(_, shown)| !shown).map(|(name, _)| name).collect()
    }

    /// Counts a record, and gives a line for the timeline if it is worth one.
    pub(super) fn count(&mut self, record: &Record, market: &Market) -> Option<String> {
        self.totals.count(record);
        match record {
            Record::Command { time_ns, command, .. } => {
                self.time_ns = *time_ns;
                self.quotes.sent += u64::from(matches!(command, Command::Quote(_)));
                self.entering = match command {
                    Command::Enter(order) => order.terms.kind,
                    _ => OrderKind::Plain,
                };
                None
            }
            Record::Event(Event::PhaseChanged(change)) => self.change_phase(change),
            Record::Event(Event::Auction(id, Some(auction))) => Some(self.auction(*id, auction)),
            Record::Event(Event::Trade(trade)) => {
                self.trade(trade, market.share_at(self.time_ns));
                None
            }
            Record::Event(event) => self.follow_order(event),
            _ => None,
        }
    }

    fn share(&mut self, id: InstrumentId) -> &mut Share {
        &mut self.instruments[id.0 as usize]
    }

    fn follow_order(&mut self, event: &Event) -> Option<String> {
        match *event {
            Event::Rejected(_) => self.refused += 1,
            Event::Accepted(accepted) => match self.entering {
                OrderKind::Iceberg { .. } => {
                    self.icebergs.orders += 1;
                    self.live_icebergs.insert(accepted.order.id, false);
                }
                OrderKind::Stop { .. } | OrderKind::TrailingStop { .. } => self.stops.orders += 1,
                _ => {}
            },
            Event::Booked(booked) => {
                let has_shown = std::mem::replace(self.live_icebergs.get_mut(&booked.id)?, true);
                self.icebergs.new_peaks += u64::from(has_shown);
                let is_first = has_shown && self.icebergs.new_peaks == 1;
                let (symbol, peak) = (&self.share(booked.instrument).symbol, booked.shown);
                return is_first
                    .then(|| format!("{symbol}: an iceberg shows a new peak of {peak}"));
            }
            Event::Triggered(stop) => {
                self.stops.triggered += 1;
                let (is_first, order) = (self.stops.triggered == 1, stop.order);
                let (symbol, side) = (&self.share(order.instrument).symbol, order.side);
                return is_first.then(|| {
                    format!("{symbol}: a trade triggers a stop to {side} {}", order.open)
                });
            }
            Event::Cancelled(cancelled) => drop(self.live_icebergs.remove(&cancelled.order.id)),
            Event::OpeningPrice(id, price) => self.share(id).open = Some(price),
            Event::ClosingPrice(id, price, _) => self.share(id).close = Some(price),
            _ => {}
        }
        None
    }

    fn trade(&mut self, trade: &Trade, day_share: f64) {
        let orders = [trade.buy, trade.sell];
        let has_iceberg = orders.iter().any(|order| self.live_icebergs.contains_key(&order.id));
        self.icebergs.trades += u64::from(has_iceberg);
        self.quotes.trades += u64::from(orders.iter().any(|order| order.quote));
        for filled in orders.iter().filter(|order| order.open == 0) {
            self.live_icebergs.remove(&filled.id);
        }
        let (share, price) = (self.share(trade.instrument()), trade.price);
        share.trades += 1;
        share.volume += trade.quantity;
        share.high = share.high.max(Some(price));
        share.low = Some(share.low.map_or(price, |low| low.min(price)));
        share.last = price;
        share.chart[((day_share * CHART_POINTS as f64) as usize).min(CHART_POINTS - 1)] =
            Some(price);
    }

    fn auction(&mut self, id: InstrumentId, auction: &AuctionPrice) -> String {
        let share = self.share(id);
        let (symbol, phase) = (share.symbol.clone(), share.phase.unwrap_or_default());
        let AuctionPrice { price, volume, .. } = *auction;
        let line = format!("{symbol} uncrosses: {} at {}", grouped(volume), money(price));
        self.auctions.push(Auction { symbol, phase, price, volume });
        line
    }

    /// The timeline names a scheduled phase once, when the last instrument has entered it.
    fn change_phase(&mut self, change: &PhaseChange) -> Option<String> {
        let phase = change.phase;
        self.volatility_interruptions += u64::from(phase == Phase::VolatilityInterruption);
        let share = self.share(change.instrument);
        let (before, symbol) = (share.phase.replace(phase), &share.symbol);
        let text = match phase {
            Phase::VolatilityInterruption => {
                return Some(format!(
                    "{symbol}: volatility interruption, as the next price would be out of range"
                ));
            }
            Phase::Continuous if before.is_some_and(Phase::is_interruption) => {
                return Some(format!("{symbol} trades continuously again"));
            }
            Phase::PreTrading => "pre-trading: orders rest, and nothing trades",
            Phase::OpeningAuction => "opening auction: the call ends at a random moment",
            Phase::Continuous | Phase::BetweenAuctions => "continuous trading",
            Phase::ClosingAuction => "closing auction",
            Phase::PostTrading => "post-trading",
            Phase::Closed => "closed",
            _ => return None,
        };
        let in_step =
            |phase| if phase == Phase::BetweenAuctions { Phase::Continuous } else { phase };
        let is_last =
            self.instruments.iter().all(|it| it.phase.map(in_step) == Some(in_step(phase)));
        is_last.then(|| text.to_owned())
    }
}
