//! `journal order`: what happened to an order. It reads recorded events, and matches nothing.

mod names;
mod search;
mod story;
mod telling;

use std::fmt;
use std::process::ExitCode;

use anyhow::Context;
use clap::ArgGroup;
use jiff::civil::Date;
use serde::Serialize;
use uncross_config::parse_date;
use uncross_core::{Code, OrderId};
use uncross_journal::{Reader, Store, segments};

use self::names::Names;
use self::search::Wanted;
use self::story::Story;
use self::telling::Teller;
use super::Target;
use super::clock::Zone;

#[derive(clap::Args)]
#[command(group(ArgGroup::new("which").required(true).args(["order", "id"])))]
#[command(group(ArgGroup::new("owner").multiple(true).args(["member", "session"])))]
pub(super) struct Args {
    #[command(flatten)]
    pub(super) target: Target,
    /// The venue's number for the order: any that it has had
    #[arg(conflicts_with = "owner")]
    order: Option<u64>,
    /// The member's own id for the order: any that it has had
    #[arg(long, value_name = "CLIENT_ORDER_ID", requires = "owner")]
    id: Option<u64>,
    /// With --id, the member's code
    #[arg(long, value_name = "CODE")]
    member: Option<String>,
    /// With --id, the session's number
    #[arg(long, value_name = "N")]
    session: Option<u32>,
    /// Find only orders that were active from this date on, and leave older segments unread
    #[arg(long, value_name = "DATE", value_parser = parse_date)]
    since: Option<Date>,
}

#[derive(Serialize)]
struct Found {
    /// A member may use an id again, so there can be several.
    orders: Vec<Story>,
    /// Whether all was read, from the venue's first command.
    whole_record: bool,
}

pub(super) fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let (store, partitions) = args.target.open_whole()?;
    let zone = Zone::of(&args.target.dir)?;
    let since_ns = args.since.map(|date| zone.instant_ns(date.into())).transpose()?.unwrap_or(0);
    let wanted = match args.order {
        Some(order) => Wanted::Order(OrderId(order)),
        None => {
            let code = args.id.and_then(Code::new).context("that is not a client order id")?;
            Wanted::Client { code, member: args.member.clone(), session: args.session }
        }
    };
    let mut found = Found { orders: Vec::new(), whole_record: true };
    for partition in partitions.filter(|partition| wanted.may_be_in(*partition)) {
        let first = first_segment(&store, partition, since_ns)?;
        found.whole_record &= first == 1;
        let read = || Reader::open_segment(&store, partition, first);
        let mut names =
            if first == 1 { Names::default() } else { Names::stored(&store, partition)? };
        let starts = search::starts(read()?, &wanted, since_ns, &mut names)?;
        if !starts.is_empty() {
            let teller = Teller::new(starts, (partition, &names, &zone));
            found.orders.extend(teller.follow(read()?)?);
        }
    }
    found.orders.sort_by_key(Story::first_time_ns);
    args.target.format.print(&found)?;
    Ok(if found.orders.is_empty() { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

/// The last segment at hand that starts before this time, or else the first.
fn first_segment(store: &Store, partition: u16, time_ns: u64) -> anyhow::Result<u64> {
    let all = segments(store, partition)?;
    let before = all.iter().rfind(|it| it.first_time_ns.is_some_and(|first| first < time_ns));
    Ok(before.or(all.first()).map_or(1, |it| it.number))
}

impl fmt::Display for Found {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.orders.is_empty() {
            writeln!(f, "The journal has no such order.")?;
        }
        self.orders.iter().try_for_each(|story| writeln!(f, "{story}"))?;
        if !self.whole_record && (self.orders.is_empty() || self.orders.iter().any(|it| !it.whole))
        {
            write!(f, "Older segments were not read: name their archive with --archive, ")?;
            writeln!(f, "and leave out --since.")?;
        }
        Ok(())
    }
}
