//! The actions of a target's rules as Rust: a reducer that appends instructions as it walks.
//!
//! Each nonterminal has a *column*, which gives for each row of chosen rules the *arm* to call: a
//! function that reduces a production's operands and then emits. Productions that differ only in
//! opcodes share an arm, and a chain rule that only hands its operand on has none, since the column
//! names the arm at the chain's end. Arms call one another, so the caller bounds a tree's depth.

use super::instructions::{Formats, converted};
use super::names::{self, list, variable};
use super::tables::{array, cite};
use crate::normalise::production::{Production, Shape};
use bursar_grammar::model::{Expr, Form, Id, InstructionId, Kind, Model, NonterminalId};
use bursar_runtime::layout::{Layout, NO_PRODUCTION, Path};
use indexmap::{IndexMap, IndexSet};

/// Stands in an arm's text for the opcode of each instruction in turn.
const OPCODE: char = '\0';
const PARAMETERS: &str = "forest: &Forest<'_>, code: &mut isa::Code<Inst>, node: NodeId";
const REGISTER: &str = "isa::VReg";
const NOTHING: &str = "()";

#[derive(Default)]
struct Arm {
    /// The lists of instructions that its productions emit.
    variants: IndexSet<Vec<InstructionId>>,
    cited: IndexSet<String>,
}

/// An arm, numbered from 1 among those of its result type, and one of its variants.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Action {
    arm: usize,
    variant: usize,
}

struct Lowering<'a> {
    model: &'a Model,
    productions: &'a [Production],
    layout: &'a Layout,
    formats: &'a Formats<'a>,
    /// By result type, then by text.
    arms: IndexMap<String, IndexMap<String, Arm>>,
    /// By production; the default for a chain rule that needs no arm.
    actions: Vec<Action>,
}

pub fn write(
    out: &mut String,
    model: &Model,
    productions: &[Production],
    layout: &Layout,
    formats: &Formats<'_>,
) {
    let arms = [REGISTER, NOTHING].map(str::to_owned).into_iter();
    let arms = arms.chain(model.nonterminals.ids().map(|id| result_type(model, id)));
    let arms = arms.map(|ty| (ty, IndexMap::new())).collect();
    let mut lowering = Lowering { model, productions, layout, formats, arms, actions: Vec::new() };
    productions.iter().for_each(|production| lowering.add(production));
    put!(out, "\nuse ::bursar_runtime::{{Forest, NodeId, Nonterminal}};");
    lowering.write_columns(out);
    lowering.write_goals(out);
    lowering.write_arms(out);
}

fn result_type(model: &Model, nonterminal: NonterminalId) -> String {
    match &model.nonterminals[nonterminal].holds {
        Kind::Register(_) => REGISTER.to_owned(),
        Kind::Rust(ty) => names::identifier(ty),
        Kind::Nothing | Kind::Constant(_) | Kind::Node => NOTHING.to_owned(),
    }
}

impl Lowering<'_> {
    fn add(&mut self, production: &Production) {
        let rule = self.model.rule(production.rule);
        if let (Shape::Leaf(_), [only], [], Some(Expr::Name(name, _))) =
            (&production.shape, &production.operands[..], &rule.emit[..], &rule.yields)
            && only.name.as_ref() == Some(name)
        {
            return self.actions.push(Action::default());
        }
        let text = body(self.model, production, self.formats);
        let entry = self.arms[&result_type(self.model, rule.to)].entry(text);
        let (number, arm) = (entry.index() + 1, entry.or_default());
        arm.cited.insert(cite(self.model, production));
        let instructions = rule.emit.iter().map(|emit| emit.instruction).collect();
        self.actions
            .push(Action { arm: number, variant: arm.variants.insert_full(instructions).0 });
    }

    fn rows(&self) -> usize {
        self.layout.rows.len()
    }

    /// The first production of a cover that has an arm.
    fn chosen(&self, row: usize, mut goal: NonterminalId) -> Option<usize> {
        loop {
            let number = self.layout.choice(row, goal.index());
            let number = (number != NO_PRODUCTION).then_some(usize::from(number))?;
            if self.actions[number] != Action::default() {
                return Some(number);
            }
            goal = self.productions[number].operands[0].nonterminal;
        }
    }

    fn type_of(&self, goal: NonterminalId) -> (usize, &str) {
        let found = self.arms.get_full(&result_type(self.model, goal));
        found.map(|(number, ty, _)| (number, &**ty)).expect("every nonterminal's type is listed")
    }

    /// How many low bits of a column's entry hold the arm. The variant is above them.
    fn arm_bits(&self, ty: usize) -> u32 {
        (self.arms[ty].len() + 1).next_power_of_two().ilog2()
    }

    fn entry(&self, ty: usize, production: usize) -> usize {
        let Action { arm, variant } = self.actions[production];
        variant << self.arm_bits(ty) | arm
    }

    fn write_columns(&self, out: &mut String) {
        let column = |goal| {
            let (ty, _) = self.type_of(goal);
            (0..self.rows()).map(move |row| self.chosen(row, goal).map_or(0, |p| self.entry(ty, p)))
        };
        let entries: Vec<_> = self.model.nonterminals.ids().flat_map(column).collect();
        let narrow = entries.iter().all(|&entry| entry <= u16::MAX.into());
        array(out, "COLUMNS", if narrow { "u16" } else { "u32" }, &entries, usize::to_string);
        put!(
            out,
            "
#[inline(always)]
fn entry(forest: &Forest<'_>, node: NodeId, goal: usize) -> usize {{
    COLUMNS[goal * {} + forest.row(node)] as usize
}}

fn no_arm<T>(_: &Forest<'_>, _: &mut isa::Code<Inst>, _: NodeId, _: usize) -> T {{
    unreachable!(\"a tile's operands have covers\")
}}",
            self.rows()
        );
        for (number, ty, arms) in self.arms.iter().enumerate().map(|(i, (ty, arms))| (i, ty, arms))
        {
            let (bits, size) = (self.arm_bits(number), 1 << self.arm_bits(number));
            let names = (0..size).map(|arm| match (1..=arms.len()).contains(&arm) {
                true => format!("arm_{number}_{arm}"),
                false => "no_arm".to_owned(),
            });
            put!(
                out,
                "
static ARMS_{number}: [fn(&Forest<'_>, &mut isa::Code<Inst>, NodeId, usize) -> {ty}; {size}] = [{}];

#[inline(always)]
fn call_{number}({PARAMETERS}, entry: usize) -> {ty} {{
    ARMS_{number}[entry % {size}](forest, code, node, entry >> {bits})
}}",
                list(names)
            );
        }
        for (number, (name, ty)) in [("define", REGISTER), ("perform", NOTHING)].iter().enumerate()
        {
            put!(
                out,
                "
/// Appends the instructions of a tree's cheapest cover, if it has one. The goal holds `{ty}`.
#[inline(always)]
pub fn {name}({PARAMETERS}, goal: Nonterminal) -> ::core::option::Option<{ty}> {{
    let entry = entry(forest, node, goal.index());
    (entry != 0).then(|| call_{number}(forest, code, node, entry))
}}"
            );
        }
    }

    /// What `goal` does with a leaf that is in a register already, if that emits nothing. Most
    /// operands are such leaves, so this arm is tried first, in line.
    fn likeliest(&self, goal: NonterminalId) -> Option<usize> {
        let is_free = |&p: &usize| self.model.rule(self.productions[p].rule).emit.is_empty();
        let registers = self.model.nonterminals.ids().filter(|&id| self.type_of(id).0 == 0);
        let registers: Vec<_> = registers.collect();
        let is_register = |&row: &usize| {
            let mut chosen = registers.iter().filter_map(|&id| self.chosen(row, id));
            chosen.any(|p| is_free(&p) && self.productions[p].operands.is_empty())
        };
        (0..self.rows()).filter(is_register).find_map(|row| self.chosen(row, goal).filter(is_free))
    }

    fn write_goals(&self, out: &mut String) {
        for goal in self.model.nonterminals.ids() {
            let ((number, ty), index) = (self.type_of(goal), goal.index());
            put!(out, "\n// {}", names::comment(self.model.nonterminals.name(goal)));
            put!(out, "#[inline(always)]\nfn goal_{index}({PARAMETERS}) -> {ty} {{");
            put!(out, "    let entry = entry(forest, node, {index});");
            if let Some(likeliest) = self.likeliest(goal) {
                let text = body(self.model, &self.productions[likeliest], self.formats);
                let entry = self.entry(number, likeliest);
                put!(out, "    if entry == {entry} {{ return {{\n{text}    }} }}");
            }
            put!(out, "    call_{number}(forest, code, node, entry)\n}}");
        }
    }

    fn write_arms(&self, out: &mut String) {
        for (number, (ty, arms)) in self.arms.iter().enumerate() {
            for ((text, arm), position) in arms.iter().zip(1..) {
                out.push('\n');
                arm.cited.iter().for_each(|line| put!(out, "// {line}"));
                put!(out, "fn arm_{number}_{position}({PARAMETERS}, variant: usize) -> {ty} {{");
                for (position, piece) in text.split(OPCODE).enumerate() {
                    out.extend(position.checked_sub(1).map(|emit| self.opcode(arm, emit)));
                    out.push_str(piece);
                }
                put!(out, "}}");
            }
        }
    }

    fn opcode(&self, arm: &Arm, emit: usize) -> String {
        let choices = arm.variants.iter().map(|variant| variant[emit]);
        let first = arm.variants[0][emit];
        if choices.clone().all(|choice| choice == first) {
            return self.formats.opcode(first);
        }
        format!("(const {{ &[{}] }})[variant]", list(choices.map(|id| self.formats.opcode(id))))
    }
}

fn body(model: &Model, production: &Production, formats: &Formats<'_>) -> String {
    let rule = model.rule(production.rule);
    let mut text = String::new();
    for (name, path) in &production.constants {
        put!(text, "    let {} = forest.value({});", variable(name), node_at(*path));
    }
    for operand in &production.operands {
        let name = operand.name.as_deref().map_or("_".to_owned(), variable);
        let (goal, node) = (operand.nonterminal.index(), node_at(operand.path));
        put!(text, "    let {name} = goal_{goal}(forest, code, {node});");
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
        put!(text, "    let [{}] = select_{format}(code, {OPCODE}{inputs});", list(results));
    }
    let ty = result_type(model, rule.to);
    if let Some(result) = rule.yields.as_ref().filter(|_| ty != NOTHING) {
        put!(text, "    {}", converted(result, &ty));
    }
    text
}

fn node_at(Path(steps): Path) -> String {
    (0..steps.ilog2())
        .fold("node".to_owned(), |node, step| format!("forest.slot({node}, {})", steps >> step & 1))
}
