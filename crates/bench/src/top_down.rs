//! `bursar-bench top-down`: the states and the symbols read of the top-down automata, on a target's
//! own patterns and the trees of real functions.
//!
//! A pattern is taken as a shape: its operators, in each order of commutative operands, with `_`
//! for every operand. Conditions on constants, predicates, features and repeated names are left out.
//!
//! Invariant: figures are printed only for automata that found the same matches as the naive engine.

use crate::Result;
use crate::backend::triple;
use crate::setup::Setup;
use bursar::{Compiler, Triple};
use bursar_gen::Grammar;
use bursar_grammar::model::{Head, Model, Pattern, Site};

use bursar_match::raw::adaptive::{Greedy, Order};
use bursar_match::{
    Adaptive, Alphabet, Budget, Matcher, Naive, NodeId, Outermost, Patterns, Terms,
};
use std::collections::HashSet;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The target
    #[arg(long, value_name = "TRIPLE", default_value_t = Triple::host(), value_parser = triple)]
    target: Triple,
    /// The x86-64 level; AArch64 is measured without optional features
    #[arg(long, default_value = "x86-64-v3")]
    cpu: String,
    /// Replace this architecture's table in this Markdown page
    #[arg(long, value_name = "PAGE")]
    update: Option<PathBuf>,
    /// CLIF files
    #[arg(required = true)]
    files: Vec<PathBuf>,
}

const ORDERS: [(&str, Order); 6] = [
    ("adaptive", Order::Adaptive(Greedy::MostPatterns)),
    ("left to right", Order::LeftToRight),
    ("  greedy: fewest symbols", Order::Adaptive(Greedy::FewestSymbols)),
    ("  greedy: most symbols", Order::Adaptive(Greedy::MostSymbols)),
    ("  greedy: smallest child", Order::Adaptive(Greedy::SmallestChild)),
    ("  greedy: smallest children", Order::Adaptive(Greedy::SmallestChildren)),
];

/// The functions' trees, one a line.
fn trees(compiler: &mut Compiler, setup: &Setup<'_>, files: &[PathBuf]) -> Result<String> {
    let mut text = String::new();
    for path in files {
        for function in &setup.read(path)? {
            let record = compiler.select(function)?.record;
            let forest = record.forest();
            for tree in record.trees() {
                // Each node with what follows it, which is a number of `)` and then a separator.
                let mut pending = vec![(tree.root, 0, '\n')];
                while let Some((node, closed, separator)) = pending.pop() {
                    text += forest.tables().operator_name(forest.operator(node));
                    let mut operands = Vec::from_iter(forest.operands(node));
                    if let Some(last) = operands.pop() {
                        text.push('(');
                        pending.push((last, closed + 1, separator));
                        pending.extend(operands.iter().rev().map(|&operand| (operand, 0, ',')));
                    } else {
                        text.extend(std::iter::repeat_n(')', closed).chain([separator]));
                    }
                }
            }
        }
    }
    Ok(text)
}

/// Every shape of a node, given those of each of its operands.
fn shapes(model: &Model, head: Option<&Head>, operands: &[Vec<String>]) -> Vec<String> {
    let Some(head) = head else { return vec!["_".to_owned()] };
    let mut lists = vec![Vec::new()];
    for options in operands {
        let longer =
            |list: &Vec<_>| Vec::from_iter(options.iter().map(|o| [list, &[&**o][..]].concat()));
        lists = lists.iter().flat_map(longer).collect();
    }
    if model.operators[head.operators[0]].commutative {
        let mut swapped = lists.clone();
        swapped.iter_mut().for_each(|list| list.swap(0, 1));
        lists.extend(swapped);
    }
    let spell = |name: &str, list: &[&str]| match list {
        [] => name.to_owned(),
        _ => format!("{name}({})", list.join(",")),
    };
    let names = head.operators.iter().map(|&operator| model.operators.name(operator));
    names.flat_map(|name| lists.iter().map(move |list| spell(name, list))).collect()
}

/// It recurses on the pattern's nesting, which the grammar's reader limits.
fn rule_shapes(model: &Model, pattern: &Pattern) -> Vec<String> {
    let Pattern::Node { head, operands, .. } = pattern else { return shapes(model, None, &[]) };
    shapes(model, Some(head), &Vec::from_iter(operands.iter().map(|o| rule_shapes(model, o))))
}

/// The same for a rewrite's pattern, from a place down.
fn rewrite_shapes(model: &Model, sites: &[Site], place: u16) -> Vec<String> {
    let Site { head, operands, .. } = &sites[usize::from(place)];
    let operands = operands.iter().map(|&operand| rewrite_shapes(model, sites, operand));
    shapes(model, head.as_ref(), &Vec::from_iter(operands))
}

/// Each set's name, and its distinct shapes in the grammar's order, one a line.
fn pattern_sets(model: &Model) -> Vec<(&'static str, String)> {
    let rules = |least_operators: usize| {
        let is_node = |part: &&&Pattern| matches!(part, Pattern::Node { .. });
        let patterns = model.rules.iter().map(|rule| &rule.from);
        let large =
            patterns.filter(|p| p.parts().iter().filter(is_node).count() >= least_operators);
        large.flat_map(|pattern| rule_shapes(model, pattern)).collect()
    };
    let lines = |mut all: Vec<String>| {
        let mut seen = HashSet::new();
        all.retain(|shape| seen.insert(shape.clone()));
        all.join("\n")
    };
    let rewrites = model.rewrites.iter().flat_map(|r| rewrite_shapes(model, &r.sites, 0));
    vec![
        ("rules", lines(rules(1))),
        ("nested", lines(rules(2))),
        ("rewrites", lines(rewrites.collect())),
    ]
}

/// States, and symbols read.
type Figures = [usize; 2];

/// A node and a pattern, in post-order.
type Matches = Vec<(NodeId, usize)>;

struct Search<'a> {
    patterns: &'a Patterns,
    terms: &'a Terms,
    budget: Budget,
    every: Matches,
    outermost: Matches,
}

impl<'a> Search<'a> {
    fn new(patterns: &'a Patterns, terms: &'a Terms) -> Result<Self> {
        let (budget, mut every) = (Budget::new().max_work(usize::MAX), Matches::new());
        Naive::new(patterns).scan(terms, &budget, &mut |node, matched| {
            every.extend(matched.iter().map(|pattern| (node, pattern.index())));
        })?;
        let (mut pending, mut outermost) =
            (Vec::from_iter(terms.trees().map(|t| t.root())), vec![]);
        while let Some(node) = pending.pop() {
            match every.get(every.partition_point(|found| found.0 < node)) {
                Some(&first) if first.0 == node => outermost.push(first),
                _ => pending.extend(terms.operands_reversed(node)),
            }
        }
        outermost.sort_unstable();
        Ok(Self { patterns, terms, budget, every, outermost })
    }

    fn every(&self, order: Order) -> Result<Figures> {
        let (adaptive, mut found) =
            (Adaptive::with_order(self.patterns, order, &self.budget)?, vec![]);
        let reads = adaptive.scan_counting(self.terms, &self.budget, &mut |node, matched| {
            found.extend(matched.iter().map(|pattern| (node, pattern.index())));
        })?;
        (found == self.every).then_some([adaptive.stats().states, reads]).ok_or(DISAGREE.into())
    }

    fn outermost(&self, automaton: &Outermost) -> Result<Figures> {
        let mut found = Matches::new();
        let mut report = |node, first: bursar_match::PatternId| found.push((node, first.index()));
        let reads = automaton.scan(self.terms, &self.budget, &mut report)?;
        (found == self.outermost)
            .then_some([automaton.stats().states, reads])
            .ok_or(DISAGREE.into())
    }

    /// For every match, for the outermost with restarting, and for the outermost with resuming.
    fn measure(&self, order: Order) -> Result<[Figures; 3]> {
        let restarting = Outermost::restarting(self.patterns, order, &self.budget)?;
        let resuming = restarting.resuming(&self.budget)?;
        Ok([self.every(order)?, self.outermost(&restarting)?, self.outermost(&resuming)?])
    }
}

const DISAGREE: &str = "an automaton and the naive engine disagree";

pub fn run(arguments: &Arguments) -> Result<()> {
    let setup = Setup::new(&arguments.target, &arguments.cpu);
    let mut compiler = Compiler::new(&setup.ours()?)?;
    let (grammar, alphabet) = (Grammar::embedded(compiler.grammar())?, &mut Alphabet::new());
    let terms = Terms::parse(alphabet, &trees(&mut compiler, &setup, &arguments.files)?)?;
    let size = format!("{} trees, {} nodes", terms.trees().len(), terms.node_count());
    println!("{size}\n");
    let (architecture, mut summary) = (arguments.target.architecture.to_string(), String::new());
    let mut table = format!(
        "| {architecture}: {size} | order | every match | outermost, restarting | outermost, resuming |\n\
         | --- | --- | ---: | ---: | ---: |\n"
    );
    for (set, text) in pattern_sets(grammar.model()) {
        let patterns = Patterns::parse(alphabet, &text)?;
        let search = Search::new(&patterns, &terms)?;
        let counts = [patterns.iter().len(), search.every.len(), search.outermost.len()];
        println!("{set}: {} patterns, {} matches, {} outermost", counts[0], counts[1], counts[2]);
        let searches = ["every match", "outermost, restarting", "outermost, resuming"];
        println!("{:<28}{}", "", String::from_iter(searches.map(|name| format!("{name:>24}"))));
        println!("{:<28}{}", "order", format!("{:>12}{:>12}", "states", "reads").repeat(3));
        let mut rows = Vec::new();
        for (name, order) in ORDERS {
            let row = search.measure(order)?;
            let cells = row.as_flattened().iter().map(|figure| format!("{figure:>12}"));
            println!("{name:<28}{}", String::from_iter(cells));
            rows.push(row);
        }
        println!();
        for ((name, _), row) in ORDERS.iter().zip(&rows[..2]) {
            let cells = row.map(|[states, reads]| format!("{states} states, {reads} reads"));
            table += &format!("| {set}, {} shapes | {name} | {} |\n", counts[0], cells.join(" | "));
        }
        let ([every, restarting, resuming], fixed) = (rows[0], rows[1]);
        for (name, ours, theirs) in [
            ("adaptive", every, fixed[0]),
            ("adaptive_first", restarting, fixed[1]),
            ("resuming", resuming, restarting),
        ] {
            for (at, figure) in ["states", "reads"].into_iter().enumerate() {
                let ratio = ours[at] as f64 / theirs[at] as f64;
                summary += &format!("{set}_{name}_{figure}_ratio {ratio:.3}\n");
            }
        }
    }
    print!("{summary}");
    let update = |page: &PathBuf| crate::page::update(page, &[(&architecture, &table)]);
    arguments.update.as_ref().map_or(Ok(()), update)
}
