//! On random days, the reports agree with each other and with what the core has executed.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use uncross_core::TradeAction::*;
use uncross_core::*;

use crate::rig::*;
use crate::transactions::{between, records};

/// By a trade's code: its buyer, its seller and its quantity.
type Trades = BTreeMap<String, [String; 3]>;

fn cents(text: &str) -> i64 {
    text.replace('.', "").parse().unwrap()
}

fn command(random: &mut Rng, rig: &Rig) -> Command {
    let (id, member) = (InstrumentId(random.u32(..2)), random.u32(..3));
    let (side, parties) =
        (Side::BOTH[random.usize(..2)], if random.bool() { client(1) } else { Parties::default() });
    let mut terms =
        Terms::new(random.u64(1..40), Some(Price::from_raw(random.i64(9995..10005) * 1_000_000)));
    (terms.parties, terms.validity) =
        (parties, if random.bool() { Validity::Gtc } else { Validity::Day });
    let trades = rig.engine.status(id).unwrap().trades;
    let request = RequestCancellation { consent: true, requester: random.bool().then_some(side) };
    let review = [
        request,
        request,
        GrantCancellation,
        RefuseCancellation,
        CancelForFault,
        Correct { side, parties },
    ][random.usize(..6)];
    let disputed = rig.engine.disputes().next().filter(|_| random.u8(..3) == 0);
    let (of, trade) =
        disputed.unwrap_or((id, TradeId(random.u64(trades.saturating_sub(25)..=trades))));
    match random.u8(..4) {
        0 => Command::Supervise(Box::new(Action::Trade(of, trade, review).into())),
        _ => Command::Enter(NewOrder::new(origin(member), id, side, terms)),
    }
}

/// Plays the days, reporting each at its end. Gives the trades, and each one's last review.
fn play(rig: &mut Rig, random: &mut Rng) -> (Trades, BTreeMap<String, TradeAction>) {
    let (mut trades, mut codes, mut reviews) = (Trades::new(), BTreeMap::new(), BTreeMap::new());
    for day in DAYS {
        rig.open(day);
        for step in 0..150 {
            // The last few come after the close, where only reviews are taken.
            (step == 130).then(|| rig.close());
            (random.u8(..100) == 0).then(|| rig.snapshot());
            for event in rig.apply(command(random, rig)) {
                match event {
                    Event::Trade(it) => {
                        let code =
                            format!("{}S{}T{}", day.replace('-', ""), it.instrument().0 + 1, it.id);
                        let [buyer, seller] =
                            [it.buy, it.sell].map(|it| CODES[it.session.0 as usize].to_owned());
                        trades.insert(code.clone(), [buyer, seller, it.quantity.to_string()]);
                        codes.insert((it.instrument(), it.id), code);
                    }
                    Event::TradeReviewed(_, _, Correct { .. }) => {}
                    Event::TradeReviewed(id, trade, action) => {
                        reviews.insert(codes[&(id, trade)].clone(), action);
                    }
                    _ => {}
                }
            }
        }
        rig.report_all();
    }
    (trades, reviews)
}

#[test]
fn the_depository_the_members_the_fees_and_the_authority_agree() {
    for seed in 0..8 {
        let mut rig = Rig::new(Profile::Beam, |_| {});
        let (trades, reviews) = play(&mut rig, &mut Rng::with_seed(seed));
        let rows = |stem: &str| {
            Vec::from_iter(
                DAYS.iter().flat_map(|day| rig.rows_of(day, &format!("{stem}-{day}.csv"))),
            )
        };
        let with = |wanted: &dyn Fn(Option<&TradeAction>) -> bool| {
            Trades::from_iter(trades.clone().into_iter().filter(|it| wanted(reviews.get(&it.0))))
        };

        // The depository settles each trade that stands, once.
        let (mut settling, mut amounts) = (Trades::new(), BTreeMap::new());
        for row in rows("depository") {
            let (code, trade) = (
                row["trade_code"].clone(),
                ["buyer", "seller", "quantity"].map(|it| row[it].clone()),
            );
            amounts.insert(code.clone(), cents(&row["reporting_amount"]));
            match row["instruction"].as_str() {
                "settle" => assert!(settling.insert(code, trade).is_none(), "{seed}"),
                "cancel" => assert!(settling.remove(&code).is_some(), "{seed}"),
                _ => assert!(settling.contains_key(&code), "{seed}"),
            }
        }
        assert_eq!(settling, with(&|it| matches!(it, None | Some(RefuseCancellation))), "{seed}");
        assert!(reviews.len() > 10 && settling.len() > 50, "{seed}");

        for member in CODES {
            let sides =
                |trade: &[String; 3]| trade[..2].iter().filter(|it| *it == member).count() as i64;
            let sum = |rows: &[Row], column: &str| {
                rows.iter()
                    .filter(|it| it["trade_code"] == "total")
                    .map(|it| cents(&it[column]))
                    .sum::<i64>()
            };
            let (own, fees) = (rows(&format!("member-{member}")), rows(&format!("fees-{member}")));
            assert_eq!(
                sum(&own, "reporting_amount"),
                settling.iter().map(|it| sides(it.1) * amounts[it.0]).sum::<i64>(),
                "{seed}"
            );
            // 0.1% and at least 1.00 of each side that no fault cancelled, and 25.00 for each request granted.
            let amount = |code: &str| {
                own.iter()
                    .find(|it| it["trade_code"] == code)
                    .map_or(0, |it| cents(&it["reporting_amount"]))
            };
            let charged = with(&|it| it != Some(&CancelForFault));
            let for_trades: i64 =
                charged.iter().map(|it| sides(it.1) * ((amount(it.0) + 500) / 1000).max(100)).sum();
            let granted = fees.iter().filter(|it| it["charge"] == "cancellation");
            let granted = granted
                .inspect(|it| assert_eq!(reviews[&it["trade_code"]], GrantCancellation))
                .count() as i64;
            assert_eq!(
                [sum(&fees, "fee"), sum(&own, "fee")],
                [for_trades + 2500 * granted; 2],
                "{seed}"
            );
        }

        // The authority holds both sides of each trade that is not cancelled, and never one twice.
        let mut held = BTreeSet::new();
        for (kind, reference, text) in DAYS.iter().flat_map(|day| records(&rig, day)) {
            let (code, side) = reference.split_at(reference.len() - 1);
            let firm =
                CODES.iter().position(|it| *it == trades[code][usize::from(side == "S")]).unwrap();
            assert_eq!(between(&text, "ExctgPty"), LEIS[firm]);
            assert!(
                if kind == "New" { held.insert(reference) } else { held.remove(&reference) },
                "{seed}: {text}"
            );
        }
        let live = with(&|it| !matches!(it, Some(GrantCancellation | CancelForFault)));
        assert_eq!(
            held,
            BTreeSet::from_iter(
                live.keys().flat_map(|code| [format!("{code}B"), format!("{code}S")])
            ),
            "{seed}"
        );
    }
}
