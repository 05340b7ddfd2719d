//! Requests about orders, as commands.

use uncross_core::{CancelOrder, Code, ModifyOrder, NewOrder, OrderId, OrderKind, OrderRef};

use super::*;

/// Who sent a request.
pub(super) struct Sender<'a> {
    pub(super) directory: &'a Directory,
    pub(super) link: &'a Link,
    pub(super) origin: Origin,
}

impl Sender<'_> {
    #[inline]
    pub(super) fn enter_short(&self, request: &NewOrderSingleShortRequest) -> Result<Step, Fault> {
        self.new_order(request.security_id, request.cl_ord_id, &request.fields())
    }

    #[inline]
    pub(super) fn enter(&self, request: &NewOrderSingleRequest) -> Result<Step, Fault> {
        self.check_own(request.target_party_id_session_id, &request.party_executing_firm)?;
        if request.quote_id.get().is_some() {
            return Err(Fault::new("QuoteID", "is not served in an order"));
        }
        self.new_order(request.security_id, request.cl_ord_id, &request.fields())
    }

    #[inline]
    pub(super) fn modify_short(
        &self,
        request: &ModifyOrderSingleShortRequest,
    ) -> Result<Step, Fault> {
        let order = order_ref(U64::EMPTY, request.orig_cl_ord_id)?;
        self.new_terms(request.security_id, order, request.cl_ord_id, &request.fields())
    }

    #[inline]
    pub(super) fn modify(&self, request: &ModifyOrderSingleRequest) -> Result<Step, Fault> {
        self.check_own(request.target_party_id_session_id, &request.party_executing_firm)?;
        let order = order_ref(request.order_id, request.orig_cl_ord_id)?;
        let step =
            self.new_terms(request.security_id, order, request.cl_ord_id, &request.fields())?;
        let trails = matches!(&step, Step::Submit(_, Command::Modify(modify))
            if matches!(modify.terms.kind, OrderKind::TrailingStop { .. }));
        match request.stop_px_indicator.get() {
            Some(0) if trails => Err(Fault::value("StopPxIndicator", 0, "is not served")),
            None | Some(0 | 1) => Ok(step),
            other => Err(Fault::unserved("StopPxIndicator", other)),
        }
    }

    #[inline]
    pub(super) fn cancel(&self, request: &DeleteOrderSingleRequest) -> Result<Step, Fault> {
        self.check_firm(&request.party_executing_firm)?;
        let (partition, instrument) = self.route(request.security_id)?;
        let order = order_ref(request.order_id, request.orig_cl_ord_id)?;
        let mut cancel = CancelOrder::new(self.origin, instrument, order);
        cancel.client_order_id = request.cl_ord_id.get().and_then(Code::new);
        if let Some(number) = request.target_party_id_session_id.get() {
            let owner = self.directory.find_session(number);
            (cancel.owner, _) = (owner
                .filter(|(_, owner)| owner.member == self.link.session.member))
            .ok_or_else(|| Fault::value(TARGET, number, "is not a session of this member"))?;
        }
        Ok(Step::Submit(partition, Command::Cancel(cancel)))
    }

    #[inline(always)]
    fn new_order(&self, security_id: I64, id: U64, fields: &OrderFields) -> Result<Step, Fault> {
        let (partition, instrument) = self.route(security_id)?;
        let (side, terms) = fields.decode()?;
        let mut order = NewOrder::new(self.origin, instrument, side, terms);
        order.client_order_id = id.get().and_then(Code::new);
        Ok(Step::Submit(partition, Command::Enter(order)))
    }

    #[inline(always)]
    fn new_terms(
        &self,
        security_id: I64,
        order: OrderRef,
        id: U64,
        fields: &OrderFields,
    ) -> Result<Step, Fault> {
        let (partition, instrument) = self.route(security_id)?;
        let (side, terms) = fields.decode()?;
        let mut modify = ModifyOrder::new(self.origin, instrument, order, side, terms);
        modify.client_order_id = id.get().and_then(Code::new);
        Ok(Step::Submit(partition, Command::Modify(modify)))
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
    fn route(&self, security_id: I64) -> Result<(u16, InstrumentId), Fault> {
        self.check_user()?;
        let id = security_id.get().ok_or_else(|| Fault::missing("SecurityID"))?;
        (self.directory.find_instrument(id))
            .ok_or_else(|| Fault::value("SecurityID", id, "is not an instrument of this venue"))
    }

    #[inline]
    fn check_own(&self, target: U32, firm: &Text<5>) -> Result<(), Fault> {
        match target.get() {
            Some(number) if number != self.link.session.number => Err(Fault::value(
                TARGET,
                number,
                "is another session, which only a cancel may name",
            )),
            _ => self.check_firm(firm),
        }
    }

    #[inline]
    fn check_firm(&self, firm: &Text<5>) -> Result<(), Fault> {
        let own = || self.directory.member_code(self.link.session.member);
        let firm = firm.get().trim_ascii_end();
        if firm.is_empty() || firm == own().get() {
            return Ok(());
        }
        Err(Fault::new("PartyExecutingFirm", "is another member, which is not served"))
    }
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
