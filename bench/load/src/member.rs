//! The member that sends a flow to the venue.

use std::collections::BTreeMap;

use uncross_client::{Client, Logon, Report, Security};
use uncross_config::{Config, Login};
use uncross_core::{Code, Condition, OrderRef, Terms};

use crate::Error;
use crate::drive::Peer;
use crate::flow::{Action, Request};

/// The most reports between two looks at the clock.
const REPORTS_MAX: usize = 512;

/// What the answers said.
#[derive(Debug, Default)]
pub(crate) struct Tally {
    pub(crate) trades: u64,
    pub(crate) traded_quantity: u128,
    /// By the reason given.
    pub(crate) rejections: BTreeMap<String, u64>,
}

pub(crate) struct Member {
    client: Client,
    securities: Vec<Security>,
    /// The client's number for request 0.
    first_request: Option<u32>,
    pub(crate) in_flight: u64,
    /// Whether its orders outlast its session.
    pub(crate) persistent: bool,
    tally: Tally,
}

pub(crate) fn logon(login: &Login) -> Logon {
    let (session, user) = (login.session_password.as_str(), login.user_password.as_str());
    Logon::new(login.session, session, login.user, user)
}

pub(crate) fn connect(login: &Login) -> Result<Client, Error> {
    Ok(Client::connect(login.address, &logon(login))?)
}

impl Member {
    pub(crate) fn new(client: Client, securities: Vec<Security>) -> Member {
        let tally = Tally::default();
        Member { client, securities, first_request: None, in_flight: 0, persistent: true, tally }
    }

    pub(crate) fn log_on(login: &Login, config: &Config) -> Result<Member, Error> {
        let securities = config.instruments.iter().map(|it| (&it.instrument).into());
        Ok(Member::new(connect(login)?, securities.collect()))
    }

    /// Makes the next request number 0, once all are answered.
    pub(crate) fn number_afresh(&mut self) {
        self.first_request = None;
    }

    pub(crate) fn log_out(self) -> Result<Tally, Error> {
        self.client.log_out()?;
        Ok(self.tally)
    }
}

impl Tally {
    /// Compares it with the venue's own count.
    pub(crate) fn check(&self, trades: u64, traded_quantity: u128) -> Result<(), Error> {
        let (told, recorded) = ((self.trades, self.traded_quantity), (trades, traded_quantity));
        if told != recorded {
            let cause =
                format!("the member saw (trades, quantity) {told:?}, and the venue {recorded:?}");
            return Err(Error::Check(cause));
        }
        Ok(())
    }

    /// For a generated flow, which knows what rests.
    pub(crate) fn check_none_refused(&self) -> Result<(), Error> {
        let refused = |reason| Err(Error::Check(format!("a request was refused: {reason}")));
        self.rejections.keys().next().map_or(Ok(()), refused)
    }

    fn count(&mut self, report: Report) {
        match report {
            // The member is on both sides of each trade. Only the incoming side's is a response.
            Report::Order(order) if order.request.is_some() => {
                for fill in order.fills {
                    self.trades += 1;
                    self.traded_quantity += u128::from(fill.quantity);
                }
            }
            Report::Rejected(rejection) => *self.rejections.entry(rejection.text).or_default() += 1,
            _ => {}
        }
    }
}

impl Peer for Member {
    type Request = Request;

    fn queue(&mut self, request: Request) -> Result<(), Error> {
        let Request { action, instrument, order, side, limit, quantity, .. } = request;
        let security = self.securities[usize::from(instrument)];
        let resting = OrderRef::Client(Code::new(order).expect("a flow has no id of all ones"));
        let mut terms = Terms::new(quantity, Some(limit));
        terms.persistent = self.persistent;
        terms.condition = (action == Action::Take).then_some(Condition::Ioc);
        let number = match action {
            Action::Enter | Action::Take => self.client.enter(security, Some(order), side, &terms),
            Action::Replace => self.client.replace(security, resting, None, side, &terms),
            Action::Cancel => self.client.cancel(security, resting),
        }?;
        self.first_request.get_or_insert(number);
        self.in_flight += 1;
        Ok(())
    }

    fn unsent_bytes(&self) -> usize {
        self.client.unsent_bytes()
    }

    fn exchange(&mut self, answered: &mut Vec<u64>) -> Result<(), Error> {
        if self.client.unsent_bytes() > 0 {
            self.client.flush()?;
        }
        for _ in 0..REPORTS_MAX {
            let Some(report) = self.client.poll()? else { break };
            let request = report.answers().zip(self.first_request);
            self.tally.count(report);
            if let Some((number, first)) = request {
                let unasked = || Error::Check(format!("request {number} had an answer too many"));
                self.in_flight = self.in_flight.checked_sub(1).ok_or_else(unasked)?;
                answered.push(number.checked_sub(first).ok_or_else(unasked)?.into());
                // One more read, which would find nothing, is no part of the answer's time.
                if self.in_flight == 0 {
                    break;
                }
            }
        }
        Ok(())
    }
}
