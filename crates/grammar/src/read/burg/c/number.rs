//! C's numbers and their arithmetic, as on a 64-bit Unix for x86: `int` has 32 bits, `long` has 64,
//! and `char` is signed. What C leaves undefined is an error.

use super::escapes::unescape;

/// A value, or what is wrong.
pub type Computed<T> = Result<T, String>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Type {
    /// Of two operands, both are converted to the greater type in this order.
    Integer {
        bits: u32,
        is_unsigned: bool,
    },
    Float,
    Double,
}

pub const INT: Type = Type::Integer { bits: 32, is_unsigned: false };
pub const SIZE: Type = Type::Integer { bits: 64, is_unsigned: true };

#[derive(Clone, Copy)]
pub enum Value {
    Integer(i128),
    Real(f64),
}

#[derive(Clone, Copy)]
pub struct Number {
    pub ty: Type,
    pub value: Value,
}

impl Type {
    pub fn bytes(self) -> u32 {
        match self {
            Self::Integer { bits, .. } => bits / 8,
            Self::Float => 4,
            Self::Double => 8,
        }
    }

    /// The type in which an operator works on operands of two types.
    pub fn common(self, other: Self) -> Self {
        self.max(other).max(INT)
    }

    fn wrap(self, value: i128) -> i128 {
        let spare = 128 - 8 * self.bytes();
        match self {
            Self::Integer { is_unsigned: true, .. } => ((value << spare) as u128 >> spare) as i128,
            _ => value << spare >> spare,
        }
    }

    /// The result of arithmetic, which wraps only if it is unsigned.
    fn result(self, value: i128) -> Computed<Number> {
        if self.wrap(value) != value && matches!(self, Self::Integer { is_unsigned: false, .. }) {
            return Err("it overflows".to_owned());
        }
        Ok(Number::integer(self, self.wrap(value)))
    }
}

impl Number {
    pub fn integer(ty: Type, value: i128) -> Self {
        Self { ty, value: Value::Integer(value) }
    }

    pub fn truth(holds: bool) -> Self {
        Self::integer(INT, holds.into())
    }

    /// Reads `12`, `0x1fu`, `017`, `0b11` or `1.5e2f`.
    pub fn literal(text: &str) -> Computed<Self> {
        let lower = text.to_ascii_lowercase();
        let (radix, rest) = match lower.split_at_checked(2) {
            Some(("0x", rest)) => (16, rest),
            Some(("0b", rest)) => (2, rest),
            _ if lower.contains(['.', 'e']) => return Self::real(text),
            _ => (if lower.starts_with('0') { 8 } else { 10 }, &*lower),
        };
        let (digits, suffix) = rest.split_at(rest.find(['u', 'l']).unwrap_or(rest.len()));
        if !["", "u", "l", "ul", "lu", "ll", "ull", "llu"].contains(&suffix)
            || digits.is_empty()
            || !digits.chars().all(|c| c.is_digit(radix))
        {
            let why = if radix == 8 { ", where a leading 0 means octal" } else { "" };
            return Err(format!("`{text}` is not an integer in C{why}"));
        }
        // It has the first of these types that it fits and that its spelling allows.
        let value = i128::from_str_radix(digits, radix).unwrap_or(i128::MAX);
        let types = [(32, false), (32, true), (64, false), (64, true)].into_iter();
        types
            .filter(|&(bits, _)| bits == 64 || !suffix.contains('l'))
            .filter(|&(_, unsigned)| unsigned == suffix.contains('u') || unsigned && radix != 10)
            .map(|(bits, is_unsigned)| Type::Integer { bits, is_unsigned })
            .find(|ty| ty.wrap(value) == value)
            .map(|ty| Self::integer(ty, value))
            .ok_or_else(|| format!("`{text}` is too large for C"))
    }

    fn real(text: &str) -> Computed<Self> {
        let (ty, value) = match text.strip_suffix(['f', 'F']) {
            Some(digits) => (Type::Float, digits.parse::<f32>().map(f64::from)),
            None => (Type::Double, text.strip_suffix(['l', 'L']).unwrap_or(text).parse()),
        };
        let value = value.map_err(|_| format!("`{text}` is not a number in C"))?;
        Self { ty, value: Value::Real(value) }.to(ty)
    }

    /// Reads `'a'` or `'\n'`.
    pub fn character(text: &str) -> Computed<Self> {
        match unescape(&text[1..text.len() - 1]).map_err(|(_, fault)| fault)?.bytes[..] {
            [byte] => Ok(Self::integer(INT, (byte as i8).into())),
            _ => Err(format!("{text} is not one character")),
        }
    }

    pub fn holds(self) -> bool {
        match self.value {
            Value::Integer(value) => value != 0,
            Value::Real(value) => value != 0.0,
        }
    }

    /// Converts, as a cast does.
    pub fn to(self, ty: Type) -> Computed<Self> {
        let real = match (ty, self.value) {
            (Type::Integer { .. }, Value::Integer(value)) => {
                return Ok(Self::integer(ty, ty.wrap(value)));
            }
            (Type::Integer { .. }, Value::Real(value)) => {
                let whole = value as i128;
                let fitting = (ty.wrap(whole) == whole).then_some(Self::integer(ty, whole));
                return fitting.ok_or_else(|| "it overflows".to_owned());
            }
            (Type::Float, Value::Integer(value)) => (value as f32).into(),
            (Type::Float, Value::Real(value)) => (value as f32).into(),
            (Type::Double, Value::Integer(value)) => value as f64,
            (Type::Double, Value::Real(value)) => value,
        };
        let finite = real.is_finite().then_some(Self { ty, value: Value::Real(real) });
        finite.ok_or_else(|| "it overflows".to_owned())
    }

    /// The type that [`Self::apply`] gives.
    pub fn type_of(self, operator: &str, right: Self) -> Type {
        match operator {
            "<<" | ">>" => self.ty.common(INT),
            "+" | "-" | "*" | "/" | "%" | "&" | "^" | "|" => self.ty.common(right.ty),
            _ => INT,
        }
    }

    /// Applies a binary operator that needs both its operands.
    pub fn apply(self, operator: &str, right: Self) -> Computed<Self> {
        let (ty, common) = (self.type_of(operator, right), self.ty.common(right.ty));
        if matches!(operator, "/" | "%") && !right.holds() {
            return Err("it divides by zero".to_owned());
        }
        let (left, right) = match operator {
            "<<" | ">>" => (self, right),
            _ => (self.to(common)?, right.to(common)?),
        };
        let compared = match (left.value, right.value) {
            (Value::Integer(a), Value::Integer(b)) => compare(a, operator, b),
            (Value::Real(a), Value::Real(b)) => compare(a, operator, b),
            _ => None,
        };
        if let Some(holds) = compared {
            return Ok(Self::truth(holds));
        }
        let real = match (left.value, operator, right.value) {
            (Value::Integer(a), _, Value::Integer(b)) => return integers(ty, a, operator, b),
            (Value::Real(a), "+", Value::Real(b)) => a + b,
            (Value::Real(a), "-", Value::Real(b)) => a - b,
            (Value::Real(a), "*", Value::Real(b)) => a * b,
            (Value::Real(a), "/", Value::Real(b)) => a / b,
            _ => return Err("it has a fraction where C wants an integer".to_owned()),
        };
        Self { ty, value: Value::Real(real) }.to(ty)
    }
}

fn compare<T: PartialOrd>(a: T, operator: &str, b: T) -> Option<bool> {
    Some(match operator {
        "<" => a < b,
        ">" => a > b,
        "<=" => a <= b,
        ">=" => a >= b,
        "==" => a == b,
        "!=" => a != b,
        _ => return None,
    })
}

fn integers(ty: Type, a: i128, operator: &str, b: i128) -> Computed<Number> {
    ty.result(match operator {
        "<<" | ">>" if !(0..i128::from(8 * ty.bytes())).contains(&b) => {
            return Err(format!("it shifts {} bits by {b}", 8 * ty.bytes()));
        }
        "<<" => a << b,
        ">>" => a >> b,
        "+" => a + b,
        "-" => a - b,
        // Only unsigned operands can pass 127 bits, and their product wraps anyway.
        "*" => a.wrapping_mul(b),
        "/" => a / b,
        "%" => ty.result(a / b).map(|_| a % b)?,
        "&" => a & b,
        "^" => a ^ b,
        _ => a | b,
    })
}
