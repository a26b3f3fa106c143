//! Inserts the instructions that an operator of `grammars/wide.ron` stands for.
//!
//! The operator over its operands is a small tree, such as `bnot.i128(pair(value[1], value[2]))`.
//! Rewriting makes that `pair(bnot.i64(value[1]), bnot.i64(value[2]))`, and each node between the
//! pair and the values becomes one instruction.

use super::number::Number::{self, Narrow, Wide};
use bursar_runtime::{Features, Forest, NodeId, Operator, Rewriter};
use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::immediates::Ieee64;
use cranelift_codegen::ir::types::{F32, F64, I8, I16, I32, I64, I128};
use cranelift_codegen::ir::{DataFlowGraph, InstBuilder, MemFlagsData, Opcode, Type, Value};
use generated::TABLES;
pub use generated::operator;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::LazyLock;

mod generated {
    include!(concat!(env!("OUT_DIR"), "/wide.rs"));
}

/// What an operator's name says: the opcode, the controlling type, and perhaps an operand's type.
type Name = (Opcode, Type, Option<Type>);

/// By operator. `None` for one that is not CLIF's.
static NAMES: LazyLock<Vec<Option<Name>>> =
    LazyLock::new(|| TABLES.operators().map(|(_, name)| parse(name)).collect());

static OPERATORS: LazyLock<FxHashMap<Name, Operator>> = LazyLock::new(|| {
    TABLES.operators().filter_map(|(one, _)| Some((NAMES[one.index()]?, one))).collect()
});

fn parse(name: &str) -> Option<Name> {
    let types = [
        ("i8", I8),
        ("i16", I16),
        ("i32", I32),
        ("i64", I64),
        ("i128", I128),
        ("f32", F32),
        ("f64", F64),
    ];
    let mut parts = name.split('.');
    let opcode = parts.next()?.parse().ok()?;
    let mut next =
        || parts.next().and_then(|part| types.iter().find(|ty| ty.0 == part)).map(|ty| ty.1);
    // Only `f64const` names no type.
    Some((opcode, next().unwrap_or(F64), next()))
}

/// Inserts before one instruction.
pub struct Builder<'f> {
    pub cursor: FuncCursor<'f>,
    forest: Forest<'static>,
    rewriter: Rewriter,
    /// The value of each node that has one so far.
    values: FxHashMap<NodeId, Value>,
}

impl<'f> Builder<'f> {
    pub fn new(cursor: FuncCursor<'f>) -> Self {
        let forest = Forest::new(&TABLES, Features::NONE);
        Self { cursor, forest, rewriter: Rewriter::new(), values: FxHashMap::default() }
    }

    /// The operator for an instruction with this controlling type, if the grammar has one.
    pub fn operator(&self, opcode: Opcode, ty: Type, operands: &[Number]) -> Option<Operator> {
        let mut types = operands.iter().map(|&operand| match operand {
            Narrow(value) => self.cursor.func.dfg.value_type(value),
            Wide(..) => I128,
        });
        let other = types.find(|&other| other != ty).unwrap_or(ty);
        [Some(other), None]
            .into_iter()
            .find_map(|other| OPERATORS.get(&(opcode, ty, other)).copied())
    }

    /// Inserts an operation, and gives its results.
    pub fn apply(&mut self, operator: Operator, constant: i64, operands: &[Number]) -> Vec<Number> {
        self.forest.clear();
        self.values.clear();
        let operands: Vec<_> = operands.iter().map(|&operand| self.tree(operand)).collect();
        let root = self.forest.add(operator, &operands, constant, |_| false);
        let rewritten = self.rewriter.rewrite(&mut self.forest, root, |_, _, _, _| false);
        let root = rewritten.expect("the grammar's rewrites end, and their constants fit").root();
        let has_two = TABLES.operator_name(self.forest.operator(root)).starts_with("results.");
        let results = if has_two { self.forest.operands(root).collect() } else { vec![root] };

        // Nodes go in the order in which the rewrites made them. That keeps the steps of one
        // rewrite together, and so needs fewer registers than a walk from the root would.
        let (mut used, mut pending) = (BTreeSet::new(), results.clone());
        while let Some(node) = pending.pop() {
            if !self.values.contains_key(&node) && used.insert(node) {
                pending.extend(self.forest.operands(node));
            }
        }
        used.retain(|&node| self.forest.operator(node) != operator::PAIR);
        used.into_iter().for_each(|node| self.insert(node));
        results.into_iter().map(|result| self.number(result)).collect()
    }

    /// [`Builder::apply`] for an operator with one result and no constant.
    pub fn one(&mut self, operator: Operator, operands: &[Number]) -> Number {
        self.apply(operator, 0, operands)[0]
    }

    /// A narrow value that is zero just when the number is.
    pub fn nonzero(&mut self, number: Number) -> Value {
        match number {
            Narrow(value) => value,
            Wide(..) => self.one(operator::NONZERO, &[number]).low(),
        }
    }

    fn tree(&mut self, number: Number) -> NodeId {
        match number {
            Narrow(value) => {
                let leaf = match self.cursor.func.dfg.value_type(value) {
                    I8 => operator::VALUE_I8,
                    I16 => operator::VALUE_I16,
                    I32 => operator::VALUE_I32,
                    I64 => operator::VALUE_I64,
                    F32 => operator::VALUE_F32,
                    F64 => operator::VALUE_F64,
                    ty => unreachable!("no operator takes a `{ty}`"),
                };
                let node = self.forest.add(leaf, &[], value.as_u32().into(), |_| false);
                self.values.insert(node, value);
                node
            }
            Wide(low, high) => {
                let halves = [low, high].map(|half| self.tree(Narrow(half)));
                self.forest.add(operator::PAIR, &halves, 0, |_| false)
            }
        }
    }

    fn number(&self, node: NodeId) -> Number {
        if self.forest.operator(node) != operator::PAIR {
            return Narrow(self.values[&node]);
        }
        let halves = self.operands(node);
        Wide(halves[0], halves[1])
    }

    fn operands(&self, node: NodeId) -> Vec<Value> {
        self.forest.operands(node).map(|operand| self.values[&operand]).collect()
    }

    /// Inserts the instruction of a node whose operands have their values.
    fn insert(&mut self, node: NodeId) {
        let name = NAMES[self.forest.operator(node).index()];
        let (opcode, ty, _) = name.expect("rewriting leaves only CLIF's operators");
        let (operands, constant) = (self.operands(node), self.forest.value(node));
        let (at, first) =
            (self.cursor.ins(), |(inst, dfg): (_, &mut DataFlowGraph)| dfg.first_result(inst));
        let value = match (opcode, &*operands) {
            (Opcode::Iconst, []) => at.iconst(ty, constant),
            (Opcode::F64const, []) => at.f64const(Ieee64::with_bits(constant.cast_unsigned())),
            (Opcode::Bitcast, &[a]) => at.bitcast(ty, MemFlagsData::new(), a),
            (Opcode::Icmp, &[a, b]) => {
                at.icmp(condition(IntCC::all(), |cc| cc as i64 == constant), a, b)
            }
            (Opcode::Fcmp, &[a, b]) => {
                at.fcmp(condition(FloatCC::all(), |cc| cc as i64 == constant), a, b)
            }
            (_, &[a]) => first(at.Unary(opcode, ty, a)),
            (_, &[a, b]) => first(at.Binary(opcode, ty, a, b)),
            (_, &[a, b, c]) => first(at.Ternary(opcode, ty, a, b, c)),
            _ => unreachable!("`{opcode}` has one to three operands"),
        };
        self.values.insert(node, value);
    }
}

fn condition<C: Copy>(all: &[C], is_it: impl Fn(C) -> bool) -> C {
    all.iter().copied().find(|&one| is_it(one)).expect("a comparison's constant is a condition")
}
