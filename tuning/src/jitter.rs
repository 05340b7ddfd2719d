//! How long a core is taken from a thread that does nothing but read the clock.

use std::thread;
use std::time::Duration;

use serde::Serialize;

use crate::finding::{Verdict, manual};
use crate::host::field;
use crate::machine::Told;
use crate::{Cores, Finding, Machine, Target};

/// A reading takes some tens of nanoseconds, so a longer gap is an interruption.
const PAUSE_NS_MIN: u64 = 2_000;
const GOOD_NS_MAX: u64 = 20_000;
const TOLERABLE_NS_MAX: u64 = 100_000;

/// The pauses of one core.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Jitter {
    /// The core.
    pub core: usize,
    /// How long it was watched.
    pub measured_ns: u64,
    /// The gaps of 2 µs or more between two readings of the clock.
    pub pauses: u64,
    /// Those over 20 µs.
    pub long_pauses: u64,
    /// The sum of all pauses.
    pub lost_ns: u64,
    /// The longest gap.
    pub pause_ns_max: u64,
}

impl Jitter {
    pub(crate) fn measure(
        core: usize,
        length: Duration,
        mut now_ns: impl FnMut() -> u64,
    ) -> Jitter {
        let mut jitter = Jitter { core, ..Jitter::default() };
        let mut last_ns = now_ns();
        while u128::from(jitter.measured_ns) < length.as_nanos() {
            let gap_ns = now_ns().saturating_sub(last_ns);
            last_ns += gap_ns;
            jitter.measured_ns += gap_ns;
            jitter.pause_ns_max = jitter.pause_ns_max.max(gap_ns);
            if gap_ns >= PAUSE_NS_MIN {
                jitter.pauses += 1;
                jitter.long_pauses += u64::from(gap_ns > GOOD_NS_MAX);
                jitter.lost_ns += gap_ns;
            }
        }
        jitter
    }
}

impl Machine {
    /// Spins on all of the target's cores at once, unless a venue is pinned to one of them.
    pub fn jitter(&self, target: &Target, length: Duration) -> (Finding, Vec<Jitter>) {
        let measured = self.measure(target.cores(), length);
        let verdict = measured.as_deref().map_err(String::clone).map(|all| self.judge(all));
        (Finding::new("jitter", verdict), measured.unwrap_or_default())
    }

    fn measure(&self, cores: &Cores, length: Duration) -> Told<Vec<Jitter>> {
        if let Some((process, core)) = self.venue_on(cores) {
            return Err(format!("not measured, as that would stall process {process} on {core}"));
        }
        let kernel = &*self.kernel;
        thread::scope(|scope| {
            let start = |core| {
                (
                    core,
                    thread::Builder::new().spawn_scoped(scope, move || kernel.jitter(core, length)),
                )
            };
            let threads: Vec<_> = cores.iter().map(start).collect();
            let results = threads.into_iter().map(|(core, thread)| {
                let result = thread.and_then(|it| it.join().expect("measuring does not panic"));
                result.map_err(|error| format!("core {core}: {error}"))
            });
            results.collect()
        })
    }

    /// Another `uncross` with a thread that is pinned to one of these cores.
    fn venue_on(&self, cores: &Cores) -> Option<(usize, String)> {
        let mut others = self.processes("uncross").into_iter();
        let own = self.resolve("/proc/self").ok();
        others.find_map(|process| {
            let folder = format!("/proc/{process}");
            if self.resolve(&folder).ok() == own {
                return None;
            }
            self.numbered(&format!("{folder}/task"), "").into_iter().find_map(|thread| {
                let status = self.read(&format!("{folder}/task/{thread}/status")).ok()?;
                let allowed = Cores::from_list(field(&status, "Cpus_allowed_list")?)?;
                (allowed.len() == 1 && allowed.meets(cores)).then(|| (process, allowed.named()))
            })
        })
    }

    fn judge(&self, all: &[Jitter]) -> Verdict {
        let worst = all.iter().max_by_key(|it| it.pause_ns_max).cloned().unwrap_or_default();
        let found = format!(
            "the longest pause was {:.1} µs, on core {}, which lost {:.3}% of its time",
            worst.pause_ns_max as f64 / 1e3,
            worst.core,
            worst.lost_ns as f64 * 100.0 / worst.measured_ns.max(1) as f64,
        );
        let rest = match self.host().virtual_machine {
            Some(true) => "pin the virtual cores to idle cores of their host".to_owned(),
            _ => format!("`rtla osnoise top -c {}` names what is left", worst.core),
        };
        let fix = [manual(format!("mend the other findings; then {rest}"))];
        match worst.pause_ns_max {
            ns if ns <= GOOD_NS_MAX => Verdict::ok(found),
            ns if ns <= TOLERABLE_NS_MAX => Verdict::warn(found, fix),
            _ => Verdict::fail(found, fix),
        }
    }
}
