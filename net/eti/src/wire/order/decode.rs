//! From fields to terms.

use super::*;

impl OrderFields {
    /// The order that the fields describe.
    ///
    /// # Errors
    /// If a field is missing, has a value that is not served, or contradicts another.
    #[inline(always)]
    pub fn decode(&self) -> Result<(Side, Terms), Fault> {
        if self.has_words() { self.decode_words() } else { self.decode_fields() }
    }

    #[inline(always)]
    pub(super) fn decode_fields(&self) -> Result<(Side, Terms), Fault> {
        let side = required("Side", self.side, &SIDES)?;
        let quantity = self.order_qty.units("OrderQty")?;
        let mut terms = Terms::new(quantity.ok_or_else(|| Fault::missing("OrderQty"))?, None);
        terms.limit = self.limit()?;
        terms.kind = self.kind()?;
        terms.lean = !required("ApplSeqIndicator", self.appl_seq_indicator, &FLAGS)?;
        terms.only = optional("TradingSessionSubID", self.trading_session_sub_id, &RESTRICTIONS)?;
        terms.trade_at_close =
            optional("TradeAtCloseOptIn", self.trade_at_close_opt_in, &FLAGS)? == Some(true);
        terms.self_match = (self.match_inst_cross_id.get())
            .map(|id| SelfMatch { action: SelfMatchAction::CancelIncoming, group: Some(id) });
        terms.parties = self.parties()?;
        self.lifetime(&mut terms)?;
        Ok((side, terms))
    }

    #[inline(always)]
    fn limit(&self) -> Result<Option<Price>, Fault> {
        match (self.ord_type.get(), self.price.price()) {
            (Some(ord_type::LIMIT | ord_type::STOP_LIMIT), None) => Err(Fault::missing("Price")),
            (Some(ord_type::LIMIT | ord_type::STOP_LIMIT), limit) => Ok(limit),
            (Some(ord_type::MARKET | ord_type::STOP), None) => Ok(None),
            (Some(ord_type::MARKET | ord_type::STOP), Some(_)) => {
                Err(Fault::new("Price", "must be absent from a market or stop-market order"))
            }
            (other, _) => Err(Fault::unserved("OrdType", other)),
        }
    }

    #[inline(always)]
    fn kind(&self) -> Result<OrderKind, Fault> {
        let stop = self.stop_px.price();
        let kind = match (self.ord_type.get(), stop, self.distance()?) {
            (Some(ord_type::MARKET | ord_type::LIMIT), None, None) => OrderKind::Plain,
            (Some(ord_type::LIMIT), Some(stop), None) => {
                OrderKind::OneCancelsOther { stop, stop_limit: None }
            }
            (Some(ord_type::STOP), stop, distance @ Some(_)) => {
                OrderKind::TrailingStop { stop, distance }
            }
            (_, _, Some(_)) => return Err(Fault::new("PegOffsetValue", "needs OrdType 3")),
            (Some(ord_type::MARKET), ..) => {
                return Err(Fault::new("StopPx", "must be absent from a market order"));
            }
            (_, Some(stop), None) => OrderKind::Stop { stop },
            (_, None, None) => return Err(Fault::missing("StopPx")),
        };
        match (kind, self.display()?) {
            (kind, OrderKind::Plain) | (OrderKind::Plain, kind) => Ok(kind),
            _ => Err(Fault::new("DisplayQty", "must be absent from a stop or OCO order")),
        }
    }

    #[inline(always)]
    fn distance(&self) -> Result<Option<Distance>, Fault> {
        const PERCENT: &str = "PegOffsetValuePct";
        match (self.peg_offset_value_abs.price(), self.peg_offset_value_pct.get()) {
            (absolute, None) => Ok(absolute.map(Distance::Absolute)),
            (None, Some(raw)) => match raw.checked_mul(PERCENT_FACTOR) {
                Some(raw) => Ok(Some(Distance::Relative(Percent::from_raw(raw)))),
                None => Err(Fault::value(PERCENT, raw, "is too large")),
            },
            _ => Err(Fault::new(PERCENT, "and PegOffsetValueAbs exclude each other")),
        }
    }

    /// The kind that the fields about showing an order make of it.
    #[inline(always)]
    fn display(&self) -> Result<OrderKind, Fault> {
        let low = self.display_low_qty.units("DisplayLowQty")?;
        let high = self.display_high_qty.units("DisplayHighQty")?;
        if low.is_some() != high.is_some() {
            return Err(Fault::new("DisplayLowQty", "and DisplayHighQty go together"));
        }
        let peak = self.display_qty.units("DisplayQty")?;
        match (peak, low.zip(high), self.volume_discovery_price.price()) {
            (None, None, None) => Ok(OrderKind::Plain),
            (None, ..) => Err(Fault::missing("DisplayQty")),
            (Some(0), None, None) => Ok(OrderKind::Hidden),
            (Some(peak), peak_range, None) => Ok(OrderKind::Iceberg { peak, peak_range }),
            (Some(peak), peak_range, Some(second_limit)) => {
                let cancel_on_auction = self.time_in_force.get() == Some(time_in_force::GTX);
                Ok(OrderKind::VolumeDiscovery { peak, peak_range, second_limit, cancel_on_auction })
            }
        }
    }

    #[inline(always)]
    fn lifetime(&self, terms: &mut Terms) -> Result<(), Fault> {
        match self.time_in_force.get() {
            Some(time_in_force::DAY) => {}
            Some(time_in_force::GTC) => terms.validity = Validity::Gtc,
            Some(time_in_force::GTD) => terms.validity = Validity::Gtd(self.last_day()?),
            Some(time_in_force::IOC) => terms.condition = Some(Condition::Ioc),
            Some(time_in_force::FOK) => terms.condition = Some(Condition::Fok),
            Some(time_in_force::GTX) if self.volume_discovery_price.get().is_some() => {}
            Some(gtx @ time_in_force::GTX) => {
                return Err(Fault::value("TimeInForce", gtx, "needs a VolumeDiscoveryPrice"));
            }
            other => return Err(Fault::unserved("TimeInForce", other)),
        }
        if self.expire_date.get().is_some() && !matches!(terms.validity, Validity::Gtd(_)) {
            return Err(Fault::new("ExpireDate", "needs TimeInForce 6"));
        }
        let (persistent, book_or_cancel) = required("ExecInst", self.exec_inst, &INSTRUCTIONS)?;
        terms.persistent = persistent;
        if book_or_cancel && terms.condition.replace(Condition::Boc).is_some() {
            return Err(Fault::new("ExecInst", "book-or-cancel does not go with IOC or FOK"));
        }
        Ok(())
    }

    fn last_day(&self) -> Result<Date, Fault> {
        self.expire_date.date("ExpireDate")?.ok_or_else(|| Fault::missing("ExpireDate"))
    }

    /// The venue's checks apply whatever these fields say, so only their values are looked at.
    #[inline(always)]
    pub(crate) fn check_checks(&self) -> Result<(), Fault> {
        optional("PriceValidityCheckType", self.price_validity_check_type, &[(0, ()), (2, ())])?;
        optional("ValueCheckTypeValue", self.value_check_type_value, &FLAGS)?;
        optional("ValueCheckTypeQuantity", self.value_check_type_quantity, &FLAGS)?;
        Ok(())
    }

    /// Who is behind the request.
    #[inline(always)]
    pub(crate) fn parties(&self) -> Result<Parties, Fault> {
        let flag =
            |name, field, table: &[(u8, bool)]| Ok(optional(name, field, table)? == Some(true));
        let mut parties = Parties::default();
        parties.capacity = required("TradingCapacity", self.trading_capacity, &CAPACITIES)?;
        parties.client = self.party_id_client_id.get().and_then(Code::new);
        parties.decision_maker = self.party_id_investment_decision_maker.get().and_then(Code::new);
        parties.decided_by_algorithm = flag(
            "PartyIdInvestmentDecisionMakerQualifier",
            self.party_id_investment_decision_maker_qualifier,
            &BY_ALGORITHM,
        )?;
        parties.executor = self.executing_trader.get().and_then(Code::new);
        parties.executed_by_algorithm =
            flag("ExecutingTraderQualifier", self.executing_trader_qualifier, &BY_ALGORITHM)?;
        parties.direct_access =
            flag("OrderOrigination", self.order_origination, &[(DIRECT_ACCESS, true)])?;
        parties.liquidity_provision = flag(
            "OrderAttributeLiquidityProvision",
            self.order_attribute_liquidity_provision,
            &FLAGS,
        )?;
        Ok(parties)
    }
}
