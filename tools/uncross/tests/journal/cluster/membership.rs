//! `ctl` changes who leads, who is there, and what all nodes' files say.

use std::fs;

use uncross_client::Logon;
use uncross_config::{FixRole, Login};

use super::*;

#[test]
fn a_rolling_upgrade_answers_every_order_and_ends_no_day() {
    let venue = single();
    let mut nodes = venue.replicate(3);
    for id in 1..=3 {
        let leader = nodes.leader(0);
        venue.refuses(&format!("hand-over --to {leader}"), 2, "leads already");
        if leader == id {
            venue.act(&format!("hand-over --to {}", id % 3 + 1));
            assert_eq!(nodes.leader(0), id % 3 + 1);
        }
        nodes.stop(&[id]);
        assert_eq!(bid(&mut venue.client(&mut nodes, 0, 0), venue.securities[0], 1), "");
        nodes.serve(id);
        nodes.level();
    }
    assert_eq!(venue.instrument("ONE")["phase"], "continuous");
    assert!(venue.ctl("log", "", 0).contains("hand-over --to"));
    assert_eq!(nodes.stop_group(0)["orders"], 3);
}

#[test]
fn a_new_node_catches_up_from_a_snapshot_and_takes_a_removed_leaders_place() {
    let (venue, ()) = Venue::of(1, Durability::Disk, |config| {
        (config.snapshots.days, config.snapshots.keep, config.snapshots.commands) = (0, 2, 5);
    });
    let login = venue.logins[0].write(venue.folder.path()).unwrap();
    let mut nodes = venue.replicate(3);
    let mut client = venue.client(&mut nodes, 0, 0);
    (0..30).for_each(|_| assert_eq!(bid(&mut client, venue.securities[0], 1), ""));
    venue.ctl("set-password user 1002 --reason test", "changed\n", 0);
    let add = format!("add-node {} --eti {}", nodes.folder(4).display(), node(4, 0).eti);
    venue.act(&add);
    venue.refuses(&add, 2, "exists");
    nodes.serve(4);
    nodes.level();
    assert!(nodes.log(4).contains("caught up from a snapshot"));

    // The cluster's folder must not go by the list that its first node has kept.
    let old = 1;
    if nodes.leader(0) != old {
        venue.act("hand-over --to 1");
    }
    venue.act(&format!("remove-node {old}"));
    nodes.stop(&[old]);
    let login = Login::load(&login).unwrap();
    assert_eq!(login.gateways, [nodes.gateways(0)]);
    venue.refuses(&format!("remove-node {old}"), 2, "there is no node");
    if nodes.leader(0) != 4 {
        venue.act("hand-over --to 4");
    }
    assert_eq!(venue.client(&mut nodes, 0, 0).restated().len(), 30);
    let mut logon: Logon = venue.logon(1);
    assert!(Client::connect_any(&nodes.gateways(0), &logon).is_err());
    logon.user_password = "changed".to_owned();
    Client::connect_any(&nodes.gateways(0), &logon).unwrap();

    let [down, other] = [2, 3];
    nodes.kill(down);
    venue.refuses(&format!("remove-node {other}"), 2, "would have no majority");
    nodes.serve(down);
    assert_eq!(nodes.stop_group(0)["orders"], 30);
}

#[test]
fn a_reload_reaches_a_node_that_was_down_and_a_stranger_is_refused() {
    let venue = single();
    let mut nodes = venue.replicate(3);
    nodes.leader(0);
    nodes.kill(3);
    let path = |id| nodes.folder(id).join("instruments.csv");
    let (own, far) = (path(1), path(3));
    fs::write(&own, fs::read_to_string(&own).unwrap().replace("TWO", "DUO")).unwrap();
    venue.refuses("reload", 2, "name one of its nodes");
    let reload =
        |id, status| said(program("ctl --reason test").arg(nodes.folder(id)).arg("reload"), status);
    reload(1, 0);
    assert!(reload(3, 2).contains("this node is down, or behind its leader"));

    let key = nodes.folder(3).join("cluster.key");
    let right = fs::read(&key).unwrap();
    fs::write(&key, "0".repeat(64)).unwrap();
    nodes.serve(3);
    nodes.wait(|all| all[2].error.as_ref().filter(|it| it.contains("another key")).map(drop));
    assert!(fs::read_to_string(&far).unwrap().contains("TWO"));
    nodes.kill(3);
    fs::write(&key, right).unwrap();
    nodes.serve(3);
    nodes.level();
    if nodes.leader(0) != 3 {
        venue.act("hand-over --to 3");
    }
    assert_eq!(fs::read(far).unwrap(), fs::read(own).unwrap());
    assert_eq!(venue.instrument("DUO")["phase"], "continuous");
}

#[test]
fn a_backup_of_a_node_is_a_single_venue() {
    let (venue, copy) = (single(), single());
    let mut nodes = venue.replicate(1);
    assert_eq!(bid(&mut venue.client(&mut nodes, 0, 0), venue.securities[0], 5), "");
    fs::write(nodes.folder(1).join("console-passwords.txt"), "plain").unwrap();
    fs::remove_dir_all(copy.folder.path()).unwrap();
    venue.run(&format!("journal backup --to {}", copy.folder.path().display()), 0);
    let secrets = ["cluster.key", "console-passwords.txt"];
    assert!(!secrets.iter().any(|name| copy.folder.path().join(name).exists()));
    let server = copy.serve();
    assert_eq!(venue.connect(&server, 0).restated()[0].open, 5);
    assert_eq!(bid(&mut venue.connect(&server, 1), venue.securities[0], 6), "");
    assert_eq!(server.stop().0["state_hash"], copy.json("journal replay", 0)["state_hash"]);
}

#[test]
fn a_node_does_not_start_twice() {
    let venue = single();
    let mut nodes = venue.replicate(1);
    nodes.leader(0);
    let refusal = said(program("serve").arg(nodes.folder(1)), 2);
    assert!(refusal.contains("running"), "{refusal}");
    let old = venue.folder.path().join("before-cluster");
    assert!(said(program("serve").arg(old), 2).contains("has become a cluster"));
}

/// It is alone, so it would never be elected and find out.
#[test]
fn a_node_does_not_start_with_a_network_that_it_could_not_lead_on() {
    let (venue, _) = Venue::of(1, Durability::Disk, |config| {
        config.feed.port = Some(59001);
        config.add_fix_login("ALPHA", FixRole::Trading).unwrap()
    });
    let mut nodes = [1, 2, 3].map(|id| node(id, 0));
    let foreign = Ipv4Addr::new(198, 18, 0, 1);
    nodes[1].feed_interface = Some(foreign);
    nodes[2].eti.set_ip(foreign.into());
    let folders = found(venue.folder.path(), &Cluster::new(nodes.into())).unwrap();
    let refuses = |place: usize, words: &str, expected: &str| {
        let refusal = said(program(words).arg(&folders[place]), 2);
        assert!(refusal.contains(expected), "{refusal}");
    };
    for port in [nodes[0].eti, nodes[0].fix] {
        let _taken = TcpListener::bind(port).unwrap();
        refuses(0, "serve", &format!("cannot listen on {port}"));
    }
    refuses(1, "serve", "cannot send the feed from 198.18.0.1");
    refuses(2, "serve --transport af-xdp", "cannot use the af-xdp transport");
}
