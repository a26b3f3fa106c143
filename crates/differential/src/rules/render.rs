//! Writes a tree as a CLIF function that the back end cuts into that same tree.
//!
//! Its `value` leaves are made in an earlier block, so that nothing folds into them, and narrow ones
//! have junk above them. An address must fall in the function's stack slot: one of the registers
//! that are added into it is chosen to make it so.

use super::derive::Tree;
use crate::operations::{from_bits, literal};
use bursar_grammar::model::Model;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{AtomicRmwOp, Type, types};
use std::collections::HashMap;

const CALLEE: &str =
    "function %callee() -> i64 CONVENTION {\nblock0:\nv0 = iconst.i64 77\nreturn v0\n}\n";

pub struct Program {
    pub text: String,
    pub parameters: Vec<Type>,
}

struct Renderer<'m> {
    model: &'m Model,
    parameters: Vec<Type>,
    /// The first block, and the second.
    blocks: [String; 2],
    /// By block and node.
    names: HashMap<(usize, usize), String>,
    /// Those of them that are known to point into the slot.
    addresses: HashMap<(usize, usize), String>,
    /// The `value` leaves.
    leaves: HashMap<usize, String>,
    values: usize,
    convention: &'static str,
}

/// `None` if the interpreter could not give the tree the meaning that it has in compiled code.
pub fn render(model: &Model, tree: &Tree) -> Option<Program> {
    let blocks = [String::new(), String::new()];
    let mut r = Renderer {
        model,
        parameters: Vec::new(),
        blocks,
        names: HashMap::new(),
        addresses: HashMap::new(),
        leaves: HashMap::new(),
        values: 100,
        convention: "fast",
    };
    let (slot, seed) = (r.define(0, "stack_addr.i64 ss0"), r.parameter(types::I64));
    (0..8).for_each(|word| r.blocks[0] += &format!("store notrap {seed}, {slot}+{}\n", 8 * word));
    let ending = r.root(tree)?;
    let declared: Vec<_> =
        r.parameters.iter().enumerate().map(|(i, ty)| format!("v{i}: {ty}")).collect();
    let types: Vec<_> = r.parameters.iter().map(Type::to_string).collect();
    let ([first, second], convention) = (&r.blocks, r.convention);
    let text = format!(
        "{}function %f({}) -> i64 {convention} {{\nss0 = explicit_slot 64, align = 16\nsig0 = () -> i64 {convention}\n\
         fn0 = colocated %callee sig0\nfn1 = %callee sig0\nblock0({}):\n{first}jump block1\nblock1:\n{second}{ending}\n\
         block2:\nv90 = iconst.i64 2\nreturn v90\nblock3:\nv91 = iconst.i64 3\nreturn v91\n}}\n",
        CALLEE.replace("CONVENTION", convention),
        types.join(", "),
        declared.join(", "),
    );
    Some(Program { text, parameters: r.parameters })
}

impl<'m> Renderer<'m> {
    fn opcode(&self, tree: &Tree) -> &'m str {
        self.model.operators.name(tree.operator).split('.').next().unwrap_or_default()
    }

    fn ty(&self, tree: &Tree) -> Option<Type> {
        let name = self.model.types.name(self.model.operators[tree.operator].result?);
        [types::I8, types::I16, types::I32, types::I64, types::F32, types::F64]
            .into_iter()
            .find(|ty| ty.to_string() == name)
            .or(Some(types::I8))
    }

    fn define(&mut self, block: usize, instruction: &str) -> String {
        self.values += 1;
        self.blocks[block] += &format!("v{} = {instruction}\n", self.values);
        format!("v{}", self.values)
    }

    fn parameter(&mut self, ty: Type) -> String {
        self.parameters.push(ty);
        format!("v{}", self.parameters.len() - 1)
    }

    /// The instructions that end the second block. The result takes in the slot's contents.
    fn root(&mut self, tree: &Tree) -> Option<String> {
        let opcode = self.opcode(tree);
        let callee = format!("fn{}", usize::from(!opcode.starts_with("near")));
        let mut result = match (opcode, &tree.operands[..]) {
            ("brif", [condition]) => {
                return Some(format!("brif {}, block2, block3", self.node(1, condition)?));
            }
            ("br_table", [index]) => {
                return Some(format!(
                    "br_table {}, block2, [block3, block2, block3]",
                    self.node(1, index)?
                ));
            }
            ("trap", []) => return Some("trap user1".to_owned()),
            ("entry" | "return", []) => return Some("jump block2".to_owned()),
            ("near_tail_call", []) => {
                self.convention = "tail";
                return Some("return_call fn0()".to_owned());
            }
            ("return_call_indirect", [target]) => {
                self.convention = "tail";
                return Some(format!(
                    "return_call_indirect sig0, {}()",
                    self.code_address(target)?
                ));
            }
            ("near_call" | "far_call", []) => self.define(1, &format!("call {callee}()")),
            ("call_indirect", [target]) => {
                let target = self.code_address(target)?;
                return Some(format!("v99 = call_indirect sig0, {target}()\nreturn v99"));
            }
            _ => match self.ty(tree) {
                Some(_) => self.node(1, tree)?,
                None => {
                    let statement = self.instruction(1, tree)?;
                    self.blocks[1] += &format!("{statement}\n");
                    self.define(1, "iconst.i64 0")
                }
            },
        };
        self.blocks[1] += "jump block4\nblock4:\n";
        let mut ty = self.ty(tree).unwrap_or(types::I64);
        if ty.is_float() {
            let (ordered, zero) = (
                self.define(1, &format!("fcmp ord {result}, {result}")),
                self.define(1, &literal(&from_bits(ty, 1))),
            );
            result = self.define(1, &format!("select {ordered}, {result}, {zero}"));
            ty = ty.as_int();
            result = self.define(1, &format!("bitcast.{ty} {result}"));
        }
        if ty != types::I64 {
            result = self.define(1, &format!("uextend.i64 {result}"));
        }
        let slot = self.define(1, "stack_addr.i64 ss0");
        for word in 0..8 {
            let (loaded, three) = (
                self.define(1, &format!("load.i64 notrap {slot}+{}", 8 * word)),
                self.define(1, "iconst.i64 3"),
            );
            result = self.define(1, &format!("imul {result}, {three}"));
            result = self.define(1, &format!("iadd {result}, {loaded}"));
        }
        Some(format!("return {result}"))
    }

    /// A tree whose value is the address of the callee.
    fn code_address(&mut self, tree: &Tree) -> Option<String> {
        match self.opcode(tree) {
            "value" => {
                let address = self.define(0, "func_addr.i64 fn0");
                let zero = self.define(0, "iconst.i64 0");
                Some(self.define(0, &format!("bor {address}, {zero}")))
            }
            "near_symbol" => Some(self.define(1, "func_addr.i64 fn0")),
            "far_symbol" | "absolute_symbol" => Some(self.define(1, "func_addr.i64 fn1")),
            "load" => {
                let (address, slot) =
                    (self.define(0, "func_addr.i64 fn0"), self.define(0, "stack_addr.i64 ss0"));
                self.blocks[0] += &format!("store notrap {address}, {slot}+16\n");
                self.node(1, tree)
            }
            _ => None,
        }
    }

    /// The leaves that are simply added into a sum.
    fn terms<'t>(&self, tree: &'t Tree) -> Vec<&'t Tree> {
        match self.opcode(tree) {
            "iadd" => tree.operands.iter().flat_map(|operand| self.terms(operand)).collect(),
            _ => vec![tree],
        }
    }

    /// `flags address`
    fn address(&mut self, block: usize, tree: &Tree) -> Option<(&'static str, String)> {
        let (flags, tree) = if self.opcode(tree) == "trapping" {
            ("", &tree.operands[0])
        } else {
            ("notrap", tree)
        };
        if let Some(name) = self.addresses.get(&(block, tree.number)) {
            return Some((flags, name.clone()));
        }
        let terms = self.terms(tree);
        let slots: Vec<_> = terms.iter().filter(|term| self.opcode(term) == "stack_addr").collect();
        if let [slot] = slots[..] {
            for block in 0..2 {
                let name = self.define(block, "stack_addr.i64 ss0+16");
                self.names.entry((block, slot.number)).or_insert(name);
            }
        }
        let free = terms
            .iter()
            .find(|term| self.opcode(term) == "value" && !self.leaves.contains_key(&term.number));
        let is_small = |term: &&Tree| match self.opcode(term) {
            "iconst" => [0, 8, 16].contains(&term.value),
            opcode => opcode == "stack_addr",
        };
        let is_solved = self.addresses.contains_key(&(1 - block, tree.number));
        if free.is_none()
            && !is_solved
            && !(slots.len() == 1 && terms.len() < 4 && terms.iter().all(is_small))
        {
            return None;
        }
        if let Some(free) = free {
            let (zero, names) = (self.define(0, "iconst.i64 0"), self.names.clone());
            self.names.insert((0, free.number), zero);
            let (rest, wanted) = (self.node(0, tree)?, self.define(0, "stack_addr.i64 ss0+16"));
            let solved = self.define(0, &format!("isub {wanted}, {rest}"));
            self.leaves.insert(free.number, solved);
            // What was worked out with that zero is not the address.
            self.names = names;
        }
        let name = self.node(block, tree)?;
        self.addresses.insert((block, tree.number), name.clone());
        Some((flags, name))
    }

    fn node(&mut self, block: usize, tree: &Tree) -> Option<String> {
        if let Some(name) = self.names.get(&(block, tree.number)) {
            return Some(name.clone());
        }
        let name = match self.opcode(tree) {
            "value" if !self.leaves.contains_key(&tree.number) => {
                let ty = self.ty(tree)?;
                let mut name = self.parameter(ty);
                if self.model.operators.name(tree.operator).contains(".zeroed.") {
                    // Every target's loads clear the rest of the register.
                    let slot = self.define(0, "stack_addr.i64 ss0+56");
                    self.blocks[0] += &format!("store notrap {name}, {slot}\n");
                    name = self.define(0, &format!("load.{ty} notrap {slot}"));
                } else if ty.is_int() && ty != types::I64 {
                    let (wide, junk) = (
                        self.define(0, &format!("sextend.i64 {name}")),
                        self.define(0, &format!("iconst.i64 {}", -0x5a5b_i64 << ty.bits())),
                    );
                    let dirty = self.define(0, &format!("bxor {wide}, {junk}"));
                    name = self.define(0, &format!("ireduce.{ty} {dirty}"));
                }
                self.leaves.entry(tree.number).or_insert(name).clone()
            }
            "value" => self.leaves[&tree.number].clone(),
            "boolean" => self.node(block, &tree.operands[0])?,
            _ => {
                let instruction = self.instruction(block, tree)?;
                self.define(block, &instruction)
            }
        };
        self.names.insert((block, tree.number), name.clone());
        Some(name)
    }

    fn instruction(&mut self, block: usize, tree: &Tree) -> Option<String> {
        let (opcode, ty) = (self.opcode(tree), self.ty(tree));
        let address_at = match opcode {
            "load" | "atomic_load" | "atomic_rmw" | "atomic_cas" => Some(0),
            "store" | "atomic_store" => Some(1),
            _ => None,
        };
        let (mut flags, mut operands) = ("", Vec::new());
        for (position, operand) in tree.operands.iter().enumerate() {
            let name;
            (flags, name) = if address_at == Some(position) {
                self.address(block, operand)?
            } else {
                (flags, self.node(block, operand)?)
            };
            operands.push(name);
        }
        let (operands, code) = (operands.join(", "), tree.value as usize);
        let typed = ty.map_or(String::new(), |ty| format!(".{ty}"));
        Some(match opcode {
            "iconst" | "f32const" | "f64const" => literal(&from_bits(ty?, tree.value as u128)),
            // The first block only works out an address, and must leave memory as it is.
            "atomic_rmw" | "atomic_cas" if block == 0 => return None,
            "icmp" => format!("icmp {} {operands}", IntCC::all()[code]),
            "fcmp" => format!("fcmp {} {operands}", FloatCC::all()[code]),
            "atomic_rmw" => {
                format!("atomic_rmw{typed} {flags} {} {operands}", AtomicRmwOp::all()[code])
            }
            "trapz" | "trapnz" | "uadd_overflow_trap" => format!("{opcode} {operands}, user1"),
            "fpromote" | "fdemote" | "atomic_load" | "load" => {
                format!("{opcode}{typed} {flags} {operands}")
            }
            "fence" => opcode.to_owned(),
            _ if operands.is_empty() || opcode == "trapping" => return None,
            _ => format!("{opcode}{typed} {flags} {operands}"),
        })
    }
}
