//! The floors under the venue's figures: its transport with nothing behind it, and a plain socket.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::time::Duration;

use uncross_config::{Config, Idle};
use uncross_runtime::{self as runtime, Agent, Clock, Progress, Running};
use uncross_venue::Placement;
use uncross_venue::probe::{self, Datagram, Pause, Probe};

use crate::Error;
use crate::drive::{Measurement, Pace, Peer};
use crate::run::SETTLING;
use crate::series::Series;
use crate::site::Site;

const MESSAGE_BYTES: usize = probe::Echo::REQUEST_BYTES;
const INBOX_BYTES: usize = 1 << 16;
const GREETING_TIMEOUT: Duration = Duration::from_secs(30);

/// An echo server where the venue's network agent runs, and its client. It rests between slices.
pub(crate) struct Echo {
    /// First, since a server that rests cannot stop.
    pause: Option<Pause>,
    probe: Probe,
    client: Client,
    server: Server,
}

enum Server {
    Transport {
        echo: probe::Echo,
        _site: Site,
    },
    /// It ends with its connection.
    Plain(Option<Running>),
}

impl Echo {
    /// On the transport that this configuration names, with its feed.
    pub(crate) fn like(config: &Config, network: &Placement) -> Result<Echo, Error> {
        let (mut config, probe) = (config.clone(), Probe::new(false));
        let site = Site::new(&mut config)?;
        let echo = probe::Echo::start(&config, network, &probe)?;
        let address = echo.address();
        let connect = || Client::connect(address).map_err(Error::host("reach the echo"));
        let client = site.on_member_side(connect)?;
        Echo::greet(probe, client, Server::Transport { echo, _site: site })
    }

    /// A loop of `read` and `write` on a loopback socket that never blocks.
    pub(crate) fn plain(network: &Placement) -> Result<Echo, Error> {
        let probe = Probe::new(false);
        let start = || {
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
            let client = Client::connect(listener.local_addr()?)?;
            let (stream, _) = listener.accept()?;
            stream.set_nodelay(true)?;
            stream.set_nonblocking(true)?;
            let (buffer, shares_core) = (vec![1; INBOX_BYTES].into(), network.idle != Idle::Spin);
            let mut thread =
                runtime::Thread::new("plain", network.core, Some(runtime::Idle::Spin))?;
            thread.add(probe.watch(Plain { stream, buffer, unsent: 0..0, shares_core }));
            Ok((client, thread.start(Clock::new())?))
        };
        let (client, thread) = start().map_err(Error::host("start the plain echo"))?;
        Echo::greet(probe, client, Server::Plain(Some(thread)))
    }

    /// As the member's logon does, this keeps the accept out of the first request's time.
    fn greet(probe: Probe, client: Client, server: Server) -> Result<Echo, Error> {
        let mut echo = Echo { pause: None, probe, client, server };
        let stream = &mut echo.client.stream;
        let greeted = stream.write_all(&[0]).and_then(|()| stream.read_exact(&mut [0]));
        greeted.and(stream.set_nonblocking(true)).map_err(Error::host("reach the echo"))?;
        echo.pause = Some(echo.probe.pause().0);
        Ok(echo)
    }

    /// Wakes the server for one slice, and says how many datagrams it sent.
    pub(crate) fn slice(
        &mut self,
        series: &mut Series,
        datagrams: Vec<Datagram>,
        pace: &Pace<'_>,
    ) -> Result<(Measurement, u64), Error> {
        if let Server::Transport { echo, .. } = &self.server {
            echo.imitate(datagrams);
        }
        self.pause = None;
        std::thread::sleep(SETTLING);
        self.client.received_bytes = 0;
        let slice = series.drive(&mut self.client, &mut (0..).peekable(), pace)?;
        let (pause, trace) = self.probe.pause();
        self.pause = Some(pause);
        series.note(&trace);
        Ok((slice, trace.datagrams.len() as u64))
    }
}

impl Drop for Echo {
    fn drop(&mut self) {
        self.pause = None;
        // If this fails the connection is gone already.
        let _ = self.client.stream.shutdown(Shutdown::Both);
        if let Server::Plain(thread) = &mut self.server {
            thread.take().into_iter().for_each(Running::join);
        }
    }
}

struct Client {
    stream: TcpStream,
    outbox: Vec<u8>,
    inbox: Box<[u8]>,
    received_bytes: u64,
}

impl Client {
    fn connect(address: SocketAddr) -> io::Result<Client> {
        let stream = TcpStream::connect_timeout(&address, GREETING_TIMEOUT)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(GREETING_TIMEOUT))?;
        let (outbox, inbox) = (Vec::with_capacity(INBOX_BYTES), vec![1; INBOX_BYTES].into());
        Ok(Client { stream, outbox, inbox, received_bytes: 0 })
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

impl Peer for Client {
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

struct Plain {
    stream: TcpStream,
    buffer: Box<[u8]>,
    unsent: std::ops::Range<usize>,
    shares_core: bool,
}

impl Plain {
    fn round(&mut self) -> io::Result<Progress> {
        if self.unsent.is_empty() {
            match at_once(self.stream.read(&mut self.buffer))? {
                Some(0) => return Ok(Progress::Finished),
                Some(bytes) => self.unsent = 0..bytes,
                None => {
                    self.shares_core.then(std::thread::yield_now);
                    return Ok(Progress::Idle);
                }
            }
        }
        let written = at_once(self.stream.write(&self.buffer[self.unsent.clone()]))?;
        self.unsent.start += written.unwrap_or(0);
        Ok(Progress::Busy)
    }
}

impl Agent for Plain {
    fn poll(&mut self, _now_ns: u64) -> Progress {
        // The client sees the connection end, and reports that.
        self.round().unwrap_or(Progress::Finished)
    }
}
