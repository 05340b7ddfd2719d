//! Trading days and the instants of their phases.

use jiff::Timestamp;
use jiff::civil::date;
use uncross_config::{Config, Day, Segment};
use uncross_core::Phase;

use crate::good;

fn ns(utc: &str) -> u64 {
    utc.parse::<Timestamp>().unwrap().as_nanosecond() as u64
}

fn steps(day: &Day) -> Vec<String> {
    let utc = |at_ns: u64| Timestamp::from_nanosecond(at_ns.into()).unwrap().strftime("%d %H:%M");
    day.steps.iter().map(|step| format!("{} {}", utc(step.at_ns), step.phase)).collect()
}

fn day(config: &Config, segment: &str, date: &str) -> Option<Day> {
    config.calendar.day(config.segment(segment).unwrap(), date.parse().unwrap())
}

#[test]
fn phs_2_an_unconfigured_venue_keeps_the_exchange_s_hours() {
    let day = day(&Config::default(), Segment::MAIN, "2027-01-11").unwrap();
    let expected = [
        "11 07:30 pre-trading",
        "11 08:00 opening-auction",
        "11 08:10 continuous",
        "11 14:55 closing-auction",
        "11 15:00 post-trading",
        "11 15:30 closed",
    ];
    assert_eq!(steps(&day), expected);
    assert_eq!(day.noon_ns, ns("2027-01-11T10:00Z"));
}

#[test]
fn phs_6_only_the_end_of_a_call_is_random() {
    let config = good("venue.toml", "profile = 'beam'\n[segments.main]\nrandom_end = '5s'");
    let day = day(&config, Segment::MAIN, "2027-01-11").unwrap();
    let random = day.steps.iter().filter(|step| step.random_ns_max > 0);
    let random: Vec<_> = random.map(|step| (step.phase, step.random_ns_max)).collect();
    assert_eq!(random, [(Phase::Continuous, 5_000_000_000), (Phase::TradeAtClose, 5_000_000_000)]);
}

#[test]
fn rgt_2_unexercised_rights_have_one_auction() {
    let day = day(&Config::default(), Segment::UNEXERCISED_RIGHTS, "2027-01-11").unwrap();
    assert_eq!(steps(&day)[1..3], ["11 11:15 intraday-auction", "11 11:45 post-trading"]);
}

#[test]
fn weekends_and_holidays_are_skipped() {
    let config = good("venue.toml", "holidays = [2027-04-30, '03.05.2027']");
    assert_eq!(day(&config, Segment::MAIN, "2027-04-29").unwrap().next_date, date(2027, 5, 4));
    for closed in ["2027-04-30", "2027-05-01", "2027-05-02", "2027-05-03"] {
        assert_eq!(day(&config, Segment::MAIN, closed), None, "{closed}");
        assert!(day(&config, Segment::ALWAYS_OPEN, closed).is_some(), "{closed}");
    }
    let main = config.segment(Segment::MAIN).unwrap();
    let date_at = |utc| config.calendar.day_at(main, ns(utc)).unwrap().date;
    assert_eq!(date_at("2027-04-29T14:29:59Z"), date(2027, 4, 29));
    assert_eq!(date_at("2027-04-29T14:30:00Z"), date(2027, 5, 4));
}

#[test]
fn local_hours_hold_through_clock_changes() {
    let config = Config::default();
    let opens = |date| steps(&day(&config, Segment::MAIN, date).unwrap()).remove(0);
    assert_eq!(opens("2027-03-26"), "26 07:30 pre-trading");
    assert_eq!(opens("2027-03-29"), "29 06:30 pre-trading");
    for (date, hours) in [("2027-03-28", 23), ("2027-10-31", 25), ("2027-11-01", 24)] {
        let steps = day(&config, Segment::ALWAYS_OPEN, date).unwrap().steps;
        assert_eq!(steps[2].at_ns - steps[0].at_ns, hours * 3_600_000_000_000, "{date}");
    }
}

#[test]
fn a_time_that_a_clock_change_skips_or_repeats_keeps_the_phases_in_order() {
    let text = "weekend = []\n[segments.night.schedule]\n\
        '03:30' = 'opening-auction'\n'04:10' = 'continuous'\n'05:00' = 'closed'";
    let config = good("venue.toml", text);
    let night = |date| steps(&day(&config, "night", date).unwrap()).split_off(1);
    let spring = ["28 01:30 opening-auction", "28 01:30 continuous", "28 02:00 closed"];
    assert_eq!(night("2027-03-28"), spring);
    let autumn = ["31 00:30 opening-auction", "31 02:10 continuous", "31 03:00 closed"];
    assert_eq!(night("2027-10-31"), autumn);
}

#[test]
fn sup_10_an_offering_trades_on_its_own_date_alone() {
    let text = "[segments.offer]\nmodel = 'auctions-only'\nschedule = {}\n\
        [segments.offer.dates.2027-01-09]\n'11:00' = 'ipo'\n'12:00' = 'closed'";
    let config = good("venue.toml", text);
    let offer = config.segment("offer").unwrap();
    let saturday = config.calendar.day_from(offer, date(2026, 1, 1)).unwrap();
    assert_eq!(steps(&saturday), ["09 09:00 pre-trading", "09 09:00 ipo", "09 10:00 closed"]);
    assert_eq!(saturday.next_date, date(2027, 1, 11));
    assert_eq!(config.calendar.day_from(offer, date(2027, 1, 10)), None);
}

#[test]
fn a_date_with_an_empty_schedule_is_a_holiday_of_that_segment() {
    let config = good("venue.toml", "[segments.main.dates.2027-01-11]");
    assert_eq!(day(&config, Segment::MAIN, "2027-01-11"), None);
    assert!(day(&config, Segment::AUCTIONS, "2027-01-11").is_some());
}
