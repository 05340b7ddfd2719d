//! `venue.toml`

use std::time::Duration;

use jiff::civil::Weekday;
use uncross_config::{Agent, Config, Durability, Idle, Thread, Transport};
use uncross_core::Profile;

use crate::{assert_faults, good, read};

const FILE: &str = "venue.toml";

#[test]
fn an_empty_file_is_safe() {
    let config = good(FILE, "");
    assert_eq!(config, Config::new(Profile::BseMain));
    assert!(config.listen.ip().is_loopback());
    assert_eq!(config.durability, Durability::Disk);
}

#[test]
fn every_setting_arrives() {
    let text = r#"
        profile = "Xetra 13"
        Time-Zone = "europe/berlin"
        weekend = "Friday"
        transport = "io_uring"
        durability = "os"
        idle = "spin"
        partitions = "2"
        eti.listen = 9000
        [capacity]
        orders = 1_000
        special_orders = 10
        instruments = 3
        sessions = 4
        window_ticks = 64
        ring_slots = 8
        [limits]
        connections = 5
        unsent_bytes = 4096
        logon_timeout = "1m 30s"
        [[threads]]
        agents = ["matcher-1", "network"]
        core = 3
        [[threads]]
        agents = ["matcher-0", "out-of-band"]"#;
    let mut expected = Config::new(Profile::Xetra13);
    expected.calendar.time_zone = jiff::tz::TimeZone::get("Europe/Berlin").unwrap();
    expected.calendar.weekend = vec![Weekday::Friday];
    (expected.transport, expected.idle) = (Some(Transport::IoUring), Some(Idle::Spin));
    (expected.durability, expected.partitions, expected.ring_slots) = (Durability::Os, 2, 8);
    expected.listen.set_port(9000);
    expected.capacity = uncross_core::Capacity::new(1000, 3, 4);
    (expected.capacity.special_orders, expected.capacity.window_ticks) = (10, Some(64));
    (expected.limits.connections_max, expected.limits.unsent_bytes_max) = (5, 4096);
    expected.limits.logon_timeout = Duration::from_secs(90);
    expected.threads = vec![
        Thread { agents: vec![Agent::Matcher(1), Agent::Network], core: Some(3) },
        Thread { agents: vec![Agent::Matcher(0), Agent::OutOfBand], core: None },
    ];
    assert_eq!(good(FILE, text), expected);
}

#[test]
fn every_fault_is_named_with_its_place() {
    let text = "durabilty = 'os'\ntime_zone = 'Sofia'\npartitions = 0\nidle = “spin\n\
        holidays = ['2027-02-30', '01/02/2027']\ndefault_reference = 0\n\
        [eti]\nlisten = 'example:1'\ntransport = 'mio'\n[limits]\nlogon_timeout = 10";
    let expected = [
        "1:1: unknown key \"durabilty\"; did you mean durability?",
        "2:13: time_zone: \"Sofia\" is not a time zone, such as Europe/Sofia",
        "3:14: partitions: \"0\" is not a whole number from 1 to 999",
        "4:8: ",
        "5:13: holidays: \"2027-02-30\" is not a date",
        "5:27: holidays: \"01/02/2027\" could be 2027-02-01 or 2027-01-02",
        "6:21: default_reference: must be above zero",
        "8:10: listen: \"example:1\" is not an IP address and port",
        "9:1: \"transport\" belongs at the top of the file",
        "11:17: logon_timeout: \"10\" is not a length of time",
    ];
    assert_faults(FILE, text, &expected);
    assert_faults(FILE, "idle = 'spin'\nIdle = 'park'", &["2:1: idle is a duplicate key"]);
}

#[test]
fn a_layout_names_each_agent_once() {
    let text = "[[threads]]\nagents = ['network', 'network', 'matcher-1']\ncore = 1\n\
        [[threads]]\nagents = 'out-of-band'\ncore = 1";
    let expected = [
        "1:1: threads: no thread runs matcher-0",
        "2:22: agents: network already has a thread",
        "2:33: agents: \"matcher-1\" is no agent here",
        "6:8: core: core 1 is taken",
    ];
    assert_faults(FILE, text, &expected);
}

fn schedule(profile: &str, model: &str, phases: &str) -> String {
    let lines =
        phases.split(' ').zip(10..).map(|(phase, hour)| format!("'{hour}:00' = '{phase}'\n"));
    format!("profile = '{profile}'\n[segments.x]\nmodel = '{model}'\n[segments.x.schedule]\n")
        + &lines.collect::<String>()
}

#[test]
fn the_rulebook_s_days_can_be_scheduled() {
    for (profile, model, phases) in [
        ("bse-main", "continuous", "opening-auction continuous intraday-auction continuous closed"),
        ("bse-main", "auctions-only", "pre-trading privatisation post-trading closed"),
        ("beam", "auctions-only", "intraday-auction between-auctions closing-auction closed"),
        ("bse-mtf", "continuous", "closing-auction trade-at-close post-trading closed"),
        ("xetra-13", "continuous", "intraday-closing-auction continuous end-of-day-auction closed"),
    ] {
        let config = good(FILE, schedule(profile, model, phases));
        let read = config.segment("x").unwrap().schedule.iter().map(|(_, phase)| phase.name());
        assert!(read.eq(phases.split(' ')), "{phases}");
    }
}

#[test]
fn a_day_that_breaks_a_rule_is_refused_with_its_id() {
    for (profile, model, phases, cause) in [
        ("bse-main", "continuous", "continuous opening-auction closed", "(PHS-1)"),
        ("bse-main", "continuous", "closing-auction trade-at-close closed", "(TAC-1)"),
        ("beam", "continuous", "continuous trade-at-close closed", "(TAC-1)"),
        ("beam", "continuous", "pre-trading privatisation closed", "(SUP-10)"),
        ("beam", "continuous", "continuous intraday-closing-auction closed", "(PHS-8)"),
        ("xetra-13", "continuous", "continuous end-of-day-auction closed", "(PHS-8)"),
        ("beam", "auctions-only", "opening-auction continuous closed", "(PHS-7)"),
        ("beam", "continuous", "pre-trading continuous", "must end with \"closed\""),
    ] {
        let faults = read(&[(FILE, schedule(profile, model, phases).as_bytes())]).unwrap_err();
        let is_named = faults[0].starts_with("venue.toml:6:11: ") && faults[0].ends_with(cause);
        assert!(is_named && faults.len() == 1, "{phases}: {faults:?}");
    }
}

#[test]
fn a_listener_that_other_hosts_can_reach_is_noted() {
    let (_, notes) = read(&[(FILE, b"eti.listen = '0.0.0.0:1'")]).unwrap();
    assert_eq!(notes, ["venue.toml: other hosts can reach 0.0.0.0:1, and ETI is not encrypted"]);
}
