//! The reports of a real venue, against what its members were told.

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use jiff::civil::date;
use uncross_client::{Report, Stream};
use uncross_config::{Config, Durability, FixRole};
use uncross_core::{Bond, InstrumentKind, Percent, Price, Side, Terms};

use crate::fix::peer::{Peer, order};
use crate::member::Member;
use crate::venue::{PATIENCE, Venue};

type Row = HashMap<String, String>;

/// The members get LEIs, and ONE becomes a bond.
pub(crate) fn prepare(config: &mut Config) {
    for (member, lei) in
        config.members.iter_mut().zip(["EXAMPLE000ALPHA00079", "EXAMPLE000BETA000024"])
    {
        member.lei = lei.try_into().ok();
    }
    let one = &mut config.instruments[0].instrument;
    (one.kind, one.principal) = (InstrumentKind::Bond, Some(Price::whole(1000)));
    one.bond = Some(Bond::new(Percent::whole(5), date(2020, 2, 29), date(2200, 2, 28)));
    // No test date is then a coupon's.
    one.bond.as_mut().unwrap().first_coupon = Some(date(2199, 2, 28));
}

/// The rows of the files that start so, of every day: a test can run across midnight.
pub(crate) fn rows(venue: &Venue, start: &str) -> Vec<Row> {
    let days = fs::read_dir(venue.folder.path().join("reports")).into_iter().flatten();
    let files = days.flat_map(|day| fs::read_dir(day.unwrap().path()).unwrap()).map(Result::unwrap);
    let is_wanted = |name: &str| name.starts_with(&format!("{start}-2")) && name.ends_with(".csv");
    let files = files.filter(|file| is_wanted(file.file_name().to_str().unwrap()));
    files
        .flat_map(|file| {
            csv::Reader::from_path(file.path()).unwrap().into_deserialize().map(Result::unwrap)
        })
        .collect()
}

fn act(venue: &Venue, words: &str) {
    let output =
        venue.command("ctl").args(words.split(' ')).args(["--reason", "a test"]).output().unwrap();
    assert!(output.status.success(), "{words}: {output:?}");
}

/// Ends the day, and waits for its reports.
pub(crate) fn close(venue: &Venue) {
    ["ONE", "TWO"].iter().for_each(|symbol| act(venue, &format!("phase {symbol} closed")));
    let began = Instant::now();
    while rows(venue, "bulletin").iter().filter(|it| !it["close"].is_empty()).count() < 2 {
        assert!(began.elapsed() < PATIENCE, "serve has written no reports");
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn the_reports_have_each_execution_that_a_member_received_and_no_other() {
    let (venue, fills) = (Venue::with(Durability::Os, prepare).0, AtomicUsize::new(0));
    let (server, mut members) = (venue.serve(), [1, 2].map(Member::new));
    let clients = [0, 1].map(|member| venue.connect(&server, member));
    std::thread::scope(|scope| {
        for (member, client) in members.iter_mut().zip(clients) {
            scope.spawn(|| member.trade(client, &venue.securities, &fills));
        }
        while fills.load(Ordering::Relaxed) < 400 {
            std::thread::sleep(Duration::from_millis(1));
        }
        ["ONE", "TWO"].iter().for_each(|symbol| act(&venue, &format!("suspend {symbol}")));
        [
            "cancel-for-fault ONE 3",
            "request-cancellation TWO 5 --consent --requester buy",
            "grant-cancellation TWO 5",
        ]
        .iter()
        .for_each(|it| act(&venue, it));
        server.stop();
    });
    venue.run("report all", 0);

    let settled = BTreeSet::from_iter(
        rows(&venue, "depository").into_iter().map(|it| it["trade_code"].clone()),
    );
    for (member, code) in members.iter().zip(["ALPHA", "BETA"]) {
        let mut told = Vec::from_iter(
            member
                .executions
                .iter()
                .map(|it| format!("{} {} {} {}", it.0.partition() + 1, it.1, it.2, it.3)),
        );
        let mut reported = Vec::new();
        for row in
            rows(&venue, &format!("member-{code}")).iter().filter(|it| it["trade_code"] != "total")
        {
            let trade = row["trade_code"][9..].replace('T', " ");
            let is_cancelled = ["1 3", "2 5"].contains(&trade.as_str());
            assert_eq!(
                (row["status"] != "stands", !settled.contains(&row["trade_code"])),
                (is_cancelled, is_cancelled)
            );
            reported.push(format!("{trade} {} {}", row["price"], row["quantity"]));
        }
        told.sort();
        reported.sort();
        assert!(
            told == reported && told.len() > 100,
            "{code}: {} and {}",
            told.len(),
            reported.len()
        );
    }
}

/// BND-3
#[test]
fn serve_reports_at_the_close_and_a_bond_s_confirmations_have_the_same_figures() {
    let (venue, login) = Venue::with(Durability::Os, |config| {
        prepare(config);
        config.add_fix_login("ALPHA", FixRole::Trading).unwrap()
    });
    let (server, mut buyer) = (venue.serve(), Peer::new(&login));
    assert!(buyer.log_on(server.fix_address()));
    buyer.send(order("mine", "ONE", 1, 7));
    buyer.expect(&[(150, "0")]);
    let mut seller = venue.connect(&server, 1);
    let subscribed = seller.subscribe(Stream::Trades).unwrap();
    seller.answer(subscribed).unwrap();
    seller
        .enter(venue.securities[0], None, Side::Sell, &Terms::new(7, Some(Price::whole(100))))
        .unwrap();
    let notice = loop {
        if let Report::Trade(notice) = seller.wait(PATIENCE).unwrap().unwrap() {
            break notice;
        }
    };
    close(&venue);
    let row = &rows(&venue, "bonds-trades")[0];
    let [amount, interest] = ["amount", "accrued_interest"]
        .map(|it| serde_json::from_value::<Price>(row[it].clone().into()).unwrap());
    assert!(interest > Price::whole(1) && row["value"] == "7000.00", "{row:?}");
    assert_eq!(
        (notice.amount, notice.accrued_interest, notice.settlement_date.to_string()),
        (amount, Some(interest), row["settlement_date"].clone())
    );
    let settles = row["settlement_date"].replace('-', "");
    buyer.expect(&[
        (150, "F"),
        (64, &settles),
        (157, &row["days"]),
        (159, &row["accrued_interest"]),
        (118, &row["amount"]),
    ]);
    drop((buyer, seller));
    assert!(server.stop().1.contains("event=reported"));
}
