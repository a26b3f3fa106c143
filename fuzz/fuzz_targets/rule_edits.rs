//! Edited tables against a fresh build and the oracle, over random edits of rules.
//!
//!     cargo fuzz run -s none rule_edits -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::rule_edits(&mut arbitrary::Unstructured::new(bytes)).unwrap();
});
