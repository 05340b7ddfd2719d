//! What each bond has accrued (BND-4, BND-5), and what that adds to its trades (BND-3).

use std::collections::BTreeSet;

use uncross_core::{Bond, InstrumentId, Price};

use crate::deal::Deal;
use crate::error::Result;
use crate::make::{Context, Observer};
use crate::market::Market;
use crate::money::Money;
use crate::output::{Output, Table};
use crate::{Kind, Member};

const ISSUES: Table = Table::new(
    Kind::Bonds,
    "",
    &[
        "symbol isin name currency coupon day_count maturity settlement_date outstanding period_from \
       period_to days accrued_percent accrues interest_per_lot status accrual_stopped reason",
    ],
);
const TRADES: Table = Table::new(
    Kind::Bonds,
    "-trades",
    &["trade_code symbol status settlement_date quantity price days accrued_percent \
       price_with_interest currency value accrued_interest amount"],
);

#[derive(Clone, Copy)]
pub(crate) struct Bonds<'a>(pub &'a Context<'a>);

fn reason(bond: &Bond) -> String {
    let missed = [("coupon", bond.missed_coupon), ("repayment", bond.missed_repayment)];
    let missed = missed
        .into_iter()
        .filter_map(|(what, due)| Some(format!("the {what} of {} is unpaid", due?)));
    missed.collect::<Vec<_>>().join(" and ")
}

impl Observer for Bonds<'_> {
    fn close(&mut self, market: &Market, id: InstrumentId, out: &mut Output) {
        let (Bonds(context), listed) = (*self, market.listed(id));
        let it = &listed.instrument;
        let Some(day) = listed.day.filter(|day| day.date == context.date && it.principal.is_some())
        else {
            return;
        };
        let Some(bond) = &it.bond else {
            return out.problem(
                Kind::Bonds,
                &it.symbol,
                "it had no terms in instruments.csv on that day",
            );
        };
        let on = day
            .settlement_date
            .unwrap_or_else(|| context.config.calendar.settlement_date(day.date));
        let (accrual, lot) =
            (bond.accrual(on), it.settlement(it.lot.into(), Price::whole(100), on));
        let status = match accrual {
            _ if bond.accrual_stops.is_some() => "in-default",
            None if on < bond.issue_date => "not-yet-issued",
            None => "matured",
            Some(_) => "accruing",
        };
        #[rustfmt::skip]
        out.row(ISSUES, None, &[&[
            &it.symbol, &it.isin, &context.listings.get(&it.security_id).map(|it| &it.name),
            &it.currency, &Price::from_raw(bond.coupon.raw()), &bond.day_count.name(), &bond.maturity,
            &on, &it.outstanding(Some(on)), &accrual.map(|it| it.from), &accrual.map(|it| it.to),
            &accrual.map(|it| it.days), &accrual.map(|it| it.percent()),
            &if bond.is_zero_coupon() { "discount" } else { "interest" },
            &lot.map(|it| Money(it.interest_cents)), &status, &bond.accrual_stops, &reason(bond),
        ]]);
    }

    fn deal(&mut self, _: &Market, deal: &Deal, out: &mut Output) {
        let Bonds(context) = *self;
        let is_wanted = deal.parties.iter().any(|party| context.wants(party.member));
        if deal.date != context.date || deal.instrument.principal.is_none() || !is_wanted {
            return;
        }
        let money = match deal.settlement() {
            Ok(money) => money,
            Err(cause) => return out.problem(Kind::Bonds, &deal.code(), &cause),
        };
        let (days, percent) = money.accrual.map(|it| (it.days, it.percent())).unwrap_or_default();
        let status = deal.standing(|review| review.day <= context.date).status;
        #[rustfmt::skip]
        out.row(TRADES, context.member, &[&[
            &deal.code(), &deal.instrument.symbol, &status.name(), &deal.settlement_date,
            &deal.quantity, &deal.price, &days, &percent,
            &Price::from_raw(deal.price.raw() + percent.raw()), &deal.instrument.currency,
            &Money(money.value_cents), &Money(money.interest_cents), &Money(money.amount_cents()),
        ]]);
    }

    fn finish(&mut self, _: &BTreeSet<Member>, out: &mut Output) -> Result {
        out.row(ISSUES, None, &[]);
        out.row(TRADES, self.0.member, &[]);
        Ok(())
    }
}
