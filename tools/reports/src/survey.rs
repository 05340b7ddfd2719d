//! The first reading of the journal. It finds what the second must know ahead, so that no trade has
//! to be kept: what becomes of the few that are reviewed, and when the duty to quote lapses.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range, RangeInclusive};

use jiff::civil::Date;
use rustc_hash::FxHashMap;
use uncross_core::{Event, InstrumentId, Phase, TradeId};
use uncross_journal::Store;

use crate::deal::Review;
use crate::error::Result;
use crate::market::Market;
use crate::walk::Walk;

#[derive(Default)]
pub(crate) struct Survey {
    /// The second reading starts from a snapshot of a day before this.
    pub before: Date,
    /// Where the last day ends, or the record.
    pub end: (u64, u64),
    pub has_last_day: bool,
    /// Whether every instrument has ended it.
    pub is_complete: bool,
    pub reviews: FxHashMap<(InstrumentId, TradeId), Vec<Review>>,
    /// By day: how many instruments have market makers, and when one is interrupted or resumes.
    interruptions: BTreeMap<Date, (i64, Vec<(u64, i64)>)>,
}

/// What a reading needs only while it lasts.
struct Reading<'a> {
    survey: Survey,
    dates: &'a RangeInclusive<Date>,
    /// By instrument: its trades before the reading began.
    unseen: Vec<u64>,
    /// Whether the last day reviews one of those.
    needs_earlier: bool,
    /// The instruments whose trades can still be reviewed, and for how many starts of a day.
    reviewable: FxHashMap<InstrumentId, u8>,
    is_past: bool,
}

impl Survey {
    pub(crate) fn of(
        store: &Store,
        partition: u16,
        dates: &RangeInclusive<Date>,
        mut progress: impl FnMut(&Market) -> Result,
    ) -> Result<Survey> {
        let mut before = *dates.start();
        loop {
            let mut walk = Walk::open(store, partition, |it| it.day < Some(before), false)?;
            let mut reading = Reading {
                survey: Survey { before, is_complete: true, ..Survey::default() },
                dates,
                unseen: walk.market.instruments.iter().map(|it| it.trades).collect(),
                needs_earlier: false,
                reviewable: FxHashMap::default(),
                is_past: false,
            };
            walk.run((u64::MAX, 0), |market, event| match event {
                Some(event) => {
                    reading.event(market, event);
                    Ok(ControlFlow::Continue(()))
                }
                None => progress(market).map(|()| reading.end_command(market)),
            })?;
            match walk.from_day.filter(|_| reading.needs_earlier) {
                Some(day) => before = day,
                None => return walk.sync().map(|()| reading.survey),
            }
        }
    }
}

impl Reading<'_> {
    fn event(&mut self, market: &Market, event: &Event) {
        let (survey, last) = (&mut self.survey, *self.dates.end());
        let has_makers = |id| !market.listed(id).instrument.market_makers.is_empty();
        match *event {
            Event::Trade(ref trade) => self.traded(market, trade.instrument()),
            Event::OtcTraded(entry, _) => self.traded(market, entry.instrument),
            Event::DayStarted(id, date, _) => {
                survey.has_last_day |= date == last;
                survey.interruptions.entry(date).or_default().0 += i64::from(has_makers(id));
                match self.reviewable.get_mut(&id) {
                    Some(1) => drop(self.reviewable.remove(&id)),
                    starts => starts.into_iter().for_each(|it| *it -= 1),
                }
            }
            Event::PhaseChanged(change) if has_makers(change.instrument) => {
                use Phase::{ExtendedVolatilityInterruption as Extended, VolatilityInterruption};
                let count = |phase| i64::from(matches!(phase, VolatilityInterruption | Extended));
                let step = count(change.phase) - count(market.listed(change.instrument).phase);
                if let Some(date) = market.day_of(change.instrument).filter(|_| step != 0) {
                    survey.interruptions.entry(date).or_default().1.push((market.time_ns, step));
                }
            }
            Event::TradeReviewed(id, trade, action) => {
                let (listed, day) = (market.listed(id), market.day_of(id).unwrap_or(Date::MIN));
                let is_late = trade.0 <= listed.trades_before || !market.is_open(listed);
                let unseen = self.unseen.get(id.0 as usize).is_some_and(|it| trade.0 <= *it);
                self.needs_earlier |= unseen && day == last;
                if day <= last {
                    self.reviewable.entry(id).or_insert(2);
                }
                survey.reviews.entry((id, trade)).or_default().push(Review {
                    action,
                    day,
                    is_late,
                });
            }
            _ => {}
        }
    }

    /// A trade can be reviewed until its instrument's next day is over (SUP-5).
    fn traded(&mut self, market: &Market, id: InstrumentId) {
        if market.day_of(id) <= Some(*self.dates.end()) {
            self.reviewable.insert(id, 2);
        }
    }

    fn end_command(&mut self, market: &Market) -> ControlFlow<()> {
        let last = *self.dates.end();
        if !self.is_past {
            (self.survey.end, self.survey.is_complete) = (market.position, !market.is_in(last));
            self.is_past = market.day > Some(last) && self.survey.is_complete;
        }
        match self.is_past && self.reviewable.is_empty() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}

/// MM-5: the times at which over half of the instruments with market makers are interrupted.
pub(crate) fn lapses(surveys: &[Survey]) -> Vec<Range<u64>> {
    let mut days: BTreeMap<Date, (i64, Vec<_>)> = BTreeMap::new();
    for (date, (count, steps)) in surveys.iter().flat_map(|it| &it.interruptions) {
        let day = days.entry(*date).or_default();
        day.0 += count;
        day.1.extend_from_slice(steps);
    }
    let mut lapses = Vec::new();
    for (count, mut steps) in days.into_values() {
        steps.sort_unstable();
        let mut interrupted = 0;
        for (place, (time_ns, step)) in steps.iter().enumerate() {
            interrupted += step;
            let until_ns = steps.get(place + 1).map_or(u64::MAX, |next| next.0);
            lapses.extend((2 * interrupted > count).then_some(*time_ns..until_ns));
        }
    }
    lapses
}
