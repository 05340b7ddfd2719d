//! A venue's folder, and the processes that run in it.

use std::io::{BufRead, BufReader, Lines};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Output, Stdio};
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;
use uncross_client::{Client, Logon, Security};
use uncross_config::{Config, Durability, Login, Segment};
use uncross_core::{Price, Profile, TickTable};

/// How long a test waits for something that must happen.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

/// Two members, and two partitions with an always-open instrument each.
pub(crate) struct Venue {
    pub folder: TempDir,
    pub securities: Vec<Security>,
    pub logins: [Login; 2],
}

impl Venue {
    pub(crate) fn new(durability: Durability) -> Venue {
        Venue::with(durability, |_| {}).0
    }

    /// The same with a change to its configuration, and what that change gives.
    pub(crate) fn with<T>(
        durability: Durability,
        change: impl FnOnce(&mut Config) -> T,
    ) -> (Venue, T) {
        Venue::of(2, durability, change)
    }

    pub(crate) fn of<T>(
        partitions: u16,
        durability: Durability,
        change: impl FnOnce(&mut Config) -> T,
    ) -> (Venue, T) {
        let mut config = Config::new(Profile::default());
        config.listen.set_port(0);
        (config.partitions, config.durability) = (partitions, durability);
        (config.capacity.orders, config.capacity.special_orders) = (20_000, 100);
        config.segments.iter_mut().for_each(|segment| segment.random_end = Duration::ZERO);
        let logins = ["ALPHA", "BETA"].map(|code| config.add_login(code, code).unwrap());
        let list = |symbol| {
            let ticks = TickTable::fixed(Price::whole(1)).unwrap();
            let listing =
                config.add_instrument(symbol, Segment::ALWAYS_OPEN, ticks, Price::whole(100));
            listing.instrument.interruption_ns = 1_000_000;
            Security::from(&listing.instrument)
        };
        let (securities, folder) = (["ONE", "TWO"].map(list).into(), TempDir::new().unwrap());
        let changed = change(&mut config);
        config.write(folder.path()).unwrap();
        (Venue { folder, securities, logins }, changed)
    }

    /// `uncross WORDS DIR`.
    pub(crate) fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_uncross"));
        command.args(words.split(' ')).arg(self.folder.path());
        command
    }

    /// Runs a command that must end with this status, and gives its output and its notes.
    #[track_caller]
    pub(crate) fn run(&self, words: &str, expected: i32) -> (String, String) {
        let Output { status, stdout, stderr } = self.command(words).output().unwrap();
        let [out, notes] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(status.code(), Some(expected), "{words}: {out}{notes}");
        (out, notes)
    }

    #[track_caller]
    pub(crate) fn json(&self, words: &str, expected: i32) -> Value {
        serde_json::from_str(&self.run(&format!("{words} --json"), expected).0).unwrap()
    }

    pub(crate) fn serve(&self) -> Server {
        Server::start(&mut self.command("serve --json"))
    }

    /// Until no reopening auction runs.
    pub(crate) fn wait_for_reopening(&self) {
        while self.shows("status").to_string().contains("reopening-auction") {
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    pub(crate) fn connect(&self, server: &Server, member: usize) -> Client {
        Client::connect(server.address, &self.logon(member)).unwrap()
    }

    pub(crate) fn logon(&self, member: usize) -> Logon {
        let Login { session, session_password, user, user_password, .. } = &self.logins[member];
        let mut logon =
            Logon::new(*session, session_password.as_str(), *user, user_password.as_str());
        logon.timeout = PATIENCE;
        logon
    }

    pub(crate) fn segment(&self, partition: u16, number: u64) -> PathBuf {
        self.folder.path().join(format!("journal/partition-{partition}/{number:08}.journal"))
    }
}

/// A `serve` that is ready. Dropping it is `kill -9`.
pub(crate) struct Server {
    pub process: Child,
    pub address: SocketAddr,
    ready: Value,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Server {
    pub(crate) fn start(command: &mut Command) -> Server {
        let mut process = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(process.stdout.take().unwrap()).lines();
        let mut server =
            Server { process, address: ([127, 0, 0, 1], 0).into(), ready: Value::Null, lines };
        server.ready = server.result();
        server.address = server.ready["address"].as_str().unwrap().parse().unwrap();
        server
    }

    pub(crate) fn fix_address(&self) -> SocketAddr {
        (self.address.ip(), self.ready["ports"]["fix"].as_u64().unwrap() as u16).into()
    }

    pub(crate) fn feed_port(&self) -> &Value {
        &self.ready["ports"]["feed"]
    }

    fn result(&mut self) -> Value {
        match self.lines.next() {
            Some(line) => serde_json::from_str(&line.unwrap()).unwrap(),
            None => panic!("serve has ended: {}", self.notes()),
        }
    }

    /// Waits for its end, and gives all that it wrote to standard error.
    pub(crate) fn notes(&mut self) -> String {
        std::io::read_to_string(self.process.stderr.take().unwrap()).unwrap()
    }

    /// Stops it cleanly, and gives its summary and its notes.
    pub(crate) fn stop(mut self) -> (Value, String) {
        // SAFETY: it takes no pointer, and the id is our own child's, which we have not reaped.
        unsafe { libc::kill(self.process.id() as libc::pid_t, libc::SIGTERM) };
        let result = (self.result(), self.notes());
        assert!(self.process.wait().unwrap().success(), "{}", result.1);
        result
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
