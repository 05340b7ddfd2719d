//! An engine with its publisher, on a clock that the test moves.

use std::time::Duration;

use jiff::civil::date;
use uncross_core::*;
use uncross_feed::wire::{Datagram, Message};
use uncross_feed::{Channel, History, Listener, PublicMarket, Publisher, Settings};

pub(crate) const ID: InstrumentId = InstrumentId(0);
pub(crate) const MILLISECOND_NS: u64 = 1_000_000;

pub(crate) type Sent = Vec<(Channel, Vec<u8>)>;

pub(crate) struct Rig {
    pub engine: Engine,
    pub publisher: Publisher,
    pub settings: Settings,
    history: History,
    pub now_ns: u64,
    /// What has left, until a test takes it.
    pub sent: Sent,
    /// The session that orders come from.
    pub session: SessionId,
}

pub(crate) fn limit(quantity: u64, price: i32) -> Terms {
    Terms::new(quantity, Some(Price::whole(price)))
}

pub(crate) fn of_kind(kind: OrderKind, mut terms: Terms) -> Terms {
    terms.kind = kind;
    terms
}

pub(crate) fn iceberg(peak: u64, terms: Terms) -> Terms {
    of_kind(OrderKind::Iceberg { peak, peak_range: None }, terms)
}

pub(crate) fn share(profile: Profile) -> Instrument {
    Instrument::new(1, profile, TickTable::fixed(Price::whole(1)).unwrap(), Price::whole(100))
}

impl Rig {
    /// With no reference data. Heartbeats and snapshots come every 10 ms.
    pub(crate) fn empty(capacity: Capacity, single_orders: bool) -> Rig {
        let (engine, mut settings) = (Engine::new(capacity, 0).unwrap(), Settings::default());
        settings.single_orders = single_orders;
        settings.heartbeat = Duration::from_millis(10);
        settings.snapshot_pause = Duration::from_millis(10);
        let (history, sent, session) = Default::default();
        let market = PublicMarket::new(&engine, History::default(), capacity.orders as usize);
        let publisher = Publisher::new(vec![market], settings, 0);
        Rig { engine, publisher, settings, history, now_ns: 0, sent, session }
    }

    /// One instrument in pre-trading, and two members with a session each.
    pub(crate) fn listing(instrument: Instrument, single_orders: bool) -> Rig {
        let mut capacity = Capacity::new(10_000, 6, 2);
        capacity.window_ticks = Some(512);
        let mut rig = Rig::empty(capacity, single_orders);
        for id in 0..2 {
            rig.run(Command::DefineMember(MemberId(id), Member::default()));
            rig.run(Command::DefineSession(SessionId(id), Session::new(MemberId(id), id + 1)));
        }
        rig.run(Command::DefineInstrument(ID, Box::new(instrument)));
        rig.run(Command::StartDay(ID, TradingDay::new(date(2027, 1, 4), date(2027, 1, 5), 0, 0)));
        rig
    }

    pub(crate) fn new(profile: Profile, phase: Phase) -> Rig {
        let mut rig = Rig::listing(share(profile), true);
        rig.schedule(phase);
        rig
    }

    /// Applies a command. Between its events it polls whenever `polls` says so.
    pub(crate) fn apply(
        &mut self,
        time_ns: u64,
        command: &Command,
        mut polls: impl FnMut() -> bool,
    ) -> Vec<Event> {
        let mut events = Vec::new();
        self.engine.apply(time_ns, command, &mut events);
        self.publisher.begin(0, time_ns, command);
        for event in &events {
            self.history.observe(event);
            self.publisher.event(0, event);
            if polls() {
                self.poll();
            }
        }
        self.publisher.end(0);
        events
    }

    /// Applies a command that must be taken, and sends what comes of it.
    #[track_caller]
    pub(crate) fn run(&mut self, command: Command) -> Vec<Event> {
        let events = self.apply(self.now_ns, &command, || false);
        assert!(!matches!(events[..], [Event::Rejected(_)]), "{command:?}: {events:?}");
        self.poll();
        events
    }

    #[track_caller]
    pub(crate) fn schedule(&mut self, phase: Phase) {
        self.run(Command::Schedule(ID, phase));
    }

    #[track_caller]
    pub(crate) fn supervise(&mut self, action: Action) {
        self.run(Command::Supervise(Box::new(action.into())));
    }

    #[track_caller]
    pub(crate) fn enter(&mut self, side: Side, terms: Terms) -> OrderId {
        match self.run(Command::Enter(NewOrder::new(self.session.into(), ID, side, terms)))[0] {
            Event::Accepted(accepted) => accepted.order.id,
            other => panic!("{other:?}"),
        }
    }

    #[track_caller]
    pub(crate) fn modify(&mut self, id: OrderId, side: Side, terms: Terms) {
        let order = OrderRef::Order(id);
        self.run(Command::Modify(ModifyOrder::new(self.session.into(), ID, order, side, terms)));
    }

    pub(crate) fn cancellation(&self, id: OrderId) -> Command {
        Command::Cancel(CancelOrder::new(self.session.into(), ID, OrderRef::Order(id)))
    }

    /// Polls once, and lets a millisecond pass.
    pub(crate) fn poll(&mut self) -> bool {
        let mut keep = |channel, bytes: &[u8]| self.sent.push((channel, bytes.to_vec()));
        let busy = self.publisher.poll(self.now_ns, &mut keep);
        self.now_ns += MILLISECOND_NS;
        busy
    }

    pub(crate) fn market(&self) -> PublicMarket {
        PublicMarket::new(&self.engine, self.history.clone(), 0)
    }

    /// A new publisher, as after a recovery.
    pub(crate) fn restart(&mut self) {
        self.publisher = Publisher::new(vec![self.market()], self.settings, self.now_ns);
    }

    /// Gives a listener all that has left, on one service.
    pub(crate) fn deliver(&mut self, listener: &mut Listener) {
        for (channel, bytes) in self.sent.drain(..) {
            listener.receive(channel, &bytes, self.now_ns).unwrap();
        }
        listener.tick(self.now_ns);
    }

    /// Lets time pass, for a listener that loses nothing.
    pub(crate) fn idle(&mut self, milliseconds: u64, listener: &mut Listener) {
        for _ in 0..milliseconds {
            self.poll();
            self.deliver(listener);
        }
    }
}

/// The messages of one channel, without heartbeats.
pub(crate) fn messages(sent: &Sent, of: Channel) -> impl Iterator<Item = Message<'_>> {
    let datagrams = sent.iter().filter(move |(channel, _)| *channel == of);
    let all = datagrams.flat_map(|(_, bytes)| Datagram::parse(bytes).unwrap().messages());
    all.filter(|message| !matches!(message, Message::Heartbeat(_)))
}
