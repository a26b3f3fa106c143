//! Rules as the tables see them: one production for each order of commutative operands, over
//! nodes with two operand slots.

use super::guard::guard;
use crate::error::Error;
use bursar_grammar::model::{Head, Model, NonterminalId, Pattern, Rule, RuleId};
use bursar_grammar::{Diagnostic, limits};
use bursar_runtime::layout::{Guard, Path};
use rustc_hash::FxHashMap;

/// Nodes in all productions together.
const NODES: usize = 1_000_000;
/// A node that names a family counts again for each this many members, which take as much memory.
const MEMBERS_PER_NODE: usize = 32;

/// A pattern without names, in which wide operators are split as the forest splits them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Leaf(NonterminalId),
    /// With no head, a pair.
    Node(Option<Head>, Vec<Shape>),
}

#[derive(Clone, Debug)]
pub struct Operand {
    pub name: Option<String>,
    pub path: Path,
    pub nonterminal: NonterminalId,
    /// Its place among the rule's operands as they are written.
    pub position: u16,
}

#[derive(Clone, Debug)]
pub struct Production {
    pub rule: RuleId,
    pub shape: Shape,
    /// In the order in which they are reduced: from the left, but flags last.
    pub operands: Vec<Operand>,
    /// Later leaves with an operand's name, each with that operand's path.
    pub repeats: Vec<(Operand, Path)>,
    /// The nodes whose constants have names: one for each name.
    pub constants: Vec<(String, Path)>,
    /// The same nodes, in the order in which they are written.
    pub written_constants: Vec<Path>,
    /// The nodes that have names of their own, as in `n = add(..)`, in the order written.
    pub nodes: Vec<(String, Path)>,
    /// Its rule's `when`, and that constants with one name are equal.
    pub guard: Option<Box<Guard>>,
}

/// What some rules count for against the limits.
#[derive(Clone, Copy, Default)]
pub struct Weight {
    pub productions: usize,
    pub nodes: usize,
}

pub fn expand(model: &Model) -> Result<Vec<Production>, Error> {
    let (mut productions, mut all) = (Vec::with_capacity(2 * model.rules.len()), Weight::default());
    for rule in model.rules() {
        expand_rule(model, rule, &mut all, &mut productions)?;
    }
    Ok(productions)
}

/// Appends one rule's productions, and adds it to the weight of `all` rules.
pub fn expand_rule(
    model: &Model,
    (id, rule): (RuleId, &Rule),
    all: &mut Weight,
    productions: &mut Vec<Production>,
) -> Result<(), Error> {
    let refuse = |message: String| Error::grammar(model, Diagnostic::error(rule.span, message));
    let (weight, swaps) = measure(model, &rule.from);
    all.nodes += weight << swaps;
    if all.nodes > NODES || all.productions + (1 << swaps) > limits::ITEMS {
        let limit = limits::ITEMS;
        return Err(refuse(format!(
            "with commutative operands in both orders, the rules pass the limit of {limit} patterns or {NODES} nodes"
        )));
    }
    let mut written = rule.from.inputs();
    written.retain(|part| matches!(part, Pattern::Leaf { .. }));
    let written = &written[..];
    let parts = if rule.nodes.is_empty() { Vec::new() } else { rule.from.parts() };
    let mut seen = FxHashMap::<_, Vec<_>>::default();
    for order in 0..1u32 << swaps {
        let mut flattening = Flattening {
            model,
            written,
            order,
            operands: Vec::with_capacity(written.len()),
            repeats: vec![],
            constants: vec![],
            equal: vec![],
            nodes: rule.nodes.iter().map(|&(_, at)| (parts[at], Path::HERE)).collect(),
        };
        let Some(shape) = flattening.shape(&rule.from, Path::HERE) else {
            return Err(refuse("the pattern passes the limit of 31 levels, where an operator with n operands takes log2(n)".into()));
        };
        let Flattening { mut operands, repeats, constants, equal, nodes, .. } = flattening;
        operands.sort_by_key(|operand| model.nonterminals[operand.nonterminal].flags);
        let guard = guard(rule.when.as_deref(), &constants, equal).map(Box::new);
        let mut is_new = || {
            let same: Vec<_> =
                repeats.iter().map(|(repeat, first)| (repeat.path, *first)).collect();
            let guards = seen.entry((shape.clone(), same)).or_default();
            let is_new = !guards.contains(&guard);
            guards.extend(is_new.then(|| guard.clone()));
            is_new
        };
        // An order that matches the same trees as an earlier one could never win.
        if swaps == 0 || is_new() {
            let nodes = rule.nodes.iter().zip(nodes);
            let written_constants = as_written(&rule.from, &constants);
            all.productions += 1;
            productions.push(Production {
                rule: id,
                shape,
                operands,
                repeats,
                constants,
                written_constants,
                nodes: nodes.map(|((name, _), (_, path))| (name.clone(), path)).collect(),
                guard,
            });
        }
    }
    Ok(())
}

fn as_written(pattern: &Pattern, constants: &[(String, Path)]) -> Vec<Path> {
    if constants.len() < 2 {
        return constants.iter().map(|&(_, path)| path).collect();
    }
    let paths: FxHashMap<_, _> = constants.iter().map(|(name, path)| (&**name, *path)).collect();
    pattern.inputs().iter().filter_map(|part| paths.get(part.name()?).copied()).collect()
}

/// A pattern's weight in nodes, and how many of them are commutative.
fn measure(model: &Model, pattern: &Pattern) -> (usize, usize) {
    let Pattern::Node { head, operands, .. } = pattern else { return (1, 0) };
    let own = (1 + head.operators.len() / MEMBERS_PER_NODE, model.is_commutative(pattern).into());
    operands.iter().map(|part| measure(model, part)).fold(own, |a, b| (a.0 + b.0, a.1 + b.1))
}

struct Flattening<'m> {
    model: &'m Model,
    /// The rule's leaves, less the repeats of names.
    written: &'m [&'m Pattern],
    /// A bit for each commutative node still to come: whether to swap it.
    order: u32,
    operands: Vec<Operand>,
    repeats: Vec<(Operand, Path)>,
    constants: Vec<(String, Path)>,
    /// Later constants with an earlier one's name, each after that one's path.
    equal: Vec<[Path; 2]>,
    /// The parts that have names as nodes, with their paths once they are reached.
    nodes: Vec<(&'m Pattern, Path)>,
}

impl Flattening<'_> {
    fn shape(&mut self, pattern: &Pattern, path: Path) -> Option<Shape> {
        if let Some(named) = self.nodes.iter_mut().find(|(part, _)| std::ptr::eq(*part, pattern)) {
            named.1 = path;
        }
        match pattern {
            Pattern::Leaf { name, nonterminal } => {
                let same = |&leaf: &&Pattern| {
                    std::ptr::eq(leaf, pattern) || name.is_some() && leaf == pattern
                };
                let position = self.written.iter().position(same)? as u16;
                let operand =
                    Operand { name: name.clone(), path, nonterminal: *nonterminal, position };
                match self.operands.iter().find(|first| name.is_some() && first.name == *name) {
                    Some(first) => self.repeats.push((operand, first.path)),
                    None => self.operands.push(operand),
                }
                Some(Shape::Leaf(*nonterminal))
            }
            Pattern::Node { name, head, operands } => {
                match self.constants.iter().find(|(first, _)| Some(first) == name.as_ref()) {
                    Some(&(_, first)) => self.equal.push([first, path]),
                    None => self.constants.extend(name.clone().map(|name| (name, path))),
                }
                let mut operands: Vec<&Pattern> = operands.iter().collect();
                if self.model.is_commutative(pattern) {
                    operands.swap(0, self.order as usize & 1);
                    self.order >>= 1;
                }
                Some(Shape::Node(Some(head.clone()), self.slots(&operands, path)?))
            }
        }
    }

    fn slots(&mut self, operands: &[&Pattern], path: Path) -> Option<Vec<Shape>> {
        let (left, right) = operands.split_at(operands.len() / 2);
        let halves = [left, right].into_iter().filter(|half| !half.is_empty());
        let mut shapes = Vec::with_capacity(operands.len().min(2));
        for (slot, half) in halves.enumerate() {
            shapes.push(match half {
                [one] => self.shape(one, path.then(slot)?)?,
                _ => Shape::Node(None, self.slots(half, path.then(slot)?)?),
            });
        }
        Some(shapes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use bursar_grammar::Grammar;

    #[test]
    fn named_nodes_move_with_their_operands() {
        let text = r#"(
            version: 1,
            operators: ["k[..]", "load(_)", "add(_, _)"],
            commutative: ["add"],
            nonterminals: [(name: "r", holds: "R")],
            rules: [
                (to: "r", from: "t = add(x = a: r, m = load(n = c: k))", action: "add"),
                (to: "r", from: "n = a: r", action: "copy"),
            ],
        )"#;
        let grammar = Grammar::parse("g.ron", text).unwrap();
        let model = grammar.model();
        assert_eq!(model.rules[0].arguments, ["t", "x", "a", "m", "n", "c"]);
        assert_eq!(model.show_rule(RuleId(0)), "r <- t = add(x = a: r, m = load(n = c: k))");
        let path =
            |slots: &[usize]| slots.iter().fold(Path::HERE, |path, &slot| path.then(slot).unwrap());
        let order = |a, b| {
            vec![("t", path(&[])), ("x", path(&[a])), ("m", path(&[b])), ("n", path(&[b, 0]))]
        };
        let productions = expand(model).unwrap();
        let nodes =
            productions.iter().map(|one| one.nodes.iter().map(|(name, path)| (&**name, *path)));
        let nodes: Vec<Vec<_>> = nodes.map(Iterator::collect).collect();
        assert_eq!(nodes, [order(0, 1), order(1, 0), vec![("n", Path::HERE)]]);
    }
}
