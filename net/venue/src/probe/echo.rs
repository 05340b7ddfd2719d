//! The floor under a venue's figures: its transport and its thread, with nothing behind them.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::os::fd::BorrowedFd;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use uncross_config::{Config, Idle};
use uncross_feed::{Addresses, Transmit};
use uncross_runtime::{self as runtime, Agent, Clock, Progress, Running};
use uncross_transport::{DATAGRAM_BYTES_MAX, Notice, Transport};

use super::{Datagram, Probe};
use crate::network::{self, feed};
use crate::tcp::Tcp;
use crate::{Error, Placement};

/// Sends back what it reads, and beside that a venue's datagrams. Dropping it stops it.
pub struct Echo {
    address: SocketAddr,
    orders: Arc<Orders>,
    thread: Option<Running>,
}

#[derive(Default)]
struct Orders {
    stop: AtomicBool,
    /// Whether `datagrams` has been set since the server last took them.
    fresh: AtomicBool,
    datagrams: Mutex<Vec<Datagram>>,
}

impl Echo {
    /// The length of one request: that of ETI's short new order.
    pub const REQUEST_BYTES: usize = 104;

    /// Opens the transport and the feed as a venue with this configuration does, and serves them
    /// on a thread like that of its `network` agent.
    pub fn start(config: &Config, network: &Placement, probe: &Probe) -> Result<Echo, Error> {
        let (mut tcp, _, address) = network::listen(config, &mut drop)?;
        let feed = feed::open(config, &mut tcp)?;
        let orders = Arc::<Orders>::default();
        let (notices, datagrams, received_bytes, answered_ns) = Default::default();
        let server = Server {
            tcp,
            feed,
            orders: orders.clone(),
            notices,
            datagrams,
            received_bytes,
            answered_ns,
        };
        let spins = network.idle == Idle::Spin;
        let idle = if spins { runtime::Idle::Spin } else { runtime::Idle::Park };
        let thread = runtime::Thread::new("echo", network.core, Some(idle)).and_then(|mut it| {
            it.add(probe.watch(server));
            it.start(Clock::new())
        });
        Ok(Echo { address, orders, thread: Some(thread.map_err(Error::host("start a thread"))?) })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Counts requests afresh, and sends datagrams of these lengths, each after as many answers as
    /// the venue had given and as long after the last. Call it while no request is on its way.
    pub fn imitate(&self, datagrams: Vec<Datagram>) {
        *self.orders.datagrams.lock().unwrap_or_else(PoisonError::into_inner) = datagrams;
        self.orders.fresh.store(true, Release);
    }
}

impl Drop for Echo {
    fn drop(&mut self) {
        self.orders.stop.store(true, Relaxed);
        self.thread.take().into_iter().for_each(Running::join);
    }
}

struct Server {
    tcp: Tcp,
    feed: Option<Addresses>,
    orders: Arc<Orders>,
    notices: Vec<Notice>,
    /// Those that are still to send.
    datagrams: VecDeque<Datagram>,
    received_bytes: u64,
    /// The round of the last answer.
    answered_ns: u64,
}

impl Server {
    fn round(&mut self, now_ns: u64) -> io::Result<Progress> {
        if self.orders.fresh.load(Relaxed) && self.orders.fresh.swap(false, Acquire) {
            let mut given = self.orders.datagrams.lock().unwrap_or_else(PoisonError::into_inner);
            self.datagrams.extend(given.drain(..));
            (self.received_bytes, self.answered_ns) = (0, now_ns);
        }
        self.tcp.poll(&mut self.notices)?;
        let progress = Progress::busy_if(!self.notices.is_empty());
        for notice in self.notices.drain(..) {
            if let Notice::Readable(connection) = notice {
                let (inbox, outbox) = self.tcp.buffers(connection);
                outbox.extend_from_slice(inbox);
                let bytes = inbox.len();
                self.tcp.consume(connection, bytes);
                self.received_bytes += bytes as u64;
                self.answered_ns = now_ns;
            }
        }
        self.send_due(now_ns);
        self.tcp.flush()?;
        Ok(progress)
    }

    fn send_due(&mut self, now_ns: u64) {
        static CONTENT: [u8; DATAGRAM_BYTES_MAX] = [0; DATAGRAM_BYTES_MAX];
        let Some(addresses) = &self.feed else { return };
        let answered = self.received_bytes / Echo::REQUEST_BYTES as u64;
        let now = (answered, now_ns.saturating_sub(self.answered_ns));
        while let Some(due) = self.datagrams.pop_front_if(|it| (it.answered, it.delay_ns) <= now) {
            feed::through(addresses, &mut self.tcp).transmit(due.channel, &CONTENT[..due.bytes]);
        }
    }
}

impl Agent for Server {
    fn poll(&mut self, now_ns: u64) -> Progress {
        if self.orders.stop.load(Relaxed) {
            return Progress::Finished;
        }
        // The client sees the connection end, and reports that.
        self.round(now_ns).unwrap_or(Progress::Finished)
    }

    fn park(&mut self, wake: BorrowedFd<'_>, timeout: Duration) -> bool {
        self.tcp.wait(Some(wake), timeout).is_ok()
    }
}
