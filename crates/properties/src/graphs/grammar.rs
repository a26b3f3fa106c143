//! Draws a grammar for the [language](super::language). Its declarations are all true, though some
//! are more careful than they need be, and it has a rule for every operator.

use super::language::{COMMUTATIVE, FUSIONS, OPERATORS, REWRITES, Signature};
use crate::dice::Dice;
use bursar_runtime::graph::Effect;

const ROLES: &str = r#"{
        "address": ["load(?)", "load8(?)", "uload8(?)", "store(_, ?)", "scatter(_, ?, ?)"],
        "term": ["address: add(?, ?)"],
    }"#;

pub fn draw(dice: &mut Dice<'_, '_>) -> String {
    let effects = OPERATORS.iter().map(|one| match one.result {
        Some('w' | 'b') if dice.one_in(8) => {
            one.effect.max(dice.among([Effect::Read, Effect::Trap, Effect::Fixed]))
        }
        _ => one.effect,
    });
    let effects = effects.collect();
    let has_costs = dice.one_in(4);
    Drawing { dice, effects, has_costs, has_flags: false, nodes: 0, names: 0, named: Vec::new() }
        .grammar()
}

struct Drawing<'a, 'u, 'data> {
    dice: &'a mut Dice<'u, 'data>,
    /// By operator: the one that is declared.
    effects: Vec<Effect>,
    /// Whether the pattern so far has a leaf that is a condition.
    has_flags: bool,
    /// How many more nodes it may have, and how many more names.
    nodes: usize,
    names: usize,
    /// Whether `odd` is a computed cost.
    has_costs: bool,
    /// The roots of the patterns that may have names. Each name may double its terminals.
    named: Vec<&'static str>,
}

fn quoted<T: ToString>(all: impl IntoIterator<Item = T>) -> String {
    format!("{:?}", Vec::from_iter(all.into_iter().map(|one| one.to_string())))
}

fn applied(name: &str, operands: impl IntoIterator<Item = String>) -> String {
    let operands = Vec::from_iter(operands).join(", ");
    if operands.is_empty() { name.to_owned() } else { format!("{name}({operands})") }
}

fn goal(ty: Option<char>) -> &'static str {
    match ty {
        None => "stmt",
        Some('c') => "cc",
        Some(_) => "reg",
    }
}

impl Drawing<'_, '_, '_> {
    fn grammar(mut self) -> String {
        let mut leaves = vec![("value.w", 'w'), ("value.b", 'b')];
        let holds_conditions = self.dice.one_in(5);
        leaves.extend(holds_conditions.then_some(("value.c", 'c')));
        let knows = !self.dice.one_in(3);
        let known = [("small.w", 'w'), ("small.b", 'b')].into_iter().filter(|_| knows);
        let values: Vec<_> = leaves.iter().copied().chain(known.clone()).collect();

        let mut operators: Vec<_> =
            values.iter().map(|(name, ty)| format!("{name}[..] -> {ty}")).collect();
        let mut rules: Vec<_> =
            leaves.iter().map(|&(name, ty)| self.rule(goal(Some(ty)), name, "")).collect();
        rules.extend(known.map(|(name, _)| self.rule("low", name, "")));
        for one in OPERATORS {
            let head = applied(
                &format!("{}{}", one.name, one.constants),
                one.operands.chars().map(String::from),
            );
            operators.push(head + &one.result.map_or(String::new(), |ty| format!(" -> {ty}")));
            let operands = one.operands.chars().map(|ty| goal(Some(ty)).to_owned());
            rules.push(self.rule(goal(one.result), &applied(one.name, operands), ""));
        }
        let (mut fusions, mut only_with) = (Vec::new(), Vec::new());
        for [first, second, to] in FUSIONS {
            let can_fuse = |name| matches!(self.effect(name), Effect::Pure | Effect::Trap);
            if can_fuse(first) && can_fuse(second) && !self.dice.one_in(3) {
                fusions.push(format!("(first: {first:?}, second: {second:?}, to: {to:?})"));
                only_with.extend(self.dice.one_in(3).then(|| format!("{to:?}: \"extra\"")));
                operators.push(format!("{to}(w, w)"));
                rules.push(self.rule("stmt", &format!("{to}(reg, reg)"), ""));
            }
        }
        let temporaries = match self.dice.below(4) {
            0 => "",
            1 => {
                operators.extend(["kept[..] -> w".to_owned(), "keep[..](w)".to_owned()]);
                rules.extend([self.rule("reg", "kept", ""), self.rule("stmt", "keep(reg)", "")]);
                r#"(get: "kept", set: "keep")"#
            }
            _ => r#"(get: "value.w"), (get: "value.b")"#,
        };
        for (to, from) in [
            ("reg", "low"),
            ("low", "narrow(reg)"),
            ("low", "widen(reg)"),
            ("mode", "reg"),
            ("reg", "mode"),
        ] {
            rules.push(self.rule(to, from, ""));
        }
        for _ in 0..self.dice.below(12) {
            rules.push(self.larger_rule());
        }

        let with = |effect| {
            quoted(
                OPERATORS
                    .iter()
                    .zip(&self.effects)
                    .filter(|(_, its)| **its == effect)
                    .map(|(one, _)| one.name),
            )
        };
        let (pure, reads, traps) = (with(Effect::Pure), with(Effect::Read), with(Effect::Trap));
        let commutative = quoted(COMMUTATIVE.into_iter().filter(|_| !self.dice.one_in(4)));
        let (cheap, rewrites, flags) = (self.cheap(), self.rewrites(), !holds_conditions);
        let (operators, values) = (quoted(operators), quoted(values.iter().map(|leaf| leaf.0)));
        let predicates = match self.has_costs {
            true => r#"predicates: ["zero"], costs: ["odd"]"#,
            false => r#"predicates: ["zero", "odd"]"#,
        };
        let (fusions, only_with, rules) =
            (fusions.join(", "), only_with.join(", "), rules.concat());
        format!(
            r#"(
    version: 1,
    types: ["w", "b", "c"],
    {predicates},
    features: ["extra"],
    operators: {operators},
    commutative: {commutative},
    only_with: {{{only_with}}},
    nonterminals: [(name: "stmt"), (name: "reg"), (name: "low"), (name: "mode"), (name: "cc", flags: {flags})],
    goals: {{"w": "reg", "b": "reg", "c": "cc"}},
    values: {values},
    pure: {pure},
    effects: {{"read": {reads}, "trap": {traps}}},
    roles: {ROLES},
    cheap: [{cheap}],
    fusions: [{fusions}],
    temporaries: [{temporaries}],
    rewrites: [{rewrites}],
    rules: [{rules}],
)"#
        )
    }

    fn effect(&self, name: &str) -> Effect {
        self.effects[OPERATORS.iter().position(|one| one.name == name).expect("it is an operator")]
    }

    fn rule(&mut self, to: &str, from: &str, more: &str) -> String {
        format!("\n        (to: {to:?}, from: {from:?}, cost: {}{more}),", self.dice.below(3))
    }

    fn larger_rule(&mut self) -> String {
        let root = &OPERATORS[self.dice.below(OPERATORS.len())];
        let to = match root.result {
            Some('w' | 'b') => self.dice.among(["reg", "reg", "mode", "low"]),
            other => goal(other),
        };
        let may_name = !self.named.contains(&root.name) && self.dice.one_in(2);
        self.named.extend(may_name.then_some(root.name));
        (self.has_flags, self.nodes, self.names) = (false, 3, if may_name { 2 } else { 0 });
        let from = self.pattern(root);
        let more = match self.dice.below(6) {
            1 => r#", needs: ["extra"]"#,
            2 if from.contains("k: ") => r#", when: "k % 3 == 1""#,
            3 | 4 if self.has_costs && !from.contains("!odd") => r#", computed: "odd""#,
            _ => "",
        };
        self.rule(to, &from, more)
    }

    fn pattern(&mut self, root: &Signature) -> String {
        self.nodes = self.nodes.saturating_sub(1);
        let head = match self.dice.below(6) {
            1 if !root.constants.is_empty() => format!("{}[0..=1]", root.name),
            2 | 3 if !root.constants.is_empty() && self.take_name() => format!("k: {}", root.name),
            4 => format!("{}[{}]", root.name, self.dice.among(["odd", "!odd"])),
            _ => root.name.to_owned(),
        };
        let operands: Vec<_> = root.operands.chars().map(|ty| self.operand(ty)).collect();
        applied(&head, operands)
    }

    fn take_name(&mut self) -> bool {
        let left = self.names.checked_sub(1);
        self.names = left.unwrap_or(0);
        left.is_some()
    }

    fn operand(&mut self, ty: char) -> String {
        // A pattern has at most one leaf in the flags.
        let may_end = ty != 'c' || !self.has_flags;
        let mut giving: Vec<_> = OPERATORS.iter().filter(|one| one.result == Some(ty)).collect();
        giving.retain(|one| may_end || !one.operands.contains('c'));
        if !may_end || self.nodes > 0 && self.dice.one_in(2) {
            let operator = giving[self.dice.below(giving.len())];
            return self.pattern(operator);
        }
        self.has_flags |= ty == 'c';
        match ty {
            'c' => "cc",
            'w' if self.take_name() => "a: reg",
            'w' => self.dice.among(["reg", "reg", "mode", "low"]),
            _ => self.dice.among(["reg", "low"]),
        }
        .to_owned()
    }

    fn cheap(&mut self) -> String {
        let mut entries = Vec::new();
        for (one, &effect) in OPERATORS.iter().zip(&self.effects) {
            let odds = if matches!(one.name, "const" | "add") { 2 } else { 5 };
            if effect != Effect::Pure || one.result.is_none() || !self.dice.one_in(odds) {
                continue;
            }
            let role = self.dice.among(["", "", r#", as: "address""#, r#", as: "term""#]);
            let range =
                if !one.constants.is_empty() && self.dice.one_in(3) { "[0..8]" } else { "" };
            let operand = |ty| if ty == 'w' && self.dice.one_in(5) { "const[0..]" } else { "_" };
            let from = applied(
                &format!("{}{range}", one.name),
                one.operands.chars().map(operand).map(String::from),
            );
            entries.push(format!("(from: {from:?}{role}, nearby: {})", self.dice.one_in(3)));
        }
        entries.join(", ")
    }

    /// The reader takes a rewrite only if its operators' declared effects match.
    fn rewrites(&mut self) -> String {
        let (has_any, mut text) = (!self.dice.one_in(4), String::new());
        for [from, to] in REWRITES.iter().filter(|_| has_any) {
            let words = || {
                [from, to].into_iter().flat_map(|side| side.split(|c: char| !c.is_alphanumeric()))
            };
            let is_exact = |one: &Signature| {
                self.effect(one.name) == one.effect || words().all(|word| word != one.name)
            };
            if OPERATORS.iter().all(is_exact) && self.dice.one_in(2) {
                text += &format!("\n        (from: {from:?}, to: {to:?}),");
            }
        }
        text
    }
}
