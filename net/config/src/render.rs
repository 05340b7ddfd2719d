//! The text of a configuration's files.

use std::fmt::Display;
use std::time::Duration;

use uncross_core::{Instrument, TickTable};

use crate::instruments::KINDS;
use crate::value::{FORMULA_STARTS, duration_text};
use crate::venue_file::weekday_name;
use crate::{Config, FixRole, Listing, Schedule, Segment};

/// A TOML string.
pub(crate) fn string(text: impl Display) -> String {
    toml::Value::String(text.to_string()).to_string()
}

pub(crate) fn strings(items: impl IntoIterator<Item = impl Display>) -> String {
    format!("[{}]", items.into_iter().map(string).collect::<Vec<_>>().join(", "))
}

pub(crate) fn or(value: Option<impl Display>, absent: &str) -> String {
    value.map_or(absent.to_owned(), |value| value.to_string())
}

pub(crate) fn venue(config: &Config) -> String {
    let Config { calendar, capacity, limits, .. } = config;
    let mut lines = vec![
        format!("profile = {}", string(config.profile)),
        format!("time_zone = {}", string(calendar.time_zone.iana_name().unwrap_or("unnamed"))),
        format!("weekend = {}", strings(calendar.weekend.iter().copied().map(weekday_name))),
        format!("holidays = {}", strings(&calendar.holidays)),
        format!("transport = {}", string(or(config.transport, "auto"))),
        format!("durability = {}", string(config.durability)),
        format!("partitions = {}", config.partitions),
        format!("idle = {}", string(or(config.idle, "auto"))),
        format!("\n[eti]\nlisten = {}", string(config.listen)),
        crate::feed::render(&config.feed),
        config.fix.render(),
        crate::xdp::render(&config.xdp),
        config.journal.render(),
        config.snapshots.render(),
        crate::console::render(config),
        format!("\n[settlement]\ndays = {}", calendar.settlement_days),
        format!("holidays = {}", strings(&calendar.settlement_holidays)),
        config.reporting.render(),
        format!("\n[capacity]\norders = {}", capacity.orders),
        format!("special_orders = {}", capacity.special_orders),
        format!("instruments = {}", capacity.instruments),
        format!("sessions = {}", capacity.sessions),
        format!("window_ticks = {}", or(capacity.window_ticks, "\"auto\"")),
        format!("ring_slots = {}", config.ring_slots),
        format!("\n[limits]\nconnections = {}", limits.connections_max),
        format!("unsent_bytes = {}", limits.unsent_bytes_max),
        format!("logon_timeout = {}", string(duration_text(limits.logon_timeout))),
        format!("logon_failures = {}", limits.logon_failures_max),
    ];
    for thread in &config.threads {
        lines.push(format!("\n[[threads]]\nagents = {}", strings(&thread.agents)));
        lines.extend(thread.core.map(|core| format!("core = {core}")));
    }
    let built_in = Segment::built_in(config.profile);
    for segment in config.segments.iter().filter(|segment| !built_in.contains(segment)) {
        let table = format!("segments.{}", string(&segment.name));
        lines.push(format!("\n[{table}]\nprofile = {}", string(segment.profile)));
        lines.push(format!("model = {}", string(segment.model)));
        lines.push(format!("random_end = {}", string(duration_text(segment.random_end))));
        if segment.model != crate::Model::AlwaysOpen {
            lines.push(schedule(&format!("{table}.schedule"), &segment.schedule));
        }
        let dates = segment.dates.iter();
        lines.extend(dates.map(|(date, day)| schedule(&format!("{table}.dates.{date}"), day)));
    }
    lines.join("\n") + "\n"
}

fn schedule(table: &str, schedule: &Schedule) -> String {
    let lines = schedule.iter().map(|(at, phase)| format!("\n{} = {}", string(at), string(phase)));
    format!("\n[{table}]") + &lines.collect::<String>()
}

pub(crate) fn instruments(config: &Config) -> String {
    csv(config.instruments.iter().map(|listing| instrument(listing, config)).collect())
}

fn instrument(listing: &Listing, config: &Config) -> Vec<(&'static str, String)> {
    let it: &Instrument = &listing.instrument;
    let is_band = |band: &u8| TickTable::for_liquidity_band(*band).as_ref() == Some(&it.ticks);
    let band = (1..=6).find(is_band);
    let code =
        |place: usize| config.members.get(place).map_or("?", |member| member.firm.code.as_str());
    let makers: Vec<&str> = it.market_makers.iter().map(|id| code(id.0 as usize)).collect();
    let above = |value: u64, default| or((value != default).then_some(value), "");
    let mut cells = vec![
        ("symbol", it.symbol.to_string()),
        ("name", name(&listing.name)),
        ("isin", it.isin.to_string()),
        ("issuer_name", name(&listing.issuer)),
        ("issuer_lei", or(listing.issuer_lei, "")),
        ("security_id", it.security_id.to_string()),
        ("product_id", it.product_id.to_string()),
        ("partition", listing.partition.to_string()),
        ("segment", it.segment.to_string()),
        ("profile", it.profile.to_string()),
        ("kind", or(KINDS.iter().find(|kind| kind.0 == it.kind).map(|kind| kind.1[0]), "other")),
        ("currency", it.currency.to_string()),
        ("reference", it.reference.to_string()),
        ("tick", or(band.is_none().then(|| ticks(&it.ticks)), "")),
        ("liquidity_band", or(band, "")),
        ("lot", it.lot.to_string()),
        ("quantity_min", above(it.quantity_min, 1)),
        ("dynamic_range", or(it.dynamic_range, "")),
        ("static_range", or(it.static_range, "")),
        ("reasonability", switch(it.reasonability, "no")),
        ("market_order_interruption", switch(it.market_order_interruption, "no")),
        ("balancing", switch(it.balancing, "")),
        ("interruption", duration_text(Duration::from_nanos(it.interruption_ns))),
        ("large_in_scale", or(it.large_in_scale, "")),
        ("iceberg_value_min", or(it.iceberg_value_min, "off")),
        ("peak_min", above(it.peak_min, 0)),
        ("midpoint_quantity_min", above(it.midpoint_quantity_min, 0)),
        ("top_plus_value", or(it.top_plus_value, "")),
        ("quote_spread_max", or(it.quote_spread_max, "")),
        ("market_makers", makers.join(" ")),
        ("average_value", or(it.average_value, "")),
        ("principal", or(it.principal, "")),
        ("first_day", or(it.first_day, "")),
        ("last_day", or(it.last_day, "")),
        ("offer_low", or(it.offer_range.map(|range| range.0), "")),
        ("offer_high", or(it.offer_range.map(|range| range.1), "")),
        ("largest_remainder", switch(it.largest_remainder, "")),
    ];
    cells.extend(crate::bond::cells(it.bond.as_ref()));
    cells
}

fn ticks(table: &TickTable) -> String {
    match table.rows() {
        [(_, tick)] => tick.to_string(),
        rows => {
            rows.iter().map(|(from, tick)| format!("{from}:{tick}")).collect::<Vec<_>>().join(" ")
        }
    }
}

pub(crate) fn members(config: &Config) -> String {
    let mut rows = Vec::new();
    for member in &config.members {
        let sessions =
            member.sessions.iter().map(|it| (it.fix.map_or("session", FixRole::name), Some(it)));
        let users = member.users.iter().map(|user| ("user", Some(user)));
        let bare = (member.sessions.is_empty() && member.users.is_empty()).then_some(("", None));
        rows.extend(sessions.chain(users).chain(bare).map(|(kind, credential)| {
            let mut row = vec![
                ("member", member.firm.code.to_string()),
                ("name", name(&member.name)),
                ("lei", or(member.lei, "")),
                ("country", or(member.country, "")),
                ("transaction_reports", or(member.transaction_reports, "")),
                ("kind", kind.to_owned()),
                ("id", or(credential.map(|credential| credential.id), "")),
                ("password_hash", or(credential.map(|credential| &credential.password_hash), "")),
                ("exchange", switch(member.firm.exchange, "")),
                ("approves_otc", switch(member.firm.approves_otc, "")),
            ];
            row.extend(crate::protection::cells(member));
            row
        }));
    }
    csv(rows)
}

fn switch(on: bool, off: &str) -> String {
    (if on { "yes" } else { off }).to_owned()
}

/// A name that a spreadsheet will not take for a formula.
pub(crate) fn name(name: &str) -> String {
    if name.starts_with(FORMULA_STARTS) { format!("'{name}") } else { name.to_owned() }
}

/// Rows of headings and cells, without the columns that are empty throughout.
fn csv(rows: Vec<Vec<(&str, String)>>) -> String {
    let Some(first) = rows.first() else { return String::new() };
    let used = |place: &usize| rows.iter().any(|row| !row[*place].1.is_empty());
    let places: Vec<usize> = (0..first.len()).filter(used).collect();
    let mut writer = csv::Writer::from_writer(Vec::new());
    let header: Vec<&str> = places.iter().map(|place| first[*place].0).collect();
    let cells = rows.iter().map(|row| places.iter().map(|place| row[*place].1.as_str()).collect());
    for record in [header].into_iter().chain(cells) {
        writer.write_record(record).expect("rows of one length, written to memory");
    }
    let text = String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned();
    // Excel takes a file for UTF-8 only if it has the mark.
    if text.is_ascii() { text } else { format!("\u{feff}{text}") }
}
