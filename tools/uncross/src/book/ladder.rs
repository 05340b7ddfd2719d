//! A book as text and as JSON.

use std::fmt;

use console::Style;
use serde::Serialize;
use uncross_core::{Price, Side};
use uncross_feed::{Book, Indicative, Level, Shown, Statistics};

/// The longest bar beside a level.
const BAR_CELLS: u128 = 14;

#[derive(Serialize)]
pub(super) struct Ladder {
    security_id: u64,
    symbol: Option<String>,
    state: String,
    ranges_widened: bool,
    stressed: bool,
    offer_range: Option<(Price, Price)>,
    indicative: Option<Indicative>,
    bids: Vec<Row>,
    asks: Vec<Row>,
    statistics: Statistics,
    #[serde(skip)]
    shown: Shown,
}

#[derive(Serialize)]
struct Row {
    /// `None` for the market orders.
    price: Option<Price>,
    quantity: u64,
    /// A call does not tell.
    orders: Option<u32>,
}

impl Ladder {
    pub(super) fn new(
        security_id: u64,
        symbol: Option<String>,
        book: &Book,
        depth: usize,
    ) -> Ladder {
        let row =
            |it: Level| Row { price: it.limit, quantity: it.quantity, orders: Some(it.orders) };
        let shown = book.shown();
        let [bids, asks] = Side::BOTH.map(|side| match shown {
            Shown::Best(sides) => {
                let best = sides[side as usize].into_iter();
                best.map(|it| Row { price: it.limit, quantity: it.quantity, orders: None })
                    .collect()
            }
            Shown::AtClose(sides) => {
                Vec::from_iter(Some(sides[side as usize]).filter(|it| it.orders > 0).map(row))
            }
            _ => book.levels(side).take(depth).map(row).collect(),
        });
        Ladder {
            security_id,
            symbol,
            state: book.state().to_string(),
            ranges_widened: book.ranges_widened(),
            stressed: book.stressed(),
            offer_range: book.offer_range(),
            indicative: if let Shown::Indicative(price) = shown { Some(price) } else { None },
            bids,
            asks,
            statistics: *book.statistics(),
            shown,
        }
    }

    fn heading(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.symbol.clone().unwrap_or(format!("security {}", self.security_id));
        let notes = [
            Some(self.state.replace('-', " ")),
            self.ranges_widened.then(|| "ranges widened".to_owned()),
            self.stressed.then(|| "stressed market".to_owned()),
            self.offer_range.map(|(low, high)| format!("offered from {low} to {high}")),
        ];
        writeln!(f, "{name}: {}", listed(notes))?;
        let day = &self.statistics;
        let named = |name, price: Option<Price>| price.map(|price| format!("{name} {price}"));
        let latest = [
            day.last.map(|last| format!("last {} at {}", last.quantity, last.price)),
            Some(format!("volume {}", day.volume)),
            day.midpoint_last.map(|_| format!("at the midpoint {}", day.midpoint_volume)),
        ];
        let prices = [
            named("previous close", day.previous_close),
            named("open", day.open),
            named("high", day.high),
            named("low", day.low),
            named("close", day.close),
        ];
        writeln!(f, "{}\n{}\n", listed(latest), listed(prices))
    }

    /// Asks above bids, around one column of prices.
    fn rows(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = || self.bids.iter().chain(&self.asks);
        let decimals = |price: Price| price.to_string().split_once('.').map_or(0, |it| it.1.len());
        let places = all().filter_map(|row| row.price).map(decimals).max().unwrap_or(0);
        let price = |row: &Row| match row.price {
            None => "market".to_owned(),
            Some(price) if places > 0 && decimals(price) == 0 => {
                format!("{price}.{:0<places$}", "")
            }
            Some(price) => format!("{price}{}", "0".repeat(places - decimals(price))),
        };
        let most = all().map(|row| row.quantity).max().unwrap_or(0).max(1);
        let wide = most.to_string().len().max(6);
        let middle = all().map(|row| price(row).len()).max().unwrap_or(0).max(7);
        let half = BAR_CELLS as usize + wide + 9;
        writeln!(
            f,
            "{:>half$}  {:>middle$}  {:>wide$}  orders",
            format!("orders  {:>wide$}", "bid"),
            "price",
            "ask"
        )?;
        let asks = self.asks.iter().rev().map(|row| (Side::Sell, row));
        for (side, row) in asks.chain(self.bids.iter().map(|row| (Side::Buy, row))) {
            let cells = (u128::from(row.quantity) * BAR_CELLS).div_ceil(most.into());
            let (bar, quantity) = ("█".repeat(cells as usize), row.quantity);
            let orders = row.orders.map_or(String::new(), |orders| orders.to_string());
            let (line, colour) = match side {
                Side::Buy => {
                    let left = format!("{bar} {orders:>6}  {quantity:>wide$}");
                    (format!("{left:>half$}  {:>middle$}", price(row)), Style::new().green())
                }
                Side::Sell => {
                    let right = format!("{quantity:>wide$}  {orders:>6} {bar}");
                    (format!("{:half$}  {:>middle$}  {right}", "", price(row)), Style::new().red())
                }
            };
            writeln!(f, "{}", if f.alternate() { colour } else { Style::new() }.apply_to(line))?;
        }
        Ok(())
    }
}

/// The alternate form has colours, where the terminal takes them.
impl fmt::Display for Ladder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.heading(f)?;
        match self.shown {
            Shown::Indicative(Indicative { price, volume, surplus, .. }) => {
                let surplus = surplus.map(|(side, left)| format!("a {side} surplus of {left}"));
                let surplus = surplus.unwrap_or("no surplus".to_owned());
                writeln!(f, "The auction would trade {volume} at {price}, with {surplus}.")
            }
            Shown::Nothing => writeln!(f, "No orders are shown in this state."),
            _ if self.bids.is_empty() && self.asks.is_empty() => writeln!(f, "No visible orders."),
            Shown::Best(_) => {
                self.rows(f)?;
                writeln!(f, "\nThe call is not crossed, and shows only its best bid and ask.")
            }
            _ => self.rows(f),
        }
    }
}

fn listed<const N: usize>(parts: [Option<String>; N]) -> String {
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
