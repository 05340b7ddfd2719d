//! A socket of the simulated network.

use std::io::{self, Read, Write};
use std::net::SocketAddr;
use std::time::Duration;

use super::maker;

/// A listener, or one end of a stream. It never blocks, and closes when it is dropped.
#[derive(Debug)]
pub struct Socket(usize);

impl Socket {
    /// Listens at an address.
    pub fn listen(address: SocketAddr) -> io::Result<Socket> {
        maker().listen(address).map(Socket)
    }

    /// A listener's next stream, and its peer.
    pub fn accept(&self) -> io::Result<(Socket, SocketAddr)> {
        maker().accept(self.0).map(|(socket, peer)| (Socket(socket), peer))
    }

    /// Connects to a listener.
    pub fn connect(address: SocketAddr) -> io::Result<Socket> {
        maker().connect(address).map(Socket)
    }

    /// Blocks until it can be read, or written if that is asked for, or the time has passed.
    pub fn wait(&self, writing: bool, timeout: Duration) {
        maker().poll(self.0, writing, timeout);
    }
}

impl Read for Socket {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        maker().receive(self.0, bytes)
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        maker().send(self.0, bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        maker().hang_up(self.0);
    }
}
