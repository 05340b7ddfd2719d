//! The demo's result.

use std::fmt;

use jiff::civil::Date;
use serde::Serialize;
use uncross_core::{Phase, Price};

use super::feed::Heard;
use super::replicas::Replicated;
use super::tally::{Share, Tally};
use crate::init::shell_word;
use crate::output::table;

#[derive(Serialize)]
pub(super) struct Summary {
    pub(super) date: Date,
    pub(super) seconds: u64,
    pub(super) ports: Ports,
    pub(super) transport: &'static str,
    pub(super) xdp: Option<uncross_venue::XdpStatus>,
    pub(super) members: usize,
    /// The totals and the state's hash, as a replay of the journal gives them.
    #[serde(flatten)]
    pub(super) venue: uncross_venue::Summary,
    /// The executions that reached the members' sockets: two for each trade.
    pub(super) executions_received: u64,
    /// Those of them that came over FIX.
    pub(super) fix_executions_received: u64,
    pub(super) feed: Heard,
    #[serde(flatten)]
    pub(super) cluster: Option<Replicated>,
    #[serde(flatten)]
    pub(super) tally: Tally,
    /// The folder, if it is kept.
    pub(super) folder: Option<String>,
}

#[derive(Serialize)]
pub(super) struct Ports {
    pub(super) eti: u16,
    pub(super) fix: u16,
    pub(super) feed: u16,
    pub(super) console: u16,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Summary { date, seconds, members, .. }, totals) = (self, self.venue.totals);
        let (orders, trades) = (grouped(totals.orders), grouped(totals.trades));
        writeln!(f, "The trading day of {date}, in {seconds} s")?;
        let shares = grouped(totals.traded_quantity);
        writeln!(
            f,
            "{members} members entered {orders} orders and made {trades} trades of {shares} units.\n"
        )?;
        let headings = ["", "open", "high", "low", "close", "change", "trades", "the day"];
        let rows = self.tally.instruments.iter().map(row);
        table(f, "<>>>>>><", [headings.map(str::to_owned).into()].into_iter().chain(rows))?;
        writeln!(f)?;
        let rows = self.highlights().into_iter().chain(self.cluster.as_ref().map(replicated));
        table(f, "<<", rows.map(|(name, text)| vec![name.to_owned(), text]))?;
        match self.folder.as_deref().map(shell_word) {
            Some(folder) => {
                write!(
                    f,
                    "\nTo rebuild this day from its journal: uncross journal replay {folder}"
                )?;
                write!(f, "\nFor its reports: uncross report all {folder}")
            }
            None => write!(f, "\nTo run a venue of your own: uncross init my-venue"),
        }
    }
}

impl Summary {
    fn highlights(&self) -> [(&'static str, String); 10] {
        let Tally { icebergs, stops, quotes, .. } = &self.tally;
        let auctions = |phase| self.tally.auctions.iter().filter(move |it| it.phase == phase);
        let scheduled = |phase| {
            let volume = grouped(auctions(phase).map(|auction| auction.volume).sum::<u64>());
            format!("{volume} units in {} instruments", auctions(phase).count())
        };
        let interruptions = auctions(Phase::VolatilityInterruption).map(|it| {
            format!(
                "{} resumed at {}, with {} shares",
                it.symbol,
                money(it.price),
                grouped(it.volume)
            )
        });
        let counts = |counts: &[(u64, &str)]| {
            let parts = counts.iter().map(|(count, what)| format!("{} {what}", grouped(*count)));
            parts.collect::<Vec<_>>().join(", ")
        };
        let (orders, peaks) = ((icebergs.orders, "orders"), (icebergs.new_peaks, "new peaks"));
        let (executions, commands) = (
            grouped(self.executions_received - self.fix_executions_received),
            grouped(self.venue.totals.commands),
        );
        [
            ("opening auction", scheduled(Phase::OpeningAuction)),
            ("market maker", counts(&[(quotes.sent, "quotes"), (quotes.trades, "trades")])),
            ("icebergs", counts(&[orders, peaks, (icebergs.trades, "trades")])),
            ("stops", counts(&[(stops.orders, "orders"), (stops.triggered, "triggered")])),
            ("volatility interruption", interruptions.collect::<Vec<_>>().join("; ")),
            ("closing auction", scheduled(Phase::ClosingAuction)),
            (
                "ETI",
                match self.transport {
                    // A cluster's nodes each choose their own.
                    "auto" => format!("{executions} executions received"),
                    name => format!("{executions} executions received, over {name}"),
                },
            ),
            ("FIX", counts(&[(self.fix_executions_received, "executions received")])),
            ("EOBI", self.feed.to_string()),
            ("journal", format!("{commands} commands, state hash {}", self.venue.state_hash)),
        ]
    }
}

fn replicated(it: &Replicated) -> (&'static str, String) {
    let failover = it.failover_ms.map(|ms| format!("failover in {ms} ms, ")).unwrap_or_default();
    let (nodes, lost) = (it.replicas, it.acknowledged_lost);
    ("cluster", format!("{nodes} nodes with one hash, {failover}{lost} acknowledged reports lost"))
}

fn row(share: &Share) -> Vec<String> {
    let prices = [share.open, share.high, share.low, share.close];
    let change =
        |close: Price| 100.0 * (close.raw() as f64 / share.previous_close.raw() as f64 - 1.0);
    let mut cells = vec![share.symbol.clone()];
    cells.extend(prices.map(|price| price.map(money).unwrap_or_default()));
    cells.push(share.close.map(|close| format!("{:+.2}%", change(close))).unwrap_or_default());
    cells.extend([grouped(share.trades), chart(share)]);
    cells
}

/// The day's prices from its low to its high, with gaps where nothing traded.
fn chart(share: &Share) -> String {
    const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    let [low, high] = [share.low, share.high].map(|price| price.unwrap_or_default().raw());
    let bar = |price: Price| BARS[((price.raw() - low) * 8 / (high - low + 1)) as usize];
    share.chart.iter().map(|price| price.map_or(' ', bar)).collect()
}

/// A price with at least two decimals.
pub(super) fn money(price: Price) -> String {
    let text = price.to_string();
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    format!("{whole}.{fraction:0<2}")
}

/// A count with commas between its thousands.
pub(super) fn grouped(count: impl Into<u128>) -> String {
    match count.into() {
        count @ ..1000 => count.to_string(),
        count => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_for_people() {
        assert_eq!([999_u32, 1000, 12_003_040].map(grouped), ["999", "1,000", "12,003,040"]);
        let prices = [800_000_000, 2_450_000_000, 785_500_000].map(Price::from_raw);
        assert_eq!(prices.map(money), ["8.00", "24.50", "7.855"]);
    }
}
