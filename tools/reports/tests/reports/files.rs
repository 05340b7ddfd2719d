//! What holds for the files of every kind.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use uncross_core::*;
use uncross_reports::{Error, Kind, Request, write_due};

use crate::rig::*;

fn day() -> Rig {
    let mut rig = Rig::new(Profile::BseMain, |it| it.instruments[0].name = "=Роза <script>".into());
    rig.open(DAYS[0]);
    (0..20).for_each(|_| rig.trade(ROSE, 3, "100.5", [client(1), Parties::default()]));
    rig.close();
    rig
}

#[test]
fn a_second_run_gives_the_same_private_files_with_or_without_a_snapshot() {
    let mut rig = day();
    let mut terms = Terms::new(5, Some(Price::whole(99)));
    (terms.validity, terms.parties) = (Validity::Gtc, client(1));
    rig.open(DAYS[1]).enter(ALPHA, ROSE, Side::Buy, terms);
    rig.close().snapshot();
    rig.open(DAYS[2]).enter(BETA, ROSE, Side::Sell, Terms::new(5, None));
    rig.close().report_all();
    assert_eq!(shown(&rig.rows("orders"), "event client")[0], "carried 1");
    let first = rig.files(DAYS[2], "");
    fs::remove_dir_all(rig.folder.path().join("snapshots")).unwrap();
    rig.report_all();
    assert!(rig.files(DAYS[2], "") == first);
    for (name, _) in first {
        assert_eq!(
            fs::metadata(rig.reports(DAYS[2]).join(name)).unwrap().permissions().mode() & 0o077,
            0
        );
    }
}

#[test]
fn a_run_that_is_cut_short_leaves_no_file_and_sends_nothing() {
    let mut rig = day();
    rig.pause();
    let stopped =
        Request::new(rig.folder.path(), Kind::ALL).make(&rig.config, &mut |done| done < 0.8);
    assert!(matches!(stopped, Err(Error::Stopped)) && !rig.reports(DAYS[0]).exists());
    // What a crash would have left.
    fs::write(rig.folder.path().join("reporting/unfinished/orders-2027-01-14.csv"), "half")
        .unwrap();
    rig.report_all();
    assert_eq!(
        (rig.rows("orders").len(), crate::transactions::records(&rig, DAYS[0]).len()),
        (80, 40)
    );
}

#[test]
fn names_stay_text_in_a_sheet_and_on_the_page() {
    let mut rig = day();
    rig.config.reporting.semicolons = true;
    rig.report(&[Kind::Bulletin], |_| {});
    let [sheet, page] =
        [".csv", ".html"].map(|it| String::from_utf8(rig.files(DAYS[0], it).remove(0).1).unwrap());
    assert!(
        sheet.starts_with("\u{feff}symbol;")
            && sheet.contains(";'=Роза <script>;main;EUR;100;100,5;"),
        "{sheet}"
    );
    assert!(
        page.contains("=Роза &lt;script&gt;") && !page.contains("<script") && page.contains("<svg")
    );
}

#[test]
fn a_member_s_files_hold_nothing_of_another_s_clients() {
    let mut rig = day();
    rig.open(DAYS[1]).trade(ROSE, 1, "100", [client(424_242), Parties::default()]);
    assert!(rig.close().report(Kind::ALL, |it| it.member = Some("BETA".into())).is_empty());
    for (name, bytes) in rig.files(DAYS[1], "") {
        assert!(
            !name.contains("ALPHA") && !String::from_utf8(bytes).unwrap().contains("424242"),
            "{name}"
        );
    }
    assert!(matches!(
        rig.try_report(Kind::ALL, |it| it.member = Some("GAMMA".into())),
        Err(Error::NoSuchMember(_))
    ));
    assert!(matches!(
        rig.try_report(Kind::ALL, |it| it.date = Some(date("2027-01-13"))),
        Err(Error::NoSuchDay(_))
    ));
}

#[test]
fn a_day_is_due_once_it_has_ended_and_again_after_a_late_review() {
    let mut rig = day();
    let due = |rig: &mut Rig| {
        rig.pause();
        let outcomes = write_due(rig.folder.path(), &rig.config, &mut |_| true);
        outcomes.map(|all| Vec::from_iter(all.iter().map(|it| it.dates[0].to_string()))).ok()
    };
    rig.open(DAYS[1]).trade(ROSE, 1, "100", Default::default());
    rig.must(Command::Schedule(BOND, Phase::Closed));
    assert_eq!([due(&mut rig), due(&mut rig)], [Some(vec![DAYS[0].into()]), Some(vec![])]);

    // A fault in one kind's file holds up no other, and the day stays due.
    rig.must(Command::Schedule(ROSE, Phase::Closed));
    let rates = rig.write("rates.csv", "nonsense");
    assert_eq!((due(&mut rig), rig.rows("bulletin").len()), (None, 2));
    fs::remove_file(rates).unwrap();
    assert_eq!(due(&mut rig).unwrap(), [DAYS[1]]);
    rig.review(21, TradeAction::CancelForFault);
    assert_eq!(due(&mut rig).unwrap(), [DAYS[1]]);
}

/// `tests/kept-1` is the folder `reporting` of version 1, after the reports of a first day, an
/// answer that accepted ALPHA's file, and a confirmation.
#[test]
fn what_version_1_has_kept_is_read() {
    fn copy(from: &Path, to: &Path) {
        fs::create_dir_all(to).unwrap();
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            let (from, to) = (entry.path(), to.join(entry.file_name()));
            if from.is_dir() { copy(&from, &to) } else { _ = fs::copy(from, to).unwrap() }
        }
    }
    let mut rig = Rig::new(Profile::BseMain, |_| {});
    rig.open(DAYS[0]).trade(ROSE, 3, "100", [client(1), Parties::default()]);
    rig.close().open(DAYS[1]).close();
    let kept = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/kept-1"));
    copy(kept, &rig.folder.path().join("reporting"));
    rig.pause();
    assert_eq!(write_due(rig.folder.path(), &rig.config, &mut |_| true).unwrap().len(), 1);
    assert_eq!(rig.rows_of(DAYS[1], "market-making-month-2027-01.csv")[0]["days"], "2");
    rig.report(Kind::ALL, |it| it.date = Some(date(DAYS[0])));
    let status =
        |kind| shown(&rig.rows_of(DAYS[0], &format!("{kind}-status-2027-01-14.csv")), "status");
    assert_eq!(
        [status("depository"), status("transactions")].concat(),
        ["settled", "accepted", "sent"]
    );
    assert_eq!(rig.files(DAYS[0], ".xml").len(), 2);
}
