//! The keys of `instrument` and `change`.

use std::collections::BTreeSet;

use arrayvec::{ArrayString, ArrayVec};
use jiff::civil::{Date, Weekday, date};
use uncross_core::{Capacity, Instrument, MemberId, Price, Profile, TickTable, TradingDay};

use super::names::{Cast, SOURCES_FROM};
use super::value::{self, Read, Setting, Words, quoted};
use crate::clock::{self, DAY_NS, SECOND_NS, YEARS};

/// What the first statement says beyond the instrument's own parameters.
pub(crate) struct Setup {
    pub seed: Option<u64>,
    pub random_end_ns: u64,
    pub date: Date,
    pub holidays: BTreeSet<Date>,
    pub orders_max: Option<u32>,
}

impl Setup {
    fn take(&mut self, setting: &Setting) -> Read<bool> {
        match setting.key.as_str() {
            "seed" => self.seed = Some(setting.read(value::whole)?),
            "random-end" => self.random_end_ns = setting.read(value::seconds)?,
            "date" => self.date = setting.read(value::date)?,
            "holidays" => {
                self.holidays =
                    setting.value()?.split(',').map(value::date).collect::<Read<_>>()?;
            }
            "orders-max" => {
                self.orders_max =
                    Some(setting.read(value::whole::<u32>)?.min(Capacity::ORDERS_MAX));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The day on `date`, followed by the next weekday that is no holiday.
    pub(crate) fn trading_day(&self, date: Date) -> Read<TradingDay> {
        let trades = |day: &Date| {
            !matches!(day.weekday(), Weekday::Saturday | Weekday::Sunday)
                && !self.holidays.contains(day)
        };
        let next_date = date.series(jiff::Span::new().days(1)).skip(1).find(trades);
        let next_date = next_date.filter(|_| YEARS.contains(&date.year())).ok_or_else(|| {
            format!("a trading day must be in the years {} to {}", YEARS.start(), YEARS.end())
        })?;
        let midnight_ns = clock::midnight_ns(date);
        let seed = self.seed.unwrap_or(0).wrapping_add(midnight_ns);
        Ok(TradingDay::new(date, next_date, midnight_ns + DAY_NS / 2, seed))
    }
}

/// The first statement.
pub(crate) fn define(words: &mut Words, cast: &mut Cast) -> Read<(Instrument, Setup)> {
    let mut setup = Setup {
        seed: None,
        random_end_ns: 30 * SECOND_NS,
        date: date(2026, 1, 5),
        holidays: BTreeSet::new(),
        orders_max: None,
    };
    let one = Price::whole(1);
    let mut instrument = Instrument::new(1, Profile::default(), ticks("1")?, one);
    let mut missing = vec!["profile", "tick", "reference"];
    words.settings(|setting| {
        missing.retain(|&key| key != setting.key);
        match setting.key.as_str() {
            "reference" => instrument.reference = setting.read(value::price)?,
            "security-id" => instrument.security_id = setting.read(security_id)?,
            _ => return Ok(setup.take(setting)? || take(&mut instrument, setting, cast)?),
        }
        Ok(true)
    })?;
    if let Some(key) = missing.first() {
        return Err(format!("the instrument needs `{key}=`"));
    }
    check(&instrument)?;
    Ok((instrument, setup))
}

/// The `change` statement.
pub(crate) fn change(instrument: &mut Instrument, words: &mut Words, cast: &mut Cast) -> Read<()> {
    words.clone().need("KEY=VALUE")?;
    words.settings(|setting| take(instrument, setting, cast))?;
    // Trading sets the reference by now; the first one has only to fit a new tick.
    instrument.reference = instrument.ticks.round(instrument.reference);
    check(instrument)
}

fn take(instrument: &mut Instrument, setting: &Setting, cast: &mut Cast) -> Read<bool> {
    let amount = || setting.optional(value::price);
    let percent = || setting.optional(value::percent);
    match setting.key.as_str() {
        "profile" => instrument.profile = setting.read(value::named)?,
        "kind" => instrument.kind = setting.read(value::named)?,
        "tick" => instrument.ticks = setting.read(ticks)?,
        "lot" => instrument.lot = setting.read(value::whole)?,
        "quantity-min" => instrument.quantity_min = setting.read(value::whole)?,
        "auctions-only" => instrument.auctions_only = setting.switch()?,
        "dynamic" => instrument.dynamic_range = percent()?,
        "static" => instrument.static_range = percent()?,
        "reasonability" => instrument.reasonability = setting.switch()?,
        "market-order-interruption" => instrument.market_order_interruption = setting.switch()?,
        "balancing" => instrument.balancing = setting.switch()?,
        "interruption" => instrument.interruption_ns = setting.read(value::seconds)?,
        // A minimum of zero is no minimum.
        "lis" => instrument.large_in_scale = amount()?.filter(|value| value.raw() != 0),
        "iceberg-min" => instrument.iceberg_value_min = amount()?.filter(|value| value.raw() != 0),
        "peak-min" => instrument.peak_min = setting.read(value::whole)?,
        "midpoint-min" => instrument.midpoint_quantity_min = setting.read(value::whole)?,
        "top-plus" => instrument.top_plus_value = amount()?,
        "spread-max" => instrument.quote_spread_max = percent()?,
        "market-makers" => {
            let makers = setting.optional(|names| market_makers(names, cast))?;
            instrument.market_makers = makers.unwrap_or_default();
        }
        "average-value" => instrument.average_value = amount()?,
        "principal" => instrument.principal = amount()?,
        "first-day" => instrument.first_day = setting.optional(value::date)?,
        "last-day" => instrument.last_day = setting.optional(value::date)?,
        "offer-range" => {
            instrument.offer_range = setting.optional(|word| value::range(word, value::price))?;
        }
        "largest-remainder" => instrument.largest_remainder = setting.switch()?,
        "product-id" => instrument.product_id = setting.read(value::whole)?,
        "isin" => instrument.isin = setting.read(uncross_config::saved::isin)?,
        "symbol" => instrument.symbol = setting.read(short_text)?,
        "segment" => instrument.segment = setting.read(short_text)?,
        "currency" => instrument.currency = setting.read(short_text)?,
        _ => return Ok(false),
    }
    Ok(true)
}

/// The core's own check, with each field under the name that it has in a scenario.
fn check(instrument: &Instrument) -> Read<()> {
    let Some(fault) = instrument.faults().next() else { return Ok(()) };
    let key = match fault.field {
        "dynamic_range" => "dynamic",
        "static_range" => "static",
        "quote_spread_max" => "spread-max",
        "interruption_ns" => "interruption",
        "large_in_scale" => "lis",
        "iceberg_value_min" => "iceberg-min",
        "top_plus_value" => "top-plus",
        field => field,
    };
    Err(format!("`{}` {}", key.replace('_', "-"), fault.problem))
}

/// `0.01`, `band-3` or `0:0.01,10:0.05`.
fn ticks(word: &str) -> Read<TickTable> {
    if let Some(band) = word.to_ascii_lowercase().strip_prefix("band-") {
        let table = TickTable::for_liquidity_band(value::whole(band)?);
        return table.ok_or_else(|| "the liquidity bands are 1 to 6".into());
    }
    let row = |row| {
        let (from, tick) = value::split(row, ":", "FROM:TICK")?;
        Ok((value::price(from)?, value::price(tick)?))
    };
    let table = if word.contains(':') {
        TickTable::new(&word.split(',').map(row).collect::<Read<Vec<_>>>()?)
    } else {
        TickTable::fixed(value::price(word)?)
    };
    table.map_err(|error| error.to_string())
}

fn market_makers(names: &str, cast: &mut Cast) -> Read<ArrayVec<MemberId, 16>> {
    let mut makers = ArrayVec::new();
    for name in names.split(',') {
        let member = MemberId(cast.member(name)?.0);
        makers
            .try_push(member)
            .map_err(|_| format!("there can be at most {}", makers.capacity()))?;
    }
    Ok(makers)
}

fn security_id(word: &str) -> Read<u64> {
    let id = Some(value::whole(word)?).filter(|&id| id < SOURCES_FROM);
    id.ok_or_else(|| format!("{} is too large", quoted(word)))
}

fn short_text<const BYTES: usize>(word: &str) -> Read<ArrayString<BYTES>> {
    ArrayString::from(word).map_err(|_| format!("{} is longer than {BYTES} bytes", quoted(word)))
}
