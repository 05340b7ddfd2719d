//! `uncross doctor`: is this host fit for low latency?

use std::fmt;
use std::process::ExitCode;
use std::time::Duration;

use serde::Serialize;
use uncross_tuning::{Finding, Fix, Host, Jitter, Status, Target};

use super::Subject;
use crate::output::{self, Format};

const FIXES_SHOWN_MAX: usize = 6;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    subject: Subject,
    /// How long to measure jitter for; 0 leaves it out
    #[arg(long, default_value = "2", value_name = "N", value_parser = length)]
    seconds: Duration,
    #[command(flatten)]
    format: Format,
}

fn length(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=3600.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("write a number from 0 to 3600")
}

#[derive(Serialize)]
struct Diagnosis {
    ok: bool,
    host: Host,
    #[serde(flatten)]
    target: Target,
    findings: Vec<Finding>,
    jitter: Vec<Jitter>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let machine = args.subject.machine()?;
    let target = args.subject.target(&machine)?;
    let (mut findings, mut jitter) = (machine.examine(&target), Vec::new());
    if !args.seconds.is_zero() {
        if args.subject.root.is_none() {
            output::note(format_args!("measuring jitter for {:?}", args.seconds));
        }
        let finding;
        (finding, jitter) = machine.jitter(&target, args.seconds);
        findings.push(finding);
    }
    let ok = findings.iter().all(|finding| finding.status != Status::Fail);
    args.format.print(&Diagnosis { ok, host: machine.host(), target, findings, jitter })?;
    Ok(if ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "host:  {}", self.host.to_string().replace(char::is_control, " "))?;
        super::describe(f, &self.target)?;
        writeln!(f)?;
        for Finding { check, status, found, fixes, .. } in &self.findings {
            writeln!(f, "{status:7}  {check:20}  {found}")?;
            for fix in fixes.iter().take(FIXES_SHOWN_MAX) {
                writeln!(f, "{:31}fix: {fix}", "")?;
            }
            if let Some(more @ 1..) = fixes.len().checked_sub(FIXES_SHOWN_MAX) {
                writeln!(f, "{:31}and {more} more, which `uncross tune` lists", "")?;
            }
        }
        if !self.jitter.is_empty() {
            writeln!(f)?;
            let headings = ["core", "pauses", "over 20 µs", "longest µs", "lost µs"];
            let rows = self.jitter.iter().map(|it| {
                let [longest, lost] = [it.pause_ns_max, it.lost_ns].map(|ns| ns.div_ceil(1000));
                let cells = [it.core as u64, it.pauses, it.long_pauses, longest, lost];
                cells.map(|cell| cell.to_string()).into()
            });
            output::table(
                f,
                ">>>>>",
                [headings.map(str::to_owned).into()].into_iter().chain(rows),
            )?;
        }
        let [ok, warn, fail, unknown] = [Status::Ok, Status::Warn, Status::Fail, Status::Unknown]
            .map(|status| self.findings.iter().filter(|it| it.status == status).count());
        writeln!(f, "\n{ok} ok, {warn} could be better, {fail} failed, {unknown} unknown")?;
        if self.findings.iter().flat_map(|it| &it.fixes).any(|it| matches!(it, Fix::Change(_))) {
            writeln!(f, "`uncross tune` can make the fixes that are echo or ethtool -C")?;
        }
        Ok(())
    }
}
