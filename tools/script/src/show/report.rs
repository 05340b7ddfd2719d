//! Plays scenarios and writes what happens, as it happens.

use std::fmt;
use std::io::{self, Write};

use serde_json::{Value, json};

use super::book::Book;
use super::printable;
use crate::play::{Note, Player, record::Record};
use crate::read::statement::Statement;
use crate::{Auction, Outcome, ReadError, Scenario, clock};

/// How a [`Report`] is written.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Format {
    /// One JSON document instead of text.
    pub json: bool,
    /// With each auction's demand and supply, and the rule that chose its price.
    pub explain: bool,
    /// Whether each [`Outcome`] keeps its auctions, for a [`plot`](crate::plot).
    pub keep_auctions: bool,
}

/// The events and final book of any number of scenarios.
///
/// After a failed write it writes nothing more but plays on, so that every outcome is known.
pub struct Report<W: Write> {
    out: W,
    format: Format,
    written: io::Result<()>,
    scenarios: usize,
    all_hold: bool,
}

impl<W: Write> Report<W> {
    /// Starts a report.
    pub fn new(out: W, format: Format) -> Report<W> {
        let mut report = Report { out, format, written: Ok(()), scenarios: 0, all_hold: true };
        if format.json {
            report.write(format_args!("{{\"scenarios\":["));
        }
        report
    }

    /// Plays a scenario, or records why it could not be read and hands that back.
    pub fn add(
        &mut self,
        name: &str,
        scenario: Result<Scenario, ReadError>,
    ) -> Result<Outcome, ReadError> {
        let outcome = scenario.and_then(|scenario| {
            let keeps_auctions = self.format.explain || self.format.keep_auctions;
            let player = Player::new(&scenario, keeps_auctions)?;
            Ok(if self.format.json { self.json(name, player) } else { self.text(name, player) })
        });
        if let Err(error) = &outcome
            && self.format.json
        {
            let comma = self.separator(",");
            let entry = json!({ "file": name, "holds": false, "error": error });
            self.write(format_args!("{comma}\n{entry}"));
        }
        self.all_hold &= outcome.as_ref().is_ok_and(|outcome| outcome.failures.is_empty());
        outcome
    }

    /// Ends the report, and gives the first failed write.
    pub fn finish(mut self) -> io::Result<()> {
        if self.format.json {
            let holds = self.all_hold;
            self.write(format_args!("\n],\"holds\":{holds}}}\n"));
        }
        self.written.and_then(|()| self.out.flush())
    }

    fn write(&mut self, text: fmt::Arguments) {
        if self.written.is_ok() {
            self.written = self.out.write_fmt(text);
        }
    }

    /// What goes before a scenario: nothing before the first.
    fn separator(&mut self, separator: &'static str) -> &'static str {
        self.scenarios += 1;
        if self.scenarios == 1 { "" } else { separator }
    }

    fn text(&mut self, name: &str, player: Player) -> Outcome {
        const INDENT: &str = "        ";
        let (gap, name) = (self.separator("\n"), printable(name));
        self.write(format_args!("{gap}== {name}\n"));
        let mut write = |note: Note| match note {
            Note::Statement(line) if matches!(line.statement, Statement::Expect(_)) => {}
            Note::Statement(line) => {
                self.write(format_args!("{:>4}  {}\n", line.number, line.text))
            }
            Note::Event(record) => {
                let time = clock::time_of_day(record.time_ns);
                self.write(format_args!("{INDENT}{time}  {}\n", record.text));
            }
            Note::Auction(auction) if self.format.explain => {
                self.write(format_args!("\n{}\n", auction.explanation(INDENT)));
            }
            Note::Auction(_) => {}
            Note::Failure(failure) => self.write(format_args!(
                "{:>4}  FAILED\n{INDENT}wanted {}\n{INDENT}got    {}\n",
                failure.line, failure.wanted, failure.got
            )),
        };
        let (outcome, book) = player.play(Some(&mut write), |player| Book::of(player).text());
        let verdict = match (outcome.failures.len(), outcome.expectations) {
            (0, 0) => "It has no expectations.".into(),
            (0, 1) => "Its expectation holds.".into(),
            (0, count) => format!("All {count} expectations hold."),
            (1, _) => "The scenario FAILS in 1 place.".into(),
            (count, _) => format!("The scenario FAILS in {count} places."),
        };
        self.write(format_args!("\n{book}{verdict}\n"));
        outcome
    }

    fn json(&mut self, name: &str, player: Player) -> Outcome {
        let comma = self.separator(",");
        self.write(format_args!("{comma}\n{{\"file\":{},\"events\":[", json!(name)));
        let mut comma = "";
        let mut write = |note: Note| {
            if let Note::Event(record) = note {
                self.write(format_args!("{comma}\n{}", event(record)));
                comma = ",";
            }
        };
        let (outcome, book) = player.play(Some(&mut write), |player| json!(Book::of(player)));
        self.write(format_args!("\n],\n\"book\":{book},\n"));
        if self.format.explain {
            let auctions = Value::from_iter(outcome.auctions.iter().map(Auction::json));
            self.write(format_args!("\"auctions\":{auctions},\n"));
        }
        let (count, failures) = (outcome.expectations, json!(outcome.failures));
        let holds = outcome.failures.is_empty();
        self.write(format_args!(
            "\"expectations\":{count},\"failures\":{failures},\"holds\":{holds}}}"
        ));
        outcome
    }
}

fn event(record: &Record) -> Value {
    let at = format!("{}T{}", clock::day_of(record.time_ns), clock::time_of_day(record.time_ns));
    let mut event = json!({ "line": record.line, "at": at, "event": record.name });
    for (key, value) in record.fields() {
        event[key.replace('-', "_")] = value.clone();
    }
    event["text"] = record.text.as_str().into();
    event
}
