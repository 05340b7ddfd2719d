//! A venue's configuration as a value.

use std::fmt;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use arrayvec::ArrayString;
use ipnet::IpNet;
use uncross_core::{Capacity, Instrument, Price, Profile, TickTable};

use crate::{
    Calendar, Console, Feed, Fix, FixRole, LogFormat, Login, PasswordError, PasswordHash, Segment,
};

/// All that a venue's folder says.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// The rules of segments that name no others.
    pub profile: Profile,
    /// The time zone and the trading days.
    pub calendar: Calendar,
    /// Where ETI listens. Port 0 takes a free one.
    pub listen: SocketAddr,
    /// The public market data.
    pub feed: Feed,
    /// Where FIX listens, and under which name.
    pub fix: Fix,
    /// The web console.
    pub console: Console,
    /// How `serve` writes its log.
    pub log_format: LogFormat,
    /// With `None`, io_uring where the host allows it, and otherwise mio.
    pub transport: Option<Transport>,
    /// The settings of the `af-xdp` transport.
    pub xdp: crate::Xdp,
    /// What an answer waits for.
    pub durability: Durability,
    /// The cluster, if this is a node's folder.
    pub cluster: Option<crate::cluster::Cluster>,
    /// The sizes of the journal.
    pub journal: crate::Journal,
    /// When snapshots are taken, and which are kept.
    pub snapshots: crate::Snapshots,
    /// What the post-trade reports need.
    pub reporting: crate::reporting::Settings,
    /// How many matchers share the instruments.
    pub partitions: u16,
    /// The size of each partition. [`Config::capacity_of`] raises it to fit the reference data.
    pub capacity: Capacity,
    /// The slots of each ring between agents.
    pub ring_slots: usize,
    /// The layout, which names every agent once. With no threads, the venue chooses one.
    pub threads: Vec<Thread>,
    /// With `None`, what suits the host.
    pub idle: Option<Idle>,
    /// What connections may cost.
    pub limits: Limits,
    /// The built-in segments, then the venue's own.
    pub segments: Vec<Segment>,
    /// The instruments, in the file's order.
    pub instruments: Vec<Listing>,
    /// The members, in the file's order. [`Instrument::market_makers`] are places in this list.
    pub members: Vec<Member>,
}

/// An enum with a name in files for each variant.
macro_rules! named {
    ($(#[$meta:meta])* $type:ident { $($(#[$doc:meta])* $variant:ident = $name:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $type { $($(#[$doc])* $variant,)+ }

        impl $type {
            /// Every value.
            pub const ALL: &[$type] = &[$($type::$variant),+];

            /// The name in files and output.
            pub fn name(self) -> &'static str {
                match self { $($type::$variant => $name,)+ }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }
    };
}
pub(crate) use named;

named! {
    /// How the venue reads and writes its sockets.
    Transport {
        /// Linux's io_uring.
        IoUring = "io-uring",
        /// Readiness polling, which every host allows.
        Mio = "mio",
        /// AF_XDP, with TCP in the venue's own process.
        AfXdp = "af-xdp",
    }
}

named! {
    /// How safe a command is before anything about it leaves the venue.
    Durability {
        /// Synced to the disk.
        Disk = "disk",
        /// Handed to the operating system: it survives the process.
        Os = "os",
        /// Written, but nothing waits for that.
        None = "none",
        /// Synced to the disks of a majority of a cluster's nodes.
        Quorum = "quorum",
    }
}

named! {
    /// What a thread does when it has no work.
    Idle {
        /// Keeps polling, and uses its whole core.
        Spin = "spin",
        /// Sleeps until it is woken.
        Park = "park",
    }
}

/// One of the venue's agents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agent {
    /// Serves the sockets.
    Network,
    /// Matches this partition.
    Matcher(u16),
    /// Journals, and follows the clock.
    OutOfBand,
}

impl Agent {
    /// Every agent of a venue with so many partitions.
    pub fn all(partitions: u16) -> Vec<Agent> {
        let matchers = (0..partitions).map(Agent::Matcher);
        [Agent::Network].into_iter().chain(matchers).chain([Agent::OutOfBand]).collect()
    }
}

impl fmt::Display for Agent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Agent::Network => f.write_str("network"),
            Agent::Matcher(partition) => write!(f, "matcher-{partition}"),
            Agent::OutOfBand => f.write_str("out-of-band"),
        }
    }
}

/// A thread of the layout.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Thread {
    /// The agents that it polls in turn.
    pub agents: Vec<Agent>,
    /// The core that it is pinned to.
    pub core: Option<usize>,
}

/// What connections may cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The most open connections.
    pub connections_max: usize,
    /// A member that leaves more than this unread is cut off.
    pub unsent_bytes_max: usize,
    /// A connection that has not logged on by then is closed.
    pub logon_timeout: Duration,
    /// After so many wrong passwords in a minute, an account is locked for that address.
    pub logon_failures_max: u32,
}

/// An instrument, and where it is matched.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listing {
    /// What the core needs to know.
    pub instrument: Instrument,
    /// Its name for people.
    pub name: String,
    /// Its issuer's name, if that is not its own.
    pub issuer: String,
    /// Its issuer's Legal Entity Identifier.
    pub issuer_lei: Option<ArrayString<20>>,
    /// Its partition, from 0.
    pub partition: u16,
    /// False only for a Xetra list that is read alone: it has no prices, so one stands in.
    pub has_reference: bool,
}

/// A firm, and who may log on for it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Member {
    /// What the core needs to know, its code included.
    pub firm: uncross_core::Member,
    /// Its name for people.
    pub name: String,
    /// Its Legal Entity Identifier.
    pub lei: Option<ArrayString<20>>,
    /// The country of the branch that is the member, or else of its head office.
    pub country: Option<ArrayString<2>>,
    /// Why the venue reports its transactions, if it does (TXR-2).
    pub transaction_reports: Option<crate::reporting::Mandate>,
    /// Its sessions, whose numbers are unique in the venue.
    pub sessions: Vec<Credential>,
    /// Its traders, whose numbers are unique in the venue.
    pub users: Vec<Credential>,
    /// The most requests a second, over all of its sessions.
    pub message_rate_max: Option<u32>,
    /// Where it may log on from. With none, anywhere.
    pub addresses: Vec<IpNet>,
}

/// A session or a user.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Credential {
    /// Its number on the wire.
    pub id: u32,
    /// Its password's hash.
    pub password_hash: PasswordHash,
    /// For a session that logs on over FIX and not over ETI, what it is for.
    pub fix: Option<FixRole>,
}

impl Credential {
    /// A session or a user.
    pub fn new(id: u32, password_hash: PasswordHash) -> Credential {
        Credential { id, password_hash, fix: None }
    }
}

impl Default for Config {
    fn default() -> Config {
        Config::new(Profile::default())
    }
}

impl Config {
    /// What an empty `venue.toml` with this profile means. It has no instruments or members.
    pub fn new(profile: Profile) -> Config {
        Config {
            profile,
            calendar: Calendar::default(),
            listen: (Ipv4Addr::LOCALHOST, 19042).into(),
            feed: Feed::default(),
            fix: Fix::default(),
            console: Console::default(),
            log_format: LogFormat::Text,
            transport: None,
            xdp: crate::Xdp::default(),
            durability: Durability::Disk,
            cluster: None,
            journal: crate::Journal::default(),
            snapshots: crate::Snapshots::default(),
            reporting: Default::default(),
            partitions: 1,
            capacity: Capacity::new(250_000, 16, 256),
            ring_slots: 8192,
            threads: Vec::new(),
            idle: None,
            limits: Limits {
                connections_max: 256,
                unsent_bytes_max: 16 << 20,
                logon_timeout: Duration::from_secs(10),
                logon_failures_max: 10,
            },
            segments: Segment::built_in(profile).into(),
            instruments: Vec::new(),
            members: Vec::new(),
        }
    }

    /// The segment of this name.
    pub fn segment(&self, name: &str) -> Option<&Segment> {
        self.segments.iter().find(|segment| segment.name == name)
    }

    /// [`Config::capacity`], with room for the partition's instruments and for all sessions, and
    /// for an eighth and four more of each, which can be added while the venue runs.
    pub fn capacity_of(&self, partition: u16) -> Capacity {
        let instruments = self.instruments.iter().filter(|listing| listing.partition == partition);
        let sessions: usize = self.members.iter().map(|member| member.sessions.len()).sum();
        let count = |count: usize| {
            let spare = (count + count / 8 + 4).min(Capacity::DEFINITIONS_MAX as usize);
            u32::try_from(count.max(spare)).unwrap_or(u32::MAX)
        };
        let sessions = count(sessions.max(self.members.len()));
        let mut capacity =
            self.capacity.union(Capacity::new(0, count(instruments.count()), sessions));
        capacity.special_orders = capacity.special_orders.min(capacity.orders);
        capacity
    }

    /// Lists a share in euros with no safeguards or minimums, under the next security id (from 1).
    /// The partitions take turns, and each has one product, numbered one higher.
    ///
    /// # Panics
    ///
    /// If there is no such segment, or the symbol is longer than 16 bytes.
    pub fn add_instrument(
        &mut self,
        symbol: &str,
        segment: &str,
        ticks: TickTable,
        reference: Price,
    ) -> &mut Listing {
        let place = self.instruments.len();
        let partition = (place % usize::from(self.partitions.max(1))) as u16;
        let security_id = self.instruments.last().map_or(1, |last| last.instrument.security_id + 1);
        let segment = self.segment(segment).expect("the segment is defined");
        let mut instrument = Instrument::new(security_id, segment.profile, ticks, reference);
        instrument.product_id = u32::from(partition) + 1;
        instrument.symbol = ArrayString::from(symbol).expect("the symbol fits");
        instrument.segment = ArrayString::from(&segment.name).expect("the segment's name fits");
        instrument.currency.push_str("EUR");
        instrument.auctions_only = segment.auctions_only();
        let (name, issuer_lei) = (String::new(), None);
        self.instruments.push(Listing {
            instrument,
            name,
            issuer: String::new(),
            issuer_lei,
            partition,
            has_reference: true,
        });
        &mut self.instruments[place]
    }

    /// Gives the member with this code, which is added if it is new, one more session and one
    /// more user. They get the next numbers and random passwords.
    ///
    /// # Panics
    ///
    /// If the code is longer than 5 bytes.
    pub fn add_login(&mut self, code: &str, name: &str) -> Result<Login, PasswordError> {
        let sessions = self.members.iter().flat_map(|member| &member.sessions);
        let session = sessions.map(|session| session.id + 1).max().unwrap_or(101);
        let users = self.members.iter().flat_map(|member| &member.users);
        let user = users.map(|user| user.id + 1).max().unwrap_or(1001);
        let (session_password, session_hash) = PasswordHash::generate()?;
        let (user_password, user_hash) = PasswordHash::generate()?;
        let known = self.members.iter().position(|member| member.firm.code.as_str() == code);
        let place = known.unwrap_or_else(|| {
            let mut member = Member { name: name.to_owned(), ..Member::default() };
            member.firm.code = ArrayString::from(code).expect("the code fits");
            self.members.push(member);
            self.members.len() - 1
        });
        self.members[place].sessions.push(Credential::new(session, session_hash));
        self.members[place].users.push(Credential::new(user, user_hash));
        let (address, member) = (self.listen, code.to_owned());
        let gateways = Vec::new();
        Ok(Login { address, gateways, member, session, session_password, user, user_password })
    }
}
