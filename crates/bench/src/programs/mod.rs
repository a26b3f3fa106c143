//! Whole programs compiled by both back ends: the instructions that they execute, and their time.
//!
//! Both figures are of the whole process, the C library included. The two executables take turns,
//! each going first in every other round, and every run must print what is expected.

mod build;

use crate::Result;
use crate::gauge::children_seconds;
use crate::setup::{Setup, at};
use crate::timing::spread;
use bursar::{Compiler, Triple};
use cranelift_codegen::settings::{OptLevel, RegallocAlgorithm};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

#[derive(clap::Args)]
pub struct Arguments {
    /// The x86-64 level, for both
    #[arg(long, default_value = "x86-64-v3")]
    cpu: String,
    /// How many times to time each executable
    #[arg(long, default_value_t = 15, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Do not count instructions, which needs valgrind
    #[arg(long)]
    no_count: bool,
    /// Leave the objects, the executables and valgrind's profiles in this directory
    #[arg(long, value_name = "DIRECTORY")]
    keep: Option<PathBuf>,
    /// NAME.clif for this machine, with NAME.rest.s beside it, and NAME.expected there or one
    /// directory up
    #[arg(required = true)]
    files: Vec<PathBuf>,
}

/// With the prefix of each one's figures.
const LEVELS: [(OptLevel, &str); 2] = [(OptLevel::None, ""), (OptLevel::Speed, "optimized_")];

/// One program at one level. Pairs have ours first, then Cranelift's.
struct Program {
    name: String,
    executables: [PathBuf; 2],
    expected: Vec<u8>,
    instructions: Option<[f64; 2]>,
    /// By round.
    seconds: Vec<[f64; 2]>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let host = Triple::host();
    let setup = Setup::new(&host, &arguments.cpu);
    if !Compiler::new(&setup.ours()?)?.runs_here() {
        return Err(format!("this machine cannot run code for {}", arguments.cpu).into());
    }
    let temporary = tempfile::tempdir()?;
    let directory = std::path::absolute(arguments.keep.as_deref().unwrap_or(temporary.path()))?;
    std::fs::create_dir_all(&directory).map_err(|error| at(&directory, error))?;

    let mut levels = [Vec::new(), Vec::new()];
    for (position, path) in arguments.files.iter().enumerate() {
        let (functions, expected) = (setup.read(path)?, expected(path)?);
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        for ((level, prefix), programs) in LEVELS.into_iter().zip(&mut levels) {
            let isa = setup.theirs(level, RegallocAlgorithm::Backtracking)?;
            let executables = ["bursar", "cranelift"]
                .map(|side| directory.join(format!("{position}-{name}-{prefix}{side}")));
            let objects =
                [build::ours(&functions, &setup.ours()?, &isa), build::theirs(&functions, &isa)];
            for (object, executable) in objects.into_iter().zip(&executables) {
                object
                    .and_then(|object| {
                        build::link(&object, &path.with_extension("rest.s"), executable)
                    })
                    .map_err(|error| at(path, error))?;
            }
            let (name, expected) = (name.clone(), expected.clone());
            programs.push(Program {
                name,
                executables,
                expected,
                instructions: None,
                seconds: vec![],
            });
        }
    }
    for program in levels.iter_mut().flatten() {
        // This also warms up.
        program.time_both(0)?;
        if !arguments.no_count {
            program.instructions = Some([program.count(0)?, program.count(1)?]);
        }
    }
    for round in 0..arguments.rounds as usize {
        for program in levels.iter_mut().flatten() {
            let seconds = program.time_both(round % 2)?;
            program.seconds.push(seconds);
        }
    }
    report(&levels);
    Ok(())
}

fn expected(clif: &Path) -> Result<Vec<u8>> {
    let beside = clif.with_extension("expected");
    let above = clif.with_file_name("..").join(beside.file_name().unwrap_or_default());
    let found = std::fs::read(&beside).or_else(|error| std::fs::read(above).map_err(|_| error));
    Ok(found.map_err(|error| at(&beside, error))?)
}

/// Runs a command to its end, and gives its standard output.
fn succeed(command: &mut Command) -> Result<Vec<u8>> {
    let program = PathBuf::from(command.get_program());
    let output = command.stdin(Stdio::null()).output().map_err(|error| at(&program, error))?;
    if !output.status.success() {
        let messages = String::from_utf8_lossy(&output.stderr);
        return Err(at(&program, format!("{}\n{messages}", output.status).trim_end()).into());
    }
    Ok(output.stdout)
}

impl Program {
    /// Runs a command that runs one side, in the directory of its executable.
    fn check(&self, side: usize, command: &mut Command) -> Result<()> {
        let executable = &self.executables[side];
        if succeed(command.current_dir(executable.with_file_name("")))? != self.expected {
            return Err(at(executable, format!("its output is not {}.expected", self.name)).into());
        }
        Ok(())
    }

    fn time_both(&self, first: usize) -> Result<[f64; 2]> {
        let mut seconds = [0.0; 2];
        for side in [first, 1 - first] {
            let start = children_seconds();
            self.check(side, &mut Command::new(&self.executables[side]))?;
            seconds[side] = children_seconds() - start;
        }
        Ok(seconds)
    }

    fn count(&self, side: usize) -> Result<f64> {
        let executable = &self.executables[side];
        let profile = executable.with_added_extension("profile");
        let mut command = Command::new("valgrind");
        // Valgrind expands `%` in this option.
        let escaped = profile.to_string_lossy().replace('%', "%%");
        command.args(["--tool=cachegrind", "--cache-sim=no"]);
        self.check(side, command.arg(format!("--cachegrind-out-file={escaped}")).arg(executable))?;
        let text = std::fs::read(&profile).map_err(|error| at(&profile, error))?;
        let text = String::from_utf8_lossy(&text);
        let total =
            text.lines().find_map(|line| line.strip_prefix("summary:")?.trim().parse().ok());
        Ok(total.ok_or_else(|| at(&profile, "there is no count of instructions in it"))?)
    }
}

fn ratio([ours, theirs]: [f64; 2]) -> f64 {
    ours / theirs
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

fn report(levels: &[Vec<Program>; 2]) {
    let sides = format!("{:>10}{:>10}{:>8}", "bursar", "Cranelift", "ratio");
    println!("{:<24}{:>28}{:>28}", "", "millions of instructions", "CPU time, ms");
    println!("{:<24}{sides}{sides}  range", "program");
    let mut figures = String::new();
    for ((level, prefix), programs) in LEVELS.into_iter().zip(levels) {
        for program in programs {
            let suffix = if level == OptLevel::None { "" } else { ", optimised" };
            print!("{:<24}", format!("{}{suffix}", program.name));
            match program.instructions {
                Some(pair @ [ours, theirs]) => {
                    print!("{:>10.1}{:>10.1}{:>8.3}", ours / 1e6, theirs / 1e6, ratio(pair));
                }
                None => print!("{:>28}", "not counted"),
            }
            for side in 0..2 {
                print!("{:>10.1}", 1e3 * spread(program.seconds.iter().map(|pair| pair[side]))[1]);
            }
            let [least, median, greatest] = spread(program.seconds.iter().copied().map(ratio));
            println!("{median:>8.3}  {least:.3} to {greatest:.3}");
        }

        let counted: Option<Vec<_>> = programs.iter().map(|p| p.instructions.map(ratio)).collect();
        if let Some(ratios) = counted {
            figures += &format!("{prefix}instructions_ratio {:.3}\n", geometric_mean(&ratios));
        }
        let mean = |round: usize| {
            geometric_mean(&programs.iter().map(|p| ratio(p.seconds[round])).collect::<Vec<_>>())
        };
        let times = spread((0..programs[0].seconds.len()).map(mean));
        for (suffix, which) in [("", 1), ("_least", 0), ("_greatest", 2)] {
            figures += &format!("{prefix}run_time_ratio{suffix} {:.3}\n", times[which]);
        }
    }
    print!("\n{figures}");
}
