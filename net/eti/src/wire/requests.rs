//! What a member sends.

use super::*;

layouts! {
    /// Starts every request but a heartbeat.
    RequestHeader {
        network_msg_id: Text<8>, pad2: Text<2>, msg_seq_num: U32, sender_sub_id: U32,
    }
    /// One instrument of a [`MassQuoteRequest`].
    QuoteEntry {
        security_id: I64, bid_px: I64, bid_size: I64, offer_px: I64, offer_size: I64,
    }
}

messages! {
    /// Logs a session on.
    LogonRequest = 10000 {
        header: RequestHeader, heart_bt_int: U32, party_id_session_id: U32,
        default_cstm_appl_ver_id: Text<30>, password: Text<32>, appl_usage_orders: Char,
        appl_usage_quotes: Char, order_routing_indicator: Char, fix_engine_name: Text<30>,
        fix_engine_version: Text<30>, fix_engine_vendor: Text<30>,
        application_system_name: Text<30>, application_system_version: Text<30>,
        application_system_vendor: Text<30>, pad3: Text<3>,
    }
    /// Logs it out.
    LogoutRequest = 10002 {
        header: RequestHeader,
    }
    /// Keeps it alive.
    Heartbeat = 10011 {
        network_msg_id: Text<8>, pad2: Text<2>,
    }
    /// Logs a trader on.
    UserLoginRequest = 10018 {
        header: RequestHeader, username: U32, password: Text<32>, pad4: Text<4>,
    }
    /// Logs a trader out.
    UserLogoutRequest = 10029 {
        header: RequestHeader, username: U32, pad4: Text<4>,
    }
    /// A new order.
    NewOrderSingleRequest = 10100 {
        header: RequestHeader, price: I64, order_qty: I64, display_qty: I64, display_low_qty: I64,
        display_high_qty: I64, stop_px: I64, volume_discovery_price: I64, peg_offset_value_abs: I64,
        peg_offset_value_pct: I64, cl_ord_id: U64, security_id: I64, party_id_client_id: U64,
        party_id_investment_decision_maker: U64, executing_trader: U64, quote_id: U64,
        expire_date: U32, market_segment_id: I32, target_party_id_session_id: U32,
        match_inst_cross_id: U32, appl_seq_indicator: U8, side: U8, ord_type: U8,
        price_validity_check_type: U8, value_check_type_value: U8, value_check_type_quantity: U8,
        order_attribute_liquidity_provision: U8, time_in_force: U8, exec_inst: U8,
        trading_session_sub_id: U8, trade_at_close_opt_in: U8, trading_capacity: U8,
        order_origination: U8, party_id_investment_decision_maker_qualifier: U8,
        executing_trader_qualifier: U8, party_executing_firm: Text<5>,
        party_executing_trader: Text<6>, free_text1: Text<12>, free_text2: Text<12>,
        free_text4: Text<16>, fix_cl_ord_id: Text<20>, pad2: Text<2>,
    }
    /// A new limit order, in fewer bytes.
    NewOrderSingleShortRequest = 10125 {
        header: RequestHeader, security_id: I64, price: I64, order_qty: I64, cl_ord_id: U64,
        party_id_client_id: U64, party_id_investment_decision_maker: U64, executing_trader: U64,
        match_inst_cross_id: U32, enrichment_rule_id: U16, side: U8, appl_seq_indicator: U8,
        price_validity_check_type: U8, value_check_type_value: U8, value_check_type_quantity: U8,
        order_attribute_liquidity_provision: U8, time_in_force: U8, exec_inst: U8,
        trading_capacity: U8, order_origination: U8,
        party_id_investment_decision_maker_qualifier: U8, executing_trader_qualifier: U8,
        pad6: Text<6>,
    }
    /// New terms for an order.
    ModifyOrderSingleRequest = 10106 {
        header: RequestHeader, order_id: U64, cl_ord_id: U64, orig_cl_ord_id: U64, security_id: I64,
        price: I64, order_qty: I64, display_qty: I64, display_low_qty: I64, display_high_qty: I64,
        stop_px: I64, volume_discovery_price: I64, peg_offset_value_abs: I64,
        peg_offset_value_pct: I64, party_id_client_id: U64, party_id_investment_decision_maker: U64,
        executing_trader: U64, expire_date: U32, market_segment_id: I32, match_inst_cross_id: U32,
        target_party_id_session_id: U32, appl_seq_indicator: U8, side: U8, ord_type: U8,
        price_validity_check_type: U8, value_check_type_value: U8, value_check_type_quantity: U8,
        order_attribute_liquidity_provision: U8, time_in_force: U8, exec_inst: U8,
        trading_session_sub_id: U8, stop_px_indicator: U8, trading_capacity: U8,
        order_origination: U8, party_id_investment_decision_maker_qualifier: U8,
        executing_trader_qualifier: U8, ownership_indicator: U8, party_executing_firm: Text<5>,
        party_executing_trader: Text<6>, free_text1: Text<12>, free_text2: Text<12>,
        free_text4: Text<16>, fix_cl_ord_id: Text<20>, pad1: Text<1>,
    }
    /// New terms for a limit order, in fewer bytes.
    ModifyOrderSingleShortRequest = 10126 {
        header: RequestHeader, cl_ord_id: U64, orig_cl_ord_id: U64, security_id: I64, price: I64,
        order_qty: I64, party_id_client_id: U64, party_id_investment_decision_maker: U64,
        executing_trader: U64, match_inst_cross_id: U32, enrichment_rule_id: U16, side: U8,
        price_validity_check_type: U8, value_check_type_value: U8, value_check_type_quantity: U8,
        order_attribute_liquidity_provision: U8, time_in_force: U8, appl_seq_indicator: U8,
        exec_inst: U8, trading_capacity: U8, order_origination: U8,
        party_id_investment_decision_maker_qualifier: U8, executing_trader_qualifier: U8,
        pad6: Text<6>,
    }
    /// Cancels an order.
    DeleteOrderSingleRequest = 10109 {
        header: RequestHeader, order_id: U64, cl_ord_id: U64, orig_cl_ord_id: U64, security_id: I64,
        party_id_investment_decision_maker: U64, executing_trader: U64, market_segment_id: I32,
        target_party_id_session_id: U32, order_origination: U8,
        party_id_investment_decision_maker_qualifier: U8, executing_trader_qualifier: U8,
        fix_cl_ord_id: Text<20>, party_executing_firm: Text<5>, party_executing_trader: Text<6>,
        pad6: Text<6>,
    }
    /// Quotes. Each [`QuoteEntry`] follows.
    MassQuoteRequest = 10405 {
        header: RequestHeader, quote_id: U64, party_id_investment_decision_maker: U64,
        executing_trader: U64, market_segment_id: I32, match_inst_cross_id: U32,
        enrichment_rule_id: U16, price_validity_check_type: U8, value_check_type_value: U8,
        value_check_type_quantity: U8, quote_size_type: U8, quote_type: U8, trading_capacity: U8,
        order_attribute_liquidity_provision: U8, no_quote_entries: U8,
        party_id_investment_decision_maker_qualifier: U8, executing_trader_qualifier: U8,
        pad4: Text<4>,
    }
}
