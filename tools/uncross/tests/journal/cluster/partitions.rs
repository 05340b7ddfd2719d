//! Partitions that are groups of their own.

use std::fs;

use uncross_core::{Direction, OrderKind, Price, Profile};

use super::*;
use crate::ctl::next_order;
use crate::fix::peer::{Peer, order};

fn column(items: &Value, key: &str) -> Value {
    items.as_array().unwrap().iter().map(|it| it[key].clone()).collect()
}

#[test]
fn members_learn_their_gateways_and_supervision_covers_all_partitions() {
    let (venue, login) = Venue::with(Durability::Disk, |config| {
        config.add_fix_login("BETA", uncross_config::FixRole::Trading).unwrap()
    });
    let mut nodes = venue.replicate(1);
    let gateways = venue.shows("gateways")["partitions"].take();
    assert_eq!(column(&gateways, "eti"), json!([nodes.gateways(0), nodes.gateways(1)]));
    assert_eq!(column(&gateways[1]["instruments"], "symbol"), json!(["TWO"]));
    let mut clients = [0, 1].map(|partition| venue.client(&mut nodes, partition, 0));
    let astray = bid(&mut clients[0], venue.securities[1], 1);
    assert_eq!(astray, "SecurityID 2 is served by the gateway of partition 1");
    let mut fix = Peer::new(&login);
    assert!(fix.log_on(nodes.cluster().nodes[0].fix));
    fix.send(order("astray", "TWO", 1, 1));
    fix.expect(&[(58, "SYS-1: no such instrument in this gateway's partition")]);

    (0..2).for_each(|it| assert_eq!(bid(&mut clients[it], venue.securities[it], 1), ""));
    assert_eq!(venue.act("stop-member ALPHA")["orders_cancelled"], 2);
    venue.act("halt");
    assert_eq!(column(&venue.shows("status")["instruments"], "phase"), json!(["halted", "halted"]));

    nodes.kill(2);
    venue.refuses("lift-halt", 1, "it is done in partition 0, and not in 1");
    venue.refuses("set-limits BETA --open-orders-max 5", 1, "partition 1 has no leader");
    assert!(venue.shows("status")["missing"][0].as_str().unwrap().contains("partition 1"));
    nodes.serve(2);
    nodes.leader(1);
    venue.act("lift-halt");
    assert!(venue.ctl("log", "", 0).contains("partition 1  lift-halt"));
    ["ONE", "TWO"].iter().for_each(|symbol| venue.wait_for(symbol, "continuous"));
}

#[test]
fn a_trade_in_one_group_triggers_an_order_in_another() {
    let (venue, ()) = Venue::with(Durability::Disk, |config| {
        let two = &mut config.instruments[1].instrument;
        (two.profile, two.reasonability) = (Profile::Xetra13, false);
    });
    let mut nodes = venue.replicate(1);
    let [mut near, mut far] = [0, 1].map(|partition| venue.client(&mut nodes, partition, 0));
    let (mut terms, level) = (limit(1, 99), Price::whole(101));
    terms.kind = OrderKind::OnEvent { source: 1, direction: Direction::Above, level };
    let waiting = enter(&mut far, venue.securities[1], Side::Buy, terms).unwrap();
    // A group hears of trades from when it has first asked.
    while far.wait(PATIENCE / 600).map(|it| it.map(drop)).unwrap().is_none() {
        for side in Side::BOTH {
            enter(&mut near, venue.securities[0], side, limit(1, 101)).unwrap();
        }
    }
    let mut other = venue.client(&mut nodes, 1, 1);
    enter(&mut other, venue.securities[1], Side::Sell, limit(1, 99)).unwrap();
    let filled = next_order(&mut far);
    assert_eq!((filled.order_id, filled.executed), (waiting.order_id, 1));
}

#[test]
fn one_node_writes_the_reports_of_all_partitions() {
    let venue = Venue::with(Durability::Disk, crate::reports::prepare).0;
    let mut nodes = venue.replicate(1);
    for partition in 0..2 {
        for (member, side) in Side::BOTH.into_iter().enumerate() {
            let (mut client, at) =
                (venue.client(&mut nodes, partition, member), partition as usize);
            enter(&mut client, venue.securities[at], side, limit(7 + at as u64, 100)).unwrap();
        }
    }
    std::os::unix::fs::symlink(
        nodes.folder(1).join("reports"),
        venue.folder.path().join("reports"),
    )
    .unwrap();
    crate::reports::close(&venue);
    let bulletin = crate::reports::rows(&venue, "bulletin");
    assert_eq!(Vec::from_iter(bulletin.iter().map(|it| &it["volume"])), ["7", "8"]);
    assert!(fs::exists(nodes.folder(1).join("mirrors/journal/partition-1")).unwrap());
    assert!(!fs::exists(nodes.folder(2).join("reports")).unwrap());
    assert_eq!(venue.json("journal replay", 0)["trades"], 2);
}

#[test]
fn survivors_on_hosts_of_their_own_give_a_backup_of_all_partitions() {
    let venue = Venue::new(Durability::Disk);
    let mut nodes = venue.replicate(2);
    for (partition, security) in (0..).zip(&venue.securities) {
        assert_eq!(bid(&mut venue.client(&mut nodes, partition, 0), *security, 1), "");
    }
    nodes.level();
    [1, 2, 3].into_iter().for_each(|id| nodes.kill(id));
    nodes.wait(|all| (!all[0].is_trading()).then_some(()));
    let (far, copy) = (tempfile::tempdir().unwrap(), single());
    fs::rename(nodes.folder(1), far.path().join("venue")).unwrap();
    fs::remove_dir_all(copy.folder.path()).unwrap();
    let mut backup = program("journal backup");
    backup.arg(far.path().join("venue")).arg("--to").arg(copy.folder.path());
    let notes = said(&mut backup, 0);
    assert!(notes.contains("partition 1 has no leader, so this is as far as"), "{notes}");
    assert_eq!(copy.json("journal replay", 0)["orders"], 2);
}
