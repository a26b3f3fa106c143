//! Finds the rewrites that only spell one operator out, such as `uload8(?p)` to
//! `uextend(load.i8(?p))`.
//!
//! Such an *expansion* needs no matching, so it can be made in place of its operator's node, and
//! the tree need never go to the rewriter. No other rewrite may look for that operator, or the
//! order in which rewrites fire would change.

use crate::ids::{Features, Operator};
use crate::label::redex::applies_with;
use crate::tables::layout::{Layout, OperatorEntry, Path};
use crate::tables::rewrites::{Decision, Entry, Form, Part, Traits, evaluate, is_within};
use alloc::{vec, vec::Vec};

/// The most parts of one.
const PARTS: usize = 16;

#[derive(Clone, Copy)]
pub struct Expansion<'t> {
    pub rewrite: u16,
    entry: &'t Entry,
    form: &'t Form,
}

impl<'t> Expansion<'t> {
    /// The operators that have one, in order.
    pub fn all(layout: &'t Layout, features: Features) -> Vec<(Operator, Self)> {
        let rewrites = &layout.rewrites;
        let mut is_sought = vec![false; rewrites.operators.len()];
        for state in &*rewrites.states {
            if let Decision::Read(_, edges, _) = state {
                let operators = edges.iter().flat_map(|e| e.first.index()..=e.last.index());
                operators.for_each(|at| is_sought.get_mut(at).into_iter().for_each(|s| *s = true));
            }
        }
        let first = |(traits, entry): (&Traits, &OperatorEntry)| {
            let &Decision::Try(rewrite, form, _) = rewrites.states.get(traits.start as usize)?
            else {
                return None;
            };
            let (arity, entry) = (entry.arity, &rewrites.entries[usize::from(rewrite)]);
            let expansion = Self { rewrite, entry, form: &entry.forms[usize::from(form)] };
            (applies_with(entry, features) && expansion.is_plain(arity)).then_some(expansion)
        };
        let found = rewrites.operators.iter().zip(&*layout.operators).map(first);
        let found = found.zip(is_sought).zip(0..).filter(|((_, is_sought), _)| !is_sought);
        found.filter_map(|((expansion, _), at)| Some((Operator(at), expansion?))).collect()
    }

    /// Whether it has no condition, and uses each tree at most once.
    fn is_plain(self, arity: u16) -> bool {
        let Entry { checks, parts, .. } = self.entry;
        let mut uses = [0u32; PARTS];
        let mut is_simple = |part: &Part| match part {
            Part::Matched(place) => {
                let Path(path) = self.form.paths[usize::from(*place)];
                (2..2 + u32::from(arity)).contains(&path)
            }
            Part::Shared(_) => false,
            Part::Node(made) => {
                made.shape.operands.iter().for_each(|&operand| uses[usize::from(operand)] += 1);
                made.shape.predicates.is_empty() && made.shape.operands.len() <= 3
            }
        };
        arity <= 2
            && checks.is_empty()
            && self.form.before.is_none()
            && parts.len() <= PARTS
            && parts.iter().all(&mut is_simple)
            && uses.iter().all(|&count| count <= 1)
    }

    /// The replacement of a node, whose own nodes `make` gives. `None` if one of its constants
    /// cannot be; the rewriter then says why.
    pub fn apply<T: Copy>(
        self,
        constant: i64,
        operands: &[T],
        mut make: impl FnMut(Operator, i64, &[T]) -> T,
    ) -> Option<T> {
        let mut built = [None; PARTS];
        for (at, part) in self.entry.parts.iter().enumerate() {
            built[at] = Some(match part {
                Part::Matched(place) => {
                    operands[self.form.paths[usize::from(*place)].0 as usize & 1]
                }
                Part::Shared(_) => return None,
                Part::Node(made) => {
                    let mut own = 0;
                    if let Some(expression) = made.constant {
                        let exact = evaluate(&self.entry.expressions, expression, &|_| constant);
                        own = i64::try_from(exact.ok()?)
                            .ok()
                            .filter(|&k| is_within(&made.shape.allowed, k))?;
                    }
                    let part = |position: usize| built[usize::from(made.shape.operands[position])];
                    match made.shape.operands.len() {
                        0 => make(made.operator, own, &[]),
                        1 => make(made.operator, own, &[part(0)?]),
                        2 => make(made.operator, own, &[part(0)?, part(1)?]),
                        _ => make(made.operator, own, &[part(0)?, part(1)?, part(2)?]),
                    }
                }
            });
        }
        built[self.entry.parts.len() - 1]
    }
}
