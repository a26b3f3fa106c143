//! The encoding formats that the grammar's `encode` fields call.
//!
//! An opcode is written as the manual lists it for 32-bit operands: a mandatory prefix, any escape
//! and the opcode byte, as one number. The operand size adds `66` or REX.W, or for bytes clears the
//! opcode's low bit. Where there is a choice, each format takes the shortest encoding.

use crate::Emitter;
use crate::generated::machine::{Gpr, Xmm};
use crate::operands::{Cond, Index, Memory, Mode, Size};
use bursar_backend::isa::{Reloc, Symbol, TrapCode};

/// What can stand in the reg field of a ModRM byte.
pub trait Reg: Copy {
    fn bits(self) -> u8;

    /// Whether, as a byte register, it can be named only with a REX prefix.
    fn is_new_byte(self) -> bool {
        false
    }

    fn is_accumulator(self) -> bool {
        false
    }
}

impl Reg for Gpr {
    #[inline]
    fn bits(self) -> u8 {
        self.0
    }

    #[inline]
    fn is_new_byte(self) -> bool {
        self.0 >= 4
    }

    #[inline]
    fn is_accumulator(self) -> bool {
        self == Self::RAX
    }
}

impl Reg for Xmm {
    #[inline]
    fn bits(self) -> u8 {
        self.0
    }
}

/// A digit that extends the opcode.
impl Reg for i32 {
    #[inline]
    fn bits(self) -> u8 {
        self as u8
    }
}

/// What can stand in the r/m field.
pub trait Rm: Copy {
    /// Called at the first byte of the instruction.
    fn begin(self, _: &mut Emitter) {}

    /// The X and B bits of a REX prefix.
    fn extension(self) -> u8;

    /// The register that it is.
    fn direct(self) -> Option<impl Reg>;

    /// Writes ModRM and what follows it, up to an immediate of `trailing` bytes.
    fn write(self, e: &mut Emitter, reg: u8, trailing: usize);
}

impl<R: Reg> Rm for R {
    #[inline]
    fn extension(self) -> u8 {
        self.bits() >> 3
    }

    #[inline]
    fn direct(self) -> Option<impl Reg> {
        Some(self)
    }

    #[inline]
    fn write(self, e: &mut Emitter, reg: u8, _: usize) {
        e.byte(fields(3, reg, self.bits()));
    }
}

impl Rm for Memory {
    #[inline]
    fn begin(self, e: &mut Emitter) {
        if let Some(code) = self.trap {
            e.trap(code);
        }
    }

    #[inline]
    fn extension(self) -> u8 {
        match self.mode {
            Mode::Based { base, index, .. } => {
                index.map_or(0, |index| index.register.0 >> 3 << 1) | base.0 >> 3
            }
            Mode::Symbol(..) | Mode::Got(_) => 0,
        }
    }

    #[inline]
    fn direct(self) -> Option<impl Reg> {
        None::<Gpr>
    }

    fn write(self, e: &mut Emitter, reg: u8, trailing: usize) {
        // In the r/m field 4 means that a SIB byte follows, and there "no index"; with mode 0,
        // 5 means "relative to the next instruction".
        let (kind, symbol, addend) = match self.mode {
            Mode::Symbol(symbol, displacement) => (Reloc::X86PCRel4, symbol, displacement),
            Mode::Got(symbol) => (Reloc::X86GOTPCRel4, symbol, 0),
            Mode::Based { base, index, displacement } => {
                let short = i8::try_from(displacement).is_ok();
                let mode =
                    if displacement == 0 && base.0 & 7 != 5 { 0 } else { 2 - u8::from(short) };
                match index {
                    Some(Index { register, shift }) => {
                        e.bytes(&[fields(mode, reg, 4), fields(shift, register.0, base.0)])
                    }
                    None if base.0 & 7 == 4 => e.bytes(&[fields(mode, reg, 4), fields(0, 4, 4)]),
                    None => e.byte(fields(mode, reg, base.0)),
                }
                return immediate(e, displacement, [0, 1, 4][usize::from(mode)]);
            }
        };
        e.byte(fields(0, reg, 5));
        e.relocate(kind, symbol, i64::from(addend) - 4 - trailing as i64);
        e.bytes(&[0; 4]);
    }
}

/// A ModRM or SIB byte.
#[inline]
fn fields(top: u8, middle: u8, bottom: u8) -> u8 {
    top << 6 | (middle & 7) << 3 | bottom & 7
}

#[inline]
fn immediate(e: &mut Emitter, value: i32, bytes: usize) {
    match bytes {
        0 => {}
        1 => e.byte(value as u8),
        2 => e.bytes(&(value as u16).to_le_bytes()),
        _ => e.bytes(&value.to_le_bytes()),
    }
}

#[inline]
fn immediate_bytes(size: Size) -> usize {
    match size {
        Size::I8 => 1,
        Size::I16 => 2,
        _ => 4,
    }
}

/// Splits the mandatory prefix off an opcode; it is 0 if there is none.
#[inline(always)]
fn split(opcode: u32) -> (u8, u32) {
    match opcode.to_be_bytes() {
        [0, prefix @ (0x66 | 0xf2 | 0xf3), ..] => (prefix, opcode & 0xffff),
        [prefix, ..] => (prefix, opcode & 0xff_ffff),
    }
}

/// Everything up to the opcode byte. `rex` holds R, X and B, or 0x40 to force a prefix.
#[inline(always)]
fn head(e: &mut Emitter, size: Size, opcode: u32, rex: u8) {
    let (prefix, opcode) = split(opcode);
    if size == Size::I16 {
        e.byte(0x66);
    }
    if prefix != 0 {
        e.byte(prefix);
    }
    let rex = rex | u8::from(size == Size::I64) << 3;
    if rex != 0 {
        e.byte(0x40 | rex);
    }
    let [_, first, second, last] = opcode.to_be_bytes();
    if first != 0 {
        e.byte(first);
    }
    if second != 0 {
        e.byte(second);
    }
    e.byte(if size == Size::I8 { last & !1 } else { last });
}

#[inline]
fn with_modrm(
    e: &mut Emitter,
    [size, source]: [Size; 2],
    opcode: u32,
    reg: impl Reg,
    rm: impl Rm,
    trailing: usize,
) {
    let new_byte = (size == Size::I8 && reg.is_new_byte())
        || (source == Size::I8 && rm.direct().is_some_and(Reg::is_new_byte));
    rm.begin(e);
    head(e, size, opcode, u8::from(new_byte) << 6 | reg.bits() >> 3 << 2 | rm.extension());
    rm.write(e, reg.bits(), trailing);
}

/// Just an opcode.
pub fn bare(e: &mut Emitter, size: Size, opcode: u32) {
    head(e, size, opcode, 0);
}

/// An opcode whose low three bits name a register.
pub fn in_opcode(e: &mut Emitter, size: Size, opcode: u32, register: Gpr) {
    head(e, size, opcode | u32::from(register.0 & 7), register.extension());
}

/// An opcode and a ModRM byte.
pub fn op(e: &mut Emitter, size: Size, opcode: u32, reg: impl Reg, rm: impl Rm) {
    with_modrm(e, [size; 2], opcode, reg, rm, 0);
}

/// [`op`] whose r/m operand has a size of its own.
pub fn widen(e: &mut Emitter, size: Size, source: Size, opcode: u32, reg: impl Reg, rm: impl Rm) {
    with_modrm(e, [size, source], opcode, reg, rm, 0);
}

/// [`op`] and an immediate of the operand size, or of 32 bits for 64.
pub fn op_immediate(
    e: &mut Emitter,
    size: Size,
    opcode: u32,
    reg: impl Reg,
    rm: impl Rm,
    value: i32,
) {
    with_modrm(e, [size; 2], opcode, reg, rm, immediate_bytes(size));
    immediate(e, value, immediate_bytes(size));
}

/// [`op`] and an immediate byte.
pub fn op_byte(e: &mut Emitter, size: Size, opcode: u32, reg: impl Reg, rm: impl Rm, value: u8) {
    with_modrm(e, [size; 2], opcode, reg, rm, 1);
    e.byte(value);
}

/// [`op_immediate`], or its short form for the accumulator.
fn op_or_accumulator(
    e: &mut Emitter,
    size: Size,
    [long, short]: [u32; 2],
    digit: i32,
    rm: impl Rm,
    value: i32,
) {
    if rm.direct().is_some_and(Reg::is_accumulator) {
        bare(e, size, short);
        immediate(e, value, immediate_bytes(size));
    } else {
        op_immediate(e, size, long, digit, rm, value);
    }
}

/// One of the eight operations of the `add` family, with an immediate.
pub fn arithmetic(e: &mut Emitter, size: Size, digit: i32, rm: impl Rm, value: i32) {
    if size != Size::I8 && i8::try_from(value).is_ok() {
        op_byte(e, size, 0x83, digit, rm, value as u8);
    } else {
        op_or_accumulator(e, size, [0x81, (digit as u32) << 3 | 5], digit, rm, value);
    }
}

pub fn test_immediate(e: &mut Emitter, size: Size, rm: impl Rm, value: i32) {
    op_or_accumulator(e, size, [0xf7, 0xa9], 0, rm, value);
}

pub fn multiply(e: &mut Emitter, size: Size, out: Gpr, rm: impl Rm, value: i32) {
    match i8::try_from(value) {
        Ok(byte) => op_byte(e, size, 0x6b, out, rm, byte as u8),
        Err(_) => op_immediate(e, size, 0x69, out, rm, value),
    }
}

pub fn shift(e: &mut Emitter, size: Size, digit: i32, rm: impl Rm, count: u8) {
    match count {
        1 => op(e, size, 0xd1, digit, rm),
        _ => op_byte(e, size, 0xc1, digit, rm, count),
    }
}

/// `mov` of a constant as wide as the register.
pub fn move_immediate(e: &mut Emitter, size: Size, out: Gpr, value: impl Into<i64>) {
    in_opcode(e, size, 0xb8, out);
    match size {
        Size::I64 => e.bytes(&value.into().to_le_bytes()),
        _ => immediate(e, value.into() as i32, 4),
    }
}

/// A scalar SSE operation, whose prefix gives the precision.
pub fn sse(e: &mut Emitter, precision: Size, opcode: u32, reg: impl Reg, rm: impl Rm) {
    convert(e, precision, Size::I32, opcode, reg, rm);
}

/// [`sse`] with an integer operand of some size.
pub fn convert(
    e: &mut Emitter,
    precision: Size,
    size: Size,
    opcode: u32,
    reg: impl Reg,
    rm: impl Rm,
) {
    op(e, size, scalar(precision, opcode), reg, rm);
}

#[inline]
fn scalar(precision: Size, opcode: u32) -> u32 {
    opcode | if precision == Size::F32 { 0xf3_0f00 } else { 0xf2_0f00 }
}

/// An instruction with a VEX prefix and L clear; `extra` goes in vvvv.
pub fn vex(e: &mut Emitter, size: Size, opcode: u32, reg: impl Reg, extra: impl Reg, rm: impl Rm) {
    let (prefix, opcode) = split(opcode);
    let prefix = match prefix {
        0x66 => 1,
        0xf3 => 2,
        0xf2 => 3,
        _ => 0,
    };
    let map = match opcode >> 8 {
        0x0f => 1,
        0x0f38 => 2,
        _ => 3,
    };
    let inverted = !(reg.bits() >> 3 << 2 | rm.extension()) << 5;
    let last = u8::from(size == Size::I64) << 7 | (!extra.bits() & 15) << 3 | prefix;
    rm.begin(e);
    if map == 1 && size != Size::I64 && rm.extension() == 0 {
        e.bytes(&[0xc5, inverted & 0x80 | last, opcode as u8]);
    } else {
        e.bytes(&[0xc4, inverted | map, last, opcode as u8]);
    }
    rm.write(e, reg.bits(), 0);
}

/// [`vex`] on a register, with an immediate byte.
pub fn vex_byte(
    e: &mut Emitter,
    size: Size,
    opcode: u32,
    reg: impl Reg,
    extra: impl Reg,
    rm: impl Reg,
    value: u8,
) {
    vex(e, size, opcode, reg, extra, rm);
    e.byte(value);
}

/// [`sse`] with a second input apart from the result.
pub fn avx(e: &mut Emitter, precision: Size, opcode: u32, out: Xmm, first: Xmm, rm: impl Rm) {
    vex(e, Size::I32, scalar(precision, opcode), out, first, rm);
}

/// The opcode of a family that tests a condition.
#[inline]
pub fn when(opcode: u32, condition: Cond) -> u32 {
    opcode | condition as u32
}

/// [`op`] with a `lock` prefix.
pub fn locked(e: &mut Emitter, size: Size, opcode: u32, reg: impl Reg, memory: Memory) {
    memory.begin(e);
    e.byte(0xf0);
    op(e, size, opcode, reg, Memory::from(memory.mode));
}

pub fn divide(e: &mut Emitter, size: Size, digit: i32, divisor: Gpr, code: TrapCode) {
    e.trap(code);
    op(e, size, 0xf7, digit, divisor);
}

pub fn undefined(e: &mut Emitter, code: TrapCode) {
    e.trap(code);
    e.bytes(&[0x0f, 0x0b]);
}

pub fn return_popping(e: &mut Emitter, bytes: u16) {
    e.byte(0xc2);
    e.bytes(&bytes.to_le_bytes());
}

pub fn move_symbol(e: &mut Emitter, out: Gpr, symbol: Symbol) {
    in_opcode(e, Size::I64, 0xb8, out);
    e.relocate(Reloc::Abs8, symbol, 0);
    e.bytes(&[0; 8]);
}

/// A call of a symbol, or a jump to one.
pub fn transfer(e: &mut Emitter, opcode: u8, callee: Symbol) {
    e.byte(opcode);
    e.relocate(Reloc::X86CallPCRel4, callee, -4);
    e.bytes(&[0; 4]);
}

const SHORT_BRANCH: u8 = 2;

#[inline]
pub fn branch_size(condition: Option<Cond>, distance: i64) -> u8 {
    let reaches = i8::try_from(distance - i64::from(SHORT_BRANCH)).is_ok();
    if reaches { SHORT_BRANCH } else { 5 + u8::from(condition.is_some()) }
}

#[inline]
pub fn write_branch(condition: Option<Cond>, size: u8, distance: i64, code: &mut Vec<u8>) {
    let offset = (distance - i64::from(size)) as i32;
    if size == SHORT_BRANCH {
        return code
            .extend([condition.map_or(0xeb, |condition| 0x70 | condition as u8), offset as u8]);
    }
    match condition {
        Some(condition) => code.extend([0x0f, 0x80 | condition as u8]),
        None => code.push(0xe9),
    }
    code.extend(offset.to_le_bytes());
}
