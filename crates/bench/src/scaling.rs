//! How the time to select grows with the size of one function, and how the time and memory of whole
//! commands grow with their input.

use crate::timing::time;
use crate::{Result, command, gauge};
use bursar::{Compiler, Options, Triple};
use std::fmt::Write;
use std::fs;
use std::process::{Command, Stdio};

#[derive(clap::Args)]
pub struct Arguments {
    /// The target
    #[arg(long, value_name = "TRIPLE", default_value_t = Triple::host(), value_parser = crate::backend::triple)]
    target: Triple,
    /// The smaller function's steps; the larger has ten times as many, and at most 100,000 blocks
    #[arg(long, default_value_t = 9_000)]
    steps: usize,
    /// The smaller file's functions for `run`, and its arguments of one call for `explain`
    #[arg(long, default_value_t = 1_000)]
    items: usize,
}

/// A figure's name, and its value for the larger input over that for the smaller.
type Ratios = Vec<(String, f64)>;

pub fn run(arguments: &Arguments) -> Result<()> {
    // The commands come first, while this process is smaller than they are.
    let (commands, selection) = (commands(arguments)?, selection(arguments)?);
    for (name, ratio) in commands.iter().chain(&selection) {
        println!("{name}_growth {ratio:.2}");
    }
    Ok(())
}

/// Each function has a line to run.
fn many_functions(count: usize) -> String {
    String::from_iter((0..count).map(|at| {
        format!(
            "function %double{at}(i32) -> i32 {{\nblock0(v0: i32):\nv1 = iadd v0, v0\nreturn v1\n}}\n\
             ; run: %double{at}({at}) == {}\n",
            2 * at
        )
    }))
}

/// Each argument is loaded, and so has a tree of its own.
fn many_arguments(count: usize) -> String {
    let list = |item: &dyn Fn(usize) -> String| String::from_iter((1..count).map(item));
    format!(
        "function %caller(i64) {{\nfn0 = %callee(i64{})\nblock0(v0: i64):\n{}call fn0(v0{})\nreturn\n}}",
        list(&|_| ", i32".to_owned()),
        list(&|at| format!("v{at} = load.i32 v0+{}\n", 4 * at)),
        list(&|at| format!(", v{at}")),
    )
}

fn commands(arguments: &Arguments) -> Result<Ratios> {
    let Some(bursar) = command::find("the growth of commands")? else { return Ok(Vec::new()) };
    let (directory, mut ratios) = (tempfile::tempdir()?, Vec::new());
    let path = directory.path().join("input.clif");
    println!("{:<14}{:>12}{:>12}{:>16}{:>12}", "command", "CPU, ms", "MB", "ten times, ms", "MB");
    for (name, text) in [("run", many_functions as fn(_) -> _), ("explain", many_arguments)] {
        let mut command = Command::new(&bursar);
        command.arg(name).arg(&path).args(["--target", &arguments.target.to_string()]);
        let mut least = [[f64::MAX; 2]; 2];
        for (least, items) in least.iter_mut().zip([arguments.items, 10 * arguments.items]) {
            fs::write(&path, text(items))?;
            for _ in 0..3 {
                let [seconds, bytes] = gauge::process(command.stdout(Stdio::null()))?;
                *least = [seconds.min(least[0]), bytes.min(least[1])];
            }
        }
        let [[ms, mb], [more_ms, more_mb]] = least.map(|[time, bytes]| [1e3 * time, bytes / 1e6]);
        println!("{name:<14}{ms:>12.1}{mb:>12.1}{more_ms:>16.1}{more_mb:>12.1}");
        ratios.push((format!("{name}_time"), more_ms / ms));
        ratios.push((format!("{name}_memory"), more_mb / mb));
    }
    Ok(ratios)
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

fn selection(arguments: &Arguments) -> Result<Ratios> {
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
        ratios.push((name.to_owned(), least[1] / least[0]));
    }
    Ok(ratios)
}
