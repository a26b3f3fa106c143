//! Reads plain and `.stg` text, and writes both.

pub mod plain;
pub mod read;
pub mod write;
