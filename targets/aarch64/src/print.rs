//! Operands in the GNU assembler's syntax. A register is printed whole unless its style gives a size.

use crate::address::{Memory, Offset, PairAddress, Pointer, WriteBack};
use crate::atomics::Update;
use crate::condition::{Cond, Condition, Nzcv, Part, Test};
use crate::generated::machine::{Fpr, Gpr};
use crate::immediates::{Bitmask, Bits, Distance, Halfword, Imm5, Imm12, ShortFloat};
use crate::operands::{Modified, Modifier, Reference, Size};
use crate::{AArch64, Emitter};
use bursar_backend::isa::{Print, Register};
use std::fmt::Debug;

fn gpr(register: Gpr, size: Option<Size>) -> String {
    let whole = Gpr::NAMES[usize::from(register.0)];
    if matches!(size, None | Some(Size::I64)) { whole.to_owned() } else { whole.replace('x', "w") }
}

fn lowercase(variant: impl Debug) -> String {
    format!("{variant:?}").to_lowercase()
}

fn modified(Modified { register, modifier, amount }: Modified<Gpr>, size: Option<Size>) -> String {
    let is_part = modifier.extension().is_some_and(|extension| extension % 4 != 3);
    let register = gpr(register, if is_part { Some(Size::I32) } else { size });
    match amount {
        0 if modifier == Modifier::Lsl => register,
        0 if modifier.extension().is_some() => format!("{register}, {}", lowercase(modifier)),
        _ => format!("{register}, {} #{amount}", lowercase(modifier)),
    }
}

fn memory(memory: Memory) -> String {
    let base = gpr(memory.base, None);
    match memory.offset {
        Offset::Constant(0) => format!("[{base}]"),
        Offset::Constant(offset) => format!("[{base}, #{offset}]"),
        Offset::Index(index) => format!("[{base}, {}]", modified(index, None)),
    }
}

/// A branch on a register, up to its target.
fn test(Test { register, part, zero }: Test<Gpr>) -> String {
    let when = if zero { "z" } else { "nz" };
    match part {
        Part::Low(size) => format!("cb{when} {},", gpr(register, Some(size))),
        Part::Bit(bit) => {
            format!("tb{when} {}, #{bit},", gpr(register, (bit < 32).then_some(Size::I32)))
        }
    }
}

pub fn branch(condition: Option<Condition>, size: u8, label: &str) -> String {
    match condition {
        None => format!("b {label}"),
        Some(condition) if size == 8 => {
            format!("{}\nb {label}", branch(Some(!condition), 4, ".+8"))
        }
        Some(Condition::Flags(condition)) => format!("b.{} {label}", lowercase(condition)),
        Some(Condition::Register(tested)) => format!("{} {label}", test(tested)),
    }
}

macro_rules! prints {
    ($($ty:ty: |$operand:pat_param, $size:pat_param| $text:expr,)*) => {$(
        impl Print<AArch64> for $ty {
            fn print(&self, $size: Option<Size>, _: &Emitter) -> String {
                let $operand = *self;
                $text
            }
        }
    )*};
}

prints! {
    Gpr: |register, size| gpr(register, size),
    Fpr: |Fpr(number), size| {
        format!("{}{number}", size.map_or("v", |size| ["b", "h", "s", "d"][size.log() as usize]))
    },
    Modified<Gpr>: |operand, size| modified(operand, size),
    Memory: |place, size| memory(size.map_or(place, |size| place.reach(size).1)),
    Pointer<Gpr>: |pointer, _| format!("[{}]", gpr(pointer.register, None)),
    PairAddress: |PairAddress { base, offset, write_back }, _| match write_back {
        WriteBack::Never => format!("[{}, #{offset}]", gpr(base, None)),
        WriteBack::Before => format!("[{}, #{offset}]!", gpr(base, None)),
        WriteBack::After => format!("[{}], #{offset}", gpr(base, None)),
    },
    Cond: |condition, _| lowercase(condition),
    Test<Gpr>: |tested, _| test(tested),
    Update: |how, _| lowercase(how),
    Nzcv: |Nzcv(flags), _| format!("#{flags}"),
    Imm5: |Imm5(value), _| format!("#{value}"),
    Imm12: |Imm12(value), _| format!("#{value}"),
    Bitmask: |Bitmask(value), size| match size {
        Some(Size::I32) => format!("#{:#x}", value as u32),
        _ => format!("#{value:#x}"),
    },
    Halfword: |Halfword { value, position }, _| match position {
        0 => format!("#{value}"),
        _ => format!("#{value:#x}, lsl #{}", 16 * position),
    },
    ShortFloat: |short, _| format!("#{:?}", short.value()),
    Bits: |Bits { lowest, count }, _| format!("#{lowest}, #{count}"),
    Distance: |Distance(bytes), _| format!(".+{bytes}"),
}

impl Print<AArch64> for Reference {
    fn print(&self, _: Option<Size>, e: &Emitter) -> String {
        match *self {
            Self(symbol, 0) => e.symbol_text(symbol),
            Self(symbol, addend) => format!("{}{addend:+}", e.symbol_text(symbol)),
        }
    }
}
