//! Reads `clients.csv`: who is behind the members' short codes.
//!
//! It holds personal data, so no fault quotes a cell of it, and a [`Person`] is not `Debug`.

use std::collections::{BTreeMap, HashMap};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use arrayvec::ArrayString;
use jiff::civil::Date;
use serde::Serialize;

use super::{Layout, finish, parse};
use crate::report::{Report, WHOLE_FILE};
use crate::table::Row;
use crate::text::{self, CSV};
use crate::{Faults, Remark, folder, identifier, members, value};

const LAYOUT: Layout = Layout::new(
    &[
        &["member"],
        &["type", "kind"],
        &["code", "short code"],
        &["user"],
        &["lei"],
        &["first_names", "first name"],
        &["surnames", "surname"],
        &["birth_date", "date of birth"],
        &["nationalities", "nationality"],
        &["national_id", "егн"],
        &["tax_id"],
        &["passport"],
        &["id_card"],
        &["algorithm"],
        &["branch"],
        &["decided_by"],
    ],
    2,
);

type Member = ArrayString<5>;

/// A natural person.
#[derive(Clone, Default, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is a column of the file")]
pub struct Person {
    pub first_names: String,
    pub surnames: String,
    pub birth_date: Date,
    pub nationalities: Vec<ArrayString<2>>,
    pub national_id: Option<String>,
    pub tax_id: Option<String>,
    pub passport: Option<String>,
    pub id_card: Option<String>,
}

/// Who or what a row names.
#[derive(Clone, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Identity {
    /// A legal entity, by its LEI.
    Firm(ArrayString<20>),
    /// A natural person.
    Person(Box<Person>),
    /// The member's account for orders of several clients together (TXR-8).
    Aggregated,
    /// An algorithm, by its id.
    Algorithm(String),
}

/// A row of the file.
#[derive(Clone, Serialize)]
#[non_exhaustive]
pub struct Party {
    /// Who it is.
    pub identity: Identity,
    /// The country of the member's branch that serves or employs them, if that is not its own.
    pub branch: Option<ArrayString<2>>,
    /// The short code of whoever decides for this client, as under a power of attorney.
    pub decided_by: Option<u64>,
    /// Its line.
    #[serde(skip)]
    pub line: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Code(u64),
    User(u32),
}

/// The file. A fault in a row spoils only that row's code.
#[derive(Default)]
pub struct Clients {
    parties: BTreeMap<(Member, Key), Result<Vec<Party>, Remark>>,
    faults: Vec<Remark>,
    notes: Vec<Remark>,
}

/// The parties of a code: several for a joint account. `None` if it has no row.
type Found<'a> = Option<Result<&'a [Party], &'a Remark>>;

impl Clients {
    /// Its name in a venue's folder.
    pub const FILE: &str = "clients.csv";

    /// A venue's file, unless it has a fault that could concern any code.
    pub fn read(venue: &Path) -> Result<Clients, Faults> {
        let path = folder::saved_as(venue, Clients::FILE);
        let Ok(metadata) = path.metadata() else { return Ok(Clients::default()) };
        let report = Report::new(&path);
        if metadata.permissions().mode() & 0o077 != 0 {
            report.note(WHOLE_FILE, "others can read its personal data; `chmod 600` it");
        }
        let text = text::read_bytes(&path, CSV, &report).and_then(|bytes| {
            let quoting = Report::new(&path);
            let text = CSV.decode(&bytes, &quoting);
            for fault in quoting.finish().0 {
                report.fault(
                    (fault.line, None),
                    "is not text that has one reading; save it as UTF-8 CSV",
                );
            }
            text
        });
        let rows = text.and_then(|text| parse(&text, LAYOUT, &report, read_row));
        let (faults, notes) = finish(report, rows.is_some());
        let mut by_line: HashMap<_, _> = faults.iter().rev().map(|it| (it.line, it)).collect();
        let mut parties = BTreeMap::new();
        for (line, keys, party) in rows.unwrap_or_default() {
            let fault = by_line.remove(&Some(line));
            for key in keys {
                match (parties.entry(key).or_insert(Ok(Vec::new())), fault) {
                    (Ok(all), None) => all.extend(party.clone()),
                    (entry @ Ok(_), Some(fault)) => *entry = Err(fault.clone()),
                    (Err(_), _) => {}
                }
            }
        }
        if by_line.is_empty() {
            Ok(Clients { parties, faults, notes })
        } else {
            Err(Faults(faults))
        }
    }

    /// Who is behind a member's short code.
    pub fn of_code(&self, member: Member, code: u64) -> Found<'_> {
        self.parties.get(&(member, Key::Code(code))).map(Result::as_deref)
    }

    /// Who one of a member's users is.
    pub fn of_user(&self, member: Member, user: u32) -> Found<'_> {
        self.parties.get(&(member, Key::User(user))).map(Result::as_deref)
    }

    /// How many short codes and users it maps.
    pub fn count(&self) -> usize {
        self.parties.len()
    }

    /// The faults in single rows.
    pub fn faults(&self) -> &[Remark] {
        &self.faults
    }

    /// What was assumed.
    pub fn notes(&self) -> &[Remark] {
        &self.notes
    }
}

/// A row's line, its keys, and its party unless that has a fault.
type Read = (usize, Vec<(Member, Key)>, Option<Party>);

/// `None` if its keys have a fault.
fn read_row(row: Row) -> Option<Read> {
    const CODE: &str = "is not a whole number in full; give the column Excel's format Text";
    let number = row.table.notation;
    let code =
        |column| row.get(column, |it| number.whole(it, 0..=u64::MAX - 1).or(Err(CODE.into())));
    let member = row.need("member", |it| members::code(it).or(Err("is no member's code".into())));
    let user = row.get("user", |it| number.whole(it, 0..=u32::MAX).or(Err(CODE.into())));
    let keys = [("code", code("code").map(Key::Code)), ("user", user.map(Key::User))];
    if keys.iter().all(|(column, _)| row.text(column).is_empty()) {
        row.fault("code", "give a short code, a user, or both");
        return None;
    }
    let given = keys.into_iter().filter(|(column, _)| !row.text(column).is_empty());
    let keys = given.map(|(_, key)| member.zip(key)).collect::<Option<_>>()?;
    let branch = row.get("branch", |it| value::country(it).or(Err(COUNTRY.into())));
    let (decided_by, line) = (code("decided_by"), row.line());
    Some((line, keys, identity(row).map(|identity| Party { identity, branch, decided_by, line })))
}

const COUNTRY: &str = "is not a country's two letters, such as BG";

fn need<T>(
    row: Row,
    column: &str,
    cause: &str,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Option<T> {
    let parsed = Some(row.text(column)).filter(|text| !text.is_empty()).map(parse);
    match parsed {
        None => row.fault(column, "is empty"),
        Some(None) => row.fault(column, cause),
        Some(Some(_)) => {}
    }
    parsed?
}

fn identity(row: Row) -> Option<Identity> {
    const TYPES: [&str; 4] = ["firm", "person", "aggregated", "algorithm"];
    let kind = |text: &str| value::choice(text, &TYPES, |name| name).ok();
    match need(row, "type", "is not firm, person, aggregated or algorithm", kind)? {
        "firm" => {
            let cause = "is not 20 letters and digits with the right check digits";
            need(row, "lei", cause, |it| identifier::lei(it).ok()).map(Identity::Firm)
        }
        "person" => person(row).map(|person| Identity::Person(person.into())),
        "algorithm" => {
            let id = |text: &str| value::code(text, 50, "").ok().map(|it| it.to_ascii_uppercase());
            need(row, "algorithm", "is not up to 50 letters or digits", id).map(Identity::Algorithm)
        }
        _ => Some(Identity::Aggregated),
    }
}

fn person(row: Row) -> Option<Person> {
    let name = |column| {
        let is_plain = |c: char| c.is_alphabetic() || " ,.-'’".contains(c);
        need(row, column, "is not a name of up to 140 letters", |text| {
            let fits = text.to_uppercase().chars().count() <= 140 && text.chars().all(is_plain);
            (fits && text.starts_with(|c: char| c.is_alphabetic() || c == '\''))
                .then(|| text.to_owned())
        })
    };
    let id = |column| {
        row.get(column, |text| match text.replace([' ', '/'], "").to_ascii_uppercase() {
            id if id.contains("E+") => {
                Err("has lost digits; give the column Excel's format Text".into())
            }
            // A tool that took it for a number has added that.
            id if id.strip_suffix(".0").is_some_and(|it| it.parse::<u64>().is_ok()) => {
                Ok(id.replace(".0", ""))
            }
            id if id.bytes().all(|it| it.is_ascii_alphanumeric() || b"-+.".contains(&it)) => Ok(id),
            _ => Err("is not Latin letters and digits".into()),
        })
    };
    let (first_names, surnames) = (name("first_names"), name("surnames"));
    let cause = "is not a date with one reading, such as 1980-03-31";
    let birth_date = need(row, "birth_date", cause, |it| value::date_since(1900, it).ok());
    let nationalities = need(row, "nationalities", COUNTRY, |text| {
        let codes = text.split([' ', ',', ';', '/']).filter(|code| !code.is_empty());
        codes
            .map(|code| value::country(code).ok())
            .collect::<Option<Vec<_>>>()
            .filter(|it| !it.is_empty())
    });
    Some(Person {
        national_id: id("national_id"),
        tax_id: id("tax_id"),
        passport: id("passport"),
        id_card: id("id_card"),
        first_names: first_names?,
        surnames: surnames?,
        birth_date: birth_date?,
        nationalities: nationalities?,
    })
}
