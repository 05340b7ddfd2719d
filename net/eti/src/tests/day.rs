//! Random days: members who believe only what they are told end up knowing their orders.

use std::collections::BTreeMap;

use fastrand::Rng;
use uncross_core::{Action, Command, InstrumentId, Phase, SessionId};

use super::terms::{pick, random};
use super::*;

const PHASES: [Phase; 8] = [
    Phase::Continuous,
    Phase::IntradayAuction,
    Phase::Continuous,
    Phase::Continuous,
    Phase::ClosingAuction,
    Phase::TradeAtClose,
    Phase::PostTrading,
    Phase::Closed,
];

/// A well-formed request, about one of a few client order ids.
pub(super) fn request(rng: &mut Rng) -> Vec<u8> {
    let (id, terms, security_id) = (rng.u64(..30), random(rng), rng.i64(1..=2).into());
    let side = Side::BOTH[id as usize % 2];
    let plain = with(limit(terms.quantity, rng.i32(95..=105)), |it| it.lean = terms.lean);
    match rng.u8(..13) {
        12 => errands::request(rng),
        0 => DeleteOrderSingleRequest { security_id, ..cancel(id) }.as_bytes().into(),
        1 => ModifyOrderSingleRequest { security_id, ..replace(id, id, side, terms) }
            .as_bytes()
            .into(),
        2 => replace_short(id, id, side, plain).as_bytes().into(),
        3 => new_short(id, side, plain).as_bytes().into(),
        4 => {
            let mut entry = |id| quote_entry(id, rng.i32(95..102), rng.i32(99..106), rng.u64(..9));
            mass_quote(id, &[entry(1), entry(2)])
        }
        _ => NewOrderSingleRequest { security_id, ..new(id, side, terms) }.as_bytes().into(),
    }
}

/// What a session can know from its messages.
#[derive(Default)]
struct Belief {
    line: usize,
    /// By security id and client order id: the order's number, open and executed quantity.
    orders: BTreeMap<(u64, u64), (u64, u64, u64)>,
    answered: Vec<u64>,
    /// By partition.
    last_message_ids: [Vec<u8>; 2],
}

impl Belief {
    fn log_on(rig: &mut Rig, session: u32) -> Belief {
        let line = rig.connect();
        rig.log_on_at(line, session);
        Belief { line, ..Belief::default() }
    }

    fn hear(&mut self, seen: &Seen) {
        self.answered.extend(seen.answers());
        if let Some(id) = seen.raw("appl_msg_id") {
            let last = &mut self.last_message_ids[seen.number("partition_id").unwrap() as usize];
            assert!(id > &last[..], "{seen:?}");
            *last = id.to_vec();
        }
        if seen.name == "DeleteAllOrderResponse" {
            for gone in seen.group::<AffectedOrder>() {
                self.orders.retain(|_, order| Some(order.0) != gone.affected_order_id.get());
            }
        }
        let id = seen.number("cl_ord_id").or(seen.number("orig_cl_ord_id"));
        let Some(key) = seen.number("security_id").zip(id) else { return };
        if seen.name == "TrailingStopUpdateNotification" {
            return assert!(self.orders.contains_key(&key), "{seen:?}");
        }
        let executed = seen.number("cum_qty").unwrap_or(0);
        if seen.number("no_fills").is_some_and(|count| count > 0) {
            let fills = seen.group::<Fill>().iter().flat_map(|it| it.fill_qty.units("").unwrap());
            let before = self.orders.get(&key).map_or(0, |order| order.2);
            assert_eq!(before + fills.sum::<u64>(), executed, "{seen:?}");
        }
        match seen.number("leaves_qty").unwrap_or(0) {
            0 => self.orders.remove(&key),
            open => self.orders.insert(key, (seen.number("order_id").unwrap(), open, executed)),
        };
    }

    fn check(&mut self, rig: &mut Rig, session: SessionId) {
        rig.take(self.line).iter().for_each(|seen| self.hear(seen));
        self.answered.sort_unstable();
        assert_eq!(self.answered, Vec::from_iter(1..=rig.lines[self.line].request.into()));
        let mut truth = BTreeMap::new();
        for (security_id, engine) in (1..).zip(&rig.engines) {
            for order in engine.session_orders(session, None).map(|view| view.order) {
                let facts = (order.id.0, order.open, order.executed);
                truth.extend(order.client_order_id.map(|id| ((security_id, id.get()), facts)));
            }
        }
        assert_eq!(self.orders, truth);
    }
}

/// Plays a day in bursts of requests, and gives all that was sent.
pub(super) fn play(profile: Profile, seed: u64) -> Vec<Seen> {
    let (mut rig, mut rng) = (Rig::new(profile), Rng::with_seed(seed));
    let mut beliefs = SESSIONS.map(|session| Belief::log_on(&mut rig, session));
    for burst in 0..10 * PHASES.len() {
        if burst % 10 == 0 {
            (0..2).for_each(|partition| rig.schedule(partition, PHASES[burst / 10]));
        }
        rig.stalled = true;
        for _ in 0..rng.usize(1..12) {
            rig.send_bytes(beliefs[rng.usize(..3)].line, &request(&mut rng));
        }
        rig.stalled = false;
        rig.run();
        supervise(&mut rig, &mut rng);
        (0..).zip(&mut beliefs).for_each(|(id, belief)| belief.check(&mut rig, SessionId(id)));
        if rng.u8(..10) == 0 {
            let index = rng.usize(..3);
            rig.send(beliefs[index].line, LogoutRequest::EMPTY);
            rig.take(beliefs[index].line);
            beliefs[index] = Belief::log_on(&mut rig, SESSIONS[index]);
        }
    }
    beliefs.iter().for_each(|belief| drop(rig.take(belief.line)));
    let (live, lines) = (rig.transcript.clone(), beliefs.each_ref().map(|belief| belief.line));
    recovery::check_against(&mut rig, &live, lines);
    snapshots::check_resumed(&mut rig, lines);
    rig.pass(SECOND_NS);
    rig.pass(60 * SECOND_NS);
    beliefs.iter().for_each(|belief| drop(rig.take(belief.line)));
    rig.transcript
}

fn supervise(rig: &mut Rig, rng: &mut Rng) {
    let (partition, id) = (rng.u16(..2), InstrumentId(0));
    let orders = rig.engines[usize::from(partition)].orders();
    let actions = match rng.u8(..12) {
        0 => vec![Action::Suspend(id), Action::Resume(id), Action::EndInterruption(id)],
        1 if !orders.is_empty() => vec![Action::CancelOrder(pick(rng, &orders).order.id)],
        _ => vec![Action::EndInterruption(id)],
    };
    for action in actions {
        rig.apply(partition, &Command::Supervise(Box::new(action.into())));
    }
}

#[test]
fn every_request_is_answered_once_and_every_change_is_told() {
    for (seed, profile) in (0..8).zip(Profile::ALL.iter().copied().cycle()) {
        let fills =
            play(profile, seed).iter().filter(|it| it.name.starts_with("OrderExec")).count();
        assert!(fills > 20, "seed {seed} has only {fills} executions");
    }
}
