//! `demo`

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use tempfile::tempdir;

use crate::{command, json, run};

#[test]
fn a_day_shows_the_market_model_and_its_journal_replays() {
    let folder = tempdir().unwrap();
    let day = json(folder.path(), "demo --seconds 3 --dir day", 0);
    let count = |path: &str| day.pointer(path).and_then(|count| count.as_u64()).expect(path);
    for path in [
        "/orders",
        "/ports/eti",
        "/ports/feed",
        "/ports/fix",
        "/fix_executions_received",
        "/icebergs/new_peaks",
        "/stops/triggered",
        "/quotes/trades",
        "/volatility_interruptions",
    ] {
        assert!(count(path) > 0, "{path}: {day:#}");
    }
    let auctions = day["auctions"].as_array().unwrap();
    for phase in ["opening-auction", "volatility-interruption", "closing-auction"] {
        assert!(auctions.iter().any(|auction| auction["phase"] == phase), "{phase}: {day:#}");
    }
    let by_instrument: u64 =
        (0..5).map(|place| count(&format!("/instruments/{place}/trades"))).sum();
    assert_eq!(by_instrument, count("/trades"));
    assert_eq!(count("/executions_received"), 2 * count("/trades"));
    assert_eq!((count("/feed/books"), count("/feed/malformed")), (5, 0), "{day:#}");
    assert_eq!(count("/feed/traded_quantity"), count("/traded_quantity"));

    let replayed = json(folder.path(), "journal replay day", 0);
    assert_eq!(
        (&replayed["trades"], &replayed["state_hash"]),
        (&day["trades"], &day["state_hash"])
    );
    run(folder.path(), "check day", 0);

    for kind in
        "depository member fees bulletin bonds market-making otr orders transactions".split(' ')
    {
        let written = json(folder.path(), &format!("report {kind} day --out {kind}"), 0);
        let files = written["files"].as_array().unwrap().iter();
        let lines = files.map(|it| {
            fs::read_to_string(folder.path().join(it.as_str().unwrap())).unwrap().lines().count()
        });
        assert!(lines.min() > Some(1) && written["complete"] == true, "{written:#}");
    }
    let lines = |name: &str| {
        let path = format!("{0}/{0}-{1}.csv", name, day["date"].as_str().unwrap());
        fs::read_to_string(folder.path().join(path)).unwrap().lines().count() as u64
    };
    assert_eq!(lines("depository"), count("/trades") + 1);
    for (wrong, says) in [
        ("--date 1.1.2020", "no trading day"),
        ("--member NONE", "no member"),
        ("--zip", "go with"),
    ] {
        assert!(
            run(folder.path(), &format!("report fees day {wrong}"), 2).1.contains(says),
            "{wrong}"
        );
    }
    fs::write(folder.path().join("day/clients.csv"), "member,type,code\n").unwrap();
    assert!(run(folder.path(), "report transactions day", 1).0.contains("has no user"));
}

#[test]
fn progress_and_summary_go_their_own_ways_and_nothing_is_left_behind() {
    let folder = tempdir().unwrap();
    let (summary, progress) = run(folder.path(), "demo --seconds 3", 0);
    assert!(summary.starts_with("The trading day of") && summary.contains("FERRY resumed at"));
    assert!(progress.contains("FERRY: volatility interruption"), "{progress}");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn ctrl_c_stops_the_day_and_cleans_up() {
    let folder = tempdir().unwrap();
    let mut demo =
        command(folder.path(), "demo --seconds 600").stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(demo.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(progress.any(|line| line.contains("pre-trading")));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    Command::new("sh").args(["-c", &format!("kill -INT {}", demo.id())]).status().unwrap();
    assert!(progress.any(|line| line.contains("interrupted")));
    assert_eq!(demo.wait().unwrap().code(), Some(130));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_folder_in_use_and_a_day_of_no_length_are_refused() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("mine"), "").unwrap();
    assert!(run(folder.path(), "demo --dir .", 2).1.contains("it is not empty"));
    assert!(run(folder.path(), "demo --seconds 0", 2).1.contains("1..=3600"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_cluster_loses_its_leader_and_nothing_that_was_acknowledged() {
    let folder = tempdir().unwrap();
    let day = json(folder.path(), "demo --replicas 3 --kill-leader --seconds 10 --dir day", 0);
    assert!(day["failover_ms"].is_u64() && day["acknowledged_lost"] == 0, "{day:#}");
    assert_eq!(day["executions_received"], 2 * day["trades"].as_u64().unwrap());
    for node in 1..=3 {
        let replayed = json(folder.path(), &format!("journal replay day/node-{node}"), 0);
        assert_eq!(replayed["state_hash"], day["state_hash"]);
    }
    assert!(run(folder.path(), "demo --replicas 2 --kill-leader", 2).1.contains("3"));
}
