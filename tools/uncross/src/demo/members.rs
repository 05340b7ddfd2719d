//! The simulated members' sessions: ordinary ETI clients on real sockets.

use std::collections::VecDeque;

use anyhow::Context;
use uncross_client::{Client, Error, Logon, Quote, Report, Security, Status};
use uncross_config::Login;
use uncross_core::{Code, Instrument, OrderKind, OrderRef, Price, Side, Terms};

/// With one more in an instrument, a broker cancels its oldest.
const WORKED_MAX: usize = 10;

/// A live order that its broker looks after.
struct Worked {
    id: Code,
    security: Security,
    side: Side,
    terms: Terms,
}

pub(super) struct Member {
    client: Client,
    last_id: u64,
    /// Oldest first.
    worked: VecDeque<Worked>,
    executions: u64,
}

impl Member {
    pub(super) fn log_on(login: &Login) -> anyhow::Result<Member> {
        let Login { session, session_password, user, user_password, member, .. } = login;
        let logon = Logon::new(*session, session_password.as_str(), *user, user_password.as_str());
        let client = Client::connect(login.address, &logon);
        let client = client.with_context(|| format!("{member} cannot log on"))?;
        Ok(Member { client, last_id: 0, worked: VecDeque::new(), executions: 0 })
    }

    /// Enters an order and leaves it to the market.
    pub(super) fn enter(&mut self, it: &Instrument, side: Side, terms: Terms) -> Result<(), Error> {
        self.last_id += 1;
        self.client.enter(it.into(), Some(self.last_id), side, &terms).map(drop)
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
            self.client.cancel(security, OrderRef::Client(oldest.id))?;
            self.worked.remove(place);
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
        self.client
            .replace(security, OrderRef::Client(order.id), None, side, &order.terms)
            .map(drop)
    }

    pub(super) fn quote(&mut self, it: &Instrument, sides: [(Price, u64); 2]) -> Result<(), Error> {
        self.last_id += 1;
        self.client.quote(self.last_id, &[Quote::new(it.into(), sides[0], sides[1])]).map(drop)
    }

    /// Sends what is queued, and reads what has come.
    pub(super) fn poll(&mut self) -> Result<(), Error> {
        while let Some(report) = self.client.poll()? {
            self.executions += report.fills().len() as u64;
            if let Report::Order(order) = report
                && matches!(order.status, Status::Filled | Status::Cancelled)
            {
                self.worked.retain(|worked| Some(worked.id.get()) != order.client_order_id);
            }
        }
        Ok(())
    }

    /// Gives the number of executions that it was told of.
    pub(super) fn log_out(self) -> Result<u64, Error> {
        let unread = self.client.log_out()?;
        Ok(self.executions + unread.iter().map(|report| report.fills().len() as u64).sum::<u64>())
    }
}
