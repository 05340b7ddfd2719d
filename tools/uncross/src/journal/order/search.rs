//! Finds where each story starts, since a modification can change both of an order's ids.

use std::collections::{HashMap, HashSet};

use uncross_core::{Code, Command, Event, OrderId, OrderState, SessionId};
use uncross_journal::{Error, Reader, Record};

use super::names::Names;

pub(super) enum Wanted {
    Order(OrderId),
    Client { code: Code, member: Option<String>, session: Option<u32> },
}

#[derive(Default)]
pub(super) struct Starts {
    /// The first number that each order has in what is read.
    pub orders: HashSet<OrderId>,
    /// The commands that entered it in vain.
    pub refusals: HashSet<u64>,
}

impl Starts {
    pub(super) fn is_empty(&self) -> bool {
        self.orders.is_empty() && self.refusals.is_empty()
    }
}

impl Wanted {
    pub(super) fn may_be_in(&self, partition: u16) -> bool {
        !matches!(self, Wanted::Order(id) if id.partition() != partition)
    }

    fn is(&self, order: Option<OrderId>, own: (SessionId, Option<Code>), names: &Names) -> bool {
        match self {
            Wanted::Order(id) => order == Some(*id),
            Wanted::Client { code, member, session } if own.1 == Some(*code) => {
                let owner = names.owner(own.0);
                member.as_ref().is_none_or(|member| member.eq_ignore_ascii_case(owner.0))
                    && session.is_none_or(|session| session == owner.1)
            }
            Wanted::Client { .. } => false,
        }
    }
}

/// The orders whose state an event gives.
pub(super) fn orders_in(event: &Event) -> impl Iterator<Item = &OrderState> {
    let first = match event {
        Event::Accepted(it) => Some(&it.order),
        Event::Modified(it) => Some(&it.order),
        Event::Cancelled(it) => Some(&it.order),
        Event::Triggered(it) => Some(&it.order),
        Event::Trade(it) => Some(&it.buy),
        Event::Unbooked(order) | Event::StopMoved(order, _) => Some(order),
        _ => None,
    };
    first.into_iter().chain(if let Event::Trade(it) = event { Some(&it.sell) } else { None })
}

pub(super) fn starts(
    records: Reader,
    wanted: &Wanted,
    since_ns: u64,
    names: &mut Names,
) -> Result<Starts, Error> {
    // The first number of each live order that now has another.
    let mut renumbered = HashMap::new();
    let (mut starts, mut entry, mut counts) = (Starts::default(), None, since_ns == 0);
    for record in records {
        let event = match record? {
            Record::Command { sequence, time_ns, command } => {
                names.note(&command);
                counts = time_ns >= since_ns;
                entry = match command {
                    Command::Enter(it) => Some((sequence, (it.origin.session, it.client_order_id))),
                    _ => None,
                };
                continue;
            }
            Record::Event(event) => event,
            _ => continue,
        };
        let is_wanted = |order, own| counts && wanted.is(order, own, names);
        match event {
            Event::Rejected(_) => {
                starts.refusals.extend(entry.filter(|it| is_wanted(None, it.1)).map(|it| it.0));
            }
            Event::Modified(it) => {
                let first = renumbered.remove(&it.previous_id).unwrap_or(it.previous_id);
                if first != it.order.id {
                    renumbered.insert(it.order.id, first);
                }
                if is_wanted(Some(it.previous_id), (it.order.session, it.previous_client_order_id))
                {
                    starts.orders.insert(first);
                }
            }
            _ => {}
        }
        for order in orders_in(&event) {
            if is_wanted(Some(order.id), (order.session, order.client_order_id)) {
                starts.orders.insert(*renumbered.get(&order.id).unwrap_or(&order.id));
            }
            if order.open == 0 || matches!(event, Event::Cancelled(_)) {
                renumbered.remove(&order.id);
            }
        }
    }
    Ok(starts)
}
