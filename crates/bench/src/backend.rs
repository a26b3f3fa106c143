//! The back end beside Cranelift's.
//!
//! Both compile the same parsed functions to position-independent code for the same CPU, with no
//! optimiser, no verifier and no unwind data, and both reuse their memory between functions. They
//! take turns file by file; the first round only warms up. A ratio is the median of its rounds.

use crate::Result;
use crate::labelling::Labelling;
use crate::timing::{LoweringClock, spread, time};
use bursar::{Allocator, Compiler, Options, Triple};
use cranelift_codegen::Context;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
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
    fn new(arguments: &Arguments) -> Result<Self> {
        let cpu = Some(&arguments.cpu)
            .filter(|_| arguments.target.architecture == target_lexicon::Architecture::X86_64);
        let options = Options::new(arguments.target.clone()).verify(false).unwind(false);
        let options = cpu.into_iter().fold(options, Options::cpu);
        let ours = [Compiler::new(&options)?, Compiler::new(&options.allocator(Allocator::Fast))?];
        let theirs = |algorithm: &str| -> Result<_> {
            let mut flags = settings::builder();
            flags.set("opt_level", "none")?;
            flags.set("enable_verifier", "false")?;
            flags.set("unwind_info", "false")?;
            flags.set("is_pic", "true")?;
            flags.set("regalloc_algorithm", algorithm)?;
            let mut builder = isa::lookup(arguments.target.clone())?;
            cpu.map_or(Ok(()), |cpu| builder.enable(cpu))?;
            Ok(builder.finish(settings::Flags::new(flags))?)
        };
        let theirs = [theirs("backtracking")?, theirs("single_pass")?];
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
            move |s: &mut Self| {
                let compiled = s.context.compile(&*s.theirs[which], &mut Default::default());
                Ok(compiled
                    .map_err(|error| format!("Cranelift: {}", error.inner))?
                    .code_buffer()
                    .len())
            }
        };
        let (select, _) =
            self.each(functions, |s| Ok(s.ours[0].select(&s.context.func).map(|_| 0)?))?;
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
    let mut files = Vec::new();
    for path in &arguments.files {
        let at = |error: &dyn std::fmt::Display| format!("{}: {error}", path.display());
        let text = bursar_grammar::source::decode(std::fs::read(path).map_err(|error| at(&error))?);
        let functions = cranelift_reader::parse_functions(&text).map_err(|error| at(&error))?;
        let mut checked = Compiler::new(&Options::new(arguments.target.clone()))?;
        functions
            .iter()
            .try_for_each(|function| checked.select(function).map(drop))
            .map_err(|error| at(&error))?;
        if functions.is_empty() {
            return Err(at(&"there is no function in it").into());
        }
        files.push(functions);
    }
    let mut sides = Sides::new(arguments)?;
    let labelling = Labelling::new(&mut sides.ours[0], files.iter().flatten())?;
    let (mut rounds, mut labels) = (Vec::new(), Vec::new());
    for _ in 0..=arguments.rounds {
        rounds.push(
            files.iter().map(|functions| sides.measure(functions)).collect::<Result<Vec<_>>>()?,
        );
        labels.push(labelling.measure());
    }
    report(arguments, &rounds[1..], &labels[1..]);
    Ok(())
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
