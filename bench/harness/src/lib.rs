//! The uncross core behind the C interface of the public matching benchmark.
