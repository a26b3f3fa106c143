//! The tables of a random grammar against the naive engine, on random trees.
//!
//!     cargo fuzz run -s none random_grammar -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::random_grammar(&mut arbitrary::Unstructured::new(bytes)).unwrap();
});
