//! Three nodes in network namespaces go through seeded rounds of faults, under load.
//! `UNCROSS_ROUNDS` says how many, and `UNCROSS_SEED` which.

use std::net::SocketAddr;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use uncross_client::Security;
use uncross_config::cluster::{Cluster, Node};
use uncross_config::{Config, Durability, FixRole, Segment};
use uncross_core::{Price, TickTable};
use uncross_venue::cluster::found;

use super::members::{Audience, Floor};
use super::network::{MEMBERS, Network, address};
use super::nodes::Nodes;
use crate::trader::{Trader, count_trades};
use crate::venue::{PATIENCE, Venue};

const NODES: [u32; 3] = [1, 2, 3];

/// What befalls the leader, or now and then another node.
#[derive(Clone, Copy, Debug)]
enum Fault {
    Kill,
    /// With an empty disk afterwards.
    Wipe,
    KillOthers,
    KillAll,
    Stop,
    Pause,
    Isolate,
    /// It hears no other node, and is heard.
    Deafen,
    Mute,
    /// One way of one link.
    Cut,
    /// On all links, the members' too.
    Loss,
    /// The same, and the node is killed.
    LossAndKill,
}

const FAULTS: [Fault; 12] = {
    use Fault::*;
    [Kill, Wipe, KillOthers, KillAll, Stop, Pause, Isolate, Deafen, Mute, Cut, Loss, LossAndKill]
};

struct Stage<'a> {
    nodes: Nodes<'a>,
    network: &'a Network,
    floor: &'a Floor,
    random: Rng,
    began: Instant,
}

impl Stage<'_> {
    fn play(&mut self, fault: Fault) {
        let Stage { nodes, network, floor, random, began } = self;
        let (leader, gateways) = (nodes.leader(0), nodes.gateways(0));
        let node = if random.u8(..5) > 0 { leader } else { random.u32(1..=3) };
        let others = NODES.into_iter().filter(|it| *it != node);
        let duration = Duration::from_millis(random.u64(100..2500));
        print!("{:6.1} s  ", began.elapsed().as_secs_f64());
        println!("{fault:?} of node {node} for {duration:?}, while {leader} leads");
        match fault {
            Fault::Kill | Fault::Wipe => nodes.kill(node),
            Fault::KillOthers => others.for_each(|it| nodes.kill(it)),
            Fault::KillAll => NODES.into_iter().for_each(|it| nodes.kill(it)),
            Fault::Stop => drop(nodes.stop(&[node])),
            Fault::Pause => nodes.signal(node, libc::SIGSTOP),
            Fault::Isolate => others.for_each(|it| {
                network.lose(it, node, 100);
                network.lose(node, it, 100);
            }),
            Fault::Deafen => others.for_each(|it| network.lose(it, node, 100)),
            Fault::Mute => others.for_each(|it| network.lose(node, it, 100)),
            Fault::Cut => network.lose(node, node % 3 + 1, 100),
            Fault::Loss | Fault::LossAndKill => {
                let percent = random.u8(2..20);
                for from in MEMBERS..=3 {
                    (MEMBERS..=3).for_each(|to| network.lose(from, to, percent));
                }
            }
        }
        floor.is_calm.store(true, Relaxed);
        match fault {
            Fault::KillOthers | Fault::Isolate | Fault::Deafen | Fault::Mute => {
                *floor.minority.lock().unwrap() =
                    Some((gateways[node as usize - 1], Instant::now()));
            }
            Fault::LossAndKill => nodes.kill(node),
            // It may have voted, so the election must be over before it forgets that.
            Fault::Wipe => _ = (nodes.leader(0), nodes.wipe(node)),
            _ => {}
        }
        thread::sleep(duration);
        *floor.minority.lock().unwrap() = None;
        network.heal();
        NODES.into_iter().for_each(|it| nodes.serve(it));
        nodes.signal(node, libc::SIGCONT);
        nodes.wait(|all| all.iter().all(|it| it.votes()).then_some(()));
    }

    /// Until each member is answered again, and then for a while at full speed.
    fn see_trading(&mut self, has_failed: impl Fn() -> bool) {
        let began = Instant::now();
        for answers in &self.floor.answers {
            let goal = answers.load(Relaxed) + 20;
            while answers.load(Relaxed) < goal {
                assert!(!has_failed() && began.elapsed() < PATIENCE, "trading has not resumed");
                thread::sleep(Duration::from_millis(10));
            }
        }
        self.floor.is_calm.store(false, Relaxed);
        thread::sleep(Duration::from_millis(self.random.u64(50..300)));
    }
}

#[test]
#[ignore = "needs root, ip, nsenter and nft"]
fn kills_pauses_partitions_and_loss_cost_nothing_that_was_acknowledged() {
    // A thread of its own, as it never leaves its namespace.
    thread::spawn(run).join().unwrap();
}

fn run() {
    let setting = |name, usual| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let (rounds, seed) = (setting("UNCROSS_ROUNDS", FAULTS.len()), setting("UNCROSS_SEED", 1));
    let (venue, fix) = Venue::of(1, Durability::Disk, |config| {
        (config.journal.segment_bytes, config.snapshots.commands) = (256 << 10, 2000);
        (config.feed.port, config.feed.ttl) = (Some(59001), 1);
        let ticks = TickTable::fixed(Price::whole(1)).unwrap();
        let third = config.add_instrument("THREE", Segment::ALWAYS_OPEN, ticks, Price::whole(100));
        third.instrument.interruption_ns = 1_000_000;
        config.add_fix_login("ALPHA", FixRole::Trading).unwrap()
    });
    let cluster = Cluster::new(NODES.map(|id| Node::at(id, 0, (address(id), 19000).into())).into());
    let first = found(venue.folder.path(), &cluster).unwrap().remove(0);
    let mut feed = Config::load(&first).unwrap().feed_addresses().unwrap();
    feed.interface = address(MEMBERS);

    let (network, floor, listed) = (&Network::new(3), &Floor::default(), &venue.securities);
    let (nodes, random) = (Nodes::start(&venue, Some(network)), Rng::with_seed(seed as u64));
    let mut stage = Stage { nodes, network, floor, random, began: Instant::now() };
    stage.nodes.leader(0);
    let [eti, fix_nodes] = [cluster.gateways(|it| it.eti), cluster.gateways(|it| it.fix)];
    let mut traders = [0, 1].map(|it| Trader::new((2 * seed + it) as u64, venue.logon(it)));
    let (mut audience, end) = (Audience::default(), &OnceLock::<(u64, Instant)>::new());
    let has_all = |audience: &Audience| {
        let volume: u64 = audience.listener.books().map(|it| it.1.statistics().volume).sum();
        end.get().is_some_and(|(traded, limit)| volume == *traded || Instant::now() > *limit)
    };
    let summary = thread::scope(|scope| {
        let listening = scope.spawn(|| audience.listen(feed, has_all));
        let played = catch_unwind(AssertUnwindSafe(|| {
            let on_fix = scope.spawn(|| floor.trade_fix(&fix, &fix_nodes[0]));
            let play = |has_failed: &dyn Fn() -> bool| {
                let mut faults = Vec::new();
                for _ in 0..rounds {
                    if faults.is_empty() {
                        faults = FAULTS.to_vec();
                        stage.random.shuffle(&mut faults);
                    }
                    stage.see_trading(has_failed);
                    stage.play(faults.pop().unwrap());
                }
                stage.see_trading(has_failed);
            };
            under_load(floor, (&mut traders, &eti[0], listed), || on_fix.is_finished(), play);
            let (fix_orders, fix_trades) = on_fix.join().unwrap();
            venue.wait_for_reopening();
            traders.iter_mut().for_each(|it| _ = it.recover(&eti[0]).log_out().unwrap());
            let orders = fix_orders + traders.iter().map(Trader::orders).sum::<usize>();
            let sides: u64 = traders.iter().flat_map(|it| it.fills.values()).map(|it| it.1).sum();
            (orders, fix_trades + count_trades(&traders, listed), fix_trades as u64 + sides / 2)
        }));
        let patience = if played.is_ok() { PATIENCE } else { Duration::ZERO };
        end.set((played.as_ref().map_or(0, |it| it.2), Instant::now() + patience)).unwrap();
        listening.join().unwrap();
        played.unwrap_or_else(|panic| resume_unwind(panic))
    });

    let ((orders, trades, traded), stopped) = (summary, stage.nodes.stop_group(0));
    assert!(stopped["orders"] == orders && stopped["trades"] == trades, "{summary:?}: {stopped}");
    assert_eq!(venue.json("journal replay", 0)["state_hash"], stopped["state_hash"]);
    check_feed(&audience, &traders, traded);
    let ([done, not_done], tempted) = (&floor.fates, floor.tempted.load(Relaxed));
    let logs = NODES.map(|id| stage.nodes.log(id)).concat();
    assert!(!logs.contains("panicked") && !logs.contains("state is not"), "{logs}");
    assert!(rounds < FAULTS.len() || tempted > 0 && logs.contains("caught up from a snapshot"));
    println!(
        "{rounds} rounds: {orders} orders, {trades} trades, {} heard on the feed; of the requests in \
         flight {done:?} were done and {not_done:?} not; {tempted} went to a minority",
        audience.trades.len()
    );
}

/// Has the ETI members trade while `play` runs, which is given a way to ask if any member has failed.
fn under_load(
    floor: &Floor,
    (traders, nodes, listed): (&mut [Trader; 2], &[SocketAddr], &[Security]),
    has_other_failed: impl Fn() -> bool,
    play: impl FnOnce(&dyn Fn() -> bool),
) {
    thread::scope(|scope| {
        let trade = |trader| scope.spawn(move || floor.trade(trader, nodes, listed));
        let threads = Vec::from_iter(traders.iter_mut().enumerate().map(trade));
        let has_failed = || has_other_failed() || threads.iter().any(|it| it.is_finished());
        let played = catch_unwind(AssertUnwindSafe(|| play(&has_failed)));
        floor.is_closing.store(true, Relaxed);
        played.unwrap_or_else(|panic| resume_unwind(panic));
    });
}

/// Each published trade is the members' own, and the listener has found its way to the end.
fn check_feed(audience: &Audience, traders: &[Trader; 2], traded: u64) {
    let volume: u64 = audience.listener.books().map(|it| it.1.statistics().volume).sum();
    assert_eq!(volume, traded);
    let is_known = |id: u64| traders[0].fills.keys().any(|it| it.0 == id);
    let known = Vec::from_iter(audience.listener.books().map(|it| it.0).filter(|it| is_known(*it)));
    for (&(security_id, number), published) in &audience.trades {
        let told = traders.iter().find_map(|it| it.fills.get(&(security_id, number, true)));
        // The FIX member's are all alike, and the volume has counted them.
        let usual = (!known.contains(&security_id)).then_some((Price::whole(100), 1));
        let (price, quantity) = told.copied().or(usual).expect("a published trade is lost");
        let quantity = published.1.map(|_| quantity as i64 * 10_000);
        assert_eq!(*published, (price.raw(), quantity), "trade {number} of {security_id}");
    }
}
