//! What is wrong with a grammar that reads without error: trees with no cover, rules that never
//! win, and nonterminals of no use.
//!
//! It is public only for bursar's own crates, but for what the crate's root exports. Invariant:
//! every finding is true of real trees. Where the budget stops a proof, the report says so.

mod computed;
pub(crate) mod drift;
mod guards;
mod holes;
mod idle;
mod nonterminals;
mod report;
mod rewrites;
pub(crate) mod search;
mod values;
mod weakest;

pub use report::{Hole, Report, Verdict, show_features};

use crate::budget::Budget;
use crate::options::{Engine, Options};
use crate::selector::Selector;
use crate::terms::{TermId, Terms};
use bursar_grammar::model::{Id, Model};
use bursar_grammar::{Diagnostic, Diagnostics, Grammar};
use bursar_runtime::Features;
use bursar_runtime::layout::Test;
use search::{BUDGET_STATES, Conditions, Search};

impl Selector {
    /// Proves that every well-typed tree has a cover on every CPU, or finds the smallest that have
    /// none. It also looks for rules and nonterminals of no use. The proof runs on the states of
    /// [`Engine::Tables`], so under another engine it first builds those. If they pass the state
    /// budget, it builds them without costs, and does not look for rules that never win.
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
    // With a warning, those tables have been tried already.
    if selector.engine() != Engine::Tables
        && selector.warnings().is_none()
        && let Ok(ahead) =
            Selector::build(selector.grammar(), &Options::new().engine(Engine::Tables))
    {
        return report(&ahead, features);
    }
    let cpu = match features {
        _ if model.features.is_empty() => String::new(),
        Some(on) => format!(" (features: {})", show_features(model, on.bits())),
        None => ", with any features".to_owned(),
    };
    let (mut findings, mut holes) = (Vec::new(), Vec::new());
    let (mut verdict, mut summary) = match holes::after_rewriting(selector, features) {
        Some(found) if found.is_empty() => {
            (Verdict::Complete, format!("complete: every well-typed tree has a cover{cpu}"))
        }
        Some(found) if model.types.is_empty() => {
            let example = found
                .holes
                .first()
                .and_then(Hole::tree)
                .map(|tree| format!("; a smallest with no cover is `{tree}`"));
            let why = "not proved: the grammar has no types to say which trees can occur";
            (Verdict::Untyped, format!("{why}{}", example.unwrap_or_default()))
        }
        Some(found) => {
            findings = holes::errors(model, &found.holes);
            findings.extend(found.unproved.iter().map(|&id| holes::unproved(model, id)));
            holes = found.holes;
            let incomplete =
                |roots: &str| (Verdict::Incomplete, format!("incomplete: {roots} with no cover"));
            match holes.len() {
                0 => {
                    (Verdict::Undecided, "undecided: some covers depend on a condition".to_owned())
                }
                1 => incomplete("1 operator is the root of a tree"),
                count => incomplete(&format!("{count} operators are the roots of trees")),
            }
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
    let uncut = values::errors(model);
    if !uncut.is_empty() && verdict != Verdict::Incomplete {
        let types = if uncut.len() == 1 { "type has" } else { "types have" };
        summary = format!("incomplete: {} {types} no value leaf", uncut.len());
        verdict = Verdict::Incomplete;
    }
    findings.extend(uncut.into_iter().chain(doubts(model)));
    let idle = match selector.has_every_state() {
        true => idle::find(selector, &mut Budget::new(BUDGET_STATES))
            .map_err(|_| "looking for rules that never win passes the limit on work"),
        false => Err("rules that never win were not looked for, since that needs every state"),
    };
    let (idle, warnings) =
        idle.unwrap_or_else(|why| (Vec::new(), vec![Diagnostic::warning(None, why)]));
    findings.extend(warnings);
    Report { verdict, holes, idle, diagnostics: render(model, &findings), summary }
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
    if !selector.has_every_state() {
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
