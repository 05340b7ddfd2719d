//! An order's terms as FIX fields, in both directions.

use uncross_core::{
    Code, Condition, Direction, Distance, OrderKind, Parties, Percent, Price, Restriction,
    SelfMatch, SelfMatchAction, Side, Terms, TradingCapacity, Validity,
};

use super::fields::{Cause, Fields, Refusal, code};
use crate::{Body, tag, value};

pub(super) const SIDES: &[(&str, Side)] = &[("1", Side::Buy), ("2", Side::Sell)];
const DIRECTIONS: &[(&str, Direction)] = &[("U", Direction::Above), ("D", Direction::Below)];
const IMMEDIATE: &[(&str, Condition)] = &[("3", Condition::Ioc), ("4", Condition::Fok)];
const TOPS: &[(&str, Condition)] = &[("1", Condition::Top), ("2", Condition::TopPlus)];
/// The restrictions that TimeInForce has a value for.
const TIMES: &[(&str, Restriction)] = &[("2", Restriction::Opening), ("7", Restriction::Closing)];
const RESTRICTIONS: &[(&str, Restriction)] = &[
    ("1", Restriction::Opening),
    ("2", Restriction::Intraday),
    ("3", Restriction::Closing),
    ("4", Restriction::Auctions),
    ("5", Restriction::MainPhase),
    ("6", Restriction::MainPhaseAuctions),
    ("7", Restriction::EndOfDay),
];
const SELF_MATCH_ACTIONS: &[(&str, SelfMatchAction)] = &[
    ("1", SelfMatchAction::CancelIncoming),
    ("2", SelfMatchAction::CancelResting),
    ("3", SelfMatchAction::CancelBoth),
];
const CAPACITIES: &[(&str, TradingCapacity)] = &[
    ("A", TradingCapacity::Agent),
    ("P", TradingCapacity::Principal),
    ("R", TradingCapacity::RisklessPrincipal),
];
/// PartyRole of the client, the decision maker and the executor.
const ROLES: [&str; 3] = ["3", "11", "12"];
const BASIS_POINTS_IN_PERCENT: i64 = 100;

const BOOK_OR_CANCEL: &str = "6";
const PERSISTENT: &str = "H";
const MIDPOINT: &str = "M";
const NOT_PERSISTENT: &str = "Q";
const TRAILING: &str = "a";

pub(super) fn read_terms(fields: &mut Fields) -> Result<Terms, Refusal> {
    let instructions: Vec<_> = fields.text(tag::EXEC_INST).unwrap_or("").split(' ').collect();
    let has = |instruction| instructions.contains(&instruction);
    let order_type = fields.text(tag::ORD_TYPE).unwrap_or_default();
    let pegs = usize::from(has(MIDPOINT)) + usize::from(has(TRAILING));
    if pegs != usize::from(order_type == "P") {
        return Err(
            Cause::Other.at(tag::EXEC_INST, "has one of M and a for OrdType P, and no other")
        );
    }
    if has(PERSISTENT) && has(NOT_PERSISTENT) {
        return Err(Cause::Other.at(tag::EXEC_INST, "cannot have both H and Q"));
    }
    let limit = match order_type {
        "2" | "4" => Some(fields.need(tag::PRICE, Fields::price)?),
        _ if has(MIDPOINT) => fields.price(tag::PRICE)?,
        _ => None,
    };
    let mut terms = Terms::new(fields.need(tag::ORDER_QTY, Fields::quantity)?, limit);
    terms.kind = match order_type {
        "3" | "4" => OrderKind::Stop { stop: fields.need(tag::STOP_PX, Fields::price)? },
        "K" => OrderKind::MarketToLimit,
        "P" if has(TRAILING) => read_trail(fields)?,
        "P" => OrderKind::Midpoint { quantity_min: fields.quantity(tag::MIN_QTY)?.unwrap_or(0) },
        _ => read_kind(fields, limit.is_some())?,
    };
    read_time(fields, &mut terms, has(BOOK_OR_CANCEL))?;
    terms.persistent = !has(NOT_PERSISTENT);
    terms.trade_at_close = fields.flag(tag::TRADE_AT_CLOSE);
    terms.cross = fields.flag(tag::CROSS_TRADE);
    if let Some(action) = fields.choice(tag::SELF_MATCH_ACTION, SELF_MATCH_ACTIONS) {
        let group =
            fields.parsed(tag::SELF_MATCH_GROUP, "must fit 32 bits", |it| it.parse().ok())?;
        terms.self_match = Some(SelfMatch { action, group });
    }
    terms.parties = read_parties(fields, TradingCapacity::Principal)?;
    Ok(terms)
}

/// What a limit or market order is beyond that. The fields of a second kind stay unread.
fn read_kind(fields: &mut Fields, has_limit: bool) -> Result<OrderKind, Refusal> {
    let takes_surplus = fields.flag(tag::ACCEPT_SURPLUS);
    let security = |text: &str| text.parse().ok();
    Ok(if takes_surplus {
        OrderKind::AcceptSurplus
    } else if let Some(peak) = fields.quantity(tag::MAX_FLOOR)? {
        if peak == 0 { OrderKind::Hidden } else { read_iceberg(fields, peak)? }
    } else if let Some(strike) = fields.price(tag::STRIKE_MATCH_PX)? {
        OrderKind::StrikeMatch { strike }
    } else if let Some(source) =
        fields.parsed(tag::TRIGGER_SECURITY_ID, "is no number", security)?
    {
        let direction = fields.choice(tag::TRIGGER_DIRECTION, DIRECTIONS);
        let direction =
            direction.ok_or(Cause::Other.at(tag::TRIGGER_DIRECTION, "is needed here"))?;
        OrderKind::OnEvent {
            source,
            direction,
            level: fields.need(tag::TRIGGER_PX, Fields::price)?,
        }
    } else if has_limit && let Some(stop) = fields.price(tag::STOP_PX)? {
        OrderKind::OneCancelsOther { stop, stop_limit: fields.price(tag::STOP_LIMIT_PX)? }
    } else {
        OrderKind::Plain
    })
}

fn read_iceberg(fields: &mut Fields, peak: u64) -> Result<OrderKind, Refusal> {
    let peak_range = match fields.quantity(tag::DISPLAY_LOW_QTY)? {
        Some(least) => Some((least, fields.need(tag::DISPLAY_HIGH_QTY, Fields::quantity)?)),
        None => None,
    };
    let Some(second_limit) = fields.price(tag::VOLUME_DISCOVERY_PX)? else {
        return Ok(OrderKind::Iceberg { peak, peak_range });
    };
    let cancel_on_auction = fields.flag(tag::CANCEL_ON_AUCTION);
    Ok(OrderKind::VolumeDiscovery { peak, peak_range, second_limit, cancel_on_auction })
}

fn read_trail(fields: &mut Fields) -> Result<OrderKind, Refusal> {
    let distance = match fields.price(tag::PEG_OFFSET_VALUE)? {
        Some(offset) if fields.text(tag::PEG_OFFSET_TYPE) == Some("1") => {
            if offset.raw() % BASIS_POINTS_IN_PERCENT != 0 {
                return Err(Cause::Other.at(tag::PEG_OFFSET_VALUE, "has over 6 decimals"));
            }
            Some(Distance::Relative(Percent::from_raw(offset.raw() / BASIS_POINTS_IN_PERCENT)))
        }
        offset => offset.map(Distance::Absolute),
    };
    Ok(OrderKind::TrailingStop { stop: fields.price(tag::STOP_PX)?, distance })
}

/// The condition, the validity and the restriction.
fn read_time(fields: &mut Fields, terms: &mut Terms, book_or_cancel: bool) -> Result<(), Refusal> {
    terms.validity = match fields.text(tag::TIME_IN_FORCE) {
        Some("1") => Validity::Gtc,
        Some("6") => Validity::Gtd(
            fields.need(tag::EXPIRE_DATE, |it, tag| it.parsed(tag, "is no date", value::date))?,
        ),
        _ => Validity::Day,
    };
    let immediate = fields.choice(tag::TIME_IN_FORCE, IMMEDIATE);
    if book_or_cancel && immediate.is_some() {
        return Err(Cause::Other.at(tag::EXEC_INST, "6 does not go with TimeInForce 3 or 4"));
    }
    terms.condition = (immediate.or(book_or_cancel.then_some(Condition::Boc)))
        .or_else(|| fields.choice(tag::TOP_OF_BOOK, TOPS));
    terms.only = (fields.choice(tag::TIME_IN_FORCE, TIMES))
        .or_else(|| fields.choice(tag::TRADING_RESTRICTION, RESTRICTIONS));
    Ok(())
}

/// `own` is what the member's own account means in this kind of request.
pub(super) fn read_parties(fields: &mut Fields, own: TradingCapacity) -> Result<Parties, Refusal> {
    let mut codes = [None; 3];
    let members = [tag::PARTY_ID, tag::PARTY_ID_SOURCE, tag::PARTY_ROLE];
    for mut party in fields.group(tag::NO_PARTY_IDS, &members) {
        let short = |text: &str| text.parse().ok().and_then(Code::new);
        let id = party.parsed(tag::PARTY_ID, "must be a short code, which is a number", short)?;
        let role = party.text(tag::PARTY_ROLE);
        let place = ROLES.iter().position(|known| Some(*known) == role);
        let free = place.filter(|place| codes[*place].is_none());
        codes[free.ok_or(Cause::Other.at(tag::PARTY_ROLE, "names a role twice"))?] = id;
    }
    let mut parties = Parties::default();
    [parties.client, parties.decision_maker, parties.executor] = codes;
    parties.capacity = match fields.choice(tag::ORDER_CAPACITY, CAPACITIES) {
        None | Some(TradingCapacity::Principal) => {
            if fields.flag(tag::LIQUIDITY_PROVIDER_ACCOUNT) {
                TradingCapacity::LiquidityProvider
            } else {
                fields.text(tag::ORDER_RESTRICTIONS).map_or(own, |_| TradingCapacity::MarketMaker)
            }
        }
        Some(capacity) => capacity,
    };
    parties.decided_by_algorithm = fields.flag(tag::DECIDED_BY_ALGORITHM);
    parties.executed_by_algorithm = fields.flag(tag::EXECUTED_BY_ALGORITHM);
    parties.direct_access = fields.flag(tag::DIRECT_ACCESS);
    parties.liquidity_provision = fields.flag(tag::LIQUIDITY_PROVISION);
    Ok(parties)
}

/// Adds the Side, and the fields that give an order these terms. FIX has no `lean` responses.
pub fn with_terms(body: Body, side: Side, terms: &Terms) -> Body {
    let (order_type, peg) = match (terms.kind, terms.limit) {
        (OrderKind::Stop { .. }, None) => ('3', None),
        (OrderKind::Stop { .. }, Some(_)) => ('4', None),
        (OrderKind::MarketToLimit, _) => ('K', None),
        (OrderKind::Midpoint { .. }, _) => ('P', Some(MIDPOINT)),
        (OrderKind::TrailingStop { .. }, _) => ('P', Some(TRAILING)),
        (_, None) => ('1', None),
        (_, Some(_)) => ('2', None),
    };
    let instructions = [
        (terms.condition == Some(Condition::Boc)).then_some(BOOK_OR_CANCEL),
        (!terms.persistent).then_some(NOT_PERSISTENT),
        peg,
    ];
    let body = body
        .with_some(tag::SIDE, code(SIDES, side))
        .with(tag::ORDER_QTY, terms.quantity)
        .with(tag::ORD_TYPE, order_type)
        .with_some(tag::PRICE, terms.limit)
        .with(tag::EXEC_INST, instructions.into_iter().flatten().collect::<Vec<_>>().join(" "))
        .with_flag(tag::TRADE_AT_CLOSE, terms.trade_at_close)
        .with_flag(tag::CROSS_TRADE, terms.cross)
        .with_some(
            tag::SELF_MATCH_ACTION,
            terms.self_match.and_then(|it| code(SELF_MATCH_ACTIONS, it.action)),
        )
        .with_some(tag::SELF_MATCH_GROUP, terms.self_match.and_then(|it| it.group));
    with_parties(with_time(with_kind(body, terms.kind), terms), &terms.parties)
}

fn with_kind(body: Body, kind: OrderKind) -> Body {
    let (peak, range) = kind.peaks().unzip();
    let (least, most) = range.flatten().unzip();
    let body = body
        .with_some(tag::STOP_PX, kind.stop())
        .with_some(tag::MAX_FLOOR, peak)
        .with_some(tag::DISPLAY_LOW_QTY, least)
        .with_some(tag::DISPLAY_HIGH_QTY, most);
    match kind {
        OrderKind::VolumeDiscovery { second_limit, cancel_on_auction, .. } => body
            .with(tag::VOLUME_DISCOVERY_PX, second_limit)
            .with_flag(tag::CANCEL_ON_AUCTION, cancel_on_auction),
        OrderKind::TrailingStop { distance: Some(Distance::Absolute(offset)), .. } => {
            body.with(tag::PEG_OFFSET_VALUE, offset)
        }
        OrderKind::TrailingStop { distance: Some(Distance::Relative(share)), .. } => {
            let points = Price::from_raw(share.raw().saturating_mul(BASIS_POINTS_IN_PERCENT));
            body.with(tag::PEG_OFFSET_VALUE, points).with(tag::PEG_OFFSET_TYPE, 1)
        }
        OrderKind::OneCancelsOther { stop_limit, .. } => {
            body.with_some(tag::STOP_LIMIT_PX, stop_limit)
        }
        OrderKind::OnEvent { source, direction, level } => body
            .with(tag::TRIGGER_SECURITY_ID, source)
            .with_some(tag::TRIGGER_DIRECTION, code(DIRECTIONS, direction))
            .with(tag::TRIGGER_PX, level),
        OrderKind::Hidden => body.with(tag::MAX_FLOOR, 0),
        OrderKind::Midpoint { quantity_min } if quantity_min > 0 => {
            body.with(tag::MIN_QTY, quantity_min)
        }
        OrderKind::StrikeMatch { strike } => body.with(tag::STRIKE_MATCH_PX, strike),
        OrderKind::AcceptSurplus => body.with_flag(tag::ACCEPT_SURPLUS, true),
        _ => body,
    }
}

fn with_time(body: Body, terms: &Terms) -> Body {
    let (validity, last_day) = match terms.validity {
        Validity::Gtc => (Some("1"), None),
        Validity::Gtd(date) => (Some("6"), Some(date.strftime("%Y%m%d"))),
        _ => (None, None),
    };
    let time = terms.condition.and_then(|it| code(IMMEDIATE, it)).or(validity);
    let auction = terms.only.and_then(|it| code(TIMES, it)).filter(|_| time.is_none());
    let restriction =
        terms.only.and_then(|it| code(RESTRICTIONS, it)).filter(|_| auction.is_none());
    body.with(tag::TIME_IN_FORCE, time.or(auction).unwrap_or("0"))
        .with_some(tag::EXPIRE_DATE, last_day.filter(|_| time == validity))
        .with_some(tag::TOP_OF_BOOK, terms.condition.and_then(|it| code(TOPS, it)))
        .with_some(tag::TRADING_RESTRICTION, restriction)
}

fn with_parties(body: Body, parties: &Parties) -> Body {
    let codes = [parties.client, parties.decision_maker, parties.executor];
    let count = codes.iter().flatten().count();
    let mut body = body.with_some(tag::NO_PARTY_IDS, (count > 0).then_some(count));
    for (role, id) in ROLES.into_iter().zip(codes).filter_map(|(role, id)| Some((role, id?))) {
        body = body.with(tag::PARTY_ID, id.get()).with(tag::PARTY_ID_SOURCE, 'D');
        body = body.with(tag::PARTY_ROLE, role);
    }
    let capacity = parties.capacity;
    body.with(tag::ORDER_CAPACITY, code(CAPACITIES, capacity).unwrap_or("P"))
        .with_some(tag::ORDER_RESTRICTIONS, (capacity == TradingCapacity::MarketMaker).then_some(5))
        .with_flag(tag::LIQUIDITY_PROVIDER_ACCOUNT, capacity == TradingCapacity::LiquidityProvider)
        .with_flag(tag::DECIDED_BY_ALGORITHM, parties.decided_by_algorithm)
        .with_flag(tag::EXECUTED_BY_ALGORITHM, parties.executed_by_algorithm)
        .with_flag(tag::DIRECT_ACCESS, parties.direct_access)
        .with_flag(tag::LIQUIDITY_PROVISION, parties.liquidity_provision)
}
