//! Running the same tests on AF_XDP.

use std::net::Ipv4Addr;
use std::os::fd::OwnedFd;
use std::process::Command;

use uncross_config::{Config, Transport};
use uncross_transport::Side;
use uncross_venue::LocalNetwork;

/// Set to `veth` or `lossy-veth`, it puts every venue on AF_XDP, and its test among its members.
const LINK: &str = "UNCROSS_TEST_LINK";

pub(crate) fn is_on_af_xdp() -> bool {
    std::env::var_os(LINK).is_some()
}

/// The address that a test's members connect from.
pub fn member_address() -> Ipv4Addr {
    if is_on_af_xdp() { Side::Members.address() } else { Ipv4Addr::LOCALHOST }
}

/// Runs the tests of this program that `arguments` choose again, over such a link.
#[track_caller]
pub fn run_again_over(link: &str, arguments: &[&str]) {
    let mut again = Command::new(std::env::current_exe().unwrap());
    let output = again.env(LINK, link).args(arguments).arg("--test-threads=4").output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && !text.contains(" 0 passed"), "{text}");
}

pub(crate) struct Link {
    pub(crate) network: LocalNetwork,
    _loss: Option<[OwnedFd; 2]>,
}

impl Link {
    pub(crate) fn new(config: &mut Config) -> Link {
        let network = LocalNetwork::new(is_on_af_xdp().then_some(Transport::AfXdp)).unwrap();
        network.place(config);
        let link = network.link().inspect(|link| link.enter(Side::Members).unwrap());
        let lossy = link.filter(|_| std::env::var(LINK).is_ok_and(|kind| kind == "lossy-veth"));
        Link { _loss: lossy.map(|link| link.lose_one_in(100).unwrap()), network }
    }
}
