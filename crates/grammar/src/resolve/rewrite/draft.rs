//! A rewrite while it is being read.

use crate::diagnostic::Diagnostic;
use crate::expand::tokens::{Parsed, Word};
use crate::model::{OperatorId, PredicateId, Ranges, Site, TypeId};
use crate::resolve::arithmetic::Arithmetic;
use crate::resolve::pattern::Allowed;
use crate::resolve::resolver::Resolver;
use crate::source::Span;
use bursar_runtime::rewrites::Check;
use indexmap::IndexMap;

/// The types that a tree may have; `None` if nothing is known.
pub type Types = Allowed;

/// A rewrite that is being read.
pub struct Draft<'r, 't> {
    pub resolver: &'r Resolver<'t>,
    pub sites: Vec<Site>,
    /// By place.
    pub types: Vec<Types>,
    pub checks: Vec<Check>,
    pub arithmetic: Arithmetic<'r>,
    /// The trees of the replacement and of its `let`s, each after its operands.
    pub trees: Vec<Tree>,
    /// By name without its `?`: where it is bound, and its tree.
    pub variables: IndexMap<String, (Span, usize)>,
}

pub enum Tree {
    /// The one at a place.
    Matched(u16),
    Node(Node),
}

pub struct Node {
    pub word: Word,
    /// Those that it may still be; they rise.
    pub operators: Vec<OperatorId>,
    pub constant: Option<u16>,
    /// What the constant must be in, once it is settled.
    pub allowed: Option<Ranges>,
    pub predicates: Vec<PredicateId>,
    /// Each with where it is written.
    pub operands: Vec<(usize, Span)>,
    pub is_settled: bool,
}

impl Resolver<'_> {
    pub(super) fn result_types(&self, operators: &[OperatorId]) -> Types {
        operators.iter().map(|&id| self.model.operators[id].result).collect()
    }

    /// `i32 or i64`.
    pub(super) fn show_types(&self, types: impl IntoIterator<Item = TypeId>) -> String {
        let names = types.into_iter().map(|ty| format!("`{}`", self.model.types.name(ty)));
        names.take(8).collect::<Vec<_>>().join(" or ")
    }

    pub(super) fn refuse_temporary(&self, operators: &[OperatorId], word: &Word) -> Parsed<()> {
        let mut kept =
            self.model.temporaries.values().flat_map(|one| one.set.into_iter().chain([one.get]));
        if kept.any(|operator| operators.binary_search(&operator).is_ok()) {
            let message =
                format!("`{}` is an operator of temporaries, which no rewrite names", word.text);
            return Err(Diagnostic::error(word.span, message));
        }
        Ok(())
    }
}
