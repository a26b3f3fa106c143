//! Generated selectors against the interpreted reducer and the oracle, on random and broken trees.
//!
//!     cargo fuzz run -s none generated_reducer -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::generated_reducer(&mut arbitrary::Unstructured::new(bytes)).unwrap();
});
