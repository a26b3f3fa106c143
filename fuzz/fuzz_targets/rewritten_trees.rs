//! A grammar's rewrites give the normal forms of a naive rewriter, and keep every effect.
//!
//!     cargo fuzz run -s none rewritten_trees -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = &mut arbitrary::Unstructured::new(bytes);
    bursar_properties::rewritten_trees(input, &mut Default::default()).unwrap();
});
