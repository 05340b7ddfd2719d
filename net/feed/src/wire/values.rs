//! The values of enumerated fields: a module for each field, with those that the venue uses.

macro_rules! values {
    ($($field:ident: $type:ty { $($name:ident = $value:literal,)* })*) => {
        $(pub(crate) mod $field { $(pub(crate) const $name: $type = $value;)* })*

        #[cfg(test)]
        pub(super) const ALL: &[(&str, &str, &str)] =
            &[$($((stringify!($field), stringify!($name), stringify!($value)),)*)*];
    };
}

values! {
    side: u8 { BUY = 1, SELL = 2, }
    ord_type: u8 { MARKET = 1, }
    completion_indicator: u8 { INCOMPLETE = 0, COMPLETE = 1, }
    security_status: u8 { ACTIVE = 1, SUSPENDED = 9, }
    security_trading_status: u8 {
        TRADING_HALT = 2, MARKET_IMBALANCE_BUY = 7, MARKET_IMBALANCE_SELL = 8, CLOSED = 200,
        RESTRICTED = 201, BOOK = 202, CONTINUOUS = 203, OPENING_AUCTION = 204,
        OPENING_AUCTION_FREEZE = 205, INTRADAY_AUCTION = 206, INTRADAY_AUCTION_FREEZE = 207,
        CIRCUIT_BREAKER_AUCTION = 208, CIRCUIT_BREAKER_AUCTION_FREEZE = 209, CLOSING_AUCTION = 210,
        CLOSING_AUCTION_FREEZE = 211, IPO_AUCTION = 212, CALL = 215, FREEZE = 216,
        TRADE_AT_CLOSE = 217,
    }
    security_trading_event: u8 {
        PRICE_VOLATILITY_AUCTION_IS_EXTENDED = 10, PRICE_VOLATILITY_AUCTION_IS_EXTENDED_AGAIN = 11,
    }
    trading_session_id: u8 { DAY = 1, }
    trading_session_sub_id: u8 {
        PRE_TRADING = 1, CONTINUOUS = 3, CLOSING = 4, POST_TRADING = 5, QUIESCENT = 7,
    }
    trad_ses_status: u8 { HALTED = 1, OPEN = 2, CLOSED = 3, }
    market_condition: u8 { NORMAL = 0, STRESSED = 1, }
    fast_market_indicator: u8 { NO = 0, YES = 1, }
    product_complex: u8 { SIMPLE_INSTRUMENT = 1, }
    cross_request_type: u8 { CROSS_ANNOUNCEMENT = 1, }
    match_type: u8 { CALL_AUCTION = 7, }
    match_sub_type: u8 {
        OPENING_AUCTION = 1, CLOSING_AUCTION = 2, INTRADAY_AUCTION = 3, CIRCUIT_BREAKER_AUCTION = 4,
        IPO_AUCTION = 5,
    }
    trade_condition: u16 { MIDPOINT_PRICE = 155, TRADE_AT_CLOSE = 624, }
    md_entry_type: u8 {
        TRADE = 2, OPENING_PRICE = 4, CLOSING_PRICE = 5, HIGH_PRICE = 7, LOW_PRICE = 8,
        TRADE_VOLUME = 66, PREVIOUS_CLOSING_PRICE = 101,
    }
}
