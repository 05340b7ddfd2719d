//! Snapshots while a venue trades, and what members get after a start from one.

use std::fs;
use std::time::Duration;

use uncross_client::{Progress, Report, Session, Stream};
use uncross_core::Side::{Buy, Sell};
use uncross_core::{Event, Phase, Profile, Validity};
use uncross_journal::{first_needed, snapshots};
use uncross_venue::control::{Act, Request};
use uncross_venue_tests::{Market, PATIENCE, Setup, Trader, eventually, limit};

fn sequences(market: &Market) -> Vec<u64> {
    snapshots(market.folder(), 0).unwrap().iter().map(|it| it.sequence).collect()
}

fn await_trading(market: &Market) {
    for partition in 0..market.setup.config.partitions {
        let last = || market.phases(partition, 0).pop();
        let reopened = || market.phases(partition, 0).contains(&Phase::ReopeningAuction);
        eventually("trading", || (reopened() && last() == Some(Phase::Continuous)).then_some(()));
    }
}

#[test]
fn snapshots_come_by_count_by_time_and_on_request_and_only_the_newest_stay() {
    let hour = Duration::from_secs(3600);
    for (commands, interval) in [(5, hour), (1 << 40, Duration::from_millis(5))] {
        let mut setup = Setup::new();
        (setup.config.snapshots.commands, setup.config.snapshots.interval) = (commands, interval);
        let market = setup.start();
        let (mut alpha, share, mut newest) = (market.client(0), market.security(1), None);
        for _ in 0..5 {
            (0..5).for_each(|_| drop(alpha.place(share, Buy, &limit(1, 99))));
            newest = Some(eventually("one more", || {
                sequences(&market).pop().filter(|it| Some(*it) > newest)
            }));
        }
        let taken = market.venue.snapshots().take().unwrap();
        assert_eq!((taken[0].totals.orders, sequences(&market).len()), (25, 3));
        let handle = market.venue.snapshots().clone();
        drop(alpha);
        market.stop();
        assert!(handle.take().is_err());
    }
}

#[test]
fn the_end_of_a_day_brings_a_snapshot() {
    let market = Setup::new().at("2027-01-11T23:59:58").start();
    eventually("a snapshot", || sequences(&market).pop());
    eventually("the close", || market.phases(0, 0).contains(&Phase::Closed).then_some(()));
    market.stop();
}

#[test]
fn a_snapshot_that_fails_is_a_notice_and_trading_goes_on() {
    let market = Setup::new().start();
    let obstacle = market.folder().join("snapshots/partition-0/unfinished");
    fs::create_dir_all(&obstacle).unwrap();
    assert!(market.venue.snapshots().take().unwrap_err().to_string().contains("cannot write"));
    let said = || market.notices().into_iter().find(|it| it.starts_with("a snapshot was not"));
    eventually("the notice", said);
    market.client(0).place(market.security(1), Buy, &limit(1, 99));
    fs::remove_dir(obstacle).unwrap();
    assert_eq!(market.venue.snapshots().take().unwrap()[0].totals.orders, 1);
    market.stop();
}

/// All that ALPHA recovers from this progress on, and its progress then.
fn recover(market: &Market, from: Progress) -> Result<(Vec<Report>, Progress), String> {
    let (address, logon) = (market.venue.address(), market.logon(0));
    let session = Session::connect(address, &logon, &[Stream::Trades], from);
    let mut session = session.map_err(|error| error.to_string())?;
    let reports: Vec<_> = std::iter::from_fn(|| session.wait(Duration::ZERO).unwrap()).collect();
    let progress = session.progress().unwrap().clone();
    assert_eq!(session.log_out().unwrap(), []);
    Ok((reports, progress))
}

/// In each partition BETA trades with ALPHA's order of the first day, ALPHA leaves an order to
/// expire, and supervision cancels the trade of the day before.
fn trade_for_a_day(market: &Market, day: u64) {
    let (mut alpha, mut beta) = (market.client(0), market.client(1));
    for security_id in [1, 2] {
        let share = market.security(security_id);
        if day == 1 {
            let mut terms = limit(1000, 100);
            (terms.validity, terms.parties.client) = (Validity::Gtc, uncross_core::Code::new(77));
            alpha.place(share, Buy, &terms);
        }
        alpha.place(share, Buy, &limit(day, 90));
        beta.place(share, Sell, &limit(day, 100));
        if day > 1 {
            let act = Act::CancelForFault { instrument: security_id.to_string(), trade: day - 1 };
            market.venue.control().act(&Request::new("a test", "a fault", act)).unwrap();
        }
    }
    [alpha, beta].into_iter().for_each(|client| drop(client.log_out().unwrap()));
}

#[test]
fn retransmission_is_the_same_from_a_snapshot_with_the_old_segments_gone() {
    let (mut setup, mut progress) = (Setup::with(Profile::default(), 2), Vec::new());
    for day in 1..=5 {
        let market = setup.at(&format!("2027-01-{}T12:00", 10 + day)).start();
        if day > 1 {
            await_trading(&market);
        }
        trade_for_a_day(&market, day);
        progress.push(recover(&market, Progress::default()).unwrap().1);
        setup = market.stop_for_now().1;
    }
    let (folder, aside) = (setup.folder().to_owned(), tempfile::tempdir().unwrap());
    let [kept, hidden] = [&folder, aside.path()].map(|it| it.join("snapshots"));
    fs::rename(&kept, &hidden).unwrap();
    let market = setup.start();
    let expected = [&progress[3], &progress[4], &Progress::default()]
        .map(|from| (from.clone(), recover(&market, from.clone()).unwrap()));
    let whole = recover(&market, progress[0].clone()).unwrap().0;
    let setup = market.stop_for_now().1;
    fs::remove_dir_all(&kept).and_then(|()| fs::rename(&hidden, &kept)).unwrap();
    for partition in 0..2 {
        assert!(first_needed(&folder, partition).unwrap() > 1);
        let archived = uncross_journal::archive(&folder, partition, aside.path(), None).unwrap();
        assert!(archived.segments.len() >= 2);
    }
    drop(aside);

    let market = setup.start();
    let friday = &expected[0].1.0;
    assert_eq!(friday.iter().filter(|it| matches!(it, Report::Trade(_))).count(), 4);
    assert!(friday.len() >= 10 && whole.ends_with(&friday[friday.len() - 2..]));
    for (from, recovered) in expected {
        assert_eq!(recover(&market, from).unwrap(), recovered);
    }
    assert!(recover(&market, progress[0].clone()).unwrap_err().contains("no longer kept"));
    await_trading(&market);
    let (address, logon) = (market.venue.address(), market.logon(0));
    let mut live =
        Session::connect(address, &logon, &[Stream::Trades], progress[4].clone()).unwrap();
    market.client(1).place(market.security(1), Sell, &limit(6, 100));
    let mut reports = std::iter::repeat_with(|| live.wait(PATIENCE).unwrap().unwrap());
    let trade = reports.find_map(|it| if let Report::Trade(it) = it { Some(it) } else { None });
    assert_eq!(trade.map(|it| (it.match_id, it.client)), Some((6, Some(77))));
    assert_eq!(market.events(0, |it| matches!(it, Event::Trade(_)).then_some(())).len(), 1);
    drop(live);
    assert_eq!(market.stop().totals.trades, 11);
}
