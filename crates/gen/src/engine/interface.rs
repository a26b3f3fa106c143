//! What every engine does.

use crate::terms::{TermId, Terms};
use bursar_grammar::model::{NonterminalId, RuleId};

/// One use of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tile {
    /// The term at the root of the pattern.
    pub term: TermId,
    /// The rule.
    pub rule: RuleId,
}

/// Finds cheapest covers.
pub trait Engine {
    /// Labels every term, and forgets earlier ones.
    fn label(&mut self, terms: &Terms);

    /// The least cost of deriving a labelled tree from `goal`.
    fn cost(&mut self, root: TermId, goal: NonterminalId) -> Option<u64>;

    /// A cover with that cost. Each tile follows those of its operands, which go from the left but
    /// with flags last. An operand that its rule names twice is covered once.
    fn cover(&mut self, terms: &Terms, root: TermId, goal: NonterminalId) -> Option<Vec<Tile>>;
}
