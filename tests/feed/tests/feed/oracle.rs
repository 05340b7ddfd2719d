//! What the rules let the market see, worked out plainly from the engine's own book.

use uncross_core::{Engine, InstrumentId, OrderView, Phase, Price, Side};
use uncross_feed::{Level, Listener, Order, PublicMarket, Shown, State};

type Row = (Option<Price>, u64, u32);
type Best = (Option<Price>, u64);
type Surplus = Option<(Side, u64)>;

#[derive(Debug, Default, PartialEq)]
struct Sight {
    orders: [Vec<(Option<Price>, u64, u64)>; 2],
    levels: [Vec<Row>; 2],
    indicative: Option<(Price, u64, Surplus)>,
    best: Option<[Option<Best>; 2]>,
    at_close: Option<[Row; 2]>,
}

fn levels(orders: &[OrderView]) -> Vec<Row> {
    let levels = orders.chunk_by(|one, other| one.terms.limit == other.terms.limit);
    levels.map(|level| sum(level[0].terms.limit, level.iter())).collect()
}

fn sum<'a>(limit: Option<Price>, orders: impl Iterator<Item = &'a OrderView>) -> Row {
    orders.fold((limit, 0, 0), |(_, quantity, count), it| (limit, quantity + it.shown, count + 1))
}

fn allowed(engine: &Engine, id: InstrumentId) -> Sight {
    let (status, mut sight) = (engine.status(id).unwrap(), Sight::default());
    let visible = Side::BOTH.map(|side| {
        Vec::from_iter(engine.book(id, side).into_iter().filter(|order| order.shown > 0))
    });
    match (status.phase, engine.indicative(id)) {
        (Phase::Continuous, _) => {
            let row = |it: &OrderView| (it.terms.limit, it.priority_ns, it.shown);
            sight.orders = visible.each_ref().map(|side| side.iter().map(row).collect());
            sight.levels = visible.each_ref().map(|side| levels(side));
        }
        (Phase::TradeAtClose, _) => {
            let close = status.closing_price;
            let takes_part = |it: &&OrderView| {
                let (limit, buys) = (it.terms.limit, it.order.side == Side::Buy);
                let allows = limit.is_none() || if buys { limit >= close } else { limit <= close };
                it.terms.trade_at_close && allows
            };
            sight.at_close = Some(visible.map(|side| sum(close, side.iter().filter(takes_part))));
        }
        (Phase::Ipo, _) => {}
        (_, Some(price)) => sight.indicative = Some((price.price, price.volume, price.surplus)),
        (phase, None) if phase.is_call() => {
            sight.best = Some(visible.map(|side| levels(&side).first().map(|it| (it.0, it.1))));
        }
        _ => {}
    }
    sight
}

fn seen(shown: Shown, sides: [(Vec<Order>, Vec<Level>); 2]) -> Sight {
    let (row, mut sight) = (|it: &Level| (it.limit, it.quantity, it.orders), Sight::default());
    let order = |it: &Order| (it.limit, it.priority_ns, it.quantity);
    sight.orders = sides.each_ref().map(|side| side.0.iter().map(order).collect());
    sight.levels = sides.each_ref().map(|side| side.1.iter().map(row).collect());
    match shown {
        Shown::Indicative(it) => sight.indicative = Some((it.price, it.volume, it.surplus)),
        Shown::Best(best) => sight.best = Some(best.map(|it| it.map(|it| (it.limit, it.quantity)))),
        Shown::AtClose(sides) => sight.at_close = Some(sides.each_ref().map(row)),
        _ => {}
    }
    sight
}

/// Asserts that each book that the listener has is the engine's, and says whether it has them all.
#[track_caller]
pub(crate) fn check(listener: &Listener, engine: &Engine, single_orders: bool) -> bool {
    for (id, instrument) in engine.instruments() {
        let Some(book) = listener.book(instrument.security_id) else { return false };
        let (status, mut allowed) = (engine.status(id).unwrap(), allowed(engine, id));
        if !single_orders {
            allowed.orders = Default::default();
        }
        let sides = Side::BOTH.map(|it| (book.orders(it).collect(), book.levels(it).collect()));
        assert_eq!(book.state(), State::from(status.phase));
        assert_eq!(seen(book.shown(), sides), allowed, "in {}", status.phase);
        assert_eq!(book.statistics().close, status.closing_price);
        let offering = matches!(status.phase, Phase::Ipo | Phase::Privatisation);
        assert_eq!(book.offer_range(), instrument.offer_range.filter(|_| offering));
    }
    true
}

/// The same for a public view.
#[track_caller]
pub(crate) fn check_view(market: &PublicMarket, engine: &Engine) {
    for (id, _) in engine.instruments() {
        let view = market.view(id).unwrap();
        let sides = Side::BOTH.map(|it| (view.orders(it).collect(), view.levels(it).collect()));
        assert_eq!(seen(view.shown(), sides), allowed(engine, id), "in {}", view.phase());
    }
}
