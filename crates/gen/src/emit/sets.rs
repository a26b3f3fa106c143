//! An enum for each set that operators are declared with, so that an action can learn that
//! `add.i32` came from `ALU.T` with `ALU = add` and `T = i32`.

use super::{QUIET, names};
use bursar_grammar::model::{Model, OperatorSet};

const OPTION: &str = "::core::option::Option";

pub fn write(out: &mut String, model: &Model) {
    if model.sets.is_empty() || !model.instructions.is_empty() {
        return;
    }
    put!(
        out,
        "\n/// The sets that the grammar's operators are declared with.\n{QUIET}\npub mod set {{"
    );
    let types = names::distinct(model.sets.iter().map(|set| &*set.name), type_name);
    model.sets.iter().zip(types).for_each(|(set, ty)| write_set(out, set, &ty));
    put!(out, "}}");
}

fn write_set(out: &mut String, set: &OperatorSet, ty: &str) {
    let variants = names::distinct(set.members.iter().map(|(name, _)| &**name), type_name);
    let members = || set.members.iter().zip(&variants);
    put!(out, "    /// A member of `{}`.", names::comment(&set.name));
    put!(out, "    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]\n    pub enum {ty} {{");
    for ((name, _), variant) in members() {
        put!(out, "        /// `{}`\n        {variant},", names::comment(name));
    }
    put!(out, "    }}\n    impl {ty} {{");
    put!(
        out,
        "        /// The member that an operator was declared with, if its declaration names this set."
    );
    put!(out, "        pub const fn of(operator: ::bursar_runtime::Operator) -> {OPTION}<Self> {{");
    put!(out, "            match operator.index() {{");
    for ((_, operators), variant) in members() {
        let numbers: Vec<_> = operators.iter().map(|id| id.0.to_string()).collect();
        put!(out, "                {} => {OPTION}::Some(Self::{variant}),", numbers.join(" | "));
    }
    put!(out, "                _ => {OPTION}::None,\n            }}\n        }}");
    put!(out, "        /// The member as the grammar writes it.");
    put!(out, "        pub const fn name(self) -> &'static str {{\n            match self {{");
    for ((name, _), variant) in members() {
        put!(out, "                Self::{variant} => {name:?},");
    }
    put!(out, "            }}\n        }}\n    }}");
}

/// `ALU` gives `Alu`, `shift_left` gives `ShiftLeft` and `-8` gives `Minus8`.
fn type_name(name: &str) -> String {
    let is_capitals = !name.contains(|c: char| c.is_ascii_lowercase());
    let name = if is_capitals { name.to_ascii_lowercase() } else { name.to_owned() };
    names::camel(&name.replace('-', "_minus_"))
}
