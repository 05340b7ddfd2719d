//! The answers that tell of no change to an order: refusals, an order's status, and summaries.

use uncross_core::SessionId;

use super::Gateway;
use super::directory::INSTRUMENT;
use super::fields::{Cause, Fields, Refusal, code};
use super::orders::{Order, status};
use super::request::{Request, What};
use super::terms::SIDES;
use crate::{Body, Message, Store, Tag, kind, tag};

const NO_ORDER: &str = "NONE";
/// ExecType
const REJECTED: char = '8';
const STATUS: char = 'I';

fn echo(body: Body, message: &Message, tags: &[Tag]) -> Body {
    tags.iter().fold(body, |body, tag| body.with_some(*tag, message.get(*tag)))
}

/// A report about an order that is in no book.
fn without_order(exec_type: char, exec_id: &str, status: char) -> Body {
    Body::new(kind::EXECUTION_REPORT)
        .with(tag::ORDER_ID, NO_ORDER)
        .with(tag::EXEC_ID, exec_id)
        .with(tag::EXEC_TYPE, exec_type)
        .with(tag::ORD_STATUS, status)
        .with(tag::LEAVES_QTY, 0)
        .with(tag::CUM_QTY, 0)
        .with(tag::AVG_PX, 0)
}

fn cancel_reject(order: Option<&Order>, replaces: bool, cause: Cause) -> Body {
    let reason = match (cause, order) {
        (Cause::UnknownOrder, Some(_)) => 0,
        (Cause::UnknownOrder, None) => 1,
        (Cause::Duplicate, _) => 6,
        _ => 99,
    };
    Body::new(kind::ORDER_CANCEL_REJECT)
        .with(tag::ORDER_ID, order.map_or(NO_ORDER.to_owned(), |order| order.state.id.to_string()))
        .with(tag::ORD_STATUS, order.map_or(status::REJECTED, Order::status))
        .with(tag::CXL_REJ_RESPONSE_TO, if replaces { 2 } else { 1 })
        .with(tag::CXL_REJ_REASON, reason)
}

fn mass_cancel_report(token: u64, all: bool, refused: Option<Cause>) -> Body {
    let asked = if all { 7 } else { 1 };
    let reason = refused.map(|cause| if cause == Cause::UnknownInstrument { 1 } else { 99 });
    Body::new(kind::ORDER_MASS_CANCEL_REPORT)
        .with(tag::ORDER_ID, format_args!("R{token}"))
        .with(tag::MASS_CANCEL_REQUEST_TYPE, asked)
        .with(tag::MASS_CANCEL_RESPONSE, if refused.is_some() { 0 } else { asked })
        .with_some(tag::MASS_CANCEL_REJECT_REASON, reason)
}

fn quote_status(status: u8) -> Body {
    Body::new(kind::QUOTE_STATUS_REPORT).with(tag::QUOTE_STATUS, status)
}

impl<S: Store> Gateway<S> {
    /// The answer to a request that became no command.
    pub(super) fn refusal_of(
        &self,
        session: SessionId,
        message: &Message,
        refusal: &Refusal,
        token: u64,
    ) -> Body {
        let (cause, exec_id) = (refusal.cause, format!("R{token}"));
        let named = |tag| self.look_up(session, message.get(tag)?, message.get(tag::ORDER_ID));
        let body = match message.kind() {
            kind::NEW_ORDER_SINGLE => match named(tag::CL_ORD_ID)
                .filter(|_| cause == Cause::Duplicate)
            {
                // FIX answers a duplicate with the state of the order that has the id.
                Some(order) if message.flag(tag::POSS_RESEND) => {
                    return self.execution_report(order, &order.name, STATUS, "0");
                }
                Some(order) => self.execution_report(order, &order.name, REJECTED, &exec_id),
                None => {
                    let body = echo(
                        without_order(REJECTED, &exec_id, status::REJECTED),
                        message,
                        &INSTRUMENT,
                    );
                    echo(body, message, &[tag::CL_ORD_ID, tag::ACCOUNT, tag::SIDE, tag::ORDER_QTY])
                }
            }
            .with(tag::ORD_REJ_REASON, cause as u8),
            kind::ORDER_CANCEL_REPLACE_REQUEST | kind::ORDER_CANCEL_REQUEST => {
                let replaces = message.kind() == kind::ORDER_CANCEL_REPLACE_REQUEST;
                let body = cancel_reject(named(tag::ORIG_CL_ORD_ID), replaces, cause);
                echo(body, message, &[tag::CL_ORD_ID, tag::ORIG_CL_ORD_ID])
            }
            kind::ORDER_MASS_CANCEL_REQUEST => {
                let all = message.get(tag::MASS_CANCEL_REQUEST_TYPE) == Some("7");
                echo(mass_cancel_report(token, all, Some(cause)), message, &[tag::CL_ORD_ID])
            }
            kind::QUOTE | kind::QUOTE_CANCEL => {
                echo(quote_status(5), message, &[tag::QUOTE_ID, tag::SYMBOL])
            }
            _ => echo(Body::new(kind::CROSS_REQUEST_ACK), message, &[tag::CL_ORD_ID, tag::SYMBOL])
                .with(tag::ORD_REJ_REASON, cause as u8),
        };
        body.with(tag::TEXT, refusal.text(self.acceptor.dictionary()))
    }

    /// The answer to a request whose commands are done, unless an order's report is that answer.
    pub(super) fn conclusion(&self, request: &Request, refusal: Option<&Refusal>) -> Option<Body> {
        let cause = refusal.map(|refusal| refusal.cause);
        let body = match &request.what {
            What::Enter(target) => {
                let body =
                    without_order(REJECTED, &format!("R{}", request.token), status::REJECTED);
                (self.directory.with_name(body, target.place))
                    .with_some(tag::SIDE, code(SIDES, target.side))
                    .with_some(tag::ACCOUNT, request.account.as_ref())
                    .with(tag::ORD_REJ_REASON, cause? as u8)
            }
            What::Replace(target, original) | What::Cancel(target, original) => {
                let order = self.orders.find(request.session, target.order);
                let replaces = matches!(request.what, What::Replace(..));
                cancel_reject(order, replaces, cause?).with(tag::ORIG_CL_ORD_ID, original)
            }
            What::MassCancel { all } => mass_cancel_report(request.token, *all, cause)
                .with(tag::TOTAL_AFFECTED_ORDERS, request.effective),
            What::Quote(place) => {
                self.directory.with_name(quote_status(if cause.is_some() { 5 } else { 0 }), *place)
            }
            What::QuoteCancel { all } => quote_status(match (cause, request.effective) {
                (Some(_), _) => 5,
                (None, 0) => 9,
                (None, _) if *all => 4,
                (None, _) => 1,
            }),
            What::Cross(place) => {
                (self.directory.with_name(Body::new(kind::CROSS_REQUEST_ACK), *place))
                    .with_some(tag::ORD_REJ_REASON, cause.map(|cause| cause as u8))
            }
        };
        let id_tag = if request.what.is_about_quotes() { tag::QUOTE_ID } else { tag::CL_ORD_ID };
        let text = refusal.map(|refusal| refusal.text(self.acceptor.dictionary()));
        Some(body.with(id_tag, &request.id).with_some(tag::TEXT, text))
    }

    /// The answer to an OrderStatusRequest.
    pub(super) fn order_status(&self, desk: usize, message: &Message) -> Result<Body, Refusal> {
        let (desk, fields) = (&self.desks[desk], &mut Fields::new(message));
        let name = fields.need(tag::CL_ORD_ID, Fields::id)?;
        let request_id = fields.id(tag::ORD_STATUS_REQ_ID)?;
        let order = self.look_up(desk.login.session, &name, fields.text(tag::ORDER_ID));
        let (place, side) = (self.directory.named(fields)?, fields.choice(tag::SIDE, SIDES));
        desk.trader(fields)?;
        fields.finish()?;
        let awaited = self.awaited(desk, &name);
        let order = order.or_else(|| self.orders.find(desk.login.session, awaited?.order));
        let agrees = |order: &&Order| {
            place.is_none_or(|place| place == order.place()) && side == Some(order.state.side)
        };
        let body = match order.filter(agrees) {
            Some(order) => self.execution_report(order, &order.name, STATUS, "0"),
            None => {
                let pending = order.is_none() && awaited.is_some();
                let status = if pending { status::PENDING_NEW } else { status::REJECTED };
                let body = echo(without_order(STATUS, "0", status), message, &INSTRUMENT);
                echo(body, message, &[tag::CL_ORD_ID, tag::SIDE])
                    .with_some(tag::ORD_REJ_REASON, (!pending).then_some(Cause::UnknownOrder as u8))
            }
        };
        Ok(body.with_some(tag::ORD_STATUS_REQ_ID, request_id))
    }
}
