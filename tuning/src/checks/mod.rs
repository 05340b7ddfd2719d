//! The checks. Each finding carries its fixes, so a diagnosis and a plan cannot disagree.

mod card;
mod clock;
mod interrupts;
mod memory;
mod placement;
mod power;

use crate::finding::Verdict;
use crate::machine::Told;
use crate::{Finding, Machine, Target};

type OfHost = fn(&Machine, &Target) -> Told<Verdict>;
type OfCard = fn(&Machine, &Target, &str) -> Told<Verdict>;

const OF_HOST: [(&str, OfHost); 14] = [
    ("isolated-cores", placement::isolated),
    ("tickless-cores", placement::tickless),
    ("hyperthread-siblings", placement::siblings),
    ("numa-placement", placement::numa),
    ("numa-balancing", memory::numa_balancing),
    ("irq-affinity", interrupts::affinity),
    ("irqbalance", interrupts::irqbalance),
    ("kernel-workers", interrupts::workers),
    ("governor", power::governor),
    ("c-states", power::idle_states),
    ("huge-pages", memory::huge_pages),
    ("locked-memory", memory::locked),
    ("clock-source", clock::source),
    ("clock-sync", clock::synchronisation),
];

const OF_CARD: [(&str, OfCard); 3] =
    [("card-queues", card::queues), ("card-coalescing", card::coalescing), ("card-xdp", card::xdp)];

impl Machine {
    /// Runs every check but [`Machine::jitter`]. It changes nothing.
    pub fn examine(&self, target: &Target) -> Vec<Finding> {
        let mut findings: Vec<_> =
            OF_HOST.iter().map(|(name, check)| Finding::new(name, check(self, target))).collect();
        for (name, check) in OF_CARD {
            match target.cards() {
                Ok(cards) => findings
                    .extend(cards.iter().map(|card| Finding::new(name, check(self, target, card)))),
                Err(why) => findings.push(Finding::new(name, Err(why.to_owned()))),
            }
        }
        findings
    }
}
