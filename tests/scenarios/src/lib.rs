//! The rulebook's scenarios, and the tests that play them.
