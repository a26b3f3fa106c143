//! The tutorial's path: a client of the generated code, built by rustc as Cargo builds a release.

use super::peer::Compiled;
use super::restate;
use crate::Result;
use bursar_gen::{Grammar, Options, Selector};
use std::path::Path;
use std::process::Command;
use std::{env, fs};

const RUNTIME: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../runtime/src/lib.rs");

fn rustc(directory: &Path, arguments: &[&str]) -> Result<()> {
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args(["--edition=2024", "-Copt-level=3"]).args(arguments).current_dir(directory);
    let output = rustc.output().map_err(|error| format!("cannot run rustc: {error}"))?;
    let messages = String::from_utf8_lossy(&output.stderr);
    if output.status.success() {
        Ok(())
    } else {
        Err(format!("rustc fails on the client:\n{messages}").into())
    }
}

/// Builds the runtime for the clients under a directory.
pub fn build_runtime(parent: &Path) -> Result<()> {
    rustc(parent, &["--crate-type=lib", "--crate-name=bursar_runtime", RUNTIME])
}

/// Builds the client in a directory of its own, on the grammar that the peers read.
pub fn build(name: &'static str, selector: &Selector, parent: &Path) -> Result<Compiled> {
    let directory = parent.join(format!("{name}-client"));
    let grammar = Grammar::parse("grammar.brg", &restate::grammar(selector)?)?;
    let source = Selector::build(&grammar, &Options::new().engine(selector.engine()))?.to_rust()?;
    let start = grammar.model().nonterminals.name(grammar.model().start).to_ascii_lowercase();
    fs::create_dir(&directory)?;
    fs::write(directory.join("selector.rs"), source)?;
    let client = include_str!("client.rs.in").replace("START", &format!("r#{start}"));
    fs::write(directory.join("client.rs"), client)?;
    rustc(&directory, &["-L..", "--extern=bursar_runtime", "client.rs"])?;
    Ok(Compiled { name, driver: directory.join("client"), bytes: selector.tables().bytes() })
}
