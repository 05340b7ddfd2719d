//! A list of commands with the engine that they are for, and how it prints.

use std::fmt::{self, Debug};

use uncross_core::{Capacity, Command};

/// Everything that a replay needs.
#[derive(Clone, Debug)]
pub struct Case {
    /// The size of the engine.
    pub capacity: Capacity,
    /// Its partition.
    pub partition: u16,
    /// The window of a second engine, which must give the same results.
    pub other_window_ticks: u32,
    /// The commands.
    pub steps: Vec<Step>,
}

/// A command and its time.
#[derive(Clone, Debug)]
pub struct Step {
    /// When it is applied.
    pub time_ns: u64,
    /// What is applied.
    pub command: Command,
    /// How many order numbers have been given out after it.
    pub(crate) orders_numbered: u64,
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Case { capacity, partition, other_window_ticks, steps } = self;
        writeln!(f, "{capacity:?}, partition {partition}, other window {other_window_ticks}")?;
        steps.iter().try_for_each(|step| writeln!(f, "{} {}", step.time_ns, brief(&step.command)))
    }
}

/// The debug text without the fields that are `None`, `false` or empty.
pub(crate) fn brief(value: &impl Debug) -> String {
    let mut text = format!("{value:?}");
    for empty in [": None", ": false", ": \"\"", ": []"] {
        while let Some(colon) = text.find(empty) {
            let start = text[..colon].rfind([',', '{']).expect("a field follows one of these");
            let first = usize::from(text[start..].starts_with('{'));
            text.replace_range(start + first..colon + empty.len(), "");
        }
    }
    text.replace("{,", "{").replace(", parties: Parties { capacity: Principal }", "")
}
