//! Tree matching as string matching, after Kutsia's slides *Matching*.
//!
//! A tree's *Euler chain* has a node before, between and after its operands' chains, and its
//! *Euler string* has their symbols. A pattern's string is cut at its variables. It matches at a
//! node if its pieces follow one another from there, with one whole subterm skipped at each cut,
//! and a repeated variable skips equal substrings.
//!
//! Invariant: a symbol has one arity, so two strings that agree so far are at the same position of
//! their trees. A cut therefore falls at the first visit to a node.

mod pieces;

use crate::budget::{Budget, Meter};
use crate::error::Error;
use crate::matcher::{Matcher, Sealed, Stats, hand_over};
use crate::term::patterns::{PatternId, Patterns, Piece, Variable};
use crate::term::terms::{Node, NodeId, Symbol, Terms};
use pieces::Occurrences;

/// Fills `chain` with the indices of a tree's nodes.
fn euler_chain(tree: &[Node], chain: &mut Vec<u32>) {
    // Read backwards, post-order goes round the tree the other way.
    let mut above = Vec::new();
    chain.clear();
    for (index, node) in tree.iter().enumerate().rev() {
        chain.push(index as u32);
        above.push((index as u32, node.arity));
        while above.pop_if(|(_, unvisited)| *unvisited == 0).is_some() {
            let Some((parent, unvisited)) = above.last_mut() else { break };
            *unvisited -= 1;
            chain.push(*parent);
        }
    }
    chain.reverse();
}

/// A stretch of a pattern's string between two cuts.
#[derive(Clone, Copy, Debug)]
struct Stretch {
    /// What was cut out before it. `None` for a wildcard, and for the first stretch.
    variable: Option<Variable>,
    state: u32,
    length: u32,
}

/// Takes space linear in the patterns, whatever they are. A node takes time in proportion to the
/// variables of the patterns that agree with it up to their first variable.
#[derive(Clone, Debug)]
pub struct Euler {
    occurrences: Occurrences,
    /// By pattern.
    stretches: Vec<Box<[Stretch]>>,
    /// By state: the head of its list in `candidates`.
    heads: Vec<Option<u32>>,
    /// A pattern whose first stretch begins there, and the rest of the list.
    candidates: Vec<(PatternId, Option<u32>)>,
}

/// One term, ready to be searched.
#[derive(Default)]
struct Text<'a> {
    tree: &'a [Node],
    chain: Vec<u32>,
    /// By place in the chain.
    states: Vec<u32>,
    /// By variable: where its substring begins.
    bound: Vec<Option<usize>>,
}

impl Text<'_> {
    fn symbol(&self, &node: &u32) -> Symbol {
        self.tree[node as usize].symbol
    }

    /// The chain of the subterm that begins at a place.
    fn subchain(&self, place: usize) -> &[u32] {
        &self.chain[place..][..2 * self.tree[self.chain[place] as usize].size as usize - 1]
    }

    fn same_substrings(&self, places: [usize; 2], steps: &mut usize) -> bool {
        let [one, other] = places.map(|place| self.subchain(place));
        one.len() == other.len()
            && one.iter().zip(other).all(|(a, b)| {
                *steps += 1;
                self.symbol(a) == self.symbol(b)
            })
    }
}

impl Euler {
    /// Cuts the patterns' strings and indexes the pieces.
    ///
    /// # Errors
    /// If the work passes the budget.
    pub fn new(patterns: &Patterns, budget: &Budget) -> Result<Self, Error> {
        let (mut symbols, mut chain, mut stretches) = (Vec::new(), Vec::new(), Vec::new());
        for pattern in patterns.iter() {
            let mut own = Vec::new();
            let mut current = Stretch { variable: None, state: 0, length: 0 };
            euler_chain(pattern.nodes, &mut chain);
            for &node in &chain {
                let variable = match pattern.pieces()[node as usize] {
                    Piece::Symbol(symbol, _) => {
                        symbols.push(symbol);
                        current.length += 1;
                        continue;
                    }
                    Piece::Wildcard => None,
                    Piece::Variable(variable) => Some(variable),
                };
                own.push(current);
                current = Stretch { variable, state: 0, length: 0 };
            }
            own.push(current);
            stretches.push(own.into_boxed_slice());
        }
        let mut rest = &symbols[..];
        let lengths = stretches.iter().flatten().map(|stretch| stretch.length as usize);
        let strings: Vec<_> = lengths.filter_map(|length| rest.split_off(..length)).collect();
        let (occurrences, states) = Occurrences::new(&strings, &mut Meter::new(budget))?;
        stretches.iter_mut().flatten().zip(states).for_each(|(to, state)| to.state = state);

        let mut firsts: Vec<_> = stretches.iter().map(|own| own[0].state).zip(0..).collect();
        firsts.sort_unstable();
        let (mut heads, mut candidates) = (Vec::<Option<u32>>::new(), Vec::new());
        for (state, &parent) in (0..).zip(&occurrences.tree.parents) {
            let mut head = heads.get(parent as usize).copied().flatten();
            while let Some(&(_, id)) = firsts.get(candidates.len()).filter(|first| first.0 == state)
            {
                candidates.push((PatternId(id), head));
                head = Some(candidates.len() as u32 - 1);
            }
            heads.push(head);
        }
        let matcher = Self { occurrences, stretches, heads, candidates };
        budget.check_tables(matcher.stats().table_bytes).map(|()| matcher)
    }

    /// Whether the rest of a pattern follows its first stretch, which begins at `place`.
    fn chains(
        &self,
        id: PatternId,
        text: &mut Text<'_>,
        mut place: usize,
        steps: &mut usize,
    ) -> bool {
        let stretches = &self.stretches[id.index()];
        *steps += 4 + stretches.len();
        text.bound.clear();
        text.bound.resize(stretches.len(), None);
        place += stretches[0].length as usize;
        stretches[1..].iter().all(|stretch| {
            let cut = place;
            let after = cut + text.subchain(cut).len();
            place = after + stretch.length as usize;
            *steps += 4;
            let earlier = stretch.variable.and_then(|x| text.bound[x.index()].replace(cut));
            self.occurrences.begins(stretch.state, text.states[after])
                && earlier.is_none_or(|earlier| text.same_substrings([earlier, cut], steps))
        })
    }
}

impl Sealed for Euler {}

impl Matcher for Euler {
    fn scan(
        &self,
        terms: &Terms,
        budget: &Budget,
        report: &mut dyn FnMut(NodeId, &[PatternId]),
    ) -> Result<(), Error> {
        let (mut meter, mut text) = (Meter::new(budget), Text::default());
        let (mut matched, mut id) = (Vec::new(), NodeId(0));
        for root in terms.trees().map(|tree| tree.root()) {
            let (tree, first) = (terms.subtree(root), id.0);
            budget.check_memory(tree.len() * 4 * size_of::<u32>())?;
            text.tree = tree;
            euler_chain(tree, &mut text.chain);
            let string = text.chain.iter().map(|&node| tree[node as usize].symbol);
            self.occurrences.search(string, &mut text.states, &mut meter)?;
            // A node's last visit is the first after those of all the nodes before it in post-order.
            for last in 0..text.chain.len() {
                if text.chain[last] != id.0 - first {
                    continue;
                }
                let node = tree[text.chain[last] as usize];
                let place = last + 2 - 2 * node.size as usize;
                let (mut rest, mut steps) = (self.heads[text.states[place] as usize], 4);
                while let Some((pattern, next)) = rest.map(|at| self.candidates[at as usize]) {
                    if self.chains(pattern, &mut text, place, &mut steps) {
                        matched.push(pattern);
                    }
                    meter.spend(std::mem::take(&mut steps))?;
                    rest = next;
                }
                hand_over(id, &mut matched, &mut meter, report)?;
                id.0 += 1;
            }
        }
        Ok(())
    }

    fn stats(&self) -> Stats {
        let table_bytes = self.occurrences.bytes()
            + self.stretches.iter().map(|own| size_of_val(&**own)).sum::<usize>()
            + size_of_val(&self.heads[..])
            + size_of_val(&self.candidates[..]);
        Stats { table_bytes, states: self.heads.len(), ..Stats::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::terms::Alphabet;

    /// The slides' M3 has a 0 for the eleventh symbol, which is an `f`: a misprint.
    #[test]
    fn the_strings_and_tables_of_the_slides() {
        let alphabet = &mut Alphabet::new();
        let patterns = Patterns::parse(alphabet, "f(f(a,?X),?Y)").unwrap();
        let terms = Terms::parse(alphabet, "f(f(a,b),f(f(a,a),a))").unwrap();
        let euler = Euler::new(&patterns, &Budget::new()).unwrap();
        let (mut chain, mut states) = (Vec::new(), Vec::new());
        euler_chain(&terms.nodes, &mut chain);
        let string = chain.iter().map(|&node| terms.nodes[node as usize].symbol);
        let spelt: String = string.clone().map(|symbol| alphabet.name(symbol)).collect();
        assert_eq!(spelt, "ffafbffffafaffaff");

        euler.occurrences.search(string, &mut states, &mut Meter::new(&Budget::new())).unwrap();
        let table = |stretch: &Stretch| {
            let begins = |&place| euler.occurrences.begins(stretch.state, place);
            states[..chain.len()].iter().map(|p| if begins(p) { '1' } else { '0' }).collect()
        };
        let tables: Vec<String> = euler.stretches[0].iter().map(table).collect();
        assert_eq!(tables, ["10000001000010000", "10000111000010010", "11010111101011011"]);
    }
}
