//! The reports take whatever the market can do: every order type, phase and extreme number.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use jiff::civil::Date;
use uncross_config::Config;
use uncross_core::{Engine, Event, Profile};
use uncross_journal::{Durability, Journal, Options};
use uncross_model_tests::{Case, Coverage, Numbers, play, seeds};
use uncross_reports::{Kind, Request};

/// Journals a case, and gives how many trades on the book and instruments each of its days had.
fn record(case: &Case, folder: &Path) -> BTreeMap<Date, [usize; 2]> {
    let mut options = Options::new(0, case.capacity);
    options.durability = Durability::Os;
    let mut journal = Journal::open(folder, &options, |_| {}, |_| {}).unwrap().0;
    let (mut engine, mut days) =
        (Engine::new(case.capacity, case.partition).unwrap(), BTreeMap::<_, [usize; 2]>::new());
    for (sequence, step) in (1..).zip(&case.steps) {
        let mut events = Vec::new();
        engine.apply(step.time_ns, &step.command, &mut events);
        journal.append_command(sequence, step.time_ns, &step.command).unwrap();
        for event in &events {
            journal.append_event(event).unwrap();
            let (id, place) = match event {
                Event::Trade(trade) => (trade.instrument(), 0),
                Event::DayStarted(id, ..) => (*id, 1),
                _ => continue,
            };
            days.entry(engine.status(id).unwrap().day.unwrap().date).or_default()[place] += 1;
        }
    }
    journal.close().unwrap();
    days
}

#[test]
fn every_trade_and_instrument_of_a_random_day_is_reported_once() {
    for (seed, &profile) in seeds(6).flat_map(|seed| Profile::ALL.iter().map(move |it| (seed, it)))
    {
        let numbers = if seed % 2 == 1 { Numbers::Extreme } else { Numbers::Ordinary };
        let (case, folder) =
            (play(profile, numbers, seed, &mut Coverage::default()), tempfile::tempdir().unwrap());
        for (date, [trades, instruments]) in record(&case, folder.path()) {
            let mut request = Request::new(folder.path(), Kind::ALL);
            (request.date, request.out) = (Some(date), Some(folder.path().join("out")));
            request.make(&Config::new(profile), &mut |_| true).unwrap();
            let rows = |kind: &str| -> Vec<HashMap<String, String>> {
                let reader =
                    csv::Reader::from_path(folder.path().join(format!("out/{kind}-{date}.csv")));
                reader.unwrap().into_deserialize().map(Result::unwrap).collect()
            };
            let fills =
                rows("orders").iter().filter(|row| row["event"].ends_with("filled")).count();
            let counted: usize =
                rows("otr").iter().map(|row| row["trades"].parse::<usize>().unwrap()).sum();
            assert_eq!(
                [fills, counted, rows("bulletin").len()],
                [2 * trades, 2 * trades, instruments],
                "{profile}, seed {seed}, {date}"
            );
        }
    }
}
