//! Makes the agents, joins them by rings, and gives each its thread. No thread of theirs starts.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use uncross_config::{Agent, Config, Durability, Idle, Transport};
use uncross_core::Engine;
use uncross_runtime::{self as runtime, Clock, Waker};

use crate::cluster::Succession;
use crate::control::unfinished::Change;
use crate::control::{Control, Panel};
use crate::fix::{Fix, Recovering};
use crate::guard::{Guard, Ledger};
use crate::layout::{self, Crew};
use crate::link::{self, Ending};
use crate::matcher::Matcher;
use crate::metrics::{Meters, Metrics, Protocol};
use crate::network::feed::Feed;
use crate::network::{self, Archivist, Network};
use crate::notice::Log;
use crate::out_of_band::{Lane, OutOfBand};
use crate::snapshots::{self, Snapshots, Snapshotter};
use crate::start::{Opened, Start};
use crate::{Error, Notice, Observer};

/// What a venue is made from.
pub(crate) struct Plan<'a> {
    pub folder: &'a Path,
    pub config: &'a Config,
    pub clock: Clock,
    pub reload: bool,
    pub observer: Option<Observer>,
    pub log: Log,
    pub ending: Arc<Ending>,
}

/// A venue that has recovered and listens, and trades once its crews are polled.
pub(crate) struct Wired {
    pub address: SocketAddr,
    pub feed: Option<uncross_feed::Addresses>,
    pub transport: Transport,
    pub xdp: Option<crate::XdpStatus>,
    pub threads: Threads,
    /// The network's and the out-of-band agent's.
    pub wakers: [Waker; 2],
    pub control: Control,
    pub metrics: Metrics,
    pub snapshots: Snapshots,
    /// Unless a follower has started it.
    pub snapshotter: Option<Snapshotter>,
    /// Where FIX listens, and its thread.
    pub fix: Option<(SocketAddr, runtime::Thread)>,
}

/// The threads of a layout, before they start.
pub(crate) struct Threads {
    pub plan: Vec<uncross_config::Thread>,
    pub threads: Vec<(runtime::Thread, Crew)>,
}

/// What stands beside the partitions from their recovery on. A cluster's follower has it running.
pub(crate) struct Attendants {
    pub snapshots: Snapshots,
    pub archivist: Archivist,
    pub fix: Option<Recovering>,
}

/// The cores that a configuration's threads are pinned to, or to none.
pub(crate) fn cores(config: &Config) -> Vec<Option<usize>> {
    Threads::plan(config).iter().map(|planned| planned.core).collect()
}

impl Plan<'_> {
    /// A single venue's, with the snapshots' thread yet to start.
    fn attend(
        &self,
        partitions: &mut [Opened],
        (guard, network): (&Guard, &Waker),
        notify: &mut dyn FnMut(Notice),
    ) -> Result<(Attendants, Snapshotter), Error> {
        let Plan { folder, config, clock, ref log, ref ending, .. } = *self;
        let kept = partitions.iter().map(|open| snapshots::Partition {
            number: open.partition.number,
            day_end: open.recorder.day_end.clone(),
            durable: open.recorder.durable.clone(),
            covered: open.snapshot_sequence,
        });
        let mut snapshotter =
            Snapshotter::new((folder, config), kept.collect(), &cores(config), (log, ending))?;
        let (edition, memory) = (guard.board.get(), partitions[0].fix.take());
        let open = |_| Recovering::open((folder, config), clock, &edition, memory, notify);
        let (fix, memories) = config.fix_address().map(open).transpose()?.unzip();
        snapshotter.include_fix(memories);
        let (folder, partitions) = (folder.to_owned(), config.hosted());
        let (log, ending, kept) = (log.clone(), ending.clone(), network::Kept::default());
        let source = network::Source { folder, partitions, clock, log, ending, kept };
        let archivist = Archivist::start(source, Some(network.clone()))?;
        Ok((Attendants { snapshots: snapshotter.handle(), archivist, fix }, snapshotter))
    }

    /// With a succession it takes over from a follower, and otherwise it recovers.
    pub(crate) fn wire(
        self,
        succession: Option<Succession>,
        notify: &mut dyn FnMut(Notice),
    ) -> Result<Wired, Error> {
        let Plan { folder, config, clock, reload, .. } = self;
        // This takes longer than all the rest of a simulated start, and a follower has done it.
        if !uncross_os::is_simulated() && succession.is_none() {
            config.check()?;
        }
        let mut threads = Threads::new(config)?;
        let wakers = [Agent::Network, Agent::OutOfBand].map(|agent| threads.waker(agent));
        let observed = self.observer.is_some() || config.fix_address().is_some();
        let is_failover = succession.as_ref().is_some_and(|it| it.is_failover);
        let mut start =
            Start { folder, config, clock, reload, observed, is_failover, wakers: &wakers, notify };
        let (mut recovered, attendants, mandate, abroad) = match succession {
            None if config.durability == Durability::Quorum => return Err(Error::NoCluster),
            None => (start.recover()?, None, None, None),
            Some(Succession { heir, attendants, mandate, abroad, .. }) => {
                (start.take_over(heir, mandate.clone())?, Some(attendants), Some(mandate), abroad)
            }
        };
        let guard = Guard::new(config, &recovered.reference, self.log.clone())?;
        let (Attendants { snapshots, mut archivist, fix }, snapshotter) = match attendants {
            Some(attendants) => (attendants, None),
            None => {
                let attended =
                    self.attend(&mut recovered.partitions, (&guard, &wakers[0]), start.notify)?;
                (attended.0, Some(attended.1))
            }
        };
        let Plan { mut observer, log, ending, .. } = self;
        let (mut tcp, transport, address) = network::listen(config, start.notify)?;
        let feed = network::feed::open(config, &mut tcp)?;
        let xdp = uncross_transport::Transport::xdp(&tcp).cloned();
        xdp.clone().map(Notice::Xdp).into_iter().for_each(&mut *start.notify);
        let fix =
            fix.map(|it| Fix::new(it, (config, &guard), &recovered.partitions, mandate.clone()));
        let mut fix = fix.transpose()?;
        let (schedulers, mut relay) = start.resume(&mut recovered)?;
        abroad.into_iter().for_each(|it| relay.reach(it, &recovered.partitions[0].history));
        if let Some(mandate) = mandate.as_ref().filter(|_| recovered.note.is_some()) {
            Change::forget_everywhere(mandate)?;
        }

        let publishing =
            feed.map(|to| Feed::new(to, config, &recovered.partitions, clock.now_ns()));
        let engines: Vec<_> = recovered.partitions.iter().map(|it| &it.partition.engine).collect();
        let mut panel = Panel::new((folder, config), &engines, &guard, mandate, ending.clone());
        let mut ledgers = Ledger::for_each(&engines).into_iter();

        let restricted = |engine: &&Engine| {
            let orders = engine.sessions().flat_map(|(id, _)| engine.session_orders(id, None));
            Vec::from_iter(orders.filter(|order| order.terms.only.is_some()))
        };
        let restricted: Vec<_> = engines.iter().map(restricted).collect();
        let totals = recovered.partitions.iter().map(|open| open.recorder.totals);
        archivist.attach(totals.map(|totals| totals.commands + totals.events), wakers[0].clone());

        let mut meters = Meters::default();
        threads.threads.iter_mut().for_each(|(_, crew)| crew.pulse = meters.pulse());
        let (mut links, mut lanes) = (Vec::new(), Vec::new());
        for (open, scheduler) in recovered.partitions.into_iter().zip(schedulers) {
            let agent = Agent::Matcher(open.place as u16);
            let waker = threads.waker(agent);
            let fix_end = fix.as_mut().map(|fix| fix.join(&open, config.ring_slots, waker));
            let Opened { partition, recorder, .. } = open;
            let (network_end, matcher_end, rings) = link::rings(config.ring_slots);
            let matcher = threads.waker(agent);
            links.push(network::Link::new(network_end, recorder.gate.clone(), matcher.clone()));
            let (post, window) = panel.connect(&recorder.gate, [&wakers[1], &matcher], &log);
            let meter =
                meters.partition(partition.number, &recorder.totals, recorder.durable.clone());
            lanes.push(Lane { recorder, scheduler, rings, post, matcher, meter });
            let (wakers, congestion) = (wakers.clone(), relay.congestion.clone());
            let mut matcher =
                Matcher::new(partition, matcher_end, clock, wakers, congestion, ending.clone());
            matcher.ledger = ledgers.next();
            matcher.fix = fix_end;
            matcher.window = Some(window);
            threads.crew(agent).matchers.push(matcher);
        }
        let mut meter = |protocol| meters.gateway(protocol, config.limits.connections_max, &clock);
        let eti_meter = meter(Protocol::Eti);
        let wire = |fix: Fix| {
            let meter = meter(Protocol::Fix);
            fix.wire((config, &guard), &mut observer, log.clone(), ending.clone(), meter)
        };
        let fix = fix.map(wire).transpose()?;
        let (archive, shared) = ((archivist, wakers[0].clone()), (log, ending.clone()));
        let mut network = Network::new(tcp, links, (config, &guard), archive, shared, eti_meter);
        network.feed = publishing;
        config
            .hosted()
            .zip(&restricted)
            .for_each(|(partition, orders)| network.recall(partition, orders));
        threads.crew(Agent::Network).network = Some(network);
        let metrics = meters.finish(&clock, ending.clone(), None);
        let out_of_band = OutOfBand { lanes, relay, observer, ending };
        threads.crew(Agent::OutOfBand).out_of_band = Some(out_of_band);
        Ok(Wired {
            address,
            feed,
            transport,
            xdp,
            threads,
            wakers,
            control: panel.finish(metrics.clone(), snapshots.clone()),
            snapshots,
            metrics,
            snapshotter,
            fix,
        })
    }
}

impl Threads {
    fn plan(config: &Config) -> Vec<uncross_config::Thread> {
        if !config.threads.is_empty() {
            return config.threads.clone();
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        layout::choose(config.hosted().len() as u16, &runtime::isolated_cores(), cores)
    }

    fn new(config: &Config) -> Result<Threads, Error> {
        let plan = Threads::plan(config);
        let idle = config.idle.map(|idle| match idle {
            Idle::Spin => runtime::Idle::Spin,
            Idle::Park => runtime::Idle::Park,
        });
        let threads = plan.iter().map(|planned| {
            let name = planned.agents.first().map(Agent::to_string).unwrap_or_default();
            Ok((runtime::Thread::new(&name, planned.core, idle)?, Crew::default()))
        });
        let threads = threads.collect::<Result<_, _>>().map_err(Error::host("make a thread"))?;
        Ok(Threads { plan, threads })
    }

    fn place(&self, agent: Agent) -> usize {
        let place = self.plan.iter().position(|planned| planned.agents.contains(&agent));
        place.expect("a checked layout names every agent")
    }

    fn waker(&self, agent: Agent) -> Waker {
        self.threads[self.place(agent)].0.waker()
    }

    fn crew(&mut self, agent: Agent) -> &mut Crew {
        let place = self.place(agent);
        &mut self.threads[place].1
    }
}
