//! `book`, and a demo day as Wireshark reads it.

use std::collections::BTreeSet;
use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::{command, json, run};

/// It is ended with the test.
struct Serving(Child);

impl Drop for Serving {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// MKT-3
#[test]
fn book_shows_the_levels_that_orders_have_made() {
    let folder = tempdir().unwrap();
    let at = folder.path();
    run(at, "init v", 0);
    let settings = "eti.listen = 0\ncapacity.orders = 100\nfeed.heartbeat = \"50ms\"\nfeed.snapshot_pause = \"50ms\"\nsegments.midday = {}";
    fs::write(at.join("v/venue.toml"), settings).unwrap();
    let mut serve = command(at, "serve v --json");
    let mut venue = Serving(serve.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap());
    let ready = BufReader::new(venue.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let ports = &serde_json::from_str::<Value>(&ready).unwrap()["ports"];
    for order in ["buy TEST 10 99.5", "buy TEST 20 99.5", "sell TEST 7 101", "buy TEST 2 101"] {
        run(
            at,
            &format!(
                "order --login v/logins/ALPHA.toml --address 127.0.0.1:{} {order}",
                ports["eti"]
            ),
            0,
        );
    }
    let watch = format!("book --venue v --port {}", ports["feed"]);
    let book = json(at, &format!("{watch} --timeout 60 test"), 0);
    assert_eq!(book["bids"], json!([{ "price": "99.5", "quantity": 30, "orders": 2 }]));
    assert_eq!(book["asks"], json!([{ "price": "101", "quantity": 5, "orders": 1 }]));
    let (text, _) = run(at, &format!("{watch} --timeout 60 TEST"), 0);
    assert!(text.starts_with("TEST: continuous\nlast 2 at 101, volume 2\n"), "{text}");
    assert!(text.contains("101.0       5       1") && !text.contains('\x1b'), "{text}");

    assert!(run(at, &format!("{watch} --timeout 1 777"), 1).1.starts_with("error: after 1 s"));
    assert!(run(at, &format!("{watch} NONE"), 2).1.contains("no instrument \"NONE\""));
    assert!(run(at, "book --venue v TEST", 2).1.contains("--port"));
}

/// The demo in a network of its own, so that the capture holds all of its traffic and no other.
const CAPTURE: &str = r#"set -eu
ip link set lo up
dumpcap -q -B 64 -i lo -w day.pcapng 2>dumpcap.log &
trap 'kill $!; wait' EXIT
for _ in $(seq 600); do grep -q '^File:' dumpcap.log && break; sleep 0.1; done
"$0" demo --seconds 8 --json >day.json
sleep 2
"#;

fn output(command: &mut Command, folder: &Path) -> String {
    let output = command.current_dir(folder).output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// What tshark shows of some fields. Each has its values in all the messages of the capture.
fn decode(folder: &Path, ports: &Value, fields: &[&str]) -> impl Fn(&str) -> Vec<String> + use<> {
    let (eti, feed) = (&ports["eti"], &ports["feed"]);
    let options = format!(
        "-nr day.pcapng --enable-protocol eobi -d tcp.port=={eti},xti -d udp.port=={feed},eobi \
         -T fields -E aggregator=|"
    );
    let mut tshark = Command::new("tshark");
    // Service B repeats service A.
    tshark
        .args(options.split(' '))
        .args(["-Y", "(xti || eobi) && !(ip.dst in {239.195.0.2, 239.195.0.4})"]);
    let table = output(tshark.args(fields.iter().map(|field| format!("-e{field}"))), folder);
    let fields = Vec::from_iter(fields.iter().map(|field| field.to_string()));
    move |field| {
        let column = fields.iter().position(|it| it == field).unwrap();
        let cells = table.lines().map(|line| line.split('\t').nth(column).unwrap());
        cells.filter(|cell| !cell.is_empty()).map(str::to_owned).collect()
    }
}

#[test]
#[ignore = "needs tshark, ip, and the right to make a network namespace"]
fn tshark_decodes_a_whole_demo_day_of_eti_and_eobi() {
    let folder = tempdir().unwrap();
    let (at, program) = (folder.path(), env!("CARGO_BIN_EXE_uncross"));
    output(Command::new("unshare").args(["-rn", "sh", "-c", CAPTURE, program]), at);
    let day: Value =
        serde_json::from_str(&fs::read_to_string(at.join("day.json")).unwrap()).unwrap();
    let fields = [
        "_ws.expert.message",
        "_ws.malformed",
        "xti.templateid",
        "xti.fillqty",
        "eobi.templateid",
        "eobi.securitytradingstatus",
        "eobi.lastqty",
        "eobi.lastpx",
        "eobi.price",
        "xti.price",
    ];
    let column = decode(at, &day["ports"], &fields);
    let values = |field| {
        column(field).join("|").split_terminator('|').map(str::to_owned).collect::<Vec<_>>()
    };
    let set = |field| BTreeSet::from_iter(values(field));

    // TCP has remarks of its own, on windows and the end of a connection.
    let complaints = set("_ws.expert.message").into_iter().filter(|it| {
        !it.contains("TCP") && !it.contains("Connection") && !it.contains("connection")
    });
    assert_eq!((Vec::from_iter(complaints), values("_ws.malformed")), (vec![], vec![]));
    for (field, expected) in [
        ("xti.templateid", "10000 10001 10100 10101 10103 10104 10405"),
        (
            "eobi.templateid",
            "13001 13005 13100 13102 13103 13104 13105 13201 13202 13300 13301 13501 13600 13601 13602",
        ),
        ("eobi.securitytradingstatus", "200 202 203 204 208 210"),
    ] {
        let seen = set(field);
        assert!(expected.split(' ').all(|it| seen.contains(it)), "{field}: {seen:?}");
    }
    // Quantities have four decimals, and prices eight.
    let number = |text: &String| text.parse::<i64>().unwrap();
    let traded = day["traded_quantity"].as_i64().unwrap() * 10_000;
    assert_eq!(traded_on_the_feed(&column), traded);
    let filled: i64 = values("xti.fillqty").iter().map(number).sum();
    assert!(filled > traded && filled <= 2 * traded, "{filled} of twice {traded}");
    let limits = set("xti.price");
    assert!(set("eobi.price").intersection(&limits).count() > 20);
    for close in day["instruments"].as_array().unwrap().iter().map(|share| &share["close"]) {
        let raw = (close.as_str().unwrap().parse::<f64>().unwrap() * 1e8).round().to_string();
        assert!(set("eobi.lastpx").contains(&raw), "{close}");
    }
}

/// The sum of the executions and reports. Summaries and indicative prices have a LastQty too.
fn traded_on_the_feed(column: &impl Fn(&str) -> Vec<String>) -> i64 {
    let (templates, quantities) =
        (column("eobi.templateid").join("|"), column("eobi.lastqty").join("|"));
    let with_quantity = templates
        .split('|')
        .filter(|it| ["13104", "13105", "13201", "13202", "13501"].contains(it));
    let trades =
        with_quantity.zip(quantities.split('|')).filter(|(it, _)| !["13202", "13501"].contains(it));
    trades.map(|(_, quantity)| quantity.parse::<i64>().unwrap()).sum()
}
