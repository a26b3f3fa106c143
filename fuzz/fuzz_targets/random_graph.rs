//! The graph layer against an interpreter, on random grammars and SSA functions.
//!
//!     cargo fuzz run -s none random_graph -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::random_graph(&mut arbitrary::Unstructured::new(bytes)).unwrap();
});
