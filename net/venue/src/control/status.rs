//! Where a running venue stands.

use std::collections::{BTreeSet, HashMap};
use std::net::SocketAddr;

use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use uncross_config::Member;
use uncross_core::{self as core, Amount, Engine, InstrumentId, MemberId, Phase, Price, Side};

use super::line::Line;
use super::names::symbol;
use super::{AccountKind, Refusal};
use crate::Connection;
use crate::roster::Roster;

/// A matcher reads so many instruments at a time, so that no order waits long.
const PAGE: usize = 64;

/// Where a venue stands. All of it is durable.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    /// Whether the whole market is halted (SUP-2).
    pub halted: bool,
    /// The symbols of the instruments whose interruption waits for supervision (SAF-7).
    pub interruptions: Vec<String>,
    /// The trades whose cancellation waits for a decision (SUP-4).
    pub disputes: Vec<Dispute>,
    /// The instruments, by security id.
    pub instruments: Vec<InstrumentStatus>,
    /// The members.
    pub members: Vec<MemberStatus>,
    /// The partitions.
    pub partitions: Vec<PartitionStatus>,
    /// In a cluster, why each partition that is left out did not answer.
    pub missing: Vec<String>,
}

/// A trade whose cancellation has been requested.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Dispute {
    /// Its instrument's symbol.
    pub instrument: String,
    /// Its number there.
    pub trade: u64,
}

/// Where an instrument stands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InstrumentStatus {
    /// Its ticker.
    pub symbol: String,
    /// Its ISIN, if it has one.
    pub isin: String,
    /// Its number on the wire.
    pub security_id: u64,
    /// Where it is matched.
    pub partition: u16,
    /// Its phase.
    pub phase: Phase,
    /// The earliest end of that, if a timer ends it.
    pub ends: Option<Timestamp>,
    /// Whether it is suspended, which a closed instrument can be too.
    pub suspended: bool,
    /// Whether its ranges are widened.
    pub ranges_widened: bool,
    /// The ex-date to come.
    pub ex_date: Option<Date>,
    /// The reference price (REF-1).
    pub reference: Price,
    /// The centre of the static range (REF-4).
    pub static_reference: Price,
    /// The best visible bid.
    pub bid: Option<Price>,
    /// The best visible ask.
    pub ask: Option<Price>,
    /// The price at which its call would execute now.
    pub auction_price: Option<Price>,
    /// And how much.
    pub auction_volume: Option<u64>,
    /// The day's opening price.
    pub opening_price: Option<Price>,
    /// The day's close, once it is set.
    pub closing_price: Option<Price>,
    /// How many trades it has ever had, which is the last one's number.
    pub trades: u64,
}

/// A member, with the limits and accounts that are in force.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MemberStatus {
    /// Its code.
    pub code: String,
    /// Its name for people.
    pub name: String,
    /// Whether its kill switch is on (PRO-4).
    pub stopped: bool,
    /// PRO-1
    pub order_quantity_max: Option<u64>,
    /// PRO-2
    pub order_value_max: Option<Amount>,
    /// PRO-3
    pub open_orders_max: Option<u32>,
    /// The most requests a second.
    pub message_rate_max: Option<u32>,
    /// Where it may log on from. With none, anywhere.
    pub addresses: Vec<String>,
    /// The sessions that can log on.
    pub sessions: Vec<SessionStatus>,
    /// The traders that can.
    pub users: Vec<u32>,
}

/// A session that can log on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SessionStatus {
    /// Its number on the wire.
    pub id: u32,
    /// Its protocol and role.
    pub kind: AccountKind,
    /// Since when it is logged on, if it is.
    pub logged_on: Option<Timestamp>,
    /// And from where.
    pub peer: Option<SocketAddr>,
}

/// Where a partition stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PartitionStatus {
    /// Which.
    pub partition: u16,
    /// Whether it is halted. In a cluster a halt can have missed a partition that was down.
    pub halted: bool,
    /// The last command in its journal.
    pub sequence: u64,
    /// Its live orders and quote sides.
    pub live_orders: usize,
}

/// What a matcher reads of an instrument: its status, its best limits, and its call's result.
pub(super) type Row = (core::Status, [Option<Price>; 2], Option<core::AuctionPrice>);

/// The first `count` instruments of a partition.
pub(super) fn rows(line: &Line, count: usize) -> Result<Vec<Row>, Refusal> {
    let mut rows = Vec::with_capacity(count);
    for first in (0..count).step_by(PAGE) {
        let ids = (first as u32..count.min(first + PAGE) as u32).map(InstrumentId);
        let read = move |engine: &Engine| {
            rows.extend(ids.filter_map(|id| {
                let best = Side::BOTH.map(|side| engine.best(id, side));
                Some((engine.status(id)?, best, engine.indicative(id)))
            }));
            rows
        };
        rows = line.look(read)?.0;
    }
    Ok(rows)
}

pub(super) fn of_market(lines: &[Line], roster: &Roster) -> Result<Status, Refusal> {
    let mut status = Status::default();
    for ((partition, line), listed) in
        (roster.reference.first..).zip(lines).zip(roster.reference.hosted())
    {
        let rows = listed.iter().zip(rows(line, listed.len())?);
        status.instruments.extend(rows.map(|(it, row)| instrument(partition, it, row)));
        let read = |it: &Engine| (it.is_halted(), it.live_orders(), Vec::from_iter(it.disputes()));
        let ((halted, live_orders, disputes), sequence) = line.look(read)?;
        line.wait_until_durable(sequence)?;
        status.halted |= halted;
        status.partitions.push(PartitionStatus { partition, sequence, live_orders, halted });
        status.disputes.extend(disputes.into_iter().filter_map(|(id, trade)| {
            Some(Dispute { instrument: symbol(listed.get(id.0 as usize)?), trade: trade.0 })
        }));
    }
    status.instruments.sort_by_key(|it| it.security_id);
    let waits = |it: &&InstrumentStatus| it.phase == Phase::ExtendedVolatilityInterruption;
    status.interruptions =
        status.instruments.iter().filter(waits).map(|it| it.symbol.clone()).collect();
    Ok(status)
}

fn instrument(partition: u16, listed: &core::Instrument, row: Row) -> InstrumentStatus {
    let (status, [bid, ask], auction) = row;
    InstrumentStatus {
        symbol: symbol(listed),
        isin: listed.isin.to_string(),
        security_id: listed.security_id,
        partition,
        phase: status.phase,
        ends: status.ends_ns.and_then(timestamp),
        suspended: status.suspended,
        ranges_widened: status.ranges_widened,
        ex_date: status.corporate_action.map(|(date, _)| date),
        reference: status.reference,
        static_reference: status.static_reference,
        bid,
        ask,
        auction_price: auction.map(|it| it.price),
        auction_volume: auction.map(|it| it.volume),
        opening_price: status.opening_price,
        closing_price: status.closing_price,
        trades: status.trades,
    }
}

fn timestamp(time_ns: u64) -> Option<Timestamp> {
    Timestamp::from_nanosecond(time_ns.into()).ok()
}

pub(super) fn of_members(
    roster: &Roster,
    stopped: &BTreeSet<MemberId>,
    connections: &[Connection],
) -> Vec<MemberStatus> {
    let number =
        |it: &Connection| Some(roster.reference.sessions.get(it.session.0 as usize)?.number);
    let online: HashMap<_, _> =
        connections.iter().filter_map(|it| Some((number(it)?, it))).collect();
    let (filed, unfiled) = (roster.members().collect::<HashMap<_, _>>(), Member::default());
    let members = (0..).map(MemberId).zip(&roster.reference.members);
    let status = |(id, firm): (MemberId, &core::Member)| {
        let member = filed.get(&id).copied().unwrap_or(&unfiled);
        let sessions = member.sessions.iter().map(|it| SessionStatus {
            id: it.id,
            kind: AccountKind::of_session(it.fix),
            logged_on: online.get(&it.id).and_then(|it| timestamp(it.since_ns)),
            peer: online.get(&it.id).and_then(|it| it.peer),
        });
        MemberStatus {
            code: firm.code.to_string(),
            name: member.name.clone(),
            stopped: stopped.contains(&id),
            order_quantity_max: firm.limits.quantity,
            order_value_max: firm.limits.value,
            open_orders_max: firm.limits.open_orders,
            message_rate_max: member.message_rate_max,
            addresses: member.addresses.iter().map(ToString::to_string).collect(),
            sessions: sessions.collect(),
            users: member.users.iter().map(|user| user.id).collect(),
        }
    };
    members.map(status).collect()
}
