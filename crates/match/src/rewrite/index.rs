//! What is worked out about the rules before any term is rewritten.

use crate::budget::{Budget, Meter};
use crate::term::patterns::{Pattern, PatternId, Piece};
use crate::term::rules::Rules;
use crate::term::terms::{Node, Symbol};
use crate::top_down::adaptive::automaton::Automaton;
use crate::top_down::adaptive::build::Options;
use rustc_hash::FxHashMap;

/// How the rules that may match at a node are found.
#[derive(Clone, Debug)]
pub enum Finder {
    Automaton(Automaton),
    /// For rules whose automaton is too large: those that begin with each symbol.
    ByRoot(FxHashMap<Symbol, Vec<PatternId>>),
}

#[derive(Clone, Debug)]
pub struct RuleIndex<'a> {
    pub rules: &'a Rules,
    pub finder: Finder,
    /// By rule and variable: how often the right side has it.
    pub uses: Vec<Box<[u32]>>,
    /// The depth of the deepest node of a left side, and at least 1.
    pub reach: u32,
}

fn depth(tree: &[Node]) -> u32 {
    let mut heights = Vec::new();
    for node in tree {
        let tallest = heights.drain(heights.len() - node.arity as usize..).max();
        heights.push(tallest.map_or(0, |height| height + 1));
    }
    heights[0]
}

impl<'a> RuleIndex<'a> {
    pub fn new(rules: &'a Rules, budget: &Budget) -> Self {
        let lefts = || rules.patterns().iter().zip((0..).map(PatternId));
        let finder = match Automaton::of(rules.patterns(), &Options::new(), &mut Meter::new(budget))
        {
            Ok((automaton, _)) => Finder::Automaton(automaton),
            Err(_) => {
                let mut by_root: FxHashMap<Symbol, Vec<_>> = FxHashMap::default();
                for (left, rule) in lefts() {
                    by_root.entry(left.nodes[left.nodes.len() - 1].symbol).or_default().push(rule);
                }
                Finder::ByRoot(by_root)
            }
        };
        let uses = |(left, rule): (Pattern<'_>, _)| {
            let mut uses = vec![0; left.variables().len()];
            for piece in rules.replacement(rule) {
                if let Piece::Variable(variable) = piece {
                    uses[variable.index()] += 1;
                }
            }
            uses.into()
        };
        let reach = lefts().map(|(left, _)| depth(left.nodes)).fold(1, u32::max);
        Self { rules, finder, uses: lefts().map(uses).collect(), reach }
    }
}
