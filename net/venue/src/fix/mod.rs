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
use uncross_fix::{Acceptor, Dictionary, Directory, Gateway, Login};
use uncross_journal::Record;
use uncross_runtime::{Clock, Idle, Thread, Waker};
use uncross_transport::{Kind, Limits};

use self::agent::{Agent, Parts};
use self::link::{Lane, Memorist, Records};
pub(crate) use self::link::{MatcherEnd, Memories};
use self::store::FileStore;
use crate::guard::Guard;
use crate::link::Ending;
use crate::metrics::GatewayMeter;
use crate::notice::Log;
use crate::roster::{Edition, Watch};
use crate::start::{Opened, Recovered, Start};
use crate::tcp::{self, Tcp};
use crate::{Error, Notice, Observer};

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
    /// For the thread that takes snapshots.
    pub memories: Option<Memories>,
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
    /// `None` if FIX is off. The journal is locked, and has no new command yet.
    pub(crate) fn recover(
        start: &mut Start,
        Recovered { partitions, .. }: &mut Recovered,
        guard: &Guard,
    ) -> Result<Option<Fix>, Error> {
        let (config, host, path) = (start.config, Clock::new(), store::path(start.folder));
        let Some((tcp, address)) = listen(config)? else { return Ok(None) };
        let opened = FileStore::open(&path, config.durability == Durability::Disk);
        let (store, cut) = opened.map_err(failure(&path))?;
        if cut > 0 {
            let text = format!("{} ended in {cut} bytes of an unfinished write", path.display());
            (start.notify)(Notice::Fix(text));
        }
        let published = path.with_file_name("uncross-fix44.xml");
        uncross_os::fs::write(&published, uncross_fix::DICTIONARY).map_err(failure(&published))?;
        let timeout_ns = config.limits.logon_timeout.as_nanos().try_into().unwrap_or(u64::MAX);
        let acceptor = Acceptor::new(&config.fix.comp_id, Dictionary::venue(), timeout_ns, store);
        let mut watch = guard.board.watch();
        let (directory, logins) = served(&watch.news().expect("a new watch has news"));
        let offset_ns = start.clock.now_ns().wrapping_sub(host.now_ns());
        let mut gateway = Gateway::new(acceptor, directory, logins, offset_ns);
        let remembered_ns =
            recovery::recover(&mut gateway, (start, partitions), (&path, host.now_ns()))?;
        let (memories, memorist) = link::memories(remembered_ns);
        let (seen, lanes) = (Vec::new(), Vec::new());
        let memories = Some(memories);
        Ok(Some(Fix { address, tcp, gateway, watch, path, host, seen, lanes, memories, memorist }))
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
        let Fix { address, tcp, gateway, watch, path, host, seen, lanes, memorist, .. } = self;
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

fn listen(config: &Config) -> Result<Option<(Tcp, SocketAddr)>, Error> {
    let Some(address) = config.fix_address() else { return Ok(None) };
    let limits =
        Limits { connections_max: config.limits.connections_max, inbox_bytes: INBOX_BYTES };
    if let Some(tcp) = tcp::simulated(address, limits)? {
        return Ok(Some((tcp, address)));
    }
    let listening = uncross_transport::listen(address).and_then(|listener| {
        let tcp = uncross_transport::Tcp::new(Kind::Mio, &listener, limits)?;
        Ok(Some((tcp::real(tcp), listener.local_addr()?)))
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
    (Directory::new(instruments.clone(), sessions.clone()), logins.collect())
}
