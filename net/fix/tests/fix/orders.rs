//! Orders, quotes and their reports.

use jiff::civil::date;
use uncross_core::Side::{Buy, Sell};
use uncross_core::{
    Action, Code, Command, Condition, Direction, Distance, OrderKind, Percent, Phase, Price,
    Profile, Restriction, SelfMatch, SelfMatchAction, Terms, TradeAction, TradeId, TradingCapacity,
    Validity,
};
use uncross_fix::{Body, Header, Time, with_terms};
use uncross_guard::Throttle;

use crate::peer::expect;
use crate::rig::{COPY, OTHER, OWN_ETI, Rig, TEST, TRADER, buy, cancel, limit, replace};

const QUOTE: &str = "35=S|117=q1|55=TEST|132=99|133=101|134=10|135=20";

fn start() -> Rig {
    Rig::new(Profile::default())
}

fn status(id: &str) -> String {
    format!("35=H|11={id}|790=s|55=TEST|54=1")
}

#[test]
fn an_order_is_reported_from_entry_to_cancellation() {
    let mut rig = start();
    rig.apply(limit(OTHER, Sell, 10, 99));
    let reports = rig.ask(TRADER, &(buy("a", 50, 100) + "|1=client 7|15=EUR|21=1"));
    let new = "35=8|11=a|37=2000|150=0|39=0|1=client 7|48=1|38=50|44=100|151=50|14=0|6=0";
    expect(&reports, &[new, "150=F|39=1|31=99|32=10|151=40|14=10|6=99|527=1|851=2"]);
    rig.apply(limit(OTHER, Sell, 20, 100));
    expect(&rig.received(TRADER), &["11=a|150=F|31=100|151=20|14=30|6=99.66666667|851=1"]);
    expect(&rig.ask(TRADER, &replace("b", "a", 40, 98)), &["11=b|41=a|150=5|39=1|44=98|151=10"]);
    expect(&rig.ask(TRADER, &status("b")), &["11=b|150=I|17=0|39=1|790=s|14=30"]);
    expect(&rig.ask(TRADER, &cancel("c", "a")), &["35=9|11=c|41=a|37=NONE|102=1|434=1"]);
    expect(&rig.ask(TRADER, &cancel("c", "b")), &["11=c|41=b|150=4|39=4|151=0|14=30|38=40"]);
    expect(&rig.ask(TRADER, &cancel("d", "b")), &["35=9|37=2000|39=4|102=0"]);
    expect(&rig.ask(TRADER, &status("c")), &["150=I|39=4"]);
    expect(&rig.ask(TRADER, &status("z")), &["150=I|39=8|103=5"]);
}

#[test]
fn requests_need_not_wait_for_answers_even_where_orders_are_renumbered() {
    let mut rig = Rig::new(Profile::Xetra13);
    for request in [buy("a", 5, 99), status("a"), replace("b", "a", 5, 98), cancel("c", "b")] {
        rig.send(TRADER, &request);
    }
    let reports = ["150=I|39=A", "150=0|37=1000", "150=5|37=2000|198=1000", "150=4|37=2000|41=b"];
    expect(&rig.ask(TRADER, "35=5"), &reports);
    rig.gateway.acceptor().tick(rig.now_ns);
    expect(&rig.received(TRADER), &["35=5"]);
}

fn every_kind_of_terms() -> Vec<Terms> {
    use OrderKind::*;
    let (stop, peak_range) = (Price::whole(105), Some((5, 20)));
    let priced = [
        Plain,
        Hidden,
        AcceptSurplus,
        Iceberg { peak: 10, peak_range: None },
        Iceberg { peak: 10, peak_range },
        VolumeDiscovery { peak: 10, peak_range, second_limit: stop, cancel_on_auction: true },
        Stop { stop },
        OneCancelsOther { stop, stop_limit: None },
        OneCancelsOther { stop, stop_limit: Some(stop) },
        OnEvent { source: 9, direction: Direction::Below, level: stop },
        Midpoint { quantity_min: 30 },
        StrikeMatch { strike: stop },
    ];
    let share = Distance::Relative(Percent::from_raw(123_456_789));
    let unpriced = [
        Plain,
        MarketToLimit,
        Stop { stop },
        Midpoint { quantity_min: 0 },
        TrailingStop { stop: Some(stop), distance: None },
        TrailingStop { stop: None, distance: Some(Distance::Absolute(stop)) },
        TrailingStop { stop: Some(stop), distance: Some(share) },
    ];
    let limit = Some(Price::from_raw(9_950_000_001));
    let kinds =
        priced.map(|kind| (kind, limit)).into_iter().chain(unpriced.map(|kind| (kind, None)));
    let terms = kinds.map(|(kind, limit)| {
        let mut terms = Terms::new(100, limit);
        terms.kind = kind;
        terms
    });
    terms.collect()
}

fn vary(terms: &mut Terms, random: &mut fastrand::Rng) {
    use {Condition::*, Restriction::*, SelfMatchAction::*, TradingCapacity::*};
    terms.condition = random.choice([Ioc, Fok, Boc, Top, TopPlus]).filter(|_| random.bool());
    let validities = [Validity::Day, Validity::Gtc, Validity::Gtd(date(2027, 2, 1))];
    if !matches!(terms.condition, Some(Ioc | Fok)) {
        terms.validity = random.choice(validities).unwrap();
    }
    let only = [Opening, Intraday, Closing, Auctions, MainPhase, MainPhaseAuctions, EndOfDay];
    terms.only = random.choice(only).filter(|_| random.bool());
    let action =
        random.choice([CancelIncoming, CancelResting, CancelBoth]).filter(|_| random.bool());
    terms.self_match = action.map(|action| SelfMatch { action, group: random.bool().then_some(4) });
    let parties = &mut terms.parties;
    let capacities = [Principal, Agent, MarketMaker, LiquidityProvider, RisklessPrincipal];
    parties.capacity = random.choice(capacities).unwrap();
    [parties.client, parties.decision_maker, parties.executor] =
        [1, 2, 3].map(|code| Code::new(code).filter(|_| random.bool()));
    [terms.persistent, terms.trade_at_close, terms.cross, parties.direct_access] =
        [(); 4].map(|()| random.bool());
    [parties.decided_by_algorithm, parties.executed_by_algorithm, parties.liquidity_provision] =
        [(); 3].map(|()| random.bool());
}

#[test]
fn every_order_of_the_rulebook_reaches_the_matcher_as_it_was_meant() {
    let (mut rig, mut random) = (start(), fastrand::Rng::with_seed(1));
    for (id, mut terms) in every_kind_of_terms().repeat(30).into_iter().enumerate() {
        vary(&mut terms, &mut random);
        let body = Body::new("D").with(50, 8).with(11, id).with(48, "XX0000000010").with(22, 4);
        let (number, time_ns, mut bytes) = (2 + id as u32, rig.now_ns, Vec::new());
        let header =
            Header { sender: "101", target: "UNCROSS", number, time_ns, original_ns: None };
        with_terms(body.with(60, Time(time_ns)), Sell, &terms).encode(&header, &mut bytes);
        rig.feed(TRADER, &bytes);
        let commands = rig.gateway.commands().to_vec();
        let answers = rig.received(TRADER);
        let [(0, Command::Enter(new))] = commands[..] else { panic!("{terms:?} {answers:?}") };
        assert_eq!((new.terms, new.side, new.origin.user), (terms, Sell, 8));
        assert!(answers.iter().any(|it| it.number(11) == Some(id)), "{answers:?}");
    }
}

#[test]
fn a_field_that_would_have_no_effect_is_refused() {
    let mut rig = start();
    let market = "35=D|11=a|55=TEST|54=1|60=<NOW>|38=5|40=1";
    for (more, name) in [
        ("44=99", "Price (44)"),
        ("99=99", "StopPx (99)"),
        ("110=2", "MinQty (110)"),
        ("432=20270201", "ExpireDate (432)"),
        ("59=3|20011=1", "TopOfBook (20011)"),
        ("111=2|20009=99", "StrikeMatchPx (20009)"),
        ("528=A|529=5", "OrderRestrictions (529)"),
        ("20016=1", "SelfMatchGroup (20016)"),
    ] {
        let refusal = format!("150=8|39=8|103=11|58={name} cannot be honoured in this request");
        expect(&rig.ask(TRADER, &format!("{market}|{more}")), &[&refusal]);
    }
    for (request, answer) in [
        (market.replace("35=D", "35=D|115=X"), "103=11"),
        (market.replace("35=D", "35=D|50=9"), "58=SenderSubID (50) is no trader of this member"),
        (market.replace("38=5", "38=5.5"), "103=13|38=5.5"),
        (market.replace("TEST", "NONE"), "103=1|55=NONE"),
        (market.replace("11=a", &format!("11={}", "a".repeat(41))), "150=8|103=99"),
        (format!("{market}|48=2"), "103=1"),
        (format!("{market}|15=USD"), "58=Currency (15) is not the instrument's"),
        (format!("{market}|18=M"), "150=8|103=99"),
        (format!("{market}|453=1|448=bob|452=3"), "150=8|103=99"),
        (format!("{market}|528=A"), "150=8|11=a|58=ORD-2: an agent's order needs a client code"),
    ] {
        expect(&rig.ask(TRADER, &request), &[answer]);
    }
    assert_eq!(rig.engine.live_orders(), 0);
}

#[test]
fn a_used_id_enters_no_second_order() {
    let mut rig = start();
    let again = buy("a", 5, 99).replace("35=D", "35=D|97=Y");
    rig.send(TRADER, &buy("a", 5, 99));
    expect(&rig.ask(TRADER, &again), &["150=0"]);
    expect(&rig.ask(TRADER, &again), &["150=I|39=0|37=1000"]);
    expect(&rig.ask(TRADER, &buy("a", 5, 98)), &["150=8|39=0|103=6|44=99"]);
    expect(&rig.ask(TRADER, &replace("a", "a", 5, 98)), &["35=9|102=6|434=2|39=0"]);
    assert_eq!(rig.engine.live_orders(), 1);
}

#[test]
fn a_mass_cancel_takes_the_sessions_orders_and_those_on_their_way() {
    let mut rig = start();
    rig.apply(limit(OWN_ETI, Buy, 5, 90));
    rig.ask(TRADER, QUOTE);
    rig.ask(TRADER, &buy("a", 5, 98));
    rig.ask(TRADER, &buy("b", 5, 110).replace("54=1", "54=2"));
    rig.send(TRADER, &buy("c", 5, 97));
    let reports = rig.ask(TRADER, "35=q|11=m|530=1|55=TEST|54=1|60=<NOW>");
    expect(&reports, &["11=c|150=0", "11=a|150=4", "11=c|150=4", "35=r|11=m|531=1|533=2"]);
    expect(&rig.ask(TRADER, "35=q|11=n|530=7|60=<NOW>"), &["11=b|150=4", "531=7|533=1"]);
    expect(&rig.ask(TRADER, "35=q|11=o|530=7|60=<NOW>"), &["531=7|533=0"]);
    expect(&rig.ask(TRADER, "35=q|11=p|530=1|55=X|60=<NOW>"), &["531=0|532=1"]);
    assert_eq!(rig.engine.live_orders(), 3);
}

#[test]
fn a_quote_trades_and_ends_with_its_session() {
    let mut rig = start();
    expect(&rig.ask(TRADER, QUOTE), &["35=AI|117=q1|297=0|55=TEST"]);
    expect(&rig.ask(TRADER, &QUOTE.replace("q1", "q2").replace("=101", "=102")), &["117=q2|297=0"]);
    expect(
        &rig.ask(TRADER, &QUOTE.replace("=99", "=101")),
        &["297=5|58=MM-1: the bid must be below the ask"],
    );
    rig.apply(limit(OTHER, Sell, 4, 99));
    expect(&rig.received(TRADER), &["35=8|11=q2|150=F|54=1|32=4|151=6|529=5"]);
    expect(&rig.ask(TRADER, "35=Z|117=z|298=1|295=1|55=TEST"), &["117=z|297=1"]);
    expect(&rig.ask(TRADER, "35=Z|117=z|298=4"), &["297=9"]);
    rig.send(TRADER, QUOTE);
    expect(&rig.ask(TRADER, "35=Z|117=z|298=4"), &["297=0", "297=4"]);
    rig.ask(TRADER, QUOTE);
    rig.ask(TRADER, &(buy("kept", 5, 90)));
    rig.ask(TRADER, &(buy("lost", 5, 90) + "|18=Q"));
    rig.received(COPY);
    rig.gateway.acceptor().close(TRADER, None);
    expect(&rig.received(COPY), &["11=q1|150=4|378=7", "11=q1|150=4", "11=lost|150=4"]);
    assert_eq!(rig.engine.live_orders(), 1);
}

#[test]
fn what_the_market_does_to_an_order_is_reported() {
    let mut rig = start();
    rig.ask(TRADER, "35=D|11=stop|55=TEST|54=1|60=<NOW>|38=5|40=4|44=101|99=101");
    expect(&rig.ask(TRADER, &(buy("now", 5, 90) + "|59=3")), &["150=0|59=3", "150=4|41="]);
    rig.apply(limit(OTHER, Sell, 3, 101));
    rig.apply(limit(OWN_ETI, Buy, 1, 101));
    let reports = rig.received(TRADER);
    expect(&reports, &["11=stop|150=D|378=99|40=2|99=", "150=F|32=2|527=2"]);
    let action = Action::Trade(TEST, TradeId(2), TradeAction::CancelForFault);
    rig.apply(Command::Supervise(Box::new(action.into())));
    let reversal = format!("150=H|19={}|32=2|527=2|14=2", reports[1].get(17).unwrap());
    expect(&rig.received(TRADER), &[&reversal]);
    rig.apply(Command::Schedule(TEST, Phase::Closed));
    expect(&rig.received(TRADER), &["11=stop|150=C|39=C|151=0"]);
    expect(&rig.ask(TRADER, &buy("late", 5, 90)), &["150=8|103=2"]);
}

#[test]
fn a_drop_copy_sees_its_members_orders_and_enters_none() {
    let mut rig = start();
    rig.apply(limit(OWN_ETI, Sell, 5, 100));
    rig.apply(limit(OTHER, Sell, 5, 101));
    let own = rig.ask(TRADER, &buy("a", 10, 101));
    let copies = rig.received(COPY);
    let fills = ["150=F|20022=101", "150=F|20022=103|39=2", "150=F|20022=101|39=2"];
    expect(&copies, &[&["150=0|20022=103|54=2", "150=0|20022=101|11=a"], &fills[..]].concat());
    assert_eq!(own[1].get(17), copies[2].get(17));
    expect(&rig.ask(COPY, &buy("b", 1, 99)), &["35=j|380=3"]);
}

#[test]
fn a_cross_can_be_announced() {
    let mut rig = Rig::new(Profile::Xetra13);
    expect(&rig.ask(TRADER, "35=U1|11=x|55=TEST|38=100"), &["35=U2|11=x|103="]);
    expect(&rig.ask(TRADER, "35=U1|11=y|55=TEST|38=0"), &["35=U2|11=y|103=13"]);
}

#[test]
fn messages_over_the_rate_are_refused_and_a_flood_is_ended() {
    let mut rig = start();
    rig.throttle = Throttle::new(Some(1));
    let store = rig.stored();
    rig.restart(store);
    rig.log_on(TRADER);
    (0..=Throttle::REFUSALS_MAX + 1).for_each(|id| rig.send(TRADER, &buy(&id.to_string(), 1, 99)));
    let answers = rig.received(TRADER);
    expect(&answers[500..], &["11=501|150=8|103=3", "35=5|58=the member is over its message rate"]);
    assert_eq!(rig.engine.live_orders(), 1);
}
