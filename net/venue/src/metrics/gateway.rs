//! One protocol's sessions, requests and answer times.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::fence;

use serde::Serialize;
use uncross_core::{Origin, SessionId};
use uncross_runtime::Clock;

use super::Figure;
use super::latency::{Histogram, Latency};

/// The answers of one round may be to requests of so many rounds. Any more count with the last.
const BATCHES_MAX: usize = 1024;

/// What a member speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Protocol {
    /// ETI.
    Eti,
    /// FIX 4.4.
    Fix,
}

impl Protocol {
    /// The name in output.
    pub fn name(self) -> &'static str {
        match self {
            Protocol::Eti => "eti",
            Protocol::Fix => "fix",
        }
    }
}

/// What a gateway has done since the venue started.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GatewayFigures {
    /// Which.
    pub protocol: Protocol,
    /// Logons that succeeded.
    pub logons: u64,
    /// The sessions that are logged on.
    pub sessions: u64,
    /// The requests that reached a matcher and were answered.
    pub latency: Latency,
}

/// A session that is logged on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Connection {
    /// Which.
    pub session: SessionId,
    /// Over what.
    pub protocol: Protocol,
    /// From where.
    pub peer: Option<SocketAddr>,
    /// Since when.
    pub since_ns: u64,
    /// Its requests that a matcher has answered since then.
    pub requests: u64,
}

/// One connection's place on the board.
#[derive(Default)]
struct Slot {
    /// Which logon this is, from 1. It is 0 while the slot is free, or being filled.
    logon: Figure,
    session: Figure,
    address: [Figure; 2],
    port: Figure,
    since_ns: Figure,
    requests: Figure,
}

pub(super) struct Board {
    protocol: Protocol,
    logons: Figure,
    sessions: Figure,
    latency: Histogram,
    slots: Box<[Slot]>,
}

impl Board {
    pub(super) fn new(protocol: Protocol, connections_max: usize) -> Board {
        let slots = std::iter::repeat_with(Slot::default).take(connections_max).collect();
        let (logons, sessions) = Default::default();
        Board { protocol, logons, sessions, latency: Histogram::new(), slots }
    }

    pub(super) fn figures(&self) -> GatewayFigures {
        let (logons, sessions) = (self.logons.get(), self.sessions.get());
        GatewayFigures { protocol: self.protocol, logons, sessions, latency: self.latency.read() }
    }

    /// A slot that changes hands while it is read is left out.
    pub(super) fn connections(&self) -> impl Iterator<Item = Connection> {
        self.slots.iter().filter_map(|slot| {
            let logon = Some(slot.logon.0.load(Acquire)).filter(|logon| *logon != 0)?;
            let [high, low] = slot.address.each_ref().map(|half| u128::from(half.get()));
            let address = Ipv6Addr::from_bits(high << 64 | low).to_canonical();
            let port = slot.port.get() as u16;
            let connection = Connection {
                session: SessionId(slot.session.get() as u32),
                protocol: self.protocol,
                peer: (port != 0).then_some(SocketAddr::new(address, port)),
                since_ns: slot.since_ns.get(),
                requests: slot.requests.get(),
            };
            fence(Acquire);
            (slot.logon.get() == logon).then_some(connection)
        })
    }
}

/// A gateway's end of its figures.
pub(crate) struct GatewayMeter {
    board: Arc<Board>,
    clock: Clock,
    /// By session: the connection on which it is logged on here.
    online: Vec<Option<u32>>,
    /// The answers that have not left: when their requests were read, and how many.
    unsent: Vec<(u64, u64)>,
}

impl GatewayMeter {
    pub(super) fn new(board: Arc<Board>, clock: Clock) -> GatewayMeter {
        GatewayMeter { board, clock, online: Vec::new(), unsent: Vec::with_capacity(BATCHES_MAX) }
    }

    #[cold]
    pub(crate) fn logged_on(
        &mut self,
        connection: usize,
        session: SessionId,
        peer: Option<SocketAddr>,
    ) {
        self.closed(connection);
        let (board, place) = (&self.board, session.0 as usize);
        let Some(slot) = board.slots.get(connection) else { return };
        self.online.resize(self.online.len().max(place + 1), None);
        self.online[place] = Some(connection as u32);
        let address = peer.map_or(0, |peer| match peer.ip() {
            IpAddr::V4(address) => address.to_ipv6_mapped().to_bits(),
            IpAddr::V6(address) => address.to_bits(),
        });
        // A reader that sees any of the following also sees that the slot was freed.
        fence(Release);
        slot.session.set(session.0.into());
        slot.address[0].set((address >> 64) as u64);
        slot.address[1].set(address as u64);
        slot.port.set(peer.map_or(0, |peer| peer.port().into()));
        slot.since_ns.set(self.clock.now_ns());
        slot.requests.set(0);
        board.logons.add(1);
        board.sessions.add(1);
        slot.logon.0.store(board.logons.get(), Release);
    }

    /// Any connection has ended, logged on or not.
    #[cold]
    pub(crate) fn closed(&mut self, connection: usize) {
        let board = &self.board;
        if let Some(slot) = board.slots.get(connection).filter(|slot| slot.logon.get() != 0) {
            slot.logon.set(0);
            board.sessions.set(board.sessions.get() - 1);
            self.online[slot.session.get() as usize].take_if(|it| *it as usize == connection);
        }
    }

    /// A request's answer is being written. That of another gateway's session is not counted.
    #[inline]
    pub(crate) fn answering(&mut self, origin: &Origin) {
        let Some(&Some(connection)) = self.online.get(origin.session.0 as usize) else { return };
        self.board.slots[connection as usize].requests.add(1);
        let is_full = self.unsent.len() == BATCHES_MAX;
        match self.unsent.last_mut() {
            Some((read_ns, count)) if *read_ns == origin.received_ns || is_full => *count += 1,
            _ => self.unsent.push((origin.received_ns, 1)),
        }
    }

    /// The answers have left. The clock is read once for all of them, when none waits for it.
    #[inline]
    pub(crate) fn sent(&mut self) {
        if !self.unsent.is_empty() {
            let now_ns = self.clock.now_ns();
            for (read_ns, count) in self.unsent.drain(..) {
                self.board.latency.record(now_ns.saturating_sub(read_ns), count);
            }
        }
    }
}
