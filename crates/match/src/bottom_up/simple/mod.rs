//! The paper's section 5: matching with no transition tables, in O(l) space and O(log l) an operand.
//!
//! In Simple patterns a match set is a path to the root of the subsumption tree, so its lowest
//! member names it. A step reads the operands in turn, and keeps the least *prefix* of a subpattern
//! that matches those read. The prefixes of one length form a tree too, and each has a version of a
//! persistent search tree that maps the next operand's preorder number to the next prefix.
//!
//! Invariant: a state is a preorder number, and 0 is both the wildcard and the prefix that fails.

mod overlap;
mod persistent;
mod subsumption;

use crate::bottom_up::automaton::{BottomUp, impl_matcher};
use crate::budget::{Budget, LOOKUP, Meter};
use crate::consistency::Repeats;
use crate::error::Error;
use crate::forest::{PatternForest, Subpattern};
use crate::matcher::Stats;
use crate::preorder::Preorder;
use crate::term::patterns::{PatternId, Patterns};
use crate::term::terms::Symbol;
use overlap::{Group, Pair};
use persistent::{PersistentTree, Version};

/// One operand of a symbol.
#[derive(Clone, Copy, Debug)]
struct Stage {
    operand: u32,
    /// Where the versions of the prefixes before it start.
    versions: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    /// The empty prefix, or a constant's state.
    start: u32,
    stages: [u32; 2],
}

/// For patterns of which any two subpatterns are disjoint or one is an instance of the other
/// (*Simple*). A symbol with more than two operands must also be *Very Simple*: its operands have
/// some order in which that holds of the first two, the first three, and so on.
#[derive(Clone, Debug)]
pub struct Simple {
    /// By symbol.
    entries: Vec<Entry>,
    stages: Vec<Stage>,
    versions: Vec<Version>,
    search: PersistentTree,
    /// By state: the head of its list in `accepted`.
    heads: Vec<Option<u32>>,
    /// A pattern and the rest of the list, which a state shares with its ancestors.
    accepted: Vec<(PatternId, Option<u32>)>,
    repeats: Repeats,
}

impl Simple {
    /// Checks the patterns and builds the search trees.
    ///
    /// # Errors
    /// [`Error::NotSimple`] or [`Error::NotVerySimple`] with two subpatterns that show it, or if
    /// the work passes the budget.
    pub fn new(patterns: &Patterns, budget: &Budget) -> Result<Self, Error> {
        let meter = &mut Meter::new(budget);
        meter.spend(patterns.forest_steps())?;
        let (forest, places) = PatternForest::with_places(patterns);
        let locate = |pair: Pair| pair.map(|member| places[member.index() - 1]);
        let tree = subsumption::tree(&forest, meter)?;
        let symbols = forest.by_symbol(&Vec::from_iter(forest.members()));
        let group = |members| Group { forest: &forest, tree: &tree, members };
        for group in symbols.iter().map(|(_, members)| group(members)) {
            if let Some(pair) = group.crossing(&Vec::from_iter(0..group.arity()), meter)? {
                return Err(Error::NotSimple(locate(pair)));
            }
        }
        let (stages, versions, heads, accepted) = Default::default();
        let (entries, search) =
            (vec![Entry::default(); forest.symbol_count()], PersistentTree::new());
        let repeats = Repeats::of(patterns);
        let mut matcher = Self { entries, stages, versions, search, heads, accepted, repeats };
        for (symbol, members) in &symbols {
            let group = group(members);
            let order = group.order(meter)?.map_err(|pair| Error::NotVerySimple(locate(pair)))?;
            matcher.entries[symbol.index()] = matcher.add_symbol(&group, &order, meter)?;
        }
        matcher.list_patterns(&forest, &tree);
        matcher.search.shrink_to_fit();
        budget.check_tables(matcher.size().table_bytes).map(|()| matcher)
    }

    fn add_symbol(
        &mut self,
        group: &Group<'_>,
        order: &[usize],
        meter: &mut Meter,
    ) -> Result<Entry, Error> {
        let (first, state) =
            (self.stages.len() as u32, |m: Subpattern| group.tree.numbers[m.index()]);
        let (mut prefixes, mut prefix_of) =
            (Preorder::new(&[0, 0], 1..2), vec![1; group.members.len()]);
        for (position, &operand) in order.iter().enumerate() {
            meter.spend(16 * LOOKUP * (1 + group.members.len()))?;
            self.stages
                .push(Stage { operand: operand as u32, versions: self.versions.len() as u32 });
            let pairs = prefix_of.iter().zip(group.members);
            let pairs: Vec<_> =
                pairs.map(|(&before, &m)| (before, group.operand(m, operand))).collect();
            let states = group.members.iter().map(|&member| state(member));
            let mut edges: Vec<_> = pairs.iter().copied().zip(states).collect();
            edges.sort_unstable();
            edges.dedup_by_key(|edge| edge.0);
            if position + 1 == order.len() {
                sweep(&mut self.search, &mut self.versions, &prefixes, group.tree, &edges);
            } else {
                // A trial with the longer prefixes in any numbering shows each one's parent.
                edges.iter_mut().zip(1..).for_each(|(edge, number)| edge.1 = number);
                let parents =
                    sweep(&mut PersistentTree::new(), &mut vec![], &prefixes, group.tree, &edges);
                let longer = Preorder::new(&parents, 1..parents.len());
                edges.iter_mut().for_each(|edge| edge.1 = longer.numbers[edge.1 as usize]);
                sweep(&mut self.search, &mut self.versions, &prefixes, group.tree, &edges);
                let find =
                    |pair: &(u32, u32)| edges[edges.partition_point(|edge| edge.0 < *pair)].1;
                (prefixes, prefix_of) = (longer, pairs.iter().map(find).collect());
            }
            meter.budget.check_tables(self.size().table_bytes)?;
        }
        let start = if order.is_empty() { state(group.members[0]) } else { 1 };
        Ok(Entry { start, stages: [first, self.stages.len() as u32] })
    }

    fn list_patterns(&mut self, forest: &PatternForest, tree: &Preorder) {
        let mut by_state: Vec<_> = tree.numbers.iter().zip(forest.patterns_by_root()).collect();
        by_state.sort_unstable();
        for ((_, patterns), &parent) in by_state.into_iter().zip(&tree.parents) {
            let mut head = self.heads.get(parent as usize).copied().flatten();
            for pattern in patterns.into_iter().rev() {
                self.accepted.push((pattern, head));
                head = Some(self.accepted.len() as u32 - 1);
            }
            self.heads.push(head);
        }
    }
}

/// Walks the prefixes in preorder and saves a version for each, in which its own edges and its
/// ancestors' cover their operands' descendants. No two cross, so an edge never covers a key.
///
/// `edges` ascend, each a prefix and an operand with where they lead. Returns 0, then for each
/// edge where its operand led before.
fn sweep(
    search: &mut PersistentTree,
    versions: &mut Vec<Version>,
    prefixes: &Preorder,
    operands: &Preorder,
    edges: &[((u32, u32), u32)],
) -> Vec<u32> {
    let (mut edges, mut undo, mut covered) = (edges.iter().peekable(), Vec::new(), vec![0]);
    search.clear();
    for prefix in 0..prefixes.ends.len() as u32 {
        while let Some((_, key, value)) = undo.pop_if(|(end, _, _)| *end <= prefix) {
            search.put(key, value);
        }
        while let Some(&((_, operand), next)) = edges.next_if(|edge| edge.0.0 == prefix) {
            let bounds = [operand, operands.ends[operand as usize]];
            let before = bounds.map(|key| search.floor_now(key));
            let [inside, after] = before.map(|entry| entry.map_or(0, |entry| entry.1));
            for ((key, before), value) in bounds.into_iter().zip(before).zip([next, after]) {
                let old = before.filter(|entry| entry.0 == key).map(|entry| entry.1);
                undo.push((prefixes.ends[prefix as usize], key, old));
                search.put(key, Some(value));
            }
            covered.push(inside);
        }
        versions.push(search.save());
    }
    covered
}

impl_matcher!(Simple);

impl BottomUp for Simple {
    type Cell = u32;

    fn step(&self, symbol: Symbol, operands: &[u32], state: &mut [u32]) -> usize {
        let entry = self.entries.get(symbol.index()).copied().unwrap_or_default();
        let stages = &self.stages[entry.stages[0] as usize..entry.stages[1] as usize];
        state[0] = stages.iter().fold(entry.start, |prefix, stage| {
            let version = self.versions[(stage.versions + prefix) as usize];
            let operand = operands.get(stage.operand as usize).copied().unwrap_or(0);
            self.search.floor(version, operand).map_or(0, |entry| entry.1)
        });
        // A level of a large tree costs more than one of a small tree, which stays in the cache.
        2 + stages.len() * (4 + self.heads.len().ilog2().pow(3) as usize / 8)
    }

    fn accept(&self, state: &[u32], matched: &mut Vec<PatternId>) {
        let mut rest = self.heads[state[0] as usize];
        while let Some(at) = rest {
            let (pattern, next) = self.accepted[at as usize];
            matched.push(pattern);
            rest = next;
        }
    }

    fn repeats(&self) -> &Repeats {
        &self.repeats
    }

    fn size(&self) -> Stats {
        let table_bytes = size_of_val(&self.entries[..])
            + size_of_val(&self.stages[..])
            + size_of_val(&self.versions[..])
            + self.search.bytes()
            + size_of_val(&self.heads[..])
            + size_of_val(&self.accepted[..]);
        let states = self.heads.len();
        Stats { table_bytes, subpatterns: states, states, uncompressed_bytes: None }
    }
}
