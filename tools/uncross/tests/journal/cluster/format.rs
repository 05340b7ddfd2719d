//! A node's folder as the first release has written it.

use std::fs;

use uncross_client::Logon;

use super::*;

/// It has a snapshot, FIX's store, and behind its commit the change of a password.
#[test]
fn a_node_of_format_1_opens() {
    let (venue, stored) = (single(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cluster-1/."));
    let folder = venue.folder.path();
    fs::remove_dir_all(folder).unwrap();
    assert!(Command::new("cp").arg("-r").arg(stored).arg(folder).status().unwrap().success());
    fs::write(folder.join("node-1/cluster.toml"), Cluster::new(vec![node(1, 0)]).text()).unwrap();
    assert_eq!(venue.json("journal replay", 0)["state_hash"], "33c3560bff0e9f7e");

    let mut nodes = Nodes::start(&venue, None);
    nodes.leader(0);
    let logon = Logon::new(101, "xvh8bqa8xb7h8uxxw9mcxdxc", 1001, "changed");
    Client::connect_any(&nodes.gateways(0), &logon).unwrap();
    assert_eq!(nodes.stop_group(0)["trades"], 2);
    assert!(!nodes.log(1).contains("passed-over"), "{}", nodes.log(1));
}
