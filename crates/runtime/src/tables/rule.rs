//! What the tables remember of each rule's declaration.

use crate::ids::{Nonterminal, Predicate, Rule};
use crate::tables::layout::{Layout, RuleEntry};
use crate::tables::template::{Input, Piece, TemplateError, input, pieces};
use alloc::string::String;
use core::fmt::{self, Display, Write};

/// A rule as its grammar declares it. It displays as `toy.ron:12: reg <- add(reg, reg)`.
#[derive(Clone, Copy)]
pub struct RuleInfo<'t>(pub(crate) &'t RuleEntry, pub(crate) &'t Layout, pub(crate) Rule);

impl<'t> RuleInfo<'t> {
    /// The nonterminal that it derives.
    pub fn nonterminal(self) -> Nonterminal {
        self.0.nonterminal
    }

    /// Its own cost, for speed or for size as the tables were built.
    pub fn cost(self) -> u32 {
        self.0.cost
    }

    /// Its `computed` cost, which is added to [`RuleInfo::cost`] at each node.
    pub fn computed_cost(self) -> Option<Predicate> {
        self.1.on_demand.cost_of(self.2)
    }

    /// Its `number`, such as a burg grammar gives every rule.
    pub fn number(self) -> Option<u32> {
        self.0.number.get()
    }

    /// Its `template`, such as an lburg grammar's assembly text.
    pub fn template(self) -> Option<&'t str> {
        self.0.template.get().map(|run| self.1.text(run))
    }

    /// Its `template` with the placeholders filled in; empty if it has none.
    ///
    /// `operands` and `constants` are those of the pattern in the order written, as a closure of
    /// [`Tiler::select`](crate::Tiler::select) gets them. `others` gives any more by name.
    ///
    /// | placeholder | becomes |
    /// | --- | --- |
    /// | `{name}` | `"name"` in `others`, or else what the pattern gives that name |
    /// | `%0` to `%9` | the operand at that position |
    /// | `%a`, with any letter | `"%a"` in `others`; without one it stays, as in `%rax` |
    /// | `{{`, `%%` | `{`, `%` |
    pub fn fill_template(
        self,
        operands: &[&dyn Display],
        constants: &[i64],
        others: &[(&str, &dyn Display)],
    ) -> Result<String, TemplateError> {
        let other = |key: &str| others.iter().find(|(its, _)| *its == key).map(|&(_, value)| value);
        let is_nonterminal = |word: &str| self.1.nonterminal_names.iter().any(|name| name == word);
        let named = |name: &str| match input(self.text(), name, is_nonterminal)? {
            Input::Operand(position) => operands.get(position).copied(),
            Input::Constant(position) => constants.get(position).map(|k| k as &dyn Display),
        };
        let mut filled = String::new();
        for (piece, written) in pieces(self.template().unwrap_or_default()) {
            let value: Option<&dyn Display> = match &piece {
                Piece::Text(text) => Some(text),
                Piece::Operand(position) => operands.get(*position).copied(),
                Piece::Letter(key) => other(key).or(Some(key)),
                Piece::Name(name) => other(name).or_else(|| named(name)),
            };
            let outcome = value.and_then(|value| write!(filled, "{value}").ok());
            outcome.ok_or_else(|| TemplateError::new(&self, written))?;
        }
        Ok(filled)
    }

    /// The name of its `action`.
    pub fn action(self) -> Option<&'t str> {
        self.0.action.get().map(|run| self.1.text(run))
    }

    /// Where it is written: `toy.ron:12`.
    pub fn source(self) -> &'t str {
        self.1.text(self.0.source)
    }

    /// Its nonterminal and pattern: `reg <- add(reg, reg)`.
    pub fn text(self) -> &'t str {
        self.1.text(self.0.text)
    }
}

impl Display for RuleInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.source(), self.text())
    }
}

impl fmt::Debug for RuleInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RuleInfo({self})")
    }
}
