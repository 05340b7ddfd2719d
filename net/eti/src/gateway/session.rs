//! Logons, logouts and heartbeats.

use super::*;
use crate::wire::values::trad_ses_mode;

const HEARTBEAT_MS_MIN: u32 = 100;
const HEARTBEAT_MS_DEFAULT: u32 = 30_000;
const HEARTBEAT_MS_MAX: u32 = 60_000;
const HEARTBEATS_MISSED_MAX: u64 = 3;
const USER_FAILURES_MAX: u8 = 3;

/// The request whose password is being checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Check {
    origin: Origin,
    /// `None` for the session's own logon.
    user: Option<u32>,
}

impl Gateway {
    pub(super) fn log_on(
        &mut self,
        connection: usize,
        template: u16,
        bytes: &[u8],
        origin: Origin,
    ) -> Result<Step, Fault> {
        if template != LogonRequest::TEMPLATE {
            let fault = Fault::value("TemplateID", template, "came before the session's logon");
            return Err(fault.because(reason::OTHER));
        }
        let logon: &LogonRequest = whole(bytes)?;
        if logon.default_cstm_appl_ver_id.get() != VERSION.as_bytes() {
            return Err(Fault::new("DefaultCstmApplVerID", "must be 10.0"));
        }
        let number = logon.party_id_session_id.get().ok_or(Fault::missing("PartyIDSessionID"))?;
        let link = &mut self.links[connection];
        (link.id, link.session) = self.directory.find_session(number).ok_or(bad_logon())?;
        link.heartbeat_ms = match logon.heart_bt_int.get() {
            None | Some(0) => HEARTBEAT_MS_DEFAULT,
            Some(asked) => asked.clamp(HEARTBEAT_MS_MIN, HEARTBEAT_MS_MAX),
        };
        link.state = State::Checking(Check { origin, user: None });
        let (ticket, account) = (link.ticket(connection), Account::Session(number));
        Ok(Step::CheckPassword(PasswordCheck { ticket, account, password: logon.password }))
    }

    pub(super) fn log_user_on(
        &mut self,
        connection: usize,
        logon: &UserLoginRequest,
        origin: Origin,
    ) -> Result<Step, Fault> {
        let link = &mut self.links[connection];
        let user = logon.username.get().ok_or(Fault::missing("Username"))?;
        if link.users.contains(&user) {
            let fault = Fault::value("Username", user, "is logged on already");
            return Err(fault.because(reason::USER_ALREADY_LOGGED_IN));
        }
        if !self.directory.has_user(link.session.member, user) {
            return Err(link.bad_user_logon());
        }
        link.state = State::Checking(Check { origin, user: Some(user) });
        let (ticket, account) = (link.ticket(connection), Account::User(link.session.member, user));
        Ok(Step::CheckPassword(PasswordCheck { ticket, account, password: logon.password }))
    }

    /// Takes the result of a [`Step::CheckPassword`], and gives the next step for the ticket's
    /// connection: `Continue`, `Restate` or `Close`, or `None` if the ticket has lapsed.
    pub fn password_checked(
        &mut self,
        ticket: Ticket,
        correct: bool,
        now_ns: u64,
        out: &mut impl Outboxes,
    ) -> Option<Step> {
        let connection = ticket.connection;
        let State::Checking(Check { origin, user }) = self.link_of(ticket)?.state else {
            return None;
        };
        let link = &mut self.links[connection];
        let header = header(origin, now_ns);
        link.heard_ns = now_ns;
        let fault = match user {
            Some(user) if correct => {
                link.state = State::Active;
                link.users.push(user);
                UserLoginResponse { header, ..Layout::EMPTY }.write(out.outbox(connection));
                return Some(Step::Continue);
            }
            Some(_) => {
                link.state = State::Active;
                link.bad_user_logon()
            }
            None if !correct => bad_logon(),
            None if slot(&mut self.online, link.id.0 as usize).is_some() => {
                Fault::new("the session", "is logged on elsewhere").because(reason::OTHER).fatal()
            }
            None => return Some(self.admit(ticket, header, now_ns, out.outbox(connection))),
        };
        Some(self.refuse(connection, origin, fault, now_ns, out))
    }

    fn admit(
        &mut self,
        ticket: Ticket,
        header: ResponseHeader,
        now_ns: u64,
        outbox: &mut Vec<u8>,
    ) -> Step {
        let link = &mut self.links[ticket.connection];
        self.online[link.id.0 as usize] = Some(ticket.connection);
        link.state = State::Restating;
        link.heartbeat_due_ns = now_ns.saturating_add(link.heartbeat_ns());
        let throttle = self.directory.throttle(link.session.member);
        let rate = throttle.per_second();
        link.pace = refusal::Pace::new(throttle);
        let response = LogonResponse {
            header,
            // No messages per interval means no throttle.
            throttle_time_interval: 1000.into(),
            throttle_no_msgs: rate.map_or(0, |rate| rate.min(u32::MAX - 1)).into(),
            throttle_disconnect_limit: rate.map_or(0, |_| Throttle::REFUSALS_MAX).into(),
            heart_bt_int: link.heartbeat_ms.into(),
            session_instance_id: link.instance.into(),
            market_id: self.settings.market_id.into(),
            trad_ses_mode: trad_ses_mode::PRODUCTION.into(),
            default_cstm_appl_ver_id: Text::new(VERSION),
            default_cstm_appl_ver_sub_id: Text::new("C0002"),
            ..Layout::EMPTY
        };
        response.write(outbox);
        Step::Restate(ticket, link.id)
    }

    pub(super) fn log_user_out(
        &mut self,
        connection: usize,
        logout: &UserLogoutRequest,
        origin: Origin,
        out: &mut impl Outboxes,
    ) -> Result<Step, Fault> {
        let link = &mut self.links[connection];
        let user = logout.username.get().ok_or(Fault::missing("Username"))?;
        let index = link.users.iter().position(|&other| other == user);
        link.users.swap_remove(index.ok_or(Fault::value("Username", user, "is not logged on"))?);
        let header = header(origin, origin.received_ns);
        UserLogoutResponse { header, ..Layout::EMPTY }.write(out.outbox(connection));
        Ok(Step::Continue)
    }

    pub(super) fn log_out(
        &mut self,
        connection: usize,
        _: &LogoutRequest,
        origin: Origin,
        out: &mut impl Outboxes,
    ) -> Step {
        let header = header(origin, origin.received_ns);
        LogoutResponse { header, ..Layout::EMPTY }.write(out.outbox(connection));
        self.links[connection].state = State::Closed;
        Step::Close
    }

    /// Whether the ticket's connection is still open.
    pub fn is_current(&self, ticket: Ticket) -> bool {
        self.link_of(ticket).is_some()
    }

    pub(super) fn link_of(&self, ticket: Ticket) -> Option<&Link> {
        let link = self.links.get(ticket.connection)?;
        (link.instance == ticket.instance && link.state != State::Closed).then_some(link)
    }

    /// The caller leaves this connection's input unread for now, because a ring is full. Until
    /// the next message is read, heartbeats are not missed.
    pub fn pause(&mut self, connection: usize) {
        self.links[connection].held = true;
    }

    /// Sends the heartbeats that are due, and ends silent connections: for each one that it adds
    /// to `closing`, do as for [`Step::Close`]. Call it every 10 to 50 ms.
    pub fn tick(&mut self, now_ns: u64, out: &mut impl Outboxes, closing: &mut Vec<usize>) {
        for connection in 0..self.links.len() {
            let link = &mut self.links[connection];
            let silent_ns = now_ns.saturating_sub(link.heard_ns);
            let overdue = match link.state {
                State::Closed | State::Checking(Check { user: None, .. }) => continue,
                State::Connected if link.held || silent_ns < self.settings.logon_timeout_ns => {
                    continue;
                }
                State::Connected => "no logon came in time",
                State::Active
                    if !link.held && silent_ns > HEARTBEATS_MISSED_MAX * link.heartbeat_ns() =>
                {
                    "three heartbeats were missed"
                }
                _ => {
                    link.beat(connection, now_ns, out);
                    continue;
                }
            };
            self.force_out(connection, overdue, now_ns, out);
            closing.push(connection);
        }
    }
}

impl Link {
    pub(super) fn ticket(&self, connection: usize) -> Ticket {
        Ticket { connection, instance: self.instance }
    }

    fn heartbeat_ns(&self) -> u64 {
        u64::from(self.heartbeat_ms) * 1_000_000
    }

    fn beat(&mut self, connection: usize, now_ns: u64, out: &mut impl Outboxes) {
        if now_ns >= self.heartbeat_due_ns {
            self.heartbeat_due_ns = now_ns.saturating_add(self.heartbeat_ns());
            let heartbeat = HeartbeatNotification { sending_time: now_ns.into(), ..Layout::EMPTY };
            heartbeat.write(out.outbox(connection));
        }
    }

    fn bad_user_logon(&mut self) -> Fault {
        self.user_failures += 1;
        let fault = Fault::new("Username", "or Password is wrong");
        if self.user_failures < USER_FAILURES_MAX { fault } else { fault.fatal() }
    }
}

fn bad_logon() -> Fault {
    Fault::new("PartyIDSessionID", "or Password is wrong").fatal()
}

pub(super) fn header(origin: Origin, now_ns: u64) -> ResponseHeader {
    ResponseHeader {
        request_time: origin.received_ns.into(),
        sending_time: now_ns.into(),
        msg_seq_num: origin.request.into(),
        ..Layout::EMPTY
    }
}
