//! Where a feed is, and receiving it. All of the crate's I/O is here.

use std::io;
use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::{Duration, Instant};

use mio::{Events, Interest, Poll, Token};
use socket2::{Domain, Socket, Type};

use crate::wire::{DATAGRAM_BYTES_MAX, PacketHeader};
use crate::{Channel, Listener};

/// Asked for; the host may allow less.
const BUFFER_BYTES: usize = 8 << 20;
/// The most datagrams from one socket in one call.
const RECEIVED_MAX: usize = 1024;

/// Where a feed is. By default that is on loopback.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Addresses {
    /// The groups of the incremental channel's services, A and B.
    pub incremental: [Ipv4Addr; 2],
    /// Those of the snapshot channel.
    pub snapshot: [Ipv4Addr; 2],
    /// The port of all four.
    pub port: u16,
    /// The address of this host's interface for them.
    pub interface: Ipv4Addr,
}

impl Default for Addresses {
    fn default() -> Addresses {
        let group = |last| Ipv4Addr::new(239, 195, 0, last);
        let (incremental, snapshot) = ([1, 2].map(group), [3, 4].map(group));
        Addresses { incremental, snapshot, port: 59001, interface: Ipv4Addr::LOCALHOST }
    }
}

impl Addresses {
    /// All four groups.
    pub fn all_groups(&self) -> Vec<Ipv4Addr> {
        [self.incremental, self.snapshot].concat()
    }

    /// Where a datagram goes, in order: as in T7, an odd partition's service B is first.
    #[inline]
    pub fn destinations(&self, channel: Channel, datagram: &[u8]) -> [SocketAddrV4; 2] {
        let [a, b] = self.groups(channel);
        let partition = datagram.get(std::mem::offset_of!(PacketHeader, partition_id));
        if partition.is_some_and(|it| it % 2 == 1) { [b, a] } else { [a, b] }
    }

    #[inline]
    fn groups(&self, channel: Channel) -> [SocketAddrV4; 2] {
        let groups = if channel == Channel::Snapshot { self.snapshot } else { self.incremental };
        groups.map(|group| SocketAddrV4::new(group, self.port))
    }
}

/// Receives all four groups of a feed. Any number on one host can.
#[derive(Debug)]
pub struct Receiver {
    sockets: Vec<(Channel, mio::net::UdpSocket)>,
    poll: Poll,
    events: Events,
    started: Instant,
}

impl Receiver {
    /// Joins the groups.
    pub fn join(addresses: Addresses) -> io::Result<Receiver> {
        let (poll, mut sockets) = (Poll::new()?, Vec::new());
        for channel in [Channel::Incremental, Channel::Snapshot] {
            for group in addresses.groups(channel) {
                let socket = Socket::new(Domain::IPV4, Type::DGRAM.nonblocking(), None)?;
                socket.set_reuse_address(true)?;
                socket.set_recv_buffer_size(BUFFER_BYTES)?;
                // Or it would hear the group on every interface that anything here has joined.
                socket.set_multicast_all_v4(false)?;
                socket.bind(&group.into())?;
                socket.join_multicast_v4(group.ip(), &addresses.interface)?;
                let mut socket = mio::net::UdpSocket::from_std(socket.into());
                poll.registry().register(&mut socket, Token(0), Interest::READABLE)?;
                sockets.push((channel, socket));
            }
        }
        Ok(Receiver { sockets, poll, events: Events::with_capacity(4), started: Instant::now() })
    }

    /// Shows `take` the datagrams that have come, or waits up to `timeout` for some. Says how many
    /// they were.
    pub fn receive(
        &mut self,
        timeout: Duration,
        mut take: impl FnMut(Channel, &[u8]),
    ) -> io::Result<usize> {
        match self.drain(&mut take)? {
            0 => match self.poll.poll(&mut self.events, Some(timeout)) {
                Err(cause) if cause.kind() != io::ErrorKind::Interrupted => Err(cause),
                _ => self.drain(&mut take),
            },
            count => Ok(count),
        }
    }

    /// The same for a listener, which counts any that are malformed.
    pub fn deliver(&mut self, timeout: Duration, listener: &mut Listener) -> io::Result<usize> {
        let started = self.started;
        let now_ns = || started.elapsed().as_nanos() as u64;
        // From before the reading, so that a pause in this thread is not taken for a loss.
        let before_ns = now_ns();
        let count = self.receive(timeout, |channel, bytes| {
            let _counted = listener.receive(channel, bytes, now_ns());
        })?;
        listener.tick(before_ns);
        Ok(count)
    }

    /// The sockets take turns, so that each service can fill the other's gaps at once.
    fn drain(&self, take: &mut impl FnMut(Channel, &[u8])) -> io::Result<usize> {
        let (mut buffer, mut count) = ([0; DATAGRAM_BYTES_MAX + 1], 0);
        for _ in 0..RECEIVED_MAX {
            let before = count;
            for (channel, socket) in &self.sockets {
                match socket.recv(&mut buffer) {
                    Ok(length) => take(*channel, &buffer[..length]),
                    Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => continue,
                    Err(cause) => return Err(cause),
                }
                count += 1;
            }
            if count == before {
                break;
            }
        }
        Ok(count)
    }
}
