//! Additions and removals of patterns, each against a fresh build and the naive matcher.
//!
//!     cargo fuzz run -s none pattern_edits -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::pattern_edits(&mut arbitrary::Unstructured::new(bytes)).unwrap();
});
