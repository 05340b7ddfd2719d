//! Puts an extreme number into a command.

use jiff::civil::Date;
use uncross_core::{
    Action, Code, Command, Distance, Instrument, InstrumentId, MemberId, OrderId, OrderKind,
    OrderRef, Origin, OtcId, Percent, Price, QUANTITY_MAX, SessionId, Terms, TradeId, Validity,
};

use super::dice::Dice;

/// A number in a command.
enum Field<'a> {
    Id(&'a mut u32),
    Count(&'a mut u64),
    Price(&'a mut Price),
    Percent(&'a mut Percent),
    Date(&'a mut Date),
    Code(&'a mut Option<Code>),
}

pub(super) fn distort(dice: &mut Dice, command: &mut Command) {
    const MAX: i64 = Price::MAX.raw();
    const RAW: [i64; 10] = [i64::MIN, -MAX, -1, 0, 1, 10, MAX, MAX + 1, 2 * MAX, i64::MAX];
    const COUNTS: [u64; 8] =
        [0, 1, 1 << 32, QUANTITY_MAX - 99, QUANTITY_MAX, QUANTITY_MAX + 1, 1 << 63, u64::MAX];
    let mut fields = fields(command);
    let Some(last) = fields.len().checked_sub(1) else { return };
    match fields.swap_remove(dice.within(0..=last as u64) as usize) {
        Field::Id(id) => *id = dice.pick(&[0, 9, 1 << 31, u32::MAX - 1, u32::MAX]),
        Field::Count(count) => *count = dice.pick(&COUNTS),
        Field::Price(price) => *price = Price::from_raw(dice.pick(&RAW)),
        Field::Percent(percent) => *percent = Percent::from_raw(dice.pick(&RAW)),
        Field::Date(date) => *date = dice.pick(&[Date::MIN, Date::ZERO, Date::MAX]),
        Field::Code(code) => *code = Code::new(dice.pick(&[0, u64::MAX - 1])),
    }
}

fn fields(command: &mut Command) -> Vec<Field<'_>> {
    use Field::{Count, Id};
    let (sender, mut fields) = match command {
        Command::Enter(new) => {
            let mut fields = of_terms(&mut new.terms);
            fields.push(Field::Code(&mut new.client_order_id));
            (Some((&mut new.origin, &mut new.instrument)), fields)
        }
        Command::Modify(change) => {
            let mut fields = of_terms(&mut change.terms);
            fields.extend(of_name(&mut change.order));
            (Some((&mut change.origin, &mut change.instrument)), fields)
        }
        Command::Cancel(request) => {
            let fields = of_name(&mut request.order).into_iter().chain([Id(&mut request.owner.0)]);
            (Some((&mut request.origin, &mut request.instrument)), fields.collect())
        }
        Command::Quote(quote) => {
            let sides = quote.sides.iter_mut().flatten();
            let fields = sides.flat_map(|(price, size)| [Field::Price(price), Count(size)]);
            let fields = fields.chain([Id(&mut quote.group)]).collect();
            (Some((&mut quote.origin, &mut quote.instrument)), fields)
        }
        Command::RequestQuote { origin, instrument, quantity, .. } => {
            (Some((origin, instrument)), quantity.iter_mut().map(Count).collect())
        }
        Command::RequestCross { origin, instrument, quantity } => {
            (Some((origin, instrument)), vec![Count(quantity)])
        }
        Command::EnterOtc(trade) => {
            let mut fields = vec![Field::Price(&mut trade.price), Count(&mut trade.quantity)];
            fields.push(Id(&mut trade.counterparty.0));
            fields.extend(trade.settlement_date.iter_mut().map(Field::Date));
            (Some((&mut trade.origin, &mut trade.instrument)), fields)
        }
        Command::ApproveOtc { origin, id: OtcId(id), .. }
        | Command::DeleteOtc { origin, id: OtcId(id) } => {
            (None, vec![Id(&mut origin.session.0), Count(id)])
        }
        other => (None, of_venue_command(other)),
    };
    if let Some((Origin { session, user, .. }, instrument)) = sender {
        fields.extend([Id(&mut session.0), Id(user), Id(&mut instrument.0)]);
    }
    fields
}

fn of_venue_command(command: &mut Command) -> Vec<Field<'_>> {
    use Field::{Count, Id};
    match command {
        Command::StartDay(InstrumentId(id), day) => {
            vec![Id(id), Field::Date(&mut day.date), Field::Date(&mut day.next_date)]
        }
        Command::Schedule(InstrumentId(id), _)
        | Command::Reopen(InstrumentId(id))
        | Command::EndSession(SessionId(id))
        | Command::DefineMember(MemberId(id), _) => vec![Id(id)],
        Command::Timer { instrument, ends_ns } => vec![Id(&mut instrument.0), Count(ends_ns)],
        Command::Signal { source, price, at_ns } => {
            vec![Count(source), Field::Price(price), Count(at_ns)]
        }
        Command::Restart { orders_max, special_orders_max } => {
            vec![Id(orders_max), Id(special_orders_max)]
        }
        Command::DefineSession(id, session) => vec![Id(&mut id.0), Id(&mut session.member.0)],
        Command::DefineInstrument(id, instrument) => {
            of_instrument(instrument).into_iter().chain([Id(&mut id.0)]).collect()
        }
        Command::Supervise(supervision) => of_action(&mut supervision.action),
        _ => Vec::new(),
    }
}

fn of_name(name: &mut OrderRef) -> Option<Field<'_>> {
    match name {
        OrderRef::Order(OrderId(id)) => Some(Field::Count(id)),
        OrderRef::Client(_) => None,
    }
}

fn of_terms(terms: &mut Terms) -> Vec<Field<'_>> {
    use Field::Count;
    let mut fields = vec![Count(&mut terms.quantity)];
    let mut prices: Vec<&mut Price> = terms.limit.iter_mut().collect();
    if let Validity::Gtd(date) = &mut terms.validity {
        fields.push(Field::Date(date));
    }
    match &mut terms.kind {
        OrderKind::Iceberg { peak, peak_range } => {
            fields.push(Count(peak));
            fields.extend(peak_range.iter_mut().flat_map(|(low, high)| [Count(low), Count(high)]));
        }
        OrderKind::VolumeDiscovery { second_limit: price, .. }
        | OrderKind::Stop { stop: price }
        | OrderKind::OnEvent { level: price, .. }
        | OrderKind::StrikeMatch { strike: price } => prices.push(price),
        OrderKind::TrailingStop { stop, distance } => {
            prices.extend(stop);
            fields.extend(distance.as_mut().map(|distance| match distance {
                Distance::Absolute(gap) => Field::Price(gap),
                Distance::Relative(share) => Field::Percent(share),
            }));
        }
        OrderKind::OneCancelsOther { stop, stop_limit } => {
            prices.extend(stop_limit.iter_mut().chain([stop]));
        }
        OrderKind::Midpoint { quantity_min } => fields.push(Count(quantity_min)),
        _ => {}
    }
    fields.extend(prices.into_iter().map(Field::Price));
    fields
}

fn of_instrument(instrument: &mut Instrument) -> Vec<Field<'_>> {
    let Instrument { large_in_scale, iceberg_value_min, top_plus_value, principal, .. } =
        instrument;
    let amounts = [large_in_scale, iceberg_value_min, top_plus_value, principal];
    let mut fields: Vec<_> = amounts.into_iter().flatten().map(Field::Price).collect();
    let Instrument { dynamic_range, static_range, first_day, last_day, .. } = instrument;
    fields.extend([dynamic_range, static_range].into_iter().flatten().map(Field::Percent));
    fields.extend([first_day, last_day].into_iter().flatten().map(Field::Date));
    let Instrument { quantity_min, peak_min, interruption_ns, .. } = instrument;
    fields.extend([quantity_min, peak_min, interruption_ns].map(Field::Count));
    fields.extend([Field::Price(&mut instrument.reference), Field::Id(&mut instrument.lot)]);
    fields
}

fn of_action(action: &mut Action) -> Vec<Field<'_>> {
    use Field::{Count, Id};
    match action {
        Action::Suspend(id)
        | Action::Resume(id)
        | Action::EndInterruption(id)
        | Action::WidenRanges(id, _) => vec![Id(&mut id.0)],
        Action::CancelOrder(OrderId(id)) => vec![Count(id)],
        Action::CorporateAction { instrument, ex_date, ex_price } => {
            let fields = [Id(&mut instrument.0), Field::Date(ex_date)];
            ex_price.iter_mut().map(Field::Price).chain(fields).collect()
        }
        Action::Trade(id, TradeId(trade), _) => vec![Id(&mut id.0), Count(trade)],
        _ => Vec::new(),
    }
}
