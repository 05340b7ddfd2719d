//! A load on a venue that the test starts, and a run with many sessions.

use std::num::NonZero;
use std::time::Duration;

use uncross_bench::{Error, Load, Settings};
use uncross_client::{Client, Logon};
use uncross_config::{Config, Durability, Segment};
use uncross_core::{Capacity, Percent, Price, TickTable};
use uncross_venue::{Options, Venue};

#[test]
fn a_load_keeps_to_ticks_lots_and_ranges_and_leaves_no_order() {
    let mut config = Config::default();
    config.listen.set_port(0);
    (config.partitions, config.capacity) = (2, Capacity::new(10_000, 4, 4));
    let rows = [(0, 1), (10, 5)]
        .map(|(from, cents)| (Price::whole(from), Price::from_raw(cents * 1_000_000)));
    for (symbol, reference, lot) in [("ONE", 10, 7), ("TWO", 200, 1), ("LOW", 1, 100)] {
        let (ticks, reference) = (TickTable::new(&rows).unwrap(), Price::whole(reference));
        let listed =
            &mut config.add_instrument(symbol, Segment::ALWAYS_OPEN, ticks, reference).instrument;
        (listed.lot, listed.quantity_min, listed.reasonability) = (lot, 10, true);
        listed.dynamic_range = Some(Percent::whole(4));
    }
    let login = config.add_login("ALPHA", "").unwrap();
    let folder = tempfile::tempdir().unwrap();
    let venue = Venue::start(folder.path(), &config, Options::default()).unwrap();
    let passwords = [&login.session_password, &login.user_password].map(|it| it.as_str());
    let logon = Logon::new(login.session, passwords[0], login.user, passwords[1]);
    let instruments = config.instruments.iter().map(|it| it.instrument.clone()).collect();
    let mut load = Load::new(vec![venue.address()], logon, instruments);
    (load.rate, load.duration) = (NonZero::new(20_000), Duration::from_millis(400));

    let results = load.run().unwrap();
    assert_eq!((results.answered, &results.rejections), (results.sent, &Default::default()));
    assert!(results.sent == 8000 || results.fell_behind);
    assert_eq!(Client::connect(venue.address(), &load.logon).unwrap().restated(), []);
    load.logon.user_password = "wrong".into();
    assert!(matches!(load.run(), Err(Error::LogOn(_))));
    let totals = venue.stop().unwrap().totals;
    assert_eq!((results.trades, results.traded_quantity), (totals.trades, totals.traded_quantity));
    assert!(results.trades > 0);
}

#[test]
fn a_thousand_sessions_are_held_while_one_member_floods() {
    let mut settings = Settings::default();
    (settings.rate, settings.duration) = (NonZero::new(200), Some(Duration::from_millis(500)));
    settings.durability = Some(Durability::Os);
    let _turn = crate::TURN.lock();
    let results = uncross_bench::run_crowd(&settings, 1000, &mut |_| {}).unwrap();
    assert_eq!((results.sessions, results.sent), (1000, 100));
    assert!(results.flood_per_second > 0 && results.median_ratio.is_normal(), "{results}");
}
