//! What is asked of AF_XDP, and what came of it.

use std::fmt;
use std::net::SocketAddrV4;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// How to set AF_XDP up. The default suits an interface that has the listening address.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct XdpSettings {
    /// With `None`, the interface that has the listening address.
    pub interface: Option<String>,
    /// The receive queues on which members' packets arrive. With none, all of the interface's.
    pub queues: Vec<u32>,
    /// With `None`, zero-copy where the driver offers it.
    pub mode: Option<XdpMode>,
    /// The file of the network namespace that holds the interface, if that is not the caller's.
    pub namespace: Option<PathBuf>,
}

/// How frames cross between the driver and the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum XdpMode {
    /// The card reads and writes the process's memory.
    ZeroCopy,
    /// The kernel copies each frame.
    Copy,
}

/// Where the XDP program runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum XdpHook {
    /// In the driver.
    Driver,
    /// In the kernel's network stack, as the driver has no XDP.
    Generic,
}

/// How AF_XDP is in use.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct XdpStatus {
    /// The interface's name.
    pub interface: String,
    /// The address and port that the program takes.
    pub address: SocketAddrV4,
    /// The receive queues that have a socket. The first also sends.
    pub queues: Vec<u32>,
    /// Zero-copy only if all of them have it.
    pub mode: XdpMode,
    /// Where the program runs.
    pub hook: XdpHook,
    /// Whether datagrams leave by the socket too, and not through the kernel.
    pub multicast: bool,
}

impl fmt::Display for XdpStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mode = if self.mode == XdpMode::ZeroCopy { "zero-copy" } else { "copy" };
        let hook = if self.hook == XdpHook::Driver { "driver" } else { "generic" };
        let plural = if self.queues.len() == 1 { "" } else { "s" };
        let queues = Vec::from_iter(self.queues.iter().map(u32::to_string)).join(", ");
        write!(f, "{mode} mode on {}, queue{plural} {queues}, {hook} XDP", self.interface)
    }
}
