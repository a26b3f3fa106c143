//! A client of the selectors that the build script generates: its trees, and actions that log.

use bursar_gen::terms::{TermId, Terms};
use bursar_grammar::model::Id;
use bursar_runtime::{Features, Matched, Node, Operator, Predicate, Rule, SelectError, Tables};
use std::cell::Cell;

/// The steps that rewriting may take.
pub const STEPS: usize = 50;

/// A mistake of the client's, at one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Defect {
    ForeignOperator,
    MissingOperand,
    ExtraOperand,
    /// Its first operand is this other node, which may be above it.
    Link(TermId),
}

pub struct Trees {
    pub terms: Terms,
    /// A node has an identity if its number is a multiple of this. With 0, only the first has.
    pub identities: usize,
    pub defect: Option<(TermId, Defect)>,
    /// A root, until it is asked for its identity, as it is when its tree is copied.
    pub uncopied: Cell<Option<TermId>>,
}

#[derive(Clone, Copy)]
pub struct At<'c>(pub &'c Trees, pub TermId);

impl At<'_> {
    fn defect(self) -> Option<Defect> {
        self.0.defect.filter(|&(term, _)| term == self.1).map(|(_, defect)| defect)
    }
}

impl Node for At<'_> {
    fn operator(self) -> Operator {
        let is_foreign = self.defect() == Some(Defect::ForeignOperator);
        Operator::new(if is_foreign { 999 } else { self.0.terms.get(self.1).operator.0 })
    }

    fn operand(self, position: usize) -> Option<Self> {
        let operands = self.0.terms.get(self.1).operands;
        let term = match self.defect() {
            Some(Defect::MissingOperand) if position + 1 == operands.len() => None,
            Some(Defect::ExtraOperand) if position == operands.len() => Some(TermId(0)),
            Some(Defect::Link(other)) if position == 0 => Some(other),
            _ => operands.get(position).copied(),
        };
        term.map(|term| At(self.0, term))
    }

    fn constant(self) -> i64 {
        self.0.terms.get(self.1).value
    }

    fn holds(self, predicate: Predicate) -> bool {
        self.0.terms.get(self.1).predicates.iter().any(|held| held.index() == predicate.index())
    }

    fn computed_cost(self, cost: Predicate) -> Option<u32> {
        self.0.terms.get(self.1).answer(Id::at(cost.index()))
    }

    fn identity(self) -> Option<usize> {
        self.0.uncopied.update(|root| root.filter(|&root| root != self.1));
        Some(self.1.index()).filter(|number| number.is_multiple_of(self.0.identities))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Argument {
    Number(i64),
    Node(TermId, Operator, i64, Rule),
}

impl From<Matched<At<'_>>> for Argument {
    fn from(node: Matched<At<'_>>) -> Self {
        Self::Node(node.node().1, node.operator(), node.constant(), node.rule())
    }
}

macro_rules! numbers {
    ($($ty:ty),*) => {$(
        impl From<$ty> for Argument {
            fn from(number: $ty) -> Self {
                Self::Number(number.into())
            }
        }
    )*};
}

numbers!(i32, u32, i64);

#[derive(Debug, PartialEq, Eq)]
pub struct Call {
    pub action: &'static str,
    pub node: TermId,
    pub arguments: Vec<Argument>,
}

/// An action's value, or its error, is the number of its call.
pub struct Log {
    pub calls: Vec<Call>,
    pub fails_at: usize,
}

impl Log {
    fn call(
        &mut self,
        action: &'static str,
        node: At<'_>,
        arguments: Vec<Argument>,
    ) -> Result<usize, usize> {
        let number = self.calls.len();
        self.calls.push(Call { action, node: node.1, arguments });
        if number == self.fails_at { Err(number) } else { Ok(number) }
    }
}

/// Selects a tree as the nonterminal with a name, and gives the value, if that holds one.
pub type Select<'c> = Box<dyn FnMut(&mut Log, At<'c>, &str) -> Selected<'c> + 'c>;
pub type Selected<'c> = Result<Option<i64>, SelectError<At<'c>, usize>>;

pub struct Generated {
    pub name: &'static str,
    /// The grammar.
    pub text: &'static str,
    pub tables: &'static Tables,
    /// Takes a tiler's features and its limit, and the trees that it will be given.
    pub start: for<'c> fn(Features, usize, &'c Trees) -> Select<'c>,
}

include!(concat!(env!("OUT_DIR"), "/selectors.rs"));
