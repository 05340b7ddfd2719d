//! Accrued interest (BND-1 to BND-6).

use std::io::Write;
use std::process::{Command, Stdio};

use jiff::Span;
use uncross_core::{Bond, DayCount, Percent, Price, Profile};
use uncross_reports::Kind;

use crate::rig::*;

/// 10 lots of 1,000 trade at 99.5 on 14 January 2027, and settle on the 18th. That is 309 days
/// into a period of 365.
fn day(change: impl FnOnce(&mut Bond)) -> [String; 2] {
    let mut rig = Rig::new(Profile::BseMain, |it| {
        change(it.instruments[1].instrument.bond.as_mut().unwrap())
    });
    rig.open(DAYS[0]).trade(BOND, 10, "99.5", Default::default());
    rig.close().report_all();
    let money = "value accrued_interest amount";
    assert_eq!(shown(&rig.rows("bonds-trades"), money), shown(&rig.rows("depository"), money));
    let issue = "outstanding days accrued_percent accrues interest_per_lot status";
    [
        shown(&rig.rows("bonds"), issue).concat(),
        shown(&rig.rows("bonds-trades"), &format!("price_with_interest {money}")).concat(),
    ]
}

/// BND-3, BND-4: 5% × 309 / 365 = 4.232876712%.
#[test]
fn the_buyer_pays_the_interest_up_to_settlement() {
    assert_eq!(
        day(|_| {}),
        ["1000 309 4.23287671 interest 42.33 accruing", "103.73287671 9950.00 423.29 10373.29"]
    );
    // 30E/360 makes that 10 months and 3 days: 5% × 303 / 360.
    assert_eq!(
        day(|it| it.day_count = DayCount::ThirtyE360)[0],
        "1000 303 4.20833333 interest 42.08 accruing"
    );
}

/// BND-1, BND-5
#[test]
fn only_repayments_that_were_made_reduce_the_principal() {
    let amortise = |bond: &mut Bond| {
        bond.repayments.extend(
            ["2025-09-15", "2026-03-15", "2027-03-15"].map(|it| (date(it), Price::whole(200))),
        );
    };
    assert_eq!(
        day(amortise),
        ["600 309 4.23287671 interest 25.40 accruing", "103.73287671 5970.00 253.97 6223.97"]
    );
    // Accrual has stopped two days into the period: 5% × 2 / 365 of 800.
    let missed = day(|bond| {
        amortise(bond);
        (bond.missed_repayment, bond.accrual_stops) =
            (Some(date("2026-03-15")), Some(date("2026-03-17")));
    });
    assert_eq!(
        missed,
        ["800 2 0.02739726 interest 0.22 in-default", "99.52739726 7960.00 2.19 7962.19"]
    );
}

/// BND-2, BND-6. The discount of 10 accrues over 1,826 days, of which 674 have passed.
#[test]
fn a_zero_coupon_and_an_overdue_coupon_add_nothing() {
    let zero = day(|it| (it.coupon, it.issue_price) = (Percent::whole(0), Some(Price::whole(90))));
    assert_eq!(zero, ["1000 674 3.69112815 discount 0.00 accruing", "99.5 9950.00 0.00 9950.00"]);
    let overdue = day(|it| {
        (it.missed_coupon, it.accrual_stops) = (Some(date("2026-03-15")), Some(date("2026-03-17")))
    });
    assert_eq!(overdue[1], "99.5 9950.00 0.00 9950.00");
}

#[test]
fn a_bond_without_terms_gets_no_made_up_amount() {
    let mut rig = Rig::new(Profile::BseMain, |it| it.instruments[1].instrument.bond = None);
    rig.open(DAYS[0]).trade(BOND, 10, "99.5", Default::default());
    let problems = rig.close().report(&[Kind::Depository, Kind::Bonds], |_| {});
    assert!(
        problems.len() == 3 && problems.iter().all(|it| it.contains("no terms")),
        "{problems:?}"
    );
    assert!(rig.rows("depository").is_empty());
}

#[test]
#[ignore = "needs a Python with QuantLib, named by UNCROSS_PYTHON"]
fn quantlib_agrees_on_a_spread_of_bonds() {
    let (mut random, mut cases) = (fastrand::Rng::with_seed(7), Vec::new());
    for _ in 0..2000 {
        let per_year = *random.choice(&[1, 2, 3, 4, 6, 12]).unwrap();
        let (months, end_of_month, periods) =
            (12 / per_year, random.u8(..4) == 0, random.i32(4..20));
        let anchor =
            jiff::civil::date(random.i16(2020..2032), random.i8(1..=12), random.i8(1..=28));
        let regular = |count: i32| {
            let date = anchor + Span::new().months(count * months);
            if end_of_month { date.last_of_month() } else { date }
        };
        // Each end is regular, short or long.
        let mut odd =
            || Span::new().days(if random.bool() { 0 } else { random.i32(-25..25) * months });
        let (issued, maturity) = (regular(0) + odd(), regular(periods) + odd());
        let mut bond =
            Bond::new(Percent::from_raw(random.i64(1..1500) * 1_000_000), issued, maturity);
        (bond.coupons_a_year, bond.end_of_month) = (per_year as u8, end_of_month);
        (bond.first_coupon, bond.last_coupon) = (Some(regular(1)), Some(regular(periods - 1)));
        bond.day_count = *random.choice(DayCount::ALL).unwrap();
        let repaid = (1..periods.min(9)).filter(|_| random.u8(..4) == 0);
        bond.repayments.extend(repaid.map(|count| (regular(count), Price::whole(100))));
        let life = maturity.duration_since(issued).as_hours() / 24;
        let days = [
            0,
            random.i64(0..i64::from(months) * 40),
            random.i64(0..life),
            life - 1 - random.i64(0..25),
        ];
        cases.push((bond, days.map(|it| issued + Span::new().days(it))));
    }
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/quantlib/accrued.py");
    let mut python = Command::new(std::env::var("UNCROSS_PYTHON").unwrap());
    let mut python =
        python.arg(script).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    python.stdin.take().unwrap().write_all(&serde_json::to_vec(&cases).unwrap()).unwrap();
    let theirs: Vec<[(f64, f64); 4]> =
        serde_json::from_slice(&python.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(theirs.len(), cases.len());

    let mut instrument =
        Rig::new(Profile::BseMain, |_| {}).config.instruments[1].instrument.clone();
    for ((bond, dates), theirs) in cases.into_iter().zip(theirs) {
        instrument.bond = Some(bond.clone());
        assert_eq!(instrument.faults().next(), None, "{bond:?}");
        for (on, (percent, outstanding)) in dates.into_iter().zip(theirs) {
            let ours = bond.accrual(on).unwrap().percent().raw() as f64 / 1e8;
            assert!((ours - percent).abs() < 6e-9, "{ours} and {percent} on {on}: {bond:?}");
            let cents =
                instrument.settlement(1000, Price::whole(100), on).unwrap().interest_cents as f64;
            assert!(
                (cents - 1000.0 * outstanding * percent).abs() < 0.501,
                "{cents} on {on}: {bond:?}"
            );
        }
    }
}
