//! The reports of days that the real core has matched into a real journal.

mod bonds;
mod files;
mod makers;
mod random;
mod rig;
mod settlement;
mod transactions;
