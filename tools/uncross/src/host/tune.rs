//! `uncross tune`: plans, applies and undoes what `doctor` asks for.

use std::fmt;
use std::process::ExitCode;

use serde::Serialize;
use uncross_tuning::{Outcome, Plan, Step, Target, Undone};

use super::Subject;
use crate::output::Format;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    subject: Subject,
    /// Make the planned changes, which last until a reboot; it needs root
    #[arg(long)]
    apply: bool,
    /// Put back every value that --apply has changed since the host started
    #[arg(long, conflicts_with_all = ["apply", "cores", "interface"])]
    undo: bool,
    #[command(flatten)]
    format: Format,
}

#[derive(Serialize)]
struct Tuning {
    ok: bool,
    #[serde(flatten)]
    target: Target,
    plan: Plan,
    applied: Option<Vec<Step>>,
}

#[derive(Serialize)]
struct Undoing {
    ok: bool,
    #[serde(flatten)]
    undone: Undone,
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let machine = args.subject.machine()?;
    let ok;
    if args.undo {
        let undone = machine.undo()?;
        ok = none_failed(&undone.changes);
        args.format.print(&Undoing { ok, undone })?;
    } else {
        let target = args.subject.target(&machine)?;
        let plan = Plan::of(&machine.examine(&target));
        let applied = args.apply.then(|| machine.apply(&plan)).transpose()?;
        ok = applied.as_deref().is_none_or(none_failed);
        args.format.print(&Tuning { ok, target, plan, applied })?;
    }
    Ok(if ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn none_failed(steps: &[Step]) -> bool {
    !steps.iter().any(|step| matches!(step.outcome, Outcome::Failed(_)))
}

fn line(Step { change, outcome, .. }: &Step) -> String {
    match outcome {
        Outcome::Skipped(cause) => format!("skipped  {change}: {cause}"),
        Outcome::Failed(cause) => format!("FAILED   {change}: {cause}"),
        _ => format!("done     {change}"),
    }
}

/// A list under its heading, unless it is empty.
fn section(
    f: &mut fmt::Formatter<'_>,
    heading: &str,
    lines: impl IntoIterator<Item = impl fmt::Display>,
) -> fmt::Result {
    let lines: Vec<_> = lines.into_iter().map(|line| format!("  {line}\n")).collect();
    if lines.is_empty() { Ok(()) } else { write!(f, "\n{heading}:\n{}", lines.concat()) }
}

impl fmt::Display for Tuning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Plan { changes, boot_parameters, manual, .. } = &self.plan;
        super::describe(f, &self.target)?;
        match &self.applied {
            Some(steps) => section(f, "Until the next reboot", steps.iter().map(line))?,
            None => section(f, "To change, until the next reboot", changes)?,
        }
        let boot = Some(boot_parameters.join(" ")).filter(|line| !line.is_empty());
        section(f, "For you to put on the kernel's command line, and reboot", boot)?;
        section(f, "For you to do", manual)?;
        f.write_str(match self.applied {
            _ if changes.is_empty() => "\nThere is no setting to change.",
            Some(_) => "\n`uncross tune --undo` puts the old values back.",
            None => "\nNothing was changed. To make these changes, add --apply.",
        })
    }
}

impl fmt::Display for Undoing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.undone.changes.iter().try_for_each(|step| writeln!(f, "{}", line(step)))?;
        f.write_str(match &self.undone {
            Undone { rebooted: true, .. } => "A reboot has undone the tuning already.",
            Undone { changes, .. } if changes.is_empty() => "There is nothing to undo.",
            _ if self.ok => "The tuning is undone.",
            _ => "What failed stays recorded, for another --undo.",
        })
    }
}
