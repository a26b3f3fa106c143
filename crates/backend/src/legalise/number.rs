//! A value of the original function, as one or two values of the legalised one.

use Number::{Narrow, Wide};
use cranelift_codegen::ir::Value;

#[derive(Clone, Copy, Debug)]
pub enum Number {
    Narrow(Value),
    /// Low, high.
    Wide(Value, Value),
}

impl Number {
    pub fn parts(self) -> Vec<Value> {
        match self {
            Narrow(value) => vec![value],
            Wide(low, high) => vec![low, high],
        }
    }

    pub fn low(self) -> Value {
        let (Narrow(low) | Wide(low, _)) = self;
        low
    }
}
