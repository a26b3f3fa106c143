//! The tutorial's path: a client of the generated code, built by rustc as Cargo builds a release.

use super::peer::Compiled;
use super::restate;
use crate::Result;
use bursar_gen::{Grammar, Options, Selector};
use std::path::Path;
use std::process::Command;
use std::{env, fs};

const RUNTIME: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../runtime/src/lib.rs");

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
    let builds = [
        &["--crate-type=lib", "--crate-name=bursar_runtime", RUNTIME][..],
        &["-L.", "--extern=bursar_runtime", "client.rs"],
    ];
    for arguments in builds {
        let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
        rustc.args(["--edition=2024", "-Copt-level=3"]).args(arguments).current_dir(&directory);
        let output = rustc.output().map_err(|error| format!("cannot run rustc: {error}"))?;
        if !output.status.success() {
            let messages = String::from_utf8_lossy(&output.stderr);
            return Err(format!("rustc fails on the client:\n{messages}").into());
        }
    }
    Ok(Compiled { name, driver: directory.join("client"), bytes: selector.tables().bytes() })
}
