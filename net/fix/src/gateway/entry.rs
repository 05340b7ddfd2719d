//! From a member's request to commands.

use std::collections::BTreeSet;

use uncross_core::{
    CancelOrder, Code, Command, ModifyOrder, NewOrder, OrderId, OrderRef, Origin, Quote, Reject,
    SessionId, TradingCapacity,
};

use super::directory::{INSTRUMENT, Place};
use super::fields::{Cause, Fields, Refusal};
use super::orders::Order;
use super::request::{Request, Target, What};
use super::terms::{SIDES, read_parties, read_terms};
use super::{Desk, Gateway};
use crate::{Message, Store, kind, tag};

/// Each with its partition.
pub(super) type Commands = Vec<(u16, Command)>;
type Planned = Result<(What, Commands), Refusal>;

/// The types of request that become commands.
pub(super) const KINDS: [&str; 7] = [
    kind::NEW_ORDER_SINGLE,
    kind::ORDER_CANCEL_REPLACE_REQUEST,
    kind::ORDER_CANCEL_REQUEST,
    kind::ORDER_MASS_CANCEL_REQUEST,
    kind::QUOTE,
    kind::QUOTE_CANCEL,
    kind::CROSS_REQUEST,
];

impl<S: Store> Gateway<S> {
    /// What a request of one of [`KINDS`] comes to. It changes nothing.
    pub(super) fn plan(
        &self,
        desk: &Desk,
        message: &Message,
        token: u64,
    ) -> Result<(Request, Commands), Refusal> {
        let (fields, session) = (&mut Fields::new(message), desk.login.session);
        let about_quotes = matches!(message.kind(), kind::QUOTE | kind::QUOTE_CANCEL);
        let id_tag = if about_quotes { tag::QUOTE_ID } else { tag::CL_ORD_ID };
        let id = fields.need(id_tag, Fields::id)?;
        let used = &desk.used[usize::from(about_quotes)];
        let live = || self.orders.named(session, &id).is_some_and(|order| order.open() > 0);
        if message.flag(tag::POSS_RESEND) && used.has(&id)
            || !about_quotes && (used.has_today(&id, token) || live())
        {
            return Err(Cause::Duplicate.at(id_tag, "has been used"));
        }
        let mut origin = Origin::from(session);
        (origin.user, origin.received_ns) = (desk.trader(fields)?, token);
        origin.request = message.number(tag::MSG_SEQ_NUM).unwrap_or(1);
        let (what, commands) = match message.kind() {
            kind::NEW_ORDER_SINGLE => self.plan_order(fields, origin),
            kind::ORDER_CANCEL_REPLACE_REQUEST => self.plan_replace(desk, fields, origin),
            kind::ORDER_CANCEL_REQUEST => self.plan_cancel(desk, fields, origin),
            kind::ORDER_MASS_CANCEL_REQUEST => self.plan_mass_cancel(desk, fields, origin),
            kind::QUOTE => self.plan_quote(fields, origin),
            kind::QUOTE_CANCEL => self.plan_quote_cancel(desk, fields, origin),
            _ => self.plan_cross(fields, origin),
        }?;
        let account = fields.id(tag::ACCOUNT)?;
        fields.finish()?;
        let (unanswered, effective, failure) = (commands.len() as u32, 0, None);
        Ok((
            Request { token, session, id, what, account, unanswered, effective, failure },
            commands,
        ))
    }

    fn plan_order(&self, fields: &mut Fields, origin: Origin) -> Planned {
        let place = self.directory.need(fields)?;
        let side = fields.choice(tag::SIDE, SIDES).unwrap_or_default();
        let mut new = NewOrder::new(origin, place.instrument, side, read_terms(fields)?);
        let code = Code::new(origin.received_ns).expect("a time is far below 2^64");
        new.client_order_id = Some(code);
        let target = Target { place, side, order: OrderRef::Client(code) };
        Ok((What::Enter(target), vec![(place.partition, Command::Enter(new))]))
    }

    fn plan_replace(&self, desk: &Desk, fields: &mut Fields, origin: Origin) -> Planned {
        let (target, original) = self.target(desk, fields)?;
        let (Target { place, side, order }, terms) = (target, read_terms(fields)?);
        let command =
            Command::Modify(ModifyOrder::new(origin, place.instrument, order, side, terms));
        Ok((What::Replace(target, original), vec![(place.partition, command)]))
    }

    fn plan_cancel(&self, desk: &Desk, fields: &mut Fields, origin: Origin) -> Planned {
        let (target, original) = self.target(desk, fields)?;
        // FIX has a cancel repeat the order's quantity. All that is open goes, whatever it says.
        fields.quantity(tag::ORDER_QTY)?;
        let mut cancel = CancelOrder::new(origin, target.place.instrument, target.order);
        cancel.parties = read_parties(fields, TradingCapacity::Principal)?;
        Ok((
            What::Cancel(target, original),
            vec![(target.place.partition, Command::Cancel(cancel))],
        ))
    }

    /// The order that a replace or a cancel names, which may still be on its way to the matcher.
    fn target(&self, desk: &Desk, fields: &mut Fields) -> Result<(Target, String), Refusal> {
        let original = fields.need(tag::ORIG_CL_ORD_ID, Fields::id)?;
        let order = self.look_up(desk.login.session, &original, fields.text(tag::ORDER_ID));
        let live = order.filter(|order| order.open() > 0).map(|order| Target {
            place: order.place(),
            side: order.state.side,
            order: order.reference(),
        });
        let target = self.awaited(desk, &original).or(live).ok_or(Reject::UnknownOrder)?;
        if self.directory.need(fields)? != target.place {
            return Err(Cause::Other.at(tag::SYMBOL, "is not the order's"));
        }
        if fields.choice(tag::SIDE, SIDES) != Some(target.side) {
            return Err(Reject::SideChanged.into());
        }
        Ok((target, original))
    }

    /// An order by its ClOrdID, or failing that by its OrderID.
    pub(super) fn look_up(
        &self,
        session: SessionId,
        name: &str,
        id: Option<&str>,
    ) -> Option<&Order> {
        let numbered = || Some(OrderRef::Order(OrderId(id?.parse().ok()?)));
        self.orders.named(session, name).or_else(|| self.orders.find(session, numbered()?))
    }

    fn pending(&self, desk: &Desk) -> impl Iterator<Item = &Request> {
        desk.pending.keys().map(|token| &self.requests[token])
    }

    /// The order that will have this ClOrdID once a request under way is accepted.
    pub(super) fn awaited(&self, desk: &Desk, name: &str) -> Option<Target> {
        self.pending(desk).find_map(|request| match request.what {
            What::Enter(target) | What::Replace(target, _) if request.id == name => Some(target),
            _ => None,
        })
    }

    fn plan_mass_cancel(&self, desk: &Desk, fields: &mut Fields, origin: Origin) -> Planned {
        let all = fields.text(tag::MASS_CANCEL_REQUEST_TYPE) == Some("7");
        let only = if all { None } else { Some(self.directory.need(fields)?) };
        let side = fields.choice(tag::SIDE, SIDES);
        let live = self.orders.live(origin.session).into_iter().filter(|order| !order.state.quote);
        let live = live.map(|order| (order.place(), order.state.side, order.reference()));
        let coming = self.pending(desk).filter_map(|request| match request.what {
            What::Enter(Target { place, side, order }) => Some((place, side, order)),
            _ => None,
        });
        let chosen = live.chain(coming).filter(|order| {
            only.is_none_or(|only| only == order.0) && side.is_none_or(|side| side == order.1)
        });
        let commands = chosen.map(|(Place { partition, instrument }, _, order)| {
            (partition, Command::Cancel(CancelOrder::new(origin, instrument, order)))
        });
        Ok((What::MassCancel { all }, commands.collect()))
    }

    fn plan_quote(&self, fields: &mut Fields, origin: Origin) -> Planned {
        let place = self.directory.need(fields)?;
        fields.text(tag::QUOTE_TYPE);
        let mut side = |price, size| -> Result<_, Refusal> {
            Ok((fields.need(price, Fields::price)?, fields.need(size, Fields::quantity)?))
        };
        let sides = [side(tag::BID_PX, tag::BID_SIZE)?, side(tag::OFFER_PX, tag::OFFER_SIZE)?];
        let mut quote = Quote::new(origin, place.instrument, Some(sides));
        quote.parties = read_parties(fields, TradingCapacity::MarketMaker)?;
        quote.quote_id = origin.received_ns;
        Ok((What::Quote(place), vec![(place.partition, Command::Quote(quote))]))
    }

    fn plan_quote_cancel(&self, desk: &Desk, fields: &mut Fields, origin: Origin) -> Planned {
        let all = fields.text(tag::QUOTE_CANCEL_TYPE) == Some("4");
        let mut places = BTreeSet::new();
        if all {
            let live = self.orders.live(origin.session).into_iter();
            places.extend(live.filter(|order| order.state.quote).map(Order::place));
            places.extend(self.pending(desk).filter_map(|request| match request.what {
                What::Quote(place) => Some(place),
                _ => None,
            }));
            // The group is required in some engines, which then send it empty.
            fields
                .parsed(tag::NO_QUOTE_ENTRIES, "must be 0 here", |it| (it == "0").then_some(()))?;
        } else {
            for mut entry in fields.group(tag::NO_QUOTE_ENTRIES, &INSTRUMENT) {
                places.insert(self.directory.need(&mut entry)?);
            }
        }
        let commands = places.into_iter().map(|Place { partition, instrument }| {
            (partition, Command::Quote(Quote::new(origin, instrument, None)))
        });
        Ok((What::QuoteCancel { all }, commands.collect()))
    }

    fn plan_cross(&self, fields: &mut Fields, origin: Origin) -> Planned {
        let place = self.directory.need(fields)?;
        let quantity = fields.need(tag::ORDER_QTY, Fields::quantity)?;
        let command = Command::RequestCross { origin, instrument: place.instrument, quantity };
        Ok((What::Cross(place), vec![(place.partition, command)]))
    }
}
