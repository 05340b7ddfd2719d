//! Transaction reports, and the authority's answers.

use std::io::{Cursor, Read};

use uncross_config::reporting::Mandate;
use uncross_core::*;
use uncross_reports::{Kind, Request};

use crate::rig::*;

const KIND: &[Kind] = &[Kind::Transactions];
/// As Excel saves it in Bulgarian. Code 3 is a joint account, and 5 decides for 2.
const CLIENTS: &str = "Member;User;Code;Type;LEI;First names;Surnames;Birth date;Nationalities;ЕГН;Passport;Decided by\r
ALPHA;1001;7;person;;Търговец;Примеров;5.6.1969 г.;BG;;;\r
BETA;1002;;person;;Trader;Example;07.08.1970;US;;X123;\r
ALPHA;;1;firm;EXAMPLE000CLIENT0067;;;;;;;\r
ALPHA;;2;person;;Мария Иванова;Щерева;02.01.1980;BG;8001020006;;5\r
ALPHA;;3;person;;Anne;O'Example;1981-01-01;IE;;;\r
ALPHA;;3;person;;Bert;van der Sample;1982-02-02;NL US;;NP1;\r
ALPHA;;4;aggregated;;;;;;;;\r
ALPHA;;5;firm;EXAMPLE000VENUE00071;;;;;;;\r
ALPHA;;6;person;;Тайна;Тайнова;31.02.1980;BG;;;\r
";

/// Each record of a day's files, in order: `New` or `Cxl`, its reference, and its text.
pub(crate) fn records(rig: &Rig, day: &str) -> Vec<(String, String, String)> {
    let texts = rig.files(day, ".xml").into_iter().map(|file| String::from_utf8(file.1).unwrap());
    let lines = texts.flat_map(|text| {
        Vec::from_iter(text.lines().filter(|it| it.starts_with("<Tx>")).map(str::to_owned))
    });
    lines.map(|line| (line[5..8].to_owned(), between(&line, "TxId").to_owned(), line)).collect()
}

pub(crate) fn between<'a>(text: &'a str, tag: &str) -> &'a str {
    let rest = text.split_once(&format!("<{tag}>")).map_or("", |it| it.1);
    rest.split_once(&format!("</{tag}>")).map_or("", |it| it.0)
}

/// The text of an element's leaves, with spaces between.
fn leaves(text: &str, tag: &str) -> String {
    let parts = between(text, tag).split('<').filter_map(|it| {
        Some(it.split_once('>').map_or(it, |it| it.1)).filter(|it| !it.is_empty())
    });
    Vec::from_iter(parts).join(" ")
}

/// ALPHA buys for each kind of client, then a bond and off the book. The next day, the first trade
/// is cancelled.
fn varied_days() -> Rig {
    let mut rig = Rig::new(Profile::BseMain, |it| {
        it.members[1].transaction_reports = Some(Mandate::OutsideMifid)
    });
    rig.write("clients.csv", CLIENTS);
    rig.open(DAYS[0]).at("11:00:00.123456789");
    (1..=4).for_each(|code| rig.trade(ROSE, 10, "100.01", [client(code), Parties::default()]));
    let mut discretionary = client(1);
    (discretionary.decision_maker, discretionary.executor) = (Code::new(7), Code::new(99));
    discretionary.executed_by_algorithm = true;
    rig.trade(BOND, 10, "99.5", [discretionary, Parties::default()]);
    let entry =
        OtcTrade::new(origin(ALPHA), ROSE, Side::Buy, MemberId(BETA), price("99.12345678"), 5);
    rig.must(Command::EnterOtc(entry));
    rig.must(Command::ApproveOtc {
        origin: origin(BETA),
        id: OtcId(1),
        parties: Parties::default(),
    });
    rig.close().report_all();
    rig.open(DAYS[1]).review(1, TradeAction::CancelForFault);
    rig.close().report_all();
    rig
}

/// TXR-2, TXR-5, TXR-6, TXR-7, TXR-8, TXR-9, TXR-10, TXR-11, TXR-12
#[test]
fn each_side_names_its_own_people_and_only_the_other_member() {
    let rig = varied_days();
    let all = records(&rig, DAYS[0]);
    let ([alpha, beta], firm) = ([&all[..6], &all[6..]], format!("{} BG", LEIS[2]));
    assert_eq!(
        Vec::from_iter(alpha.iter().map(|it| leaves(&it.2, "Buyr"))),
        [
            &firm,
            "МАРИЯ,ИВАНОВА ЩЕРЕВА 1980-01-02 BG8001020006 NIDN BG EXAMPLE000VENUE00071",
            "ANNE O'EXAMPLE 1981-01-01 IE19810101ANNE#OEXAM CONCAT BG BERT VAN DER SAMPLE 1982-02-02 NLNP1 CCPT BG",
            "INTC",
            &format!("{firm} {}", LEIS[0]),
            LEIS[0],
        ]
    );
    assert!(
        beta.iter()
            .all(|it| leaves(&it.2, "Buyr") == LEIS[0] && it.2.contains("<InvstmtPtyInd>false"))
    );
    let trade = |place: usize| leaves(&alpha[place].2[4..], "Tx");
    assert_eq!(trade(0), "2027-01-14T09:00:00.123456Z AOTC 10 100.01 XMPL BG 20270114S1T1");
    assert_eq!(
        trade(4),
        "2027-01-14T09:00:00.123456Z AOTC 10000 99.5 10373.29 XMPL BG 20270114S2T1"
    );
    assert_eq!(trade(5), "2027-01-14T09:00:00.123456Z DEAL 5 99.12345678 XOFF");
    let people = |text: &str| ["InvstmtDcsnPrsn", "ExctgPrsn"].map(|tag| leaves(text, tag));
    assert_eq!(people(&alpha[4].2), ["BG BG19690605TARGOPRIME CONCAT", "99"]);
    assert_eq!(people(&beta[0].2), ["BG USX123 CCPT"; 2]);
    let next_day = Vec::from_iter(records(&rig, DAYS[1]).into_iter().map(|it| it.0 + " " + &it.1));
    assert_eq!(next_day, ["Cxl 20270114S1T1B", "Cxl 20270114S1T1S"]);
}

/// TXR-1, TXR-13
#[test]
#[ignore = "needs xmllint, and ESMA's schemas in ../shared"]
fn the_files_are_valid() {
    let (rig, shared) =
        (varied_days(), std::env::var("UNCROSS_SHARED").unwrap_or("../../../shared".into()));
    let files = DAYS[..2]
        .iter()
        .flat_map(|day| rig.files(day, ".xml").into_iter().map(|it| rig.reports(day).join(it.0)));
    let files = Vec::from_iter(files);
    let mut xmllint = std::process::Command::new("xmllint");
    let output = xmllint
        .args(["--noout", "--schema", &format!("{shared}/specs/rts22/envelope.xsd")])
        .args(&files)
        .output()
        .unwrap();
    assert!(
        output.status.success() && files.len() == 4,
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}

#[test]
fn a_side_that_cannot_be_named_is_listed_without_its_personal_data() {
    let mut rig = Rig::new(Profile::BseMain, |it| it.members[1].transaction_reports = None);
    rig.write("clients.csv", CLIENTS);
    rig.open(DAYS[0]);
    [6, 8, 1]
        .into_iter()
        .for_each(|code| rig.trade(ROSE, 10, "100", [client(code), Parties::default()]));
    assert_eq!(
        rig.close().report(KIND, |_| {}),
        [
            "transactions: 20270114S1T1B: clients.csv:10: Birth date: is not a date with one reading, such as 1980-03-31",
            "transactions: 20270114S1T2B: clients.csv has no short code 8 of ALPHA",
        ]
    );
    assert_eq!(
        shown(&rig.rows("transactions-status"), "status"),
        ["unreported", "unreported", "sent"]
    );
    rig.write("clients.csv", &(CLIENTS.replace("31.02", "28.02") + "ALPHA;;8;aggregated\n"));
    assert!(rig.report(KIND, |_| {}).is_empty());
    assert_eq!(
        Vec::from_iter(records(&rig, DAYS[0]).iter().map(|it| &it.1[10..])),
        ["T3B", "T1B", "T2B"]
    );
}

fn advice(file: u32, status: &str, records: &[(u32, &str)]) -> String {
    let record = |(trade, status): &(u32, &str)| {
        let rule = "<VldtnRule><Id>CON-071</Id><Desc>Wrong buyer</Desc></VldtnRule>";
        format!(
            "<RcrdSts><OrgnlRcrdId>{}20270114S1T{trade}B</OrgnlRcrdId><Sts>{status}</Sts>{rule}</RcrdSts>",
            LEIS[0]
        )
    };
    format!(
        "<Document xmlns=\"urn:iso:std:iso:20022:tech:xsd:auth.031.001.01\"><FinInstrmRptgStsAdvc><StsAdvc>\
        <MsgRptIdr>transactions-ALPHA-2027-01-14-{file:03}</MsgRptIdr><MsgSts><Sts>{status}</Sts></MsgSts>{}\
        </StsAdvc></FinInstrmRptgStsAdvc></Document>",
        String::from_iter(records.iter().map(record))
    )
}

/// TXR-3, TXR-4
#[test]
fn answers_and_corrections_never_leave_a_duplicate() {
    let mut rig = Rig::new(Profile::BseMain, |it| it.members[1].transaction_reports = None);
    rig.write("clients.csv", CLIENTS);
    rig.open(DAYS[0]);
    (0..3).for_each(|_| rig.trade(ROSE, 10, "100", [client(1), Parties::default()]));
    rig.close().report_all();
    let hear = |rig: &mut Rig, text: String| {
        let file = rig.write("answer.xml", &text);
        let count = rig.report(KIND, |it| it.answer = Some(file)).len();
        (shown(&rig.rows("transactions-status"), "status").join(" "), count)
    };
    let sent = |rig: &Rig| {
        Vec::from_iter(
            records(rig, DAYS[0]).iter().skip(3).map(|it| format!("{} {}", it.0, &it.1[10..])),
        )
    };
    let first = advice(1, "PART", &[(2, "RJCT"), (3, "PDNG")]);
    assert_eq!(hear(&mut rig, first.clone()), ("accepted rejected pending".into(), 1));
    assert_eq!(
        (rig.report(KIND, |_| {}), sent(&rig).len()),
        (
            vec![
                "transactions: 20270114S1T2B: the authority has rejected it: CON-071 Wrong buyer"
                    .into()
            ],
            0
        )
    );

    // The client's LEI was wrong. What the authority has rejected needs no cancelling.
    rig.write("clients.csv", &CLIENTS.replacen(LEIS[2], LEIS[1], 1));
    assert_eq!(hear(&mut rig, first), ("sent sent sent".into(), 0));
    assert_eq!(sent(&rig), ["Cxl T1B", "New T1B", "New T2B", "Cxl T3B", "New T3B"]);

    // The whole file is refused, so the old reports stand until it goes again.
    assert_eq!(hear(&mut rig, advice(2, "CRPT", &[])), ("rejected rejected rejected".into(), 3));
    rig.report(KIND, |it| it.resend = true);
    assert_eq!(sent(&rig)[5..], sent(&rig)[..5]);
    assert_eq!(
        hear(&mut rig, advice(3, "PART", &[(3, "RJCT")])),
        ("accepted accepted rejected".into(), 1)
    );
    rig.report(KIND, |it| it.resend = true);
    assert_eq!(sent(&rig)[10..], ["New T3B"]);
    assert_eq!(hear(&mut rig, advice(9, "ACPT", &[])).1, 1);

    for text in ["", "<a/>", "<!DOCTYPE a [<!ENTITY b 'c'>]><a>&b;</a>", &advice(1, "GOOD", &[])] {
        let file = rig.write("answer.xml", text);
        assert!(
            rig.try_report(KIND, |it| it.answer = Some(file))
                .unwrap_err()
                .to_string()
                .contains("answer.xml")
        );
    }
}

#[test]
fn files_are_split_at_the_stated_size_and_zipped_on_request() {
    let mut rig = Rig::new(Profile::BseMain, |it| it.reporting.transactions.file_bytes = 16_384);
    rig.open(DAYS[0]);
    (0..60).for_each(|_| rig.trade(ROSE, 1, "100", Default::default()));
    rig.close().report_all();
    rig.report(KIND, |it: &mut Request| it.zip = true);
    let (plain, zipped) = (rig.files(DAYS[0], ".xml"), rig.files(DAYS[0], ".zip"));
    assert_eq!((records(&rig, DAYS[0]).len(), zipped.len()), (120, plain.len()));
    assert!(plain.len() > 4);
    for ((name, bytes), (_, zipped)) in plain.into_iter().zip(zipped) {
        let (mut archive, mut inside) =
            (zip::ZipArchive::new(Cursor::new(zipped)).unwrap(), Vec::new());
        archive.by_name(&name).unwrap().read_to_end(&mut inside).unwrap();
        assert!(bytes.len() <= 16_384 && inside == bytes, "{name}");
        roxmltree::Document::parse(str::from_utf8(&bytes).unwrap()).unwrap();
    }
}
