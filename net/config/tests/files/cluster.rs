//! `cluster.toml`, `node.toml` and `cluster.key`.

use std::path::Path;

use uncross_config::cluster::{Cluster, ClusterKey, Node};
use uncross_config::{Durability, Segment};
use uncross_core::{Price, TickTable};

use super::*;

fn node(id: u32, partition: u16) -> Node {
    Node::at(id, partition, ([192, 0, 2, id as u8], 19042).into())
}

fn example() -> Config {
    let (mut config, price) = (Config::default(), Price::whole(1));
    config.add_instrument("TEST", Segment::ALWAYS_OPEN, TickTable::fixed(price).unwrap(), price);
    config.add_login("ALPHA", "").unwrap();
    config
}

fn faults(folder: &Path) -> String {
    Config::load(folder).map(drop).unwrap_err().to_string()
}

#[test]
fn a_node_takes_its_addresses_and_its_partition_from_the_list() {
    let (folder, mut config) = (tempfile::tempdir().unwrap(), example());
    (config.partitions, config.durability, config.feed.port) = (2, Durability::Quorum, Some(50000));
    config.write(folder.path()).unwrap();
    assert!(faults(folder.path()).contains("durability quorum needs a cluster"));

    let cluster = Cluster::new(vec![node(1, 0), node(2, 1)]).with_own(node(2, 1));
    let key = ClusterKey(std::array::from_fn(|at| 7 * at as u8));
    cluster.write(folder.path(), &key).unwrap();
    let config = Config::load(folder.path()).unwrap();
    assert_eq!((config.listen, config.hosted()), (node(2, 1).eti, 1..2));
    let feed = config.feed_addresses().unwrap();
    assert_eq!((feed.interface.octets(), feed.port), ([192, 0, 2, 2], 50001));
    assert_eq!((config.cluster, ClusterKey::load(folder.path()).unwrap()), (Some(cluster), key));
}

#[test]
fn each_fault_is_named() {
    let (folder, mut config) = (tempfile::tempdir().unwrap(), example());
    config.durability = Durability::Quorum;
    config.write(folder.path()).unwrap();
    let one = "[[nodes]]\nid = 1\neti = \"192.0.2.1:100\"\n";
    for (list, own, expected) in [
        (String::new(), 1, "it has no [[nodes]]"),
        (one.to_owned(), 2, "cluster.toml has no node 2"),
        (one.replace("192.0.2.1", "0.0.0.0"), 1, "cluster.toml:3:7: "),
        (one.to_owned() + &one.replace("100", "200"), 1, "there is a node 1 already"),
        (one.to_owned() + &one.replace("= 1", "= 2"), 1, "node 1 has 192.0.2.1:102 already"),
        (format!("{one}partition = 1"), 1, "must have the partitions 0 to 0"),
        (format!("reports = 9\n{one}"), 1, "there is no node 9"),
        (format!("election_timeout = \"1ms\"\n{one}"), 1, "must be from 40ms to 60s"),
    ] {
        fs::write(folder.path().join("cluster.toml"), list).unwrap();
        fs::write(folder.path().join("node.toml"), format!("id = {own}")).unwrap();
        assert!(faults(folder.path()).contains(expected), "{}", faults(folder.path()));
    }
    fs::write(folder.path().join("cluster.key"), "secret").unwrap();
    let fault = ClusterKey::load(folder.path()).unwrap_err().to_string();
    assert!(fault.contains("64 hex digits") && !fault.contains("secret"), "{fault}");
}
