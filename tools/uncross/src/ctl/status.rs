//! What `ctl` shows of a running venue.

use std::fmt::{self, Display, Formatter};

use anyhow::ensure;
use serde::{Deserialize, Serialize};
use uncross_venue::control::{InstrumentStatus, MemberStatus, SessionStatus, Status};

use crate::output::table;

/// `status` prints so many instruments, members and differences. Its JSON has them all.
const SHOWN_MAX: usize = 30;

#[derive(Serialize, Deserialize)]
pub(super) struct Overview {
    #[serde(flatten)]
    pub status: Status,
    /// What a reload would change, or why it would be refused.
    pub file_differences: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Instruments {
    pub instruments: Vec<InstrumentStatus>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Members {
    pub members: Vec<MemberStatus>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Differences {
    pub changes: Vec<String>,
    pub notes: Vec<String>,
}

impl Instruments {
    pub(super) fn only(mut self, names: &[String]) -> anyhow::Result<Instruments> {
        let is = |it: &InstrumentStatus, name: &String| {
            let own = [&it.symbol, &it.isin, &it.security_id.to_string()];
            own.iter().any(|own| own.eq_ignore_ascii_case(name))
        };
        for name in names {
            ensure!(
                self.instruments.iter().any(|it| is(it, name)),
                "there is no instrument {name:?}"
            );
        }
        self.instruments.retain(|it| names.is_empty() || names.iter().any(|name| is(it, name)));
        Ok(self)
    }
}

impl Display for Overview {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Status { halted, interruptions, disputes, partitions, .. } = &self.status;
        if *halted {
            writeln!(f, "The market is halted.\n")?;
        }
        let waiting =
            self.status.instruments.iter().filter(|it| interruptions.contains(&it.symbol));
        let waiting = waiting.map(|it| {
            let state =
                format!("extended interruption: {}, reference {}", auction(it), it.reference);
            vec![it.symbol.clone(), state]
        });
        let disputes = disputes.iter().map(|it| {
            vec![it.instrument.clone(), format!("trade {}: cancellation requested", it.trade)]
        });
        let waiting: Vec<_> = waiting.chain(disputes).collect();
        writeln!(f, "Waiting for a decision{}", if waiting.is_empty() { ": nothing" } else { "" })?;
        table(f, "<<", waiting)?;
        section(f, "Instruments", &self.status.instruments, instruments, "instruments")?;
        section(f, "Members", &self.status.members, members, "members")?;
        writeln!(f, "\nJournal")?;
        for it in partitions {
            let (number, runs) =
                (it.partition, if *halted && !it.halted { ", not halted" } else { "" });
            writeln!(
                f,
                "  partition {number}: sequence {}, live orders {}{runs}",
                it.sequence, it.live_orders
            )?;
        }
        self.status.missing.iter().try_for_each(|why| writeln!(f, "  {why}"))?;
        if self.file_differences.is_empty() {
            return writeln!(f, "\nThe files agree with the venue.");
        }
        section(f, "The files differ", &self.file_differences, lines, "reload --dry-run")
    }
}

/// A title, the first rows, and the command that lists the rest.
fn section<T>(
    f: &mut Formatter<'_>,
    title: &str,
    all: &[T],
    write: fn(&mut Formatter<'_>, &[T]) -> fmt::Result,
    command: &str,
) -> fmt::Result {
    writeln!(f, "\n{title}")?;
    write(f, &all[..all.len().min(SHOWN_MAX)])?;
    match all.len().saturating_sub(SHOWN_MAX) {
        0 => Ok(()),
        more => writeln!(f, "  and {more} more, which `{command}` lists"),
    }
}

fn lines(f: &mut Formatter<'_>, all: &[String]) -> fmt::Result {
    all.iter().flat_map(|it| it.lines()).try_for_each(|line| writeln!(f, "  {line}"))
}

pub(super) fn cell(value: Option<impl Display>) -> String {
    value.map_or("-".to_owned(), |value| value.to_string())
}

pub(super) fn row(cells: &str) -> Vec<String> {
    cells.split(',').map(str::to_owned).collect()
}

fn auction(it: &InstrumentStatus) -> String {
    let result = it.auction_volume.zip(it.auction_price);
    cell(result.map(|(volume, price)| format!("{volume} at {price}")))
}

fn instruments(f: &mut Formatter<'_>, all: &[InstrumentStatus]) -> fmt::Result {
    let rows = all.iter().map(|it| {
        let remarks = [
            (it.suspended && it.phase.name() != "suspended").then(|| "suspended".to_owned()),
            it.ends.map(|time| format!("until {time:.0} at the earliest")),
            it.ranges_widened.then(|| "ranges widened".to_owned()),
            it.ex_date.map(|date| format!("ex on {date}")),
        ];
        let names = [it.symbol.clone(), it.phase.to_string()].into_iter();
        let prices = [Some(it.reference), it.bid, it.ask, it.opening_price, it.closing_price];
        let remarks = Vec::from_iter(remarks.into_iter().flatten()).join(", ");
        names.chain(prices.map(cell)).chain([auction(it), it.trades.to_string(), remarks]).collect()
    });
    let header = row("symbol,phase,reference,bid,ask,open,close,auction,last trade");
    table(f, "<<>>>>>>><", [header].into_iter().chain(rows))
}

fn members(f: &mut Formatter<'_>, all: &[MemberStatus]) -> fmt::Result {
    let rows = all.iter().map(|it| {
        let online = it.sessions.iter().filter(|session| session.logged_on.is_some()).count();
        vec![
            it.code.clone(),
            if it.stopped { "stopped" } else { "may trade" }.to_owned(),
            format!("{online} of {}", it.sessions.len()),
            cell(it.order_quantity_max),
            cell(it.order_value_max),
            cell(it.open_orders_max),
            cell(it.message_rate_max),
            it.name.clone(),
        ]
    });
    let header = row("code,state,logged on,quantity max,value max,open max,rate max,name");
    table(f, "<<>>>>><", [header].into_iter().chain(rows))
}

impl Display for Instruments {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        instruments(f, &self.instruments)
    }
}

impl Display for Members {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        members(f, &self.members)?;
        writeln!(f, "\nAccounts")?;
        let accounts = self.members.iter().flat_map(|member| {
            let from = match &member.addresses[..] {
                [] => String::new(),
                all => format!("only from {}", all.join(" ")),
            };
            let sessions = member.sessions.iter().map(move |it: &SessionStatus| {
                let state =
                    it.logged_on.map(|time| format!("on since {time:.0} from {}", cell(it.peer)));
                (it.kind.to_string(), it.id, state.unwrap_or_else(|| from.clone()))
            });
            let users = member.users.iter().map(|id| ("user".to_owned(), *id, String::new()));
            let all = sessions.chain(users);
            all.map(|(kind, id, state)| vec![member.code.clone(), kind, id.to_string(), state])
        });
        table(f, "<<><", accounts)
    }
}

impl Display for Differences {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let title = if self.changes.is_empty() { "nothing" } else { "this:" };
        writeln!(f, "a reload would change {title}")?;
        lines(f, &self.changes)?;
        self.notes.iter().try_for_each(|note| writeln!(f, "note: {note}"))
    }
}
