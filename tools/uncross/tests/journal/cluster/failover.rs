//! What members and staff see of a failover.

use std::fs::File;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::MetadataExt;

use uncross_client::{Change, Fate, Stream};
use uncross_config::FixRole;

use super::*;
use crate::fix::peer::{Peer, order};

fn next(session: &mut Session) -> Report {
    session.wait(PATIENCE).unwrap().expect("a report comes")
}

#[test]
fn a_session_learns_each_fate_and_only_persistent_orders_stay() {
    let venue = single();
    let (mut nodes, one) = (venue.replicate(3), venue.securities[0]);
    let (leader, gateways) = (nodes.leader(0), nodes.gateways(0));
    let session = Session::connect_any(&gateways, &venue.logon(0), &[], Progress::default());
    let (mut session, mut fleeting) = (session.unwrap(), limit(2, 98));
    fleeting.persistent = false;
    let client = session.client().unwrap();
    let [stays, goes] =
        [limit(1, 99), fleeting].map(|it| enter(client, one, Side::Buy, it).unwrap());
    nodes.signal(leader, libc::SIGSTOP);
    client.enter(one, Some(7), Side::Buy, &limit(3, 97)).and_then(|_| client.flush()).unwrap();
    nodes.kill(leader);

    let Report::Order(notice) = next(&mut session) else { panic!() };
    assert_eq!((notice.order_id, notice.change), (goes.order_id, Change::Cancelled));
    assert!(session.client().is_none());
    let Report::InFlight(lost) = next(&mut session) else { panic!() };
    assert_eq!((lost.client_order_id, lost.fate), (Some(7), Fate::NotDone));
    assert_eq!(next(&mut session), Report::Reconnected);
    let client = session.client().unwrap();
    assert_eq!(Vec::from_iter(client.restated().iter().map(|it| it.order_id)), [stays.order_id]);
    let request = client.send_again(&lost).unwrap();
    assert!(matches!(client.answer(request).unwrap(), Report::Order(it) if it.open == 3));
    assert_eq!(venue.instrument("ONE")["phase"], "continuous");
    session.log_out().unwrap();
    nodes.serve(leader);
    assert_eq!(nodes.stop_group(0)["orders"], 3);
}

#[test]
fn a_node_that_leads_again_has_kept_its_retransmissions_and_no_subscription() {
    let venue = single();
    let (mut nodes, one) = (venue.replicate(2), venue.securities[0]);
    let subscribe = |client: &mut Client| {
        let request = client.subscribe(Stream::Trades).unwrap();
        client.answer(request).unwrap();
    };
    let (mut alpha, leader) = (venue.client(&mut nodes, 0, 0), nodes.leader(0));
    assert_eq!(bid(&mut alpha, one, 5), "");
    subscribe(&mut alpha);
    // While it is open here, no other file gets its number.
    let spool = nodes.unnamed_file(leader);

    nodes.signal(3 - leader, libc::SIGSTOP);
    while alpha.wait(PATIENCE).is_ok() {}
    nodes.signal(3 - leader, libc::SIGCONT);
    if nodes.leader(0) != leader {
        venue.act("hand-over");
    }
    // It has the connection's number that the subscriber had.
    let mut beta = venue.client(&mut nodes, 0, 1);
    venue.wait_for_reopening();
    assert_eq!(enter(&mut beta, one, Side::Sell, limit(2, 99)).unwrap().executed, 2);
    subscribe(&mut beta);
    assert_eq!(beta.log_out().unwrap(), []);

    let (gateways, logon) = (nodes.gateways(0), venue.logon(0));
    let session = Session::connect_any(&gateways, &logon, &[Stream::Trades], Progress::default());
    let told = session.unwrap().log_out().unwrap();
    assert!(matches!(told[..], [Report::Order(_), Report::Order(_), Report::Trade(_)]), "{told:?}");
    let number = |file: &File| file.metadata().unwrap().ino();
    assert_eq!(number(&nodes.unnamed_file(leader)), number(&spool));
}

#[test]
fn an_interruption_that_one_leader_began_is_ended_by_the_next() {
    let (venue, ()) = Venue::of(1, Durability::Disk, |config| {
        config.instruments[0].instrument.interruption_ns = 5_000_000_000;
    });
    let (mut nodes, one) = (venue.replicate(3), venue.securities[0]);
    let mut client = venue.client(&mut nodes, 0, 0);
    venue.act("auction ONE");
    Side::BOTH
        .into_iter()
        .for_each(|side| _ = enter(&mut client, one, side, limit(4, 100)).unwrap());
    let leader = nodes.leader(0);
    nodes.kill(leader);
    nodes.leader(0);
    venue.wait_for("ONE", "continuous");
    nodes.serve(leader);
    assert_eq!(nodes.stop_group(0)["trades"], 1);
}

#[test]
fn a_converted_venue_keeps_its_orders_its_history_and_its_fix_numbers() {
    let (venue, login) = Venue::of(2, Durability::Os, |config| {
        config.add_fix_login("BETA", FixRole::Trading).unwrap()
    });
    let (server, mut fix) = (venue.serve(), Peer::new(&login));
    assert_eq!(bid(&mut venue.connect(&server, 0), venue.securities[0], 5), "");
    assert!(fix.log_on(server.fix_address()));
    fix.send(order("old", "TWO", 2, 9));
    fix.expect(&[(150, "0")]);
    assert!(venue.run("init --replicas 3 --convert", 2).1.contains("running"));
    drop(server);
    assert!(venue.run("init --replicas 3 --convert", 2).1.contains("not stopped cleanly"));
    let before = venue.serve().stop().0;

    let mut nodes = venue.replicate(2);
    assert_eq!(venue.json("journal replay", 0)["orders"], before["orders"]);
    assert_eq!(venue.client(&mut nodes, 0, 0).restated()[0].open, 5);
    venue.wait_for("TWO", "continuous");
    let mut alpha = venue.client(&mut nodes, 1, 0);
    assert_eq!(
        enter(&mut alpha, venue.securities[1], Side::Buy, limit(4, 100)).unwrap().executed,
        4
    );
    let leader = nodes.leader(1);
    assert!(fix.log_on(nodes.cluster().node(leader).unwrap().fix));
    fix.expect(&[(11, "old"), (150, "F"), (151, "5")]);
    assert!(venue.run("serve", 2).1.contains("name one of its nodes"));
}

#[test]
fn ctl_and_the_metrics_show_roles_and_lag_and_a_minority_is_not_ready() {
    let venue = single();
    let mut nodes = venue.replicate(3);
    assert_eq!(bid(&mut venue.client(&mut nodes, 0, 0), venue.securities[0], 5), "");
    let (leader, cluster) = (nodes.leader(0), nodes.cluster());
    let get = |id: u32, path: &str| {
        let address = cluster.node(id).unwrap().console;
        let (mut stream, mut text) = (TcpStream::connect(address).unwrap(), String::new());
        write!(stream, "GET {path} HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\r\n")
            .unwrap();
        stream.read_to_string(&mut text).map(|_| text).unwrap()
    };
    nodes.wait(|all| {
        let last = |it: &uncross_venue::cluster::NodeStatus| it.report.clone()?.checks.pop();
        let checks = Vec::from_iter(all.iter().map(last));
        all.iter().all(|it| it.state != "warming").then_some(())?;
        checks[0].as_ref().and(checks.iter().all(|it| *it == checks[0]).then_some(()))
    });
    let shown = venue.shows("cluster");
    for (id, node) in (1..).zip(shown["nodes"].as_array().unwrap()) {
        let state = if id == leader { "leader" } else { "follower" };
        assert_eq!(json!([node["state"], node["lag"], node["differs"]]), json!([state, 0, false]));
        assert_eq!(get(id, "/health/ready").starts_with("HTTP/1.1 200"), id == leader);
        let line = format!("uncross_node_leader{{node=\"{id}\"}} {}", u8::from(id == leader));
        assert!(get(id, "/metrics").contains(&line), "{}", get(id, "/metrics"));
    }
    assert!(get(1, "/gateways").contains(&cluster.nodes[2].eti.to_string()));

    (1..=3).filter(|id| *id != leader).for_each(|id| nodes.kill(id));
    nodes.wait(|all| (!all[0].is_trading()).then_some(()));
    assert!(venue.ctl("cluster", "", 1).contains("unreachable"));
    assert!(get(leader, "/health/ready").starts_with("HTTP/1.1 503"));
    venue.refuses("halt", 1, "partition 0 has no leader");
}

#[test]
fn a_logon_passes_over_a_node_that_hangs() {
    let venue = single();
    let (mut nodes, hung) = (venue.replicate(1), TcpListener::bind("127.0.0.1:0").unwrap());
    nodes.leader(0);
    let mut logon = venue.logon(0);
    logon.timeout = Duration::from_secs(3600);
    Client::connect_any(&[hung.local_addr().unwrap(), nodes.gateways(0)[0]], &logon).unwrap();
}
