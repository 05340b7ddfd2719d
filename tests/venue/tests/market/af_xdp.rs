//! The other modules' tests again, with the kernel bypassed.

use uncross_venue_tests::run_again_over;

const MODULES: [&str; 7] = [
    "back_pressure::",
    "days::",
    "feed::",
    "logons::",
    "partitions::",
    "protection::",
    "trading::",
];

#[test]
#[ignore = "needs root"]
fn the_same_tests_pass_on_af_xdp() {
    run_again_over("veth", &MODULES);
}

#[test]
#[ignore = "needs root"]
fn the_same_tests_pass_on_af_xdp_with_packet_loss() {
    // It counts on two certain datagrams.
    let skipped = ["--skip", "both_services_carry_a_trade"];
    run_again_over("lossy-veth", &[&MODULES[..], &skipped].concat());
}
