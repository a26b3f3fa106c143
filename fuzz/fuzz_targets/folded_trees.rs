//! Selection through the client's trait against the flat reducer, on random grammars and DAGs.
//!
//!     cargo fuzz run -s none folded_trees -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::folded_trees(&mut arbitrary::Unstructured::new(bytes)).unwrap();
});
