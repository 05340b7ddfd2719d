//! What each member owes the exchange (SET-6, SUP-4, SUP-5).

use std::collections::{BTreeMap, BTreeSet};

use uncross_config::reporting::{Fee, FeeKind};
use uncross_core::{Price, Side};

use crate::deal::{Deal, Entry, Standing, Status};
use crate::error::Result;
use crate::make::{Context, noted};
use crate::money::Money;
use crate::output::{Cell, Output, Table, name};
use crate::{Kind, Member};

const LINES: Table = Table::new(
    Kind::Fees,
    "",
    &["trade_code charge symbol side role reporting_currency reporting_amount percent fee"],
);
const SUMMARY: Table =
    Table::new(Kind::Fees, "", &["member name lei lines reporting_currency fee"]);

pub(super) struct Fees<'a> {
    context: &'a Context<'a>,
    schedule: Vec<Fee>,
    /// By member: its lines, and their sum.
    totals: BTreeMap<Member, (u64, Money)>,
}

/// Whether a side owes the fee for the trade, and the one for its cancellation.
fn owes(standing: Option<&Standing>, side: Side) -> [bool; 2] {
    standing.map_or([false; 2], |it| {
        let has_asked = it.request.flatten().is_none_or(|requester| requester == side);
        [
            it.status != Status::CancelledForFault,
            it.status == Status::CancelledOnRequest && has_asked,
        ]
    })
}

impl<'a> Fees<'a> {
    pub(super) fn read(context: &'a Context, out: &mut Output) -> Result<Fees<'a>> {
        let mut schedule = Vec::new();
        if context.asks_for(Kind::Fees) || context.asks_for(Kind::Member) {
            schedule = noted(Fee::read(context.venue(), context.config)?, out);
            if schedule.is_empty() {
                out.note(format!("there is no schedule in {}, so nothing costs a fee", Fee::FILE));
            }
        }
        Ok(Fees { context, schedule, totals: BTreeMap::new() })
    }

    fn row_for(&self, kind: FeeKind, deal: &Deal, side: Side) -> Option<&Fee> {
        let (party, instrument) = (&deal.parties[side as usize], deal.instrument);
        self.schedule.iter().find(|row| {
            row.fee == kind
                && row.member.is_none_or(|it| it == party.member)
                && row.role.is_none_or(|it| it == party.role)
                && row.kind.is_none_or(|it| it == instrument.kind)
                && row.segment.as_ref().is_none_or(|it| *it == *instrument.segment)
                && row.from.is_none_or(|from| from <= deal.date)
                && row.until.is_none_or(|until| deal.date <= until)
        })
    }

    /// What an entry adds to one side's fees, unless the trade's amount is not known.
    pub(super) fn charge(
        &mut self,
        deal: &Deal,
        entry: &Entry,
        side: Side,
        amount: std::result::Result<Money, &str>,
        out: &mut Output,
    ) -> Option<Money> {
        let (party, is_reported) =
            (&deal.parties[side as usize], self.context.asks_for(Kind::Fees));
        let (before, after) = (owes(entry.before.as_ref(), side), owes(Some(&entry.after), side));
        let mut sum = Money(0);
        for (place, kind) in [FeeKind::Trade, FeeKind::Cancellation].into_iter().enumerate() {
            if before[place] == after[place] {
                continue;
            }
            let report = |cause: &&str| {
                _ = is_reported.then(|| out.problem(Kind::Fees, &deal.code(), cause))
            };
            let amount = amount.inspect_err(report).ok()?;
            let row = self.row_for(kind, deal, side);
            let due = row.map_or(Money(0), |row| {
                let mut fee = amount.share(row.percent);
                fee += row.fixed.into();
                fee = row.minimum.map_or(fee, |least| fee.max(least.into()));
                row.maximum.map_or(fee, |most| fee.min(most.into()))
            });
            let (charge, fee) = if after[place] { (kind.name(), due) } else { ("refund", -due) };
            let percent = row.map(|row| Price::from_raw(row.percent.raw()));
            sum += fee;
            if is_reported {
                #[rustfmt::skip]
                out.row(LINES, Some(party.member), &[&[
                    &deal.code(), &charge, &deal.instrument.symbol, &name(&side), &party.role.name(),
                    &self.context.rates.currency, &amount, &percent, &fee,
                ]]);
                let total = self.totals.entry(party.member).or_default();
                total.0 += 1;
                total.1 += fee;
            }
        }
        Some(sum)
    }

    pub(super) fn finish(&self, members: &BTreeSet<Member>, out: &mut Output) {
        let (context, blanks) = (self.context, [&"" as &dyn Cell; 4]);
        for &member in members.iter().filter(|_| context.asks_for(Kind::Fees)) {
            let ((lines, fee), currency) =
                (self.totals.get(&member).copied().unwrap_or_default(), context.rates.currency);
            out.row(LINES, Some(member), &[&[&"total"], &blanks, &[&currency, &"", &"", &fee]]);
            if context.member.is_none() {
                let (name, lei) =
                    (context.members.get(&member).map(|it| &it.name), context.lei(member).ok());
                out.row(SUMMARY, None, &[&[&member, &name, &lei, &lines, &currency, &fee]]);
            }
        }
    }
}
