//! What does not vary from round to round: the bytes of optimised code, and the memory that
//! compiling takes.

use crate::Result;
use crate::gauge::peak_bytes;
use crate::setup::{Setup, compiler, our_input, peer};
use bursar::Allocator;
use cranelift_codegen::Context;
use cranelift_codegen::ir::Function;
use cranelift_codegen::settings::{OptLevel, RegallocAlgorithm};
use std::path::PathBuf;

/// Of one file. Pairs have ours first, then Cranelift's.
pub struct Footprint {
    optimized_bytes: [f64; 2],
    /// With the backtracking allocator, and with the fast one.
    heap: [[f64; 2]; 2],
}

impl Footprint {
    pub fn measure(setup: &Setup<'_>, functions: &[Function]) -> Result<Self> {
        let isa = setup.theirs(OptLevel::Speed, RegallocAlgorithm::Backtracking)?;
        let (mut compiler, mut optimized_bytes) = (compiler(&setup.ours()?, functions)?, [0.0; 2]);
        for function in functions {
            let mut context = Context::for_function(function.clone());
            optimized_bytes[0] +=
                compiler.compile(&our_input(function, &isa)?)?.code().len() as f64;
            optimized_bytes[1] += peer(&mut context, &isa)?.code_buffer().len() as f64;
        }
        let heap = [
            heap(setup, functions, Allocator::Backtracking, RegallocAlgorithm::Backtracking)?,
            heap(setup, functions, Allocator::Fast, RegallocAlgorithm::SinglePass)?,
        ];
        Ok(Self { optimized_bytes, heap })
    }
}

/// The most heap that each side holds, from being made until it has compiled every function in
/// turn. Cranelift consumes its input, so both count a copy of the current function.
fn heap(
    setup: &Setup<'_>,
    functions: &[Function],
    ours: Allocator,
    theirs: RegallocAlgorithm,
) -> Result<[f64; 2]> {
    let (our_peak, outcome) = peak_bytes(|| -> Result<()> {
        let mut compiler = compiler(&setup.ours()?.allocator(ours), functions)?;
        Ok(functions
            .iter()
            .try_for_each(|function| compiler.compile(&function.clone()).map(drop))?)
    });
    outcome?;
    let (their_peak, outcome) = peak_bytes(|| {
        let (isa, mut context) = (setup.theirs(OptLevel::None, theirs)?, Context::new());
        functions.iter().try_for_each(|function| {
            context.clear();
            context.func = function.clone();
            peer(&mut context, &isa).map(drop)
        })
    });
    outcome.map(|()| [our_peak, their_peak])
}

pub fn print_table(paths: &[PathBuf], footprints: &[Footprint]) {
    let titles = ["optimised bytes", "peak heap, kB", "fast allocator, kB"];
    println!("{:<20}{}", "", titles.map(|title| format!("{title:>20}")).concat());
    println!("{:<20}{}", "file", format!("{:>10}{:>10}", "bursar", "Cranelift").repeat(3));
    for (path, Footprint { optimized_bytes, heap }) in paths.iter().zip(footprints) {
        print!("{:<20}", path.file_name().unwrap_or_default().to_string_lossy());
        optimized_bytes.iter().for_each(|bytes| print!("{bytes:>10}"));
        heap.as_flattened().iter().for_each(|bytes| print!("{:>10.0}", bytes / 1e3));
        println!();
    }
    println!();
}

/// Sizes are added up; for memory it is the file on which bursar does worst.
pub fn print_ratios(footprints: &[Footprint]) {
    let total = |side: usize| footprints.iter().map(|f| f.optimized_bytes[side]).sum::<f64>();
    println!("optimized_size_ratio {:.3}", total(0) / total(1));
    for (allocator, name) in ["memory_ratio", "fast_memory_ratio"].into_iter().enumerate() {
        let ratios = footprints.iter().map(|f| f.heap[allocator][0] / f.heap[allocator][1]);
        println!("{name} {:.3}", ratios.fold(0.0, f64::max));
    }
}
