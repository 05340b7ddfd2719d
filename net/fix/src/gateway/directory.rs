//! The reference data, and the security list that is made from it.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use uncross_core::{Instrument, InstrumentId, Session, SessionId};
use uncross_guard::Throttle;

use super::fields::{Cause, Fields, Refusal};
use crate::{Body, Message, Tag, kind, tag};

/// The fields that name an instrument.
pub(super) const INSTRUMENT: [Tag; 3] = [tag::SYMBOL, tag::SECURITY_ID, tag::SECURITY_ID_SOURCE];
/// The values of SecurityIDSource.
const ISIN: &str = "4";
const VENUE_NUMBER: &str = "8";
/// So many, each with all of its tick bands, fit the length that the venue itself would read.
const LISTED_MAX: usize = 8;

/// Where an instrument is matched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Place {
    pub partition: u16,
    pub instrument: InstrumentId,
}

/// A session that logs on over FIX. Its SenderCompID is its number.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Login {
    /// Which session.
    pub session: SessionId,
    /// Whether it gets a copy of the reports of all of its member's orders, and enters none.
    pub drop_copy: bool,
    /// Its member's traders. The first is responsible where no other is named.
    pub users: Vec<u32>,
    /// Its member's message rate, by the venue's clock.
    pub throttle: Throttle,
}

impl Login {
    /// A session that trades.
    pub fn new(session: SessionId, users: Vec<u32>) -> Login {
        Login { session, drop_copy: false, users, throttle: Throttle::default() }
    }
}

/// The venue's instruments and sessions.
pub struct Directory {
    /// Whether other gateways serve other instruments, as in a cluster.
    pub is_partial: bool,
    pub(super) instruments: Vec<Vec<Instrument>>,
    pub(super) sessions: Vec<Session>,
    /// By SecurityIDSource, or "" for a symbol, and then by the name.
    names: HashMap<(&'static str, String), Vec<Place>>,
}

impl Directory {
    /// From each partition's instruments and from all sessions, in the order of their ids.
    pub fn new(instruments: Vec<Vec<Instrument>>, sessions: Vec<Session>) -> Directory {
        let mut directory =
            Directory { is_partial: false, instruments, sessions, names: HashMap::new() };
        for place in directory.places() {
            let listed = directory.instrument(place);
            let (symbol, isin) = (listed.symbol.to_string(), listed.isin.to_string());
            for name in [("", symbol), (ISIN, isin), (VENUE_NUMBER, listed.security_id.to_string())]
            {
                directory.names.entry(name).or_default().push(place);
            }
        }
        directory
    }

    fn places(&self) -> Vec<Place> {
        let all = (0..).zip(&self.instruments).flat_map(|(partition, instruments)| {
            let ids = (0..instruments.len() as u32).map(InstrumentId);
            ids.map(move |instrument| Place { partition, instrument })
        });
        all.collect()
    }

    pub(super) fn instrument(&self, place: Place) -> &Instrument {
        &self.instruments[usize::from(place.partition)][place.instrument.0 as usize]
    }

    /// The instrument that all of a request's names for it agree on, if it gives any.
    pub(super) fn named(&self, fields: &mut Fields) -> Result<Option<Place>, Refusal> {
        let symbol = fields.text(tag::SYMBOL).filter(|symbol| *symbol != "[N/A]");
        let mut names: Vec<_> = symbol.map(|symbol| ("", symbol)).into_iter().collect();
        if let Some(id) = fields.text(tag::SECURITY_ID) {
            let source = fields.choice(tag::SECURITY_ID_SOURCE, &[(ISIN, ISIN)]);
            names.push((source.unwrap_or(VENUE_NUMBER), id));
        }
        let places = |&(source, name): &(_, &str)| {
            self.names.get(&(source, name.to_owned())).map_or(&[][..], Vec::as_slice)
        };
        let Some(first) = names.first() else { return Ok(None) };
        let agreed = |place: &&Place| names.iter().all(|name| places(name).contains(place));
        let mut found = places(first).iter().filter(agreed);
        match (found.next(), found.next()) {
            (Some(place), None) => Ok(Some(*place)),
            (None, _) if self.is_partial => Err(Cause::UnknownInstrument
                .because("SYS-1: no such instrument in this gateway's partition")),
            (None, _) => Err(uncross_core::Reject::UnknownInstrument.into()),
            _ => Err(Cause::UnknownInstrument.because("several instruments have this name")),
        }
    }

    /// The same where a request must name one. It may also give its currency.
    pub(super) fn need(&self, fields: &mut Fields) -> Result<Place, Refusal> {
        let missing = Cause::UnknownInstrument.at(tag::SYMBOL, "or SecurityID (48) is needed");
        let place = self.named(fields)?.ok_or(missing)?;
        match fields.text(tag::CURRENCY) {
            Some(currency) if currency != self.instrument(place).currency.as_str() => {
                Err(Cause::Other.at(tag::CURRENCY, "is not the instrument's"))
            }
            _ => Ok(place),
        }
    }

    /// Adds the fields that name an instrument.
    pub(super) fn with_name(&self, body: Body, place: Place) -> Body {
        let Instrument { symbol, security_id, .. } = self.instrument(place);
        body.with(tag::SYMBOL, if symbol.is_empty() { "[N/A]" } else { symbol })
            .with(tag::SECURITY_ID, security_id)
            .with(tag::SECURITY_ID_SOURCE, VENUE_NUMBER)
    }

    /// The answer to a SecurityListRequest, in fragments.
    pub(super) fn security_list(&self, request: &Message, response_id: u64) -> Vec<Body> {
        let start = |result: u8, total: usize, last: bool| {
            Body::new(kind::SECURITY_LIST)
                .with_some(tag::SECURITY_REQ_ID, request.get(tag::SECURITY_REQ_ID))
                .with(tag::SECURITY_RESPONSE_ID, response_id)
                .with(tag::SECURITY_REQUEST_RESULT, result)
                .with(tag::TOT_NO_RELATED_SYM, total)
                .with(tag::LAST_FRAGMENT, if last { 'Y' } else { 'N' })
        };
        let places = match self.asked_for(&mut Fields::new(request)) {
            Ok(places) if !places.is_empty() => places,
            Err(refusal) if refusal.cause != Cause::UnknownInstrument => {
                return vec![start(1, 0, true)];
            }
            _ => return vec![start(2, 0, true)],
        };
        let fragments = places.chunks(LISTED_MAX).enumerate().map(|(count, fragment)| {
            let body = start(0, places.len(), (count + 1) * LISTED_MAX >= places.len());
            let body = body.with(tag::NO_RELATED_SYM, fragment.len());
            fragment.iter().fold(body, |body, place| self.with_listing(body, *place))
        });
        fragments.collect()
    }

    fn asked_for(&self, fields: &mut Fields) -> Result<Vec<Place>, Refusal> {
        fields.id(tag::SECURITY_REQ_ID)?;
        if fields.text(tag::SUBSCRIPTION_REQUEST_TYPE).is_some_and(|kind| kind != "0") {
            return Err(Cause::NotServed.at(tag::SUBSCRIPTION_REQUEST_TYPE, "must be 0"));
        }
        let one = match fields.text(tag::SECURITY_LIST_REQUEST_TYPE) {
            Some("0") => self.named(fields)?,
            _ => None,
        };
        fields.finish()?;
        Ok(one.map_or_else(|| self.places(), |place| vec![place]))
    }

    fn with_listing(&self, body: Body, place: Place) -> Body {
        let (listed, mut body) = (self.instrument(place), self.with_name(body, place));
        if !listed.isin.is_empty() {
            body = body.with(tag::NO_SECURITY_ALT_ID, 1).with(tag::SECURITY_ALT_ID, listed.isin);
            body = body.with(tag::SECURITY_ALT_ID_SOURCE, ISIN);
        }
        let body = body
            .with(tag::CURRENCY, listed.currency)
            .with(tag::ROUND_LOT, listed.lot)
            .with(tag::MIN_TRADE_VOL, listed.quantity_min)
            .with(tag::TRADING_SESSION_ID, listed.segment)
            .with(tag::NO_TICK_BANDS, listed.ticks.rows().len());
        let band = |body: Body, (from, tick): &_| {
            body.with(tag::TICK_BAND_START_PX, from).with(tag::TICK_SIZE, tick)
        };
        listed.ticks.rows().iter().fold(body, band)
    }
}
