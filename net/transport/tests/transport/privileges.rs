//! AF_XDP with each privilege taken away.

use std::process::Command;

use uncross_transport::{PrivateLink, Side, Tcp, Transport, XdpSettings};

use crate::bypass::LIMITS;

const ATTEMPT: &str = "UNCROSS_TEST_ATTEMPT";

/// What a process on the venue's side says, with only these capabilities and so much locked memory.
fn attempt(link: &PrivateLink, what: &str, capabilities: &str, locked_kib: usize) -> String {
    let mut command = Command::new("prlimit");
    command.arg(format!("--memlock={}", locked_kib * 1024));
    command.args(["setpriv", "--inh-caps=-all", &format!("--bounding-set=-all,{capabilities}")]);
    command.arg(std::env::current_exe().unwrap()).env(ATTEMPT, what);
    command.args(["--ignored", "--nocapture", "each_missing_privilege_is_named"]);
    let output = link.visit(Side::Venue, || command.output()).unwrap().unwrap();
    String::from_utf8(output.stderr).unwrap()
}

#[test]
#[ignore = "needs root, prlimit and setpriv"]
fn each_missing_privilege_is_named() {
    if let Ok(what) = std::env::var(ATTEMPT) {
        let (address, settings) = ((Side::Venue.address(), 0).into(), XdpSettings::default());
        let outcome = match what.as_str() {
            "link" => PrivateLink::new().map(|_| "linked".to_owned()),
            _ => Tcp::bypass(address, &settings, LIMITS).map(|it| it.xdp().unwrap().to_string()),
        };
        return eprint!("{}", outcome.unwrap_or_else(|error| error.to_string()));
    }
    let link = PrivateLink::new().unwrap();
    let lacks = |what| format!("the process lacks {what}: grant it, or run as root");
    let works = "copy mode on venue0, queue 0, driver XDP";
    for (what, capabilities, expected) in [
        ("serve", "+net_raw,+net_admin,+bpf,+ipc_lock", works.to_owned()),
        ("serve", "+net_admin,+bpf", lacks("CAP_NET_RAW (to open the socket)")),
        ("serve", "+net_raw,+bpf", lacks("CAP_NET_ADMIN (to attach the XDP program)")),
        ("serve", "+net_raw,+net_admin", lacks("CAP_BPF (to load the XDP program)")),
        ("link", "+net_raw,+net_admin,+bpf", lacks("CAP_SYS_ADMIN (to use a network namespace)")),
    ] {
        assert_eq!(attempt(&link, what, capabilities, 64), expected);
    }
    let said = attempt(&link, "serve", "+net_raw,+net_admin,+bpf", 64);
    let start = "the process lacks locked memory: its frames need 6144 KiB";
    assert!(said.starts_with(start) && said.contains("is 64 KiB"), "{said}");
    assert_eq!(attempt(&link, "serve", "+net_raw,+net_admin,+bpf", 8192), works);
}
