//! Where a server and its client are. Servers that take turns have a site each.

use uncross_config::Config;
use uncross_venue::LocalNetwork;

use crate::Error;

/// The host's loopback interface, or for AF_XDP a private veth pair.
pub(crate) struct Site(LocalNetwork);

impl Site {
    /// Makes a site that suits the configuration's transport, and has it listen there.
    pub(crate) fn new(config: &mut Config) -> Result<Site, Error> {
        let network = LocalNetwork::new(config.transport)?;
        config.listen.set_port(0);
        network.place(config);
        Ok(Site(network))
    }

    /// Makes a configuration that works once the site is gone.
    pub(crate) fn displace(&self, config: &mut Config) {
        self.0.displace(config);
    }

    /// Connects a client to the server.
    pub(crate) fn on_member_side<T>(
        &self,
        connect: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.0.as_member(connect)?
    }
}
