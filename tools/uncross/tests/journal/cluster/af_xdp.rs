//! A cluster whose leader bypasses the kernel.

use uncross_config::Transport;

use super::network::{MEMBERS, Network, address};
use super::*;

#[test]
#[ignore = "needs root, ip, nsenter, nft and ethtool"]
fn each_leader_takes_its_card_and_gives_it_back() {
    // A thread of its own, as it never leaves its namespace.
    std::thread::spawn(run).join().unwrap();
}

fn run() {
    let (venue, ()) = Venue::of(1, Durability::Disk, |config| {
        (config.transport, config.listen) = (Some(Transport::AfXdp), (address(1), 19000).into());
    });
    let at = |id| Node::at(id, 0, (address(id), 19000).into());
    let mut cluster = Cluster::new([1, 2, 3].map(at).into());
    cluster.election_timeout = ELECTION_TIMEOUT;
    found(venue.folder.path(), &cluster).unwrap();
    let network = Network::new(3);
    network.run(MEMBERS, "ethtool -K eth0 tx off");
    let mut nodes = Nodes::start(&venue, Some(&network));
    let trade = |nodes: &mut Nodes, before: usize| {
        let mut client = venue.client(nodes, 0, 0);
        assert_eq!(client.restated().len(), before);
        assert_eq!(bid(&mut client, venue.securities[0], 1), "");
        nodes.leader(0)
    };

    let first = trade(&mut nodes, 0);
    venue.act("hand-over");
    let second = trade(&mut nodes, 1);
    venue.act(&format!("hand-over --to {first}"));
    assert_eq!(trade(&mut nodes, 2), first);
    nodes.kill(first);
    trade(&mut nodes, 3);
    nodes.serve(first);
    assert_eq!(nodes.log(first).matches("AF_XDP serves").count(), 2);
    assert!(nodes.log(second).contains("AF_XDP serves"));
    assert_eq!(nodes.stop_group(0)["orders"], 4);
}
