//! The generated reducer: what is the same for a client's actions and for a target's instructions.
//!
//! An *arm* is a function that reduces a production's operands and then does its work. Productions
//! that differ only in a number, their *variant*, share one. Each nonterminal has a function that
//! finds the arm for a node and calls it, so arms call one another down the tree.
//!
//! That function reads one *entry*, an arm with its variant. Where the states were built ahead, it
//! reads it from a table by nonterminal and by the node's row of chosen rules. A chain rule that only
//! hands its operand on then needs no arm, since the entry is that of the chain's end. Any other chain
//! rule is *fused* with the arm below it, which the row also decides, so a node takes one jump.
//!
//! Under `lazy` and `split` the rows are those of [`Chains`], and the walk over a client's tree finds
//! the entries. A forest's are found by production, with no chain rule fused.

use super::QUIET;
use super::arrays::{array, numbers, words};
use super::chains::Chains;
use super::names::{self, list};
use super::tables::cite;
use crate::normalise::production::{Production, Shape};
use bursar_grammar::model::{Id, Model, NonterminalId};
use bursar_runtime::layout::{Layout, NO_PRODUCTION, Path};
use bursar_runtime::method::Method;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BTreeMap;

/// Chain rules are not fused if that would make more arms than this.
const MOST_ARMS: usize = 1000;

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
    /// The types of `trees`, `actions` and `node`.
    pub parameters: [&'a str; 3],
    /// Whether a chain rule gets an arm for each arm that can be below it.
    pub fuses_chains: bool,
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
    /// The rows, if they are not the tables'.
    chains: Option<&'a Chains<'a>>,
    /// By result type, then by body: the productions that have it.
    functions: IndexMap<String, IndexMap<String, IndexSet<usize>>>,
    /// By nonterminal and row. `None` where there is no cover.
    calls: Vec<Option<Call>>,
    /// By production, unless the tables' rows give every entry.
    plain: Vec<Option<Call>>,
    /// By chain rule and the arm below it.
    fused: BTreeMap<(usize, usize), Call>,
}

/// An arm, numbered from 1 among those of its result type, and its variant.
#[derive(Clone, Copy)]
struct Call {
    ty: usize,
    arm: usize,
    variant: usize,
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
        chains: Option<&'a Chains<'a>>,
    ) -> Self {
        let is_by_row = layout.expands_rows();
        let (functions, calls, plain, fused) = Default::default();
        let mut reducer = Self {
            model,
            productions,
            layout,
            signature,
            arms,
            is_by_row,
            chains,
            functions,
            calls,
            plain,
            fused,
        };
        let fuses = !reducer.rows().is_empty() && reducer.signature.fuses_chains;
        if !(fuses && reducer.find_calls(true)) {
            reducer.find_calls(false);
        }
        reducer
    }

    /// It gives up if it fuses chain rules, and that makes too many arms.
    fn find_calls(&mut self, fuses: bool) -> bool {
        self.functions =
            self.signature.results.iter().map(|ty| (ty.clone(), IndexMap::new())).collect();
        let mut known = FxHashMap::default();
        if !self.is_by_row {
            self.plain = (0..self.productions.len()).map(|at| Some(self.add(at, None))).collect();
        }
        let (mut chains, mut cells, mut length) =
            (IndexSet::<_, FxBuildHasher>::from_iter([Vec::new()]), Vec::new(), 0);
        for (goal, row) in self.cells() {
            let mut chain: Vec<_> =
                self.chain(row, goal).take(if fuses { MOST_ARMS } else { 1 }).collect();
            chain.reverse();
            // Most cells have no cover, and `memcmp` is slow on a vector with no memory.
            let len = chain.len();
            let (number, is_new) = if len == 0 { (0, false) } else { chains.insert_full(chain) };
            cells.push(number);
            length += if is_new { len } else { 0 };
            if fuses && length > MOST_ARMS * MOST_ARMS {
                return false;
            }
        }
        // Arms go in the order of the rules, whether they win or not, so that a new cost moves none.
        let is_alone = |&at: &usize| match self.productions[at].shape {
            Shape::Leaf(_) => !fuses && !self.arms[at].is_transparent,
            Shape::Node(..) => true,
        };
        let alone: Vec<_> = (0..self.productions.len()).filter(is_alone).collect();
        chains.extend(alone.into_iter().map(|at| vec![at]));
        let mut order: Vec<_> = chains.iter().enumerate().collect();
        order.sort_unstable_by_key(|&(_, chain)| (chain.len(), chain));
        let mut calls = vec![None::<Call>; chains.len()];
        for (number, chain) in order {
            for &production in chain {
                let (call, key) =
                    (calls[number], (production, calls[number].map(|below| below.arm)));
                calls[number] =
                    Some(*known.entry(key).or_insert_with(|| self.add(production, call)));
            }
            let arms = self.functions.values().map(IndexMap::len).sum::<usize>();
            if fuses && (arms > MOST_ARMS || known.len() >= u16::MAX.into()) {
                return false;
            }
        }
        self.calls = cells.into_iter().map(|number| calls[number]).collect();
        let fused = known.into_iter().filter_map(|((at, below), call)| Some(((at, below?), call)));
        self.fused = fused.collect();
        true
    }

    /// The arm of a production. That of a chain rule calls the arm `below` directly, if it is known.
    fn add(&mut self, production: usize, below: Option<Call>) -> Call {
        let (Arm { body, variant, .. }, entry) =
            (&self.arms[production], &self.productions[production]);
        let mut body = body.clone();
        if let (Some(Call { ty, arm, .. }), Shape::Leaf(from)) = (below, &entry.shape) {
            let variant = format!("entry(trees, node, {}) >> ARM_BITS_{ty}", from.index());
            let direct = format!("arm_{ty}_{arm}(trees, actions, node, {variant})");
            body = body.replace(&reduce(*from, Path::HERE), &direct);
        }
        let ty = self.type_of(self.model.rule(entry.rule).to);
        let slot = self.functions[ty].entry(body);
        let arm = slot.index() + 1;
        slot.or_default().insert(production);
        Call { ty, arm, variant: *variant }
    }

    /// Each nonterminal with each row, in the order of the table of entries.
    fn cells(&self) -> impl Iterator<Item = (NonterminalId, usize)> + use<> {
        let rows = self.rows();
        self.model.nonterminals.ids().flat_map(move |goal| rows.clone().map(move |row| (goal, row)))
    }

    /// 0 stands for no cover.
    fn entry(&self, call: Option<Call>) -> usize {
        call.map_or(0, |Call { ty, arm, variant }| variant << self.arm_bits(ty) | arm)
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
        0..if self.is_by_row { self.layout.rows.len() } else { self.chains.map_or(0, Chains::rows) }
    }

    /// The first production of a cover that has an arm.
    pub fn chosen(&self, row: usize, mut goal: NonterminalId) -> Option<usize> {
        loop {
            let number = match self.chains {
                Some(chains) => chains.choice(row, goal.index())?,
                None => self.layout.choice(row, goal.index()),
            };
            let number = (number != NO_PRODUCTION).then_some(usize::from(number))?;
            if !self.arms[number].is_transparent {
                return Some(number);
            }
            goal = self.productions[number].operands[0].nonterminal;
        }
    }

    /// The productions with arms that a cover has at its root, from the outermost.
    fn chain(&self, row: usize, goal: NonterminalId) -> impl Iterator<Item = usize> {
        std::iter::successors(self.chosen(row, goal), move |&at| match self.productions[at].shape {
            Shape::Leaf(from) => self.chosen(row, from),
            Shape::Node(..) => None,
        })
    }

    /// The most arms that are called for one node.
    pub fn arms_a_node(&self) -> usize {
        let longest = self.cells().map(|(goal, row)| self.chain(row, goal).count()).max();
        longest.unwrap_or(self.layout.width()).max(1)
    }

    /// A row for each arm of a nonterminal that is worth a test of its own, since a branch is
    /// predicted better than a jump. Tiles without operands end every path, and so are about half of
    /// all. These are the commonest arm of such a tile, and the commonest with no chain rule above it.
    pub fn commonest_leaves(&self, goal: NonterminalId) -> Vec<usize> {
        let mut arms = IndexMap::<usize, (usize, usize, bool)>::new();
        for row in self.rows() {
            let Some(call) = self.call(goal, row) else { continue };
            let (last, length) = self.chain(row, goal).zip(1..).last().unwrap_or_default();
            if self.productions[last].operands.is_empty() {
                arms.entry(call.arm).or_insert((0, row, length == 1)).0 += 1;
            }
        }
        let commonest = |only_plain: bool| {
            let arms = arms.values().rev().filter(|&&(_, _, is_plain)| is_plain || !only_plain);
            arms.max_by_key(|&&(count, ..)| count).map(|&(_, row, _)| row)
        };
        let mut rows: Vec<_> = [true, false].into_iter().filter_map(commonest).collect();
        rows.dedup();
        rows
    }

    fn call(&self, goal: NonterminalId, row: usize) -> Option<Call> {
        self.calls[goal.index() * self.rows().len() + row]
    }

    /// Writes `entry`, a `call_N` for each result type, a `goal_N` for each nonterminal, and the arms.
    /// `likeliest` gives the rows whose arms a nonterminal's function tries first, in line.
    pub fn write<R: IntoIterator<Item = usize>>(
        &self,
        out: &mut String,
        likeliest: impl Fn(NonterminalId) -> R,
    ) {
        let Signature { generics, arguments, parameters: [trees, actions, node], .. } =
            self.signature;
        let parameters = format!("trees: {trees}, actions: {actions}, node: {node}");
        put!(out, "\nuse ::bursar_runtime::generated::{{Labelled, Trees}};");
        put!(out, "use ::bursar_runtime::Nonterminal;");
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
const ARM_BITS_{number}: u32 = {bits};

#[inline(always)]
pub(super) fn call_{number}{generics}({parameters}, entry: usize) -> {ty} {{
    let arms: &[fn({trees}, {actions}, {node}, usize) -> {ty}; {size}] = const {{ &[{}] }};
    arms[entry % {size}](trees, actions, node, entry >> ARM_BITS_{number})
}}

fn arm_{number}_0{generics}({parameters}, variant: usize) -> {ty} {{
    ::core::unreachable!(\"a tile's operands have covers\")
}}",
                list(names)
            );
            for ((body, cited), arm) in bodies.iter().zip(1..) {
                out.push('\n');
                let cited = cited.iter().map(|&at| cite(self.model, &self.productions[at]));
                cited.collect::<IndexSet<_>>().iter().for_each(|line| put!(out, "// {line}"));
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
            put!(
                out,
                "#[inline(always)]\npub(super) fn goal_{index}{generics}({parameters}) -> {ty} {{"
            );
            put!(out, "    let found = entry(trees, node, {index});");
            for Call { ty, arm, .. } in
                likeliest(goal).into_iter().filter_map(|row| self.call(goal, row))
            {
                let (size, body) = (1 << self.arm_bits(ty), &self.functions[ty].keys()[arm - 1]);
                put!(out, "    if found % {size} == {arm} {{");
                put!(
                    out,
                    "    let variant = found >> ARM_BITS_{ty};\n    return {{\n{body}    }} }}"
                );
            }
            put!(out, "    call_{}(trees, actions, node, found)\n}}", self.type_of(goal));
        }
    }

    fn write_array(&self, out: &mut String, name: &str, calls: &[Option<Call>]) {
        let entries: Vec<_> = calls.iter().map(|&call| self.entry(call)).collect();
        let ty = match entries.iter().max() {
            Some(0x1_0000..) => "u32",
            Some(0x100..) => "u16",
            _ => "u8",
        };
        array(out, name, ty, &entries, usize::to_string);
    }

    fn has_wide_entries(&self) -> bool {
        self.calls.iter().any(|&call| self.entry(call) > u16::MAX.into())
    }

    /// Writes the module with the entries by nonterminal and row, if the tables' rows give them. An
    /// entry that does not fit in 16 bits is in a list, and its cells have its position.
    pub fn write_data(&self, out: &mut String) {
        if !self.is_by_row {
            return;
        }
        let (mut wide, is_wide) =
            (IndexSet::<_, FxBuildHasher>::default(), self.has_wide_entries());
        let cell = |entry| if is_wide { wide.insert_full(entry).0 } else { entry } as u16;
        let cells: Vec<_> = self.calls.iter().map(|&call| self.entry(call)).map(cell).collect();
        put!(out, "\n{QUIET}\nmod bursar_entries {{");
        // As slices, their types do not change with their lengths.
        put!(out, "    pub static CELLS: &[u16] = &ALL_CELLS;");
        put!(out, "    pub static ENTRIES: &[u32] = &ALL_ENTRIES;");
        numbers(out, "ALL_CELLS", &cells);
        words(out, "ALL_ENTRIES", &Vec::from_iter(wide.into_iter().map(|entry| entry as u32)));
        put!(out, "}}");
    }

    /// For `split`: the entries by nonterminal and row.
    pub fn write_row_entries(&self, out: &mut String) {
        self.write_array(out, "ROW_ENTRIES", &self.calls);
    }

    /// For `lazy`: the runtime's `Entries`, which gives each new state its own.
    pub fn write_fusing(&self, out: &mut String) {
        put!(out, "\nimpl ::bursar_runtime::step::Entries for Tables {{");
        put!(out, "fn entry(production: u16, below: usize) -> usize {{\nmatch production {{");
        for (at, production) in self.productions.iter().enumerate() {
            let Shape::Leaf(from) = production.shape else { continue };
            let mut fused = self.fused.range((at, 0)..(at + 1, 0)).peekable();
            if self.arms[at].is_transparent {
                put!(out, "    {at} => below,");
            } else if fused.peek().is_some() {
                let arms =
                    fused.map(|(&(_, arm), &call)| format!("{arm} => {}", self.entry(Some(call))));
                let (size, plain) =
                    (1 << self.arm_bits(self.type_of(from)), self.entry(self.plain[at]));
                put!(out, "    {at} => match below % {size} {{ {}, _ => {plain} }},", list(arms));
            }
        }
        put!(out, "    _ => ENTRIES[production as usize] as usize,\n}}\n}}\n}}");
    }

    fn write_entries(&self, out: &mut String) {
        if !self.is_by_row {
            self.write_array(out, "ENTRIES", &self.plain);
        }
        let production = match self.layout.method {
            Method::Tables if self.layout.on_demand.is_needed() => {
                "(if trees.has_rows() { Some(super::TABLES.layout().choice(trees.row(node), goal)) } \
                else { trees.production(node, Nonterminal::new(goal as u16)) })"
            }
            Method::Tables => "Some(super::TABLES.layout().choice(trees.row(node), goal))",
            _ => "trees.production(node, Nonterminal::new(goal as u16))",
        };
        let found = match self.is_by_row {
            true => {
                let width = self.layout.width();
                let cell =
                    format!("CELLS[goal * (CELLS.len() / {width}) + trees.row(node)] as usize");
                let entry = if self.has_wide_entries() {
                    format!("ENTRIES[{cell}] as usize")
                } else {
                    cell
                };
                format!("use super::bursar_entries::*;\n    {entry}")
            }
            false => format!(
                "trees.entry(node, goal).unwrap_or_else(|| {production}.and_then(|at| ENTRIES.get(at as usize)).map_or(0, |&entry| entry as usize))"
            ),
        };
        put!(out, "\n/// 0 if the node has no cover as the goal.\n#[inline(always)]");
        put!(
            out,
            "pub(super) fn entry<T: Labelled>(trees: T, node: T::Id, goal: usize) -> usize {{"
        );
        put!(out, "    {found}\n}}");
    }
}
