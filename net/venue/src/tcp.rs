//! The transport that the agents hold. Only with the `simulation` feature can it be a simulated one.

use std::net::SocketAddr;

use uncross_transport::Limits;

use crate::Error;

#[cfg(not(feature = "simulation"))]
pub(crate) type Tcp = uncross_transport::Tcp;
#[cfg(feature = "simulation")]
pub(crate) type Tcp = Box<dyn uncross_transport::Transport + Send>;

pub(crate) fn real(tcp: uncross_transport::Tcp) -> Tcp {
    #[cfg(feature = "simulation")]
    let tcp = Box::new(tcp);
    tcp
}

/// `None` unless this thread runs a simulation.
pub(crate) fn simulated(address: SocketAddr, limits: Limits) -> Result<Option<Tcp>, Error> {
    #[cfg(feature = "simulation")]
    if uncross_os::is_simulated() {
        let tcp = uncross_transport::simulated(address, limits);
        return tcp.map(Some).map_err(|cause| Error::Listen { address, cause });
    }
    let _ = (address, limits);
    Ok(None)
}
