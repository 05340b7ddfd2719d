//! What the venue sends.

use super::*;

layouts! {
    /// Starts the response to a logon or logout.
    ResponseHeader {
        pad2: Text<2>, request_time: U64, sending_time: U64, msg_seq_num: U32, pad4: Text<4>,
    }
    /// Starts a response that has no message id.
    LeanHeader {
        pad2: Text<2>, request_time: U64, trd_reg_ts_time_in: U64, trd_reg_ts_time_out: U64,
        response_in: U64, sending_time: U64, msg_seq_num: U32, last_fragment: U8, pad3: Text<3>,
    }
    /// Starts a response that has one.
    StandardHeader {
        pad2: Text<2>, request_time: U64, trd_reg_ts_time_in: U64, trd_reg_ts_time_out: U64,
        response_in: U64, sending_time: U64, msg_seq_num: U32, partition_id: U16, appl_id: U8,
        appl_msg_id: Text<16>, last_fragment: U8,
    }
    /// Starts a message that answers no request.
    BroadcastHeader {
        pad2: Text<2>, trd_reg_ts_time_out: U64, notification_in: U64, sending_time: U64,
        appl_sub_id: U32, partition_id: U16, appl_msg_id: Text<16>, appl_id: U8,
        appl_resend_flag: U8, last_fragment: U8, pad7: Text<7>,
    }
    /// Starts a message of a member's stream.
    StreamHeader {
        pad2: Text<2>, sending_time: U64, appl_seq_num: U64, appl_sub_id: U32, partition_id: U16,
        appl_resend_flag: U8, appl_id: U8, last_fragment: U8, pad7: Text<7>,
    }
    /// One execution of an order.
    Fill {
        fill_px: I64, fill_qty: I64, fill_match_id: U32, fill_exec_id: I32, fill_liquidity_ind: U8,
        pad7: Text<7>,
    }
    /// A side of a quote that was refused.
    QuoteEntryAck {
        security_id: I64, cxl_size: I64, quote_entry_reject_reason: U32, quote_entry_status: U8,
        side: U8, pad2: Text<2>,
    }
    /// A side of a quote that traded or was removed.
    QuoteEvent {
        security_id: I64, quote_event_px: I64, quote_event_qty: I64, quote_msg_id: U64,
        quote_event_match_id: U32, quote_event_exec_id: I32, quote_event_type: U8,
        quote_event_side: U8, quote_event_liquidity_ind: U8, quote_event_reason: U8, pad4: Text<4>,
    }
    /// An order that a mass cancel has removed.
    AffectedOrder {
        affected_order_id: U64, affected_orig_cl_ord_id: U64,
    }
    /// One side of a [`TesBroadcast`].
    SideAllocStatus {
        alloc_qty: I64, individual_alloc_id: U32, tes_enrichment_rule_id: U32,
        party_executing_firm: Text<5>, party_executing_trader: Text<6>, side: U8,
        trade_alloc_status: U8, pad3: Text<3>,
    }
}

messages! {
    /// The session is logged on.
    LogonResponse = 10001 {
        header: ResponseHeader, throttle_time_interval: I64, throttle_no_msgs: U32,
        throttle_disconnect_limit: U32, heart_bt_int: U32, session_instance_id: U32, market_id: U16,
        trad_ses_mode: U8, default_cstm_appl_ver_id: Text<30>,
        default_cstm_appl_ver_sub_id: Text<5>, pad2: Text<2>,
    }
    /// It is logged out.
    LogoutResponse = 10003 {
        header: ResponseHeader,
    }
    /// The trader is logged on.
    UserLoginResponse = 10019 {
        header: ResponseHeader,
    }
    /// The trader is logged out.
    UserLogoutResponse = 10024 {
        header: ResponseHeader,
    }
    /// The venue is alive.
    HeartbeatNotification = 10023 {
        pad2: Text<2>, sending_time: U64,
    }
    /// A request is refused. The text follows.
    Reject = 10010 {
        header: LeanHeader, session_reject_reason: U32, var_text_len: U16, session_status: U8,
        pad1: Text<1>,
    }
    /// The venue ends the session. The text follows.
    ForcedLogoutNotification = 10012 {
        pad2: Text<2>, sending_time: U64, var_text_len: U16, pad6: Text<6>,
    }
    /// A standard order is accepted, and has not traded.
    NewOrderResponse = 10101 {
        header: StandardHeader, order_id: U64, cl_ord_id: U64, security_id: I64, exec_id: U64,
        leaves_qty: I64, cxl_qty: I64, trd_reg_ts_entry_time: U64, trd_reg_ts_time_priority: U64,
        order_id_sfx: U32, ord_status: Char, exec_type: Char, exec_restatement_reason: U16,
        crossed_indicator: U8, triggered: U8, transaction_delay_indicator: U8, no_order_events: U8,
        pad4: Text<4>,
    }
    /// The same for a lean order.
    NewOrderNrResponse = 10102 {
        header: LeanHeader, order_id: U64, cl_ord_id: U64, security_id: I64, exec_id: U64,
        leaves_qty: I64, cxl_qty: I64, order_id_sfx: U32, ord_status: Char, exec_type: Char,
        exec_restatement_reason: U16, crossed_indicator: U8, triggered: U8,
        transaction_delay_indicator: U8, no_order_events: U8, pad4: Text<4>,
    }
    /// A standard order is changed, and has not traded.
    ModifyOrderResponse = 10107 {
        header: StandardHeader, order_id: U64, cl_ord_id: U64, orig_cl_ord_id: U64,
        security_id: I64, exec_id: U64, stop_px: I64, leaves_qty: I64, cum_qty: I64, cxl_qty: I64,
        display_qty: I64, trd_reg_ts_time_priority: U64, order_id_sfx: U32, ord_status: Char,
        exec_type: Char, exec_restatement_reason: U16, crossed_indicator: U8, triggered: U8,
        transaction_delay_indicator: U8, no_order_events: U8, pad4: Text<4>,
    }
    /// The same for a lean order.
    ModifyOrderNrResponse = 10108 {
        header: LeanHeader, order_id: U64, cl_ord_id: U64, orig_cl_ord_id: U64, security_id: I64,
        exec_id: U64, stop_px: I64, leaves_qty: I64, cum_qty: I64, cxl_qty: I64, display_qty: I64,
        order_id_sfx: U32, ord_status: Char, exec_type: Char, exec_restatement_reason: U16,
        crossed_indicator: U8, triggered: U8, transaction_delay_indicator: U8, no_order_events: U8,
        pad4: Text<4>,
    }
    /// A standard order is cancelled.
    DeleteOrderResponse = 10110 {
        header: StandardHeader, order_id: U64, cl_ord_id: U64, orig_cl_ord_id: U64,
        security_id: I64, exec_id: U64, cum_qty: I64, cxl_qty: I64, order_id_sfx: U32,
        ord_status: Char, exec_type: Char, exec_restatement_reason: U16,
        transaction_delay_indicator: U8, pad7: Text<7>,
    }
    /// The same for a lean order.
    DeleteOrderNrResponse = 10111 {
        header: LeanHeader, order_id: U64, cl_ord_id: U64, orig_cl_ord_id: U64, security_id: I64,
        exec_id: U64, cum_qty: I64, cxl_qty: I64, order_id_sfx: U32, ord_status: Char,
        exec_type: Char, exec_restatement_reason: U16, transaction_delay_indicator: U8,
        pad7: Text<7>,
    }
    /// A new or changed order has traded at once. Each [`Fill`] follows.
    OrderExecResponse = 10103 {
        header: StandardHeader, order_id: U64, cl_ord_id: U64, orig_cl_ord_id: U64,
        security_id: I64, exec_id: U64, trd_reg_ts_entry_time: U64, trd_reg_ts_time_priority: U64,
        leaves_qty: I64, cum_qty: I64, cxl_qty: I64, display_qty: I64, market_segment_id: I32,
        order_id_sfx: U32, exec_restatement_reason: U16, side: U8, ord_status: Char,
        exec_type: Char, match_type: U8, triggered: U8, crossed_indicator: U8,
        transaction_delay_indicator: U8, no_fills: U8, no_order_events: U8, pad5: Text<5>,
    }
    /// A resting or triggered order has traded. Each [`Fill`] follows.
    OrderExecNotification = 10104 {
        header: BroadcastHeader, order_id: U64, cl_ord_id: U64, orig_cl_ord_id: U64,
        security_id: I64, exec_id: U64, leaves_qty: I64, cum_qty: I64, cxl_qty: I64,
        display_qty: I64, market_segment_id: I32, order_id_sfx: U32, exec_restatement_reason: U16,
        side: U8, ord_status: Char, exec_type: Char, order_event_type: U8, match_type: U8,
        triggered: U8, crossed_indicator: U8, fix_cl_ord_id: Text<20>, no_fills: U8,
        no_order_events: U8, pad1: Text<1>,
    }
    /// An order has ended, and its session did not ask for that.
    DeleteOrderBroadcast = 10112 {
        header: BroadcastHeader, order_id: U64, cl_ord_id: U64, orig_cl_ord_id: U64,
        security_id: I64, exec_id: U64, cum_qty: I64, cxl_qty: I64, quote_id: U64,
        order_id_sfx: U32, market_segment_id: I32, party_id_entering_trader: U32,
        party_id_session_id: U32, exec_restatement_reason: U16, party_id_entering_firm: U8,
        ord_status: Char, exec_type: Char, side: U8, order_event_type: U8, fix_cl_ord_id: Text<20>,
        party_entering_firm: Text<5>, party_entering_trader: Text<6>, pad2: Text<2>,
    }
    /// An order is restated or triggered.
    OrderExecReportBroadcast = 10117 {
        header: BroadcastHeader, order_id: U64, cl_ord_id: U64, orig_cl_ord_id: U64,
        security_id: I64, exec_id: U64, trd_reg_ts_entry_time: U64, trd_reg_ts_time_priority: U64,
        price: I64, leaves_qty: I64, cum_qty: I64, cxl_qty: I64, order_qty: I64, display_qty: I64,
        display_low_qty: I64, display_high_qty: I64, stop_px: I64, volume_discovery_price: I64,
        peg_offset_value_abs: I64, peg_offset_value_pct: I64, quote_id: U64, market_segment_id: I32,
        order_id_sfx: U32, expire_date: U32, match_inst_cross_id: U32, party_id_executing_unit: U32,
        party_id_session_id: U32, party_id_executing_trader: U32, party_id_entering_trader: U32,
        exec_restatement_reason: U16, party_id_entering_firm: U8, ord_status: Char, exec_type: Char,
        order_event_type: U8, match_type: U8, side: U8, ord_type: U8, trading_capacity: U8,
        time_in_force: U8, exec_inst: U8, trading_session_sub_id: U8, appl_seq_indicator: U8,
        party_entering_firm: Text<5>, party_entering_trader: Text<6>, party_executing_firm: Text<5>,
        party_executing_trader: Text<6>, free_text1: Text<12>, free_text2: Text<12>,
        free_text4: Text<16>, fix_cl_ord_id: Text<20>, no_fills: U8, no_order_events: U8,
        triggered: U8, crossed_indicator: U8, trade_at_close_opt_in: U8, pad3: Text<3>,
    }
    /// A trailing stop has moved.
    TrailingStopUpdateNotification = 10127 {
        header: BroadcastHeader, order_id: U64, cl_ord_id: U64, orig_cl_ord_id: U64,
        security_id: I64, exec_id: U64, stop_px: I64, order_qty: I64, order_id_sfx: U32,
        market_segment_id: I32, exec_restatement_reason: U16, ord_status: Char, exec_type: Char,
        side: U8, fix_cl_ord_id: Text<20>, pad7: Text<7>,
    }
    /// The restatement is complete.
    TradingSessionStatusBroadcast = 10307 {
        header: BroadcastHeader, market_segment_id: I32, trade_date: U32, trad_ses_event: U8,
        ref_appl_last_msg_id: Text<16>, pad7: Text<7>,
    }
    /// Answers quotes. Each [`QuoteEntryAck`] follows.
    MassQuoteResponse = 10406 {
        header: LeanHeader, quote_id: U64, quote_response_id: U64, market_segment_id: I32,
        no_quote_side_entries: U8, pad3: Text<3>,
    }
    /// Tells of quotes. Each [`QuoteEvent`] follows.
    QuoteExecutionReport = 10407 {
        header: BroadcastHeader, exec_id: U64, market_segment_id: I32, no_quote_events: U8,
        pad3: Text<3>,
    }
    /// Orders are cancelled. Each [`AffectedOrder`] follows.
    DeleteAllOrderResponse = 10121 {
        header: StandardHeader, mass_action_report_id: U64, no_not_affected_orders: U16,
        no_affected_orders: U16, no_affected_order_requests: U16, pad2: Text<2>,
    }
    /// A mass cancel found no order.
    DeleteAllOrderNrResponse = 10124 {
        header: LeanHeader, mass_action_report_id: U64,
    }
    /// The quotes are withdrawn.
    DeleteAllQuoteResponse = 10409 {
        header: LeanHeader, mass_action_report_id: U64, no_not_affected_securities: U16,
        pad6: Text<6>,
    }
    /// The request for quote stands.
    RfqResponse = 10402 {
        header: LeanHeader, exec_id: U64,
    }
    /// Tells a market maker of a request for quote.
    RfqBroadcast = 10415 {
        header: BroadcastHeader, security_id: I64, exec_id: U64, order_qty: I64,
        market_segment_id: I32, side: U8, party_executing_firm: Text<5>, pad6: Text<6>,
    }
    /// The cross request stands.
    CrossRequestResponse = 10119 {
        header: LeanHeader, exec_id: U64,
    }
    /// An off-book trade is entered, approved or deleted.
    TesResponse = 10611 {
        header: ResponseHeader, tes_exec_id: U32, trade_report_id: Text<20>,
    }
    /// The subscription has begun.
    SubscribeResponse = 10005 {
        header: ResponseHeader, appl_sub_id: U32, pad4: Text<4>,
    }
    /// It has ended.
    UnsubscribeResponse = 10007 {
        header: ResponseHeader,
    }
    /// So many messages of the member's stream follow.
    RetransmitResponse = 10009 {
        header: ResponseHeader, appl_end_seq_num: U64, ref_appl_last_seq_num: U64,
        appl_total_message_count: U16, pad6: Text<6>,
    }
    /// So many responses and notices follow.
    RetransmitMeMessageResponse = 10027 {
        header: ResponseHeader, appl_total_message_count: U16, appl_end_msg_id: Text<16>,
        ref_appl_last_msg_id: Text<16>, pad6: Text<6>,
    }
    /// One side of a trade in the book, or its cancellation.
    TradeBroadcast = 10500 {
        header: StreamHeader, security_id: I64, price: I64, last_px: I64, last_qty: I64,
        settl_curr_amt: I64, settl_curr_fx_rate: I64, transact_time: U64, order_id: U64,
        cl_ord_id: U64, leaves_qty: I64, cum_qty: I64, side_gross_trade_amt: I64,
        accrued_interes_amt: I64, coupon_rate: I64, root_party_id_client_id: U64,
        executing_trader: U64, root_party_id_investment_decision_maker: U64, trade_id: U32,
        orig_trade_id: U32, root_party_id_executing_unit: U32, root_party_id_session_id: U32,
        root_party_id_executing_trader: U32, root_party_id_settlement_unit: U32,
        root_party_id_clearing_unit: U32, root_party_id_contra_unit: U32,
        root_party_id_contra_settlement_unit: U32, party_id_specialist_trader: U32,
        order_id_sfx: U32, market_segment_id: I32, side_trade_id: U32, side_trade_report_id: U32,
        trade_number: U32, match_date: U32, settl_date: U32, trd_match_id: U32,
        num_days_interest: U32, last_mkt: U16, trade_report_type: U8, transfer_reason: U8,
        match_type: U8, match_sub_type: U8, side: U8, side_liquidity_ind: U8, delivery_type: U8,
        trading_capacity: U8, last_coupon_deviation_indicator: U8,
        refinancing_eligibility_indicator: U8, clearing_instruction: U8, order_origination: U8,
        order_attribute_liquidity_provision: U8, executing_trader_qualifier: U8,
        root_party_id_investment_decision_maker_qualifier: U8, account: Text<2>,
        settl_currency: Text<3>, currency: Text<3>, free_text1: Text<12>, free_text2: Text<12>,
        free_text4: Text<16>, order_category: Char, ord_type: U8,
        root_party_executing_firm: Text<5>, root_party_executing_trader: Text<6>,
        root_party_clearing_firm: Text<5>, root_party_executing_firm_kv_number: Text<4>,
        root_party_settlement_account: Text<35>, root_party_settlement_location: Text<3>,
        root_party_settlement_firm: Text<5>, root_party_contra_firm: Text<5>,
        root_party_contra_settlement_firm: Text<5>, root_party_contra_firm_kv_number: Text<4>,
        root_party_contra_settlement_account: Text<35>,
        root_party_contra_settlement_location: Text<3>, party_specialist_firm: Text<5>,
        party_specialist_trader: Text<6>, regulatory_trade_id: Text<52>,
        root_party_id_execution_venue: Text<4>, pad3: Text<3>,
    }
    /// The same for an off-book trade.
    TesTradeBroadcast = 10614 {
        header: StreamHeader, security_id: I64, last_px: I64, last_qty: I64, transact_time: U64,
        settl_curr_amt: I64, side_gross_trade_amt: I64, settl_curr_fx_rate: I64,
        accrued_interes_amt: I64, coupon_rate: I64, root_party_id_client_id: U64,
        executing_trader: U64, root_party_id_investment_decision_maker: U64, package_id: U32,
        market_segment_id: I32, trade_id: U32, trade_date: U32, side_trade_id: U32,
        root_party_id_session_id: U32, root_party_id_settlement_unit: U32,
        root_party_id_contra_unit: U32, root_party_id_contra_settlement_unit: U32,
        orig_trade_id: U32, root_party_id_executing_unit: U32, root_party_id_executing_trader: U32,
        root_party_id_clearing_unit: U32, settl_date: U32, num_days_interest: U32,
        negotiation_id: U32, srqs_related_trade_id: U32, trd_type: U16, last_mkt: U16, side: U8,
        trading_capacity: U8, trade_report_type: U8, transfer_reason: U8,
        trade_publish_indicator: U8, delivery_type: U8, last_coupon_deviation_indicator: U8,
        refinancing_eligibility_indicator: U8, clearing_instruction: U8,
        order_attribute_liquidity_provision: U8, executing_trader_qualifier: U8,
        root_party_id_investment_decision_maker_qualifier: U8, order_origination: U8,
        account: Text<2>, free_text1: Text<12>, free_text2: Text<12>, free_text4: Text<16>,
        settl_currency: Text<3>, root_party_executing_firm: Text<5>,
        root_party_executing_trader: Text<6>, root_party_clearing_firm: Text<5>,
        root_party_executing_firm_kv_number: Text<4>, root_party_settlement_account: Text<35>,
        root_party_settlement_location: Text<3>, root_party_settlement_firm: Text<5>,
        root_party_contra_firm: Text<5>, root_party_contra_settlement_firm: Text<5>,
        root_party_contra_firm_kv_number: Text<4>, root_party_contra_settlement_account: Text<35>,
        root_party_contra_settlement_location: Text<3>, root_party_id_execution_venue: Text<4>,
        regulatory_trade_id: Text<52>, pad3: Text<3>,
    }
    /// An off-book trade is entered. Each [`SideAllocStatus`] follows.
    TesBroadcast = 10604 {
        header: StreamHeader, security_id: I64, last_px: I64, transact_time: U64,
        trans_bkd_time: U64, settl_curr_fx_rate: I64, market_segment_id: I32, package_id: U32,
        tes_exec_id: U32, settl_date: U32, auto_approval_rule_id: U32, trd_type: U16,
        var_text_len: U16, trade_report_type: U8, trd_rpt_status: U8, no_side_allocs: U8,
        message_event_source: Char, trade_report_text: Text<20>, trade_report_id: Text<20>,
        root_party_executing_firm: Text<5>, root_party_executing_trader: Text<6>, pad1: Text<1>,
    }
    /// It is deleted.
    TesDeleteBroadcast = 10606 {
        header: StreamHeader, transact_time: U64, market_segment_id: I32, package_id: U32,
        tes_exec_id: U32, trd_type: U16, delete_reason: U8, trade_report_type: U8,
        trd_rpt_status: U8, message_event_source: Char, trade_report_id: Text<20>, pad2: Text<2>,
    }
    /// It stands.
    TesExecutionBroadcast = 10610 {
        header: StreamHeader, transact_time: U64, market_segment_id: I32, package_id: U32,
        tes_exec_id: U32, alloc_id: U32, trd_type: U16, trade_report_type: U8, side: U8,
        trd_rpt_status: U8, message_event_source: Char, pad2: Text<2>,
    }
}
