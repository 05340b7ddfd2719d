//! Applies the findings' fixes, and takes them back.

use std::io::{self, ErrorKind};

use serde::Serialize;

use crate::record::{Original, Record, Store};
use crate::{Change, Error, Finding, Fix, Machine};

/// The fixes of some findings, each once.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// What [`Machine::apply`] does, in order.
    pub changes: Vec<Change>,
    /// What belongs on the kernel's command line.
    pub boot_parameters: Vec<String>,
    /// What is left to a person, each after its check's name.
    pub manual: Vec<String>,
}

impl Plan {
    /// The plan that mends these findings.
    pub fn of(findings: &[Finding]) -> Plan {
        fn add<T: PartialEq>(list: &mut Vec<T>, item: T) {
            if !list.contains(&item) {
                list.push(item);
            }
        }
        let mut plan = Plan::default();
        for Finding { check, fixes, .. } in findings {
            for fix in fixes.iter().cloned() {
                match fix {
                    Fix::Change(change) => add(&mut plan.changes, change),
                    Fix::Boot(parameter) => add(&mut plan.boot_parameters, parameter),
                    Fix::Manual(advice) => add(&mut plan.manual, format!("{check}: {advice}")),
                }
            }
        }
        plan
    }
}

/// What became of a change.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase", tag = "outcome", content = "cause")]
#[non_exhaustive]
pub enum Outcome {
    /// It was made.
    Done,
    /// It cannot be made, and that is no fault: the device has gone, or the kernel decides alone.
    Skipped(String),
    /// The host refused it.
    Failed(String),
}

/// A change that was tried.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// The change.
    #[serde(flatten)]
    pub change: Change,
    /// What became of it.
    #[serde(flatten)]
    pub outcome: Outcome,
}

/// What [`Machine::undo`] did.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Undone {
    /// The host has restarted since it was tuned, which undid all of it.
    pub rebooted: bool,
    /// The settings that did not have their old values.
    pub changes: Vec<Step>,
}

impl Machine {
    /// Records the old values durably, and then tries every change. A setting that an earlier call
    /// changed keeps its first old value.
    pub fn apply(&self, plan: &Plan) -> Result<Vec<Step>, Error> {
        if plan.changes.is_empty() {
            return Ok(Vec::new());
        }
        let (boot_id, store) = (self.boot_id()?, Store::open(self)?);
        let record = store.load()?.filter(|record| record.boot_id == boot_id);
        let mut record = record.unwrap_or_else(|| Record::new(boot_id));
        let mut recorded = Vec::new();
        for Change { setting, .. } in &plan.changes {
            recorded.push(setting.read(self).map(|value| {
                if record.originals.iter().all(|original| original.setting != *setting) {
                    record.originals.push(Original { setting: setting.clone(), value });
                }
            }));
        }
        store.save(&record)?;
        let steps = plan.changes.iter().zip(recorded).map(|(change, recorded)| {
            let written = recorded.and_then(|()| change.setting.write(self, &change.to));
            Step::new(change.clone(), written)
        });
        Ok(steps.collect())
    }

    /// Puts back the values from before the first [`Machine::apply`] since the host started. One
    /// that the host refuses stays in the record, for another try.
    pub fn undo(&self) -> Result<Undone, Error> {
        let mut undone = Undone::default();
        if !Store::exists(self) {
            return Ok(undone);
        }
        let (boot_id, store) = (self.boot_id()?, Store::open(self)?);
        let Some(mut record) = store.load()? else { return Ok(undone) };
        // Interrupts and cards may have other numbers now, so the old values mean nothing.
        undone.rebooted = record.boot_id != boot_id;
        if undone.rebooted {
            record.originals.clear();
        }
        for original in std::mem::take(&mut record.originals).into_iter().rev() {
            let Some(step) = self.restore(&original) else { continue };
            if matches!(step.outcome, Outcome::Failed(_)) {
                record.originals.insert(0, original);
            }
            undone.changes.push(step);
        }
        store.save(&record).map(|()| undone)
    }

    fn restore(&self, Original { setting, value }: &Original) -> Option<Step> {
        let (from, written) = match setting.read(self) {
            Ok(now) if now == *value => return None,
            Ok(now) => (now, setting.write(self, value)),
            Err(error) => ("unknown".to_owned(), Err(error)),
        };
        Some(Step::new(Change { setting: setting.clone(), from, to: value.clone() }, written))
    }

    fn boot_id(&self) -> Result<String, Error> {
        let id = self.word("/proc/sys/kernel/random/boot_id");
        id.map_err(|why| Error::Host(format!("a reboot could not be told, as {why}")))
    }
}

impl Step {
    fn new(change: Change, written: io::Result<()>) -> Step {
        let outcome = match written.map_err(|error| (error.raw_os_error(), error)) {
            Ok(()) => Outcome::Done,
            Err((code, error))
                if error.kind() == ErrorKind::NotFound || code == Some(libc::ENODEV) =>
            {
                Outcome::Skipped("it has gone".to_owned())
            }
            Err((Some(libc::EIO | libc::EPERM), _)) if change.setting.is_interrupt() => {
                Outcome::Skipped("the kernel places this interrupt itself".to_owned())
            }
            Err((_, error)) => Outcome::Failed(error.to_string()),
        };
        Step { change, outcome }
    }
}
