//! The questions to the running kernel.

use std::net::Ipv4Addr;
use std::process::Command;

use crate::kernel::{Coalescing, Kernel, Running, XDP_REDIRECT};

#[test]
fn loopback_has_its_address_and_no_coalescing() {
    assert_eq!(Running.interface_with(Ipv4Addr::LOCALHOST.into()).unwrap().as_deref(), Some("lo"));
    assert!(Running.coalescing("lo", Coalescing::RxUsecs).is_err());
}

fn run(command: &str) -> String {
    let mut words = command.split(' ');
    let output = Command::new(words.next().unwrap()).args(words).output().unwrap();
    assert!(output.status.success(), "{command}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs root, ip and ethtool"]
fn the_kernel_s_answers_agree_with_ethtool_in_a_network_of_our_own() {
    let test = || {
        // SAFETY: it takes no pointer, and moves only this thread.
        assert_eq!(unsafe { libc::unshare(libc::CLONE_NEWNET) }, 0);
        run("ip tuntap add tuned0 mode tap");
        run("ethtool -C tuned0 rx-frames 7");
        assert_eq!(Running.coalescing("tuned0", Coalescing::RxFrames).unwrap(), 7);
        Running.set_coalescing("tuned0", Coalescing::RxFrames, 1).unwrap();
        let shown = run("ethtool -c tuned0");
        assert!(shown.lines().any(|it| it.split_whitespace().eq(["rx-frames:", "1"])), "{shown}");

        run("ip link add tuned1 index 77 type veth peer name tuned2 index 78");
        match Running.xdp_features(77) {
            Ok(features) => {
                assert_eq!(features & XDP_REDIRECT, XDP_REDIRECT);
                assert_eq!(Running.xdp_features(1).unwrap(), 0);
            }
            Err(error) => assert!(error.to_string().contains("before 6.3"), "{error}"),
        }
    };
    std::thread::spawn(test).join().unwrap();
}
