//! The reports to the depository and the members (SET-1 to SET-9).

use uncross_core::TradeAction::*;
use uncross_core::*;
use uncross_reports::Kind;

use crate::rig::*;

const OWN: fn() -> [Parties; 2] = Default::default;

fn request(requester: Option<Side>) -> TradeAction {
    RequestCancellation { consent: true, requester }
}

/// SET-1, SET-2, SET-4, SET-5, SET-6
#[test]
fn a_trade_settles_on_the_depository_s_second_working_day() {
    let mut rig = Rig::new(Profile::BseMain, |config| {
        config.calendar.settlement_holidays.insert(date("2027-01-18"));
        config.instruments[0].instrument.lot = 10;
        config.reporting.currency = "BGN".try_into().unwrap();
    });
    rig.open(DAYS[0]).at("11:00").trade(ROSE, 30, "100.01", [client(1), Parties::default()]);
    rig.close().report_all();
    // From Thursday: Friday, and past the depository's holiday on Monday to Tuesday.
    // 3,000.30 EUR × 1.95583 = 5,868.076749 BGN, and 0.1% of 5,868.08 is 5.86808.
    let shared = "trade_code instruction time settlement_date isin buyer_lei seller lots lot_size amount rate reporting_amount";
    let trade = "20270114S1T1 settle 2027-01-14T09:00:00.000000000Z 2027-01-19 XX0000000028 \
        EXAMPLE000ALPHA00079 BETA 3 10 3000.30 1.95583 5868.08";
    for stem in ["depository", "member-ALPHA", "member-BETA"] {
        assert_eq!(shown(&rig.rows(stem), shared)[0], trade);
    }
    let own =
        "trade_code side buyer_account buyer_client seller_account issuer reporting_amount fee";
    let [alpha, beta] = ["member-ALPHA", "member-BETA"].map(|it| shown(&rig.rows(it), own));
    assert_eq!(
        alpha,
        ["20270114S1T1 buy client 1 - Роза ROSE 5868.08 5.87", "total - - - - - 5868.08 5.87"]
    );
    assert_eq!(beta[0], "20270114S1T1 sell - - own Роза ROSE 5868.08 5.87");
    assert_eq!(
        shown(&rig.rows("fees"), "member lines fee"),
        ["ALPHA 1 5.87", "BETA 1 5.87", "MAKER 0 0.00"]
    );
}

/// SET-3, SET-7, SUP-4, SUP-5
#[test]
fn what_is_decided_after_a_close_is_added_and_nothing_is_rewritten() {
    let mut rig = Rig::new(Profile::Beam, |_| {});
    rig.open(DAYS[0]);
    (0..7).for_each(|_| rig.trade(ROSE, 100, "100", OWN()));
    [1, 2, 3].into_iter().for_each(|trade| rig.review(trade, request(Some(Side::Sell))));
    rig.review(1, GrantCancellation);
    rig.review(4, CancelForFault);
    rig.close().snapshot();
    rig.report_all();
    let told = |rig: &Rig| shown(&rig.rows("depository"), "trade_code instruction buyer_client");
    let at_close = ["20270114S1T5 settle -", "20270114S1T6 settle -", "20270114S1T7 settle -"];
    assert_eq!(told(&rig), at_close);
    // Six trades cost 10 each, and BETA asked for the cancellation that was granted.
    assert_eq!(shown(&rig.rows("fees"), "fee"), ["60.00", "85.00", "0.00"]);

    rig.at("18:00").review(7, CancelForFault);
    rig.report_all();
    assert_eq!(told(&rig), [&at_close[..], &["20270114S1T7 cancel -"]].concat());
    let first_day = rig.files(DAYS[0], "depository-2027-01-14.csv");

    rig.open(DAYS[1]).review(2, RefuseCancellation);
    rig.review(3, GrantCancellation);
    rig.review(5, CancelForFault);
    rig.review(6, Correct { side: Side::Buy, parties: client(1) });
    rig.close().report_all();
    assert_eq!(
        told(&rig),
        ["20270114S1T2 settle -", "20270114S1T5 cancel -", "20270114S1T6 correct 1"]
    );
    assert_eq!(
        shown(
            &rig.rows("member-BETA"),
            "trade_code status cancellation_requested reporting_amount fee"
        ),
        [
            "20270114S1T2 stands yes 10000.00 0.00",
            "20270114S1T3 cancelled yes 10000.00 25.00",
            "20270114S1T5 cancelled-for-fault no 10000.00 -10.00",
            "total - - 0.00 15.00",
        ]
    );
    assert!(rig.report(Kind::ALL, |it| it.date = Some(date(DAYS[0]))).is_empty());
    assert_eq!(rig.files(DAYS[0], "depository-2027-01-14.csv"), first_day);
}

#[test]
fn a_trade_that_lacks_data_is_listed_and_holds_up_no_other() {
    let mut rig = Rig::new(Profile::BseMain, |it| {
        it.instruments[1].instrument.currency = "USD".try_into().unwrap()
    });
    rig.open(DAYS[0]).trade(BOND, 1, "100", OWN());
    rig.trade(ROSE, 1, "100", OWN());
    let cause = "20270114S2T1: rates.csv has no rate of USD on 2027-01-14";
    assert_eq!(rig.close().report(&[Kind::Depository], |_| {}), [format!("depository: {cause}")]);
    assert_eq!(shown(&rig.rows("depository"), "trade_code"), ["20270114S1T1"]);
    assert_eq!(shown(&rig.rows("depository-status"), "status"), ["unreported", "open"]);
    assert_eq!(rig.report(&[Kind::Member], |_| {}), [format!("member: {cause}")]);
    assert_eq!(shown(&rig.rows("member-ALPHA"), "amount reporting_amount fee")[0], "1042.33 - -");

    rig.write("rates.csv", "Дата;Валута;Курс\r\n14.01.2027;usd;0,9\r\n");
    rig.report_all();
    assert_eq!(shown(&rig.rows("depository"), "reporting_amount"), ["938.10", "100.00"]);
    assert!(rig.files(DAYS[0], "").iter().all(|file| !file.0.contains("problems")));

    rig.config.members[1].lei = None;
    assert_eq!(
        rig.report(&[Kind::Depository], |_| {})[1],
        "depository: 20270114S1T1: members.csv has no LEI for BETA"
    );
}

/// SET-8
#[test]
fn confirmations_are_kept_and_a_late_one_voids_nothing() {
    let mut rig = Rig::new(Profile::BseMain, |_| {});
    rig.open(DAYS[0]);
    (0..4).for_each(|_| rig.trade(ROSE, 1, "100", OWN()));
    rig.review(4, CancelForFault);
    rig.close().open(DAYS[1]).close();
    let confirm = |rig: &mut Rig, rows: &str| {
        let file = rig.write("in.csv", &format!("Trade code;Their reference;Settled on\n{rows}"));
        rig.try_report(&[Kind::Depository], |it| it.confirmations = Some(file))
    };
    assert_eq!(
        confirm(&mut rig, "20270114s1t1;A;18.01.2027\n20270114S1T3;B;\n").unwrap().dates,
        [date(DAYS[0])]
    );
    let problems = confirm(&mut rig, "20270114S1T2;;19.01.2027\n20270114S1T4;;18.01.2027\n20270114S1T9;;18.01.2027\n20270110S1T1;;18.01.2027").unwrap().problems;
    assert_eq!(
        Vec::from_iter(problems.iter().map(|it| &it.subject)),
        ["2027-01-10", "20270114S1T4", "20270114S1T9"]
    );
    assert!(
        confirm(&mut rig, "17;;18.01.2027")
            .unwrap_err()
            .to_string()
            .contains("line 2: 17 is no trade's code")
    );
    let statuses = rig.rows_of(DAYS[0], "depository-status-2027-01-14.csv");
    assert_eq!(
        shown(&statuses, "status settled_on")[..3],
        ["settled 2027-01-18", "settled-late 2027-01-19", "open -"]
    );
}

/// SET-9
#[test]
fn beam_s_rights_settle_elsewhere() {
    for (profile, count) in [(Profile::Beam, 0), (Profile::BseMain, 1)] {
        let mut rig =
            Rig::new(profile, |it| it.instruments[0].instrument.kind = InstrumentKind::Right);
        rig.open(DAYS[0]).trade(ROSE, 1, "100", OWN());
        rig.close().report_all();
        assert_eq!(
            (rig.rows("depository").len(), rig.rows("transactions-status").len()),
            (count, 2)
        );
    }
}
