//! What the pages get, as JSON. `web/types.d.ts` states the same shapes.
//!
//! Prices, amounts and security ids are strings, so that a page shows them exactly.

mod instrument;
mod market;
mod members;
mod supervision;

use std::collections::HashMap;

use serde_json::{Value, json};
use uncross_core::{Engine, Instrument, InstrumentId, Price, SessionId, Side, Status};

pub(crate) use self::instrument::instrument;
pub(crate) use self::market::{MarketQuery, market, summary};
pub(crate) use self::members::members;
pub(crate) use self::supervision::supervision;
use crate::day::{Day, Execution, Tape};
use crate::milliseconds;

/// The durable market.
pub(crate) struct Market<'a> {
    pub partitions: Vec<(&'a Engine, &'a Day)>,
    /// By security id.
    pub names: &'a HashMap<u64, String>,
    /// How old it is, if it lacks anything that is durable.
    pub lag_ms: u64,
}

impl Market<'_> {
    fn listings(&self) -> impl Iterator<Item = Listing<'_>> {
        self.partitions.iter().flat_map(move |&(engine, day)| {
            engine.instruments().filter_map(move |(id, _)| self.listing(engine, day, id))
        })
    }

    fn listing<'a>(
        &'a self,
        engine: &'a Engine,
        day: &'a Day,
        id: InstrumentId,
    ) -> Option<Listing<'a>> {
        let (instrument, status) = (engine.instrument(id)?, engine.status(id)?);
        let name = self.names.get(&instrument.security_id).map_or("", String::as_str);
        Some(Listing { engine, id, instrument, status, tape: day.tape(id), name })
    }
}

/// All that is known of one instrument.
struct Listing<'a> {
    engine: &'a Engine,
    id: InstrumentId,
    instrument: &'a Instrument,
    status: Status,
    tape: &'a Tape,
    name: &'a str,
}

impl Listing<'_> {
    /// In whole units of its currency, rounded down.
    fn turnover(&self) -> i128 {
        // A value is proportional to the quantity times the price, for a bond too.
        let units = self.tape.raw_turnover / i128::from(Price::SCALE);
        let units = u64::try_from(units).unwrap_or(u64::MAX);
        let today = self.status.day.map(|day| day.date);
        self.instrument.value(units, Price::whole(1), today) / i128::from(Price::SCALE)
    }

    /// From the previous close to the last trade, as a share of the former.
    fn change(&self) -> Option<f64> {
        let (last, close) = (self.tape.whole?.close, self.tape.previous_close?);
        Some((last.raw() - close.raw()) as f64 / close.raw() as f64)
    }

    /// What names it in any list.
    fn label(&self) -> Value {
        let Instrument { security_id, symbol, ticks, .. } = self.instrument;
        let tick = ticks.tick_at(self.status.reference).to_string();
        json!({
            "id": security_id.to_string(),
            "symbol": if symbol.is_empty() { security_id.to_string() } else { symbol.to_string() },
            "name": self.name,
            "decimals": tick.split_once('.').map_or(0, |(_, decimals)| decimals.len()),
        })
    }

    fn row(&self) -> Value {
        let Listing { engine, id, instrument, status, tape, .. } = self;
        let [bid, ask] = Side::BOTH.map(|side| {
            let price = engine.best(*id, side)?;
            Some(json!({ "price": price, "quantity": engine.depth_at(*id, side, price) }))
        });
        let since_ns = tape.phases.back().map(|(time_ns, _)| *time_ns);
        json!({
            "label": self.label(),
            "currency": instrument.currency,
            "phase": status.phase,
            "phase_since_ms": since_ns.map(milliseconds),
            "phase_ends_ms": status.ends_ns.map(milliseconds),
            "suspended": status.suspended,
            "reference": status.reference,
            "previous_close": tape.previous_close,
            "day": tape.whole,
            "change": self.change(),
            "trades": tape.trades,
            "turnover": self.turnover().to_string(),
            "bid": bid,
            "ask": ask,
            "indicative": engine.indicative(*id),
        })
    }

    fn chart(&self) -> Value {
        let Tape { candles, phases, .. } = self.tape;
        let ends = phases.iter().skip(1).map(|(time_ns, _)| Some(milliseconds(*time_ns)));
        let spans = phases.iter().zip(ends.chain([None]));
        let calls = spans.filter(|((_, phase), _)| phase.is_call()).map(|((from_ns, phase), to)| {
            json!({ "phase": phase, "from_ms": milliseconds(*from_ns), "to_ms": to })
        });
        let calls: Vec<_> = calls.collect();
        json!({ "width_ms": candles.width_ms(), "candles": candles.list, "calls": calls })
    }

    fn trade(&self, execution: &Execution) -> Value {
        let [buyer, seller] = execution.sessions.map(|session| member_code(self.engine, session));
        json!({
            "label": self.label(),
            "id": execution.id,
            "time_ms": milliseconds(execution.time_ns),
            "price": execution.price,
            "quantity": execution.quantity,
            "kind": execution.kind,
            "aggressor": execution.aggressor,
            "buyer": buyer,
            "seller": seller,
            "review": execution.review,
        })
    }
}

fn member_code(engine: &Engine, session: SessionId) -> Option<&str> {
    Some(engine.member(engine.session(session)?.member)?.code.as_str())
}
