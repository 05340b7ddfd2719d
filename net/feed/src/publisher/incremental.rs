//! The incremental channel: each product's messages, numbered and packed into datagrams.

use rustc_hash::FxHashMap;
use uncross_core::OrderId;

use super::encode::About;
use super::packets::Packets;
use crate::state::Session;
use crate::wire::{self, ExecutionSummary, Heartbeat, Layout, PartialOrderExecution};
use crate::{Channel, Order, PublicTrade};

pub(super) struct Product {
    pub id: u32,
    pub partition: u8,
    pub sequence: u32,
    /// How many of its instruments are in each [`Session`].
    sessions: [u32; Session::ALL.len()],
    /// How many of its books are still reappearing.
    pub reappearing: u32,
    /// Whether a command that has not ended has written to it.
    in_command: bool,
    /// Whether its last datagram said that more would follow.
    incomplete: bool,
    /// Whether it has had a message since its last turn for a heartbeat.
    spoke: bool,
}

impl Product {
    /// The first that any of its instruments is in.
    pub(super) fn session(&self) -> Option<Session> {
        Session::ALL.into_iter().find(|session| self.sessions[*session as usize] > 0)
    }
}

/// The summary in the open datagram that an incoming order's executions add to.
struct Summary {
    aggressor: OrderId,
    place: usize,
    quantity: u64,
}

pub(super) struct Incremental {
    pub packets: Packets,
    pub products: Vec<Product>,
    places: FxHashMap<u32, usize>,
    /// The product of the open datagram.
    open: Option<usize>,
    summary: Option<Summary>,
}

impl Incremental {
    pub(super) fn new() -> Incremental {
        let (products, places) = Default::default();
        let packets = Packets::new(Channel::Incremental);
        Incremental { packets, products, places, open: None, summary: None }
    }

    /// A product's place. It is added if it is new.
    pub(super) fn product(&mut self, id: u32, partition: u16) -> usize {
        *self.places.entry(id).or_insert_with(|| {
            self.products.push(Product {
                id,
                partition: partition_id(partition),
                sequence: 0,
                sessions: Default::default(),
                reappearing: 0,
                in_command: false,
                incomplete: false,
                spoke: false,
            });
            self.products.len() - 1
        })
    }

    #[inline]
    fn make_room(&mut self, product: usize, bytes: usize) {
        if self.open != Some(product) || !self.packets.has_room(bytes) {
            self.close();
            let Product { id, partition, .. } = self.products[product];
            self.packets.open(id, partition);
            self.open = Some(product);
        }
    }

    /// Gives the message's place.
    #[inline]
    pub(super) fn write<M: Layout>(&mut self, product: usize, message: &M) -> usize {
        self.make_room(product, size_of::<M>());
        let product = &mut self.products[product];
        (product.sequence, product.spoke) = (wire::after(product.sequence), true);
        self.packets.push(message, Some(product.sequence))
    }

    #[inline]
    pub(super) fn close(&mut self) {
        if let Some(product) = self.open.take().map(|place| &mut self.products[place]) {
            product.incomplete = product.in_command || product.reappearing > 0;
            self.packets.close(!product.incomplete);
            self.summary = None;
        }
    }

    /// A sweep has no bound, so each of its datagrams has a summary of its own.
    #[inline]
    pub(super) fn execute(
        &mut self,
        (product, about): (usize, About),
        aggressor: OrderId,
        trade: &PublicTrade,
        left: Order,
    ) {
        let bytes = size_of::<PartialOrderExecution>();
        let goes_on = self.open == Some(product) && self.packets.has_room(bytes);
        let summary = self.summary.take().filter(|it| goes_on && it.aggressor == aggressor);
        let mut summary = summary.unwrap_or_else(|| {
            self.make_room(product, size_of::<ExecutionSummary>() + bytes);
            let place = self.write(product, &about.summary(left.side.opposite()));
            Summary { aggressor, place, quantity: 0 }
        });
        summary.quantity += trade.print.quantity;
        let sum = self.packets.at::<ExecutionSummary>(summary.place);
        (sum.last_qty, sum.last_px) =
            (wire::quantity(summary.quantity), wire::price(trade.print.price));
        self.write(product, &about.execution(trade, left));
        self.summary = Some(summary);
    }

    /// Counts an instrument in another session, and announces the product's if that is new.
    pub(super) fn count(
        &mut self,
        product: usize,
        from: Option<Session>,
        to: Session,
        now_ns: u64,
    ) {
        let counted = &mut self.products[product];
        let before = counted.session();
        from.into_iter().for_each(|from| counted.sessions[from as usize] -= 1);
        counted.sessions[to as usize] += 1;
        if let Some(session) = counted.session().filter(|session| Some(*session) != before) {
            self.write(product, &session.encode(now_ns));
        }
    }

    /// A command is about to write to a product. Says whether that is its first message there.
    #[inline]
    pub(super) fn begin(&mut self, product: usize) -> bool {
        !std::mem::replace(&mut self.products[product].in_command, true)
    }

    /// That command has ended.
    #[inline]
    pub(super) fn end(&mut self, product: usize) {
        (self.products[product].in_command, self.summary) = (false, None);
        self.complete(product);
    }

    /// If a product's work has ended after its last datagram left, a heartbeat says so.
    #[inline]
    pub(super) fn complete(&mut self, place: usize) {
        let Product { incomplete, in_command, reappearing, .. } = self.products[place];
        if incomplete && !in_command && reappearing == 0 && self.open != Some(place) {
            self.heartbeat(place);
        }
    }

    pub(super) fn heartbeat_if_quiet(&mut self, product: usize) {
        if !std::mem::take(&mut self.products[product].spoke) {
            self.heartbeat(product);
        }
    }

    fn heartbeat(&mut self, product: usize) {
        self.make_room(product, size_of::<Heartbeat>());
        let last_msg_seq_num_processed = self.products[product].sequence.into();
        self.packets.push(&Heartbeat { last_msg_seq_num_processed, ..Layout::EMPTY }, None);
        self.close();
    }
}

/// The field has one byte.
fn partition_id(partition: u16) -> u8 {
    partition.min(u16::from(u8::MAX - 1)) as u8
}
