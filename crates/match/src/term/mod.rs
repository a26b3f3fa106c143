//! Terms, patterns and rules, and their text.

pub mod patterns;
mod read;
pub mod rules;
pub mod scan;
pub mod store;
pub mod terms;
