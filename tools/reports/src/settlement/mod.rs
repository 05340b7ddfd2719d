//! The reports to the depository and the members (SET). They share the cells of each trade, so they
//! cannot disagree (SET-5).

mod confirmations;
mod fees;

use std::collections::{BTreeMap, BTreeSet};

use uncross_core::{InstrumentKind, Parties, Phase, Profile, Settlement, Side, TradingCapacity};

pub(crate) use self::confirmations::Confirmations;
use self::confirmations::Statuses;
use self::fees::Fees;
use crate::deal::{Deal, Entry, Status};
use crate::error::Result;
use crate::make::{Context, Observer};
use crate::market::Market;
use crate::money::{Exchange, Money};
use crate::output::{Cells, Fixed, Output, Table, Time, name};
use crate::{Kind, Member};

const TRADE: &str = "trade_code instruction trade_date time settlement_date symbol isin off_book \
    buyer buyer_lei buyer_account buyer_client seller seller_lei seller_account seller_client \
    lots lot_size quantity price currency value accrued_interest amount rate reporting_currency \
    reporting_amount";
const DEPOSITORY: Table = Table::new(Kind::Depository, "", &[TRADE, "change"]);
const MEMBER: Table = Table::new(
    Kind::Member,
    "",
    &[
        TRADE,
        "side status cancellation_requested decision_maker decided_by_algorithm issuer fee change",
    ],
);

/// What the depository is told to do.
#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
enum Instruction {
    Settle,
    Cancel,
    Correct,
}

impl Instruction {
    /// SET-3, SET-7
    fn of(entry: &Entry) -> Option<Instruction> {
        let was_told = entry.before.is_some_and(|it| it.status == Status::Stands);
        match (was_told, entry.after.status == Status::Stands) {
            (false, true) => Some(Instruction::Settle),
            (true, false) => Some(Instruction::Cancel),
            (true, true) => Some(Instruction::Correct),
            (false, false) => None,
        }
    }
}

/// A trade's sums, as far as they are known.
struct Sums {
    money: std::result::Result<Settlement, String>,
    rate: std::result::Result<Exchange, String>,
}

impl Sums {
    fn reporting_amount(&self) -> std::result::Result<Money, &str> {
        Ok(self
            .rate
            .as_ref()
            .map_err(String::as_str)?
            .convert(Money(self.money.as_ref().map_err(String::as_str)?.amount_cents())))
    }
}

pub(crate) struct Settlements<'a> {
    context: &'a Context<'a>,
    fees: Fees<'a>,
    statuses: Option<Statuses<'a>>,
    /// By member: what its trades settle for, and its fees.
    totals: BTreeMap<Member, [Money; 2]>,
}

pub(crate) fn account(parties: &Parties) -> &'static str {
    if parties.capacity == TradingCapacity::Agent { "client" } else { "own" }
}

/// SET-7. It names no client, as the other side may read it.
fn change(entry: &Entry) -> String {
    let Some(before) = entry.before else { return String::new() };
    let differs =
        |side: &Side| before.parties[*side as usize] != entry.after.parties[*side as usize];
    match (Side::BOTH.into_iter().find(differs), entry.after.status) {
        (Some(side), _) => format!("who is behind the {side} side was corrected"),
        (_, Status::CancelledOnRequest) => "it was cancelled on request".to_owned(),
        (_, Status::CancelledForFault) => "it was cancelled for a system fault".to_owned(),
        _ => "its cancellation was refused".to_owned(),
    }
}

impl<'a> Settlements<'a> {
    pub(crate) fn new(context: &'a Context, new: &Confirmations, out: &mut Output) -> Result<Self> {
        let statuses = context.asks_for(Kind::Depository).then(|| Statuses::open(context, new));
        let (fees, totals) = (Fees::read(context, out)?, BTreeMap::new());
        Ok(Settlements { context, fees, statuses: statuses.transpose()?, totals })
    }

    /// Lends the cells of [`TRADE`]. With a `reader`, the other member's account is left out.
    fn with_cells(
        &self,
        (deal, entry): (&Deal, &Entry),
        sums: &Sums,
        reader: Option<Member>,
        write: impl FnOnce(Cells),
    ) {
        let [buyer, seller] = [0, 1].map(|side| {
            let (member, parties) = (deal.parties[side].member, &entry.after.parties[side]);
            let shown = Some(parties).filter(|_| reader.is_none_or(|it| it == member));
            (
                member,
                self.context.lei(member).ok(),
                shown.map(account),
                shown.and_then(|it| it.client),
            )
        });
        let (it, money) = (deal.instrument, sums.money.as_ref().ok());
        let rate = sums.rate.as_ref().ok().and_then(|it| Fixed::ratio(it.over, it.under, 8));
        #[rustfmt::skip]
        write(&[
            &deal.code(), &Instruction::of(entry).as_ref().map(name), &deal.date, &Time(deal.time_ns),
            &deal.settlement_date, &it.symbol, &it.isin, &deal.kind.is_none(),
            &buyer.0, &buyer.1, &buyer.2, &buyer.3, &seller.0, &seller.1, &seller.2, &seller.3,
            &Fixed::ratio(deal.quantity, it.lot, 8).map(Fixed::trimmed), &it.lot, &deal.quantity,
            &deal.price, &it.currency, &money.map(|it| Money(it.value_cents)),
            &money.map(|it| Money(it.interest_cents)), &money.map(|it| Money(it.amount_cents())),
            &rate.map(Fixed::trimmed), &self.context.rates.currency, &sums.reporting_amount().ok(),
        ]);
    }

    /// Why the trade cannot go to the depository.
    fn lacks(&self, deal: &Deal, sums: &Sums) -> Option<String> {
        let leis = deal.parties.iter().filter_map(|it| self.context.lei(it.member).err());
        let causes = leis.chain(sums.money.clone().err()).chain(sums.rate.clone().err());
        let causes: BTreeSet<String> = causes.collect();
        (!causes.is_empty()).then(|| Vec::from_iter(causes).join("; "))
    }

    fn tell_member(
        &mut self,
        (deal, entry): (&Deal, &Entry),
        sums: &Sums,
        side: Side,
        out: &mut Output,
    ) {
        let (member, after) = (deal.parties[side as usize].member, &entry.after);
        // A correction of the other side is none of this member's business.
        let own = |it: &crate::deal::Standing| (it.status, it.parties[side as usize]);
        if entry.before.as_ref().map(own) == Some(own(after)) {
            return;
        }
        let fee = self.fees.charge(deal, entry, side, sums.reporting_amount(), out);
        if !self.context.asks_for(Kind::Member) {
            return;
        }
        let amount = sums.reporting_amount().unwrap_or_default();
        let totals = self.totals.entry(member).or_default();
        totals[1] += fee.unwrap_or_default();
        match Instruction::of(entry) {
            Some(Instruction::Settle) => totals[0] += amount,
            Some(Instruction::Cancel) => totals[0] += -amount,
            _ => {}
        }
        let listing = self.context.listings.get(&deal.instrument.security_id);
        let issuer = listing.map(|it| if it.issuer.is_empty() { &it.name } else { &it.issuer });
        let parties = after.parties[side as usize];
        let by_algorithm = parties.decision_maker.map(|_| parties.decided_by_algorithm);
        #[rustfmt::skip]
        let rest: Cells = &[
            &name(&side), &after.status.name(), &after.request.is_some(), &parties.decision_maker,
            &by_algorithm, &issuer, &fee, &change(entry),
        ];
        self.with_cells((deal, entry), sums, Some(member), |it| {
            out.row(MEMBER, Some(member), &[it, rest])
        });
    }
}

impl Observer for Settlements<'_> {
    fn deal(&mut self, _: &Market, deal: &Deal, out: &mut Output) {
        let context = self.context;
        let is_apart = deal.phase == Phase::Ipo || deal.instrument.kind == InstrumentKind::Right;
        if is_apart && deal.instrument.profile == Profile::Beam {
            return out.note("the IPO and rights trades of beam are outside these reports (SET-9)");
        } else if !deal.parties.iter().any(|party| context.wants(party.member)) {
            return;
        }
        let sums = Sums {
            money: deal.settlement(),
            rate: context.rates.of(&deal.instrument.currency, deal.date),
        };
        let lacks = self.lacks(deal, &sums);
        if let Some(cause) = lacks.as_ref().filter(|_| context.asks_for(Kind::Member)) {
            out.problem(Kind::Member, &deal.code(), cause);
        }
        for entry in deal.entries(context.date) {
            match (&lacks, Instruction::of(&entry).filter(|_| self.statuses.is_some())) {
                (_, None) => {}
                (Some(cause), _) => out.problem(Kind::Depository, &deal.code(), cause),
                (None, _) => self.with_cells((deal, &entry), &sums, context.member, |it| {
                    out.row(DEPOSITORY, context.member, &[it, &[&change(&entry)]]);
                }),
            }
            for side in
                Side::BOTH.into_iter().filter(|it| context.wants(deal.parties[*it as usize].member))
            {
                self.tell_member((deal, &entry), &sums, side, out);
            }
        }
        if let Some(statuses) = self.statuses.as_mut().filter(|_| deal.date == context.date) {
            statuses.tell(deal, lacks.is_none(), out);
        }
    }

    fn finish(&mut self, members: &BTreeSet<Member>, out: &mut Output) -> Result {
        for &member in members.iter().filter(|_| self.context.asks_for(Kind::Member)) {
            let [amount, fees] = self.totals.get(&member).copied().unwrap_or_default();
            let blanks = [&"" as &dyn crate::output::Cell; 24];
            let sum: Cells = &[&self.context.rates.currency, &amount];
            out.row(
                MEMBER,
                Some(member),
                &[&[&"total"], &blanks, sum, &blanks[..6], &[&fees, &""]],
            );
        }
        self.fees.finish(members, out);
        let Some(statuses) = self.statuses.take() else { return Ok(()) };
        out.row(DEPOSITORY, self.context.member, &[]);
        statuses.finish(out)
    }
}
