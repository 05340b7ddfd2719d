//! The instruments and members, as `check` shows them.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use uncross_config::{Config, Credential, IpNet, Listing};

use super::{counted, listed, or};
use crate::output::table;

/// Each with the codes of its market makers.
pub(super) struct Instruments(Vec<(Listing, Vec<String>)>);

impl Instruments {
    pub(super) fn of(config: &Config) -> Instruments {
        let with_makers = |listing: &Listing| {
            let makers = listing.instrument.market_makers.iter();
            let codes = makers.map(|id| config.members[id.0 as usize].firm.code.to_string());
            (listing.clone(), codes.collect())
        };
        Instruments(config.instruments.iter().map(with_makers).collect())
    }
}

impl Serialize for Instruments {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(|(listing, makers)| {
            let mut fields = json!(listing.instrument);
            fields["name"] = json!(listing.name);
            fields["issuer_name"] = json!(listing.issuer);
            fields["issuer_lei"] = json!(listing.issuer_lei);
            fields["partition"] = json!(listing.partition);
            fields["market_makers"] = json!(makers);
            if !listing.has_reference {
                fields["reference"] = Value::Null;
            }
            fields
        }))
    }
}

impl fmt::Display for Instruments {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{} (--json gives every field)", counted(self.0.len(), "instrument"))?;
        let headings = "symbol id isin segment reference tick lot ranges makers name";
        let headings = headings.split(' ').map(str::to_owned).collect();
        let rows = self.0.iter().map(|(listing, makers)| row(listing, makers));
        table(f, "<><<>>><<<", [headings].into_iter().chain(rows))
    }
}

fn row(listing: &Listing, makers: &[String]) -> Vec<String> {
    let it = &listing.instrument;
    let reference = listing.has_reference.then_some(it.reference);
    let unit = if it.principal.is_some() { "%" } else { it.currency.as_str() };
    let tick = match (it.ticks.rows(), reference) {
        ([(_, tick)], _) => tick.to_string(),
        (_, Some(reference)) => format!("{} there", it.ticks.tick_at(reference)),
        (rows, None) => format!("{} steps", rows.len()),
    };
    vec![
        it.symbol.to_string(),
        it.security_id.to_string(),
        it.isin.to_string(),
        it.segment.to_string(),
        format!("{} {unit:3}", or(reference, "-")),
        tick,
        it.lot.to_string(),
        format!("{} {}", or(it.dynamic_range, "off"), or(it.static_range, "off")),
        makers.join(" "),
        listing.name.clone(),
    ]
}

/// They are shown without their password hashes.
#[derive(Serialize)]
pub(super) struct Members(Vec<Member>);

#[derive(Serialize)]
struct Member {
    #[serde(flatten)]
    firm: uncross_core::Member,
    name: String,
    lei: Option<String>,
    country: Option<String>,
    transaction_reports: Option<&'static str>,
    sessions: Vec<u32>,
    /// The kind of each of those that is not for ETI.
    fix_sessions: BTreeMap<u32, &'static str>,
    users: Vec<u32>,
    message_rate_max: Option<u32>,
    addresses: Vec<IpNet>,
}

impl Members {
    pub(super) fn of(config: &Config) -> Members {
        let ids = |credentials: &[Credential]| credentials.iter().map(|it| it.id).collect();
        let members = config.members.iter().map(|member| Member {
            firm: member.firm,
            name: member.name.clone(),
            lei: member.lei.map(|lei| lei.to_string()),
            country: member.country.map(|country| country.to_string()),
            transaction_reports: member.transaction_reports.map(|it| it.name()),
            sessions: ids(&member.sessions),
            fix_sessions: member
                .sessions
                .iter()
                .filter_map(|it| Some((it.id, it.fix?.name())))
                .collect(),
            users: ids(&member.users),
            message_rate_max: member.message_rate_max,
            addresses: member.addresses.clone(),
        });
        Members(members.collect())
    }
}

impl fmt::Display for Members {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", counted(self.0.len(), "member"))?;
        let headings = ["member", "sessions", "users", "name"].map(str::to_owned).into();
        let rows =
            self.0.iter().map(|Member { firm, name, sessions, fix_sessions, users, .. }| {
                let sessions = sessions.iter().map(|id| match fix_sessions.get(id) {
                    Some(kind) => format!("{id} ({kind})"),
                    None => id.to_string(),
                });
                let exchange = if firm.exchange { " (the exchange)" } else { "" };
                let approves = if firm.approves_otc { " (approves off-book trades)" } else { "" };
                let name = format!("{name}{exchange}{approves}");
                vec![firm.code.to_string(), listed(sessions), listed(users), name]
            });
        table(f, "<<<<", [headings].into_iter().chain(rows))?;
        let headings = ["member", "quantity", "value", "open orders", "a second", "addresses"];
        let rows: Vec<_> = self.0.iter().filter_map(Member::limits).collect();
        if rows.is_empty() {
            return writeln!(f, "no member has limits");
        }
        writeln!(f, "\nlimits")?;
        table(f, "<>>>><", [headings.map(str::to_owned).into()].into_iter().chain(rows))
    }
}

impl Member {
    /// Its row, if it has any limit.
    fn limits(&self) -> Option<Vec<String>> {
        let Member { firm, message_rate_max, addresses, .. } = self;
        let limits = firm.limits;
        let row = vec![
            firm.code.to_string(),
            or(limits.quantity, "off"),
            or(limits.value, "off"),
            or(limits.open_orders, "off"),
            or(*message_rate_max, "off"),
            if addresses.is_empty() { "any".to_owned() } else { listed(addresses) },
        ];
        let limited = limits != Default::default() || message_rate_max.is_some();
        (limited || !addresses.is_empty()).then_some(row)
    }
}
