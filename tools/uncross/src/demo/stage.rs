//! Starts the demo's venue and logs its members on, in time for the opening auction.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};
use std::{fs, io};

use anyhow::Context;
use uncross_bench::LocalCluster;
use uncross_config::cluster::Node;
use uncross_config::{ConsoleRole, ConsoleUser, Password, Transport};
use uncross_console::Listener;
use uncross_venue::{Clock, LocalNetwork, Notice, Options, Venue};

use super::fix::FixMember;
use super::host::{Host, Places};
use super::market::{Market, ROSE};
use super::members::Member;
use super::replicas::Replicas;
use crate::output;

/// The time first allowed for the start, and the most.
const LEAD_IN: Duration = Duration::from_millis(400);
const CLUSTER_LEAD_IN: Duration = Duration::from_secs(2);
const LEAD_IN_MAX: Duration = Duration::from_secs(30);

/// What kind of venue to start.
#[derive(Clone, Copy)]
pub(super) struct Setup<'a> {
    pub(super) transport: Option<Transport>,
    pub(super) network: &'a LocalNetwork,
    pub(super) replicas: Option<u8>,
    pub(super) kills_leader: bool,
}

pub(super) struct Stage {
    pub(super) market: Market,
    pub(super) clock: Clock,
    /// They are dropped before the venue, which would wait for them.
    pub(super) members: Vec<Member>,
    pub(super) fix_member: FixMember,
    pub(super) passwords: Passwords,
    pub(super) host: Host,
    pub(super) places: Places,
}

type Passwords = Vec<(ConsoleRole, Password)>;

impl Stage {
    /// A venue in this empty folder. The schedule is fixed before the start, so a start that
    /// outlasts pre-trading is done again with more time.
    pub(super) fn set(
        folder: &Path,
        setup: Setup,
        length: Duration,
        interrupted: &AtomicBool,
    ) -> anyhow::Result<Stage> {
        let mut lead_in = if setup.replicas.is_some() { CLUSTER_LEAD_IN } else { LEAD_IN };
        loop {
            let (began, (notified, notices)) = (Instant::now(), mpsc::channel());
            let stage = Stage::start(folder, setup, (lead_in, length), notified)?;
            lead_in = began.elapsed() * 2;
            let is_late = stage.market.has_opened_at(stage.clock.now_ns());
            if !is_late || lead_in > LEAD_IN_MAX || interrupted.load(Ordering::Relaxed) {
                notices.try_iter().for_each(|notice| output::note(format_args!("note: {notice}")));
                return Ok(stage);
            }
            drop(stage);
            empty(folder)?;
        }
    }

    fn start(
        folder: &Path,
        setup: Setup,
        (lead_in, length): (Duration, Duration),
        notified: Sender<Notice>,
    ) -> anyhow::Result<Stage> {
        let clock = Clock::new();
        let mut market = Market::new(clock.now_ns(), lead_in, length)?;
        market.config.transport = setup.transport;
        let passwords = ConsoleUser::write_examples(folder)?;
        let (host, places) = match setup.replicas {
            None => single(folder, &mut market, (setup.network, clock), notified)?,
            Some(replicas) => cluster(folder, &mut market, replicas, setup.kills_leader)?,
        };
        let fix = match &host {
            Host::Cluster(replicas) => replicas.nodes.cluster.gateways(|it| it.fix).remove(0),
            Host::Single(..) => vec![places.fix],
        };
        let symbol = market.config.instruments[ROSE].instrument.symbol;
        let fix_member = FixMember::log_on(&market.fix_login, fix, &symbol)?;
        let mut members = Vec::new();
        for login in &mut market.logins {
            login.address = places.eti;
            members.push(setup.network.as_member(|| Member::log_on(login))??);
        }
        Ok(Stage { market, clock, members, fix_member, passwords, host, places })
    }
}

fn single(
    folder: &Path,
    market: &mut Market,
    (network, clock): (&LocalNetwork, Clock),
    notified: Sender<Notice>,
) -> anyhow::Result<(Host, Places)> {
    network.place(&mut market.config);
    let (mut options, (observed, records)) = (Options::default(), mpsc::channel());
    options.clock = clock;
    options.notify = Some(Box::new(move |notice| drop(notified.send(notice))));
    options.observer = Some(Box::new(move |_, record| drop(observed.send(record.clone()))));
    let venue = Venue::start(folder, &market.config, options)?;
    let listener = Listener::bind(&market.config)?.context("the venue has no console")?;
    let console = listener.serve(folder, &market.config, &venue)?;
    let places = Places {
        eti: venue.address(),
        fix: venue.fix_address().context("the venue has no FIX")?,
        feed: network.feed(venue.feed().context("the venue has no feed")?),
        console: console.address(),
        transport: venue.transport().name(),
        xdp: venue.xdp().cloned(),
    };

    // The files name the ports that the venue has found free.
    (market.config.listen, market.config.fix.listen) = (places.eti, Some(places.fix));
    market.config.feed.port = Some(places.feed.port);
    network.displace(&mut market.config);
    write(folder, market, places.fix)?;
    Ok((Host::Single((console, venue).into(), records), places))
}

fn cluster(
    folder: &Path,
    market: &mut Market,
    replicas: u8,
    kills: bool,
) -> anyhow::Result<(Host, Places)> {
    let cluster = LocalCluster::plan(&mut market.config, replicas)?;
    market.logins.iter_mut().for_each(|login| login.gateways = cluster.gateways(|it| it.eti));
    write(folder, market, cluster.own.fix)?;
    let program = std::env::current_exe().context("cannot find this program")?;
    let nodes = LocalCluster::start(&program, folder, cluster)?;
    let Node { eti, fix, console, .. } = nodes.leader()?;
    let feed = market.config.feed_addresses().context("the venue has no feed")?;
    let transport = market.config.transport.map_or("auto", Transport::name);
    let places = Places { eti, fix, feed, console, transport, xdp: None };
    Ok((Host::Cluster(Replicas::new(nodes, kills)?.into()), places))
}

fn write(folder: &Path, market: &mut Market, fix: SocketAddr) -> anyhow::Result<()> {
    market.config.write(folder)?;
    super::paperwork::write(&market.config, folder)?;
    market.fix_login.address = fix;
    market.fix_login.write(folder)?;
    for login in &mut market.logins {
        login.address = market.config.listen;
        login.write(folder)?;
    }
    Ok(())
}

/// Empties the folder again, once its venue has stopped.
pub(super) fn empty(folder: &Path) -> io::Result<()> {
    fs::read_dir(folder)?.try_for_each(|entry| match entry?.path() {
        path if path.is_dir() => fs::remove_dir_all(path),
        path => fs::remove_file(path),
    })
}
