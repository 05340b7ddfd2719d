//! The console's socket and thread, and what a connection may cost.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use axum::{Extension, Router};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};
use uncross_config::Config;
use uncross_runtime::Background;
use uncross_venue::Handles;

use crate::lock;
use crate::routes::{self, App};

const CONNECTIONS_MAX: usize = 256;
const CONNECTIONS_OF_A_SOURCE_MAX: usize = 128;
const HEAD_BYTES_MAX: usize = 32 * 1024;
/// How long a connection may take over a request's head, or be idle.
const HEAD_TIMEOUT: Duration = Duration::from_secs(10);
/// After this a connection gets no new request, and after as long again it is cut.
const CONNECTION_AGE_MAX: Duration = Duration::from_secs(60);
/// The pause after a failed accept, as when the process has no descriptor left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// For password checks and for actions, which wait for the journal.
const BLOCKING_THREADS_MAX: usize = 8;

/// Why a console has not started.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Its address is taken, or not this host's.
    #[error("the console cannot listen on {0}: {1}; change `listen` under [console]")]
    Listen(SocketAddr, io::Error),
    /// The host refused a thread or a descriptor.
    #[error("cannot start the console: {0}")]
    Host(io::Error),
}

/// A console's socket. Take it before the venue starts, so that a bad address changes nothing.
pub struct Listener(TcpListener);

/// A running console. Dropping it stops it.
pub struct Console {
    address: SocketAddr,
    /// The thread ends when the sender is dropped.
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Listener {
    /// `None` if the console is off. Where no address is configured, a taken port is no error.
    pub fn bind(config: &Config) -> Result<Option<Listener>, Error> {
        let Some(address) = config.console_address() else { return Ok(None) };
        let bound = TcpListener::bind(address).or_else(|cause| match config.console.listen {
            None => TcpListener::bind((address.ip(), 0)),
            Some(_) => Err(cause),
        });
        bound.map(|it| Some(Listener(it))).map_err(|cause| Error::Listen(address, cause))
    }

    /// Serves the console of the venue, or the cluster's node, that runs in `folder`.
    pub fn serve(
        self,
        folder: &Path,
        config: &Config,
        venue: impl Into<Handles>,
    ) -> Result<Console, Error> {
        self.start(folder, config, &venue.into()).map_err(Error::Host)
    }

    fn start(self, folder: &Path, config: &Config, venue: &Handles) -> io::Result<Console> {
        let address = self.0.local_addr()?;
        let background = Arc::new(Background::beside(&venue.cores));
        let app = Arc::new(App::new(folder, config, venue, address.port(), background.clone())?);
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        runtime.thread_name("console-work").max_blocking_threads(BLOCKING_THREADS_MAX);
        let runtime = runtime.enable_all().build()?;
        self.0.set_nonblocking(true)?;
        let listener = {
            let _inside = runtime.enter();
            tokio::net::TcpListener::from_std(self.0)?
        };
        let (stop, stopped) = oneshot::channel();
        let thread = thread::Builder::new().name("console".to_owned()).spawn(move || {
            background.enter();
            runtime.spawn(app.vitals.clone().keep());
            runtime.spawn(accept(listener, routes::router(app)));
            let _ = runtime.block_on(stopped);
            runtime.shutdown_background();
        })?;
        Ok(Console { address, running: Some((stop, thread)) })
    }
}

impl Console {
    /// Where it listens, with the real port.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// What to open in a browser on this host.
    pub fn url(&self) -> String {
        let mut address = self.address;
        if address.ip().is_unspecified() {
            address.set_ip(Ipv4Addr::LOCALHOST.into());
        }
        format!("http://{address}/")
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

/// Where a request comes from, as far as limits go: one host can use a whole /64 of IPv6.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Source(pub IpAddr);

impl Source {
    fn of(peer: SocketAddr) -> Source {
        Source(match peer.ip().to_canonical() {
            IpAddr::V6(full) if !full.is_loopback() => {
                IpAddr::V6((full.to_bits() >> 64 << 64).into())
            }
            address => address,
        })
    }
}

type Seats = Arc<Mutex<HashMap<Source, usize>>>;

/// One open connection.
struct Seat(Seats, Source);

impl Seat {
    fn take(seats: &Seats, source: Source) -> Option<Seat> {
        let mut taken = lock(seats);
        let is_free = taken.values().sum::<usize>() < CONNECTIONS_MAX
            && taken.get(&source).is_none_or(|own| *own < CONNECTIONS_OF_A_SOURCE_MAX);
        is_free.then(|| {
            *taken.entry(source).or_default() += 1;
            Seat(seats.clone(), source)
        })
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        lock(&self.0).retain(|source, count| {
            *count -= usize::from(*source == self.1);
            *count > 0
        });
    }
}

async fn accept(listener: tokio::net::TcpListener, router: Router) {
    let seats = Seats::default();
    loop {
        let Ok((stream, peer)) = listener.accept().await else {
            sleep(ACCEPT_PAUSE).await;
            continue;
        };
        if let Some(seat) = Seat::take(&seats, Source::of(peer)) {
            tokio::spawn(converse(stream, router.clone().layer(Extension(seat.1)), seat));
        }
    }
}

async fn converse(stream: tokio::net::TcpStream, router: Router, _seat: Seat) {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(HEAD_TIMEOUT).max_buf_size(HEAD_BYTES_MAX);
    let service = TowerToHyperService::new(router);
    let mut connection = pin!(http.serve_connection(TokioIo::new(stream), service));
    if timeout(CONNECTION_AGE_MAX, &mut connection).await.is_err() {
        connection.as_mut().graceful_shutdown();
        let _ = timeout(CONNECTION_AGE_MAX, connection).await;
    }
}
