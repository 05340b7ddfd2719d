//! The client's reports, from a real venue.

use uncross_client::{Change, Client, Error, Quote, Report, Status};
use uncross_core::{MemberId, OrderKind, OrderRef, Price, Side, Terms, Validity};
use uncross_venue_tests::{PATIENCE, Setup, Trader, limit};

#[test]
fn a_wrong_password_is_refused_with_the_reason() {
    let market = Setup::new().start();
    let (mut session, mut user) = (market.logon(0), market.logon(1));
    session.session_password = market.logon(1).session_password;
    user.user_password = market.logon(0).user_password;
    for (logon, field) in [(session, "PartyIDSessionID"), (user, "Username")] {
        let Err(Error::Refused(why)) = Client::connect(market.venue.address(), &logon) else {
            panic!("{field} was not checked");
        };
        assert_eq!((why.rule(), &why.text), (None, &format!("{field} or Password is wrong")));
    }
    market.stop();
}

#[test]
fn pipelined_requests_are_each_answered_once_and_a_sweep_comes_whole() {
    let market = Setup::new().start();
    let (mut alpha, mut beta, security) = (market.client(0), market.client(1), market.security(1));
    let mut enter =
        |id: u64| alpha.enter(security, Some(id % 2000), Side::Sell, &limit(1, 100)).unwrap();
    let requests = Vec::from_iter((0..2001).map(&mut enter));
    let mut reports =
        Vec::from_iter(requests.iter().map(|_| alpha.wait(PATIENCE).unwrap().unwrap()));
    assert_eq!(Vec::from_iter(reports.iter().flat_map(Report::answers)), requests);
    let Some(Report::Rejected(duplicate)) = reports.pop() else { panic!("an id was used twice") };
    assert_eq!(duplicate.rule(), Some("SYS-2"));

    let sweep = beta.place(security, Side::Buy, &limit(250, 100));
    assert_eq!((sweep.change, sweep.status), (Change::Entered, Status::Filled));
    assert!(sweep.fills.iter().map(|fill| fill.match_id).eq(1..=250));
    assert_eq!(beta.log_out().unwrap(), []);
    let notices = alpha.log_out().unwrap();
    assert_eq!(Vec::from_iter(notices.iter().flat_map(|it| it.fills().to_vec())), sweep.fills);
    market.stop();
}

#[test]
fn a_logon_restates_each_order_with_its_terms() {
    let market = Setup::new().start();
    let (mut alpha, security) = (market.client(0), market.security(2));
    let mut all = [limit(1000, 99), Terms::new(5, None), limit(7, 98)];
    all[0].kind = OrderKind::Iceberg { peak: 100, peak_range: None };
    all[1].kind = OrderKind::Stop { stop: Price::whole(105) };
    all[2].validity = Validity::Gtd("2027-02-01".parse().unwrap());
    let ids = all.map(|terms| alpha.place(security, Side::Buy, &terms).order_id);
    all[2].quantity = 6;
    let request = alpha.replace(security, OrderRef::Order(ids[2]), Some(9), Side::Buy, &all[2]);
    let Report::Order(replaced) = alpha.answer(request.unwrap()).unwrap() else {
        panic!("refused")
    };
    assert_eq!((replaced.change, replaced.open), (Change::Replaced, 6));
    alpha.log_out().unwrap();

    let restated = market.client(0).restated().to_vec();
    assert_eq!(Vec::from_iter(restated.iter().map(|it| it.order_id)), ids);
    assert_eq!(Vec::from_iter(restated.iter().map(|it| it.terms)), all);
    assert_eq!((restated[2].client_order_id, restated[2].security_id), (Some(9), 2));
    assert_eq!(market.client(1).restated(), []);
    market.stop();
}

#[test]
fn a_market_maker_hears_of_refusals_and_fills() {
    let mut setup = Setup::new();
    setup.config.instruments[0].instrument.market_makers.push(MemberId(0));
    let market = setup.start();
    let mut alpha = market.client(0);
    let quote = |id| Quote::new(market.security(id), (Price::whole(99), 5), (Price::whole(101), 5));
    let answers = [1, 2].map(|id| {
        let request = alpha.quote(id, &[quote(id)]).unwrap();
        let Report::Quoted(answer) = alpha.answer(request).unwrap() else { panic!("no response") };
        (answer.quote_id, answer.refused)
    });
    assert_eq!(answers, [(1, vec![]), (2, vec![(2, 145)])]);
    let taken = market.client(1).place(market.security(1), Side::Sell, &limit(8, 99));
    let Some(Report::Quote(notice)) = alpha.wait(PATIENCE).unwrap() else { panic!("no notice") };
    assert_eq!((notice.side, notice.ended, notice.fill), (Side::Buy, true, Some(taken.fills[0])));
    alpha.log_out().unwrap();
    market.stop();
}
