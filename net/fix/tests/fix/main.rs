//! The session layer and the gateway, driven with bytes and a simulated clock.

mod acceptance;
mod dictionary;
mod market;
mod mutation;
mod orders;
mod peer;
mod recovery;
mod rig;
mod session;

use std::path::PathBuf;

/// The folder of FIX 4.4's dictionary and of QuickFIX's scripts.
fn specifications() -> PathBuf {
    let beside = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../../shared");
    std::env::var_os("UNCROSS_SHARED").map_or_else(beside, PathBuf::from).join("specs/fix44")
}

fn standard_dictionary() -> String {
    std::fs::read_to_string(specifications().join("FIX44.xml")).expect("FIX44.xml is there")
}
