//! `uncross check`: says what a venue's files mean, or every fault in them.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, ensure};
use clap::ArgGroup;
use serde::Serialize;
use uncross_config::cluster::ClusterKey;
use uncross_config::{Config, ConsoleUser, Files, Remark};
use uncross_core::Profile;

use crate::output::Format;

pub(crate) mod feed;
mod listings;
mod reporting;
mod settings;

#[derive(clap::Args)]
#[command(group(ArgGroup::new("files").required(true).multiple(true)))]
pub(crate) struct Args {
    /// A venue's folder
    #[arg(group = "files")]
    dir: Option<PathBuf>,
    /// A file of instruments, alone or in place of the folder's
    #[arg(long, value_name = "FILE", group = "files")]
    instruments: Option<PathBuf>,
    /// A file of members, alone or in place of the folder's
    #[arg(long, value_name = "FILE", group = "files")]
    members: Option<PathBuf>,
    /// Whose rules apply to instruments that are checked without a folder
    #[arg(long, default_value_t, value_parser = crate::init::profiles(), conflicts_with = "dir")]
    profile: Profile,
    #[command(flatten)]
    format: Format,
}

/// A part is absent if its file was not asked for, or if there are faults.
#[derive(Default, Serialize)]
struct Findings {
    ok: bool,
    faults: Vec<Remark>,
    notes: Vec<Remark>,
    #[serde(skip_serializing_if = "Option::is_none")]
    venue: Option<settings::Settings>,
    #[serde(skip_serializing_if = "Option::is_none")]
    instruments: Option<listings::Instruments>,
    #[serde(skip_serializing_if = "Option::is_none")]
    members: Option<listings::Members>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    console_users: Vec<User>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reporting: Option<reporting::Reporting>,
}

#[derive(Serialize)]
struct User {
    name: String,
    role: &'static str,
}

impl Findings {
    fn of(config: &Config, mut notes: Vec<Remark>, files: &Files, dir: Option<&Path>) -> Findings {
        let mut faults = Vec::new();
        let reporting =
            dir.map(|dir| reporting::Reporting::read(dir, config, &mut faults, &mut notes));
        let key = dir.filter(|_| config.cluster.is_some()).map(ClusterKey::load);
        faults.extend(key.and_then(Result::err).iter().flat_map(|it| it.as_slice().to_vec()));
        if !faults.is_empty() {
            return Findings { faults, ..Findings::default() };
        }
        Findings {
            ok: true,
            notes,
            venue: files.venue.as_ref().map(|_| settings::Settings::of(config)),
            instruments: files.instruments.as_ref().map(|_| listings::Instruments::of(config)),
            members: files.members.as_ref().map(|_| listings::Members::of(config)),
            reporting,
            ..Findings::default()
        }
    }

    fn add_console_users(&mut self, path: &Path) {
        match ConsoleUser::read(path) {
            Ok((users, notes)) if self.ok => {
                let user = |it: ConsoleUser| User { name: it.name, role: it.role.name() };
                self.console_users = users.into_iter().map(user).collect();
                self.notes.extend(notes);
            }
            Ok(_) => {}
            Err(faults) => {
                let faults = [&self.faults, faults.as_slice()].concat();
                *self = Findings { faults, ..Findings::default() };
            }
        }
    }
}

pub(crate) fn run(mut args: Args) -> anyhow::Result<ExitCode> {
    args.dir = args.dir.as_deref().map(crate::cluster::any_node);
    let files = files(&args)?;
    let mut findings = match files.read() {
        Ok((config, notes)) => Findings::of(&config, notes, &files, args.dir.as_deref()),
        Err(faults) => Findings { faults: faults.as_slice().to_vec(), ..Findings::default() },
    };
    let users = args.dir.as_deref().map(ConsoleUser::path).filter(|path| path.exists());
    if let Some(path) = users {
        findings.add_console_users(&path);
    }
    args.format.print(&findings)?;
    Ok(if findings.ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// A path that names nothing to check is bad usage, not a failed check.
fn files(args: &Args) -> anyhow::Result<Files> {
    let mut files = Files::default();
    if let Some(dir) = &args.dir {
        let shown = dir.display();
        ensure!(
            !dir.is_file(),
            "{shown} is a file; name its folder, or use --instruments or --members"
        );
        files = Files::find(dir)?;
    }
    for path in [&args.instruments, &args.members].into_iter().flatten() {
        let metadata =
            path.metadata().with_context(|| format!("cannot read {}", path.display()))?;
        ensure!(!metadata.is_dir(), "{} is a folder, not a file", path.display());
    }
    files.instruments = args.instruments.clone().or(files.instruments);
    files.members = args.members.clone().or(files.members);
    files.profile = args.profile;
    Ok(files)
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.venue.iter().try_for_each(|venue| writeln!(f, "{venue}"))?;
        self.instruments.iter().try_for_each(|instruments| writeln!(f, "{instruments}"))?;
        self.members.iter().try_for_each(|members| writeln!(f, "{members}"))?;
        if !self.console_users.is_empty() {
            let users = self.console_users.iter().map(|it| format!("{} ({})", it.name, it.role));
            writeln!(f, "console users: {}\n", listed(users))?;
        }
        self.reporting.iter().try_for_each(|reporting| writeln!(f, "{reporting}"))?;
        self.notes.iter().try_for_each(|note| writeln!(f, "note: {note}"))?;
        self.faults.iter().try_for_each(|fault| writeln!(f, "{fault}"))?;
        match self.faults.len() {
            0 => f.write_str("no faults"),
            count => f.write_str(&counted(count, "fault")),
        }
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The items with commas between, or "none".
fn listed(items: impl IntoIterator<Item = impl fmt::Display>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if items.is_empty() { "none".to_owned() } else { items.join(", ") }
}

fn or(value: Option<impl fmt::Display>, absent: &str) -> String {
    value.map_or(absent.to_owned(), |value| value.to_string())
}
