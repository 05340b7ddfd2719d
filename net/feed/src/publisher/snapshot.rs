//! The snapshot channel. Its books are built from the incremental datagrams, so it can give away
//! nothing that those did not. While a product is being sent the books stand still, and the
//! datagrams wait: that is what lets a consistent snapshot go in slices.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};

use super::encode::{About, details};
use super::packets::Packets;
use super::walk::Walk;
use crate::book::Books;
use crate::depth::Depth;
use crate::wire::values::fast_market_indicator;
use crate::wire::{Datagram, Layout, ProductSummary, SnapshotOrder};
use crate::{Book, Channel, Settings, Shown, Statistics, Transmit};

/// The time between two datagrams, and how many may leave together after a pause.
const PACE_NS: u64 = 125_000;
const BURST: u64 = 8;
/// With more than this waiting, a snapshot keeps up with the incremental channel.
const UNREAD_BYTES_PACED: usize = 512 * 1024;

pub(super) struct Snapshots {
    settings: Settings,
    /// By product id, with the partition.
    products: BTreeMap<u32, (u8, Books)>,
    out: Output,
    /// The last product of this cycle that was begun.
    product: Option<u32>,
    /// Whether that one is being sent.
    sending: bool,
    instrument: Option<(u64, Walk)>,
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
            due_ns: 0,
        }
    }

    /// Adds an instrument, with the part of its day that came before this start.
    pub(super) fn add(&mut self, (id, partition): (u32, u8), security_id: u64, day: Statistics) {
        let (_, product) = self.products.entry(id).or_insert((partition, Books::default()));
        let mut book = Book::new(day);
        book.depth = Depth::with_room();
        product.books.insert(security_id, book);
    }

    pub(super) fn in_cycle(&self) -> bool {
        self.product.is_some()
    }

    /// Does a slice of work, in proportion to the incremental datagrams that were just `sent`.
    /// Says whether there is more to do at once.
    #[inline]
    pub(super) fn poll(
        &mut self,
        now_ns: u64,
        (incremental, sent): (&mut Packets, usize),
        to: &mut impl Transmit,
    ) -> bool {
        if !self.sending && !self.catch_up(incremental, 2 * sent + BURST as usize) {
            return true;
        }
        let hurried = if incremental.unread() > UNREAD_BYTES_PACED { sent } else { 0 };
        if now_ns >= self.due_ns || hurried > 0 {
            let paced = now_ns.checked_sub(self.due_ns).map_or(0, |late| late / PACE_NS + 1);
            self.due_ns = now_ns.saturating_add(PACE_NS);
            self.slice(now_ns, hurried + paced.min(BURST) as usize, incremental.unread() == 0);
            self.out.packets.send(now_ns, to);
            self.out.packets.forget();
        }
        !self.sending && incremental.unread() > 0
    }

    /// Says whether it has read all.
    #[inline]
    fn catch_up(&mut self, incremental: &mut Packets, datagrams: usize) -> bool {
        for _ in 0..datagrams {
            let Some(bytes) = incremental.read() else {
                incremental.forget();
                return true;
            };
            let datagram = Datagram::parse(bytes).expect("the venue wrote it");
            let (header, mut frames) = (datagram.header(), datagram.frames());
            let id = header.market_segment_id.get().unwrap_or(i32::MIN) as u32;
            let (_, books) = self.products.get_mut(&id).expect("it has an instrument");
            while let Some((message, sequence, _)) = frames.next_frame() {
                let applied = books.apply(message, header.transact_time.get().unwrap_or(0));
                debug_assert!(applied.is_some(), "{message:?}");
                books.sequence = sequence.unwrap_or(books.sequence);
            }
        }
        false
    }

    #[cold]
    fn slice(&mut self, now_ns: u64, datagrams: usize, caught_up: bool) {
        self.out.filled = 0;
        while self.out.filled < datagrams && (self.sending || caught_up) {
            if self.sending {
                self.step();
            } else if !self.begin_product() {
                self.due_ns =
                    now_ns.saturating_add(super::nanoseconds(self.settings.snapshot_pause));
                (self.product, self.out.sequence) = (None, 0);
                return;
            }
        }
    }

    /// Says whether the cycle had another.
    fn begin_product(&mut self) -> bool {
        let mut later = self.products.range((self.product.map_or(Unbounded, Excluded), Unbounded));
        let Some((&id, (partition, books))) = later.next() else { return false };
        (self.product, self.sending, self.instrument) = (Some(id), true, None);
        self.out.product = (id, *partition);
        let session = books.session.unwrap_or(Layout::EMPTY);
        self.out.write(&ProductSummary {
            last_msg_seq_num_processed: books.sequence.into(),
            trading_session_id: session.trading_session_id,
            trading_session_sub_id: session.trading_session_sub_id,
            trad_ses_status: session.trad_ses_status,
            fast_market_indicator: fast_market_indicator::NO.into(),
            ..Layout::EMPTY
        });
        true
    }

    /// Writes the next order or level, or starts the next instrument, or ends the product.
    fn step(&mut self) {
        let (books, out) = (&self.products[&self.out.product.0].1.books, &mut self.out);
        if let Some((id, walk)) = &mut self.instrument {
            let (book, single) = (&books[id], self.settings.single_orders);
            match walk.next(if single { &book.depth.orders } else { &book.depth.levels }) {
                Some((side, order)) if single => {
                    let order_details = details(order.order(side));
                    return out.write(&SnapshotOrder { order_details, ..Layout::EMPTY });
                }
                Some((side, level)) => {
                    return out
                        .write(&About::new(*id, book.updated_ns).level(side, level.level(side)));
                }
                None => {}
            }
        }
        let from = self.instrument.map_or(Unbounded, |(id, _)| Excluded(id));
        let Some((&id, book)) = books.range((from, Unbounded)).next() else {
            self.sending = false;
            return out.packets.close(true);
        };
        self.instrument = Some((id, Walk::default()));
        let about = About::new(id, book.updated_ns);
        out.write(&about.instrument(book));
        match book.shown() {
            Shown::Indicative(indicative) => out.write(&about.clearing_price(indicative)),
            Shown::Best(sides) => out.write(&about.best(sides)),
            Shown::AtClose(sides) => out.write(&about.top(sides.map(Some))),
            Shown::Nothing | Shown::Depth => {}
        }
    }
}
