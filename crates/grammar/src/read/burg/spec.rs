//! A burg grammar as it was read, and the two forms that it is turned into.

use crate::diagnostic::Diagnostic;
use crate::read::syntax::{self, Description, Text, VERSION};
use crate::source::Span;
use indexmap::IndexMap;
use std::collections::HashSet;
use std::fmt::Write;

#[derive(Default)]
pub struct Spec {
    pub(super) start: Option<Text>,
    pub(super) terminals: IndexMap<String, Terminal>,
    pub(super) computed: Vec<ComputedCost>,
    pub(super) rules: Vec<Rule>,
    pub warnings: Vec<Diagnostic>,
}

/// A cost that lburg computes at each node.
pub struct ComputedCost {
    /// With the place of its first use.
    pub(super) name: Text,
    pub(super) written: String,
}

pub struct Terminal {
    pub(super) span: Span,
    pub(super) number: Option<u32>,
    /// With the use that showed it.
    pub(super) arity: Option<(usize, Span)>,
}

#[derive(Default)]
pub struct Rule {
    pub(super) to: Text,
    /// In the syntax of RON grammars.
    pub(super) from: Text,
    pub(super) number: Option<u32>,
    /// Only the first counts, as in burg by default.
    pub(super) costs: Vec<u32>,
    pub(super) computed: Option<Text>,
    pub(super) template: Option<Text>,
    /// Its cost is infinite, so it is left out.
    pub(super) never_matches: bool,
}

impl Spec {
    fn signatures(&self) -> impl Iterator<Item = (String, &Terminal)> {
        self.terminals.iter().map(|(name, terminal)| match terminal.arity {
            Some((arity @ 1.., _)) => {
                ([name, "(_", &", _".repeat(arity - 1), ")"].concat(), terminal)
            }
            _ => (name.clone(), terminal),
        })
    }

    /// Rules declare their nonterminals, so these are listed only if a rule is left out.
    fn listed_nonterminals(&self) -> Vec<&Text> {
        let (is_needed, mut seen) =
            (self.rules.iter().any(|rule| rule.never_matches), HashSet::new());
        let names = self.rules.iter().map(|rule| &rule.to);
        names.filter(|name| is_needed && seen.insert(&name.value)).collect()
    }

    pub fn into_description(self) -> Description {
        let operators =
            self.signatures().map(|(value, terminal)| Text { value, span: terminal.span });
        let operators = operators.collect();
        let mut description = Description::default();
        let listed = self.listed_nonterminals().into_iter().cloned();
        description.nonterminals =
            listed.map(|name| syntax::Nonterminal { name, holds: None, flags: false }).collect();
        let rules = self.rules.into_iter().filter(|rule| !rule.never_matches);
        let rules =
            rules.map(|Rule { to, from, number, costs, computed, template, .. }| syntax::Rule {
                to,
                from,
                cost: costs.first().copied().unwrap_or(0),
                computed,
                number,
                template,
                ..syntax::Rule::default()
            });
        description.costs = self.computed.into_iter().map(|one| one.name).collect();
        (description.operators, description.start) = (operators, self.start);
        description.rules = rules.collect();
        description
    }

    /// What RON has no field for stays in comments: terminals' numbers, further costs, C code,
    /// and rules that never match.
    pub fn to_ron(&self) -> String {
        let mut ron = format!("Grammar(\n    version: {VERSION},\n");
        let mut line = |depth: usize, text: String, comment: Option<String>| {
            let comment =
                comment.map(|text| format!(" // {}", text.replace(char::is_control, " ")));
            let _ = writeln!(ron, "{}{text}{}", "    ".repeat(depth), comment.unwrap_or_default());
        };
        if let Some(start) = self.start.as_ref().or(self.rules.first().map(|rule| &rule.to)) {
            line(1, format!("start: {:?},", start.value), None);
        }
        if !self.computed.is_empty() {
            line(1, "costs: [".into(), None);
            for ComputedCost { name, written } in &self.computed {
                line(2, format!("{:?},", name.value), Some(written.clone()));
            }
            line(1, "],".into(), None);
        }
        line(1, "operators: [".into(), None);
        for (signature, terminal) in self.signatures() {
            line(2, format!("{signature:?},"), terminal.number.map(|number| number.to_string()));
        }
        line(1, "],".into(), None);
        let listed = self.listed_nonterminals();
        if !listed.is_empty() {
            let entries =
                Vec::from_iter(listed.iter().map(|name| format!("(name: {:?})", name.value)));
            line(1, format!("nonterminals: [{}],", entries.join(", ")), None);
        }
        line(1, "rules: [".into(), None);
        for rule in &self.rules {
            let mut fields =
                vec![format!("to: {:?}", rule.to.value), format!("from: {:?}", rule.from.value)];
            fields.extend(
                rule.costs.first().filter(|&&cost| cost > 0).map(|cost| format!("cost: {cost}")),
            );
            fields.extend(rule.computed.as_ref().map(|name| format!("computed: {:?}", name.value)));
            fields.extend(rule.number.map(|number| format!("number: {number}")));
            fields.extend(rule.template.as_ref().map(|text| format!("template: {:?}", text.value)));
            let prefix = if rule.never_matches { "// never matches: " } else { "" };
            line(
                2,
                format!("{prefix}({}),", fields.join(", ")),
                (rule.costs.len() > 1).then(|| format!("costs {:?}", rule.costs)),
            );
        }
        line(1, "],".into(), None);
        ron + ")\n"
    }
}
