//! The oracle: parallel-outermost rewriting straight from its definition.
//!
//! Each round walks the whole graph from its root, and tries each rewrite in turn at each node. It
//! shares no code with the reader, the automaton or the runtime.

use super::system::{
    COMMUTATIVE, CONSTANT, DIVIDE, LARGEST, Linear, OPERATORS, Pattern, Replacement, Rewrite,
};
use std::collections::{BTreeMap, BTreeSet};

/// Stands for a temporary, whose one operand is its tree.
pub const TEMPORARY: usize = OPERATORS.len();

#[derive(Clone)]
pub struct Node {
    pub operator: usize,
    pub value: i64,
    pub holds: bool,
    pub operands: Vec<usize>,
    has_effect: bool,
}

#[derive(Clone, Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
}

pub enum Outcome {
    /// The root, and the round and the rewrite of each step.
    Normal(usize, Vec<(u32, u16)>),
    BadConstant,
    TooLong,
}

#[derive(Clone, Copy, PartialEq)]
enum Event {
    /// The effect with this position in the pattern as written.
    Effect(usize),
    Variable(usize),
    Anonymous,
}

#[derive(Default)]
struct Match {
    variables: BTreeMap<usize, usize>,
    constants: BTreeMap<usize, i64>,
    /// A bit for each commutative node still to come.
    swaps: usize,
    effects: usize,
}

impl Match {
    fn value(&self, linear: Linear) -> i64 {
        linear.name.map_or(0, |name| linear.times * self.constants[&name]) + linear.plus
    }
}

fn commutative_nodes(pattern: &Pattern) -> u32 {
    match pattern {
        Pattern::Node(operator, _, operands) => {
            u32::from(*operator == COMMUTATIVE)
                + operands.iter().map(commutative_nodes).sum::<u32>()
        }
        &Pattern::Whole(_, head) => (head == COMMUTATIVE).into(),
        _ => 0,
    }
}

/// One use of a rewrite's replacement.
struct Building<'a> {
    rewrite: &'a Rewrite,
    found: &'a Match,
    has_temporaries: bool,
    /// By variable, with `None` for the `let`.
    uses: BTreeMap<Option<usize>, usize>,
    built: BTreeMap<Option<usize>, usize>,
    /// Whether the `let` is a divisor that was taken to be positive.
    divides_by_let: bool,
    events: Vec<Event>,
    effects: usize,
}

impl<'a> Building<'a> {
    fn named(&self) -> &'a Replacement {
        self.rewrite.named.as_ref().expect("it is used")
    }

    /// A divisor that is taken to be positive.
    fn is_safe(&self, divisor: &Replacement) -> bool {
        match divisor {
            Replacement::Let => self.is_safe(self.named()),
            Replacement::Constant(linear) => linear.name.is_some() || linear.plus > 0,
            _ => false,
        }
    }

    fn run(&mut self, graph: &Graph, tree: &Replacement) {
        let key = if let Replacement::Variable(number) = tree { Some(*number) } else { None };
        if let Replacement::Variable(_) | Replacement::Let = tree {
            *self.uses.entry(key).or_default() += 1;
            if self.uses[&key] > 1 && self.has_temporaries {
                return;
            }
        }
        match tree {
            Replacement::Variable(number)
                if graph.nodes[self.found.variables[number]].has_effect =>
            {
                self.events.push(Event::Variable(*number));
            }
            Replacement::Let => self.run(graph, self.named()),
            Replacement::Node(operator, _, operands) => {
                operands.iter().for_each(|operand| self.run(graph, operand));
                if *operator == DIVIDE && self.is_safe(&operands[1]) {
                    self.divides_by_let |= matches!(operands[1], Replacement::Let);
                } else if OPERATORS[*operator].2.is_some() {
                    self.events.push(Event::Effect(self.effects));
                    self.effects += 1;
                }
            }
            _ => {}
        }
    }

    fn build(&mut self, graph: &mut Graph, tree: &Replacement, least: i64) -> Option<usize> {
        let key = if let Replacement::Variable(number) = tree { Some(*number) } else { None };
        let node = match tree {
            &Replacement::Constant(linear) => {
                let value =
                    Some(self.found.value(linear)).filter(|v| (least..=LARGEST).contains(v));
                return Some(graph.push(CONSTANT, value?, false, vec![]));
            }
            Replacement::Node(operator, holds, operands) => {
                let mut built = Vec::new();
                for (position, operand) in operands.iter().enumerate() {
                    let is_divisor = (*operator, position) == (DIVIDE, 1) && self.is_safe(operand);
                    built.push(self.build(
                        graph,
                        operand,
                        if is_divisor { 1 } else { -LARGEST },
                    )?);
                }
                return Some(graph.push(*operator, 0, *holds, built));
            }
            _ if self.built.contains_key(&key) => return Some(self.built[&key]),
            Replacement::Variable(number) => self.found.variables[number],
            Replacement::Let => {
                self.build(graph, self.named(), if self.divides_by_let { 1 } else { -LARGEST })?
            }
        };
        let Node { operator, ref operands, has_effect, .. } = graph.nodes[node];
        let is_plain = operator == TEMPORARY || operands.is_empty() && !has_effect;
        let is_shared = self.has_temporaries && self.uses[&key] > 1 && !is_plain;
        let node = if is_shared { graph.push(TEMPORARY, 0, false, vec![node]) } else { node };
        self.built.insert(key, node);
        Some(node)
    }
}

impl Graph {
    pub fn push(
        &mut self,
        operator: usize,
        value: i64,
        holds: bool,
        operands: Vec<usize>,
    ) -> usize {
        let has_effect = OPERATORS.get(operator).is_some_and(|declared| declared.2.is_some())
            || operands.iter().any(|&operand| self.nodes[operand].has_effect);
        self.nodes.push(Node { operator, value, holds, operands, has_effect });
        self.nodes.len() - 1
    }

    /// What the matched tree does, if the pattern matches.
    fn matches(&self, pattern: &Pattern, id: usize, found: &mut Match) -> Option<Vec<Event>> {
        let node = &self.nodes[id];
        let does = |event| Vec::from_iter(node.has_effect.then_some(event));
        match *pattern {
            Pattern::Any => Some(does(Event::Anonymous)),
            Pattern::Whole(_, head) if head != node.operator => None,
            Pattern::Variable(number) | Pattern::Whole(number, _) => {
                found.swaps >>= commutative_nodes(pattern);
                (*found.variables.entry(number).or_insert(id) == id)
                    .then(|| does(Event::Variable(number)))
            }
            Pattern::Constant(number, low, high) => {
                found.constants.insert(number, node.value);
                (node.operator == CONSTANT && (low..=high).contains(&node.value)).then(Vec::new)
            }
            Pattern::Node(operator, holds, _)
                if operator != node.operator || holds && !node.holds =>
            {
                None
            }
            Pattern::Node(operator, _, ref operands) => {
                let swap = if operator == COMMUTATIVE { found.swaps & 1 } else { 0 };
                found.swaps >>= usize::from(operator == COMMUTATIVE);
                let mut events = vec![Vec::new(); operands.len()];
                for (written, operand) in operands.iter().enumerate() {
                    events[written ^ swap] =
                        self.matches(operand, node.operands[written ^ swap], found)?;
                }
                let mut events = events.concat();
                let is_safe =
                    operator == DIVIDE && matches!(operands[1], Pattern::Constant(_, 1.., _));
                if OPERATORS[operator].2.is_some() && !is_safe {
                    events.push(Event::Effect(found.effects));
                    found.effects += 1;
                }
                Some(events)
            }
        }
    }

    /// The replacement of a node, if the rewrite applies. The inner `None` is a bad constant.
    fn apply(
        &mut self,
        rewrite: &Rewrite,
        has_temporaries: bool,
        id: usize,
    ) -> Option<Option<usize>> {
        (0..1 << commutative_nodes(&rewrite.from)).find_map(|swaps| {
            let mut found = Match { swaps, ..Match::default() };
            let before = self.matches(&rewrite.from, id, &mut found)?;
            if rewrite.when.is_some_and(|when| found.value(when) <= 0) {
                return None;
            }
            let (uses, built, divides_by_let, events, effects) = Default::default();
            let found = &found;
            let mut building = Building {
                rewrite,
                found,
                has_temporaries,
                uses,
                built,
                divides_by_let,
                events,
                effects,
            };
            building.run(self, &rewrite.to);
            (building.events == before).then(|| building.build(self, &rewrite.to, -LARGEST))
        })
    }

    pub fn normalise(
        &mut self,
        rewrites: &[Rewrite],
        has_temporaries: bool,
        feature: bool,
        mut root: usize,
        limit: usize,
    ) -> Outcome {
        let (mut steps, mut round) = (Vec::new(), 0);
        while steps.len() <= limit {
            round += 1;
            let (mut pending, mut seen, mut replaced) =
                (vec![root], BTreeSet::new(), BTreeMap::new());
            while let Some(id) = pending.pop() {
                if !seen.insert(id) {
                    continue;
                }
                let mut on =
                    rewrites.iter().zip(0..).filter(|(one, _)| one.feature != Some(!feature));
                match on
                    .find_map(|(one, number)| Some((number, self.apply(one, has_temporaries, id)?)))
                {
                    Some((number, Some(new))) => {
                        steps.push((round, number));
                        replaced.insert(id, new);
                    }
                    Some((_, None)) => return Outcome::BadConstant,
                    None => pending.extend(&self.nodes[id].operands),
                }
            }
            if replaced.is_empty() {
                return Outcome::Normal(root, steps);
            }
            for id in self.nodes.iter_mut().flat_map(|node| &mut node.operands).chain([&mut root]) {
                while let Some(&new) = replaced.get(id) {
                    *id = new;
                }
            }
        }
        Outcome::TooLong
    }
}
