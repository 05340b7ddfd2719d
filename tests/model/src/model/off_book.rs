//! Off-book entry (TES).

use uncross_core::{
    InstrumentId, Origin, OtcId, OtcTrade, Parties, Price, Profile, QUANTITY_MAX, Reject,
};

use super::validation::check_parties;
use super::{Model, Reasons, SECOND_NS, Verdict};
use crate::event::{Event, OtcEntry};

impl Model {
    /// TES-1
    fn check_otc_hours(&self, id: InstrumentId, reasons: &mut Reasons) {
        let market = self.market(id);
        market.check_open(reasons);
        let hour_ns = i128::from(3600 * SECOND_NS);
        let after_noon_ns = i128::from(self.now_ns) - market.day.map_or(0, |d| d.noon_ns.into());
        let in_hours = (-2 * hour_ns..5 * hour_ns).contains(&after_noon_ns);
        reasons.when(market.is(Profile::BseMain) && !in_hours, Reject::OtcOutOfHours);
        reasons.when(market.is_bse() && !market.is(Profile::BseMain), Reject::OtcNotOffered);
    }

    pub(super) fn enter_otc(&mut self, trade: &OtcTrade) -> Verdict {
        let OtcTrade { instrument, side, counterparty, price, quantity, settlement_date, .. } =
            *trade;
        let initiator = self.sender(trade.origin, instrument)?;
        let market = self.market(instrument);
        let other = self.members.get(counterparty.0 as usize);
        let mut reasons = Reasons::default();
        self.check_otc_hours(instrument, &mut reasons);
        check_parties(&trade.parties, &mut reasons);
        reasons.when(other.is_none(), Reject::UnknownMember);
        [initiator, counterparty]
            .into_iter()
            .for_each(|party| self.check_not_stopped(party, &mut reasons));
        reasons.unless(price.raw() > 0 && price <= Price::MAX, Reject::BadOtcPrice);
        if market.is_bse() {
            market.check_quantity(quantity, &mut reasons);
            reasons.when(settlement_date.is_some(), Reject::BadOtcDate);
            // TES-5
            reasons.when(trade.large_in_scale || trade.multilateral, Reject::OtcKindNotOffered);
        } else {
            // TES-4
            reasons.when(quantity == 0, Reject::QuantityTooSmall);
            reasons.when(quantity > QUANTITY_MAX, Reject::QuantityTooLarge);
            let today = market.day.map(|day| day.date);
            reasons.when(settlement_date.is_some() && settlement_date < today, Reject::BadOtcDate);
            reasons.when(trade.multilateral, Reject::OtcKindNotOffered);
        }
        reasons.verdict()?;

        let automatic = !market.is_bse() && other.is_some_and(|member| member.approves_otc);
        self.otc_numbered += 1;
        let id = OtcId(self.otc_numbered);
        let entry = OtcEntry {
            id,
            instrument,
            initiator,
            side,
            counterparty,
            price,
            quantity,
            settlement_date,
        };
        self.otc_entries.push(entry);
        self.emit(Event::OtcEntered(entry));
        if automatic {
            self.conclude_otc(entry);
        }
        Ok(())
    }

    /// TES-2
    pub(super) fn approve_otc(&mut self, origin: Origin, id: OtcId, parties: Parties) -> Verdict {
        let member = self.member_of(origin.session)?;
        let waits = |entry: &&OtcEntry| entry.id == id && entry.counterparty == member;
        let entry = self.otc_entries.iter().find(waits).copied();
        let mut reasons = Reasons::default();
        check_parties(&parties, &mut reasons);
        for party in entry.iter().flat_map(|entry| [entry.initiator, entry.counterparty]) {
            self.check_not_stopped(party, &mut reasons);
        }
        match entry {
            Some(entry) => self.check_otc_hours(entry.instrument, &mut reasons),
            None => reasons.0.push(Reject::UnknownOtc),
        }
        reasons.verdict()?;
        self.conclude_otc(entry.expect("checked"));
        Ok(())
    }

    /// REF-3: only the count of trades changes.
    fn conclude_otc(&mut self, entry: OtcEntry) {
        self.otc_entries.retain(|other| other.id != entry.id);
        let trade = self.record_trade(entry.instrument);
        self.emit(Event::OtcTraded(entry, trade));
    }

    pub(super) fn delete_otc(&mut self, origin: Origin, id: OtcId) -> Verdict {
        let member = self.member_of(origin.session)?;
        let own = |e: &OtcEntry| e.id == id && [e.initiator, e.counterparty].contains(&member);
        let place = self.otc_entries.iter().position(own).ok_or(Reject::UnknownOtc)?;
        let entry = self.otc_entries.remove(place);
        self.emit(Event::OtcDeleted(entry));
        Ok(())
    }

    /// TES-3
    pub(super) fn delete_unapproved_otc(&mut self, id: InstrumentId) {
        let deleted = self.otc_entries.extract_if(.., |entry| entry.instrument == id);
        self.events.extend(deleted.map(Event::OtcDeleted));
    }
}
