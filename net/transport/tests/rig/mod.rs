//! A server and its clients on one thread, so that a test decides who acts when.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

use uncross_transport::{ConnectionId, Kind, Limits, Notice, Tcp, Transport, listen};

/// Only a failing test waits this long.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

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
    for (kind, sleeps) in
        [(Kind::Mio, false), (Kind::Mio, true), (Kind::IoUring, false), (Kind::IoUring, true)]
    {
        println!("on {kind}, sleeping: {sleeps}");
        let listener = listen("127.0.0.1:0".parse().unwrap()).unwrap();
        let address = listener.local_addr().unwrap();
        let server = match Tcp::new(kind, &listener, Limits { connections_max, inbox_bytes }) {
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

impl Rig {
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
        let client = TcpStream::connect(self.address).unwrap();
        client.set_nonblocking(true).unwrap();
        client.set_nodelay(true).unwrap();
        client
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
