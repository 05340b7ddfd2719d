//! `init`, `check` and `password`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};

use serde_json::{Value, json};
use tempfile::tempdir;
use uncross_config::PasswordHash;

use crate::{command, json, run};

fn edit(path: &Path, from: &str, to: &str) {
    fs::write(path, fs::read_to_string(path).unwrap().replace(from, to)).unwrap();
}

#[test]
fn check_says_what_init_wrote_and_shows_no_secret() {
    let folder = tempdir().unwrap();
    run(folder.path(), "init a/venue --profile beam", 0);
    let found = json(folder.path(), "check a/venue", 0);
    assert_eq!((&found["ok"], &found["venue"]["profile"]), (&json!(true), &json!("beam")));
    assert_eq!(found["venue"]["segments"][0]["schedule"]["17:00:00"], "trade-at-close");
    assert_eq!(found["instruments"][1]["reference"], "24.5");
    assert_eq!(found["instruments"][1]["market_makers"], json!(["ALPHA"]));
    assert_eq!(found["members"][1]["sessions"], json!([102, 103]));
    assert_eq!(found["members"][1]["fix_sessions"], json!({ "103": "fix" }));
    assert_eq!(found["venue"]["fix_listen"], "127.0.0.1:19043");
    let (text, _) = run(folder.path(), "check a/venue", 0);
    assert!(text.contains("5 instruments") && text.ends_with("no faults\n"), "{text}");
    assert!(!format!("{text}{found}").contains("argon2"));

    let alone = json(folder.path(), "check --members a/venue/members.csv", 0);
    assert_eq!((&alone["members"], alone.get("venue")), (&found["members"], None));
}

/// A venue that does not outlive a failed test.
struct Serving(Child);

impl Drop for Serving {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn the_commands_that_init_suggests_make_a_trade() {
    let folder = tempdir().unwrap();
    let (advice, _) = run(folder.path(), "init v", 0);
    let commands: Vec<_> = advice.lines().filter_map(|it| it.strip_prefix("  uncross ")).collect();
    let [serve, sell, buy] = commands[..] else { panic!("{advice}") };
    let set_port =
        |name: &str, port: &str| edit(&folder.path().join("v").join(name), "19042", port);
    set_port("venue.toml", "0");
    let mut serve = command(folder.path(), &format!("{serve} --json"));
    let mut venue = Serving(serve.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap());
    let ready = BufReader::new(venue.0.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
    let port = serde_json::from_str::<Value>(&ready).unwrap()["ports"]["eti"].to_string();
    for (login, order) in [("logins/ALPHA.toml", sell), ("logins/BETA.toml", buy)] {
        set_port(login, &port);
        run(folder.path(), order, 0);
    }
    drop(venue);
    assert_eq!(json(folder.path(), "journal replay v", 0)["trades"], 1);
}

#[test]
fn init_never_overwrites() {
    let folder = tempdir().unwrap();
    run(folder.path(), "init .", 0);
    let members = || fs::read(folder.path().join("members.csv")).unwrap();
    let before = members();
    assert!(run(folder.path(), "init .", 2).1.contains("venue.toml exists already"));
    assert_eq!(members(), before);
}

#[test]
fn faults_in_all_files_fail_the_check_together() {
    let folder = tempdir().unwrap();
    run(folder.path(), "init v", 0);
    for (name, good, bad) in
        [("venue.toml", "\"disk\"", "\"dsk\""), ("instruments.csv", "24.5", "x")]
    {
        edit(&folder.path().join("v").join(name), good, bad);
    }
    let expected = "v/venue.toml:16:14: durability: \"dsk\" is unknown; did you mean disk?\n\
        v/instruments.csv:5:8: reference: \"x\" is not a number\n2 faults\n";
    assert_eq!(run(folder.path(), "check v", 1).0, expected);
    let fault = &json(folder.path(), "check v", 1)["faults"][1];
    assert_eq!((&fault["line"], &fault["column"]), (&json!(5), &json!(8)));
}

#[test]
fn a_path_that_names_nothing_to_check_is_bad_usage() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("a.csv"), "").unwrap();
    for (arguments, cause) in [
        ("check", "required"),
        ("check .", "`uncross init` makes one"),
        ("check a.csv", "--instruments"),
        ("check --members b.csv", "cannot read b.csv"),
        ("check --instruments .", "is a folder"),
    ] {
        let (result, error) = run(folder.path(), arguments, 2);
        assert!(result.is_empty() && error.contains(cause), "{arguments}: {error}");
    }
}

#[test]
fn password_gives_a_password_and_its_hash() {
    let made = json(tempdir().unwrap().path(), "password", 0);
    let hash: PasswordHash = made["password_hash"].as_str().unwrap().parse().unwrap();
    assert!(hash.verify(made["password"].as_str().unwrap().as_bytes()));
}

#[test]
#[ignore = "needs ../shared"]
fn check_takes_the_real_xetra_list() {
    let beside = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../../shared");
    let shared = std::env::var_os("UNCROSS_SHARED").map_or_else(beside, PathBuf::from);
    let found = json(&shared, "check --instruments data/t7-xetr-allTradableInstruments.csv", 0);
    let instruments = found["instruments"].as_array().unwrap();
    assert_eq!(instruments.len(), 296);
    assert_eq!(instruments[0]["isin"], "AT00000FACC2");
    assert_eq!(instruments[0]["security_id"], 2_504_163);
    assert!(instruments[0]["reference"].is_null(), "the list has no prices");
}
