//! A stock exchange's trading system.
