//! Makes the agents, joins them by rings, and gives each its thread. No thread of theirs starts.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use uncross_config::{Agent, Config, Idle, Transport};
use uncross_core::Engine;
use uncross_runtime::{self as runtime, Clock, Waker};

use crate::control::{Control, Panel};
use crate::fix::Fix;
use crate::guard::{Guard, Ledger};
use crate::layout::{self, Crew};
use crate::link::{self, Ending};
use crate::matcher::Matcher;
use crate::metrics::{Meters, Metrics, Protocol};
use crate::network::feed::Feed;
use crate::network::{self, Network};
use crate::notice::Log;
use crate::out_of_band::{Lane, OutOfBand};
use crate::snapshots::Snapshotter;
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
    pub snapshotter: Snapshotter,
    /// Where FIX listens, and its thread.
    pub fix: Option<(SocketAddr, runtime::Thread)>,
}

/// The threads of a layout, before they start.
pub(crate) struct Threads {
    pub plan: Vec<uncross_config::Thread>,
    pub threads: Vec<(runtime::Thread, Crew)>,
}

impl Plan<'_> {
    pub(crate) fn wire(self, notify: &mut dyn FnMut(Notice)) -> Result<Wired, Error> {
        let Plan { folder, config, clock, reload, mut observer, log, ending } = self;
        // This takes longer than all the rest of a simulated start.
        if !uncross_os::is_simulated() {
            config.check()?;
        }
        let mut threads = Threads::new(config)?;
        let wakers = [Agent::Network, Agent::OutOfBand].map(|agent| threads.waker(agent));
        let observed = observer.is_some() || config.fix_address().is_some();
        let mut start = Start { folder, config, clock, reload, observed, wakers: &wakers, notify };
        let mut recovered = start.recover()?;
        let cores: Vec<_> = threads.plan.iter().map(|planned| planned.core).collect();
        let mut snapshotter =
            Snapshotter::new(&start, &recovered.partitions, &cores, (&log, &ending))?;
        let (mut tcp, transport, address) = network::listen(config, start.notify)?;
        let feed = network::feed::open(config, &mut tcp)?;
        let xdp = uncross_transport::Transport::xdp(&tcp).cloned();
        xdp.clone().map(Notice::Xdp).into_iter().for_each(&mut *start.notify);
        let guard = Guard::new(config, &recovered.reference, log.clone())?;
        let mut fix = Fix::recover(&mut start, &mut recovered, &guard)?;
        snapshotter.include_fix(fix.as_mut().and_then(|fix| fix.memories.take()));
        let (schedulers, relay) = start.resume(&mut recovered)?;
        let publishing =
            feed.map(|to| Feed::new(to, config, &recovered.partitions, clock.now_ns()));
        let engines: Vec<_> = recovered.partitions.iter().map(|it| &it.partition.engine).collect();
        let mut panel = Panel::new((folder, config), &engines, &guard, ending.clone());
        let mut ledgers = Ledger::for_each(&engines).into_iter();

        let restricted = |engine: &&Engine| {
            let orders = engine.sessions().flat_map(|(id, _)| engine.session_orders(id, None));
            Vec::from_iter(orders.filter(|order| order.terms.only.is_some()))
        };
        let restricted: Vec<_> = engines.iter().map(restricted).collect();
        let totals = recovered.partitions.iter().map(|open| open.recorder.totals);
        let records = totals.map(|totals| totals.commands + totals.events).collect();

        let mut meters = Meters::default();
        threads.threads.iter_mut().for_each(|(_, crew)| crew.pulse = meters.pulse());
        let (mut links, mut lanes) = (Vec::new(), Vec::new());
        for (open, scheduler) in recovered.partitions.into_iter().zip(schedulers) {
            let waker = threads.waker(Agent::Matcher(open.partition.number));
            let fix_end = fix.as_mut().map(|fix| fix.join(&open, config.ring_slots, waker));
            let Opened { partition, recorder, .. } = open;
            let (network_end, matcher_end, rings) = link::rings(config.ring_slots);
            let agent = Agent::Matcher(partition.number);
            let matcher = threads.waker(agent);
            links.push(network::Link::new(network_end, recorder.gate.clone(), matcher.clone()));
            let (post, window) = panel.connect(&recorder.gate, [&wakers[1], &matcher], &log);
            let meter = meters.partition(&recorder.totals, recorder.durable.clone());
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
        let data = (config, &guard);
        let (folder, network) = (folder.to_owned(), wakers[0].clone());
        let source =
            network::Source { folder, records, clock, network, log, ending: ending.clone() };
        let mut network = Network::new(tcp, links, data, source, eti_meter)?;
        network.feed = publishing;
        (0..).zip(&restricted).for_each(|(partition, orders)| network.recall(partition, orders));
        threads.crew(Agent::Network).network = Some(network);
        let metrics = meters.finish(&clock, ending.clone());
        let out_of_band = OutOfBand { lanes, relay, observer, ending };
        threads.crew(Agent::OutOfBand).out_of_band = Some(out_of_band);
        Ok(Wired {
            address,
            feed,
            transport,
            xdp,
            threads,
            wakers,
            control: panel.finish(metrics.clone(), snapshotter.handle()),
            metrics,
            snapshotter,
            fix,
        })
    }
}

impl Threads {
    fn new(config: &Config) -> Result<Threads, Error> {
        let mut plan = config.threads.clone();
        if plan.is_empty() {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            plan = layout::choose(config.partitions, &runtime::isolated_cores(), cores);
        }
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
