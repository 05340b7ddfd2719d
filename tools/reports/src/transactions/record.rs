//! One side of a trade as a new report. An error is its cause, and holds no personal data.

use uncross_config::reporting::{Clients, Identity, Mandate, Party, Person};
use uncross_config::{Remark, saved};
use uncross_core::{Code, InstrumentKind, Parties, Price, Side, TradeKind, TradingCapacity};

use super::concat::untitled;
use super::national_id::national_id;
use super::xml::Xml;
use crate::Member;
use crate::deal::Deal;
use crate::make::Context;
use crate::output::{Fixed, Time};

type Result<T = ()> = std::result::Result<T, String>;

pub(super) struct Record<'a> {
    pub context: &'a Context<'a>,
    pub clients: &'a Clients,
    pub deal: &'a Deal<'a>,
    pub side: Side,
    /// Who is behind it, after any correction.
    pub parties: Parties,
    pub mandate: Mandate,
}

fn at(party: &Party, cause: &str) -> String {
    format!("{}:{}: {cause}", Clients::FILE, party.line)
}

fn faulty(row: &Remark) -> String {
    format!("{}:{}: {}", Clients::FILE, row.line.unwrap_or(1), row.message)
}

/// A quotient with as many decimals as a field of so many digits and decimals leaves it (TXR-10).
fn fitted(over: i128, under: i128, digits: u32, decimals: u32) -> Result<Fixed> {
    let whole_digits = (over / under).checked_ilog10().map_or(1, |power| power + 1);
    let fixed = digits
        .checked_sub(whole_digits)
        .and_then(|room| Fixed::ratio(over, under, room.min(decimals)));
    fixed.map(Fixed::trimmed).ok_or_else(|| "a number is too large for its field".to_owned())
}

fn write_id(xml: &mut Xml, party: &Party, person: &Person) -> Result {
    let (id, scheme) = national_id(person).map_err(|cause| at(party, cause))?;
    xml.within("Othr", |xml| {
        xml.text("Id", id);
        xml.text(if scheme == "CONCAT" { "SchmeNm/Prtry" } else { "SchmeNm/Cd" }, scheme);
    });
    Ok(())
}

/// TXR-5, TXR-8
fn write_party(xml: &mut Xml, party: &Party) -> Result {
    match &party.identity {
        Identity::Firm(lei) => xml.text("LEI", lei),
        Identity::Aggregated => xml.text("Intl", "INTC"),
        Identity::Algorithm(_) => return Err(at(party, "an algorithm cannot be a client")),
        Identity::Person(person) => xml.within("Prsn", |xml| {
            xml.text("FrstNm", untitled(&person.first_names).join(",").to_uppercase());
            xml.text("Nm", untitled(&person.surnames).join(" ").to_uppercase());
            xml.text("BirthDt", person.birth_date);
            write_id(xml, party, person)
        })?,
    }
    Ok(())
}

impl Record<'_> {
    fn member(&self) -> Member {
        self.deal.parties[self.side as usize].member
    }

    fn country(&self) -> Result<&str> {
        let country = self.context.members.get(&self.member()).and_then(|it| it.country.as_deref());
        country.ok_or_else(|| format!("members.csv has no country for {}", self.member()))
    }

    fn of_code(&self, code: u64) -> Result<&[Party]> {
        let found = self.clients.of_code(self.member(), code);
        let missing = || format!("{} has no short code {code} of {}", Clients::FILE, self.member());
        found.ok_or_else(missing)?.map_err(faulty)
    }

    fn is_for_client(&self) -> bool {
        matches!(self.parties.capacity, TradingCapacity::Agent | TradingCapacity::RisklessPrincipal)
    }

    /// The record, and the LEIs of its firm and its submitter.
    pub(super) fn write(&self, reference: &str) -> Result<(String, [String; 2])> {
        let settings = &self.context.config.reporting.transactions;
        let submitter = settings.lei.ok_or("venue.toml has no lei under [transactions]")?;
        let (firm, instrument) = (self.context.lei(self.member())?, self.deal.instrument);
        let isin = saved::isin(&instrument.isin)
            .or(Err(format!("{} had no ISIN when it traded", instrument.symbol)))?;
        let mut xml = Xml::default();
        xml.within("Tx/New", |xml| {
            xml.text("TxId", reference);
            xml.text("ExctgPty", firm);
            xml.text("InvstmtPtyInd", self.mandate == Mandate::Asked);
            xml.text("SubmitgPty", submitter);
            xml.within("Buyr", |xml| self.write_side(xml, Side::Buy))?;
            xml.within("Sellr", |xml| self.write_side(xml, Side::Sell))?;
            xml.text("OrdrTrnsmssn/TrnsmssnInd", false);
            xml.within("Tx", |xml| self.write_trade(xml))?;
            xml.text("FinInstrm/Id", isin);
            self.write_people(xml)?;
            xml.within("AddtlAttrbts", |xml| self.write_flags(xml));
            Result::Ok(())
        })?;
        Ok((xml.0 + "\n", [firm.to_owned(), submitter.to_string()]))
    }

    /// Fields 7 to 24. Of the other side it names only the member.
    fn write_side(&self, xml: &mut Xml, side: Side) -> Result {
        if side != self.side || !self.is_for_client() {
            xml.text("AcctOwnr/Id/LEI", self.context.lei(self.deal.parties[side as usize].member)?);
            return Ok(());
        }
        let holders =
            self.of_code(self.parties.client.ok_or("the order names no client")?.get())?;
        for holder in holders {
            if matches!(holder.identity, Identity::Aggregated) && holders.len() > 1 {
                return Err(at(holder, "an aggregated account has no other holder"));
            }
            xml.within("AcctOwnr", |xml| {
                xml.within("Id", |xml| write_party(xml, holder))?;
                if !matches!(holder.identity, Identity::Aggregated) {
                    xml.text(
                        "CtryOfBrnch",
                        holder.branch.as_deref().map_or_else(|| self.country(), Ok)?,
                    );
                }
                Result::Ok(())
            })?;
        }
        // A decision within the member is one under a mandate, and the member is then its maker.
        if self.parties.decision_maker.is_some() {
            xml.text("DcsnMakr/LEI", self.context.lei(self.member())?);
        } else if let Some(code) = holders.iter().find_map(|holder| holder.decided_by) {
            for party in self.of_code(code)? {
                match party.identity {
                    Identity::Firm(_) | Identity::Person(_) => {
                        xml.within("DcsnMakr", |xml| write_party(xml, party))?
                    }
                    _ => return Err(at(party, "only a firm or a person can decide for a client")),
                }
            }
        }
        Ok(())
    }

    /// Fields 28 to 37, and 3.
    fn write_trade(&self, xml: &mut Xml) -> Result {
        let (deal, it, scale) = (self.deal, self.deal.instrument, i128::from(Price::SCALE));
        let currency = Some(&*it.currency)
            .filter(|it| it.len() == 3 && it.bytes().all(|it| it.is_ascii_uppercase()));
        let currency = currency.ok_or_else(|| format!("{} had no currency", it.symbol))?;
        xml.text("TradDt", format_args!("{:.6}", Time(deal.time_ns).instant()));
        xml.text(
            "TradgCpcty",
            match self.parties.capacity {
                TradingCapacity::Agent => "AOTC",
                TradingCapacity::RisklessPrincipal => "MTCH",
                _ => "DEAL",
            },
        );
        if let Some(principal) = it.outstanding(Some(deal.settlement_date)) {
            let nominal =
                Some(i128::from(deal.quantity) * i128::from(principal.raw())).filter(|it| *it > 0);
            let nominal = fitted(
                nominal.ok_or("the bond has no principal left")?,
                scale * i128::from(it.lot),
                18,
                5,
            )?;
            xml.within("Qty", |xml| xml.amount("NmnlVal", nominal, currency));
            xml.text("Pric/Pric/Pctg", fitted(deal.price.raw().into(), scale, 11, 10)?);
            xml.text("NetAmt", fitted(deal.settlement()?.amount_cents(), 100, 18, 2)?);
        } else {
            let price = fitted(deal.price.raw().into(), scale, 18, 13)?;
            xml.text("Qty/Unit", deal.quantity);
            xml.within("Pric/Pric/MntryVal", |xml| xml.amount("Amt", price, currency));
        }
        if deal.kind.is_none() {
            xml.text("TradVn", "XOFF");
            return Ok(());
        }
        let settings = &self.context.config.reporting.transactions;
        let mic = settings.segment_mics.get(&*it.segment).or(settings.mic.as_ref());
        xml.text("TradVn", mic.ok_or("venue.toml has no mic under [transactions]")?);
        xml.text("CtryOfBrnch", self.country()?);
        xml.text("TradPlcMtchgId", deal.code());
        Ok(())
    }

    /// TXR-9. Where the order names nobody and somebody is needed, it is the user who sent it.
    fn write_people(&self, xml: &mut Xml) -> Result {
        let it = &self.parties;
        if it.decision_maker.is_some() || !self.is_for_client() {
            xml.within("InvstmtDcsnPrsn", |xml| {
                self.write_person(xml, it.decision_maker, it.decided_by_algorithm)
            })?;
        }
        if it.executor.is_none() && it.direct_access && self.is_for_client() {
            xml.text("ExctgPrsn/Clnt", "NORE");
            return Ok(());
        }
        xml.within("ExctgPrsn", |xml| self.write_person(xml, it.executor, it.executed_by_algorithm))
    }

    fn write_person(&self, xml: &mut Xml, code: Option<Code>, is_algorithm: bool) -> Result {
        let (member, user) = (self.member(), self.deal.parties[self.side as usize].holder.user);
        let parties = match (code.map(Code::get), user) {
            (Some(code), _) if is_algorithm && self.clients.of_code(member, code).is_none() => {
                xml.text("Algo", code);
                return Ok(());
            }
            (Some(code), _) => self.of_code(code)?,
            (None, Some(user)) => match self.clients.of_user(member, user) {
                Some(found) => found.map_err(faulty)?,
                None => {
                    return Err(format!(
                        "the order names no trader, and {} has no user {user} of {member}",
                        Clients::FILE
                    ));
                }
            },
            (None, None) => {
                return Err("it was approved automatically, so it names no trader".to_owned());
            }
        };
        match (parties, parties.first().map(|party| &party.identity)) {
            ([_], Some(Identity::Algorithm(id))) if is_algorithm || code.is_none() => {
                xml.text("Algo", id)
            }
            ([party], Some(Identity::Person(person))) if !is_algorithm || code.is_none() => xml
                .within("Prsn", |xml| {
                    xml.text(
                        "CtryOfBrnch",
                        party.branch.as_deref().map_or_else(|| self.country(), Ok)?,
                    );
                    write_id(xml, party, person)
                })?,
            _ => {
                let wanted = if is_algorithm { "one algorithm" } else { "one person" };
                let place = parties.last().map_or(String::new(), |party| at(party, ""));
                return Err(format!("{place}the order needs this to be {wanted}"));
            }
        }
        Ok(())
    }

    /// Fields 61 to 65. An order does not say whether it sells short.
    fn write_flags(&self, xml: &mut Xml) {
        if self.deal.kind == Some(TradeKind::Midpoint) {
            xml.text("WvrInd", "RFPT");
        }
        let is_share = matches!(
            self.deal.instrument.kind,
            InstrumentKind::Share | InstrumentKind::DepositaryReceipt
        );
        if is_share && self.side == Side::Sell {
            xml.text("ShrtSellgInd", "UNDI");
        }
        xml.text("SctiesFincgTxInd", false);
    }
}
