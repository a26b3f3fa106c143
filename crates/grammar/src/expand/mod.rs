//! From the strings of a description to tokens, with each set replaced by one of its members.

pub mod template;
pub mod tokens;
pub mod words;
