//! Draws a grammar as RON text, so that the reader is tested along with the generator.
//!
//! Invariant: the text is a valid grammar within every fixed limit. Its costs may well diverge.

use crate::dice::Dice;

/// Operator nodes in one pattern.
const PATTERN_NODES: usize = 4;
/// Tests that repeated names and `when` may add in the whole grammar; each doubles an operator's terminals.
const GUARDS: usize = 6;

/// The type of an operand or a result, as a signature writes it.
#[derive(Clone, Copy, PartialEq)]
enum Slot {
    Untyped,
    /// The type in the operator's own name.
    Own,
    Fixed(usize),
}

/// What is known of a type at some place in a pattern.
#[derive(Clone, Copy, PartialEq)]
enum Known {
    /// Any tree will do, even one with no type.
    Nothing,
    /// It can be each of the types.
    Every,
    /// It is the rule's `T`.
    Template,
    Fixed(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Constant {
    None,
    Any,
    Narrow,
}

/// One entry of `operators`. Number 3 is `f3` or, with a twin, the set `F3` of `f3` and `g3`.
#[derive(Clone)]
struct Family {
    twin: bool,
    /// Whether it has an operator for each type.
    generic: bool,
    constant: Constant,
    operands: Vec<Slot>,
    result: Slot,
    commutative: bool,
}

/// What the pattern being drawn has used.
#[derive(Default)]
struct Used {
    nodes: usize,
    swaps: usize,
    flags: bool,
    /// The nonterminal of each named leaf. A name is that of its nonterminal, so it may repeat.
    named: Vec<usize>,
    /// The number in the name of each named constant. It may repeat.
    constants: Vec<usize>,
}

struct Drawing<'a, 'u, 'data> {
    dice: &'a mut Dice<'u, 'data>,
    types: usize,
    predicates: usize,
    costs: usize,
    /// Further predicates, each for a rule or two, which give some operator decision lists.
    many: usize,
    features: usize,
    /// By nonterminal: whether it lives in the flags. The first does not.
    flags: Vec<bool>,
    families: Vec<Family>,
    guards: usize,
    used: Used,
}

pub fn draw(dice: &mut Dice<'_, '_>) -> String {
    let [types, predicates, features] = [4, 3, 3].map(|bound| dice.below(bound));
    let flags = (0..=dice.below(5)).map(|number| number > 0 && dice.one_in(4)).collect();
    let (families, used) = (Vec::new(), Used::default());
    let (costs, many) = (dice.among([0, 0, 1, 2]), dice.among([0, 0, 0, 0, 0, 0, 13, 24]));
    let mut drawing = Drawing {
        dice,
        types,
        predicates,
        costs,
        many,
        features,
        flags,
        families,
        guards: 0,
        used,
    };
    for number in 0..2 + drawing.dice.below(5) {
        let family = drawing.family(number == 0);
        drawing.families.push(family);
    }
    let (declarations, rules) = (drawing.declarations(), drawing.rules().join(",\n        "));
    format!("(\n    version: 1,\n{declarations}    rules: [\n        {rules},\n    ],\n)\n")
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

/// `["p0", "p1"]`
fn numbered(prefix: &str, count: usize) -> String {
    format!("[{}]", list((0..count).map(|number| format!("\"{prefix}{number}\""))))
}

impl Family {
    fn name(&self, number: usize) -> String {
        format!("{}{number}", if self.twin { 'F' } else { 'f' })
    }

    fn signature(&self, number: usize) -> String {
        let ty = |&slot: &Slot| match slot {
            Slot::Untyped => "_".to_owned(),
            Slot::Own => "T".to_owned(),
            Slot::Fixed(number) => format!("t{number}"),
        };
        let suffix = if self.generic { ".T" } else { "" };
        let values = match self.constant {
            Constant::None => "",
            Constant::Any => "[..]",
            Constant::Narrow => "[-4..=0xff]",
        };
        let (operands, result) = (list(self.operands.iter().map(ty)), ty(&self.result));
        format!("\"{}{suffix}{values}({operands}) -> {result}\"", self.name(number))
    }

    fn fits(&self, wanted: Known) -> bool {
        match (self.result, wanted) {
            (_, Known::Nothing) | (Slot::Own, _) | (Slot::Fixed(_), Known::Every) => true,
            (Slot::Fixed(given), Known::Fixed(wanted)) => given == wanted,
            _ => false,
        }
    }
}

impl Drawing<'_, '_, '_> {
    /// The first family is a leaf of every type, so that every operand can be filled.
    fn family(&mut self, first: bool) -> Family {
        let generic = self.types > 0 && (first || !self.dice.one_in(3));
        let arity = if first { 0 } else { self.dice.among([2, 1, 0, 2, 2, 1, 3, 4, 5]) };
        let mut slot = || match self.dice.below(6) {
            0..=3 if generic => Slot::Own,
            0..=4 if self.types > 0 => Slot::Fixed(self.dice.below(self.types)),
            _ => Slot::Untyped,
        };
        let operands: Vec<_> = (0..arity).map(|_| slot()).collect();
        let result = if first && generic { Slot::Own } else { slot() };
        Family {
            twin: self.dice.one_in(4),
            generic,
            constant: self.dice.among([Constant::None, Constant::Any, Constant::Narrow]),
            commutative: matches!(operands[..], [a, b, ..] if a == b) && self.dice.one_in(2),
            operands,
            result,
        }
    }

    fn declarations(&mut self) -> String {
        let families = || self.families.iter().enumerate();
        let twins = || families().filter(|(_, family)| family.twin).map(|(number, _)| number);
        let every_type = (self.types > 0).then(|| format!("\"T\": {}", numbered("t", self.types)));
        let sets = twins().map(|n| format!("\"F{n}\": [\"f{n}\", \"g{n}\"]")).chain(every_type);
        let others = twins().map(|n| format!("\"f{n}\": \"g{n}\", \"g{n}\": \"f{n}\""));
        let commutative = families().filter(|(_, family)| family.commutative);
        let commutative = commutative.map(|(n, family)| format!("\"{}\"", family.name(n)));
        let predicates = (0..self.predicates).map(|n| format!("\"p{n}\""));
        let predicates = predicates.chain((0..self.many).map(|n| format!("\"q{n}\"")));
        let mut fields = vec![
            format!("types: {}", numbered("t", self.types)),
            format!("sets: {{{}}}", list(sets)),
            format!("attributes: {{\"twin\": {{{}}}}}", list(others)),
            "ranges: {\"small\": \"-2..2 | 127\"}".to_owned(),
            format!("predicates: [{}]", list(predicates)),
            format!("costs: {}", numbered("c", self.costs)),
            format!("features: {}", numbered("cpu", self.features)),
            format!("operators: [{}]", list(families().map(|(n, family)| family.signature(n)))),
            format!("commutative: [{}]", list(commutative)),
        ];
        if self.flags.contains(&true) || self.dice.one_in(2) {
            let each = self.flags.iter().enumerate();
            let each = each.map(|(n, flags)| format!("(name: \"n{n}\", flags: {flags})"));
            fields.push(format!("nonterminals: [{}]", list(each)));
        }
        fields.iter().map(|field| format!("    {field},\n")).collect()
    }

    fn rules(&mut self) -> Vec<String> {
        let nonterminals = self.flags.len();
        let mut rules = Vec::new();
        // Plain rules give most trees a cover, and a ring of chain rules keeps most costs together.
        for (number, family) in self.families.clone().iter().enumerate() {
            if !self.dice.one_in(8) {
                let operands = list(family.operands.iter().map(|_| "n0".to_owned()));
                rules.push(self.rule(0, &format!("{}({operands})", family.name(number)), ""));
            }
        }
        let ring = !self.dice.one_in(3);
        for to in 0..nonterminals {
            rules.push(match ring {
                true => self.rule(to, &format!("n{}", (to + 1) % nonterminals), ""),
                false => self.base_rule(to),
            });
        }
        for _ in 0..self.dice.below(14) {
            let [to, from] = [(); 2].map(|()| self.dice.below(nonterminals));
            let rule = match self.dice.one_in(4) {
                true if self.predicates > 0 && !self.dice.one_in(3) => {
                    let number = self.dice.below(self.predicates);
                    let predicate = self.predicate(number);
                    self.rule(to, &format!("n{from}[{predicate}]"), "")
                }
                true => self.rule(to, &format!("n{from}"), ""),
                false => self.base_rule(to),
            };
            rules.insert(self.dice.below(rules.len() + 1), rule);
        }
        self.tested_rules(&mut rules);
        rules
    }

    /// Rules of a few shapes, with many tests on their roots, on an operand, or as chain rules.
    fn tested_rules(&mut self, rules: &mut Vec<String>) {
        if self.many == 0 {
            return;
        }
        let (nonterminals, number) = (self.flags.len(), self.dice.below(self.families.len()));
        let (family, has_chains) = (self.families[number].clone(), self.dice.one_in(3));
        let (targets, is_mixed) = (1 + self.dice.below(nonterminals), self.dice.one_in(2));
        for test in (0..self.many).chain(0..self.dice.below(3)) {
            let mut tests = format!("q{test}");
            if is_mixed && self.dice.one_in(6) {
                tests += &format!(", q{}", self.dice.below(self.many));
            }
            let mut operands: Vec<_> = family.operands.iter().map(|_| "n0".to_owned()).collect();
            let from = match self.dice.below(if is_mixed { 6 } else { 1 }) {
                0 if has_chains => format!("n{}[{tests}]", self.dice.below(targets)),
                1 if !operands.is_empty() => {
                    operands[0] = format!("f0[{tests}]");
                    format!("{}({})", family.name(number), list(operands))
                }
                2 if !self.flags[targets - 1] && !operands.is_empty() => {
                    operands[0] = format!("n{}", targets - 1);
                    format!("{}[{tests}]({})", family.name(number), list(operands))
                }
                _ => format!("{}[{tests}]({})", family.name(number), list(operands)),
            };
            let to = self.dice.below(targets);
            let rule = self.rule(to, &from, "");
            rules.insert(self.dice.below(rules.len() + 1), rule);
        }
    }

    fn rule(&mut self, to: usize, from: &str, rest: &str) -> String {
        let cost = self.dice.among([0, 1, 0, 1, 2, 3, 1, 2, 0, 7]);
        let cost = if self.dice.one_in(100) { 1_000_000 } else { cost };
        let computed = match self.costs > 0 && self.dice.one_in(6) {
            true => format!(", computed: \"c{}\"", self.dice.below(self.costs)),
            false => String::new(),
        };
        format!("(to: \"n{to}\", from: \"{from}\", cost: {cost}{computed}{rest})")
    }

    fn base_rule(&mut self, to: usize) -> String {
        self.used = Used::default();
        let mut from = self.node(Known::Nothing);
        let Used { swaps, mut named, constants, .. } = std::mem::take(&mut self.used);
        let leaves = named.len();
        named.sort_unstable();
        named.dedup();
        let guards = self.guards + ((leaves - named.len()) << swaps);
        if guards <= GUARDS {
            self.guards = guards;
        } else {
            named.iter().for_each(|number| from = from.replace(&format!("x{number}: "), ""));
        }
        let repeats = (1..constants.len()).any(|at| constants[..at].contains(&constants[at]));
        let mut when = String::new();
        if self.guards + (1 << swaps) > GUARDS {
            constants.iter().for_each(|number| from = from.replace(&format!("k{number}: "), ""));
        } else if !constants.is_empty() {
            when = if self.dice.one_in(3) { when } else { self.when(&constants) };
            self.guards += usize::from(repeats || !when.is_empty()) << swaps;
        }
        let needs = (0..self.features).filter(|_| self.dice.one_in(5));
        let needs = list(needs.map(|number| format!("\"cpu{number}\"")));
        self.rule(to, &from, &format!(", needs: [{needs}]{when}"))
    }

    /// A condition on some of these constants, which for some values has no value itself.
    fn when(&mut self, constants: &[usize]) -> String {
        let [a, b] = [(); 2].map(|()| self.dice.pick(constants).unwrap_or(0));
        let condition = match self.dice.below(7) {
            0 => format!("k{a} % 2 == 0"),
            1 => format!("k{a} % 2 != 0"),
            2 => format!("k{a} <= k{b}"),
            3 => format!("k{a} > k{b} || k{b} == 0"),
            4 => format!("log2(k{a}) < 7"),
            5 => format!("255 / k{a} != k{b}"),
            _ => format!("unsigned(k{a}, 64) < 0x8000_0000_0000_0000"),
        };
        format!(", when: \"{condition}\"")
    }

    fn predicate(&mut self, number: usize) -> String {
        format!("{}p{number}", if self.dice.one_in(2) { "!" } else { "" })
    }

    /// At times a name for a node's constant. Only those with no range share one, so that some
    /// constant is in all its places.
    fn label(&mut self, constant: Constant, has_conditions: bool) -> String {
        let may_repeat = !has_conditions && self.used.constants.contains(&0);
        if constant == Constant::None || !may_repeat && self.dice.one_in(3) {
            return String::new();
        }
        let is_own = has_conditions || self.dice.one_in(4);
        let number = if is_own { 1 + self.used.constants.len() } else { 0 };
        self.used.constants.push(number);
        format!("k{number}: ")
    }

    fn node(&mut self, wanted: Known) -> String {
        let fitting = (0..self.families.len()).filter(|&n| self.families[n].fits(wanted));
        let number = self.dice.pick(&fitting.collect::<Vec<_>>()).unwrap_or(0);
        let family = self.families[number].clone();
        self.used.nodes += 1;
        self.used.swaps += usize::from(family.commutative);

        let name = match self.dice.below(4) {
            1 if family.twin => format!("g{number}"),
            2 if family.twin => format!("F{number}@twin"),
            3 => format!("f{number}"),
            _ => family.name(number),
        };
        let forced = family.result == Slot::Own && !matches!(wanted, Known::Nothing | Known::Every);
        let own = match self.dice.below(3) {
            _ if forced => wanted,
            1 if family.generic => Known::Template,
            2 if family.generic => Known::Fixed(self.dice.below(self.types)),
            _ => Known::Every,
        };
        let suffix = match own {
            _ if forced && self.dice.one_in(2) => String::new(),
            Known::Template => ".T".to_owned(),
            Known::Fixed(number) => format!(".t{number}"),
            Known::Nothing | Known::Every => String::new(),
        };
        let conditions = self.conditions(family.constant);
        let label = self.label(family.constant, !conditions.is_empty());
        let operands = list(family.operands.iter().map(|&slot| {
            self.operand(match slot {
                Slot::Untyped => Known::Nothing,
                Slot::Own => own,
                Slot::Fixed(number) => Known::Fixed(number),
            })
        }));
        let operands = if operands.is_empty() { operands } else { format!("({operands})") };
        format!("{label}{name}{suffix}{conditions}{operands}")
    }

    fn operand(&mut self, wanted: Known) -> String {
        if self.used.nodes < PATTERN_NODES && self.dice.one_in(3) {
            return self.node(wanted);
        }
        let mut number = self.dice.below(self.flags.len());
        if let Some(&earlier) = self.used.named.last().filter(|_| self.dice.one_in(2)) {
            number = earlier;
        }
        if self.flags[number] && std::mem::replace(&mut self.used.flags, true) {
            number = 0;
        }
        if self.dice.one_in(2) {
            self.used.named.push(number);
            return format!("x{number}: n{number}");
        }
        format!("n{number}")
    }

    fn conditions(&mut self, constant: Constant) -> String {
        let mut conditions = Vec::new();
        if constant != Constant::None && self.dice.one_in(2) {
            conditions.push(self.range(constant));
        }
        for number in 0..self.predicates {
            conditions.extend(self.dice.one_in(5).then(|| self.predicate(number)));
        }
        if conditions.is_empty() { String::new() } else { format!("[{}]", list(conditions)) }
    }

    /// A set that holds some constant which the operator can carry.
    fn range(&mut self, constant: Constant) -> String {
        let member = match constant {
            Constant::Any if self.dice.one_in(6) => self.dice.among([i64::MIN, i64::MAX, 1 << 32]),
            _ => self.dice.among([0, 1, -1, 2, 3, -4, 127, 255]),
        };
        let above = member.saturating_add(self.dice.among([1, 2, 100]));
        match self.dice.below(9) {
            0 => format!("{member}"),
            1 => format!("{member}.."),
            2 => format!("..={member}"),
            3 => format!("{member} | {above}"),
            4 if above > member => format!("{member}..{above}"),
            5 => format!("small | {member}"),
            6 => format!("{}..=0xffff_ffff_ffff_ffff", member.cast_unsigned()),
            7 if constant == Constant::Any => format!("{member:#x} | -1.5 | 2.5e-3f32"),
            _ => format!("{member}..={above}"),
        }
    }
}
