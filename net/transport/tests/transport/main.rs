//! What every transport promises, and what is AF_XDP's alone.

mod bypass;
mod datagrams;
mod privileges;
#[path = "../rig/mod.rs"]
mod rig;
mod streams;

use std::process::Command;

/// Bytes in which a loss, a repeat or a swap shows.
fn pattern(bytes: usize) -> Vec<u8> {
    let mut block = vec![0; 65_521];
    fastrand::Rng::with_seed(1).fill(&mut block);
    let mut pattern = block.repeat(bytes.div_ceil(block.len()));
    pattern.truncate(bytes);
    pattern
}

/// Runs these tests of this program again, on AF_XDP.
fn run_over(link: &str, tests: &[&str]) {
    let mut again = Command::new(std::env::current_exe().unwrap());
    let output = again.env(rig::LINK, link).args(tests).arg("--test-threads=4").output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && !text.contains(" 0 passed"), "{text}");
}

#[test]
#[ignore = "needs root"]
fn the_same_tests_pass_on_af_xdp() {
    run_over("veth", &["streams::", "datagrams::"]);
}

#[test]
#[ignore = "needs root"]
fn the_same_tests_pass_on_af_xdp_with_packet_loss() {
    run_over("lossy-veth", &["streams::"]);
}
