//! Transaction reports for the regulator (TXR).

mod answer;
mod concat;
mod history;
mod ledger;
mod national_id;
mod record;
mod xml;

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use jiff::civil::Date;
use uncross_config::reporting::Clients;
use uncross_core::Side;

pub(crate) use self::answer::Answer;
use self::history::{History, Sent, Status, Verdict};
use self::ledger::{FileId, Ledger};
use self::record::Record;
use crate::deal::Deal;
use crate::error::{At, Result};
use crate::make::{Context, Observer};
use crate::market::Market;
use crate::output::{Output, Table, name};
use crate::{Kind, Member};

const STATUS: Table =
    Table::new(Kind::Transactions, "-status", &["reference member side report status file cause"]);

pub(crate) struct Transactions<'a> {
    context: &'a Context<'a>,
    clients: Clients,
    answer: &'a Answer,
    /// By the trades' date: this day's, and those of earlier days whose trades it reviews.
    ledgers: BTreeMap<Date, Ledger<'a>>,
}

impl<'a> Transactions<'a> {
    pub(crate) fn new(context: &'a Context, answer: &'a Answer, out: &mut Output) -> Result<Self> {
        let clients = Clients::read(context.venue())?;
        clients.notes().iter().for_each(|note| out.note(note));
        if context.config.members.iter().all(|member| member.transaction_reports.is_none()) {
            out.note(
                "no member has transaction_reports in members.csv, so the venue reports for none",
            );
        }
        let ledgers = [(context.date, Ledger::open(context, context.date, answer)?)].into();
        Ok(Transactions { context, clients, answer, ledgers })
    }

    /// Brings what the authority holds of one side into line with all that is known now.
    fn report(&mut self, market: &Market, deal: &Deal, side: Side, out: &mut Output) -> Result {
        let (context, member) = (self.context, deal.parties[side as usize].member);
        let ledger = match self.ledgers.entry(deal.date) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(Ledger::open(context, deal.date, self.answer)?),
        };
        let key = (market.partition, market.position, side as u8);
        let (old, standing) = (ledger.take(key)?, deal.standing(|_| true));
        let mandate = context.members.get(&member).and_then(|it| it.transaction_reports);
        if old.is_none() && mandate.is_none() {
            return Ok(());
        }
        let reference = deal.code() + ["B", "S"][side as usize];
        let mut history = old.unwrap_or(History { key, reference, member, sent: Vec::new() });
        // `None` leaves it as it is, and `Some(None)` takes it back.
        let (mut wanted, mut cause) = (standing.status.is_cancelled().then_some(None), None);
        if let Some(mandate) = mandate.filter(|_| wanted.is_none()) {
            let (clients, parties) = (&self.clients, standing.parties[side as usize]);
            match (Record { context, clients, deal, side, parties, mandate })
                .write(&history.reference)
            {
                Ok(record) => wanted = Some(Some(record)),
                Err(why) => cause = Some(why),
            }
        }
        if let Some(new) = wanted {
            send(&mut history, new, ledger, context.request.resend)?;
        }
        if !history.sent.is_empty() {
            ledger.put(&history)?;
        }
        self.tell(&history, (deal.date, side), standing.status.is_cancelled(), cause, out);
        Ok(())
    }

    /// TXR-4
    fn tell(
        &self,
        history: &History,
        (date, side): (Date, Side),
        is_cancelled: bool,
        cause: Option<String>,
        out: &mut Output,
    ) {
        let (member, last) = (history.member, history.sent.last());
        // A cancelled trade of which the authority holds nothing needs no more.
        let last = last.filter(|it| {
            !is_cancelled || it.verdict.status != Status::Rejected || history.held().is_some()
        });
        let rejection = last.filter(|it| it.verdict.status == Status::Rejected);
        let rejection =
            rejection.map(|it| format!("the authority has rejected it: {}", it.verdict.reason));
        let status = match last {
            _ if cause.is_some() => "unreported",
            Some(last) => name(&last.verdict.status),
            None => "not-needed",
        };
        let problem = cause.or(rejection);
        problem.iter().for_each(|cause| out.problem(Kind::Transactions, &history.reference, cause));
        let file = last.map(|it| FileId { member, date, number: it.file }.to_string());
        let cause = problem.as_ref().or(last.map(|it| &it.verdict.reason));
        let report = if is_cancelled { "CANC" } else { "NEWT" };
        out.row(
            STATUS,
            self.context.member,
            &[&[&history.reference, &member, &name(&side), &report, &status, &file, &cause]],
        );
    }

    fn deliver(&self, id: FileId, out: &mut Output) -> Result {
        let kept = self.context.workshop.kept(&id.kept_as());
        if self.context.request.zip || self.context.config.reporting.transactions.zip {
            let zipped = out.file(format!("{id}.zip"));
            return zip(&kept, &format!("{id}.xml"), &zipped).at(&kept);
        }
        fs::copy(&kept, out.file(format!("{id}.xml"))).map(drop).at(&kept)
    }
}

/// Takes back what the authority holds, and sends what it should, unless those are the same.
fn send(
    history: &mut History,
    new: Option<(String, [String; 2])>,
    ledger: &mut Ledger,
    resend: bool,
) -> Result {
    let hash =
        new.as_ref().map(|it| format!("{:032x}", xxhash_rust::xxh3::xxh3_128(it.0.as_bytes())));
    if !history.needs(hash.as_ref(), resend) {
        return Ok(());
    }
    let old =
        history.held().map(|it| (xml::cancellation(&history.reference, &it.leis), it.leis.clone()));
    let records: Vec<_> =
        [(old, None), (new, hash)].into_iter().filter_map(|(it, hash)| Some((it?, hash))).collect();
    let text: String = records.iter().map(|((text, _), _)| text.as_str()).collect();
    let submitter = records.last().map_or("", |((_, [_, submitter]), _)| submitter);
    let file = ledger.send(history.member, &text, submitter)?;
    history.sent.extend(records.into_iter().map(|((_, leis), hash)| Sent {
        file,
        hash,
        leis,
        verdict: Verdict::default(),
    }));
    Ok(())
}

fn zip(from: &Path, name: &str, to: &Path) -> io::Result<()> {
    let mut archive =
        zip::ZipWriter::new(OpenOptions::new().write(true).create_new(true).mode(0o600).open(to)?);
    let options = zip::write::SimpleFileOptions::default().unix_permissions(0o600);
    archive.start_file(name, options.last_modified_time(zip::DateTime::default()))?;
    io::copy(&mut File::open(from)?, &mut archive)?;
    Ok(archive.finish().map(drop)?)
}

impl Observer for Transactions<'_> {
    fn deal(&mut self, market: &Market, deal: &Deal, out: &mut Output) {
        for side in Side::BOTH {
            if self.context.wants(deal.parties[side as usize].member) {
                let reported = self.report(market, deal, side, out);
                out.fail(reported);
            }
        }
    }

    fn finish(&mut self, _: &BTreeSet<Member>, out: &mut Output) -> Result {
        let context = self.context;
        out.row(STATUS, context.member, &[]);
        for (date, ledger) in std::mem::take(&mut self.ledgers) {
            let files = ledger.finish(out)?;
            let is_due = |(id, made_for): &(FileId, Date)| {
                context.wants(id.member) && [date, *made_for].contains(&context.date)
            };
            files.into_iter().filter(is_due).try_for_each(|(id, _)| self.deliver(id, out))?;
        }
        Ok(())
    }
}
