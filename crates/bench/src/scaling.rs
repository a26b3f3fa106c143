//! How the time to select grows with the size of one function.

use crate::Result;
use crate::timing::time;
use bursar::{Compiler, Options, Triple};
use std::fmt::Write;

#[derive(clap::Args)]
pub struct Arguments {
    /// The target
    #[arg(long, value_name = "TRIPLE", default_value_t = Triple::host(), value_parser = crate::backend::triple)]
    target: Triple,
    /// The smaller function's steps; the larger has ten times as many, and at most 100,000 blocks
    #[arg(long, default_value_t = 9_000)]
    steps: usize,
}

/// Each step loads, computes and stores; with `blocks`, in a block of its own that may leave early.
fn function(steps: usize, blocks: bool) -> String {
    let mut text = "function %f(i64, i64) -> i64 {\nblock0(v0: i64, v5: i64):\n".to_owned();
    for step in 1..=steps {
        let [before, load, constant, sum, mixed, next] =
            [0, 1, 2, 3, 4, 5].map(|part| format!("v{}", 5 * step + part));
        let _ = writeln!(
            text,
            "{load} = load.i64 notrap v0+{}\n{constant} = iconst.i64 {step}",
            step % 64 * 8
        );
        let _ = writeln!(
            text,
            "{sum} = iadd {load}, {constant}\n{mixed} = bxor {sum}, {before}\nstore notrap {mixed}, v0"
        );
        let _ = match blocks {
            true => writeln!(
                text,
                "brif {mixed}, block{0}({mixed}), block1({before})\nblock{0}({next}: i64):",
                step + 1
            ),
            false => writeln!(text, "{next} = ineg {mixed}"),
        };
    }
    text + &format!("jump block1(v{})\nblock1(v1: i64):\nreturn v1\n}}", 5 * steps + 5)
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let mut compiler = Compiler::new(&Options::new(arguments.target.clone()).verify(false))?;
    let mut ratios = Vec::new();
    println!(
        "{:<14}{:>12}{:>12}{:>16}{:>12}",
        "more", "select, ms", "ns a node", "ten times, ms", "ns a node"
    );
    for (name, blocks) in [("instructions", false), ("blocks", true)] {
        let text = function(arguments.steps, blocks) + &function(10 * arguments.steps, blocks);
        let (functions, mut least) = (cranelift_reader::parse_functions(&text)?, [f64::MAX; 2]);
        for _ in 0..15 {
            for (function, least) in functions.iter().zip(&mut least) {
                let (seconds, outcome) = time(|| compiler.lower(function));
                *least = outcome.map(|()| seconds.min(*least))?;
            }
        }
        print!("{name:<14}");
        for ((function, seconds), width) in functions.iter().zip(least).zip([12, 16]) {
            let nodes = compiler.select(function)?.record.forest().nodes().count() as f64;
            print!("{:>width$.2}{:>12.1}", 1e3 * seconds, 1e9 * seconds / nodes);
        }
        println!();
        ratios.push((name, least[1] / least[0]));
    }
    ratios.iter().for_each(|(name, ratio)| println!("{name}_growth {ratio:.2}"));
    Ok(())
}
