//! FIX: its recovery, and its place among the agents.

mod agent;
mod link;
mod recovery;
mod store;

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use uncross_config::{Config, Durability, FixRole};
use uncross_core::SessionId;
use uncross_fix::{Directory, Gateway, Login};
use uncross_journal::Record;
use uncross_replication::Mandate;
use uncross_runtime::{Clock, Idle, Thread, Waker};
use uncross_transport::{Kind, Limits};

use self::agent::{Agent, Parts};
use self::link::{Lane, Memorist, Records};
pub(crate) use self::link::{MatcherEnd, Memories};
pub(crate) use self::recovery::Recovering;
use self::store::FileStore;
use crate::guard::Guard;
use crate::link::Ending;
use crate::metrics::GatewayMeter;
use crate::notice::Log;
use crate::roster::{Edition, Watch};
use crate::start::Opened;
use crate::tcp::{self, Tcp};
use crate::{Error, Observer};

/// Some hundreds of orders.
const INBOX_BYTES: usize = 8 * uncross_fix::MESSAGE_BYTES_MAX;

/// FIX, recovered up to the journal's end, and listening.
pub(crate) struct Fix {
    address: SocketAddr,
    tcp: Tcp,
    gateway: Gateway<FileStore>,
    watch: Watch,
    path: PathBuf,
    host: Clock,
    /// How many records of its start each partition has.
    seen: Vec<usize>,
    lanes: Vec<Lane>,
    memorist: Memorist,
}

fn failure(path: &std::path::Path) -> impl FnOnce(io::Error) -> Error + '_ {
    move |cause| Error::FixStore { path: path.to_owned(), cause }
}

fn show(gateway: &mut Gateway<FileStore>, partition: u16, record: &Record, now_ns: u64) {
    match record {
        Record::Command { sequence, time_ns, command } => {
            gateway.command(partition, *sequence, *time_ns, command);
        }
        Record::Event(event) => gateway.event(partition, event, now_ns),
        _ => {}
    }
}

impl Fix {
    /// The journal is locked, and has no new command yet. FIX must be on.
    pub(crate) fn new(
        mut recovering: Recovering,
        (config, guard): (&Config, &Guard),
        partitions: &[Opened],
        mandate: Option<Mandate>,
    ) -> Result<Fix, Error> {
        let (tcp, address) = listen(config)?;
        let mut watch = guard.board.watch();
        let edition = watch.news().expect("a new watch has news");
        if mandate.is_some() {
            let (directory, logins) = served(&edition);
            recovering.gateway.redefine(directory, logins);
        }
        let engines: Vec<_> = partitions.iter().map(|open| &open.partition.engine).collect();
        recovering.finish(&engines, mandate)?;
        let Recovering { gateway, path, host, memorist, .. } = recovering;
        let (seen, lanes) = (vec![0; config.hosted().start.into()], Vec::new());
        Ok(Fix { address, tcp, gateway, watch, path, host, seen, lanes, memorist })
    }

    /// Takes up the next partition as its start has left it, and gives its matcher's end.
    pub(crate) fn join(&mut self, open: &Opened, slots: usize, matcher: Waker) -> MatcherEnd {
        let (number, now_ns) = (open.partition.number, self.host.now_ns());
        let records = open.recorder.unshown.as_ref().expect("with FIX the records are observed");
        records.iter().for_each(|record| show(&mut self.gateway, number, record, now_ns));
        self.gateway.open_market(number, &open.partition.engine, open.public.clone());
        let (lane, end) = link::lane(slots, matcher);
        self.seen.push(records.len());
        self.lanes.push(lane);
        end
    }

    /// Gives where it listens and its thread, and adds it to the observer.
    pub(crate) fn wire(
        self,
        (config, guard): (&Config, &Guard),
        observer: &mut Option<Observer>,
        log: Log,
        ending: Arc<Ending>,
        meter: GatewayMeter,
    ) -> Result<(SocketAddr, Thread), Error> {
        let Fix { address, tcp, gateway, watch, path, host, seen, lanes, memorist } = self;
        let thread = Thread::new("fix", None, Some(Idle::Park));
        let mut thread = thread.map_err(Error::host("make a thread"))?;
        let (records, tap) = Records::tap(seen, thread.waker(), ending.clone(), observer.take());
        *observer = Some(tap);
        let mut door = guard.door(thread.waker(), config.limits.connections_max);
        door.is_for_fix = true;
        let (shares, limits) = (guard.shares(), config.limits);
        let parts = Parts {
            tcp,
            gateway,
            watch,
            path,
            host,
            lanes,
            first: config.hosted().start,
            records,
            door,
            shares,
            meter,
            memorist,
        };
        thread.add(Agent::new(parts, limits, log, ending));
        Ok((address, thread))
    }
}

/// Readies a single venue's store for a cluster. It may have been another cluster's.
pub(crate) fn unstamp(folder: &std::path::Path) -> Result<(), Error> {
    let path = store::path(folder);
    let (mut store, _) = FileStore::open(&path, Durability::Disk).map_err(failure(&path))?;
    store.stamp = 0;
    store.vouch().map_err(failure(&path))
}

pub(crate) fn listen(config: &Config) -> Result<(Tcp, SocketAddr), Error> {
    let address = config.fix_address().expect("FIX is on");
    let limits =
        Limits { connections_max: config.limits.connections_max, inbox_bytes: INBOX_BYTES };
    if let Some(tcp) = tcp::simulated(address, limits)? {
        return Ok((tcp, address));
    }
    let listening = uncross_transport::listen(address).and_then(|listener| {
        let tcp = uncross_transport::Tcp::new(Kind::Mio, &listener, limits)?;
        Ok((tcp::real(tcp), listener.local_addr()?))
    });
    listening.map_err(|cause| Error::Listen { address, cause })
}

/// What a gateway needs of a roster.
fn served(Edition { roster, throttles, .. }: &Edition) -> (Directory, Vec<Login>) {
    let (instruments, sessions) = (&roster.reference.instruments, &roster.reference.sessions);
    let ids: &HashMap<_, _> =
        &sessions.iter().map(|it| it.number).zip((0..).map(SessionId)).collect();
    let logins = roster.members().flat_map(|(member_id, member)| {
        member.sessions.iter().filter_map(move |session| {
            let (role, users) = (session.fix?, member.users.iter().map(|user| user.id));
            let mut login = Login::new(ids[&session.id], users.collect());
            login.drop_copy = role == FixRole::DropCopy;
            login.throttle = throttles[member_id.0 as usize].clone();
            Some(login)
        })
    });
    let mut directory = Directory::new(instruments.clone(), sessions.clone());
    directory.is_partial = roster.elsewhere.as_ref().is_some_and(|it| !it.is_empty());
    (directory, logins.collect())
}
