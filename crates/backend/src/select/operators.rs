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

/// Cranelift numbers its lane types in a run, so a table can be indexed by them.
const LANES: [Type; 8] = [
    types::I8,
    types::I16,
    types::I32,
    types::I64,
    types::I128,
    types::F16,
    types::F32,
    types::F64,
];

/// A type's place in [`LANES`], or a larger number.
#[inline(always)]
fn lane(ty: Type) -> usize {
    ty.index().wrapping_sub(types::I8.index())
}

/// A type that fits in one register, numbered as in [`LANES`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    I8 = 0,
    I16 = 1,
    I32 = 2,
    I64 = 3,
    F32 = 6,
    F64 = 7,
}

impl Scalar {
    #[inline(always)]
    pub fn of(ty: Type) -> Option<Self> {
        use Scalar::*;
        let all = const {
            &[Some(I8), Some(I16), Some(I32), Some(I64), None, None, Some(F32), Some(F64)]
        };
        *all.get(lane(ty))?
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
    table: Box<[[[Translation; LANES.len()]; LANES.len()]]>,
    types: [bursar_runtime::Type; LANES.len()],
    /// By scalar type: the operator of its constants, and the bits that sign extension fills.
    constants: [Option<(Operator, u8)>; LANES.len()],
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
    pub entry: Operator,
    pub branch: Operator,
    pub settings: Settings,
}

impl Operators {
    pub fn new(tables: &Tables, settings: &Settings) -> Self {
        let names = LANES.map(|ty| ty.to_string());
        let mut table = Vec::new();
        for (operator, name) in tables.operators() {
            let mut parts = name.split('.');
            let Some(Ok(opcode)) = parts.next().map(str::parse::<Opcode>) else { continue };
            let mut next_type =
                || match parts.next().and_then(|part| names.iter().position(|n| n == part)) {
                    Some(ty) => ty..ty + 1,
                    None => 0..LANES.len(),
                };
            let (firsts, seconds) = (next_type(), next_type());
            let unknown = [[Translation::Unknown; LANES.len()]; LANES.len()];
            table.resize(table.len().max(opcode as usize + 1), unknown);
            let is_scalar = |&at: &usize| Scalar::of(LANES[at]).is_some();
            for first in firsts.filter(is_scalar) {
                let translation = match libcall(opcode, LANES[first]) {
                    Some(_) if !tables.allows(operator, settings.features) => Translation::Libcall,
                    _ => Translation::Operator(operator),
                };
                for second in seconds.clone().filter(is_scalar) {
                    table[opcode as usize][first][second] = translation;
                }
            }
        }

        let named = |name: &str| tables.operator(name).expect("the grammar includes clif.ron");
        let ty = |name: &str| tables.ty(name).expect("the grammar includes clif.ron");
        let constant = |ty: Type| match ty.is_int() {
            true => (named(&format!("iconst.{ty}")), 64 - ty.bits() as u8),
            false => (named(&format!("{ty}const")), 0),
        };
        // No scalar reads the entry of another type.
        let scalars = LANES.map(|ty| Scalar::of(ty).map_or(types::I64, |_| ty));
        Self {
            table: table.into(),
            types: scalars.map(|scalar| ty(&scalar.to_string())),
            constants: LANES.map(|ty| Scalar::of(ty).map(|_| constant(ty))),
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
            entry: named("entry"),
            branch: named("brif"),
            settings: *settings,
        }
    }

    #[inline(always)]
    pub fn translate(&self, opcode: Opcode, first: Type, second: Type) -> Translation {
        let entry = || self.table.get(opcode as usize)?.get(lane(first))?.get(lane(second));
        entry().copied().unwrap_or(Translation::Unknown)
    }

    /// An operator that `clif.ron` declares for these types, and that is never a libcall.
    #[inline]
    pub fn known(&self, opcode: Opcode, first: Scalar, second: Scalar) -> Operator {
        match self.table[opcode as usize][first.index()][second.index()] {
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
        self.constants[ty.index()].expect("every scalar type has constants").0
    }

    #[inline(always)]
    pub fn constant_of(&self, ty: Type) -> Option<(Operator, u8)> {
        *self.constants.get(lane(ty))?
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
        assert_eq!(LANES.map(lane), [0, 1, 2, 3, 4, 5, 6, 7]);
        let scalars: Vec<_> = LANES.into_iter().filter_map(Scalar::of).collect();
        assert_eq!(scalars, [I8, I16, I32, I64, F32, F64]);
        assert!(scalars.iter().all(|&one| Scalar::of(LANES[one.index()]) == Some(one)));
        let others = [types::INVALID, types::I128, types::F16, types::F128, types::I8X16];
        assert_eq!(others.map(Scalar::of), [None; 5]);
    }
}
