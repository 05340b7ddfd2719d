//! What the demo's reports need: identifiers, fees, and who is behind the orders. All is made up.

use std::fs::OpenOptions;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::anyhow;
use uncross_config::Config;
use uncross_config::reporting::{Clients, Fee, Mandate};
use uncross_core::{Code, Parties, TradingCapacity};

use super::market::BROKERS;

const ISINS: [&str; 5] =
    ["XX0000000028", "XX0000000069", "XX0000000036", "XX0000000044", "XX0000000051"];
/// The members' in their order, and then the venue's.
const LEIS: [&str; 8] = [
    "EXAMPLE000ALPHA00079",
    "EXAMPLE000BETA000024",
    "EXAMPLE000GAMMA00057",
    "EXAMPLE000DELTA00069",
    "EXAMPLE000MAKER00083",
    "EXAMPLE000BULL000076",
    "EXAMPLE000BEAR000037",
    "EXAMPLE000VENUE00071",
];
const FEES: &str = "fee,kind,role,percent,fixed,minimum\ntrade,,quote,0%,,\ntrade,bond,,0.01%,,0.50\n\
    trade,,,0.05%,,0.50\ncancellation,,,,25,\n";
const COLUMNS: &str =
    "member,user,code,type,lei,first_names,surnames,birth_date,nationalities,national_id,algorithm";
/// Each broker's clients, from the column `code` on: a firm, a person, and a joint account.
const CLIENTS: [&str; 4] = [
    "1,firm,EXAMPLE000CLIENT0067,,,,,,",
    "2,person,,Пример,Примеров,1980-01-02,BG,8001020006,",
    "3,person,,Примера,Примерова,1985-03-04,BG,,",
    "3,person,,Sample,Example,1984-05-06,DE,,",
];

pub(super) fn fill_in(config: &mut Config) -> anyhow::Result<()> {
    let fits = |_| anyhow!("an identifier is too long");
    for (listing, isin) in config.instruments.iter_mut().zip(ISINS) {
        listing.instrument.isin = isin.try_into().map_err(fits)?;
    }
    for (place, (member, lei)) in config.members.iter_mut().zip(LEIS).enumerate() {
        (member.lei, member.country) = (lei.try_into().ok(), "BG".try_into().ok());
        // The last broker reports for itself, and the funds are no investment firms.
        member.transaction_reports = match place {
            _ if place == BROKERS - 1 => None,
            ..=BROKERS => Some(Mandate::Asked),
            _ => Some(Mandate::OutsideMifid),
        };
    }
    let settings = &mut config.reporting;
    (settings.transactions.lei, settings.transactions.mic) =
        (LEIS[7].try_into().ok(), "XMPL".try_into().ok());
    (settings.otr.number, settings.market_maker_otr.number) = (Some(100), Some(1000));
    Ok(())
}

pub(super) fn write(config: &Config, folder: &Path) -> anyhow::Result<()> {
    let mut clients = format!("\u{feff}{COLUMNS}\n");
    for (place, member) in config.members.iter().enumerate() {
        let code = member.firm.code;
        clients.extend(
            member.users.iter().map(|user| format!("{code},{},,algorithm,,,,,,,DEMO1\n", user.id)),
        );
        clients.extend(
            CLIENTS.iter().filter(|_| place < BROKERS).map(|row| format!("{code},,{row}\n")),
        );
    }
    for (name, text) in [(Fee::FILE, FEES), (Clients::FILE, &clients)] {
        let mut options = OpenOptions::new();
        options
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(folder.join(name))?
            .write_all(text.as_bytes())?;
    }
    Ok(())
}

/// A broker's orders are for its own account and for each client in turn.
pub(super) fn parties(order: u64) -> Parties {
    let mut parties = Parties::default();
    if !order.is_multiple_of(4) {
        (parties.capacity, parties.client) = (TradingCapacity::Agent, Code::new(order % 4));
    }
    parties
}
