//! Generates the selector, instructions, printer and encoder from the grammar.

use bursar_gen::{Grammar, Options, Selector};
use std::path::Path;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let grammar = Grammar::read(bursar_grammars::X86_64)?;
    grammar.files().for_each(|file| println!("cargo::rerun-if-changed={}", file.display()));
    let source = Selector::build(&grammar, &Options::new())?.to_rust();
    Ok(std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join("x86_64.rs"), source)?)
}
