//! The AArch64 tables against the naive engine, on random trees and CPU features.
//!
//!     cargo fuzz run -s none aarch64_grammar -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::aarch64_grammar(&mut arbitrary::Unstructured::new(bytes)).unwrap();
});
