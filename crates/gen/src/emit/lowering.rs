//! The arms of a grammar with instructions, each of which appends its rule's instructions.
//!
//! Productions that differ only in their opcodes share an arm.

use super::QUIET;
use super::instructions::{Formats, converted};
use super::names::{self, list, variable};
use super::reducer::{Arm, Reducer, Signature, node_at, reduce};
use crate::normalise::production::{Production, Shape};
use bursar_grammar::model::{Expr, Form, Id, InstructionId, Kind, Model, NonterminalId};
use bursar_runtime::layout::Layout;
use indexmap::{IndexMap, IndexSet};

/// Stands in a body for the opcode of each instruction in turn.
const OPCODE: char = '\0';
const REGISTER: &str = "isa::VReg";
const NOTHING: &str = "()";

/// The lists of instructions that the productions of one arm emit.
type Variants = IndexSet<Vec<InstructionId>>;

pub fn write(
    out: &mut String,
    model: &Model,
    productions: &[Production],
    layout: &Layout,
    formats: &Formats<'_>,
) {
    put!(out, "\n{QUIET}\npub mod machine {{\nuse super::*;\nuse ::bursar_backend::isa;");
    formats.write(out);
    let results: Vec<_> = model.nonterminals.ids().map(|id| result_type(model, id)).collect();
    let holding = |ty: &str| model.nonterminals.ids().find(|id| results[id.index()] == ty);
    let (register, nothing) = (holding(REGISTER), holding(NOTHING));
    let parameters =
        ["&::bursar_runtime::Forest<'_>", "&mut isa::Code<Inst>", "::bursar_runtime::NodeId"];
    let signature =
        Signature { generics: "", arguments: "", parameters, results, fuses_chains: false };
    let arms = arms(model, productions, formats);
    let reducer = Reducer::new((model, productions, layout), signature, &arms, None);
    reducer.write(out, |goal| likeliest(model, productions, &reducer, goal));

    put!(out, "\nuse ::bursar_runtime::graph;");
    put!(out, "\n/// The tables and the reducer, for a `GraphTiler`.\n#[derive(Default)]");
    put!(out, "pub struct Rules;\n\nimpl graph::Rules<isa::Code<Inst>> for Rules {{");
    put!(out, "    type Error = ::core::convert::Infallible;\n\n    #[inline(always)]");
    put!(out, "    fn tables(&self) -> &::bursar_runtime::Tables {{ &super::TABLES }}");
    let methods = [
        ("define", register, "graph::Register", "graph::Register::new(VALUE.bits() as u32)"),
        ("perform", nothing, NOTHING, "VALUE"),
    ];
    for (name, goal, ty, result) in methods {
        let call =
            goal.map(|goal| format!("call_{}(trees, actions, node, entry)", reducer.type_of(goal)));
        let result = call.map_or(
            "return ::core::result::Result::Err(graph::Refusal::NO_COVER)".to_owned(),
            |call| result.replace("VALUE", &call),
        );
        put!(
            out,
            "
    #[inline(always)]
    fn {name}(&mut self, tree: graph::Tree<'_>, actions: &mut isa::Code<Inst>) -> ::core::result::Result<{ty}, graph::Refusal<Self::Error>> {{
        let (nodes, node, goal) = tree.parts();
        let trees = nodes.forest;
        match entry(trees, node, goal.index()) {{
            0 => ::core::result::Result::Err(graph::Refusal::NO_COVER),
            entry => ::core::result::Result::Ok({result}),
        }}
    }}"
        );
    }
    put!(out, "}}\n}}");
    reducer.write_data(out);
}

fn result_type(model: &Model, nonterminal: NonterminalId) -> String {
    match &model.nonterminals[nonterminal].holds {
        Kind::Register(_) => REGISTER.to_owned(),
        Kind::Rust(ty) => names::identifier(ty),
        Kind::Nothing | Kind::Constant(_) | Kind::Node => NOTHING.to_owned(),
    }
}

fn arms(model: &Model, productions: &[Production], formats: &Formats<'_>) -> Vec<Arm> {
    let mut bodies = IndexMap::<_, Variants>::new();
    let numbers = productions.iter().map(|production| {
        let rule = model.rule(production.rule);
        let entry = bodies.entry((result_type(model, rule.to), body(model, production, formats)));
        let instructions = rule.emit.iter().map(|emit| emit.instruction).collect();
        (entry.index(), entry.or_default().insert_full(instructions).0)
    });
    let numbers: Vec<_> = numbers.collect();
    let fill = |((_, text), variants): (&(String, String), &Variants)| {
        let mut pieces = text.split(OPCODE);
        let first = pieces.next().unwrap_or_default().to_owned();
        pieces
            .enumerate()
            .fold(first, |text, (at, next)| text + &opcode(formats, variants, at) + next)
    };
    let bodies: Vec<_> = bodies.iter().map(fill).collect();
    let arm = |(production, (number, variant)): (&Production, (usize, _))| {
        let rule = model.rule(production.rule);
        let is_transparent = matches!(
            (&production.shape, &production.operands[..], &rule.emit[..], &rule.yields),
            (Shape::Leaf(_), [only], [], Some(Expr::Name(name, _))) if only.name.as_ref() == Some(name)
        );
        Arm { body: bodies[number].clone(), variant, is_transparent }
    };
    productions.iter().zip(numbers).map(arm).collect()
}

fn opcode(formats: &Formats<'_>, variants: &Variants, emit: usize) -> String {
    let (choices, first) = (variants.iter().map(|variant| variant[emit]), variants[0][emit]);
    if choices.clone().all(|choice| choice == first) {
        return formats.opcode(first);
    }
    format!("(const {{ &[{}] }})[variant]", list(choices.map(|id| formats.opcode(id))))
}

/// The row of a leaf that is in a register already, if `goal` emits nothing for it. Most operands
/// are such leaves.
fn likeliest(
    model: &Model,
    productions: &[Production],
    reducer: &Reducer<'_>,
    goal: NonterminalId,
) -> Option<usize> {
    let is_free = |&at: &usize| model.rule(productions[at].rule).emit.is_empty();
    let holds_register = |&id: &_| matches!(model.nonterminals[id].holds, Kind::Register(_));
    let is_register = |&row: &usize| {
        let registers = model.nonterminals.ids().filter(holds_register);
        let mut chosen = registers.filter_map(|id| reducer.chosen(row, id));
        chosen.any(|at| is_free(&at) && productions[at].operands.is_empty())
    };
    reducer
        .rows()
        .filter(is_register)
        .find(|&row| reducer.chosen(row, goal).is_some_and(|at| is_free(&at)))
}

fn body(model: &Model, production: &Production, formats: &Formats<'_>) -> String {
    let rule = model.rule(production.rule);
    let mut text = String::new();
    for (name, path) in &production.constants {
        put!(text, "    let {} = trees.constant({});", variable(name), node_at(*path));
    }
    for operand in &production.operands {
        let name = operand.name.as_deref().map_or("_".to_owned(), variable);
        put!(text, "    let {name} = {};", reduce(operand.nonterminal, operand.path));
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
        put!(text, "    let [{}] = select_{format}(actions, {OPCODE}{inputs});", list(results));
    }
    let ty = result_type(model, rule.to);
    if let Some(result) = rule.yields.as_ref().filter(|_| ty != NOTHING) {
        put!(text, "    {}", converted(result, &ty));
    }
    text
}
