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
    /// One side of an [`EnterTesTradeRequest`].
    SideAlloc {
        alloc_qty: I64, individual_alloc_id: U32, tes_enrichment_rule_id: U32, side: U8,
        party_executing_firm: Text<5>, party_executing_trader: Text<6>, pad4: Text<4>,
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
    /// Cancels many orders.
    DeleteAllOrderRequest = 10120 {
        header: RequestHeader, security_id: I64, price: I64,
        party_id_investment_decision_maker: U64, executing_trader: U64, market_segment_id: I32,
        target_party_id_session_id: U32, target_party_id_executing_trader: U32, side: U8,
        order_origination: U8, party_id_investment_decision_maker_qualifier: U8,
        executing_trader_qualifier: U8,
    }
    /// Withdraws the quotes in a product.
    DeleteAllQuoteRequest = 10408 {
        header: RequestHeader, party_id_investment_decision_maker: U64, executing_trader: U64,
        market_segment_id: I32, target_party_id_session_id: U32,
        party_id_investment_decision_maker_qualifier: U8, executing_trader_qualifier: U8,
        pad6: Text<6>,
    }
    /// Asks the market makers for a quote.
    RfqRequest = 10401 {
        header: RequestHeader, security_id: I64, order_qty: I64, quote_id: U64,
        market_segment_id: I32, rfq_publish_indicator: U8, rfq_requester_disclosure_instruction: U8,
        side: U8, pad1: Text<1>,
    }
    /// Announces a cross.
    CrossRequest = 10118 {
        header: RequestHeader, security_id: I64, order_qty: I64, market_segment_id: I32,
        pad4: Text<4>,
    }
    /// Enters an off-book trade. Each [`SideAlloc`] follows.
    EnterTesTradeRequest = 10600 {
        header: RequestHeader, security_id: I64, last_px: I64, trans_bkd_time: U64,
        settl_curr_fx_rate: I64, market_segment_id: I32, settl_date: U32, trd_type: U16,
        trade_report_type: U8, no_side_allocs: U8, trade_report_text: Text<20>,
        trade_report_id: Text<20>, pad4: Text<4>,
    }
    /// Approves one.
    ApproveTesTradeRequest = 10603 {
        header: RequestHeader, party_id_client_id: U64, party_id_investment_decision_maker: U64,
        executing_trader: U64, alloc_qty: I64, package_id: U32, alloc_id: U32, tes_exec_id: U32,
        market_segment_id: I32, trd_type: U16, trading_capacity: U8, trade_report_type: U8,
        side: U8, value_check_type_value: U8, value_check_type_quantity: U8,
        order_attribute_liquidity_provision: U8, party_id_investment_decision_maker_qualifier: U8,
        executing_trader_qualifier: U8, order_origination: U8, trade_report_id: Text<20>,
        party_executing_firm: Text<5>, party_executing_trader: Text<6>, free_text1: Text<12>,
        free_text2: Text<12>, free_text4: Text<16>, pad6: Text<6>,
    }
    /// Deletes one that is not approved.
    DeleteTesTradeRequest = 10602 {
        header: RequestHeader, package_id: U32, market_segment_id: I32, tes_exec_id: U32,
        trd_type: U16, trade_report_type: U8, trade_report_id: Text<20>, pad5: Text<5>,
    }
    /// Subscribes to one of the member's streams.
    SubscribeRequest = 10025 {
        header: RequestHeader, subscription_scope: U32, ref_appl_id: U8, pad3: Text<3>,
    }
    /// Ends a subscription.
    UnsubscribeRequest = 10006 {
        header: RequestHeader, ref_appl_sub_id: U32, pad4: Text<4>,
    }
    /// Asks for a page of one of the member's streams.
    RetransmitRequest = 10008 {
        header: RequestHeader, appl_beg_seq_num: U64, appl_end_seq_num: U64, partition_id: U16,
        ref_appl_id: U8, pad5: Text<5>,
    }
    /// Asks for a page of the session's responses and notices.
    RetransmitMeMessageRequest = 10026 {
        header: RequestHeader, subscription_scope: U32, partition_id: U16, ref_appl_id: U8,
        appl_beg_msg_id: Text<16>, appl_end_msg_id: Text<16>, pad1: Text<1>,
    }
}
