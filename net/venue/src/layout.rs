//! Which agents share a thread, and how they take turns on it.

use std::fmt;
use std::os::fd::BorrowedFd;
use std::time::Duration;

use uncross_config::{Agent as Name, Idle, Thread};
use uncross_runtime::{Agent, Progress};

use crate::matcher::Matcher;
use crate::metrics::Pulse;
use crate::network::Network;
use crate::out_of_band::OutOfBand;

/// One of a running venue's threads.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Placement {
    /// Its agents.
    pub agents: Vec<Name>,
    /// The core that it is pinned to, if it was asked for and granted.
    pub core: Option<usize>,
    /// What it does without work.
    pub idle: Idle,
}

impl fmt::Display for Placement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let agents: Vec<_> = self.agents.iter().map(Name::to_string).collect();
        write!(f, "{} ", agents.join(" + "))?;
        match self.core {
            Some(core) => write!(f, "(core {core}, {})", self.idle),
            None => write!(f, "(unpinned, {})", self.idle),
        }
    }
}

/// The layout of a venue that names none. It takes the isolated cores, or with none of those runs
/// unpinned on at most half of the cores: the journal's writers and the kernel need some too.
pub(crate) fn choose(partitions: u16, isolated: &[usize], allowed: usize) -> Vec<Thread> {
    let cores = if isolated.is_empty() { allowed / 2 } else { isolated.len() };
    let count = cores.clamp(1, usize::from(partitions) + 2);
    let thread = |place| Thread { agents: Vec::new(), core: isolated.get(place).copied() };
    let mut threads: Vec<_> = (0..count).map(thread).collect();
    for agent in Name::all(partitions) {
        let place = match agent {
            Name::Matcher(partition) if count > 2 => 1 + usize::from(partition) % (count - 2),
            Name::Network | Name::Matcher(_) => 0,
            Name::OutOfBand => count - 1,
        };
        threads[place].agents.push(agent);
    }
    threads
}

/// The agents of one thread. An order goes from its socket to its answer in one round.
#[derive(Default)]
pub(crate) struct Crew {
    pub network: Option<Network>,
    pub matchers: Vec<Matcher>,
    pub out_of_band: Option<OutOfBand>,
    pub pulse: Pulse,
}

impl Agent for Crew {
    fn poll(&mut self, now_ns: u64) -> Progress {
        self.pulse.beat(now_ns);
        let mut busy = self.network.as_mut().is_some_and(|network| network.receive(now_ns));
        let mut goes_on = |progress| {
            busy |= progress != Progress::Idle;
            progress != Progress::Finished
        };
        self.matchers.retain_mut(|matcher| goes_on(matcher.poll()));
        // Before the journal: an answer that waits for it costs one comparison here.
        if self.network.as_mut().is_some_and(|network| !goes_on(network.answer(now_ns))) {
            self.network = None;
        }
        if self.out_of_band.as_mut().is_some_and(|agent| !goes_on(agent.poll(now_ns))) {
            self.out_of_band = None;
        }
        if self.network.is_none() && self.matchers.is_empty() && self.out_of_band.is_none() {
            return Progress::Finished;
        }
        Progress::busy_if(busy)
    }

    fn park(&mut self, wake: BorrowedFd<'_>, timeout: Duration) -> bool {
        self.network.as_mut().map(|network| network.park(wake, timeout)).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(partitions: u16, isolated: &[usize], allowed: usize) -> String {
        let threads = choose(partitions, isolated, allowed).into_iter();
        let show =
            |Thread { agents, core }| Placement { agents, core, idle: Idle::Park }.to_string();
        threads.map(show).collect::<Vec<_>>().join(" ").replace(", park", "")
    }

    #[test]
    fn the_layout_suits_the_host() {
        assert_eq!(chosen(1, &[], 0), "network + matcher-0 + out-of-band (unpinned)");
        assert_eq!(chosen(1, &[], 2), "network + matcher-0 + out-of-band (unpinned)");
        assert_eq!(chosen(1, &[], 4), "network + matcher-0 (unpinned) out-of-band (unpinned)");
        assert_eq!(
            chosen(1, &[4, 5, 6, 7], 4),
            "network (core 4) matcher-0 (core 5) out-of-band (core 6)"
        );
        assert_eq!(
            chosen(3, &[4, 5, 6, 7], 4),
            "network (core 4) matcher-0 + matcher-2 (core 5) matcher-1 (core 6) out-of-band (core 7)"
        );
    }
}
