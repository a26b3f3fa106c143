//! The parallel-outermost automaton against the definition.
//!
//!     cargo fuzz run -s none outermost_matches -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::outermost_matches(&mut arbitrary::Unstructured::new(bytes)).unwrap();
});
