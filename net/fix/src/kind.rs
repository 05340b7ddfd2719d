//! The message types of the venue's dictionary.

#![allow(missing_docs, reason = "each has its name in the dictionary")]

pub const HEARTBEAT: &str = "0";
pub const TEST_REQUEST: &str = "1";
pub const RESEND_REQUEST: &str = "2";
pub const REJECT: &str = "3";
pub const SEQUENCE_RESET: &str = "4";
pub const LOGOUT: &str = "5";
pub const LOGON: &str = "A";
pub const BUSINESS_MESSAGE_REJECT: &str = "j";
pub const NEW_ORDER_SINGLE: &str = "D";
pub const ORDER_CANCEL_REPLACE_REQUEST: &str = "G";
pub const ORDER_CANCEL_REQUEST: &str = "F";
pub const ORDER_STATUS_REQUEST: &str = "H";
pub const ORDER_MASS_CANCEL_REQUEST: &str = "q";
pub const EXECUTION_REPORT: &str = "8";
pub const ORDER_CANCEL_REJECT: &str = "9";
pub const ORDER_MASS_CANCEL_REPORT: &str = "r";
pub const QUOTE: &str = "S";
pub const QUOTE_CANCEL: &str = "Z";
pub const QUOTE_STATUS_REPORT: &str = "AI";
pub const CROSS_REQUEST: &str = "U1";
pub const CROSS_REQUEST_ACK: &str = "U2";
pub const SECURITY_LIST_REQUEST: &str = "x";
pub const SECURITY_LIST: &str = "y";
pub const MARKET_DATA_REQUEST: &str = "V";
pub const MARKET_DATA_SNAPSHOT_FULL_REFRESH: &str = "W";
pub const MARKET_DATA_INCREMENTAL_REFRESH: &str = "X";
pub const MARKET_DATA_REQUEST_REJECT: &str = "Y";
pub const SECURITY_STATUS: &str = "f";

/// Whether FIX could have such a type, served here or not.
pub(crate) fn is_well_formed(kind: &str) -> bool {
    (1..=2).contains(&kind.len()) && kind.bytes().all(|byte| byte.is_ascii_alphanumeric())
}
