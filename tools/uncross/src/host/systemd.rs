//! Readiness, as `sd_notify(3)` describes it.

use std::io;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

/// Tells the service manager, if there is one, that members can connect.
pub(crate) fn report_ready() {
    if let Err(error) = notify(b"READY=1") {
        crate::output::note(format_args!("note: cannot reach the service manager: {error}"));
    }
}

fn notify(state: &[u8]) -> io::Result<()> {
    let Some(socket) = std::env::var_os("NOTIFY_SOCKET") else { return Ok(()) };
    let address = match socket.as_bytes().strip_prefix(b"@") {
        Some(name) => SocketAddr::from_abstract_name(name)?,
        None => SocketAddr::from_pathname(&socket)?,
    };
    UnixDatagram::unbound()?.send_to_addr(state, &address).map(drop)
}
