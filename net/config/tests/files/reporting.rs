//! Bond terms, and the settings and files of the reports.

use std::fs;

use jiff::civil::date;
use uncross_config::reporting::{Clients, Fee, Identity, Rate};
use uncross_config::{Config, write_example};
use uncross_core::{DayCount, Percent, Price, Profile};

use crate::{assert_faults, good};

const BONDS: &str = "symbol;security_id;reference;kind;principal;coupon;coupons_a_year;day_count;interest_from;maturity;\
    repayments;missed_repayment;default_notice\nB;1;99,5;bond;1000;";

#[test]
fn a_bond_s_terms_are_read_as_excel_saves_them_and_written_back() {
    let row = "4,25%;2;Actual/Actual (ICMA);15.03.2026;15.03.2030 г.;15.03.2027:250 15.03.2028:250,5;15.03.2027;19.03.2027";
    let mut config = good("instruments.csv", format!("{BONDS}{row}"));
    let bond = config.instruments[0].instrument.bond.clone().unwrap();
    assert_eq!(
        (bond.coupon, bond.day_count),
        (Percent::from_raw(425_000_000), DayCount::ActActIcma)
    );
    assert_eq!(bond.repayments[1], (date(2028, 3, 15), Price::from_raw(25_050_000_000)));
    // The notice came on a Friday.
    assert_eq!(bond.accrual_stops, Some(date(2027, 3, 22)));

    let folder = tempfile::tempdir().unwrap();
    config.add_login("ALPHA", "").unwrap();
    config.reporting = good(
        "venue.toml",
        "[transactions]\nmic = xmpl\nsegment_mics.MAIN = \"XMPM\"\n[otr]\nnumber = 50",
    )
    .reporting;
    assert_eq!(
        (
            config.reporting.market_maker_otr.number,
            &*config.reporting.transactions.segment_mics["main"]
        ),
        (Some(50), "XMPM")
    );
    config.write(folder.path()).unwrap();
    assert_eq!(Config::load(folder.path()).unwrap(), config);
}

#[test]
fn no_term_is_assumed_and_none_may_contradict_another() {
    for (row, fault) in [
        ("4%;2;;15.03.2026;15.03.2030", "2:8: day_count: a bond's terms need it"),
        ("4%;2;30/360;15.03.2026;15.03.2030", "2:8: day_count: \"30/360\" is not one of"),
        ("4%;5;ACT/360;15.03.2026;15.03.2030", "2:7: coupons_a_year: must divide 12"),
        ("4%;2;ACT/360;15.03.2030;15.03.2026", "2:10: maturity: must be after"),
        ("0%;;ACT/360;15.03.2026;15.03.2030", "2: issue_price: goes with a coupon of 0%"),
        ("4%;2;ACT/360;15.03.2026;15.03.2030;15.03.2027:1001", "2:11: repayments: add up to more"),
        ("4%;2;ACT/360;15.03.2026;15.03.2030;;15.03.2027", "2:13: default_notice: goes with"),
    ] {
        assert_faults("instruments.csv", format!("{BONDS}{row}"), &[fault]);
    }
}

#[test]
fn set_1_settlement_counts_the_depository_s_working_days() {
    let settles =
        |text: &str| good("venue.toml", text).calendar.settlement_date(date(2026, 12, 23));
    assert_eq!(settles(""), date(2026, 12, 25));
    assert_eq!(
        settles("holidays = [24.12.2026]\n[settlement]\nholidays = [25.12.2026]"),
        date(2026, 12, 29)
    );
    assert_eq!(settles("[settlement]\ndays = 0"), date(2026, 12, 23));
}

#[test]
fn the_example_has_fees_and_a_file_that_is_absent_has_no_rows() {
    let folder = tempfile::tempdir().unwrap();
    write_example(folder.path(), Profile::BseMain, 1).unwrap();
    let config = Config::load(folder.path()).unwrap();
    assert_eq!(Fee::read(folder.path(), &config).unwrap().0.len(), 4);
    assert_eq!(
        (Rate::read(folder.path()).unwrap().0.len(), Clients::read(folder.path()).unwrap().count()),
        (0, 0)
    );
    fs::write(folder.path().join("fees.csv"), "fee,percent,member\ntrade,0.05,ALFA\n").unwrap();
    let faults = Fee::read(folder.path(), &config).unwrap_err().to_string();
    assert!(
        faults.contains("could be 0.05% or 5%") && faults.contains("did you mean ALPHA?"),
        "{faults}"
    );
}

#[test]
fn a_client_s_fault_spoils_one_code_and_quotes_nothing() {
    let (folder, alpha) = (tempfile::tempdir().unwrap(), "ALPHA".try_into().unwrap());
    let read = |rows: &str| {
        let text =
            format!("member;code;type;first_names;surnames;birth_date;nationalities;ЕГН\r\n{rows}");
        fs::write(folder.path().join("Clients.csv"), encoding_rs::WINDOWS_1251.encode(&text).0)
            .unwrap();
        Clients::read(folder.path())
    };
    let good = "alpha;1;Person;Примера;Примерова;31.12.1949;bg;1234.0\r\n";
    let clients =
        read(&format!("{good}ALPHA;2;person;Тайна1;Тайнова;01/02/1980;Тайна;8,00102E+09"))
            .ok()
            .unwrap();
    let Identity::Person(person) = &clients.of_code(alpha, 1).unwrap().unwrap()[0].identity else {
        panic!()
    };
    assert_eq!((person.surnames.as_str(), person.birth_date), ("Примерова", date(1949, 12, 31)));
    assert_eq!(person.national_id.as_deref(), Some("1234"));
    assert!(clients.of_code(alpha, 2).unwrap().is_err() && clients.of_code(alpha, 3).is_none());
    let faults = format!("{:?}", clients.faults().iter().map(|it| &it.message).collect::<Vec<_>>());
    assert!(
        clients.faults().len() == 4 && !faults.contains("Тайн") && !faults.contains("01/02"),
        "{faults}"
    );
    // It could be a second holder of any account.
    assert!(read(&format!("{good}ALPHA;x;person;Тайна;Тайнова;01.02.1980;BG;")).is_err());
}
