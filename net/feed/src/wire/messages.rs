//! The messages that the venue sends.

use super::*;

layouts! {
    /// A visible order.
    OrderDetails {
        trd_reg_ts_time_priority: U64, display_qty: I64, side: U8, ord_type: U8, pad6: Text<6>,
        price: I64,
    }
    /// A price after a reversal.
    TradeEntry {
        md_entry_px: I64, md_entry_size: I64, md_entry_type: U8, pad7: Text<7>,
    }
    /// One of the day's statistics.
    InstrumentEntry {
        md_entry_px: I64, md_entry_size: I64, md_entry_type: U8, pad1: Text<1>,
        trade_condition: U16, pad4: Text<4>,
    }
}

messages! {
    /// Starts every datagram.
    PacketHeader = 13005 {
        appl_seq_num: U32, market_segment_id: I32, partition_id: U8, completion_indicator: U8,
        appl_seq_reset_indicator: U8, dscp: U8, pad4: Text<4>, transact_time: U64,
    }
    /// A quiet product's last sequence number.
    Heartbeat = 13001 {
        last_msg_seq_num_processed: U32, pad4: Text<4>,
    }
    /// An order has come into view.
    OrderAdd = 13100 {
        trd_reg_ts_time_in: U64, security_id: I64, order_details: OrderDetails,
    }
    /// An order has a new time.
    OrderModify = 13101 {
        trd_reg_ts_time_in: U64, trd_reg_ts_prev_time_priority: U64, prev_price: I64,
        prev_display_qty: I64, security_id: I64, order_details: OrderDetails,
    }
    /// An order shows another quantity, and keeps its time.
    OrderModifySamePrio = 13106 {
        trd_reg_ts_time_in: U64, transact_time: U64, prev_display_qty: I64, security_id: I64,
        order_details: OrderDetails,
    }
    /// An order has left the book.
    OrderDelete = 13102 {
        trd_reg_ts_time_in: U64, transact_time: U64, security_id: I64, order_details: OrderDetails,
    }
    /// The book is closed to view.
    OrderMassDelete = 13103 {
        security_id: I64, transact_time: U64,
    }
    /// A trade took all that an order showed.
    FullOrderExecution = 13104 {
        side: U8, ord_type: U8, algorithmic_trade_indicator: U8, pad1: Text<1>, trd_match_id: U32,
        price: I64, trd_reg_ts_time_priority: U64, security_id: I64, last_qty: I64, last_px: I64,
    }
    /// A trade took part of it.
    PartialOrderExecution = 13105 {
        side: U8, ord_type: U8, algorithmic_trade_indicator: U8, pad1: Text<1>, trd_match_id: U32,
        price: I64, trd_reg_ts_time_priority: U64, security_id: I64, last_qty: I64, last_px: I64,
    }
    /// The sum of an incoming order's executions that follow in this datagram.
    ExecutionSummary = 13202 {
        security_id: I64, aggressor_time: U64, request_time: U64, exec_id: U64, last_qty: I64,
        aggressor_side: U8, pad1: Text<1>, trade_condition: U16, pad4: Text<4>, last_px: I64,
        resting_hidden_qty: I64, resting_cxl_qty: I64,
    }
    /// A trade that took from no visible order, or a price without turnover.
    TradeReport = 13201 {
        security_id: I64, transact_time: U64, last_qty: I64, last_px: I64, trd_match_id: U32,
        match_type: U8, match_sub_type: U8, algorithmic_trade_indicator: U8, pad1: Text<1>,
        trade_condition: U16, pad6: Text<6>,
    }
    /// Supervision cancelled a trade.
    TradeReversal = 13200 {
        security_id: I64, transact_time: U64, last_qty: I64, last_px: I64,
        trd_reg_ts_execution_time: U64, trd_match_id: U32, trade_condition: U16, pad2: Text<2>,
        no_md_entries: U8, pad7: Text<7>, entries: Group<TradeEntry>,
    }
    /// A product is in a new state.
    ProductStateChange = 13300 {
        trading_session_id: U8, trading_session_sub_id: U8, trad_ses_status: U8,
        market_condition: U8, fast_market_indicator: U8, pad3: Text<3>, transact_time: U64,
    }
    /// An instrument is in a new state.
    InstrumentStateChange = 13301 {
        security_id: I64, security_status: U8, security_trading_status: U8, market_condition: U8,
        fast_market_indicator: U8, security_trading_event: U8, sold_out_indicator: U8,
        pad2: Text<2>, high_px: I64, low_px: I64, transact_time: U64,
    }
    /// The best bid and ask of an uncrossed call.
    AuctionBbo = 13500 {
        transact_time: U64, security_id: I64, bid_px: I64, offer_px: I64, bid_size: I64,
        offer_size: I64, potential_security_trading_event: U8, bid_ord_type: U8, offer_ord_type: U8,
        pad5: Text<5>,
    }
    /// What a crossed call would execute.
    AuctionClearingPrice = 13501 {
        transact_time: U64, security_id: I64, last_px: I64, last_qty: I64, imbalance_qty: I64,
        security_trading_status: U8, potential_security_trading_event: U8, pad6: Text<6>,
    }
    /// A cross may follow.
    CrossRequest = 13502 {
        security_id: I64, last_px: I64, last_qty: I64, side: U8, cross_request_type: U8,
        input_source: U8, pad5: Text<5>, transact_time: U64,
    }
    /// Somebody wants a quote.
    QuoteRequest = 13503 {
        security_id: I64, last_qty: I64, side: U8, pad7: Text<7>, transact_time: U64,
    }
    /// The orders in trade-at-close; in continuous trading without single orders, one level.
    TopOfBook = 13504 {
        transact_time: U64, security_id: I64, bid_px: I64, offer_px: I64, bid_size: I64,
        offer_size: I64, number_of_buy_orders: U16, number_of_sell_orders: U16, pad4: Text<4>,
    }
    /// Starts a product's snapshot.
    ProductSummary = 13600 {
        last_msg_seq_num_processed: U32, trading_session_id: U8, trading_session_sub_id: U8,
        trad_ses_status: U8, market_condition: U8, fast_market_indicator: U8, pad7: Text<7>,
    }
    /// Starts an instrument's snapshot.
    InstrumentSummary = 13601 {
        security_id: I64, last_update_time: U64, trd_reg_ts_execution_time: U64, tot_no_orders: U16,
        security_status: U8, security_trading_status: U8, market_condition: U8,
        fast_market_indicator: U8, security_trading_event: U8, sold_out_indicator: U8, high_px: I64,
        low_px: I64, product_complex: U8, no_md_entries: U8, pad6: Text<6>,
        entries: Group<InstrumentEntry>,
    }
    /// An order in a snapshot.
    SnapshotOrder = 13602 {
        order_details: OrderDetails,
    }
}
