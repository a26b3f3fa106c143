//! Bounds on a grammar, far above real use, that keep a bad one from exhausting time or memory.

use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// Bytes in all the files of one grammar.
pub const GRAMMAR_BYTES: usize = 16 << 20;
/// Files that include one another in a chain.
pub const INCLUDE_DEPTH: usize = 32;
/// Nesting of a pattern or an expression.
pub const NESTING: usize = 24;
/// Nodes and leaves in a pattern.
pub const PATTERN_NODES: usize = 1000;
/// What a replacement runs, with each value that has no temporary counted at every use.
pub const UNFOLDED_NODES: usize = 10_000;
/// Nodes with an effect in a rewrite's pattern.
pub const EFFECTS: usize = 16;
/// Constants in a rule's pattern that repeat the name of an earlier one.
pub const REPEATS: usize = 100;
/// Commutative nodes in a pattern. Each doubles the ways in which it can match.
pub const COMMUTATIVE_NODES: usize = 10;
/// Operators that the nodes of all patterns name, a family counting as its members.
pub const NAMED_OPERATORS: usize = 10_000_000;
/// Operands of one operator, or of one instruction.
pub const ARITY: usize = 255;
/// Intervals in one set of constants.
pub const INTERVALS: usize = 256;
/// Instances of all templates together.
pub const INSTANCES: usize = 200_000;
/// Bytes of text in those instances.
pub const EXPANDED_BYTES: usize = 32 << 20;
/// Operators, nonterminals, predicates, instructions or rules: each kind has 16-bit ids.
pub const ITEMS: usize = 65_000;
/// CPU features, which are bits of a word.
pub const FEATURES: usize = 64;
/// Registers in a class.
pub const REGISTERS: usize = 64;
/// The cost of one rule. Costs are summed in 64 bits, so no tree that fits in memory overflows.
pub const COST: u32 = 1_000_000;

pub(crate) fn within_limit(
    count: usize,
    limit: usize,
    span: Span,
    what: &str,
) -> Result<(), Diagnostic> {
    if count > limit {
        return Err(Diagnostic::error(span, format!("{count} {what} pass the limit of {limit}")));
    }
    Ok(())
}
