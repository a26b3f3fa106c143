//! As much of C as these formats need. Their tools copy code, templates and costs into a C file, so
//! it is the C compiler that gives those a meaning.

pub mod block;
pub mod constant;
pub mod escapes;
pub mod macros;
mod number;
pub mod tokens;
