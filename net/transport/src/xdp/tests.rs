//! The stack against frames that no kernel would send. These need no privilege.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::Duration;

use smoltcp::phy::ChecksumCapabilities;
use smoltcp::wire::{
    IpProtocol, Ipv4Packet, Ipv4Repr, TcpControl, TcpPacket, TcpRepr, TcpSeqNumber, UdpPacket,
};

use super::flow::stack_time;
use super::frame::{Local, Wire, write_datagram};
use super::stack::Stack;
use crate::table::Table;
use crate::{ConnectionId, Limits, Notice};

const ADDRESS: SocketAddrV4 = SocketAddrV4::new(Ipv4Addr::new(198, 18, 0, 1), 19042);
const LOCAL: Local = Local { address: ADDRESS, mac: [2, 0, 0, 0, 0, 1], mtu: 1500 };
const PEER: Ipv4Addr = Ipv4Addr::new(198, 18, 0, 2);
const PEER_MAC: [u8; 6] = [2, 0, 0, 0, 0, 2];

#[derive(Default)]
struct Frames {
    sent: Vec<Vec<u8>>,
    full: bool,
}

impl Wire for Frames {
    fn has_room(&mut self, _: usize) -> bool {
        !self.full
    }

    fn write<T>(&mut self, bytes: usize, fill: impl FnOnce(&mut [u8]) -> T) -> T {
        assert!(!self.full && (60..=1514).contains(&bytes));
        fill(self.sent.push_mut(vec![0xaa; bytes]))
    }
}

fn tcp(frame: &[u8]) -> TcpPacket<&[u8]> {
    TcpPacket::new_checked(Ipv4Packet::new_checked(&frame[14..]).unwrap().payload()).unwrap()
}

fn segment(port: u16, control: TcpControl, numbers: (i32, Option<i32>), payload: &[u8]) -> Vec<u8> {
    let tcp = TcpRepr {
        src_port: port,
        dst_port: ADDRESS.port(),
        control,
        seq_number: TcpSeqNumber(numbers.0),
        ack_number: numbers.1.map(TcpSeqNumber),
        window_len: 4000,
        window_scale: None,
        max_seg_size: None,
        sack_permitted: false,
        sack_ranges: [None; 3],
        timestamp: None,
        payload,
    };
    let (src_addr, dst_addr, next_header) = (PEER, *ADDRESS.ip(), IpProtocol::Tcp);
    let ip =
        Ipv4Repr { src_addr, dst_addr, next_header, payload_len: tcp.buffer_len(), hop_limit: 9 };
    let mut frame = [&LOCAL.mac[..], &PEER_MAC, &[8, 0], &vec![0; 20 + ip.payload_len]].concat();
    ip.emit(&mut Ipv4Packet::new_unchecked(&mut frame[14..]), &ChecksumCapabilities::ignored());
    let mut packet = TcpPacket::new_unchecked(&mut frame[34..]);
    tcp.emit(&mut packet, &src_addr.into(), &dst_addr.into(), &ChecksumCapabilities::ignored());
    seal(&mut frame);
    frame
}

/// Puts both checksums right.
fn seal(frame: &mut [u8]) {
    let mut ip = Ipv4Packet::new_unchecked(&mut frame[14..]);
    ip.fill_checksum();
    let (from, to) = (ip.src_addr().into(), ip.dst_addr().into());
    TcpPacket::new_unchecked(&mut frame[34..]).fill_checksum(&from, &to);
}

/// A server whose clock stands still until a test moves it.
struct Server {
    stack: Stack,
    table: Table,
    wire: Frames,
    notices: Vec<Notice>,
}

impl Server {
    fn new(connections_max: usize) -> Server {
        let mut wire = Frames::default();
        let mut stack = Stack::new(LOCAL, connections_max, &mut wire);
        stack.stopped_at = Some(stack.now());
        let table = Table::new(Limits { connections_max, inbox_bytes: 256 });
        Server { stack, table, wire, notices: Vec::new() }
    }

    fn round(&mut self) -> Vec<Vec<u8>> {
        self.stack.watch_timers();
        self.stack.receive(&mut self.table);
        self.stack.send(&mut self.table, &mut self.wire);
        self.table.tend();
        self.table.deliver(&mut self.notices);
        std::mem::take(&mut self.wire.sent)
    }

    fn take(&mut self, frame: &[u8]) -> Vec<Vec<u8>> {
        self.stack.take(frame, &mut self.table, &mut self.wire, self.stack.now());
        self.round()
    }

    fn after_ms(&mut self, milliseconds: u64) -> Vec<Vec<u8>> {
        self.stack.stopped_at =
            Some(self.stack.now() + stack_time(Duration::from_millis(milliseconds)));
        self.round()
    }

    /// The peer's next sequence number is 1. Gives the server's.
    fn connect(&mut self, port: u16) -> (ConnectionId, i32) {
        let greeting = self.take(&segment(port, TcpControl::Syn, (0, None), b""));
        let next = (tcp(&greeting[0]).seq_number() + 1).0;
        self.take(&segment(port, TcpControl::None, (1, Some(next)), b""));
        let Some(Notice::Opened(id)) = self.notices.pop() else { panic!("it did not open") };
        (id, next)
    }
}

#[test]
fn an_answer_carries_the_ack_and_waits_for_nothing() {
    let mut server = Server::new(1);
    let (id, next) = server.connect(1000);
    assert!(server.take(&segment(1000, TcpControl::Psh, (1, Some(next)), b"order")).is_empty());
    for answer in [b"one", b"two"] {
        server.table.buffers(id).1.extend_from_slice(answer);
        let [frame] = &server.round()[..] else { panic!("not one frame") };
        assert_eq!((tcp(frame).payload(), tcp(frame).ack_number().0), (&answer[..], 6));
        assert_eq!(frame[..6], PEER_MAC);
    }
}

#[test]
fn an_ack_with_no_answer_leaves_after_1_ms_and_a_lost_answer_again_after_50() {
    let mut server = Server::new(1);
    let (id, next) = server.connect(1000);
    server.take(&segment(1000, TcpControl::Psh, (1, Some(next)), b"order"));
    assert_eq!(tcp(&server.after_ms(1)[0]).ack_number().0, 6);

    server.table.buffers(id).1.extend_from_slice(b"answer");
    server.round();
    assert!(server.after_ms(49).is_empty());
    assert_eq!(tcp(&server.after_ms(1)[0]).payload(), b"answer");
    server.take(&segment(1000, TcpControl::None, (6, Some(next.wrapping_add(6))), b""));
    assert!(server.after_ms(10_000).is_empty());
    assert_eq!(server.stack.sleep_allowed(Duration::MAX), Duration::MAX);
}

#[test]
fn what_a_peer_drops_as_it_shuts_its_window_is_sent_again() {
    // With and without a timeout while it is shut.
    for shut_ms in [0, 60] {
        let mut server = Server::new(1);
        let (id, next) = server.connect(1000);
        server.table.buffers(id).1.extend_from_slice(b"keptdropped");
        server.round();
        let open = segment(1000, TcpControl::None, (1, Some(next.wrapping_add(4))), b"");
        let mut shut = open.clone();
        TcpPacket::new_unchecked(&mut shut[34..]).set_window_len(0);
        seal(&mut shut);
        server.take(&shut);
        server.after_ms(shut_ms);
        // In the second case the news that it is open again is lost.
        if shut_ms == 0 {
            server.take(&open);
        }
        assert_eq!(tcp(&server.after_ms(1000)[0]).payload()[0], b'd');
    }
}

#[test]
fn output_waits_for_room_on_the_wire() {
    let mut server = Server::new(1);
    let (id, _) = server.connect(1000);
    server.wire.full = true;
    server.table.buffers(id).1.extend_from_slice(b"answer");
    server.round();
    server.wire.full = false;
    assert_eq!(tcp(&server.after_ms(1)[0]).payload(), b"answer");
}

#[test]
fn handshakes_that_never_finish_take_no_slot_and_push_nobody_out() {
    let mut server = Server::new(2);
    let (member, next) = server.connect(1000);
    let greeting =
        |port| tcp(&server.take(&segment(port, TcpControl::Syn, (0, None), b""))[0]).seq_number().0;
    let numbers = std::collections::BTreeSet::from_iter((2000..2500).map(greeting));
    assert!(numbers.len() > 490);
    assert_eq!(server.table.taken(), 1);
    server.connect(1001);
    server.take(&segment(1000, TcpControl::Psh, (1, Some(next)), b"order"));
    assert_eq!(server.table.buffers(member).0, b"order");

    server.after_ms(5000);
    assert!(server.after_ms(5000).is_empty());
}

#[test]
fn a_segment_of_no_connection_is_reset() {
    let answer = Server::new(1).take(&segment(1000, TcpControl::Psh, (7, Some(9)), b"order"));
    assert!(tcp(&answer[0]).rst() && tcp(&answer[0]).seq_number().0 == 9);
}

#[test]
fn damaged_and_fragmented_segments_and_those_of_another_stream_change_nothing() {
    let mut server = Server::new(1);
    let (id, next) = server.connect(1000);
    let good = segment(1000, TcpControl::Psh, (1, Some(next)), b"order");
    for place in 12..good.len() {
        let mut damaged = good.clone();
        damaged[place] ^= 0x10;
        server.take(&damaged);
        server.take(&good[..place]);
    }
    let mut fragment = good.clone();
    Ipv4Packet::new_unchecked(&mut fragment[14..]).set_more_frags(true);
    seal(&mut fragment);
    server.take(&fragment);
    let mut stray = segment(1000, TcpControl::Psh, (1 << 30, Some(next)), b"stray");
    stray[11] = 0x99;
    server.take(&stray);
    assert_eq!(server.table.buffers(id).0, b"");

    server.table.buffers(id).1.push(0);
    assert_eq!(server.round()[0][..6], PEER_MAC);
}

/// Their numbers lie near the stream's, and their checksums are right, so that they get far.
#[test]
fn no_sequence_of_segments_panics_or_keeps_a_slot() {
    for seed in 0..std::env::var("UNCROSS_SEEDS").map_or(30, |count| count.parse().unwrap()) {
        let (mut server, mut random) = (Server::new(1), fastrand::Rng::with_seed(seed));
        let (id, mut acknowledged) = server.connect(1000);
        let mut sequence: i32 = 1;
        for step in 0..400 {
            if (seed % 3, step) == (0, 200) {
                server.table.close(id);
            }
            let mut near = |number: i32| match random.u8(..8) {
                0 => number.wrapping_add(random.i32(-3000..3000)),
                1 => number.wrapping_add(random.i32(-2..3)),
                2 if random.u8(..8) == 0 => number.wrapping_add(i32::MIN + random.i32(0..1500)),
                _ => number,
            };
            let numbers = (near(sequence), Some(near(acknowledged)));
            let controls = [TcpControl::Syn, TcpControl::Fin, TcpControl::Rst];
            let control = controls.get(random.usize(..600)).copied().unwrap_or(TcpControl::None);
            let bytes = random.usize(..1400) * random.usize(..2);
            let mut frame = segment(1000, control, numbers, &[1; 1400][..bytes]);
            TcpPacket::new_unchecked(&mut frame[34..]).set_window_len(random.u16(..3) * 1000);
            if random.u8(..10) == 0 {
                frame[random.usize(46..54)] = random.u8(..);
            }
            seal(&mut frame);
            let (inbox, outbox) = server.table.buffers(id);
            outbox.extend_from_slice(&inbox[..random.usize(..=inbox.len())]);
            let consumed = inbox.len() * (seed % 2) as usize;
            server.table.consume(id, consumed);
            for frame in [server.take(&frame), server.after_ms(random.u64(..20))].concat() {
                let sent = tcp(&frame);
                if sent.ack() && random.bool() {
                    (sequence, acknowledged) =
                        (sent.ack_number().0, (sent.seq_number() + sent.payload().len()).0);
                }
            }
        }
        for notice in [Notice::Opened(id)].iter().chain(&server.notices) {
            if let Notice::Opened(id) = notice {
                server.table.abort(*id);
            }
        }
        (0..3).for_each(|_| drop(server.after_ms(2000)));
        assert_eq!(server.table.taken(), 0, "seed {seed}");
    }
}

#[test]
fn a_datagram_goes_to_its_groups_hardware_address_with_its_time_to_live() {
    let (mut wire, group) = (Frames::default(), Ipv4Addr::new(239, 195, 1, 2));
    let to = SocketAddrV4::new(group, 59001);
    write_datagram(&mut wire, (&LOCAL, 3), to, b"feed").unwrap();
    assert_eq!(wire.sent[0][..6], [0x01, 0x00, 0x5e, 0x43, 1, 2]);
    let ip = Ipv4Packet::new_checked(&wire.sent[0][14..]).unwrap();
    let udp = UdpPacket::new_checked(ip.payload()).unwrap();
    assert_eq!((ip.hop_limit(), udp.dst_port(), udp.payload()), (3, 59001, &b"feed"[..]));
    assert!(ip.verify_checksum() && udp.verify_checksum(&(*ADDRESS.ip()).into(), &group.into()));
    wire.full = true;
    assert_eq!(write_datagram(&mut wire, (&LOCAL, 3), to, b"feed"), Err(libc::ENOBUFS));
}
