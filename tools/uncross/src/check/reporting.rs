//! The files that only the reports read, as `check` shows them. It shows no personal data.

use std::fmt;
use std::path::Path;

use serde::Serialize;
use uncross_config::reporting::{Clients, Fee, Notice, Rate, Rows};
use uncross_config::{Config, Remark};

use super::counted;

#[derive(Serialize)]
pub(super) struct Reporting {
    fees: Vec<Fee>,
    rates: Vec<Rate>,
    notices: Vec<Notice>,
    /// How many short codes and users are mapped.
    clients: usize,
}

fn take<T>(read: Rows<T>, faults: &mut Vec<Remark>, notes: &mut Vec<Remark>) -> Vec<T> {
    let (rows, more) =
        read.inspect_err(|all| faults.extend_from_slice(all.as_slice())).unwrap_or_default();
    notes.extend(more);
    rows
}

impl Reporting {
    pub(super) fn read(
        venue: &Path,
        config: &Config,
        faults: &mut Vec<Remark>,
        notes: &mut Vec<Remark>,
    ) -> Reporting {
        let clients = Clients::read(venue)
            .inspect_err(|all| faults.extend_from_slice(all.as_slice()))
            .unwrap_or_default();
        faults.extend_from_slice(clients.faults());
        notes.extend_from_slice(clients.notes());
        Reporting {
            fees: take(Fee::read(venue, config), faults, notes),
            rates: take(Rate::read(venue), faults, notes),
            notices: take(Notice::read(venue, config), faults, notes),
            clients: clients.count(),
        }
    }
}

impl fmt::Display for Reporting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = [
            counted(self.fees.len(), "fee"),
            counted(self.rates.len(), "exchange rate"),
            counted(self.notices.len(), "market maker's notice"),
            counted(self.clients, "short code"),
        ];
        writeln!(f, "for reports: {}", counts.join(", "))
    }
}
