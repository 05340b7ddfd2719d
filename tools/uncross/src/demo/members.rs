//! The simulated members' sessions: ordinary ETI clients on real sockets.

use std::collections::{HashSet, VecDeque};
use std::time::{Duration, Instant};

use anyhow::Context;
use uncross_client::{
    Change, Client, Error, Fate, Logon, Progress, Quote, Report, Security, Session, Status,
};
use uncross_config::Login;
use uncross_core::{Code, Instrument, OrderId, OrderKind, OrderRef, Price, Side, Terms};

/// With one more in an instrument, a broker cancels its oldest.
const WORKED_MAX: usize = 10;

/// A live order that its broker looks after.
struct Worked {
    id: Code,
    security: Security,
    side: Side,
    terms: Terms,
}

/// How long a member waits for the venue to come back.
const PATIENCE: Duration = Duration::from_secs(30);

/// What a report says of a change to an order.
type Acknowledgement = (OrderId, u64, u64, u64);

pub(super) struct Member {
    session: Session,
    login: Login,
    last_id: u64,
    /// Oldest first.
    worked: VecDeque<Worked>,
    executions: u64,
    acknowledged: Vec<Acknowledgement>,
    /// Whether it has logged on again, and has had no order accepted since.
    is_resuming: bool,
    /// When it last had the first one accepted.
    pub(super) accepted_at: Option<Instant>,
}

fn connect(login: &Login) -> anyhow::Result<Session> {
    let Login { session, session_password, user, user_password, member, .. } = login;
    let logon = Logon::new(*session, session_password.as_str(), *user, user_password.as_str());
    let nodes = login.gateways.first().cloned().unwrap_or(vec![login.address]);
    let session = Session::connect_any(&nodes, &logon, &[], Progress::default());
    session.with_context(|| format!("{member} cannot log on"))
}

fn acknowledgement(report: &Report) -> Option<Acknowledgement> {
    let Report::Order(it) = report else { return None };
    Some((it.order_id, it.time_ns, it.open, it.executed))
}

impl Member {
    pub(super) fn log_on(login: &Login) -> anyhow::Result<Member> {
        let (session, login) = (connect(login)?, login.clone());
        let (last_id, worked, executions, acknowledged, is_resuming, accepted_at) =
            Default::default();
        Ok(Member {
            session,
            login,
            last_id,
            worked,
            executions,
            acknowledged,
            is_resuming,
            accepted_at,
        })
    }

    /// If the connection is lost, it waits until the session has another.
    fn client(&mut self) -> Result<&mut Client, Error> {
        let began = Instant::now();
        while self.session.client().is_none() && began.elapsed() < PATIENCE {
            self.read(Duration::from_millis(10))?;
            self.poll()?;
        }
        self.session.client().ok_or(Error::TimedOut(PATIENCE))
    }

    /// Enters an order and leaves it to the market.
    pub(super) fn enter(&mut self, it: &Instrument, side: Side, terms: Terms) -> Result<(), Error> {
        self.last_id += 1;
        let id = Some(self.last_id);
        let request = self.client()?.enter(it.into(), id, side, &terms)?;
        // Other members will keep this thread busy logging on, so it looks at once.
        while self.is_resuming && self.session.client().is_some() {
            if self.read(Duration::from_millis(10))? == Some(request) {
                break;
            }
        }
        Ok(())
    }

    /// Enters an order that it will move, or cancel once it is old.
    pub(super) fn work(
        &mut self,
        it: &Instrument,
        side: Side,
        mut terms: Terms,
    ) -> Result<(), Error> {
        terms.parties = super::paperwork::parties(self.last_id);
        self.enter(it, side, terms)?;
        let security = Security::from(it);
        self.worked.extend(Code::new(self.last_id).map(|id| Worked { id, security, side, terms }));
        let mut same = self.worked.iter().enumerate().filter(|(_, old)| old.security == security);
        if let Some((place, oldest)) = same.next()
            && same.count() >= WORKED_MAX
        {
            let oldest = OrderRef::Client(oldest.id);
            self.worked.remove(place);
            self.client()?.cancel(security, oldest)?;
        }
        Ok(())
    }

    /// Gives a new limit to its oldest plain limit order on this side, if it has one.
    pub(super) fn reprice(&mut self, it: &Instrument, side: Side, to: Price) -> Result<(), Error> {
        let security = Security::from(it);
        let movable = |order: &&mut Worked| {
            let is_plain = order.terms.kind == OrderKind::Plain && order.terms.condition.is_none();
            is_plain && order.security == security && order.side == side
        };
        let Some(order) = self.worked.iter_mut().find(movable) else { return Ok(()) };
        order.terms.limit = Some(to);
        let (order, terms) = (OrderRef::Client(order.id), order.terms);
        self.client()?.replace(security, order, None, side, &terms).map(drop)
    }

    pub(super) fn quote(&mut self, it: &Instrument, sides: [(Price, u64); 2]) -> Result<(), Error> {
        self.last_id += 1;
        let id = self.last_id;
        self.client()?.quote(id, &[Quote::new(it.into(), sides[0], sides[1])]).map(drop)
    }

    /// Sends what is queued, and reads what has come. One that has lost its connection logs on
    /// again only when it has something to send.
    pub(super) fn poll(&mut self) -> Result<(), Error> {
        while self.session.client().is_some()
            && let Some(report) = self.session.wait(Duration::ZERO)?
        {
            self.take(report)?;
        }
        Ok(())
    }

    /// Takes one report, and gives the request that it answers.
    fn read(&mut self, timeout: Duration) -> Result<Option<u32>, Error> {
        let Some(report) = self.session.wait(timeout)? else { return Ok(None) };
        let answers = report.answers();
        self.take(report).map(|()| answers)
    }

    fn take(&mut self, report: Report) -> Result<(), Error> {
        self.executions += report.fills().len() as u64;
        self.acknowledged.extend(acknowledgement(&report));
        match report {
            Report::Order(order) => {
                if self.is_resuming && order.request.is_some() && order.change == Change::Entered {
                    (self.is_resuming, self.accepted_at) = (false, Some(Instant::now()));
                }
                if matches!(order.status, Status::Filled | Status::Cancelled) {
                    self.worked.retain(|worked| Some(worked.id.get()) != order.client_order_id);
                }
            }
            Report::InFlight(lost) if lost.fate == Fate::NotDone => {
                self.session.client().map(|client| client.send_again(&lost)).transpose()?;
            }
            Report::Reconnected => self.is_resuming = true,
            _ => {}
        }
        Ok(())
    }

    /// Gives the number of executions that it was told of. With `audits` it then has the whole day
    /// sent again, and also gives how many of the reports that it had are not in that.
    pub(super) fn log_out(mut self, audits: bool) -> anyhow::Result<(u64, u64)> {
        self.client()?;
        self.poll()?;
        let unread = self.session.log_out()?;
        let executions =
            self.executions + unread.iter().map(|it| it.fills().len() as u64).sum::<u64>();
        self.acknowledged.extend(unread.iter().filter_map(acknowledgement));
        if !audits {
            return Ok((executions, 0));
        }
        let day = connect(&self.login)?.log_out()?;
        let recorded: HashSet<_> = day.iter().filter_map(acknowledgement).collect();
        Ok((
            executions,
            self.acknowledged.iter().filter(|it| !recorded.contains(it)).count() as u64,
        ))
    }
}
