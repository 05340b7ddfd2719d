//! What goes into the core and what comes out.
//!
//! The journal stores these types field by field, in order. So a type grows only at its end: a
//! new last variant, or a new last field whose zero value (`None`, `false`, 0, the first variant)
//! means what its absence meant. A nested struct can grow only while it is its parent's last field.

pub(crate) mod bond;
pub(crate) mod command;
pub(crate) mod event;
pub(crate) mod ids;
pub(crate) mod instrument;
pub(crate) mod number;
pub(crate) mod phase;
pub(crate) mod reject;
pub(crate) mod settlement;
pub(crate) mod supervision;
pub(crate) mod terms;
pub(crate) mod view;
