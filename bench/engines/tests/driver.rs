//! The driver as a user runs it, on our own library.

use std::fs;
use std::process::{Command, Output};

use serde_json::{Value, json};

/// An order is reduced and so goes behind the next, which an `ioc` then meets first.
const ROWS: &str = "\
1,1,70000,100,105000,1
2,1,90000,30,105000,1
3,2,70000,60,105000,1
4,4,70000,35,105000,1
5,3,90000,30,105000,1
";

/// Runs in a folder that has `day.csv`, and our library as `ours.so`.
fn run(rows: &str, arguments: &str) -> Output {
    let folder = tempfile::tempdir().unwrap();
    // Cargo builds it beside this test, as a dependency.
    let library = std::env::current_exe().unwrap().with_file_name("libuncross_harness.so");
    std::os::unix::fs::symlink(&library, folder.path().join("ours.so")).unwrap();
    if arguments.contains("copy.so") {
        fs::copy(library, folder.path().join("copy.so")).unwrap();
    }
    fs::write(folder.path().join("day.csv"), rows).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_uncross-engines"));
    command.args(arguments.split(' ')).current_dir(&folder).output().unwrap()
}

#[test]
fn engines_on_one_queue_give_the_same_reports() {
    let output = run(ROWS, "day.csv ours.so copy.so --runs 1 --json");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let results: Value = serde_json::from_slice(&output.stdout).unwrap();
    let keys = ["messages", "highest_order_id", "same_reports"];
    assert_eq!(json!(keys.map(|key| &results[key])), json!([5, 90_001, true]));
    for engine in [&results["engines"][0], &results["engines"][1]] {
        let keys = ["reports", "trades", "traded_quantity"];
        assert_eq!(json!(keys.map(|key| &engine[key])), json!([7, 2, 35]));
    }
    assert!(results["ratios"]["throughput"].is_f64());
}

#[test]
fn bad_input_is_named() {
    for (rows, arguments, cause) in [
        (ROWS, "day.csv none.so", "none.so: No such file"),
        (ROWS, "day.csv day.csv", "error: day.csv: "),
        ("1,1,7,100,105050,1", "day.csv ours.so", "the price 10.505 is between two ticks"),
        ("1,1,7,5000000000,105000,1", "day.csv ours.so", "the size 5000000000 does not fit"),
        ("1,1,7,many,105000,1", "day.csv ours.so", "day.csv:1: the size"),
    ] {
        let output = run(rows, arguments);
        let error = String::from_utf8_lossy(&output.stderr);
        assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0), "{error}");
        assert!(error.contains(cause), "{error}");
    }
}
