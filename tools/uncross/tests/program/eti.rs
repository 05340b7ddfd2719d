//! tshark reads all that the demo's members send and receive over ETI.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::process::Command;

use serde_json::Value;

fn output(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The bytes, in hex, of each direction of each connection to the port.
fn streams(trace: &str, port: u64) -> BTreeMap<(&str, char), Vec<&str>> {
    let mut streams = BTreeMap::<_, Vec<_>>::new();
    let peer = format!("->127.0.0.1:{port}]>, \"");
    for (call, rest) in trace.lines().filter_map(|line| line.split_once(&peer)) {
        let (name, socket) = call.split_once('(').unwrap();
        let (data, result) = (rest.split('"').next().unwrap(), rest.rsplit(" = ").next().unwrap());
        let stream = streams.entry((socket, if name == "sendto" { 'I' } else { 'O' })).or_default();
        stream.extend(data.split("\\x").skip(1).take(result.parse().unwrap_or(0)));
    }
    streams
}

#[test]
#[ignore = "needs strace, tshark and text2pcap"]
fn tshark_decodes_a_whole_demo_day_of_eti_with_no_complaint() {
    let folder = tempfile::tempdir().unwrap();
    let [trace, text, capture] = ["trace", "text", "pcapng"].map(|name| folder.path().join(name));
    // The members run on the main thread, and tracing their calls needs no privileges.
    let mut strace = Command::new("strace");
    strace.args(["-e", "trace=sendto,recvfrom", "-yy", "-xx", "-s", "1000000", "-o"]).arg(&trace);
    let demo = strace.args([env!("CARGO_BIN_EXE_uncross"), "demo", "--seconds", "10", "--json"]);
    let summary: Value = serde_json::from_str(&output(demo)).unwrap();
    let trace = fs::read_to_string(trace).unwrap();
    let streams = streams(&trace, summary["ports"]["eti"].as_u64().unwrap());
    assert_eq!(streams.len() as u64, 2 * summary["members"].as_u64().unwrap());
    let segments = streams.iter().flat_map(|((_, direction), bytes)| {
        bytes.chunks(1400).map(move |it| format!("{direction} 000000 {}\n", it.join(" ")))
    });
    fs::write(&text, String::from_iter(segments)).unwrap();
    output(
        Command::new("text2pcap").args(["-q", "-D", "-T", "40000,9001"]).arg(text).arg(&capture),
    );

    let tshark = |arguments: &[&str]| {
        let mut tshark = Command::new("tshark");
        output(tshark.arg("-nr").arg(&capture).args(["-d", "tcp.port==9001,xti"]).args(arguments))
    };
    assert_eq!(
        tshark(&["-Y", "xti && (_ws.expert || _ws.malformed)", "-Tfields", "-e_ws.expert"]),
        ""
    );
    let values = |field| tshark(&["-Tfields", "-e", field]).replace(',', "\n");
    let templates = values("xti.templateid");
    let templates = BTreeSet::from_iter(templates.split_whitespace());
    for template in ["10000", "10100", "10125", "10103", "10104", "10405", "10003"] {
        assert!(templates.contains(template), "no {template} in {templates:?}");
    }
    let fills = values("xti.fillpx").split_whitespace().count();
    let events = values("xti.quoteeventtype");
    let quote_fills = events.split_whitespace().filter(|event| ["4", "5"].contains(event)).count();
    let [all, over_fix] =
        ["executions_received", "fix_executions_received"].map(|it| summary[it].as_u64().unwrap());
    assert_eq!((fills + quote_fills) as u64, all - over_fix);
}
