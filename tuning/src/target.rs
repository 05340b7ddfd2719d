//! Which cores and cards are meant.

use std::net::IpAddr;

use serde::Serialize;

use crate::machine::{CPU, Told, is_word};
use crate::{Cores, Error, Machine};

const NODES: &str = "/sys/devices/system/node";
/// A VLAN on a bond of cards is two deep.
const STACKED_INTERFACES_MAX: usize = 4;

/// Where members' traffic arrives.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Network {
    /// At the interface of the default route.
    #[default]
    DefaultRoute,
    /// At the interface of this name.
    Interface(String),
    /// At the interface that has this address.
    Address(IpAddr),
}

/// What is known of a venue's place on a host.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Wish {
    /// With none, the isolated cores are meant, or failing those the best ones to isolate.
    pub cores: Cores,
    /// How many cores the venue can use, where `cores` is empty.
    pub threads: Option<usize>,
    /// Where its traffic arrives.
    pub network: Network,
}

/// How the cores were chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Choice {
    /// The wish named them.
    Named,
    /// They are isolated, so a venue takes them by itself.
    Isolated,
    /// They are the best ones to isolate.
    Proposed,
}

/// A [`Wish`], settled for one host.
#[derive(Clone, Debug, Serialize)]
pub struct Target {
    cores: Cores,
    choice: Choice,
    #[serde(serialize_with = "or_none")]
    cards: Told<Vec<String>>,
    /// The cores and their siblings: nothing else should run there.
    #[serde(skip)]
    pub(crate) quiet: Cores,
    /// Where all else should run.
    #[serde(skip)]
    pub(crate) housekeeping: Cores,
}

fn or_none<S: serde::Serializer>(cards: &Told<Vec<String>>, to: S) -> Result<S::Ok, S::Error> {
    to.collect_seq(cards.iter().flatten())
}

impl Target {
    /// The venue's cores: at least one.
    pub fn cores(&self) -> &Cores {
        &self.cores
    }

    /// How they were chosen.
    pub fn choice(&self) -> Choice {
        self.choice
    }

    /// The cards under the venue's interface, or why none is known.
    pub fn cards(&self) -> Result<&[String], &str> {
        self.cards.as_deref().map_err(String::as_str)
    }
}

impl Machine {
    /// Settles what is meant. It refuses a core that is not online, and an unknown interface.
    pub fn target(&self, wish: &Wish) -> Result<Target, Error> {
        let online: Cores =
            self.parsed(&format!("{CPU}/online"), |list| list.parse().ok()).map_err(Error::Host)?;
        let missing = &wish.cores - &online;
        if !missing.is_empty() {
            let (missing, online) = (missing.named(), online.named());
            return Err(Error::Host(format!("this host has {online} online, and not {missing}")));
        }
        let cards = self.interface(&wish.network)?;
        let cards = cards.map(|name| self.cards_under(&name, STACKED_INTERFACES_MAX));
        let isolated = &self.isolated().unwrap_or_default() & &online;
        let (cores, choice) = if !wish.cores.is_empty() {
            (wish.cores.clone(), Choice::Named)
        } else if !isolated.is_empty() {
            let count = wish.threads.unwrap_or(usize::MAX).max(1);
            (isolated.iter().take(count).collect(), Choice::Isolated)
        } else {
            let node = cards.iter().flatten().find_map(|card| self.node_of_card(card));
            (self.propose(&online, wish.threads.unwrap_or(3), node), Choice::Proposed)
        };
        let with_siblings = |all: Cores, core| &all | &self.siblings(core).unwrap_or_default();
        let quiet = &cores.iter().fold(cores.clone(), with_siblings) & &online;
        let housekeeping = &(&online - &quiet) - &isolated;
        Ok(Target { cores, choice, cards, quiet, housekeeping })
    }

    /// The highest whole cores of one node, the card's if it is known. Half of the host stays free.
    fn propose(&self, online: &Cores, count: usize, node: Option<usize>) -> Cores {
        let leads = |core: &usize| {
            self.siblings(*core).unwrap_or_default().iter().all(|sibling| sibling >= *core)
        };
        let physical: Cores = online.iter().filter(leads).collect();
        let mut nodes = self.nodes().into_iter().rev();
        let near =
            nodes.find(|(it, cores)| node.is_none_or(|n| n == *it) && cores.meets(&physical));
        let near = near.map_or(physical.clone(), |(_, cores)| &cores & &physical);
        // The boot core keeps the time, so it cannot be tickless.
        let best = near.iter().rev().filter(|core| *core != 0);
        let best: Cores = best.take(count.min(physical.len() / 2)).collect();
        if best.is_empty() { online.iter().rev().take(1).collect() } else { best }
    }

    fn interface(&self, network: &Network) -> Result<Told<String>, Error> {
        let found = match network {
            Network::Interface(name) => {
                let mut names = self.names("/sys/class/net");
                names.retain(|name| is_word(name));
                if !names.contains(name) {
                    let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
                    return Err(Error::Host(format!(
                        "there is no interface {name:?}, only {names}"
                    )));
                }
                Ok(name.clone())
            }
            Network::Address(address) if address.is_loopback() => {
                Err("the venue is on loopback".to_owned())
            }
            Network::Address(address) if !address.is_unspecified() => {
                match self.kernel.interface_with(*address) {
                    Ok(name) => name.ok_or_else(|| format!("no interface has {address}")),
                    Err(error) => Err(format!("which interface has {address}: {error}")),
                }
            }
            Network::Address(_) | Network::DefaultRoute => self.default_route(),
        };
        Ok(found.map_err(|why| format!("{why}; --interface names a card")))
    }

    fn default_route(&self) -> Told<String> {
        let table = self.text("/proc/net/route")?;
        let defaults =
            table.lines().filter_map(
                |line| match line.split_whitespace().collect::<Vec<_>>()[..] {
                    [name, "00000000", _, _, _, _, metric, "00000000", ..] if is_word(name) => {
                        Some((metric.parse::<u32>().ok()?, name))
                    }
                    _ => None,
                },
            );
        let best = defaults.min().map(|(_, name)| name.to_owned());
        best.ok_or_else(|| "there is no default route".to_owned())
    }

    fn cards_under(&self, interface: &str, depth_max: usize) -> Vec<String> {
        let names = self.names(&format!("/sys/class/net/{interface}"));
        let lower = names.iter().filter_map(|name| name.strip_prefix("lower_"));
        let lower = lower.filter(|name| depth_max > 0 && is_word(name));
        let cards: Vec<_> = lower.flat_map(|name| self.cards_under(name, depth_max - 1)).collect();
        if cards.is_empty() { vec![interface.to_owned()] } else { cards }
    }

    pub(crate) fn isolated(&self) -> Told<Cores> {
        self.cores(&format!("{CPU}/isolated"))
    }

    /// The logical cores of this one's physical core, itself included.
    pub(crate) fn siblings(&self, core: usize) -> Told<Cores> {
        self.cores(&format!("{CPU}/cpu{core}/topology/thread_siblings_list"))
    }

    /// The NUMA nodes that have cores.
    pub(crate) fn nodes(&self) -> Vec<(usize, Cores)> {
        let cores = |node| Some((node, self.cores(&format!("{NODES}/node{node}/cpulist")).ok()?));
        let nodes = self.numbered(NODES, "node").into_iter().filter_map(cores);
        nodes.filter(|(_, cores)| !cores.is_empty()).collect()
    }

    /// The firmware may give none, which the kernel shows as -1. A virtio card's is its parent's.
    pub(crate) fn node_of_card(&self, card: &str) -> Option<usize> {
        let node = |file| self.number(&format!("/sys/class/net/{card}/device/{file}"));
        node("numa_node").or_else(|_| node("../numa_node")).ok()?.try_into().ok()
    }
}
