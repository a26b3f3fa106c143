//! The matchers that read a subterm from its root down.

pub mod adaptive;
pub mod euler;
pub mod outermost;
