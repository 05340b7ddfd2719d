//! An expectation that is wrong in any part fails, and says what there was instead.

use uncross_script::Scenario;

const PLAY: &str = "instrument profile=bse-main tick=1 reference=100
    phase continuous
    buy B1 10 101 member=A
    buy B2 10 100
    buy I1 100 99 peak=10
    sell S1 15 100
";

/// The line and the `got` of each failure, once `more` has followed [`PLAY`].
fn failures(more: &str) -> Vec<(usize, String)> {
    let outcome = Scenario::read(format!("{PLAY}{more}").as_bytes()).unwrap().play().unwrap();
    outcome.failures.into_iter().map(|failure| (failure.line, failure.got)).collect()
}

/// `right` holds, and each of `wrong` fails with `right` as what there was.
fn check(before: &str, right: &str, wrong: &[&str]) {
    assert_eq!(failures(&format!("{before}\nexpect {right}")), []);
    let line = PLAY.lines().count() + before.split('\n').count() + 1;
    for wrong in wrong {
        assert_eq!(
            failures(&format!("{before}\nexpect {wrong}")),
            [(line, right.into())],
            "{wrong}"
        );
    }
}

#[test]
fn trades_are_compared_in_order_and_in_full() {
    let wrong = [
        "trades",
        "trades B1/S1:10@101",
        "trades B2/S1:5@100 B1/S1:10@101",
        "trades S1/B1:10@101 S1/B2:5@100",
        "trades B1/S1:10@101 B2/S1:5@101",
        "trades B1/S1:10@101 B2/S1:6@100",
    ];
    check("", "trades B1/S1:10@101 B2/S1:5@100", &wrong);
}

#[test]
fn fills_are_summed_and_end_the_span() {
    let wrong = ["fills", "fills B1:10@101 B2:5@100", "fills B1:10@101 B2:5@100 S1:15@100"];
    check("", "fills B1:10@101 B2:5@100 S1:5@100 S1:10@101", &wrong);
    let split = "expect fills S1:4@101 S1:6@101 S1:5@100 B2:5@100 B1:10@101\nexpect trades";
    assert_eq!(failures(split), []);
}

#[test]
fn a_side_is_compared_in_order_with_its_peaks() {
    let wrong = [
        "bids",
        "bids B2:5@100",
        "bids I1:100(10)@99 B2:5@100",
        "bids B2:5@100 I1:100@99",
        "bids B2:5@100 I1:100(9)@99",
        "bids B2:5@market I1:100(10)@99",
        "bids B1:5@100 I1:100(10)@99",
    ];
    check("", "bids B2:5@100 I1:100(10)@99", &wrong);
}

#[test]
fn prices_and_phases_are_compared() {
    check("", "reference 100", &["reference 101"]);
    check("", "opening 101", &["opening 100", "opening none"]);
    check("", "close none", &["close 100"]);
    check("", "phase continuous", &["phase volatility-interruption"]);
    let call = "phase closing-auction\nsell S2 8 100";
    let wrong =
        ["indicative none", "indicative 99 5", "indicative 100 8", "indicative 100 5 buy 3"];
    check(&format!("cancel I1\n{call}"), "indicative 100 5 sell 3", &wrong);
}

#[test]
fn a_refusal_must_be_expected_on_the_next_line_by_its_rule() {
    let refusal = "rejected MOD-8: no such live order".to_owned();
    assert_eq!(failures("cancel B1\n# filled\nexpect rejected mod-8"), []);
    assert_eq!(failures("cancel B1"), [(7, refusal.clone())]);
    assert_eq!(failures("cancel B1\nexpect rejected ORD-6"), [(8, refusal)]);
    assert_eq!(failures("cancel B1\nexpect asks\nexpect rejected").len(), 2);
    assert_eq!(failures("cancel B2\nexpect rejected").len(), 1);
}

#[test]
fn orders_and_events_are_compared_by_what_is_named() {
    let right = ["order I1 peak=10 open=100", "no-order B1", "event trade buy=B2 price=100.0"];
    let wrong = [
        "order B1",
        "no-order I1",
        "order I1 peak=20",
        "order I1 open=99",
        "order I1 gtc",
        "order I1 member=A",
        "event trade buy=B2 price=101",
        "event accepted order=I1",
        "no-event trade",
    ];
    for (expectations, count) in [(&right[..], 0), (&wrong[..], 1)] {
        for expectation in expectations {
            assert_eq!(failures(&format!("expect {expectation}")).len(), count, "{expectation}");
        }
    }
}
