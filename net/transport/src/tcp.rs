//! Real TCP as a [`Transport`], with any of the three drivers.

use std::net::{SocketAddr, SocketAddrV4, TcpListener};
use std::os::fd::BorrowedFd;
use std::str::FromStr;
use std::time::{Duration, Instant};
use std::{fmt, io, thread};

use socket2::{Domain, Socket, Type};

use crate::datagrams::Datagrams;
use crate::epoll::Epoll;
use crate::table::Table;
use crate::uring::Uring;
use crate::xdp::Xdp;
use crate::{ConnectionId, Limits, Multicast, Notice, Transport, XdpSettings, XdpStatus};

const BACKLOG: i32 = 4096;
const BIND_TIMEOUT: Duration = Duration::from_secs(1);

/// Listens on `address`. If it is in use, tries again for a second: the kernel frees the port of a
/// killed process's io_uring a little after the process has gone.
pub fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let deadline = Instant::now() + BIND_TIMEOUT;
    loop {
        let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
        socket.set_reuse_address(true)?;
        match socket.bind(&address.into()).and_then(|()| socket.listen(BACKLOG)) {
            Err(error) if error.kind() == io::ErrorKind::AddrInUse && Instant::now() < deadline => {
                thread::sleep(Duration::from_millis(10));
            }
            result => return result.map(|()| socket.into()),
        }
    }
}

/// How a [`Tcp`] reaches the network. As text: `io-uring`, `mio` or `af-xdp`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Needs Linux 6.1, and a host that allows it.
    IoUring,
    /// `epoll`, which every Linux has.
    Mio,
    /// Bypasses the kernel's TCP: see [`Tcp::bypass`].
    AfXdp,
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::IoUring => "io-uring",
            Self::Mio => "mio",
            Self::AfXdp => "af-xdp",
        })
    }
}

impl FromStr for Kind {
    type Err = io::Error;

    fn from_str(name: &str) -> io::Result<Self> {
        match name {
            "io-uring" => Ok(Self::IoUring),
            "mio" => Ok(Self::Mio),
            "af-xdp" => Ok(Self::AfXdp),
            _ => Err(invalid(format!("{name:?} is not a transport: use io-uring, mio or af-xdp"))),
        }
    }
}

/// Accepts and serves TCP connections, with `TCP_NODELAY`. Dropping it cuts them all off.
pub struct Tcp {
    driver: Driver,
    table: Table,
}

#[expect(clippy::large_enum_variant, reason = "there is one, and it is on the order path")]
enum Driver {
    Uring(Uring),
    Epoll(Epoll),
    Xdp(Box<Xdp>),
}

impl Tcp {
    /// Serves a duplicate of `listener`. It fails if the host refuses `kind`; the listener can then
    /// be used with another.
    pub fn new(kind: Kind, listener: &TcpListener, limits: Limits) -> io::Result<Self> {
        let connections_max = checked(limits)?.connections_max;
        let listener = listener.try_clone()?;
        let driver = match kind {
            Kind::IoUring => Driver::Uring(Uring::new(listener, connections_max)?),
            Kind::Mio => Driver::Epoll(Epoll::new(listener, connections_max)?),
            Kind::AfXdp => return Err(invalid("af-xdp cannot serve a kernel's socket".to_owned())),
        };
        Ok(Self { driver, table: Table::new(limits) })
    }

    /// Serves `address` by AF_XDP, with TCP in this process. Port 0 takes a free one, which
    /// [`Transport::xdp`] tells. Only other hosts, or other network namespaces, can connect.
    pub fn bypass(address: SocketAddr, settings: &XdpSettings, limits: Limits) -> io::Result<Self> {
        let xdp = Xdp::open(address, settings, checked(limits)?.connections_max)?;
        Ok(Self { driver: Driver::Xdp(Box::new(xdp)), table: Table::new(limits) })
    }

    /// The kind that it was made with.
    pub fn kind(&self) -> Kind {
        match self.driver {
            Driver::Uring(_) => Kind::IoUring,
            Driver::Epoll(_) => Kind::Mio,
            Driver::Xdp(_) => Kind::AfXdp,
        }
    }
}

impl Transport for Tcp {
    #[inline]
    fn poll(&mut self, notices: &mut Vec<Notice>) -> io::Result<()> {
        match &mut self.driver {
            Driver::Uring(uring) => uring.poll(&mut self.table)?,
            Driver::Epoll(epoll) => epoll.poll(&mut self.table)?,
            Driver::Xdp(xdp) => xdp.poll(&mut self.table)?,
        }
        self.table.tend();
        self.table.deliver(notices);
        Ok(())
    }

    #[inline]
    fn buffers(&mut self, connection: ConnectionId) -> (&[u8], &mut Vec<u8>) {
        self.table.buffers(connection)
    }

    #[inline]
    fn consume(&mut self, connection: ConnectionId, bytes: usize) {
        self.table.consume(connection, bytes);
    }

    #[inline]
    fn outbox(&mut self, connection: ConnectionId) -> &mut Vec<u8> {
        self.table.buffers(connection).1
    }

    #[inline]
    fn unsent(&self, connection: ConnectionId) -> usize {
        self.table.get(connection).map_or(0, |connection| connection.unsent())
    }

    #[inline]
    fn input_ended(&self, connection: ConnectionId) -> bool {
        self.table.get(connection).is_none_or(|connection| connection.input_ended)
    }

    fn peer(&self, connection: ConnectionId) -> Option<SocketAddr> {
        let stream = &self.table.get(connection)?.stream;
        match &self.driver {
            Driver::Xdp(xdp) => xdp.peer(connection.index()),
            _ => stream.as_ref()?.peer_addr().ok(),
        }
    }

    fn open_multicast(&mut self, multicast: &Multicast) -> io::Result<u16> {
        if self.table.datagrams.is_some() || self.xdp().is_some_and(|xdp| xdp.multicast) {
            return Err(invalid("multicast is open already".to_owned()));
        } else if let Driver::Xdp(xdp) = &mut self.driver
            && let Some(port) = xdp.open_multicast(multicast)
        {
            return Ok(port);
        }
        let (datagrams, port) = Datagrams::open(multicast)?;
        self.table.datagrams = Some(datagrams);
        Ok(port)
    }

    #[inline]
    fn send_datagram(&mut self, to: SocketAddrV4, datagram: &[u8]) {
        if let (Driver::Xdp(xdp), None) = (&mut self.driver, &self.table.datagrams) {
            return xdp.send_datagram(&mut self.table, to, datagram);
        } else if self.table.datagrams.as_ref().is_some_and(Datagrams::is_full) {
            // A transport that has failed says so again at the next poll or flush.
            let _ = self.flush();
        }
        self.table.datagrams.as_mut().expect("multicast was opened").push(to, datagram);
    }

    #[inline]
    fn take_datagram_failure(&mut self) -> Option<io::Error> {
        match (&mut self.table.datagrams, &mut self.driver) {
            (Some(datagrams), _) => datagrams.failure.take(),
            (None, Driver::Xdp(xdp)) => xdp.datagram_failure.take(),
            (None, _) => None,
        }
    }

    #[inline]
    fn flush(&mut self) -> io::Result<()> {
        match &mut self.driver {
            Driver::Uring(uring) => uring.flush(&mut self.table)?,
            Driver::Epoll(_) => Epoll::flush(&mut self.table),
            Driver::Xdp(xdp) => xdp.flush(&mut self.table)?,
        }
        Ok(())
    }

    fn close(&mut self, connection: ConnectionId) {
        self.table.close(connection);
    }

    fn abort(&mut self, connection: ConnectionId) {
        self.table.abort(connection);
    }

    fn open_connections(&self) -> usize {
        self.table.taken()
    }

    fn xdp(&self) -> Option<&XdpStatus> {
        if let Driver::Xdp(xdp) = &self.driver { Some(&xdp.status) } else { None }
    }

    fn wait(&mut self, wake: Option<BorrowedFd<'_>>, timeout: Duration) -> io::Result<()> {
        match &mut self.driver {
            Driver::Uring(uring) => uring.wait(&mut self.table, wake, timeout),
            Driver::Epoll(epoll) => epoll.wait(&mut self.table, wake, timeout),
            Driver::Xdp(xdp) => xdp.wait(&mut self.table, wake, timeout),
        }
    }
}

impl Drop for Tcp {
    fn drop(&mut self) {
        if let Driver::Uring(uring) = &mut self.driver {
            uring.stop(&mut self.table);
        }
    }
}

impl fmt::Debug for Tcp {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Tcp").field("kind", &self.kind()).finish_non_exhaustive()
    }
}

fn checked(limits: Limits) -> io::Result<Limits> {
    let Limits { connections_max, inbox_bytes } = limits;
    if !(1..=1 << 20).contains(&connections_max) {
        return Err(invalid(format!("{connections_max} connections: use 1 to 1048576")));
    }
    if !(1..=1 << 30).contains(&inbox_bytes) {
        return Err(invalid(format!("an inbox of {inbox_bytes} bytes: use 1 byte to 1 GiB")));
    }
    Ok(limits)
}

pub(crate) fn invalid(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, message)
}
