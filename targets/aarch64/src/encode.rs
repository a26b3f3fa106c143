//! The encoding formats. Each takes an instruction's word with its fields zero, and fills them in.
//!
//! Register fields have fixed places: d at bit 0, n at 5, a at 10 and m at 16.

use crate::Emitter;
use crate::address::{Detour, Memory, Offset, PairAddress, Pointer, in_units};
use crate::condition::{Cond, Condition, Nzcv, Part, Test};
use crate::generated::machine::{Fpr, Gpr, put};
use crate::immediates::{Bitmask, Bits, Distance, Halfword, Imm5, Imm12, ShortFloat};
use crate::operands::{Modified, Reference, Size};
use crate::sequences::constant;
use bursar_backend::isa::{Reloc, TrapCode};

/// What fits in a register field.
pub trait Number: Copy {
    fn field(self) -> u32;
}

macro_rules! numbers {
    ($($ty:ty)*) => {$(
        impl Number for $ty {
            #[inline]
            fn field(self) -> u32 {
                self.0.min(31).into()
            }
        }
    )*};
}

numbers!(Gpr Fpr Imm5 Nzcv);

#[inline]
pub fn number(register: Gpr) -> u8 {
    register.0
}

/// The bit that chooses the larger operand size.
#[inline]
fn width(size: Size) -> u32 {
    match size {
        Size::I64 => 1 << 31,
        Size::F64 => 1 << 22,
        _ => 0,
    }
}

#[inline]
pub fn word(e: &mut Emitter, word: u32) {
    e.bytes(&word.to_le_bytes());
}

#[inline]
pub fn two(e: &mut Emitter, size: Size, code: u32, d: impl Number, n: impl Number) {
    word(e, code | width(size) | n.field() << 5 | d.field());
}

#[inline]
pub fn three<R: Number>(e: &mut Emitter, size: Size, code: u32, d: impl Number, n: R, m: R) {
    two(e, size, code | m.field() << 16, d, n);
}

#[inline]
pub fn four<R: Number>(e: &mut Emitter, size: Size, code: u32, d: R, n: R, m: R, a: R) {
    three(e, size, code | a.field() << 10, d, n, m);
}

#[inline]
pub fn convert(e: &mut Emitter, int: Size, float: Size, code: u32, d: impl Number, n: impl Number) {
    two(e, int, code | width(float), d, n);
}

/// Selects, and comparisons that may not happen.
#[inline]
pub fn conditional(
    e: &mut Emitter,
    size: Size,
    code: u32,
    d: impl Number,
    n: impl Number,
    m: impl Number,
    condition: Cond,
) {
    two(e, size, code | m.field() << 16 | (condition as u32) << 12, d, n);
}

/// With an extension, number 31 in d or n is the stack pointer; with a shift, the zero register.
#[inline]
pub fn modified(e: &mut Emitter, size: Size, code: u32, d: Gpr, n: Gpr, m: Modified<Gpr>) {
    let how = match m.modifier.extension() {
        Some(extension) => 1 << 21 | extension << 13,
        None => (m.modifier as u32) << 22,
    };
    three(e, size, code | how | u32::from(m.amount) << 10, d, n, m.register);
}

#[inline]
pub fn sum_constant(e: &mut Emitter, size: Size, code: u32, d: Gpr, n: Gpr, k: Imm12) {
    two(e, size, code | k.field() << 10, d, n);
}

#[inline]
pub fn logical_constant(e: &mut Emitter, size: Size, code: u32, d: Gpr, n: Gpr, k: Bitmask) {
    two(e, size, code | k.field(size).expect("the rule's predicate holds") << 10, d, n);
}

#[inline]
pub fn move_wide(e: &mut Emitter, size: Size, code: u32, d: Gpr, k: Halfword) {
    word(e, code | width(size) | u32::from(k.position) << 21 | u32::from(k.value) << 5 | d.field());
}

pub fn float_constant(e: &mut Emitter, size: Size, code: u32, d: Fpr, k: ShortFloat) {
    word(e, code | width(size) | u32::from(k.0) << 13 | d.field());
}

#[inline]
pub fn bit_field(e: &mut Emitter, size: Size, code: u32, d: Gpr, n: Gpr, immr: u8, imms: u8) {
    let fields = u32::from(size == Size::I64) << 22 | u32::from(immr) << 16 | u32::from(imms) << 10;
    two(e, size, code | fields, d, n);
}

#[inline]
pub fn extract(e: &mut Emitter, size: Size, code: u32, d: Gpr, n: Gpr, bits: Bits) {
    bit_field(e, size, code, d, n, bits.lowest, bits.lowest + bits.count - 1);
}

#[inline]
pub fn deposit(e: &mut Emitter, size: Size, code: u32, d: Gpr, n: Gpr, bits: Bits) {
    bit_field(e, size, code, d, n, bits.lowest.wrapping_neg() % size.bits(), bits.count - 1);
}

#[inline]
pub fn shift_left(e: &mut Emitter, size: Size, code: u32, d: Gpr, n: Gpr, by: u8) {
    deposit(e, size, code, d, n, Bits { lowest: by, count: size.bits() - by });
}

pub fn relative(e: &mut Emitter, code: u32, d: Gpr, distance: Distance) {
    word(e, code | u32::from(distance.0 / 4) << 5 | d.field());
}

#[inline]
pub fn relocated(
    e: &mut Emitter,
    kind: Reloc,
    code: u32,
    d: Gpr,
    n: Gpr,
    to: impl Into<Reference>,
) {
    let Reference(symbol, addend) = to.into();
    e.relocate(kind, symbol, addend.into());
    two(e, Size::I32, code, d, n);
}

pub fn undefined(e: &mut Emitter, code: TrapCode) {
    e.trap(code);
    word(e, 0);
}

#[inline]
fn may_trap(e: &mut Emitter, code: Option<TrapCode>) {
    if let Some(code) = code {
        e.trap(code);
    }
}

/// A load or a store. `code` is that of the form with an unscaled offset.
#[inline]
pub fn access(e: &mut Emitter, size: Size, code: u32, t: impl Number, memory: Memory) {
    let (detour, near) = memory.reach(size);
    match detour {
        Some(Detour::Nearer(by)) => put::iadd_i64_k(e, Gpr::X16, memory.base, by),
        Some(Detour::Index(offset)) => constant(e, Size::I64, Gpr::X16, offset.into()),
        None => {}
    }
    let mode = match near.offset {
        Offset::Constant(offset) => match in_units(offset, size) {
            Some(units) => 1 << 24 | units << 10,
            None => (offset as u32 & 0x1ff) << 12,
        },
        Offset::Index(Modified { register, modifier, amount }) => {
            // A whole register is written `lsl`, and encoded as `uxtx`.
            let extension = modifier.extension().unwrap_or(0b011);
            0x0020_0800 | register.field() << 16 | extension << 13 | u32::from(amount != 0) << 12
        }
    };
    may_trap(e, memory.trap);
    two(e, Size::I32, code | size.log() << 30 | mode, t, near.base);
}

pub fn pair<R: Number>(e: &mut Emitter, code: u32, first: R, second: R, at: PairAddress) {
    let mode = (at.write_back as u32) << 23 | ((at.offset / 8) as u32 & 0x7f) << 15;
    two(e, Size::I32, code | mode | second.field() << 10, first, at.base);
}

/// `s` is the operand, or receives the status of an exclusive store.
pub fn atomic(e: &mut Emitter, size: Size, code: u32, s: Gpr, t: Gpr, at: Pointer<Gpr>) {
    may_trap(e, at.trap);
    three(e, Size::I32, code | size.log() << 30, t, at.register, s);
}

pub fn atomic_pair(e: &mut Emitter, code: u32, s: Gpr, first: Gpr, second: Gpr, at: Pointer<Gpr>) {
    atomic(e, Size::I8, code | second.field() << 10, s, first, at);
}

/// The bits in which a conditional branch holds its distance, in instructions.
#[inline]
fn distance_bits(condition: Condition) -> u32 {
    if matches!(condition, Condition::Register(Test { part: Part::Bit(_), .. })) { 14 } else { 19 }
}

/// A conditional branch that does not reach is its opposite, over an unconditional one.
#[inline]
pub fn branch_size(condition: Option<Condition>, distance: i64) -> u8 {
    let reach = condition.map(|condition| 2i64 << distance_bits(condition));
    if reach.is_none_or(|reach| (-reach..reach).contains(&distance)) { 4 } else { 8 }
}

#[inline]
fn branch(condition: Option<Condition>, distance: i64) -> [u8; 4] {
    let field = |bits: u32| (distance >> 2) as u32 & ((1 << bits) - 1);
    let Some(condition) = condition else { return (0x1400_0000 | field(26)).to_le_bytes() };
    let code = match condition {
        Condition::Flags(condition) => 0x5400_0000 | condition as u32,
        Condition::Register(Test { register, part, zero }) => {
            let code = match part {
                Part::Low(size) => 0x3400_0000 | width(size),
                Part::Bit(bit) => {
                    0x3600_0000 | u32::from(bit / 32) << 31 | u32::from(bit % 32) << 19
                }
            };
            code | u32::from(!zero) << 24 | register.field()
        }
    };
    (code | field(distance_bits(condition)) << 5).to_le_bytes()
}

#[inline]
pub fn write_branch(condition: Option<Condition>, size: u8, distance: i64, code: &mut Vec<u8>) {
    match condition {
        Some(condition) if size == 8 => {
            code.extend(branch(Some(!condition), 8));
            code.extend(branch(None, distance - 4));
        }
        _ => code.extend(branch(condition, distance)),
    }
}
