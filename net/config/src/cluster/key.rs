//! `cluster.key`.

use std::fmt;
use std::path::Path;

use super::fault;
use crate::Faults;
use crate::folder::saved_as;
use crate::report::Report;
use crate::text::{self, TOML};

/// The secret that a cluster's nodes share. `Debug` hides it.
#[derive(Clone, PartialEq, Eq)]
pub struct ClusterKey(pub [u8; 32]);

impl fmt::Debug for ClusterKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ClusterKey(..)")
    }
}

impl ClusterKey {
    /// It holds 64 hex digits.
    pub const FILE: &str = "cluster.key";

    /// Reads a node's.
    pub fn load(folder: &Path) -> Result<ClusterKey, Faults> {
        let path = saved_as(folder, ClusterKey::FILE);
        let report = Report::new(&path);
        let Some(text) = text::read(&path, TOML, &report) else {
            return Err(Faults(report.finish().0));
        };
        let digits: Option<Vec<_>> = text.trim().chars().map(|it| it.to_digit(16)).collect();
        let digits = digits.filter(|it| it.len() == 64).ok_or_else(|| {
            fault(&path, "it must hold 64 hex digits and nothing else; copy another node's")
        })?;
        Ok(ClusterKey(std::array::from_fn(|at| (digits[2 * at] << 4 | digits[2 * at + 1]) as u8)))
    }
}
