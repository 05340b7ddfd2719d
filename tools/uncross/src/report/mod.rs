//! `uncross report`: makes a post-trade report from a venue's journal.

mod at_close;

use std::fmt;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{anyhow, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use indicatif::{ProgressBar, ProgressStyle};
use jiff::civil::Date;
use serde::Serialize;
use uncross_config::Config;
use uncross_reports::{Error, Kind, Outcome, Request};

pub(crate) use self::at_close::Reporter;
use crate::output::{self, Format};

/// Work that takes less shows no progress. Without a terminal, a line comes so often.
const PROGRESS_PAUSE: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Which report
    #[arg(value_name = "KIND", value_parser = kinds())]
    kinds: Kinds,
    /// The venue's folder
    dir: PathBuf,
    /// The trading day; by default the last
    #[arg(long, value_parser = uncross_config::parse_date)]
    date: Option<Date>,
    /// Only this member's files
    #[arg(long, value_name = "CODE")]
    member: Option<String>,
    /// Where the files go; by default DIR/reports/DATE
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
    /// For depository: read its confirmations in, a CSV file with trade_code and settled_on
    #[arg(long, value_name = "FILE", conflicts_with = "member")]
    confirmations: Option<PathBuf>,
    /// For transactions: read the authority's answer (auth.031) in
    #[arg(long, value_name = "FILE")]
    answer: Option<PathBuf>,
    /// For transactions: send rejected reports again, although nothing in them has changed
    #[arg(long)]
    resend: bool,
    /// For transactions: zip each file
    #[arg(long)]
    zip: bool,
    /// Also read what was archived to this folder; give it once for each archive
    #[arg(long, value_name = "FOLDER")]
    archive: Vec<PathBuf>,
    #[command(flatten)]
    format: Format,
}

type Kinds = &'static [Kind];

fn kinds() -> impl TypedValueParser<Value = Kinds> {
    let names = Kind::ALL.iter().map(|kind| kind.name()).chain(["all"]);
    PossibleValuesParser::new(names)
        .map(|name| Kind::ALL.chunks(1).find(|it| it[0].name() == name).unwrap_or(Kind::ALL))
}

#[derive(Serialize)]
struct Written {
    ok: bool,
    #[serde(flatten)]
    outcome: Outcome,
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let Args { kinds, date, member, out, confirmations, answer, resend, zip, .. } = args;
    ensure!(
        confirmations.is_none() || kinds.contains(&Kind::Depository),
        "--confirmations goes with depository"
    );
    let is_for_transactions = answer.is_some() || resend || zip;
    ensure!(
        !is_for_transactions || kinds.contains(&Kind::Transactions),
        "--answer, --resend and --zip go with transactions"
    );
    let config = Config::load(&args.dir)?;
    let mut request = Request::new(crate::journal::open_whole(&args.dir, &args.archive)?.0, kinds);
    (request.date, request.member, request.out) = (date, member, out);
    (request.confirmations, request.answer, request.resend, request.zip) =
        (confirmations, answer, resend, zip);
    let mut progress = Progress::new();
    let made = request.make(&config, &mut |done| progress.show(done));
    progress.bar.finish_and_clear();
    let outcome = made.map_err(|error| match error {
        Error::Journal(uncross_journal::Error::Archived(_)) => {
            anyhow!("{error}: name the folder that has it with --archive")
        }
        error => error.into(),
    })?;
    let ok = outcome.problem_count == 0;
    args.format.print(&Written { ok, outcome })?;
    Ok(if ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

struct Progress {
    bar: ProgressBar,
    percent: u64,
    shown_at: Instant,
}

impl Progress {
    fn new() -> Progress {
        let style = ProgressStyle::with_template("reading the journal {bar:30} {pos}%");
        let bar = ProgressBar::new(100).with_style(style.expect("a valid template"));
        Progress { bar, percent: 0, shown_at: Instant::now() }
    }

    fn show(&mut self, done: f64) -> bool {
        let percent = (100.0 * done) as u64;
        if std::mem::replace(&mut self.percent, percent) != percent {
            self.bar.set_position(percent);
            if self.bar.is_hidden() && self.shown_at.elapsed() >= PROGRESS_PAUSE {
                output::note(format_args!("reading the journal: {percent}%"));
                self.shown_at = Instant::now();
            }
        }
        true
    }
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Outcome { files, notes, problems, problem_count, .. } = &self.outcome;
        files.iter().try_for_each(|file| writeln!(f, "{}", file.display()))?;
        notes.iter().try_for_each(|note| writeln!(f, "note: {note}"))?;
        problems.iter().try_for_each(|problem| writeln!(f, "problem: {problem}"))?;
        match problem_count {
            0 => Ok(()),
            1 => f.write_str("1 problem; all else is reported"),
            count => write!(
                f,
                "{count} problems, each in its kind's file of problems; all else is reported"
            ),
        }
    }
}
