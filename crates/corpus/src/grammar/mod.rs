//! The singleton tree grammar, and the operations on its nonterminals.

pub mod canonical;
mod equality;
pub mod id;
mod measure;
pub mod operations;
pub mod position;
pub mod stg;
pub mod strings;
