//! The values of enumerated fields: a module for each field, with those that the venue uses.

macro_rules! values {
    ($($field:ident: $type:ty { $($name:ident = $value:literal,)* })*) => {
        $(
            #[doc = concat!("Values of `", stringify!($field), "`.")]
            pub mod $field {
                $(#[doc = stringify!($value)] pub const $name: $type = $value;)*
            }
        )*

        #[cfg(test)]
        pub(crate) const ALL: &[(&str, &str, u32)] =
            &[$($((stringify!($field), stringify!($name), $field::$name as u32),)*)*];
    };
}

values! {
    session_reject_reason: u32 {
        REQUIRED_TAG_MISSING = 1, VALUE_IS_INCORRECT = 5, INVALID_MSGID = 11,
        INCORRECT_NUMINGROUP_COUNT = 16, OTHER = 99, THROTTLE_LIMIT_EXCEEDED = 100,
        SERVICE_NOT_AVAILABLE = 103,
        VALIDATION_ERROR = 210, USER_ALREADY_LOGGED_IN = 211, ORDER_NOT_FOUND = 10000,
        PRICE_NOT_REASONABLE = 10001, CLIENTORDERID_NOT_UNIQUE = 10002,
        TRANSACTION_NOT_ALLOWED_IN_CURRENT_STATE = 10011,
    }
    session_status: u8 { ACTIVE = 0, LOGOUT = 4, }
    exec_restatement_reason: u16 {
        CORPORATE_ACTION = 0, ORDER_BOOK_RESTATEMENT = 1, EXCHANGE_OPTION = 8, ORDER_ADDED = 101,
        ORDER_MODIFIED = 102, ORDER_CANCELLED = 103, IOC_ORDER_CANCELLED = 105,
        FOK_ORDER_CANCELLED = 107, BOOK_ORDER_EXECUTED = 108, INSTRUMENT_STATE_CHANGE = 122,
        ORDER_EXPIRATION = 148, OCO_ORDER_TRIGGERED = 164, STOP_ORDER_TRIGGERED = 172,
        TRAILING_STOP_UPDATE = 213, LAST_TRADING_DAY = 294, TRADING_PARAMETER_CHANGE = 295,
        CAO_ORDER_ACTIVATED = 149, CAO_ORDER_INACTIVATED = 150, OAO_ORDER_ACTIVATED = 151,
        OAO_ORDER_INACTIVATED = 152, AAO_ORDER_ACTIVATED = 153, AAO_ORDER_INACTIVATED = 154,
        IAO_ORDER_ACTIVATED = 159, IAO_ORDER_INACTIVATED = 160,
    }
    ord_status: u8 {
        NEW = b'0', PARTIALLY_FILLED = b'1', FILLED = b'2', CANCELED = b'4', SUSPENDED = b'9',
    }
    exec_type: u8 {
        NEW = b'0', CANCELED = b'4', REPLACED = b'5', RESTATED = b'D', TRIGGERED = b'L',
        TRADE = b'F', SUSPENDED = b'9',
    }
    side: u8 { BUY = 1, SELL = 2, }
    ord_type: u8 { MARKET = 1, LIMIT = 2, STOP = 3, STOP_LIMIT = 4, }
    time_in_force: u8 { DAY = 0, GTC = 1, IOC = 3, FOK = 4, GTX = 5, GTD = 6, }
    exec_inst: u8 { H = 1, Q = 2, H_6 = 5, Q_6 = 6, }
    trading_session_sub_id: u8 {
        OPENING_AUCTION = 2, CLOSING_AUCTION = 4, INTRADAY_AUCTION = 6, ANY_AUCTION = 8,
    }
    trading_capacity: u8 {
        CUSTOMER = 1, BROKER_DEALER = 3, PRINCIPAL = 5, MARKET_MAKER = 6, RISKLESS_PRINCIPAL = 9,
    }
    executing_trader_qualifier: u8 { ALGO = 22, HUMAN = 24, }
    order_origination: u8 { DIRECT_ACCESS_OR_SPONSORED_ACCESS_CUSTOMER = 5, }
    triggered: u8 { NOT_TRIGGERED = 0, TRIGGERED_STOP = 1, TRIGGERED_OCO = 2, }
    fill_liquidity_ind: u8 {
        ADDED_LIQUIDITY = 1, REMOVED_LIQUIDITY = 2, AUCTION = 4, TRIGGERED_STOP_ORDER = 5,
        TRIGGERED_OCO_ORDER = 6,
    }
    match_type: u8 {
        AUTO_MATCH_INCOMING = 4, CALL_AUCTION = 7, AUTO_MATCH_RESTING = 11,
        AUTO_MATCH_AT_MID_POINT = 12,
    }
    party_id_entering_firm: u8 { PARTICIPANT = 1, MARKETSUPERVISION = 2, }
    quote_type: u8 { TRADEABLE = 1, }
    quote_size_type: u8 { OPENSIZE = 2, }
    quote_entry_status: u8 { REJECTED = 5, }
    quote_entry_reject_reason: u32 {
        UNKNOWN_SECURITY = 1, INVALID_PRICE = 8, NO_SINGLE_SIDED_QUOTES = 100, INVALID_SIZE = 106,
        BID_PRICE_NOT_REASONABLE = 108, INVALID_QUOTE_SPREAD = 127,
        CANT_PROC_IN_CURR_INSTR_STATE = 131, LP_LICENCE_NOT_ASSIGNED = 145,
        TOO_MANY_ORDERS_AND_QUOTES_IN_ORDER_BOOK = 163,
    }
    quote_event_type: u8 { REMOVED_QUOTE_SIDE = 3, PARTIALLY_FILLED = 4, FILLED = 5, }
    trad_ses_event: u8 { END_OF_RESTATEMENT = 103, }
    trad_ses_mode: u8 { PRODUCTION = 3, }
    appl_id: u8 { TRADE = 1, SESSION_DATA = 4, TES_MAINTENANCE = 7, TES_TRADE = 8, }
    rfq_publish_indicator: u8 {
        MARKET_DATA_AND_DESIGNATED_SPONSOR = 3,
        MARKET_DATA_AND_MARKET_MAKER_AND_DESIGNATED_SPONSOR = 5,
    }
    trade_report_type: u8 {
        SUBMIT = 0, ACCEPT = 2, NO_WAS_REPLACED = 5, TRADE_REPORT_CANCEL = 6, TRADE_BREAK = 7,
        ALLEGED_NEW = 11,
    }
    trd_type: u16 { OTC = 54, LIS = 1005, }
    trd_rpt_status: u8 { ACCEPTED = 0, CANCELLED = 2, PENDING_NEW = 4, }
    trade_alloc_status: u8 { PENDING = 1, APPROVED = 2, }
    message_event_source: u8 { BROADCAST_TO_INITIATOR = b'I', BROADCAST_TO_APPROVER = b'A', }
    delete_reason: u8 { NO_SPECIAL_REASON = 100, INTRADAY_EXPIRATION = 102, }
    trade_publish_indicator: u8 { PUBLISHED = 3, }
    transfer_reason: u8 { OWNER = 1, }
    delivery_type: u8 { GS = 2, }
    order_category: u8 { ORDER = b'1', QUOTE = b'2', }
    market_id: u16 { XETR = 3, XBUL = 7, }
    appl_usage_orders: u8 { AUTOMATED = b'A', }
    order_routing_indicator: u8 { NO = b'N', }
}
