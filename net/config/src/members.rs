//! Reads `members.csv`: a row for each session and each user.

use std::collections::HashMap;

use arrayvec::ArrayString;
use uncross_core::Capacity;

use crate::protection::Protection;
use crate::report::{Report, WHOLE_FILE, quoted};
use crate::reporting::Mandate;
use crate::table::{Column, Row, Table};
use crate::{Credential, FixRole, Member, PasswordHash, identifier, value};

pub(crate) const COLUMNS: &[Column] = &[
    &["member", "member code", "code"],
    &["name", "member name"],
    &["kind", "type"],
    &["id"],
    &["password_hash", "hash"],
    &["lei"],
    &["country"],
    &["transaction_reports"],
    &["exchange"],
    &["approves_otc"],
    &["order_quantity_max"],
    &["order_value_max"],
    &["open_orders_max"],
    &["message_rate_max"],
    &["addresses"],
];

/// What a member's rows have said so far. A later row may repeat it or leave it empty.
#[derive(Default)]
struct Firm {
    member: Member,
    name: Option<(String, usize)>,
    lei: Option<(ArrayString<20>, usize)>,
    country: Option<(ArrayString<2>, usize)>,
    mandate: Option<(Option<Mandate>, usize)>,
    exchange: Option<(bool, usize)>,
    approves_otc: Option<(bool, usize)>,
    protection: Protection,
}

pub(crate) fn parse(text: &str, report: &Report) -> Option<Vec<Member>> {
    let table = Table::parse(text, COLUMNS, report)?;
    table.refuse_unknown(COLUMNS);
    table.require("member", "the member's code");
    table.require("kind", "session or user");
    table.require("id", "the session's or user's number");
    table.require("password_hash", "what `uncross password` prints");
    let (mut firms, mut places, mut ids) = (Vec::<Firm>::new(), HashMap::new(), HashMap::new());
    for row in table.rows() {
        let mut unnamed = Firm::default();
        let firm = row.need("member", code).map_or(&mut unnamed, |code| {
            let place = *places.entry(code).or_insert(firms.len());
            if place == firms.len() {
                firms.push(Firm::default());
                firms[place].member.firm.code = code;
            }
            &mut firms[place]
        });
        agree(row, "name", &mut firm.name, value::name);
        agree(row, "lei", &mut firm.lei, identifier::lei);
        agree(row, "country", &mut firm.country, value::country);
        agree(row, "transaction_reports", &mut firm.mandate, Mandate::parse);
        agree(row, "exchange", &mut firm.exchange, value::switch);
        agree(row, "approves_otc", &mut firm.approves_otc, value::switch);
        firm.protection.read(row);
        read_credential(row, &mut firm.member, &mut ids);
    }
    let members: Vec<Member> = firms.into_iter().map(Firm::finish).collect();
    let sessions: usize = members.iter().map(|member| member.sessions.len()).sum();
    if sessions.max(members.len()) > Capacity::DEFINITIONS_MAX as usize {
        let most = Capacity::DEFINITIONS_MAX;
        report.fault(WHOLE_FILE, format!("has over {most} members or sessions"));
    }
    for member in members.iter().filter(|m| m.sessions.is_empty() || m.users.is_empty()) {
        let code = member.firm.code;
        report.note(WHOLE_FILE, format!("{code} needs both a session and a user to send orders"));
    }
    table.has("member").then_some(members)
}

/// A member's code, in capitals.
pub(crate) fn code(text: &str) -> Result<ArrayString<5>, String> {
    let code = value::code(text, 5, "")?.to_ascii_uppercase();
    ArrayString::from(&code).map_err(|error| error.to_string())
}

pub(crate) fn agree<T: PartialEq>(
    row: Row,
    column: &str,
    said: &mut Option<(T, usize)>,
    parse: impl FnOnce(&str) -> Result<T, String>,
) {
    let Some(value) = row.get(column, parse) else { return };
    match said {
        Some((first, line)) if *first != value => {
            let text = quoted(row.text(column));
            row.fault(column, format!("{text} differs from this member's on line {line}"));
        }
        Some(_) => {}
        None => *said = Some((value, row.line())),
    }
}

fn read_credential(row: Row, member: &mut Member, ids: &mut HashMap<(&str, u32), usize>) {
    // A row without any of them only names a member.
    if ["kind", "id", "password_hash"].iter().all(|column| row.text(column).is_empty()) {
        return;
    }
    let kinds = ["session", "user", FixRole::Trading.name(), FixRole::DropCopy.name()];
    let kind = row.need("kind", |text| value::choice(text, &kinds, |name| name));
    // ETI reads the highest number as "absent".
    let id = row.need("id", |text| row.table.notation.whole(text, 1..=u32::MAX - 1));
    let hash = row.need("password_hash", |text| {
        text.trim_matches('"').parse::<PasswordHash>().map_err(|error| error.to_string())
    });
    let Some((kind, id)) = kind.zip(id) else { return };
    let fix = FixRole::ALL.iter().copied().find(|role| role.name() == kind);
    // The sessions of all protocols share their numbers.
    let kind = if fix.is_some() { "session" } else { kind };
    row.claim("id", (kind, id), ids);
    let list = if kind == "session" { &mut member.sessions } else { &mut member.users };
    list.extend(hash.map(|password_hash| Credential { id, password_hash, fix }));
}

impl Firm {
    fn finish(mut self) -> Member {
        self.member.name = self.name.unwrap_or_default().0;
        self.member.lei = self.lei.map(|(lei, _)| lei);
        self.member.country = self.country.map(|(country, _)| country);
        self.member.transaction_reports = self.mandate.unwrap_or_default().0;
        self.member.firm.exchange = self.exchange.unwrap_or_default().0;
        self.member.firm.approves_otc = self.approves_otc.unwrap_or_default().0;
        self.protection.apply_to(&mut self.member);
        self.member
    }
}
