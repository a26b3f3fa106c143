//! Operands in AT&T syntax. A register is printed whole unless its style gives a size.

use crate::comparison::Comparison;
use crate::generated::machine::{Gpr, Xmm};
use crate::operands::{Cond, Index, Memory, Mode, Size};
use crate::{Emitter, X86_64};
use bursar_backend::isa::{Print, Register};

impl Print<X86_64> for Gpr {
    fn print(&self, size: Option<Size>, _: &Emitter) -> String {
        let whole = Self::NAMES[usize::from(self.0)];
        let word = &whole[1..];
        match (size, self.0) {
            (Some(Size::I8), 0..4) => format!("%{}l", &word[..1]),
            (Some(Size::I8), 4..8) => format!("%{word}l"),
            (Some(Size::I8), _) => format!("%{whole}b"),
            (Some(Size::I16), 0..8) => format!("%{word}"),
            (Some(Size::I16), _) => format!("%{whole}w"),
            (Some(Size::I32), 0..8) => format!("%e{word}"),
            (Some(Size::I32), _) => format!("%{whole}d"),
            _ => format!("%{whole}"),
        }
    }
}

impl Print<X86_64> for Xmm {
    fn print(&self, _: Option<Size>, _: &Emitter) -> String {
        format!("%{}", Self::NAMES[usize::from(self.0)])
    }
}

impl Print<X86_64> for Cond {
    fn print(&self, _: Option<Size>, _: &Emitter) -> String {
        self.suffix().to_owned()
    }
}

/// Only sequences take one, and they print its instruction.
impl Print<X86_64> for Comparison<Gpr> {
    fn print(&self, _: Option<Size>, _: &Emitter) -> String {
        format!("{self:?}")
    }
}

impl Print<X86_64> for Memory {
    fn print(&self, _: Option<Size>, e: &Emitter) -> String {
        match self.mode {
            Mode::Symbol(symbol, 0) => format!("{}(%rip)", e.symbol_text(symbol)),
            Mode::Symbol(symbol, displacement) => {
                format!("{}{displacement:+}(%rip)", e.symbol_text(symbol))
            }
            Mode::Got(symbol) => format!("{}@GOTPCREL(%rip)", e.symbol_text(symbol)),
            Mode::Based { base, index, displacement } => {
                let displacement =
                    if displacement == 0 { String::new() } else { displacement.to_string() };
                let index = index.map(|Index { register, shift }| {
                    format!(",{},{}", register.print(None, e), 1 << shift)
                });
                format!("{displacement}({}{})", base.print(None, e), index.unwrap_or_default())
            }
        }
    }
}
