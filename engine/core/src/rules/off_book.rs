//! Off-book entry (TES).

use serde::Serialize;

use crate::capacity::room_for;
use crate::market::Market;
use crate::profile::Otc;
use crate::{
    CapacityError, Event, InstrumentId, Origin, OtcEntry, OtcId, OtcTrade, Parties, Price,
    QUANTITY_MAX, Reject, SECOND_NS, TradeId, require,
};

pub(crate) const ENTRIES_MAX: usize = 4096;

/// The entries that wait for approval.
#[derive(Serialize)]
pub(crate) struct OtcDesk {
    /// By number.
    pub entries: Vec<OtcEntry>,
    pub last_id: OtcId,
}

impl OtcDesk {
    pub(crate) fn new() -> Result<OtcDesk, CapacityError> {
        Ok(OtcDesk { entries: room_for(ENTRIES_MAX, OtcEntry::default())?, last_id: OtcId(0) })
    }

    pub(crate) fn entry(&self, id: OtcId) -> Result<OtcEntry, Reject> {
        let place = self.entries.binary_search_by_key(&id, |entry| entry.id);
        place.map(|place| self.entries[place]).map_err(|_| Reject::UnknownOtc)
    }

    pub(super) fn take_first_in(&mut self, instrument: InstrumentId) -> Option<OtcEntry> {
        let place = self.entries.iter().position(|entry| entry.instrument == instrument)?;
        Some(self.entries.remove(place))
    }

    fn remove(&mut self, id: OtcId) {
        self.entries.retain(|entry| entry.id != id);
    }
}

impl Market<'_> {
    /// How long ago it was so many minutes after the trading day's noon.
    pub(super) fn ns_after_noon(&self, minutes: i64) -> i128 {
        let noon_ns = self.book.state.day.map_or(0, |day| day.noon_ns);
        i128::from(self.store.now_ns)
            - i128::from(noon_ns)
            - i128::from(minutes * 60 * SECOND_NS as i64)
    }

    /// TES-1
    fn check_otc_hours(&self) -> Result<(), Reject> {
        let in_hours = match self.book.rules.otc {
            Otc::Never => return Err(Reject::OtcNotOffered),
            Otc::Between(from, until) => {
                self.ns_after_noon(from) >= 0 && self.ns_after_noon(until) < 0
            }
            Otc::AllDay => true,
        };
        self.book.check_open()?;
        require(in_hours, Reject::OtcOutOfHours)
    }

    /// TES-1, TES-4, TES-5
    fn check_otc(&self, trade: &OtcTrade) -> Result<(), Reject> {
        let free = self.book.rules.otc == Otc::AllDay;
        self.check_otc_hours()?;
        require(!trade.multilateral && (free || !trade.large_in_scale), Reject::OtcKindNotOffered)?;
        require(trade.parties.are_complete(), Reject::NoClient)?;
        require(trade.price > Price::ZERO && trade.price <= Price::MAX, Reject::BadOtcPrice)?;
        let today = self.book.state.day.map(|day| day.date);
        let date_holds = trade.settlement_date.is_none() || free && trade.settlement_date >= today;
        require(date_holds, Reject::BadOtcDate)?;
        require(trade.quantity > 0, Reject::QuantityTooSmall)?;
        require(trade.quantity <= QUANTITY_MAX, Reject::QuantityTooLarge)?;
        if free { Ok(()) } else { self.book.check_quantity(trade.quantity) }
    }

    pub(crate) fn enter_otc(&mut self, trade: &OtcTrade) -> Result<(), Reject> {
        self.check_otc(trade)?;
        let OtcTrade { instrument, side, counterparty, price, quantity, settlement_date, .. } =
            *trade;
        let other = self.store.member(counterparty)?;
        self.store
            .owner(trade.origin.session)
            .check_not_stopped()
            .and(other.check_not_stopped())?;
        let automatic = other.member.approves_otc && self.book.rules.otc == Otc::AllDay;
        require(automatic || self.store.otc.entries.len() < ENTRIES_MAX, Reject::Full)?;

        self.store.otc.last_id.0 += 1;
        let (id, initiator) = (self.store.otc.last_id, self.store.member_of(trade.origin.session));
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
        self.emit(Event::OtcEntered(entry));
        if automatic {
            self.conclude_otc(entry);
        } else {
            self.store.otc.entries.push(entry);
        }
        Ok(())
    }

    /// TES-2
    pub(crate) fn approve_otc(
        &mut self,
        origin: Origin,
        entry: OtcEntry,
        parties: &Parties,
    ) -> Result<(), Reject> {
        require(self.store.member_of(origin.session) == entry.counterparty, Reject::UnknownOtc)?;
        self.check_otc_hours()?;
        require(parties.are_complete(), Reject::NoClient)?;
        for party in [entry.initiator, entry.counterparty] {
            self.store.member(party)?.check_not_stopped()?;
        }
        self.store.otc.remove(entry.id);
        self.conclude_otc(entry);
        Ok(())
    }

    /// REF-3: only the count of trades changes.
    fn conclude_otc(&mut self, entry: OtcEntry) {
        self.book.state.trades += 1;
        self.emit(Event::OtcTraded(entry, TradeId(self.book.state.trades)));
    }

    pub(crate) fn delete_otc(&mut self, origin: Origin, entry: OtcEntry) -> Result<(), Reject> {
        let member = self.store.member_of(origin.session);
        require([entry.initiator, entry.counterparty].contains(&member), Reject::UnknownOtc)?;
        self.store.otc.remove(entry.id);
        self.emit(Event::OtcDeleted(entry));
        Ok(())
    }
}
