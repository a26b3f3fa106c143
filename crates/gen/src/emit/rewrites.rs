//! The nested parts of the tables (rewrites, guards and graphs), each as one constant expression.

use bursar_runtime::graphs::{Cheap, CheapOperand, Fusion, Graphs, Signature, Use, ValueType};
use bursar_runtime::layout::Guard;
use bursar_runtime::rewrites::{
    Check, Decision, Entry, Expression, Form, Made, Part, Rewrites, Shape, Traits,
};
use bursar_runtime::{Operator, Predicate};
use std::fmt::Debug;

/// Its names are those of a block of its own, so they meet no others.
pub fn expression(rewrites: &Rewrites) -> String {
    let Rewrites { depth, operators, owners, states, entries } = rewrites;
    let operators = table(operators, "\n", |&Traits { start, has_effect, get, set }| {
        let [get, set] = [get, set].map(|one| optional(one.map(operator)));
        format!("Traits {{ start: {start}, has_effect: {has_effect}, get: {get}, set: {set} }}")
    });
    let owners = table(owners, "", |&owner| operator(owner));
    let shapes = Vec::from_iter(rewrites.shapes());
    let (states, entries) =
        (table(states, "\n", state), table(entries, "\n", |one| entry(one, &shapes)));
    let shapes: String =
        shapes.iter().enumerate().map(|(number, one)| shape(number, one)).collect();
    format!(
        "{{
        use ::bursar_runtime::rewrites::{{*, Check::*, Event::*}};
        use ::bursar_runtime::Operator;
{shapes}        Rewrites {{
        depth: {depth},
        operators: {operators},
        owners: {owners},
        states: {states},
        entries: {entries},
        }}
    }}"
    )
}

pub fn guards(guards: &[Guard]) -> String {
    let guards = table(guards, "\n", |Guard { paths, expressions }| {
        format!("Guard {{ paths: {}, expressions: {} }}", plain(paths), arithmetic(expressions))
    });
    format!("{{ use ::bursar_runtime::rewrites::{{Borrowed, Expression, Function}}; {guards} }}")
}

pub fn graphs(graphs: &Graphs) -> String {
    let Graphs { operators, types, role_names, uses, cheap, fusions } = graphs;
    let operators = table(operators, "\n", |Signature { effect, result, only_with }| {
        let result = optional(result.map(|ty| format!("Type::new({})", ty.index())));
        format!(
            "Signature {{ effect: Effect::{effect:?}, result: {result}, only_with: {only_with} }}"
        )
    });
    let types = table(types, "\n", |ValueType { name, goal, leaves }| {
        let (goal, leaves) = (goal.index(), table(leaves, "", |&leaf| operator(leaf)));
        format!(
            "ValueType {{ name: Borrowed({name:?}), goal: Nonterminal::new({goal}), leaves: {leaves} }}"
        )
    });
    let role_names = table(role_names, "", |name| format!("Borrowed({name:?})"));
    let uses = table(uses, "\n", |&Use { operator: user, position, role, within }| {
        let user = operator(user);
        format!(
            "Use {{ operator: {user}, position: {position}, role: {role}, within: {within:?} }}"
        )
    });
    let fusions = table(fusions, "\n", |&Fusion { parts: [first, second], whole }| {
        let [first, second, whole] = [first, second, whole].map(operator);
        format!("Fusion {{ parts: [{first}, {second}], whole: {whole} }}")
    });
    let cheap = table(cheap, "\n", self::cheap);
    format!(
        "{{
        use ::bursar_runtime::graphs::{{Cheap, CheapOperand, Effect, Fusion, Graphs, Signature, Use, ValueType}};
        use ::bursar_runtime::rewrites::{{Borrowed, Interval}};
        use ::bursar_runtime::{{Operator, Type}};
        Graphs {{
        operators: {operators},
        types: {types},
        role_names: {role_names},
        uses: {uses},
        cheap: {cheap},
        fusions: {fusions},
        }}
    }}"
    )
}

fn cheap(cheap: &Cheap) -> String {
    let Cheap { role, nearby, .. } = cheap;
    let operands = table(&cheap.operands, "", |CheapOperand { position, operators, values }| {
        let (operators, values) = (table(operators, "", |&leaf| operator(leaf)), plain(values));
        format!("CheapOperand {{ position: {position}, operators: {operators}, values: {values} }}")
    });
    let (operator, values) = (operator(cheap.operator), plain(&cheap.values));
    format!(
        "Cheap {{ operator: {operator}, values: {values}, operands: {operands}, \
        role: {role:?}, nearby: {nearby} }}"
    )
}

fn arithmetic(expressions: &[Expression]) -> String {
    table(expressions, "", |expression| match expression {
        Expression::Apply(f, a, b, c) => {
            format!("Expression::Apply(Function::{f:?}, {a}, {b}, {c})")
        }
        leaf => format!("Expression::{leaf:?}"),
    })
}

/// A variant that is named through the alias `Table` would not keep its array alive in a constant.
pub fn table<T>(all: &[T], before: &str, show: impl Fn(&T) -> String) -> String {
    let indent = if before.is_empty() { "" } else { "            " };
    let shown: Vec<_> = all.iter().map(|one| format!("{before}{indent}{}", show(one))).collect();
    format!("Borrowed(&[{}])", shown.join(if before.is_empty() { ", " } else { "," }))
}

/// For the types whose `Debug` is Rust.
pub fn plain<T: Debug>(all: &[T]) -> String {
    table(all, "", |one| format!("{one:?}"))
}

pub fn optional(value: Option<String>) -> String {
    value.map_or("None".to_owned(), |value| format!("Some({value})"))
}

fn operator(operator: Operator) -> String {
    format!("Operator::new({})", operator.index())
}

pub fn predicate(predicate: &Predicate) -> String {
    format!("Predicate::new({})", predicate.index())
}

fn state(state: &Decision) -> String {
    let Decision::Read(path, edges, otherwise) = state else {
        return format!("Decision::{state:?}");
    };
    let edges = table(edges, "", |edge| {
        let (first, last) = (operator(edge.first), operator(edge.last));
        format!("Edge {{ first: {first}, last: {last}, to: {} }}", edge.to)
    });
    format!("Decision::Read({path:?}, {edges}, {otherwise})")
}

fn entry(entry: &Entry, shapes: &[&Shape]) -> String {
    let Entry { needs, unless, checks, expressions, parts, after, forms, source, text } = entry;
    let checks = table(checks, "", |check| match check {
        Check::Within(place, set) => format!("Within({place}, {})", plain(set)),
        Check::Holds(place, held) => format!("Holds({place}, {})", predicate(held)),
        Check::Lacks(place, held) => format!("Lacks({place}, {})", predicate(held)),
        Check::Same(..) | Check::When(_) => format!("{check:?}"),
    });
    let expressions = arithmetic(expressions);
    let parts = table(parts, "", |part| match part {
        Part::Node(node) => format!("Part::Node({})", made(node, shapes)),
        other => format!("Part::{other:?}"),
    });
    let forms = table(forms, "", |Form { paths, before }| {
        format!(
            "Form {{ paths: {}, before: {} }}",
            plain(paths),
            optional(before.as_deref().map(plain))
        )
    });
    let (unless, after) = (plain(unless), plain(after));
    format!(
        "Entry {{ source: n({source:?}), text: n({text:?}), needs: {needs}, unless: {unless}, \
        checks: {checks}, expressions: {expressions}, parts: {parts}, after: {after}, forms: {forms} }}"
    )
}

/// `shapes` is sorted.
fn made(made: &Made, shapes: &[&Shape]) -> String {
    let (Made { constant, origin, .. }, operator) = (made, operator(made.operator));
    let shape = shapes.partition_point(|&shape| *shape < *made.shape);
    format!(
        "Made {{ operator: {operator}, constant: {constant:?}, shape: Shared::Static(&SHAPE_{shape}), origin: {origin} }}"
    )
}

fn shape(number: usize, Shape { allowed, predicates, operands }: &Shape) -> String {
    let (allowed, predicates, operands) =
        (plain(allowed), table(predicates, "", predicate), plain(operands));
    format!(
        "        static SHAPE_{number}: Shape = Shape {{ allowed: {allowed}, predicates: {predicates}, operands: {operands} }};\n"
    )
}
