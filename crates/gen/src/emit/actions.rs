//! The client's side of a grammar without instructions: a trait with a method for each action, and
//! a typed function for each nonterminal.
//!
//! The runtime folds a cover over one type of value, so the types that nonterminals hold become the
//! variants of an enum. Invariant: a nonterminal's value is always the variant of its type.

use super::names::{self, list, variable};
use super::{QUIET, tables};
use bursar_grammar::model::{Expr, Id, Kind, Model, Pattern, Rule};
use bursar_grammar::{Diagnostic, Diagnostics};
use indexmap::{IndexMap, IndexSet};

const INTEGERS: [&str; 8] = ["i8", "i16", "i32", "i64", "u8", "u16", "u32", "u64"];
const RESULT: &str = "::core::result::Result";
const FOREIGN: &str = "::core::unreachable!(\"a value is of its nonterminal's type\")";

/// Whether a grammar has anything for this module to write.
pub fn wanted(model: &Model) -> bool {
    let holds = |id| model.nonterminals[id].holds != Kind::Nothing;
    !model.actions.is_empty() || model.nonterminals.ids().any(holds)
}

pub fn write(out: &mut String, model: &Model) -> Result<(), Diagnostics> {
    let writer = Writer::new(model);
    writer.actions(out);
    writer.value(out);
    writer.dispatch(out)?;
    writer.goals(out);
    Ok(())
}

struct Writer<'m> {
    model: &'m Model,
    /// What nonterminals hold, other than integers, with the names of their associated types.
    types: IndexMap<&'m Kind, String>,
    /// The integer types that nonterminals hold.
    integers: IndexSet<&'m str>,
    /// By action.
    methods: Vec<String>,
}

fn integer(kind: &Kind) -> Option<&str> {
    match kind {
        Kind::Rust(ty) if INTEGERS.contains(&&**ty) => Some(ty),
        _ => None,
    }
}

impl<'m> Writer<'m> {
    fn new(model: &'m Model) -> Self {
        let held = || model.nonterminals.ids().map(|id| &model.nonterminals[id].holds);
        let named = held().filter(|kind| integer(kind).is_none()).filter_map(|kind| match kind {
            Kind::Register(class) => Some((kind, names::camel(model.classes.name(*class)))),
            Kind::Rust(ty) => Some((kind, ty.clone())),
            Kind::Nothing | Kind::Constant(_) | Kind::Node => None,
        });
        let named: IndexMap<_, _> = named.collect();
        let types = names::distinct_from("Error", named.values().map(String::as_str));
        Self {
            model,
            types: named.into_keys().zip(types).collect(),
            integers: held().filter_map(integer).collect(),
            methods: names::distinct(model.actions.names(), names::identifier),
        }
    }

    /// A kind as a Rust type, where `owner` implements the trait.
    fn ty(&self, kind: &Kind, owner: &str) -> String {
        match self.types.get(kind) {
            Some(name) => format!("<{owner} as Actions<N>>::{name}"),
            None => integer(kind).unwrap_or("()").to_owned(),
        }
    }

    /// The pattern or expression for a value of a kind.
    fn variant(&self, kind: &Kind, inside: &str) -> String {
        match (self.types.get_index_of(kind), integer(kind)) {
            (Some(position), _) => format!("Held::T{position}({inside})"),
            (None, Some(ty)) => format!("Held::{}({inside})", ty.to_uppercase()),
            (None, None) => format!("Held::Nothing({inside})"),
        }
    }

    /// The arguments of `Value` for the actions `A`.
    fn arguments(&self) -> String {
        list(self.types.keys().map(|kind| self.ty(kind, "A")))
    }

    fn actions(&self, out: &mut String) {
        let model = self.model;
        let mut uses = vec![IndexSet::new(); model.actions.len()];
        for (id, rule) in model.rules() {
            if let Some(action) = rule.action {
                uses[action.index()].insert(tables::cite_rule(model, id).replace('`', "?"));
            }
        }
        put!(out, "\n/// What the rules do, over nodes `N`. Each method gets the node at the root");
        put!(out, "/// of its pattern, and then what the pattern names.");
        put!(out, "{QUIET}\npub trait Actions<N> {{");
        put!(out, "    /// Why an action fails.\n    type Error;");
        for name in self.types.values() {
            put!(out, "    /// What some nonterminals hold.\n    type {name};");
        }
        for (id, uses) in model.actions.ids().zip(uses) {
            let action = &model.actions[id];
            let names = names::distinct_from("node", action.parameters.iter().map(|p| &*p.0));
            let parameters = names.iter().zip(&action.parameters);
            let parameters: String = parameters
                .map(|(name, (_, kind))| format!(", {name}: {}", self.ty(kind, "Self")))
                .collect();
            out.push('\n');
            uses.iter().for_each(|rule| put!(out, "    /// - `{rule}`"));
            let (method, result) = (&self.methods[id.index()], self.ty(&action.result, "Self"));
            let line = format!(
                "    fn {method}(&mut self, node: N{parameters}) -> {RESULT}<{result}, Self::Error>;"
            );
            // The short form is what an editor copies into the client's `impl`.
            put!(out, "{}", line.replace("<Self as Actions<N>>", "Self"));
        }
        put!(out, "}}");
    }

    fn value(&self, out: &mut String) {
        let parameters = list((0..self.types.len()).map(|position| format!("T{position}")));
        put!(
            out,
            "\n/// The value of any nonterminal. Its parameters are the types of [`Actions`]."
        );
        put!(out, "{QUIET}\n#[derive(Clone, Debug)]");
        put!(out, "pub struct Value<{parameters}>(Held<{parameters}>);");
        put!(
            out,
            "\n{QUIET}\n#[derive(Clone, Debug)]\nenum Held<{parameters}> {{\n    Nothing(()),"
        );
        (0..self.types.len()).for_each(|position| put!(out, "    T{position}(T{position}),"));
        self.integers.iter().for_each(|ty| put!(out, "    {}({ty}),", ty.to_uppercase()));
        put!(out, "}}");
    }

    fn dispatch(&self, out: &mut String) -> Result<(), Diagnostics> {
        let mut arms = IndexMap::<String, Vec<String>>::new();
        let mut missing = IndexMap::new();
        for (id, rule) in self.model.rules() {
            match self.arm(rule) {
                Some(arm) => arms.entry(arm).or_default().push(id.index().to_string()),
                None => drop(missing.entry(rule.span).or_insert_with(|| self.no_action(rule))),
            }
        }
        if !missing.is_empty() {
            return Err(Diagnostics::new(
                &self.model.sources,
                &Vec::from_iter(missing.into_values()),
            ));
        }
        let value = format!("Value<{}>", self.arguments());
        put!(out, "\n{QUIET}\nfn apply_action<N: ::bursar_runtime::Node, A: Actions<N> + ?Sized>(");
        put!(out, "    actions: &mut A,\n    tile: ::bursar_runtime::Match<'_, N>,");
        put!(out, "    operands: impl ::core::iter::Iterator<Item = {value}>,");
        put!(out, ") -> {RESULT}<{value}, A::Error> {{");
        put!(out, "    let (mut operands, mut constants) = (operands, tile.constants());");
        put!(out, "    let mut operand = || operands.next().expect(\"the pattern has it\").0;");
        put!(out, "    let mut constant = || constants.next().expect(\"the pattern has it\");");
        put!(out, "    {RESULT}::Ok(Value(match tile.rule().index() {{");
        for (arm, rules) in arms {
            put!(out, "        {} => {{\n{arm}        }}", rules.join(" | "));
        }
        put!(
            out,
            "        _ => ::core::unreachable!(\"the rule is of this grammar\"),\n    }}))\n}}"
        );
        Ok(())
    }

    /// The code that gives a rule's value; `None` if nothing says what that is.
    fn arm(&self, rule: &Rule) -> Option<String> {
        const INDENT: &str = "            ";
        let nonterminals = &self.model.nonterminals;
        let holds = &nonterminals[rule.to].holds;
        match (&rule.from, rule.action, &rule.yields) {
            (_, None, _) if *holds == Kind::Nothing => {
                return Some(format!("{INDENT}Held::Nothing(())\n"));
            }
            (Pattern::Leaf { nonterminal, .. }, None, None) => {
                let alike = nonterminals[*nonterminal].holds == *holds;
                return alike.then(|| format!("{INDENT}operand()\n"));
            }
            _ => {}
        }
        let (mut text, mut arguments) = (String::new(), String::new());
        for part in rule.from.inputs() {
            let Some(name) = part.name().map(variable) else {
                put!(text, "{INDENT}operand();");
                continue;
            };
            if let Pattern::Leaf { nonterminal, .. } = part {
                let kind = &nonterminals[*nonterminal].holds;
                let pattern = self.variant(kind, &name);
                put!(text, "{INDENT}let {pattern} = operand() else {{ {FOREIGN} }};");
                if *kind == Kind::Nothing {
                    continue;
                }
            } else {
                put!(text, "{INDENT}let {name} = constant();");
            }
            arguments += &format!(", {name}");
        }
        let result = match (rule.action, rule.yields.as_ref()) {
            (Some(action), _) => {
                let method = &self.methods[action.index()];
                format!("<A as Actions<N>>::{method}(actions, tile.node(){arguments})?")
            }
            // The reader has checked that every constant which the pattern allows fits.
            (None, Some(Expr::Name(name, Kind::Constant(_)))) => {
                format!("{} as {}", variable(name), integer(holds)?)
            }
            (None, Some(expr @ (Expr::Name(..) | Expr::Integer(_)))) => names::expr(expr),
            (None, _) => return None,
        };
        put!(text, "{INDENT}{}", self.variant(holds, &result));
        Some(text)
    }

    fn no_action(&self, rule: &Rule) -> Diagnostic {
        let nonterminals = &self.model.nonterminals;
        let message =
            format!("no action gives the value of `{}` in this rule", nonterminals.name(rule.to));
        let error = Diagnostic::error(rule.span, message)
            .also(nonterminals.span(rule.to), "it holds a value");
        match rule.yields {
            Some(_) => error
                .note("without instructions, `yields` is a name from the pattern or a number")
                .help("replace it with `action: \"NAME\"`".to_owned()),
            None => {
                error.help("add `action: \"NAME\"`, or pass an operand on with `yields`".to_owned())
            }
        }
    }

    fn goals(&self, out: &mut String) {
        let nonterminals = &self.model.nonterminals;
        put!(
            out,
            "\n/// For each nonterminal, a function that covers a tree as it and runs the actions."
        );
        put!(out, "/// It panics if the tiler was not made from [`TABLES`].");
        put!(out, "{QUIET}\npub mod select {{\n    use super::{{Actions, Held, Value}};");
        for (id, name) in
            nonterminals.ids().zip(names::distinct(nonterminals.names(), names::lower))
        {
            let holds = &nonterminals[id].holds;
            let (result, pattern) = (self.ty(holds, "A"), self.variant(holds, "value"));
            put!(
                out,
                "
    /// Selects the tree at `root` as `{}`.
    pub fn {name}<N: ::bursar_runtime::Node, A: Actions<N> + ?Sized>(
        tiler: &mut ::bursar_runtime::Tiler<'_, N, Value<{}>>,
        actions: &mut A,
        root: N,
    ) -> {RESULT}<{result}, ::bursar_runtime::SelectError<N, A::Error>> {{
        ::core::assert!(::core::ptr::eq(tiler.tables(), &super::TABLES), \"the tiler has other tables\");
        let goal = ::bursar_runtime::Nonterminal::new({});
        let found = tiler.select(root, goal, |tile, operands| super::apply_action(actions, tile, operands))?;
        let {pattern} = found.0 else {{ {FOREIGN} }};
        {RESULT}::Ok(value)
    }}",
                nonterminals.name(id),
                self.arguments(),
                id.index()
            );
        }
        put!(out, "}}");
    }
}
