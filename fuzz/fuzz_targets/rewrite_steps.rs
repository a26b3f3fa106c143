//! The term rewriter against the definition, step by step.
//!
//!     cargo fuzz run -s none rewrite_steps -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::rewrite_steps(&mut arbitrary::Unstructured::new(bytes)).unwrap();
});
