//! The bulletin as one page, which loads nothing and runs no script.

use std::cmp::Reverse;
use std::fmt::Display;

use quick_xml::escape::escape;

use super::{Bulletin, Line};
use crate::output::{Fixed, Time};

/// The instruments with the most trades get one.
const CHARTS_MAX: usize = 60;
const HEADINGS: [&str; 13] = [
    "Symbol",
    "Name",
    "Previous",
    "Open",
    "High",
    "Low",
    "Close",
    "Change",
    "Close set by",
    "Trades",
    "Volume",
    "Turnover",
    "Interruptions",
];
/// The size of a chart's plot.
const WIDTH: f64 = 300.0;
const HEIGHT: f64 = 120.0;

fn or_dash(value: Option<impl Display>) -> String {
    value.map_or("–".to_owned(), |value| value.to_string())
}

fn change(line: &Line) -> String {
    let Some((change, (close, _))) = line.change().zip(line.close) else { return "–".to_owned() };
    match close.cmp(&line.previous_close) {
        std::cmp::Ordering::Greater => format!("<span class=\"up\">+{change}%</span>"),
        std::cmp::Ordering::Less => format!("<span class=\"down\">{change}%</span>"),
        std::cmp::Ordering::Equal => format!("<span>{change}%</span>"),
    }
}

impl Bulletin<'_> {
    pub(super) fn page(&self) -> String {
        let (date, zone) = (self.context.date, self.context.config.calendar.time_zone.iana_name());
        let trades: u64 = self.closed.iter().map(|line| line.on_book.trades).sum();
        let headings: String = HEADINGS.iter().map(|it| format!("<th>{it}</th>")).collect();
        let rows: String = self.closed.iter().map(|line| self.row(line)).collect();
        let mut busiest: Vec<&Line> = self.closed.iter().collect();
        busiest.sort_by_key(|line| Reverse(line.on_book.trades));
        let charts: String =
            busiest.into_iter().filter_map(|it| self.chart(it)).take(CHARTS_MAX).collect();
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
            <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
            <title>Bulletin of {date}</title>\n<style>\n{}</style>\n<h1>Bulletin of {date}</h1>\n\
            <p>{trades} trades in {} instruments, without cancelled and off-book trades. A dashed \
            line is the previous close. Times are in {}.</p>\n\
            <div class=\"wide\"><table>\n<tr>{headings}</tr>\n{rows}</table></div>\n\
            <h2>Prices through the day</h2>\n<div class=\"charts\">\n{charts}</div>\n</html>\n",
            include_str!("page.css"),
            self.closed.len(),
            escape(zone.unwrap_or("the venue's zone")),
        )
    }

    fn row(&self, line: &Line) -> String {
        let cells: [String; HEADINGS.len()] = [
            escape(&*line.symbol).into(),
            escape(self.name(line)).into(),
            line.previous_close.to_string(),
            or_dash(line.open),
            or_dash(line.range.map(|it| it.1)),
            or_dash(line.range.map(|it| it.0)),
            or_dash(line.close.map(|it| it.0)),
            change(line),
            or_dash(line.close_set_by().map(|it| it.replace('-', " "))),
            line.on_book.trades.to_string(),
            line.on_book.volume.to_string(),
            format!(
                "{} <small>{}</small>",
                Fixed::from(line.on_book.turnover),
                escape(&*line.currency)
            ),
            line.interruptions.to_string(),
        ];
        format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>"))
    }

    fn chart(&self, line: &Line) -> Option<String> {
        let (first, last, (low, high)) = (line.points.first()?, line.points.last()?, line.range?);
        let (low, high) = (low.min(line.previous_close), high.max(line.previous_close));
        let x =
            |time_ns: u64| WIDTH * (time_ns - first.0) as f64 / (last.0 - first.0).max(1) as f64;
        let y = |price: uncross_core::Price| match high.raw() - low.raw() {
            0 => HEIGHT / 2.0,
            span => HEIGHT * (high.raw() - price.raw()) as f64 / span as f64,
        };
        let steps: String =
            line.points.iter().map(|it| format!("H{:.1}V{:.1}", x(it.0), y(it.1))).collect();
        let zone = &self.context.config.calendar.time_zone;
        let [from, to] =
            [first.0, last.0].map(|it| zone.to_datetime(Time(it).instant()).strftime("%H:%M:%S"));
        let (symbol, label_x, time_y) = (escape(&*line.symbol), WIDTH + 6.0, HEIGHT + 16.0);
        Some(format!(
            "<figure><figcaption><b>{symbol}</b> <small>{}</small>{}</figcaption>\
            <svg viewBox=\"-2 -10 354 152\" role=\"img\" aria-label=\"The price of {symbol}\">\
            <path class=\"previous\" d=\"M0 {:.1}H{WIDTH}\"/>\
            <path class=\"price\" d=\"M0 {:.1}{steps}H{WIDTH}\"/>\
            <text x=\"{label_x}\" y=\"{:.1}\">{high}</text><text x=\"{label_x}\" y=\"{:.1}\">{low}</text>\
            <text y=\"{time_y}\">{from}</text>\
            <text x=\"{WIDTH}\" y=\"{time_y}\" text-anchor=\"end\">{to}</text></svg></figure>\n",
            escape(self.name(line)),
            change(line),
            y(line.previous_close),
            y(first.1),
            y(high) + 3.0,
            y(low) + 3.0,
        ))
    }
}
