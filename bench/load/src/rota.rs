//! The venue and what it is compared with take turns on the same cores, a slice at a time, so that
//! the host's moods fall on all alike.

use std::num::NonZero;
use std::time::{Duration, Instant};

use hdrhistogram::Histogram;
use uncross_config::{Durability, Transport};
use uncross_journal::BareSync;
use uncross_venue::probe::STAGES;

use crate::drive::{Measurement, Pace, histogram, nanoseconds};
use crate::echo::Echo;
use crate::flow::Flow;
use crate::histogram_log::Log;
use crate::layout::Layout;
use crate::member::Tally;
use crate::run::{Folder, on_core};
use crate::series::Series;
use crate::stand::Stand;
use crate::{Conditions, Error, Settings};

/// At a rate, a slice is a tenth of a second; or up to a second, for so many requests.
const SLICE_REQUESTS_MIN: u64 = 200;
const SLICE_REQUESTS_MAX: u64 = 1 << 18;
/// At full speed it is longer, so that filling and draining the window count for little.
const FULL_SPEED_SLICE: Duration = Duration::from_millis(250);

/// What the venue is compared with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Floors {
    Echo,
    /// Also the plain echo, and with `disk` a bare sync.
    All,
}

pub(crate) struct Rota<'a> {
    settings: &'a Settings,
    layout: Layout,
    stand: Stand,
    against: Option<(Stand, Folder)>,
    echo: Echo,
    plain: Option<Echo>,
    sync: Option<BareSync>,
    log: Log,
    /// Last, so that it outlasts the venues in it.
    folder: Folder,
}

/// The slices of all that took turns. One that did not has none.
#[derive(Default)]
pub(crate) struct Turns {
    pub(crate) venue: Series,
    pub(crate) against: Series,
    pub(crate) echo: Series,
    pub(crate) plain: Series,
    pub(crate) sync: Series,
    /// The venue's and the echo's.
    pub(crate) datagrams: [u64; 2],
    /// By stage, if they are timed.
    pub(crate) stages: Vec<Histogram<u64>>,
}

/// How the venue stood at the end.
pub(crate) struct End {
    pub(crate) tally: Tally,
    pub(crate) state_hash: String,
    pub(crate) conditions: Conditions,
}

impl<'a> Rota<'a> {
    pub(crate) fn start(
        settings: &'a Settings,
        flow: impl Fn() -> Flow,
        floors: Floors,
        note: &mut dyn FnMut(&str),
    ) -> Result<Rota<'a>, Error> {
        let (layout, folder) = (Layout::of_this_host(), Folder::new(settings.folder.as_deref())?);
        let log = Log::create(settings.histogram_log.as_deref())?;
        let stand = Stand::start(settings, flow(), (&layout, &folder.path), note);
        let stand = stand.inspect_err(|error| {
            if matches!(error, Error::Venue(uncross_venue::Error::Transport { .. })) {
                folder.clear();
            }
        })?;
        let on_disk = stand.config.durability == Durability::Disk;
        if on_disk && folder.file_system().as_deref() == Some("tmpfs") {
            note(
                "the journal is in memory (tmpfs), where a sync costs nothing: use --dir on a disk",
            );
        }
        let transport = Some(stand.venue.transport());
        let against = settings.against.map(|durability| {
            let (durability, folder) = (Some(durability), folder.within()?);
            let settings = Settings { durability, transport, ..settings.clone() };
            let stand = Stand::start(&settings, flow(), (&layout, &folder.path), &mut |_| {})?;
            Ok::<_, Error>((stand, folder))
        });
        let (against, mut config) = (against.transpose()?, stand.config.clone());
        config.transport = transport;
        let (network, all) = (&stand.venue.layout()[0], floors == Floors::All);
        let echo = Echo::like(&config, network)?;
        let plain = all.then(|| Echo::plain(network)).transpose()?;
        let sync = (all && on_disk).then(|| BareSync::open(&folder.path)).transpose()?;
        Ok(Rota { settings, layout, stand, against, echo, plain, sync, log, folder })
    }

    pub(crate) fn transport(&self) -> Transport {
        self.stand.venue.transport()
    }

    /// Measures on the client's core, and then stops everything.
    pub(crate) fn work<T: Send>(
        mut self,
        measure: impl FnOnce(&mut Rota<'a>) -> Result<T, Error> + Send,
    ) -> Result<(T, End), Error> {
        let measured = on_core(self.layout.client_core, || measure(&mut self));
        let Rota { layout, stand, against, echo, plain, log, folder, .. } = self;
        let conditions = Conditions::of(&stand.venue, (&stand.config, &layout, &folder));
        drop((echo, plain));
        let (found, client_core) = match measured {
            Ok(measured) => measured,
            Err(error) => {
                drop(against);
                return Err(stand.explain(error));
            }
        };
        let second = against.map(|(stand, _folder)| stand.finish()).transpose();
        let (tally, summary) = stand.finish()?;
        second?;
        log.finish()?;
        let conditions = Conditions { client_core, ..conditions };
        Ok((found, End { tally, state_hash: summary.state_hash, conditions }))
    }

    /// Takes turns until the venue has had `duration`, or the whole flow.
    pub(crate) fn measure(
        &mut self,
        rate: Option<NonZero<u32>>,
        duration: Option<Duration>,
    ) -> Result<Turns, Error> {
        let mut turns = Turns::default();
        turns.stages.extend(STAGES.iter().filter(|_| self.settings.stages).map(|_| histogram()));
        let yields = rate.is_none() || self.layout.client_core.is_none();
        let pace = Pace { yields, ..Pace::new(rate, None, &self.settings.stop) };
        while self.stand.has_requests()
            && let Some((count, duration)) = next_slice(rate, duration, &turns.venue.total)
        {
            self.round(&mut turns, &Pace { count, duration, ..pace })?;
        }
        Ok(turns)
    }

    /// A slice for the venue, and one of as many requests for each of the others.
    fn round(&mut self, turns: &mut Turns, pace: &Pace<'_>) -> Result<(), Error> {
        let (slice, trace) = self.stand.slice(&mut turns.venue, pace)?;
        self.log.slice(None, &slice)?;
        for (place, (name, total)) in STAGES.iter().zip(&mut turns.stages).enumerate() {
            let mut stage = Measurement { elapsed: slice.elapsed, ..Measurement::default() };
            trace.stages.iter().for_each(|times| stage.latency_ns.saturating_record(times[place]));
            self.log.slice(Some(name), &stage)?;
            *total += stage.latency_ns;
        }
        let pace = &Pace { count: slice.sent, duration: None, ..*pace };
        if let Some((stand, _)) = &mut self.against {
            self.log.slice(Some("against"), &stand.slice(&mut turns.against, pace)?.0)?;
        }
        turns.datagrams[0] += trace.datagrams.len() as u64;
        let (echoed, datagrams) = self.echo.slice(&mut turns.echo, trace.datagrams, pace)?;
        turns.datagrams[1] += datagrams;
        self.log.slice(Some("echo"), &echoed)?;
        if let Some(plain) = &mut self.plain {
            self.log.slice(Some("plain-echo"), &plain.slice(&mut turns.plain, vec![], pace)?.0)?;
        }
        if let Some(sync) = &mut self.sync {
            let length = slice.elapsed.min(FULL_SPEED_SLICE);
            // Where the journal's writer would sync: beside the out-of-band agent.
            let core = self.stand.venue.layout().last().and_then(|thread| thread.core);
            let (synced, _) = on_core(core, || syncs(sync, pace.rate, length))?;
            turns.sync.add(&synced);
            self.log.slice(Some("sync"), &synced)?;
        }
        Ok(())
    }
}

/// The bounds of the venue's next slice, unless it has had all.
fn next_slice(
    rate: Option<NonZero<u32>>,
    duration: Option<Duration>,
    so_far: &Measurement,
) -> Option<(u64, Option<Duration>)> {
    let duration = duration.unwrap_or(Duration::MAX);
    let Some(rate) = rate.map(|rate| u64::from(rate.get())) else {
        let left = duration.checked_sub(so_far.elapsed)?;
        // A remnant would be mostly the filling of the window.
        let worthwhile = so_far.sent == 0 || left > FULL_SPEED_SLICE / 4;
        return worthwhile.then_some((SLICE_REQUESTS_MAX, Some(left.min(FULL_SPEED_SLICE))));
    };
    let all = (u128::from(nanoseconds(duration)) * u128::from(rate)).div_ceil(1_000_000_000);
    let left = u64::try_from(all.max(1)).unwrap_or(u64::MAX) - so_far.sent;
    let count = (rate / 10).clamp(SLICE_REQUESTS_MIN.min(rate), SLICE_REQUESTS_MAX).min(left);
    (count > 0 && !so_far.fell_behind).then_some((count, None))
}

/// Times one sync after another, but no more often than the requests come: a disk that has been
/// idle may be slower.
fn syncs(
    sync: &mut BareSync,
    rate: Option<NonZero<u32>>,
    length: Duration,
) -> Result<Measurement, Error> {
    let interval = rate.map_or(Duration::ZERO, |rate| Duration::from_secs(1) / rate.get());
    let (mut run, start) = (Measurement::default(), Instant::now());
    loop {
        let began = Instant::now();
        sync.sync()?;
        run.latency_ns.saturating_record(nanoseconds(began.elapsed()));
        run.answered += 1;
        while began.elapsed() < interval && start.elapsed() < length {
            std::hint::spin_loop();
        }
        run.elapsed = start.elapsed();
        if run.elapsed >= length {
            return Ok(run);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counts(rate: u32, milliseconds: u64) -> Vec<u64> {
        let (mut so_far, duration) = (Measurement::default(), Duration::from_millis(milliseconds));
        let next = || {
            let (count, _) = next_slice(NonZero::new(rate), Some(duration), &so_far)?;
            so_far.sent += count;
            Some(count)
        };
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn the_slices_add_up_to_the_requests_that_are_due() {
        assert_eq!(counts(20_000, 250), [2000, 2000, 1000]);
        assert_eq!(counts(1000, 500), [200, 200, 100]);
        assert_eq!(counts(3, 1500), [3, 2]);
        assert_eq!(counts(1, 1), [1]);
    }
}
