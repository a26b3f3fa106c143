//! Every engine, cache and number of parts against the naive engine, on a random grammar.
//!
//!     cargo fuzz run -s none every_engine -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::every_engine(&mut arbitrary::Unstructured::new(bytes)).unwrap();
});
