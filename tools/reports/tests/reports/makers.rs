//! Market making and order-to-trade ratios, on days that are worked out by hand.

use uncross_core::Phase::*;
use uncross_core::*;
use uncross_reports::Kind;

use crate::rig::*;

fn rig(profile: Profile) -> Rig {
    Rig::new(profile, |config| {
        let rose = &mut config.instruments[0].instrument;
        (rose.quote_spread_max, rose.dynamic_range) =
            (Some(Percent::whole(2)), Some(Percent::whole(5)));
        rose.average_value = Some(Price::whole(100));
        (config.reporting.otr.number, config.reporting.otr.volume) = (Some(2), Some(50));
        config.reporting.sponsors.size = 100;
    })
}

impl Rig {
    /// A bid and an ask of 100 each.
    #[track_caller]
    fn quote(&mut self, time: &str, prices: Option<[i32; 2]>) {
        let sides = prices.map(|prices| prices.map(|it| (Price::whole(it), 100)));
        self.at(time).must(Command::Quote(Quote::new(origin(MAKER), ROSE, sides)));
    }

    fn ask_for_quote(&mut self, time: &str) {
        let (origin, side, quantity) = (origin(ALPHA), Some(Side::Buy), Some(10));
        self.at(time).must(Command::RequestQuote { origin, instrument: ROSE, side, quantity });
    }

    fn limit(&mut self, member: u32, side: Side, quantity: u64, limit: i32) -> OrderId {
        let events =
            self.enter(member, ROSE, side, Terms::new(quantity, Some(Price::whole(limit))));
        let Event::Accepted(accepted) = events[0] else { panic!("{events:?}") };
        accepted.order.id
    }

    fn measured(&mut self, columns: &str) -> String {
        assert!(self.report(&[Kind::MarketMaking], |_| {}).is_empty());
        shown(&self.rows("market-making-MAKER"), columns).concat()
    }

    /// A quote from the opening call at 10:00 to the end at 17:00, with 405 minutes of continuous trading.
    fn perfect_day(&mut self, day: &str) {
        self.start(day).quote("09:45", Some([100, 101]));
        self.phase("10:00", OpeningAuction)
            .phase("10:10", Continuous)
            .phase("16:55", ClosingAuction);
        self.phase("17:00", PostTrading).close();
    }
}

/// MM-3, MM-4, MM-7, MM-10. Continuous trading is from 10:10 to 16:50: 400 minutes.
///
/// | from | minutes | the quote |
/// | 10:10 | 100 | counts, at a spread of 1%; it came 2 minutes into the call, which is late |
/// | 11:50 | 50 | has 40 left against 100 after a fill, so it does not count |
/// | 12:40 | 50 | is 3% wide, so it does not count |
/// | 13:30 | 100 | is withdrawn, and none follows within 5 minutes |
/// | 15:10 | 100 | counts, at 2%, and stays through the closing auction of 10 minutes |
///
/// That is 200 of 400, and over the whole day 8 + 200 + 10 of 420. The average spread is
/// (150 × 1 + 50 × 3 + 100 × 2) / 300, and the average size (250 × 100 + 50 × 40) / 300.
#[test]
fn presence_spread_and_size_are_weighted_by_time() {
    let mut rig = rig(Profile::BseMain);
    rig.start(DAYS[0]).phase("10:00", OpeningAuction).quote("10:02", Some([100, 101]));
    rig.phase("10:10", Continuous).at("11:50").limit(ALPHA, Side::Buy, 60, 101);
    rig.quote("12:40", Some([100, 103]));
    rig.quote("13:30", None);
    rig.quote("15:10", Some([100, 102]));
    rig.phase("16:50", ClosingAuction).phase("17:00", PostTrading).close();
    let duty =
        "duty_seconds presence_percent presence_met average_spread_percent average_size duties_met";
    assert_eq!(rig.measured(duty), "24000.000 50.00 yes 1.6667 90.00 yes");
    assert_eq!(
        rig.measured("all_day_presence_percent calls calls_quoted late_quotes quotes incentive"),
        "51.90 2 1 1 3 no"
    );
}

/// MM-7
#[test]
fn an_answer_comes_within_two_minutes_and_stays_for_one() {
    let mut rig = rig(Profile::BseMain);
    // Answered at the last moment, and held just long enough.
    rig.open(DAYS[0]).ask_for_quote("11:00");
    rig.quote("11:02", Some([100, 101]));
    rig.quote("11:03", None);
    // Too late.
    rig.ask_for_quote("12:00");
    rig.quote("12:02:01", Some([100, 101]));
    // Changed too soon, and the new one is too late.
    rig.ask_for_quote("13:00");
    rig.quote("13:01:30", Some([100, 102]));
    rig.quote("13:02:10", Some([100, 101]));
    // Changed too soon, but the new one is in time and stays.
    rig.ask_for_quote("14:00");
    rig.quote("14:00:10", Some([100, 102]));
    rig.quote("14:00:20", Some([100, 101]));
    // The day ends before its time is up.
    rig.ask_for_quote("17:29");
    assert_eq!(rig.close().measured("requests answered duties_met"), "4 2 no");
}

/// MM-8, MM-9. The stress lasts from 11:10 to 12:10. A spread of 3.3% is within twice the widest,
/// and stands for 45 of those 60 minutes.
#[test]
fn a_stressed_market_allows_twice_the_spread() {
    let mut rig = rig(Profile::BseMain);
    rig.open(DAYS[0]).at("11:00").trade(ROSE, 10, "120", Default::default());
    let ends_ns = rig.engine.status(ROSE).unwrap().ends_ns.unwrap();
    rig.at("11:03").must(Command::Timer { instrument: ROSE, ends_ns });
    rig.at("11:10").must(Command::Supervise(Box::new(Action::EndInterruption(ROSE).into())));
    rig.quote("11:25", Some([120, 124]));
    assert_eq!(
        rig.close().measured(
            "stress_seconds stress_presence_percent stress_incentive presence_percent calls"
        ),
        "3600.000 75.00 yes 0.00 1"
    );
    rig.report(&[Kind::Bulletin], |_| {});
    let line = "symbol previous_close open high low close close_set_by change_percent volume turnover interruptions extended_interruptions";
    assert_eq!(
        shown(&rig.rows("bulletin"), line),
        [
            "BOND 100 - - - 100 previous-close 0.00 0 0.00 0 0",
            "ROSE 100 120 120 120 120 last-trade 20.00 10 1200.00 1 1"
        ]
    );
}

/// MM-5. Of 440 minutes, two of the three instruments with a market maker are interrupted for 10,
/// and the market is halted for the last 30.
#[test]
fn the_duty_lapses_while_most_instruments_are_interrupted() {
    let mut rig = Rig::new(Profile::BseMain, |config| {
        config.instruments[0].instrument.dynamic_range = Some(Percent::whole(5));
        config.instruments = vec![config.instruments[0].clone(); 3];
        (1..).zip(&mut config.instruments).for_each(|(id, it)| it.instrument.security_id = id);
    });
    let others = [InstrumentId(1), InstrumentId(2)];
    rig.open(DAYS[0]).at("11:00").trade(others[0], 1, "110", Default::default());
    rig.at("11:20").trade(others[1], 1, "110", Default::default());
    for (time, action) in [("11:30", Action::EndInterruption(others[0])), ("17:00", Action::Halt)] {
        rig.at(time).must(Command::Supervise(Box::new(action.into())));
    }
    rig.close().report(&[Kind::MarketMaking], |_| {});
    assert_eq!(rig.rows("market-making")[0]["duty_seconds"], "24000.000");
}

/// MM-5, MM-10, MM-11: a perfect day, one with no quote, and one that is excused.
#[test]
fn a_month_adds_its_days_up_even_once_they_are_archived() {
    let mut rig = rig(Profile::BseMain);
    rig.write("market-maker-notices.csv", "date,member\n18.01.2027,maker\n");
    rig.perfect_day(DAYS[0]);
    assert_eq!(rig.measured("presence_percent calls_quoted incentive"), "100.00 2 yes");
    rig.open(DAYS[1]).phase("16:55", PostTrading).close().snapshot();
    assert_eq!(rig.measured("presence_percent presence_met"), "0.00 no");
    rig.open(DAYS[2]).close().pause();
    let archive = tempfile::tempdir().unwrap();
    assert!(
        !uncross_journal::archive(rig.folder.path(), 0, archive.path(), None)
            .unwrap()
            .segments
            .is_empty()
    );
    assert_eq!(rig.measured("days_excused presence_met"), "1 yes");
    let month = rig.rows_of(DAYS[2], "market-making-month-MAKER-2027-01.csv");
    assert_eq!(
        shown(&month, "days days_excused days_met days_with_incentive presence_percent"),
        ["3 1 2 1 50.00"]
    );
}

/// MM-10: 100 at 49 is under EUR 5,000, and over beam's BGN 2,500.
#[test]
fn a_small_quote_forfeits_the_incentive() {
    for (profile, expected) in [(Profile::BseMain, "1"), (Profile::Beam, "0")] {
        let mut rig = rig(profile);
        rig.open(DAYS[0]).quote("11:00", Some([49, 101]));
        assert_eq!(rig.close().measured("small_quotes"), expected);
    }
}

/// MM-12: a fill of 1 at 15:34 leaves less than the size of 100, after 324 of 405 minutes.
#[test]
fn a_sponsor_is_held_to_the_configured_figures() {
    let mut rig = rig(Profile::Xetra13);
    rig.open(DAYS[0]).quote("10:10", Some([100, 101]));
    rig.at("15:34").limit(ALPHA, Side::Buy, 1, 101);
    rig.phase("16:55", PostTrading).close();
    assert_eq!(rig.measured("presence_percent duties_met incentive"), "80.00 no -");
    rig.config.reporting.sponsors.quoting_time = Percent::whole(80);
    assert_eq!(rig.measured("duties_met"), "yes");
}

/// OTR-1, OTR-2, OTR-3, OTR-4, OTR-5, and ORD-2.
///
/// ALPHA enters 100 (1 order), changes it to 80 (2: 100 and 80), trades 30, and cancels 50 (1): 4
/// orders of 330 against one trade of 30. So OTRno is 3, which is over 2, and OTRvol 10.
/// BETA's `ioc` of 30 is one order, and its 51 that expire another: 2 / 1 - 1, and 81 / 30 - 1.
/// MAKER enters a quote (2) and replaces it (4), with no trade: 5 and 599, under no limit of its own.
#[test]
fn entries_changes_and_deletions_count_against_trades() {
    let mut rig = rig(Profile::BseMain);
    let order = OrderRef::Order(rig.open(DAYS[0]).limit(ALPHA, Side::Buy, 100, 100));
    let smaller = Terms::new(80, Some(Price::whole(100)));
    rig.must(Command::Modify(ModifyOrder::new(origin(ALPHA), ROSE, order, Side::Buy, smaller)));
    let mut terms = Terms::new(30, None);
    terms.condition = Some(Condition::Ioc);
    rig.enter(BETA, ROSE, Side::Sell, terms);
    (0..2).for_each(|_| {
        drop(rig.apply(Command::Cancel(CancelOrder::new(origin(ALPHA), ROSE, order))))
    });
    rig.limit(BETA, Side::Sell, 51, 104);
    rig.quote("11:00", Some([99, 101]));
    rig.quote("11:01", Some([99, 102]));
    rig.close().report_all();
    assert_eq!(
        shown(&rig.rows("otr"), "member orders order_quantity trades otr_number otr_volume breach"),
        [
            "ALPHA 4 330 1 3.0000 10.0000 yes",
            "BETA 2 81 1 1.0000 1.7000 no",
            "MAKER 6 600 0 5.0000 599.0000 no"
        ]
    );
    rig.report(&[Kind::Orders], |it| it.member = Some("alpha".into()));
    assert_eq!(
        shown(
            &rig.rows("orders-ALPHA"),
            "event order_id user type price quantity open executed account trade_code"
        ),
        [
            "entered 1000 1001 limit 100 100 100 0 own -",
            "changed 1000 1001 limit 100 80 80 0 own -",
            "partly-filled 1000 1001 limit 100 80 50 30 own 20270114S1T1",
            "cancelled 1000 1001 limit 100 80 50 30 own -",
            "cancellation-refused 1000 1001 - - - - - own -",
        ]
    );
}
