//! The arithmetic of rewrites: exact on integers of 128 bits, so that what is computed from
//! constants of 64 never wraps unasked.

use core::fmt;

/// The most operations in one expression, a named value counting at each use. It bounds the
/// recursion of [`evaluate`].
pub const SIZE: usize = 500;

/// A number that depends on the constants of a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expression {
    /// Itself.
    Number(i64),
    /// The constant at a place.
    Constant(u16),
    /// A function of earlier expressions. Those past its arity mean nothing.
    Apply(Function, u16, u16, u16),
}

macro_rules! functions {
    ($($variant:ident $name:literal $arity:literal,)*) => {
        /// An operator or a built-in function.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Function {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl Function {
            /// Each with its name and arity. Its position here is its number in saved tables.
            pub const ALL: &[(Self, &str, usize)] = &[$((Self::$variant, $name, $arity)),*];
        }
    };
}

functions! {
    Add "+" 2,
    Subtract "-" 2,
    Multiply "*" 2,
    Divide "/" 2,
    Remainder "%" 2,
    ShiftLeft "<<" 2,
    ShiftRight ">>" 2,
    And "&" 2,
    Or "|" 2,
    Xor "^" 2,
    Equal "==" 2,
    Unequal "!=" 2,
    Less "<" 2,
    AtMost "<=" 2,
    Greater ">" 2,
    AtLeast ">=" 2,
    Both "&&" 2,
    Either "||" 2,
    If "if" 3,
    Min "min" 2,
    Max "max" 2,
    Abs "abs" 1,
    Log2 "log2" 1,
    TrailingZeros "trailing_zeros" 1,
    IsPowerOfTwo "is_power_of_two" 1,
    Signed "signed" 2,
    Unsigned "unsigned" 2,
}

impl Function {
    /// How many arguments it takes.
    pub fn arity(self) -> usize {
        Self::ALL[self as usize].2
    }
}

/// A function has no value for its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault(Function, [i128; 2]);

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self(function, [a, b]), (_, name, arity)) = (self, Function::ALL[self.0 as usize]);
        match function {
            _ if arity == 1 => write!(f, "`{name}({a})`"),
            Function::Signed | Function::Unsigned => write!(f, "`{name}({a}, {b})`"),
            _ => write!(f, "`{a} {name} {b}`"),
        }?;
        f.write_str(" has no value in 128 signed bits")
    }
}

/// The value of one of `all`, given the constant at each place.
pub fn evaluate(all: &[Expression], at: u16, constant: &dyn Fn(u16) -> i64) -> Result<i128, Fault> {
    let value = |at| evaluate(all, at, constant);
    let (function, a, b, c) = match all[usize::from(at)] {
        Expression::Number(number) => return Ok(number.into()),
        Expression::Constant(place) => return Ok(constant(place).into()),
        Expression::Apply(function, a, b, c) => (function, value(a)?, b, c),
    };
    let b = match function {
        Function::If => return value(if a != 0 { b } else { c }),
        Function::Both if a == 0 => return Ok(0),
        Function::Either if a != 0 => return Ok(1),
        _ if function.arity() == 1 => 0,
        _ => value(b)?,
    };
    apply(function, a, b).ok_or(Fault(function, [a, b]))
}

fn apply(function: Function, a: i128, b: i128) -> Option<i128> {
    let bits = || u32::try_from(b).ok().filter(|&bits| bits < i128::BITS);
    let spare = || Some(i128::BITS - bits().filter(|&bits| bits > 0)?);
    Some(match function {
        Function::Add => a.checked_add(b)?,
        Function::Subtract => a.checked_sub(b)?,
        Function::Multiply => a.checked_mul(b)?,
        Function::Divide => a.checked_div(b)?,
        Function::Remainder => a.checked_rem(b)?,
        Function::ShiftLeft => Some(a << bits()?).filter(|shifted| shifted >> b == a)?,
        Function::ShiftRight => a >> bits()?,
        Function::And => a & b,
        Function::Or => a | b,
        Function::Xor => a ^ b,
        Function::Equal => (a == b).into(),
        Function::Unequal => (a != b).into(),
        Function::Less => (a < b).into(),
        Function::AtMost => (a <= b).into(),
        Function::Greater => (a > b).into(),
        Function::AtLeast => (a >= b).into(),
        Function::Both | Function::Either | Function::If => (b != 0).into(),
        Function::Min => a.min(b),
        Function::Max => a.max(b),
        Function::Abs => a.checked_abs()?,
        Function::Log2 => a.checked_ilog2()?.into(),
        Function::TrailingZeros => (a != 0).then(|| a.trailing_zeros())?.into(),
        Function::IsPowerOfTwo => (a > 0 && a & (a - 1) == 0).into(),
        Function::Signed => a << spare()? >> spare()?,
        Function::Unsigned => (a.cast_unsigned() << spare()? >> spare()?).cast_signed(),
    })
}
