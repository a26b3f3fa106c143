//! The actions of a target's rules as Rust: one function that turns a cover into instructions.
//!
//! Operands wait on a stack for each type. Productions whose code differs only in opcodes share an
//! arm and read the opcodes from a table, which keeps the function small and its jump predictable.

use super::instructions::{Formats, converted};
use super::names::{self, list, variable};
use super::tables::{array, cite};
use crate::production::Production;
use bursar_grammar::model::{Expr, Form, InstructionId, Kind, Model};
use bursar_runtime::layout::Path;
use indexmap::{IndexMap, IndexSet};

/// Stands in an arm's text for the opcode of each instruction in turn.
const OPCODE: char = '\0';

pub fn write(out: &mut String, model: &Model, productions: &[Production], formats: &Formats<'_>) {
    let mut stacks = IndexSet::from(["isa::VReg".to_owned()]);
    let mut arms = IndexMap::<String, Vec<usize>>::new();
    for (number, production) in productions.iter().enumerate() {
        arms.entry(action(model, production, formats, &mut stacks)).or_default().push(number);
    }

    put!(out, "\n/// The results of the tiles whose parents are still to come; registers first.");
    put!(
        out,
        "#[derive(Default)]\npub struct Stacks({});",
        list(stacks.iter().map(|ty| format!("pub Vec<{ty}>")))
    );
    put!(out, "\n/// Appends the instructions of a cover.\n#[inline]");
    put!(
        out,
        "pub fn apply(cover: ::bursar_runtime::Cover<'_>, forest: &::bursar_runtime::Forest<'_>, s: &mut Stacks, code: &mut isa::Code<Inst>) {{"
    );
    let mut variants = vec![0; productions.len()];
    arms.values()
        .flat_map(|members| members.iter().enumerate())
        .for_each(|(i, &number)| variants[number] = i);
    array(out, "VARIANT", "u16", &variants, usize::to_string);
    put!(
        out,
        "    for tile in cover.tiles() {{\n        let (node, production) = (tile.node(), tile.production());"
    );
    put!(
        out,
        "        let variant = || usize::from(VARIANT[usize::from(production)]);\n        match production {{"
    );
    for (text, members) in &arms {
        let cited: IndexSet<_> =
            members.iter().map(|&number| cite(model, &productions[number])).collect();
        cited.iter().for_each(|line| put!(out, "            // {line}"));
        let numbers: Vec<_> = members.iter().map(usize::to_string).collect();
        put!(out, "            {} => {{", numbers.join(" | "));
        for (position, piece) in text.split(OPCODE).enumerate() {
            if let Some(emit) = position.checked_sub(1) {
                let instruction =
                    |&number: &usize| model.rule(productions[number].rule).emit[emit].instruction;
                out.push_str(&opcode(members.iter().map(instruction).collect(), formats));
            }
            out.push_str(piece);
        }
        put!(out, "            }}");
    }
    put!(
        out,
        "            _ => unreachable!(\"the cover is of another grammar\"),\n        }}\n    }}\n}}"
    );
}

fn opcode(choices: Vec<InstructionId>, formats: &Formats<'_>) -> String {
    if choices.iter().all(|&choice| choice == choices[0]) {
        return formats.opcode(choices[0]);
    }
    format!("(const {{ &[{}] }})[variant()]", list(choices.iter().map(|&id| formats.opcode(id))))
}

fn action(
    model: &Model,
    production: &Production,
    formats: &Formats<'_>,
    stacks: &mut IndexSet<String>,
) -> String {
    const INDENT: &str = "                ";
    let rule = model.rule(production.rule);
    let mut stack = |kind: &Kind| match kind {
        Kind::Register(_) => Some((0, String::new())),
        Kind::Rust(ty) => {
            Some((stacks.insert_full(names::identifier(ty)).0, names::identifier(ty)))
        }
        Kind::Nothing | Kind::Constant(_) => None,
    };
    let mut text = String::new();
    if let ([only], [], Some(Expr::Name(name, _))) =
        (&production.operands[..], &rule.emit[..], &rule.yields)
        && only.name.as_ref() == Some(name)
    {
        // The operand is already where the result belongs.
        return text;
    }
    for operand in production.operands.iter().rev() {
        if let Some((stack, _)) = stack(&model.nonterminals[operand.nonterminal].holds) {
            let name = operand.name.as_deref().map_or("_".to_owned(), variable);
            put!(text, "{INDENT}let {name} = isa::pop(&mut s.{stack});");
        }
    }
    for (name, path) in &production.constants {
        put!(text, "{INDENT}let {} = forest.value({});", variable(name), node_at(*path));
    }
    for emit in &rule.emit {
        let (mut results, mut inputs) = (Vec::new(), String::new());
        for (operand, argument) in
            model.instructions[emit.instruction].operands.iter().zip(&emit.arguments)
        {
            match (&operand.form, argument) {
                (form, Expr::Name(name, _)) if form.is_result() => {
                    results.push(if name == "_" { name.clone() } else { variable(name) });
                }
                (Form::Field(ty), _) => inputs += &format!(", {}", converted(argument, ty)),
                (Form::Register(..), _) => inputs += &format!(", {}", names::expr(argument)),
            }
        }
        let format = formats.format(emit.instruction);
        put!(text, "{INDENT}let [{}] = select_{format}(code, {OPCODE}{inputs});", list(results));
    }
    if let (Some(result), Some((stack, ty))) =
        (&rule.yields, stack(&model.nonterminals[rule.to].holds))
    {
        put!(text, "{INDENT}s.{stack}.push({});", converted(result, &ty));
    }
    text
}

fn node_at(Path(steps): Path) -> String {
    (0..steps.ilog2())
        .fold("node".to_owned(), |node, step| format!("forest.slot({node}, {})", steps >> step & 1))
}
