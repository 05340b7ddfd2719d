//! The demo's venue: its instruments, its members, and a schedule squeezed into seconds.

use std::time::Duration;

use anyhow::Context;
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use uncross_config::{Config, FixLogin, FixRole, Login, Segment};
use uncross_core::{Amount, Bond, InstrumentKind, MemberId, Percent, Price, TickTable};

/// Symbol, name, segment, liquidity band, and the previous close in cents. A bond has no band.
const LISTINGS: [(&str, &str, &str, u8, i64); 5] = [
    ("ROSE", "Example Rose Oil", Segment::MAIN, 5, 2450),
    ("VINE", "Example Vineyards", Segment::MAIN, 5, 11_240),
    ("FERRY", "Example River Ferries", Segment::MAIN, 4, 785),
    ("MILL", "Example Flour Mills", Segment::AUCTIONS, 4, 126),
    ("ROSE31", "Example Rose Oil 4% bond", Segment::MAIN, 0, 9975),
];
/// Places in [`LISTINGS`].
pub(super) const ROSE: usize = 0;
pub(super) const FERRY: usize = 2;

const MEMBERS: [(&str, &str); 7] = [
    ("ALPHA", "Alpha Example Brokers"),
    ("BETA", "Beta Example Securities"),
    ("GAMMA", "Gamma Example Bank"),
    ("DELTA", "Delta Example Online"),
    ("MAKER", "Example Market Making"),
    ("BULL", "Example Growth Fund"),
    ("BEAR", "Example Pension Fund"),
];
/// The brokers come first in [`MEMBERS`], and the others have these places.
pub(super) const BROKERS: usize = 4;
pub(super) const MAKER: usize = 4;
pub(super) const BUYING_FUND: usize = 5;
pub(super) const SELLING_FUND: usize = 6;

/// When each phase after pre-trading is due, as a share of the day.
const PHASES_DUE: [f64; 5] = [0.05, 0.13, 0.86, 0.95, 1.0];

pub(super) struct Market {
    pub(super) config: Config,
    pub(super) logins: Vec<Login>,
    /// The first broker has a FIX session too.
    pub(super) fix_login: FixLogin,
    pub(super) date: Date,
    /// When the day's length starts to count.
    start_ns: u64,
    pub(super) length: Duration,
}

impl Market {
    /// A venue whose day begins at `now_ns`, whatever the date and hour. Pre-trading is longer by
    /// `lead_in`, for the venue to start and the members to log on.
    pub(super) fn new(now_ns: u64, lead_in: Duration, length: Duration) -> anyhow::Result<Market> {
        let mut config = Config::default();
        config.listen.set_port(0);
        // Even the shortest day has several snapshots.
        config.feed.settings.heartbeat = Duration::from_millis(250);
        config.feed.settings.snapshot_pause = Duration::from_millis(250);
        (config.capacity.orders, config.capacity.special_orders) = (10_000, 10_000);
        config.capacity.window_ticks = Some(4096);
        let logins = MEMBERS.iter().map(|(code, name)| config.add_login(code, name));
        let logins = logins.collect::<Result<_, _>>()?;
        let fix_login = config.add_fix_login(MEMBERS[0].0, FixRole::Trading)?;
        let now = Timestamp::from_nanosecond(now_ns.into())?;
        let start = now + lead_in;
        let zone = zone_for(now, start + length)?;
        let date = zone.to_datetime(now).date();
        list(&mut config, length, date);
        super::paperwork::fill_in(&mut config)?;
        let due = PHASES_DUE.map(|share| start + length.mul_f64(share));
        let in_use = |segment: &&mut Segment| LISTINGS.iter().any(|share| share.2 == segment.name);
        for segment in config.segments.iter_mut().filter(in_use) {
            let times = [now].into_iter().chain(due).map(|at| zone.to_datetime(at).time());
            let phases = segment.schedule.iter().map(|(_, phase)| *phase);
            // A date's own schedule holds on weekends and holidays too.
            segment.dates.insert(date, times.zip(phases).collect());
            segment.random_end = length / 50;
        }
        config.calendar.time_zone = zone;
        Ok(Market {
            config,
            logins,
            fix_login,
            date,
            start_ns: now_ns + lead_in.as_nanos() as u64,
            length,
        })
    }

    /// The seconds since the day began.
    pub(super) fn seconds_at(&self, time_ns: u64) -> f64 {
        Duration::from_nanos(time_ns.saturating_sub(self.start_ns)).as_secs_f64()
    }

    /// Whether pre-trading is over.
    pub(super) fn has_opened_at(&self, time_ns: u64) -> bool {
        self.share_at(time_ns) >= PHASES_DUE[0]
    }

    /// How much of the day has passed: 1 at its end.
    pub(super) fn share_at(&self, time_ns: u64) -> f64 {
        self.seconds_at(time_ns) / self.length.as_secs_f64()
    }
}

fn list(config: &mut Config, length: Duration, date: Date) {
    for (symbol, name, segment, band, cents) in LISTINGS {
        let cent = || TickTable::fixed(Price::from_raw(Price::SCALE / 100)).expect("a valid tick");
        let ticks = TickTable::for_liquidity_band(band).unwrap_or_else(cent);
        let close = Price::from_raw(cents * (Price::SCALE / 100));
        let listing = config.add_instrument(symbol, segment, ticks, close);
        listing.name = name.to_owned();
        let instrument = &mut listing.instrument;
        instrument.dynamic_range = Some(Percent::whole(4));
        instrument.static_range = Some(Percent::whole(8));
        instrument.interruption_ns = (length / 15).as_nanos() as u64;
        instrument.iceberg_value_min = Some(Amount::whole(10_000));
        if band == 0 {
            let issued = date.first_of_month() - jiff::Span::new().months(2);
            let bond = Bond::new(Percent::whole(4), issued, issued + jiff::Span::new().years(5));
            (instrument.kind, instrument.bond) = (InstrumentKind::Bond, Some(bond));
            instrument.principal = Some(Amount::whole(100));
        } else if !instrument.auctions_only {
            instrument.market_makers.push(MemberId(MAKER as u32));
            instrument.quote_spread_max = Some(Percent::whole(2));
        }
    }
}

/// A schedule is in local times of one date. So around midnight or a clock change in Sofia, the
/// venue moves to a zone that has neither then.
fn zone_for(start: Timestamp, end: Timestamp) -> anyhow::Result<TimeZone> {
    let fits = |zone: &TimeZone| {
        let local = zone.to_datetime(start);
        local.date() == zone.to_datetime(end).date()
            && zone.to_offset(start) == zone.to_offset(end)
            && zone.to_timestamp(local).is_ok_and(|again| again == start)
    };
    let zones = ["Europe/Sofia", "Asia/Tokyo"].map(|name| {
        TimeZone::get(name).or_else(|_| jiff::tz::TimeZoneDatabase::bundled().get(name))
    });
    zones.into_iter().flatten().find(fits).context("no time zone has room for the day")
}

#[cfg(test)]
mod tests {
    use uncross_core::Phase;

    use super::*;

    #[test]
    fn the_day_runs_at_once_on_any_date_and_at_any_hour() {
        for (what, now) in [
            ("a Monday", "2027-01-11T10:00:00Z"),
            ("a Sunday night", "2027-01-10T01:00:00Z"),
            ("midnight in Sofia", "2026-12-31T21:59:30Z"),
            ("midnight in Tokyo", "2027-01-11T14:59:30Z"),
            ("the hour that is skipped", "2027-03-28T00:59:30Z"),
            ("the hour that is repeated", "2027-10-31T00:59:30Z"),
            ("its repetition", "2027-10-31T01:30:00Z"),
        ] {
            let now_ns = now.parse::<Timestamp>().unwrap().as_nanosecond() as u64;
            let market =
                Market::new(now_ns, Duration::from_secs(1), Duration::from_secs(60)).unwrap();
            market.config.check().unwrap();
            let main = market.config.segment(Segment::MAIN).unwrap();
            let steps = market.config.calendar.day_at(main, now_ns).unwrap().steps;
            assert_eq!((steps[0].phase, steps[0].at_ns), (Phase::PreTrading, now_ns), "{what}");
            assert_eq!(steps[5].phase, Phase::Closed, "{what}");
            assert_eq!(market.share_at(steps[5].at_ns), 1.0, "{what}");
        }
    }
}
