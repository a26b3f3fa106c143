//! Reads covers off labels.

pub mod cover;
