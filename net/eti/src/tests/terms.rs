//! Terms as fields, and back.

use fastrand::Rng;
use jiff::civil::date;
use uncross_core::{
    Code, Condition, Distance, Percent, Restriction, SelfMatch, SelfMatchAction, TradingCapacity,
    Validity,
};

use super::*;

pub(super) fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn price(rng: &mut Rng) -> Price {
    Price::whole(rng.i32(93..=107))
}

/// Terms that ETI can carry. The market may well refuse them.
pub(super) fn random(rng: &mut Rng) -> Terms {
    let mut terms = Terms::new(rng.u64(1..=60), Some(price(rng)));
    let (stop, peak) = (price(rng), rng.u64(1..=10));
    let peak_range = pick(rng, &[None, None, Some((1, 5))]);
    let distances = [Distance::Absolute(Price::whole(3)), Distance::Relative(Percent::whole(4))];
    match rng.u8(..20) {
        0 => terms.limit = None,
        1 | 2 => terms.kind = OrderKind::Iceberg { peak, peak_range },
        3 => terms.kind = OrderKind::Hidden,
        4 => terms.kind = OrderKind::Stop { stop },
        5 => (terms.limit, terms.kind) = (None, OrderKind::Stop { stop }),
        6 => terms.kind = OrderKind::OneCancelsOther { stop, stop_limit: None },
        7 => {
            let (stop, distance) = (rng.bool().then_some(stop), Some(pick(rng, &distances)));
            (terms.limit, terms.kind) = (None, OrderKind::TrailingStop { stop, distance });
        }
        8 => {
            let (second_limit, cancel_on_auction) = (stop, rng.bool());
            terms.kind =
                OrderKind::VolumeDiscovery { peak, peak_range, second_limit, cancel_on_auction };
        }
        9 | 10 => {
            terms.condition = Some(pick(rng, &[Condition::Ioc, Condition::Fok, Condition::Boc]))
        }
        11 => terms.validity = pick(rng, &[Validity::Gtc, Validity::Gtd(date(2026, 2, 28))]),
        12 => terms.only = Some(pick(rng, &[Restriction::Closing, Restriction::Auctions])),
        13 => terms.trade_at_close = true,
        14 | 15 => {
            let action = SelfMatchAction::CancelIncoming;
            terms.self_match = Some(SelfMatch { action, group: Some(1) });
        }
        _ => {}
    }
    (terms.lean, terms.persistent) = (rng.bool(), rng.bool());
    let parties = &mut terms.parties;
    parties.capacity = pick(rng, &[TradingCapacity::Principal, TradingCapacity::Agent]);
    [parties.client, parties.decision_maker, parties.executor] = [1, 2, 3].map(Code::new);
    [parties.decided_by_algorithm, parties.executed_by_algorithm] = [rng.bool(), rng.bool()];
    [parties.direct_access, parties.liquidity_provision] = [rng.bool(), rng.bool()];
    terms
}

#[test]
fn terms_come_back_from_a_message_unchanged() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..2000 {
        let (side, terms) = (pick(&mut rng, &Side::BOTH), random(&mut rng));
        assert_eq!(new(1, side, terms).fields().decode(), Ok((side, terms)));
    }
}

#[test]
fn numbers_have_the_wire_s_scales() {
    let distance = Some(Distance::Relative(Percent::from_raw(250_000_000)));
    let kind = OrderKind::TrailingStop { stop: Some(Price::from_raw(1_234_000_000)), distance };
    let mut terms = of_kind(Terms::new(100, None), kind);
    terms.validity = Validity::Gtd(date(2026, 12, 31));
    let it = new(1, Side::Buy, terms);
    let numbers = [it.order_qty, it.stop_px, it.peg_offset_value_pct].map(|it| it.get().unwrap());
    assert_eq!(numbers, [1_000_000, 1_234_000_000, 25_000]);
    assert_eq!(it.expire_date.get(), Some(20_261_231));
}
