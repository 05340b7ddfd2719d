//! `journal dump`: the records themselves, as text or as a JSON object a line.

use std::io::{self, Write};

use anyhow::ensure;
use jiff::{SignedDuration, Timestamp};
use serde::Serialize;
use serde_json::Value;
use uncross_core::{Command, Event};
use uncross_journal::{Reader, Record, Store};

use super::Target;
use crate::output;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    target: Target,
    /// Only this partition, counted from 0
    #[arg(long, value_name = "N")]
    partition: Option<u16>,
    /// Start at the command with this sequence number [default: the first that is at hand]
    #[arg(long, value_name = "SEQUENCE")]
    from: Option<u64>,
    /// End with this command and its events
    #[arg(long, value_name = "SEQUENCE")]
    to: Option<u64>,
}

/// An event has its command's sequence and time.
#[derive(Serialize)]
struct Line<'a> {
    partition: u16,
    sequence: u64,
    time_ns: u64,
    #[serde(flatten)]
    content: Content<'a>,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
enum Content<'a> {
    Command(&'a Command),
    Event(&'a Event),
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    ensure!(args.to.is_none_or(|to| to >= args.from.unwrap_or(1)), "--to is before --from");
    let (store, all) = args.target.open()?;
    let (first, last) = (all.start, all.end - 1);
    let chosen = args.partition.map_or(first..=last, |partition| partition..=partition);
    ensure!(*chosen.end() <= last, "--partition is above the journal's last, which is {last}");
    ensure!(*chosen.start() >= first, "this node has only partition {first}");
    output::stream(|out| {
        chosen.into_iter().try_for_each(|partition| dump(args, &store, partition, out))
    })
}

fn dump(args: &Args, store: &Store, partition: u16, out: &mut dyn Write) -> anyhow::Result<()> {
    let mut reader = Reader::open_earliest(store, partition)?;
    match (args.from, reader.next_sequence()) {
        (None, 1) => {}
        (None, first) if args.to.is_none_or(|to| to >= first) => {
            output::note(format_args!("partition {partition} is archived before command {first}"));
            reader = Reader::open_at(store, partition, first)?;
        }
        (from, _) => reader = Reader::open_at(store, partition, from.unwrap_or(1))?,
    }
    let (mut sequence, mut time_ns) = (0, 0);
    for record in &mut reader {
        let record = record?;
        let content = match &record {
            Record::Command { sequence: next, time_ns: at_ns, command } => {
                (sequence, time_ns) = (*next, *at_ns);
                Content::Command(command)
            }
            Record::Event(event) => Content::Event(event),
            other => anyhow::bail!("cannot print {other:?}"),
        };
        if args.to.is_some_and(|to| sequence > to) {
            return Ok(());
        }
        let line = Line { partition, sequence, time_ns, content };
        if args.target.format.json {
            serde_json::to_writer(&mut *out, &line)?;
        } else {
            line.write_text(out)?;
        }
        writeln!(out)?;
    }
    if let Some(torn) = reader.torn_tail() {
        out.flush()?;
        output::note(format_args!("partition {partition} ends in {torn}"));
    }
    Ok(())
}

impl Line<'_> {
    fn write_text(&self, out: &mut dyn Write) -> anyhow::Result<()> {
        let value = match self.content {
            Content::Command(command) => {
                let since_1970 = SignedDuration::from_nanos_i128(self.time_ns.into());
                let time = Timestamp::from_duration(since_1970)?;
                write!(out, "{}:{} {time:.9}", self.partition, self.sequence)?;
                serde_json::to_value(command)?
            }
            Content::Event(event) => {
                write!(out, "   ")?;
                serde_json::to_value(event)?
            }
        };
        for (name, fields) in value.as_object().into_iter().flatten() {
            write!(out, " {name} ")?;
            write_inside(fields, out)?;
        }
        Ok(())
    }
}

/// A list's items or a map's fields with no brackets. Fields that are off or absent are left out.
fn write_inside(value: &Value, out: &mut dyn Write) -> io::Result<()> {
    let parts: Vec<(Option<&String>, &Value)> = match value {
        Value::Array(items) => items.iter().map(|item| (None, item)).collect(),
        Value::Object(fields) => fields
            .iter()
            .filter(|(_, value)| !matches!(value, Value::Null | Value::Bool(false)))
            .map(|(name, value)| (Some(name), value))
            .collect(),
        single => vec![(None, single)],
    };
    for (index, (name, value)) in parts.into_iter().enumerate() {
        out.write_all(if index == 0 { b"" } else { b" " })?;
        name.into_iter().try_for_each(|name| write!(out, "{name}="))?;
        write_value(value, out)?;
    }
    Ok(())
}

fn write_value(value: &Value, out: &mut dyn Write) -> io::Result<()> {
    let plain = |c: char| c.is_ascii_alphanumeric() || "-.%".contains(c);
    match value {
        Value::Array(_) | Value::Object(_) => {
            write!(out, "(")?;
            write_inside(value, out)?;
            write!(out, ")")
        }
        Value::String(text) if !text.is_empty() && text.chars().all(plain) => write!(out, "{text}"),
        // Escaped, so that nobody's text can pass for a record or steer a terminal.
        Value::String(text) => write!(out, "{text:?}"),
        Value::Null => write!(out, "none"),
        other => write!(out, "{other}"),
    }
}
