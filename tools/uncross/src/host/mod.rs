//! The host that a venue runs on: is it fit, making it so, and its service manager.

use std::fmt;
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use uncross_config::{Agent, Config, Files, Transport};
use uncross_tuning::{Choice, Cores, Machine, Network, Target, Wish};

use crate::output;

pub(crate) mod doctor;
pub(crate) mod systemd;
pub(crate) mod tune;

/// Which host, cores and card `doctor` and `tune` mean.
#[derive(clap::Args)]
struct Subject {
    /// A venue's folder, whose venue.toml gives the cores and the card
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
    /// The cores, such as 2,4-6 [default: the venue's, the isolated ones, or the best to isolate]
    #[arg(long, value_name = "LIST")]
    cores: Option<Cores>,
    /// The interface that members reach [default: the venue's, or the default route's]
    #[arg(long, value_name = "NAME")]
    interface: Option<String>,
    /// Use the proc and sys in this folder, and nothing of the running host
    #[arg(long, value_name = "FOLDER")]
    root: Option<PathBuf>,
}

impl Subject {
    fn machine(&self) -> anyhow::Result<Machine> {
        Ok(self.root.as_deref().map_or(Ok(Machine::local()), Machine::at)?)
    }

    fn target(&self, machine: &Machine) -> anyhow::Result<Target> {
        let mut wish = self.folder.as_deref().map_or(Ok(Wish::default()), wish_of_venue)?;
        wish.cores = self.cores.clone().unwrap_or(wish.cores);
        wish.network = self.interface.clone().map_or(wish.network, Network::Interface);
        Ok(machine.target(&wish)?)
    }
}

/// It reads `venue.toml` alone, as the members are for the venue's owner only.
fn wish_of_venue(folder: &Path) -> anyhow::Result<Wish> {
    let mut files = Files::default();
    files.venue = Files::find(folder)?.venue;
    let (config, _) = files.read()?;
    let mut wish = Wish::default();
    wish.cores = config.threads.iter().filter_map(|thread| thread.core).collect();
    wish.threads = Some(Agent::all(config.hosted().len() as u16).len());
    wish.network = network(&config);
    if wish.cores.is_empty() && !config.threads.is_empty() {
        output::note("note: no [[threads]] names a core, so the venue keeps off isolated ones");
    }
    Ok(wish)
}

fn network(config: &Config) -> Network {
    if let Some(name) = &config.xdp.interface
        && config.transport == Some(Transport::AfXdp)
        && config.xdp.namespace.is_none()
    {
        return Network::Interface(name.clone());
    }
    let feed = config.feed.enabled.then_some(IpAddr::from(config.feed.interface));
    let addresses = [Some(config.listen.ip()), config.fix.listen.map(|it| it.ip()), feed];
    let open = addresses.into_iter().flatten().filter(|address| !address.is_loopback());
    Network::Address(open.min_by_key(IpAddr::is_unspecified).unwrap_or(config.listen.ip()))
}

fn describe(f: &mut fmt::Formatter<'_>, target: &Target) -> fmt::Result {
    let why = match target.choice() {
        Choice::Isolated => " (isolated)",
        Choice::Proposed => " (proposed, as none is named or isolated)",
        _ => "",
    };
    let cards = target.cards().map_or("none".to_owned(), |cards| cards.join(", "));
    writeln!(f, "cores: {}{why}\ncard:  {cards}", target.cores())
}
