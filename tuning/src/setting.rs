//! The values of a running kernel that can be changed and changed back.

use std::fmt;
use std::io::{self, ErrorKind};

use serde::{Deserialize, Serialize};

use crate::host::chosen;
use crate::kernel::Coalescing;
use crate::machine::is_word;
use crate::{Fix, Machine};

/// Records store this form.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Setting {
    File(String),
    Coalescing { card: String, parameter: Coalescing },
}

impl Setting {
    pub(crate) fn read(&self, machine: &Machine) -> io::Result<String> {
        match self {
            Setting::File(path) => machine.read(path).map(|text| chosen(&text).unwrap_or(text)),
            Setting::Coalescing { card, parameter } => {
                machine.kernel.coalescing(card, *parameter).map(|value| value.to_string())
            }
        }
    }

    pub(crate) fn write(&self, machine: &Machine, value: &str) -> io::Result<()> {
        match self {
            Setting::File(path) => machine.write(path, value),
            Setting::Coalescing { card, parameter } => {
                let value = value.parse().map_err(|_| ErrorKind::InvalidData)?;
                machine.kernel.set_coalescing(card, *parameter, value)
            }
        }
    }

    /// Whether a check could have made this. A damaged record must not aim a write elsewhere.
    pub(crate) fn is_tunable(&self) -> bool {
        match self {
            Setting::File(path) => {
                let tree = path.strip_prefix("/sys/").or_else(|| path.strip_prefix("/proc/"));
                tree.is_some_and(|rest| rest.split('/').all(is_word))
            }
            Setting::Coalescing { card, .. } => is_word(card),
        }
    }

    pub(crate) fn is_interrupt(&self) -> bool {
        matches!(self, Setting::File(path) if path.ends_with("/smp_affinity_list"))
    }

    pub(crate) fn change(self, from: impl ToString, to: impl ToString) -> Fix {
        Fix::Change(Change { setting: self, from: from.to_string(), to: to.to_string() })
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Setting::File(path) => f.write_str(path),
            Setting::Coalescing { card, parameter } => write!(f, "{card} {}", parameter.name()),
        }
    }
}

/// The fix that writes a file.
pub(crate) fn write(path: impl Into<String>, from: impl ToString, to: impl ToString) -> Fix {
    Setting::File(path.into()).change(from, to)
}

/// A new value for one of the kernel's settings.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Change {
    #[serde(serialize_with = "as_text")]
    pub(crate) setting: Setting,
    pub(crate) from: String,
    pub(crate) to: String,
}

fn as_text<S: serde::Serializer>(setting: &Setting, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(setting)
}

impl Change {
    /// The command that does the same in a root shell.
    pub fn command(&self) -> String {
        match &self.setting {
            Setting::File(path) => format!("echo {} > {path}", self.to),
            Setting::Coalescing { parameter, .. } => {
                let switch = if self.to == "0" { "off" } else { "on" };
                let value = if parameter.is_switch() { switch } else { &self.to };
                format!("ethtool -C {} {value}", self.setting)
            }
        }
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} -> {}", self.setting, self.from.escape_debug(), self.to.escape_debug())
    }
}
