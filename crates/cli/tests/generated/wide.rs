//! A grammar with so many rules and actions that a reducer's entry needs more than 16 bits.

use std::fs;
use std::path::Path;

const RULES: usize = 300;

/// The grammar, and a program that checks that each operator reaches its own action.
pub fn write(grammar: &Path, program: &Path) {
    let each = |text: fn(usize) -> String| (0..RULES).map(text).collect::<String>();
    let operators = each(|n| format!("\"x{n}\", "));
    let rules = each(|n| format!("(to: \"r\", from: \"x{n}\", action: \"a{n}\"), "));
    let nonterminals = "nonterminals: [(name: \"r\", holds: \"u16\")]";
    fs::write(
        grammar,
        format!("(version: 1, operators: [{operators}], {nonterminals}, rules: [{rules}])"),
    )
    .unwrap();

    let actions =
        each(|n| format!("fn a{n}(&mut self, _: Leaf) -> Result<u16, ()> {{ Ok({n}) }}\n"));
    let text = format!(
        "include!(\"selector.rs\");
        use bursar_runtime::{{Node, Operator, Tiler}};
        #[derive(Clone, Copy)]
        struct Leaf(u16);
        impl Node for Leaf {{
            fn operator(self) -> Operator {{ TABLES.operator(&format!(\"x{{}}\", self.0)).unwrap() }}
            fn operand(self, _: usize) -> Option<Self> {{ None }}
        }}
        struct Numbers;
        impl Actions<Leaf> for Numbers {{ type Error = (); {actions} }}
        fn main() {{
            let tiler = &mut Tiler::new(&TABLES);
            (0..{RULES}).for_each(|n| assert!(select::r(tiler, &mut Numbers, Leaf(n)).ok() == Some(n)));
        }}"
    );
    fs::write(program, text).unwrap();
}
