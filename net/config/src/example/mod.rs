//! The commented example that `uncross init` writes.

use std::path::{Path, PathBuf};

use arrayvec::ArrayString;
use uncross_core::Profile;

use crate::folder::{INSTRUMENTS, MEMBERS, VENUE, create_all};
use crate::reporting::{Clients, Fee};
use crate::{Config, FixRole, WriteError, render};

const MEMBERS_COMMENT: &str = "\
# A row for each session (a connection) and each user (a trader). A member needs one of each.
# The kinds session, fix and drop-copy are sessions over ETI, over FIX, and for FIX copies of reports.
# `uncross password` makes a password and its hash. These rows' are in logins/ and fix-logins/.
# More columns can limit a member: order_quantity_max, order_value_max, open_orders_max,
# message_rate_max (a second) and addresses (such as 192.0.2.0/24). Without them it has no limits.
# To report a member's transactions, give it a country, and transaction_reports: asked or outside-mifid.
";
/// Made up, with the right check digits.
const LEIS: [&str; 2] = ["EXAMPLE000ALPHA00079", "EXAMPLE000BETA000024"];

/// Writes a venue that runs as it is, unless one of its files exists, and gives their paths. Its
/// members ALPHA and BETA get random passwords, and its instrument TEST trades at any hour.
pub fn write_example(
    folder: &Path,
    profile: Profile,
    partitions: u16,
) -> Result<Vec<PathBuf>, WriteError> {
    let mut config = Config::new(profile);
    let alpha = config.add_login("ALPHA", "Alpha Example Brokers")?;
    let beta = config.add_login("BETA", "Beta Example Securities")?;
    let beta_fix = config.add_fix_login("BETA", FixRole::Trading)?;
    for (member, lei) in config.members.iter_mut().zip(LEIS) {
        member.lei = ArrayString::from(lei).ok();
    }
    let venue = include_str!("venue.toml").replacen("\"bse-main\"", &render::string(profile), 1);
    let venue = venue.replacen("partitions = 1 ", &format!("partitions = {partitions} "), 1);
    let mut files = vec![
        (folder.join(VENUE), venue),
        (folder.join(INSTRUMENTS), include_str!("instruments.csv").to_owned()),
        (folder.join(MEMBERS), MEMBERS_COMMENT.to_owned() + &render::members(&config)),
        (folder.join(Fee::FILE), include_str!("fees.csv").to_owned()),
        (folder.join(Clients::FILE), include_str!("clients.csv").to_owned()),
        alpha.file(folder),
        beta.file(folder),
        beta_fix.file(folder),
    ];
    files.extend(crate::console::Examples::new(folder)?.files);
    create_all(&files)?;
    Ok(files.into_iter().map(|(path, _)| path).collect())
}
