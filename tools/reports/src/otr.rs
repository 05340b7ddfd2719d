//! Order-to-trade ratios (OTR).

use std::collections::{BTreeMap, BTreeSet};

use arrayvec::ArrayString;
use rustc_hash::FxHashMap;
use uncross_core::{CancelReason, Event, OrderState};

use crate::error::Result;
use crate::make::{Context, Observer};
use crate::market::Market;
use crate::output::{Fixed, Output, Table};
use crate::{Kind, Member};

const RATIOS: Table = Table::new(
    Kind::Otr,
    "",
    &["member symbol market_maker orders order_quantity trades traded_quantity otr_number \
       otr_number_max otr_volume otr_volume_max breach"],
);

/// A count, and the sum of its quantities.
#[derive(Clone, Copy, Default)]
struct Tally(u64, u64);

impl Tally {
    fn add(&mut self, quantity: u64) {
        *self = Tally(self.0 + 1, self.1.saturating_add(quantity));
    }
}

#[derive(Default)]
struct Counts {
    symbol: ArrayString<16>,
    is_maker: bool,
    orders: Tally,
    trades: Tally,
}

pub(crate) struct Otr<'a> {
    context: &'a Context<'a>,
    /// By member and security id.
    counts: FxHashMap<(Member, u64), Counts>,
}

impl<'a> Otr<'a> {
    pub(crate) fn new(context: &'a Context) -> Otr<'a> {
        Otr { context, counts: FxHashMap::default() }
    }

    fn count(&mut self, market: &Market, order: &OrderState, add: impl FnOnce(&mut Counts)) {
        if market.day_of(order.instrument) == Some(self.context.date) {
            let (instrument, owner) =
                (&market.listed(order.instrument).instrument, market.owner(order));
            let counts =
                self.counts.entry((market.code(owner), instrument.security_id)).or_default();
            counts.symbol = instrument.symbol;
            counts.is_maker |= instrument.market_makers.contains(&owner);
            add(counts);
        }
    }
}

impl Observer for Otr<'_> {
    /// OTR-3, D22. A quote's sides are orders, so it counts twice.
    fn event(&mut self, market: &Market, event: &Event, _: &mut Output) {
        match event {
            Event::Accepted(it) => self.count(market, &it.order, |to| to.orders.add(it.order.open)),
            Event::Modified(it) => self.count(market, &it.order, |to| {
                to.orders.add(market.order(it.previous_id).map_or(0, |old| old.state.open));
                to.orders.add(it.order.open);
            }),
            Event::Cancelled(it) if it.reason == CancelReason::Member => {
                self.count(market, &it.order, |to| to.orders.add(it.order.open));
            }
            Event::Trade(it) => [&it.buy, &it.sell].into_iter().for_each(|order| {
                self.count(market, order, |to| to.trades.add(it.quantity));
            }),
            _ => {}
        }
    }

    fn finish(&mut self, _: &BTreeSet<Member>, out: &mut Output) -> Result {
        let settings = &self.context.config.reporting;
        let sorted: BTreeMap<_, _> =
            self.counts.iter().map(|(key, it)| ((key.0, it.symbol, key.1), it)).collect();
        out.row(RATIOS, self.context.member, &[]);
        for ((member, symbol, _), Counts { is_maker, orders, trades, .. }) in sorted {
            let limits = if *is_maker { settings.market_maker_otr } else { settings.otr };
            let pairs = [(orders.0, trades.0, limits.number), (orders.1, trades.1, limits.volume)];
            let [number, volume] = pairs.map(|(sent, traded, limit)| {
                let is_over =
                    |limit| u128::from(sent) > (u128::from(limit) + 1) * u128::from(traded.max(1));
                (
                    Fixed::ratio(sent, traded.max(1), 4).map(Fixed::less_one),
                    limit.is_some_and(is_over),
                )
            });
            let is_breach = number.1 || volume.1;
            if is_breach && self.context.wants(member) {
                out.note(
                    "some order-to-trade ratios are above their maxima: see the column breach",
                );
            }
            #[rustfmt::skip]
            out.rows(RATIOS, member, &[&[
                &member, &symbol, is_maker, &orders.0, &orders.1, &trades.0, &trades.1,
                &number.0, &limits.number, &volume.0, &limits.volume, &is_breach,
            ]]);
        }
        Ok(())
    }
}
