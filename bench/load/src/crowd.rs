//! Holds many sessions, and times a steady member alone and while another floods.

use std::fmt;
use std::num::NonZero;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use serde::Serialize;
use uncross_client::Client;
use uncross_config::{Config, Login, WriteError};

use crate::drive::{Measurement, Pace, Peer, drive};
use crate::flow::{Flow, Request};
use crate::layout::Layout;
use crate::member::{Member, connect};
use crate::run::{self, Folder, on_core};
use crate::site::Site;
use crate::text::{write_heading, write_row};
use crate::{Conditions, DEFAULT_DURATION, Error, Percentiles, Settings, generator};

/// The steady member's requests a second, unless the settings say.
const RATE: NonZero<u32> = NonZero::new(1000).unwrap();
const SESSIONS_PER_MEMBER: usize = 10;
/// Twice what the venue takes of one member, so that the flood never runs dry.
const FLOOD_WINDOW: u64 = 8192;
const FLOOD_BATCH: u64 = 512;
/// The flood is fed at least this often, whatever the steady member is doing.
const NEGLECT_MAX: Duration = Duration::from_millis(2);
/// The idle sessions' heartbeats are due every 30 seconds.
const IDLE_PAUSE: Duration = Duration::from_secs(10);

/// What a run with many sessions found, and where.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CrowdResults {
    /// Those that were logged on throughout, the two that send included.
    pub sessions: usize,
    /// The steady member's requests a second.
    pub rate: u32,
    /// How many it sent alone, and again during the flood.
    pub sent: u64,
    /// Its times alone.
    pub alone_ns: Percentiles,
    /// Its times during the flood.
    pub flooded_ns: Percentiles,
    /// The second median over the first.
    pub median_ratio: f64,
    /// The flooding member's answers a second.
    pub flood_per_second: u64,
    /// Where, and with which settings.
    #[serde(flatten)]
    pub conditions: Conditions,
}

/// Starts a venue on loopback, logs at least 2 sessions on, and measures one of them twice. It
/// takes the settings of [`run`](crate::run), other than a file.
pub fn run_crowd(
    settings: &Settings,
    sessions: usize,
    note: &mut dyn FnMut(&str),
) -> Result<CrowdResults, Error> {
    let (layout, [mut steady, mut flood]) = (Layout::of_this_host(), [1, 2].map(generator::flow));
    // Each has instruments of its own, so that it knows what rests. They share the matcher.
    let own = steady.listings.len();
    steady.listings.extend(flood.listings.drain(..).map(|(symbol, price)| (symbol + "F", price)));
    let (mut config, first) = run::configure(settings, &steady, &layout)?;
    let mut logins = vec![first];
    for place in 1..sessions.max(2) {
        let idle = |place: usize| format!("I{}", (place - 2) / SESSIONS_PER_MEMBER);
        let code = if place == 1 { "FLOOD".to_owned() } else { idle(place) };
        logins.push(config.add_login(&code, "").map_err(WriteError::from)?);
    }
    run::limit_members(settings, &mut config);
    config.limits.connections_max = config.limits.connections_max.max(logins.len());
    let site = Site::new(&mut config)?;
    let folder = Folder::new(settings.folder.as_deref())?;
    let venue = run::start(&folder.path, (&config, &layout, &site), &mut logins[0], None, note)?;
    logins.iter_mut().for_each(|login| login.address = venue.address());
    let transport = venue.transport();

    let rate = settings.rate.unwrap_or(RATE);
    let seconds = settings.duration.unwrap_or(DEFAULT_DURATION).as_secs_f64();
    let count = (seconds * f64::from(rate.get())).ceil().max(1.0) as usize;
    let pace = Pace::new(Some(rate), None, &settings.stop);
    flood.requests =
        Box::new(flood.requests.map(move |request| Request {
            instrument: request.instrument + own as u16,
            ..request
        }));
    note(&format!("logging {} sessions on over {transport}", logins.len()));
    let measured = site.on_member_side(|| {
        while_held(&logins[2..], || {
            note("driving one member alone, and then beside a flood");
            on_core(layout.client_core, || compare(&logins, &config, [steady, flood], count, &pace))
        })
    });
    let conditions = Conditions::of(&venue, (&config, &layout, &folder));
    // If the venue has failed, its own error says why the members lost it.
    venue.stop()?;
    let (([alone, flooded], flood_answers), client_core) = measured?;
    let [alone_ns, flooded_ns] = [&alone, &flooded].map(|it| Percentiles::of(&it.latency_ns));
    Ok(CrowdResults {
        sessions: logins.len(),
        rate: rate.get(),
        sent: alone.sent,
        alone_ns,
        flooded_ns,
        median_ratio: flooded_ns.p50 as f64 / alone_ns.p50 as f64,
        flood_per_second: (flood_answers as f64 / flooded.elapsed.as_secs_f64()) as u64,
        conditions: Conditions { client_core, ..conditions },
    })
}

/// Works while these sessions are logged on. It fails if the venue drops one.
fn while_held<T>(logins: &[Login], work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let clients = logins.iter().map(connect).collect::<Result<Vec<_>, _>>()?;
    let (done, waiting) = mpsc::channel();
    let holder = thread::Builder::new().name("idle".into()).spawn(|| hold(clients, waiting));
    let (holder, outcome) = (holder.map_err(Error::host("start a thread"))?, work());
    drop(done);
    holder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(outcome)
}

fn hold(mut clients: Vec<Client>, done: Receiver<()>) -> Result<(), Error> {
    while done.recv_timeout(IDLE_PAUSE) == Err(RecvTimeoutError::Timeout) {
        clients.iter_mut().try_for_each(|client| client.poll().map(drop))?;
    }
    Ok(clients.into_iter().try_for_each(|client| client.log_out().map(drop))?)
}

/// The steady member's two runs, and the flood's answers during the second.
fn compare(
    logins: &[Login],
    config: &Config,
    [mut steady, flood]: [Flow; 2],
    count: usize,
    pace: &Pace<'_>,
) -> Result<([Measurement; 2], u64), Error> {
    let mut member = Member::log_on(&logins[0], config)?;
    let flooder = Member::log_on(&logins[1], config)?;
    let alone = drive(&mut member, steady.requests.by_ref().take(count), pace)?;
    member.number_afresh();
    let interval = Duration::from_secs(1) / pace.rate.unwrap_or(RATE).get();
    let (queued, fed) = (Instant::now(), Instant::now());
    let mut both =
        Both { member, flooder, flood, answers: Vec::new(), answered: 0, interval, queued, fed };
    let flooded = drive(&mut both, steady.requests.take(count), pace)?;
    for tally in [both.member.log_out()?, both.flooder.log_out()?] {
        tally.check_none_refused()?;
    }
    Ok(([alone, flooded], both.answered))
}

/// The two members on the client's one core. The flood is fed between the steady member's
/// requests, so that its times are the venue's and not the client's. The sockets' buffers keep the
/// flood coming meanwhile.
struct Both {
    member: Member,
    flooder: Member,
    flood: Flow,
    answers: Vec<u64>,
    answered: u64,
    /// Between two of the steady member's requests, and when the last was queued.
    interval: Duration,
    queued: Instant,
    fed: Instant,
}

impl Peer for Both {
    type Request = Request;

    fn queue(&mut self, request: Request) -> Result<(), Error> {
        self.queued = Instant::now();
        self.member.queue(request)
    }

    fn unsent_bytes(&self) -> usize {
        self.member.unsent_bytes()
    }

    fn exchange(&mut self, answered: &mut Vec<u64>) -> Result<(), Error> {
        self.member.exchange(answered)?;
        let now = Instant::now();
        let free = self.member.in_flight == 0 && now - self.queued < self.interval * 3 / 4;
        if answered.is_empty() && (free || now - self.fed > NEGLECT_MAX) {
            let room = FLOOD_WINDOW - self.flooder.in_flight;
            for request in self.flood.requests.by_ref().take(room.min(FLOOD_BATCH) as usize) {
                self.flooder.queue(request)?;
            }
            self.flooder.exchange(&mut self.answers)?;
            self.answered += self.answers.drain(..).count() as u64;
            self.fed = now;
        }
        Ok(())
    }
}

impl fmt::Display for CrowdResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.conditions)?;
        writeln!(f, "sessions    {}", self.sessions)?;
        writeln!(f, "flood       {} answers a second\n", self.flood_per_second)?;
        write_heading(f)?;
        write_row(f, "alone", Some(self.rate.into()), self.alone_ns)?;
        write_row(f, "beside", Some(self.rate.into()), self.flooded_ns)?;
        writeln!(f, "\nBeside the flood, the median is {:.2} times as long.", self.median_ratio)
    }
}
