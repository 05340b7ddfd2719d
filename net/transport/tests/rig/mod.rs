//! A server and its clients on one thread, so that a test decides who acts when.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, TcpStream, UdpSocket};
use std::time::{Duration, Instant};

use socket2::{Domain, Socket, TcpKeepalive, Type};
use uncross_transport::{
    ConnectionId, Kind, Limits, Multicast, Notice, PrivateLink, Side, Tcp, Transport, XdpSettings,
    listen,
};

/// Set to `veth` or `lossy-veth`, it has the tests run on AF_XDP instead of the kernel's TCP.
pub(crate) const LINK: &str = "UNCROSS_TEST_LINK";
/// Only a failing test waits this long.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

const GROUPS: [Ipv4Addr; 2] = [Ipv4Addr::new(239, 195, 7, 1), Ipv4Addr::new(239, 195, 7, 2)];

pub(crate) struct Rig {
    pub(crate) server: Tcp,
    pub(crate) address: SocketAddr,
    /// All that polls have found.
    pub(crate) notices: Vec<Notice>,
    /// Whether rounds call `wait`. A spinning server never does, and must miss nothing either.
    sleeps: bool,
}

/// Runs `test` on each transport, spinning and sleeping.
pub(crate) fn on_each(connections_max: usize, inbox_bytes: usize, test: impl Fn(Rig)) {
    let limits = Limits { connections_max, inbox_bytes };
    if let Ok(kind) = std::env::var(LINK) {
        for sleeps in [false, true] {
            println!("on af-xdp over {kind}, sleeping: {sleeps}");
            let link = PrivateLink::new().unwrap();
            let _loss = (kind == "lossy-veth").then(|| link.lose_one_in(100).unwrap());
            link.visit(Side::Members, || test(Rig { sleeps, ..Rig::bypass(&link, limits) }))
                .unwrap();
        }
        return;
    }
    for (kind, sleeps) in
        [(Kind::Mio, false), (Kind::Mio, true), (Kind::IoUring, false), (Kind::IoUring, true)]
    {
        println!("on {kind}, sleeping: {sleeps}");
        let listener = listen("127.0.0.1:0".parse().unwrap()).unwrap();
        let address = listener.local_addr().unwrap();
        let server = match Tcp::new(kind, &listener, limits) {
            // Not `eprintln`, which the test runner hides.
            Err(error) if kind == Kind::IoUring => {
                let _ = writeln!(io::stderr(), "skipped on io-uring: {error}");
                return;
            }
            server => server.unwrap(),
        };
        drop(listener);
        test(Rig { server, address, notices: Vec::new(), sleeps });
    }
}

pub(crate) fn settings(link: &PrivateLink) -> XdpSettings {
    let mut settings = XdpSettings::default();
    settings.namespace = Some(link.namespace(Side::Venue));
    settings
}

impl Rig {
    /// A server on AF_XDP, whose clients must be made on the members' side.
    pub(crate) fn bypass(link: &PrivateLink, limits: Limits) -> Rig {
        Rig::of(Tcp::bypass((Side::Venue.address(), 0).into(), &settings(link), limits).unwrap())
    }

    pub(crate) fn of(server: Tcp) -> Rig {
        let address = server.xdp().unwrap().address.into();
        Rig { server, address, notices: Vec::new(), sleeps: true }
    }

    /// Opens the server's multicast, and gives its groups and one listener to both.
    pub(crate) fn join(&mut self) -> ([SocketAddrV4; 2], UdpSocket) {
        let (interface, own, ttl) = match self.server.xdp() {
            Some(_) => (Side::Venue.address(), Side::Members.address(), 1),
            None => (Ipv4Addr::LOCALHOST, Ipv4Addr::LOCALHOST, 0),
        };
        let multicast = Multicast { interface, groups: GROUPS.into(), port: 0, ttl };
        let port = self.server.open_multicast(&multicast).unwrap();
        let listener = Socket::new(Domain::IPV4, Type::DGRAM, None).unwrap();
        listener.set_reuse_address(true).unwrap();
        listener.set_recv_buffer_size(1 << 20).unwrap();
        listener.set_read_timeout(Some(PATIENCE)).unwrap();
        listener.bind(&SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, port).into()).unwrap();
        GROUPS.iter().for_each(|group| listener.join_multicast_v4(group, &own).unwrap());
        (GROUPS.map(|group| SocketAddrV4::new(group, port)), listener.into())
    }

    pub(crate) fn round(&mut self) {
        self.server.flush().unwrap();
        if self.sleeps {
            self.server.wait(None, Duration::from_micros(200)).unwrap();
        }
        self.server.poll(&mut self.notices).unwrap();
    }

    #[track_caller]
    pub(crate) fn until(&mut self, mut done: impl FnMut(&mut Self) -> bool) {
        let deadline = Instant::now() + PATIENCE;
        while !done(self) {
            assert!(Instant::now() < deadline, "it never happened");
            self.round();
        }
    }

    /// A client that does not block, and that the server has not seen yet.
    pub(crate) fn dial(&self) -> TcpStream {
        let client = Socket::new(Domain::IPV4, Type::STREAM.nonblocking(), None).unwrap();
        client.set_tcp_nodelay(true).unwrap();
        // As a member's heartbeats do, this finds out that the server is gone.
        let second = Duration::from_secs(1);
        client
            .set_tcp_keepalive(&TcpKeepalive::new().with_time(second).with_interval(second))
            .unwrap();
        if let Err(error) = client.connect(&self.address.into()) {
            assert_eq!(error.raw_os_error(), Some(libc::EINPROGRESS), "{error}");
        }
        client.into()
    }

    /// Waits for a connection to open, and takes its notice.
    pub(crate) fn opened(&mut self) -> ConnectionId {
        let first = |rig: &Self| rig.notices.iter().position(|n| matches!(n, Notice::Opened(_)));
        self.until(|rig| first(rig).is_some());
        let Notice::Opened(id) = self.notices.remove(first(self).unwrap()) else { unreachable!() };
        id
    }

    pub(crate) fn connect(&mut self) -> (TcpStream, ConnectionId) {
        (self.dial(), self.opened())
    }

    pub(crate) fn inbox(&mut self, id: ConnectionId) -> &[u8] {
        self.server.buffers(id).0
    }

    /// Checks that a connection carries bytes both ways.
    #[track_caller]
    pub(crate) fn assert_serves(&mut self, client: &mut TcpStream, id: ConnectionId) {
        client.write_all(b"ping").unwrap();
        self.until(|rig| rig.inbox(id).len() >= 4);
        assert_eq!(self.inbox(id), b"ping");
        self.server.consume(id, 4);
        self.server.outbox(id).extend_from_slice(b"pong");
        let mut answer = Vec::new();
        self.until(|_| read_some(client, &mut answer) || answer.len() >= 4);
        assert_eq!(answer, b"pong");
    }
}

/// Appends what has arrived. True once the stream has ended, cleanly or not.
pub(crate) fn read_some(client: &mut TcpStream, received: &mut Vec<u8>) -> bool {
    !matches!(client.read_to_end(received), Err(error) if error.kind() == ErrorKind::WouldBlock)
}
