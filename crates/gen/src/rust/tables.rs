//! The tables as a static, and constants for the grammar's names.

use super::{QUIET, method, names, rewrites};
use crate::production::Production;
use bursar_grammar::model::{Model, RuleId};
use bursar_runtime::layout::{Layout, Mu, Run, Test};

const CONSTRUCTORS: &str = "    use ::bursar_runtime::layout::*;
    use ::bursar_runtime::{Nonterminal, Predicate, Rule};
    use ::core::option::Option::{self, None, Some};
    const fn r(start: u32, len: u32) -> Run { Run { start, len } }
    const fn o(first: u32, arity: u16, goal: u16, conditions: u32) -> OperatorEntry {
        OperatorEntry { first, arity, goal: Nonterminal::new(goal), conditions }
    }
    const fn i(bounds: Run, near: Run, tests: Run) -> Conditions { Conditions { bounds, near, tests } }
    const fn t(theta: u32, left: u16, right: u16) -> Transition { Transition { theta, mu: [left, right] } }
    const fn w(template: u16, own: u16) -> Row { Row { template, own } }
    const fn e(left: u16, right: u16, first: u8, count: u8) -> Step { Step { goals: [left, right], first, count } }
    const fn h(production: u16, prefix: u16) -> Shortcut { Shortcut { production, prefix } }
    const fn s(class: u16, choice: u16) -> State { State { class, choice } }
    const fn p(rule: u16, repeats: u16, cost: u32, leaves: Run) -> Production {
        Production { rule: Rule::new(rule), repeats, cost, leaves }
    }
    const fn b(positions: Run, constants: Run) -> Binding { Binding { positions, constants } }
    const fn n(text: &'static str) -> Name { Name::Borrowed(text) }
    const fn d(to: u16, cost: u32, number: Option<u32>, template: Option<Run>, action: Option<Run>, source: Run, text: Run) -> RuleEntry {
        RuleEntry { nonterminal: Nonterminal::new(to), cost, number, template, action, source, text }
    }
    const fn l(path: u32, goal: u16) -> Leaf { Leaf { path: Path(path), goal: Nonterminal::new(goal) } }";

pub fn write_ids(out: &mut String, model: &Model) {
    let mut module = |module: &str, ty: &str, names: Vec<&str>, value: fn(usize) -> String| {
        put!(out, "\n/// The grammar's {module}s.\n{QUIET}\npub mod {module} {{");
        put!(out, "    use ::bursar_runtime::{ty};");
        for (position, name) in names::distinct(names.into_iter(), names::upper).iter().enumerate()
        {
            put!(out, "    pub const {name}: {ty} = {ty}::{};", value(position));
        }
        put!(out, "}}");
    };
    let id = |position| format!("new({position})");
    module("operator", "Operator", model.operators.names().collect(), id);
    module("nonterminal", "Nonterminal", model.nonterminals.names().collect(), id);
    module("predicate", "Predicate", model.predicates.names().collect(), id);
    module("feature", "Features", model.features.names().collect(), |bit| {
        format!("from_bits(1 << {bit})")
    });
}

pub fn write_tables(out: &mut String, model: &Model, productions: &[Production], layout: &Layout) {
    put!(
        out,
        "\n/// The tree-matching tables.\n{QUIET}\npub static TABLES: ::bursar_runtime::Tables = {{"
    );
    put!(out, "{CONSTRUCTORS}");
    array(out, "OPERATORS", "OperatorEntry", &layout.operators, |o| {
        format!("o({}, {}, {}, {})", o.first, o.arity, o.goal.index(), o.conditions)
    });
    array(out, "CONDITIONS", "Conditions", &layout.conditions, |c| {
        format!("i({}, {}, {})", run(c.bounds), run(c.near), run(c.tests))
    });
    array(out, "NEAR", "u16", &layout.near, u16::to_string);
    array(out, "ROWS", "Row", &layout.rows, |row| format!("w({}, {})", row.template, row.own));
    array(out, "STEPS", "Step", &layout.shortcuts.steps, |s| {
        format!("e({}, {}, {}, {})", s.goals[0], s.goals[1], s.first, s.count)
    });
    array(out, "SHORTCUTS", "Shortcut", &layout.shortcuts.choices, |s| {
        format!("h({}, {})", s.production, s.prefix)
    });
    array(out, "PREFIXES", "Prefix", &layout.shortcuts.prefixes, |p| format!("{p:?}"));
    array(out, "BOUNDS", "i64", &layout.bounds, i64::to_string);
    array(out, "TESTS", "Test", &layout.tests, |test| match test {
        Test::Feature(bit) => format!("Test::Feature({bit})"),
        Test::Predicate(predicate) => {
            format!("Test::Predicate(Predicate::new({}))", predicate.index())
        }
        Test::Same(a, b) => format!("Test::Same(Path({}), Path({}))", a.0, b.0),
        Test::Redex(state) => format!("Test::Redex({state})"),
    });
    array(out, "TRANSITIONS", "Transition", &layout.transitions, |t| {
        format!("t({}, {}, {})", t.theta, t.mu[0], t.mu[1])
    });
    let width = match &layout.mu {
        Mu::U8(mu) => array(out, "MU", "u8", mu, u8::to_string),
        Mu::U16(mu) => array(out, "MU", "u16", mu, u16::to_string),
        Mu::U32(mu) => array(out, "MU", "u32", mu, u32::to_string),
    };
    array(out, "THETA", "State", &layout.theta, |state| {
        format!("s({}, {})", state.class, state.choice)
    });
    array(out, "CHOICES", "u16", &layout.choices, u16::to_string);
    array(out, "LEAVES", "Leaf", &layout.leaves, |leaf| {
        format!("l({}, {})", leaf.path.0, leaf.goal.index())
    });
    array(out, "BINDINGS", "Binding", &layout.bindings, |binding| {
        format!("b({}, {})", run(binding.positions), run(binding.constants))
    });
    array(out, "POSITIONS", "u16", &layout.positions, u16::to_string);
    array(out, "CONSTANTS", "Path", &layout.constants, |path| format!("Path({})", path.0));
    array(out, "FLAGS", "bool", &layout.flags, bool::to_string);
    let optional =
        |text: Option<Run>| text.map_or("None".to_owned(), |t| format!("Some({})", run(t)));
    array(out, "RULES", "RuleEntry", &layout.rules, |rule| {
        let (to, template, action) =
            (rule.nonterminal.index(), optional(rule.template), optional(rule.action));
        let (cost, number, source, text) =
            (rule.cost, rule.number, run(rule.source), run(rule.text));
        format!("d({to}, {cost}, {number:?}, {template}, {action}, {source}, {text})")
    });
    put!(out, "    static PRODUCTIONS: [Production; {}] = [", productions.len());
    for (entry, production) in layout.productions.iter().zip(productions) {
        let (rule, leaves, cited) =
            (entry.rule.index(), run(entry.leaves), cite(model, production));
        put!(out, "        p({rule}, {}, {}, {leaves}), // {cited}", entry.repeats, entry.cost);
    }
    put!(out, "    ];");
    for (name, names) in [
        ("OPERATOR_NAMES", &layout.operator_names),
        ("NONTERMINAL_NAMES", &layout.nonterminal_names),
        ("PREDICATE_NAMES", &layout.predicate_names),
        ("FEATURE_NAMES", &layout.feature_names),
    ] {
        array(out, name, "Name", names, |name| format!("n({name:?})"));
    }
    let method = method::write(out, &layout.method);
    put!(out, "    ::bursar_runtime::Tables::from_layout(Layout {{");
    put!(out, "        mu: Mu::{}(Table::Borrowed(&MU)),", width.to_uppercase());
    let fields = "operators conditions bounds near tests transitions theta rows choices leaves productions \
        bindings positions constants flags rules \
        operator_names nonterminal_names predicate_names feature_names";
    for field in fields.split_whitespace() {
        put!(out, "        {field}: Table::Borrowed(&{}),", field.to_uppercase());
    }
    put!(out, "        pitch: {},\n        words: n({:?}),", layout.pitch, layout.words);
    put!(
        out,
        "        shortcuts: Shortcuts {{ steps: Table::Borrowed(&STEPS), choices: Table::Borrowed(&SHORTCUTS), prefixes: Table::Borrowed(&PREFIXES) }},"
    );
    put!(out, "        method: {method},");
    put!(out, "        rewrites: {},", rewrites::expression(&layout.rewrites));
    put!(out, "    }})\n}};");
}

pub fn run(run: Run) -> String {
    format!("r({}, {})", run.start, run.len)
}

/// `file.ron:12: reg <- add(reg, reg)`
pub fn cite(model: &Model, production: &Production) -> String {
    cite_rule(model, production.rule)
}

pub fn cite_rule(model: &Model, rule: RuleId) -> String {
    let place = model.sources.cite(model.rule(rule).span);
    names::comment(&format!("{place}: {}", model.show_rule(rule)))
}

/// Writes a static array, and gives back its element type.
pub fn array<'a, T>(
    out: &mut String,
    name: &str,
    ty: &'a str,
    entries: &[T],
    show: impl Fn(&T) -> String,
) -> &'a str {
    out.push_str(&format!("    static {name}: [{ty}; {}] = [", entries.len()));
    let mut column = usize::MAX;
    for entry in entries.iter().map(show) {
        if column.saturating_add(entry.len()) > 90 {
            out.push_str("\n       ");
            column = 0;
        }
        column += entry.len() + 2;
        out.extend([" ", &entry, ","]);
    }
    put!(out, "\n    ];");
    ty
}
