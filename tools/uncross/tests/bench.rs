//! `uncross bench` as a user runs it.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::{Value, json};

/// Runs in `folder`, which is also where temporary files go.
fn uncross(folder: &Path, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_uncross"));
    command.args(arguments.split(' ')).current_dir(folder).env("TMPDIR", folder).output().unwrap()
}

fn results(output: Output) -> Value {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn a_kept_run_replays_to_the_same_hash() {
    let folder = tempfile::tempdir().unwrap();
    let rows = "1,1,7,100,105000,1\n2,2,7,60,105000,1\n3,4,7,50,105000,1\n4,5,0,9,105050,1\n";
    fs::write(folder.path().join("day.csv"), rows).unwrap();
    let bench = "bench --lobster day.csv --transport mio --durability os --dir kept --json";
    let live = results(uncross(folder.path(), bench));
    let keys = ["sent", "answered", "skipped", "trades", "traded_quantity", "transport"];
    assert_eq!(json!(keys.map(|key| &live[key])), json!([3, 3, 1, 1, 40, "mio"]));

    let replayed = results(uncross(folder.path(), "journal replay kept --json"));
    assert_eq!(replayed["state_hash"], live["state_hash"]);
}

#[test]
fn a_run_that_is_not_kept_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let live = results(uncross(folder.path(), "bench --seconds 0.05 --json"));
    assert!(live["sent"].as_u64() > Some(0) && live["sent"] == live["answered"]);
    assert_eq!(live["durability"], "disk");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn a_scale_run_serves_two_venues_and_keeps_their_size() {
    let folder = tempfile::tempdir().unwrap();
    let bench = "bench --scale --instruments 20 --orders 4000 --seconds 0.05 --dir kept --json";
    let live = results(uncross(folder.path(), bench));
    for (size, instruments, orders) in [(&live["large"], 20, 4000), (&live["small"], 2, 400)] {
        let number = |key: &str| size[key].as_u64().unwrap();
        assert_eq!((number("instruments"), number("orders")), (instruments, orders));
        assert!(number("orders_at_end").abs_diff(orders) < orders / 10, "{size}");
        assert!([1 << 20, number("peak_bytes"), number("peak_bytes_with_stop")].is_sorted());
    }
    assert_eq!(live["large"]["requests"], live["small"]["requests"]);
    assert!(live["cost_ratio"].as_f64() > Some(0.0) && live["feed"] == true);
    results(uncross(folder.path(), "journal replay kept --json"));
}

#[test]
fn a_sweep_in_which_no_rate_holds_is_a_failed_check() {
    let folder = tempfile::tempdir().unwrap();
    let output = uncross(folder.path(), "bench --sweep --p99 0.5µs --seconds 0.01 --json");
    let swept: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &swept["rate_max"]), (Some(1), &Value::Null));
    assert_eq!(json!([swept["p99_ns_max"], swept["steps"][1]["rate"]]), json!([500, 2000]));
}

#[test]
fn bad_usage_and_input_are_named() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("bad.csv"), "1,1,7,100,105000,1\n2,1,8,many,105000,1\n").unwrap();
    for (arguments, cause) in [
        ("bench --rate 0", "0 is not in 1..=100000000"),
        ("bench --seconds NaN", "use a number from 0.001 to 86400"),
        ("bench --transport udp", "io-uring, mio"),
        ("bench --sweep --p99 500", "such as 250us or 1.5ms"),
        ("bench --p99 1ms", "--sweep"),
        ("bench --orders 100", "--scale"),
        ("bench --scale --stages", "cannot be used with"),
        ("bench --plot none/a.svg", "none/a.svg: cannot be written"),
        ("bench --histogram-log none/a.hlog", "none/a.hlog: cannot be written"),
        ("bench --lobster none.csv", "none.csv: No such file"),
        ("bench --lobster bad.csv --dir kept", "bad.csv:2: the size \"many\""),
        ("bench --dir bad.csv", "bad.csv: cannot be the venue's folder"),
    ] {
        let output = uncross(folder.path(), arguments);
        let error = String::from_utf8_lossy(&output.stderr);
        assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0), "{arguments}");
        assert!(error.contains(cause), "{error}");
    }
    assert!(!folder.path().join("kept").exists());
}

#[test]
fn a_recovery_run_restarts_two_ages_with_the_same_replay() {
    let folder = tempfile::tempdir().unwrap();
    let live = results(uncross(folder.path(), "bench --recovery --seconds 0.002 --json"));
    let [young, old, whole] = ["young", "old", "without_snapshot"]
        .map(|it| ["commands", "replayed"].map(|key| live[it][key].as_u64().unwrap()));
    assert!(old[0] > 5 * young[0] && whole[1] >= old[0] && 5 * old[1] < old[0], "{live}");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn a_snapshot_run_takes_snapshots_of_full_books_under_load() {
    let folder = tempfile::tempdir().unwrap();
    let bench = "bench --snapshot 2000 --rate 200 --seconds 0.01 --json";
    let live = results(uncross(folder.path(), bench));
    assert!(
        live["snapshots_taken"].as_u64() >= Some(3) && live["live_orders"].as_u64() > Some(1900)
    );
    assert!(live["requests"].as_u64() >= Some(3) && live["p99_ratio"].as_f64() > Some(0.0));
}

#[test]
fn a_cluster_makes_a_single_venues_trades_and_outlasts_its_leaders() {
    let folder = tempfile::tempdir().unwrap();
    let run = results(uncross(folder.path(), "bench --replicas 3 --rate 500 --seconds 0.5 --json"));
    assert!(run["quorum_per_second"].as_u64() > Some(0) && run["state_hash"].is_string(), "{run}");
    assert_eq!(run["failovers_ms"].as_array().unwrap().len(), 5);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}
