//! Requests about orders, as commands.

use uncross_core::{
    CancelOrder, Code, ModifyOrder, NewOrder, OrderId, OrderRef, Parties, Side, Terms,
};

use super::*;
use crate::directory::Route;
use crate::wire::values::trading_capacity;

/// Who sent a request.
pub(super) struct Sender<'a> {
    pub(super) directory: &'a Directory,
    pub(super) link: &'a Link,
    pub(super) origin: Origin,
}

impl Sender<'_> {
    #[inline]
    pub(super) fn enter_short(&self, request: &NewOrderSingleShortRequest) -> Result<Step, Fault> {
        let route = self.route(request.security_id, I32::EMPTY)?;
        absent("EnrichmentRuleID", request.enrichment_rule_id)?;
        self.new_order(route, request.cl_ord_id, &request.fields())
    }

    #[inline]
    pub(super) fn enter(&self, request: &NewOrderSingleRequest) -> Result<Step, Fault> {
        let route = self.route(request.security_id, request.market_segment_id)?;
        self.check_session(request.target_party_id_session_id)?;
        self.check_executor(&request.party_executing_firm, &request.party_executing_trader)?;
        absent("QuoteID", request.quote_id)?;
        self.new_order(route, request.cl_ord_id, &request.fields())
    }

    #[inline]
    pub(super) fn modify_short(
        &self,
        request: &ModifyOrderSingleShortRequest,
    ) -> Result<Step, Fault> {
        let route = self.route(request.security_id, I32::EMPTY)?;
        absent("EnrichmentRuleID", request.enrichment_rule_id)?;
        let order = order_ref(U64::EMPTY, request.orig_cl_ord_id)?;
        self.new_terms(route, order, request.cl_ord_id, &request.fields())
    }

    #[inline]
    pub(super) fn modify(&self, request: &ModifyOrderSingleRequest) -> Result<Step, Fault> {
        let route = self.route(request.security_id, request.market_segment_id)?;
        self.check_session(request.target_party_id_session_id)?;
        self.check_executor(&request.party_executing_firm, &request.party_executing_trader)?;
        if let other @ Some(2..) = request.ownership_indicator.get() {
            return Err(Fault::unserved("OwnershipIndicator", other));
        }
        let trails = request.peg_offset_value_abs.get().or(request.peg_offset_value_pct.get());
        match request.stop_px_indicator.get() {
            // The core takes whole terms, so it cannot keep a trailing stop's price.
            Some(0) if trails.is_none() => {}
            None | Some(1) => {}
            other => return Err(Fault::unserved("StopPxIndicator", other)),
        }
        let order = order_ref(request.order_id, request.orig_cl_ord_id)?;
        self.new_terms(route, order, request.cl_ord_id, &request.fields())
    }

    #[inline]
    pub(super) fn cancel(&self, request: &DeleteOrderSingleRequest) -> Result<Step, Fault> {
        let route = self.route(request.security_id, request.market_segment_id)?;
        self.check_executor(&request.party_executing_firm, &request.party_executing_trader)?;
        let order = order_ref(request.order_id, request.orig_cl_ord_id)?;
        let mut cancel = CancelOrder::new(self.origin, route.instrument, order);
        cancel.client_order_id = request.cl_ord_id.get().and_then(Code::new);
        cancel.parties = cancel_parties(request.fields())?;
        cancel.owner = self.owner(request.target_party_id_session_id)?;
        Ok(Step::Submit(route.partition, Command::Cancel(cancel)))
    }

    /// The session whose orders a cancel is about.
    #[inline]
    pub(super) fn owner(&self, target: U32) -> Result<SessionId, Fault> {
        let Some(number) = target.get() else { return Ok(self.origin.session) };
        let owner = self.directory.find_session(number);
        (owner.filter(|(_, owner)| owner.member == self.link.session.member).map(|(id, _)| id))
            .ok_or_else(|| Fault::value(TARGET, number, "is not a session of this member"))
    }

    #[inline(always)]
    fn new_order(&self, route: Route, id: U64, fields: &OrderFields) -> Result<Step, Fault> {
        let (side, terms) = decode(fields)?;
        let mut order = NewOrder::new(self.origin, route.instrument, side, terms);
        order.client_order_id = id.get().and_then(Code::new);
        Ok(Step::Submit(route.partition, Command::Enter(order)))
    }

    #[inline(always)]
    fn new_terms(
        &self,
        route: Route,
        order: OrderRef,
        id: U64,
        fields: &OrderFields,
    ) -> Result<Step, Fault> {
        let (side, terms) = decode(fields)?;
        let mut modify = ModifyOrder::new(self.origin, route.instrument, order, side, terms);
        modify.client_order_id = id.get().and_then(Code::new);
        // Neither form of the replace has TradeAtCloseOptIn.
        modify.keeps_trade_at_close = true;
        Ok(Step::Submit(route.partition, Command::Modify(modify)))
    }

    #[inline]
    pub(super) fn check_user(&self) -> Result<(), Fault> {
        match U32::new(self.origin.user).get() {
            Some(user) if self.link.users.contains(&user) => Ok(()),
            Some(user) => {
                Err(Fault::value("SenderSubID", user, "is not logged on in this session"))
            }
            None => Err(Fault::missing("SenderSubID")),
        }
    }

    #[inline]
    pub(super) fn route(&self, security_id: I64, product_id: I32) -> Result<Route, Fault> {
        self.check_user()?;
        let id = security_id.get().ok_or_else(|| Fault::missing("SecurityID"))?;
        let route = (self.directory.find_instrument(id))
            .ok_or_else(|| self.directory.unknown_instrument(id))?;
        match product_id.get() {
            Some(other) if product_id != route.product_id => {
                Err(Fault::value("MarketSegmentID", other, "is not this instrument's product"))
            }
            _ => Ok(route),
        }
    }

    #[inline]
    fn check_session(&self, target: U32) -> Result<(), Fault> {
        const PROBLEM: &str = "is another session, which only a cancel may name";
        let other = target.get().filter(|&number| number != self.link.session.number);
        other.map_or(Ok(()), |number| Err(Fault::value(TARGET, number, PROBLEM)))
    }

    /// Trading on another's behalf is not served.
    #[inline]
    pub(super) fn check_executor(&self, firm: &Text<5>, trader: &Text<6>) -> Result<(), Fault> {
        let (firm, trader) = (firm.get().trim_ascii_end(), trader.get().trim_ascii_end());
        if !firm.is_empty() && firm != self.directory.member_code(self.link.session.member).get() {
            return Err(Fault::new("PartyExecutingFirm", "is another member, which is not served"));
        }
        if !trader.is_empty() && trader != trader_name(self.origin.user).get() {
            let problem = "is another trader, which is not served";
            return Err(Fault::new("PartyExecutingTrader", problem));
        }
        Ok(())
    }
}

#[inline(always)]
fn decode(fields: &OrderFields) -> Result<(Side, Terms), Fault> {
    if fields.trading_capacity == trading_capacity::BROKER_DEALER.into() {
        let capacity = trading_capacity::BROKER_DEALER;
        return Err(Fault::value("TradingCapacity", capacity, "is for quotes only"));
    }
    fields.check_checks()?;
    fields.decode()
}

/// A cancel has no TradingCapacity, so its record has the default.
#[inline(always)]
pub(super) fn cancel_parties(fields: OrderFields) -> Result<Parties, Fault> {
    OrderFields { trading_capacity: trading_capacity::PRINCIPAL.into(), ..fields }.parties()
}

/// Refuses a field that the venue would neither act on nor keep.
#[inline]
pub(super) fn absent<F: Layout + PartialEq>(name: &'static str, field: F) -> Result<(), Fault> {
    if field == F::EMPTY { Ok(()) } else { Err(Fault::new(name, "is not served: leave it out")) }
}

const TARGET: &str = "TargetPartyIDSessionID";

#[inline]
fn order_ref(order_id: U64, client_order_id: U64) -> Result<OrderRef, Fault> {
    match (order_id.get(), client_order_id.get().and_then(Code::new)) {
        (Some(id), _) => Ok(OrderRef::Order(OrderId(id))),
        (None, Some(id)) => Ok(OrderRef::Client(id)),
        (None, None) => Err(Fault::missing("OrderID or OrigClOrdID")),
    }
}
