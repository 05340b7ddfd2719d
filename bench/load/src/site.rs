//! Where a server and its client are. Servers that take turns have a site each.

use uncross_config::Config;

use crate::Error;

/// The host's loopback interface.
pub(crate) struct Site;

impl Site {
    /// Makes a site that suits the configuration's transport, and has it listen there.
    pub(crate) fn new(config: &mut Config) -> Result<Site, Error> {
        config.listen.set_port(0);
        Ok(Site)
    }

    /// Starts a server.
    pub(crate) fn on_venue_side<T: Send>(
        &self,
        start: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        start()
    }

    /// Connects a client to it.
    pub(crate) fn on_member_side<T: Send>(
        &self,
        connect: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        connect()
    }
}
