//! Metrics, health checks, the log, and the console's port.

use std::net::TcpListener;

use serde_json::{Value, json};
use uncross_config::LogFormat;

use super::{Venue, eventually, trade};

#[test]
fn metrics_and_health_need_no_login_and_count_what_members_did() {
    let venue = Venue::new(|_| ());
    let serving = venue.serve();
    let (stranger, mut members) = (serving.stranger().with("origin", ""), serving.members());
    (0..3).for_each(|_| trade(&mut members, 10, 100));
    let expected = [
        "uncross_trades_total{partition=\"0\"} 3",
        "uncross_trades_total{partition=\"1\"} 0",
        "uncross_orders_total{partition=\"0\"} 6",
        "uncross_journal_backlog{partition=\"0\"} 0",
        "uncross_sessions{protocol=\"eti\"} 2",
        "uncross_answer_seconds_count{protocol=\"eti\"} 6",
        "uncross_answer_seconds_bucket{le=\"0.000001024\",protocol=\"eti\"} 0",
        "uncross_answer_seconds_bucket{le=\"+Inf\",protocol=\"eti\"} 6",
        "uncross_ready 1.0",
        "# EOF",
    ];
    for line in expected {
        eventually(line, || {
            stranger.get("/metrics").body.lines().any(|it| it == line).then_some(())
        });
    }
    for path in ["/health/live", "/health/ready"] {
        eventually(path, || (stranger.get(path).body == "ok\n").then_some(()));
    }
    let view = serving.log_in("viewer").view_with("latency", "/gateways/0/minute/count", 6);
    let times =
        ["p50_ns", "p99_ns", "max_ns"].map(|key| view["gateways"][0]["minute"][key].as_u64());
    assert!(times[0] > Some(0) && times.is_sorted(), "{view}");
}

#[test]
fn each_line_of_a_json_log_is_an_event() {
    let venue = Venue::new(|config| config.log_format = LogFormat::Json);
    let serving = venue.serve();
    let halt = json!({ "act": { "act": "halt" }, "reason": "a \"test\"" });
    assert_eq!(serving.log_in("supervisor").post("/api/act", &halt).status, 200);
    serving.stop();
    let log = venue.log();
    let lines: Vec<Value> = log.lines().map(|it| serde_json::from_str(it).expect(it)).collect();
    for line in &lines {
        line["timestamp"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
        assert!(line["level"].is_string() && line["event"].is_string(), "{line}");
    }
    let find = |event: &str| lines.iter().find(|line| line["event"] == event).expect(event);
    let act = find("supervised");
    assert_eq!([&act["by"], &act["what"], &act["reason"]], ["supervisor", "halt", "a \"test\""]);
    assert_eq!(find("console-login")["role"], "supervisor");
    assert_eq!(find("stopped")["trades"], 0);
    assert!(!log.contains(venue.password("supervisor")));
}

#[test]
fn a_port_that_was_asked_for_must_be_free_and_the_console_can_be_off() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let venue = Venue::new(|config| config.console.listen = taken.local_addr().ok());
    let log = crate::run(venue.folder.path(), "serve .", 2).1;
    assert!(log.contains("ERROR event=cannot-serve message=\"the console cannot listen"), "{log}");
    assert!(!venue.folder.path().join("journal").exists());

    let venue = Venue::new(|config| config.console.enabled = false);
    assert!(venue.serve().ready["console"].is_null());
}
