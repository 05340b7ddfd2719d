//! Clusters of real processes.

mod faults;
mod members;
mod network;
mod nodes;
