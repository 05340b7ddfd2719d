//! `uncross ctl`: operates the venue that runs in a folder.

mod socket;

use std::fmt;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::anyhow;
use serde::{Deserialize, Serialize};
use uncross_venue::control::{self, Control};

pub(crate) use self::socket::Listener;
use crate::output::{Format, table};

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
fn answer(request: Request, switch: &Control) -> Answer {
    let (Act { member, reason, by }, stops) = match request {
        Request::Members => return Ok(members(switch, |_| true)),
        Request::StopMember(act) => (act, true),
        Request::ReleaseMember(act) => (act, false),
    };
    let (stop, release) = (
        control::Act::StopMember { member: member.clone() },
        control::Act::ReleaseMember { member: member.clone() },
    );
    let reason = if reason.is_empty() { "none given".to_owned() } else { reason };
    let request = control::Request::new(by, reason, if stops { stop } else { release });
    switch.act(&request).map_err(|refusal| refusal.message)?;
    Ok(members(switch, |code| code.eq_ignore_ascii_case(&member)))
}

fn members(switch: &Control, wanted: impl Fn(&str) -> bool) -> Members {
    let members = switch.members().into_iter().map(|it| (it.code, it.stopped));
    let members = members.filter(|(code, _)| wanted(code));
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
