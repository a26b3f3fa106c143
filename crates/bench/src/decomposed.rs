//! The AArch64 back end with decomposed tables, beside the same with plain ones.

use crate::Result;
use crate::labelling::Labelling;
use crate::timing::{spread, time};
use bursar_backend::Settings;
use cranelift_codegen::ir::Function;

/// What the selector of the first release read, by which the target for bytes is set.
const FIRST_RELEASE_BYTES: f64 = 1_144_000.0;

/// It fails unless both compile every function to the same bytes.
pub fn report(functions: &[&Function], labelling: &Labelling, rounds: u32) -> Result<()> {
    let tables = [&bursar_decomposed_target::TABLES, &bursar_aarch64::TABLES];
    let mut backends = [bursar_decomposed_target::backend, bursar_aarch64::backend]
        .map(|make| make(Settings::default()));
    for function in functions {
        let [small, plain] = backends.each_mut().map(|backend| backend.compile(function));
        let (small, plain) = (small?, plain?);
        if small.code() != plain.code() || small.relocations() != plain.relocations() {
            return Err(format!("decomposed tables give `{}` other code", function.name).into());
        }
    }

    let forests = tables.map(|tables| labelling.forests(tables));
    let (mut labels, mut selections) = (Vec::new(), Vec::new());
    for _ in 0..rounds {
        let [small, plain] = forests.each_ref().map(|forests| Labelling::seconds(forests));
        labels.push(small / plain);
        let [small, plain] = backends.each_mut().map(|backend| {
            let (seconds, outcome) =
                time(|| functions.iter().try_for_each(|one| backend.lower(one)));
            outcome.map(|()| seconds)
        });
        selections.push(small? / plain?);
    }
    let [small, plain] = tables.map(|tables| tables.bytes());
    let ratios = [("label", spread(labels)), ("select", spread(selections))];
    println!(
        "\ndecomposed tables take {small} bytes and plain ones {plain}; both compile {} functions to the same bytes",
        functions.len()
    );
    let ranges = ratios.map(|(name, [least, _, most])| format!("{name} {least:.2} to {most:.2}"));
    println!("their times over the plain ones' in {rounds} rounds: {}\n", ranges.join(", "));
    println!("decomposed_bytes_ratio {:.3}", small as f64 / FIRST_RELEASE_BYTES);
    ratios
        .iter()
        .for_each(|(name, [_, median, _])| println!("decomposed_{name}_ratio {median:.2}"));
    Ok(())
}
