//! The tables as a static, and constants for the grammar's names.

use super::arrays::{array, data, list, number, numbers, pair, records, words};
use super::{QUIET, engines, names, on_demand, rewrites, sets};
use crate::normalise::production::Production;
use bursar_grammar::model::{Model, RuleId};
use bursar_runtime::layout::{Decomposition, Layout, Maybe, Mu, Run};
use std::fmt::Write;

const CONSTRUCTORS: &str = "    use ::bursar_runtime::layout::*;
    use ::bursar_runtime::{Nonterminal, Predicate, Rule};
    use ::core::option::Option::{self, None, Some};
    const fn r(start: u32, len: u32) -> Run { Run { start, len } }
    const fn n(text: &'static str) -> Name { Name::Borrowed(text) }
    const fn l(path: u32, goal: u16) -> Leaf { Leaf { path: Path(path), goal: Nonterminal::new(goal) } }";

pub fn write_ids(out: &mut String, model: &Model) {
    let mut module = |module: &str, ty: &str, names: Vec<&str>, constructor: &str| {
        let what = if module == "ty" { "type" } else { module };
        put!(out, "\n/// The grammar's {what}s.\n{QUIET}\npub mod {module} {{");
        put!(out, "    use ::bursar_runtime::{ty};");
        let middle = format!(": {ty} = {ty}::{constructor}");
        for (name, position) in names::distinct(names.into_iter(), names::upper).iter().zip(0..) {
            out.extend(["    pub const ", name, &middle]);
            number(out, position);
            out.push_str(");\n");
        }
        put!(out, "}}");
    };
    module("operator", "Operator", model.operators.names().collect(), "new(");
    module("nonterminal", "Nonterminal", model.nonterminals.names().collect(), "new(");
    module("predicate", "Predicate", model.predicates.names().collect(), "new(");
    module("feature", "Features", model.features.names().collect(), "from_bits(1 << ");
    if !model.values.is_empty() {
        module("ty", "Type", model.types.names().collect(), "new(");
    }
    sets::write(out, model);
}

pub fn write_tables(out: &mut String, layout: &Layout) {
    put!(
        out,
        "\n/// The tree-matching tables.\n{QUIET}\npub static TABLES: ::bursar_runtime::Tables = {{"
    );
    put!(out, "{CONSTRUCTORS}");
    write_labelling(out, layout);
    write_reducing(out, layout);
    write_declarations(out, layout);
    let method = engines::write(out, &layout.method);
    // rustc checks an item again when any part of it changes, and a new cost changes none of these.
    for (name, ty, value) in [
        ("GUARDS", "layout::Table<Guard>", rewrites::guards(&layout.guards)),
        ("GRAPHS", "graphs::Graphs", rewrites::graphs(&layout.graphs)),
        ("ON_DEMAND", "on_demand::OnDemand", on_demand::expression(&layout.on_demand)),
        ("REWRITES", "rewrites::Rewrites", rewrites::expression(&layout.rewrites)),
    ] {
        put!(out, "    const {name}: ::bursar_runtime::{ty} = {value};");
    }
    put!(out, "    ::bursar_runtime::Tables::from_layout(Layout {{");
    put!(
        out,
        "        mu: Mu::{}(Table::Borrowed(&MU)),",
        match layout.mu {
            Mu::U8(_) => "U8",
            Mu::U16(_) => "U16",
            Mu::U32(_) => "U32",
        }
    );
    let fields = "operators conditions bounds near tests transitions theta rows choices leaves productions \
        bindings positions constants flags rules \
        operator_names nonterminal_names predicate_names feature_names";
    for field in fields.split_whitespace() {
        put!(out, "        {field}: Table::Borrowed(&{}),", field.to_uppercase());
    }
    put!(out, "        pitch: {},\n        words: n({:?}),", layout.pitch, layout.words);
    let Decomposition { steps, classes, .. } = layout.decomposition;
    put!(out, "        decomposition: Decomposition {{\n            steps: {steps:?},");
    put!(
        out,
        "            classes: {classes}, columns: Table::Borrowed(&COLUMNS), cells: Table::Borrowed(&CELLS),"
    );
    put!(out, "        }},\n        method: {method},");
    put!(out, "        guards: GUARDS, graphs: GRAPHS, on_demand: ON_DEMAND, rewrites: REWRITES,");
    put!(out, "    }})\n}};");
}

fn write_labelling(out: &mut String, layout: &Layout) {
    records(out, "OPERATORS", "OperatorEntry", &layout.operators, |o| {
        [o.first, pair(o.arity, o.goal.index()), o.conditions]
    });
    records(out, "CONDITIONS", "Conditions", &layout.conditions, |c| {
        [c.bounds.start, c.bounds.len, c.near.start, c.near.len, c.tests.start, c.tests.len]
    });
    array(out, "BOUNDS", "i64", &layout.bounds, i64::to_string);
    numbers(out, "NEAR", &layout.near);
    array(out, "TESTS", "Test", &layout.tests, on_demand::test);
    records(out, "TRANSITIONS", "Transition", &layout.transitions, |t| {
        [t.theta, pair(t.mu[0], t.mu[1])]
    });
    match &layout.mu {
        Mu::U8(mu) => data(out, "MU", "u8", mu.len(), mu.iter().copied()),
        Mu::U16(mu) => numbers(out, "MU", mu),
        Mu::U32(mu) => words(out, "MU", mu),
    }
    numbers(out, "COLUMNS", &layout.decomposition.columns);
    numbers(out, "CELLS", &layout.decomposition.cells);
    records(out, "THETA", "State", &layout.theta, |state| [pair(state.class, state.choice)]);
}

fn write_reducing(out: &mut String, layout: &Layout) {
    records(out, "ROWS", "Row", &layout.rows, |row| [pair(row.template, row.own)]);
    numbers(out, "CHOICES", &layout.choices);
    records(out, "PRODUCTIONS", "Production", &layout.productions, |p| {
        [pair(p.rule.index(), p.repeats), p.cost, p.leaves.start, p.leaves.len]
    });
    array(out, "LEAVES", "Leaf", &layout.leaves, |l| {
        format!("l({}, {})", l.path.0, l.goal.index())
    });
}

fn write_declarations(out: &mut String, layout: &Layout) {
    records(out, "BINDINGS", "Binding", &layout.bindings, |b| {
        [b.positions.start, b.positions.len, b.constants.start, b.constants.len]
    });
    numbers(out, "POSITIONS", &layout.positions);
    records(out, "CONSTANTS", "Path", &layout.constants, |path| [path.0]);
    array(out, "FLAGS", "bool", &layout.flags, bool::to_string);
    let run = |Run { start, len }| [start, len];
    let maybe = |Maybe { count, value: Run { start, len } }| [count, start, len];
    let rules = layout.rules.iter().flat_map(|rule| {
        let head = [pair(rule.nonterminal.index(), rule.spare), rule.cost];
        let head = head.into_iter().chain([rule.number.count, rule.number.value]);
        head.chain([rule.template, rule.action].into_iter().flat_map(maybe))
            .chain([rule.source, rule.text].into_iter().flat_map(run))
    });
    data(out, "RULES", "RuleEntry", layout.rules.len(), rules.flat_map(u32::to_le_bytes));
    for (name, names) in [
        ("OPERATOR_NAMES", &layout.operator_names),
        ("NONTERMINAL_NAMES", &layout.nonterminal_names),
        ("PREDICATE_NAMES", &layout.predicate_names),
        ("FEATURE_NAMES", &layout.feature_names),
    ] {
        list(out, name, "Name", names, |out, name| {
            // A `String` takes anything.
            let _ = write!(out, "n({name:?})");
        });
    }
}

/// `file.ron:12: reg <- add(reg, reg)`
pub fn cite(model: &Model, production: &Production) -> String {
    cite_rule(model, production.rule)
}

pub fn cite_rule(model: &Model, rule: RuleId) -> String {
    let place = model.sources.cite(model.rule(rule).span);
    names::comment(&format!("{place}: {}", model.show_rule(rule))).into()
}
