//! Datagrams on their way to the kernel's UDP sockets.

use std::io;
use std::net::{SocketAddrV4, UdpSocket};
use std::ops::Range;
use std::os::fd::{AsRawFd, RawFd};

use socket2::{Domain, SockAddr, Socket, Type};

use crate::{DATAGRAM_BYTES_MAX, Multicast};

/// Asked for; the host may allow less.
const SEND_BUFFER_BYTES: usize = 8 << 20;
/// The most that wait for one flush.
const QUEUED_MAX: usize = 64;

struct Group {
    address: SocketAddrV4,
    raw: SockAddr,
    /// Connected, which saves each datagram a search for its route.
    socket: UdpSocket,
}

pub(crate) struct Datagrams {
    /// Not connected, so that one `sendmmsg` reaches every group.
    socket: UdpSocket,
    groups: Vec<Group>,
    /// Never reallocated, and only appended to while any of it is `lent`.
    bytes: Vec<u8>,
    /// Each one's group and bytes.
    queue: Vec<(usize, Range<usize>)>,
    /// How many of the queue the kernel has been given, and how many of those it still holds.
    started: usize,
    lent: usize,
    pub(crate) failure: Option<io::Error>,
}

impl Datagrams {
    /// Gives the real port too.
    pub(crate) fn open(multicast: &Multicast) -> io::Result<(Self, u16)> {
        let open = |port| {
            let socket = Socket::new(Domain::IPV4, Type::DGRAM.nonblocking(), None)?;
            // A free port must be nobody else's, and yet listeners may bind it on any address.
            socket.set_reuse_address(port != 0)?;
            socket.bind(&SocketAddrV4::new(multicast.interface, port).into())?;
            socket.set_reuse_address(true)?;
            socket.set_multicast_if_v4(&multicast.interface)?;
            socket.set_multicast_ttl_v4(multicast.ttl.into())?;
            socket.set_send_buffer_size(SEND_BUFFER_BYTES)?;
            io::Result::Ok(UdpSocket::from(socket))
        };
        let socket = open(0)?;
        let source_port = socket.local_addr()?.port();
        let port = if multicast.port == 0 { source_port } else { multicast.port };
        let group = |&group| {
            let (address, socket) = (SocketAddrV4::new(group, port), open(source_port)?);
            socket.connect(address)?;
            Ok(Group { address, raw: address.into(), socket })
        };
        let datagrams = Self {
            socket,
            groups: multicast.groups.iter().map(group).collect::<io::Result<_>>()?,
            bytes: Vec::with_capacity(QUEUED_MAX * DATAGRAM_BYTES_MAX),
            queue: Vec::with_capacity(QUEUED_MAX),
            started: 0,
            lent: 0,
            failure: None,
        };
        Ok((datagrams, port))
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.queue.len() == QUEUED_MAX
    }

    #[inline]
    pub(crate) fn push(&mut self, to: SocketAddrV4, datagram: &[u8]) {
        match self.groups.iter().position(|group| group.address == to) {
            None => self.failure = Some(io::ErrorKind::NotConnected.into()),
            _ if datagram.len() > DATAGRAM_BYTES_MAX => self.fail(libc::EMSGSIZE),
            _ if self.is_full() => self.fail(libc::ENOBUFS),
            Some(group) => {
                self.queue.push((group, self.bytes.len()..self.bytes.len() + datagram.len()));
                self.bytes.extend_from_slice(datagram);
            }
        }
    }

    #[cold]
    fn fail(&mut self, errno: i32) {
        self.failure = Some(io::Error::from_raw_os_error(errno));
    }

    /// The next one and its connected socket. The bytes stay in place until [`returned`].
    ///
    /// [`returned`]: Self::returned
    #[inline]
    pub(crate) fn lend(&mut self) -> Option<(RawFd, &[u8])> {
        let (group, range) = self.queue.get(self.started)?.clone();
        (self.started, self.lent) = (self.started + 1, self.lent + 1);
        Some((self.groups[group].socket.as_raw_fd(), &self.bytes[range]))
    }

    #[inline]
    pub(crate) fn returned(&mut self, result: io::Result<usize>) {
        if let Err(cause) = result {
            self.failure = Some(cause);
        }
        self.lent -= 1;
        if self.lent == 0 && self.started == self.queue.len() {
            self.clear();
        }
    }

    fn clear(&mut self) {
        self.queue.clear();
        self.bytes.clear();
        self.started = 0;
    }

    /// Sends them all, in one system call unless one fails.
    #[inline]
    pub(crate) fn send(&mut self) {
        if !self.queue.is_empty() {
            self.send_many();
        }
    }

    fn send_many(&mut self) {
        let mut parts = arrayvec::ArrayVec::<_, QUEUED_MAX>::new();
        let mut messages = arrayvec::ArrayVec::<_, QUEUED_MAX>::new();
        parts.extend(self.queue.iter().map(|(_, range)| libc::iovec {
            iov_base: self.bytes[range.clone()].as_ptr().cast_mut().cast(),
            iov_len: range.len(),
        }));
        for ((group, _), part) in self.queue.iter().zip(&mut parts) {
            // SAFETY: it is made of integers and pointers, for which zero is a value.
            let mut message: libc::mmsghdr = unsafe { std::mem::zeroed() };
            let (header, to) = (&mut message.msg_hdr, &self.groups[*group].raw);
            (header.msg_name, header.msg_namelen) = (to.as_ptr().cast_mut().cast(), to.len());
            (header.msg_iov, header.msg_iovlen) = (part, 1);
            messages.push(message);
        }
        let mut rest = &mut messages[..];
        while !rest.is_empty() {
            let (socket, count) = (self.socket.as_raw_fd(), rest.len() as u32);
            // SAFETY: the messages, and all that they point to, outlive the call.
            let sent = unsafe { libc::sendmmsg(socket, rest.as_mut_ptr(), count, 0) };
            if sent < 0 {
                self.failure = Some(io::Error::last_os_error());
            }
            rest = &mut rest[sent.max(1) as usize..];
        }
        self.clear();
    }
}

impl Drop for Datagrams {
    fn drop(&mut self) {
        if self.lent > 0 {
            std::mem::forget(std::mem::take(&mut self.bytes));
        }
    }
}
