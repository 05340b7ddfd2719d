//! What the pages are told of the market.

use serde_json::{Value, json};
use uncross_core::{Price, Side, Terms};

use super::{Venue, end_interruption, enter, eventually, list, trade};

/// One field of each item of a list.
fn column(items: &Value, pointer: &str) -> Value {
    items.as_array().unwrap().iter().map(|item| item.pointer(pointer).unwrap().clone()).collect()
}

#[test]
fn an_interruption_shows_its_book_and_curves_until_it_is_ended() {
    let venue = Venue::new(|_| ());
    let serving = venue.serve();
    let (supervisor, mut members) = (serving.log_in("supervisor"), serving.members());
    trade(&mut members, 10, 101);
    for (quantity, price) in [(5, 99), (7, 99)] {
        enter(&mut members[1], Side::Buy, Terms::new(quantity, Some(Price::whole(price))));
    }
    trade(&mut members, 30, 120);
    let view = supervisor.view_with("supervision", "/waiting/count", 1);
    assert_eq!(view["waiting"]["rows"][0]["indicative"]["price"], "120");
    let view = supervisor.view_with("instruments/1", "/row/label/name", "ONE Example");
    assert_eq!(view["bids"][1], json!({ "price": "99", "orders": 2, "shown": 12, "quantity": 12 }));
    let curves = ["/price", "/demand", "/supply"].map(|it| column(&view["curves"], it));
    assert_eq!(curves, [json!(["99", "120"]), json!([42, 30]), json!([0, 30])]);

    assert_eq!(supervisor.post("/api/act", &end_interruption()).json()["outcome"]["trades"], 1);
    assert_eq!(supervisor.post("/api/act", &end_interruption()).status, 409);
    let view = supervisor.view_with("market", "/totals/trades", 2);
    assert_eq!(view["totals"]["turnover"], json!([["EUR", "4610"]]));
    assert_eq!(view["rows"][0]["change"], 0.2);
    assert_eq!(column(&view["trades"], "/kind"), json!(["auction", "continuous"]));
    let acts = &supervisor.view_with("supervision", "/acts/1/by", "supervisor")["acts"];
    assert!(acts[0]["refusal"].is_string() && acts[1]["refusal"].is_null(), "{acts}");

    let alpha = &supervisor.view_with("members", "/members/1/open_orders", 2)["members"][0];
    assert_eq!((&alpha["name"], &alpha["executions"]), (&json!("<script>"), &json!(2)));
    assert_eq!(alpha["sessions"][0]["connection"]["requests"], 2);
    drop(members);
    supervisor.view_with("members", "/members/0/sessions/0/connection", Value::Null);
}

#[test]
fn the_day_is_whole_after_a_stop_and_after_a_crash() {
    let venue = Venue::new(|_| ());
    for (run, price) in [(1, 101), (2, 99), (3, 100)] {
        let serving = venue.serve();
        let (supervisor, mut members) = (serving.log_in("supervisor"), serving.members());
        supervisor.view_with("instruments/1", "/row/phase", "continuous");
        (0..20).for_each(|_| trade(&mut members, run, price));
        let view = supervisor.view_with("instruments/1", "/row/trades", 20 * run);
        let volumes = column(&view["chart"]["candles"], "/volume");
        let volume: u64 = volumes.as_array().unwrap().iter().flat_map(Value::as_u64).sum();
        assert_eq!(volume, 10 * run * (run + 1));
        assert_eq!(view["row"]["day"]["open"], "101");
        assert_eq!(view["row"]["previous_close"], "100");
        assert_eq!(view["has_earlier_trades"], run == 3);
        if run == 1 {
            let act = json!({ "act": "cancel-for-fault", "instrument": "ONE", "trade": 2 });
            let cancel = json!({ "act": act, "reason": "a fault" });
            assert_eq!(supervisor.post("/api/act", &cancel).status, 200);
        }
        let first = supervisor.view_with("instruments/1?before=3", "/trades/0/review", "cancelled");
        assert_eq!(column(&first["trades"], "/id"), json!([2, 1]));
        drop(members);
        if run == 1 {
            serving.stop();
        }
    }
}

#[test]
fn many_instruments_are_searched_sorted_and_cut_into_pages() {
    let venue = Venue::new(|config| (0..118).for_each(|it| list(config, &format!("A{it:03}"))));
    let serving = venue.serve();
    let supervisor = serving.log_in("supervisor");
    trade(&mut serving.members(), 1, 99);
    let suspend = json!({ "act": { "act": "suspend", "instrument": "A007" }, "reason": "news" });
    assert_eq!(supervisor.post("/api/act", &suspend).status, 200);
    for (query, found, rows, first) in [
        ("", 120, 50, "A000"),
        ("page=2", 120, 20, "A100"),
        ("reverse=true", 120, 50, "TWO"),
        ("sort=turnover", 120, 50, "ONE"),
        ("sort=change&reverse=true", 120, 50, "ONE"),
        ("find=a11", 8, 8, "A110"),
        ("find=wo%20exam", 1, 1, "TWO"),
        ("phase=suspended", 1, 1, "A007"),
    ] {
        let view = supervisor.view_with(&format!("market?{query}"), "/rows/0/label/symbol", first);
        assert_eq!((&view["found"], view["rows"].as_array().unwrap().len()), (&json!(found), rows));
    }
    let phases = json!([["continuous", 119], ["suspended", 1]]);
    supervisor.view_with("market", "/totals/phases", phases);
    eventually("the act in the log", || venue.log().contains("by=supervisor").then_some(()));
}
