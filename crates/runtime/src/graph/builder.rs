//! Makes the nodes of a function's trees, and labels each as it is made.
//!
//! The wait for an operand's state then hides behind other work. Classifying a node can cost more
//! than labelling it, and the same few operators and constants come again and again. So their
//! terminals are kept from one function to the next.

use super::ids::{Inst, Register};
use crate::ids::{Features, NodeId, Nonterminal, Operator, Predicate, Type};
use crate::label::forest::Forest;
use crate::rewrite::Step;
use crate::rewrite::expansion::Expansion;
use crate::tables::Tables;
use crate::tables::engines::Method;
use crate::tables::layout::{Layout, Leaf, Path, Run, State, Test, Transition};
use alloc::{boxed::Box, vec, vec::Vec};

/// The logarithm of how many operators with constants are remembered.
const CACHE_BITS: u32 = 9;

/// Asks the client about a predicate of an instruction's node.
pub type Holds<'a> = &'a dyn Fn(Inst, Operator, i64, Predicate) -> bool;

/// What chooses a register's leaf: where the leaves of its type start, and the production that
/// covered the tree that it holds.
pub type LeafKey = (u32, Option<u16>);

/// A tree that has been built, and not yet reduced. Two are equal if they are one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term {
    pub(super) node: NodeId,
    /// One past the grammar's last type for a statement.
    pub(super) ty: Type,
    /// How many registers it keeps alive or needs, at most. A constant needs none yet.
    pub(super) weight: u8,
    pub(super) depth: u8,
}

impl Term {
    pub(super) const MISSING: Self = Self { node: NodeId(0), ty: Type(0), weight: 0, depth: 0 };
    /// That of a value before its definition. Every tree above it is too deep to reduce.
    pub(super) const UNDEFINED: Self = Self { depth: u8::MAX, ..Self::MISSING };

    /// Whether its value has this type.
    #[inline(always)]
    pub fn has_type(self, ty: Type) -> bool {
        self.ty == ty
    }

    /// Its root. It stays the same node for as long as the function is being selected.
    #[inline(always)]
    pub fn node(self) -> NodeId {
        self.node
    }

    /// Whether it is a `values` leaf.
    #[inline(always)]
    pub(super) fn is_register(self) -> bool {
        (self.weight, self.depth) == (1, 0)
    }
}

/// A terminal, but for the tests that look at a node's operands.
#[derive(Clone, Copy)]
struct Class {
    terminal: u32,
    transition: Transition,
    /// For a leaf.
    state: State,
}

#[derive(Clone, Copy)]
struct Cached {
    /// Wider than an operator, so that an empty entry matches none.
    operator: u32,
    constant: i64,
    class: Class,
}

impl Cached {
    const EMPTY: Self = {
        let transition = Transition { theta: 0, mu: [0; 2] };
        let class = Class { terminal: 0, transition, state: State { class: 0, choice: 0 } };
        Self { operator: u32::MAX, constant: 0, class }
    };
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// All its nodes have one terminal.
    Uniform,
    /// The terminal depends on the constant.
    Constant,
    /// It depends on the operands.
    Guarded,
    Both,
    /// Nothing is kept: the operator is wide, or is expanded, or the client must be asked.
    General,
}

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Form {
    /// With the constant 0.
    class: Class,
    ty: Type,
    kind: Kind,
    /// Whether no test of its operands can hold if the first is a leaf.
    is_deep: bool,
    /// Those tests.
    tests: Run,
}

#[derive(Clone, Copy)]
pub struct TypeInfo {
    pub goal: Nonterminal,
    /// Where its leaves start, if a register can hold it.
    pub leaves: Option<u32>,
}

pub struct Builder<'t> {
    pub forest: Forest<'t>,
    /// By operator.
    forms: Vec<Form>,
    expansions: Vec<Option<Expansion<'t>>>,
    /// By a hash of the operator and the constant: the latest such node.
    cache: Box<[Cached; 1 << CACHE_BITS]>,
    /// The predicates, if they depend on nothing but a node's constant.
    of_constants: Option<fn(Predicate, i64) -> bool>,
    /// By type, and one more for statements.
    pub types: Vec<TypeInfo>,
    /// By production: what a cover that starts with it proves of a value, or 0.
    proofs: Vec<u16>,
    /// By type, then by what is proved.
    leaves: Vec<Operator>,
    /// How many more registers the trees that wait for their roots keep alive than if each had been
    /// reduced at once.
    pub pressure: i32,
    /// The expansions made since this was last taken, if they are recorded.
    pub steps: Option<Vec<Step>>,
}

impl<'t> Builder<'t> {
    pub fn new(tables: &'t Tables, features: Features) -> Self {
        let mut builder = Self {
            forest: Forest::new(tables, features),
            forms: Vec::new(),
            expansions: Expansion::all(tables.layout(), features),
            cache: Box::new([Cached::EMPTY; 1 << CACHE_BITS]),
            of_constants: None,
            types: Vec::new(),
            proofs: vec![0; tables.layout().productions.len()],
            leaves: Vec::new(),
            pressure: 0,
            steps: None,
        };
        builder.set_predicates(None);
        builder.find_leaves();
        builder
    }

    pub fn predicates(&self) -> Option<fn(Predicate, i64) -> bool> {
        self.of_constants
    }

    pub fn set_predicates(&mut self, of_constants: Option<fn(Predicate, i64) -> bool>) {
        let (layout, blank) = (self.forest.tables().layout(), Cached::EMPTY.class);
        self.of_constants = of_constants;
        self.cache.fill(Cached::EMPTY);
        let forms = layout.graphs.operators.iter().zip(0..).map(|(signature, number)| {
            let (operator, entry) = (Operator(number), &layout.operators[usize::from(number)]);
            let ty = signature.result.unwrap_or(Type(layout.graphs.types.len() as u16));
            // Tests are sorted, so those that look at operands give the lowest bits of a terminal.
            let all = layout.conditions[entry.conditions as usize].tests;
            let is_own = |test: &&Test| matches!(test, Test::Feature(_) | Test::Predicate(_));
            let own = all.of(&layout.tests).iter().take_while(is_own).count() as u32;
            let tests = Run { start: all.start + own, len: all.len - own };
            let asks = all.of(&layout.tests).iter().any(|test| matches!(test, Test::Predicate(_)));
            let is_general = entry.arity > 2
                || !matches!(layout.method, Method::Tables)
                || self.expansions.get(operator.index()).is_some_and(Option::is_some)
                || (asks && of_constants.is_none())
                || (entry.arity == 0 && tests.len > 0);
            let kind = match (asks || !layout.bounds_of(entry).is_empty(), tests.len > 0) {
                _ if is_general => Kind::General,
                (false, false) => Kind::Uniform,
                (true, false) => Kind::Constant,
                (false, true) => Kind::Guarded,
                (true, true) => Kind::Both,
            };
            // Below a leaf there is only node 0, which no second operand is.
            let is_deep = tests.of(&layout.tests).iter().all(|test| match *test {
                Test::Same(Path(a), Path(b)) => a.min(b) == 0b11 && a.max(b) % 2 == 0,
                _ => false,
            });
            let class = if is_general { blank } else { self.classify(operator, tests, 0) };
            Form { class, ty, kind, is_deep, tests }
        });
        self.forms = forms.collect();
    }

    /// A value whose cover starts with the same chain rule as a leaf's own gets that leaf.
    fn find_leaves(&mut self) {
        let (layout, mut count) = (self.forest.tables().layout(), 1);
        let mut known = Vec::new();
        for ty in &*layout.graphs.types {
            let own = ty.leaves.iter().skip(1).filter_map(|&operator| {
                let leaf = self.forest.add(operator, &[], 0, |_| false);
                let production = usize::from(self.forest.production(leaf, ty.goal)?);
                let leaves = layout.productions[production].leaves.of(&layout.leaves);
                let proof = &mut self.proofs[production];
                if *proof == 0 && matches!(leaves, [Leaf { path: Path::HERE, .. }]) {
                    (*proof, count) = (count, count + 1);
                }
                (*proof != 0).then_some((*proof, operator))
            });
            known.push(own.collect::<Vec<_>>());
        }
        for (ty, known) in layout.graphs.types.iter().zip(known) {
            let leaves = ty.leaves.first().map(|_| self.leaves.len() as u32);
            self.types.push(TypeInfo { goal: ty.goal, leaves });
            self.leaves.extend((0..count).filter_map(|proof| {
                let found = known.iter().find(|one| one.0 == proof);
                found.map(|one| one.1).or(ty.leaves.first().copied())
            }));
        }
        let mut operators = layout.graphs.operators.iter().zip(&*layout.operators);
        let statement = operators.find(|(signature, _)| signature.result.is_none());
        let goal = statement.map_or(Nonterminal(0), |(_, entry)| entry.goal);
        self.types.push(TypeInfo { goal, leaves: None });
    }

    fn classify(&self, operator: Operator, tests: Run, constant: i64) -> Class {
        let layout = self.forest.tables().layout();
        let (entry, mut classifier) =
            (&layout.operators[operator.index()], self.forest.classifier());
        classifier.marks_redexes = false;
        let holds = |asked| self.of_constants.is_some_and(|holds| holds(asked, constant));
        let terminal = classifier.terminal(&self.forest, entry, [NodeId(0); 2], constant, holds);
        let terminal = entry.first + ((terminal - entry.first) >> tests.len << tests.len);
        let transition = layout.transitions[terminal as usize];
        Class { terminal, transition, state: layout.next(transition, [0; 2]) }
    }

    #[inline(always)]
    fn cached(&mut self, operator: Operator, constant: i64) -> Class {
        let key = (constant as u64).wrapping_add((operator.index() as u64) << 20);
        let slot = (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - CACHE_BITS)) as usize;
        if (self.cache[slot].operator, self.cache[slot].constant) != (operator.0.into(), constant) {
            self.fill(slot, operator, constant);
        }
        self.cache[slot].class
    }

    #[cold]
    fn fill(&mut self, slot: usize, operator: Operator, constant: i64) {
        let class = self.classify(operator, self.forms[operator.index()].tests, constant);
        self.cache[slot] = Cached { operator: operator.0.into(), constant, class };
    }

    /// A node without operands, unless the client must be asked about it.
    #[inline(always)]
    pub fn try_leaf(&mut self, operator: Operator, constant: i64) -> Option<Term> {
        let form = &self.forms[operator.index()];
        let ty = form.ty;
        let Class { terminal, transition, state } = match form.kind {
            Kind::Uniform => form.class,
            Kind::Constant => self.cached(operator, constant),
            _ => return None,
        };
        let node =
            self.forest.add_labelled((terminal, transition), [NodeId(0); 2], constant, state);
        Some(Term { node, ty, weight: 0, depth: 0 })
    }

    /// A node of at most two operands, with [`Term::MISSING`] for the others. `layout` is the
    /// forest's own: where the caller has it in a static, its sizes and addresses become constants.
    #[inline(always)]
    pub fn narrow(
        &mut self,
        layout: &Layout,
        holds: Holds<'_>,
        (operator, constant): (Operator, i64),
        [a, b]: [Term; 2],
    ) -> Term {
        let (form, slots) = (&self.forms[operator.index()], [a.node, b.node]);
        let (ty, mut class) = (form.ty, form.class);
        if form.kind != Kind::Uniform {
            if form.kind == Kind::Constant {
                class = self.cached(operator, constant);
            } else if form.kind == Kind::General {
                return self.general_narrow(holds, (operator, constant), a, b);
            } else if !(form.kind == Kind::Guarded && form.is_deep && a.depth == 0) {
                class = self.guarded(operator, constant, slots);
            }
        }
        let classes = [self.forest.state(a.node).class, self.forest.state(b.node).class];
        let state = layout.next(class.transition, classes);
        let node =
            self.forest.add_labelled((class.terminal, class.transition), slots, constant, state);
        self.pressure += i32::from(b.weight != 0);
        let weight = a.weight.max(1).saturating_add(b.weight);
        Term { node, ty, weight, depth: a.depth.max(b.depth).saturating_add(1) }
    }

    #[cold]
    fn general_narrow(
        &mut self,
        holds: Holds<'_>,
        node: (Operator, i64),
        a: Term,
        b: Term,
    ) -> Term {
        let arity = self.forest.tables().arity(node.0).min(2);
        self.general(holds, node.0, node.1, &[a, b][..arity])
    }

    #[inline(never)]
    fn guarded(&mut self, operator: Operator, constant: i64, slots: [NodeId; 2]) -> Class {
        let Form { mut class, kind, tests, .. } = self.forms[operator.index()];
        if kind == Kind::Both {
            class = self.cached(operator, constant);
        }
        let (classifier, layout) = (self.forest.classifier(), self.forest.tables().layout());
        class.terminal += tests.of(&layout.tests).iter().fold(0, |answers, &test| {
            let answer = classifier.answer(&self.forest, test, slots, constant, |_| false);
            answers << 1 | u32::from(answer)
        });
        class.transition = layout.transitions[class.terminal as usize];
        class
    }

    /// Any node.
    #[inline(never)]
    pub fn general(
        &mut self,
        holds: Holds<'_>,
        operator: Operator,
        constant: i64,
        operands: &[Term],
    ) -> Term {
        let expansion = self.expansions.get(operator.index()).copied().flatten();
        let expanded = expansion.and_then(|expansion| {
            let made = expansion.apply(constant, operands, |operator, constant, operands| {
                self.add(holds, operator, constant, operands)
            })?;
            self.record(expansion.rewrite, holds, (operator, constant), operands, made);
            Some(made)
        });
        expanded.unwrap_or_else(|| self.add(holds, operator, constant, operands))
    }

    fn record(
        &mut self,
        rewrite: u16,
        holds: Holds<'_>,
        node: (Operator, i64),
        all: &[Term],
        to: Term,
    ) {
        if let Some(mut steps) = self.steps.take() {
            let (pressure, from) = (self.pressure, self.add(holds, node.0, node.1, all).node);
            steps.push(Step { round: 1, rewrite, from, to: to.node });
            (self.steps, self.pressure) = (Some(steps), pressure);
        }
    }

    fn add(&mut self, holds: Holds<'_>, operator: Operator, constant: i64, all: &[Term]) -> Term {
        let (inst, of_constants) = (Inst(self.forest.origin), self.of_constants);
        let holds = |asked| match of_constants {
            Some(holds) => holds(asked, constant),
            None => holds(inst, operator, constant, asked),
        };
        let node = match *all {
            [] => self.forest.add(operator, &[], constant, holds),
            [a] => self.forest.add(operator, &[a.node], constant, holds),
            [a, b] => self.forest.add(operator, &[a.node, b.node], constant, holds),
            [a, b, c] => self.forest.add(operator, &[a.node, b.node, c.node], constant, holds),
            _ => {
                let nodes: Vec<_> = all.iter().map(|term| term.node).collect();
                self.forest.add(operator, &nodes, constant, holds)
            }
        };
        let mut term = Term { node, ty: self.forms[operator.index()].ty, weight: 0, depth: 0 };
        for (position, operand) in all.iter().enumerate() {
            let weight = operand.weight.max((position == 0).into());
            self.pressure += i32::from(position > 0 && weight != 0);
            term.weight = term.weight.saturating_add(weight);
            term.depth = term.depth.max(operand.depth.saturating_add(1));
        }
        term
    }

    /// The leaf for a register.
    #[inline(always)]
    pub fn register(
        &mut self,
        holds: Holds<'_>,
        (leaves, production): LeafKey,
        register: Register,
    ) -> Term {
        let proof = production.and_then(|at| self.proofs.get(usize::from(at)).copied());
        let operator = self.leaves[leaves as usize + usize::from(proof.unwrap_or(0))];
        let leaf = match self.try_leaf(operator, register.0.into()) {
            Some(leaf) => leaf,
            None => self.general(holds, operator, register.0.into(), &[]),
        };
        Term { weight: 1, depth: 0, ..leaf }
    }
}
