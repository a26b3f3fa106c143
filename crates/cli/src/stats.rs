//! `bursar stats`: the size of a grammar's tables, and the time taken to build them.

use crate::engine::EngineArguments;
use crate::failure::Failure;
use crate::grammar::{self, GrammarArguments};
use crate::output;
use bursar_gen::sizes::{OperatorSize, Point, by_operator, curve};
use serde_json::{Value, json};
use std::io::{self, Write};
use std::time::Instant;

/// The text lists this many operators; the JSON has all.
const LARGEST: usize = 10;
/// Stands for the nodes that group the operands of wide operators.
const PAIRS: &str = "(operand pairs)";

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    grammar: GrammarArguments,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    engine: EngineArguments,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let options = arguments.engine.apply(arguments.grammar.options())?;
    let grammar = arguments.grammar.read()?;
    let start = Instant::now();
    let selector = grammar::build(&grammar, options.clone())?;
    let stats = selector.stats();
    let figures: [(&str, Value); _] = [
        ("engine", selector.engine().to_string().into()),
        ("operators", stats.operators.into()),
        ("nonterminals", stats.nonterminals.into()),
        ("rules", stats.rules.into()),
        ("rewrites", stats.rewrites.into()),
        ("terminals", stats.terminals.into()),
        ("states", stats.states.into()),
        ("transitions", stats.transitions.into()),
        ("parts", stats.parts.into()),
        ("table_bytes", stats.table_bytes.into()),
        ("build_ms", (start.elapsed().as_micros() as f64 / 1000.0).into()),
    ];
    let (sizes, curve) = (by_operator(&selector), curve(&selector, &options));
    output::print(|out| {
        if arguments.json {
            let sizes = ("by_operator", sizes.iter().map(to_json).collect());
            let curve = ("curve", curve.iter().map(point_to_json).collect());
            return writeln!(
                out,
                "{}",
                Value::from_iter(figures.into_iter().chain([sizes, curve]))
            );
        }
        for (name, value) in &figures {
            writeln!(out, "{name:<13}{}", value.to_string().trim_matches('"'))?;
        }
        if !sizes.is_empty() {
            largest(out, &sizes, stats.table_bytes)?;
        }
        if curve.is_empty() { Ok(()) } else { forms(out, &curve) }
    })
}

fn to_json(size: &OperatorSize<'_>) -> Value {
    json!({
        "operator": size.name.unwrap_or(PAIRS),
        "terminals": size.terminals,
        "transitions": size.transitions,
        "bytes": size.bytes,
    })
}

fn largest(out: &mut dyn Write, sizes: &[OperatorSize<'_>], total: usize) -> io::Result<()> {
    writeln!(out, "\n    bytes   share  transitions  terminals  operator")?;
    for &OperatorSize { name, terminals, transitions, bytes } in sizes.iter().take(LARGEST) {
        let (share, name) = (100.0 * bytes as f64 / total as f64, name.unwrap_or(PAIRS));
        writeln!(out, "{bytes:>9}  {share:>5.1}%  {transitions:>11}  {terminals:>9}  {name}")?;
    }
    Ok(())
}

fn point_to_json(Point { form, bytes, node_reads, tile_reads }: &Point) -> Value {
    json!({ "form": form, "bytes": bytes, "node_reads": node_reads, "tile_reads": tile_reads })
}

fn forms(out: &mut dyn Write, curve: &[Point]) -> io::Result<()> {
    writeln!(out, "\n    bytes  reads a node  reads a tile  form that --max-table-bytes gives")?;
    for Point { form, bytes, node_reads, tile_reads } in curve {
        let (node, tile) = match tile_reads {
            Some(tile) => (node_reads.to_string(), tile.to_string()),
            None => (format!("{node_reads} + costs"), String::new()),
        };
        writeln!(out, "{bytes:>9}  {node:>12}  {tile:>12}  {form}")?;
    }
    Ok(())
}
