//! Makes the nodes of a function's trees, and labels each as it is made.
//!
//! The wait for an operand's state then hides behind other work. Classifying a node can cost more
//! than labelling it, and the same few operators and constants come again and again. So their
//! terminals are kept from one function to the next.

use super::ids::{Inst, Register};
use super::term::Term;
use crate::ids::{Features, NodeId, Nonterminal, Operator, Predicate, Type};
use crate::label::forest::Forest;
use crate::rewrite::Step;
use crate::rewrite::expansion::Expansion;
use crate::tables::Tables;
use crate::tables::engines::Method;
use crate::tables::graphs::Effect;
use crate::tables::layout::{Layout, Leaf, Path, Run, State, Test, Transition};
use alloc::{boxed::Box, vec, vec::Vec};

/// The logarithm of how many operators with constants are remembered.
const CACHE_BITS: u32 = 9;

/// Asks the client about a predicate or a computed cost of an instruction's node.
pub type Holds<'a> = &'a dyn Fn(Inst, Operator, i64, Predicate) -> Option<u32>;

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
    /// Twice the operator, plus 1 if it was asked for as a constant. An empty entry's is larger.
    key: u32,
    ty: Type,
    constant: i64,
    class: Class,
}

impl Cached {
    const EMPTY: Self = {
        let transition = Transition { theta: 0, mu: [0; 2] };
        let class = Class { terminal: 0, transition, state: State { class: 0, choice: 0 } };
        Self { key: u32::MAX, ty: Type(0), constant: 0, class }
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
    /// A node has `class` if its first operand is less deep than this. Many tests of operands cannot
    /// hold of a leaf.
    plain_depth: u8,
    /// Whether it is a leaf that is cheap wherever it is used, whatever its constant.
    is_constant: bool,
    /// The tests of its operands.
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
    /// Sorted.
    expansions: Vec<(Operator, Expansion<'t>)>,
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
    /// By row of choices, if the tables were built ahead: the latest answer of [`Builder::prove`].
    proved: Vec<(Type, u16)>,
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
            proved: Vec::new(),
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
                || layout.on_demand.is_needed()
                || self.expansion(operator).is_some()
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
            let plain_depth = match kind {
                Kind::Uniform => u8::MAX,
                Kind::Guarded => is_deep.into(),
                _ => 0,
            };
            Form { class, ty, kind, plain_depth, is_constant: false, tests }
        });
        self.forms = forms.collect();
        for cheap in
            layout.graphs.cheap.iter().filter(|cheap| cheap.role.is_none() && !cheap.nearby)
        {
            let (at, form) = (cheap.operator.index(), &mut self.forms[cheap.operator.index()]);
            form.is_constant |= form.kind != Kind::General
                && layout.operators[at].arity == 0
                && layout.graphs.operators[at].effect == Effect::Pure
                && matches!(*cheap.values, [all] if (all.0, all.1) == (i64::MIN, i64::MAX));
        }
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
        if matches!(layout.method, Method::Tables) && !layout.on_demand.is_needed() {
            self.proved = vec![(Type(self.types.len() as u16), 0); layout.rows.len()];
        }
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

    /// Where a node is remembered, and whether it is.
    #[inline(always)]
    fn find(&self, key: u32, constant: i64) -> (usize, bool) {
        // The constant is often known long before the operator, so it is hashed alone.
        let hash = (constant as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - CACHE_BITS);
        let slot = (hash as usize + key as usize) % (1 << CACHE_BITS);
        (slot, self.cache[slot].key == key && self.cache[slot].constant == constant)
    }

    #[inline(always)]
    fn cached(&mut self, operator: Operator, constant: i64) -> Class {
        let key = u32::from(operator.0) << 1;
        let (slot, is_there) = self.find(key, constant);
        if !is_there {
            self.fill(slot, key, constant);
        }
        self.cache[slot].class
    }

    /// Remembers a node, unless its key wrongly says that it is a constant.
    #[cold]
    fn fill(&mut self, slot: usize, key: u32, constant: i64) -> bool {
        let operator = Operator((key >> 1) as u16);
        let form = self.forms.get(operator.index()).filter(|form| form.is_constant || key & 1 == 0);
        let Some(&Form { ty, tests, .. }) = form else { return false };
        self.cache[slot] =
            Cached { key, ty, constant, class: self.classify(operator, tests, constant) };
        true
    }

    /// The node of a constant: a leaf that is cheap wherever it is used. Nothing for another operator.
    #[inline(always)]
    pub fn constant(&mut self, operator: Operator, constant: i64) -> Option<Term> {
        let key = u32::from(operator.0) << 1 | 1;
        let (slot, is_there) = self.find(key, constant);
        (is_there || self.fill(slot, key, constant)).then(|| {
            let Cached { class, ty, .. } = self.cache[slot];
            self.add_leaf(class, ty, constant)
        })
    }

    /// A node without operands.
    #[inline(always)]
    pub fn leaf(&mut self, holds: Holds<'_>, operator: Operator, constant: i64) -> Term {
        match self.forms[operator.index()] {
            Form { class, ty, kind: Kind::Uniform, .. } => self.add_leaf(class, ty, constant),
            _ => self.varying_leaf(holds, operator, constant),
        }
    }

    #[inline(never)]
    fn varying_leaf(&mut self, holds: Holds<'_>, operator: Operator, constant: i64) -> Term {
        let Form { ty, kind: Kind::Constant, .. } = self.forms[operator.index()] else {
            return self.general(holds, operator, constant, &[]);
        };
        let class = self.cached(operator, constant);
        self.add_leaf(class, ty, constant)
    }

    #[inline(always)]
    fn add_leaf(&mut self, class: Class, ty: Type, constant: i64) -> Term {
        let Class { terminal, transition, state } = class;
        let node =
            self.forest.add_labelled((terminal, transition), [NodeId(0); 2], constant, state);
        Term::new(node, ty, 0, 0)
    }

    /// A node of at most two operands, with [`Term::MISSING`] for the others. `layout` is the
    /// forest's own: where the caller has it in a static, its sizes and addresses become constants.
    #[inline(always)]
    pub fn narrow(
        &mut self,
        layout: &Layout,
        holds: Holds<'_>,
        (operator, constant): (Operator, i64),
        all @ [a, b]: [Term; 2],
    ) -> Term {
        let form = &self.forms[operator.index()];
        let (ty, mut class) = (form.ty, form.class);
        if (a.depth() >= form.plain_depth) | !Term::are_small(all) {
            if form.kind != Kind::Constant || !Term::are_small(all) {
                return self.guarded(holds, operator, constant, a, b);
            }
            class = self.cached(operator, constant);
        }
        self.add_narrow(layout, (class, ty), constant, all)
    }

    #[inline(always)]
    fn add_narrow(
        &mut self,
        layout: &Layout,
        (Class { terminal, transition, .. }, ty): (Class, Type),
        constant: i64,
        all @ [a, b]: [Term; 2],
    ) -> Term {
        self.pressure += i32::from(b.weight() != 0);
        let classes = [self.forest.state(a.node()).class, self.forest.state(b.node()).class];
        let (slots, state) = ([a.node(), b.node()], layout.next(transition, classes));
        let node = self.forest.add_labelled((terminal, transition), slots, constant, state);
        Term::above(node, ty, all)
    }

    /// A narrow node whose operands must be looked at.
    #[inline(never)]
    fn guarded(
        &mut self,
        holds: Holds<'_>,
        operator: Operator,
        constant: i64,
        a: Term,
        b: Term,
    ) -> Term {
        let Form { mut class, ty, kind, tests, .. } = self.forms[operator.index()];
        if kind == Kind::General || !Term::are_small([a, b]) {
            let arity = self.forest.tables().arity(operator).min(2);
            return self.general(holds, operator, constant, &[a, b][..arity]);
        }
        if kind == Kind::Both {
            class = self.cached(operator, constant);
        }
        let (classifier, layout) = (self.forest.classifier(), self.forest.tables().layout());
        let slots = [a.node(), b.node()];
        class.terminal += tests.of(&layout.tests).iter().fold(0, |answers, &test| {
            let answer = classifier.answer(&self.forest, test, slots, constant, |_| false);
            answers << 1 | u32::from(answer)
        });
        class.transition = layout.transitions[class.terminal as usize];
        self.add_narrow(layout, (class, ty), constant, [a, b])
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
        let expanded = self.expansion(operator).and_then(|expansion| {
            let made = expansion.apply(constant, operands, |operator, constant, operands| {
                self.add(holds, operator, constant, operands)
            })?;
            self.record(expansion.rewrite, holds, (operator, constant), operands, made);
            Some(made)
        });
        expanded.unwrap_or_else(|| self.add(holds, operator, constant, operands))
    }

    fn expansion(&self, operator: Operator) -> Option<Expansion<'t>> {
        let at = self.expansions.binary_search_by_key(&operator, |one| one.0).ok()?;
        Some(self.expansions[at].1)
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
            let (pressure, from) = (self.pressure, self.add(holds, node.0, node.1, all).node());
            steps.push(Step { round: 1, rewrite, from, to: to.node() });
            (self.steps, self.pressure) = (Some(steps), pressure);
        }
    }

    fn add(&mut self, holds: Holds<'_>, operator: Operator, constant: i64, all: &[Term]) -> Term {
        let (inst, of_constants) = (Inst(self.forest.origin), self.of_constants);
        let tables = self.forest.tables();
        let holds = |asked| match of_constants {
            Some(holds) if !tables.is_computed_cost(asked) => holds(asked, constant).then_some(0),
            _ => holds(inst, operator, constant, asked),
        };
        let node = match *all {
            [] => self.forest.add_with_costs(operator, &[], constant, holds),
            [a] => self.forest.add_with_costs(operator, &[a.node()], constant, holds),
            [a, b] => self.forest.add_with_costs(operator, &[a.node(), b.node()], constant, holds),
            [a, b, c] => self.forest.add_with_costs(
                operator,
                &[a.node(), b.node(), c.node()],
                constant,
                holds,
            ),
            _ => {
                let nodes: Vec<_> = all.iter().map(|term| term.node()).collect();
                self.forest.add_with_costs(operator, &nodes, constant, holds)
            }
        };
        let (mut weight, mut depth) = (0u8, 0);
        for (position, operand) in all.iter().enumerate() {
            self.pressure += i32::from(position > 0 && operand.weight() != 0);
            weight = weight.saturating_add(operand.weight().max((position == 0).into()));
            depth = operand.depth().saturating_add(1).max(depth);
        }
        Term::new(node, self.forms[operator.index()].ty, weight, depth)
    }

    /// The leaf for the register that a tree of this type was reduced to.
    #[inline(always)]
    pub fn result(
        &mut self,
        holds: Holds<'_>,
        (root, ty): (NodeId, Type),
        register: Register,
    ) -> Term {
        let at = match self.proved.get(usize::from(self.forest.state(root).choice)) {
            Some(&(known, at)) if known == ty => at.into(),
            _ => self.prove(root, ty),
        };
        self.register(holds, at as usize, register)
    }

    /// The place in `leaves` of the leaf that says what a tree's cover proves.
    #[inline(never)]
    fn prove(&mut self, root: NodeId, ty: Type) -> u32 {
        let TypeInfo { goal, leaves } = self.types[ty.index()];
        let production = self.forest.production(root, goal);
        let proof = production.and_then(|at| self.proofs.get(usize::from(at)).copied());
        let at = leaves.unwrap_or(0) + u32::from(proof.unwrap_or(0));
        let known = self.proved.get_mut(usize::from(self.forest.state(root).choice));
        if let (Some(known), Ok(at)) = (known, at.try_into()) {
            *known = (ty, at);
        }
        at
    }

    /// A register as the leaf at this place in `leaves`.
    #[inline(always)]
    pub fn register(&mut self, holds: Holds<'_>, at: usize, register: Register) -> Term {
        let leaf = self.leaf(holds, self.leaves[at], register.0.into());
        Term::new(leaf.node(), leaf.ty(), 1, 0)
    }
}
