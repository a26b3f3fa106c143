//! From files to one description of the whole grammar, in which nothing is yet resolved.

pub mod burg;
mod dialect;
pub mod embedded;
pub mod load;
pub mod syntax;
