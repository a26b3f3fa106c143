//! Rewrites terms to normal form in the parallel-outermost order.
//!
//! A *step* replaces, all at once, every redex that has none above it, each by the first rule that
//! matches there. The adaptive automaton says which rule that is. Each node keeps the answer, so
//! no step searches the term: it visits its redexes and what lies near them.
//!
//! Invariant: after n steps the term is the one that n steps of the definition give, whether or
//! not the rules are confluent. Sharing never lets a step reach a redex early.

mod heap;
mod index;
mod judge;
mod step;

use crate::budget::{Budget, check};
use crate::error::{Error, Limit};
use crate::term::patterns::PatternId;
use crate::term::rules::Rules;
use crate::term::store::Graph;
use crate::term::terms::{Alphabet, Node, NodeId, Terms};
use index::RuleIndex;
use std::fmt;
use step::Derivation;

/// When to stop rewriting a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RewriteOptions {
    stop_after: Option<usize>,
    max_steps: usize,
    budget: Budget,
}

impl Default for RewriteOptions {
    fn default() -> Self {
        let budget = Budget::new().max_work(2_000_000_000);
        Self { stop_after: None, max_steps: 10_000_000, budget }
    }
}

impl RewriteOptions {
    /// At normal form, which must come within 10,000,000 steps, 2,000,000,000 units of work and
    /// 256 MiB.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the term as it is after this many steps, if it is not in normal form by then.
    #[must_use]
    pub fn stop_after(self, steps: usize) -> Self {
        Self { stop_after: Some(steps), ..self }
    }

    /// Gives up on a term that needs more steps than this.
    #[must_use]
    pub fn max_steps(self, steps: usize) -> Self {
        Self { max_steps: steps, ..self }
    }

    /// Gives up on a term that needs more work, in the units of [`Budget::max_work`].
    #[must_use]
    pub fn max_work(self, units: usize) -> Self {
        Self { budget: self.budget.max_work(units), ..self }
    }

    /// Gives up on a term that grows past this estimate.
    #[must_use]
    pub fn max_memory_bytes(self, bytes: usize) -> Self {
        Self { budget: self.budget.max_memory_bytes(bytes), ..self }
    }
}

/// Rules, ready to be applied.
///
/// ```
/// use bursar_match::{Alphabet, Budget, RewriteOptions, Rewriter, Rules, Terms};
///
/// let mut alphabet = Alphabet::new();
/// let rules = Rules::parse(&mut alphabet, "add(z,?y) -> ?y\nadd(s(?x),?y) -> s(add(?x,?y))")?;
/// let terms = Terms::parse(&mut alphabet, "add(s(z),s(z))")?;
///
/// let rewriter = Rewriter::new(&rules, &Budget::new());
/// for rewritten in rewriter.rewrite(&terms, &RewriteOptions::new()) {
///     assert_eq!(rewritten?.display(&alphabet).to_string(), "s(s(z))");
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Rewriter<'a> {
    rules: RuleIndex<'a>,
}

impl<'a> Rewriter<'a> {
    /// Builds the automaton. If that passes the budget, the rules that begin with a node's symbol
    /// are tried in turn instead, which gives the same terms.
    pub fn new(rules: &'a Rules, budget: &Budget) -> Self {
        Self { rules: RuleIndex::new(rules, budget) }
    }

    /// What becomes of each term, in order. Each is rewritten when it is asked for, and has the
    /// limits to itself. The terms must share the rules' alphabet.
    pub fn rewrite<'t>(
        &'t self,
        terms: &'t Terms,
        options: &RewriteOptions,
    ) -> impl ExactSizeIterator<Item = Result<Rewritten, Unfinished>> + use<'t> {
        let (mut derivation, options) = (Derivation::new(&self.rules, &options.budget), *options);
        terms.trees().map(move |tree| {
            derivation.reset();
            derive(&mut derivation, terms.subtree(tree.root()), &options).map_err(|cause| {
                let Derivation { steps, latest, .. } = &derivation;
                let recent = latest.iter().filter(|(_, latest)| **latest >= steps / 2);
                let mut rules: Vec<_> = recent.map(|(&rule, _)| rule).collect();
                rules.sort_unstable();
                Unfinished { cause, steps: *steps, rules }
            })
        })
    }
}

fn derive(
    derivation: &mut Derivation<'_>,
    tree: &[Node],
    options: &RewriteOptions,
) -> Result<Rewritten, Error> {
    let mut term = derivation.load(tree)?;
    while derivation.heap.is_live(term) && options.stop_after != Some(derivation.steps) {
        check(derivation.steps + 1, options.max_steps, Limit::RewriteSteps)?;
        term = derivation.step(term)?;
    }
    let Derivation { heap, steps, .. } = derivation;
    let (is_normal, root) = (!heap.is_live(term), heap.freeze(term));
    Ok(Rewritten { graph: std::mem::take(&mut heap.store.graph), root, steps: *steps, is_normal })
}

/// A term after rewriting. It keeps equal subterms once, so its text can be exponentially longer.
#[derive(Clone, Debug)]
pub struct Rewritten {
    graph: Graph,
    root: NodeId,
    steps: usize,
    is_normal: bool,
}

impl Rewritten {
    /// How many steps were taken.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Whether no rule matches anywhere in it. Only [`RewriteOptions::stop_after`] makes it false.
    pub fn is_normal(&self) -> bool {
        self.is_normal
    }

    /// The term as text with no spaces, such as `f(a,g(b))`.
    pub fn display<'a>(&'a self, alphabet: &'a Alphabet) -> impl fmt::Display {
        let open =
            |node| (self.graph.symbol(node), self.graph.operands(node).iter().rev().copied());
        fmt::from_fn(move |f| alphabet.spell(f, self.root, open))
    }

    /// The bytes of that text, found without writing it; `usize::MAX` if there are more.
    pub fn text_len(&self, alphabet: &Alphabet) -> usize {
        let mut lengths: Vec<usize> = Vec::with_capacity(self.root.index() + 1);
        for node in (0..=self.root.0).map(NodeId) {
            let operands = self.graph.operands(node);
            let marks = operands.len() + usize::from(!operands.is_empty());
            let own = alphabet.name(self.graph.symbol(node)).len() + marks;
            lengths
                .push(operands.iter().fold(own, |sum, o| sum.saturating_add(lengths[o.index()])));
        }
        lengths[self.root.index()]
    }
}

/// Rewriting passed a limit before the term was in normal form.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unfinished {
    cause: Error,
    steps: usize,
    rules: Vec<PatternId>,
}

impl Unfinished {
    /// The limit that was passed.
    pub fn cause(&self) -> Error {
        self.cause
    }

    /// How many steps were finished.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The rules used in the later half of the steps, ascending: those of the loop, if it is one.
    pub fn rules(&self) -> &[PatternId] {
        &self.rules
    }
}

impl fmt::Display for Unfinished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Error::Exceeded { limit, most } = self.cause else { return self.cause.fmt(f) };
        let unit = if limit == Limit::Steps { "units of work" } else { limit.unit() };
        write!(f, "no normal form was reached within the limit of {most} {unit}")
    }
}

impl std::error::Error for Unfinished {}
