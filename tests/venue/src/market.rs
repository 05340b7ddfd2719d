//! A venue that runs.

use std::path::Path;
use std::sync::{Arc, Mutex};

use jiff::Timestamp;
use uncross_client::{Client, Logon, Security};
use uncross_config::Login;
use uncross_core::{CancelReason, Event, InstrumentId, Phase};
use uncross_venue::{Clock, Error, Options, Record, Summary, Totals, Venue};

use crate::{PATIENCE, Setup, eventually};

/// A running venue, and what it has recorded and said since it started.
pub struct Market {
    /// The venue.
    pub venue: Venue,
    /// What it was started with.
    pub setup: Setup,
    clock: Clock,
    records: Arc<Mutex<Vec<(u16, Record)>>>,
    notices: Arc<Mutex<Vec<String>>>,
}

impl Setup {
    /// Starts the venue.
    #[track_caller]
    pub fn start(self) -> Market {
        self.try_start().unwrap_or_else(|failure| panic!("{}", failure.0))
    }

    /// Starts the venue, or says why not and hands this back.
    pub fn try_start(self) -> Result<Market, Box<(Error, Setup)>> {
        let time = self.config.calendar.time_zone.to_timestamp(self.time).unwrap();
        let clock = Clock::starting_at(time.as_nanosecond().try_into().unwrap());
        let (records, notices) = <(Arc<Mutex<Vec<_>>>, Arc<Mutex<Vec<_>>>)>::default();
        let (recorded, said) = (records.clone(), notices.clone());
        let mut options = Options::default();
        (options.clock, options.reload) = (clock, self.reload);
        options.notify = Some(Box::new(move |it| said.lock().unwrap().push(it.to_string())));
        options.observer = Some(Box::new(move |partition, record| {
            recorded.lock().unwrap().push((partition, record.clone()));
        }));
        match Venue::start(self.folder(), &self.config, options) {
            Ok(venue) => Ok(Market { venue, setup: self, clock, records, notices }),
            Err(error) => Err(Box::new((error, self))),
        }
    }
}

impl Market {
    /// The venue's folder.
    pub fn folder(&self) -> &Path {
        self.setup.folder()
    }

    /// A member's login, with the real address.
    pub fn login(&self, member: usize) -> Login {
        let mut login = self.setup.logins[member].clone();
        login.address = self.venue.address();
        login
    }

    /// The same as the client takes it.
    pub fn logon(&self, member: usize) -> Logon {
        let Login { session, session_password, user, user_password, .. } = self.login(member);
        let mut logon =
            Logon::new(session, session_password.as_str(), user, user_password.as_str());
        logon.timeout = PATIENCE;
        logon
    }

    /// Logs a member on.
    #[track_caller]
    pub fn client(&self, member: usize) -> Client {
        Client::connect(self.venue.address(), &self.logon(member)).unwrap()
    }

    /// The instrument with this security id, as a request names it.
    pub fn security(&self, security_id: u64) -> Security {
        let mut instruments = self.setup.config.instruments.iter().map(|it| &it.instrument);
        instruments.find(|it| it.security_id == security_id).unwrap().into()
    }

    /// Joins the venue's feed.
    pub fn join_feed(&self) -> uncross_feed::Receiver {
        uncross_feed::Receiver::join(self.setup.link.network.feed(self.venue.feed().unwrap()))
            .unwrap()
    }

    /// What the venue has told its operator.
    pub fn notices(&self) -> Vec<String> {
        self.notices.lock().unwrap().clone()
    }

    /// What `pick` finds in a partition's durable records so far.
    pub fn records<T>(&self, partition: u16, pick: impl Fn(&Record) -> Option<T>) -> Vec<T> {
        let records = self.records.lock().unwrap();
        records.iter().filter(|it| it.0 == partition).filter_map(|it| pick(&it.1)).collect()
    }

    /// The same for its events.
    pub fn events<T>(&self, partition: u16, pick: impl Fn(&Event) -> Option<T>) -> Vec<T> {
        self.records(partition, |record| match record {
            Record::Event(event) => pick(event),
            _ => None,
        })
    }

    /// The phases that an instrument has entered since the start.
    pub fn phases(&self, partition: u16, instrument: u32) -> Vec<Phase> {
        self.events(partition, |event| match event {
            Event::PhaseChanged(it) if it.instrument == InstrumentId(instrument) => Some(it.phase),
            _ => None,
        })
    }

    /// Waits until an instrument has entered just these phases since the start.
    #[track_caller]
    pub fn await_phases(&self, partition: u16, instrument: u32, expected: &[Phase]) {
        let seen = eventually("the phases", || {
            Some(self.phases(partition, instrument))
                .filter(|seen| seen.len() >= expected.len() || !expected.starts_with(seen))
        });
        assert_eq!(seen, expected);
    }

    /// Waits until at least so many orders were cancelled since the start, and says why each was.
    #[track_caller]
    pub fn await_cancelled(&self, partition: u16, count: usize) -> Vec<CancelReason> {
        let reason = |event: &Event| match event {
            Event::Cancelled(cancelled) => Some(cancelled.reason),
            _ => None,
        };
        eventually("orders to go", || {
            Some(self.events(partition, reason)).filter(|all| all.len() >= count)
        })
    }

    /// Stops the venue, and checks that a replay of its journal ends where it did. It waits for
    /// two seconds if a client is still connected.
    #[track_caller]
    pub fn stop(self) -> Summary {
        self.stop_for_now().0
    }

    /// The same, with what starts it again at the time that it stopped.
    #[track_caller]
    pub fn stop_for_now(self) -> (Summary, Setup) {
        let Market { venue, mut setup, clock, .. } = self;
        let summary = venue.stop().unwrap();
        let (mut totals, mut hashes) = (Totals::default(), Vec::new());
        for partition in 0..setup.config.partitions {
            let replayed = uncross_journal::replay(setup.folder(), partition).unwrap();
            totals += replayed.totals;
            hashes.push(replayed.engine.state_hash());
        }
        assert_eq!(summary.totals, totals);
        assert_eq!(summary.state_hash, uncross_journal::state_hash(hashes));
        let now = Timestamp::from_nanosecond(clock.now_ns().into()).unwrap();
        (setup.time, setup.reload) = (setup.config.calendar.time_zone.to_datetime(now), false);
        (summary, setup)
    }

    /// Stops the venue, starts it again, and waits until each partition's first instrument is
    /// back in continuous trading.
    #[track_caller]
    pub fn restart(self) -> Market {
        let market = self.stop_for_now().1.start();
        for partition in 0..market.setup.config.partitions {
            market.await_phases(partition, 0, &[Phase::ReopeningAuction, Phase::Continuous]);
        }
        market
    }
}
