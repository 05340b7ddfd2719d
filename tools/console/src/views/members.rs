//! The members and their sessions.

use std::collections::HashMap;

use serde_json::{Value, json};
use uncross_core::MemberId;
use uncross_venue::Connection;
use uncross_venue::control::MemberStatus;

use super::Market;
use crate::milliseconds;

/// `members` are in the order of their ids.
pub(crate) fn members(market: &Market, members: &[MemberStatus], online: &[Connection]) -> Value {
    let mut sides = HashMap::<MemberId, u64>::new();
    for (engine, day) in &market.partitions {
        for ((_, session), count) in engine.sessions().zip(&day.sides) {
            *sides.entry(session.member).or_default() += count;
        }
    }
    let number = |it: &Connection| Some(market.partitions.first()?.0.session(it.session)?.number);
    let online: HashMap<_, _> = online.iter().filter_map(|it| Some((number(it)?, it))).collect();
    let members = (0..).map(MemberId).zip(members).map(|(id, member)| {
        let statuses = market.partitions.iter().filter_map(|(engine, _)| engine.member_status(id));
        let sessions = member.sessions.iter().map(|session| {
            let connection = online.get(&session.id).map(|it| {
                let since_ms = milliseconds(it.since_ns);
                json!({ "peer": it.peer, "since_ms": since_ms, "requests": it.requests })
            });
            json!({ "id": session.id, "kind": session.kind, "connection": connection })
        });
        json!({
            "code": member.code,
            "name": member.name,
            "stopped": member.stopped,
            "open_orders": statuses.map(|status| u64::from(status.open_orders)).sum::<u64>(),
            "executions": sides.get(&id).unwrap_or(&0),
            "order_quantity_max": member.order_quantity_max,
            "order_value_max": member.order_value_max,
            "open_orders_max": member.open_orders_max,
            "message_rate_max": member.message_rate_max,
            "sessions": sessions.collect::<Vec<_>>(),
        })
    });
    json!({ "members": members.collect::<Vec<_>>() })
}
