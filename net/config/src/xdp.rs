//! The `[xdp]` table.

use std::net::SocketAddr;
use std::path::PathBuf;

use crate::document::{Item, Keys, Section};
use crate::number::Notation;
use crate::render::{or, string};
use crate::report::quoted;
use crate::settings::named;
use crate::value::{choice, unless};
use crate::{Config, Transport};

pub(crate) const KEYS: Keys = ("under [xdp]", &["interface", "queues", "mode", "namespace"]);

named! {
    /// How AF_XDP's frames cross between the driver and the venue.
    XdpMode {
        /// The card reads and writes the venue's memory.
        ZeroCopy = "zero-copy",
        /// The kernel copies each frame.
        Copy = "copy",
    }
}

/// The settings of the `af-xdp` transport.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Xdp {
    /// With `None`, the interface that has ETI's address.
    pub interface: Option<String>,
    /// The receive queues on which members' packets arrive. With none, all of the interface's.
    pub queues: Vec<u32>,
    /// With `None`, zero-copy where the driver offers it.
    pub mode: Option<XdpMode>,
    /// The file of the network namespace that holds the interface, if that is not the venue's own.
    pub namespace: Option<PathBuf>,
}

impl Transport {
    /// Why it cannot listen on this address on any host, if it cannot.
    pub fn refuses(self, listen: SocketAddr) -> Option<String> {
        (self == Transport::AfXdp && (listen.is_ipv6() || listen.ip().is_loopback())).then(|| {
            format!(
                "af-xdp needs `listen` under [eti] to be a network card's IPv4 address, not {}",
                listen.ip()
            )
        })
    }
}

/// The transport and ETI's address must have been read.
pub(crate) fn read(top: &Section, config: &mut Config) {
    let (section, xdp) = (top.section("xdp", KEYS), &mut config.xdp);
    section.set("interface", &mut xdp.interface, |text| unless("auto", text, interface));
    section.set("mode", &mut xdp.mode, |text| {
        unless("auto", text, |text| choice(text, XdpMode::ALL, XdpMode::name))
    });
    section.set("namespace", &mut xdp.namespace, |text| match text.starts_with('/') {
        true => Ok(Some(text.into())),
        false => {
            Err(format!("{} is not a whole path, such as \"/run/netns/orders\"", quoted(text)))
        }
    });
    for item in section.item("queues").iter().flat_map(Item::list) {
        match item.parse(|text| Notation::POINT.whole(text, 0..=4095)) {
            Some(queue) if xdp.queues.contains(&queue) => {
                item.fault(format!("{queue} is a duplicate"))
            }
            queue => xdp.queues.extend(queue),
        }
    }
    if let Some(cause) = config.transport.and_then(|transport| transport.refuses(config.listen)) {
        top.item("transport").inspect(|item| item.fault(cause));
    }
}

/// What Linux takes as a name.
fn interface(text: &str) -> Result<String, String> {
    let barred = |sign: char| sign.is_whitespace() || sign.is_control() || "/:".contains(sign);
    match (1..=15).contains(&text.len()) && !text.contains(barred) {
        true => Ok(text.to_owned()),
        false => Err(format!("{} is not an interface's name, such as \"eth1\"", quoted(text))),
    }
}

pub(crate) fn render(xdp: &Xdp) -> String {
    let mut lines = vec![
        format!("\n[xdp]\ninterface = {}", string(or(xdp.interface.as_ref(), "auto"))),
        format!("queues = {:?}", xdp.queues),
        format!("mode = {}", string(or(xdp.mode, "auto"))),
    ];
    lines
        .extend(xdp.namespace.iter().map(|path| format!("namespace = {}", string(path.display()))));
    lines.join("\n")
}
