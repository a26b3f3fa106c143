//! Rules and patterns as text. A template finds the names of a pattern in that text.

use super::checked::Model;
use super::ids::{PredicateId, RuleId};
use super::pattern::{Head, Pattern};
use super::rule::Rule;

impl Model {
    /// `to <- pattern`, as messages show a rule.
    pub fn show_rule(&self, id: RuleId) -> String {
        let mut text = String::new();
        self.write_rule(&mut text, id);
        text
    }

    /// Appends what [`Model::show_rule`] gives.
    pub fn write_rule(&self, out: &mut String, id: RuleId) {
        self.write_rule_of(out, self.rule(id));
    }

    /// The same for any rule under these declarations.
    pub fn write_rule_of(&self, out: &mut String, rule: &Rule) {
        out.extend([self.nonterminals.name(rule.to), " <- "]);
        self.write_pattern(out, &rule.from, &rule.nodes, &mut 0);
        let predicates: Vec<_> = self.show_predicates(&rule.predicates, &rule.lacks).collect();
        if !predicates.is_empty() {
            out.extend(["[", &predicates.join(", "), "]"]);
        }
        rule.when.iter().for_each(|condition| out.extend([" when ", &condition.text]));
    }

    /// A pattern as a grammar would write it.
    pub fn show_pattern(&self, pattern: &Pattern) -> String {
        let mut text = String::new();
        self.write_pattern(&mut text, pattern, &[], &mut 0);
        text
    }

    /// `written` counts the parts that come before this one.
    fn write_pattern(
        &self,
        out: &mut String,
        pattern: &Pattern,
        nodes: &[(String, usize)],
        written: &mut usize,
    ) {
        let node = nodes.iter().find(|(_, position)| position == written);
        node.iter().for_each(|(name, _)| out.extend([name, " = "]));
        *written += 1;
        let (Pattern::Leaf { name, .. } | Pattern::Node { name, .. }) = pattern;
        name.iter().for_each(|name| out.extend([name, ": "]));
        match pattern {
            Pattern::Leaf { nonterminal, .. } => *out += self.nonterminals.name(*nonterminal),
            Pattern::Node { head, operands, .. } => {
                match head.operators[..] {
                    [only] if head.is_plain() => {
                        *out += self.operators.name(only);
                    }
                    _ => *out += &self.show_head(head),
                }
                for (position, operand) in operands.iter().enumerate() {
                    *out += if position == 0 { "(" } else { ", " };
                    self.write_pattern(out, operand, nodes, written);
                }
                *out += if operands.is_empty() { "" } else { ")" };
            }
        }
    }

    fn show_predicates(
        &self,
        held: &[PredicateId],
        lacked: &[PredicateId],
    ) -> impl Iterator<Item = String> {
        let held = held.iter().map(|&id| self.predicates.name(id).to_owned());
        held.chain(lacked.iter().map(|&id| format!("!{}", self.predicates.name(id))))
    }

    /// The segments that the operators' names share, and the conditions.
    pub fn show_head(&self, head: &Head) -> String {
        let mut shared: Vec<_> = self.operators.name(head.operators[0]).split('.').collect();
        for &operator in &head.operators {
            let segments = self.operators.name(operator).split('.');
            shared.truncate(segments.zip(&shared).take_while(|(a, b)| a == *b).count());
        }
        let values = (!head.values.is_all()).then(|| head.values.to_string());
        let predicates = self.show_predicates(&head.predicates, &head.lacks);
        let conditions: Vec<_> = values.into_iter().chain(predicates).collect();
        match conditions.is_empty() {
            true => shared.join("."),
            false => format!("{}[{}]", shared.join("."), conditions.join(", ")),
        }
    }
}
