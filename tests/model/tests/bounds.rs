//! However much one command sets off, it comes in bounded slices and on a small stack.

use uncross_core::{
    Action, CancelReason, Capacity, Command, Condition, Distance, Engine, Event, Instrument,
    InstrumentId, Member, MemberId, NewOrder, OrderKind, Phase, Price, Profile, Reject,
    Restriction, SelfMatch, SelfMatchAction, Session, SessionId, Side, Terms, TickTable,
    TradingDay,
};

/// Recursion through any of these tests would need megabytes.
const STACK_BYTES: usize = 128 * 1024;
const ID: InstrumentId = InstrumentId(0);
const MANY: u32 = 50_000;
const REFERENCE: u32 = 2_000_000;

fn price(units: u32) -> Price {
    Price::whole(units as i32)
}

fn terms(quantity: u32, limit: Option<u32>, kind: OrderKind) -> Terms {
    let mut terms = Terms::new(quantity.into(), limit.map(price));
    terms.kind = kind;
    terms
}

fn plain(quantity: u32, limit: Option<u32>) -> Terms {
    terms(quantity, limit, OrderKind::Plain)
}

fn order(side: Side, terms: Terms) -> Command {
    Command::Enter(NewOrder::new(SessionId(0).into(), ID, side, terms))
}

/// What one command did.
#[derive(Debug, Default, PartialEq)]
struct Tally {
    trades: u32,
    triggered: u32,
    stops_moved: u32,
    cancelled: u32,
}

struct Market(Engine);

impl Market {
    fn new(profile: Profile, phase: Phase, orders: u32, special_orders: u32) -> Market {
        Market::with(profile, phase, (orders, special_orders), |_| {})
    }

    fn with(profile: Profile, phase: Phase, room: (u32, u32), set: fn(&mut Instrument)) -> Market {
        let mut capacity = Capacity::new(room.0 + 2, 1, 1);
        capacity.special_orders = room.1 + 2;
        let mut market = Market(Engine::new(capacity, 0).unwrap());
        let ticks = TickTable::fixed(price(1)).unwrap();
        let mut instrument = Instrument::new(1, profile, ticks, price(REFERENCE));
        set(&mut instrument);
        let mut member = Member::default();
        member.exchange = true;
        let [today, tomorrow] = [1, 2].map(|day| jiff::civil::date(2027, 3, day));
        market.prepare(&Command::DefineMember(MemberId(0), member));
        market.prepare(&Command::DefineSession(SessionId(0), Session::new(MemberId(0), 1)));
        market.prepare(&Command::DefineInstrument(ID, Box::new(instrument)));
        market.prepare(&Command::StartDay(ID, TradingDay::new(today, tomorrow, 0, 0)));
        market.prepare(&Command::Schedule(ID, phase));
        market
    }

    fn prepare(&mut self, command: &Command) {
        let mut check = |event| assert!(!matches!(event, Event::Rejected(_)), "{event:?}");
        self.0.apply(0, command, &mut check);
    }

    fn enter(&mut self, side: Side, count: u32, terms: impl Fn(u32) -> Terms) {
        (0..count).for_each(|n| self.prepare(&order(side, terms(n))));
    }

    /// Applies a command slice by slice, on a small stack.
    fn measure(&mut self, command: Command) -> Tally {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        std::thread::scope(|scope| {
            thread.spawn_scoped(scope, || self.in_slices(&command)).unwrap().join().unwrap()
        })
    }

    fn in_slices(&mut self, command: &Command) -> Tally {
        let (mut tally, mut slice) = (Tally::default(), Vec::new());
        let mut finished = self.0.begin(0, command, &mut slice);
        loop {
            assert!(slice.len() <= Engine::SLICE_EVENTS_MAX, "a slice of {}", slice.len());
            for event in slice.drain(..) {
                match event {
                    Event::Trade(_) => tally.trades += 1,
                    Event::Triggered(_) => tally.triggered += 1,
                    Event::StopMoved(..) => tally.stops_moved += 1,
                    Event::Cancelled(_) => tally.cancelled += 1,
                    Event::Rejected(reason) => panic!("{reason}"),
                    _ => {}
                }
            }
            if finished {
                return tally;
            }
            finished = self.0.resume(&mut slice);
        }
    }
}

fn trades(trades: u32) -> Tally {
    Tally { trades, ..Tally::default() }
}

fn cancellations(cancelled: u32) -> Tally {
    Tally { cancelled, ..Tally::default() }
}

#[test]
fn a_sweep_of_a_million_orders() {
    const ORDERS: u32 = 1_000_000;
    let mut market = Market::new(Profile::BseMain, Phase::Continuous, ORDERS, 0);
    market.enter(Side::Sell, ORDERS, |n| plain(1, Some(REFERENCE + n / 4)));
    assert_eq!(market.measure(order(Side::Buy, plain(ORDERS, None))), trades(ORDERS));
    assert_eq!(market.0.live_orders(), 0);
}

#[test]
fn a_cascade_in_which_each_stop_triggers_the_next() {
    let mut market = Market::new(Profile::BseMain, Phase::Continuous, 2 * MANY, MANY);
    market.enter(Side::Sell, MANY + 1, |n| plain(1, Some(REFERENCE + n)));
    market
        .enter(Side::Buy, MANY, |n| terms(1, None, OrderKind::Stop { stop: price(REFERENCE + n) }));
    let tally = market.measure(order(Side::Buy, plain(1, None)));
    assert_eq!(tally, Tally { triggered: MANY, ..trades(MANY + 1) });
    assert_eq!(market.0.status(ID).unwrap().reference, price(REFERENCE + MANY));
}

#[test]
fn one_trade_that_triggers_many_stops_and_moves_many_more() {
    let mut market = Market::new(Profile::BseMain, Phase::Continuous, 2 * MANY, 2 * MANY);
    let trailing =
        OrderKind::TrailingStop { stop: None, distance: Some(Distance::Absolute(price(9))) };
    market.enter(Side::Sell, MANY, |_| terms(1, None, trailing));
    market
        .enter(Side::Buy, MANY, |_| terms(1, Some(1), OrderKind::Stop { stop: price(REFERENCE) }));
    market.enter(Side::Sell, 1, |_| plain(1, Some(REFERENCE + 1)));
    let tally = market.measure(order(Side::Buy, plain(1, None)));
    assert_eq!(tally, Tally { triggered: MANY, stops_moved: MANY, ..trades(1) });
}

#[test]
fn an_iceberg_with_a_tiny_peak() {
    const TOTAL: u32 = 1_000_000;
    let mut market = Market::new(Profile::Xetra13, Phase::Continuous, 1, 1);
    let kind = OrderKind::Iceberg { peak: 1, peak_range: None };
    market.enter(Side::Sell, 1, |_| terms(TOTAL, Some(REFERENCE), kind));
    let mut all = plain(TOTAL, None);
    all.condition = Some(Condition::Fok);
    assert_eq!(market.measure(order(Side::Buy, all)), trades(TOTAL));

    let mut events = Vec::new();
    market.0.apply(0, &order(Side::Sell, terms(10_000_001, Some(REFERENCE), kind)), &mut events);
    assert_eq!(events, [Event::Rejected(Reject::TooManyPeaks)]);
}

#[test]
fn self_match_prevention_that_clears_a_side() {
    let mut market = Market::new(Profile::Beam, Phase::Continuous, MANY, 0);
    market.enter(Side::Sell, MANY, |n| plain(1, Some(REFERENCE + n % 7)));
    let mut own = plain(1, None);
    own.self_match = Some(SelfMatch { action: SelfMatchAction::CancelResting, group: None });
    assert_eq!(market.measure(order(Side::Buy, own)), cancellations(MANY));
}

#[test]
fn an_auction_of_many_restricted_orders() {
    let mut market = Market::new(Profile::BseMtf, Phase::Continuous, 2 * MANY, 2 * MANY);
    for (side, lowest) in [(Side::Buy, REFERENCE), (Side::Sell, REFERENCE - 999)] {
        market.enter(side, MANY, |n| {
            let mut terms = plain(1, Some(lowest + n % 1000));
            terms.only = Some(Restriction::Closing);
            terms
        });
    }
    assert_eq!(market.measure(Command::Schedule(ID, Phase::ClosingAuction)), trades(0));
    assert_eq!(market.measure(Command::Schedule(ID, Phase::PostTrading)), trades(MANY));
}

#[test]
fn an_ipo_allotted_by_largest_remainder() {
    let mut market = Market::with(Profile::Beam, Phase::Ipo, (MANY, 0), |instrument| {
        instrument.offer_range = Some((price(REFERENCE), price(REFERENCE)));
        instrument.largest_remainder = true;
    });
    market.enter(Side::Buy, MANY, |n| plain(2 + n % 3, Some(REFERENCE)));
    market.enter(Side::Sell, 1, |_| plain(2 * MANY, Some(REFERENCE)));
    assert_eq!(market.measure(Command::Schedule(ID, Phase::PostTrading)), trades(MANY));
}

#[test]
fn as_many_midpoint_orders_as_a_side_holds() {
    const MOST: u32 = 4096;
    let midpoint = |quantity| terms(quantity, None, OrderKind::Midpoint { quantity_min: 0 });
    let mut market = Market::new(Profile::Xetra13, Phase::Continuous, MOST + 9, MOST + 9);
    market.enter(Side::Sell, MOST, |_| midpoint(1));
    let mut events = Vec::new();
    market.0.apply(0, &order(Side::Sell, midpoint(1)), &mut events);
    assert_eq!(events, [Event::Rejected(Reject::Full)]);

    market.enter(Side::Buy, 1, |_| plain(1, Some(REFERENCE - 1)));
    market.enter(Side::Sell, 1, |_| plain(1, Some(REFERENCE + 1)));
    assert_eq!(market.measure(order(Side::Buy, midpoint(MOST))), trades(MOST));
}

#[test]
fn full_sides_of_midpoint_orders_that_their_minimums_keep_apart() {
    let all_or_none = |quantity: u32| {
        terms(quantity, None, OrderKind::Midpoint { quantity_min: quantity.into() })
    };
    let mut market = Market::new(Profile::Xetra13, Phase::Continuous, 9000, 9000);
    // No sum of sells is odd, and every buy is larger than any sell.
    market.enter(Side::Sell, 4096, |n| all_or_none(2 * n + 2));
    market.enter(Side::Buy, 4096, |n| all_or_none(2 * n + 10_001));
    market.enter(Side::Buy, 1, |_| plain(1, Some(REFERENCE - 1)));

    assert_eq!(market.measure(order(Side::Sell, plain(1, Some(REFERENCE + 1)))), trades(0));

    let mut fitting = all_or_none(10_001);
    fitting.condition = Some(Condition::Fok);
    assert_eq!(market.measure(order(Side::Sell, fitting)), trades(1));
}

#[test]
fn every_way_to_delete_all_orders() {
    let ways = [
        (Command::EndSession(SessionId(0)), CancelReason::SessionEnded),
        (Command::Restart { orders_max: 9, special_orders_max: 9 }, CancelReason::Restart),
        (Command::Supervise(Box::new(Action::Halt.into())), CancelReason::TradingStopped),
        (Command::Schedule(ID, Phase::Closed), CancelReason::Expired),
    ];
    for (command, reason) in ways {
        let mut market = Market::new(Profile::BseMain, Phase::Continuous, MANY, 0);
        market.enter(Side::Buy, MANY, |n| {
            let mut terms = plain(1, Some(1 + n * 31));
            terms.persistent = false;
            terms
        });
        assert_eq!(market.measure(command), cancellations(MANY), "{reason:?}");
    }
}
