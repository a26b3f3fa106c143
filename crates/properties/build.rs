//! Generates the selectors of `grammars/`, each with actions that only log their calls.

use bursar_gen::{Engine, Error, Grammar, Options};
use bursar_grammar::model::{Kind, Model};
use std::collections::BTreeSet;
use std::path::PathBuf;

/// Each module's name, its grammar and its options.
fn selectors() -> Vec<(&'static str, &'static str, Options)> {
    let engine = |engine| Options::new().engine(engine);
    vec![
        ("machine", "machine", engine(Engine::Tables)),
        ("bare", "bare", engine(Engine::Tables)),
        ("rewrites", "rewrites", engine(Engine::Tables)),
        ("chains", "chains", engine(Engine::Tables)),
        ("small_machine", "machine", smallest("machine")),
        ("small_chains", "chains", smallest("chains")),
        ("computed", "computed", engine(Engine::Tables)),
        ("lazy_computed", "computed", engine(Engine::Lazy).cache_bytes(3000)),
        ("split_computed", "computed", engine(Engine::Split)),
        ("lazy_machine", "machine", engine(Engine::Lazy)),
        ("lazy_chains", "chains", engine(Engine::Lazy).cache_bytes(0)),
        ("lazy_rewrites", "rewrites", engine(Engine::Lazy).cache_bytes(3000)),
        ("lazy_drift", "drift", engine(Engine::Lazy).cache_bytes(2000)),
        ("split_machine", "machine", Options::new().parts(3)),
        ("split_bare", "bare", Options::new().parts(8)),
        ("split_chains", "chains", engine(Engine::Split)),
        ("split_drift", "drift", Options::new().parts(2)),
    ]
}

/// The options that give a grammar its smallest decomposition.
fn smallest(file: &str) -> Options {
    let (grammar, options) = (
        Grammar::read(format!("grammars/{file}.ron")).unwrap(),
        Options::new().engine(Engine::Tables),
    );
    let plain = bursar_gen::Selector::build(&grammar, &options).unwrap();
    let forms = bursar_gen::decompose::every_form(plain.tables());
    options.max_table_bytes(forms.iter().map(|form| form.bytes()).min().unwrap())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=grammars");
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    let (mut modules, mut list) = (String::new(), String::new());
    let selectors = selectors();
    for (name, file, options) in &selectors {
        let path = format!("grammars/{file}.ron");
        let grammar = Grammar::read(&path).map_err(Error::from)?;
        let selector = bursar_gen::Selector::build(&grammar, options)?;
        std::fs::write(out.join(format!("{name}.rs")), selector.to_rust()?)?;
        let (actions, start) = (actions(grammar.model()), start(grammar.model()));
        modules += &format!(
            "mod {name} {{\ninclude!(\"{name}.rs\");\nuse super::{{At, Log, Select}};\n{actions}{start}}}\n"
        );
        let text = std::fs::read_to_string(path)?;
        list += &format!(
            "Generated {{ name: {name:?}, text: {text:?}, tables: &{name}::TABLES, start: {name}::start }},\n"
        );
    }
    let all =
        format!("{modules}pub static GENERATED: [Generated; {}] = [{list}];", selectors.len());
    Ok(std::fs::write(out.join("selectors.rs"), all)?)
}

/// Every value is an integer.
fn ty(kind: &Kind) -> &str {
    match kind {
        Kind::Nothing => "()",
        Kind::Node => "bursar_runtime::Matched<At<'c>>",
        Kind::Rust(name) if name.starts_with(char::is_lowercase) => name,
        _ => "i64",
    }
}

fn actions(model: &Model) -> String {
    let mut items = BTreeSet::from(["type Error = usize;\n".to_owned()]);
    for id in model.nonterminals.ids() {
        if let holds @ Kind::Rust(name) = &model.nonterminals[id].holds
            && ty(holds) != name
        {
            items.insert(format!("type {name} = i64;\n"));
        }
    }
    for id in model.actions.ids() {
        let (name, action) = (model.actions.name(id), &model.actions[id]);
        let (mut parameters, mut arguments) = (String::new(), String::new());
        for (name, kind) in &action.parameters {
            parameters += &format!(", {name}: {}", ty(kind));
            arguments += &format!("{name}.into(), ");
        }
        let result = ty(&action.result);
        let convert = if action.result == Kind::Nothing { "drop" } else { "|value| value as _" };
        items.insert(format!(
            "fn {name}(&mut self, node: At<'c>{parameters}) -> Result<{result}, usize> {{
                self.call({name:?}, node, vec![{arguments}]).map({convert})
            }}\n"
        ));
    }
    if model.actions.is_empty() {
        items.insert(format!(
            "fn tile(&mut self, tile: {}) -> Result<(), usize> {{
                self.call(\"tile\", tile.node(), vec![tile.into()]).map(drop)
            }}\n",
            ty(&Kind::Node)
        ));
    }
    format!("impl<'c> Actions<At<'c>> for Log {{\n{}}}\n", String::from_iter(items))
}

/// A function that makes a tiler, and gives `select::NAME` with it for a nonterminal's name.
fn start(model: &Model) -> String {
    let arm = |id| {
        let is_nothing = model.nonterminals[id].holds == Kind::Nothing;
        let convert = if is_nothing { "|()| None" } else { "|value| Some(value as _)" };
        let name = model.nonterminals.name(id);
        format!("{name:?} => select::{name}(&mut tiler, log, root).map({convert}),\n")
    };
    let arms: String = model.nonterminals.ids().map(arm).collect();
    format!(
        "pub fn start<'c>(features: bursar_runtime::Features, limit: usize, _: &'c super::Trees) -> Select<'c> {{
            let mut tiler = bursar_runtime::Tiler::new(&TABLES).features(features).limit(limit).max_steps(super::STEPS);
            Box::new(move |log, root, goal| match goal {{\n{arms}_ => unreachable!(\"it is a nonterminal\"),\n}})
        }}\n"
    )
}
