//! `journal snapshot`: what one snapshot holds. Also the check of them all, for `journal verify`.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use jiff::Timestamp;
use serde::Serialize;
use uncross_core::{Engine, Instrument, InstrumentId, OrderView, Side, Status};
use uncross_journal::{Error, Snapshot, Store, snapshot_files};

use crate::output::Format;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The snapshot, as `journal list` names it
    file: PathBuf,
    /// Also list every live order
    #[arg(long)]
    orders: bool,
    #[command(flatten)]
    pub(super) format: Format,
}

#[derive(Serialize)]
struct Content {
    ok: bool,
    #[serde(flatten)]
    snapshot: Snapshot,
    section_bytes: BTreeMap<String, usize>,
    instruments: Vec<Listed>,
    #[serde(skip_serializing_if = "Option::is_none")]
    orders: Option<Vec<OrderView>>,
}

#[derive(Serialize)]
struct Listed {
    security_id: u64,
    symbol: String,
    #[serde(flatten)]
    status: Status,
    /// In the book.
    buy_orders: usize,
    sell_orders: usize,
}

fn listed(engine: &Engine, id: InstrumentId, instrument: &Instrument) -> Option<Listed> {
    let [buy_orders, sell_orders] = Side::BOTH.map(|side| engine.book(id, side).len());
    let (security_id, symbol) = (instrument.security_id, instrument.symbol.to_string());
    Some(Listed { security_id, symbol, status: engine.status(id)?, buy_orders, sell_orders })
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let snapshot = Snapshot::open(&args.file)?;
    let (engine, sections) = snapshot.read()?;
    args.format.print(&Content {
        ok: true,
        snapshot,
        section_bytes: sections.into_iter().map(|(name, bytes)| (name, bytes.len())).collect(),
        instruments: engine.instruments().filter_map(|(id, it)| listed(&engine, id, it)).collect(),
        orders: args.orders.then(|| engine.orders()),
    })
}

/// Reads each of a partition's snapshots and ties it to the journal. Gives how many there are.
pub(super) fn verify(store: &Store, partition: u16) -> Result<usize, Error> {
    let mut count = 0;
    for file in snapshot_files(store, partition)? {
        let read = Snapshot::open(&file).and_then(|it| it.read().and(it.reader(store, partition)));
        match read {
            // A running venue has dropped it meanwhile.
            Err(_) if !file.exists() => {}
            Ok(_) | Err(Error::Archived(_)) => count += 1,
            Err(error) => return Err(error),
        }
    }
    Ok(count)
}

impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Content { snapshot, section_bytes, instruments, orders, .. } = self;
        let time = Timestamp::from_nanosecond(snapshot.time_ns.into()).unwrap_or_default();
        let day = snapshot.day.map_or("none".to_owned(), |day| day.to_string());
        writeln!(f, "partition      {}", snapshot.partition)?;
        writeln!(f, "last command   {} at {time}", snapshot.sequence)?;
        writeln!(f, "trading day    {day}")?;
        writeln!(f, "rules version  {}", snapshot.rules_version)?;
        writeln!(f, "live orders    {}", snapshot.holds.orders)?;
        writeln!(f, "trades so far  {}", snapshot.totals.trades)?;
        for (name, bytes) in section_bytes {
            writeln!(f, "section        {}: {bytes} bytes", name.escape_debug())?;
        }
        writeln!(
            f,
            "\n{:16}  {:32}  {:>12}  {:>8}  {:>8}",
            "symbol", "phase", "reference", "buys", "sells"
        )?;
        for Listed { symbol, status, buy_orders: buys, sell_orders: sells, .. } in instruments {
            let (symbol, Status { phase, reference, .. }) =
                (symbol.escape_debug().to_string(), status);
            writeln!(f, "{symbol:16}  {phase:32}  {reference:>12}  {buys:>8}  {sells:>8}")?;
        }
        let Some(orders) = orders else { return Ok(()) };
        writeln!(
            f,
            "\n{:>16}  {:16}  side  {:>12}  {:>12}  place",
            "order", "symbol", "open", "limit"
        )?;
        orders.iter().try_for_each(|OrderView { order, terms, booked, .. }| {
            let symbol = instruments[order.instrument.0 as usize].symbol.escape_debug().to_string();
            let limit = terms.limit.map_or("market".to_owned(), |limit| limit.to_string());
            let (id, place) = (order.id, if *booked { "in the book" } else { "waiting" });
            writeln!(
                f,
                "{id:>16}  {symbol:16}  {:4}  {:>12}  {limit:>12}  {place}",
                order.side, order.open
            )
        })
    }
}
