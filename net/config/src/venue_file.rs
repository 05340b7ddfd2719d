//! Reads `venue.toml`.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{Ipv4Addr, SocketAddr};

use jiff::civil::{Date, Weekday};
use jiff::tz::{TimeZone, TimeZoneDatabase};
use uncross_core::{Capacity, Phase, Price, Profile};

use crate::document::{Document, Item, Keys, Section};
use crate::number::Notation;
use crate::report::{Report, folded, quoted, suggestion};
use crate::segment::SCHEDULED;
use crate::value::{self, choice, unless};
use crate::{Agent, Calendar, Config, Durability, Idle, Model, Schedule, Segment};
use crate::{Thread, Transport};
use crate::{console, feed, fix, reporting};

const TOP: Keys = (
    "at the top of the file, above the first [table]",
    &[
        "profile",
        "time_zone",
        "weekend",
        "holidays",
        "default_reference",
        "transport",
        "durability",
        "partitions",
        "idle",
        "eti",
        "feed",
        "fix",
        "xdp",
        "console",
        "log",
        "journal",
        "snapshots",
        "settlement",
        "reports",
        "transactions",
        "otr",
        "sponsors",
        "capacity",
        "limits",
        "threads",
        "segments",
    ],
);
const SETTLEMENT: Keys = ("under [settlement]", &["days", "holidays"]);
const ETI: Keys = ("under [eti]", &["listen"]);
const CAPACITY: Keys = (
    "under [capacity]",
    &["orders", "special_orders", "instruments", "sessions", "window_ticks", "ring_slots"],
);
const LIMITS: Keys =
    ("under [limits]", &["connections", "unsent_bytes", "logon_timeout", "logon_failures"]);
const THREAD: Keys = ("under [[threads]]", &["agents", "core"]);
const SEGMENT: Keys =
    ("under [segments.NAME]", &["profile", "model", "random_end", "schedule", "dates"]);

const NUMBER: Notation = Notation::POINT;

/// The configuration without instruments and members, and the default reference price.
pub(crate) fn parse(text: &str, report: &Report) -> (Config, Option<Price>) {
    let file = crate::typed::mend(text);
    let document = Document::parse(
        &file,
        &[
            TOP,
            ETI,
            feed::KEYS,
            fix::KEYS,
            crate::xdp::KEYS,
            crate::journal::KEYS,
            crate::snapshots::KEYS,
            CAPACITY,
            LIMITS,
            THREAD,
            SEGMENT,
            console::KEYS,
            console::LOG_KEYS,
            SETTLEMENT,
            reporting::KEYS[0],
            reporting::KEYS[1],
            reporting::KEYS[2],
            reporting::KEYS[3],
        ],
        report,
    );
    let top = document.root().section(TOP);
    let mut config = Config::new(top.get("profile", profile).unwrap_or_default());
    read_calendar(&top, &mut config.calendar);
    top.set("transport", &mut config.transport, |text| {
        unless("auto", text, |text| choice(text, Transport::ALL, Transport::name))
    });
    top.set("idle", &mut config.idle, |text| {
        unless("auto", text, |text| choice(text, Idle::ALL, Idle::name))
    });
    top.set("durability", &mut config.durability, |text| {
        choice(text, Durability::ALL, Durability::name)
    });
    top.set("partitions", &mut config.partitions, |text| {
        NUMBER.whole(text, 1..=Capacity::PARTITIONS_MAX)
    });
    top.section("eti", ETI).set("listen", &mut config.listen, address);
    config.feed = feed::read(&top);
    config.fix.read(&top);
    crate::xdp::read(&top, &mut config);
    config.journal.read(&top);
    config.snapshots.read(&top);
    console::read(&top, &mut config);
    read_sizes(&top, &mut config);
    // A node has one matcher, whichever its partition is.
    let matchers = if config.durability == Durability::Quorum { 1 } else { config.partitions };
    if let Some(threads) = top.item("threads") {
        config.threads = read_threads(threads, matchers);
    }
    for item in top.item("segments").iter().flat_map(Item::entries) {
        read_segment(item, &mut config);
    }
    reporting::read_settings(&top, &mut config);
    let reference = top.get("default_reference", |text| match NUMBER.price(text)? {
        price if price.raw() > 0 && price <= Price::MAX => Ok(price),
        _ => Err(format!("must be above zero and at most {}", Price::MAX)),
    });
    (config, reference)
}

pub(crate) fn profile(text: &str) -> Result<Profile, String> {
    choice(text, Profile::ALL, Profile::name)
}

/// An address and port. A port alone is on loopback.
pub(crate) fn address(text: &str) -> Result<SocketAddr, String> {
    let port = text.strip_prefix("localhost:").unwrap_or(text).parse::<u16>();
    port.map(|port| (Ipv4Addr::LOCALHOST, port).into()).or_else(|_| text.parse()).map_err(|_| {
        format!("{} is not an IP address and port, such as \"127.0.0.1:19042\"", quoted(text))
    })
}

fn time_zone(text: &str) -> Result<TimeZone, String> {
    let bundled = TimeZoneDatabase::bundled();
    let zone = TimeZone::get(text).or_else(|_| bundled.get(text));
    zone.ok().filter(|zone| !zone.is_unknown()).ok_or_else(|| {
        let wrong: String = folded(text).chars().take(40).collect();
        let names = bundled.available().map(|name| name.to_string());
        let near = names.filter(|name| {
            let name = folded(name);
            strsim::damerau_levenshtein(&name, &wrong) <= 2 || name.ends_with(&wrong)
        });
        let example = near.min().unwrap_or_else(|| "Europe/Sofia".to_owned());
        format!("{} is not a time zone, such as {example}", quoted(text))
    })
}

pub(crate) fn weekday_name(day: Weekday) -> &'static str {
    let names = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
    names[day.to_monday_zero_offset() as usize]
}

fn read_calendar(top: &Section, calendar: &mut Calendar) {
    top.set("time_zone", &mut calendar.time_zone, time_zone);
    if let Some(weekend) = top.item("weekend") {
        let week: Vec<Weekday> = Weekday::Monday.cycle_forward().take(7).collect();
        let day = |item: &Item| item.parse(|text| choice(text, &week, weekday_name));
        calendar.weekend = weekend.list().iter().filter_map(day).collect();
        if week.iter().all(|day| calendar.weekend.contains(day)) {
            weekend.fault("leaves no day to trade on");
        }
    }
    read_holidays(top, &mut calendar.holidays);
    let settlement = top.section("settlement", SETTLEMENT);
    settlement.set("days", &mut calendar.settlement_days, |text| NUMBER.whole(text, 0..=10));
    read_holidays(&settlement, &mut calendar.settlement_holidays);
}

fn read_holidays(section: &Section, holidays: &mut BTreeSet<Date>) {
    for item in section.item("holidays").iter().flat_map(Item::list) {
        if let Some(date) = item.parse(value::date)
            && !holidays.insert(date)
        {
            item.fault(format!("{date} is a duplicate"));
        }
    }
}

fn read_sizes(top: &Section, config: &mut Config) {
    let (section, capacity) = (top.section("capacity", CAPACITY), &mut config.capacity);
    let up_to = |most: u32| move |text: &str| NUMBER.whole(text, 1..=most);
    section.set("orders", &mut capacity.orders, up_to(Capacity::ORDERS_MAX));
    let special =
        section.get("special_orders", |text| NUMBER.whole(text, 0..=Capacity::ORDERS_MAX));
    capacity.special_orders = special.unwrap_or(capacity.orders);
    section.set("instruments", &mut capacity.instruments, up_to(Capacity::DEFINITIONS_MAX));
    section.set("sessions", &mut capacity.sessions, up_to(Capacity::DEFINITIONS_MAX));
    section.set("window_ticks", &mut capacity.window_ticks, |text| {
        unless("auto", text, |text| NUMBER.whole(text, 0..=1 << 17))
    });
    section.set("ring_slots", &mut config.ring_slots, |text| NUMBER.whole(text, 1..=1 << 22));

    let (section, limits) = (top.section("limits", LIMITS), &mut config.limits);
    section.set("connections", &mut limits.connections_max, |text| NUMBER.whole(text, 1..=16_384));
    section.set("unsent_bytes", &mut limits.unsent_bytes_max, |text| {
        NUMBER.whole(text, 1024..=1 << 30)
    });
    section.set("logon_failures", &mut limits.logon_failures_max, |text| {
        NUMBER.whole(text, 1..=1_000_000)
    });
    section.set("logon_timeout", &mut limits.logon_timeout, |text| {
        let timeout = value::duration(text)?;
        if timeout.is_zero() { Err("must be above zero".to_owned()) } else { Ok(timeout) }
    });
}

fn read_threads(list: Item, partitions: u16) -> Vec<Thread> {
    let all: Vec<(String, Agent)> =
        Agent::all(partitions).into_iter().map(|agent| (agent.to_string(), agent)).collect();
    let mut placed = vec![false; all.len()];
    let mut threads: Vec<Thread> = Vec::new();
    for item in list.list() {
        let section = item.section(THREAD);
        let names = section.item("agents").map_or(Vec::new(), |agents| agents.list());
        if names.is_empty() {
            item.fault("this thread has no agents");
        }
        let mut agent = |text: &str| {
            let Some(place) = all.iter().position(|(name, _)| name.eq_ignore_ascii_case(text))
            else {
                let names = all.iter().map(|(name, _)| name.as_str());
                return Err(format!(
                    "{} is no agent here; {}",
                    quoted(text),
                    suggestion(text, names)
                ));
            };
            match std::mem::replace(&mut placed[place], true) {
                true => Err(format!("{text} already has a thread")),
                false => Ok(all[place].1),
            }
        };
        let agents = names.iter().filter_map(|name| name.parse(&mut agent)).collect();
        let core = section.get("core", |text| match NUMBER.whole(text, 0..=1023)? {
            core if threads.iter().any(|thread| thread.core == Some(core)) => {
                Err(format!("core {core} is taken; put agents that share a core on one thread"))
            }
            core => Ok(core),
        });
        threads.push(Thread { agents, core });
    }
    let missing = all.iter().zip(placed).filter(|(_, placed)| !placed);
    let missing: Vec<&str> = missing.map(|((name, _), _)| name.as_str()).collect();
    if !threads.is_empty() && !missing.is_empty() {
        list.fault(format!("no thread runs {}", missing.join(", ")));
    }
    threads
}

/// Adds a segment, or changes a built-in one.
fn read_segment(item: Item, config: &mut Config) {
    item.parse_key(|text| value::code(text, 32, "-_"));
    let section = item.section(SEGMENT);
    let profile = section.get("profile", profile).unwrap_or(config.profile);
    let model = section.get("model", |text| choice(text, Model::ALL, Model::name));
    let same_name = |segment: &Segment| segment.name.eq_ignore_ascii_case(item.key);
    let built_in = Segment::built_in(profile).into_iter().find(same_name);
    let mut segment = built_in
        .filter(|segment| model.is_none_or(|model| model == segment.model))
        .unwrap_or_else(|| Segment::new(item.key, profile, model.unwrap_or(Model::Continuous)));
    section.set("random_end", &mut segment.random_end, value::duration);
    match section.item("schedule") {
        Some(item) if segment.model == Model::AlwaysOpen => {
            item.fault("an always-open segment has none");
        }
        Some(item) => segment.schedule = read_schedule(item, &segment),
        None => {}
    }
    for item in section.item("dates").iter().flat_map(Item::entries) {
        let schedule = read_schedule(item, &segment);
        if let Some(date) = item.parse_key(value::date)
            && segment.dates.insert(date, schedule).is_some()
        {
            item.fault(format!("{date} is a duplicate"));
        }
    }
    match config.segments.iter().position(same_name) {
        Some(place) if place < Segment::BUILT_IN => config.segments[place] = segment,
        Some(_) => item.fault("differs from another segment only in its case"),
        None => config.segments.push(segment),
    }
}

fn read_schedule(table: Item, segment: &Segment) -> Schedule {
    let entries = table.entries();
    let mut due = BTreeMap::new();
    for item in &entries {
        let at = item.parse_key(|text| {
            value::time(text).map_err(|cause| cause + "; write \"10:00\" = \"opening-auction\"")
        });
        let phase = at.and_then(|_| item.parse(|text| choice(text, SCHEDULED, Phase::name)));
        if let Some((at, phase)) = at.zip(phase)
            && due.insert(at, (phase, item)).is_some()
        {
            item.fault(format!("{at} is a duplicate"));
        }
    }
    let phases: Vec<Phase> = due.values().map(|(phase, _)| *phase).collect();
    // With a line missing, faults in the order would be false alarms.
    if due.len() == entries.len() {
        for (place, (_, item)) in due.values().enumerate() {
            if let Some(cause) = segment.misplaced(&phases, place) {
                item.fault(cause);
            }
        }
    }
    due.into_keys().zip(phases).collect()
}
