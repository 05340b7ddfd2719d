//! A [`Transport`] over a simulation's network.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, SocketAddrV4};
use std::os::fd::BorrowedFd;
use std::time::Duration;

use uncross_os::simulation::{Socket, host};
use uncross_os::time::Instant;

use crate::{CLOSE_TIMEOUT, ConnectionId, Limits, Multicast, Notice, Transport};

/// Listens on the calling thread's simulated network.
pub fn simulated(address: SocketAddr, limits: Limits) -> io::Result<Box<dyn Transport + Send>> {
    let slots = (0..limits.connections_max).map(|_| None).collect();
    let (listener, (accepted, datagrams, nowhere)) = (Socket::listen(address)?, Default::default());
    Ok(Box::new(Simulated { listener, limits, slots, accepted, datagrams, nowhere }))
}

struct Simulated {
    listener: Socket,
    limits: Limits,
    slots: Vec<Option<Connection>>,
    accepted: u32,
    datagrams: Vec<(SocketAddrV4, Vec<u8>)>,
    /// The outbox of every connection that is no longer open.
    nowhere: Vec<u8>,
}

struct Connection {
    id: ConnectionId,
    socket: Socket,
    peer: SocketAddr,
    inbox: Vec<u8>,
    outbox: Vec<u8>,
    input_ended: bool,
    /// Once it is closed: when its unsent output is given up.
    deadline: Option<Instant>,
}

impl Simulated {
    fn get(&self, id: ConnectionId) -> Option<&Connection> {
        self.slots[id.index()].as_ref().filter(|it| it.id == id && it.deadline.is_none())
    }

    fn get_mut(&mut self, id: ConnectionId) -> Option<&mut Connection> {
        self.slots[id.index()].as_mut().filter(|it| it.id == id && it.deadline.is_none())
    }
}

impl Connection {
    /// Says whether its inbox grew or its input ended.
    fn receive(&mut self, inbox_bytes: usize) -> bool {
        let room = &mut [0; 2048][..(inbox_bytes - self.inbox.len()).min(2048)];
        if room.is_empty() || self.input_ended || self.deadline.is_some() {
            return false;
        }
        match self.socket.read(room) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => return false,
            Ok(0) | Err(_) => self.input_ended = true,
            Ok(count) => self.inbox.extend_from_slice(&room[..count]),
        }
        true
    }

    fn send(&mut self) {
        if !self.outbox.is_empty() {
            match self.socket.write(&self.outbox) {
                Ok(count) => _ = self.outbox.drain(..count),
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                Err(_) => self.outbox.clear(),
            }
        }
    }

    fn has_closed(&self) -> bool {
        self.deadline.is_some_and(|deadline| self.outbox.is_empty() || Instant::now() >= deadline)
    }
}

impl Transport for Simulated {
    fn poll(&mut self, notices: &mut Vec<Notice>) -> io::Result<()> {
        if let Ok((socket, peer)) = self.listener.accept()
            && let Some(index) = self.slots.iter().position(Option::is_none)
        {
            self.accepted += 1;
            let id = ConnectionId { index: index as u32, generation: self.accepted };
            let (inbox, outbox, input_ended, deadline) = Default::default();
            self.slots[index] =
                Some(Connection { id, socket, peer, inbox, outbox, input_ended, deadline });
            notices.push(Notice::Opened(id));
        }
        for slot in &mut self.slots {
            let Some(connection) = slot else { continue };
            connection.send();
            if connection.has_closed() {
                *slot = None;
            } else if connection.receive(self.limits.inbox_bytes) {
                notices.push(Notice::Readable(connection.id));
            }
        }
        Ok(())
    }

    fn buffers(&mut self, id: ConnectionId) -> (&[u8], &mut Vec<u8>) {
        if self.get(id).is_none() {
            self.nowhere.clear();
            return (&[], &mut self.nowhere);
        }
        let connection = self.get_mut(id).expect("it is open");
        (&connection.inbox, &mut connection.outbox)
    }

    fn consume(&mut self, id: ConnectionId, bytes: usize) {
        self.get_mut(id).map(|connection| connection.inbox.drain(..bytes));
    }

    fn outbox(&mut self, id: ConnectionId) -> &mut Vec<u8> {
        self.buffers(id).1
    }

    fn unsent(&self, id: ConnectionId) -> usize {
        self.get(id).map_or(0, |connection| connection.outbox.len())
    }

    fn input_ended(&self, id: ConnectionId) -> bool {
        self.get(id).is_none_or(|connection| connection.input_ended)
    }

    fn peer(&self, id: ConnectionId) -> Option<SocketAddr> {
        self.get(id).map(|connection| connection.peer)
    }

    fn open_multicast(&mut self, multicast: &Multicast) -> io::Result<u16> {
        Ok(multicast.port)
    }

    fn send_datagram(&mut self, to: SocketAddrV4, datagram: &[u8]) {
        self.datagrams.push((to, datagram.to_vec()));
    }

    fn take_datagram_failure(&mut self) -> Option<io::Error> {
        None
    }

    fn flush(&mut self) -> io::Result<()> {
        self.slots.iter_mut().flatten().for_each(Connection::send);
        for (to, datagram) in self.datagrams.drain(..) {
            host().inspect(|host| host.send_datagram(to.into(), &datagram));
        }
        Ok(())
    }

    fn close(&mut self, id: ConnectionId) {
        if let Some(connection) = self.get_mut(id) {
            connection.deadline = Some(Instant::now() + CLOSE_TIMEOUT);
        }
    }

    fn abort(&mut self, id: ConnectionId) {
        if self.get(id).is_some() {
            self.slots[id.index()] = None;
        }
    }

    fn open_connections(&self) -> usize {
        self.slots.iter().flatten().count()
    }

    fn wait(&mut self, _: Option<BorrowedFd<'_>>, _: Duration) -> io::Result<()> {
        self.flush()
    }
}

macro_rules! forward {
    ($($name:ident($($this:tt)+) ($($argument:ident: $kind:ty),*) -> $result:ty;)+) => {
        $(forward!(@one $name($($this)+) ($($argument: $kind),*) -> $result);)+
    };
    (@one $name:ident($this:ty) ($($argument:ident: $kind:ty),*) -> $result:ty) => {
        fn $name(self: $this, $($argument: $kind),*) -> $result {
            (**self).$name($($argument),*)
        }
    };
}

/// So that one type can hold a real transport or a simulated one.
impl Transport for Box<dyn Transport + Send> {
    forward! {
        poll(&mut Self) (notices: &mut Vec<Notice>) -> io::Result<()>;
        buffers(&mut Self) (id: ConnectionId) -> (&[u8], &mut Vec<u8>);
        consume(&mut Self) (id: ConnectionId, bytes: usize) -> ();
        outbox(&mut Self) (id: ConnectionId) -> &mut Vec<u8>;
        unsent(&Self) (id: ConnectionId) -> usize;
        input_ended(&Self) (id: ConnectionId) -> bool;
        peer(&Self) (id: ConnectionId) -> Option<SocketAddr>;
        open_multicast(&mut Self) (multicast: &Multicast) -> io::Result<u16>;
        send_datagram(&mut Self) (to: SocketAddrV4, datagram: &[u8]) -> ();
        take_datagram_failure(&mut Self) () -> Option<io::Error>;
        flush(&mut Self) () -> io::Result<()>;
        close(&mut Self) (id: ConnectionId) -> ();
        abort(&mut Self) (id: ConnectionId) -> ();
        open_connections(&Self) () -> usize;
        xdp(&Self) () -> Option<&crate::XdpStatus>;
        wait(&mut Self) (wake: Option<BorrowedFd<'_>>, timeout: Duration) -> io::Result<()>;
    }
}
