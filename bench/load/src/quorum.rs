//! A cluster on this host beside a single venue with `disk`, and how long a failover takes.

use std::fmt;
use std::path::Path;
use std::time::{Duration, Instant};

use serde::Serialize;
use uncross_client::{Client, Fate, Progress, Report, Security, Session};
use uncross_config::{Config, Durability, Login};
use uncross_core::{Condition, Side, Terms};

use crate::drive::{Pace, drive_part};
use crate::flow::TICK;
use crate::layout::Layout;
use crate::member::{Member, logon};
use crate::results::ratio;
use crate::run::{Folder, SEED, configure, on_core};
use crate::series::Series;
use crate::stand::Stand;
use crate::{
    Conditions, DEFAULT_DURATION, Error, LocalCluster, Percentiles, Settings, generator, median,
};

/// The two take turns for so long.
const SLICE: Duration = Duration::from_millis(500);
const KILLS: usize = 5;
/// While a leader is killed, a member sends an order so often.
const ORDER_PAUSE: Duration = Duration::from_millis(1);
const PATIENCE: Duration = Duration::from_secs(60);

/// What a run of [`run_quorum`] found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct QuorumResults {
    /// The nodes, all on this host.
    pub replicas: u8,
    /// The requests a second that the single venue answered, in its median slice.
    pub disk_per_second: u64,
    /// The same for the cluster.
    pub quorum_per_second: u64,
    /// The same, counting the time until the followers had done all their work too.
    pub sustained_per_second: u64,
    /// The median of the slices' ratios, of the cluster's answers a second to the single venue's.
    pub quorum_to_disk: f64,
    /// The same for what is sustained.
    pub sustained_to_disk: f64,
    /// The single venue's answer times. They mean most at a set rate.
    pub disk_latency_ns: Percentiles,
    /// The cluster's.
    pub quorum_latency_ns: Percentiles,
    /// The time that a request takes of the leader's threads together.
    pub leader_cpu_ns: u64,
    /// And of the busiest follower's.
    pub follower_cpu_ns: u64,
    /// What it takes of each node's disk.
    pub journal_bytes: u64,
    /// For each `kill -9` of the leader: until the member had its next order accepted.
    pub failovers_ms: Vec<u64>,
    /// The state that all nodes ended with.
    pub state_hash: String,
    /// The single venue's. The nodes are unpinned, and park.
    #[serde(flatten)]
    pub conditions: Conditions,
}

/// Gives a single venue and a cluster the same requests in turn, and then kills leaders. `program`
/// is `uncross`.
pub fn run_quorum(
    settings: &Settings,
    (program, replicas): (&Path, u8),
    note: &mut dyn FnMut(&str),
) -> Result<QuorumResults, Error> {
    let settings = &Settings { durability: Some(Durability::Disk), ..settings.clone() };
    let (layout, folder) = (Layout::of_this_host(), Folder::new(settings.folder.as_deref())?);
    let (flow, single) = (generator::flow(SEED), Folder::beside(&folder)?);
    let (mut config, mut login) = configure(settings, &flow, &layout)?;
    (config.threads, config.idle) = Default::default();
    let cluster = LocalCluster::plan(&mut config, replicas)?;
    (login.address, login.gateways) = (config.listen, cluster.gateways(|it| it.eti));
    config.write(&folder.path).and_then(|()| login.write(&folder.path))?;
    let mut nodes = LocalCluster::start(program, &folder.path, cluster)?;
    let mut stand = Stand::start(settings, generator::flow(SEED), (&layout, &single.path), note)?;
    let conditions = Conditions::of(&stand.venue, (&stand.config, &layout, &single));

    note(&format!("driving a single venue and {replicas} nodes in turn"));
    let securities = config.instruments.iter().map(|it| (&it.instrument).into()).collect();
    let mut member =
        Member::new(Client::connect_any(&login.gateways[0], &logon(&login))?, securities);
    let (mut requests, mut rates) = (flow.requests.peekable(), Vec::new());
    let (mut disk, mut quorum) = (Series::default(), Series::default());
    let slices = settings.duration.unwrap_or(DEFAULT_DURATION).div_duration_f64(SLICE).ceil();
    let pace = Pace::new(settings.rate, Some(SLICE), &settings.stop);
    let (leader, mut cpu_ns, mut sent) = (nodes.leader()?.id, [0; 2], 0);
    for _ in 0..slices as u64 {
        member.number_afresh();
        let before = nodes.cpu_ns(leader);
        let slice = drive_part(&mut member, &mut requests, &pace)?;
        let all = slice.elapsed + nodes.rest()?;
        let after = nodes.cpu_ns(leader);
        cpu_ns = [0, 1].map(|role| cpu_ns[role] + after[role].saturating_sub(before[role]));
        sent += slice.sent;
        let same = Pace { count: slice.sent, duration: None, ..pace };
        let ((alone, _), _) = on_core(layout.client_core, || stand.slice(&mut disk, &same))?;
        rates.push([
            alone.per_second(),
            slice.per_second(),
            (slice.answered as f64 / all.as_secs_f64()) as u64,
        ]);
        quorum.add(&slice);
    }
    let (_, summary) = stand.finish()?;
    member.log_out()?.check(summary.totals.trades, summary.totals.traded_quantity)?;

    let kills = if replicas < 3 { 0 } else { KILLS };
    note(&format!("killing the leader {kills} times"));
    let failovers_ms =
        (0..kills).map(|_| fail_over(&mut nodes, &config, &login)).collect::<Result<_, _>>()?;
    let (state_hash, sent) = (nodes.stop()?, sent.max(1));
    let journal = folder.path.join(format!("node-{leader}/journal/partition-0")).read_dir();
    let files = journal.map_err(Error::host("measure the journal"))?.flatten();
    let journal_bytes = files.flat_map(|it| it.metadata()).map(|it| it.len()).sum::<u64>() / sent;
    let middle = |place: usize| median(rates.iter().map(|it| it[place]));
    let to_disk =
        |place: usize| ratio(median(rates.iter().map(|it| 1000 * it[place] / it[0].max(1))), 1000);
    Ok(QuorumResults {
        replicas,
        disk_per_second: middle(0),
        quorum_per_second: middle(1),
        sustained_per_second: middle(2),
        quorum_to_disk: to_disk(1),
        sustained_to_disk: to_disk(2),
        disk_latency_ns: Percentiles::of(&disk.total.latency_ns),
        quorum_latency_ns: Percentiles::of(&quorum.total.latency_ns),
        failovers_ms,
        leader_cpu_ns: cpu_ns[0] / sent,
        follower_cpu_ns: cpu_ns[1] / sent,
        journal_bytes,
        state_hash,
        conditions,
    })
}

/// Kills the leader under a member that keeps sending, and starts it again afterwards.
fn fail_over(nodes: &mut LocalCluster, config: &Config, login: &Login) -> Result<u64, Error> {
    // The member has had all so far, so that it need not ask for the whole day.
    let mut session =
        Session::connect_any(&login.gateways[0], &logon(login), &[], Progress::from_now())?;
    let (security, mut terms) =
        (Security::from(&config.instruments[0].instrument), Terms::new(1, Some(TICK)));
    terms.condition = Some(Condition::Ioc);
    let (mut killed, mut is_back, began) = (None::<(u32, Instant)>, false, Instant::now());
    nodes.rest()?;
    for sent in 0.. {
        session.client().map(|it| it.enter(security, None, Side::Buy, &terms)).transpose()?;
        if sent == 100 {
            let leader = nodes.leader()?.id;
            session.client().map(Client::flush).transpose()?;
            killed = Some((leader, Instant::now()));
            nodes.kill(leader);
        }
        while let Some(report) = session.wait(ORDER_PAUSE)? {
            match (report, killed) {
                (Report::Reconnected, _) => is_back = killed.is_some(),
                (Report::InFlight(it), _) if it.fate == Fate::NotDone => {
                    session.client().map(|client| client.send_again(&it)).transpose()?;
                }
                (Report::Order(it), Some((id, at))) if is_back && it.request.is_some() => {
                    let failover = at.elapsed();
                    session.log_out()?;
                    return nodes.restart(id).map(|()| failover.as_millis() as u64);
                }
                _ => {}
            }
        }
        if began.elapsed() > PATIENCE {
            break;
        }
    }
    Err(Error::Check(format!("trading had not resumed after {PATIENCE:?}")))
}

impl fmt::Display for QuorumResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:32}{:>12}{:>10}{:>12}{:>12}", "", "a second", "ratio", "p50 µs", "p99 µs")?;
        let nodes = format!("quorum, {} nodes on this host", self.replicas);
        for (name, rate, ratio, times) in [
            ("disk, one venue", self.disk_per_second, 1.0, &self.disk_latency_ns),
            (&nodes, self.quorum_per_second, self.quorum_to_disk, &self.quorum_latency_ns),
        ] {
            writeln!(
                f,
                "{name:32}{rate:>12}{ratio:>10.2}{:>12}{:>12}",
                times.p50 / 1000,
                times.p99 / 1000
            )?;
        }
        writeln!(
            f,
            "{:32}{:>12}{:>10.2}",
            "  until the followers rest", self.sustained_per_second, self.sustained_to_disk
        )?;
        let Self { leader_cpu_ns, follower_cpu_ns, journal_bytes, .. } = self;
        write!(f, "\na request takes {leader_cpu_ns} ns of the leader, {follower_cpu_ns} ns of ")?;
        writeln!(f, "a follower, and {journal_bytes} bytes of each journal")?;
        if !self.failovers_ms.is_empty() {
            let all = Vec::from_iter(self.failovers_ms.iter().map(u64::to_string)).join(", ");
            writeln!(f, "from kill -9 of the leader to the next accepted order: {all} ms")?;
        }
        write!(f, "all nodes ended with the state hash {}\n\n{}", self.state_hash, self.conditions)
    }
}
