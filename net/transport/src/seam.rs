//! What every transport offers.

use std::io;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::os::fd::BorrowedFd;
use std::time::Duration;

use crate::XdpStatus;

/// How long [`Transport::close`] lets a peer take to read its last bytes.
pub const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

/// The longest datagram: what fits one Ethernet frame.
pub const DATAGRAM_BYTES_MAX: usize = 1472;

/// One connection. Once it is closed, its id reaches nothing, not even a later one in its slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ConnectionId {
    pub(crate) index: u32,
    pub(crate) generation: u32,
}

impl ConnectionId {
    /// Its slot: less than [`Limits::connections_max`], and unique among open connections.
    #[inline]
    pub fn index(self) -> usize {
        self.index as usize
    }
}

/// The sizes that a transport is made with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The most connections at once, those still closing included. From 1 to 2^20.
    pub connections_max: usize,
    /// The most unconsumed input of a connection, and so its longest message. From 1 to 2^30.
    pub inbox_bytes: usize,
}

/// Where a transport's datagrams may go.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Multicast {
    /// The address of the interface that they leave by.
    pub interface: Ipv4Addr,
    /// The groups.
    pub groups: Vec<Ipv4Addr>,
    /// The port of all groups. 0 takes a free one.
    pub port: u16,
    /// How many routers they may cross, plus 1. With 0 they stay on this host.
    pub ttl: u8,
}

/// What [`Transport::poll`] found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice {
    /// A new connection. It keeps its slot until it is closed or aborted.
    Opened(ConnectionId),
    /// Its inbox grew, or its input ended. Input that stays unconsumed is not announced again.
    Readable(ConnectionId),
    /// Newcomers are being turned away. For the log: it comes at most once in ten seconds.
    Refusing(Shortage),
}

/// Why a transport takes no more connections for now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shortage {
    /// Every slot is taken. Newcomers are closed at once.
    Slots,
    /// Accepting failed with this `errno`, as when file descriptors run out. Newcomers wait.
    System(i32),
    /// Over AF_XDP, a request to connect had a wrong checksum, and was dropped.
    Checksum,
}

impl std::fmt::Display for Shortage {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Slots => formatter.write_str("every connection slot is taken"),
            Self::Checksum => formatter.write_str(
                "a newcomer's TCP checksum is wrong; if it is on a veth pair, turn off its \
                 offload with `ethtool -K ITS_END tx off`",
            ),
            Self::System(errno) => io::Error::from_raw_os_error(errno).fmt(formatter),
        }
    }
}

/// The server side of many byte streams, and the way out for multicast datagrams.
///
/// A round is: [`poll`](Self::poll), read inboxes and append to outboxes, [`flush`](Self::flush).
/// A transport may be made on one thread and moved, but the first thread to poll, flush or wait
/// must be the only one that does. An `Err` means that the whole transport has failed.
pub trait Transport {
    /// Takes in what has arrived, and appends what changed to `notices`. Input may take a few polls
    /// to show, so do not sleep between them other than in [`wait`](Self::wait).
    fn poll(&mut self, notices: &mut Vec<Notice>) -> io::Result<()>;

    /// A connection's unconsumed input, at any alignment, and its [`outbox`](Self::outbox).
    fn buffers(&mut self, connection: ConnectionId) -> (&[u8], &mut Vec<u8>);

    /// Drops the first `bytes` of the inbox, which must hold that many.
    fn consume(&mut self, connection: ConnectionId, bytes: usize);

    /// Where to append output. It may leave at any later poll, flush or wait. It has no limit of
    /// its own: watch [`unsent`](Self::unsent). What is appended for a lost peer is dropped.
    fn outbox(&mut self, connection: ConnectionId) -> &mut Vec<u8>;

    /// Bytes of output that the operating system has not taken yet.
    fn unsent(&self, connection: ConnectionId) -> usize;

    /// Whether the inbox will never grow again: the peer has stopped sending, or is lost. What the
    /// inbox holds can still be read, and a peer that only stopped sending still gets its output.
    fn input_ended(&self, connection: ConnectionId) -> bool;

    /// The address of an open connection's peer, unless it is lost.
    fn peer(&self, connection: ConnectionId) -> Option<SocketAddr>;

    /// Makes ready to send datagrams, before the first poll. Gives the groups' real port.
    fn open_multicast(&mut self, multicast: &Multicast) -> io::Result<u16>;

    /// Copies a datagram for one of those groups. Datagrams leave in order, at the next flush or
    /// wait, or sooner if many are waiting. One that cannot be sent is lost.
    fn send_datagram(&mut self, to: SocketAddrV4, datagram: &[u8]);

    /// Why a datagram was lost, if one was since the last call.
    fn take_datagram_failure(&mut self) -> Option<io::Error>;

    /// Starts sending every outbox, and after them the datagrams. With nothing to send, it makes no
    /// system call.
    fn flush(&mut self) -> io::Result<()>;

    /// Gives up a connection. Later polls send the rest of its output, drop its input, and free its
    /// slot once the peer has closed too, or after [`CLOSE_TIMEOUT`].
    fn close(&mut self, connection: ConnectionId);

    /// Gives up a connection and its unsent output. Its slot is free within a few polls.
    fn abort(&mut self, connection: ConnectionId);

    /// How many slots are taken. Connections that are still closing count, so a server that stops
    /// closes all, and then polls until this is zero.
    fn open_connections(&self) -> usize;

    /// How it uses AF_XDP, if it does.
    fn xdp(&self) -> Option<&XdpStatus> {
        None
    }

    /// Flushes, and sleeps until there is something to poll, `wake` is readable or `timeout` has
    /// passed. It may return early. It does not read `wake`, which must be the same at every call.
    fn wait(&mut self, wake: Option<BorrowedFd<'_>>, timeout: Duration) -> io::Result<()>;
}
