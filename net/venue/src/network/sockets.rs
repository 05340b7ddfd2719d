//! The open connections: whose turn it is to be read, and who has too much left to read.

use std::collections::VecDeque;
use std::net::SocketAddr;

use uncross_config::{Config, Limits, Transport as Choice, Xdp};
use uncross_eti::Outboxes;
use uncross_transport::{ConnectionId, Kind, Transport, XdpMode, XdpSettings};

use crate::tcp::{self, Tcp};
use crate::{Error, Notice};

/// Several of ETI's longest messages, and some hundreds of orders.
const INBOX_BYTES: usize = 64 * 1024;

/// Listens as configured, and gives the transport that it got and the real address.
pub(crate) fn listen(
    config: &Config,
    notify: &mut dyn FnMut(Notice),
) -> Result<(Tcp, Choice, SocketAddr), Error> {
    let connections_max = config.limits.connections_max;
    let limits = uncross_transport::Limits { connections_max, inbox_bytes: INBOX_BYTES };
    if let Some(tcp) = tcp::simulated(config.listen, limits)? {
        return Ok((tcp, Choice::Mio, config.listen));
    }
    uncross_runtime::raise_file_limit();
    if config.transport == Some(Choice::AfXdp) {
        return bypass(config, limits);
    }
    let refused = |cause| Error::Listen { address: config.listen, cause };
    let listener = uncross_transport::listen(config.listen).map_err(refused)?;
    let address = listener.local_addr().map_err(refused)?;
    let (tcp, transport) = choose(config.transport, notify, |transport| {
        let kind = if transport == Choice::IoUring { Kind::IoUring } else { Kind::Mio };
        uncross_transport::Tcp::new(kind, &listener, limits)
    })?;
    Ok((tcp::real(tcp), transport, address))
}

fn bypass(
    config: &Config,
    limits: uncross_transport::Limits,
) -> Result<(Tcp, Choice, SocketAddr), Error> {
    let (mut settings, transport) = (XdpSettings::default(), Choice::AfXdp);
    let Xdp { interface, queues, mode, namespace, .. } = config.xdp.clone();
    (settings.interface, settings.queues, settings.namespace) = (interface, queues, namespace);
    settings.mode = mode.map(|mode| match mode {
        uncross_config::XdpMode::ZeroCopy => XdpMode::ZeroCopy,
        uncross_config::XdpMode::Copy => XdpMode::Copy,
    });
    let tcp = uncross_transport::Tcp::bypass(config.listen, &settings, limits);
    let tcp = tcp.map_err(|cause| Error::Transport { transport, cause })?;
    let address = tcp.xdp().expect("it uses AF_XDP").address.into();
    Ok((tcp::real(tcp), transport, address))
}

/// Opens the transport that was named, or with no name the best that the host allows.
fn choose<T>(
    named: Option<Choice>,
    notify: &mut dyn FnMut(Notice),
    open: impl Fn(Choice) -> std::io::Result<T>,
) -> Result<(T, Choice), Error> {
    let transport = named.unwrap_or(Choice::IoUring);
    match open(transport) {
        Ok(opened) => Ok((opened, transport)),
        Err(cause) if named.is_some() => Err(Error::Transport { transport, cause }),
        Err(cause) => {
            notify(Notice::MioInstead(cause));
            choose(Some(Choice::Mio), notify, open)
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Slot {
    /// `None` unless it is open.
    id: Option<ConnectionId>,
    /// Whether it is in `ready`.
    queued: bool,
    /// Whether its last command waits for room in a ring. Its input then backs up to the member.
    held: bool,
    /// Whether it is in `overflowing`.
    overflowing: bool,
}

/// Connections go by the index of their slot.
pub(super) struct Sockets {
    pub tcp: Tcp,
    /// Whether the transport has failed as a whole.
    pub broken: bool,
    slots: Vec<Slot>,
    /// Those that may have a message to read, in turn.
    ready: VecDeque<usize>,
    /// Those that were over the limit before the last flush.
    overflowing: Vec<usize>,
    unsent_bytes_max: usize,
}

impl Sockets {
    pub(super) fn new(tcp: Tcp, limits: &Limits) -> Sockets {
        let count = limits.connections_max;
        Sockets {
            tcp,
            broken: false,
            slots: vec![Slot::default(); count],
            ready: VecDeque::with_capacity(count),
            overflowing: Vec::with_capacity(count),
            unsent_bytes_max: limits.unsent_bytes_max,
        }
    }

    pub(super) fn open(&mut self, id: ConnectionId) {
        let slot = &mut self.slots[id.index()];
        (slot.id, slot.held) = (Some(id), false);
    }

    pub(super) fn close(&mut self, connection: usize) {
        self.slots[connection].id.take().into_iter().for_each(|id| self.tcp.close(id));
    }

    pub(super) fn abort(&mut self, connection: usize) {
        self.slots[connection].id.take().into_iter().for_each(|id| self.tcp.abort(id));
    }

    pub(super) fn open_connections(&self) -> Vec<usize> {
        self.slots.iter().filter_map(|slot| slot.id).map(ConnectionId::index).collect()
    }

    pub(super) fn peer(&self, connection: usize) -> Option<SocketAddr> {
        self.tcp.peer(self.slots[connection].id?)
    }

    pub(super) fn unsent(&self, connection: usize) -> usize {
        self.slots[connection].id.map_or(0, |id| self.tcp.unsent(id))
    }

    /// Gives it a turn to be read.
    #[inline]
    pub(super) fn wake(&mut self, connection: usize) {
        let slot = &mut self.slots[connection];
        if !slot.queued && !slot.held {
            slot.queued = true;
            self.ready.push_back(connection);
        }
    }

    /// Gives it no turn until it is released.
    pub(super) fn hold(&mut self, connection: usize) {
        self.slots[connection].held = true;
    }

    pub(super) fn release(&mut self, connection: usize) {
        self.slots[connection].held = false;
        self.wake(connection);
    }

    /// How many wait for their turn.
    #[inline]
    pub(super) fn ready(&self) -> usize {
        self.ready.len()
    }

    /// Uses up a turn. It is `None` if that connection has closed since.
    #[inline]
    pub(super) fn next_ready(&mut self) -> Option<(usize, ConnectionId)> {
        let connection = self.ready.pop_front()?;
        self.slots[connection].queued = false;
        Some((connection, self.slots[connection].id?))
    }

    /// Notes a connection that is over the limit. The next flush may yet save it.
    #[inline]
    pub(super) fn watch(&mut self, connection: usize, id: ConnectionId) {
        if self.tcp.unsent(id) > self.unsent_bytes_max
            && !std::mem::replace(&mut self.slots[connection].overflowing, true)
        {
            self.overflowing.push(connection);
        }
    }

    /// After a flush: a connection that is still over the limit.
    #[inline]
    pub(super) fn next_overflowing(&mut self) -> Option<usize> {
        loop {
            let connection = self.overflowing.pop()?;
            self.slots[connection].overflowing = false;
            if self.unsent(connection) > self.unsent_bytes_max {
                return Some(connection);
            }
        }
    }
}

impl Outboxes for Sockets {
    #[inline]
    fn outbox(&mut self, connection: usize) -> &mut Vec<u8> {
        let id = self.slots[connection].id.expect("the gateway knows which connections are open");
        self.watch(connection, id);
        self.tcp.outbox(id)
    }
}

/// The outbox of the connection that is being read: the only one that a request writes to.
pub(super) struct Own<'a>(pub &'a mut Vec<u8>);

impl Outboxes for Own<'_> {
    #[inline]
    fn outbox(&mut self, _: usize) -> &mut Vec<u8> {
        self.0
    }
}

#[cfg(test)]
mod tests {
    use std::io::ErrorKind;

    use super::*;

    /// What comes of a host that refuses io_uring, and what the operator is told.
    fn without_io_uring(named: Option<Choice>) -> (Result<Choice, String>, Vec<String>) {
        let mut said = Vec::new();
        let open =
            |choice| (choice == Choice::Mio).then_some(()).ok_or(ErrorKind::Unsupported.into());
        let chosen = choose(named, &mut |notice| said.push(notice.to_string()), open);
        (chosen.map(|((), choice)| choice).map_err(|error| error.to_string()), said)
    }

    #[test]
    fn a_refused_io_uring_is_an_error_only_if_it_was_named() {
        let said = vec!["io_uring was refused, so mio is used: unsupported".to_owned()];
        assert_eq!(without_io_uring(None), (Ok(Choice::Mio), said));
        assert_eq!(without_io_uring(Some(Choice::Mio)), (Ok(Choice::Mio), vec![]));
        let error = "cannot use the io-uring transport: unsupported".to_owned();
        assert_eq!(without_io_uring(Some(Choice::IoUring)), (Err(error), vec![]));
    }
}
