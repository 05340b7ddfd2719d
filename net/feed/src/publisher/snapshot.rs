//! The snapshot channel. It sends each product as listeners knew it at one moment, in slices, while
//! trading goes on.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};

use uncross_core::InstrumentId;

use super::Partition;
use super::encode::{About, details};
use super::incremental::Product;
use super::packets::Packets;
use super::walk::Walk;
use crate::wire::values::fast_market_indicator;
use crate::wire::{InstrumentStateChange, Layout, ProductSummary, SnapshotOrder};
use crate::{Channel, Settings, Shown, Statistics, Transmit};

/// The time between two datagrams, and how many may leave together after a pause.
const PACE_NS: u64 = 125_000;
const BURST: u64 = 8;

/// All that the incremental channel has told of an instrument, but for its orders.
#[derive(Clone, Copy)]
pub(super) struct Heading {
    pub updated_ns: u64,
    pub orders: usize,
    pub book_open: bool,
    pub status: InstrumentStateChange,
    pub statistics: Statistics,
    pub shown: Shown,
}

impl Heading {
    pub(super) fn new(statistics: Statistics) -> Heading {
        let (status, shown) = (Layout::EMPTY, Shown::Nothing);
        Heading { updated_ns: 0, orders: 0, book_open: false, status, statistics, shown }
    }
}

/// An instrument's partition, and its id there.
type Listed = (usize, InstrumentId);

pub(super) struct Snapshots {
    settings: Settings,
    /// By product id: its place among the incremental channel's, and its instruments by security id.
    products: BTreeMap<u32, (usize, BTreeMap<u64, Listed>)>,
    out: Output,
    /// The last product of this cycle that was begun.
    product: Option<u32>,
    /// Whether that one is being sent.
    sending: bool,
    /// The last instrument that was begun, and the way through its book if that is open.
    instrument: Option<u64>,
    book: Option<(Listed, About, Walk)>,
    due_ns: u64,
}

struct Output {
    packets: Packets,
    product: (u32, u8),
    sequence: u32,
    /// How many datagrams this slice has filled.
    filled: usize,
}

impl Output {
    fn write<M: Layout>(&mut self, message: &M) {
        if !self.packets.has_room(size_of::<M>()) {
            self.packets.close(false);
            self.packets.open(self.product.0, self.product.1);
            self.filled += 1;
        }
        self.packets.push(message, Some(self.sequence));
        self.sequence += 1;
    }
}

impl Snapshots {
    pub(super) fn new(settings: Settings) -> Snapshots {
        let packets = Packets::new(Channel::Snapshot);
        Snapshots {
            settings,
            products: BTreeMap::new(),
            out: Output { packets, product: (0, 0), sequence: 0, filled: 0 },
            product: None,
            sending: false,
            instrument: None,
            book: None,
            due_ns: 0,
        }
    }

    pub(super) fn add(&mut self, (id, place): (u32, usize), security_id: u64, listed: Listed) {
        self.products.entry(id).or_insert((place, BTreeMap::new())).1.insert(security_id, listed);
    }

    pub(super) fn in_cycle(&self) -> bool {
        self.product.is_some()
    }

    /// Sends what is due. The incremental channel must have sent all that it has: if the books
    /// change fast, this keeps up with the datagrams that it just `sent`.
    #[inline]
    pub(super) fn poll(
        &mut self,
        now_ns: u64,
        (partitions, products): (&mut [Partition], &[Product]),
        sent: usize,
        to: &mut impl Transmit,
    ) {
        let behind =
            self.sending && partitions.iter().any(|it| it.market.frozen.has_many_changes());
        let hurried = if behind { sent } else { 0 };
        if now_ns >= self.due_ns || hurried > 0 {
            let paced = now_ns.checked_sub(self.due_ns).map_or(0, |late| late / PACE_NS + 1);
            self.due_ns = now_ns.saturating_add(PACE_NS);
            self.slice(now_ns, hurried + paced.min(BURST) as usize, partitions, products);
            self.out.packets.send(now_ns, to);
        }
    }

    #[cold]
    fn slice(
        &mut self,
        now_ns: u64,
        datagrams: usize,
        partitions: &mut [Partition],
        products: &[Product],
    ) {
        self.out.filled = 0;
        while self.out.filled < datagrams {
            if self.sending {
                self.step(partitions);
                continue;
            }
            let from = self.product.map_or(Unbounded, Excluded);
            match self.products.range((from, Unbounded)).next().map(|(_, it)| &products[it.0]) {
                // Until its books are back, listeners know less than the venue.
                Some(product) if product.reappearing > 0 => return,
                Some(product) => self.begin_product(product, partitions),
                None => {
                    let pause_ns = super::nanoseconds(self.settings.snapshot_pause);
                    self.due_ns = now_ns.saturating_add(pause_ns);
                    return (self.product, self.out.sequence) = (None, 0);
                }
            }
        }
    }

    fn begin_product(&mut self, product: &Product, partitions: &mut [Partition]) {
        partitions.iter_mut().for_each(|partition| partition.market.frozen.begin(product.id));
        (self.product, self.sending, self.instrument) = (Some(product.id), true, None);
        self.out.product = (product.id, product.partition);
        let session = product.session().map_or(Layout::EMPTY, |session| session.encode(0));
        self.out.write(&ProductSummary {
            last_msg_seq_num_processed: product.sequence.into(),
            trading_session_id: session.trading_session_id,
            trading_session_sub_id: session.trading_session_sub_id,
            trad_ses_status: session.trad_ses_status,
            fast_market_indicator: fast_market_indicator::NO.into(),
            ..Layout::EMPTY
        });
    }

    /// Writes the next order or level, or starts the next instrument, or ends the product.
    fn step(&mut self, partitions: &mut [Partition]) {
        let out = &mut self.out;
        if let Some(((partition, id), about, walk)) = &mut self.book {
            let market = &partitions[*partition].market;
            match walk.next(|side, passed| market.frozen_after(*id, side, passed)) {
                Some((side, order)) if self.settings.single_orders => {
                    let order_details = details(order.order(side));
                    return out.write(&SnapshotOrder { order_details, ..Layout::EMPTY });
                }
                Some((side, level)) => return out.write(&about.level(side, level.level(side))),
                None => self.book = None,
            }
        }
        let from = self.instrument.map_or(Unbounded, Excluded);
        let mut later = self.products[&out.product.0].1.range((from, Unbounded));
        let Some((&security_id, &(partition, id))) = later.next() else {
            partitions.iter_mut().for_each(|partition| partition.market.frozen.end());
            self.sending = false;
            return out.packets.close(true);
        };
        self.instrument = Some(security_id);
        let Partition { market, told, .. } = &mut partitions[partition];
        market.frozen.security_id_min = security_id;
        let Some(heading) = told[id.0 as usize].freeze(market.frozen.round) else { return };
        let about = About::new(security_id, heading.updated_ns);
        self.book = heading.book_open.then_some(((partition, id), about, Walk::default()));
        out.write(&about.instrument(heading));
        match heading.shown {
            Shown::Indicative(indicative) => out.write(&about.clearing_price(indicative)),
            Shown::Best(sides) => out.write(&about.best(sides)),
            Shown::AtClose(sides) => out.write(&about.top(sides.map(Some))),
            Shown::Nothing | Shown::Depth => {}
        }
    }
}
