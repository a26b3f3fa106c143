//! The IR of random graph grammars: its operators, what they really do, and rewrites that are true.
//!
//! Its types are `w`, a word of 64 bits, `b`, a byte, and `c`, a condition.

use bursar_gen::graphs::{Memory, Semantics, Trap};
use bursar_runtime::graph::Effect::{self, Fixed, Pure, Read, Trap as Traps};
use bursar_runtime::{Operator, Predicate, Tables, Type};

pub struct Signature {
    pub name: &'static str,
    /// What follows the name in a declaration, if it carries a constant.
    pub constants: &'static str,
    /// A letter for the type of each.
    pub operands: &'static str,
    pub result: Option<char>,
    /// The least that a grammar may declare.
    pub effect: Effect,
}

const fn value(
    name: &'static str,
    operands: &'static str,
    result: char,
    effect: Effect,
) -> Signature {
    Signature { name, constants: "", operands, result: Some(result), effect }
}

const fn statement(name: &'static str, operands: &'static str) -> Signature {
    Signature { name, constants: "", operands, result: None, effect: Fixed }
}

pub const OPERATORS: &[Signature] = &[
    Signature { constants: "[..]", ..value("const", "", 'w', Pure) },
    Signature { constants: "[0..=255]", ..value("byte", "", 'b', Pure) },
    value("add", "ww", 'w', Pure),
    value("sub", "ww", 'w', Pure),
    value("mul", "ww", 'w', Pure),
    value("mulhi", "ww", 'w', Pure),
    value("shl", "ww", 'w', Pure),
    value("neg", "w", 'w', Pure),
    value("xor", "bb", 'b', Pure),
    value("mad", "www", 'w', Pure),
    value("mix", "wbwww", 'w', Pure),
    value("widen", "b", 'w', Pure),
    value("narrow", "w", 'b', Pure),
    value("less", "ww", 'c', Pure),
    value("not", "c", 'c', Pure),
    value("select", "cww", 'w', Pure),
    // With the constant 1 it may trap.
    Signature { constants: "[0..=1]", ..value("half", "w", 'w', Pure) },
    // With 1 it may trap, with 2 it is volatile, and with 3 it reads what never changes.
    Signature { constants: "[0..=3]", ..value("load", "w", 'w', Read) },
    value("load8", "w", 'b', Read),
    value("uload8", "w", 'w', Read),
    value("peek", "", 'w', Read),
    value("div", "ww", 'w', Traps),
    value("rem", "ww", 'w', Traps),
    value("check", "w", 'w', Traps),
    value("index", "ww", 'w', Traps),
    value("swap", "ww", 'w', Fixed),
    statement("store", "ww"),
    statement("store8", "bw"),
    statement("istore8", "ww"),
    statement("scatter", "www"),
    statement("branch", "c"),
    statement("invoke", "w"),
    Signature { constants: "[0..4]", ..statement("call", "") },
];

pub const COMMUTATIVE: [&str; 5] = ["add", "mul", "mulhi", "xor", "mad"];

/// The parts, and then the whole.
pub const FUSIONS: [[&str; 3]; 3] =
    [["div", "rem", "divrem"], ["mul", "mulhi", "mulwide"], ["div", "sub", "divsub"]];

/// Patterns and their replacements. No choice of them loops.
pub const REWRITES: &[[&str; 2]] = &[
    ["uload8(?p)", "widen(load8(?p))"],
    ["istore8(?v, ?p)", "store8(narrow(?v), ?p)"],
    ["sub(?a, ?b)", "add(?a, neg(?b))"],
    ["mad(?a, ?b, ?c)", "add(mul(?a, ?b), ?c)"],
    ["index(?a, ?b)", "add(?a, mul(check(?b), const[2]))"],
    ["half[0](?a)", "mulhi(?a, const[0x8000_0000_0000_0000])"],
    ["neg(?a)", "mul(?a, const[-1])"],
    ["mul(?a, const[2])", "add(?a, ?a)"],
    ["mul(?a, const[3])", "add(?a, add(?a, ?a))"],
    ["mul(_, const[zero])", "const[0]"],
    ["add(?a, const[0])", "?a"],
    ["xor(?a, ?a)", "byte[0]"],
    ["narrow(widen(?a))", "?a"],
    ["not(not(?c))", "?c"],
    ["select(not(?c), ?a, ?b)", "select(?c, ?b, ?a)"],
    [
        "select(?c, ?a, const[1])",
        "add(select(?c, ?a, const[0]), widen(narrow(select(?c, const[0], const[257]))))",
    ],
    ["shl(?a, k: const[0..8])", "mul(?a, const[1 << k])"],
];

pub struct Meanings<'t>(pub &'t Tables);

impl Semantics for Meanings<'_> {
    fn apply(
        &self,
        operator: Operator,
        k: i64,
        operands: &[u64],
        memory: &mut Memory,
    ) -> Result<u64, Trap> {
        let unless = |fails: bool, code, value| if fails { Err(Trap(code)) } else { Ok(value) };
        // Few cells, so that accesses meet.
        let cell = |address: u64| address % 8;
        let mut write = |address, value| {
            memory.write(cell(address), value);
            0
        };
        Ok(match (self.0.operator_name(operator), operands) {
            ("const" | "byte" | "call", []) => k as u64,
            ("add", &[a, b]) => a.wrapping_add(b),
            ("sub", &[a, b]) => a.wrapping_sub(b),
            ("mul", &[a, b]) => a.wrapping_mul(b),
            ("mulhi", &[a, b]) => ((u128::from(a) * u128::from(b)) >> 64) as u64,
            ("shl", &[a, b]) => a << (b % 64),
            ("neg", &[a]) => a.wrapping_neg(),
            ("xor", &[a, b]) => a ^ b,
            ("mad", &[a, b, c]) => a.wrapping_mul(b).wrapping_add(c),
            ("mix", all) => all.iter().fold(0, |mixed: u64, one| mixed.rotate_left(7) ^ one),
            ("widen" | "branch" | "invoke", &[a]) => a,
            ("narrow", &[a]) => a & 0xff,
            ("less", &[a, b]) => (a < b).into(),
            ("not", &[c]) => c ^ 1,
            ("select", &[c, a, b]) => [b, a][c as usize],
            // What may trap keeps its order with all else, so a write can show where it ran.
            ("half", &[a]) if k == 1 => unless(a % 8 == 1, 1, write(6, a) + a / 2)?,
            ("half", &[a]) => a / 2,
            ("load", &[address]) => match k {
                1 if address % 8 == 5 => return Err(Trap(2)),
                2 => write(7, address) + memory.read(cell(address)),
                3 => !address,
                _ => memory.read(cell(address)),
            },
            ("load8" | "uload8", &[address]) => memory.read(cell(address)) & 0xff,
            ("peek", []) => memory.read(0),
            ("div", &[a, b]) => a.checked_div(b).ok_or(Trap(3))?,
            ("rem", &[a, b]) => a.checked_rem(b).ok_or(Trap(3))?,
            ("check", &[a]) => unless(a % 8 == 1, 4, write(6, a) + a)?,
            ("index", &[a, b]) => {
                unless(b % 8 == 1, 4, write(6, b) + a.wrapping_add(b.wrapping_mul(2)))?
            }
            ("swap", &[value, address]) => {
                let old = memory.read(cell(address));
                memory.write(cell(address), value);
                old
            }
            ("store" | "store8", &[value, address]) => write(address, value),
            ("istore8", &[value, address]) => write(address, value & 0xff),
            ("scatter", &[value, first, second]) => write(first, value) + write(second, value),
            (name, _) => unreachable!("`{name}` is not of the language"),
        })
    }

    fn value(&self, ty: Type, bits: u64) -> u64 {
        let is = |name| self.0.ty(name) == Some(ty);
        if is("w") {
            bits
        } else if is("b") {
            bits & 0xff
        } else {
            bits & 1
        }
    }

    fn effect(&self, operator: Operator, constant: i64) -> Option<Effect> {
        match (self.0.operator_name(operator), constant) {
            ("half" | "load", 1) => Some(Traps),
            ("load", 2) => Some(Fixed),
            ("load", 3) => Some(Pure),
            _ => None,
        }
    }

    fn holds(&self, _: Operator, constant: i64, predicate: Predicate) -> bool {
        match self.0.predicate_name(predicate) {
            "zero" => constant == 0,
            _ => constant & 1 == 1,
        }
    }
}
