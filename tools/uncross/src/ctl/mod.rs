//! `uncross ctl`: operates the venue that runs in a folder.

mod socket;

use std::fmt;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::anyhow;
use serde::{Deserialize, Serialize};
use uncross_venue::{KillSwitch, SubmitError};

pub(crate) use self::socket::Listener;
use crate::output::{self, Format, table};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder of a venue that `serve` runs
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(subcommand)]
    request: Request,
    /// Print the result as JSON
    #[arg(long, global = true)]
    json: bool,
}

#[derive(clap::Subcommand, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Request {
    /// List the members, and which are stopped
    Members,
    /// Delete a member's orders and quotes, and refuse new ones until it is released
    StopMember(Act),
    /// Let a stopped member trade again
    ReleaseMember(Act),
}

#[derive(clap::Args, Serialize, Deserialize)]
struct Act {
    /// The member's code
    member: String,
    /// Why, for the journal
    #[arg(long, value_name = "TEXT", value_parser = remark, default_value = "")]
    #[arg(hide_default_value = true)]
    reason: String,
    /// Who, for the journal
    #[arg(long, value_name = "NAME", value_parser = remark, env = "USER")]
    #[arg(default_value = "the operator")]
    by: String,
}

fn remark(text: &str) -> Result<String, &'static str> {
    let fits = text.chars().count() <= 200 && !text.contains(char::is_control);
    fits.then(|| text.to_owned()).ok_or("use at most 200 printable characters")
}

#[derive(Serialize, Deserialize)]
struct Members {
    members: Vec<Member>,
}

#[derive(Serialize, Deserialize)]
struct Member {
    code: String,
    stopped: bool,
}

type Answer = Result<Members, String>;

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let members = socket::ask(&args.folder, &args.request)?.map_err(|cause| anyhow!(cause))?;
    Format { json: args.json }.print(&members).map(|()| ExitCode::SUCCESS)
}

/// The venue's side.
fn answer(request: Request, switch: &KillSwitch) -> Answer {
    let (Act { member, reason, by }, stops) = match request {
        Request::Members => return Ok(members(switch, |_| true)),
        Request::StopMember(act) => (act, true),
        Request::ReleaseMember(act) => (act, false),
    };
    let set = if stops { KillSwitch::stop } else { KillSwitch::release };
    set(switch, &member, &by, &reason).map_err(|error| match error {
        SubmitError::NoMember => format!("there is no member {member:?}; `members` lists them"),
        SubmitError::Stopped => "the venue ended before it had confirmed the change".to_owned(),
        other => other.to_string(),
    })?;
    let done = if stops { "stopped" } else { "released" };
    output::note(format_args!("note: member {member} was {done} by {by:?}, for {reason:?}"));
    Ok(members(switch, |code| code.eq_ignore_ascii_case(&member)))
}

fn members(switch: &KillSwitch, wanted: impl Fn(&str) -> bool) -> Members {
    let members = switch.members().into_iter().filter(|(code, _)| wanted(code));
    Members { members: members.map(|(code, stopped)| Member { code, stopped }).collect() }
}

impl fmt::Display for Members {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = |Member { code, stopped }: &Member| {
            vec![code.clone(), if *stopped { "stopped" } else { "may trade" }.to_owned()]
        };
        table(f, "<<", self.members.iter().map(row))
    }
}
