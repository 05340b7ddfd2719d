//! `doctor` and `tune` on a made-up host, and what a package needs of the program.

use std::fs;
use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{command, json, run};

const GOVERNOR: &str = "host/sys/devices/system/cpu/cpu2/cpufreq/scaling_governor";

/// A venue on core 2, and a host on which only that core's governor is known to be wrong.
fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (path, text) in [
        ("v/venue.toml", "[[threads]]\nagents = ['network', 'matcher-0', 'out-of-band']\ncore = 2"),
        ("host/proc/sys/kernel/random/boot_id", "first"),
        ("host/sys/class/net/card0/ifindex", "2"),
        ("host/sys/devices/system/cpu/online", "0-3"),
        ("host/sys/devices/system/cpu/isolated", "2"),
        ("host/sys/devices/system/cpu/nohz_full", "2"),
        (GOVERNOR, "powersave"),
    ] {
        let path = folder.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

fn finding(report: &Value, check: &str) -> Value {
    report["findings"].as_array().unwrap().iter().find(|it| it["check"] == check).unwrap().clone()
}

#[test]
fn tune_mends_what_doctor_finds_only_when_told_and_undoes_it() {
    let folder = folder();
    let folder = folder.path();
    let governor = || fs::read_to_string(folder.join(GOVERNOR)).unwrap().trim().to_owned();
    let report = json(folder, "doctor v --root host", 1);
    let action = format!("echo performance > {}", &GOVERNOR[4..]);
    assert_eq!(finding(&report, "governor")["fixes"], json!([{"kind": "tune", "action": action}]));
    assert_eq!((&report["cores"], &report["choice"]), (&json!([2]), &json!("named")));

    assert!(run(folder, "tune v --root host", 0).0.contains("powersave -> performance"));
    assert_eq!(governor(), "powersave");
    assert_eq!(json(folder, "tune v --root host --apply", 0)["applied"][0]["outcome"], "done");
    assert!(run(folder, "doctor v --root host", 0).0.contains("0 failed"));
    assert_eq!(json(folder, "tune --root host --undo", 0)["changes"][0]["to"], "powersave");
    assert_eq!(governor(), "powersave");
}

#[test]
fn flags_win_over_the_venue_and_are_checked() {
    let folder = folder();
    let folder = folder.path();
    let report = json(folder, "doctor v --root host --cores 3 --interface card0", 1);
    assert_eq!((&report["cores"], &report["cards"]), (&json!([3]), &json!(["card0"])));
    let boot = json(folder, "tune --root host --cores 3", 0)["plan"]["boot_parameters"].clone();
    assert_eq!(boot, json!(["isolcpus=managed_irq,domain,2-3", "nohz_full=2-3"]));
    for (arguments, cause) in [
        ("doctor --root host --cores 4", "not core 4"),
        ("doctor --root host --cores 3-1", "such as 2,4-7"),
        ("doctor --root host --interface card1", "only card0"),
        ("doctor --root host --seconds nan", "from 0 to 3600"),
        ("doctor host --root host", "not a venue's folder"),
        ("tune --root v", "has no folder sys"),
    ] {
        assert!(run(folder, arguments, 2).1.contains(cause), "{arguments}");
    }
}

#[test]
fn doctor_examines_this_host() {
    let output = command(Path::new("/"), "doctor --seconds 0.05 --json").output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(report["ok"], output.status.success());
    let measured = report["jitter"][0]["measured_ns"].as_u64();
    assert!(measured >= Some(50_000_000) || finding(&report, "jitter")["status"] == "unknown");
}

#[test]
fn completions_and_man_pages_know_the_commands() {
    let folder = tempfile::tempdir().unwrap();
    for shell in ["bash", "zsh", "fish"] {
        let script = run(folder.path(), &format!("completions {shell}"), 0).0;
        assert!(script.contains("doctor") && script.contains("undo"), "{shell}");
    }
    run(folder.path(), "man-pages man1", 0);
    assert!(
        fs::read_to_string(folder.path().join("man1/uncross-tune.1")).unwrap().contains("apply")
    );
}

#[test]
fn serve_tells_its_service_manager_that_it_is_ready() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    run(folder, "init v", 0);
    fs::write(
        folder.join("v/venue.toml"),
        "eti.listen = 0\ncapacity.orders = 100\n[segments.midday]",
    )
    .unwrap();
    let manager = UnixDatagram::bind(folder.join("notify")).unwrap();
    manager.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    let mut serve = command(folder, "serve v");
    let mut venue =
        serve.env("NOTIFY_SOCKET", folder.join("notify")).stdout(Stdio::null()).spawn().unwrap();
    let mut message = [0; 64];
    let length = manager.recv(&mut message);
    venue.kill().and_then(|()| venue.wait()).unwrap();
    assert_eq!(&message[..length.unwrap()], b"READY=1");
}
