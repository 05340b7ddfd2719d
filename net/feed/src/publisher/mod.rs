//! From the public view of each partition to EOBI datagrams.

mod encode;
mod incremental;
mod output;
mod packets;
mod snapshot;
mod walk;

use std::collections::VecDeque;
use std::time::Duration;

use uncross_core::{Command, Event, InstrumentId, Phase};

use self::encode::About;
use self::incremental::Incremental;
use self::output::{Output, Told};
use self::snapshot::Snapshots;
use self::walk::Walk;
use crate::depth::Depth;
use crate::state::Session;
use crate::{Change, PublicMarket, Shown, View};

/// The most orders that reappear, and products that are looked at for a heartbeat, in one poll.
const REAPPEARING_MAX: usize = 256;
const HEARTBEATS_MAX: usize = 8;

/// One of the feed's two streams. Each goes out twice, as service A and service B.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    /// What happens, as it happens.
    Incremental,
    /// How everything stands, again and again.
    Snapshot,
}

/// Where datagrams leave.
pub trait Transmit {
    /// Sends one on both services of a channel. It must not block; what it cannot send is lost.
    fn transmit(&mut self, channel: Channel, datagram: &[u8]);
}

impl<F: FnMut(Channel, &[u8])> Transmit for F {
    fn transmit(&mut self, channel: Channel, datagram: &[u8]) {
        self(channel, datagram);
    }
}

/// What a feed tells, and how often.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// Whether it shows each order. If not, it shows each level (MKT-3).
    pub single_orders: bool,
    /// A product that is quiet for this long gets a heartbeat.
    pub heartbeat: Duration,
    /// The time from the end of one snapshot cycle to the next.
    pub snapshot_pause: Duration,
}

impl Default for Settings {
    fn default() -> Settings {
        let second = Duration::from_secs(1);
        Settings { single_orders: true, heartbeat: second, snapshot_pause: second }
    }
}

/// The venue's side of the feed. Give it each partition's commands and events once they are
/// durable, and [`poll`](Self::poll) it. It reads no clock, and sends only when polled.
pub struct Publisher {
    partitions: Vec<Partition>,
    /// The number of the first of those.
    first: u16,
    out: Output,
    snapshots: Snapshots,
    /// The books that are reappearing, by partition and instrument.
    reappearing: VecDeque<(usize, InstrumentId)>,
    /// The instruments that the last command's end has to tell of.
    changed: Vec<InstrumentId>,
    heartbeat_ns: u64,
    /// When the next round of heartbeats is due, and the next product in it.
    heartbeat_due: (u64, usize),
    /// How many datagrams have left since the last poll.
    sent: usize,
}

struct Partition {
    market: PublicMarket,
    /// By instrument.
    told: Vec<Told>,
    /// The present command's time, and the products that it has written to.
    time_ns: u64,
    written: Vec<usize>,
    /// Whether it is a definition, which may change the price range of an offer.
    defining: bool,
}

impl Publisher {
    /// Starts with sequence numbers of 1, and every instrument's state and book. `markets` is by
    /// partition.
    pub fn new(markets: Vec<PublicMarket>, settings: Settings, now_ns: u64) -> Publisher {
        Publisher::from_partition(0, markets, settings, now_ns)
    }

    /// The same where the datagrams name the first market `first`. The methods still count from 0.
    pub fn from_partition(
        first: u16,
        markets: Vec<PublicMarket>,
        settings: Settings,
        now_ns: u64,
    ) -> Publisher {
        let partition = |mut market: PublicMarket| {
            market.frozen.prepare(settings.single_orders);
            let (told, written) = Default::default();
            Partition { market, told, time_ns: now_ns, written, defining: false }
        };
        let mut publisher = Publisher {
            partitions: markets.into_iter().map(partition).collect(),
            out: Output {
                channel: Incremental::new(),
                single_orders: settings.single_orders,
                leaving: None,
                slice: REAPPEARING_MAX,
                stress_ends_ns: u64::MAX,
            },
            snapshots: Snapshots::new(settings),
            reappearing: VecDeque::new(),
            changed: Vec::new(),
            heartbeat_ns: nanoseconds(settings.heartbeat),
            heartbeat_due: (now_ns, 0),
            sent: 0,
            first,
        };
        for number in 0..publisher.partitions.len() {
            let market = &publisher.partitions[number].market;
            publisher.changed.clear();
            publisher
                .changed
                .extend((0..).map(InstrumentId).take_while(|id| market.view(*id).is_some()));
            publisher.finish(number);
        }
        publisher
    }

    /// A partition's command starts.
    #[inline]
    pub fn begin(&mut self, partition: u16, time_ns: u64, command: &Command) {
        let partition = &mut self.partitions[usize::from(partition)];
        partition.time_ns = time_ns;
        partition.defining = matches!(command, Command::DefineInstrument(..));
        partition.market.begin(command);
    }

    /// Takes that command's next event.
    #[inline]
    pub fn event(&mut self, partition: u16, event: &Event) {
        let number = usize::from(partition);
        let Some((id, change)) = self.partitions[number].market.event(event) else { return };
        if !matches!(change, Change::Added(_)) {
            self.out.settle();
        }
        let (out, (view, told, about)) = self.open(number, id);
        let product = told.product;
        if !matches!(change, Change::Added(_) | Change::Resized(..) | Change::Removed(_)) {
            told.heading.statistics = *view.statistics();
        }
        match change {
            Change::Added(order) | Change::Resized(order, _) | Change::Removed(order) => {
                out.order(view, told, about, order, (change, event));
            }
            Change::Traded(trade) => out.trade(view, told, about, &trade, event),
            Change::Reversed { id, trade, today } => {
                out.write(product, &about.reversal(id, trade, today.then(|| view.statistics())));
            }
            Change::PreviousClose(price) => out.write(product, &about.reference(price)),
            Change::Close(price) => out.write(product, &about.close(price)),
            Change::QuoteRequested => out.write(product, &about.quote_request()),
            Change::CrossRequested(quantity) => out.write(product, &about.cross_request(quantity)),
            Change::Phase | Change::Condition => self.announce(number, id),
        }
    }

    /// That command has ended.
    #[inline]
    pub fn end(&mut self, partition: u16) {
        self.out.settle();
        self.changed.clear();
        self.changed.extend(self.partitions[usize::from(partition)].market.end());
        self.finish(partition.into());
    }

    /// Sends all that it has been given, and does nothing else. It must still be polled.
    #[inline]
    pub fn send(&mut self, now_ns: u64, to: &mut impl Transmit) {
        self.out.settle();
        self.out.channel.close();
        self.sent += self.out.channel.packets.send(now_ns, to);
    }

    /// Sends all that it has been given, and does a bounded slice of its other work: reappearing
    /// books, heartbeats and snapshots. Says whether there is more to do at once.
    #[inline]
    pub fn poll(&mut self, now_ns: u64, to: &mut impl Transmit) -> bool {
        self.out.settle();
        while self.out.slice > 0
            && let Some((number, id)) = self.reappearing.pop_front()
        {
            let (view, told, about) = self.partitions[number].instrument(id);
            if !self.out.reappear(view, told, about) {
                self.reappearing.push_front((number, id));
            }
        }
        self.out.slice = REAPPEARING_MAX;
        if now_ns >= self.out.stress_ends_ns {
            self.end_stress(now_ns);
        }
        self.out.channel.close();
        if now_ns >= self.heartbeat_due.0 {
            self.heartbeats(now_ns);
        }
        let Incremental { packets, products, .. } = &mut self.out.channel;
        let sent = std::mem::take(&mut self.sent) + packets.send(now_ns, to);
        self.snapshots.poll(now_ns, (&mut self.partitions, products), sent, to);
        !self.reappearing.is_empty() || self.heartbeat_due.1 > 0
    }

    /// Whether a snapshot cycle is under way. It keeps its pace if it is polled every millisecond.
    pub fn is_in_snapshot(&self) -> bool {
        self.snapshots.in_cycle()
    }

    /// An instrument that the present command writes about.
    #[inline]
    fn open(
        &mut self,
        number: usize,
        id: InstrumentId,
    ) -> (&mut Output, (View<'_>, &mut Told, About)) {
        let partition = &mut self.partitions[number];
        let product = partition.told[id.0 as usize].product;
        if self.out.channel.begin(product) {
            partition.written.push(product);
        }
        let time_ns = partition.time_ns;
        let (view, told, about) = partition.instrument(id);
        let depth = view.depth().filter(|_| self.out.single_orders);
        told.heading.orders = depth.map_or(0, Depth::order_count);
        told.heading.updated_ns = time_ns;
        (&mut self.out, (view, told, about))
    }

    /// Tells what the changed instruments show now, and completes the command's datagrams.
    #[inline]
    fn finish(&mut self, number: usize) {
        for place in 0..self.changed.len() {
            let id = self.changed[place];
            if id.0 as usize == self.partitions[number].told.len() {
                self.add(number, id);
            } else if self.partitions[number].defining {
                self.announce(number, id);
            }
            let (out, (view, told, about)) = self.open(number, id);
            told.heading.shown = view.shown();
            match view.shown() {
                Shown::Indicative(price) => out.write(told.product, &about.clearing_price(price)),
                Shown::Best(sides) => out.write(told.product, &about.best(sides)),
                Shown::AtClose(sides) => out.write(told.product, &about.top(sides.map(Some))),
                Shown::Nothing | Shown::Depth => {}
            }
        }
        while let Some(product) = self.partitions[number].written.pop() {
            self.out.channel.end(product);
        }
    }

    #[cold]
    fn add(&mut self, number: usize, id: InstrumentId) {
        let Partition { market, told, .. } = &mut self.partitions[number];
        let view = market.view(id).expect("it is defined");
        let product = self.out.channel.product(view.product_id(), self.first + number as u16);
        told.push(Told::new(product, view, market.frozen.round));
        self.snapshots.add((view.product_id(), product), view.security_id(), (number, id));
        self.announce(number, id);
    }

    /// Tells an instrument's state, and closes or opens its book to view.
    #[cold]
    fn announce(&mut self, number: usize, id: InstrumentId) {
        let now_ns = self.partitions[number].time_ns;
        let (out, (view, told, about)) = self.open(number, id);
        let open = view.phase() == Phase::Continuous;
        let was_open = std::mem::replace(&mut told.heading.book_open, open);
        told.heading.shown = view.shown();
        if was_open && !open {
            out.channel.products[told.product].reappearing -= u32::from(told.walk.take().is_some());
            out.write(told.product, &about.mass_delete());
        }
        let session = Session::of(view).or(told.session).unwrap_or(Session::Closed);
        out.channel.count(told.product, told.session.replace(session), session, now_ns);
        out.state(view, told, now_ns);
        if open && !was_open {
            told.walk = Some(Walk::default());
            out.channel.products[told.product].reappearing += 1;
            if !out.reappear(view, told, about) {
                self.reappearing.push_back((number, id));
            }
        }
    }

    /// A stressed market ends with no event (MM-8).
    #[cold]
    fn end_stress(&mut self, now_ns: u64) {
        self.out.stress_ends_ns = u64::MAX;
        for partition in &mut self.partitions {
            for id in (0..partition.told.len() as u32).map(InstrumentId) {
                match partition.instrument(id) {
                    (_, Told { stressed: false, .. }, _) => {}
                    (view, told, _) if now_ns >= view.stressed_until_ns() => {
                        self.out.state(view, told, now_ns);
                    }
                    (view, ..) => self.out.note_stress(view),
                }
            }
        }
    }

    #[cold]
    fn heartbeats(&mut self, now_ns: u64) {
        let (first, count) = (self.heartbeat_due.1, self.out.channel.products.len());
        let end = count.min(first + HEARTBEATS_MAX);
        (first..end).for_each(|product| self.out.channel.heartbeat_if_quiet(product));
        self.heartbeat_due =
            if end < count { (now_ns, end) } else { (now_ns.saturating_add(self.heartbeat_ns), 0) };
    }
}

impl Partition {
    /// An instrument that something new may be told of.
    #[inline]
    fn instrument(&mut self, id: InstrumentId) -> (View<'_>, &mut Told, About) {
        let view = self.market.view(id).expect("it is defined");
        let told = &mut self.told[id.0 as usize];
        told.freeze(self.market.frozen.round);
        (view, told, About::new(view.security_id(), self.time_ns))
    }
}

fn nanoseconds(duration: Duration) -> u64 {
    u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX)
}
