//! Rejects, and the throttle.

use super::*;

/// A connection's use of its member's message rate.
#[derive(Debug, Default)]
pub(super) struct Pace {
    throttle: Throttle,
    /// The last request that was counted. One that has to wait is read again.
    counted: u32,
    /// In a row, up to that one.
    refusals: u32,
}

impl Pace {
    pub(super) fn new(throttle: Throttle) -> Pace {
        Pace { throttle, counted: 0, refusals: 0 }
    }

    #[inline]
    pub(super) fn admit(&mut self, template: u16, origin: Origin) -> Result<(), Fault> {
        let Some(rate) = self.throttle.per_second() else { return Ok(()) };
        if let UserLoginRequest::TEMPLATE | LogoutRequest::TEMPLATE = template {
            return Ok(());
        }
        if std::mem::replace(&mut self.counted, origin.request) != origin.request {
            let passes = self.throttle.take(origin.received_ns);
            self.refusals = if passes { 0 } else { self.refusals + 1 };
        }
        if self.refusals == 0 {
            return Ok(());
        }
        let fault = Fault::value("ThrottleNoMsgs", rate, "a second is exceeded by this member")
            .because(reason::THROTTLE_LIMIT_EXCEEDED);
        Err(if self.refusals > Throttle::REFUSALS_MAX { fault.fatal() } else { fault })
    }
}

impl Gateway {
    #[cold]
    pub(super) fn end_after_answers(
        &mut self,
        connection: usize,
        fault: Fault,
        now_ns: u64,
        out: &mut impl Outboxes,
    ) -> Step {
        if self.links[connection].in_flight > 0 {
            return self.hold(connection);
        }
        self.force_out(connection, fault, now_ns, out);
        Step::Close
    }

    #[cold]
    pub(super) fn refuse(
        &mut self,
        connection: usize,
        origin: Origin,
        fault: Fault,
        now_ns: u64,
        out: &mut impl Outboxes,
    ) -> Step {
        let header = header(origin, now_ns);
        write_reject(header, fault.reason, fault.fatal, fault, out.outbox(connection));
        if !fault.fatal {
            return Step::Continue;
        }
        self.links[connection].state = State::Closed;
        Step::Close
    }
}

pub(super) fn write_reject(
    header: LeanHeader,
    reason: u32,
    fatal: bool,
    why: impl fmt::Display,
    outbox: &mut Vec<u8>,
) {
    let text = text(why);
    let status = if fatal { session_status::LOGOUT } else { session_status::ACTIVE };
    let message = Reject {
        header,
        session_reject_reason: reason.into(),
        var_text_len: (text.len() as u16).into(),
        session_status: status.into(),
        ..Layout::EMPTY
    };
    message.write_with(text.as_bytes(), outbox);
}

/// For a request that no partition has seen.
pub(super) fn header(origin: Origin, now_ns: u64) -> LeanHeader {
    LeanHeader {
        request_time: origin.received_ns.into(),
        sending_time: now_ns.into(),
        msg_seq_num: origin.request.into(),
        last_fragment: 1.into(),
        ..Layout::EMPTY
    }
}
