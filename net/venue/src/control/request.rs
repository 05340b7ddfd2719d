//! What the exchange's staff can ask for, in the names that people and members use.

use std::collections::BTreeMap;
use std::fmt;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use uncross_config::{FixRole, PasswordHash};
use uncross_core::{Parties, Phase, Price, Side};

use super::Refusal;

/// An act, with who does it and why. Both go into the journal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Request {
    /// Who.
    pub by: String,
    /// Why.
    pub reason: String,
    /// What.
    pub act: Act,
}

impl Request {
    /// The most characters of `by` and of `reason`.
    pub const TEXT_CHARS_MAX: usize = 200;

    /// Neither text may be blank, or hold a control character.
    pub fn new(by: impl Into<String>, reason: impl Into<String>, act: Act) -> Request {
        Request { by: by.into(), reason: reason.into(), act }
    }

    pub(crate) fn check(&self) -> Result<(), Refusal> {
        check_texts(&self.by, &self.reason)
    }
}

pub(crate) fn check_texts(by: &str, reason: &str) -> Result<(), Refusal> {
    for (name, text) in [("who does it", by), ("the reason", reason)] {
        let most = Request::TEXT_CHARS_MAX;
        if text.trim().is_empty() || text.chars().count() > most || text.contains(char::is_control)
        {
            return Err(Refusal::invalid(format!(
                "give {name} in 1 to {most} printable characters"
            )));
        }
    }
    Ok(())
}

/// What is to be done. An `instrument` is a symbol, an ISIN or a security id, and a `member` a
/// code, in any letter case. It prints as the words of `uncross ctl`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "act", rename_all = "kebab-case", deny_unknown_fields)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are named as in the variant's text")]
pub enum Act {
    /// Stops trading in an instrument (SUP-1).
    Suspend { instrument: String },
    /// Lifts its suspension.
    Resume { instrument: String },
    /// Stops trading in all instruments (SUP-2).
    Halt,
    /// Lifts the halt.
    LiftHalt,
    /// Ends an interruption, at whatever price (SAF-7).
    EndInterruption { instrument: String },
    /// Widens both price ranges for the rest of the day (SAF-10).
    WidenRanges { instrument: String },
    /// Takes that back.
    RestoreRanges { instrument: String },
    /// Interrupts continuous trading with an auction that ends by itself.
    Auction { instrument: String },
    /// Starts a phase now. The schedule goes on from there.
    Phase { instrument: String, phase: Phase },
    /// Gives on-event orders the price of an index or future, by its security id (STP-8).
    Signal { source: u64, price: Price },
    /// Deletes all orders before trading on the ex-date, and may adjust the close (SUP-8, SUP-9).
    CorporateAction { instrument: String, ex_date: Date, ex_price: Option<Price> },
    /// Cancels the order with this OrderID (MOD-8).
    CancelOrder { order: u64 },
    /// Cancels a member's orders and quotes, in one instrument or in all (MOD-8).
    CancelOrders { member: String, instrument: Option<String> },
    /// Records a member's request to cancel a trade, and whether the other side agrees (SUP-3).
    /// With no `requester`, both sides ask.
    RequestCancellation { instrument: String, trade: u64, consent: bool, requester: Option<Side> },
    /// Grants that request (SUP-4).
    GrantCancellation { instrument: String, trade: u64 },
    /// Refuses it (SUP-4).
    RefuseCancellation { instrument: String, trade: u64 },
    /// Cancels a trade that a system fault caused (SUP-5).
    CancelForFault { instrument: String, trade: u64 },
    /// Corrects who is behind one side of a trade (SUP-6, SUP-7).
    CorrectTrade { instrument: String, trade: u64, side: Side, parties: Parties },
    /// Deletes a member's orders and quotes, and refuses new ones (PRO-4).
    StopMember { member: String },
    /// Lets a stopped member trade again.
    ReleaseMember { member: String },
    /// Adds a member, to the venue and to `members.csv`.
    AddMember { member: String, name: String, accounts: Vec<Account>, limits: Limits },
    /// Gives a member more sessions and users, in the same way.
    AddAccounts { member: String, accounts: Vec<Account> },
    /// Gives a session or a user another password. Any kind of session names a session.
    SetPassword { account: Account },
    /// Changes some of a member's limits.
    SetLimits { member: String, limits: Limits },
    /// Applies the instruments, members, calendar and segments of the venue's files.
    Reload,
    /// Writes a snapshot of each partition, while trading goes on.
    Snapshot,
}

/// Limits as `members.csv` has them: from a column, such as `open_orders_max`, to a cell's text.
pub type Limits = BTreeMap<String, String>;

/// A session or a user, with its password's hash. `Debug` hides that.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Account {
    pub(super) kind: AccountKind,
    pub(super) id: u32,
    pub(super) password_hash: String,
}

/// What an account is. It prints as its `kind` in `members.csv`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum AccountKind {
    /// A session over ETI.
    Session,
    /// A session that trades over FIX.
    Fix,
    /// A FIX session for copies of its member's reports.
    DropCopy,
    /// A trader.
    User,
}

impl Account {
    /// The account with this number.
    pub fn new(kind: AccountKind, id: u32, password_hash: &PasswordHash) -> Account {
        Account { kind, id, password_hash: password_hash.to_string() }
    }
}

impl fmt::Debug for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.kind, self.id)
    }
}

impl AccountKind {
    pub(super) fn of_session(role: Option<FixRole>) -> AccountKind {
        let kinds = [AccountKind::Fix, AccountKind::DropCopy];
        kinds.into_iter().find(|it| it.fix_role() == role).unwrap_or(AccountKind::Session)
    }

    pub(super) fn fix_role(self) -> Option<FixRole> {
        match self {
            AccountKind::Fix => Some(FixRole::Trading),
            AccountKind::DropCopy => Some(FixRole::DropCopy),
            AccountKind::Session | AccountKind::User => None,
        }
    }

    /// Whose numbers it shares.
    pub(super) fn word(self) -> &'static str {
        if self == AccountKind::User { "user" } else { "session" }
    }
}

impl fmt::Display for AccountKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.fix_role().map_or(self.word(), FixRole::name))
    }
}

impl Act {
    /// The one instrument that it is about.
    pub(crate) fn instrument(&self) -> Option<&str> {
        match self {
            Act::Suspend { instrument }
            | Act::Resume { instrument }
            | Act::EndInterruption { instrument }
            | Act::WidenRanges { instrument }
            | Act::RestoreRanges { instrument }
            | Act::Auction { instrument }
            | Act::Phase { instrument, .. }
            | Act::CorporateAction { instrument, .. }
            | Act::CancelOrders { instrument: Some(instrument), .. }
            | Act::RequestCancellation { instrument, .. }
            | Act::GrantCancellation { instrument, .. }
            | Act::RefuseCancellation { instrument, .. }
            | Act::CancelForFault { instrument, .. }
            | Act::CorrectTrade { instrument, .. } => Some(instrument),
            _ => None,
        }
    }

    /// Whether it is about the venue's files and accounts, and not about the market.
    pub fn is_operational(&self) -> bool {
        use Act::{AddAccounts, AddMember, Reload, SetLimits, SetPassword, Snapshot};
        matches!(
            self,
            AddMember { .. }
                | AddAccounts { .. }
                | SetPassword { .. }
                | SetLimits { .. }
                | Reload
                | Snapshot
        )
    }
}

impl fmt::Display for Act {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Act::Suspend { instrument } => write!(f, "suspend {instrument}"),
            Act::Resume { instrument } => write!(f, "resume {instrument}"),
            Act::Halt => f.write_str("halt"),
            Act::LiftHalt => f.write_str("lift-halt"),
            Act::EndInterruption { instrument } => write!(f, "end-interruption {instrument}"),
            Act::WidenRanges { instrument } => write!(f, "widen-ranges {instrument}"),
            Act::RestoreRanges { instrument } => write!(f, "restore-ranges {instrument}"),
            Act::Auction { instrument } => write!(f, "auction {instrument}"),
            Act::Phase { instrument, phase } => write!(f, "phase {instrument} {phase}"),
            Act::Signal { source, price } => write!(f, "signal {source} {price}"),
            Act::CorporateAction { instrument, ex_date, ex_price } => {
                write!(f, "corporate-action {instrument} {ex_date}")?;
                option(f, "ex-price", ex_price.as_ref())
            }
            Act::CancelOrder { order } => write!(f, "cancel-order {order}"),
            Act::CancelOrders { member, instrument } => {
                write!(f, "cancel-orders {member}")?;
                option(f, "instrument", instrument.as_ref())
            }
            Act::RequestCancellation { instrument, trade, consent, requester } => {
                let consent = if *consent { " --consent" } else { "" };
                write!(f, "request-cancellation {instrument} {trade}{consent}")?;
                option(f, "requester", requester.as_ref())
            }
            Act::GrantCancellation { instrument, trade } => {
                write!(f, "grant-cancellation {instrument} {trade}")
            }
            Act::RefuseCancellation { instrument, trade } => {
                write!(f, "refuse-cancellation {instrument} {trade}")
            }
            Act::CancelForFault { instrument, trade } => {
                write!(f, "cancel-for-fault {instrument} {trade}")
            }
            // The parties are in the action that the journal holds beside these words.
            Act::CorrectTrade { instrument, trade, side, .. } => {
                let side = if *side == Side::Buy { "buy" } else { "sell" };
                write!(f, "correct-trade {instrument} {trade} {side}")
            }
            Act::StopMember { member } => write!(f, "stop-member {member}"),
            Act::ReleaseMember { member } => write!(f, "release-member {member}"),
            Act::AddMember { member, name, accounts, limits } => {
                write!(f, "add-member {member}")?;
                option(f, "name", (!name.is_empty()).then(|| format!("{name:?}")))?;
                options(f, accounts, limits)
            }
            Act::AddAccounts { member, accounts } => {
                write!(f, "add-accounts {member}")?;
                options(f, accounts, &Limits::new())
            }
            Act::SetPassword { account } => {
                write!(f, "set-password {} {}", account.kind.word(), account.id)
            }
            Act::SetLimits { member, limits } => {
                write!(f, "set-limits {member}")?;
                options(f, &[], limits)
            }
            Act::Reload => f.write_str("reload"),
            Act::Snapshot => f.write_str("snapshot"),
        }
    }
}

fn option(f: &mut fmt::Formatter<'_>, name: &str, value: Option<impl fmt::Display>) -> fmt::Result {
    value.map_or(Ok(()), |value| write!(f, " --{name} {value}"))
}

fn options(f: &mut fmt::Formatter<'_>, accounts: &[Account], limits: &Limits) -> fmt::Result {
    accounts.iter().try_for_each(|account| write!(f, " --{account:?}"))?;
    limits.iter().try_for_each(|(column, text)| write!(f, " --{} {text}", column.replace('_', "-")))
}
