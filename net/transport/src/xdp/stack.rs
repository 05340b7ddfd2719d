//! TCP in user space: between frames and the table's connections.
//!
//! A poll visits only the flows that a segment, the caller or a timer has touched.

use std::collections::{HashMap, VecDeque};
use std::hash::BuildHasher;
use std::net::SocketAddrV4;
use std::time::Duration;

use smoltcp::socket::tcp::State as Tcp;
use smoltcp::time::Instant;

use super::flow::{Flow, real_time, stack_time};
use super::frame::{Local, Segment, Wire};
use crate::connection::{State, Turn};
use crate::table::Table;
use crate::{CLOSE_TIMEOUT, Shortage};

/// Flows beyond the connections', so that newcomers can be greeted while every slot is taken.
const SPARE_FLOWS: usize = 64;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(5);
/// The least time between two looks at the timers.
const TIMER_TICK: Duration = Duration::from_micros(250);

pub(super) struct Stack {
    pub(super) local: Local,
    flows: Box<[Flow]>,
    /// Is always closed, and so resets the peers that have no flow.
    nobody: Flow,
    /// It has room for twice the flows, so it never grows. Its hash has a secret key.
    by_peer: HashMap<SocketAddrV4, usize>,
    by_slot: Box<[Option<usize>]>,
    free: Vec<usize>,
    /// The flows in use that have no slot, oldest first.
    newcomers: VecDeque<usize>,
    /// The flows that may have something to send.
    touched: Vec<usize>,
    /// The flows that may have something due, none of it before `timers_due`.
    timed: Vec<usize>,
    timers_due: Option<Instant>,
    started: std::time::Instant,
    #[cfg(test)]
    pub(super) stopped_at: Option<Instant>,
}

impl Stack {
    pub(super) fn new(local: Local, connections_max: usize, wire: &mut impl Wire) -> Stack {
        let count = connections_max + SPARE_FLOWS;
        Stack {
            flows: (0..count).map(|_| Flow::new(&local, wire)).collect(),
            nobody: Flow::new(&local, wire),
            local,
            by_peer: HashMap::with_capacity(2 * count + 2),
            by_slot: vec![None; connections_max].into(),
            free: (0..count).rev().collect(),
            newcomers: VecDeque::with_capacity(count),
            touched: Vec::with_capacity(count),
            timed: Vec::with_capacity(count),
            timers_due: None,
            started: std::time::Instant::now(),
            #[cfg(test)]
            stopped_at: None,
        }
    }

    #[inline]
    pub(super) fn now(&self) -> Instant {
        #[cfg(test)]
        if let Some(time) = self.stopped_at {
            return time;
        }
        Instant::ZERO + stack_time(self.started.elapsed())
    }

    pub(super) fn peer(&self, slot: usize) -> Option<SocketAddrV4> {
        Some(self.flows[self.by_slot[slot]?].peer)
    }

    /// Takes in a frame that has arrived.
    #[inline]
    pub(super) fn take(
        &mut self,
        frame: &[u8],
        table: &mut Table,
        wire: &mut impl Wire,
        now: Instant,
    ) {
        let Some(segment) = Segment::parse(frame, self.local.address) else { return };
        let number = match self.by_peer.get(&segment.peer) {
            _ if !segment.intact && segment.opens => return table.refusing(Shortage::Checksum),
            _ if !segment.intact => return,
            Some(&number) => number,
            None if segment.opens => self.greet(&segment, table, wire, now),
            None => return self.nobody.take(&segment, &self.local, wire, now),
        };
        let flow = &mut self.flows[number];
        flow.take(&segment, &self.local, wire, now);
        if flow.slot.is_none() && flow.socket().may_send() {
            self.admit(number, table);
        }
        if let Some(slot) = self.flows[number].slot {
            table.queue_receive(slot);
            if table.connections[slot].unsent() > 0 {
                table.queue_send(slot);
            }
        }
        self.touch(number);
    }

    /// With no flow free, the newcomer that has waited longest loses its own.
    #[cold]
    fn greet(
        &mut self,
        first: &Segment,
        table: &mut Table,
        wire: &mut impl Wire,
        now: Instant,
    ) -> usize {
        if self.free.is_empty() {
            self.release(self.newcomers[0], table);
        }
        let number = self.free.pop().expect("there are more flows than slots");
        let secret = self.by_peer.hasher().hash_one((first.peer, now.total_micros()));
        self.flows[number].listen(first, &self.local, wire, secret);
        self.flows[number].deadline = Some(now + stack_time(HANDSHAKE_TIMEOUT));
        self.by_peer.insert(first.peer, number);
        self.newcomers.push_back(number);
        number
    }

    #[cold]
    fn admit(&mut self, number: usize, table: &mut Table) {
        let flow = &mut self.flows[number];
        let Some(slot) = table.admit_bypassed() else { return flow.socket().close() };
        (flow.slot, flow.deadline, self.by_slot[slot]) = (Some(slot), None, Some(number));
        self.newcomers.retain(|&other| other != number);
    }

    /// Forgets a flow, and says nothing to its peer.
    #[cold]
    fn release(&mut self, number: usize, table: &mut Table) {
        let flow = &mut self.flows[number];
        (flow.deadline, flow.due) = (None, None);
        if let Some(slot) = flow.slot.take() {
            (self.by_slot[slot], table.connections[slot].bypassed) = (None, false);
        } else if let Some(place) = self.newcomers.iter().position(|&other| other == number) {
            self.newcomers.remove(place);
        }
        self.by_peer.remove(&flow.peer);
        self.free.push(number);
    }

    #[inline]
    fn touch(&mut self, number: usize) {
        if !std::mem::replace(&mut self.flows[number].touched, true) {
            self.touched.push(number);
        }
    }

    /// Moves input to the inboxes.
    #[inline]
    pub(super) fn receive(&mut self, table: &mut Table) {
        for _ in 0..table.to_receive.len() {
            let Some(slot) = table.to_receive.pop_front() else { break };
            let connection = &mut table.connections[slot];
            connection.receive = Turn::Idle;
            let Some(room) = connection.input_room() else { continue };
            let socket = self.by_slot[slot].map(|number| (number, self.flows[number].socket()));
            let Some((number, socket)) = socket.filter(|(_, socket)| socket.may_recv()) else {
                // SAFETY: it claims no bytes.
                unsafe { table.received(slot, Ok(0)) };
                continue;
            };
            let copied = socket.recv(|input| {
                let bytes = input.len().min(room.len());
                room[..bytes].write_copy_of_slice(&input[..bytes]);
                (bytes, bytes)
            });
            if let Ok(bytes @ 1..) = copied {
                let more = socket.can_recv() || !socket.may_recv();
                // SAFETY: that many were just copied into the connection's room.
                unsafe { table.received(slot, Ok(bytes)) };
                if more {
                    table.queue_receive(slot);
                }
                // Its window has widened.
                self.touch(number);
            }
        }
    }

    /// Writes the outboxes, and whatever else is due, to the wire.
    #[inline]
    pub(super) fn send(&mut self, table: &mut Table, wire: &mut impl Wire) {
        while let Some(slot) = table.to_send.pop_front() {
            self.take_output(slot, table);
        }
        if self.touched.is_empty() && table.closing.is_empty() {
            return;
        }
        let now = self.now();
        for place in 0..table.closing.len() {
            self.continue_closing(table.closing[place], table, now);
        }
        for place in 0..self.touched.len() {
            self.serve(self.touched[place], table, wire, now);
        }
        self.touched.clear();
    }

    /// What the flow has no room for waits until the peer acknowledges something.
    #[inline]
    fn take_output(&mut self, slot: usize, table: &mut Table) {
        let connection = &mut table.connections[slot];
        connection.send = Turn::Idle;
        while let Some(output) = connection.output() {
            let taken = self.by_slot[slot].and_then(|number| {
                Some((number, self.flows[number].socket().send_slice(output).ok()?))
            });
            match taken {
                Some((_, 0)) => break,
                Some((number, bytes)) => {
                    connection.emptied(bytes);
                    self.touch(number);
                }
                None => connection.output_ended = true,
            }
        }
    }

    #[cold]
    fn continue_closing(&mut self, slot: usize, table: &Table, now: Instant) {
        let Some(number) = self.by_slot[slot] else { return };
        let (connection, flow) = (&table.connections[slot], &mut self.flows[number]);
        let before = (flow.socket().state(), flow.deadline);
        if connection.aborted {
            flow.deadline = Some(now);
        } else if connection.unsent() == 0 {
            flow.socket().close();
        }
        flow.deadline.get_or_insert(now + stack_time(CLOSE_TIMEOUT));
        if (flow.socket().state(), flow.deadline) != before {
            self.touch(number);
        }
    }

    #[inline]
    fn serve(&mut self, number: usize, table: &mut Table, wire: &mut impl Wire, now: Instant) {
        let flow = &mut self.flows[number];
        flow.touched = false;
        let open = flow.slot.is_some_and(|slot| table.connections[slot].state == State::Open);
        if open {
            flow.send(&self.local, wire, now);
        } else if flow.deadline.is_none() {
            // It was released after it was touched.
            return;
        } else if Self::wind_down(flow, (&self.local, wire), table, now) {
            if let Some(slot) = flow.slot {
                table.connections[slot].end();
            }
            return self.release(number, table);
        }
        if let Some(due) = flow.due {
            self.timers_due = Some(self.timers_due.map_or(due, |earliest| earliest.min(due)));
            if !std::mem::replace(&mut flow.timed, true) {
                self.timed.push(number);
            }
        }
    }

    /// Serves a flow that is not an open connection. Says whether it has ended.
    #[cold]
    fn wind_down(
        flow: &mut Flow,
        (local, wire): (&Local, &mut impl Wire),
        table: &Table,
        now: Instant,
    ) -> bool {
        let overdue = flow.deadline.is_some_and(|deadline| deadline <= now);
        let aborted = flow.slot.is_some_and(|slot| table.connections[slot].aborted);
        // A peer that has acknowledged everything is left to read it.
        if overdue && (aborted || flow.socket().state() != Tcp::FinWait2) {
            flow.socket().abort();
        }
        if flow.socket().state() == Tcp::TimeWait {
            // Its last ACK must not wait, as the flow ends now.
            flow.send(local, wire, now + stack_time(Duration::from_millis(2)));
        } else {
            flow.send(local, wire, now);
        }
        overdue || !flow.socket().is_active()
    }

    /// Touches the flows whose timers have run out. With no timer set, it reads no clock.
    #[inline]
    pub(super) fn watch_timers(&mut self) {
        let Some(now) = self.timers_due.and_then(|due| Some(self.now()).filter(|now| *now >= due))
        else {
            return;
        };
        let mut earliest = None;
        self.timed.retain(|&number| {
            let flow = &mut self.flows[number];
            let later = flow.due.filter(|due| *due > now);
            if flow.due != later && !std::mem::replace(&mut flow.touched, true) {
                self.touched.push(number);
            }
            (flow.timed, earliest) = (later.is_some(), earliest.into_iter().chain(later).min());
            flow.timed
        });
        self.timers_due = earliest.map(|due| due.max(now + stack_time(TIMER_TICK)));
    }

    /// How much of `timeout` may be slept.
    pub(super) fn sleep_allowed(&self, timeout: Duration) -> Duration {
        let Some(due) = self.timers_due else { return timeout };
        timeout.min(real_time(due - due.min(self.now())))
    }

    /// Resets every connection.
    pub(super) fn stop(&mut self, wire: &mut impl Wire) {
        let now = self.now();
        for &number in self.by_peer.values() {
            self.flows[number].socket().abort();
            self.flows[number].send(&self.local, wire, now);
        }
    }
}
