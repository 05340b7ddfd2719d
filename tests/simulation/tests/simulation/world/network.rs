//! TCP with small buffers, short reads and writes and cut connections; and the feed's datagrams.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read};
use std::net::SocketAddr;
use std::time::Duration;

use fastrand::Rng;
use uncross_os::simulation::{self, Host};

use super::{OUTSIDE, Process, World};

#[derive(Default)]
struct Socket {
    process: Process,
    /// A listener's address.
    address: Option<SocketAddr>,
    /// A listener's streams that are not accepted yet.
    backlog: VecDeque<usize>,
    /// A stream's other end.
    peer: usize,
    unread: VecDeque<u8>,
    /// When it learns that no more will come, and that nothing can be sent.
    ends_ns: Option<u64>,
}

/// A datagram: when it left, where to, and its bytes.
pub(crate) type Datagram = (u64, SocketAddr, Vec<u8>);

pub(super) struct Network {
    sockets: RefCell<Vec<Socket>>,
    datagrams: RefCell<Vec<Datagram>>,
    buffer_bytes: usize,
    /// One read or write in so many is short.
    rarity: u64,
}

impl Network {
    pub(super) fn new(random: &mut Rng) -> Network {
        let (sockets, datagrams) = Default::default();
        let (buffer_bytes, rarity) = (512 << random.u8(..8), 4 << random.u8(..6));
        Network { sockets, datagrams, buffer_bytes, rarity }
    }
}

/// What a thread that sleeps on a socket waits for. No channel has so high an address.
fn key(socket: usize) -> usize {
    usize::MAX - socket
}

impl World {
    pub(crate) fn take_datagrams(&self) -> Vec<Datagram> {
        self.network.datagrams.take()
    }

    /// Cuts one connection. What is on its way may be lost, and the venue may notice only later.
    pub(crate) fn cut_a_connection(&self) {
        let sockets = self.network.sockets.borrow();
        let open = |at: &usize| sockets[*at].process == OUTSIDE && sockets[*at].ends_ns.is_none();
        let members: Vec<_> = (0..sockets.len()).filter(open).collect();
        let Some(member) = (!members.is_empty()).then(|| self.pick(&members)) else { return };
        let venue = sockets[member].peer;
        drop(sockets);
        self.note("a cut connection");
        self.tell(format_args!("connection {member} is cut"));
        for (socket, delay_ms) in [(member, 0), (venue, self.pick(&[0, 0, 80]))] {
            let unread = &mut self.network.sockets.borrow_mut()[socket];
            unread.unread.truncate(self.draw(..=unread.unread.len() as u64) as usize);
            unread.ends_ns.get_or_insert(self.now_ns.get() + delay_ms * 1_000_000);
        }
        [member, venue].into_iter().for_each(|socket| self.stir(socket));
    }

    pub(super) fn close_sockets(&self, process: Process) {
        let count = self.network.sockets.borrow().len();
        for socket in 0..count {
            if self.network.sockets.borrow()[socket].process == process {
                simulation::Network::hang_up(self, socket);
                self.network.sockets.borrow_mut()[socket].unread.clear();
            }
        }
    }

    fn stir(&self, socket: usize) {
        self.wake(key(socket));
        self.rouse(self.network.sockets.borrow()[socket].process);
    }

    fn add(&self, socket: Socket) -> usize {
        let mut sockets = self.network.sockets.borrow_mut();
        sockets.push(socket);
        sockets.len() - 1
    }

    fn has_ended(&self, socket: &Socket) -> bool {
        socket.ends_ns.is_some_and(|ends_ns| ends_ns <= self.now_ns.get())
    }

    /// How many of these bytes a read or write takes.
    fn part(&self, count: usize, situation: &'static str) -> usize {
        if count < 2 || self.calm.get() || !self.one_in(self.network.rarity) {
            return count;
        }
        self.note(situation);
        self.draw(1..count as u64) as usize
    }
}

impl simulation::Network for World {
    fn listen(&self, address: SocketAddr) -> io::Result<usize> {
        let process = self.process();
        let address = self.is_alive(process).then_some(address);
        Ok(self.add(Socket { process, address, ..Socket::default() }))
    }

    fn accept(&self, listener: usize) -> io::Result<(usize, SocketAddr)> {
        let socket = self.network.sockets.borrow_mut()[listener].backlog.pop_front();
        let socket = socket.ok_or(ErrorKind::WouldBlock)?;
        Ok((socket, ([127, 0, 0, 1], socket as u16).into()))
    }

    fn connect(&self, address: SocketAddr) -> io::Result<usize> {
        let mut sockets = self.network.sockets.borrow_mut();
        let listener = sockets.iter().position(|socket| socket.address == Some(address));
        let (listener, own) = (listener.ok_or(ErrorKind::ConnectionRefused)?, sockets.len());
        let process = sockets[listener].process;
        sockets[listener].backlog.push_back(own + 1);
        sockets.push(Socket { process: OUTSIDE, peer: own + 1, ..Socket::default() });
        sockets.push(Socket { process, peer: own, ..Socket::default() });
        self.rouse(process);
        Ok(own)
    }

    fn receive(&self, number: usize, bytes: &mut [u8]) -> io::Result<usize> {
        let mut sockets = self.network.sockets.borrow_mut();
        let socket = &mut sockets[number];
        if socket.unread.is_empty() {
            return if self.has_ended(socket) { Ok(0) } else { Err(ErrorKind::WouldBlock.into()) };
        }
        let (peer, was_full) = (socket.peer, socket.unread.len() == self.network.buffer_bytes);
        let count = self.part(socket.unread.len().min(bytes.len()), "a short read of a socket");
        socket.unread.read_exact(&mut bytes[..count])?;
        drop(sockets);
        was_full.then(|| self.stir(peer));
        Ok(count)
    }

    fn send(&self, number: usize, bytes: &[u8]) -> io::Result<usize> {
        let mut sockets = self.network.sockets.borrow_mut();
        let (peer, process) = (sockets[number].peer, sockets[number].process);
        let room = self.network.buffer_bytes - sockets[peer].unread.len();
        if self.has_ended(&sockets[number]) {
            return Err(ErrorKind::BrokenPipe.into());
        } else if sockets[peer].ends_ns.is_some() {
            return Ok(bytes.len());
        } else if room == 0 {
            self.note("a full socket");
            return Err(ErrorKind::WouldBlock.into());
        }
        let bytes = &bytes[..self.part(bytes.len().min(room), "a short write to a socket")];
        sockets[peer].unread.extend(bytes);
        drop(sockets);
        // Passwords are not drawn from the seed.
        self.digest(if process == OUTSIDE { &[] } else { bytes });
        self.stir(peer);
        Ok(bytes.len())
    }

    fn poll(&self, number: usize, writing: bool, timeout: Duration) {
        let sockets = self.network.sockets.borrow();
        let socket = &sockets[number];
        let has_room = sockets[socket.peer].unread.len() < self.network.buffer_bytes;
        let is_ready = !socket.unread.is_empty() || self.has_ended(socket) || writing && has_room;
        drop(sockets);
        self.wait(key(number), if is_ready { Duration::ZERO } else { timeout });
    }

    fn hang_up(&self, number: usize) {
        let mut sockets = self.network.sockets.borrow_mut();
        let is_stream = sockets[number].address.take().is_none() && sockets[number].peer != 0;
        let backlog = std::mem::take(&mut sockets[number].backlog);
        let ends = is_stream.then_some([number, sockets[number].peer]).into_iter().flatten();
        for end in ends.clone() {
            sockets[end].ends_ns.get_or_insert(self.now_ns.get());
        }
        drop(sockets);
        ends.for_each(|end| self.stir(end));
        backlog.into_iter().for_each(|waiting| self.hang_up(waiting));
    }

    fn send_datagram(&self, to: SocketAddr, bytes: &[u8]) {
        if self.is_alive(self.process()) {
            self.digest(bytes);
            self.network.datagrams.borrow_mut().push((self.now_ns.get(), to, bytes.to_vec()));
        }
    }
}
