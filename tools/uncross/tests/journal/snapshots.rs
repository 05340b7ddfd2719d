//! Snapshots in the real program, and `docs/recovery.md` as it is written.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;
use uncross_client::Client;
use uncross_config::Durability;
use uncross_core::{Price, Side, Terms, Validity};

use crate::venue::{Server, Venue};

/// Leaves so many more orders in each partition's book, and makes a trade in each.
fn trade(venue: &Venue, server: &Server, orders: usize) {
    let mut client = venue.connect(server, 0);
    let pair = [(Side::Buy, 100), (Side::Sell, 100)];
    for (side, price) in std::iter::repeat_n((Side::Buy, 90), orders).chain(pair) {
        let mut terms = Terms::new(1, Some(Price::whole(price)));
        terms.validity = Validity::Gtc;
        for security in &venue.securities {
            let request = client.enter(*security, None, side, &terms).unwrap();
            client.answer(request).unwrap();
        }
    }
    client.log_out().unwrap();
}

fn resting(venue: &Venue, server: &Server) -> usize {
    let client = Client::connect(server.address, &venue.logon(0)).unwrap();
    client.restated().iter().filter(|order| order.terms.limit == Some(Price::whole(90))).count()
}

/// A venue that has run so many times, with five resting orders a partition each time.
fn stopped_after(runs: usize, days: usize) -> Venue {
    let venue = Venue::with(Durability::Disk, |config| config.snapshots.days = days).0;
    for _ in 0..runs {
        let server = venue.serve();
        trade(&venue, &server, 5);
        server.stop();
    }
    venue
}

fn snapshots(venue: &Venue) -> Vec<PathBuf> {
    uncross_journal::snapshot_files(venue.folder.path(), 0).unwrap()
}

fn flip_a_byte(file: &Path) {
    let mut bytes = fs::read(file).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 0x10;
    fs::write(file, bytes).unwrap();
}

#[test]
fn a_stop_leaves_a_snapshot_of_the_last_command_that_can_be_looked_into() {
    let venue = stopped_after(1, 2);
    let replayed = venue.json("journal replay", 0);
    let mut command = Command::new(env!("CARGO_BIN_EXE_uncross"));
    command
        .args(["journal", "snapshot", "--orders", "--json"])
        .arg(snapshots(&venue).pop().unwrap());
    let shown: Value = serde_json::from_slice(&command.output().unwrap().stdout).unwrap();
    assert_eq!(shown["sequence"], replayed["partitions"][0]["commands"]);
    assert_eq!(shown["instruments"][0]["symbol"], "ONE");
    assert_eq!(shown["orders"].as_array().unwrap().len(), 5);
    assert!(replayed["partitions"][0]["snapshots"].as_u64() >= Some(1));
}

#[test]
fn a_damaged_snapshot_is_reported_and_the_one_before_or_the_journal_is_used() {
    for all in [false, true] {
        let venue = stopped_after(2, 2);
        let files = snapshots(&venue);
        let damaged = &files[if all { 0 } else { files.len() - 1 }..];
        damaged.iter().for_each(|file| flip_a_byte(file));
        for check in ["journal verify", "journal replay"] {
            let said = venue.run(check, 1).0;
            assert!(said.contains(&format!("{} is damaged", damaged[0].display())), "{said}");
        }
        let server = venue.serve();
        assert_eq!(resting(&venue, &server), 20);
        let (summary, notes) = server.stop();
        assert_eq!(
            notes.matches("so an older snapshot or the journal is used").count(),
            damaged.len()
        );
        assert!(damaged.iter().all(|file| file.with_extension("damaged").exists()));
        assert_eq!(summary["orders"], 28);
        assert_eq!(venue.json("journal replay", 0)["state_hash"], summary["state_hash"]);
    }
}

#[test]
fn with_no_good_snapshot_and_no_first_segment_the_start_changes_nothing() {
    let (venue, archive) = (stopped_after(4, 0), TempDir::new().unwrap());
    venue.run(&format!("journal archive --to {}", archive.path().display()), 0);
    assert!(!venue.segment(0, 1).exists());
    let files = snapshots(&venue);
    files.iter().for_each(|file| flip_a_byte(file));
    let notes = venue.run("serve", 2).1;
    assert!(notes.contains("is damaged") && notes.contains("has been archived"), "{notes}");
    assert_eq!(snapshots(&venue), files);
}

/// A folder in which `venue` is the venue's, to run the manual's commands in.
struct Operator(TempDir);

impl Operator {
    fn of(venue: &Venue) -> Operator {
        let home = TempDir::new().unwrap();
        std::os::unix::fs::symlink(venue.folder.path(), home.path().join("venue")).unwrap();
        Operator(home)
    }

    fn shell(&self, line: &str) -> Command {
        let programs = Path::new(env!("CARGO_BIN_EXE_uncross")).parent().unwrap();
        let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell.args(["-c", line]).current_dir(self.0.path()).env("PATH", path);
        shell
    }

    /// Runs a block of commands under a heading. Gives what they print, and the venue if they
    /// start it.
    fn follow(&self, heading: &str, block: usize) -> (String, Option<Server>) {
        let page = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/recovery.md");
        let page = fs::read_to_string(page).unwrap();
        let section = page.split("\n## ").find(|it| it.starts_with(heading)).unwrap();
        let block = section.split("```sh\n").nth(1 + block).unwrap().split("```").next().unwrap();
        let (mut printed, mut server) = (String::new(), None);
        for line in block.lines() {
            if line.starts_with("uncross serve") {
                server = Some(Server::start(&mut self.shell(&format!("exec {line} --json"))));
            } else {
                let output = self.shell(line).output().unwrap();
                assert!(output.status.success(), "{line}: {output:?}");
                printed += std::str::from_utf8(&output.stdout).unwrap();
            }
        }
        (printed, server)
    }
}

#[test]
fn a_backup_of_a_venue_that_is_trading_restores_with_all_that_was_acknowledged_before() {
    let (venue, ()) = Venue::with(Durability::Os, |config| {
        (config.snapshots.commands, config.journal.segment_bytes) = (50, 64 << 10);
        config.add_fix_login("ALPHA", uncross_config::FixRole::DropCopy).unwrap();
    });
    let (operator, server) = (Operator::of(&venue), venue.serve());
    trade(&venue, &server, 100);
    std::thread::scope(|scope| {
        let backup = scope.spawn(|| operator.follow("Backup", 0).0);
        let mut client = venue.connect(&server, 1);
        let mut terms = Terms::new(1, Some(Price::whole(100)));
        terms.persistent = false;
        for side in Side::BOTH.into_iter().cycle().take_while(|_| !backup.is_finished()) {
            let request = client.enter(venue.securities[0], None, side, &terms).unwrap();
            client.answer(request).unwrap();
        }
        backup.join().unwrap();
    });
    trade(&venue, &server, 7);
    drop(server);

    let server = operator.follow("Restore", 0).1.unwrap();
    assert_eq!(resting(&venue, &server), 200);
    let notes = server.stop().1;
    assert!(!notes.contains("snapshot"), "{notes}");
    assert!(operator.0.path().join("venue/fix/sessions.log").exists());
    let again = operator.shell("uncross journal backup venue --to backup").output().unwrap();
    assert_eq!(again.status.code(), Some(2));
}

/// Makes the journal look as if a program with older rules had written it.
fn age_the_rules(venue: &Venue) {
    for partition in 0..2 {
        for file in (1..).map(|it| venue.segment(partition, it)).take_while(|it| it.exists()) {
            let mut bytes = fs::read(&file).unwrap();
            if bytes.starts_with(b"uncross journal\n") {
                bytes[24..28].copy_from_slice(&(uncross_core::RULES_VERSION - 1).to_le_bytes());
                let checksum = crc32c::crc32c(&bytes[20..4096]);
                bytes[16..20].copy_from_slice(&checksum.to_le_bytes());
                fs::write(&file, bytes).unwrap();
            }
        }
    }
}

#[test]
fn an_upgrade_to_other_rules_keeps_the_books_after_a_clean_stop_and_refuses_after_a_crash() {
    let venue = stopped_after(2, 2);
    let operator = Operator::of(&venue);
    let before = operator.follow("Upgrade", 0).0;
    age_the_rules(&venue);
    let (after, server) = operator.follow("Upgrade", 1);
    for figure in ["commands ", "live orders "] {
        let line = |text: &str| text.lines().find(|it| it.starts_with(figure)).map(str::to_owned);
        assert_eq!(line(&after).unwrap(), line(&before).unwrap());
    }
    let server = server.unwrap();
    assert_eq!(resting(&venue, &server), 20);
    trade(&venue, &server, 1);
    drop(server);
    assert_eq!(venue.json("journal replay", 0)["orders"], 34);
    age_the_rules(&venue);
    assert!(venue.run("serve", 2).1.contains("stop it cleanly"));
}
