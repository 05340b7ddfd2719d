//! Makes the reports of a request: one survey of the journal, and one reading for all kinds.

use std::collections::{BTreeSet, HashMap};
use std::ops::ControlFlow;
use std::path::Path;

use jiff::civil::Date;
use uncross_config::reporting::Rate;
use uncross_config::{Config, Listing, Remark};
use uncross_core::{Event, InstrumentId, Phase};

use crate::bonds::Bonds;
use crate::bulletin::Bulletin;
use crate::deal::Deal;
use crate::error::{Error, Result};
use crate::market::Market;
use crate::market_making::{MarketMaking, Month};
use crate::money::Rates;
use crate::orders::Orders;
use crate::otr::Otr;
use crate::output::{Output, Workshop};
use crate::settlement::{Confirmations, Settlements};
use crate::survey::{self, Survey};
use crate::transactions::{Answer, Transactions};
use crate::walk::{self, Walk};
use crate::{Kind, Member, Outcome, Progress, Request};

/// What all kinds need to know.
pub(crate) struct Context<'a> {
    pub request: &'a Request,
    pub config: &'a Config,
    pub workshop: &'a Workshop,
    pub date: Date,
    /// The only member whose files are asked for.
    pub member: Option<Member>,
    pub rates: Rates,
    pub listings: HashMap<u64, &'a Listing>,
    pub members: HashMap<Member, &'a uncross_config::Member>,
}

impl Context<'_> {
    pub(crate) fn venue(&self) -> &Path {
        self.request.store.venue()
    }

    pub(crate) fn asks_for(&self, kind: Kind) -> bool {
        self.request.kinds.contains(&kind)
    }

    pub(crate) fn wants(&self, member: Member) -> bool {
        self.member.is_none_or(|only| only == member)
    }

    pub(crate) fn lei(&self, member: Member) -> std::result::Result<&str, String> {
        let lei = self.members.get(&member).and_then(|it| it.lei.as_deref());
        lei.ok_or_else(|| format!("members.csv has no LEI for {member}"))
    }
}

/// A kind of report, as it follows the journal. It sees days before its own too.
#[allow(unused_variables, reason = "each kind needs only some of these")]
pub(crate) trait Observer {
    /// A partition's reading starts.
    fn enter(&mut self, market: &Market) {}
    /// Comes before the market takes the event.
    fn event(&mut self, market: &Market, event: &Event, out: &mut Output) {}
    fn deal(&mut self, market: &Market, deal: &Deal, out: &mut Output) {}
    fn end_command(&mut self, market: &Market) {}
    /// An instrument's day ends, or the record does.
    fn close(&mut self, market: &Market, id: InstrumentId, out: &mut Output) {}
    /// Has all of the venue's members. What it keeps between runs, it saves here.
    fn finish(&mut self, members: &BTreeSet<Member>, out: &mut Output) -> Result {
        Ok(())
    }
}

/// The rows of a file, whose notes go to the output.
pub(crate) fn noted<T>((rows, notes): (T, Vec<Remark>), out: &mut Output) -> T {
    notes.iter().for_each(|note| out.note(note));
    rows
}

impl Request {
    /// Makes the reports, with the names, identifiers and settings of `config`. Beside another run
    /// for the same venue, it waits.
    pub fn make(&self, config: &Config, progress: Progress) -> Result<Outcome> {
        let partitions = uncross_journal::partitions(&self.store)?;
        if partitions == 0 {
            return Err(uncross_journal::Error::NoJournal(self.store.venue().to_owned()).into());
        }
        let asked = |kind, file: &'_ Option<std::path::PathBuf>| {
            file.clone().filter(|_| self.kinds.contains(&kind))
        };
        let confirmations = asked(Kind::Depository, &self.confirmations);
        let confirmations = confirmations.map(|it| Confirmations::read(&it)).transpose()?;
        let answer =
            asked(Kind::Transactions, &self.answer).map(|it| Answer::read(&it)).transpose()?;
        let inputs = (confirmations.unwrap_or_default(), answer.unwrap_or_default());
        let mut dates: BTreeSet<Date> =
            inputs.0.dates().chain(inputs.1.dates()).chain(self.date).collect();
        if dates.is_empty() {
            let days = (0..partitions).map(|partition| walk::last_day(&self.store, partition));
            dates.insert(
                days.collect::<Result<Vec<_>>>()?
                    .into_iter()
                    .flatten()
                    .max()
                    .ok_or(Error::NoDay)?,
            );
        }
        let member = self.member.as_deref().map(|code| {
            Member::from(&code.to_ascii_uppercase()).or(Err(Error::NoSuchMember(code.to_owned())))
        });
        let (member, workshop) =
            (member.transpose()?, Workshop::open(self.store.venue(), progress)?);
        let mut outcome = Outcome { complete: true, ..Outcome::default() };
        for (place, &date) in dates.iter().enumerate() {
            let mut out = Output::new(&workshop, config, (date, member), &mut outcome);
            let needs_rates = |kind: &Kind| {
                matches!(kind, Kind::Depository | Kind::Member | Kind::Fees | Kind::MarketMaking)
            };
            let rates = self.kinds.iter().any(needs_rates).then(|| Rate::read(self.store.venue()));
            let rates = noted(rates.transpose()?.unwrap_or_default(), &mut out);
            let context = Context {
                request: self,
                config,
                workshop: &workshop,
                date,
                member,
                rates: Rates::new(config.reporting.currency, &rates),
                listings: config
                    .instruments
                    .iter()
                    .map(|it| (it.instrument.security_id, it))
                    .collect(),
                members: config.members.iter().map(|it| (it.firm.code, it)).collect(),
            };
            let mut share = |done: f64| progress((place as f64 + done) / dates.len() as f64);
            match context.make(partitions, &inputs, &mut out, &mut share) {
                // A wrong line of a file must not keep its others from being read in.
                Err(Error::NoSuchDay(_)) if dates.len() > 1 && Some(date) != self.date => {
                    out.fail_day(self.kinds[0], "the file names it, and it was no trading day");
                }
                made => {
                    made?;
                    let default = || crate::folder(self.store.venue()).join(date.to_string());
                    out.deliver(&self.out.clone().unwrap_or_else(default), &self.kinds)?;
                }
            }
        }
        Ok(outcome)
    }
}

impl Context<'_> {
    fn make(
        &self,
        partitions: u16,
        (confirmations, answer): &(Confirmations, Answer),
        out: &mut Output,
        progress: Progress,
    ) -> Result {
        let store = &self.request.store;
        let month = self
            .asks_for(Kind::MarketMaking)
            .then(|| Month::open(self, partitions, out))
            .transpose()?;
        let dates = month.as_ref().map_or(self.date, |month| month.first_to_read)..=self.date;
        // These read their files first, so that a fault in one shows at once.
        let mut observers: Vec<Box<dyn Observer>> = Vec::new();
        if [Kind::Depository, Kind::Member, Kind::Fees].into_iter().any(|it| self.asks_for(it)) {
            observers.push(Box::new(Settlements::new(self, confirmations, out)?));
        }
        if self.asks_for(Kind::Transactions) {
            observers.push(Box::new(Transactions::new(self, answer, out)?));
        }

        let mut meter = Meter { progress, partitions, stage: (0.0, SURVEY_SHARE), span: (0, 0) };
        let mut surveys = Vec::new();
        for partition in 0..partitions {
            meter.span = (u64::MAX, walk::last_sequence(store, partition)?);
            surveys.push(Survey::of(store, partition, &dates, |market| meter.tell(market))?);
        }
        if !surveys.iter().any(|survey| survey.has_last_day) {
            return Err(Error::NoSuchDay(self.date));
        }
        let is_complete = surveys.iter().all(|survey| survey.is_complete);
        out.note_completeness(is_complete);
        if let Some(month) = month {
            let lapses = survey::lapses(&surveys);
            observers.push(Box::new(MarketMaking::new(self, month, lapses, is_complete)));
        }
        for kind in &self.request.kinds.iter().collect::<BTreeSet<_>>() {
            match kind {
                Kind::Bulletin => observers.push(Box::new(Bulletin::new(self))),
                Kind::Bonds => observers.push(Box::new(Bonds(self))),
                Kind::Otr => observers.push(Box::new(Otr::new(self))),
                Kind::Orders => observers.push(Box::new(Orders::new(self))),
                _ => {}
            }
        }

        let mut members = BTreeSet::new();
        meter.stage = (SURVEY_SHARE, 1.0 - SURVEY_SHARE);
        for (partition, survey) in (0..).zip(&surveys) {
            meter.span = (u64::MAX, survey.end.0);
            let mut walk = Walk::open(store, partition, |it| it.day < Some(survey.before), true)?;
            self.read(&mut walk, survey, &mut observers, &mut meter, out)?;
            members.extend(walk.market.members);
        }
        if let Some(member) = self.member.filter(|it| !members.contains(it)) {
            return Err(Error::NoSuchMember(member.to_string()));
        }
        members.retain(|member| self.wants(*member));
        observers.iter_mut().try_for_each(|it| out.check().and_then(|()| it.finish(&members, out)))
    }

    fn read(
        &self,
        walk: &mut Walk,
        survey: &Survey,
        observers: &mut [Box<dyn Observer + '_>],
        meter: &mut Meter,
        out: &mut Output,
    ) -> Result {
        observers.iter_mut().for_each(|it| it.enter(&walk.market));
        walk.run(survey.end, |market, event| {
            let Some(event) = event else {
                observers.iter_mut().for_each(|it| it.end_command(market));
                return out.check().and(meter.tell(market)).map(ControlFlow::Continue);
            };
            let deal = Deal::of(market, event, survey, &self.config.calendar);
            for observer in observers.iter_mut() {
                observer.event(market, event, out);
                match (event, &deal) {
                    (_, Some(deal)) if deal.concerns(self.date) => observer.deal(market, deal, out),
                    (Event::PhaseChanged(it), _) if it.phase == Phase::Closed => {
                        observer.close(market, it.instrument, out);
                    }
                    _ => {}
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        let open = (0..).zip(&walk.market.instruments).filter(|it| it.1.phase != Phase::Closed);
        for (id, _) in open {
            observers.iter_mut().for_each(|it| it.close(&walk.market, InstrumentId(id), out));
        }
        Ok(())
    }
}

/// About how much of the work the survey is.
const SURVEY_SHARE: f64 = 0.2;

/// Turns a place in the journal into a share of the work.
struct Meter<'a> {
    progress: Progress<'a>,
    partitions: u16,
    /// Where this reading starts in the whole, and its share of it.
    stage: (f64, f64),
    /// The partition's first command that is read, and its last.
    span: (u64, u64),
}

impl Meter<'_> {
    fn tell(&mut self, market: &Market) -> Result {
        let sequence = market.position.0;
        self.span.0 = self.span.0.min(sequence);
        if !sequence.is_multiple_of(8) {
            return Ok(());
        }
        let done =
            (sequence - self.span.0) as f64 / self.span.1.saturating_sub(self.span.0).max(1) as f64;
        let done = (f64::from(market.partition) + done.min(1.0)) / f64::from(self.partitions);
        (self.progress)(self.stage.0 + self.stage.1 * done).then_some(()).ok_or(Error::Stopped)
    }
}
