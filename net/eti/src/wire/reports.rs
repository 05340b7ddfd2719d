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
}
