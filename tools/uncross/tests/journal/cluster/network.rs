//! Hosts on a bridge, in network namespaces that have no name and end with the test.

use std::fs::File;
use std::net::Ipv4Addr;
use std::os::fd::AsRawFd;
use std::process::Command;

/// The members' host, which has the bridge. The nodes' are 1 and up.
pub(super) const MEMBERS: u32 = 0;

/// Each host's namespace.
pub(super) struct Network(Vec<File>);

/// From the range that RFC 2544 sets aside for tests.
pub(super) fn address(host: u32) -> Ipv4Addr {
    Ipv4Addr::new(198, 18, 1, 100 + host as u8)
}

/// Moves this thread to a new namespace.
fn unshare() -> File {
    // SAFETY: it names no memory.
    let failed = unsafe { libc::unshare(libc::CLONE_NEWNET) } != 0;
    assert!(!failed, "no namespace: {}", std::io::Error::last_os_error());
    File::open("/proc/thread-self/ns/net").unwrap()
}

impl Network {
    /// This thread stays at the members' host, as do the threads and programs that it starts.
    pub(super) fn new(nodes: u32) -> Network {
        let mut hosts = Vec::from_iter((0..=nodes).map(|_| unshare()));
        hosts.reverse();
        let network = Network(hosts);
        network.run(MEMBERS, "ip link add eth0 type bridge mcast_snooping 0");
        for host in MEMBERS..=nodes {
            if host != MEMBERS {
                let pair = format!("type veth peer name eth0 netns {}", network.path(host));
                network.run(MEMBERS, &format!("ip link add port{host} up master eth0 {pair}"));
            }
            network.run(host, &format!("ip address add {}/24 dev eth0", address(host)));
            network.run(host, "ip link set lo up");
            network.run(host, "ip link set eth0 up");
            network.run(host, "nft add table ip faults");
            network.run(host, "nft add chain ip faults in { type filter hook input priority 0 ; }");
        }
        network
    }

    fn path(&self, host: u32) -> String {
        format!("/proc/{}/fd/{}", std::process::id(), self.0[host as usize].as_raw_fd())
    }

    /// What runs a program on a host, with no process in between.
    pub(super) fn command(&self, host: u32) -> Command {
        let mut command = Command::new("nsenter");
        command.arg(format!("--net={}", self.path(host)));
        command
    }

    pub(super) fn run(&self, host: u32, words: &str) {
        let output = self.command(host).args(words.split(' ')).output().unwrap();
        assert!(output.status.success(), "{words}: {}", String::from_utf8_lossy(&output.stderr));
    }

    /// Drops so many in a hundred of the packets that go this way, and tells nobody.
    pub(super) fn lose(&self, from: u32, to: u32, percent: u8) {
        let share = format!("numgen random mod 100 <= {}", percent - 1);
        self.run(to, &format!("nft add rule ip faults in ip saddr {} {share} drop", address(from)));
    }

    pub(super) fn heal(&self) {
        (0..self.0.len() as u32).for_each(|host| self.run(host, "nft flush chain ip faults in"));
    }
}
