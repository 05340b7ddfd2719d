//! `journal book`: an instrument's book at a past time, hidden orders and all.

use std::fmt;

use anyhow::{Context, bail};
use jiff::civil::{Date, Time};
use serde::Serialize;
use uncross_config::{parse_date, parse_time};
use uncross_core::{AuctionPrice, Code, Engine, Instrument, InstrumentId, OrderId, OrderView};
use uncross_core::{Phase, Price, Side};
use uncross_journal::{Pause, Reader, Record, Replica, Store, Until, segments};

use super::Target;
use super::clock::Zone;
use crate::order::terms::words;
use crate::output::{self, table};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    pub(super) target: Target,
    /// The instrument's symbol, ISIN or security id
    symbol: String,
    /// The time of day in the venue's zone, such as 10:15:03 or 10:15:03.25
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    at: Time,
    /// The date [default: that of the journal's last command]
    #[arg(long, value_parser = parse_date)]
    date: Option<Date>,
    /// Only so many prices of each side
    #[arg(long, value_name = "N")]
    depth: Option<usize>,
}

#[derive(Serialize)]
struct Book {
    symbol: String,
    security_id: u64,
    time: String,
    time_ns: u64,
    partition: u16,
    /// The last command by then.
    sequence: u64,
    phase: Phase,
    reference: Price,
    indicative: Option<AuctionPrice>,
    bids: Vec<Level>,
    asks: Vec<Level>,
    /// Live orders outside the book, such as stops.
    waiting: Vec<Order>,
}

#[derive(Serialize)]
struct Level {
    /// `None` for the market orders.
    price: Option<Price>,
    quantity: u64,
    shown: u64,
    orders: Vec<Order>,
}

#[derive(Serialize)]
struct Order {
    order_id: OrderId,
    client_order_id: Option<Code>,
    member: String,
    session: u32,
    side: Side,
    price: Option<Price>,
    open: u64,
    shown: u64,
    priority: String,
    options: Vec<String>,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let (store, partitions) = args.target.open_whole()?;
    let zone = Zone::of(&args.target.dir)?;
    let date = match args.date {
        Some(date) => date,
        None => zone.at(last_time_ns(&store, partitions.end)?).date(),
    };
    let time_ns = zone.instant_ns(date.to_datetime(args.at))?;
    let mut failure = None;
    for partition in partitions {
        let replica = match replica_at(&store, partition, time_ns) {
            Ok(replica) => replica,
            // It matters only if no other partition has the instrument.
            Err(error) => {
                failure.get_or_insert(error);
                continue;
            }
        };
        let is_meant = |it: &Instrument| is_named(it, &args.symbol);
        if let Some((id, _)) = replica.engine().instruments().find(|(_, it)| is_meant(it)) {
            for error in &replica.origin().passed_over {
                output::note(format_args!("note: {error}"));
            }
            let view = View { engine: replica.engine(), id, zone: &zone };
            let book = view.book((partition, replica.sequence()), time_ns, args.depth);
            return args.target.format.print(&book);
        }
    }
    failure.map_or(Ok(()), Err)?;
    bail!("the journal has no instrument {:?} at {}", args.symbol, zone.text(time_ns))
}

fn is_named(instrument: &Instrument, name: &str) -> bool {
    let is_it = |own: &str| !own.is_empty() && own.eq_ignore_ascii_case(name);
    is_it(&instrument.symbol)
        || is_it(&instrument.isin)
        || name.parse() == Ok(instrument.security_id)
}

fn replica_at(
    store: &Store,
    partition: u16,
    time_ns: u64,
) -> Result<Replica, uncross_journal::Error> {
    let mut replica =
        Replica::open_before(store, partition, Until::Time(time_ns), Pause::default())?;
    replica.advance(Until::Time(time_ns), |_| {})?;
    Ok(replica)
}

fn last_time_ns(store: &Store, partitions: u16) -> anyhow::Result<u64> {
    let mut last_ns = None;
    for partition in 0..partitions {
        let segments = segments(store, partition)?;
        let Some(last) = segments.iter().rfind(|it| it.first_time_ns.is_some()) else { continue };
        for record in Reader::open_segment(store, partition, last.number)? {
            if let Record::Command { time_ns, .. } = record? {
                last_ns = last_ns.max(Some(time_ns));
            }
        }
    }
    last_ns.context("the journal has no command")
}

struct View<'a> {
    engine: &'a Engine,
    id: InstrumentId,
    zone: &'a Zone,
}

impl View<'_> {
    fn book(&self, (partition, sequence): (u16, u64), time_ns: u64, depth: Option<usize>) -> Book {
        let View { engine, id, zone } = *self;
        let (instrument, status) =
            engine.instrument(id).zip(engine.status(id)).expect("it is listed");
        let [bids, asks] = Side::BOTH.map(|side| {
            let orders = engine.book(id, side);
            let levels = orders.chunk_by(|a, b| a.terms.limit == b.terms.limit);
            levels.take(depth.unwrap_or(usize::MAX)).map(|orders| self.level(orders)).collect()
        });
        let live = engine.sessions().flat_map(|(session, _)| engine.session_orders(session, None));
        let waiting = live.filter(|it| it.order.instrument == id && !it.booked);
        Book {
            symbol: instrument.symbol.to_string(),
            security_id: instrument.security_id,
            time: zone.text(time_ns),
            time_ns,
            partition,
            sequence,
            phase: status.phase,
            reference: status.reference,
            indicative: engine.indicative(id),
            bids,
            asks,
            waiting: waiting.map(|it| self.order(&it)).collect(),
        }
    }

    fn level(&self, orders: &[OrderView]) -> Level {
        Level {
            price: orders[0].terms.limit,
            quantity: orders.iter().map(|it| it.order.open).sum(),
            shown: orders.iter().map(|it| it.shown).sum(),
            orders: orders.iter().map(|it| self.order(it)).collect(),
        }
    }

    fn order(&self, view: &OrderView) -> Order {
        let session = self.engine.session(view.order.session).expect("an order has an owner");
        let member = self.engine.member(session.member).expect("a session has a member");
        let mut options = words(&view.terms);
        options.extend(view.order.quote.then(|| "quote".to_owned()));
        Order {
            order_id: view.order.id,
            client_order_id: view.order.client_order_id,
            member: member.code.to_string(),
            session: session.number,
            side: view.order.side,
            price: view.terms.limit,
            open: view.order.open,
            shown: view.shown,
            priority: self.zone.text(view.priority_ns),
            options,
        }
    }
}

impl Order {
    fn cells(&self) -> Vec<String> {
        vec![
            self.side.to_string(),
            self.price.map_or("market".into(), |price| price.to_string()),
            self.open.to_string(),
            self.shown.to_string(),
            self.order_id.to_string(),
            self.member.clone(),
            self.session.to_string(),
            self.priority.clone(),
            self.options.join(" "),
        ]
    }
}

impl fmt::Display for Book {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Book { symbol, time, partition, sequence, phase, reference, .. } = self;
        writeln!(f, "{symbol} at {time}, after command {partition}:{sequence}")?;
        writeln!(f, "Phase {phase}, reference price {reference}.")?;
        if let Some(AuctionPrice { price, volume, .. }) = self.indicative {
            writeln!(f, "The auction would trade {volume} at {price}.")?;
        }
        let write = |f: &mut fmt::Formatter<'_>, orders: Vec<&Order>| {
            let heading = "side price open shown order member session priority options";
            let heading = heading.split(' ').map(String::from).collect();
            table(f, "<>>>><><<", [heading].into_iter().chain(orders.iter().map(|it| it.cells())))
        };
        // As a ladder: the best bid and the best ask meet in the middle.
        let asks = self.asks.iter().flat_map(|level| &level.orders).rev();
        let orders: Vec<_> = asks.chain(self.bids.iter().flat_map(|level| &level.orders)).collect();
        writeln!(f)?;
        if orders.is_empty() {
            writeln!(f, "The book is empty.")?
        } else {
            write(f, orders)?
        }
        if !self.waiting.is_empty() {
            writeln!(f, "\nWaiting outside the book:")?;
            write(f, self.waiting.iter().collect())?;
        }
        Ok(())
    }
}
