//! Random rewrites over a fixed set of operators, as values and as a grammar's text.

use crate::dice::Dice;

/// Name, arity and effect. `k` carries a constant, and `c` is commutative.
pub const OPERATORS: [(&str, usize, Option<&str>); 10] = [
    ("a", 0, None),
    ("k", 0, None),
    ("b", 0, None),
    ("in", 0, Some("input")),
    ("f", 1, None),
    ("g", 2, None),
    ("c", 2, None),
    ("ld", 1, Some("load")),
    ("t", 3, None),
    ("div", 2, Some("trap")),
];
pub const CONSTANT: usize = 1;
pub const COMMUTATIVE: usize = 6;
/// It is harmless over a positive constant.
pub const DIVIDE: usize = 9;
const LEAVES: usize = 4;
pub const LARGEST: i64 = 40;

pub enum Pattern {
    Any,
    Variable(usize),
    /// A variable that takes only trees with this operator.
    Whole(usize, usize),
    /// A named constant from the first to the second.
    Constant(usize, i64, i64),
    /// With whether the predicate must hold.
    Node(usize, bool, Vec<Pattern>),
}

/// `times * name + plus`.
#[derive(Clone, Copy)]
pub struct Linear {
    pub times: i64,
    pub name: Option<usize>,
    pub plus: i64,
}

pub enum Replacement {
    Variable(usize),
    Let,
    Constant(Linear),
    Node(usize, bool, Vec<Replacement>),
}

pub struct Rewrite {
    pub from: Pattern,
    /// It must be above 0.
    pub when: Option<Linear>,
    pub named: Option<Replacement>,
    pub to: Replacement,
    /// Whether the feature must be on, or off.
    pub feature: Option<bool>,
}

/// What a pattern has bound so far.
#[derive(Default)]
struct Names {
    variables: usize,
    constants: usize,
    has_let: bool,
    uses_let: bool,
}

pub fn operator(dice: &mut Dice<'_, '_>, depth: usize) -> usize {
    let common = dice.among([4, 5, 6, 4, 0, 1]);
    match depth {
        0 => dice.below(LEAVES),
        _ if dice.one_in(3) => dice.below(OPERATORS.len()),
        _ => common,
    }
}

impl Names {
    fn pattern(&mut self, dice: &mut Dice<'_, '_>, depth: usize, is_root: bool) -> Pattern {
        if !is_root && (depth == 0 || dice.below(2) == 0) && !dice.one_in(4) {
            let variable = self.variables;
            return match dice.below(10) {
                1 => Pattern::Any,
                2 if variable > 0 => Pattern::Variable(dice.below(variable)),
                choice => {
                    self.variables += 1;
                    let head = (choice == 3).then(|| operator(dice, 1));
                    head.map_or(Pattern::Variable(variable), |head| Pattern::Whole(variable, head))
                }
            };
        }
        let operator = operator(dice, depth);
        if operator == CONSTANT {
            self.constants += 1;
            let (low, high) =
                dice.among([(-LARGEST, LARGEST), (1, LARGEST), (0, 1), (-LARGEST, 0)]);
            return Pattern::Constant(self.constants - 1, low, high);
        }
        let operands =
            (0..OPERATORS[operator].1).map(|_| self.pattern(dice, depth - 1, false)).collect();
        Pattern::Node(operator, dice.one_in(10), operands)
    }

    fn linear(&self, dice: &mut Dice<'_, '_>) -> Linear {
        let name = (self.constants > 0 && !dice.one_in(4)).then(|| dice.below(self.constants));
        Linear { times: dice.among([1, 2, -1]), name, plus: dice.among([0, 1, -1, 2]) }
    }

    fn replacement(&mut self, dice: &mut Dice<'_, '_>, depth: usize) -> Replacement {
        if self.has_let && dice.one_in(3) {
            self.uses_let = true;
            return Replacement::Let;
        }
        if self.variables > 0 && (depth == 0 || dice.below(3) == 0) && !dice.one_in(6) {
            return Replacement::Variable(dice.below(self.variables));
        }
        let operator = operator(dice, depth);
        if operator == CONSTANT {
            return Replacement::Constant(self.linear(dice));
        }
        let operands =
            (0..OPERATORS[operator].1).map(|_| self.replacement(dice, depth - 1)).collect();
        Replacement::Node(operator, dice.one_in(8), operands)
    }
}

fn node(operator: usize, holds: bool, operands: impl Iterator<Item = String>) -> String {
    let (predicate, operands) = (if holds { "[p]" } else { "" }, operands.collect::<Vec<_>>());
    format!("{}{predicate}({})", OPERATORS[operator].0, operands.join(", "))
}

impl Pattern {
    fn text(&self) -> String {
        match self {
            Self::Any => "_".to_owned(),
            Self::Variable(number) => format!("?v{number}"),
            &Self::Whole(number, head) => {
                format!(
                    "?v{number}: {}",
                    node(head, false, (0..OPERATORS[head].1).map(|_| "_".to_owned()))
                )
            }
            Self::Constant(number, low, high) => format!("n{number}: k[{low}..={high}]"),
            Self::Node(operator, holds, operands) => {
                node(*operator, *holds, operands.iter().map(Self::text))
            }
        }
    }
}

impl Linear {
    fn text(self) -> String {
        let Self { times, name, plus } = self;
        name.map_or(plus.to_string(), |name| format!("{times} * n{name}{plus:+}"))
    }
}

impl Replacement {
    fn text(&self) -> String {
        match self {
            Self::Variable(number) => format!("?v{number}"),
            Self::Let => "?named".to_owned(),
            Self::Constant(linear) => format!("k[{}]", linear.text()),
            Self::Node(operator, holds, operands) => {
                node(*operator, *holds, operands.iter().map(Self::text))
            }
        }
    }
}

impl Rewrite {
    pub fn draw(dice: &mut Dice<'_, '_>) -> Self {
        let (mut names, depth) = (Names::default(), 1 + dice.below(3));
        let from = names.pattern(dice, depth, true);
        let when = dice.one_in(5).then(|| names.linear(dice));
        let named = dice.one_in(4).then(|| names.replacement(dice, 1));
        let named = named.filter(|named| !matches!(named, Replacement::Variable(_)));
        names.has_let = named.is_some();
        let depth = dice.below(3);
        let to = names.replacement(dice, depth);
        let feature = dice.one_in(5).then(|| dice.one_in(2));
        Self { from, when, named: named.filter(|_| names.uses_let), to, feature }
    }

    fn text(&self) -> String {
        let mut text = format!("(from: {:?}, to: {:?}", self.from.text(), self.to.text());
        text.extend(self.when.map(|when| format!(", when: \"{} > 0\"", when.text())));
        text.extend(self.named.iter().map(|tree| format!(", let: [\"?named = {}\"]", tree.text())));
        text.extend(
            self.feature.map(|on| format!(", {}: [\"x\"]", if on { "needs" } else { "unless" })),
        );
        text + "),\n"
    }
}

/// A grammar whose rewrites start on line 2, one a line. Its operators are [`OPERATORS`], then `get`
/// and `set`. Each has a rule, but for `ruleless`.
pub fn grammar(rewrites: &[Rewrite], has_temporaries: bool, ruleless: Option<usize>) -> String {
    let mut text = "(version: 1, rewrites: [\n".to_owned();
    text.extend(rewrites.iter().map(Rewrite::text));
    let (mut operators, mut rules, mut effects) = (String::new(), String::new(), String::new());
    for (number, (name, arity, effect)) in OPERATORS.into_iter().enumerate() {
        let values =
            if number == CONSTANT { format!("[-{LARGEST}..={LARGEST}]") } else { String::new() };
        operators += &format!("\"{name}{values}({})\", ", vec!["_"; arity].join(", "));
        if ruleless != Some(number) {
            rules += &format!(
                "(to: \"r\", from: \"{name}({})\", cost: 1), ",
                vec!["r"; arity].join(", ")
            );
        }
        effects.extend(effect.map(|effect| format!("\"{effect}\": [\"{name}\"], ")));
    }
    let temporaries = if has_temporaries { r#"(get: "get", set: "set")"# } else { "" };
    text + &format!(
        r#"], operators: [{operators}"get[..]", "set[..](_)"], commutative: ["c"],
        predicates: ["p"], features: ["x"], effects: {{{effects}}}, harmless: ["div(_, k[1..])"],
        temporaries: [{temporaries}],
        rules: [{rules}(to: "r", from: "n: get"), (to: "r", from: "n: set(r)")])"#
    )
}
