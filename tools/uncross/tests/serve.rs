//! `uncross serve` as a process.

use std::io::{BufRead, BufReader, Lines, Read};
use std::os::unix::fs::PermissionsExt;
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
    assert!(log_of(&folder, &[]).contains("`serve --reload`:\\n  instrument 2 (TWO) is new\""));
    assert!(log_of(&folder, &["--reload"]).contains("applied:\\n  instrument 2 (TWO) is new\""));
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

impl Folder {
    /// The exit status, the output and the log of a command, in which `DIR` is this folder.
    fn run(&self, arguments: &str) -> (Option<i32>, String, String) {
        let arguments = arguments.replace("DIR", self.folder.path().to_str().unwrap());
        let mut command = Command::new(env!("CARGO_BIN_EXE_uncross"));
        let output = command.args(arguments.split(' ')).output().unwrap();
        let [out, log] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        (output.status.code(), out, log)
    }

    /// `load` with the member's login file, on the venue that is ready.
    fn load(&self, ready: &Value, options: &str) -> (Option<i32>, String, String) {
        if !self.folder.path().join("logins").exists() {
            self.login.write(self.folder.path()).unwrap();
        }
        let address = ready["address"].as_str().unwrap();
        self.run(&format!("load --login DIR/logins/ALPHA.toml --address {address} {options}"))
    }
}

#[test]
fn a_member_that_ctl_stops_stays_stopped_after_a_crash() {
    // Too long a path for a socket.
    let deep = tempfile::Builder::new().prefix(&"x".repeat(120)).tempdir().unwrap();
    let mut folder = Folder { folder: deep, ..Folder::new() };
    folder.list("TWO");
    let mut serve = folder.serve(&["--json"]);
    serve.json();
    let mode = folder.folder.path().join("control").metadata().unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o700);
    let (status, out, _) = folder.run("ctl DIR stop-member alpha --reason runaway --by Vera");
    assert_eq!((status, out.as_str()), (Some(0), "done: stop-member ALPHA\n"));
    let (status, _, log) = folder.run("ctl DIR stop-member NONE --reason none");
    assert!(status == Some(2) && log.contains("there is no member \"NONE\""), "{log}");
    drop(serve);
    let (status, _, log) = folder.run("ctl DIR members");
    assert!(status == Some(2) && log.contains("no venue is running in"), "{log}");
    assert!(folder.run("journal dump DIR").1.contains("runaway"));

    let mut serve = folder.serve(&["--json"]);
    let ready = serve.json();
    assert!(folder.run("ctl DIR members --json").1.contains("\"stopped\": true"));
    let (status, out, _) = folder.load(&ready, "ONE --rate 10 --seconds 0.1");
    assert!(status == Some(1) && out.contains("rejected    1 for PRO-4"), "{out}");
    assert_eq!(folder.run("ctl DIR release-member ALPHA --reason fixed").0, Some(0));
    assert_eq!(folder.load(&ready, "ONE --rate 10 --seconds 0.1").0, Some(0));
}

#[test]
fn load_drives_it_with_or_without_its_folder() {
    let folder = Folder::new();
    let mut serve = folder.serve(&["--json"]);
    let ready = serve.json();
    let Login { session, session_password, user, user_password, .. } = &folder.login;
    let explicit = format!(
        "load --address {} --session {session} --session-password {} --user {user} \
        --user-password {}",
        ready["address"].as_str().unwrap(),
        session_password.as_str(),
        user_password.as_str()
    );
    let pace = "--rate 2000 --seconds 0.1 --json";
    let with_file = folder.load(&ready, &format!("one {pace}"));
    let without = folder.run(&format!("{explicit} 1 --price 50 --tick 1 {pace}"));
    for (status, out, log) in [with_file, without] {
        assert_eq!(status, Some(0), "{log}");
        let results: Value = serde_json::from_str(&out).unwrap();
        assert_eq!(["sent", "answered", "rejected"].map(|key| &results[key]), [200, 200, 0]);
        assert!(results["latency_ns"]["p50"].as_u64() > Some(0));
    }
    for (options, cause) in [
        ("NONE", "the venue has no instrument \"NONE\""),
        ("ONE 1", "\"1\" is named twice"),
        ("7", "instrument 7 has no known price"),
        ("ONE --price 1", "instrument 1 has no tick on one side of 1"),
        ("ONE --session-password wrong", "cannot log on"),
    ] {
        let (status, _, log) = folder.load(&ready, options);
        assert!(status == Some(2) && log.contains(cause), "{log}");
    }
}
