//! A gateway in front of a real engine, with a journal and a store in memory.

use std::sync::LazyLock;

use jiff::civil::date;
use uncross_core::{
    Capacity, Command, Engine, Event, Instrument, InstrumentId, Member, MemberId, NewOrder, Phase,
    Price, Profile, Session, SessionId, Side, Terms, TickTable, TradingDay,
};
use uncross_fix::{Acceptor, Dictionary, Directory, Entry, Gateway, Login, Memory, Message, Turn};
use uncross_guard::Throttle;

use crate::peer::{SECOND_NS, START_NS, expect, framed, messages};

pub(crate) static DICTIONARY: LazyLock<Dictionary> = LazyLock::new(Dictionary::venue);

/// The first member's FIX session and drop copy. Each is also the index of its connection.
pub(crate) const TRADER: usize = 0;
pub(crate) const COPY: usize = 1;
/// The first member's ETI session, and the second member's.
pub(crate) const OWN_ETI: SessionId = SessionId(2);
pub(crate) const OTHER: SessionId = SessionId(3);
pub(crate) const TEST: InstrumentId = InstrumentId(0);

pub(crate) struct Rig {
    pub gateway: Gateway<Vec<Entry>>,
    pub engine: Engine,
    pub journal: Vec<(Command, Vec<Event>)>,
    pub now_ns: u64,
    /// The next MsgSeqNum of each FIX session.
    pub numbers: [u32; 2],
    pub throttle: Throttle,
    /// What a restart resumes from.
    pub memory: Option<Memory>,
}

fn gateway(
    engine: &Engine,
    store: Vec<Entry>,
    throttle: &Throttle,
    memory: Option<Memory>,
) -> Gateway<Vec<Entry>> {
    let instruments = vec![engine.instruments().map(|(_, it)| it.clone()).collect()];
    let directory = Directory::new(instruments, engine.sessions().map(|(_, it)| *it).collect());
    let mut logins = [0, 1].map(|session| Login::new(SessionId(session), vec![7, 8]));
    (logins[COPY].drop_copy, logins[TRADER].throttle) = (true, throttle.clone());
    let acceptor = Acceptor::new("UNCROSS", DICTIONARY.clone(), 10 * SECOND_NS, store.clone());
    let mut gateway = Gateway::new(acceptor, directory, logins.into(), 0);
    memory.into_iter().for_each(|memory| gateway.resume(memory));
    (0..).zip(store).for_each(|(place, entry)| gateway.restore(place, entry));
    gateway
}

impl Rig {
    /// TEST trades continuously around 100, and both FIX sessions are logged on.
    pub(crate) fn new(profile: Profile) -> Rig {
        let ticks = TickTable::fixed(Price::from_raw(1_000_000)).unwrap();
        let mut listed = Instrument::new(1, profile, ticks, Price::whole(100));
        listed.symbol.push_str("TEST");
        listed.isin.push_str("XX0000000010");
        listed.currency.push_str("EUR");
        listed.market_makers.push(MemberId(0));
        let members = (0..2).map(|id| Command::DefineMember(MemberId(id), Member::default()));
        let session = |id| Session::new(MemberId(id / 3), 101 + id);
        let sessions = (0..4).map(|id| Command::DefineSession(SessionId(id), session(id)));
        let day = TradingDay::new(date(2027, 1, 15), date(2027, 1, 18), START_NS, 1);
        let start = [
            Command::DefineInstrument(TEST, listed.into()),
            Command::StartDay(TEST, day),
            Command::Schedule(TEST, Phase::Continuous),
        ];
        let (mut engine, mut journal) =
            (Engine::new(Capacity::new(1000, 1, 4), 0).unwrap(), Vec::new());
        for command in members.chain(sessions).chain(start) {
            let mut events = Vec::new();
            engine.apply(START_NS, &command, &mut events);
            journal.push((command, events));
        }
        let (gateway, throttle) =
            (gateway(&engine, Vec::new(), &Throttle::default(), None), Throttle::default());
        let mut rig = Rig {
            gateway,
            engine,
            journal,
            now_ns: START_NS,
            numbers: [1; 2],
            throttle,
            memory: None,
        };
        rig.restart(Vec::new());
        for session in [TRADER, COPY] {
            expect(&rig.log_on(session), &["35=A|34=1"]);
        }
        rig
    }

    /// What the store holds after a checkpoint.
    pub(crate) fn stored(&mut self) -> Vec<Entry> {
        self.gateway.checkpoint();
        self.gateway.acceptor().store().clone()
    }

    /// A new gateway recovers from this store and from the journal.
    pub(crate) fn restart(&mut self, store: Vec<Entry>) {
        self.gateway = gateway(&self.engine, store, &self.throttle, self.memory.clone());
        let first = self.memory.as_ref().map_or(0, |memory| memory.position(0).0 as usize);
        (first..self.journal.len()).for_each(|place| self.show(place));
        self.gateway.recovered(self.now_ns);
        let mut history = uncross_feed::History::default();
        self.journal.iter().flat_map(|it| &it.1).for_each(|event| history.observe(event));
        self.gateway.open_market(0, &self.engine, history);
        [TRADER, COPY].into_iter().for_each(|it| self.gateway.acceptor().open(it, self.now_ns));
    }

    pub(crate) fn log_on(&mut self, session: usize) -> Vec<Message> {
        self.gateway.acceptor().open(session, self.now_ns);
        self.ask(session, "35=A|98=0|108=30|554=secret")
    }

    /// Has the gateway read a message, whose commands then wait.
    pub(crate) fn send(&mut self, session: usize, text: &str) {
        let ids = [&(101 + session).to_string(), "UNCROSS"];
        let bytes = framed(ids, self.numbers[session], self.now_ns, text);
        self.numbers[session] += 1;
        self.feed(session, &bytes);
    }

    /// Gives how many bytes were used.
    pub(crate) fn feed(&mut self, connection: usize, bytes: &[u8]) -> usize {
        let mut used = 0;
        loop {
            let (more, turn) = self.gateway.read(connection, &bytes[used..], self.now_ns);
            used += more;
            match turn {
                Turn::Continue => {}
                Turn::CheckPassword(..) => {
                    self.gateway.authenticated(connection, Ok(()), self.now_ns)
                }
                Turn::Incomplete | Turn::Held => return used,
            }
        }
    }

    /// Sends a message, and gives all that the session then has to read.
    pub(crate) fn ask(&mut self, session: usize, text: &str) -> Vec<Message> {
        self.send(session, text);
        self.received(session)
    }

    /// Runs what waits. Each message that comes is checked against the dictionary.
    pub(crate) fn received(&mut self, session: usize) -> Vec<Message> {
        self.gateway.take_ended();
        self.gateway.take_commands().into_iter().for_each(|(_, command)| self.apply(command));
        self.now_ns += SECOND_NS / 50;
        self.gateway.settle(0, self.now_ns, |_| true);
        let received = messages(self.gateway.acceptor().output(session));
        for message in &received {
            assert_eq!(DICTIONARY.check(message), Ok(()), "{message:?}");
        }
        received
    }

    pub(crate) fn apply(&mut self, command: Command) {
        self.journal_only(command);
        self.show(self.journal.len() - 1);
    }

    /// The gateway does not see this before a restart.
    pub(crate) fn journal_only(&mut self, command: Command) {
        let mut events = Vec::new();
        self.engine.apply(self.now_ns, &command, &mut events);
        self.journal.push((command, events));
    }

    fn show(&mut self, place: usize) {
        let (command, events) = &self.journal[place];
        self.gateway.settle(0, self.now_ns, |_| false);
        self.gateway.command(0, place as u64 + 1, self.now_ns, command);
        events.iter().for_each(|event| self.gateway.event(0, event, self.now_ns));
    }
}

/// An order that does not come over FIX.
pub(crate) fn limit(session: SessionId, side: Side, quantity: u64, price: i32) -> Command {
    let terms = Terms::new(quantity, Some(Price::whole(price)));
    Command::Enter(NewOrder::new(session.into(), TEST, side, terms))
}

/// A NewOrderSingle that buys TEST.
pub(crate) fn buy(id: &str, quantity: u64, price: i32) -> String {
    format!("35=D|11={id}|55=TEST|54=1|60=<NOW>|38={quantity}|40=2|44={price}")
}

pub(crate) fn replace(id: &str, original: &str, quantity: u64, price: i32) -> String {
    buy(id, quantity, price).replace("35=D", &format!("35=G|41={original}"))
}

pub(crate) fn cancel(id: &str, original: &str) -> String {
    format!("35=F|11={id}|41={original}|55=TEST|54=1|60=<NOW>")
}
