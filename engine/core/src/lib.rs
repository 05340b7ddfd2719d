//! The matching core of uncross: a Xetra-style market model as a pure function.
