//! A plain model of the market, and the tests that hold the core to it.
