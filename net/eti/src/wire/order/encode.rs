//! From terms to fields.

use super::*;

impl OrderFields {
    /// The fields for an order. Some terms that contradict each other cannot be said, so whoever
    /// sends an order checks that [`decode`](Self::decode) gives it back.
    #[inline]
    pub fn encode(side: Side, terms: &Terms) -> OrderFields {
        let book_or_cancel = terms.condition == Some(Condition::Boc);
        let mut fields = OrderFields {
            price: terms.limit.into(),
            order_qty: quantity(terms.quantity),
            stop_px: terms.kind.stop().into(),
            side: super::side(side),
            ord_type: order_type(terms).into(),
            time_in_force: lifetime(terms).into(),
            exec_inst: encode((terms.persistent, book_or_cancel), &INSTRUCTIONS),
            appl_seq_indicator: encode(!terms.lean, &FLAGS),
            trading_session_sub_id: terms.only.map_or(U8::EMPTY, |it| encode(it, &RESTRICTIONS)),
            trade_at_close_opt_in: terms.trade_at_close.then_some(1).into(),
            match_inst_cross_id: terms.self_match.and_then(|it| it.group).into(),
            ..OrderFields::encode_parties(&terms.parties)
        };
        if let (Validity::Gtd(date), time_in_force::GTD) = (terms.validity, lifetime(terms)) {
            fields.expire_date = date.into();
        }
        fields.encode_kind(terms.kind);
        if !words::is_bare(terms) {
            fields.encode_words(terms);
        }
        fields
    }

    /// The fields that say who is behind an order or a quote.
    #[inline]
    pub fn encode_parties(parties: &Parties) -> OrderFields {
        let has_decider = parties.decision_maker.is_some() || parties.decided_by_algorithm;
        let decider = encode(parties.decided_by_algorithm, &BY_ALGORITHM);
        OrderFields {
            trading_capacity: encode(parties.capacity, &CAPACITIES),
            party_id_client_id: code(parties.client),
            party_id_investment_decision_maker: code(parties.decision_maker),
            party_id_investment_decision_maker_qualifier: decider
                .get()
                .filter(|_| has_decider)
                .into(),
            executing_trader: code(parties.executor),
            executing_trader_qualifier: encode(parties.executed_by_algorithm, &BY_ALGORITHM),
            order_origination: parties.direct_access.then_some(DIRECT_ACCESS).into(),
            order_attribute_liquidity_provision: encode(parties.liquidity_provision, &FLAGS),
            price_validity_check_type: 0.into(),
            value_check_type_value: 0.into(),
            value_check_type_quantity: 0.into(),
            ..OrderFields::EMPTY
        }
    }

    #[inline]
    fn encode_kind(&mut self, kind: OrderKind) {
        if let Some((peak, range)) = kind.peaks() {
            self.display_qty = quantity(peak);
            if let Some((low, high)) = range {
                (self.display_low_qty, self.display_high_qty) = (quantity(low), quantity(high));
            }
        }
        match kind {
            OrderKind::Hidden => self.display_qty = quantity(0),
            OrderKind::VolumeDiscovery { second_limit, .. } => {
                self.volume_discovery_price = second_limit.into();
            }
            OrderKind::TrailingStop { distance: Some(Distance::Absolute(distance)), .. } => {
                self.peg_offset_value_abs = distance.into();
            }
            OrderKind::TrailingStop { distance: Some(Distance::Relative(distance)), .. } => {
                self.peg_offset_value_pct = (distance.raw() / PERCENT_FACTOR).into();
            }
            _ => {}
        }
    }
}

#[inline]
fn order_type(terms: &Terms) -> u8 {
    let is_stop = matches!(terms.kind, OrderKind::Stop { .. } | OrderKind::TrailingStop { .. });
    match (is_stop, terms.limit) {
        (false, None) => ord_type::MARKET,
        (false, Some(_)) => ord_type::LIMIT,
        (true, None) => ord_type::STOP,
        (true, Some(_)) => ord_type::STOP_LIMIT,
    }
}

#[inline]
fn lifetime(terms: &Terms) -> u8 {
    match (terms.condition, terms.validity, terms.kind) {
        (Some(Condition::Ioc), ..) => time_in_force::IOC,
        (Some(Condition::Fok), ..) => time_in_force::FOK,
        (_, Validity::Gtc, _) => time_in_force::GTC,
        (_, Validity::Gtd(_), _) => time_in_force::GTD,
        (.., OrderKind::VolumeDiscovery { cancel_on_auction: true, .. }) => time_in_force::GTX,
        _ => time_in_force::DAY,
    }
}
