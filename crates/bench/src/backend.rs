//! The back end beside Cranelift's.
//!
//! Both compile the same parsed functions to position-independent code for the same CPU, with no
//! optimiser, no verifier and no unwind data, and both reuse their memory between functions. They
//! take turns file by file; the first round only warms up. A ratio is the median of its rounds.

use crate::footprint::{self, Footprint};
use crate::labelling::Labelling;
use crate::plot::{self, Panel};
use crate::setup::{Setup, compiler, peer};
use crate::timing::{LoweringClock, spread, time};
use crate::{Result, decomposed};
use bursar::{Allocator, Compiler, Triple};
use cranelift_codegen::Context;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::OptLevel;
use cranelift_codegen::settings::RegallocAlgorithm::{Backtracking, SinglePass};
use std::collections::BTreeMap;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The target
    #[arg(long, value_name = "TRIPLE", default_value_t = Triple::host(), value_parser = triple)]
    target: Triple,
    /// The x86-64 level, for both; AArch64 is measured without optional features
    #[arg(long, default_value = "x86-64-v3")]
    cpu: String,
    /// How many times to measure
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Also measure by size of function, and write that as an SVG chart
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// CLIF files
    #[arg(required = true)]
    files: Vec<PathBuf>,
}

pub fn triple(text: &str) -> std::result::Result<Triple, String> {
    text.parse().map_err(|error: target_lexicon::ParseError| error.to_string())
}

/// One side's figures for one file in one round.
#[derive(Clone, Copy, Default)]
struct Reading {
    select: f64,
    compile: f64,
    fast: f64,
    bytes: usize,
}

/// Ours, then Cranelift's.
type Pair = [Reading; 2];

struct Sides {
    /// With the backtracking allocator, and with the fast one.
    ours: [Compiler; 2],
    theirs: [OwnedTargetIsa; 2],
    context: Context,
    lowering: LoweringClock,
}

impl Sides {
    fn new(setup: &Setup<'_>, files: &[Vec<Function>]) -> Result<Self> {
        let ours =
            |allocator| compiler(&setup.ours()?.allocator(allocator), files.iter().flatten());
        let ours = [ours(Allocator::Backtracking)?, ours(Allocator::Fast)?];
        let theirs = |allocator| setup.theirs(OptLevel::None, allocator);
        let theirs = [theirs(Backtracking)?, theirs(SinglePass)?];
        Ok(Self { ours, theirs, context: Context::new(), lowering: LoweringClock::install() })
    }

    /// Seconds and bytes. Each function is copied first, off the clock, because Cranelift changes
    /// its input; so both sides find it in the cache, as they would after a front end.
    fn each(
        &mut self,
        functions: &[Function],
        work: impl Fn(&mut Self) -> Result<usize>,
    ) -> Result<(f64, usize)> {
        functions.iter().try_fold((0.0, 0), |(seconds, bytes), function| {
            self.context.clear();
            self.context.func.clone_from(function);
            let (taken, size) = time(|| work(self));
            Ok((seconds + taken, bytes + size?))
        })
    }

    fn measure(&mut self, functions: &[Function]) -> Result<Pair> {
        let ours = |which: usize| {
            move |s: &mut Self| Ok(s.ours[which].compile(&s.context.func)?.code().len())
        };
        let theirs = |which: usize| {
            move |s: &mut Self| Ok(peer(&mut s.context, &s.theirs[which])?.code_buffer().len())
        };
        let (select, _) =
            self.each(functions, |s| Ok(s.ours[0].lower(&s.context.func).map(|()| 0)?))?;
        self.lowering.take();
        let (their_compile, their_bytes) = self.each(functions, theirs(0))?;
        let lowering = self.lowering.take();
        let (compile, bytes) = self.each(functions, ours(0))?;
        let (their_fast, _) = self.each(functions, theirs(1))?;
        let (fast, _) = self.each(functions, ours(1))?;
        Ok([
            Reading { select, compile, fast, bytes },
            Reading {
                select: lowering,
                compile: their_compile,
                fast: their_fast,
                bytes: their_bytes,
            },
        ])
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let setup = Setup::new(&arguments.target, &arguments.cpu);
    let files: Vec<_> =
        arguments.files.iter().map(|path| setup.read(path)).collect::<Result<_>>()?;
    let mut sides = Sides::new(&setup, &files)?;
    let labelling = Labelling::new(&mut sides.ours[0], files.iter().flatten())?;
    let (mut rounds, mut labels) = (Vec::new(), Vec::new());
    for _ in 0..=arguments.rounds {
        rounds.push(
            files.iter().map(|functions| sides.measure(functions)).collect::<Result<Vec<_>>>()?,
        );
        labels.push(labelling.measure());
    }
    let footprints = files.iter().map(|functions| Footprint::measure(&setup, functions));
    let footprints: Vec<_> = footprints.collect::<Result<_>>()?;
    footprint::print_table(&arguments.files, &footprints);
    report(arguments, &rounds[1..], &labels[1..]);
    footprint::print_ratios(&footprints);
    if matches!(arguments.target.architecture, target_lexicon::Architecture::Aarch64(_)) {
        decomposed::report(&Vec::from_iter(files.iter().flatten()), &labelling, arguments.rounds)?;
    }
    if let Some(path) = &arguments.chart {
        let svg = chart(&mut sides, files.into_iter().flatten(), arguments.rounds)?;
        std::fs::write(path, svg).map_err(|error| format!("{}: {error}", path.display()))?;
    }
    Ok(())
}

/// Time an instruction against the size of a function. Those within a factor of four are one point.
fn chart(
    sides: &mut Sides,
    functions: impl Iterator<Item = Function>,
    rounds: u32,
) -> Result<String> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for function in functions {
        groups.entry(function.dfg.num_insts().max(1).ilog(4)).or_default().push(function);
    }
    let across = "CLIF instructions in a function";
    let mut panels = ["Selection, ns an instruction", "Whole back end, ns an instruction"]
        .map(|title| Panel::new(title, across));
    for group in groups.values() {
        let instructions: usize = group.iter().map(|function| function.dfg.num_insts()).sum();
        let pairs = (0..rounds).map(|_| sides.measure(group)).collect::<Result<Vec<_>>>()?;
        for (side, name) in ["bursar", "Cranelift"].into_iter().enumerate() {
            let mut add = |panel: usize, name: &str, field: fn(&Reading) -> f64| {
                let [_, median, _] = spread(pairs.iter().map(|pair| field(&pair[side])));
                panels[panel].add(
                    name,
                    instructions / group.len(),
                    1e9 * median / instructions as f64,
                );
            };
            add(0, name, |reading| reading.select);
            add(1, name, |reading| reading.compile);
        }
    }
    Ok(plot::svg(&panels))
}

fn report(arguments: &Arguments, rounds: &[Vec<Pair>], labels: &[[f64; 2]]) {
    type Column = (&'static str, fn(&Reading) -> f64);
    let times: [Column; 3] =
        [("select", |r| r.select), ("compile", |r| r.compile), ("fast", |r| r.fast)];
    println!(
        "{:<20}{:>20}{:>20}{:>20}{:>20}",
        "", "select, ms", "compile, ms", "fast allocator, ms", "code bytes"
    );
    println!("{:<20}{}", "file", format!("{:>10}{:>10}", "bursar", "Cranelift").repeat(4));
    for (file, path) in arguments.files.iter().enumerate() {
        print!("{:<20}", path.file_name().unwrap_or_default().to_string_lossy());
        for (_, field) in times {
            for side in 0..2 {
                print!(
                    "{:>10.2}",
                    1e3 * spread(rounds.iter().map(|round| field(&round[file][side])))[1]
                );
            }
        }
        println!("{:>10}{:>10}", rounds[0][file][0].bytes, rounds[0][file][1].bytes);
    }

    let ratio = |round: &[Pair], field: fn(&Reading) -> f64| {
        let total = |side: usize| round.iter().map(|pair| field(&pair[side])).sum::<f64>();
        total(1) / total(0)
    };
    let speedups =
        times.map(|(name, field)| (name, spread(rounds.iter().map(|round| ratio(round, field)))));
    let ranges =
        speedups.map(|(name, [least, _, greatest])| format!("{name} {least:.2} to {greatest:.2}"));
    println!("speedups over {} rounds: {}\n", rounds.len(), ranges.join(", "));
    speedups.iter().for_each(|(name, [_, median, _])| println!("{name}_speedup {median:.2}"));
    println!("size_ratio {:.3}", 1.0 / ratio(&rounds[0], |reading| reading.bytes as f64));
    for (engine, name) in ["label_ns_per_node", "naive_label_ns_per_node"].into_iter().enumerate() {
        println!("{name} {:.2}", spread(labels.iter().map(|pair| pair[engine]))[1]);
    }
}
