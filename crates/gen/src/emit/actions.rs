//! The trait that the client of a grammar without instructions implements: a method for each action.
//!
//! The interpreted reducer folds a cover over one type of value, so the types that nonterminals hold
//! also become the variants of an enum. Invariant: a nonterminal's value is always the variant of
//! its type.

use super::names::{self, list};
use super::{QUIET, tables};
use bursar_grammar::model::{ActionId, Id, Kind, Model};
use indexmap::{IndexMap, IndexSet};

const INTEGERS: [&str; 8] = ["i8", "i16", "i32", "i64", "u8", "u16", "u32", "u64"];
pub const RESULT: &str = "::core::result::Result";

pub struct Actions<'m> {
    pub model: &'m Model,
    /// What nonterminals hold, other than integers, with the names of their associated types.
    pub types: IndexMap<&'m Kind, String>,
    /// The integer types that nonterminals hold.
    integers: IndexSet<&'m str>,
    /// By action.
    methods: Vec<String>,
}

pub fn integer(kind: &Kind) -> Option<&str> {
    match kind {
        Kind::Rust(ty) if INTEGERS.contains(&&**ty) => Some(ty),
        _ => None,
    }
}

impl<'m> Actions<'m> {
    pub fn new(model: &'m Model) -> Self {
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

    /// Whether the grammar says nothing of what its rules do, as a burg grammar does not. Its trait
    /// then has one method, for every tile.
    pub fn is_bare(&self) -> bool {
        self.model.actions.is_empty() && self.types.is_empty() && self.integers.is_empty()
    }

    pub fn method(&self, action: ActionId) -> &str {
        &self.methods[action.index()]
    }

    /// A kind as a Rust type, where `owner` has the trait's associated types.
    pub fn ty(&self, kind: &Kind, owner: &str) -> String {
        match self.types.get(kind) {
            Some(name) => format!("{owner}::{name}"),
            None if *kind == Kind::Node => "::bursar_runtime::Matched<N>".to_owned(),
            None => integer(kind).unwrap_or("()").to_owned(),
        }
    }

    /// The pattern or expression for a value of a kind.
    pub fn variant(&self, kind: &Kind, inside: &str) -> String {
        match (self.types.get_index_of(kind), integer(kind)) {
            (Some(position), _) => format!("Held::T{position}({inside})"),
            (None, Some(ty)) => format!("Held::{}({inside})", ty.to_uppercase()),
            (None, None) => format!("Held::Nothing({inside})"),
        }
    }

    /// The type of any nonterminal's value.
    pub fn value_type(&self, owner: &str) -> String {
        format!("Value<{}>", list(self.types.keys().map(|kind| self.ty(kind, owner))))
    }

    pub fn write(&self, out: &mut String) {
        self.write_trait(out);
        self.write_value(out);
    }

    fn write_trait(&self, out: &mut String) {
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
        if self.is_bare() {
            put!(out, "\n    /// Takes each tile of a cover, after those of its operands.");
            put!(
                out,
                "    fn tile(&mut self, tile: {}) -> {RESULT}<(), Self::Error>;",
                self.ty(&Kind::Node, "")
            );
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
            put!(
                out,
                "    fn {method}(&mut self, node: N{parameters}) -> {RESULT}<{result}, Self::Error>;"
            );
        }
        put!(out, "}}");
    }

    fn write_value(&self, out: &mut String) {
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
}
