//! Mass quotes.

use super::*;

#[test]
fn a_quote_is_answered_traded_replaced_and_withdrawn() {
    let (mut rig, alpha, beta) = two_members();
    rig.send_bytes(
        alpha,
        &mass_quote(7, &[quote_entry(1, 99, 101, 50), quote_entry(2, 98, 102, 5)]),
    );
    rig.send(beta, new(1, Side::Buy, limit(20, 101)));
    rig.send_bytes(alpha, &mass_quote(8, &[quote_entry(1, 98, 100, 10)]));
    rig.send(beta, new(2, Side::Sell, limit(10, 98)));
    rig.send_bytes(alpha, &mass_quote(9, &[quote_entry(1, 98, 100, 0)]));
    rig.send_bytes(alpha, &mass_quote(10, &[quote_entry(1, 98, 100, 0)]));
    rig.expect(alpha, &[
        "MassQuoteResponse msg_seq_num=3 quote_id=7 market_segment_id=5 no_quote_side_entries=0",
        "QuoteExecutionReport events=7/2/4/20@101",
        "MassQuoteResponse quote_id=8 no_quote_side_entries=0",
        "QuoteExecutionReport events=8/1/5/10@98",
        "MassQuoteResponse quote_id=9 no_quote_side_entries=0",
        "MassQuoteResponse quote_id=10 no_quote_side_entries=0",
    ]);
    assert_eq!([0, 1].map(|partition| rig.engines[partition].live_orders()), [0, 2]);
    rig.hang_up(alpha);
    rig.run();
    assert_eq!(rig.engines[1].live_orders(), 0);
}

#[test]
fn each_refused_entry_has_its_reason_and_the_rest_stand() {
    let (mut rig, alpha, beta) = two_members();
    let one_sided = QuoteEntry { offer_size: 0.into(), ..quote_entry(1, 99, 101, 5) };
    let entries = [
        quote_entry(9, 99, 101, 5),
        one_sided,
        quote_entry(1, 101, 99, 5),
        quote_entry(2, 99, 101, 5),
    ];
    rig.send_bytes(alpha, &mass_quote(1, &entries));
    rig.send_bytes(alpha, &mass_quote_with(&entries[3..], |it| it.market_segment_id = 6.into()));
    rig.expect(
        alpha,
        &[
            "MassQuoteResponse refused=9/1/1,9/2/1,1/1/100,1/2/100,1/1/127,1/2/127",
            "MassQuoteResponse refused=2/1/1,2/2/1",
        ],
    );
    rig.send_bytes(beta, &mass_quote(1, &entries[3..]));
    rig.expect(beta, &["MassQuoteResponse refused=2/1/145,2/2/145"]);
    assert_eq!([0, 1].map(|partition| rig.engines[partition].live_orders()), [0, 2]);
}

#[test]
fn a_hundred_entries_are_taken_and_no_more() {
    let (mut rig, alpha, _) = two_members();
    let entries = [quote_entry(1, 101, 99, 5); 101];
    for count in [100, 101, 0] {
        rig.send_bytes(alpha, &mass_quote(1, &entries[..count]));
    }
    rig.send_bytes(alpha, &mass_quote_with(&entries[..2], |it| it.no_quote_entries = 3.into()));
    rig.expect(
        alpha,
        &[
            "MassQuoteResponse no_quote_side_entries=200",
            "Reject session_reject_reason=16 session_status=0 | NoQuoteEntries 101 must be",
            "Reject session_reject_reason=16 session_status=0 | NoQuoteEntries 0 must be",
            "Reject session_reject_reason=16 session_status=4 | does not agree with BodyLen",
        ],
    );
}
