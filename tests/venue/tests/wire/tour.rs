//! A session with every message that is not about one order or quote.

use std::net::SocketAddr;

use uncross_client::{
    Client, EntryNotice, Error, MassCancel, OffBook, Progress, Report, Session, Standing, Stream,
};
use uncross_core::{
    Action, Command, InstrumentId, MemberId, OrderKind, Parties, Price, Profile, Side, TradeAction,
    TradeId,
};
use uncross_venue_tests::{Market, PATIENCE, Setup, Trader, limit};

pub(crate) const STREAMS: [Stream; 3] =
    [Stream::Trades, Stream::OffBookEntries, Stream::OffBookTrades];

/// Instrument 1 follows Xetra's rules, with ALPHA as market maker, and instrument 2 Sofia's.
pub(crate) fn market() -> Market {
    let mut setup = Setup::new();
    let instrument = &mut setup.config.instruments[0].instrument;
    instrument.profile = Profile::Xetra13;
    instrument.market_makers.push(MemberId(0));
    setup.start()
}

#[track_caller]
fn ask(client: &mut Client, send: impl FnOnce(&mut Client) -> Result<u32, Error>) -> Report {
    let request = send(client).unwrap();
    let answer = client.answer(request).unwrap();
    assert!(!matches!(answer, Report::Rejected(_)), "{answer:?}");
    answer
}

#[track_caller]
fn next(client: &mut Client) -> Report {
    client.wait(PATIENCE).unwrap().unwrap()
}

fn off_book(market: &Market, alpha: &mut Client, beta: &mut Client) {
    let trade = OffBook::new(market.security(1), ["ALPHA", "BETA"], Price::whole(103), 900);
    ask(beta, |it| it.enter_off_book(&trade));
    let Report::Entry(EntryNotice::Entered(entry)) = next(alpha) else { panic!("no entry") };
    assert!(entry.to_approve && entry.initiator.member == "BETA" && entry.quantity == 900);
    ask(alpha, |it| it.approve_off_book(&entry, &Parties::default()));
    assert_eq!(next(alpha), Report::Entry(EntryNotice::Concluded(entry.id)));
    assert!(matches!(next(alpha), Report::Trade(it) if it.entry_id == Some(entry.id)));

    let answer = ask(alpha, |it| it.enter_off_book(&trade));
    let Report::Entry(EntryNotice::Entered(entry)) = next(alpha) else { panic!("no entry") };
    assert!(matches!(answer, Report::OffBook { entry_id, .. } if entry_id == entry.id));
    ask(alpha, |it| it.delete_off_book(&entry));
    assert_eq!(next(alpha), Report::Entry(EntryNotice::Deleted(entry.id)));
}

/// ALPHA goes through `address`. It waits for each message, so that their order is fixed.
pub(crate) fn play(market: &Market, address: SocketAddr) {
    let (xetra, sofia, mut beta) = (market.security(1), market.security(2), market.client(1));
    let mut alpha = market.client(0);
    alpha.place(sofia, Side::Buy, &limit(10, 100));
    alpha.log_out().unwrap();
    beta.place(sofia, Side::Sell, &limit(4, 100));

    let mut session =
        Session::connect(address, &market.logon(0), &STREAMS, Progress::default()).unwrap();
    let alpha = session.client().unwrap();
    assert_eq!([alpha.next_order().executed, alpha.next_order().executed], [0, 4]);
    assert!(matches!(next(alpha), Report::Trade(it) if it.counterparty == "BETA"));
    let action = Action::Trade(InstrumentId(1), TradeId(1), TradeAction::CancelForFault);
    market.venue.submit(0, Command::Supervise(Box::new(action.into()))).unwrap();
    assert!(matches!(next(alpha), Report::Trade(it) if it.standing == Standing::Cancelled));

    let mut midpoint = limit(500, 99);
    midpoint.kind = OrderKind::Midpoint { quantity_min: 20 };
    alpha.place(xetra, Side::Buy, &midpoint);
    ask(alpha, |it| it.request_quote(xetra, Some(Side::Sell), Some(70)));
    assert!(matches!(next(alpha), Report::QuoteRequested(it) if it.quantity == Some(70)));
    ask(alpha, |it| it.request_cross(xetra, 60));
    for count in [2, 0] {
        let answer = ask(alpha, |it| it.cancel_orders(&MassCancel::product(1)));
        assert!(matches!(answer, Report::Cancelled(it) if it.orders.len() == count));
    }
    ask(alpha, |it| it.cancel_quotes(1, None));
    off_book(market, alpha, &mut beta);
    ask(alpha, |it| it.unsubscribe(Stream::Trades));
    assert_eq!(session.log_out().unwrap(), []);
    beta.log_out().unwrap();
}
