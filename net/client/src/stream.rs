//! A TCP stream that never blocks. With the `simulation` feature it can be a simulated one.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::time::Duration;

pub(crate) enum Stream {
    Real(TcpStream),
    #[cfg(feature = "simulation")]
    Simulated(uncross_os::simulation::Socket),
}

impl Stream {
    pub(crate) fn connect(address: SocketAddr, timeout: Duration) -> io::Result<Stream> {
        #[cfg(feature = "simulation")]
        if uncross_os::is_simulated() {
            return uncross_os::simulation::Socket::connect(address).map(Stream::Simulated);
        }
        let stream = TcpStream::connect_timeout(&address, timeout)?;
        stream.set_nodelay(true)?;
        stream.set_nonblocking(true)?;
        Ok(Stream::Real(stream))
    }

    #[inline]
    pub(crate) fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        match self {
            Stream::Real(stream) => stream.read(bytes),
            #[cfg(feature = "simulation")]
            Stream::Simulated(socket) => socket.read(bytes),
        }
    }

    #[inline]
    pub(crate) fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Stream::Real(stream) => stream.write(bytes),
            #[cfg(feature = "simulation")]
            Stream::Simulated(socket) => socket.write(bytes),
        }
    }

    /// Sleeps until it can be read, or written if that is asked for, or a signal comes.
    pub(crate) fn wait(&self, writing: bool, timeout: Duration) -> io::Result<()> {
        #[cfg(feature = "simulation")]
        if let Stream::Simulated(socket) = self {
            socket.wait(writing, timeout);
            return Ok(());
        }
        let events = libc::POLLIN | if writing { libc::POLLOUT } else { 0 };
        let mut socket = libc::pollfd { fd: self.as_fd().as_raw_fd(), events, revents: 0 };
        let timeout = libc::timespec {
            tv_sec: timeout.as_secs().min(3600) as _,
            tv_nsec: timeout.subsec_nanos() as _,
        };
        // SAFETY: both pointers are to single locals that outlive the call; the mask may be null.
        let result = unsafe { libc::ppoll(&mut socket, 1, &timeout, std::ptr::null()) };
        if result >= 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }
}

impl AsFd for Stream {
    fn as_fd(&self) -> BorrowedFd<'_> {
        match self {
            Stream::Real(stream) => stream.as_fd(),
            #[cfg(feature = "simulation")]
            Stream::Simulated(_) => panic!("a simulated socket has no descriptor"),
        }
    }
}
