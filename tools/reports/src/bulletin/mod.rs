//! The day in each instrument, for the public.

mod page;

use std::collections::BTreeSet;
use std::io::Write;

use arrayvec::ArrayString;
use rustc_hash::FxHashMap;
use uncross_core::{CloseBasis, Event, InstrumentId, Phase, Price, TradeKind};

use crate::deal::Deal;
use crate::error::{At, Result};
use crate::make::{Context, Observer};
use crate::market::Market;
use crate::money::Money;
use crate::output::{Fixed, Output, Spool, Table};
use crate::{Kind, Member};

const LINES: Table = Table::new(
    Kind::Bulletin,
    "",
    &["symbol isin name segment currency previous_close open high low close close_set_by \
       change_percent trades volume turnover off_book_trades off_book_volume off_book_turnover \
       cancelled_trades interruptions extended_interruptions suspensions"],
);
const POINTS_MAX: usize = 240;

#[derive(Clone, Copy, Default)]
struct Business {
    trades: u64,
    volume: u64,
    turnover: Money,
}

#[derive(Default)]
struct Line {
    security_id: u64,
    symbol: ArrayString<16>,
    isin: ArrayString<12>,
    segment: ArrayString<32>,
    currency: ArrayString<3>,
    previous_close: Price,
    open: Option<Price>,
    /// The lowest and the highest.
    range: Option<(Price, Price)>,
    close: Option<(Price, CloseBasis)>,
    on_book: Business,
    off_book: Business,
    cancelled: u64,
    interruptions: u64,
    extended: u64,
    suspensions: u64,
    /// The first price, and then the last of each stretch of two to the `coarseness` nanoseconds.
    points: Vec<(u64, Price)>,
    coarseness: u32,
}

impl Line {
    fn plot(&mut self, time_ns: u64, price: Price) {
        let alike =
            |coarseness: u32, one: u64, other: u64| one >> coarseness == other >> coarseness;
        match &mut self.points[..] {
            [_, .., last] if alike(self.coarseness, last.0, time_ns) => *last = (time_ns, price),
            _ => self.points.push((time_ns, price)),
        }
        while self.points.len() > POINTS_MAX {
            self.coarseness += 1;
            let stretches = self.points[1..].chunk_by(|a, b| alike(self.coarseness, a.0, b.0));
            self.points =
                [self.points[0]].into_iter().chain(stretches.map(|it| it[it.len() - 1])).collect();
        }
    }

    /// REF-5
    fn close_set_by(&self) -> Option<&'static str> {
        self.close.map(|(_, basis)| match basis {
            CloseBasis::Auction => "closing-auction",
            CloseBasis::Midpoint => "midpoint",
            CloseBasis::Reference => "last-trade",
            _ => "previous-close",
        })
    }

    /// From the previous close to this one, in percent.
    fn change(&self) -> Option<Fixed> {
        let (close, previous) =
            (i128::from(self.close?.0.raw()), i128::from(self.previous_close.raw()));
        let size = Fixed::ratio(100 * (close - previous).abs(), previous, 2)?;
        Some(if close < previous { -size } else { size })
    }
}

pub(crate) struct Bulletin<'a> {
    context: &'a Context<'a>,
    open: FxHashMap<InstrumentId, Line>,
    closed: Vec<Line>,
}

impl<'a> Bulletin<'a> {
    pub(crate) fn new(context: &'a Context) -> Bulletin<'a> {
        Bulletin { context, open: FxHashMap::default(), closed: Vec::new() }
    }

    fn name(&self, line: &Line) -> &str {
        self.context.listings.get(&line.security_id).map_or("", |it| &it.name)
    }
}

impl Observer for Bulletin<'_> {
    fn event(&mut self, market: &Market, event: &Event, _: &mut Output) {
        let mut change =
            |id, change: &dyn Fn(&mut Line)| self.open.get_mut(&id).into_iter().for_each(change);
        match *event {
            Event::DayStarted(id, date, previous_close) if date == self.context.date => {
                self.open.insert(id, Line { previous_close, ..Line::default() });
            }
            Event::CloseAdjusted(id, price) => change(id, &|it| it.previous_close = price),
            Event::OpeningPrice(id, price) => change(id, &|it| it.open = Some(price)),
            Event::ClosingPrice(id, price, basis) => {
                change(id, &|it| it.close = Some((price, basis)))
            }
            Event::PhaseChanged(new) if new.phase != market.listed(new.instrument).phase => {
                change(new.instrument, &|it| match new.phase {
                    Phase::ExtendedVolatilityInterruption => it.extended += 1,
                    Phase::Suspended | Phase::Halted => it.suspensions += 1,
                    phase => it.interruptions += u64::from(phase.is_interruption()),
                });
            }
            _ => {}
        }
    }

    fn deal(&mut self, _: &Market, deal: &Deal, _: &mut Output) {
        let Some(line) = self.open.get_mut(&deal.listed) else { return };
        if deal.standing(|review| review.day <= self.context.date).status.is_cancelled() {
            return line.cancelled += 1;
        }
        let business = if deal.kind.is_some() { &mut line.on_book } else { &mut line.off_book };
        let value = || deal.instrument.value(deal.quantity, deal.price, Some(deal.settlement_date));
        business.trades += 1;
        business.volume = business.volume.saturating_add(deal.quantity);
        business.turnover +=
            deal.settlement().map_or_else(|_| Money::from_raw(value()), |it| Money(it.value_cents));
        // REF-3
        if deal
            .kind
            .is_some_and(|kind| !matches!(kind, TradeKind::Midpoint | TradeKind::VolumeDiscovery))
        {
            let (low, high) = line.range.unwrap_or((deal.price, deal.price));
            line.range = Some((low.min(deal.price), high.max(deal.price)));
            line.plot(deal.time_ns, deal.price);
        }
    }

    fn close(&mut self, market: &Market, id: InstrumentId, _: &mut Output) {
        let uncross_core::Instrument { security_id, symbol, isin, segment, currency, .. } =
            market.listed(id).instrument;
        let line = self.open.remove(&id);
        self.closed.extend(line.map(|line| Line {
            security_id,
            symbol,
            isin,
            segment,
            currency,
            ..line
        }));
    }

    fn finish(&mut self, _: &BTreeSet<Member>, out: &mut Output) -> Result {
        self.closed.sort_by_key(|line| (line.symbol, line.security_id));
        for it in &self.closed {
            let (on, off) = (it.on_book, it.off_book);
            #[rustfmt::skip]
            out.row(LINES, None, &[&[
                &it.symbol, &it.isin, &self.name(it), &it.segment, &it.currency, &it.previous_close,
                &it.open, &it.range.map(|it| it.1), &it.range.map(|it| it.0), &it.close.map(|it| it.0),
                &it.close_set_by(), &it.change(), &on.trades, &on.volume, &on.turnover,
                &off.trades, &off.volume, &off.turnover, &it.cancelled, &it.interruptions,
                &it.extended, &it.suspensions,
            ]]);
        }
        let path = out.file(format!("bulletin-{}.html", self.context.date));
        Spool(path.clone()).write_all(self.page().as_bytes()).at(&path)
    }
}
