//! A whole run, and what all kinds of run share: settings, the venue's folder and its start.

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc;
use std::time::Duration;
use std::{fs, thread};

use core_affinity::CoreId;
use uncross_config::{Config, Durability, Login, Segment, Transport, WriteError};
use uncross_core::{Amount, QUANTITY_MAX, TickTable};
use uncross_venue::probe::Probe;
use uncross_venue::{Options, Venue};

use crate::flow::{Flow, TICK};
use crate::layout::Layout;
use crate::plot::Plot;
use crate::rota::{Floors, Rota};
use crate::site::Site;
use crate::{Error, Ids, Lobster, Results, generator};

/// How long a generated flow runs, unless the settings say.
pub const DEFAULT_DURATION: Duration = Duration::from_secs(5);
/// How long a server has, after a rest, for what fell due in it.
pub(crate) const SETTLING: Duration = Duration::from_millis(2);
pub(crate) const SEED: u64 = 1;
/// The most commands and the longest time that a configuration can put between snapshots.
pub(crate) const SNAPSHOTS_NEVER: (u64, Duration) = (1 << 40, Duration::from_secs(86_400));
/// The highest rate that a member can be given.
const MESSAGE_RATE_MAX: u32 = 10_000_000;

/// What to measure. The default is a generated flow at full speed, with the venue's own defaults.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// A LOBSTER message file to play once, instead of a generated flow.
    pub lobster: Option<PathBuf>,
    /// Requests a second, whatever the answers do.
    pub rate: Option<NonZero<u32>>,
    /// How long to send to the venue. By default a file is played to its end.
    pub duration: Option<Duration>,
    /// A transport that must be used.
    pub transport: Option<Transport>,
    /// What an answer waits for.
    pub durability: Option<Durability>,
    /// The durability of a second venue, which takes its turns with the same requests.
    pub against: Option<Durability>,
    /// Whether to turn the feed off.
    pub no_feed: bool,
    /// Whether to turn the price ranges and the member's limits off.
    pub no_limits: bool,
    /// Whether to take no snapshots before the stop.
    pub no_snapshots: bool,
    /// Whether to time each request's stages inside the venue.
    pub stages: bool,
    /// Where to write an HdrHistogram log, with an interval for each slice.
    pub histogram_log: Option<PathBuf>,
    /// Where to write a plot, as SVG.
    pub plot: Option<PathBuf>,
    /// A new or empty folder in which to keep the venue, instead of a temporary one.
    pub folder: Option<PathBuf>,
    /// Setting this ends the run with [`Error::Interrupted`]. A signal handler may.
    pub stop: Arc<AtomicBool>,
}

/// Starts a venue and its echoes, and drives them in turn. `note` is told of progress, and of what
/// the host refuses.
pub fn run(settings: &Settings, note: &mut dyn FnMut(&str)) -> Result<Results, Error> {
    let file =
        settings.lobster.as_deref().map(|path| Lobster::read(path, Ids::File)).transpose()?;
    let duration = settings.duration.or(file.is_none().then_some(DEFAULT_DURATION));
    let flow = || file.clone().map_or_else(|| generator::flow(SEED), Lobster::into_flow);
    let plot = settings.plot.as_deref().map(Plot::create).transpose()?;
    let rota = Rota::start(settings, flow, Floors::All, note)?;
    note(&format!("driving the venue and its echoes in turn, over {}", rota.transport()));
    let (turns, end) = rota.work(|rota| rota.measure(settings.rate, duration))?;
    if let Some(plot) = plot {
        plot.percentiles(&turns, settings.rate, &end.conditions)?;
    }
    Ok(Results::of(&turns, end, settings, file.map(|file| file.rows)))
}

/// One member, and instruments that always trade. The ranges and limits are checked, and are wide
/// enough for the flow.
pub(crate) fn configure(
    settings: &Settings,
    flow: &Flow,
    layout: &Layout,
) -> Result<(Config, Login), Error> {
    let mut config = Config::default();
    config.listen.set_port(0);
    config.feed.enabled = !settings.no_feed;
    if settings.no_snapshots {
        (config.snapshots.commands, config.snapshots.interval) = SNAPSHOTS_NEVER;
    }
    config.transport = settings.transport;
    config.durability = settings.durability.unwrap_or(config.durability);
    config.capacity.orders = config.capacity.orders.max(flow.orders_max);
    (config.threads, config.idle) = (layout.threads.clone(), Some(layout.idle));
    let range = flow.range.filter(|_| !settings.no_limits);
    for (symbol, reference) in &flow.listings {
        let ticks = TickTable::fixed(TICK).expect("0.01 is a tick");
        let listing = config.add_instrument(symbol, Segment::ALWAYS_OPEN, ticks, *reference);
        (listing.instrument.dynamic_range, listing.instrument.static_range) = (range, range);
    }
    let login = config.add_login("BENCH", "Load generator").map_err(WriteError::from)?;
    limit_members(settings, &mut config);
    Ok((config, login))
}

pub(crate) fn limit_members(settings: &Settings, config: &mut Config) {
    for member in config.members.iter_mut().filter(|_| !settings.no_limits) {
        let limits = &mut member.firm.limits;
        (limits.quantity, limits.value) = (Some(QUANTITY_MAX), Some(Amount::MAX));
        limits.open_orders = Some(config.capacity.orders);
        member.message_rate_max = Some(MESSAGE_RATE_MAX);
    }
}

pub(crate) fn start(
    folder: &Path,
    (config, layout, site): (&Config, &Layout, &Site),
    login: &mut Login,
    probe: Option<Probe>,
    note: &mut dyn FnMut(&str),
) -> Result<Venue, Error> {
    let (sender, notices) = mpsc::channel();
    let (venue, _) = on_core(layout.background_core, || {
        let mut options = Options::default();
        options.notify = Some(Box::new(move |notice| drop(sender.send(notice.to_string()))));
        options.probe = probe;
        Ok(Venue::start(folder, config, options)?)
    })?;
    notices.try_iter().for_each(|notice| note(&notice));
    // So that `serve` can start on a folder that is kept, where the login finds it.
    let mut kept = config.clone();
    kept.listen = venue.address();
    site.displace(&mut kept);
    kept.write(folder)?;
    login.address = kept.listen;
    login.write(folder)?;
    login.address = venue.address();
    Ok(venue)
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
        let Some(path) = kept else { return Folder::temporary(&std::env::temp_dir()) };
        let path = path.to_owned();
        let made = if path.exists() { Ok(()) } else { fs::create_dir_all(&path) };
        let cause = match made.and_then(|()| fs::read_dir(&path)).map(|mut it| it.next()) {
            Ok(None) => return Ok(Folder { path, _temporary: None }),
            Ok(Some(_)) => "is not empty, and a run needs a new venue".to_owned(),
            Err(error) => format!("cannot be the venue's folder: {error}"),
        };
        Err(Error::File { path, cause })
    }

    /// Deletes what a start that failed has left, so that the folder can be used again.
    pub(crate) fn clear(&self) {
        for entry in fs::read_dir(&self.path).into_iter().flatten().flatten() {
            let _ = fs::remove_dir_all(entry.path()).or_else(|_| fs::remove_file(entry.path()));
        }
    }

    /// A temporary folder within it, and so on the same disk.
    pub(crate) fn within(&self) -> Result<Folder, Error> {
        Folder::temporary(&self.path)
    }

    /// The same next to it, for a folder that is to hold nothing else.
    pub(crate) fn beside(&self) -> Result<Folder, Error> {
        Folder::temporary(&self.path.join(".."))
    }

    fn temporary(parent: &Path) -> Result<Folder, Error> {
        let temporary = tempfile::Builder::new().prefix("uncross-bench-").tempdir_in(parent);
        let temporary = temporary.map_err(Error::host("make a temporary folder"))?;
        Ok(Folder { path: temporary.path().to_owned(), _temporary: Some(temporary) })
    }

    pub(crate) fn file_system(&self) -> Option<String> {
        uncross_tuning::file_system(Path::new("/"), &self.path.canonicalize().ok()?)
    }
}
