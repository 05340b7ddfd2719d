//! What public data needs of the past, and the core does not keep.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use uncross_core::{Event, InstrumentId, Phase, TradeAction, TradeId, TradeKind};

use super::Change;
use crate::{Print, Statistics};

/// A partition's statistics and latest trades. Show it every event of a recovery, and then give it
/// to [`PublicMarket::new`](crate::PublicMarket::new). Snapshots store it as it is.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct History {
    /// By instrument.
    days: Vec<Day>,
    pub(super) trades: VecDeque<Past>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Day {
    pub statistics: Statistics,
    pub ranges_widened: bool,
    /// The phase that the present or last call began as.
    pub call: Phase,
    in_call: bool,
    pub last_trade: TradeId,
    last_trade_before: TradeId,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Past {
    instrument: InstrumentId,
    id: TradeId,
    print: Print,
    kind: TradeKind,
}

pub(crate) fn at_midpoint(kind: TradeKind) -> bool {
    matches!(kind, TradeKind::Midpoint | TradeKind::VolumeDiscovery)
}

impl History {
    /// How many of the partition's latest trades it keeps, to say what a cancelled one was.
    pub const TRADES_MAX: usize = 1 << 18;

    /// Takes the partition's next event.
    #[inline]
    pub fn observe(&mut self, event: &Event) {
        match *event {
            Event::Trade(ref trade) => {
                let Past { instrument, id, print, kind } = self.keep(Past {
                    instrument: trade.instrument(),
                    id: trade.id,
                    print: Print { price: trade.price, quantity: trade.quantity },
                    kind: trade.kind,
                });
                let day = self.day_mut(instrument);
                day.last_trade = id;
                if kind != TradeKind::Auction {
                    day.statistics.add(print, at_midpoint(kind));
                }
            }
            Event::Auction(id, result) => {
                let day = self.day_mut(id);
                day.in_call = false;
                if let Some(result) = result {
                    let print = Print { price: result.price, quantity: result.volume };
                    day.statistics.add(print, false);
                }
            }
            Event::PhaseChanged(change) => {
                let day = self.day_mut(change.instrument);
                if change.phase.is_call() && !(day.in_call && change.phase.is_interruption()) {
                    day.call = change.phase;
                }
                day.in_call = change.phase.is_call();
            }
            Event::DayStarted(id, _, close) | Event::CloseAdjusted(id, close) => {
                let day = self.day_mut(id);
                day.statistics = Statistics::starting_from(close);
                day.last_trade_before = day.last_trade;
            }
            Event::ClosingPrice(id, price, _) => self.day_mut(id).statistics.close = Some(price),
            Event::RangesWidened(id, widened) => self.day_mut(id).ranges_widened = widened,
            Event::TradeReviewed(id, trade, action) => {
                if let Some(Change::Reversed { trade: Some((print, kind)), today: true, .. }) =
                    self.reversal(id, trade, action)
                {
                    self.day_mut(id).statistics.reverse(print.quantity, at_midpoint(kind));
                }
            }
            _ => {}
        }
    }

    fn keep(&mut self, trade: Past) -> Past {
        if self.trades.len() == History::TRADES_MAX {
            self.trades.pop_front();
        }
        self.trades.push_back(trade);
        trade
    }

    /// A dispute or a correction is the parties' business; only a cancellation is public (MKT-8).
    #[cold]
    pub(super) fn reversal(
        &self,
        instrument: InstrumentId,
        id: TradeId,
        action: TradeAction,
    ) -> Option<Change> {
        matches!(action, TradeAction::GrantCancellation | TradeAction::CancelForFault).then(|| {
            let past = self.trades.iter().rfind(|it| (it.instrument, it.id) == (instrument, id));
            let day = self.days.get(instrument.0 as usize);
            let today = day.is_some_and(|day| id > day.last_trade_before);
            Change::Reversed { id, trade: past.map(|past| (past.print, past.kind)), today }
        })
    }

    pub(super) fn day(&self, id: InstrumentId) -> &Day {
        &self.days[id.0 as usize]
    }

    #[inline]
    pub(super) fn day_mut(&mut self, id: InstrumentId) -> &mut Day {
        let place = id.0 as usize;
        if place >= self.days.len() {
            self.days.resize(place + 1, Day::default());
        }
        &mut self.days[place]
    }
}
