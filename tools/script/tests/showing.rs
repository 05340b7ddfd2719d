//! The explanation of an auction, in text, in JSON and as a picture.

use serde_json::{Value, json};
use uncross_script::{Format, Outcome, Report, Scenario, plot};

const CALL: &str = "phase opening-auction
    buy  B1 100 113
    buy  B2 50 110
    sell S1 100 108
    sell S2 50 111
    sell S3 10 120";

fn explained(json: bool, scenario: &str) -> (String, Outcome) {
    let (mut out, mut format) = (Vec::new(), Format::default());
    (format.json, format.explain) = (json, true);
    let mut report = Report::new(&mut out, format);
    let outcome = report.add("a.scn", Scenario::read(scenario.as_bytes())).unwrap();
    report.finish().unwrap();
    (String::from_utf8(out).unwrap(), outcome)
}

fn auctions(scenario: &str) -> Vec<Value> {
    let report: Value = serde_json::from_str(&explained(true, scenario).0).unwrap();
    report["scenarios"][0]["auctions"].as_array().unwrap().clone()
}

/// Each row's prices, demand and supply.
fn table(auction: &Value) -> Value {
    let rows = auction["table"].as_array().unwrap().iter();
    rows.map(|row| json!([row["lowest"], row["highest"], row["demand"], row["supply"]])).collect()
}

#[test]
fn the_table_has_every_tick_where_every_tick_is_a_candidate() {
    let scenario =
        format!("instrument profile=bse-main tick=1 reference=100\n{CALL}\nphase continuous");
    let text = explained(false, &scenario).0;
    let lines = text.lines().skip_while(|line| !line.contains("Demand and supply")).skip(1);
    let lines = lines.take(11).map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    let lines: Vec<_> = lines.collect();
    let wanted = [
        "price demand supply volume surplus",
        "120 0 160 0 sell 160",
        "114 to 119 0 150 0 sell 150",
        "113 100 150 100 sell 50 greatest volume, least surplus",
        "112 100 150 100 sell 50 greatest volume, least surplus",
        "111 100 150 100 sell 50 greatest volume, least surplus",
        "110 150 100 100 buy 50 <- the price",
        "109 150 100 100 buy 50 greatest volume, least surplus",
        "108 150 100 100 buy 50 greatest volume, least surplus",
    ];
    assert_eq!(lines[..9], wanted);
    assert!(lines[9].starts_with("AUC-7: "), "{text}");
}

#[test]
fn an_open_call_is_explained_by_its_limits_alone_in_xetra() {
    let [call] =
        &auctions(&format!("instrument profile=xetra-13 tick=1 reference=100\n{CALL}"))[..]
    else {
        panic!("there is one call");
    };
    assert_eq!((&call["ended"], &call["rule"]), (&json!(false), &json!("AUC-8")));
    let rows = [(120, 0, 160), (113, 100, 150), (111, 100, 150), (110, 150, 100), (108, 150, 100)];
    let rows = rows.map(|(price, demand, supply)| {
        json!([price.to_string(), price.to_string(), demand, supply])
    });
    assert_eq!(table(call), json!(rows));
}

#[test]
fn the_order_that_ends_a_call_is_in_its_table() {
    let auctions = auctions(
        "instrument profile=xetra-13 tick=1 reference=100 market-order-interruption=on
         phase opening-auction
         buy B1 200 market
         sell S1 100 100
         phase continuous
         sell S2 40 101
         sell S3 70 101",
    );
    assert_eq!((auctions.len(), &auctions[0]["line"]), (1, &json!(7)));
    assert_eq!(table(&auctions[0]), json!([["101", "101", 200, 210], ["100", "100", 200, 100]]));
}

#[test]
fn the_picture_has_both_curves_and_keeps_a_name_as_text() {
    let scenario = format!("instrument profile=bse-main tick=1 reference=100\n{CALL}");
    let name = "<script>&\u{1b}.scn";
    let svg = plot(&[(name, &explained(false, &scenario).1.auctions[0])]).unwrap();
    let page = roxmltree::Document::parse(&svg).unwrap();
    let texts: Vec<_> = page.descendants().filter_map(|node| node.text()).map(str::trim).collect();
    for wanted in ["demand", "supply", "<script>&\u{fffd}.scn, line 7"] {
        assert!(texts.contains(&wanted), "{wanted} is not in {texts:?}");
    }
    assert!(texts.iter().any(|text| text.starts_with("100 at 110 (AUC-7)")));
    let corners = page.descendants().filter_map(|node| node.attribute("points"));
    assert_eq!(corners.filter(|points| points.split_whitespace().count() > 5).count(), 2);
}
