//! One peer's TCP. Each has a `smoltcp` of its own, which would otherwise search all its sockets
//! for each packet and visit them all in each poll.

use std::net::{Ipv4Addr, SocketAddrV4};

use smoltcp::iface::{Config, Interface, PollResult, SocketHandle, SocketSet, SocketStorage};
use smoltcp::socket::tcp::{Socket, SocketBuffer};
use smoltcp::time::{Duration, Instant};
use smoltcp::wire::{HardwareAddress, IpCidr, Ipv4Packet, TcpPacket, TcpSeqNumber};

use super::frame::{FRAME_BYTES, Local, Mac, Path, Segment, Wire};

/// Each direction's buffer: the widest window that needs no scaling.
const WINDOW_BYTES: usize = u16::MAX as usize;
/// The stack's clock runs this much faster than time. It never retransmits on a timer in less than
/// one of its seconds, which this makes 50 ms: just over Linux's delay for an ACK.
const CLOCK_SPEED: u32 = 20;
/// How long an ACK waits for an answer to carry it. Alone it would cost the order a system call.
const ACK_DELAY: Duration = stack_time(std::time::Duration::from_millis(1));

pub(super) const fn stack_time(real: std::time::Duration) -> Duration {
    Duration::from_micros(real.as_micros() as u64 * CLOCK_SPEED as u64)
}

pub(super) fn real_time(stack: Duration) -> std::time::Duration {
    std::time::Duration::from_micros(stack.total_micros().div_ceil(CLOCK_SPEED.into()))
}

pub(super) struct Flow {
    interface: Interface,
    sockets: SocketSet<'static>,
    handle: SocketHandle,
    pub(super) peer: SocketAddrV4,
    /// Where its last acceptable segment came from, which is where the answers go.
    mac: Mac,
    /// The end of the furthest segment that it has sent.
    sent: Option<TcpSeqNumber>,
    /// Its connection's slot, from the end of the handshake.
    pub(super) slot: Option<usize>,
    /// When it is given up, unless it is an open connection.
    pub(super) deadline: Option<Instant>,
    /// When it next has something to do.
    pub(super) due: Option<Instant>,
    /// Whether it is in the stack's lists of these names.
    pub(super) touched: bool,
    pub(super) timed: bool,
}

impl Flow {
    pub(super) fn new(local: &Local, wire: &mut impl Wire) -> Flow {
        let buffer = || SocketBuffer::new(vec![0; WINDOW_BYTES]);
        let mut socket = Socket::new(buffer(), buffer());
        socket.set_nagle_enabled(false);
        socket.set_ack_delay(Some(ACK_DELAY));
        let mut sockets = SocketSet::new(vec![SocketStorage::EMPTY]);
        Flow {
            interface: interface(local, wire, 0),
            handle: sockets.add(socket),
            sockets,
            peer: SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, 0),
            mac: Mac::default(),
            sent: None,
            slot: None,
            deadline: None,
            due: None,
            touched: false,
            timed: false,
        }
    }

    #[inline]
    pub(super) fn socket(&mut self) -> &mut Socket<'static> {
        self.sockets.get_mut(self.handle)
    }

    /// Makes ready for this first segment. `secret` decides the first sequence number.
    pub(super) fn listen(
        &mut self,
        first: &Segment,
        local: &Local,
        wire: &mut impl Wire,
        secret: u64,
    ) {
        (self.interface, self.peer, self.mac) =
            (interface(local, wire, secret), first.peer, first.mac);
        self.sent = None;
        self.socket().abort();
        self.socket().listen(local.address.port()).expect("it is closed, and the port is not 0");
    }

    /// A closed flow answers with a reset.
    #[inline]
    pub(super) fn take(
        &mut self,
        segment: &Segment,
        local: &Local,
        wire: &mut impl Wire,
        now: Instant,
    ) {
        let queued = |socket: &Socket| (socket.recv_queue(), socket.send_queue());
        let before = queued(self.socket());
        let mac = if self.socket().is_active() { self.mac } else { segment.mac };
        let mut room;
        let packet = match segment.shuts_at.zip(self.sent) {
            // One byte may be a probe of the window.
            Some((acknowledged, sent)) if sent > acknowledged + 1 => {
                room = [0; FRAME_BYTES];
                with_window_ajar(segment.packet, &mut room)
            }
            _ => segment.packet,
        };
        let mut path = Path { wire, local, mac, packet: Some(packet), sent: &mut self.sent };
        self.interface.poll_ingress_single(now, &mut path, &mut self.sockets);
        // A router may be replaced, but only a segment that belongs to the stream can say so.
        if queued(self.socket()) != before {
            self.mac = segment.mac;
        }
    }

    /// Sends what is due, as far as the wire has room, and notes when more will be.
    #[inline]
    pub(super) fn send(&mut self, local: &Local, wire: &mut impl Wire, now: Instant) {
        let mut path = Path { wire, local, mac: self.mac, packet: None, sent: &mut self.sent };
        let mut sent = true;
        loop {
            self.due = self.interface.poll_at(now, &self.sockets);
            if !sent || self.due.is_none_or(|due| due > now) {
                break;
            }
            sent =
                self.interface.poll_egress(now, &mut path, &mut self.sockets) != PollResult::None;
        }
        self.due = self.due.into_iter().chain(self.deadline).min();
    }
}

/// Linux, short of memory, drops data that it had made room for and shuts its window. `smoltcp`
/// would then stop its timer, and never send that data again.
#[cold]
fn with_window_ajar<'a>(packet: &[u8], room: &'a mut [u8]) -> &'a [u8] {
    let copy = &mut room[..packet.len()];
    copy.copy_from_slice(packet);
    TcpPacket::new_unchecked(Ipv4Packet::new_unchecked(&mut *copy).payload_mut()).set_window_len(1);
    copy
}

fn interface(local: &Local, wire: &mut impl Wire, secret: u64) -> Interface {
    let mut config = Config::new(HardwareAddress::Ip);
    config.random_seed = secret;
    let mut path = Path { wire, local, mac: Mac::default(), packet: None, sent: &mut None };
    let mut interface = Interface::new(config, &mut path, Instant::ZERO);
    interface.update_ip_addrs(|all| all.extend([IpCidr::new((*local.address.ip()).into(), 32)]));
    interface
}
