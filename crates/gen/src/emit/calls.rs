//! The code that calls a client's actions: the arms of the generated reducer, the closure that the
//! interpreted one runs, and the functions by which a client starts either.

use super::QUIET;
use super::actions::{Actions, RESULT, integer};
use super::chains::Chains;
use super::costs::CostCode;
use super::names::{self, list, variable};
use super::reducer::{Arm, Reducer, Signature, node_at, reduce};
use crate::normalise::production::{Production, Shape};
use bursar_grammar::model::{Expr, Id, Kind, Model, NonterminalId, Rule};
use bursar_grammar::{Diagnostic, Diagnostics};
use bursar_runtime::layout::{Layout, MOST_EXPANDED, Path};
use bursar_runtime::method::Method;
use indexmap::IndexMap;

const FOREIGN: &str = "::core::unreachable!(\"a value is of its nonterminal's type\")";
/// What has the associated types of the actions: in the generated reducer, and elsewhere.
const ON_TREES: &str = "<A as Actions<<T as Labelled>::Node>>";
const ON_NODES: &str = "<A as Actions<N>>";
/// The deepest tree that the generated reducer takes, and the most calls that may then be open.
const DEPTH: usize = 48;
const CALLS: usize = 400;

/// Where a production's code runs.
#[derive(Clone, Copy, PartialEq)]
enum Host {
    Generated,
    Interpreted,
}

pub fn write(
    out: &mut String,
    actions: &Actions<'_>,
    productions: &[Production],
    layout: &Layout,
) -> Result<(), Diagnostics> {
    let model = actions.model;
    let bodies = |host| productions.iter().map(move |one| (one, body(actions, one, host)));
    let (mut arms, mut missing) = (Vec::new(), IndexMap::new());
    for (production, body) in bodies(Host::Generated) {
        let (rule, variant) = (model.rule(production.rule), production.rule.index());
        match body {
            Some(body) => {
                arms.push(Arm {
                    body,
                    variant,
                    is_transparent: is_transparent(actions, production),
                });
            }
            None => drop(missing.entry(rule.span).or_insert_with(|| no_action(model, rule))),
        }
    }
    let errors: Vec<_> = missing.into_values().chain(unheld_values(model)).collect();
    if !errors.is_empty() {
        return Err(Diagnostics::new(&model.sources, &errors));
    }

    let result = |id| {
        let value = actions.ty(&model.nonterminals[id].holds, ON_TREES);
        format!("{RESULT}<{value}, Failure<{ON_TREES}::Error, <T as Trees>::Id>>")
    };
    let signature = Signature {
        generics: "<T: Labelled, A: Actions<<T as Labelled>::Node> + ?Sized>",
        arguments: "::<T, A>",
        parameters: ["T", "&mut A", "<T as Trees>::Id"],
        fuses_chains: true,
        results: model.nonterminals.ids().map(result).collect(),
    };
    let chains = Chains::new(layout, MOST_EXPANDED);
    let costs = chains.as_ref().and_then(|chains| CostCode::new(layout, chains));
    let step = match layout.method {
        Method::Tables => Some("Ahead"),
        Method::Lazy(..) => Some("Cached"),
        Method::Split(..) | Method::Naive(_) => costs.as_ref().map(|_| "Coded"),
    };
    let reducer =
        Reducer::new((model, productions, layout), signature, &arms, step.and(chains.as_ref()));
    put!(out, "\n{QUIET}\nmod bursar_reducer {{\nuse super::{{Actions, Held, Value}};");
    put!(out, "use ::bursar_runtime::generated::{{Failure, Static}};");
    put!(out, "\npub(super) struct Tables;\n\nimpl Static for Tables {{\n    #[inline(always)]");
    put!(out, "    fn tables() -> &'static ::bursar_runtime::Tables {{ &super::TABLES }}\n}}");
    reducer.write(out, |goal| reducer.commonest_leaves(goal));
    if let Some(costs) = costs {
        reducer.write_row_entries(out);
        costs.write(out);
    } else if let Method::Lazy(..) = layout.method {
        reducer.write_fusing(out);
    }
    write_closure(out, actions, bodies(Host::Interpreted).filter_map(|(_, body)| body));
    put!(out, "}}");
    write_select(out, actions, &reducer, step);
    if !model.values.is_empty() {
        write_rules(out, actions, &reducer);
    }
    reducer.write_data(out);
    Ok(())
}

fn is_transparent(actions: &Actions<'_>, production: &Production) -> bool {
    let (rule, nonterminals) = (actions.model.rule(production.rule), &actions.model.nonterminals);
    let is_alike = |from| nonterminals[from].holds == nonterminals[rule.to].holds;
    matches!(production.shape, Shape::Leaf(from) if is_alike(from))
        && matches!((rule.action, &rule.yields), (None, None | Some(Expr::Name(..))))
        && !actions.is_bare()
}

/// The code that gives a production's value; `None` if nothing says what that is.
fn body(actions: &Actions<'_>, production: &Production, host: Host) -> Option<String> {
    let (model, mut text) = (actions.model, String::new());
    let (rule, is_generated) = (model.rule(production.rule), host == Host::Generated);
    let holds = &model.nonterminals[rule.to].holds;
    let is_given = |name: &String| {
        rule.arguments.contains(name) || matches!(&rule.yields, Some(Expr::Name(n, _)) if n == name)
    };
    let mut operands: Vec<_> = production.operands.iter().collect();
    if is_transparent(actions, production) {
        let only = reduce(operands[0].nonterminal, operands[0].path);
        return Some(format!("    {}\n", if is_generated { &only } else { "operand()" }));
    }
    if !is_generated {
        operands.sort_by_key(|operand| operand.position);
    }
    // Names of their own would keep rules that do the same from sharing an arm.
    let local = |name: &String| match rule.arguments.iter().position(|other| other == name) {
        Some(position) => format!("a{position}"),
        None => variable(name),
    };
    for operand in operands {
        let name = operand.name.as_ref().filter(|name| is_given(name)).map(local);
        let (name, kind) =
            (name.as_deref().unwrap_or("_"), &model.nonterminals[operand.nonterminal].holds);
        match host {
            Host::Generated => {
                put!(text, "    let {name} = {}?;", reduce(operand.nonterminal, operand.path))
            }
            Host::Interpreted => {
                put!(
                    text,
                    "    let {} = operand() else {{ {FOREIGN} }};",
                    actions.variant(kind, name)
                );
            }
        }
    }
    let matched = |path: Path| match host {
        Host::Generated => format!("trees.matched({}, rule)", node_at(path)),
        Host::Interpreted => format!("tile.matched({}, origins)", path.0),
    };
    if is_generated {
        put!(text, "    let rule = ::bursar_runtime::Rule::new(variant as u16);");
    }
    for (name, path) in production.constants.iter().filter(|(name, _)| is_given(name)) {
        match host {
            Host::Generated => {
                put!(text, "    let {} = trees.constant({});", local(name), node_at(*path))
            }
            Host::Interpreted => {
                put!(text, "    let {} = {}.constant();", local(name), matched(*path))
            }
        }
    }
    for (name, path) in &production.nodes {
        put!(text, "    let {} = {};", local(name), matched(*path));
    }
    let (owner, node, check) = match host {
        Host::Generated => {
            (ON_TREES, "trees.node(node)", ".map_err(|error| Failure { node, rule, error })?")
        }
        Host::Interpreted => (ON_NODES, "tile.node()", "?"),
    };
    let result = match (rule.action, rule.yields.as_ref()) {
        _ if actions.is_bare() => {
            format!("{owner}::tile(actions, {}){check}", matched(Path::HERE))
        }
        (Some(action), _) => {
            let arguments =
                list([node.to_owned()].into_iter().chain(rule.arguments.iter().map(local)));
            format!("{owner}::{}(actions, {arguments}){check}", actions.method(action))
        }
        _ if *holds == Kind::Nothing => "()".to_owned(),
        // The reader has checked that every constant which the pattern allows fits.
        (None, Some(Expr::Name(name, Kind::Constant(_)))) => {
            format!("{} as {}", variable(name), integer(holds)?)
        }
        (None, Some(expr @ (Expr::Name(..) | Expr::Integer(_)))) => names::expr(expr),
        (None, _) => return None,
    };
    match host {
        Host::Generated => put!(text, "    {RESULT}::Ok({result})"),
        Host::Interpreted => put!(text, "    {}", actions.variant(holds, &result)),
    }
    Some(text)
}

fn no_action(model: &Model, rule: &Rule) -> Diagnostic {
    let nonterminals = &model.nonterminals;
    let message =
        format!("no action gives the value of `{}` in this rule", nonterminals.name(rule.to));
    let error =
        Diagnostic::error(rule.span, message).also(nonterminals.span(rule.to), "it holds a value");
    match rule.yields {
        Some(_) => error
            .note("without instructions, `yields` is a name from the pattern or a number")
            .help("replace it with `action: \"NAME\"`".to_owned()),
        None => {
            error.help("add `action: \"NAME\"`, or pass an operand on with `yields`".to_owned())
        }
    }
}

/// The goals of the values that a register can hold, each once.
fn register_goals(model: &Model) -> Vec<NonterminalId> {
    let mut goals: Vec<_> = model.values.iter().map(|&leaf| model.goal(leaf)).collect();
    goals.sort_unstable();
    goals.dedup();
    goals
}

/// Such a goal must say which register. A grammar with no actions at all is for run time.
fn unheld_values(model: &Model) -> Vec<Diagnostic> {
    let nonterminals = &model.nonterminals;
    let is_unheld =
        |&goal: &_| nonterminals[goal].holds == Kind::Nothing && !model.actions.is_empty();
    let error = |goal| {
        let message =
            format!("`{}` is the goal of a value, but holds nothing", nonterminals.name(goal));
        let help = "give it `holds: \"Reg\"`, a type that converts into `graph::Register`";
        Diagnostic::error(nonterminals.span(goal), message).help(help.to_owned())
    };
    register_goals(model).into_iter().filter(is_unheld).map(error).collect()
}

fn write_closure(out: &mut String, actions: &Actions<'_>, bodies: impl Iterator<Item = String>) {
    let mut arms = IndexMap::<_, Vec<_>>::new();
    bodies.enumerate().for_each(|(at, body)| arms.entry(body).or_default().push(at.to_string()));
    let value = actions.value_type(ON_NODES);
    put!(
        out,
        "
/// Covers a tree with the interpreted reducer.
#[cold]
pub(super) fn interpret<N: ::bursar_runtime::Node, A: Actions<N> + ?Sized>(
    tiler: &mut ::bursar_runtime::Tiler<'_, N, {value}>,
    actions: &mut A,
    root: N,
    goal: u16,
) -> {RESULT}<{value}, ::bursar_runtime::SelectError<N, {ON_NODES}::Error>> {{
tiler.select_with_origins(root, Nonterminal::new(goal), |tile, mut operands, origins| {{
let mut operand = || operands.next().expect(\"the pattern has it\").0;
{RESULT}::Ok(Value(match tile.production() {{"
    );
    arms.iter().for_each(|(body, numbers)| put!(out, "{} => {{\n{body}}}", numbers.join(" | ")));
    put!(out, "_ => ::core::unreachable!(\"the rule is of this grammar\"),\n}}))\n}})\n}}");
}

/// `step` names the runtime's labelling step. With none, every tree is interpreted.
fn write_select(
    out: &mut String,
    actions: &Actions<'_>,
    reducer: &Reducer<'_>,
    step: Option<&str>,
) {
    let nonterminals = &actions.model.nonterminals;
    let depth = DEPTH.min(CALLS / reducer.arms_a_node());
    put!(
        out,
        "\n/// For each nonterminal, a function that covers a tree as it and runs the actions."
    );
    put!(out, "/// It panics if the tiler was not made from [`TABLES`].");
    put!(
        out,
        "{QUIET}\npub mod select {{\n    use super::{{Actions, Held, Value, bursar_reducer}};"
    );
    for (id, name) in nonterminals.ids().zip(names::distinct(nonterminals.names(), names::lower)) {
        let (holds, goal) = (&nonterminals[id].holds, id.index());
        let (result, pattern) = (actions.ty(holds, ON_NODES), actions.variant(holds, "value"));
        let fast = step.map_or("tiler.assert_tables(&super::TABLES);".to_owned(), |step| {
            format!(
                "type Step = ::bursar_runtime::step::{step}<bursar_reducer::Tables>;
        if let ::core::option::Option::Some((trees, node)) = tiler.label::<Step>(root, {depth}) {{
            if bursar_reducer::entry(trees, node, {goal}) != 0 {{
                let value = bursar_reducer::goal_{goal}(trees, actions, node);
                return value.map_err(|failure| trees.error(failure));
            }}
        }}"
            )
        });
        put!(
            out,
            "
    /// Selects the tree at `root` as `{}`.
    #[inline]
    pub fn {name}<N: ::bursar_runtime::Node, A: Actions<N> + ?Sized>(
        tiler: &mut ::bursar_runtime::Tiler<'_, N, {}>,
        actions: &mut A,
        root: N,
    ) -> {RESULT}<{result}, ::bursar_runtime::SelectError<N, {ON_NODES}::Error>> {{
        {fast}
        let {pattern} = bursar_reducer::interpret(tiler, actions, root, {goal})?.0 else {{ {FOREIGN} }};
        {RESULT}::Ok(value)
    }}",
            nonterminals.name(id),
            actions.value_type(ON_NODES),
        );
    }
    put!(out, "}}");
}

/// Writes `Rules`, which takes the generated reducer to a `GraphTiler`.
fn write_rules(out: &mut String, actions: &Actions<'_>, reducer: &Reducer<'_>) {
    const GRAPH: &str = "::bursar_runtime::graph";
    let (model, goals) = (actions.model, register_goals(actions.model));
    let holds = |goal: NonterminalId| &model.nonterminals[goal].holds;
    if goals.iter().any(|&goal| *holds(goal) == Kind::Nothing) {
        return;
    }
    let (mut parameters, mut types, mut bounds) = (String::new(), String::new(), String::new());
    for (at, (kind, name)) in actions.types.iter().enumerate() {
        parameters += &format!(", T{at}");
        types += &format!(", {name} = T{at}");
        if goals.iter().any(|&goal| holds(goal) == *kind) {
            put!(bounds, "    T{at}: ::core::convert::Into<{GRAPH}::Register>,");
        }
    }
    let call = |goal: NonterminalId, then: &str| {
        let (index, ty) = (goal.index(), reducer.type_of(goal));
        format!("{index} => bursar_reducer::call_{ty}(trees, actions, node, entry).map({then}),")
    };
    let defines = goals.iter().map(|&goal| match integer(holds(goal)) {
        Some(_) => call(goal, &format!("|number| {GRAPH}::Register::new(number as u32)")),
        None => call(goal, "::core::convert::Into::into"),
    });
    let methods = [
        (
            "define",
            format!("{GRAPH}::Register"),
            defines.collect::<Vec<_>>().join("\n            "),
        ),
        ("perform", "()".to_owned(), call(model.start, "|_| ()")),
    ];
    put!(
        out,
        "
/// The tables and the reducer, for a `GraphTiler`. The node that an action gets is an `Origin`.
{QUIET}
#[derive(Clone, Copy, Debug, Default)]
pub struct Rules;

{QUIET}
impl<A, E{parameters}> {GRAPH}::Rules<A> for Rules
where
    A: ?Sized + for<'a> Actions<{GRAPH}::Origin<'a>, Error = E{types}>,
{bounds}{{
    type Error = E;

    #[inline(always)]
    fn tables(&self) -> &::bursar_runtime::Tables {{
        &TABLES
    }}"
    );
    for (name, result, arms) in methods {
        put!(
            out,
            "
    #[inline(always)]
    fn {name}(&mut self, tree: {GRAPH}::Tree<'_>, actions: &mut A) -> {RESULT}<{result}, {GRAPH}::Refusal<E>> {{
        let (trees, node, goal) = tree.parts();
        let entry = bursar_reducer::entry(trees, node, goal.index());
        match goal.index() {{
            _ if entry == 0 => return {RESULT}::Err({GRAPH}::Refusal::NO_COVER),
            {arms}
            _ => return {RESULT}::Err({GRAPH}::Refusal::NO_COVER),
        }}
        .map_err({GRAPH}::Refusal::action)
    }}"
        );
    }
    put!(out, "}}");
}
