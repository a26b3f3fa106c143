//! The packed form of the tables: the contract between `bursar-gen` and this crate.
//!
//! It is public only for the generator and its output, and changes between versions.
//!
//! Every node of a forest has two operand slots. An operator with more operands is split in the
//! middle, and each half with more than one operand hangs from a [`PAIR`] node. So one
//! two-dimensional lookup labels any node, and tables do not grow with the power of the arity.

pub use super::data::unpack;
pub use super::decomposition::{Decomposition, MAP_BITS, START_BITS, Steps};
use super::engines::Method;
use super::expression::Expression;
use super::graphs::Graphs;
use super::on_demand::OnDemand;
pub use super::parts::{Maybe, Name, Path, Run, Table};
use super::rewrites::Rewrites;
pub use super::test::Test;
use crate::ids::{Nonterminal, Operator, Rule};
use core::hint::select_unpredictable;
use core::ops::Range;

/// The terminal of the nodes that group the operands of a wide operator.
pub const PAIR: u32 = 0;

/// In [`Layout::choices`]: the nonterminal does not derive the tree.
pub const NO_PRODUCTION: u16 = u16::MAX;

/// In [`Layout::choices`]: the production is the [`Row::own`] of whichever row reads it.
pub const OWN: u16 = u16::MAX - 1;

/// The constants that [`Layout::near`] has an entry for, which are most of those in programs.
pub const NEAR: Range<i64> = -32..224;

/// More entries than this are never [expanded](Layout::expands_rows).
pub const MOST_EXPANDED: usize = 1 << 20;

/// Everything that classifying, labelling and reducing read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    /// By operator, in rising order of first terminal.
    pub operators: Table<OperatorEntry>,
    /// The conditions that operators have. The first has none.
    pub conditions: Table<Conditions>,
    /// Sorted runs of constants, each the first value of an interval that some rule tells apart.
    pub bounds: Table<i64>,
    /// Runs that give the interval of each constant in [`NEAR`], in place of a search.
    pub near: Table<u16>,
    /// Runs of yes-or-no questions about a node.
    pub tests: Table<Test>,
    /// By terminal.
    pub transitions: Table<Transition>,
    /// Rows indexed by [`State::class`]. An entry is the number of a projection, already
    /// multiplied by its stride in theta. Equal rows are stored once; the first is all zeros and
    /// serves missing operands.
    pub mu: Mu,
    /// What a [`Transition::mu`] is multiplied by: 1, or the length of a row if mu is large.
    pub pitch: u32,
    /// What was traded for space.
    pub decomposition: Decomposition,
    /// One matrix for each set of terminals that have the same rules.
    pub theta: Table<State>,
    /// By [`State::choice`]. Row 0 has no production.
    pub rows: Table<Row>,
    /// Templates of rows, indexed by nonterminal: the production that starts its cheapest cover.
    pub choices: Table<u16>,
    /// By production.
    pub productions: Table<Production>,
    /// Runs of the nonterminal operands of productions.
    pub leaves: Table<Leaf>,
    /// By production.
    pub bindings: Table<Binding>,
    /// Runs that give, for each of a production's leaves, its place in the pattern as written.
    pub positions: Table<u16>,
    /// Runs of the nodes whose constants a pattern names, in the order written.
    pub constants: Table<Path>,
    /// By nonterminal: whether it lives in the condition flags, and so cannot be kept for later.
    pub flags: Table<bool>,
    /// By rule.
    pub rules: Table<RuleEntry>,
    /// The words of `rules`, end to end. A program then has no pointers to relocate for them.
    pub words: Name,
    /// By operator.
    pub operator_names: Table<Name>,
    /// By nonterminal. Its length is that of a row of `choices`.
    pub nonterminal_names: Table<Name>,
    /// By predicate.
    pub predicate_names: Table<Name>,
    /// By feature bit.
    pub feature_names: Table<Name>,
    /// The engine.
    pub method: Method,
    /// The rewrites.
    pub rewrites: Rewrites,
    /// What [`Test::When`] asks.
    pub guards: Table<Guard>,
    /// What cutting a graph into trees needs.
    pub graphs: Graphs,
    /// What labels the nodes that no terminal describes.
    pub on_demand: OnDemand,
}

impl Layout {
    /// How many terminals there are, with the pair.
    pub fn terminals(&self) -> usize {
        self.method.rules().map_or(self.transitions.len(), |rules| rules.terminals.len())
    }

    /// How many nonterminals there are.
    #[inline]
    pub fn width(&self) -> usize {
        self.nonterminal_names.len()
    }

    /// The bounds that split an operator.
    pub fn bounds_of(&self, operator: &OperatorEntry) -> &[i64] {
        self.conditions[operator.conditions as usize].bounds.of(&self.bounds)
    }

    /// The tests that split an operator.
    #[inline]
    pub fn tests_of(&self, operator: &OperatorEntry) -> &[Test] {
        self.conditions[operator.conditions as usize].tests.of(&self.tests)
    }

    /// The entry of mu for a class, in one of a transition's rows.
    #[inline(always)]
    pub fn project(&self, row: u16, class: u16) -> u32 {
        let at = self.place_in_mu(self.decomposition.steps, row, class);
        match &self.mu {
            Mu::U8(mu) => mu[at].into(),
            Mu::U16(mu) => mu[at].into(),
            Mu::U32(mu) => mu[at],
        }
    }

    #[inline(always)]
    fn place_in_mu(&self, steps: Steps, row: u16, class: u16) -> usize {
        let (row, column) =
            if steps.factored { self.decomposition.locate(row, class) } else { (row, class) };
        usize::from(row) * self.pitch as usize + usize::from(column)
    }

    /// Where a transition's matrix has the state for two entries of mu, among the cells of all.
    #[inline(always)]
    pub fn cell(&self, transition: Transition, projections: [u32; 2]) -> usize {
        transition.cell(self.decomposition.steps, projections)
    }

    /// How many cells the matrices have.
    pub fn cells(&self) -> usize {
        let Decomposition { steps, cells, .. } = &self.decomposition;
        if steps.numbered { cells.len() } else { self.theta.len() }
    }

    /// The state in a cell.
    #[inline(always)]
    pub fn state(&self, cell: usize) -> State {
        self.state_by(self.decomposition.steps, cell)
    }

    #[inline(always)]
    fn state_by(&self, steps: Steps, cell: usize) -> State {
        self.theta[if steps.numbered { self.decomposition.cells[cell].into() } else { cell }]
    }

    /// The state of a node whose operands have these classes.
    #[inline(always)]
    pub fn next(&self, transition: Transition, classes: [u16; 2]) -> State {
        let project = |slot: usize| self.project(transition.mu[slot], classes[slot]);
        self.state(self.cell(transition, [project(0), project(1)]))
    }

    /// [`Layout::next`] for a loop that has mu at hand, and its steps as a constant.
    #[inline(always)]
    pub(crate) fn next_by<M: Copy + Into<u32>>(
        &self,
        (steps, mu): (Steps, &[M]),
        transition: Transition,
        classes: [u16; 2],
    ) -> State {
        let project =
            |slot: usize| mu[self.place_in_mu(steps, transition.mu[slot], classes[slot])].into();
        self.state_by(steps, transition.cell(steps, [project(0), project(1)]))
    }

    /// The production that a row has for a nonterminal, or [`NO_PRODUCTION`].
    #[inline(always)]
    pub fn choice(&self, row: usize, goal: usize) -> u16 {
        self.rows[row].choice(&self.choices, self.width(), goal)
    }

    /// The nonterminal that a choice wants of the same node, if it is a chain rule.
    pub fn chained(&self, choice: u16) -> Option<usize> {
        let leaf = self.paid_leaves(self.productions.get(usize::from(choice))?).first()?;
        (leaf.path == Path::HERE).then_some(leaf.goal.index())
    }

    /// The leaves whose costs a production pays: those that it reduces, and then the repeats.
    #[inline]
    pub fn paid_leaves(&self, production: &Production) -> &[Leaf] {
        let len = production.leaves.len + u32::from(production.repeats);
        Run { len, ..production.leaves }.of(&self.leaves)
    }

    /// Whether a generated reducer keeps a table of its own, with 16 bits for each nonterminal in
    /// each row. It then finds a tile in one read, where [`Layout::choice`] takes two and gives only
    /// the production.
    pub fn expands_rows(&self) -> bool {
        // A tree that is labelled on demand has no rows. A client's then goes to the interpreted
        // reducer, but a graph's stays with the generated one.
        let has_graphs = || self.graphs.types.iter().any(|ty| !ty.leaves.is_empty());
        matches!(self.method, Method::Tables)
            && !self.decomposition.steps.shared_rows
            && !(self.on_demand.is_needed() && has_graphs())
            && self.rows.len() * self.width() <= MOST_EXPANDED
    }

    /// Some of `words`.
    pub fn text(&self, Run { start, len }: Run) -> &str {
        &self.words[start as usize..][..len as usize]
    }
}

/// What pushing a node needs to know of its operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct OperatorEntry {
    /// The first of its terminals.
    pub first: u32,
    /// How many operands it takes.
    pub arity: u16,
    /// What a tree with this root is reduced to by default.
    pub goal: Nonterminal,
    /// In [`Layout::conditions`].
    pub conditions: u32,
}

/// How an operator splits into terminals.
///
/// A node's terminal is `first + (interval << tests.len | answers)`, where `interval` counts the
/// bounds at or below its constant and the first test gives the highest bit of `answers`. An
/// operator with very many tests has [fewer terminals](super::on_demand::Asking::lists).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(C)]
pub struct Conditions {
    /// In [`Layout::bounds`].
    pub bounds: Run,
    /// In [`Layout::near`]; empty where a search is as fast.
    pub near: Run,
    /// In [`Layout::tests`].
    pub tests: Run,
}

/// A rule's condition on the constants under its root. One that has no value does not hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Guard {
    /// By place: where the node is whose constant [`Expression::Constant`] reads.
    pub paths: Table<Path>,
    /// At least one. The last is the condition.
    pub expressions: Table<Expression>,
}

/// Where a terminal's parts of mu and theta start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Transition {
    /// Its matrix.
    pub theta: u32,
    /// The row for each operand slot, in units of [`Layout::pitch`].
    pub mu: [u16; 2],
}

impl Transition {
    #[inline(always)]
    fn cell(self, steps: Steps, [left, right]: [u32; 2]) -> usize {
        let (start, stride) = match steps.narrow {
            true => (self.theta % (1 << START_BITS), (self.theta >> START_BITS) + 1),
            false => (self.theta, 1),
        };
        start as usize + left as usize * stride as usize + right as usize
    }
}

/// The production for each nonterminal. Most rows differ from many others only in the rule for
/// their operator, so they share a template for the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Row {
    /// Its number in [`Layout::choices`].
    pub template: u16,
    /// What stands where that has [`OWN`].
    pub own: u16,
}

impl Row {
    #[inline(always)]
    pub(crate) fn choice(self, choices: &[u16], width: usize, goal: usize) -> u16 {
        let shared = choices[usize::from(self.template) * width + goal];
        select_unpredictable(shared == OWN, self.own, shared)
    }
}

/// Mu, in the narrowest type that holds its entries.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mu {
    /// Entries below 2^8.
    U8(Table<u8>),
    /// Entries below 2^16.
    U16(Table<u16>),
    /// Any entries.
    U32(Table<u32>),
}

impl Mu {
    /// The bytes of an entry.
    pub fn width(&self) -> usize {
        match self {
            Self::U8(_) => 1,
            Self::U16(_) => 2,
            Self::U32(_) => 4,
        }
    }
}

/// A node's label. Its halves are numbered apart because many states differ only in their rules:
/// mu then needs a column for each class, not for each state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(C, align(4))]
pub struct State {
    /// All that a parent can see of the node's costs. Class 0 offers nothing.
    pub class: u16,
    /// The node's place in [`Layout::rows`].
    pub choice: u16,
}

/// An engine that finds costs as it labels keeps one number in both halves.
impl State {
    #[inline(always)]
    pub(crate) fn numbered(number: u32) -> Self {
        Self { class: number as u16, choice: (number >> 16) as u16 }
    }

    #[inline(always)]
    pub(crate) fn number(self) -> u32 {
        u32::from(self.class) | u32::from(self.choice) << 16
    }
}

/// A rule with one order chosen for the operands of each commutative operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Production {
    /// The rule.
    pub rule: Rule,
    /// How many more leaves follow `leaves`: repeats of a name, which are paid for but not reduced.
    pub repeats: u16,
    /// The rule's cost.
    pub cost: u32,
    /// In [`Layout::leaves`], in the order in which they are reduced.
    pub leaves: Run,
}

/// Where a production finds what its rule's action takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Binding {
    /// In [`Layout::positions`].
    pub positions: Run,
    /// In [`Layout::constants`].
    pub constants: Run,
}

/// A rule's declaration, which selection itself does not read. Its runs are in [`Layout::words`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct RuleEntry {
    /// What it derives.
    pub nonterminal: Nonterminal,
    /// 0. It takes the place of padding, so that the entry is only integers.
    pub spare: u16,
    /// Its cost.
    pub cost: u32,
    /// The client's number for it.
    pub number: Maybe<u32>,
    /// The client's text for it.
    pub template: Maybe<Run>,
    /// The name of its action.
    pub action: Maybe<Run>,
    /// Its file's name and its line.
    pub source: Run,
    /// Its nonterminal and pattern.
    pub text: Run,
}

/// A nonterminal in a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Leaf {
    /// From the pattern's root.
    pub path: Path,
    /// What the subtree there is reduced to.
    pub goal: Nonterminal,
}

/// [`Rewrites::owners`] for a layout. The pair's entry means nothing.
pub fn owners(operators: &[OperatorEntry], terminals: usize) -> impl Iterator<Item = Operator> {
    let mut owner = 0;
    (0..terminals as u32).map(move |terminal| {
        owner += usize::from(operators.get(owner + 1).is_some_and(|next| next.first == terminal));
        Operator(owner as u16)
    })
}
