//! Tests from the grammar's rewrites: for each instance, a function in which it fires, run on
//! boundary values beside the interpreter.
//!
//! One function holds the pattern several times with other constants, and mixes the results. Each
//! variable is cut from an `i64`, so it is no leaf and has junk above its type.

use crate::compare::compare;
use crate::operations::boundary_values;
use bursar::{Compiler, Options, Triple};
use bursar_grammar::Grammar;
use bursar_grammar::model::{Model, OperatorId, Ranges, Rewrite, TypeId};
use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::ir::types;
use std::fmt::Write;

/// How many choices of constants are run, and how many are tried to find them.
const COPIES: usize = 8;
const TRIES: usize = 400;
const CALLS: usize = 24;
const PARAMETERS: usize = 3;

/// Runs every instance of a target's rewrites, and gives those that no function was found for. An
/// error describes a bug.
pub fn run_rewrites(target: &Triple) -> Result<Vec<String>, Box<dyn std::error::Error>> {
    let grammar = Grammar::embedded(Compiler::new(&Options::new(target.clone()))?.grammar())?;
    let (model, rng, mut missed) = (grammar.model(), &mut fastrand::Rng::with_seed(1), Vec::new());
    let edges: Vec<i64> = boundary_values(types::I64).iter().filter_map(integer).collect();
    let [oldest, newest] = [false, true].map(|newest| crate::cpu(target, newest));
    let mut compiler = Compiler::new(&oldest.clone().verify(false))?;
    for (number, rewrite) in model.rewrites.iter().enumerate() {
        let name = format!("{}: {}", model.sources.cite(rewrite.span), rewrite.entry.text);
        let (mut copies, mut constants) = (Vec::new(), Vec::new());
        for _ in 0..TRIES {
            let mut copy = Sample {
                model,
                rewrite,
                rng,
                edges: &edges,
                text: String::new(),
                constants: vec![],
                variables: vec![],
                next: 100 * (copies.len() + 1),
            };
            let result = copy.whole();
            let text = function(&[(copy.text.clone(), result)]);
            let record = compiler.select(&cranelift_reader::parse_functions(&text)?[0])?.record;
            let is_first =
                |step: &bursar_runtime::Step| (step.round, step.rewrite.into()) == (1, number);
            if record.trees().iter().flat_map(|tree| &tree.steps).any(is_first) {
                copies.push((copy.text, result));
                constants.extend(&copy.constants);
            }
            if copies.len() == COPIES || (copies.len() == 2 && constants.is_empty()) {
                break;
            }
        }
        if copies.is_empty() {
            missed.push(name);
            continue;
        }
        let calls: Vec<_> = (0..CALLS).map(|_| arguments(rng, &edges, &constants)).collect();
        // What a fallback makes may itself depend on the CPU, and it takes no constant.
        for options in [&oldest].into_iter().chain(constants.is_empty().then_some(&newest)) {
            compare(&function(&copies), &calls, options).map_err(|bug| format!("{name}\n{bug}"))?;
        }
    }
    Ok(missed)
}

fn integer(value: &DataValue) -> Option<i64> {
    if let DataValue::I64(value) = value { Some(*value) } else { None }
}

/// Edges, any bits, and the neighbours of the multiples of a constant that are nearest to an edge.
fn arguments(rng: &mut fastrand::Rng, edges: &[i64], constants: &[i64]) -> Vec<DataValue> {
    let mut one = || {
        let (edge, constant) = (edges[rng.usize(..edges.len())], rng.choice(constants));
        match (rng.u8(..3), constant.and_then(|&constant| edge.checked_rem(constant))) {
            (0, _) => rng.i64(..),
            (1, Some(rest)) => (edge - rest).wrapping_add(rng.i64(-1..=1)),
            _ => edge,
        }
    };
    (0..PARAMETERS).map(|_| DataValue::I64(one())).collect()
}

/// A function of some copies, each with the number of the `i64` that is its result.
fn function(copies: &[(String, usize)]) -> String {
    let mut text =
        "function %f(i64, i64, i64) -> i64 {\nss0 = explicit_slot 8\nblock0(v0: i64, v1: i64, v2: i64):\n".to_owned();
    text += "v3 = iconst.i64 0x2545f4914f6cdd1d\n";
    let mut mixed = 3;
    for (code, result) in copies {
        let (product, sum) = (result + 1, result + 2);
        let _ = writeln!(
            text,
            "{code}v{product} = imul v{mixed}, v3\nv{sum} = iadd v{product}, v{result}"
        );
        mixed = sum;
    }
    text + &format!("return v{mixed}\n}}\n")
}

/// One tree that has a rewrite's operators, with constants from its ranges.
struct Sample<'a> {
    model: &'a Model,
    rewrite: &'a Rewrite,
    rng: &'a mut fastrand::Rng,
    edges: &'a [i64],
    text: String,
    constants: Vec<i64>,
    /// The first place of each, and its value.
    variables: Vec<(u16, usize)>,
    next: usize,
}

impl Sample<'_> {
    fn define(&mut self, instruction: String) -> usize {
        self.next += 1;
        let _ = writeln!(self.text, "v{} = {instruction}", self.next);
        self.next
    }

    fn whole(&mut self) -> usize {
        let root = self.operator(0, None);
        let (name, ty) = (self.model.operators.name(root), self.model.operators[root].result);
        if name.starts_with("istore") {
            let value = self.operand(1, self.model.operators[root].operands[0]);
            let slot = self.slot();
            let _ = writeln!(self.text, "{} v{value}, v{slot}", name.replace("32.i64", "32"));
            return self.define(format!("load.i64 v{slot}"));
        }
        let value = if name.contains("load") {
            let slot = self.slot();
            self.define(format!("{} v{slot}", name.replace("32.i64", "32")))
        } else {
            self.node(0, root)
        };
        match ty.map(|ty| self.model.types.name(ty)) {
            Some("i64") => value,
            _ => self.define(format!("uextend.i64 v{value}")),
        }
    }

    /// The address of eight bytes that hold the last parameter.
    fn slot(&mut self) -> usize {
        let slot = self.define("stack_addr.i64 ss0".to_owned());
        let _ = writeln!(self.text, "store v{}, v{slot}", PARAMETERS - 1);
        slot
    }

    fn operator(&mut self, place: u16, ty: Option<TypeId>) -> OperatorId {
        let head = self.rewrite.sites[usize::from(place)].head.iter();
        let fits = |&id: &OperatorId| ty.is_none() || self.model.operators[id].result == ty;
        let fitting: Vec<_> = head.flat_map(|head| head.operators.clone()).filter(fits).collect();
        fitting[self.rng.usize(..fitting.len())]
    }

    fn operand(&mut self, place: u16, ty: Option<TypeId>) -> usize {
        let site = &self.rewrite.sites[usize::from(place)];
        let (None, Some(first), Some(ty)) = (&site.head, site.variable, ty) else {
            let operator = self.operator(place, ty);
            return self.node(place, operator);
        };
        if let Some(&(_, value)) = self.variables.iter().find(|known| known.0 == first) {
            return value;
        }
        let parameter = self.variables.len() % PARAMETERS;
        let value = match self.model.types.name(ty) {
            "i64" => self.define(format!("bitcast.i64 v{parameter}")),
            narrow => self.define(format!("ireduce.{narrow} v{parameter}")),
        };
        self.variables.push((first, value));
        value
    }

    fn node(&mut self, place: u16, id: OperatorId) -> usize {
        let (model, site) = (self.model, &self.rewrite.sites[usize::from(place)]);
        let (operator, name) = (&model.operators[id], model.operators.name(id));
        let typed = name.split('.').take(2).collect::<Vec<_>>().join(".");
        if let (Some(head), Some(values)) = (&site.head, &operator.values) {
            let bits = name.rsplit('i').next().and_then(|bits| bits.parse().ok()).unwrap_or(64u32);
            let constant = self.constant(&head.values.intersect(values), bits);
            self.constants.push(constant);
            return self.define(format!("{typed} {constant}"));
        }
        let operands = site.operands.iter().zip(&operator.operands);
        let mut operands: Vec<_> =
            operands.map(|(&at, &ty)| format!("v{}", self.operand(at, ty))).collect();
        if operator.commutative && self.rng.bool() {
            operands.swap(0, 1);
        }
        self.define(format!("{typed} {}", operands.join(", ")))
    }

    /// Often an edge, a power of two or the negation of the last, since conditions ask for those.
    fn constant(&mut self, allowed: &Ranges, bits: u32) -> i64 {
        let rng = &mut *self.rng;
        let wanted = match (rng.u8(..6), self.constants.last()) {
            (..3, Some(last)) => i64::from(bits).wrapping_sub(*last),
            (0, _) => self.edges[rng.usize(..self.edges.len())],
            (1, _) => 1 << (bits - 1).min(rng.u32(..bits + 8)),
            (2 | 3, _) => rng.i64(-20..100),
            _ => rng.i64(..) >> rng.u32(64 - bits..64),
        };
        let wanted = wanted << (64 - bits) >> (64 - bits);
        let (low, high) = allowed.intervals()[rng.usize(..allowed.intervals().len())];
        if allowed.contains(wanted) { wanted } else { wanted.clamp(low, high) }
    }
}
