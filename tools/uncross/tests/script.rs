//! `uncross script`, as a user runs it.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

const AUCTION: &str = "instrument profile=beam tick=1 reference=100
phase opening-auction
buy B1 10 101
sell S1 4 101
phase continuous
";

fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let endings =
        [("holds", "expect bids B1:6@101"), ("fails", "expect bids"), ("faulty", "expect bid")];
    for (name, ending) in endings {
        fs::write(folder.path().join(format!("{name}.scn")), format!("{AUCTION}{ending}")).unwrap();
    }
    folder
}

/// The exit status, standard output and standard error.
fn script(folder: &TempDir, args: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_uncross"));
    let output = command.current_dir(folder).arg("script").args(args.split(' ')).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

#[test]
fn a_scenario_that_holds_prints_its_events_and_book() {
    let (status, out, error) = script(&folder(), "holds.scn");
    assert_eq!((status, &*error), (0, ""));
    assert!(out.contains("B1 buys 4 from S1 at 101") && out.contains("Final book"), "{out}");
}

#[test]
fn a_failure_gives_file_line_wanted_and_got() {
    let (status, _, error) = script(&folder(), "fails.scn");
    assert_eq!((status, &*error), (1, "fails.scn:6: wanted no bids, got bids B1:6@101\n"));
}

#[test]
fn an_unreadable_file_is_named_and_the_others_are_played() {
    let (status, out, error) =
        script(&folder(), "--json faulty.scn absent.scn fails.scn holds.scn");
    assert_eq!(status, 2);
    assert!(error.starts_with("error: faulty.scn:6: `bid` cannot be expected"), "{error}");
    assert!(error.contains("error: absent.scn: "), "{error}");
    let report: Value = serde_json::from_str(&out).unwrap();
    let holds = report["scenarios"].as_array().unwrap().iter().map(|each| each["holds"].clone());
    assert_eq!(holds.collect::<Value>(), json!([false, false, false, true]));
    assert_eq!(report["scenarios"][3]["book"]["bids"][0]["open"], 6);
}

#[test]
fn a_plot_is_written_but_never_over_a_scenario() {
    let folder = folder();
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    let (status, out, _) = script(&folder, "--explain --plot a.svg holds.scn");
    assert_eq!(status, 0);
    assert!(out.contains("AUC-4") && read("a.svg").contains("4 at 101"), "{out}");
    assert_eq!(script(&folder, "--plot fails.scn holds.scn").0, 2);
    assert!(read("fails.scn").starts_with(AUCTION));
}
