//! A grammar's rewrites as the runtime reads them.
//!
//! It is public only for bursar's own crates and generated code, and changes between versions.
//!
//! A *place* is a node or a variable of a rewrite's pattern, numbered as written, the root first.
//! Invariant: expressions and parts refer only to earlier ones, and the states have no cycle.

pub use super::expression::{Expression, Fault, Function, SIZE, evaluate};
pub use super::parts::Shared;
use super::parts::{Name, Path, Table};
use crate::ids::{Operator, Predicate};
pub use alloc::borrow::Cow::Borrowed;
use alloc::collections::BTreeSet;

/// In place of a state: no rewrite is left.
pub const FAIL: u32 = u32::MAX;

/// Everything that rewriting reads. All is empty if the grammar has no rewrites.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rewrites {
    /// How many levels below its root the deepest place is.
    pub depth: u32,
    /// By operator.
    pub operators: Table<Traits>,
    /// By terminal: its operator, which the automaton would else search for at each read.
    pub owners: Table<Operator>,
    /// The adaptive automaton.
    pub states: Table<Decision>,
    /// By rewrite.
    pub entries: Table<Entry>,
}

impl Rewrites {
    /// The distinct shapes of its replacements' nodes.
    pub fn shapes(&self) -> BTreeSet<&Shape> {
        let parts = self.entries.iter().flat_map(|entry| &*entry.parts);
        parts
            .filter_map(|part| if let Part::Node(made) = part { Some(&*made.shape) } else { None })
            .collect()
    }
}

/// What rewriting knows of an operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Traits {
    /// The state once it has been read at the root.
    pub start: u32,
    /// Whether it loads, stores or traps.
    pub has_effect: bool,
    /// The leaf that stands for a value of its type which is computed once.
    pub get: Option<Operator>,
    /// What stands over the tree that computes such a value.
    pub set: Option<Operator>,
}

/// A state of the automaton.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decision {
    /// Reads the operator at a path, and takes the edge that has it, or else goes to the state.
    Read(Path, Table<Edge>, u32),
    /// A rewrite's operators match in one of its forms. Goes to the state if it does not apply.
    Try(u16, u16, u32),
}

/// Where some consecutive operators lead. A state's edges rise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    /// The first of them.
    pub first: Operator,
    /// The last.
    pub last: Operator,
    /// The state.
    pub to: u32,
}

/// One instance of a rewrite.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Entry {
    /// The features that must be on.
    pub needs: u64,
    /// Sets of features, of which none may be wholly on.
    pub unless: Table<u64>,
    /// What must hold beyond its operators, in order.
    pub checks: Table<Check>,
    /// Its arithmetic.
    pub expressions: Table<Expression>,
    /// Its replacement. The last is the root.
    pub parts: Table<Part>,
    /// What the replacement does, in order.
    pub after: Table<Event>,
    /// One for each order of its commutative operands.
    pub forms: Table<Form>,
    /// Its file's name and its line.
    pub source: Name,
    /// Its pattern and replacement.
    pub text: Name,
}

/// A pattern with one order chosen for the operands of each commutative operator.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Form {
    /// By place.
    pub paths: Table<Path>,
    /// What the matched tree does, in order; `None` if that is always what the replacement does.
    pub before: Option<Table<Event>>,
}

/// A condition of a rewrite.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Check {
    /// The constant at a place is in one of these.
    Within(u16, Table<Interval>),
    /// A predicate holds at a place.
    Holds(u16, Predicate),
    /// A predicate does not hold at a place.
    Lacks(u16, Predicate),
    /// Two places have one node.
    Same(u16, u16),
    /// An expression is not 0.
    When(u16),
}

/// The constants from the first to the second. A list of them rises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Interval(pub i64, pub i64);

/// A tree in a replacement.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Part {
    /// The one at a place.
    Matched(u16),
    /// A temporary that holds the value of an earlier part.
    Shared(u16),
    /// A new node.
    Node(Made),
}

/// A node that a replacement makes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Made {
    /// Its operator.
    pub operator: Operator,
    /// The expression of its constant, if it carries one.
    pub constant: Option<u16>,
    /// The rest.
    pub shape: Shared<Shape>,
    /// The place that it stands for: that of the effect which it takes over, or else the root.
    pub origin: u16,
}

/// What many of the nodes that replacements make have in common. Generated code has each once.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shape {
    /// What its constant must be in.
    pub allowed: Table<Interval>,
    /// The predicates that are said to hold of it.
    pub predicates: Table<Predicate>,
    /// Earlier parts.
    pub operands: Table<u16>,
}

/// Something that running a tree may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// The effect of the pattern's node at a place, or of the node that takes it over.
    Effect(u16),
    /// Whatever the tree at a place does.
    Tree(u16),
}

/// Whether a constant is in one of some intervals.
pub fn is_within(intervals: &[Interval], value: i64) -> bool {
    let after = intervals.partition_point(|interval| interval.1 < value);
    intervals.get(after).is_some_and(|interval| interval.0 <= value)
}
