//! How fast a venue recovers: its replay beside its trading, and its restart at two ages.

use std::fmt;
use std::path::Path;
use std::time::{Duration, Instant};

use serde::Serialize;
use uncross_config::Config;
use uncross_venue::{Options, Venue};

use crate::drive::{Pace, drive_part};
use crate::flow::Flow;
use crate::layout::Layout;
use crate::member::Member;
use crate::results::ratio;
use crate::run::{Folder, SEED, SNAPSHOTS_NEVER, configure, on_core, start};
use crate::site::Site;
use crate::{Conditions, DEFAULT_DURATION, Error, Settings, generator};

/// The flow comes in so many parts. The young venue has had two, and each restart replays one.
const PARTS: u32 = 20;

/// What a run of [`run_recovery`] found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RecoveryResults {
    /// The requests a second that the venue answered at full speed.
    pub orders_per_second: u64,
    /// The commands a second of a start with no snapshot, all of the start included.
    pub replayed_per_second: u64,
    /// The second over the first.
    pub replay_ratio: f64,
    /// That start.
    pub without_snapshot: Restart,
    /// A start from a snapshot, after a tenth of the flow.
    pub young: Restart,
    /// The same after all of it.
    pub old: Restart,
    /// Where, and with which settings.
    #[serde(flatten)]
    pub conditions: Conditions,
}

/// One start of a venue, until it takes orders.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Restart {
    /// The commands in its journal.
    pub commands: u64,
    /// Those after its snapshot.
    pub replayed: u64,
    /// How long it took.
    pub seconds: f64,
}

/// Drives a venue at full speed, and then times starts from what it has recorded.
pub fn run_recovery(
    settings: &Settings,
    note: &mut dyn FnMut(&str),
) -> Result<RecoveryResults, Error> {
    let (flow, layout) = (generator::flow(SEED), Layout::of_this_host());
    let (mut config, mut login) = configure(settings, &flow, &layout)?;
    (config.snapshots.commands, config.snapshots.interval) = SNAPSHOTS_NEVER;
    let site = Site::new(&mut config)?;
    let folder = Folder::new(settings.folder.as_deref())?;
    let (young, old) = (folder.within()?, folder.within()?);
    let venue = start(&folder.path, (&config, &layout, &site), &mut login, None, note)?;
    note("driving the venue at full speed");
    let (orders_per_second, client_core) = on_core(layout.client_core, || {
        let member = site.on_member_side(|| Member::log_on(&login, &config))?;
        age(&venue, (member, flow), settings, [&folder.path, &young.path, &old.path])
    })?;
    let mut conditions = Conditions::of(&venue, (&config, &layout, &folder));
    conditions.client_core = client_core;
    venue.stop()?;

    note("restarting it");
    config.listen.set_port(0);
    let restart = |copy: &Folder| restart(&copy.path, &config, &layout);
    let (young, old_from_snapshot) = (restart(&young)?, restart(&old)?);
    for snapshot in uncross_journal::snapshots(&old.path, 0)? {
        snapshot.remove()?;
    }
    let without_snapshot = restart(&old)?;
    let replayed_per_second = (without_snapshot.replayed as f64 / without_snapshot.seconds) as u64;
    Ok(RecoveryResults {
        orders_per_second,
        replayed_per_second,
        replay_ratio: ratio(replayed_per_second, orders_per_second),
        without_snapshot,
        young,
        old: old_from_snapshot,
        conditions,
    })
}

/// Sends the flow, and copies the venue twice as a crash would leave it, each time one part after
/// a snapshot. Gives its answers a second.
fn age(
    venue: &Venue,
    (mut member, flow): (Member, Flow),
    settings: &Settings,
    [folder, young, old]: [&Path; 3],
) -> Result<u64, Error> {
    let part = settings.duration.unwrap_or(DEFAULT_DURATION) / PARTS;
    let (mut requests, mut answered, mut elapsed) = (flow.requests.peekable(), 0, Duration::ZERO);
    let mut send = |pace: Pace<'_>| {
        member.number_afresh();
        let run = drive_part(&mut member, &mut requests, &pace)?;
        (answered, elapsed) = (answered + run.answered, elapsed + run.elapsed);
        Ok::<_, Error>(run.answered)
    };
    let unbounded = Pace::new(None, None, &settings.stop);
    let count = send(Pace { duration: Some(part), ..unbounded })?;
    for (parts_before, copy) in [(0, young), (u64::from(PARTS) - 3, old)] {
        send(Pace { count: parts_before * count, ..unbounded })?;
        venue.snapshots().take()?;
        send(Pace { count, ..unbounded })?;
        uncross_journal::backup(folder, copy)?;
    }
    member.log_out()?.check_none_refused()?;
    Ok((answered as f64 / elapsed.as_secs_f64()) as u64)
}

fn restart(folder: &Path, config: &Config, layout: &Layout) -> Result<Restart, Error> {
    let covered = uncross_journal::snapshots(folder, 0)?.last().map_or(0, |it| it.sequence);
    let mut reader = uncross_journal::Reader::open_at(folder, 0, u64::MAX)?;
    reader.next().transpose()?;
    let commands = reader.next_sequence() - 1;
    let (seconds, _) = on_core(layout.background_core, || {
        let began = Instant::now();
        let venue = Venue::start(folder, config, Options::default())?;
        let seconds = began.elapsed().as_secs_f64();
        venue.stop()?;
        Ok(seconds)
    })?;
    Ok(Restart { commands, replayed: commands - covered, seconds })
}

impl fmt::Display for RecoveryResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "trading     {} requests a second", self.orders_per_second)?;
        let (rate, ratio) = (self.replayed_per_second, self.replay_ratio);
        writeln!(f, "replay      {rate} commands a second, {ratio:.2} times as fast")?;
        writeln!(f, "\n{:24}{:>12}{:>12}{:>10}", "restart", "commands", "replayed", "seconds")?;
        for (name, Restart { commands, replayed, seconds }) in [
            ("young, from a snapshot", self.young),
            ("old, from a snapshot", self.old),
            ("old, with none", self.without_snapshot),
        ] {
            writeln!(f, "{name:24}{commands:>12}{replayed:>12}{seconds:>10.3}")?;
        }
        write!(f, "\n{}", self.conditions)
    }
}
