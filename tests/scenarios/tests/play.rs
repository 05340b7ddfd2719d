//! Every scenario holds.

use uncross_scenario_tests::{assert_all_hold, files, in_each_profile, path, text};
use uncross_script::Scenario;

fn play(folder: &str) {
    assert_all_hold(files(&path(folder)).iter().flat_map(|file| in_each_profile(file)));
}

#[test]
fn the_worked_examples_hold() {
    play("examples");
}

#[test]
fn the_rules_hold_in_each_profile() {
    play("rules");
}

#[test]
fn the_manuals_examples_hold() {
    let manual = text(&path("../../docs/scenarios.md"));
    let examples = manual.split("```").filter_map(|block| block.strip_prefix("scn"));
    assert_all_hold((1..).zip(examples).map(|(n, text)| (format!("example {n}"), text.to_owned())));
}

/// The explanation sums the orders itself, so it can be held against the core's result.
#[test]
fn every_auctions_table_agrees_with_its_result() {
    let files = [files(&path("examples")), files(&path("rules"))].concat();
    let mut checked = 0;
    for (name, text) in files.iter().flat_map(|file| in_each_profile(file)) {
        for auction in Scenario::read(text.as_bytes()).unwrap().play().unwrap().auctions {
            let Some(result) = auction.result else { continue };
            let [demand, supply] = auction.demand_and_supply(result.price);
            let surplus = result.surplus.map_or(0, |(_, size)| size);
            let table = (demand.min(supply), demand.abs_diff(supply));
            assert_eq!(table, (result.volume, surplus), "{name}, line {}", auction.line);
            checked += 1;
        }
    }
    assert!(checked > 100, "only {checked} auctions had a price");
}
