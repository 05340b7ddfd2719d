//! Follows the chosen orders through the record, and writes their stories.

use std::collections::HashMap;

use uncross_core::{Action, Code, Command, Event, InstrumentId, OrderId, OrderRef, OrderState};
use uncross_core::{Reject, SessionId, Side, TradeId};
use uncross_journal::{Error, Reader, Record};

use super::names::Names;
use super::search::{Starts, orders_in};
use super::story::{self, Status, Step, Story, price};
use crate::journal::clock::Zone;

pub(super) struct Teller<'a> {
    starts: Starts,
    partition: u16,
    names: &'a Names,
    zone: &'a Zone,
    stories: Vec<Story>,
    /// Places in `stories`, by each way that a later record can name an order.
    by_order: HashMap<OrderId, usize>,
    by_client: HashMap<(SessionId, InstrumentId, Code), usize>,
    by_trade: HashMap<(InstrumentId, TradeId, Side), usize>,
    /// The present command; `None` if a segment starts inside its events.
    command: Option<Command>,
    sequence: u64,
    time_ns: u64,
}

impl<'a> Teller<'a> {
    pub(super) fn new(
        starts: Starts,
        (partition, names, zone): (u16, &'a Names, &'a Zone),
    ) -> Self {
        let (stories, by_order, by_client, by_trade) = Default::default();
        let (command, sequence, time_ns) = (None, 0, 0);
        Teller {
            starts,
            partition,
            names,
            zone,
            stories,
            by_order,
            by_client,
            by_trade,
            command,
            sequence,
            time_ns,
        }
    }

    pub(super) fn follow(mut self, records: Reader) -> Result<Vec<Story>, Error> {
        for record in records {
            match record? {
                Record::Command { sequence, time_ns, command } => {
                    (self.sequence, self.time_ns, self.command) =
                        (sequence, time_ns, Some(command));
                }
                Record::Event(event) => self.event(&event),
                _ => {}
            }
        }
        Ok(self.stories)
    }

    fn event(&mut self, event: &Event) {
        match *event {
            Event::Rejected(reject) => self.refusal(reject),
            Event::Booked(it) => {
                if let Some(&place) = self.by_order.get(&it.id) {
                    let text = format!("In the book at {}, showing {}.", price(it.limit), it.shown);
                    self.tell(place, text, event);
                }
            }
            Event::TradeReviewed(instrument, trade, action) => {
                for side in Side::BOTH {
                    if let Some(&place) = self.by_trade.get(&(instrument, trade, side)) {
                        let text = format!("Trade {trade} {}{}.", story::review(action), self.by());
                        self.tell(place, text, event);
                    }
                }
            }
            _ => orders_in(event).for_each(|order| self.change(order, event)),
        }
    }

    fn change(&mut self, order: &OrderState, event: &Event) {
        let known = if let Event::Modified(it) = event { it.previous_id } else { order.id };
        let client = order.client_order_id.map(|code| (order.session, order.instrument, code));
        let place = match self.by_order.get(&known) {
            Some(place) => *place,
            None if self.starts.orders.contains(&known) => {
                let place = self.begin(order.session, order.instrument, order.side);
                self.stories[place].whole = matches!(event, Event::Accepted(_));
                self.stories[place].order_ids.push(known);
                self.by_order.insert(known, place);
                place
            }
            // Its id now means another order.
            None => {
                if let Some(client) = client {
                    self.by_client.remove(&client);
                }
                return;
            }
        };
        self.by_order.insert(order.id, place);
        self.by_client.extend(client.map(|client| (client, place)));
        if let Event::Trade(it) = event {
            self.by_trade.insert((order.instrument, it.id, order.side), place);
        }
        let story = &mut self.stories[place];
        story.order_ids.push(order.id);
        story.order_ids.dedup();
        story.client_order_ids.extend(order.client_order_id);
        story.client_order_ids.dedup();
        (story.status, story.open, story.executed) = match event {
            Event::Cancelled(_) => (Status::Cancelled, 0, order.executed),
            _ if order.open == 0 => (Status::Filled, 0, order.executed),
            _ => (Status::Live, order.open, order.executed),
        };
        self.tell(place, self.describe(order, event), event);
    }

    fn describe(&self, order: &OrderState, event: &Event) -> String {
        let (id, open, by) = (order.id, order.open, self.by());
        let terms = |limit| match &self.command {
            Some(Command::Enter(it)) => story::terms(&it.terms, order.client_order_id),
            Some(Command::Modify(it)) => story::terms(&it.terms, order.client_order_id),
            _ => format!("{open} at {}", price(limit)),
        };
        match event {
            Event::Accepted(it) => {
                let kind = if order.quote { "quote side" } else { "order" };
                format!("Accepted as {kind} {id}{by}: {}.", terms(it.limit))
            }
            Event::Modified(it) => {
                let time = if it.kept_time { "kept" } else { "lost" };
                let number = if it.previous_id == id {
                    String::new()
                } else {
                    format!(", and is now order {id}")
                };
                format!("Modified{by}: {}. It {time} its time priority{number}.", terms(it.limit))
            }
            Event::Trade(it) => {
                let other = it.order(order.side.opposite());
                let (member, occasion) =
                    (self.names.owner(other.session).0, story::occasion(it.kind));
                let (quantity, price, trade, other) = (it.quantity, it.price, it.id, other.id);
                format!(
                    "Traded {quantity} at {price} {occasion}, as trade {trade} with order {other} of {member}. {open} left."
                )
            }
            Event::Cancelled(it) => {
                use uncross_core::CancelReason::{
                    Member, MemberStopped, Supervision, TradingStopped,
                };
                let asked =
                    matches!(it.reason, Member | MemberStopped | Supervision | TradingStopped);
                let by = if asked { by.as_str() } else { "" };
                format!("Cancelled with {open} left{by}: {}.", story::cause(it.reason))
            }
            Event::Triggered(it) => format!("Triggered, to enter at {}.", price(it.limit)),
            Event::StopMoved(_, stop) => format!("Its stop moved to {stop}."),
            _ => "Left the book until a phase that it is meant for.".to_owned(),
        }
    }

    fn refusal(&mut self, reject: Reject) {
        let find = |session, instrument, order| match order {
            OrderRef::Order(id) => self.by_order.get(&id).copied(),
            OrderRef::Client(code) => self.by_client.get(&(session, instrument, code)).copied(),
        };
        let (place, what) = match &self.command {
            Some(Command::Enter(it)) if self.starts.refusals.contains(&self.sequence) => {
                let it = *it;
                let place = self.begin(it.origin.session, it.instrument, it.side);
                self.stories[place].client_order_ids.extend(it.client_order_id);
                (
                    Some(place),
                    format!("An order for {}", story::terms(&it.terms, it.client_order_id)),
                )
            }
            Some(Command::Modify(it)) => {
                let what = format!("A change to {}", story::terms(&it.terms, it.client_order_id));
                (find(it.origin.session, it.instrument, it.order), what)
            }
            Some(Command::Cancel(it)) => {
                (find(it.owner, it.instrument, it.order), "A cancellation".into())
            }
            Some(Command::Supervise(it)) if let Action::CancelOrder(id) = it.action => {
                (self.by_order.get(&id).copied(), "A cancellation".into())
            }
            _ => return,
        };
        if let Some(place) = place {
            let text = format!("{what}{} was refused: {reject}.", self.by());
            self.tell(place, text, &Event::Rejected(reject));
        }
    }

    /// Who sent the present command, as words to follow a verb.
    fn by(&self) -> String {
        match &self.command {
            // Quoted, so that nobody's text can pass for a step or steer a terminal.
            Some(Command::Supervise(it)) => format!(" by supervisor {:?} ({:?})", it.by, it.reason),
            Some(command) if let Some(origin) = command.origin() => {
                let session = self.names.owner(origin.session).1;
                format!(" by user {} of session {session}", origin.user)
            }
            _ => String::new(),
        }
    }

    /// Adds a story, of a refused order until an event says otherwise.
    fn begin(&mut self, session: SessionId, instrument: InstrumentId, side: Side) -> usize {
        let (member, session) = self.names.owner(session);
        self.stories.push(Story {
            order_ids: Vec::new(),
            client_order_ids: Vec::new(),
            partition: self.partition,
            symbol: self.names.symbol(instrument).to_owned(),
            member: member.to_owned(),
            session,
            side,
            status: Status::Rejected,
            executed: 0,
            open: 0,
            whole: true,
            steps: Vec::new(),
        });
        self.stories.len() - 1
    }

    fn tell(&mut self, place: usize, text: String, event: &Event) {
        let (sequence, time_ns, command) = (self.sequence, self.time_ns, self.command.clone());
        let time = self.zone.text(time_ns);
        self.stories[place].steps.push(Step {
            sequence,
            time,
            time_ns,
            text,
            event: *event,
            command,
        });
    }
}
