//! A grammar with assembly text and no encodings prints code.

use crate::{Arena, At};
use bursar_gen::{Grammar, Options, Selector};
use bursar_runtime::{Tables, TemplateError, Tiler};
use std::fmt::Display;

const GRAMMAR: &str = r#"(
    version: 1,
    sets: {"T": ["i32", "i64"], "ALU": ["add", "sub"], "UNUSED": ["u", "v"]},
    attributes: {"suffix": {"i32": "l", "i64": "q"}},
    operators: ["x", "k[..]", "ALU.T(_, _)", "load(_)", "mask(_, _, _, _)", "odd(_)", "lost(_)"],
    commutative: ["add"],
    rules: [
        (to: "reg", from: "x", template: "mov %rdi, {out}"),
        (to: "reg", from: "k: k", cost: 1, template: "mov ${k}, %c"),
        (to: "addr", from: "add(b: reg, d: k[-128..=127])", template: "{d}({b})"),
        (to: "reg", from: "load(addr)", cost: 1, template: "mov %0, %c"),
        (to: "reg", from: "ALU.T(a: reg, b: reg)", cost: 1, template: "{ALU}{T@suffix} {b}, {a}, {out}"),
        (to: "reg", from: "mask(add(reg, n: k[0..9]), n: k, m: k, z: reg)", when: "m > n",
         template: "mask {z} {m} {n} %0 %1"),
        (to: "reg", from: "odd(reg)", template: "UNUSED {{T} {r4, lr} {} {1} 100%% é% %%0 {"),
        (to: "reg", from: "lost(a: reg)", template: "{b}"),
    ],
)"#;

fn tables() -> Tables {
    let grammar = Grammar::parse("text.ron", GRAMMAR).unwrap();
    Selector::build(&grammar, &Options::new()).unwrap().tables().clone()
}

/// As in lcc, an address is text inside its user's line, and any other tile is a line.
fn print(arena: &Arena<'_>, root: usize) -> Result<Vec<String>, String> {
    let (tables, mut lines) = (arena.tables, Vec::new());
    let reg = tables.nonterminal("reg").unwrap();
    let outcome = Tiler::new(tables).select(At(arena, root), reg, |tile, operands| {
        let (rule, out) = (tables.rule(tile.rule()), format!("r{}", lines.len()));
        let (operands, constants): (Vec<String>, Vec<_>) =
            (operands.collect(), tile.constants().collect());
        let operands: Vec<_> = operands.iter().map(|text| text as &dyn Display).collect();
        let text = rule.fill_template(&operands, &constants, &[("out", &out), ("%c", &out)])?;
        if rule.nonterminal() != reg {
            return Ok(text);
        }
        lines.push(text);
        Ok::<_, TemplateError>(out)
    });
    outcome.map(|_| lines).map_err(|error| error.to_string())
}

#[test]
fn operands_and_constants_are_found_by_name_and_by_position() {
    let tables = tables();
    let mut arena = Arena::new(&tables);
    let [three, eight, large] = [3, 8, 1000].map(|value| arena.constant(value));
    let address = arena.push("add.i64", &[eight, 0]);
    let load = arena.push("load", &[address]);
    let difference = arena.push("sub.i32", &[load, large]);
    let lines = ["mov %rdi, r0", "mov 8(r0), r1", "mov $1000, r2", "subl r2, r1, r3"];
    assert_eq!(print(&arena, difference).unwrap(), lines);

    let sum = arena.push("add.i32", &[three, 0]);
    let mask = arena.push("mask", &[sum, three, eight, large]);
    assert_eq!(print(&arena, mask).unwrap()[2], "mask r1 8 3 r0 r1");
}

#[test]
fn other_text_stays_and_a_missing_name_is_an_error() {
    let tables = tables();
    let odd: Vec<_> = tables.rules().filter(|(_, rule)| rule.text().contains("odd")).collect();
    let written = "UNUSED {{T} {r4, lr} {} {1} 100%% é% %%0 {";
    assert_eq!((odd.len(), odd[0].1.template()), (1, Some(written)));

    let mut arena = Arena::new(&tables);
    let [odd, lost] = ["odd", "lost"].map(|name| arena.push(name, &[0]));
    assert_eq!(print(&arena, odd).unwrap()[1], "UNUSED {T} {r4, lr} {} {1} 100% é% %0 {");
    let error = print(&arena, lost).unwrap_err();
    let expected = "text.ron:16: reg <- lost(a: reg): nothing is given for `{b}` in the template";
    assert!(error.contains(expected), "{error}");
}
