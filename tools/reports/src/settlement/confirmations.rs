//! Which trades the depository has settled (SET-8).

use std::collections::BTreeMap;
use std::path::Path;

use jiff::civil::Date;
use uncross_config::reporting::Confirmation;

use crate::Kind;
use crate::deal::{Deal, Status, date_of_code};
use crate::error::{Error, Result};
use crate::make::Context;
use crate::output::{Output, Table};

const STATUS: Table = Table::new(
    Kind::Depository,
    "-status",
    &["trade_code symbol buyer seller settlement_date status settled_on"],
);

/// When each trade settled, by its code.
type Settled = BTreeMap<String, Date>;

/// A file of the depository's, by the trades' dates.
#[derive(Default)]
pub(crate) struct Confirmations(BTreeMap<Date, Settled>);

impl Confirmations {
    pub(crate) fn read(path: &Path) -> Result<Confirmations> {
        let mut all = Confirmations::default();
        for Confirmation { trade_code: code, settled_on, line, .. } in Confirmation::read(path)?.0 {
            let fault =
                |cause| Error::Invalid(path.to_owned(), format!("line {line}: {code} {cause}"));
            let date = date_of_code(&code)
                .ok_or_else(|| fault("is no trade's code, such as 20270111S2T15"))?;
            let earlier = all.0.entry(date).or_default().insert(code.clone(), settled_on);
            if settled_on < date {
                return Err(fault("cannot have settled before it was traded"));
            } else if earlier.is_some_and(|earlier| earlier != settled_on) {
                return Err(fault("has another date on an earlier line"));
            }
        }
        Ok(all)
    }

    pub(crate) fn dates(&self) -> impl Iterator<Item = Date> {
        self.0.keys().copied()
    }
}

pub(super) struct Statuses<'a> {
    context: &'a Context<'a>,
    kept: Settled,
    /// Those of the new file that have met no trade yet.
    unmatched: Settled,
    has_news: bool,
}

impl<'a> Statuses<'a> {
    fn name(date: Date) -> String {
        format!("confirmations/{date}.json")
    }

    pub(super) fn open(context: &'a Context, new: &Confirmations) -> Result<Statuses<'a>> {
        let unmatched = new.0.get(&context.date).cloned().unwrap_or_default();
        let kept = context.workshop.load(&Statuses::name(context.date))?;
        Ok(Statuses { context, kept, has_news: !unmatched.is_empty(), unmatched })
    }

    /// Says where a trade of the day stands, by all that is known now.
    pub(super) fn tell(&mut self, deal: &Deal, is_reported: bool, out: &mut Output) {
        let (code, standing) = (deal.code(), deal.standing(|_| true));
        self.kept.extend(self.unmatched.remove_entry(&code));
        let settled_on = self.kept.get(&code).copied();
        let status = match (standing.status, settled_on) {
            (Status::Stands, Some(date)) if date > deal.settlement_date => "settled-late",
            (Status::Stands, Some(_)) => "settled",
            (Status::Stands, None) if is_reported => "open",
            (Status::Stands, None) => "unreported",
            (other, _) => other.name(),
        };
        if settled_on.is_some() && standing.status != Status::Stands {
            out.problem(
                Kind::Depository,
                &code,
                &format!("the depository has settled it, and it is {status}"),
            );
        }
        let ([buyer, seller], symbol) = (deal.parties.map(|it| it.member), deal.instrument.symbol);
        let row: &[&dyn crate::output::Cell] =
            &[&code, &symbol, &buyer, &seller, &deal.settlement_date, &status, &settled_on];
        out.row(STATUS, self.context.member, &[row]);
    }

    pub(super) fn finish(self, out: &mut Output) -> Result {
        out.row(STATUS, self.context.member, &[]);
        for code in self.unmatched.keys() {
            out.problem(Kind::Depository, code, "it is confirmed, and is no trade of this report");
        }
        match self.has_news {
            true => self.context.workshop.save(&Statuses::name(self.context.date), &self.kept),
            false => Ok(()),
        }
    }
}
