//! The cost code of `split`: the dynamic program at one node, as Rust.
//!
//! Each group of terminals gets the reads of the tables that say which productions match. Each such
//! *match set* gets a function that adds up their
//! costs, and each nonterminal a function that offers its cheapest to all that chain rules reach from
//! it. Neither has a loop. They work on [keys](bursar_runtime::keys), which also break ties.

use super::arrays::words;
use super::chains::Chains;
use super::names::list;
use bursar_runtime::keys::{NONE, key};
use bursar_runtime::layout::{Layout, Path};
use bursar_runtime::method::{Link, Matched, Method, Parts, Rules};
use indexmap::{IndexMap, IndexSet};
use std::collections::BTreeMap;

/// The most reads, sums and offers that are written. A grammar with more has no cost code.
const MOST_STATEMENTS: usize = 20_000;

pub struct CostCode<'a> {
    layout: &'a Layout,
    parts: &'a Parts,
    chains: &'a Chains<'a>,
    /// The statements that find a node's match sets, with the groups that have just those.
    reads: IndexMap<Vec<String>, Vec<usize>>,
    /// The productions that match, with the sets that have just those.
    sets: IndexMap<Vec<(usize, u16)>, Vec<usize>>,
}

impl<'a> CostCode<'a> {
    /// `None` under another engine, or if the code would be too long.
    pub fn new(layout: &'a Layout, chains: &'a Chains<'a>) -> Option<Self> {
        let Method::Split(rules, parts @ Parts { starts, matched, .. }) = &layout.method else {
            return None;
        };
        let mut sets = IndexMap::<Vec<_>, Vec<_>>::new();
        for (set, range) in starts.windows(2).enumerate().filter(|(_, range)| range[0] < range[1]) {
            let all = matched[range[0] as usize..range[1] as usize].iter();
            let all = all.map(|&Matched { to, production }| (to.index(), production));
            sets.entry(all.collect()).or_default().push(set);
        }
        let mut reads = IndexMap::<_, Vec<_>>::new();
        for group in 0..parts.groups.len().saturating_sub(1) {
            reads.entry(find_sets(layout.width(), rules, parts, group)).or_default().push(group);
        }
        let sums = sets.keys().map(Vec::len).chain(reads.keys().map(Vec::len)).sum::<usize>();
        let offers = chains.ways.iter().flatten().flatten().flatten().count();
        (sums + offers <= MOST_STATEMENTS).then_some(Self { layout, parts, chains, reads, sets })
    }

    /// Writes the runtime's `CostCode`, which reads the reducer's `ROW_ENTRIES`.
    pub fn write(&self, out: &mut String) {
        put!(out, "\nuse ::bursar_runtime::keys::{{self, cell, operand, sum}};");
        put!(out, "\ntype Keys = [u64; {}];", self.layout.width() + self.parts.lanes.len() + 1);
        let mut reads = String::new();
        for (statements, groups) in &self.reads {
            put!(reads, "            {} => {{", pattern(groups));
            statements.iter().for_each(|statement| put!(reads, "                {statement}"));
            put!(reads, "            }}");
        }
        let context = match self.chains.ways.len() {
            1 => "0",
            _ => {
                words(out, "CONTEXTS", &self.chains.contexts);
                "CONTEXTS[group]"
            }
        };
        put!(
            out,
            "
impl keys::CostCode for Tables {{
    #[inline(always)]
    fn entry(goal: usize, row: usize) -> usize {{
        ROW_ENTRIES[goal * {} + row] as usize
    }}

    #[inline(always)]
    fn find_sets(group: usize, earlier: &[u64], row: &mut [u64]) {{
        let (earlier, row): (&[Keys], &mut Keys) = (earlier.as_chunks().0, &mut row.as_chunks_mut().0[0]);
        let cell = cell::<Self>;
        match group {{
{reads}            _ => {{}}
        }}
    }}

    #[inline(always)]
    fn add_costs<N: ::bursar_runtime::Node>(node: N, group: usize, set: usize, earlier: &[u64], row: &mut [u64]) {{
        let (earlier, row, context) = (earlier.as_chunks().0, &mut row.as_chunks_mut().0[0], {context});
        match set {{",
            self.chains.rows()
        );
        for (number, sets) in self.sets.values().enumerate() {
            put!(
                out,
                "            {} => set_{number}(node, context, earlier, row),",
                pattern(sets)
            );
        }
        put!(out, "            _ => {{}}\n        }}\n    }}\n}}");
        self.sets.keys().enumerate().for_each(|(number, all)| self.write_set(out, number, all));
        self.write_offers(out);
    }

    fn write_set(&self, out: &mut String, number: usize, matched: &[(usize, u16)]) {
        let (mut rows, mut sums) = (IndexSet::new(), BTreeMap::<_, Vec<_>>::new());
        for &(to, production) in matched {
            sums.entry(to).or_default().push(self.sum(production, &mut rows));
        }
        put!(
            out,
            "\n#[inline(never)]\nfn set_{number}<N: ::bursar_runtime::Node>(node: N, context: u32, earlier: &[Keys], row: &mut Keys) {{"
        );
        rows.iter().for_each(|row| put!(out, "    {row}"));
        for (to, sums) in sums {
            put!(out, "    let best = {};", sums[0]);
            sums[1..].iter().for_each(|sum| put!(out, "    let best = best.min({sum});"));
            put!(out, "    offer_{to}(row, best, context);");
        }
        put!(out, "}}");
    }

    /// The expression for a production's key. `rows` gets the statements that must come before it.
    fn sum(&self, production: u16, rows: &mut IndexSet<String>) -> String {
        let entry = &self.layout.productions[usize::from(production)];
        let leaves = self.layout.paid_leaves(entry).iter();
        let leaves =
            leaves.map(|leaf| format!("{}[{}]", row_at(leaf.path, rows), leaf.goal.index()));
        format!("sum({production}, {}, [{}])", entry.cost, list(leaves))
    }

    /// A key that does not lower its own nonterminal's lowers no other: the key that beats it has
    /// been offered to all the same goals.
    fn write_offers(&self, out: &mut String) {
        let mut bodies = BTreeMap::<_, IndexMap<String, Vec<_>>>::new();
        for (context, ways) in self.chains.ways.iter().enumerate() {
            let mut offers = vec![String::new(); ways.len()];
            for goal in 0..ways.len() {
                let mut rivals = Vec::new();
                for (start, ways) in ways.iter().enumerate().filter(|&(start, _)| start != goal) {
                    let Some(&Some(way)) = ways.get(goal) else { continue };
                    let rules = self.chains.rules(context, start, goal);
                    rivals.push((rules.len(), rules, start, way.cost));
                }
                rivals.sort_unstable();
                for ((_, _, start, cost), place) in rivals.into_iter().zip(1..) {
                    let more = u32::try_from(cost).map_or(NONE, |cost| key(cost, place, 0));
                    if more < NONE {
                        put!(
                            offers[start],
                            "        row[{goal}] = row[{goal}].min(key + {more:#x});"
                        );
                    }
                }
            }
            for (start, body) in
                offers.into_iter().enumerate().filter(|&(at, _)| !ways[at].is_empty())
            {
                bodies.entry(start).or_default().entry(body).or_default().push(context);
            }
        }
        for (start, bodies) in bodies {
            put!(
                out,
                "
#[inline(always)]
fn offer_{start}(row: &mut Keys, key: u64, context: u32) {{
    let key = key + context as u64 * {};
    if key < row[{start}] {{
        row[{start}] = key;
        chains_{start}(row, key, context);
    }}
}}

fn chains_{start}(row: &mut Keys, key: u64, context: u32) {{
    match context {{",
                self.layout.productions.len()
            );
            for (at, (body, contexts)) in bodies.iter().enumerate().rev() {
                let pattern = if at == 0 { "_".to_owned() } else { pattern(contexts) };
                put!(out, "    {pattern} => {{\n{body}    }}");
            }
            put!(out, "    }}\n}}");
        }
    }
}

fn pattern(numbers: &[usize]) -> String {
    Vec::from_iter(numbers.iter().map(usize::to_string)).join(" | ")
}

/// The decomposition's step for one group, with its loops unrolled. A row's sets start at `first`.
fn find_sets(first: usize, rules: &Rules, parts: &Parts, group: usize) -> Vec<String> {
    let (mut rows, mut reads) = (IndexSet::new(), Vec::new());
    let arity = usize::from(rules.groups[group].slots);
    for block in &parts.blocks[parts.groups[group] as usize..parts.groups[group + 1] as usize] {
        let mut at = block.theta.to_string();
        for (side, slot) in parts.slots[block.slots as usize..][..arity].iter().enumerate() {
            let links = slot.links.of(&parts.links);
            for (number, &Link { lane, mu, join, width }) in links.iter().enumerate() {
                let operand = row_at(Path(2 | side as u32), &mut rows);
                let piece = format!("cell({mu} + {operand}[{}])", first + lane as usize);
                reads.push(match number {
                    0 => format!("let mu_{side} = {piece};"),
                    _ => format!("let mu_{side} = cell({join} + mu_{side} * {width} + {piece});"),
                });
            }
            if !links.is_empty() {
                at += &format!(" + mu_{side} * {}", slot.stride);
            }
        }
        let set = format!("row[{}]", first + block.lane as usize);
        reads.push(match parts.linear {
            true => format!("{set} = cell({} + {set} * {} + cell({at}));", block.join, block.width),
            false => format!("{set} = cell({at});"),
        });
    }
    rows.into_iter().chain(reads).collect()
}

/// The variable for the row of the node at a path, with the statements that find it.
fn row_at(Path(steps): Path, rows: &mut IndexSet<String>) -> String {
    (0..steps.ilog2()).fold("row".to_owned(), |above, step| {
        let slot = steps >> step & 1;
        rows.insert(format!("let {above}_{slot} = operand(earlier, {above}, {slot});"));
        format!("{above}_{slot}")
    })
}
