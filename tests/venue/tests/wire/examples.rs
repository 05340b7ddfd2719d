//! The client's examples, each given the arguments that its `main` would pass on.
#![allow(clippy::duplicate_mod, dead_code, reason = "each example is a whole program")]

#[path = "../../../../net/client/examples/drop_copy.rs"]
mod drop_copy;
#[path = "../../../../net/client/examples/market_maker.rs"]
mod market_maker;
#[path = "../../../../net/client/examples/trade.rs"]
mod trade;

use std::error::Error;
use std::io::Write;

use uncross_core::{MemberId, Side};
use uncross_venue_tests::{Setup, Trader, limit};

fn run(
    example: impl Fn(&[String], &mut dyn Write) -> Result<(), Box<dyn Error>>,
    login: &std::path::Path,
    arguments: &[&str],
) -> String {
    let arguments = [&[login.to_str().unwrap()], arguments].concat();
    let mut out = Vec::new();
    example(&Vec::from_iter(arguments.into_iter().map(String::from)), &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn the_examples_trade_quote_and_copy_each_trade_once() {
    let mut setup = Setup::new();
    setup.config.instruments[0].instrument.market_makers.push(MemberId(0));
    let (market, folder) = (setup.start(), tempfile::tempdir().unwrap());
    let (login, mut beta) = (market.login(0).write(folder.path()).unwrap(), market.client(1));
    let saved = folder.path().join("progress.json");
    let copy = || run(drop_copy::run, &login, &[saved.to_str().unwrap(), "0"]);

    beta.place(market.security(1), Side::Sell, &limit(30, 100));
    assert_eq!(
        run(trade::run, &login, &["1", "100"]),
        "order 2000 is partly filled, with 70 open\nbought 30 at 100\nit now has 50 open\n1 cancelled\n"
    );
    assert_eq!(copy(), "New trade 1: buy 30 of 1 at 100 with BETA\n");
    assert_eq!(copy(), "");

    beta.place(market.security(1), Side::Buy, &limit(7, 101));
    let printed = run(market_maker::run, &login, &["1", "1", "100", "3"]);
    assert_eq!(printed, "sell 7 at 101\nwithdrawn after 2 quotes\n");
    assert_eq!(copy(), "New trade 2: sell 7 of 1 at 101 with BETA\n");
    drop(beta);
    market.stop();
}
