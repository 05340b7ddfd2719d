//! Ethernet frames. The kernel keeps ARP, so the TCP stack sees only the IP packets in them.

use std::net::SocketAddrV4;

use smoltcp::phy::{self, Checksum, ChecksumCapabilities, DeviceCapabilities, Medium};
use smoltcp::time::Instant;
use smoltcp::wire::{
    IpProtocol, Ipv4Packet, Ipv4Repr, TcpPacket, TcpSeqNumber, UdpPacket, UdpRepr,
};

pub(super) type Mac = [u8; 6];

/// The room that a frame has.
pub(super) const FRAME_BYTES: usize = 2048;
const ETHERNET_BYTES: usize = 14;
const IPV4: [u8; 2] = [0x08, 0x00];
/// Ethernet's shortest frame, to which not every driver pads.
const FRAME_BYTES_MIN: usize = 60;
/// IP's and UDP's headers.
const DATAGRAM_HEADER_BYTES: usize = 28;
/// TCP can wait for a frame, and a datagram cannot, so TCP leaves it these.
const DATAGRAM_FRAMES: usize = 256;

/// Where frames leave.
pub(super) trait Wire {
    fn has_room(&mut self, frames: usize) -> bool;

    /// Sends a frame of this length, for which there must be room.
    fn write<T>(&mut self, bytes: usize, fill: impl FnOnce(&mut [u8]) -> T) -> T;
}

/// This end of the link.
#[derive(Clone, Copy)]
pub(super) struct Local {
    pub(super) address: SocketAddrV4,
    pub(super) mac: Mac,
    pub(super) mtu: usize,
}

/// A TCP segment for our port.
pub(super) struct Segment<'a> {
    pub(super) peer: SocketAddrV4,
    /// The peer's, or that of the router before it.
    pub(super) mac: Mac,
    /// Whether it asks for a connection.
    pub(super) opens: bool,
    /// Whether its TCP checksum is right.
    pub(super) intact: bool,
    /// What it acknowledges, if its window is zero.
    pub(super) shuts_at: Option<TcpSeqNumber>,
    pub(super) packet: &'a [u8],
}

impl Segment<'_> {
    #[inline]
    pub(super) fn parse(frame: &[u8], local: SocketAddrV4) -> Option<Segment<'_>> {
        let (ethernet, packet) = frame.split_first_chunk::<ETHERNET_BYTES>()?;
        let mac: Mac = *ethernet[6..].first_chunk()?;
        let ip = Ipv4Packet::new_checked(packet).ok()?;
        let whole = !ip.more_frags() && ip.frag_offset() == 0 && ip.header_len() >= 20;
        let tcp = TcpPacket::new_checked(ip.payload()).ok()?;
        let (from, to) = (ip.src_addr(), ip.dst_addr());
        let ours = ethernet[12..] == IPV4
            && ip.next_header() == IpProtocol::Tcp
            && SocketAddrV4::new(to, tcp.dst_port()) == local;
        let from_one_host = mac[0] & 1 == 0;
        (ours && whole && from_one_host && ip.verify_checksum()).then(|| Segment {
            peer: SocketAddrV4::new(from, tcp.src_port()),
            mac,
            opens: tcp.syn() && !tcp.ack() && !tcp.rst(),
            intact: tcp.verify_checksum(&from.into(), &to.into()),
            shuts_at: (tcp.ack() && tcp.window_len() == 0).then(|| tcp.ack_number()),
            packet,
        })
    }
}

#[inline]
fn write_packet<T>(
    wire: &mut impl Wire,
    (from, to): (Mac, Mac),
    bytes: usize,
    fill: impl FnOnce(&mut [u8]) -> T,
) -> T {
    wire.write((ETHERNET_BYTES + bytes).max(FRAME_BYTES_MIN), |frame| {
        frame[..6].copy_from_slice(&to);
        frame[6..12].copy_from_slice(&from);
        frame[12..ETHERNET_BYTES].copy_from_slice(&IPV4);
        let (packet, padding) = frame[ETHERNET_BYTES..].split_at_mut(bytes);
        padding.fill(0);
        fill(packet)
    })
}

/// Sends a multicast datagram, or gives the `errno` that the kernel would.
#[inline]
pub(super) fn write_datagram(
    wire: &mut impl Wire,
    (local, ttl): (&Local, u8),
    to: SocketAddrV4,
    datagram: &[u8],
) -> Result<(), i32> {
    let bytes = DATAGRAM_HEADER_BYTES + datagram.len();
    if bytes > local.mtu {
        return Err(libc::EMSGSIZE);
    } else if !wire.has_room(1) {
        return Err(libc::ENOBUFS);
    }
    let (src_addr, dst_addr, checksums) =
        (*local.address.ip(), *to.ip(), ChecksumCapabilities::default());
    let udp = UdpRepr { src_port: local.address.port(), dst_port: to.port() };
    let (next_header, payload_len) = (IpProtocol::Udp, udp.header_len() + datagram.len());
    // RFC 1112, 6.4.
    let [_, high, middle, low] = dst_addr.octets();
    write_packet(wire, (local.mac, [1, 0, 0x5e, high & 0x7f, middle, low]), bytes, |packet| {
        let mut packet = Ipv4Packet::new_unchecked(packet);
        Ipv4Repr { src_addr, dst_addr, next_header, payload_len, hop_limit: ttl }
            .emit(&mut packet, &checksums);
        let (from, to) = (src_addr.into(), dst_addr.into());
        let mut packet = UdpPacket::new_unchecked(packet.payload_mut());
        let fill = |payload: &mut [u8]| payload.copy_from_slice(datagram);
        udp.emit(&mut packet, &from, &to, datagram.len(), fill, &checksums);
    });
    Ok(())
}

/// The link to one peer, as the TCP stack sees it.
pub(super) struct Path<'a, W> {
    pub(super) wire: &'a mut W,
    pub(super) local: &'a Local,
    pub(super) mac: Mac,
    /// A packet that has arrived, and whose checksums are right.
    pub(super) packet: Option<&'a [u8]>,
    /// The end of the furthest segment that has been sent.
    pub(super) sent: &'a mut Option<TcpSeqNumber>,
}

pub(super) struct Arrival<'a>(&'a [u8]);
pub(super) struct Departure<'a, W>(&'a mut W, (Mac, Mac), &'a mut Option<TcpSeqNumber>);

impl<W: Wire> phy::Device for Path<'_, W> {
    type RxToken<'b>
        = Arrival<'b>
    where
        Self: 'b;
    type TxToken<'b>
        = Departure<'b, W>
    where
        Self: 'b;

    #[inline]
    fn receive(&mut self, _: Instant) -> Option<(Arrival<'_>, Departure<'_, W>)> {
        let packet = self.packet.take().filter(|_| self.wire.has_room(1))?;
        Some((Arrival(packet), Departure(self.wire, (self.local.mac, self.mac), self.sent)))
    }

    #[inline]
    fn transmit(&mut self, _: Instant) -> Option<Departure<'_, W>> {
        self.wire.has_room(DATAGRAM_FRAMES).then_some(Departure(
            self.wire,
            (self.local.mac, self.mac),
            self.sent,
        ))
    }

    #[inline]
    fn capabilities(&self) -> DeviceCapabilities {
        let mut capabilities = DeviceCapabilities::default();
        (capabilities.medium, capabilities.max_transmission_unit) = (Medium::Ip, self.local.mtu);
        (capabilities.checksum.ipv4, capabilities.checksum.tcp) = (Checksum::Tx, Checksum::Tx);
        capabilities
    }
}

impl phy::RxToken for Arrival<'_> {
    #[inline]
    fn consume<T, F: FnOnce(&[u8]) -> T>(self, read: F) -> T {
        read(self.0)
    }
}

impl<W: Wire> phy::TxToken for Departure<'_, W> {
    #[inline]
    fn consume<T, F: FnOnce(&mut [u8]) -> T>(self, bytes: usize, fill: F) -> T {
        write_packet(self.0, self.1, bytes, |packet| {
            let filled = fill(packet);
            let tcp = TcpPacket::new_unchecked(Ipv4Packet::new_unchecked(&*packet).payload());
            let end = tcp.seq_number() + tcp.payload().len();
            if !tcp.rst() && self.2.is_none_or(|sent| end > sent) {
                *self.2 = Some(end);
            }
            filled
        })
    }
}
