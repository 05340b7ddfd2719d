//! What the core shows between commands, held against the model.

use uncross_core::{Engine, InstrumentId, Phase, SessionId, Side};

use crate::event::OrderView;
use crate::model::{Model, Order};
use crate::trial::{Checked, same, same_list};

pub(crate) fn compare(engine: &Engine, model: &Model) -> Checked {
    same_orders("orders()", engine.orders(), &model.orders)?;
    same("live_orders()", engine.live_orders(), model.orders.len())?;
    let special = model.orders.iter().filter(|order| order.is_special()).count();
    same("live_special_orders()", engine.live_special_orders(), special)?;
    for order in &model.orders {
        let found = engine.order(order.id).map(|view| view.order.id);
        same("order()", found, Some(order.id))?;
        if let Some(code) = order.client_order_id {
            let found = engine.find(order.session, order.instrument, code);
            same("find()", found.map(|view| view.order.id), Some(order.id))?;
        }
    }
    for session in (0..model.sessions.len() as u32).map(SessionId) {
        compare_session(engine, model, session)?;
    }
    model.instruments().into_iter().try_for_each(|id| compare_instrument(engine, model, id))
}

fn same_orders(check: &'static str, found: Vec<uncross_core::OrderView>, own: &[Order]) -> Checked {
    let found: Vec<OrderView> = found.into_iter().map(Into::into).collect();
    same_list(check, &found, &own.iter().map(Model::view).collect::<Vec<_>>())
}

fn compare_session(engine: &Engine, model: &Model, session: SessionId) -> Checked {
    let own = model.orders.iter().filter(|order| order.session == session);
    let own: Vec<_> = own.map(|order| order.id).collect();
    let (skipped, rest) = own.split_at(own.len() / 2);
    for (after, expected) in [(None, &own[..]), (skipped.last().copied(), rest)] {
        let found: Vec<_> = engine.session_orders(session, after).map(|v| v.order.id).collect();
        same_list("session_orders()", &found, expected)?;
    }
    Ok(())
}

fn compare_instrument(engine: &Engine, model: &Model, id: InstrumentId) -> Checked {
    let market = model.market(id);
    same("status()", engine.status(id).map(Into::into), Some(market.status()))?;
    for side in Side::BOTH {
        let book = model.book(id, side);
        same_orders("book()", engine.book(id, side), &book)?;
        same("best()", engine.best(id, side), model.best_visible(id, side))?;
        for level in book.chunk_by(|one, other| one.terms.limit == other.terms.limit) {
            let Some(price) = level[0].terms.limit else { continue };
            let shown = level.iter().map(Order::shown).sum();
            same("depth_at()", (price, engine.depth_at(id, side, price)), (price, shown))?;
        }
    }
    if market.phase.is_call() && market.phase != Phase::Ipo {
        same("indicative()", engine.indicative(id).map(Into::into), model.auction_price(id))?;
        for row in engine.auction_table(id) {
            let expected = model.demand_and_supply(id, row.price);
            same("auction_table()", (row.price, (row.demand, row.supply)), (row.price, expected))?;
        }
    }
    Ok(())
}
