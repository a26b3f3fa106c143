//! Damaged saved tables are refused, or else cannot make selection panic or loop.
//!
//!     cargo fuzz run -s none saved_tables -- -len_control=0 -max_total_time=600
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bursar_properties::saved_tables(&mut arbitrary::Unstructured::new(bytes)).unwrap();
});
