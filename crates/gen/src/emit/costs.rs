//! The cost code of `split`: the dynamic program at one node, as Rust.
//!
//! The tables say which productions match. Each such *match set* gets a function that adds up their
//! costs, and each nonterminal a function that offers its cheapest to all that chain rules reach from
//! it. Neither has a loop. They work on [keys](bursar_runtime::keys), which also break ties.

use super::arrays::numbers;
use super::chains::Chains;
use super::names::list;
use bursar_runtime::keys::{NONE, key};
use bursar_runtime::layout::{Layout, Path};
use bursar_runtime::method::{Matched, Method, Parts};
use indexmap::{IndexMap, IndexSet};
use std::collections::BTreeMap;

/// The most sums and offers that are written. A grammar with more has no cost code.
const MOST_STATEMENTS: usize = 20_000;

pub struct CostCode<'a> {
    layout: &'a Layout,
    chains: &'a Chains<'a>,
    /// The productions that match, with the sets that have just those.
    sets: IndexMap<Vec<(usize, u16)>, Vec<usize>>,
}

impl<'a> CostCode<'a> {
    /// `None` under another engine, or if the code would be too long.
    pub fn new(layout: &'a Layout, chains: &'a Chains<'a>) -> Option<Self> {
        let Method::Split(_, Parts { starts, matched, .. }) = &layout.method else { return None };
        let mut sets = IndexMap::<Vec<_>, Vec<_>>::new();
        for (set, range) in starts.windows(2).enumerate().filter(|(_, range)| range[0] < range[1]) {
            let all = matched[range[0] as usize..range[1] as usize].iter();
            let all = all.map(|&Matched { to, production }| (to.index(), production));
            sets.entry(all.collect()).or_default().push(set);
        }
        let sums: usize = sets.keys().map(Vec::len).sum();
        let offers = chains.ways.iter().flatten().flatten().flatten().count();
        (sums + offers <= MOST_STATEMENTS).then_some(Self { layout, chains, sets })
    }

    /// Writes the runtime's `CostCode`, which reads the reducer's `ROW_ENTRIES`.
    pub fn write(&self, out: &mut String) {
        put!(out, "\nuse ::bursar_runtime::keys::{{self, operand, sum}};");
        put!(out, "\ntype Keys = [u64; {}];", self.layout.width() + 1);
        let context = match self.chains.ways.len() {
            1 => "0",
            _ => {
                numbers(out, "CONTEXTS", "u32", &self.chains.contexts);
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
    fn add_costs<N: ::bursar_runtime::Node>(node: N, group: usize, set: usize, earlier: &[u64], row: &mut [u64]) {{
        let (earlier, row, context) = (earlier.as_chunks().0, &mut row.as_chunks_mut().0[0], {context});
        match set {{",
            self.chains.rows()
        );
        for (number, sets) in self.sets.values().enumerate() {
            let sets: Vec<_> = sets.iter().map(usize::to_string).collect();
            put!(
                out,
                "            {} => set_{number}(node, context, earlier, row),",
                sets.join(" | ")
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
                bodies.entry(start).or_default().entry(body).or_default().push(context.to_string());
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
                let pattern = if at == 0 { "_".to_owned() } else { contexts.join(" | ") };
                put!(out, "    {pattern} => {{\n{body}    }}");
            }
            put!(out, "    }}\n}}");
        }
    }
}

/// The variable for the row of the node at a path, with the statements that find it.
fn row_at(Path(steps): Path, rows: &mut IndexSet<String>) -> String {
    (0..steps.ilog2()).fold("row".to_owned(), |above, step| {
        let slot = steps >> step & 1;
        rows.insert(format!("let {above}_{slot} = operand(earlier, {above}, {slot});"));
        format!("{above}_{slot}")
    })
}
