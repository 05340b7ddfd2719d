//! Makes a failing case short enough to read.

use std::ops::Range;

use uncross_core::{Action, CancelOrder, Command, ModifyOrder, OrderId, OrderRef, Supervision};

use crate::case::Case;
use crate::trial::{Fault, Trial};

/// Drops ever smaller runs of commands, while the case still fails the same check.
pub(crate) fn shrink(mut case: Case, mut fault: Fault) -> (Case, Fault) {
    let mut run = case.steps.len().div_ceil(2);
    loop {
        let length = case.steps.len();
        let mut start = 0;
        while start + run < case.steps.len() {
            let mut shorter = without(&case, start..start + run);
            match first_fault(&mut shorter) {
                Some(same) if same.check == fault.check => (case, fault) = (shorter, same),
                _ => start += run,
            }
        }
        if run == 1 && case.steps.len() == length {
            return (case, fault);
        }
        run = run.div_ceil(2);
    }
}

/// Plays a case, and cuts it off after its first fault.
fn first_fault(case: &mut Case) -> Option<Fault> {
    let mut trial = Trial::new(case);
    let (place, fault) = case.steps.iter_mut().enumerate().find_map(|(place, step)| {
        let outcome = trial.step(step.time_ns, &step.command);
        step.orders_numbered = trial.model.orders_numbered;
        Some((place, outcome.err()?))
    })?;
    case.steps.truncate(place + 1);
    Some(fault)
}

/// Later orders get lower numbers once earlier ones are gone, so commands that name them change.
fn without(case: &Case, gone: Range<usize>) -> Case {
    let before = case.steps[..gone.start].last().map_or(0, |step| step.orders_numbered);
    let after = case.steps[gone.end - 1].orders_numbered;
    let mut shorter = case.clone();
    shorter.steps.drain(gone);
    for id in shorter.steps.iter_mut().filter_map(|step| named_order(&mut step.command)) {
        if id.0 / 1000 > after {
            id.0 -= (after - before) * 1000;
        }
    }
    shorter
}

fn named_order(command: &mut Command) -> Option<&mut OrderId> {
    match command {
        Command::Modify(ModifyOrder { order: OrderRef::Order(id), .. })
        | Command::Cancel(CancelOrder { order: OrderRef::Order(id), .. }) => Some(id),
        Command::Supervise(supervision) => match &mut **supervision {
            Supervision { action: Action::CancelOrder(id), .. } => Some(id),
            _ => None,
        },
        _ => None,
    }
}
