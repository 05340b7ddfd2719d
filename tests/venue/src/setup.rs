//! A venue that has not started.

use std::time::Duration;

use jiff::civil::DateTime;
use tempfile::TempDir;
use uncross_config::{Agent, Config, Login, Segment, Thread, Transport};
use uncross_core::{Capacity, Price, Profile, TickTable};
use uncross_transport::{Kind, Limits, Tcp, listen};

use crate::link::{Link, is_on_af_xdp};

/// When a venue starts unless a test says otherwise, in its own time zone.
pub const MONDAY_NOON: &str = "2027-01-11T12:00";

/// A configuration to change, and a folder for the journal.
pub struct Setup {
    /// Two always-open instruments with security ids 1 and 2, a tick of 1 and a reference of 100.
    /// Interruptions and reopening auctions take a millisecond.
    pub config: Config,
    /// A session and a user for each of the members ALPHA, BETA and GAMMA.
    pub logins: Vec<Login>,
    /// The local date and time that the clock shows at the next start.
    pub time: DateTime,
    /// Whether the next start applies the configuration's reference data.
    pub reload: bool,
    pub(crate) folder: TempDir,
    pub(crate) link: Link,
}

impl Default for Setup {
    fn default() -> Setup {
        Setup::new()
    }
}

impl Setup {
    /// One partition, in the default profile.
    pub fn new() -> Setup {
        Setup::with(Profile::default(), 1)
    }

    /// The partitions take the instruments in turn, and each has at least one.
    pub fn with(profile: Profile, partitions: u16) -> Setup {
        let mut config = Config::new(profile);
        config.listen.set_port(0);
        config.partitions = partitions;
        config.capacity = Capacity::new(20_000, 16, 16);
        config.capacity.window_ticks = Some(512);
        config.limits.connections_max = 16;
        config.segments.iter_mut().for_each(|segment| segment.random_end = Duration::ZERO);
        let logins = ["ALPHA", "BETA", "GAMMA"].map(|code| config.add_login(code, code).unwrap());
        let (time, folder) = (MONDAY_NOON.parse().unwrap(), TempDir::new().unwrap());
        let link = Link::new(&mut config);
        let mut setup = Setup { config, logins: logins.into(), time, reload: false, folder, link };
        (0..partitions.max(2)).for_each(|_| setup.list(Segment::ALWAYS_OPEN));
        setup
    }

    /// Lists one more instrument, under the next security id.
    pub fn list(&mut self, segment: &str) {
        let symbol = format!("TEST{}", self.config.instruments.len() + 1);
        let ticks = TickTable::fixed(Price::whole(1)).unwrap();
        let listing = self.config.add_instrument(&symbol, segment, ticks, Price::whole(100));
        listing.instrument.interruption_ns = 1_000_000;
    }

    /// Sets the clock of the next start, as in `2027-01-11T12:00`.
    pub fn at(mut self, time: &str) -> Setup {
        self.time = time.parse().unwrap();
        self
    }

    /// Puts all agents on one thread.
    pub fn on_one_thread(mut self) -> Setup {
        let agents = Agent::all(self.config.partitions);
        self.config.threads = vec![Thread { agents, core: None }];
        self
    }

    /// Gives each agent a thread.
    pub fn on_own_threads(mut self) -> Setup {
        let agents = Agent::all(self.config.partitions).into_iter();
        self.config.threads = agents.map(|it| Thread { agents: vec![it], core: None }).collect();
        self
    }

    /// The venue's folder.
    pub fn folder(&self) -> &std::path::Path {
        self.folder.path()
    }
}

/// Runs a test on mio, and then on io_uring unless the host refuses it. Under
/// [`run_again_over`](crate::run_again_over) it runs on AF_XDP instead.
pub fn each_transport(test: impl Fn(Setup)) {
    if is_on_af_xdp() {
        return test(Setup::new());
    }
    let listener = listen(([127, 0, 0, 1], 0).into()).unwrap();
    let limits = Limits { connections_max: 1, inbox_bytes: 1 };
    for (transport, kind) in [(Transport::Mio, Kind::Mio), (Transport::IoUring, Kind::IoUring)] {
        if let (Kind::IoUring, Err(cause)) = (kind, Tcp::new(kind, &listener, limits)) {
            eprintln!("not run on {transport}, which this host refuses: {cause}");
            continue;
        }
        eprintln!("on {transport}");
        let mut setup = Setup::new();
        setup.config.transport = Some(transport);
        test(setup);
    }
}
