//! What operators mean: what a client says, or else hashes that obey the declared effects.

use super::dice::hash;
use super::memory::{Event, Memory, Trap};
use bursar_grammar::model::{Id, Model, OperatorId};
use bursar_runtime::graph::Effect;
use bursar_runtime::{Operator, Predicate, Type};

/// What a client's operators really do. A value is up to 64 bits.
///
/// No method is asked about a `values` leaf, or about the operators of `temporaries`.
pub trait Semantics {
    /// The value of a node. A statement gives any number, which stands for what it decides: a branch
    /// gives the way that it takes, a call its callee, and a store 0.
    fn apply(
        &self,
        operator: Operator,
        constant: i64,
        operands: &[u64],
        memory: &mut Memory,
    ) -> Result<u64, Trap>;

    /// The two results of the `to` of a fusion. `None`, the default, takes the fusion on trust.
    fn apply_fused(
        &self,
        operator: Operator,
        constant: i64,
        operands: &[u64],
    ) -> Option<Result<[u64; 2], Trap>> {
        let _ = (operator, constant, operands);
        None
    }

    /// Makes a value of a type from any bits, such as the low 8 for a byte.
    fn value(&self, ty: Type, bits: u64) -> u64 {
        let _ = ty;
        bits
    }

    /// The effect that the client gives such an instruction in place of its operator's.
    fn effect(&self, operator: Operator, constant: i64) -> Option<Effect> {
        let _ = (operator, constant);
        None
    }

    /// Whether a predicate holds of such a node.
    fn holds(&self, operator: Operator, constant: i64, predicate: Predicate) -> bool {
        let _ = (operator, constant, predicate);
        false
    }
}

/// An operator that may trap does so once in this many times.
const TRAP_ODDS: u64 = 64;
/// One constant in this many gives its instruction a random effect.
const REFINED_ODDS: u64 = 6;

/// Each operator is a hash of its operands, and does all that its effect allows.
pub struct Uninterpreted<'m>(pub &'m Model);

/// The predicates of [`Uninterpreted`].
pub fn holds_of_constant(predicate: Predicate, constant: i64) -> bool {
    hash([predicate.index() as u64, constant as u64]) & 1 == 0
}

impl Semantics for Uninterpreted<'_> {
    fn apply(
        &self,
        operator: Operator,
        constant: i64,
        operands: &[u64],
        memory: &mut Memory,
    ) -> Result<u64, Trap> {
        let Self(model) = self;
        let mut operands = operands.to_vec();
        if model.operators[OperatorId::at(operator.index())].commutative {
            operands[..2].sort_unstable();
        }
        let digest =
            |name: u64, operands: &[u64]| hash([&[name, constant as u64], operands].concat());
        let value = digest(operator.index() as u64, &operands);
        let declared = model.graphs.operators[operator.index()].effect;
        match self.effect(operator, constant).unwrap_or(declared) {
            Effect::Pure => {}
            Effect::Read => return Ok(memory.read(value)),
            Effect::Trap => {
                // A fused tile stands for its parts in either order, so they must trap alike.
                let fuses = model.graphs.fusions.iter().any(|one| one.parts.contains(&operator));
                operands.sort_unstable();
                let code = if fuses { digest(u64::MAX, &operands) } else { value };
                memory.note(Event::Check(code));
                if code.is_multiple_of(TRAP_ODDS) {
                    return Err(Trap(code));
                }
            }
            _ => memory.write(value, value),
        }
        Ok(value)
    }

    fn effect(&self, operator: Operator, constant: i64) -> Option<Effect> {
        let graphs = &self.0.graphs;
        let ty = &graphs.types[graphs.operators[operator.index()].result?.index()];
        let bits = hash([operator.index() as u64, constant as u64]);
        let is_refined =
            constant != 0 && !ty.leaves.is_empty() && bits.is_multiple_of(REFINED_ODDS);
        let effects = [Effect::Pure, Effect::Read, Effect::Trap, Effect::Fixed];
        is_refined.then_some(effects[(bits >> 62) as usize])
    }

    fn holds(&self, _: Operator, constant: i64, predicate: Predicate) -> bool {
        holds_of_constant(predicate, constant)
    }
}
