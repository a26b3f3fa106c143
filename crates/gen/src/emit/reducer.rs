//! The generated reducer: what is the same for a client's actions and for a target's instructions.
//!
//! An *arm* is a function that reduces a production's operands and then does its work. Productions
//! that differ only in a number, their *variant*, share one. Each nonterminal has a function that
//! finds the arm for a node and calls it, so arms call one another down the tree.
//!
//! That function reads one *entry*, an arm with its variant. Where the states were built ahead, it
//! reads it from a table by nonterminal and by the node's row of chosen rules. A chain rule that only
//! hands its operand on then needs no arm, since the entry is that of the chain's end.

use super::arrays::array;
use super::names::{self, list};
use super::tables::cite;
use crate::normalise::production::{Production, Shape};
use bursar_grammar::model::{Id, Model, NonterminalId};
use bursar_runtime::layout::{Layout, NO_PRODUCTION, Path};
use bursar_runtime::method::Method;
use indexmap::{IndexMap, IndexSet};

/// A larger table by row is not written. Entries are then found by production.
const MOST_ENTRIES: usize = 1 << 20;

/// What one production does.
pub struct Arm {
    /// Statements over `trees`, `actions`, `node` and `variant` that give its result.
    pub body: String,
    pub variant: usize,
    /// Whether it is a chain rule that only hands its operand on.
    pub is_transparent: bool,
}

/// How the functions are declared.
pub struct Signature<'a> {
    /// `<T: Bound>`, or nothing.
    pub generics: &'a str,
    /// `::<T>`, or nothing.
    pub arguments: &'a str,
    /// The types of `trees` and of `actions`.
    pub parameters: [&'a str; 2],
    /// By nonterminal: the type that its function returns.
    pub results: Vec<String>,
}

pub struct Reducer<'a> {
    model: &'a Model,
    productions: &'a [Production],
    layout: &'a Layout,
    signature: Signature<'a>,
    /// By production.
    arms: &'a [Arm],
    is_by_row: bool,
    /// By result type, then by body: the rules that have it.
    functions: IndexMap<String, IndexMap<&'a str, IndexSet<String>>>,
    /// By production: its entry, or 0 if it has no arm.
    entries: Vec<usize>,
}

/// The expression for the node at a path from `node`.
pub fn node_at(Path(steps): Path) -> String {
    let step = |node, step| format!("trees.slot({node}, {})", steps >> step & 1);
    (0..steps.ilog2()).fold("node".to_owned(), step)
}

/// The call that reduces the node at a path.
pub fn reduce(goal: NonterminalId, path: Path) -> String {
    format!("goal_{}(trees, actions, {})", goal.index(), node_at(path))
}

impl<'a> Reducer<'a> {
    pub fn new(
        (model, productions, layout): (&'a Model, &'a [Production], &'a Layout),
        signature: Signature<'a>,
        arms: &'a [Arm],
    ) -> Self {
        let is_by_row =
            layout.method == Method::Tables && layout.rows.len() * layout.width() <= MOST_ENTRIES;
        let types = signature.results.iter().map(|ty| (ty.clone(), IndexMap::new()));
        let mut functions: IndexMap<_, IndexMap<_, IndexSet<_>>> = types.collect();
        let numbers = productions.iter().zip(arms).map(|(production, arm)| {
            if is_by_row && arm.is_transparent {
                return None;
            }
            let result = &signature.results[model.rule(production.rule).to.index()];
            let (ty, _, bodies) = functions.get_full_mut(result)?;
            let entry = bodies.entry(&*arm.body);
            let number = entry.index() + 1;
            entry.or_default().insert(cite(model, production));
            Some((ty, number, arm.variant))
        });
        let numbers: Vec<_> = numbers.collect();
        let entries = Vec::new();
        let mut reducer =
            Self { model, productions, layout, signature, arms, is_by_row, functions, entries };
        let entry = |(ty, number, variant): (_, _, usize)| variant << reducer.arm_bits(ty) | number;
        reducer.entries = numbers.into_iter().map(|one| one.map_or(0, entry)).collect();
        reducer
    }

    /// How many low bits of an entry hold the arm. The variant is above them.
    fn arm_bits(&self, ty: usize) -> u32 {
        (self.functions[ty].len() + 1).next_power_of_two().ilog2()
    }

    /// The number of a nonterminal's result type, as in `call_0`.
    pub fn type_of(&self, goal: NonterminalId) -> usize {
        let result = &self.signature.results[goal.index()];
        self.functions.get_index_of(result).expect("every nonterminal's type is listed")
    }

    /// The rows of chosen rules, if entries are found by those.
    pub fn rows(&self) -> std::ops::Range<usize> {
        0..if self.is_by_row { self.layout.rows.len() } else { 0 }
    }

    /// The first production of a cover that has an arm.
    pub fn chosen(&self, row: usize, mut goal: NonterminalId) -> Option<usize> {
        loop {
            let number = self.layout.choice(row, goal.index());
            let number = (number != NO_PRODUCTION).then_some(usize::from(number))?;
            if self.entries[number] != 0 {
                return Some(number);
            }
            goal = self.productions[number].operands[0].nonterminal;
        }
    }

    /// The most arms that are called for one node.
    pub fn arms_a_node(&self) -> usize {
        let below = |&number: &usize| match self.productions[number].shape {
            Shape::Leaf(from) => Some(from),
            Shape::Node(..) => None,
        };
        let arms = |(row, goal)| {
            let next = |number: &usize| self.chosen(row, below(number)?);
            std::iter::successors(self.chosen(row, goal), next).count()
        };
        let all =
            self.rows().flat_map(|row| self.model.nonterminals.ids().map(move |id| (row, id)));
        all.map(arms).max().unwrap_or(self.layout.width()).max(1)
    }

    /// Writes `entry`, a `call_N` for each result type, a `goal_N` for each nonterminal, and the arms.
    /// `likeliest` is the production that a nonterminal's function tries first, in line.
    pub fn write(&self, out: &mut String, likeliest: impl Fn(NonterminalId) -> Option<usize>) {
        let Signature { generics, arguments, parameters: [trees, actions], .. } = self.signature;
        let parameters = format!("trees: {trees}, actions: {actions}, node: NodeId");
        put!(out, "\nuse ::bursar_runtime::generated::{{Labelled, Trees}};");
        put!(out, "use ::bursar_runtime::{{NodeId, Nonterminal}};");
        self.write_entries(out);
        for (number, (ty, bodies)) in self.functions.iter().enumerate() {
            let (bits, size) = (self.arm_bits(number), 1 << self.arm_bits(number));
            let names = (0..size).map(|arm| match (1..=bodies.len()).contains(&arm) {
                true => format!("arm_{number}_{arm}{arguments}"),
                false => format!("arm_{number}_0{arguments}"),
            });
            put!(
                out,
                "
#[inline(always)]
pub(super) fn call_{number}{generics}({parameters}, entry: usize) -> {ty} {{
    let arms: &[fn({trees}, {actions}, NodeId, usize) -> {ty}; {size}] = const {{ &[{}] }};
    arms[entry % {size}](trees, actions, node, entry >> {bits})
}}

fn arm_{number}_0{generics}({parameters}, variant: usize) -> {ty} {{
    ::core::unreachable!(\"a tile's operands have covers\")
}}",
                list(names)
            );
            for ((body, cited), arm) in bodies.iter().zip(1..) {
                out.push('\n');
                cited.iter().for_each(|line| put!(out, "// {line}"));
                put!(
                    out,
                    "fn arm_{number}_{arm}{generics}({parameters}, variant: usize) -> {ty} {{"
                );
                put!(out, "{body}}}");
            }
        }
        for goal in self.model.nonterminals.ids() {
            let (index, ty) = (goal.index(), &self.signature.results[goal.index()]);
            put!(out, "\n// {}", names::comment(self.model.nonterminals.name(goal)));
            put!(out, "#[inline(always)]\nfn goal_{index}{generics}({parameters}) -> {ty} {{");
            put!(out, "    let entry = entry(trees, node, {index});");
            if let Some(number) = likeliest(goal) {
                let (entry, body) = (self.entries[number], &self.arms[number].body);
                put!(out, "    if entry == {entry} {{ return {{\n{body}    }} }}");
            }
            put!(out, "    call_{}(trees, actions, node, entry)\n}}", self.type_of(goal));
        }
    }

    fn write_entries(&self, out: &mut String) {
        let column = |goal| {
            self.rows().map(move |row| self.chosen(row, goal).map_or(0, |at| self.entries[at]))
        };
        let by_row: Vec<_> = self.model.nonterminals.ids().flat_map(column).collect();
        let entries = if self.is_by_row { &by_row } else { &self.entries };
        let ty = match entries.iter().max() {
            Some(0x1_0000..) => "u32",
            Some(0x100..) => "u16",
            _ => "u8",
        };
        array(out, "ENTRIES", ty, entries, usize::to_string);
        let production = match self.layout.method {
            Method::Tables => "Some(super::TABLES.layout().choice(trees.row(node), goal))",
            _ => "trees.production(node, Nonterminal::new(goal as u16))",
        };
        let found = match self.is_by_row {
            true => format!("ENTRIES[goal * {} + trees.row(node)] as usize", self.rows().len()),
            false => format!(
                "{production}.and_then(|at| ENTRIES.get(at as usize)).map_or(0, |&entry| entry as usize)"
            ),
        };
        put!(out, "\n/// 0 if the node has no cover as the goal.\n#[inline(always)]");
        put!(
            out,
            "pub(super) fn entry(trees: impl Labelled, node: NodeId, goal: usize) -> usize {{"
        );
        put!(out, "    {found}\n}}");
    }
}
