//! The readers of users' files, on any bytes: they answer or refuse, and never panic.

use bursar_gen::terms::Trees;
use bursar_gen::{Grammar, Options, Selector};
use bursar_grammar::source::decode;
use bursar_runtime::layout::Layout;
use std::path::Path;

/// Reads bytes as a RON or burg grammar, and says whether they are one. If so it is built, and a
/// burg grammar must have the same tables after being written as RON.
///
/// # Panics
/// On a bug.
pub fn read_grammar(bytes: &[u8]) -> bool {
    let text = decode(bytes.to_vec());
    // An include would read this machine's files, whatever they are.
    if text.contains("include") {
        return false;
    }
    let grammar = match Grammar::parse("grammar", &text) {
        Ok(grammar) => grammar,
        Err(errors) => {
            assert!(errors.to_string().starts_with("error"), "{errors}");
            return false;
        }
    };
    let build = |grammar| Selector::build(grammar, &Options::new().max_states(100)).ok();
    let built = build(&grammar);
    if let Some(ron) = grammar.import() {
        let imported =
            Grammar::parse("grammar.ron", &ron).unwrap_or_else(|errors| panic!("{errors}\n{ron}"));
        assert!(build(&imported).as_ref().map(unplaced) == built.as_ref().map(unplaced), "{ron}");
        let facts = |grammar: &Grammar| {
            grammar
                .model()
                .rules
                .iter()
                .map(|rule| (rule.number, rule.template.clone()))
                .collect::<Vec<_>>()
        };
        assert_eq!(facts(&imported), facts(&grammar));
    }
    if let Some(selector) = built {
        drop(selector.to_rust());
    }
    true
}

/// The tables, less the places of their rules.
fn unplaced(selector: &Selector) -> Layout {
    Layout {
        rules: Default::default(),
        words: Default::default(),
        ..selector.tables().layout().clone()
    }
}

/// Reads bytes as trees of the x86-64 grammar, and says whether they are. If so, each must read
/// back the same after being printed.
///
/// # Panics
/// On a bug.
pub fn read_trees(bytes: &[u8]) -> bool {
    let model = crate::x86_64().model();
    let print = |text: &str| {
        let Trees { terms, roots } = Trees::parse(model, Path::new("trees"), text).ok()?;
        Some(roots.iter().map(|&(_, root)| terms.show(model, root) + "\n").collect::<String>())
    };
    print(&decode(bytes.to_vec()))
        .inspect(|printed| assert_eq!(print(printed).as_ref(), Some(printed)))
        .is_some()
}
