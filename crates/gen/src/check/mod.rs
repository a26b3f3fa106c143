//! What is wrong with a grammar that reads without error: trees with no cover, rules that never
//! win, and nonterminals of no use.
//!
//! It is public only for bursar's own crates, but for what the crate's root exports. Invariant:
//! every finding is true of real trees. Where the budget stops a proof, the report says so.

pub(crate) mod drift;
mod holes;
mod idle;
mod nonterminals;
mod rewrites;
pub(crate) mod search;

use crate::budget::Budget;
use crate::terms::{TermId, Terms};
use crate::{Diagnostics, Engine, Grammar, Options, Selector};
use bursar_grammar::Diagnostic;
use bursar_grammar::model::{Id, Model, OperatorId, RuleId};
use bursar_runtime::Features;
use bursar_runtime::layout::Test;
use search::{Conditions, Search};
use std::fmt;

/// [`Diagnostics`] only counts messages past this many, so they need no examples.
const SHOWN: usize = 100;
/// Each of the two searches may take the work that this state budget allows.
const BUDGET_STATES: usize = 40_000;

/// Whether every well-typed tree has a cover.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Every one has.
    Complete,
    /// Some have none; see [`Report::holes`].
    Incomplete,
    /// Some trees have none, but the grammar has no types to say whether they can occur.
    Untyped,
    /// The proof passed its limit on work.
    Undecided,
}

/// A well-typed tree that has no cover, though each of its operands has.
#[derive(Clone, Debug)]
pub struct Hole {
    operator: OperatorId,
    nodes: u64,
    tree: Option<String>,
    features: Features,
}

impl Hole {
    /// The tree, as `bursar select` reads it; `None` if it has over 10,000 nodes.
    pub fn tree(&self) -> Option<&str> {
        self.tree.as_deref()
    }

    /// The CPU features with which it has no cover.
    pub fn features(&self) -> Features {
        self.features
    }
}

/// What [`Selector::check`] found. It displays every finding and then the verdict; `Debug` does the
/// same.
#[derive(Clone)]
pub struct Report {
    verdict: Verdict,
    holes: Vec<Hole>,
    idle: Vec<RuleId>,
    diagnostics: Option<Diagnostics>,
    summary: String,
}

impl Report {
    /// Whether every tree has a cover.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// Whether there is no error, as `bursar check` exits with 0. There may be warnings.
    pub fn passed(&self) -> bool {
        matches!(self.verdict, Verdict::Complete | Verdict::Untyped)
    }

    /// A smallest hole for each operator that is the root of one, the smallest first.
    pub fn holes(&self) -> &[Hole] {
        &self.holes
    }

    /// The errors and then the warnings, if there are any.
    pub fn diagnostics(&self) -> Option<&Diagnostics> {
        self.diagnostics.as_ref()
    }

    /// The verdict in words.
    #[doc(hidden)]
    pub fn summary(&self) -> &str {
        &self.summary
    }

    /// Every instance of a rule that can never win.
    #[doc(hidden)]
    pub fn idle_rules(&self) -> &[RuleId] {
        &self.idle
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostics.iter().try_for_each(|diagnostics| write!(f, "{diagnostics}\n\n"))?;
        f.write_str(&self.summary)
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Selector {
    /// Proves that every well-typed tree has a cover on every CPU, or finds the smallest that have
    /// none. It also looks for rules and nonterminals of no use. The proof runs on the states of
    /// [`Engine::Tables`], so under another engine it first builds those.
    ///
    /// ```
    /// use bursar_gen::{Grammar, Options, Selector};
    ///
    /// let grammar = Grammar::parse("tiny.ron", r#"(
    ///     version: 1,
    ///     types: ["int"],
    ///     operators: ["const[0..=999] -> int"],
    ///     rules: [(to: "reg", from: "const[0..=255]")],
    /// )"#)?;
    /// let report = Selector::build(&grammar, &Options::new())?.check();
    /// assert!(!report.passed());
    /// assert_eq!(report.holes()[0].tree(), Some("const[256]"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn check(&self) -> Report {
        report(self, None)
    }

    /// [`Selector::check`] for the one CPU that has exactly these features.
    pub fn check_with(&self, features: Features) -> Report {
        report(self, Some(features))
    }
}

fn report(selector: &Selector, features: Option<Features>) -> Report {
    let model = selector.grammar().model();
    if selector.engine() != Engine::Tables {
        let ahead = Selector::build(selector.grammar(), &Options::new().engine(Engine::Tables));
        return ahead.map_or_else(|_| without_states(model), |ahead| report(&ahead, features));
    }
    let cpu = match features {
        _ if model.features.is_empty() => String::new(),
        Some(on) => format!(" (features: {})", show_features(model, on.bits())),
        None => ", with any features".to_owned(),
    };
    let (mut findings, mut holes) = (Vec::new(), Vec::new());
    let (verdict, summary) = match holes::after_rewriting(selector, features) {
        Some(found) if found.is_empty() => {
            (Verdict::Complete, format!("complete: every well-typed tree has a cover{cpu}"))
        }
        Some(found) if model.types.is_empty() => {
            let example =
                found[0].tree().map(|tree| format!("; a smallest with no cover is `{tree}`"));
            let why = "not proved: the grammar has no types to say which trees can occur";
            (Verdict::Untyped, format!("{why}{}", example.unwrap_or_default()))
        }
        Some(found) => {
            findings = holes::errors(model, &found);
            holes = found;
            let roots = match holes.len() {
                1 => "1 operator is the root of a tree".to_owned(),
                count => format!("{count} operators are the roots of trees"),
            };
            (Verdict::Incomplete, format!("incomplete: {roots} with no cover"))
        }
        None => {
            let message = "proving that every tree has a cover passes the limit on work";
            let help = "each set of features under `only_with` is one more proof; --features asks for just one";
            let gated = model.operators.ids().any(|id| model.operators[id].only_with != 0);
            let help = (gated && features.is_none()).then(|| help.to_owned());
            findings.push(Diagnostic::error(None, message).help(help));
            (Verdict::Undecided, "undecided: the proof is too large".to_owned())
        }
    };
    findings.extend(doubts(model));
    let (idle, warnings) =
        idle::find(selector, &mut Budget::new(BUDGET_STATES)).unwrap_or_else(|_| {
            let message = "looking for rules that never win passes the limit on work";
            (Vec::new(), vec![Diagnostic::warning(None, message)])
        });
    findings.extend(warnings);
    Report { verdict, holes, idle, diagnostics: render(model, &findings), summary }
}

fn without_states(model: &Model) -> Report {
    let message = "the proof needs every state, and the grammar passes the state budget";
    let findings = [vec![Diagnostic::error(None, message)], doubts(model)].concat();
    Report {
        verdict: Verdict::Undecided,
        holes: Vec::new(),
        idle: Vec::new(),
        diagnostics: render(model, &findings),
        summary: "undecided: the states are too many".to_owned(),
    }
}

/// The warnings that need no tables.
pub fn warnings(grammar: &Grammar) -> Option<Diagnostics> {
    render(grammar.model(), &doubts(grammar.model()))
}

fn doubts(model: &Model) -> Vec<Diagnostic> {
    let mut warnings =
        [model.warnings.clone(), nonterminals::warnings(model), rewrites::warnings(model)].concat();
    // With types, such an operator is a hole.
    if model.types.is_empty() {
        let mentioned = holes::mentioned(model);
        warnings.extend(model.operators.ids().filter(|id| !mentioned[id.index()]).map(|id| {
            let message = format!("no rule mentions operator `{}`", model.operators.name(id));
            Diagnostic::warning(model.operators.span(id), message)
        }));
    }
    warnings
}

fn render(model: &Model, findings: &[Diagnostic]) -> Option<Diagnostics> {
    (!findings.is_empty()).then(|| Diagnostics::new(&model.sources, findings))
}

/// `sse41,fma`, or `none`.
pub fn show_features(model: &Model, bits: u64) -> String {
    let on = model.features.ids().filter(|feature| bits >> feature.0 & 1 != 0);
    let names: Vec<_> = on.map(|feature| model.features.name(feature)).collect();
    if names.is_empty() { "none".to_owned() } else { names.join(",") }
}

/// A smallest well-typed tree for a transition.
pub struct Witness {
    /// Its root. No node under it is shared.
    pub root: TermId,
    /// The position in theta that the root reads, if `tests` hold.
    pub entry: usize,
    /// What the transition takes to hold at the root. The predicates among them do.
    pub tests: Vec<Test>,
}

/// A tree for each transition that well-typed trees reach on a CPU, if its position in theta is
/// `wanted`, to test the tables with. `None` if they are too many or too large, or if the states
/// are not built ahead.
pub fn witnesses(
    selector: &Selector,
    on: Features,
    wanted: impl Fn(usize) -> bool,
) -> Option<(Terms, Vec<Witness>)> {
    let (model, layout) = (selector.grammar().model(), selector.tables().layout());
    if selector.engine() != Engine::Tables {
        return None;
    }
    let (budget, mut found) = (&mut Budget::new(BUDGET_STATES), Vec::new());
    let search = Search::run(model, layout, Conditions::On(on), budget, |visit| {
        found.extend(wanted(visit.entry).then_some((visit.tree, visit.entry)));
        true
    });
    let (search, mut terms, mut witnesses) = (search.ok()?, Terms::default(), Vec::new());
    for (tree, entry) in found {
        budget.spend(usize::try_from(tree.size).ok()?.saturating_mul(20)).ok()?;
        let root = search.plant(tree, &mut terms);
        witnesses.push(Witness { root, entry, tests: search.tests(tree).collect() });
    }
    Some((terms, witnesses))
}
