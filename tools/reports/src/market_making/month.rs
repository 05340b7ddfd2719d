//! A month's measures. Those of days that have ended are kept, so that no day is read again, and the
//! journal can be archived.

use std::collections::BTreeMap;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use uncross_config::reporting::Notice;

use super::measures::{DAILY, Line, MONTHLY, Period};
use crate::Kind;
use crate::error::{Error, Result};
use crate::make::{Context, noted};
use crate::output::Output;
use crate::walk::Walk;

#[derive(Default, Serialize, Deserialize)]
struct Kept {
    /// It has every day of the month up to this one.
    through: Option<Date>,
    lines: Vec<Line>,
}

pub(crate) struct Month {
    /// The first day that has to be read from the journal.
    pub first_to_read: Date,
    kept: Kept,
    /// Whether days before that one are missing.
    has_gap: bool,
    notices: Vec<Notice>,
}

impl Month {
    fn name(date: Date) -> String {
        format!("market-making/{}.json", date.strftime("%Y-%m"))
    }

    pub(crate) fn open(context: &Context, partitions: u16, out: &mut Output) -> Result<Month> {
        let notices = noted(Notice::read(context.venue(), context.config)?, out);
        let (date, kept): (_, Kept) =
            (context.date, context.workshop.load(&Month::name(context.date))?);
        let next = kept.through.and_then(|it| it.tomorrow().ok()).unwrap_or(date.first_of_month());
        let is_archived = |partition| {
            let walk =
                Walk::open(&context.request.store, partition, |it| it.day < Some(next), false);
            matches!(walk, Err(Error::Journal(uncross_journal::Error::Archived(_))))
        };
        let has_gap = next < date && (0..partitions).any(is_archived);
        if has_gap {
            let cause =
                format!("the month lacks the days from {next} to this one: name their archive");
            out.problem(Kind::MarketMaking, &date.to_string(), &cause);
        }
        Ok(Month {
            first_to_read: if has_gap { date } else { next.min(date) },
            kept,
            has_gap,
            notices,
        })
    }

    /// Writes the day and the month so far, with the lines that were read.
    pub(super) fn finish(
        &mut self,
        context: &Context,
        read: Vec<Line>,
        is_complete: bool,
        out: &mut Output,
    ) -> Result {
        let (date, sponsors) = (context.date, &context.config.reporting.sponsors);
        let earlier = self.kept.lines.iter().filter(|line| line.date < self.first_to_read);
        let mut periods: [BTreeMap<_, Period>; 2] = Default::default();
        for line in earlier.chain(&read) {
            let is_excused = self.notices.iter().any(|it| {
                (it.date, it.member) == (line.date, line.member)
                    && it.instrument.is_none_or(|id| id == line.security_id)
            });
            for periods in &mut periods[usize::from(line.date != date)..] {
                let period =
                    periods.entry((line.member, line.symbol, line.security_id)).or_default();
                period.add(line, is_excused, sponsors);
            }
            if line.measures.unvalued_quotes > 0 && context.wants(line.member) {
                let cause = format!("rates.csv lacks a rate that its quotes of {} need", line.date);
                out.problem(Kind::MarketMaking, &line.symbol, &cause);
            }
        }
        for (table, periods) in [DAILY, MONTHLY].into_iter().zip(periods) {
            out.row(table, context.member, &[]);
            for ((member, symbol, _), period) in periods {
                period
                    .with_cells(sponsors, |it| out.rows(table, member, &[&[&member, &symbol], it]));
            }
        }
        // The last day is read again by the next run if more can still happen in it.
        let through = Some(date)
            .filter(|_| is_complete)
            .or(date.yesterday().ok().filter(|it| it.month() == date.month()));
        if self.has_gap
            || through < self.kept.through
            || read.iter().any(|it| it.measures.unvalued_quotes > 0)
        {
            return Ok(());
        }
        self.kept.lines.retain(|line| line.date < self.first_to_read);
        self.kept.lines.extend(read.into_iter().filter(|line| Some(line.date) <= through));
        self.kept.through = through;
        context.workshop.save(&Month::name(date), &self.kept)
    }
}
