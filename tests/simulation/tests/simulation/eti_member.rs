//! A member that trades through the real client library, and keeps its own record.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use uncross_client::{
    Change, Client, Error, Fate, Logon, OrderReport, Progress, Report, Security, Session, Status,
    Stream,
};
use uncross_config::Login;
use uncross_core::{Code, Condition, OrderKind, OrderRef, Price, Reject, Side, Terms, Validity};
use uncross_os::time::Instant;

use crate::facts::{Fact, Facts};
use crate::run::{Run, Stage};
use crate::verdict::{Plant, Violation};
use crate::world::World;

type Order = (Security, Side, Terms);

struct Member<'a> {
    run: &'a Run,
    login: Login,
    session: Option<Session>,
    /// What it has saved for its next start.
    progress: Progress,
    facts: Facts,
    /// By its own id.
    orders: Vec<Order>,
    /// Those that were sent, and have left no trace.
    unanswered: BTreeSet<u64>,
    /// This connection's new orders, by request.
    requests: BTreeMap<u32, u64>,
    traded: BTreeSet<u64>,
    /// Those that were refused as their instrument was closed.
    shut_out: BTreeSet<u64>,
    /// Whether it has recovered, and not yet sent again what was lost.
    must_resend: bool,
}

pub(crate) fn trade(run: &Run, login: Login) {
    let (session, progress, facts, orders, unanswered, requests, traded) = Default::default();
    let mut member = Member {
        run,
        login,
        session,
        progress,
        facts,
        orders,
        unanswered,
        requests,
        traded,
        shut_out: BTreeSet::new(),
        must_resend: false,
    };
    for stage in [Member::trade_at_random, Member::get_a_trade, Member::recover_and_leave] {
        if let Err(error) = stage(&mut member) {
            let is_loss = matches!(error, Error::Diverged);
            let violation = if is_loss { Violation::AnswerTakenBack } else { Violation::Protocol };
            run.world.violate(violation, format_args!("{}: {error}", member.login.member));
            // Without its past it can go on, so that the rest of the run is judged too.
            (member.session, member.progress) = Default::default();
            stage(&mut member).unwrap_or_else(|error| run.world.give_up(violation, error));
        }
    }
    run.told.borrow_mut().insert(member.login.session, member.facts);
    run.finish_stage(&member.login.member);
}

impl Member<'_> {
    fn trade_at_random(&mut self) -> Result<(), Error> {
        let world = &*self.run.world;
        while !world.calm.get() {
            self.listen(world.draw(..16))?;
            if self.client().is_none() {
                // Or else the library logs on again by itself.
                world.one_in(2).then(|| self.quit());
                continue;
            }
            let is_deaf = world.one_in(24);
            for _ in 0..if is_deaf { 24 } else { world.magnitude(2) } {
                self.request();
            }
            if is_deaf {
                self.client().map(Client::flush);
                world.sleep_ms(10..40);
            } else if world.one_in(40) {
                self.client().map(Client::flush);
                self.quit();
            }
        }
        Ok(())
    }

    fn get_a_trade(&mut self) -> Result<(), Error> {
        while self.run.stage.get() < Stage::Open || self.client().is_none() {
            self.client().is_none().then(|| self.quit());
            self.listen(10)?;
        }
        let (_, always_open) = self.run.plan.securities.split_last().expect("there are some");
        for &security in always_open {
            let orders = [(Side::Buy, 110), (Side::Sell, 90)]
                .map(|(side, price)| (security, side, limit(1, price)));
            let mut ids = orders.map(|order| self.enter(order));
            while !ids.iter().any(|id| self.traded.contains(id)) || !self.unanswered.is_empty() {
                self.listen(5)?;
                // Even these close for a moment at midnight.
                for (id, order) in ids.iter_mut().zip(orders) {
                    if self.client().is_some() && self.shut_out.remove(id) {
                        *id = self.enter(order);
                    }
                }
            }
        }
        self.run.finish_stage(&self.login.member);
        Ok(())
    }

    fn recover_and_leave(&mut self) -> Result<(), Error> {
        while self.run.stage.get() < Stage::Closing {
            self.listen(100)?;
        }
        self.quit();
        while self.client().is_none() {
            self.listen(0)?;
        }
        Ok(())
    }

    fn client(&mut self) -> Option<&mut Client> {
        self.session.as_mut()?.client()
    }

    /// Ends its program, and saves how far it has read.
    fn quit(&mut self) {
        if let Some(session) = self.session.take()
            && self.run.world.plant != Some(Plant::ProgressForgotten)
        {
            self.progress = session.progress().expect("it has taken every report").clone();
        }
    }

    /// Logs on if need be, takes reports for a while, and sends again what was lost.
    fn listen(&mut self, duration_ms: u64) -> Result<(), Error> {
        if self.session.is_none() && !self.log_on()? {
            self.run.world.sleep_ms(2..8);
            return Ok(());
        }
        let (until, doubted) =
            (Instant::now() + Duration::from_millis(duration_ms), self.unanswered.clone());
        while let Some(report) =
            self.session.as_mut().expect("it has logged on").wait(until - Instant::now())?
        {
            self.note(report);
        }
        if self.client().is_some() && std::mem::take(&mut self.must_resend) {
            let is_blind = self.run.world.plant == Some(Plant::ResentWithoutRecovery);
            let lost = if is_blind { doubted } else { self.unanswered.clone() };
            lost.first().inspect(|_| self.run.world.note("an order that is sent again"));
            lost.into_iter().for_each(|id| self.send(id));
        }
        Ok(())
    }

    fn log_on(&mut self) -> Result<bool, Error> {
        let Login { address, session, session_password, user, user_password, .. } = &self.login;
        let logon = Logon::new(*session, session_password.as_str(), *user, user_password.as_str());
        match Session::connect(*address, &logon, &[Stream::Trades], self.progress.clone()) {
            Ok(session) => self.session = Some(session),
            Err(Error::Io(_) | Error::Closed | Error::LoggedOut(_) | Error::Refused(_)) => {
                return Ok(false);
            }
            Err(error) => return Err(error),
        }
        self.requests.clear();
        self.must_resend = true;
        Ok(true)
    }

    fn note(&mut self, report: Report) {
        match report {
            Report::Order(order) => self.note_order(&order),
            Report::Rejected(rejection) => {
                let Some(&id) = self.requests.get(&rejection.request) else { return };
                self.unanswered.remove(&id);
                self.shut_out.extend(rejection.text.contains(Reject::Closed.rule()).then_some(id));
            }
            Report::Trade(it) => {
                let order = it.order_id.expect("it is a trade in the book");
                self.facts.add(Fact::Confirmed(order, it.match_id.into(), it.price, it.quantity));
            }
            // A planted fault is to be caught by what it does to the market.
            Report::InFlight(it)
                if self.run.world.plant.is_some()
                    || it.client_order_id.is_none_or(|id| {
                        self.unanswered.contains(&id) == (it.fate == Fate::NotDone)
                    }) => {}
            Report::Reconnected => {
                self.run.world.note("a session that reconnects by itself");
                self.requests.clear();
                self.must_resend = true;
            }
            other => self.run.world.violate(Violation::Protocol, format_args!("{other:?}")),
        }
    }

    fn note_order(&mut self, report: &OrderReport) {
        let (order, id) = (report.order_id, report.client_order_id.expect("each has an id"));
        if self.unanswered.remove(&id) && report.request.is_none() {
            self.run.world.note("an answer that is recovered");
        }
        self.facts.add(Fact::Order(order, Some(id)));
        for fill in &report.fills {
            self.facts.add(Fact::Filled(order, fill.match_id.into(), fill.price, fill.quantity));
            self.traded.insert(id);
        }
        if report.last && report.status == Status::Cancelled {
            self.facts.add(Fact::Cancelled(order));
        } else if report.last && report.change == Change::Replaced {
            self.facts.add(Fact::Replaced(order));
        }
    }

    /// A new order, or a replace or cancel of a recent one.
    fn request(&mut self) {
        let (world, count) = (&*self.run.world, self.orders.len() as u64);
        if count == 0 || !world.one_in(4) {
            let security = world.pick(&self.run.plan.securities);
            self.enter((security, world.pick(&Side::BOTH), draw_terms(world)));
            return;
        }
        let id = world.draw(count.saturating_sub(8)..count);
        let (security, side, mut terms) = self.orders[id as usize];
        let order = OrderRef::Client(Code::new(id).expect("it is small"));
        let client = self.client().expect("it is connected");
        terms.quantity += world.draw(1..10);
        let sent = match terms.condition.is_none() && world.one_in(2) {
            true => client.replace(security, order, None, side, &terms),
            false => client.cancel(security, order),
        };
        sent.expect("it is a valid request");
    }

    fn enter(&mut self, order: Order) -> u64 {
        let id = self.orders.len() as u64;
        self.orders.push(order);
        self.send(id);
        id
    }

    fn send(&mut self, id: u64) {
        let (security, side, terms) = self.orders[id as usize];
        let client = self.client().expect("it is connected");
        let request = client.enter(security, Some(id), side, &terms).expect("it is a valid order");
        self.requests.insert(request, id);
        self.unanswered.insert(id);
    }
}

fn limit(quantity: u64, price: i32) -> Terms {
    let mut terms = Terms::new(quantity, Some(Price::whole(price)));
    terms.validity = Validity::Gtc;
    terms
}

fn draw_terms(world: &World) -> Terms {
    let mut terms = limit(world.draw(1..40), world.draw(98..=102) as i32);
    match world.draw(..12) {
        0 | 1 => terms.persistent = false,
        2 => terms.validity = Validity::Day,
        3 => (terms.condition, terms.validity) = (Some(Condition::Ioc), Validity::Day),
        4 => terms.kind = OrderKind::Iceberg { peak: 1 + terms.quantity / 4, peak_range: None },
        5 => terms.kind = OrderKind::Stop { stop: Price::whole(world.draw(99..=101) as i32) },
        _ => {}
    }
    terms
}
