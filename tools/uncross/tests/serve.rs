//! `uncross serve` as a process.

use std::io::{BufRead, BufReader, Lines, Read};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;
use uncross_client::{Client, Logon, Report, Security};
use uncross_config::{Config, Login, Segment};
use uncross_core::{Capacity, Price, Side, Terms, TickTable, Validity};

struct Folder {
    folder: TempDir,
    config: Config,
    login: Login,
}

/// Is killed when it is dropped, so that a failed test leaves no venue behind.
struct Serve {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Folder {
    fn new() -> Folder {
        let mut config = Config::default();
        config.listen.set_port(0);
        config.capacity = Capacity::new(1000, 4, 4);
        let login = config.add_login("ALPHA", "Alpha").unwrap();
        let mut folder = Folder { folder: TempDir::new().unwrap(), config, login };
        folder.list("ONE");
        folder
    }

    /// Adds an instrument, and writes the files again.
    fn list(&mut self, symbol: &str) {
        let ticks = TickTable::fixed(Price::whole(1)).unwrap();
        self.config.add_instrument(symbol, Segment::ALWAYS_OPEN, ticks, Price::whole(100));
        let fresh = TempDir::new().unwrap();
        self.config.write(fresh.path()).unwrap();
        for file in std::fs::read_dir(fresh.path()).unwrap().map(Result::unwrap) {
            std::fs::copy(file.path(), self.folder.path().join(file.file_name())).unwrap();
        }
    }

    fn serve(&self, options: &[&str]) -> Serve {
        let mut command = Command::new(env!("CARGO_BIN_EXE_uncross"));
        command.arg("serve").arg(self.folder.path()).args(options);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Serve { child, lines }
    }

    fn log_on(&self, ready: &Value) -> Client {
        let Login { session, session_password, user, user_password, .. } = &self.login;
        let logon = Logon::new(*session, session_password.as_str(), *user, user_password.as_str());
        let port = ready["ports"]["eti"].as_u64().unwrap().try_into().unwrap();
        Client::connect(([127, 0, 0, 1], port).into(), &logon).unwrap()
    }
}

impl Serve {
    fn line(&mut self) -> String {
        self.lines.next().unwrap_or_else(|| panic!("{:?}", self.end())).unwrap()
    }

    fn json(&mut self) -> Value {
        serde_json::from_str(&self.line()).unwrap()
    }

    fn signal(&self, signal: libc::c_int) {
        // SAFETY: it takes no pointer, and the child has not been waited for, so the id is its own.
        assert_eq!(unsafe { libc::kill(self.child.id() as libc::pid_t, signal) }, 0);
    }

    /// The exit status and the log.
    fn end(&mut self) -> (Option<i32>, String) {
        let mut log = String::new();
        self.child.stderr.take().unwrap().read_to_string(&mut log).unwrap();
        (self.child.wait().unwrap().code(), log)
    }
}

impl Drop for Serve {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn either_signal_stops_it_cleanly_and_the_orders_stay() {
    let folder = Folder::new();
    for (before, signal) in [libc::SIGINT, libc::SIGTERM].into_iter().enumerate() {
        let mut serve = folder.serve(&["--json"]);
        let ready = serve.json();
        assert_eq!((&ready["ready"], &ready["durability"]), (&true.into(), &"disk".into()));
        let mut alpha = folder.log_on(&ready);
        assert_eq!(alpha.restated().len(), before);
        let mut terms = Terms::new(10, Some(Price::whole(99)));
        terms.validity = Validity::Gtc;
        let request = alpha.enter(Security::new(1, 1), None, Side::Buy, &terms).unwrap();
        assert!(matches!(alpha.answer(request), Ok(Report::Order(_))));
        alpha.log_out().unwrap();

        serve.signal(signal);
        let stopped = serve.json();
        assert_eq!((&stopped["stopped"], &stopped["orders"]), (&true.into(), &(before + 1).into()));
        assert_eq!(serve.end().0, Some(0));
    }
}

#[test]
fn a_second_serve_of_one_folder_is_refused() {
    let folder = Folder::new();
    let mut first = folder.serve(&["--json"]);
    let ready = first.json();
    let (status, log) = folder.serve(&[]).end();
    assert_eq!(status, Some(2));
    assert!(log.contains("is in use: another venue is running in this folder"), "{log}");
    folder.log_on(&ready);
}

#[test]
fn files_that_differ_are_reported_until_they_are_reloaded() {
    let mut folder = Folder::new();
    let log_of = |folder: &Folder, options: &[&str]| {
        let mut serve = folder.serve(options);
        assert!(serve.line().starts_with("ready: ETI on 127.0.0.1:"));
        serve.signal(libc::SIGTERM);
        assert!(serve.line().starts_with("stopped: orders 0, trades 0"));
        serve.end().1
    };
    assert!(!log_of(&folder, &[]).contains("the files"));
    folder.list("TWO");
    assert!(log_of(&folder, &[]).contains("`serve --reload`:\n  instrument 2 (TWO) is new\n"));
    assert!(log_of(&folder, &["--reload"]).contains("applied:\n  instrument 2 (TWO) is new\n"));
    assert!(!log_of(&folder, &[]).contains("the files"));
}

#[test]
fn a_folder_that_is_no_venue_is_refused_and_left_empty() {
    let folder = Folder { folder: TempDir::new().unwrap(), ..Folder::new() };
    let (status, log) = folder.serve(&[]).end();
    assert_eq!(status, Some(2));
    assert!(log.contains("`uncross init` makes one"), "{log}");
    assert_eq!(std::fs::read_dir(folder.folder.path()).unwrap().count(), 0);
}
