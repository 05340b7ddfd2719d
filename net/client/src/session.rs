//! A client that outlives its connection.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::Duration;

use uncross_eti::wire::values::session_reject_reason as reason;
use uncross_os::time::Instant;

use crate::recovery::Recovery;
use crate::{Client, Error, Logon, Progress, Report, Stream};

/// The pauses between two attempts to log on double from the first to the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(50), Duration::from_secs(5)];

/// A session that logs on again whenever its connection is lost, and then recovers: each report
/// that has a message id comes once, and in its partition's order.
///
/// It never sends a request twice. After [`Report::Reconnected`], a standard order that no report
/// has told of did not reach the market, or was refused; for a lean one, see [`Client::restated`].
#[derive(Debug)]
pub struct Session {
    /// Where the next logon goes.
    pub address: SocketAddr,
    logon: Logon,
    streams: Vec<Stream>,
    client: Option<Client>,
    /// What the last connection has left, while there is no other.
    progress: Progress,
    reports: VecDeque<Report>,
    retry: (Instant, Duration),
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
        let (logon, streams, reports) = (logon.clone(), streams.to_vec(), VecDeque::new());
        let retry = (Instant::now(), PAUSES[0]);
        let mut session =
            Session { address, logon, streams, client: None, progress, reports, retry };
        session.log_on()?;
        Ok(session)
    }

    /// The connection, for requests; `None` while there is none.
    pub fn client(&mut self) -> Option<&mut Client> {
        self.client.as_mut()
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
                match client.wait(left) {
                    Ok(report) => return Ok(report),
                    Err(error) => error,
                }
            } else if let Some(report) = self.reports.pop_front() {
                return Ok(Some(report));
            } else if pause > left {
                uncross_os::thread::sleep(left);
                return Ok(None);
            } else {
                uncross_os::thread::sleep(pause);
                let Err(error) = self.log_on() else {
                    self.client.iter_mut().for_each(|it| it.reports.push_back(Report::Reconnected));
                    continue;
                };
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
    fn log_on(&mut self) -> Result<(), Error> {
        let recovery = Recovery::starting(self.progress.clone());
        let client = Client::log_on(self.address, &self.logon, recovery)?;
        self.client.insert(client).recover(&self.streams)?;
        self.retry.1 = PAUSES[0];
        Ok(())
    }

    fn hang_up(&mut self) {
        if let Some(mut client) = self.client.take() {
            self.progress = client.recovery.progress.take().unwrap_or_default();
            self.reports.append(&mut client.reports);
        }
        self.retry = (Instant::now() + self.retry.1, PAUSES[1].min(2 * self.retry.1));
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
