//! The commands that change a member. Passwords are hashed here, so the venue never sees one.

use std::fmt;
use std::io::{self, IsTerminal};

use anyhow::{Context, ensure};
use clap::ValueEnum;
use console::Term;
use serde::{Deserialize, Serialize};
use uncross_config::{Member, Password, PasswordHash};
use uncross_venue::control::{Account, AccountKind, Act};

const PASSWORDS: &str = "On a terminal each password is asked for. Otherwise each is a line of \
    standard input, in the order --session, --fix, --drop-copy, --user.";

#[derive(clap::Subcommand)]
pub(super) enum Operation {
    /// Add a member, to the venue and to members.csv
    #[command(after_help = PASSWORDS)]
    AddMember {
        /// Its code: up to 5 letters or digits
        member: String,
        /// Its name for people
        #[arg(long, default_value = "", hide_default_value = true)]
        name: String,
        #[command(flatten)]
        accounts: Accounts,
        #[command(flatten)]
        limits: Limits,
    },
    /// Give a member more sessions and users
    #[command(after_help = PASSWORDS)]
    AddAccounts {
        /// The member's code
        member: String,
        #[command(flatten)]
        accounts: Accounts,
    },
    /// Set a session's or user's password, from a prompt or the first line of standard input
    SetPassword {
        #[arg(ignore_case = true)]
        kind: Kind,
        /// Its number
        id: u32,
        /// Make the password up, and print it
        #[arg(long)]
        random: bool,
    },
    /// Change some of a member's limits
    SetLimits {
        /// The member's code
        member: String,
        #[command(flatten)]
        limits: Limits,
    },
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Kind {
    /// Over ETI or FIX
    Session,
    /// A trader
    User,
}

#[derive(clap::Args)]
pub(super) struct Accounts {
    /// An ETI session with this number. Each of these options can be repeated
    #[arg(long, value_name = "N")]
    session: Vec<u32>,
    /// A FIX session
    #[arg(long, value_name = "N")]
    fix: Vec<u32>,
    /// A FIX session for copies of the member's reports
    #[arg(long, value_name = "N")]
    drop_copy: Vec<u32>,
    /// A trader
    #[arg(long, value_name = "N")]
    user: Vec<u32>,
    /// Make the passwords up, and print them
    #[arg(long)]
    random: bool,
}

#[derive(clap::Args)]
pub(super) struct Limits {
    /// The largest quantity of an order, or `off`
    #[arg(long, value_name = "N")]
    order_quantity_max: Option<String>,
    /// The largest value of an order, or `off`
    #[arg(long, value_name = "AMOUNT")]
    order_value_max: Option<String>,
    /// The most live orders and quote sides, or `off`
    #[arg(long, value_name = "N")]
    open_orders_max: Option<String>,
    /// The most requests a second, or `off`
    #[arg(long, value_name = "N")]
    message_rate_max: Option<String>,
    /// Where it may log on from, as in '192.0.2.0/24,2001:db8::7', or `any`
    #[arg(long, value_name = "LIST")]
    addresses: Option<String>,
}

/// A password that `--random` made.
#[derive(Serialize, Deserialize)]
pub(super) struct MadeUp {
    kind: AccountKind,
    id: u32,
    password: String,
}

impl fmt::Display for MadeUp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "password of {} {}: {}", self.kind, self.id, self.password)
    }
}

impl Operation {
    pub(super) fn into_act(self) -> anyhow::Result<(Act, Vec<MadeUp>)> {
        let mut made = Vec::new();
        let act = match self {
            Operation::AddMember { member, name, accounts, limits } => {
                let Accounts { session, fix, drop_copy, user, .. } = &accounts;
                let trades = session.len() + fix.len() > 0 && !user.is_empty();
                ensure!(
                    trades || !drop_copy.is_empty(),
                    "a member needs a --session N or --fix N, and a --user N"
                );
                let limits = limits.checked()?;
                Act::AddMember { member, name, accounts: accounts.read(&mut made)?, limits }
            }
            Operation::AddAccounts { member, accounts } => {
                Act::AddAccounts { member, accounts: accounts.read(&mut made)? }
            }
            Operation::SetPassword { kind, id, random } => {
                let kind =
                    if kind == Kind::User { AccountKind::User } else { AccountKind::Session };
                Act::SetPassword { account: account((kind, id), random, &mut made)? }
            }
            Operation::SetLimits { member, limits } => {
                Act::SetLimits { member, limits: limits.checked()? }
            }
        };
        Ok((act, made))
    }
}

impl Accounts {
    fn read(self, made: &mut Vec<MadeUp>) -> anyhow::Result<Vec<Account>> {
        use AccountKind::{DropCopy, Fix, Session, User};
        let lists = [(Session, self.session), (Fix, self.fix), (DropCopy, self.drop_copy)];
        let lists = lists.into_iter().chain([(User, self.user)]);
        let all = lists.flat_map(|(kind, ids)| ids.into_iter().map(move |id| (kind, id)));
        all.map(|which| account(which, self.random, made)).collect()
    }
}

impl Limits {
    /// The venue checks them too, but only after the passwords have been typed.
    fn checked(self) -> anyhow::Result<uncross_venue::control::Limits> {
        let Limits { order_quantity_max, order_value_max, open_orders_max, .. } = self;
        let (rate, addresses) = (self.message_rate_max, self.addresses);
        let texts = [order_quantity_max, order_value_max, open_orders_max, rate, addresses];
        let given =
            Member::LIMITS.into_iter().zip(texts).filter_map(|(it, text)| Some((it, text?)));
        let check = |(column, text): (&str, String)| {
            Member::default().set_limit(column, &text).map_err(anyhow::Error::msg)?;
            Ok((column.to_owned(), text))
        };
        given.map(check).collect()
    }
}

fn account(
    (kind, id): (AccountKind, u32),
    random: bool,
    made: &mut Vec<MadeUp>,
) -> anyhow::Result<Account> {
    if random {
        let (password, hash) = PasswordHash::generate()?;
        made.push(MadeUp { kind, id, password: password.as_str().to_owned() });
        return Ok(Account::new(kind, id, &hash));
    }
    let whose = format!("{kind} {id}");
    let password = if io::stdin().is_terminal() { prompt(&whose) } else { crate::password::read() };
    let password = password.with_context(|| format!("the password of {whose} is not set"))?;
    Ok(Account::new(kind, id, &PasswordHash::new(&password)?))
}

fn prompt(whose: &str) -> anyhow::Result<Password> {
    let terminal = Term::stderr();
    ensure!(terminal.is_term(), "a prompt needs standard error on the terminal");
    let ask = |words: &str| terminal.write_str(words).and_then(|()| terminal.read_secure_line());
    let password: Password = ask(&format!("Password of {whose}: "))?.parse()?;
    ensure!(ask("Again: ")? == password.as_str(), "the two differ");
    Ok(password)
}
