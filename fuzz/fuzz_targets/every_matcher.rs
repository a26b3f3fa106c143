//! Every pattern matcher, step, partition and p against the naive matcher.
//!
//!     cargo fuzz run -s none every_matcher -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::every_matcher(&mut arbitrary::Unstructured::new(bytes)).unwrap();
});
