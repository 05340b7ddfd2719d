//! A whole run: the venue, and then the echo.

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc;
use std::time::Duration;
use std::{fs, thread};

use core_affinity::CoreId;
use uncross_config::{Config, Durability, Login, Segment, Transport, WriteError};
use uncross_core::TickTable;
use uncross_tuning::Host;
use uncross_venue::{Options, Venue};

use crate::drive::{Measurement, Pace, drive};
use crate::echo::Echo;
use crate::flow::{Flow, TICK};
use crate::layout::Layout;
use crate::member::{Member, Tally};
use crate::{Error, Percentiles, Results, echo, generator, lobster};

/// How long a generated flow runs, unless the settings say.
pub const DEFAULT_DURATION: Duration = Duration::from_secs(5);
/// The echo takes as many messages as the venue did, but for no longer than this.
const ECHO_DURATION_MAX: Duration = Duration::from_secs(10);
const SEED: u64 = 1;

/// What to measure. The default is a generated flow at full speed, with the venue's own defaults.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// A LOBSTER message file to play once, instead of a generated flow.
    pub lobster: Option<PathBuf>,
    /// Requests a second, whatever the answers do.
    pub rate: Option<NonZero<u32>>,
    /// How long to send. By default a file is played to its end.
    pub duration: Option<Duration>,
    /// A transport that must be used.
    pub transport: Option<Transport>,
    /// What an answer waits for.
    pub durability: Option<Durability>,
    /// A new or empty folder in which to keep the venue, instead of a temporary one.
    pub folder: Option<PathBuf>,
    /// Setting this ends the run with [`Error::Interrupted`]. A signal handler may.
    pub stop: Arc<AtomicBool>,
}

/// Starts a venue on loopback, drives it, stops it, and does the same with an echo. `note` is told
/// of progress, and of what the host refuses.
pub fn run(settings: &Settings, note: &mut dyn FnMut(&str)) -> Result<Results, Error> {
    let (flow, rows, duration) = match &settings.lobster {
        Some(path) => lobster::read(path).map(|(flow, rows)| (flow, Some(rows), None))?,
        None => (generator::flow(SEED), None, Some(DEFAULT_DURATION)),
    };
    let pace = Pace {
        rate: settings.rate,
        duration: settings.duration.or(duration),
        stop: &settings.stop,
    };
    let layout = Layout::of_this_host();
    let (config, mut login) = configure(settings, &flow, &layout)?;
    if let Some(transport) = settings.transport {
        // Before the folder has a journal, so that it can be used with another transport.
        let refused = |cause| uncross_venue::Error::Transport { transport, cause };
        echo::serve(transport).map_err(refused)?;
    }
    let folder = Folder::new(settings.folder.as_deref())?;
    let file_system = folder.file_system();
    if config.durability == Durability::Disk && file_system.as_deref() == Some("tmpfs") {
        note("the journal is in memory (tmpfs), where a sync costs nothing: use --dir on a disk");
    }

    let venue = start(&folder.path, &config, &layout, &mut login, note)?;
    let (transport, placements) = (venue.transport(), venue.layout().to_vec());
    note(&format!("driving the venue over {transport}"));
    let traded = trade(&login, &config, flow, &pace, &layout);
    // If the venue has failed, its own error says why the member lost it.
    let summary = venue.stop()?;
    let (measured, client_core, tally) = traded?;
    let recorded = (summary.totals.trades, summary.totals.traded_quantity);
    let told = (tally.trades, tally.traded_quantity);
    if told != recorded {
        let cause =
            format!("the member saw (trades, quantity) {told:?}, and the venue {recorded:?}");
        return Err(Error::Check(cause));
    }

    note("driving the echo");
    let echo = Echo::start(transport, &placements[0], &config);
    let mut echo = echo.map_err(Error::host("start the echo"))?;
    let pace = Pace { duration: Some(ECHO_DURATION_MAX), ..pace };
    let (echoed, _) = on_core(layout.client_core, || drive(&mut echo, 0..measured.sent, &pace))?;

    Ok(Results {
        sent: measured.sent,
        answered: measured.answered,
        rejected: tally.rejections.values().sum(),
        rejections: tally.rejections,
        skipped: rows.map_or(0, |rows| rows.other_types + rows.unknown_orders),
        rows,
        trades: tally.trades,
        traded_quantity: tally.traded_quantity,
        seconds: measured.elapsed.as_secs_f64(),
        orders_per_second: measured.per_second(),
        rate: settings.rate.map(NonZero::get),
        fell_behind: measured.fell_behind,
        latency_ns: Percentiles::of(&measured.latency_ns),
        echo_ns: Percentiles::of(&echoed.latency_ns),
        echoes_per_second: echoed.per_second(),
        state_hash: summary.state_hash,
        transport: transport.name(),
        durability: config.durability.name(),
        file_system,
        layout: placements.iter().map(ToString::to_string).collect(),
        client_core,
        host: Host::local(),
    })
}

/// One member, and instruments that always trade, with no safeguards.
pub(crate) fn configure(
    settings: &Settings,
    flow: &Flow,
    layout: &Layout,
) -> Result<(Config, Login), Error> {
    let mut config = Config::default();
    config.listen.set_port(0);
    // The echo sends no datagrams, so neither may the venue that it is compared with.
    config.feed.enabled = false;
    config.transport = settings.transport;
    config.durability = settings.durability.unwrap_or(config.durability);
    config.capacity.orders = config.capacity.orders.max(flow.orders_max);
    (config.threads, config.idle) = (layout.threads.clone(), Some(layout.idle));
    for (symbol, reference) in &flow.listings {
        let ticks = TickTable::fixed(TICK).expect("0.01 is a tick");
        config.add_instrument(symbol, Segment::ALWAYS_OPEN, ticks, *reference);
    }
    let login = config.add_login("BENCH", "Load generator").map_err(WriteError::from)?;
    Ok((config, login))
}

pub(crate) fn start(
    folder: &Path,
    config: &Config,
    layout: &Layout,
    login: &mut Login,
    note: &mut dyn FnMut(&str),
) -> Result<Venue, Error> {
    let (sender, notices) = mpsc::channel();
    let (venue, _) = on_core(layout.writer_core, || {
        let mut options = Options::default();
        options.notify = Some(Box::new(move |notice| drop(sender.send(notice.to_string()))));
        Ok(Venue::start(folder, config, options)?)
    })?;
    notices.try_iter().for_each(|notice| note(&notice));
    login.address = venue.address();
    // So that `serve` can start on a folder that is kept, where the login finds it.
    let mut kept = config.clone();
    kept.listen = venue.address();
    kept.write(folder)?;
    login.write(folder)?;
    Ok(venue)
}

fn trade(
    login: &Login,
    config: &Config,
    flow: Flow,
    pace: &Pace<'_>,
    layout: &Layout,
) -> Result<(Measurement, Option<usize>, Tally), Error> {
    let mut member = Member::log_on(login, config)?;
    let (measured, core) = on_core(layout.client_core, || drive(&mut member, flow.requests, pace))?;
    Ok((measured, core, member.log_out()?))
}

/// Works on a thread of its own, since a pinning lasts and is inherited. Gives the core it got.
pub(crate) fn on_core<T: Send>(
    core: Option<usize>,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<(T, Option<usize>), Error> {
    thread::scope(|scope| {
        let pinned = thread::Builder::new().name("bench".into()).spawn_scoped(scope, || {
            let core = core.filter(|&id| core_affinity::set_for_current(CoreId { id }));
            Ok((work()?, core))
        });
        let outcome = pinned.map_err(Error::host("start a thread"))?.join();
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

pub(crate) struct Folder {
    pub(crate) path: PathBuf,
    /// Deletes the folder when it is dropped.
    _temporary: Option<tempfile::TempDir>,
}

impl Folder {
    pub(crate) fn new(kept: Option<&Path>) -> Result<Folder, Error> {
        let Some(path) = kept else {
            let temporary = tempfile::Builder::new().prefix("uncross-bench-").tempdir();
            let temporary = temporary.map_err(Error::host("make a temporary folder"))?;
            return Ok(Folder { path: temporary.path().to_owned(), _temporary: Some(temporary) });
        };
        let path = path.to_owned();
        let made = if path.exists() { Ok(()) } else { fs::create_dir_all(&path) };
        let cause = match made.and_then(|()| fs::read_dir(&path)).map(|mut it| it.next()) {
            Ok(None) => return Ok(Folder { path, _temporary: None }),
            Ok(Some(_)) => "is not empty, and a run needs a new venue".to_owned(),
            Err(error) => format!("cannot be the venue's folder: {error}"),
        };
        Err(Error::File { path, cause })
    }

    pub(crate) fn file_system(&self) -> Option<String> {
        uncross_tuning::file_system(Path::new("/"), &self.path.canonicalize().ok()?)
    }
}
