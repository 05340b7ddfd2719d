//! `ctl` on a real venue, as its members see it, across crashes.

mod market;
mod members;
mod reload;

use std::io::Write;
use std::process::{Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use uncross_client::{Client, OrderReport, Report, Security};
use uncross_config::{Config, Durability};
use uncross_core::{Price, Side, Terms, Validity};

use crate::venue::{PATIENCE, Server, Venue};

impl Venue {
    fn changed(change: impl FnOnce(&mut Config)) -> Venue {
        Venue::with(Durability::Disk, change).0
    }

    /// `uncross ctl DIR WORDS`, with this input.
    fn ctl_output(&self, words: &str, input: &str) -> Output {
        let mut command = self.command("ctl");
        command.args(words.split(' ')).env_remove("SUDO_USER").stdin(Stdio::piped());
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        // It may end before it has read.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        child.wait_with_output().unwrap()
    }

    /// All that it prints. It must end with this status.
    #[track_caller]
    pub(crate) fn ctl(&self, words: &str, input: &str, expected: i32) -> String {
        let Output { status, stdout, stderr } = self.ctl_output(words, input);
        let text = String::from_utf8([stdout, stderr].concat()).unwrap();
        assert_eq!(status.code(), Some(expected), "{words}: {text}");
        text
    }

    #[track_caller]
    pub(crate) fn shows(&self, words: &str) -> Value {
        serde_json::from_str(&self.ctl(&format!("{words} --json"), "", 0)).unwrap()
    }

    #[track_caller]
    pub(crate) fn act(&self, words: &str) -> Value {
        self.shows(&format!("{words} --reason test"))
    }

    /// With status 1 a rule refuses it, and with 2 it is faulty.
    #[track_caller]
    pub(crate) fn refuses(&self, words: &str, status: i32, cause: &str) {
        let text = self.ctl(&format!("{words} --reason test"), "", status);
        assert!(text.contains(cause), "{words}: {text}");
    }

    pub(crate) fn instrument(&self, symbol: &str) -> Value {
        self.shows(&format!("instruments {symbol}"))["instruments"][0].take()
    }

    #[track_caller]
    pub(crate) fn wait_for(&self, symbol: &str, phase: &str) {
        let start = Instant::now();
        while self.instrument(symbol)["phase"] != phase {
            assert!(start.elapsed() < PATIENCE, "{}", self.instrument(symbol));
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    fn crash(&self, server: Server) -> Server {
        drop(server);
        self.serve()
    }

    fn file(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path().join(name)).unwrap()
    }

    fn edit(&self, name: &str, change: impl FnOnce(String) -> String) {
        std::fs::write(self.folder.path().join(name), change(self.file(name))).unwrap();
    }
}

/// A persistent order that outlasts midnight.
pub(crate) fn limit(quantity: u64, price: i32) -> Terms {
    let mut terms = Terms::new(quantity, Some(Price::whole(price)));
    (terms.persistent, terms.validity) = (true, Validity::Gtc);
    terms
}

/// The answer, or the text of the refusal.
pub(crate) fn enter(
    client: &mut Client,
    at: Security,
    side: Side,
    terms: Terms,
) -> Result<OrderReport, String> {
    let request = client.enter(at, None, side, &terms).unwrap();
    match client.answer(request).unwrap() {
        Report::Order(report) => Ok(report),
        Report::Rejected(rejection) => Err(rejection.text),
        other => panic!("{other:?}"),
    }
}

/// The rule that refuses a bid, or nothing.
pub(crate) fn bid(client: &mut Client, at: Security, quantity: u64) -> String {
    let refusal = enter(client, at, Side::Buy, limit(quantity, 99)).err().unwrap_or_default();
    refusal.split(':').next().unwrap().to_owned()
}

pub(crate) fn next_order(client: &mut Client) -> OrderReport {
    loop {
        if let Report::Order(report) = client.wait(PATIENCE).unwrap().expect("a report comes") {
            return report;
        }
    }
}

#[test]
fn the_log_has_who_did_what_and_why_once_and_with_refusals() {
    let venue = Venue::new(Durability::Disk);
    let server = venue.serve();
    assert!(venue.ctl("halt", "", 2).contains("--reason"));
    assert!(venue.ctl("halt --reason=\u{1b}", "", 2).contains("printable"));
    venue.ctl("suspend two --reason новини --by Vera", "", 0);
    let refused = venue.ctl("suspend 2 --reason again --json", "", 1);
    assert_eq!(
        serde_json::from_str::<Value>(&refused).unwrap(),
        json!({"refused": {"kind": "rule", "message": "SUP-1: the instrument is suspended"}})
    );
    venue.refuses("suspend THREE", 2, "there is no instrument \"THREE\"");
    venue.act("halt");
    venue.act("reload");
    assert!(server.stop().1.contains("suspend TWO"));

    assert!(venue.ctl("status", "", 2).contains("no venue is running"));
    let user = std::process::Command::new("id").arg("-un").output().unwrap().stdout;
    let user = String::from_utf8(user).unwrap().trim().to_owned();
    let log = venue.shows("log");
    let fields = |act: &Value| json!([act["what"], act["by"], act["reason"], act["refused"]]);
    assert_eq!(
        log["acts"].as_array().unwrap().iter().map(fields).collect::<Value>(),
        json!([
            ["suspend TWO", format!("{user} (Vera)"), "новини", null],
            ["suspend TWO", user, "again", "SUP-1: the instrument is suspended"],
            ["halt", user, "test", null],
            ["reload", user, "test", null],
        ])
    );
    assert!(
        venue
            .ctl("log --last 1", "", 0)
            .ends_with(&format!("Z  reload  by {user:?} for \"test\"\n"))
    );
}

#[test]
fn every_ctl_ends_when_the_venue_stops_and_the_journal_has_what_was_confirmed() {
    let venue = Venue::new(Durability::Disk);
    let server = venue.serve();
    let confirmed = std::thread::scope(|scope| {
        let work = || {
            let done = |_: &_| venue.ctl_output("signal 9 1 --reason busy", "").status.success();
            (0..).take_while(done).count()
        };
        let workers = [(); 3].map(|()| scope.spawn(work));
        while venue.shows("log")["acts"].as_array().unwrap().len() < 6 {}
        server.stop();
        workers.into_iter().map(|worker| worker.join().unwrap()).sum::<usize>()
    });
    let recorded = venue.shows("log")["acts"].as_array().unwrap().len();
    assert!((confirmed..=confirmed + 3).contains(&recorded), "{confirmed} {recorded}");
}

#[test]
fn a_snapshot_keeps_what_was_added_and_decided_before_it() {
    let venue = Venue::new(Durability::Disk);
    let server = venue.serve();
    let made = venue.act("add-member GAMMA --session 7 --user 70 --open-orders-max 1 --random");
    let [session, user] = [0, 1].map(|it| made["passwords"][it]["password"].as_str().unwrap());
    let mut logon = uncross_client::Logon::new(7, session, 70, user);
    logon.timeout = PATIENCE;
    let [one, two] = [0, 1].map(|it| venue.securities[it]);
    assert_eq!(bid(&mut Client::connect(server.address, &logon).unwrap(), one, 1), "");
    venue.act("suspend ONE");
    let done = venue.act("snapshot");
    for partition in 0..2 {
        let (snapshot, note) = (&done["snapshots"][partition], &done["journal"][partition]);
        assert!(snapshot["sequence"].as_u64() >= Some(note["sequence"].as_u64().unwrap()));
        let file = std::fs::metadata(snapshot["file"].as_str().unwrap()).unwrap();
        assert_eq!(snapshot["bytes"], file.len());
    }

    let server = venue.crash(server);
    let mut gamma = Client::connect(server.address, &logon).unwrap();
    assert_eq!([bid(&mut gamma, one, 1), bid(&mut gamma, two, 1)], ["SUP-1", "PRO-3"]);
}
