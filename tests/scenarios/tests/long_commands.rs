//! One order can set off any amount of work, and none of it recurses.

use uncross_scenario_tests::assert_all_hold;

const COUNT: usize = 20_000;
const START: &str = "instrument profile=xetra-13 tick=1 reference=100\nphase continuous\n";

/// Plays on a stack that has no room for a frame for each order.
fn holds(statements: String) {
    let play = move || assert_all_hold([("generated".into(), format!("{START}{statements}"))]);
    std::thread::Builder::new().stack_size(512 << 10).spawn(play).unwrap().join().unwrap();
}

fn each(text: impl Fn(usize) -> String) -> String {
    (0..COUNT).map(text).collect()
}

/// STP-2: each stop's trade triggers the next.
#[test]
fn a_cascade_of_stops_runs_to_its_end() {
    let orders = each(|n| format!("sell S{n} 1 {}\nbuy T{n} 1 market stop={}\n", 101 + n, 100 + n));
    let trades = each(|n| format!(" T{n}/S{n}:1@{}", 101 + n));
    holds(format!(
        "{orders}buy X 1 100\nsell Y 1 100\nexpect trades X/Y:1@100{trades}\nexpect asks"
    ));
}

/// ICE-7
#[test]
fn an_iceberg_with_a_peak_of_one_trades_unit_by_unit() {
    let trades = each(|_| " B1/I1:1@100".into());
    holds(format!("sell I1 {COUNT} 100 peak=1\nbuy B1 {COUNT} 100 fok\nexpect trades{trades}"));
}

/// AUC-11: all trade at the one limit that lets every sell in.
#[test]
fn an_auction_fills_a_deep_book_in_priority_order() {
    let (orders, price) = (each(|n| format!("sell S{n} 1 {}\n", 1 + n)), COUNT);
    let trades = each(|n| format!(" B1/S{n}:1@{price}"));
    holds(format!(
        "phase closing-auction\nbuy B1 {COUNT} market\n{orders}phase post-trading\nexpect trades{trades}"
    ));
}
