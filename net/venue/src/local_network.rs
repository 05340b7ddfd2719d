//! Where a venue meets members that run in its own process.

use std::net::Ipv4Addr;
use std::path::PathBuf;

use uncross_config::{Config, Transport, Xdp};
use uncross_feed::Addresses;
use uncross_transport::{PrivateLink, Side};

use crate::Error;

/// The host's loopback. AF_XDP cannot serve that, so for it this is a veth pair between two network
/// namespaces that vanish with the process. FIX and the console stay on the host either way.
#[derive(Debug)]
pub struct LocalNetwork {
    link: Option<PrivateLink>,
}

impl LocalNetwork {
    /// One that suits this transport, for one venue at a time.
    pub fn new(transport: Option<Transport>) -> Result<LocalNetwork, Error> {
        let link = (transport == Some(Transport::AfXdp)).then(PrivateLink::new).transpose();
        Ok(LocalNetwork { link: link.map_err(refused)? })
    }

    /// Moves ETI and the feed to it from loopback. Their ports stay.
    pub fn place(&self, config: &mut Config) {
        let Some(link) = &self.link else { return };
        config.transport = Some(Transport::AfXdp);
        config.xdp.namespace = Some(link.namespace(Side::Venue));
        config.listen.set_ip(Side::Venue.address().into());
        (config.feed.interface, config.feed.ttl) = (Side::Venue.address(), 1);
    }

    /// Moves them back, for files that outlive it.
    pub fn displace(&self, config: &mut Config) {
        if self.link.is_some() {
            (config.transport, config.xdp) = (None, Xdp::default());
            config.listen.set_ip(Ipv4Addr::LOCALHOST.into());
            (config.feed.interface, config.feed.ttl) = (Ipv4Addr::LOCALHOST, 0);
        }
    }

    /// Connects or joins as a member. The sockets that `work` makes can be used on any thread.
    pub fn as_member<T>(&self, work: impl FnOnce() -> T) -> Result<T, Error> {
        match &self.link {
            Some(link) => link.visit(Side::Members, work).map_err(refused),
            None => Ok(work()),
        }
    }

    /// A venue's feed, as a member joins it.
    pub fn feed(&self, mut feed: Addresses) -> Addresses {
        if self.link.is_some() {
            feed.interface = Side::Members.address();
        }
        feed
    }

    /// The veth pair, if it is one.
    pub fn link(&self) -> Option<&PrivateLink> {
        self.link.as_ref()
    }

    /// The file of the members' network namespace, if they have one. `nsenter --net` takes it.
    pub fn members_namespace(&self) -> Option<PathBuf> {
        self.link().map(|link| link.namespace(Side::Members))
    }
}

fn refused(cause: std::io::Error) -> Error {
    Error::Transport { transport: Transport::AfXdp, cause }
}
