//! Which cores the client and the venue get.

use uncross_config::{Agent, Idle, Thread};

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub(crate) client_core: Option<usize>,
    /// Where the venue's threads that do not pin themselves run. Behind a spinning thread they
    /// would wait for a whole time slice. With none, they run on any allowed core.
    pub(crate) background_core: Option<usize>,
    pub(crate) threads: Vec<Thread>,
    pub(crate) idle: Idle,
}

impl Layout {
    pub(crate) fn of_this_host() -> Layout {
        let mut allowed = uncross_runtime::allowed_cores();
        // A container may see many cores, and have the time of only a few.
        allowed.truncate(std::thread::available_parallelism().map_or(1, usize::from));
        Layout::choose(allowed, uncross_runtime::isolated_cores())
    }

    /// Each thread, as a running venue would show it.
    pub(crate) fn describe(&self) -> Vec<String> {
        let describe = |Thread { agents, core }: &Thread| {
            let agents: Vec<_> = agents.iter().map(Agent::to_string).collect();
            let core = core.map_or("unpinned".to_owned(), |core| format!("core {core}"));
            format!("{} ({core}, {})", agents.join(" + "), self.idle)
        };
        self.threads.iter().map(describe).collect()
    }

    /// Takes cores from the top, since core 0 gets most interrupts.
    fn choose(allowed: Vec<usize>, isolated: Vec<usize>) -> Layout {
        // One is left for the journal's writer and the kernel, if that leaves two.
        let spare = usize::from(allowed.len() > 2);
        let background_core = (isolated.len() < 2 && allowed.len() >= 2).then(|| allowed[0]);
        let mut cores = if isolated.len() >= 2 { isolated } else { allowed[spare..].to_vec() };
        let [network, matcher, out_of_band] = [Agent::Network, Agent::Matcher(0), Agent::OutOfBand];
        let crews = match cores.len() {
            0..=2 => vec![vec![network, matcher, out_of_band]],
            3 => vec![vec![network, matcher], vec![out_of_band]],
            _ => vec![vec![network], vec![matcher], vec![out_of_band]],
        };
        let idle = if cores.len() >= 2 { Idle::Spin } else { Idle::Park };
        let mut next_core = || cores.pop().filter(|_| idle == Idle::Spin);
        let threads =
            crews.into_iter().map(|agents| Thread { agents, core: next_core() }).collect();
        Layout { client_core: next_core(), background_core, threads, idle }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The venue's cores, and then the client's.
    fn cores(allowed: usize, isolated: &[usize]) -> Vec<usize> {
        let layout = Layout::choose((0..allowed).collect(), isolated.to_vec());
        let agents: Vec<_> = layout.threads.iter().flat_map(|it| it.agents.clone()).collect();
        assert_eq!(agents, Agent::all(1));
        assert_eq!(layout.idle == Idle::Spin, layout.client_core.is_some());
        let background_core = layout.background_core;
        assert!(
            background_core.is_none() || layout.threads.iter().all(|it| it.core != background_core)
        );
        layout.threads.iter().filter_map(|thread| thread.core).chain(layout.client_core).collect()
    }

    #[test]
    fn the_client_and_the_venue_never_spin_on_one_core() {
        assert!(cores(0, &[]).is_empty() && cores(1, &[]).is_empty());
        assert_eq!(cores(2, &[]), [1, 0]);
        assert_eq!(cores(3, &[]), [2, 1]);
        assert_eq!(cores(4, &[]), [3, 2, 1]);
        assert_eq!(cores(16, &[]), [15, 14, 13, 12]);
        assert_eq!(cores(2, &[7]), [1, 0]);
        assert_eq!(cores(2, &[4, 5, 6, 7]), [7, 6, 5, 4]);
    }
}
