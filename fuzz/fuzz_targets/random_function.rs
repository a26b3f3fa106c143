//! Whole functions, run natively beside Cranelift's interpreter with regalloc2's checker on.
//!
//!     cargo fuzz run -s none --features clif random_function -- -len_control=0 -max_total_time=1800
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut input = arbitrary::Unstructured::new(bytes);
    if let Err(bug) =
        bursar_differential::random_function(&mut input, &bursar_differential::Triple::host())
    {
        panic!("{bug}");
    }
});
