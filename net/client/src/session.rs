//! A client that outlives its connection.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::Duration;

use uncross_eti::wire::values::session_reject_reason as reason;
use uncross_os::time::Instant;

use crate::in_flight::Flights;
use crate::recovery::Recovery;
use crate::{Client, Error, Logon, Progress, Report, Stream};

/// The pauses between two attempts to log on double from the first to the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(50), Duration::from_secs(5)];
/// With several nodes, they stay at this for as long as an election may take.
const NODE_PAUSE: Duration = Duration::from_millis(5);
const ELECTION_MAX: Duration = Duration::from_secs(3);
/// How long one of several nodes has to take a connection. A host that is down refuses none.
const NODE_PATIENCE: Duration = Duration::from_millis(200);
const NODE_ANSWER_PATIENCE: Duration = Duration::from_secs(1);

/// A session that logs on again whenever its connection is lost, and then recovers: each report
/// that has a message id comes once, and in its partition's order.
///
/// It never sends a request twice. A [`Report::InFlight`] tells the fate of each that had no answer.
#[derive(Debug)]
pub struct Session {
    /// Where the next logon goes.
    pub address: SocketAddr,
    /// A cluster's nodes, which it tries in turn.
    nodes: Vec<SocketAddr>,
    logon: Logon,
    streams: Vec<Stream>,
    client: Option<Client>,
    /// Whether the caller has yet to hear that this connection is another.
    is_untold: bool,
    /// What the last connection has left, while there is no other.
    progress: Progress,
    reports: VecDeque<Report>,
    lost: Flights,
    lost_at: Instant,
    /// The logons in a row that have had no answer.
    silences: u32,
    retry: (Instant, Duration),
}

/// For the connection, and for the logon's first answer. A node that hangs still takes connections,
/// and one that is only slow gets longer after each silence.
fn patience(nodes: &[SocketAddr], logon: &Logon, silences: u32) -> [Duration; 2] {
    let answer = NODE_ANSWER_PATIENCE * (1 << silences.min(16));
    [NODE_PATIENCE, answer]
        .map(|it| if nodes.len() > 1 { logon.timeout.min(it) } else { logon.timeout })
}

/// Tries the nodes in turn, until one takes the logon or refuses it. A single one is tried once.
pub(crate) fn first_of<T>(
    nodes: &[SocketAddr],
    logon: &Logon,
    mut log_on: impl FnMut(SocketAddr, [Duration; 2]) -> Result<T, Error>,
) -> Result<T, Error> {
    let (began, mut silences) = (Instant::now(), 0);
    for (count, address) in (1..).zip(nodes.iter().cycle()) {
        let limit = if silences == 0 { ELECTION_MAX } else { ELECTION_MAX.max(logon.timeout) };
        let is_last = nodes.len() == 1 || count >= nodes.len() && began.elapsed() > limit;
        match log_on(*address, patience(nodes, logon, silences)) {
            Err(Error::TimedOut(_)) if !is_last => silences += 1,
            Err(Error::Io(_) | Error::Closed | Error::LoggedOut(_)) if !is_last => {
                uncross_os::thread::sleep(NODE_PAUSE);
            }
            outcome => return outcome,
        }
    }
    Err(Error::Invalid("there is no address to log on at".into()))
}

impl Session {
    /// Logs on, subscribes to the streams, and recovers what follows `progress`: with the default,
    /// all of the present trading day. Those reports come first.
    pub fn connect(
        address: SocketAddr,
        logon: &Logon,
        streams: &[Stream],
        progress: Progress,
    ) -> Result<Session, Error> {
        Session::connect_any(&[address], logon, streams, progress)
    }

    /// The same at whichever of a partition's nodes leads, now and after each failover.
    ///
    /// A leader whose host dies or hangs says nothing. It is given up after three of the logon's
    /// heartbeat intervals or its timeout, whichever is longer: so set both short.
    pub fn connect_any(
        nodes: &[SocketAddr],
        logon: &Logon,
        streams: &[Stream],
        progress: Progress,
    ) -> Result<Session, Error> {
        first_of(nodes, logon, |address, patience| {
            let (client, reports, lost) = Default::default();
            let mut session = Session {
                address,
                nodes: nodes.to_vec(),
                logon: logon.clone(),
                streams: streams.to_vec(),
                client,
                is_untold: false,
                progress: progress.clone(),
                reports,
                lost,
                lost_at: Instant::now(),
                silences: 0,
                retry: (Instant::now(), PAUSES[0]),
            };
            session.log_on(patience).map(|()| session)
        })
    }

    /// The connection, for requests; `None` while there is none. A new one numbers its requests
    /// anew, so it is held back until a [`Report::InFlight`] or [`Report::Reconnected`] has told of it.
    pub fn client(&mut self) -> Option<&mut Client> {
        self.client.as_mut().filter(|_| !self.is_untold)
    }

    /// How far it has read, if every report up to there has been handed out.
    pub fn progress(&self) -> Option<&Progress> {
        match &self.client {
            Some(client) => client.recovery.progress.as_ref().filter(|_| client.reports.is_empty()),
            None => self.reports.is_empty().then_some(&self.progress),
        }
    }

    /// The next report, if one comes within `timeout`. A logon that is due can take longer.
    ///
    /// # Errors
    /// Only what another attempt would not mend, such as a wrong password.
    pub fn wait(&mut self, timeout: Duration) -> Result<Option<Report>, Error> {
        let start = Instant::now();
        loop {
            let left = timeout.saturating_sub(start.elapsed());
            let pause = self.retry.0.saturating_duration_since(Instant::now());
            let error = if let Some(client) = &mut self.client {
                match client.wait(left).inspect_err(|_| self.lost_at = Instant::now()) {
                    Ok(report) => {
                        self.is_untold &=
                            !matches!(report, Some(Report::InFlight(_) | Report::Reconnected));
                        return Ok(report);
                    }
                    Err(error) => error,
                }
            } else if let Some(report) = self.reports.pop_front() {
                return Ok(Some(report));
            } else if pause > left {
                uncross_os::thread::sleep(left);
                return Ok(None);
            } else {
                uncross_os::thread::sleep(pause);
                let Err(error) = self.log_on(patience(&self.nodes, &self.logon, self.silences))
                else {
                    if let Some(Client { reports, recovery, .. }) = &mut self.client {
                        reports.extend(std::mem::take(&mut recovery.lost).into_reports());
                        reports.push_back(Report::Reconnected);
                        self.is_untold = true;
                    }
                    continue;
                };
                self.silences += u32::from(matches!(error, Error::TimedOut(_)));
                error
            };
            self.hang_up();
            if !is_passing(&error) {
                return Err(error);
            }
        }
    }

    /// Logs out, and gives the reports that were not yet handed out.
    pub fn log_out(self) -> Result<Vec<Report>, Error> {
        self.client.map_or(Ok(self.reports.into()), Client::log_out)
    }

    /// After a failure, what it has recovered so far is in the client.
    fn log_on(&mut self, patience: [Duration; 2]) -> Result<(), Error> {
        let recovery = Recovery::starting(self.progress.clone());
        let node = (self.address, patience);
        let client = self.client.insert(Client::log_on(node, &self.logon, recovery)?);
        client.recovery.lost = std::mem::take(&mut self.lost);
        client.recover(&self.streams)?;
        (self.retry.1, self.silences) = (PAUSES[0], 0);
        Ok(())
    }

    fn hang_up(&mut self) {
        if let Some(mut client) = self.client.take() {
            self.progress = client.recovery.progress.take().unwrap_or_default();
            self.reports.append(&mut client.reports);
            self.lost = std::mem::take(&mut client.recovery.lost);
            self.lost.join(std::mem::take(&mut client.recovery.flights));
        }
        if self.nodes.len() > 1 {
            let next = self.nodes.iter().position(|it| *it == self.address).map_or(0, |it| it + 1);
            self.address = self.nodes[next % self.nodes.len()];
            if self.lost_at.elapsed() < ELECTION_MAX {
                self.retry.0 = Instant::now() + NODE_PAUSE;
                return;
            }
        }
        self.retry = (
            Instant::now() + self.retry.1,
            (PAUSES[1] / self.nodes.len().pow(2) as u32).min(2 * self.retry.1),
        );
    }
}

fn is_passing(error: &Error) -> bool {
    match error {
        Error::Io(_)
        | Error::Closed
        | Error::LoggedOut(_)
        | Error::TimedOut(_)
        | Error::Overrun => true,
        // The venue may not have noticed yet that the last connection is gone.
        Error::Refused(rejection) => {
            [reason::OTHER, reason::THROTTLE_LIMIT_EXCEEDED, reason::SERVICE_NOT_AVAILABLE]
                .contains(&rejection.reason)
        }
        _ => false,
    }
}
