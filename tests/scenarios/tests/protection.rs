//! A member's limits and its kill switch, which a scenario cannot set.

use uncross_core::Side::{Buy, Sell};
use uncross_core::*;

const SHARE: InstrumentId = InstrumentId(0);
const BOND: InstrumentId = InstrumentId(1);
const LIMITED: MemberId = MemberId(0);
/// Sessions 0 and 1 are the limited member's.
const OTHER: u32 = 2;

/// A share and a bond at 100, in continuous trading. A lot of the bond has a principal of 1,000.
struct Venue(Engine);

impl Venue {
    fn new() -> Venue {
        let mut venue = Venue(Engine::new(Capacity::new(64, 2, 3), 0).unwrap());
        for member in 0..2 {
            venue.apply(Command::DefineMember(MemberId(member), Member::default()));
        }
        for id in 0..3 {
            venue.apply(Command::DefineSession(SessionId(id), Session::new(MemberId(id / 2), id)));
        }
        let dates = ["2027-01-11", "2027-01-12"].map(|date| date.parse().unwrap());
        for id in [SHARE, BOND] {
            let ticks = TickTable::fixed(Price::whole(1)).unwrap();
            let mut instrument =
                Instrument::new(u64::from(id.0) + 1, Profile::BseMain, ticks, Price::whole(100));
            instrument.market_makers.push(LIMITED);
            if id == BOND {
                instrument.kind = InstrumentKind::Bond;
                instrument.principal = Some(Price::whole(1000));
            }
            venue.apply(Command::DefineInstrument(id, instrument.into()));
            venue.apply(Command::StartDay(id, TradingDay::new(dates[0], dates[1], 0, 0)));
            assert_eq!(venue.refusal(Command::Schedule(id, Phase::Continuous)), None);
        }
        venue
    }

    fn limit(mut self, set: impl Fn(&mut OrderLimits)) -> Venue {
        let mut member = Member::default();
        set(&mut member.limits);
        self.apply(Command::DefineMember(LIMITED, member));
        self
    }

    fn apply(&mut self, command: Command) -> Vec<Event> {
        let mut events = Vec::new();
        self.0.apply(1, &command, &mut events);
        events
    }

    fn refusal(&mut self, command: Command) -> Option<Reject> {
        match self.apply(command)[..] {
            [Event::Rejected(reject)] => Some(reject),
            _ => None,
        }
    }

    fn change_first(&mut self, terms: Terms) -> Option<Reject> {
        let order = OrderRef::Order(self.0.orders()[0].order.id);
        self.refusal(Command::Modify(ModifyOrder::new(
            SessionId(0).into(),
            SHARE,
            order,
            Buy,
            terms,
        )))
    }
}

fn at(quantity: u64, price: i32) -> Terms {
    Terms::new(quantity, Some(Price::whole(price)))
}

fn order(session: u32, instrument: InstrumentId, side: Side, terms: Terms) -> Command {
    Command::Enter(NewOrder::new(SessionId(session).into(), instrument, side, terms))
}

fn quote(bid: u64, ask: u64) -> Command {
    let sides = [(Price::whole(90), bid), (Price::whole(110), ask)];
    Command::Quote(Quote::new(SessionId(1).into(), SHARE, Some(sides)))
}

fn supervise(action: Action) -> Command {
    Command::Supervise(Box::new(action.into()))
}

/// PRO-1
#[test]
fn no_order_change_or_quote_is_larger_than_its_members_limit() {
    let (mut venue, over) =
        (Venue::new().limit(|it| it.quantity = Some(50)), Some(Reject::OverQuantityLimit));
    assert_eq!(venue.refusal(order(0, SHARE, Buy, at(50, 80))), None);
    assert_eq!(venue.refusal(order(1, SHARE, Buy, at(51, 80))), over);
    assert_eq!(venue.refusal(order(0, SHARE, Sell, Terms::new(51, None))), over);
    assert_eq!(venue.change_first(at(51, 80)), over);
    assert_eq!([quote(50, 51), quote(50, 50)].map(|it| venue.refusal(it)), [over, None]);
    assert_eq!(venue.refusal(order(OTHER, SHARE, Buy, at(51, 80))), None);
}

/// PRO-2
#[test]
fn an_order_is_valued_at_the_highest_price_that_bears_on_it() {
    let limited = || Venue::new().limit(|it| it.value = Some(Price::whole(10_000)));
    let stop = |quantity| {
        let mut terms = Terms::new(quantity, None);
        terms.kind = OrderKind::Stop { stop: Price::whole(200) };
        terms
    };
    let largest = [
        (SHARE, Buy, at(200, 50)),
        (SHARE, Sell, at(50, 200)),
        (SHARE, Sell, at(100, 1)),
        (SHARE, Buy, Terms::new(100, None)),
        (SHARE, Buy, stop(50)),
        (BOND, Buy, at(20, 50)),
        (BOND, Sell, Terms::new(10, None)),
    ];
    for (instrument, side, mut terms) in largest {
        assert_eq!(limited().refusal(order(0, instrument, side, terms)), None, "{terms:?}");
        terms.quantity += 1;
        let refusal = limited().refusal(order(0, instrument, side, terms));
        assert_eq!(refusal, Some(Reject::OverValueLimit), "{terms:?}");
    }
    let mut venue = limited();
    venue.apply(order(0, SHARE, Buy, at(200, 50)));
    assert_eq!(venue.change_first(at(200, 51)), Some(Reject::OverValueLimit));
    assert_eq!(venue.refusal(quote(91, 91)), Some(Reject::OverValueLimit));
}

/// PRO-3
#[test]
fn open_orders_count_over_sessions_instruments_and_partitions() {
    let (mut venue, over) = (Venue::new(), Some(Reject::OverOpenOrdersLimit));
    venue.apply(order(0, SHARE, Buy, at(1, 80)));
    venue = venue.limit(|it| it.open_orders = Some(3));
    let bond = || order(1, BOND, Buy, at(1, 99));
    assert_eq!(
        [bond(), quote(1, 1), bond(), bond()].map(|it| venue.refusal(it)),
        [None, over, None, over]
    );
    let mut ioc = at(1, 80);
    ioc.condition = Some(Condition::Ioc);
    assert_eq!(venue.refusal(order(0, SHARE, Buy, ioc)), None);
    assert_eq!(venue.change_first(at(2, 81)), None);

    venue.apply(order(OTHER, BOND, Sell, at(2, 99)));
    assert_eq!(venue.0.member_status(LIMITED).unwrap().open_orders, 1);
    venue.apply(Command::OrdersElsewhere(LIMITED, 2));
    assert_eq!(venue.refusal(bond()), over);
    venue.apply(Command::OrdersElsewhere(LIMITED, 0));
    assert_eq!([quote(1, 1), quote(2, 2), bond()].map(|it| venue.refusal(it)), [None, None, over]);
}

/// PRO-4
#[test]
fn a_stopped_member_loses_its_orders_and_enters_none_until_it_is_released() {
    let mut venue = Venue::new();
    let own = [order(0, BOND, Buy, at(1, 80)), quote(1, 1)];
    own.iter().for_each(|command| drop(venue.apply(command.clone())));
    venue.apply(order(OTHER, SHARE, Buy, at(1, 80)));
    let events = venue.apply(supervise(Action::StopMember(LIMITED)));
    let stopped = |event: &&Event| matches!(event, Event::Cancelled(it) if it.reason == CancelReason::MemberStopped);
    assert_eq!((events.iter().filter(stopped).count(), venue.0.live_orders()), (3, 1));

    venue = venue.limit(|it| it.quantity = Some(9));
    let trade = |session, other| {
        let origin = SessionId(session).into();
        Command::EnterOtc(OtcTrade::new(origin, SHARE, Buy, MemberId(other), Price::whole(99), 1))
    };
    let barred = [&own[..], &[trade(0, 1), trade(OTHER, 0)]].concat();
    for command in &barred {
        assert_eq!(venue.refusal(command.clone()), Some(Reject::MemberStopped));
    }
    venue.apply(supervise(Action::ReleaseMember(LIMITED)));
    barred.into_iter().for_each(|command| assert_eq!(venue.refusal(command), None));
}
