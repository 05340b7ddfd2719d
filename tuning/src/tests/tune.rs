//! Applying a plan, and taking it back.

use std::fs;
use std::os::unix::fs::symlink;

use super::hosts::{BOOT_ID, CLOCK, Fake, HUGE_PAGES};
use crate::record::Store;
use crate::{Outcome, Plan, Step, Undone};

const RECORD: &str = "/var/lib/uncross-tune/record.json";

fn apply(host: &Fake) -> Vec<Step> {
    host.machine().apply(&host.plan()).unwrap()
}

fn not_done(steps: &[Step]) -> Vec<String> {
    let steps = steps.iter().filter(|step| step.outcome != Outcome::Done);
    steps.map(|step| step.change.setting.to_string()).collect()
}

fn read(host: &Fake, path: &str) -> String {
    fs::read_to_string(host.path(path)).unwrap().trim().to_owned()
}

#[test]
fn applying_mends_all_that_it_can_and_undoing_restores_every_value() {
    let host = Fake::laptop();
    let (before, plan) = (host.state(), host.plan());
    assert_eq!(plan.boot_parameters, ["isolcpus=managed_irq,domain,2-3,6-7", "nohz_full=2-3,6-7"]);
    let steps = apply(&host);
    assert_eq!((steps.len(), not_done(&steps)), (15, vec![]));
    assert_eq!(read(&host, "/proc/irq/30/smp_affinity_list"), "0-1,4-5");
    assert_eq!((host.plan().changes, apply(&host)), (vec![], vec![]));

    let undone = host.machine().undo().unwrap();
    assert_eq!((undone.changes.len(), not_done(&undone.changes)), (15, vec![]));
    assert_eq!(host.state(), before);
    assert_eq!(host.machine().undo().unwrap(), Undone::default());
}

#[test]
fn a_second_apply_keeps_the_first_old_values() {
    let host = Fake::laptop().on("3");
    let before = host.state();
    apply(&host);
    host.set(&[(HUGE_PAGES, "[always] madvise never")]);
    let host = host.on("1-2");
    apply(&host);
    assert_eq!(read(&host, "/proc/irq/default_smp_affinity"), "11");
    host.machine().undo().unwrap();
    assert_eq!(host.state(), before);
}

#[test]
fn an_apply_that_was_cut_short_at_any_point_is_undone() {
    let host = Fake::laptop();
    let (before, plan) = (host.state(), host.plan());
    for made in 0..plan.changes.len() {
        apply(&host);
        for change in plan.changes[made..].iter().rev() {
            let setting = &change.setting;
            let old = before
                .0
                .get(&host.path(&format!("/{}", setting.to_string().trim_start_matches('/'))));
            setting.write(&host.machine(), old.unwrap_or(&change.from)).unwrap();
        }
        assert_eq!(host.machine().undo().unwrap().changes.len(), made);
        assert_eq!(host.state(), before);
    }
}

#[test]
fn a_refusal_stops_nothing_else_and_an_undo_can_be_tried_again() {
    let host = Fake::laptop();
    let before = host.state();
    let refuse = |refuses| host.answers.lock().unwrap().refuses_changes = refuses;
    let card = ["eth0 adaptive-rx", "eth0 rx-frames", "eth0 rx-usecs"];
    refuse(true);
    assert_eq!(not_done(&apply(&host)), card);
    refuse(false);
    assert_eq!(apply(&host).len(), 3);
    refuse(true);
    assert_eq!(not_done(&host.machine().undo().unwrap().changes).len(), 3);
    assert_eq!(read(&host, CLOCK), "hpet");
    refuse(false);
    assert_eq!(host.machine().undo().unwrap().changes.len(), 3);
    assert_eq!(host.state(), before);
}

#[test]
fn a_device_that_has_gone_is_skipped() {
    let host = Fake::laptop();
    apply(&host);
    fs::remove_dir_all(host.path("/proc/irq/31")).unwrap();
    let undone = host.machine().undo().unwrap();
    assert_eq!(not_done(&undone.changes), ["/proc/irq/31/smp_affinity_list"]);
    assert!(!host.path(RECORD).exists());
}

#[test]
fn values_from_before_a_reboot_are_never_written() {
    let host = Fake::laptop();
    apply(&host);
    host.set(&[(BOOT_ID, "second")]);
    assert_eq!(host.machine().undo().unwrap(), Undone { rebooted: true, changes: vec![] });
    assert_eq!((read(&host, CLOCK), host.path(RECORD).exists()), ("tsc".into(), false));

    let host = Fake::laptop();
    apply(&host);
    host.set(&[(BOOT_ID, "second"), (HUGE_PAGES, "[always] madvise never")]);
    apply(&host);
    assert_eq!(host.machine().undo().unwrap().changes.len(), 1);
    assert_eq!(read(&host, HUGE_PAGES), "always");
}

#[test]
fn nothing_changes_without_a_record() {
    let elsewhere = r#"{"version":1,"boot_id":"5d1c-first","originals":
        [{"setting":{"file":"/sys/../etc/motd"},"value":"x"}]}"#;
    for (path, text, cause) in [
        ("/var/lib", "a file", "Not a directory"),
        (RECORD, "{\"version\":1,", "it is damaged"),
        (RECORD, "{\"version\":2}", "it has version 2"),
        (RECORD, elsewhere, "/sys/../etc/motd is no setting"),
        (BOOT_ID, "", "a reboot could not be told"),
    ] {
        let host = Fake::laptop();
        host.set(&[(path, text)]);
        let before = host.state();
        let error = host.machine().apply(&host.plan()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
        assert_eq!(host.state(), before);
    }
    let host = Fake::laptop();
    let _first = Store::open(&host.machine()).unwrap();
    let error = host.machine().apply(&host.plan()).unwrap_err().to_string();
    assert!(error.contains("another `tune` is running"), "{error}");
}

#[test]
fn a_record_of_version_1_is_undone() {
    let host = Fake::laptop();
    host.set(&[(RECORD, include_str!("record-1.json"))]);
    host.machine().undo().unwrap();
    assert_eq!((read(&host, HUGE_PAGES), host.state().1[&2]), ("always".into(), 64));
}

#[test]
fn no_write_follows_a_link_out_of_the_root() {
    let (host, other) = (Fake::laptop(), Fake::laptop());
    let (before, plan): (_, Plan) = (other.state(), host.plan());
    fs::remove_dir_all(host.path("/sys/kernel")).unwrap();
    symlink(other.path("/sys/kernel"), host.path("/sys/kernel")).unwrap();
    assert_eq!(not_done(&host.machine().apply(&plan).unwrap()), [HUGE_PAGES]);
    fs::remove_dir_all(host.path("/var")).unwrap();
    symlink(other.path("/proc"), host.path("/var")).unwrap();
    assert!(host.machine().apply(&plan).is_err());
    assert_eq!((other.state(), other.path("/proc/lib").exists()), (before, false));
}
