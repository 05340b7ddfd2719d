//! `uncross script`: plays scenario files.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use uncross_script::{Auction, PLOTS_MAX, Report, Scenario};

use crate::output::{self, Format};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Scenario files, in the language of docs/scenarios.md
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Show each auction's demand and supply, and the rule that chose its price
    #[arg(long)]
    explain: bool,
    /// Draw each auction's demand and supply curves into this file
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    plot: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
}

/// Without this, `--plot *.scn` would write over the first scenario.
fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    let is_svg = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
    is_svg.then_some(path).ok_or("the picture's name must end in .svg")
}

/// What became of the files.
#[derive(Default)]
struct Tally {
    failed: usize,
    unread: usize,
    /// For standard error, once the report is out.
    faults: Vec<String>,
    auctions: Vec<(String, Auction)>,
}

impl Tally {
    fn play(&mut self, path: &Path, report: &mut Report<impl std::io::Write>) {
        let name = path.display().to_string();
        match report.add(&name, Scenario::open(path)) {
            Ok(outcome) => {
                self.failed += usize::from(!outcome.failures.is_empty());
                self.faults.extend(outcome.failures.iter().map(|failure| {
                    format!(
                        "{name}:{}: wanted {}, got {}",
                        failure.line, failure.wanted, failure.got
                    )
                }));
                let named = outcome.auctions.into_iter().map(|auction| (name.clone(), auction));
                self.auctions.extend(named);
            }
            Err(error) => {
                self.unread += 1;
                let line = error.line.map_or(String::new(), |line| format!(":{line}"));
                self.faults.push(format!("error: {name}{line}: {}", error.cause));
            }
        }
    }

    fn plot(&self, path: &Path) -> anyhow::Result<()> {
        let auctions: Vec<_> =
            self.auctions.iter().map(|(name, auction)| (&**name, auction)).collect();
        std::fs::write(path, uncross_script::plot(&auctions)?)
            .with_context(|| format!("cannot write {}", path.display()))?;
        let path = path.display();
        match auctions.len() {
            0 => output::note(format_args!("{path} has no curves: no auction took place")),
            1..=PLOTS_MAX => {}
            all => output::note(format_args!("{path} has the first {PLOTS_MAX} of {all} auctions")),
        }
        Ok(())
    }
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut format = uncross_script::Format::default();
    format.json = args.format.json;
    format.explain = args.explain;
    format.keep_auctions = args.plot.is_some();
    let mut tally = Tally::default();
    output::stream(|out| {
        let mut report = Report::new(out, format);
        args.files.iter().for_each(|path| tally.play(path, &mut report));
        report.finish().context("cannot write to standard output")
    })?;
    tally.faults.iter().for_each(output::note);
    let Tally { failed, unread, .. } = tally;
    let files = args.files.len();
    if files > 1 {
        let held = files - failed - unread;
        output::note(format_args!(
            "{files} files: {held} held, {failed} failed, {unread} unreadable"
        ));
    }
    if let Some(path) = args.plot.filter(|_| unread < files) {
        tally.plot(&path)?;
    }
    Ok(ExitCode::from(if unread > 0 { 2 } else { u8::from(failed > 0) }))
}
