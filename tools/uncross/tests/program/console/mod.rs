//! The console, the metrics and the log of `serve`.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;
use uncross_client::{Client, Logon, Security};
use uncross_config::{Config, ConsoleRole, ConsoleUser, Login, Password, Segment};
use uncross_core::{Capacity, Percent, Price, Side, Terms, TickTable};

use self::http::Browser;

mod access;
mod http;
mod market;
mod monitoring;

/// A folder with the instruments ONE and TWO, the members ALPHA and BETA, and both example users.
struct Venue {
    folder: TempDir,
    logins: [Login; 2],
    passwords: Vec<(ConsoleRole, Password)>,
}

/// Is killed when it is dropped.
struct Serving<'a> {
    venue: &'a Venue,
    child: Child,
    ready: Value,
}

impl Venue {
    /// In ONE, a move of 20% is interrupted, and at once waits for supervision.
    fn new(change: impl FnOnce(&mut Config)) -> Venue {
        let mut config = Config::default();
        config.listen.set_port(0);
        (config.capacity, config.partitions) = (Capacity::new(1000, 4, 4), 2);
        config.capacity.window_ticks = Some(64);
        config.segments.iter_mut().for_each(|segment| segment.random_end = Duration::ZERO);
        // No trading day may end during a test.
        let is_near_midnight = !(2..22).contains(&(jiff::Timestamp::now().as_second() / 3600 % 24));
        let zone = if is_near_midnight { "Asia/Tokyo" } else { "UTC" };
        config.calendar.time_zone = jiff::tz::TimeZone::get(zone).unwrap();
        let logins = [("ALPHA", "<script>"), ("BETA", "Beta")];
        let logins = logins.map(|(code, name)| config.add_login(code, name).unwrap());
        for symbol in ["ONE", "TWO"] {
            list(&mut config, symbol);
        }
        change(&mut config);
        let folder = TempDir::new().unwrap();
        config.write(folder.path()).unwrap();
        logins.iter().for_each(|login| drop(login.write(folder.path()).unwrap()));
        let passwords = ConsoleUser::write_examples(folder.path()).unwrap();
        Venue { folder, logins, passwords }
    }

    fn serve(&self) -> Serving<'_> {
        let log = File::create(self.folder.path().join("log")).unwrap();
        let mut serve = crate::command(self.folder.path(), "serve . --json");
        let mut child = serve.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let ready = BufReader::new(child.stdout.as_mut().unwrap()).lines().next();
        let ready = ready.unwrap_or_else(|| panic!("{}", self.log())).unwrap();
        Serving { venue: self, child, ready: serde_json::from_str(&ready).unwrap() }
    }

    fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    fn password(&self, role: &str) -> &str {
        self.passwords.iter().find(|(it, _)| it.name() == role).unwrap().1.as_str()
    }
}

fn list(config: &mut Config, symbol: &str) {
    let ticks = TickTable::fixed(Price::whole(1)).unwrap();
    let listing = config.add_instrument(symbol, Segment::ALWAYS_OPEN, ticks, Price::whole(100));
    listing.name = format!("{symbol} Example");
    listing.instrument.dynamic_range = Some(Percent::whole(5));
    listing.instrument.interruption_ns = 1_000_000;
}

impl Serving<'_> {
    fn stranger(&self) -> Browser {
        Browser::new(self.ready["ports"]["console"].as_u64().unwrap() as u16)
    }

    fn log_in(&self, role: &str) -> Browser {
        let mut browser = self.stranger();
        assert_eq!(browser.log_in(role, self.venue.password(role)).status, 200);
        browser
    }

    /// ALPHA's and BETA's.
    fn members(&self) -> [Client; 2] {
        let address = self.ready["address"].as_str().unwrap().parse().unwrap();
        self.venue.logins.each_ref().map(|it| {
            let (own, users) = (it.session_password.as_str(), it.user_password.as_str());
            Client::connect(address, &Logon::new(it.session, own, it.user, users)).unwrap()
        })
    }

    /// Stops it as an operator does.
    fn stop(mut self) {
        // SAFETY: it takes no pointer, and the child has not been waited for, so the id is its own.
        assert_eq!(unsafe { libc::kill(self.child.id() as libc::pid_t, libc::SIGTERM) }, 0);
        assert!(self.child.wait().unwrap().success());
    }
}

impl Drop for Serving<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Enters an order in ONE, and waits for its answer.
fn enter(member: &mut Client, side: Side, terms: Terms) {
    let request = member.enter(Security::new(1, 1), None, side, &terms).unwrap();
    member.answer(request).unwrap();
}

/// ALPHA sells ONE to BETA.
fn trade([alpha, beta]: &mut [Client; 2], quantity: u64, price: i32) {
    for (member, side) in [(alpha, Side::Sell), (beta, Side::Buy)] {
        enter(member, side, Terms::new(quantity, Some(Price::whole(price))));
    }
}

fn end_interruption() -> Value {
    json!({ "act": { "act": "end-interruption", "instrument": "1" }, "reason": "the news is out" })
}

#[track_caller]
fn eventually<T>(what: &str, mut ready: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        if let Some(found) = ready() {
            return found;
        }
        assert!(Instant::now() < deadline, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
#[ignore = "needs chromium, node, and `npm ci` in tools/console"]
fn in_a_browser_a_supervisor_ends_an_interruption_and_a_viewer_cannot() {
    let venue = Venue::new(|_| ());
    let serving = venue.serve();
    let mut node = Command::new("node");
    node.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("../console/tests/browser.js"));
    node.arg(env!("CARGO_BIN_EXE_uncross")).arg(venue.folder.path());
    node.args(["console", "address"].map(|key| serving.ready[key].as_str().unwrap()));
    let output = node.output().expect("node is installed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let journal = crate::run(venue.folder.path(), "journal dump .", 0).0;
    assert!(journal.contains("onerror=alert(1)") && !journal.contains("I can"), "{journal}");
}
