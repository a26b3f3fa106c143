//! Finds the grammar's operator for a CLIF opcode and its types.
//!
//! `clif.ron` names an operator after its opcode, then the type of its result, then, where that can
//! differ, the type of its last operand. The table is made from those names, so supporting an
//! opcode of an ordinary shape takes only a declaration and rules.

use crate::error::ErrorKind;
use crate::settings::Settings;
use bursar_runtime::graph::Role;
use bursar_runtime::{Operator, Tables};
use cranelift_codegen::ir::{DataFlowGraph, LibCall, Opcode, Type, Value, types};
use regalloc2::RegClass;

const TYPES: [Type; 6] = [types::I8, types::I16, types::I32, types::I64, types::F32, types::F64];

/// A type that fits in one register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    I8,
    I16,
    I32,
    I64,
    F32,
    F64,
}

impl Scalar {
    /// Cranelift numbers its lane types in a run, so a table does this without a branch.
    #[inline(always)]
    pub fn of(ty: Type) -> Option<Self> {
        use Scalar::*;
        const LANES: [Option<Scalar>; 9] =
            [Some(I8), Some(I16), Some(I32), Some(I64), None, None, Some(F32), Some(F64), None];
        (const { &LANES })[ty.index().wrapping_sub(types::I8.index()).min(LANES.len() - 1)]
    }

    #[inline]
    pub fn class(self) -> RegClass {
        if matches!(self, Self::F32 | Self::F64) { RegClass::Float } else { RegClass::Int }
    }

    #[inline]
    pub fn index(self) -> usize {
        self as usize
    }
}

/// What an opcode becomes at some types.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Translation {
    Unknown,
    Operator(Operator),
    /// The grammar has the operator `only_with` a feature that the CPU lacks: see [`libcall`].
    Libcall,
}

pub struct Operators {
    /// By opcode and the two types. An operator with fewer types fills all that it leaves open.
    table: Vec<[[Translation; TYPES.len()]; TYPES.len()]>,
    types: [bursar_runtime::Type; TYPES.len()],
    constants: [Operator; TYPES.len()],
    /// The type of a comparison. No register holds it, so it also stands for those that CLIF has
    /// and the grammar lacks.
    pub condition: bursar_runtime::Type,
    pub as_condition: Role,
    pub incoming: Operator,
    pub outgoing: Operator,
    pub trapping: Operator,
    pub boolean: Operator,
    pub near_symbol: Operator,
    pub far_symbol: Operator,
    pub near_call: Operator,
    /// Without one, a far symbol is called through its address.
    pub far_call: Option<Operator>,
    pub near_tail_call: Operator,
    pub wide_cas: Operator,
    pub has_frame_pointer: bool,
    pub entry: Operator,
    pub branch: Operator,
}

impl Operators {
    pub fn new(tables: &Tables, settings: &Settings) -> Self {
        let names = TYPES.map(|ty| ty.to_string());
        let mut table = Vec::new();
        for (operator, name) in tables.operators() {
            let mut parts = name.split('.');
            let Some(Ok(opcode)) = parts.next().map(str::parse::<Opcode>) else { continue };
            let mut next_type =
                || match parts.next().and_then(|part| names.iter().position(|n| n == part)) {
                    Some(ty) => ty..ty + 1,
                    None => 0..TYPES.len(),
                };
            let (firsts, seconds) = (next_type(), next_type());
            let unknown = [[Translation::Unknown; TYPES.len()]; TYPES.len()];
            table.resize(table.len().max(opcode as usize + 1), unknown);
            for first in firsts {
                let translation = match libcall(opcode, TYPES[first]) {
                    Some(_) if !tables.allows(operator, settings.features) => Translation::Libcall,
                    _ => Translation::Operator(operator),
                };
                table[opcode as usize][first][seconds.clone()].fill(translation);
            }
        }

        let named = |name: &str| tables.operator(name).expect("the grammar includes clif.ron");
        let ty = |name: &str| tables.ty(name).expect("the grammar includes clif.ron");
        let constant =
            |ty: Type| if ty.is_int() { format!("iconst.{ty}") } else { format!("{ty}const") };
        Self {
            table,
            types: names.each_ref().map(|name| ty(name)),
            constants: TYPES.map(|ty| named(&constant(ty))),
            condition: ty("cond"),
            as_condition: Role::named(tables, "condition").expect("the grammar includes clif.ron"),
            incoming: named("incoming_addr"),
            outgoing: named("outgoing_addr"),
            trapping: named("trapping"),
            boolean: named("boolean"),
            near_symbol: named("near_symbol"),
            far_symbol: named(if settings.absolute { "absolute_symbol" } else { "far_symbol" }),
            near_call: named("near_call"),
            far_call: (!settings.absolute).then(|| named("far_call")),
            near_tail_call: named("near_tail_call"),
            wide_cas: named("wide_cas"),
            has_frame_pointer: settings.frame_pointers,
            entry: named("entry"),
            branch: named("brif"),
        }
    }

    #[inline]
    pub fn translate(&self, opcode: Opcode, first: Scalar, second: Scalar) -> Translation {
        self.table
            .get(opcode as usize)
            .map_or(Translation::Unknown, |row| row[first.index()][second.index()])
    }

    /// An operator that `clif.ron` declares for these types, and that is never a libcall.
    #[inline]
    pub fn known(&self, opcode: Opcode, first: Scalar, second: Scalar) -> Operator {
        match self.translate(opcode, first, second) {
            Translation::Operator(operator) => operator,
            _ => unreachable!("clif.ron declares `{opcode}`"),
        }
    }

    /// [`Operators::known`] for an operator without types.
    #[inline]
    pub fn untyped(&self, opcode: Opcode) -> Operator {
        self.known(opcode, Scalar::I64, Scalar::I64)
    }

    #[inline]
    pub fn constant(&self, ty: Scalar) -> Operator {
        self.constants[ty.index()]
    }

    #[inline]
    pub fn ty(&self, ty: Scalar) -> bursar_runtime::Type {
        self.types[ty.index()]
    }

    #[inline]
    pub fn class(&self, ty: bursar_runtime::Type) -> RegClass {
        let is_float = (ty == self.ty(Scalar::F32)) | (ty == self.ty(Scalar::F64));
        if is_float { RegClass::Float } else { RegClass::Int }
    }
}

/// The function of the C library that does what an opcode does.
pub fn libcall(opcode: Opcode, ty: Type) -> Option<LibCall> {
    let [single, double] = match opcode {
        Opcode::Ceil => [LibCall::CeilF32, LibCall::CeilF64],
        Opcode::Floor => [LibCall::FloorF32, LibCall::FloorF64],
        Opcode::Trunc => [LibCall::TruncF32, LibCall::TruncF64],
        Opcode::Nearest => [LibCall::NearestF32, LibCall::NearestF64],
        Opcode::Fma => [LibCall::FmaF32, LibCall::FmaF64],
        _ => return None,
    };
    Some(if ty == types::F32 { single } else { double })
}

/// The error for a value that is not a [`Scalar`].
#[cold]
pub fn unsupported(dfg: &DataFlowGraph, value: Value) -> ErrorKind {
    ErrorKind::unsupported(value, format!("a value of type `{}`", dfg.value_type(value)))
}

#[cfg(test)]
mod tests {
    use super::Scalar::*;
    use super::*;

    #[test]
    fn only_the_six_types_are_scalars() {
        assert_eq!(TYPES.map(Scalar::of), [I8, I16, I32, I64, F32, F64].map(Some));
        let others = [types::INVALID, types::I128, types::F16, types::F128, types::I8X16];
        assert_eq!(others.map(Scalar::of), [None; 5]);
    }
}
