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
    match rng.u8(..24) {
        16 | 17 => in_words(rng, &mut terms),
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

/// Adds terms that have no field.
fn in_words(rng: &mut Rng, terms: &mut Terms) {
    use {OrderKind::*, Restriction::*, SelfMatchAction::*};
    let (stop, source) = (price(rng), pick(rng, &[1, 2, i64::MAX as u64]));
    let direction = pick(rng, &[uncross_core::Direction::Above, uncross_core::Direction::Below]);
    let kinds = [
        Plain,
        Plain,
        MarketToLimit,
        AcceptSurplus,
        Midpoint { quantity_min: rng.u64(..3) },
        StrikeMatch { strike: stop },
        OneCancelsOther { stop, stop_limit: Some(price(rng)) },
        OnEvent { source, direction, level: stop },
        TrailingStop { stop: Some(stop), distance: None },
        VolumeDiscovery { peak: 1, peak_range: None, second_limit: stop, cancel_on_auction: true },
    ];
    terms.kind = pick(rng, &kinds);
    terms.limit.take_if(|_| matches!(terms.kind, MarketToLimit | TrailingStop { .. }));
    terms.validity = pick(rng, &[Validity::Day, Validity::Day, Validity::Gtc]);
    let (action, group) = (pick(rng, &[CancelIncoming, CancelResting, CancelBoth]), rng.bool());
    let [condition, only, self_match, cross] = [(); 4].map(|()| rng.u8(..4) == 0);
    terms.condition = condition.then(|| pick(rng, &[Condition::Top, Condition::TopPlus]));
    terms.only = only.then(|| pick(rng, &[MainPhase, MainPhaseAuctions, EndOfDay]));
    terms.self_match = self_match.then_some(SelfMatch { action, group: group.then_some(1) });
    terms.cross = cross;
}

#[test]
fn words_are_as_the_manual_has_them() {
    let (direction, level) = (uncross_core::Direction::Below, Price::whole(95));
    let mut terms =
        of_kind(limit(5, 99), OrderKind::OnEvent { source: 2_504_978, direction, level });
    terms.self_match = Some(SelfMatch { action: SelfMatchAction::CancelBoth, group: None });
    let mut it = new(1, Side::Buy, terms);
    assert_eq!([it.free_text1.get(), it.free_text2.get()], [&b"~BLW:2504978"[..], b",SMB"]);
    assert_eq!(it.stop_px.price(), Some(level));
    (it.free_text1, it.free_text2) = (Text::new("~smb  blw:25"), Text::new("04978   "));
    assert_eq!(it.fields().decode(), Ok((Side::Buy, terms)));
}

#[test]
fn terms_come_back_from_a_message_unchanged() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..50_000 {
        let (side, terms) = (pick(&mut rng, &Side::BOTH), random(&mut rng));
        assert_eq!(new(1, side, terms).fields().decode(), Ok((side, terms)));
        let kept = with(terms, |it| it.trade_at_close = false);
        assert_eq!(replace(1, 2, side, terms).fields().decode(), Ok((side, kept)));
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
