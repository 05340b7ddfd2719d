//! The floor under the venue's figures: its transport and its thread, with nothing behind them.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpStream};
use std::os::fd::BorrowedFd;
use std::time::Duration;

use uncross_config::{Config, Idle, Transport as Named};
use uncross_runtime::{self as runtime, Agent, Clock, Progress, Running};
use uncross_transport::{Kind, Limits, Notice, Tcp, Transport, listen};
use uncross_venue::Placement;

use crate::Error;
use crate::drive::Peer;

/// As long as ETI's short new order.
const MESSAGE_BYTES: usize = 104;
const INBOX_BYTES: usize = 1 << 16;

/// Listens on a free loopback port, if the host allows the transport.
pub(crate) fn serve(transport: Named) -> io::Result<(Tcp, SocketAddr)> {
    let listener = listen((Ipv4Addr::LOCALHOST, 0).into())?;
    let limits = Limits { connections_max: 1, inbox_bytes: INBOX_BYTES };
    Ok((Tcp::new(transport.name().parse::<Kind>()?, &listener, limits)?, listener.local_addr()?))
}

/// A client of its own echo server, which ends when this is dropped.
pub(crate) struct Echo {
    stream: TcpStream,
    outbox: Vec<u8>,
    inbox: Box<[u8]>,
    received_bytes: u64,
    server: Option<Running>,
}

impl Echo {
    /// Starts a server where the venue's network agent ran.
    pub(crate) fn start(
        transport: Named,
        network: &Placement,
        config: &Config,
    ) -> io::Result<Echo> {
        let (tcp, address) = serve(transport)?;
        let stream = TcpStream::connect(address)?;
        stream.set_nodelay(true)?;
        let idle =
            if network.idle == Idle::Spin { runtime::Idle::Spin } else { runtime::Idle::Park };
        let mut thread = runtime::Thread::new("echo", network.core, Some(idle))?;
        thread.add(Server { tcp, notices: Vec::new() });
        let server = Some(thread.start(Clock::new())?);
        let (outbox, inbox) = (Vec::with_capacity(INBOX_BYTES), vec![1; INBOX_BYTES].into());
        let mut echo = Echo { stream, outbox, inbox, received_bytes: 0, server };
        // As the member's logon does, this keeps the accept out of the first request's time.
        echo.stream.set_read_timeout(Some(config.limits.logon_timeout))?;
        echo.stream.write_all(&[0])?;
        echo.stream.read_exact(&mut [0])?;
        echo.stream.set_nonblocking(true)?;
        Ok(echo)
    }

    fn write_and_read(&mut self) -> io::Result<()> {
        if !self.outbox.is_empty() {
            let written = at_once(self.stream.write(&self.outbox))?;
            self.outbox.drain(..written.unwrap_or(0));
        }
        match at_once(self.stream.read(&mut self.inbox))? {
            Some(0) => return Err(ErrorKind::UnexpectedEof.into()),
            bytes => self.received_bytes += bytes.unwrap_or(0) as u64,
        }
        Ok(())
    }
}

fn at_once(result: io::Result<usize>) -> io::Result<Option<usize>> {
    match result {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
            Ok(None)
        }
        result => result.map(Some),
    }
}

impl Peer for Echo {
    type Request = u64;

    fn queue(&mut self, _: u64) -> Result<(), Error> {
        self.outbox.extend_from_slice(&[0; MESSAGE_BYTES]);
        Ok(())
    }

    fn unsent_bytes(&self) -> usize {
        self.outbox.len()
    }

    fn exchange(&mut self, answered: &mut Vec<u64>) -> Result<(), Error> {
        let before = self.received_bytes / MESSAGE_BYTES as u64;
        self.write_and_read().map_err(Error::host("reach the echo"))?;
        answered.extend(before..self.received_bytes / MESSAGE_BYTES as u64);
        Ok(())
    }
}

impl Drop for Echo {
    fn drop(&mut self) {
        // If this fails the connection is gone already, which ends the server too.
        let _ = self.stream.shutdown(std::net::Shutdown::Both);
        self.server.take().into_iter().for_each(Running::join);
    }
}

struct Server {
    tcp: Tcp,
    notices: Vec<Notice>,
}

impl Server {
    fn round(&mut self) -> io::Result<Progress> {
        self.tcp.poll(&mut self.notices)?;
        let progress = Progress::busy_if(!self.notices.is_empty());
        for notice in self.notices.drain(..) {
            match notice {
                Notice::Readable(connection) if !self.tcp.input_ended(connection) => {
                    let (inbox, outbox) = self.tcp.buffers(connection);
                    outbox.extend_from_slice(inbox);
                    let bytes = inbox.len();
                    self.tcp.consume(connection, bytes);
                }
                Notice::Readable(_) => return Ok(Progress::Finished),
                _ => {}
            }
        }
        self.tcp.flush()?;
        Ok(progress)
    }
}

impl Agent for Server {
    fn poll(&mut self, _now_ns: u64) -> Progress {
        // The client sees the connection end, and reports that.
        self.round().unwrap_or(Progress::Finished)
    }

    fn park(&mut self, wake: BorrowedFd<'_>, timeout: Duration) -> bool {
        self.tcp.wait(Some(wake), timeout).is_ok()
    }
}
