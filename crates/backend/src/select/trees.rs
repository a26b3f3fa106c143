//! The forest of one function, in which every node has its label from the moment that it is made.
//!
//! Classifying a node can cost more than labelling it, and the same few operators and constants
//! come again and again. So their classes are kept from one function to the next.

use super::conditions::INT_CONDITIONS;
use super::operators::{Operators, Scalar};
use crate::isa::Isa;
use bursar_runtime::eager::{Guarded, Prepared, Seed};
use bursar_runtime::{Features, Forest, NodeId, Operator};
use cranelift_codegen::ir::Opcode;
use regalloc2::VReg;
use std::marker::PhantomData;

/// The logarithm of how many leaves are remembered.
const LEAF_BITS: u32 = 9;

/// An operator with its constant, which is 0 but for an integer comparison.
#[derive(Clone, Copy, Debug)]
pub struct Form(u16);

impl From<Operator> for Form {
    #[inline(always)]
    fn from(operator: Operator) -> Self {
        Self(operator.index() as u16)
    }
}

#[derive(Clone, Copy)]
struct FormEntry {
    prepared: Option<Prepared>,
    operator: Operator,
    constant: u8,
}

pub struct Trees<I> {
    pub forest: Forest<'static>,
    /// Each operator in order, then each integer comparison.
    forms: Vec<FormEntry>,
    /// By form, for those whose class depends on their operands.
    guarded: Vec<Option<Guarded>>,
    first_comparison: u16,
    /// By a hash of the operator and the constant: the latest such leaf.
    leaves: Box<[(Operator, i64, Seed); 1 << LEAF_BITS]>,
    /// By operator, for the leaves whose constants no rule tells apart.
    uniform: Vec<Option<Seed>>,
    /// By type: a `value` leaf.
    values: [Seed; Scalar::ALL.len()],
    /// By type: the leaf for a register with zeros above its value.
    zeroed: [Seed; Scalar::ALL.len()],
    /// By row of chosen rules: a bit for each type at which they leave such zeros.
    proofs: Vec<u8>,
    target: PhantomData<I>,
}

impl<I: Isa> Trees<I> {
    pub fn new(operators: &Operators, features: Features) -> Self {
        let mut forest = Forest::new(I::tables(), features);
        let mut seed = |operator| {
            let leaf = forest.push_labelled(operator, &[], 0, |p| I::holds(p, 0));
            forest.seed(leaf)
        };
        let values = Scalar::ALL.map(|ty| seed(operators.value.at(ty)));
        let leaves = Box::new([(operators.entry, 0, seed(operators.entry)); 1 << LEAF_BITS]);
        let uniform = I::tables().layout().operators.iter().zip(I::tables().operators());
        let uniform = uniform.map(|(entry, (operator, _))| {
            (entry.arity == 0 && entry.conditions == 0).then(|| seed(operator))
        });
        let uniform = uniform.collect();
        let zeroed = Scalar::ALL.map(|ty| {
            let plain = operators.value.at(ty);
            let name = I::tables().operator_name(plain).replace('.', ".zeroed.");
            let operator = I::tables().operator(&name).unwrap_or(plain);
            let leaf = forest.push_labelled(operator, &[], 0, |p| I::holds(p, 0));
            (forest.production(leaf, operators.register(ty)), forest.seed(leaf))
        });

        let proofs = (0..I::tables().layout().rows.len()).map(|row| {
            let choice = |ty| I::tables().layout().choice(row, operators.register(ty).index());
            let proved =
                Scalar::INTEGERS.into_iter().filter(|&ty| Some(choice(ty)) == zeroed[ty.index()].0);
            proved.fold(0, |bits, ty| bits | 1 << ty.index())
        });

        let plain = I::tables().operators().map(|(operator, _)| (operator, 0));
        let comparisons = Scalar::INTEGERS.into_iter().flat_map(|ty| {
            (0..INT_CONDITIONS).map(move |code| (operators.known(Opcode::Icmp, ty, ty), code))
        });
        let forms = plain.chain(comparisons).map(|(operator, constant): (_, u8)| {
            let value = constant.into();
            let prepared = forest.prepare(operator, value, |p| I::holds(p, value));
            FormEntry { prepared, operator, constant }
        });
        let forms: Vec<_> = forms.collect();
        let guarded = forms.iter().map(|form| {
            let value = form.constant.into();
            forest.prepare_guarded(form.operator, value, |p| I::holds(p, value))
        });
        Self {
            guarded: guarded.collect(),
            forms,
            first_comparison: I::tables().operators().count() as u16,
            forest,
            leaves,
            uniform,
            values,
            proofs: proofs.collect(),
            zeroed: zeroed.map(|(_, seed)| seed),
            target: PhantomData,
        }
    }

    /// The form of `icmp` at an integer type.
    #[inline(always)]
    pub fn comparison(&self, ty: Scalar, condition: u8) -> Form {
        let offset = ty.index() as u16 * u16::from(INT_CONDITIONS) + u16::from(condition);
        Form(self.first_comparison + offset)
    }

    #[inline(always)]
    pub fn operator(&self, form: Form) -> Operator {
        self.forms[usize::from(form.0)].operator
    }

    /// Any node.
    #[inline(never)]
    pub fn node(&mut self, operator: Operator, operands: &[NodeId], value: i64) -> NodeId {
        self.forest.push_labelled(operator, operands, value, |predicate| I::holds(predicate, value))
    }

    /// A node of at most two operands, with node 0 for a missing one.
    #[inline(always)]
    pub fn plain(&mut self, form: impl Into<Form>, operands: [NodeId; 2]) -> NodeId {
        let form = usize::from(form.into().0);
        let FormEntry { ref prepared, constant, .. } = self.forms[form];
        match prepared {
            Some(prepared) => {
                self.forest.push_prepared(I::tables(), prepared, operands, constant.into())
            }
            None => self.unprepared(form, operands),
        }
    }

    #[inline(never)]
    fn unprepared(&mut self, form: usize, operands: [NodeId; 2]) -> NodeId {
        let FormEntry { operator, constant, .. } = self.forms[form];
        match &self.guarded[form] {
            Some(guarded) => {
                self.forest.push_guarded(I::tables(), guarded, operands, constant.into())
            }
            None => self.node(operator, &operands[..I::tables().arity(operator)], constant.into()),
        }
    }

    #[inline]
    pub fn unary(&mut self, operator: Operator, operand: NodeId) -> NodeId {
        self.plain(operator, [operand, NodeId::new(0)])
    }

    #[inline]
    pub fn binary(&mut self, form: impl Into<Form>, left: NodeId, right: NodeId) -> NodeId {
        self.plain(form, [left, right])
    }

    /// Any leaf.
    #[inline(always)]
    pub fn leaf(&mut self, operator: Operator, value: i64) -> NodeId {
        match self.uniform[operator.index()] {
            Some(seed) => self.forest.sow(seed, value),
            None => self.constant(operator, value),
        }
    }

    /// A leaf that rules are likely to tell apart by its constant.
    #[inline(always)]
    pub fn constant(&mut self, operator: Operator, value: i64) -> NodeId {
        match self.leaves[slot(operator, value)] {
            (known, held, seed) if (known, held) == (operator, value) => {
                self.forest.sow(seed, value)
            }
            _ => self.new_leaf(operator, value),
        }
    }

    #[inline(never)]
    fn new_leaf(&mut self, operator: Operator, value: i64) -> NodeId {
        let leaf = self.forest.push_labelled(operator, &[], value, |asked| I::holds(asked, value));
        self.leaves[slot(operator, value)] = (operator, value, self.forest.seed(leaf));
        leaf
    }

    /// The leaf that stands for what is in a register.
    #[inline(always)]
    pub fn value(&mut self, ty: Scalar, register: VReg) -> NodeId {
        self.forest.sow(self.values[ty.index()], register.bits() as i64)
    }

    /// The same for the register that `root` was reduced to. It remembers zeros above the type.
    #[inline(always)]
    pub fn result(&mut self, root: NodeId, ty: Scalar, register: VReg) -> NodeId {
        let is_zeroed = self.proofs[self.forest.row(root)] >> ty.index() & 1 != 0;
        let seed =
            &std::hint::select_unpredictable(is_zeroed, &self.zeroed, &self.values)[ty.index()];
        self.forest.sow(*seed, register.bits() as i64)
    }

    /// `base + offset`. Offsets become ordinary sums, so one set of rules sees all address
    /// arithmetic.
    #[inline(always)]
    pub fn offset(&mut self, operators: &Operators, base: NodeId, offset: i64) -> NodeId {
        if offset == 0 { base } else { self.with_constant(operators, Opcode::Iadd, base, offset) }
    }

    /// An operation on an `i64` and a constant.
    pub fn with_constant(
        &mut self,
        operators: &Operators,
        opcode: Opcode,
        left: NodeId,
        right: i64,
    ) -> NodeId {
        let constant = self.constant(operators.constant.at(Scalar::I64), right);
        self.plain(operators.untyped(opcode), [left, constant])
    }
}

/// Where a leaf is remembered.
#[inline(always)]
fn slot(operator: Operator, value: i64) -> usize {
    let key = (value as u64).wrapping_add((operator.index() as u64) << 20);
    (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - LEAF_BITS)) as usize
}
