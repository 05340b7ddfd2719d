//! The AF_XDP driver.
//!
//! A program on the interface hands our port's frames to a socket whose rings the process shares
//! with the kernel, and TCP runs here. Receiving makes no system call. Sending makes one for the
//! answers and the datagrams together, and in zero-copy mode none while the driver is awake.

mod bpf;
mod flow;
mod frame;
mod interface;
#[cfg(feature = "packet-loss")]
mod loss;
mod private_link;
mod privilege;
mod program;
mod ring;
mod settings;
mod socket;
mod stack;
mod system;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::time::Duration;

use socket2::{Domain, Socket, Type};

use self::frame::Local;
use self::interface::Interface;
pub use self::interface::{XdpSupport, xdp_support};
pub use self::private_link::{PrivateLink, Side};
use self::program::Program;
pub use self::settings::{XdpHook, XdpMode, XdpSettings, XdpStatus};
use self::socket::{Inlet, Outlet};
use self::stack::Stack;
use self::system::{aside, cannot, once_released};
use crate::Multicast;
use crate::datagrams::Datagrams;
use crate::table::Table;
use crate::tcp::invalid;

/// A longer packet would not fit a frame.
const MTU_MAX: usize = 1500;
/// The longest sleep while the kernel has not taken all frames.
const RETRY_PAUSE: Duration = Duration::from_millis(1);

pub(crate) struct Xdp {
    pub(crate) status: XdpStatus,
    pub(crate) datagram_failure: Option<io::Error>,
    stack: Stack,
    _program: Program,
    inlets: Vec<Inlet>,
    outlet: Outlet,
    /// The inlets, and then the waker.
    watched: Vec<libc::pollfd>,
    /// The interface's.
    addresses: Vec<Ipv4Addr>,
    /// Where datagrams come from, their time to live, and their groups.
    multicast: Option<(Local, u8, Vec<SocketAddrV4>)>,
    /// Keeps the port from others. It does not listen, so the kernel refuses what reaches it.
    _reservation: Socket,
}

impl Xdp {
    pub(crate) fn open(
        address: SocketAddr,
        settings: &XdpSettings,
        slots: usize,
    ) -> io::Result<Xdp> {
        let address = match address {
            SocketAddr::V4(address) if !address.ip().is_loopback() => address,
            _ => {
                let text = "it needs the IPv4 address of a network card to listen on, not";
                return Err(invalid(format!("{text} {}", address.ip())));
            }
        };
        privilege::require(settings.namespace.as_ref().map(|_| privilege::NAMESPACES))?;
        let open =
            || Self::open_here(address, settings, slots).map_err(privilege::despite_capabilities);
        let Some(path) = &settings.namespace else { return open() };
        aside(|| {
            let entered = File::open(path).and_then(|file| private_link::enter(file.as_fd()));
            entered.map_err(cannot(format!("enter the network namespace {}", path.display())))?;
            open()
        })
    }

    fn open_here(
        mut address: SocketAddrV4,
        settings: &XdpSettings,
        slots: usize,
    ) -> io::Result<Xdp> {
        let interface = Interface::find(settings.interface.as_deref(), *address.ip())?;
        if address.ip().is_unspecified() {
            address.set_ip(interface.addresses[0]);
        }
        let queues = queues(&interface, &settings.queues)?;
        let (reservation, address) = reserve(address).map_err(cannot(format!("take {address}")))?;
        let program = Program::attach(&interface, address)?;
        let mode = match (program.hook, settings.mode) {
            (XdpHook::Driver, mode) => mode,
            (XdpHook::Generic, Some(XdpMode::ZeroCopy)) => {
                return Err(invalid(format!("the driver of {} has no zero-copy", interface.name)));
            }
            (XdpHook::Generic, _) => Some(XdpMode::Copy),
        };
        let (inlets, mut outlet) = socket::open(&interface, &queues, mode)?;
        let local = Local { address, mac: interface.mac, mtu: interface.mtu.min(MTU_MAX) };
        let stack = Stack::new(local, slots, &mut outlet);
        queues.iter().zip(&inlets).try_for_each(|(&queue, inlet)| program.serve(queue, inlet))?;
        let copies = inlets.iter().any(|inlet| inlet.mode == XdpMode::Copy);
        let mode = if copies { XdpMode::Copy } else { XdpMode::ZeroCopy };
        let Interface { name: interface, addresses, .. } = interface;
        let watched = inlets.iter().map(Inlet::as_raw_fd).chain([-1]);
        Ok(Xdp {
            status: XdpStatus {
                interface,
                address,
                queues,
                mode,
                hook: program.hook,
                multicast: false,
            },
            datagram_failure: None,
            stack,
            _program: program,
            watched: watched
                .map(|fd| libc::pollfd { fd, events: libc::POLLIN, revents: 0 })
                .collect(),
            inlets,
            outlet,
            addresses,
            multicast: None,
            _reservation: reservation,
        })
    }

    pub(crate) fn peer(&self, slot: usize) -> Option<SocketAddr> {
        self.stack.peer(slot).map(SocketAddr::V4)
    }

    /// Gives the port, unless the datagrams are not for this interface's network.
    pub(crate) fn open_multicast(&mut self, multicast: &Multicast) -> Option<u16> {
        if multicast.ttl == 0 || !self.addresses.contains(&multicast.interface) {
            return None;
        }
        let mut local = self.stack.local;
        local.address.set_ip(multicast.interface);
        let port = if multicast.port == 0 { local.address.port() } else { multicast.port };
        let groups = multicast.groups.iter().map(|&group| SocketAddrV4::new(group, port));
        (self.multicast, self.status.multicast) =
            (Some((local, multicast.ttl, groups.collect())), true);
        Some(port)
    }

    /// Writes it straight into a frame, behind the answers so far.
    #[inline]
    pub(crate) fn send_datagram(&mut self, table: &mut Table, to: SocketAddrV4, datagram: &[u8]) {
        let (local, ttl, groups) = self.multicast.as_ref().expect("multicast was opened");
        self.stack.send(table, &mut self.outlet);
        let sent = match groups.contains(&to) {
            true => frame::write_datagram(&mut self.outlet, (local, *ttl), to, datagram),
            false => Err(libc::ENOTCONN),
        };
        if let Err(errno) = sent {
            self.datagram_failure = Some(io::Error::from_raw_os_error(errno));
        }
    }

    /// What the new input calls for leaves at the next flush, when an answer may carry it.
    #[inline]
    pub(crate) fn poll(&mut self, table: &mut Table) -> io::Result<()> {
        self.flush(table)?;
        for inlet in self.inlets.iter_mut().filter(|inlet| inlet.is_ready()) {
            let now = self.stack.now();
            inlet.receive(|frame| self.stack.take(frame, table, &mut self.outlet, now));
        }
        // Only now: after a pause, the ACK that a timer waits for may just have been taken in.
        self.stack.watch_timers();
        self.stack.receive(table);
        Ok(())
    }

    #[inline]
    pub(crate) fn flush(&mut self, table: &mut Table) -> io::Result<()> {
        self.stack.send(table, &mut self.outlet);
        self.outlet
            .flush()
            .map_err(|cause| cannot(format!("send on {}", self.status.interface))(cause))?;
        table.datagrams.iter_mut().for_each(Datagrams::send);
        Ok(())
    }

    pub(crate) fn wait(
        &mut self,
        table: &mut Table,
        wake: Option<BorrowedFd<'_>>,
        timeout: Duration,
    ) -> io::Result<()> {
        self.flush(table)?;
        let timeout = if self.outlet.pending { timeout.min(RETRY_PAUSE) } else { timeout };
        let timeout = self.stack.sleep_allowed(table.sleep_allowed(timeout));
        if timeout.is_zero() {
            return Ok(());
        }
        self.watched[self.inlets.len()].fd = wake.map_or(-1, |wake| wake.as_raw_fd());
        crate::epoll::sleep(&mut self.watched, timeout)
    }
}

impl Drop for Xdp {
    fn drop(&mut self) {
        self.stack.stop(&mut self.outlet);
        // If the interface is gone, there is nobody to tell.
        let _ = self.outlet.flush();
    }
}

fn queues(interface: &Interface, named: &[u32]) -> io::Result<Vec<u32>> {
    let Interface { name, queues: count, .. } = interface;
    for (place, queue) in named.iter().enumerate() {
        if queue >= count {
            let last = count - 1;
            return Err(invalid(format!(
                "{name} has no receive queue {queue}: its last is {last}"
            )));
        } else if named[..place].contains(queue) {
            return Err(invalid(format!("queue {queue} is named twice")));
        }
    }
    Ok(if named.is_empty() { (0..*count).collect() } else { named.to_vec() })
}

/// Gives the real port too.
fn reserve(address: SocketAddrV4) -> io::Result<(Socket, SocketAddrV4)> {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None)?;
    // Connections of a predecessor that are still closing do not count, but a successor does.
    socket.set_reuse_address(true)?;
    once_released(|| socket.bind(&address.into()))?;
    socket.set_reuse_address(false)?;
    let bound = socket.local_addr()?.as_socket_ipv4().expect("it is an IPv4 socket");
    Ok((socket, bound))
}
