//! `--transport af-xdp`, over veth pairs between namespaces that the program or the test makes.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::tempdir;
use uncross_client::{Client, Logon};
use uncross_config::{Config, Login, Segment, Transport};
use uncross_core::{Capacity, Price, TickTable};
use uncross_venue::LocalNetwork;

use crate::{command, json, run};

#[test]
#[ignore = "needs root"]
fn the_demo_trades_and_publishes_a_day_and_keeps_a_folder_that_needs_no_root() {
    let folder = tempdir().unwrap();
    let day = json(folder.path(), "demo --transport af-xdp --seconds 3 --dir day", 0);
    let (xdp, feed) = (&day["xdp"], &day["feed"]);
    assert_eq!(
        json!([day["transport"], xdp["mode"], xdp["multicast"]]),
        json!(["af-xdp", "copy", true])
    );
    assert_eq!(day["executions_received"], 2 * day["trades"].as_u64().unwrap());
    assert_eq!(
        (&feed["traded_quantity"], &feed["malformed"]),
        (&day["traded_quantity"], &json!(0))
    );
    let kept = Config::load(&folder.path().join("day")).unwrap();
    assert!(kept.transport.is_none() && kept.listen.ip().is_loopback());
}

#[test]
#[ignore = "needs root and setpriv"]
fn a_missing_privilege_is_named() {
    for subcommand in ["demo", "bench"] {
        let mut command = Command::new("setpriv");
        command.args(["--inh-caps=-all", "--bounding-set=-net_raw", env!("CARGO_BIN_EXE_uncross")]);
        let output = command.args([subcommand, "--transport", "af-xdp"]).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        let expected = "cannot use the af-xdp transport: the process lacks CAP_NET_RAW (to open";
        assert!(output.status.code() == Some(2) && said.contains(expected), "{said}");
    }
}

#[test]
#[ignore = "needs root"]
fn bench_makes_its_own_link_and_says_what_that_shows() {
    let folder = tempdir().unwrap();
    let bench = "bench --transport af-xdp --durability none --seconds 0.2";
    assert_eq!(json(folder.path(), bench, 0)["xdp"]["mode"], "copy");
    let (results, _) = run(folder.path(), &format!("{bench} --sessions 3"), 0);
    assert!(results.contains("veth shows correctness, not what a real card gives"), "{results}");
}

#[test]
fn serve_says_that_loopback_will_not_do() {
    let folder = tempdir().unwrap();
    run(folder.path(), "init venue", 0);
    let (_, said) = run(folder.path(), "serve venue --transport af-xdp", 2);
    assert!(said.contains("a network card's IPv4 address, not 127.0.0.1"), "{said}");
}

/// A second `serve` could not attach its program if the first one's were still there.
#[test]
#[ignore = "needs root"]
fn serve_says_its_mode_and_starts_again_after_a_stop_and_after_kill_9() {
    let (folder, network) =
        (tempdir().unwrap(), LocalNetwork::new(Some(Transport::AfXdp)).unwrap());
    let mut config = Config::default();
    config.capacity = Capacity::new(1000, 4, 4);
    let ticks = TickTable::fixed(Price::whole(1)).unwrap();
    config.add_instrument("ONE", Segment::ALWAYS_OPEN, ticks, Price::whole(100));
    let Login { session, session_password, user, user_password, .. } =
        config.add_login("A", "A").unwrap();
    let logon = Logon::new(session, session_password.as_str(), user, user_password.as_str());
    network.place(&mut config);
    config.write(folder.path()).unwrap();

    for (signal, status) in
        [(libc::SIGTERM, Some(0)), (libc::SIGKILL, None), (libc::SIGTERM, Some(0))]
    {
        let mut serve = command(folder.path(), "serve . --json");
        serve.stdout(Stdio::piped()).stderr(Stdio::piped());
        // There its other listeners have every port to themselves.
        let mut serve = network.as_member(|| serve.spawn()).unwrap().unwrap();
        let ready = BufReader::new(serve.stdout.as_mut().unwrap()).lines().next();
        let logged_on = network.as_member(|| Client::connect(config.listen, &logon).map(drop));
        // SAFETY: it takes no pointer, and the child has not been waited for, so the id is its own.
        unsafe { libc::kill(serve.id() as libc::pid_t, signal) };
        let output = serve.wait_with_output().unwrap();
        let log = String::from_utf8(output.stderr).unwrap();
        assert!(log.contains("AF_XDP serves ETI and the feed: copy mode on venue0"), "{log}");
        assert_eq!(output.status.code(), status, "{log}");
        let ready: Value = serde_json::from_str(&ready.unwrap().unwrap()).unwrap();
        assert_eq!(ready["xdp"]["mode"], "copy");
        logged_on.unwrap().unwrap();
    }
}
