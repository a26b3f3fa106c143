//! Constants that fit in an instruction, and the arithmetic that rules do on constants.
//!
//! The grammar's ranges and predicates say which constants fit, so the functions that it calls
//! take that for granted.

use crate::operands::Size;
use bursar_backend::isa::Plain;

/// 12 bits, shifted left by 0 or 12.
#[derive(Clone, Copy, Debug)]
pub struct Imm12(pub u32);

impl Imm12 {
    #[inline]
    pub fn new(value: u64) -> Option<Self> {
        (value & !0xfff == 0 || value & !0xff_f000 == 0).then_some(Self(value as u32))
    }

    /// The shift's bit above the 12.
    #[inline]
    pub fn field(self) -> u32 {
        if self.0 > 0xfff { 1 << 12 | self.0 >> 12 } else { self.0 }
    }
}

#[inline]
pub fn magnitude(value: i64) -> Imm12 {
    Imm12(value.unsigned_abs() as u32)
}

/// Of a magnitude below 2^24.
#[inline]
pub fn upper12(value: i64) -> Imm12 {
    Imm12(magnitude(value).0 & 0xff_f000)
}

#[inline]
pub fn lower12(value: i64) -> Imm12 {
    Imm12(magnitude(value).0 & 0xfff)
}

#[inline]
pub fn unsigned_byte(value: i64) -> Imm12 {
    Imm12((value as u8).into())
}

/// A magnitude below 32.
#[derive(Clone, Copy, Debug)]
pub struct Imm5(pub u8);

#[inline]
pub fn imm5(value: i64) -> Imm5 {
    Imm5(value.unsigned_abs() as u8)
}

/// The constant of a logical instruction: equal elements of 2 to 64 bits, each a rotated run of
/// ones that does not fill it. A 32-bit instruction looks at the low half only.
#[derive(Clone, Copy, Debug)]
pub struct Bitmask(pub i64);

impl Bitmask {
    /// The fields N, immr and imms, if it fits.
    #[inline]
    pub fn field(self, size: Size) -> Option<u32> {
        let value = self.0 as u64;
        let value = if size == Size::I64 { value } else { value << 32 | value & 0xffff_ffff };
        if value == 0 || value == u64::MAX {
            return None;
        }
        // With a run of ones at the bottom and one of zeros at the top, the two make an element.
        let rotation = (value & value.wrapping_add(1)).trailing_zeros() % 64;
        let aligned = value.rotate_right(rotation);
        let ones = aligned.trailing_ones();
        let element = ones + aligned.leading_zeros();
        (value.rotate_right(element) == value).then(|| {
            let immr = rotation.wrapping_neg() & (element - 1);
            let imms = (element.wrapping_neg() << 1 | (ones - 1)) & 0x3f;
            (element >> 6) << 12 | immr << 6 | imms
        })
    }

    #[inline]
    pub fn fits(self, size: Size) -> bool {
        self.field(size).is_some()
    }
}

#[inline]
pub fn bitmask(value: i64) -> Bitmask {
    Bitmask(value)
}

/// For an `i8` constant whose bits are one run of ones.
#[inline]
pub fn byte_mask(value: i64) -> Bitmask {
    Bitmask((value as u8).into())
}

/// The bits below a power of two.
#[inline]
pub fn below(power: i64) -> Bitmask {
    Bitmask(power - 1)
}

/// 16 bits, and which of a register's four halfwords they are.
#[derive(Clone, Copy, Debug)]
pub struct Halfword {
    pub value: u16,
    pub position: u8,
}

#[inline]
pub fn halfword(value: i64) -> Halfword {
    Halfword { value: value as u16, position: 0 }
}

#[inline]
pub fn halfword_inverse(value: i64) -> Halfword {
    halfword(!value)
}

/// A float with a sign, three bits of exponent and four of fraction, in that order.
#[derive(Clone, Copy, Debug)]
pub struct ShortFloat(pub u8);

impl ShortFloat {
    #[inline]
    pub fn new(size: Size, bits: i64) -> Option<Self> {
        let dropped = if size == Size::F32 { 19 } else { 48 };
        let short = Self((bits >> (size.bits() - 1) << 7 | bits >> dropped & 0x7f) as u8);
        let exact = match size {
            Size::F32 => (short.value() as f32).to_bits().into(),
            _ => short.value().to_bits() as i64,
        };
        (bits == exact).then_some(short)
    }

    #[inline]
    pub fn value(self) -> f64 {
        let magnitude = f64::from(u32::from(16 + (self.0 & 15)) << (self.0 >> 4 & 7 ^ 4)) / 128.0;
        if self.0 < 0x80 { magnitude } else { -magnitude }
    }
}

pub fn short_float(size: Size, bits: i64) -> ShortFloat {
    ShortFloat::new(size, bits).expect("the rule's predicate holds")
}

/// A run of bits that lies within its register.
#[derive(Clone, Copy, Debug)]
pub struct Bits {
    pub lowest: u8,
    pub count: u8,
}

/// Up to `count` bits of a type, from where a shift by `from` leads.
#[inline]
pub fn bits(from: i64, count: u8, width: u8) -> Bits {
    let lowest = masked(from, width);
    Bits { lowest, count: count.min(width - lowest) }
}

/// The bytes from an instruction to a place just after it.
#[derive(Clone, Copy, Debug)]
pub struct Distance(pub u8);

impl Plain for Imm12 {}
impl Plain for Imm5 {}
impl Plain for Bitmask {}
impl Plain for Halfword {}
impl Plain for ShortFloat {}
impl Plain for Bits {}
impl Plain for Distance {}

/// A count modulo a width.
#[inline]
pub fn masked(count: i64, width: u8) -> u8 {
    count as u8 & (width - 1)
}

/// Of a positive constant, rounded down.
#[inline]
pub fn log2(value: i64) -> i64 {
    value.ilog2().into()
}

#[inline]
pub fn ones(mask: i64) -> u8 {
    mask.trailing_ones() as u8
}

#[inline]
pub fn difference(left: i64, right: i64) -> i64 {
    left.wrapping_sub(right)
}

#[inline]
pub fn minus(value: i64) -> i64 {
    value.wrapping_neg()
}
